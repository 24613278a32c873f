"""Explain a gross misfit by trying the usual mistakes: is the network sound once one is undone?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..equations.misfit import relative_misfit
from ..errors import AdjustmentError, InputError, Problem, listing
from ..formats.cells import in_angle_unit, unpacked
from ..network.kinds import IS_ANGULAR, IS_LENGTH, Kind, Role
from ..network.model import Correlations, Network
from ..network.units import ANGLE_UNITS, DEGREE, GON, LENGTH_UNITS
from .misplaced import misplaced_targets

if TYPE_CHECKING:
    from ..adjustment.selection import Selection
    from ..adjustment.solution import Solution
    from ..adjustment.starting import Origin

GROSS_SIGMA0 = 20.0
FAILED_CHECK = 5e-4  # of the sight
REFUTED = 1.5  # times the misfit that the network has as it was given
IMPROVEMENT = 20.0  # of sigma0, before a guess is told to the user
ROWS_TRIED = 20_000
SINGLE_POINTS_TRIED = 3
UNIT_WORDS = {"gon": "gon", "deg": "decimal degrees (deg)", "dms": "packed degrees (dms)"}


@dataclass(frozen=True, eq=False)
class Guess:
    network: Network
    code: str
    message: str
    points: tuple[str, ...] = ()


def explain_misfit(
    selection: Selection,
    origin: Origin,
    solution: Solution | None,
    attempt: Callable[[Network], Solution],
) -> list[Problem]:
    """The likely causes of a failure (`solution` is None) or of a gross misfit.

    `attempt` solves a changed network, without explaining anything itself.
    """
    sigma0 = np.inf if solution is None else np.sqrt(solution.vtpv / max(solution.dof, 1))
    if sigma0 < GROSS_SIGMA0:
        return []
    if _widespread(selection, origin):
        sample = _sample(selection)
        as_given = _given_misfit(sample, origin)
        for guess in _guesses(sample):
            # Where the points have coordinates, those refute most guesses at once.
            if _given_misfit(guess.network, origin) > REFUTED * as_given:
                continue
            fit = _fit(guess.network, attempt)
            if fit < (GROSS_SIGMA0 if solution is None else sigma0 / IMPROVEMENT):
                message = f"{guess.message} That way the observations fit, with sigma0 {fit:.2f}."
                return [Problem(guess.code, message, guess.points)]
    return misplaced_targets(selection, origin)


def _widespread(selection: Selection, origin: Origin) -> bool:
    """Whether a good share of the checks fail at the start, as they do not for one blunder."""
    misfit = relative_misfit(selection.network, selection.rows, origin.coordinates, origin.earth)
    checks = len(selection.rows) - selection.free.sum()
    return bool((misfit > FAILED_CHECK).sum() > 0.1 * checks)


def _given_misfit(network: Network, origin: Origin) -> float:
    """The usual order of the misfit at the given coordinates; NaN where too few rows have them."""
    points, rows = network.points, np.arange(len(network.observations))
    given = np.column_stack([points.east, points.north, points.height])
    misfit = relative_misfit(network, rows, given, origin.earth)
    misfit = misfit[misfit > 0]
    return (
        float(np.exp(np.log(misfit + FAILED_CHECK).mean()))
        if 2 * len(misfit) > len(rows)
        else np.nan
    )


def _sample(selection: Selection) -> Network:
    observations = selection.network.observations.take(selection.rows[:ROWS_TRIED])
    return replace(selection.network, observations=observations, correlations=Correlations())


def _fit(network: Network, attempt: Callable[[Network], Solution]) -> float:
    try:
        solution = attempt(network)
    except (AdjustmentError, InputError):
        return np.inf
    if not solution.dof or len(solution.rows) < 0.8 * len(network.observations):
        return np.inf
    return float(np.sqrt(solution.vtpv / solution.dof))


def _guesses(network: Network) -> Iterator[Guess]:
    yield from _single_swaps(network, far_only=True)
    if IS_ANGULAR[network.observations.kind].any():
        yield from _angle_units(network)
    fixed = tuple(network.points.id[network.points.role_xy == Role.FIXED])
    yield Guess(
        _swapped(network, np.ones(len(network.points), dtype=bool)),
        "swapped_axes",
        f"East and north seem to be swapped{f' at {listing(fixed)}' if fixed else ''}, or else "
        "the angles run anticlockwise. Swap the two columns.",
    )
    yield from _single_swaps(network, far_only=False)
    if IS_LENGTH[network.observations.kind].any():
        yield from _length_units(network)


def _with_values(network: Network, rows: np.ndarray, values: np.ndarray) -> Network:
    value = np.where(rows, values, network.observations.value)
    return replace(network, observations=replace(network.observations, value=value))


def _angle_units(network: Network) -> Iterator[Guess]:
    table, said = network.observations, network.units.angle

    def reread(radians: np.ndarray, unit: str) -> np.ndarray:
        typed = in_angle_unit(radians, said)
        return (
            typed * GON if unit == "gon" else (unpacked(typed) if unit == "dms" else typed) * DEGREE
        )

    angles = np.where(IS_ANGULAR[table.kind], np.nan_to_num(table.value), 0.0)
    for unit in ANGLE_UNITS:
        if unit != said:
            values = reread(angles, unit)
            # A zenith angle may have been a face-two reading; the flatter sight is the likelier.
            turned = 2 * np.pi - reread(2 * np.pi - angles, unit)
            steeper = abs(values - np.pi / 2) - abs(turned - np.pi / 2)
            flatter = (table.kind == Kind.ZENITH) & ((steeper > 0.05) | np.isnan(values))
            yield Guess(
                _with_values(network, IS_ANGULAR[table.kind], np.where(flatter, turned, values)),
                "angle_unit",
                f"The angle unit seems wrong: the angles were read as {UNIT_WORDS[said]} but look "
                f"like {UNIT_WORDS[unit]}. Set the angle unit to {unit}.",
            )


def _length_units(network: Network) -> Iterator[Guess]:
    table, units = network.observations, network.units
    unit = "ft" if units.length == "m" else "m"
    factor = LENGTH_UNITS[unit] / units.metres_per_length
    yield Guess(
        _with_values(network, IS_LENGTH[table.kind], table.value * factor),
        "length_unit",
        f"The length unit seems wrong: the distances were read in {units.length} but look like "
        f"{'feet' if unit == 'ft' else 'metres'}. Set the length unit.",
    )


def _swapped(network: Network, which: np.ndarray) -> Network:
    points = network.points
    east, north = np.where(which, [points.north, points.east], [points.east, points.north])
    return replace(network, points=replace(points, east=east, north=north))


def _single_swaps(network: Network, far_only: bool) -> Iterator[Guess]:
    """The fixed points that a swap would bring nearest to the other points."""
    points = network.points
    place = np.column_stack([points.east, points.north])
    fixed = np.flatnonzero((points.role_xy == Role.FIXED) & np.isfinite(points.east))
    if len(fixed) < 2:
        return
    middle = np.nanmedian(place, axis=0)
    now, then = (np.hypot(*(each[fixed] - middle).T) + 1 for each in (place, place[:, ::-1]))
    for at in np.argsort(then / now)[:SINGLE_POINTS_TRIED].tolist():
        if (then[at] < 0.1 * now[at]) == far_only and then[at] < 10 * now[at]:
            name = points.id[fixed[at]]
            yield Guess(
                _swapped(network, np.arange(len(points)) == fixed[at]),
                "swapped_axes",
                f"East and north of point {name} seem to be swapped. Swap them.",
                (name,),
            )
