"""Ids that may not mean what they say: new points, mistyped ids, and two ids at one place."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from difflib import SequenceMatcher, get_close_matches
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..equations.model import Equations
from ..errors import Problem, counted, listing
from ..network.kinds import IS_GEOCENTRIC, Kind, Role
from ..solver.graphs import adjacency

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

SAME_PLACE = 0.05  # metres
SAME_PLACE_SHARE = 1e-3  # of the usual sight, for small networks of high precision
SAME_HEIGHT = 0.1
SAME_LEVELLED_HEIGHT = 0.01
FITS = 0.3  # metres by which the point that was meant may miss an observation
MOST_NAMED = 20
MOST_NEIGHBOURS = 8
LOOKALIKES = str.maketrans("OILSBZ", "011582", " _-.")


def identity_remarks(solution: Solution) -> Iterator[Problem]:
    points = solution.network.points
    resolved = (solution.role_xy != Role.NONE) | (solution.role_z != Role.NONE)
    new = tuple(points.id[~points.declared & resolved])
    if new:
        yield Problem(
            "new_point",
            f"Taken as new, being named by observations but not in the points table: "
            f"{counted(len(new), 'point')} ({listing(new)}).",
            new,
        )
    for point in np.flatnonzero(~points.declared & ~resolved)[:MOST_NAMED].tolist():
        yield from _mistyped(solution, point)
    yield from _same_place(solution)
    yield from _same_levelled_height(solution)


def plain(name: str) -> str:
    """An id without the differences that typing makes: case, separators, O for 0, leading zeros."""
    return name.upper().translate(LOOKALIKES).lstrip("0")


def alike(one: str, other: str) -> bool:
    """Whether one slip of the finger could turn one id into the other."""
    one, other = plain(one), plain(other)
    same = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return max(len(one), len(other)) - same <= 1


def _mistyped(solution: Solution, point: int) -> Iterator[Problem]:
    """The id that was meant is one that looks alike and, where that can be tried, fits."""
    points = solution.network.points
    name = points.id[point]
    known = points.declared | np.isfinite(solution.coordinates).any(axis=1)
    by_spelling: dict[str, list[int]] = {}
    for other in np.flatnonzero(known).tolist():
        by_spelling.setdefault(plain(points.id[other]), []).append(other)
    close = get_close_matches(plain(name), by_spelling, n=200, cutoff=0.5)
    candidates = np.array([other for each in close for other in by_spelling[each]], dtype=np.intp)
    if not len(candidates):
        return
    misses = _misses(solution, point, candidates)
    if (misses < FITS).any():
        meant, why = points.id[candidates[np.nanargmin(misses)]], "which fits its observations"
    else:
        meant, why = points.id[candidates[0]], "which is spelt nearly the same"
        if plain(meant) != plain(name) and not (np.isnan(misses[0]) and alike(meant, name)):
            return
    yield _probably_meant(name, meant, why)


def _probably_meant(name: str, meant: str, why: str) -> Problem:
    message = (
        f"The id {name} is not in the points table. Probably {meant} was meant, {why}. "
        "Correct the id."
    )
    return Problem("mistyped_id", message, (name, meant))


def _misses(solution: Solution, point: int, candidates: np.ndarray) -> np.ndarray:
    """By how many metres the point's observations miss each candidate; NaN if none can tell."""
    network, table = solution.network, solution.network.observations
    names_it = (table.station == point) | (table.target == point) | (table.backsight == point)
    rows = np.flatnonzero(names_it & table.enabled & ~IS_GEOCENTRIC[table.kind])[:MOST_NAMED]
    if not len(rows):
        return np.full(len(candidates), np.nan)
    repeated, instead = np.tile(rows, len(candidates)), np.repeat(candidates, len(rows))
    trial = table.take(repeated)
    ends = {
        end: np.where(getattr(trial, end) == point, instead, getattr(trial, end))
        for end in ("station", "target", "backsight")
    }
    # A direction is an azimuth once its set's orientation is added, and tells nothing without it.
    orientation = np.append(solution.state.orientations, 0.0)[table.direction_set[repeated]]
    kind = np.where(trial.kind == Kind.DIRECTION, Kind.AZIMUTH, trial.kind)
    trial = replace(trial, kind=kind, value=trial.value + orientation, **ends)
    equations = Equations(
        replace(network, observations=trial),
        np.arange(len(trial)),
        solution.unknowns,
        solution.equations.earth,
    )
    coordinates = solution.coordinates
    miss = np.abs(equations.at(replace(solution.state, coordinates=coordinates)).residual)
    reach = np.hypot(*(coordinates[trial.target, :2] - coordinates[trial.station, :2]).T)
    miss = np.where(
        trial.station == trial.target, np.inf, miss * np.where(equations.angular, reach, 1)
    )
    return np.fmax.reduce(miss.reshape(len(candidates), -1), axis=1)


