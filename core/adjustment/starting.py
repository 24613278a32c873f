"""The coordinates from which the iteration starts: given, carried over, or computed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..equations.earth import Earth, earth_of
from ..equations.flattening import flattened
from ..equations.misfit import relative_misfit
from ..errors import Problem, listing
from ..network.kinds import IS_COORDINATE, NEEDS_HEIGHT, Kind, Role
from ..network.model import Network, Points
from ..progress import Progress
from .completion import given_coordinates, given_roles, meant_coordinates
from .options import Options
from .selection import Selection

# Sketches that miss an observation by this share of its sight may lead to a false minimum.
DOUBTFUL_MISFIT = 0.03


@dataclass(frozen=True, eq=False)
class Origin:
    coordinates: np.ndarray  # points x 3; NaN where none were found
    earth: Earth | None
    local: tuple[bool, bool] = (
        False,
        False,
    )  # whether positions, and heights, are in a local frame
    problems: tuple[Problem, ...] = ()


def find_origin(
    selection: Selection, options: Options, progress: Progress, hasty: bool = False
) -> Origin:
    """A `hasty` start is for data that either fit or are of no interest."""
    origin = _from_measurements(selection, options, progress, hasty)
    return _with_stand_in_heights(selection, origin) if options.pre_analysis else origin


def _with_stand_in_heights(selection: Selection, origin: Origin) -> Origin:
    """The precision of levelling does not depend on the heights, so a plan need not know them."""
    lacking = np.append(selection.free[:, 2] & np.isnan(origin.coordinates[:, 2]), False)
    kinds = selection.kinds
    lacking[selection.ends[:, NEEDS_HEIGHT[kinds] & (kinds != Kind.HEIGHT_DIFFERENCE)]] = False
    if not lacking.any():
        return origin
    coordinates = origin.coordinates.copy()
    coordinates[lacking[:-1], 2] = 0
    message = (
        f"No height is given for {listing(selection.network.points.id[lacking[:-1]])}, so 0 stands "
        "in. That does not change the precision of levelling."
    )
    problems = (*origin.problems, Problem("stand_in_height", message))
    return replace(origin, coordinates=coordinates, problems=problems)


def _from_measurements(
    selection: Selection, options: Options, progress: Progress, hasty: bool
) -> Origin:
    network = selection.network
    known = known_coordinates(selection)
    origin = Origin(known, earth_of(network, known, selection.needed[:, 0], options))
    measured = selection.rows[np.isfinite(network.observations.value[selection.rows])]
    if not len(measured):
        return origin
    if np.isnan(known[:, 1:])[selection.needed].any():
        origin = _computed(network, measured, origin, progress.part(0, 0.5), hasty)
    sketched = selection.free & np.isfinite(known) & (given_roles(network) != Role.WEIGHTED)
    if sketched[:, 0].any() and not options.pre_analysis:
        origin = _better_than_sketches(network, measured, origin, known, sketched, progress, hasty)
    if origin.local[0]:
        origin = _with_free_choices(selection, origin, options.control)
    if origin.coordinates is known:
        return origin
    return replace(
        origin,
        earth=earth_of(network, origin.coordinates, selection.needed[:, 0], options)
        if origin.earth
        else None,
    )


def carried_over(
    selection: Selection, options: Options, before: Network, origin: Origin, adjusted: np.ndarray
) -> Origin | None:
    """An earlier solution as the start, or None where a fresh start could end elsewhere."""
    network = selection.network
    if _same_measurements(before, network):
        coordinates = np.where(selection.free, adjusted, origin.coordinates)
        origin = replace(origin, coordinates=coordinates)
    elif origin.problems:
        return None
    else:
        known = known_coordinates(selection)
        earlier = _rows_in(before, network)
        was, given = given_coordinates(before)[earlier], given_coordinates(network)
        unmoved = ((was == given) | np.isnan(given)) & (earlier >= 0)[:, None]
        unmoved[:, :2] = unmoved[:, :2].all(axis=1, keepdims=True)
        if (np.isfinite(was) & np.isnan(given) & unmoved).any():
            return None
        keep = unmoved & selection.free & np.isfinite(adjusted[earlier])
        origin = Origin(np.where(keep, adjusted[earlier], known), None)
    if np.isnan(origin.coordinates[:, 1:])[selection.needed].any():
        return None
    earth = (
        None
        if origin.local[0]
        else earth_of(network, origin.coordinates, selection.needed[:, 0], options)
    )
    if not _same_measurements(before, network):
        misfit = relative_misfit(network, selection.rows, origin.coordinates, earth)
        if (misfit > DOUBTFUL_MISFIT).any():
            return None
    return replace(origin, earth=earth)


def known_coordinates(selection: Selection) -> np.ndarray:
    """The points' own coordinates, with observed ones in the gaps."""
    table = selection.network.observations
    known = meant_coordinates(selection.network, selection.needed[:, 0])
    rows = selection.rows[IS_COORDINATE[selection.kinds]]
    at = table.station[rows], table.kind[rows] - Kind.EAST
    known[at] = np.where(
        selection.free[at] & np.isfinite(table.value[rows]), table.value[rows], known[at]
    )
    known[np.isnan(known[:, :2]).any(axis=1), :2] = np.nan
    return known


