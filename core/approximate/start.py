"""Starting coordinates for the points that have none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import Problem, listing
from ..network.kinds import NEEDS_HEIGHT, NEEDS_PLANE, Kind, Role
from ..network.model import NO_POINT, Network
from ..progress import SILENT, Progress


@dataclass(frozen=True, eq=False)
class Start:
    coordinates: np.ndarray  # east, north and height of each point; NaN where not found
    problems: tuple[Problem, ...] = ()
    local_plane: bool = False  # no point had east and north, so the frame is a local one
    local_height: bool = False


def starting_coordinates(
    network: Network,
    rows: np.ndarray,
    progress: Progress = SILENT,
    hints: np.ndarray | None = None,
    hasty: bool = False,
) -> Start:
    """Fill in the coordinates that the observations in `rows` need, in a flat frame.

    Given coordinates are kept. `hints` (points x 3) are sketches, which choose between mirror
    solutions and place what nothing else can. A `hasty` start repairs no misfits.
    """
    given, trusted = _given(network, rows)
    kind = network.observations.kind[rows]
    in_plane = _named(network, rows[NEEDS_PLANE[kind]])
    needed = np.column_stack([in_plane, in_plane, _named(network, rows[NEEDS_HEIGHT[kind]])])
    if np.isfinite(given[needed]).all():
        return Start(given)

    from .finder import Finder
    from .mirrors import mirror_problems

    sketches = given if hints is None else np.where(np.isfinite(given), given, hints)
    local = needed.any(axis=0) & ~(needed & np.isfinite(sketches)).any(axis=0)
    finder = Finder(network.observations, rows, needed, given, trusted, sketches, progress, hasty)
    coordinates = np.where(np.isfinite(given) | ~needed, given, finder.coordinates())
    ids = network.points.id
    problems = _local_frame_problems(ids, np.where(needed, coordinates, np.nan), local)
    mirrors = [each for each in finder.mirrors if np.isfinite(each.other).any()]
    problems += mirror_problems(mirrors, ids, coordinates, network.units.metres_per_coordinate)
    problems += _doubts(
        [ids[each] for each in finder.doubted if np.isnan(given[each][needed[each]]).any()]
    )
    return Start(coordinates, tuple(problems), bool(local[0]), bool(local[2]))


def _given(network: Network, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The given coordinates, and which of them are more than a sketch."""
    points, observations = network.points, network.observations
    given = np.column_stack([points.east, points.north, points.height])
    roles = np.column_stack([points.role_xy, points.role_xy, points.role_z])
    trusted = np.isin(roles, [Role.FIXED, Role.WEIGHTED, Role.DATUM])
    kind = observations.kind[rows]
    for axis, coordinate in enumerate((Kind.EAST, Kind.NORTH, Kind.HEIGHT)):
        observed = rows[kind == coordinate]
        observed = observed[np.isnan(given[observations.station[observed], axis])]
        given[observations.station[observed], axis] = observations.value[observed]
        trusted[observations.station[rows[kind == coordinate]], axis] = True
    return given, trusted & np.isfinite(given)


def _named(network: Network, rows: np.ndarray) -> np.ndarray:
    observations = network.observations
    mask = np.zeros(len(network.points), dtype=bool)
    for column in (observations.station, observations.target, observations.backsight):
        points = column[rows]
        mask[points[points != NO_POINT]] = True
    return mask


def _doubts(names: list[str]) -> list[Problem]:
    message = (
        f"No starting coordinates were found for {listing(names)} that fit all observations. "
        "Either an observation there holds a gross error, or the adjustment starts from a wrong "
        "place and may end at one. Give these points rough coordinates."
    )
    return [Problem("doubtful_start", message, tuple(names))] if names else []


def _local_frame_problems(ids: np.ndarray, found: np.ndarray, local: np.ndarray) -> list[Problem]:
    problems = []
    if local[0] and np.isfinite(found[:, 0]).any():
        origin = ids[np.nanargmin(np.hypot(found[:, 0], found[:, 1]))]
        message = (
            "No observed point has east and north, so the coordinates are in a local frame with "
            f"its origin near point {origin}. Give two points coordinates to put it on the map."
        )
        problems.append(Problem("local_frame", message, (origin,)))
    if local[2] and np.isfinite(found[:, 2]).any():
        origin = ids[np.nanargmin(np.abs(found[:, 2]))]
        message = (
            f"No observed point has a height, so the heights are local, with zero near point "
            f"{origin}. Give one point a height to tie them to a datum."
        )
        problems.append(Problem("local_height", message, (origin,)))
    return problems
