"""Angular and linear misclosures of triangles and traverses.

Each point of a path has a turn: the bearing of the first leg at the start, and the angle less half
a circle further on. The last turn leads back to north, so that the turns of a path that is
oriented at both ends, or closed, add up to whole circles.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..equations.sights import wrapped
from ..network.kinds import Kind
from .loops import Graph, Paths, least_of_each, lines_between, short_loops, short_triangles
from .misclosures_angles import Angles
from .misclosures_propagation import Closures, Derived, grouped
from .misclosures_readings import Readings
from .misclosures_sections import SHORTEST, Sections


def plane_closures(readings: Readings, sections: Sections) -> Iterator[Closures]:
    if not len(sections.graph) and not len(readings.rows(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH)):
        return
    angles = Angles(readings)
    yield _triangles(angles)
    graph, known = sections.graph, readings.is_plane_control
    ahead, back = (
        angles.ray(*ends) >= 0 for ends in ((graph.low, graph.high), (graph.high, graph.low))
    )
    yield from _closed(angles, sections, short_loops(graph.take(ahead & back)))
    passable = (ahead | known[graph.low]) & (back | known[graph.high])
    lines = lines_between(graph.take(passable), known, independent=False)
    yield from _connecting(angles, sections, _with_angles(angles, lines, closed=False))
    yield from _common_targets(angles, sections, ahead & ~back, back & ~ahead)


def _triangles(angles: Angles) -> Closures:
    upwards = (angles.station < angles.target) & (angles.target != angles.north)
    low, high = angles.station[upwards], angles.target[upwards]
    plane = angles.readings.coordinates[:, :2]
    length = np.hypot(*(plane[high] - plane[low]).T)
    cost = np.maximum(np.nan_to_num(length, nan=1e6), SHORTEST)
    graph = Graph(angles.north, low, high, cost).take(angles.ray(high, low) >= 0)
    paths = _with_angles(angles, short_triangles(graph), closed=True)
    sides = np.hypot(*np.diff(plane[paths.points.reshape(-1, 4)], axis=1).T)
    excess = _excess(paths, _turns(angles, paths, closed=True))
    return Closures("triangle", "angle", paths, [excess], sides.sum(axis=0))


def _closed(angles: Angles, sections: Sections, loops: Paths) -> Iterator[Closures]:
    loops = _with_angles(angles, loops, closed=True)
    for kind, chosen in (("triangle", loops.sizes == 4), ("closed traverse", loops.sizes > 4)):
        if not chosen.any():
            continue
        paths = loops.take(chosen)
        turns = _turns(angles, paths, closed=True)
        share = 1 / (paths.sizes[paths.owner] - 1)
        share[paths.first] = 0
        reach, length = _reach(paths, turns, share, sections)
        if kind != "triangle":
            yield Closures(kind, "angle", paths, [_excess(paths, turns)], length)
        yield Closures(kind, "position", paths, reach, length)


def _connecting(angles: Angles, sections: Sections, lines: Paths) -> Iterator[Closures]:
    """With an orientation at both ends, at one, or at none, where only the length is checked."""
    if not len(lines):
        return
    references = _references(angles)

    def oriented(paths: Paths, places: np.ndarray, step: int) -> np.ndarray:
        fans = angles.fan(paths.points[places], paths.points[places + step])
        return (references[fans] >= 0) & (paths.sizes > 2)

    at_start, at_end = oriented(lines, lines.first, 1), oriented(lines, lines.last, -1)
    lines, ends = lines.reversed(at_end & ~at_start), at_start.astype(int) + at_end
    for count in np.unique(ends):
        paths = lines.take(ends == count)
        turns, places = _turns(angles, paths, closed=False), len(paths.points)
        if count >= 1:
            turns += _bearings(angles, references, paths, paths.first, 1).summed(
                paths.first, places
            )
        if count == 2:
            back = _bearings(angles, references, paths, paths.last, -1)
            turns -= back.valued(back.value - np.pi).summed(paths.last, places)
        reach, length = _reach(paths, turns, (count == 2) / paths.sizes[paths.owner], sections)
        span = _span(angles.readings, paths.points[paths.first], paths.points[paths.last])
        if count == 2:
            total = turns.summed(paths.owner, len(paths))
            gap = total.valued(wrapped(total.value))
            yield Closures("connecting traverse", "angle", paths, [gap], length)
        if count >= 1:
            gaps = [reach[0] - span[0], reach[1] - span[1]]
            yield Closures("connecting traverse", "position", paths, gaps, length)
            continue
        gap = _norm(reach) - _norm(span)
        for kind, chosen in (
            ("fixed distance", paths.sizes == 2),
            ("connecting traverse", paths.sizes > 2),
        ):
            yield Closures(kind, "length", paths.take(chosen), [gap[chosen]], length[chosen])


def _common_targets(
    angles: Angles, sections: Sections, upwards: np.ndarray, downwards: np.ndarray
) -> Iterator[Closures]:
    """Points that were not occupied, but shot from two stations. The masks mark such edges.

    Stations that see each other must give such a point one position. Others, such as free stations,
    must agree on the distance between two of them.
    """
    graph = sections.graph
    station = np.append(graph.low[upwards], graph.high[downwards])
    target = np.append(graph.high[upwards], graph.low[downwards])
    order = np.lexsort((station, target))
    again = np.flatnonzero(np.diff(target[order]) == 0)
    if not len(again):
        return
    one, other, point = station[order[again]], station[order[again + 1]], target[order[again]]
    fans = angles.fan(one, point), angles.fan(other, point)
    linked = (angles.fan(one, other) == fans[0]) & (angles.fan(other, one) == fans[1])
    linked &= graph.find(one, other) >= 0

    def reach(*columns: np.ndarray) -> tuple[list[Derived], np.ndarray]:
        paths = Paths.of(np.column_stack(columns))
        turns = _turns(angles, paths, closed=False)
        return _reach(paths, turns, np.zeros(len(paths.points)), sections)

    corners = [each[linked] for each in (point, one, other, point)]
    yield Closures("double shot", "position", Paths.of(np.column_stack(corners)), *reach(*corners))

    pair, rest = grouped(*fans)[0], np.flatnonzero(~linked)
    rest = rest[np.argsort(pair[rest], kind="stable")]
    again = np.flatnonzero(np.diff(pair[rest]) == 0)
    a, b, one, other = (
        point[rest[again]],
        point[rest[again + 1]],
        one[rest[again]],
        other[rest[again]],
    )
    (first, there), (second, back) = reach(a, one, b), reach(a, other, b)
    paths = Paths.of(np.column_stack([a, one, b, other, a]))
    yield Closures("tie distance", "length", paths, [_norm(first) - _norm(second)], there + back)


def _corners(paths: Paths, closed: bool) -> tuple[np.ndarray, ...]:
    """The places that have an angle, with its station, backsight and target."""
    following = np.arange(len(paths.points)) + 1
    following[paths.last] = paths.first + 1
    inner = np.ones(len(paths.points), dtype=bool)
    inner[paths.first], inner[paths.last] = False, closed
    places = np.flatnonzero(inner)
    return places, paths.points[places], paths.points[places - 1], paths.points[following[places]]


def _with_angles(angles: Angles, paths: Paths, closed: bool) -> Paths:
    places, station, back, fore = _corners(paths, closed)
    lacking = angles.fan(station, back) != angles.fan(station, fore)
    return paths.take(np.bincount(paths.owner[places], lacking, len(paths)) == 0)


def _turns(angles: Angles, paths: Paths, closed: bool) -> Derived:
    places, *rays = _corners(paths, closed)
    measured = angles.between(*rays)
    return measured.valued(measured.value - np.pi).summed(places, len(paths.points))


def _excess(paths: Paths, turns: Derived) -> Derived:
    """The sum of the interior angles of each loop, less what it should be."""
    total = turns.summed(paths.owner, len(paths))
    return total.valued(wrapped(total.value)) * np.where(total.value > np.pi, -1.0, 1.0)


def _reach(
    paths: Paths, turns: Derived, share: np.ndarray, sections: Sections
) -> tuple[list[Derived], np.ndarray]:
    """East and north from start to end, after each turn has taken its share of the angular
    misclosure; and the length."""
    legs, owner, count = paths.legs, paths.owner, len(paths)
    distances = sections.components[0][
        sections.graph.find(paths.points[legs], paths.points[legs + 1])
    ]
    bearing = paths.running(turns.value - share * wrapped(paths.totals(turns.value))[owner])
    length = np.zeros(len(paths.points))
    length[legs] = distances.value
    reach = []
    for along, across in ((np.sin(bearing), np.cos(bearing)), (np.cos(bearing), -np.sin(bearing))):
        # A turn swings all the legs from there on.
        swing = length * across
        lever = paths.totals(swing)[owner] - paths.running(swing) + swing
        lever -= paths.totals(share * lever)[owner]
        total = distances.summed(owner[legs], count, along[legs])
        reach.append((total + turns.summed(owner, count, lever)).valued(total.value))
    return reach, paths.totals(length)


def _references(angles: Angles) -> np.ndarray:
    """For each fan at a control point, north or its farthest control point; else -1."""
    readings = angles.readings
    known = np.append(readings.is_plane_control, True)
    rays = np.flatnonzero(known[angles.station] & known[angles.target])
    station, target = angles.station[rays], angles.target[rays]
    plane = np.vstack(
        [np.column_stack([each.value for each in readings.control[:2]]), [np.inf] * 2]
    )
    distance = np.hypot(*(plane[target] - plane[station]).T)
    station, target, distance = station[distance > 0], target[distance > 0], distance[distance > 0]
    fans = angles.fan(station, target)
    best = least_of_each(fans, -distance)
    references = np.full(len(angles.keys) + 1, -1)
    references[fans[best]] = target[best]
    return references


def _bearings(
    angles: Angles, references: np.ndarray, paths: Paths, places: np.ndarray, step: int
) -> Derived:
    """Of the legs that leave control points."""
    station, target = paths.points[places], paths.points[places + step]
    reference = references[angles.fan(station, target)]
    east, north = _span(
        angles.readings, station, np.where(reference == angles.north, station, reference)
    )
    square = np.maximum(east.value**2 + north.value**2, SHORTEST)
    bearing = east * (north.value / square) - north * (east.value / square)
    known = bearing.valued(np.arctan2(east.value, north.value))
    return known + angles.between(station, reference, target)


def _span(readings: Readings, start: np.ndarray, end: np.ndarray) -> list[Derived]:
    return [axis[end] - axis[start] for axis in readings.control[:2]]


def _norm(vector: list[Derived]) -> Derived:
    east, north = vector
    length = np.maximum(np.hypot(east.value, north.value), SHORTEST)
    return east * (east.value / length) + north * (north.value / length)