def _same_measurements(before: Network, network: Network) -> bool:
    """Whether only weights, and the choice of rows, differ."""
    old, new = before.observations, network.observations
    return before.points is network.points and all(
        np.array_equal(getattr(old, name), getattr(new, name), equal_nan=name == "value")
        for name in ("value", "kind", "station", "target", "backsight")
    )


def _rows_in(before: Network, network: Network) -> np.ndarray:
    if np.array_equal(before.points.id, network.points.id):
        return np.arange(len(network.points))
    index = before.points.index
    return np.array([index.get(name, -1) for name in network.points.id], dtype=np.intp)


def _computed(
    network: Network,
    rows: np.ndarray,
    origin: Origin,
    progress: Progress,
    hasty: bool,
    hints: np.ndarray | None = None,
) -> Origin:
    from ..approximate.start import starting_coordinates

    earth, known = origin.earth, origin.coordinates
    flat, rows = flattened(network, rows, known, earth)
    if hints is not None and earth is not None:
        hints = earth.to_local(hints)
    start = starting_coordinates(flat, rows, progress, hints, hasty)
    found = start.coordinates if earth is None else earth.from_local(start.coordinates)
    coordinates = np.where(np.isnan(known), found, known)
    return Origin(coordinates, earth, (start.local_plane, start.local_height), start.problems)


def _with_free_choices(selection: Selection, origin: Origin, control: Points | None) -> Origin:
    """A local figure may be mirrored, or of any size. Control decides, or else a warning tells."""
    coordinates, problems = origin.coordinates, origin.problems
    if not selection.scaled and control is None:
        message = "No length was measured, so the size of the figure is arbitrary. Measure one."
        problems += (Problem("local_scale", message),)
    if not selection.handed and selection.needed[:, 0].sum() > 2:
        hand = 0 if control is None else _hand(selection.network.points, coordinates, control)
        if hand < 0:
            coordinates = coordinates * [-1, 1, 1]
        elif not hand:
            message = (
                "Distances alone fit the mirror image of the whole network equally well, so this "
                "may be the wrong one. Measure an angle, or give three control points not in line."
            )
            problems += (Problem("mirror", message),)
    return replace(origin, coordinates=coordinates, problems=problems)


def _hand(points: Points, coordinates: np.ndarray, control: Points) -> int:
    """1 if the figure fits the control clearly better than its mirror image, -1 if worse, or 0."""
    from ..approximate.similarity import fit_similarity

    rows = np.array([points.index.get(name, -1) for name in control.id], dtype=np.intp)
    figure = coordinates[rows, 0] + 1j * coordinates[rows, 1]
    wanted = control.east + 1j * control.north
    common = (rows >= 0) & np.isfinite(figure + wanted) & (control.role_xy != Role.NONE)
    if common.sum() < 3:
        return 0
    figure, wanted = figure[common], wanted[common]
    noise = 1e-3 * np.abs(wanted - wanted.mean()).max()
    as_is, mirrored = (
        np.abs(fit_similarity(each, wanted, scale=False)(each) - wanted).max() + noise
        for each in (figure, figure.conj())
    )
    return int(mirrored > 3 * as_is) - int(as_is > 3 * mirrored)


def _better_than_sketches(
    network: Network,
    rows: np.ndarray,
    origin: Origin,
    known: np.ndarray,
    sketched: np.ndarray,
    progress: Progress,
    hasty: bool,
) -> Origin:
    """Start from computed coordinates if the given ones fit the observations badly and worse."""
    misfit = relative_misfit(network, rows, origin.coordinates, origin.earth)
    if not (misfit > DOUBTFUL_MISFIT).any():
        return origin
    trusted = np.where(sketched, np.nan, known)
    other = _computed(
        network, rows, Origin(trusted, origin.earth), progress.part(0.5, 1), hasty, known
    )
    coordinates = _on_sketches(other, known, sketched)
    coordinates = np.where(np.isnan(coordinates), origin.coordinates, coordinates)
    other_misfit = relative_misfit(network, rows, coordinates, origin.earth)
    if _badness(other_misfit) >= _badness(misfit):
        return origin
    # The sketches have set the frame, but may have left a choice of mirror images open.
    doubts = tuple(each for each in other.problems if not each.code.startswith("local_"))
    framed = tuple(each for each in origin.problems if each.code.startswith("local_"))
    return replace(origin, coordinates=coordinates, problems=framed + doubts)


def _on_sketches(computed: Origin, known: np.ndarray, sketched: np.ndarray) -> np.ndarray:
    """Turn and shift a local figure onto the sketches, where nothing else placed it."""
    coordinates = computed.coordinates.copy()
    both = sketched & np.isfinite(coordinates)
    if computed.local[0] and both[:, 0].any():
        figure, sketch = (each[:, 0] + 1j * each[:, 1] for each in (coordinates, known))
        figure -= figure[both[:, 0]].mean()
        centre = sketch[both[:, 0]].mean()
        turn = np.angle(np.vdot(figure[both[:, 0]], sketch[both[:, 0]] - centre))
        figure = figure * np.exp(1j * turn) + centre
        coordinates[:, 0], coordinates[:, 1] = figure.real, figure.imag
    if computed.local[1] and both[:, 2].any():
        coordinates[:, 2] += np.median((known - coordinates)[both[:, 2], 2])
    return coordinates


def _badness(misfit: np.ndarray) -> float:
    """A sum in which one gross blunder counts for little more than any other misfit."""
    return float(np.log1p(np.nan_to_num(misfit / 1e-3) ** 2).sum())
