"""Say, in a surveyor's words, why a part cannot be determined and what to measure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..equations.unknowns import Extra
from ..errors import AdjustmentError, Problem, counted, listing
from ..network.kinds import IS_LENGTH, NEEDS_HEIGHT, NEEDS_PLANE, Kind, Role
from ..solver.graphs import adjacency, offsets
from .finding import HEIGHT, PLANE, Finding

if TYPE_CHECKING:
    from ..adjustment.selection import Selection

COMPASS = ("north-south", "northeast-southwest", "east-west", "northwest-southeast")
NEEDS = (NEEDS_PLANE, NEEDS_HEIGHT)
PROBLEMS_IN_ERROR = 12
STILL = 1e-6  # of the largest move; less is rounding


class _Sights:
    """The rows that need one dimension of each point."""

    def __init__(self, selection: Selection, dimension: int) -> None:
        self.selection, self.ids = selection, selection.network.points.id
        ends, places = np.nonzero((selection.ends >= 0) & NEEDS[dimension][selection.kinds])
        points = selection.ends[ends, places]
        self._places = places[np.lexsort((places, points))]
        self._bounds = offsets(np.bincount(points, minlength=len(self.ids)))

    def places(self, points: np.ndarray) -> np.ndarray:
        runs = [self._places[self._bounds[each] : self._bounds[each + 1]] for each in points]
        return np.unique(np.concatenate(runs))

    def neighbours(self, points: np.ndarray) -> np.ndarray:
        return np.setdiff1d(self.selection.ends[:, self.places(points)], np.append(points, -1))

    def described(self, point: int) -> str:
        rows = self.selection.rows[self.places(np.array([point]))]
        return listing(map(self.selection.network.describe, rows), 4, "; ")

    def clusters(self, marked: np.ndarray) -> list[np.ndarray]:
        """The marked points, in groups that observations join."""
        ends = self.selection.ends[:, np.unique(self._places)]
        inside = np.append(marked, False)[ends]
        first, second = np.concatenate(
            [
                ends[[one, other]][:, inside[one] & inside[other]]
                for one, other in ((0, 1), (0, 2), (1, 2))
            ],
            axis=1,
        )
        labels = connected_components(adjacency(first, second, len(marked)), directed=False)[1]
        points = np.flatnonzero(marked)
        points = points[np.argsort(labels[points], kind="stable")]
        return np.split(points, np.flatnonzero(np.diff(labels[points])) + 1) if len(points) else []

    def is_resection(self, point: int) -> bool:
        """Whether only angles at the point, to three or more others, bear on it."""
        places = self.places(np.array([point]))
        return bool(
            (self.selection.kinds[places] <= Kind.ANGLE).all()
            and (self.selection.ends[0, places] == point).all()
            and len(self.neighbours(np.array([point]))) >= 3
        )


def _finding(
    ids: np.ndarray,
    code: str,
    message: str,
    points: np.ndarray,
    dimensions: tuple[int, ...],
    azimuth: float | None = None,
) -> Finding:
    return Finding(Problem(code, message, tuple(ids[points]), azimuth=azimuth), points, dimensions)


def loose_points(
    selection: Selection,
    coordinates: np.ndarray,
    points: np.ndarray,
    directions: np.ndarray,
    everywhere: np.ndarray,
) -> list[Finding]:
    """Points that are each loose along a unit vector, or `everywhere` in several directions."""
    if not len(points):
        return []
    sights = _Sights(selection, PLANE), _Sights(selection, HEIGHT)
    return [
        _loose_point(sights, coordinates, *each) for each in zip(points, directions, everywhere)
    ]


def _loose_point(
    both: tuple[_Sights, _Sights],
    coordinates: np.ndarray,
    point: int,
    direction: np.ndarray,
    everywhere: bool,
) -> Finding:
    sights, alone = both[PLANE], np.array([point])
    ids, name = sights.ids, sights.ids[point]
    if abs(direction[2]) > 0.7:
        message = (
            f"The height of point {name} is not determined by its observations "
            f"({both[HEIGHT].described(point)}), which were left out. Measure a zenith angle or a "
            "height difference to it, or enter its slope distances as horizontal ones."
        )
        return _finding(ids, "loose_point", message, alone, (HEIGHT,))
    azimuth = float(np.arctan2(direction[0], direction[1]) % np.pi)
    line = f"{COMPASS[round(azimuth / np.pi * 4) % 4]} (azimuth {np.degrees(azimuth):.0f}°)"
    if sights.is_resection(point) and not everywhere and _on_circle(sights, coordinates, point):
        return _danger_circle(sights, point, azimuth)
    if everywhere:
        how, remedy = "in every direction", "a direction and a distance to it from a known station"
    else:
        how = line
        remedy = "a distance to it along that line, or a direction to it from a station to the side"
    message = (
        f"Point {name} has too few observations ({sights.described(point)}): it is loose {how}, "
        f"and was left out. Measure {remedy}."
    )
    return _finding(ids, "loose_point", message, alone, (PLANE,), None if everywhere else azimuth)


def _on_circle(sights: _Sights, coordinates: np.ndarray, point: int) -> bool:
    """Inversion about a point turns a circle through it into a straight line."""
    arms = coordinates[sights.neighbours(np.array([point])), :2] - coordinates[point, :2]
    inverted = arms / (arms * arms).sum(axis=1, keepdims=True)
    spread = np.linalg.svd(inverted - inverted.mean(axis=0), compute_uv=False)
    return bool(spread[1] < 0.05 * spread[0])


def _danger_circle(sights: _Sights, point: int, azimuth: float | None) -> Finding:
    alone = np.array([point])
    message = (
        f"Point {sights.ids[point]} is a resection on the danger circle through "
        f"{listing(sights.ids[sights.neighbours(alone)])}: it can slide along that circle, and was "
        "left out. Measure a distance, or a direction to a point off the circle."
    )
    return _finding(sights.ids, "danger_circle", message, alone, (PLANE,), azimuth)


def moving_parts(selection: Selection, moves: np.ndarray) -> list[Finding]:
    """Groups of points that can move together. `moves` (points x 3) is such a motion."""
    findings = []
    in_plane = moves[:, :2].any(axis=1)
    for dimension, marked in ((PLANE, in_plane), (HEIGHT, (moves[:, 2] != 0) & ~in_plane)):
        if marked.any():
            sights = _Sights(selection, dimension)
            findings += [_part(sights, each, dimension) for each in sights.clusters(marked)]
    return findings


def _part(sights: _Sights, points: np.ndarray, dimension: int) -> Finding:
    ids, anchors = sights.ids, sights.neighbours(points)
    names = listing(ids[points])
    if dimension == HEIGHT:
        code = "loose_part" if len(anchors) else "island"
        fault = f"The heights of {names} are tied to no known height"
        remedy = "Level to a benchmark, fix one of them, or give one the role datum"
    elif not len(anchors):
        code, fault = "island", f"The points {names} form an island, joined to no known point"
        remedy = "Connect it by observations, fix two of its points, or give them the role datum"
    elif len(anchors) == 1:
        code, fault = "hinge", f"The part {names} can swing about point {ids[anchors[0]]}"
        remedy = (
            f"Measure an angle at {ids[anchors[0]]} between it and a known point, an azimuth, or "
            "a sight from it to another known point"
        )
    else:
        code = "loose_part"
        fault = f"The part {names} can move, being tied too weakly to {listing(ids[anchors])}"
        remedy = "Measure further directions and distances within it and to known points"
    return _finding(ids, code, f"{fault}; this was left out. {remedy}.", points, (dimension,))


def without_datum(
    selection: Selection,
    coordinates: np.ndarray,
    parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> list[Finding]:
    """Connected parts that nothing holds: the point, axis and free motions of their unknowns."""
    both = _Sights(selection, PLANE), _Sights(selection, HEIGHT)
    findings = []
    for owners, axes, motions in parts:
        dimension = HEIGHT if (axes == 2).all() else PLANE
        # A part may turn about one of its own points, which is then sound.
        moves = np.abs(motions).max(axis=1) * ((axes == 2) == (dimension == HEIGHT))
        points = np.unique(owners[moves > STILL * moves.max()])
        if len(points) == 1:
            direction = np.zeros(3)
            own = owners == points[0]
            direction[axes[own]] = motions[own, 0] / (np.linalg.norm(motions[own, 0]) or 1)
            everywhere = motions.shape[1] > 1
            findings.append(_loose_point(both, coordinates, points[0], direction, everywhere))
            continue
        finding = _part(both[dimension], points, dimension)
        message = f"{finding.problem.message} It has no datum (defect {motions.shape[1]})."
        findings.append(_finding(both[0].ids, finding.problem.code, message, points, (dimension,)))
    return findings


def unplaced(selection: Selection, missing: np.ndarray, said: tuple[Problem, ...]) -> list[Finding]:
    """Points for which no starting position or height (`missing`, points x 2) was found."""
    on_circle = {name for each in said if each.code == "danger_circle" for name in each.points}
    findings = []
    for dimension, marked in ((PLANE, missing[:, 0]), (HEIGHT, missing[:, 1] & ~missing[:, 0])):
        if marked.any():
            sights = _Sights(selection, dimension)
            for points in sights.clusters(marked):
                if len(points) == 1 and sights.ids[points[0]] in on_circle:
                    findings.append(_danger_circle(sights, points[0], None))
                else:
                    findings.append(_unplaced(sights, points, dimension))
    return findings


def _unplaced(sights: _Sights, points: np.ndarray, dimension: int) -> Finding:
    selection, ids = sights.selection, sights.ids
    places, anchors = sights.places(points), sights.neighbours(points)
    kinds = selection.kinds[places]
    if np.isnan(selection.network.observations.value[selection.rows[places]]).any():
        word = "position" if dimension == PLANE else "height"
        message = (
            f"A plan needs the {word} of {listing(ids[points])}, which was left out. Sketch it on "
            "the map, or enter it roughly."
        )
        return _finding(ids, "no_coordinates", message, points, (dimension,))
    if len(points) > 1 and len(anchors) <= 1:
        return _part(sights, points, dimension)
    if dimension == HEIGHT:
        fault, remedy = "height", "Measure a zenith angle or a height difference"
    elif len(anchors) == 1 and IS_LENGTH[kinds].all():
        fault = f"position, which is loose across the sight from {ids[anchors[0]]}"
        remedy = "Measure a direction from there, or a distance from another point"
    elif len(anchors) == 1 and not IS_LENGTH[kinds].any():
        fault = f"position, which is loose along the sight from {ids[anchors[0]]}"
        remedy = "Measure the distance, or a direction from another station"
    else:
        fault, remedy = "position", "Measure a direction and a distance from an oriented station"
    subject = (
        f"Point {ids[points[0]]} has too few observations ({sights.described(points[0])}) for its"
        if len(points) == 1
        else f"The points {listing(ids[points])} have too few observations for their"
    )
    message = (
        f"{subject} {fault}; this was left out. {remedy}, or, if the observations do suffice, "
        "give rough coordinates."
    )
    return _finding(ids, "loose_point", message, points, (dimension,))


def undetermined_extra(extra: Extra) -> Finding:
    message = (
        f"The {extra} cannot be told from the coordinates, and was held at {extra.start:g}. "
        "It needs more fixed points, or observations of another kind or instrument."
    )
    return Finding(Problem("undetermined_parameter", message), extra=extra)


def ill_conditioned(share: float) -> Problem:
    return Problem(
        "ill_conditioned",
        "The network is so slender, or its weights so unequal, that rounding may spoil the largest "
        f"precisions by {share:.0%} or more. Add control points along it.",
    )


def nothing_to_adjust(selection: Selection, said: tuple[Problem, ...]) -> AdjustmentError:
    network = selection.network
    problems = [*selection.problems, *said, *network.problems]
    roles = np.append(network.points.role_xy, network.points.role_z)
    if not len(network.observations):
        headline = "The network has no observations. Add some, or check that they were read."
    elif not network.observations.enabled.any():
        headline = "Every observation is switched off. Enable some."
    elif not selection.lost:
        headline = "No observation can be used."
    elif any(each.code in ("island", "hinge") for each in problems):
        held = "no fixed point" if not (roles == Role.FIXED).any() else "too few fixed points"
        headline = (
            f"The network has no datum: it has {held}. Give the role fixed to two points (one, "
            "for heights), or the role datum to those that are to carry a free network."
        )
    else:
        headline = "No point can be determined."
    lines = [headline, *(each.message for each in problems[:PROBLEMS_IN_ERROR])]
    if len(problems) > PROBLEMS_IN_ERROR:
        lines.append(f"... and {counted(len(problems) - PROBLEMS_IN_ERROR, 'further problem')}.")
    return AdjustmentError("\n".join(lines), problems)
