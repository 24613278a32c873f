"""Sights that hit another mark than their id says: a wrong id, or one id at two places."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..equations.misfit import misclosures
from ..errors import Problem
from ..network.kinds import IS_LENGTH, Kind

if TYPE_CHECKING:
    from ..adjustment.selection import Selection
    from ..adjustment.starting import Origin

MISSES = 0.003  # of the sight, and at least `MISSES_METRES`: more than starting coordinates err
MISSES_METRES = 0.3
MOST_NAMED = 3


def misplaced_targets(selection: Selection, origin: Origin) -> list[Problem]:
    """A direction and a distance that both miss their target have together hit something else.

    The starting coordinates judge them, because a blunder has not been spread over those.
    """
    network, rows = selection.network, selection.rows
    table, earth = network.observations, origin.earth
    directions, distances = _polar_pairs(selection)
    if not len(directions):
        return []
    coordinates = earth.to_local(origin.coordinates) if earth else origin.coordinates
    place = coordinates[:, 1] + 1j * coordinates[:, 0]  # so that angles run clockwise from north
    station, target = selection.ends[:2, directions]
    sight = place[target] - place[station]
    tolerance = np.maximum(MISSES * np.abs(sight), MISSES_METRES)
    too_long = misclosures(network, rows[distances], origin.coordinates, earth)
    suspect = np.abs(too_long) > tolerance
    sound = np.setdiff1d(np.flatnonzero(selection.kinds == Kind.DIRECTION), directions[suspect])

    problems: dict[int, Problem] = {}
    for at in np.flatnonzero(suspect)[:50].tolist():
        row, pair = rows[directions[at]], (int(rows[directions[at]]), int(rows[distances[at]]))
        others = rows[sound][table.direction_set[rows[sound]] == table.direction_set[row]]
        if not len(others):
            continue
        zeros = (place[table.target[others]] - place[station[at]]) * np.exp(
            -1j * table.value[others]
        )
        zero = np.angle(zeros[0]) + np.median(np.angle(zeros * zeros[0].conjugate()))
        heading = np.exp(1j * (zero + table.value[row]))
        if abs(heading * abs(sight[at]) - sight[at]) > tolerance[at]:
            reach = abs(sight[at]) * table.value[pair[1]] / (table.value[pair[1]] + too_long[at])
            hit = place[station[at]] + heading * reach
            problems.setdefault(target[at], _problem(selection, place, hit, pair, tolerance[at]))
    return list(problems.values())[:MOST_NAMED]


def _polar_pairs(selection: Selection) -> tuple[np.ndarray, np.ndarray]:
    """Each direction that has a distance from its station to its target, and the nearest such."""
    station, target = selection.ends[:2]
    sight = np.unique(station * len(selection.network.points) + target, return_inverse=True)[1]
    order = np.argsort(sight, kind="stable")
    kinds, same = selection.kinds[order], sight[order]
    directions, lengths = np.flatnonzero(kinds == Kind.DIRECTION), np.flatnonzero(IS_LENGTH[kinds])
    if not len(lengths):
        return lengths, lengths
    after = np.searchsorted(lengths, directions)
    following, preceding = lengths[np.minimum(after, len(lengths) - 1)], lengths[after - 1]
    partner = np.where(same[following] == same[directions], following, preceding)
    paired = same[partner] == same[directions]
    return order[directions[paired]], order[partner[paired]]


def _problem(
    selection: Selection, place: np.ndarray, hit: complex, rows: tuple[int, int], tolerance: float
) -> Problem:
    table, ids = selection.network.observations, selection.network.points.id
    station, target = table.station[rows[0]], table.target[rows[0]]
    name, gap = ids[target], abs(hit - place[target])
    sight = f"the sight from {ids[station]} ({table.place(rows[0])})"
    apart = np.nan_to_num(np.abs(place - hit), nan=np.inf)
    if apart.min() < tolerance:
        meant = ids[apart.argmin()]
        message = (
            f"The id {name} seems mistyped in {sight}, which misses it by {gap:.1f} m and hits "
            f"{meant}. Probably {meant} was meant. Correct the id."
        )
        return Problem("mistyped_id", message, (name, meant), rows)
    apart = np.nan_to_num(np.abs(place - place[target]), nan=np.inf)
    apart[target] = np.inf
    twin = (
        f" That other place is the one of {ids[apart.argmin()]}." if apart.min() < tolerance else ""
    )
    message = (
        f"The id {name} is at two places: {sight} puts it {gap:.1f} m from where the rest does."
        f"{twin} Give each mark an id of its own."
    )
    return Problem("two_places", message, (name,), rows)