def _near_pairs(key: np.ndarray, tolerance: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of entries whose keys are close. NaN is close to nothing."""
    order = np.argsort(key)
    ascending = key[order]
    for gap in range(1, MOST_NEIGHBOURS + 1):
        close = np.flatnonzero(ascending[gap:] - ascending[:-gap] < tolerance)
        if not len(close):
            return
        yield order[close], order[close + gap]


def _same_place(solution: Solution) -> Iterator[Problem]:
    points = solution.network.points
    one, other = _coinciding(solution)
    if not len(one):
        return
    labels = connected_components(adjacency(one, other, len(points)), directed=False)[1]
    marks: dict[int, list[int]] = {}
    for point in np.unique([one, other]).tolist():
        marks.setdefault(labels[point], []).append(point)
    names, shared = [], []
    for mark in marks.values():
        ids = points.id[mark].tolist()
        spread = f"{np.hypot(*np.ptp(solution.coordinates[mark, :2], axis=0)) * 1000:.0f} mm"
        # Points that only observations name come last.
        if len(mark) == 2 and not points.declared[mark[1]] and alike(*ids):
            yield _probably_meant(ids[1], ids[0], f"as the two lie at one place, {spread} apart")
        else:
            names += ids
            shared.append(f"{listing(ids, 6, ' = ')} (within {spread})")
    if shared:
        yield Problem(
            "same_place",
            f"Different ids lie at one place: {listing(shared, MOST_NAMED, '; ')}. Where they are "
            "one mark, give it one id, so that its observations check one another.",
            tuple(names),
        )


def _coinciding(solution: Solution) -> np.ndarray:
    """Pairs of points (2 x pairs) at one place, unless an observation joins them."""
    selection, (east, north, height) = solution.system.selection, solution.coordinates.T
    lengths = solution.linearisation.lengths[:: 1 + len(solution.rows) // 1000]
    tolerance = min(SAME_PLACE, SAME_PLACE_SHARE * float(np.median(lengths)))
    found = [np.empty((2, 0), dtype=np.intp)]
    # Along a slanted axis the points of a regular grid all lie apart.
    for one, other in _near_pairs(east * np.cos(1.0) + north * np.sin(1.0), tolerance):
        same = np.hypot(east[one] - east[other], north[one] - north[other]) < tolerance
        same &= ~(np.abs(height[one] - height[other]) > SAME_HEIGHT)
        same &= selection.needed[one, 0] | selection.needed[other, 0]
        found.append(np.array([one[same], other[same]]))
    pairs = np.hstack(found)
    if pairs.size:
        one, other = pairs
        station, target = selection.ends[:2, selection.ends[1] >= 0]
        joined = adjacency(station, target, len(east))
        pairs = pairs[:, np.asarray((joined + joined.T)[one, other]).ravel() == 0]
    return pairs


def _same_levelled_height(solution: Solution) -> Iterator[Problem]:
    """A mistyped id turns a levelled section into a spur that ends at the right height."""
    points, selection = solution.network.points, solution.system.selection
    suspect = ~points.declared & ~selection.needed[:, 0] & selection.needed[:, 1]
    if not suspect.any():
        return
    suspect &= np.bincount(selection.ends[:2].ravel() + 1, minlength=len(points) + 1)[1:] == 1
    for one, other in _near_pairs(solution.coordinates[:, 2], SAME_LEVELLED_HEIGHT):
        for spur, rest in ((one, other), (other, one)):
            for at in np.flatnonzero(suspect[spur] & points.declared[rest])[:MOST_NAMED].tolist():
                name, meant = points.id[spur[at]], points.id[rest[at]]
                if alike(name, meant):
                    yield _probably_meant(name, meant, "which has the same height")
