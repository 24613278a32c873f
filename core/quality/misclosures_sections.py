"""What is measured between two points: forward against back, and sums round loops and lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..equations.sights import wrapped
from ..network.columns import factorise
from ..network.kinds import Kind
from .loops import Graph, Paths, lines_between, short_loops
from .misclosures_propagation import Closures, Derived, grouped
from .misclosures_readings import Readings

SHORTEST = 1e-6  # metres; the graph takes no edge of length zero


@dataclass(frozen=True, eq=False)
class Runs:
    """Single measurements from a station to a target."""

    readings: Readings
    quantity: str
    station: np.ndarray
    target: np.ndarray
    components: Sequence[Derived]
    length: np.ndarray

    def __len__(self) -> int:
        return len(self.station)

    @property
    def low(self) -> np.ndarray:
        return np.minimum(self.station, self.target)

    @property
    def high(self) -> np.ndarray:
        return np.maximum(self.station, self.target)

    def upwards(self) -> list[Derived]:
        """The components as if measured from the lower row of the points to the higher."""
        back = self.station > self.target
        if self.quantity == "length":
            return list(self.components)
        if self.quantity == "angle":
            return [each.valued(each.value + np.pi * back) for each in self.components]
        return [each * np.where(back, -1.0, 1.0) for each in self.components]

    def discrepancies(self, *keys: np.ndarray) -> Iterator[Closures]:
        """The mean forward minus the mean back, or the first of repeats minus the mean of the
        others. Runs are compared only where the further keys are equal."""
        section, first = grouped(self.low, self.high, *keys)
        count = len(first)
        if count == len(self):
            return
        opposed = self.station != self.station[first][section]
        both_ways = np.bincount(section, opposed, count) > 0
        second = np.where(both_ways[section], opposed, np.arange(len(self)) != first[section])
        repeated = np.bincount(section, minlength=count) > 1
        angular = self.quantity == "angle"
        reverse = (self.station > self.target)[first] & (self.quantity in ("height", "vector"))
        means = [
            each.mean(2 * section + second, 2 * count, self.readings.covariance, angular)
            for each in self.upwards()
        ]
        for kind, mask in (("forward and back", both_ways), ("repeat", repeated & ~both_ways)):
            chosen = np.flatnonzero(mask)
            sign = np.where(reverse[chosen], -1.0, 1.0)
            gaps = [(each[2 * chosen] - each[2 * chosen + 1]) * sign for each in means]
            if angular:
                gaps = [each.valued(wrapped(each.value)) for each in gaps]
            runs = first[chosen]
            paths = Paths.of(np.column_stack([self.station[runs], self.target[runs]]))
            yield Closures(kind, self.quantity, paths, gaps, self.length[runs])

    def sections(self) -> Sections:
        section, first = grouped(self.low, self.high)
        covariance = self.readings.covariance
        means = [each.mean(section, len(first), covariance) for each in self.upwards()]
        length = np.full(len(first), np.nan)
        np.fmax.at(length, section, self.length)
        cost = length
        if not np.isfinite(length).all():
            # The variance of levelling grows with the length of the run.
            variance = means[0].covariance_with(means[0], covariance)
            cost = variance / variance.mean()
        graph = Graph(
            self.readings.point_count, self.low[first], self.high[first], np.maximum(cost, SHORTEST)
        )
        return Sections(graph, means, length)


@dataclass(frozen=True, eq=False)
class Sections:
    """The mean of all runs along each edge of a graph, from its low point to its high one."""

    graph: Graph
    components: Sequence[Derived]
    length: np.ndarray

    def along(self, paths: Paths) -> tuple[list[Derived], np.ndarray]:
        """The sums of differences along the paths, and their lengths."""
        start, end = paths.points[paths.legs], paths.points[paths.legs + 1]
        edges, owner = self.graph.find(start, end), paths.owner[paths.legs]
        sign = np.where(start < end, 1.0, -1.0)
        sums = [each[edges].summed(owner, len(paths), sign) for each in self.components]
        return sums, np.bincount(owner, self.length[edges], len(paths))


def height_closures(runs: Runs, name: str) -> Iterator[Closures]:
    """Forward against back, loops, and lines between benchmarks."""
    if not len(runs):
        return
    yield from runs.discrepancies()
    sections, known = runs.sections(), runs.readings.control[2]
    loops = short_loops(sections.graph)
    yield Closures(f"{name} loop", "height", loops, *sections.along(loops))
    lines = lines_between(sections.graph, np.isfinite(known.value), independent=True)
    (rise,), length = sections.along(lines)
    should = known[lines.points[lines.last]] - known[lines.points[lines.first]]
    yield Closures(f"{name} line", "height", lines, [rise - should], length)


def vector_closures(readings: Readings) -> Iterator[Closures]:
    """Repeats and loops, within each frame, where no transformation comes in."""
    given = readings.observations
    for kind in (Kind.VECTOR_EAST, Kind.VECTOR_X):
        firsts = readings.rows(kind)
        for step in (1, 2):
            firsts = firsts[np.isin(firsts + step, readings.rows(Kind(kind + step)))]
        frames, _ = factorise(given.frame[firsts])
        for frame in np.unique(frames):
            rows = firsts[frames == frame]
            parts = [readings.of(rows + step) for step in range(3)]
            length = np.linalg.norm([part.value for part in parts], axis=0)
            runs = Runs(readings, "vector", given.station[rows], given.target[rows], parts, length)
            yield from runs.discrepancies()
            sections = runs.sections()
            loops = short_loops(sections.graph)
            yield Closures("vector loop", "vector", loops, *sections.along(loops))


def levelled_runs(readings: Readings) -> Runs:
    rows = readings.rows(Kind.HEIGHT_DIFFERENCE)
    return _runs(readings, "height", rows, readings.of(rows), readings.observations.length[rows])


def azimuth_runs(readings: Readings) -> Runs:
    rows = readings.rows(Kind.AZIMUTH)
    return _runs(readings, "angle", rows, readings.of(rows), np.full(len(rows), np.nan))


def horizontal_runs(readings: Readings) -> Runs:
    """Distances, and slope distances s with a zenith angle z of the same sight: s sin z."""
    level, slopes = readings.rows(Kind.DISTANCE), readings.rows(Kind.SLOPE_DISTANCE)
    paired, zenith = _of_same_sight(readings, slopes, Kind.ZENITH)
    slope, sine = readings.of(slopes[paired]), np.sin(zenith.value)
    reduced = slope * sine + zenith * (slope.value * np.cos(zenith.value))
    lengths = Derived.joined([readings.of(level), reduced.valued(slope.value * sine)])
    return _runs(readings, "length", np.append(level, slopes[paired]), lengths, lengths.value)


def bare_slope_discrepancies(readings: Readings) -> Iterator[Closures]:
    """Slope distances without a zenith angle agree only between the same two heights."""
    given, rows = readings.observations, readings.rows(Kind.SLOPE_DISTANCE)
    rows = rows[~_of_same_sight(readings, rows, Kind.ZENITH)[0]]
    heights = np.array([given.instrument_height[rows], given.target_height[rows]])
    heights = np.where(given.station[rows] < given.target[rows], heights, heights[::-1])
    slopes = readings.of(rows)
    yield from _runs(readings, "length", rows, slopes, slopes.value).discrepancies(*heights)


def trigonometric_runs(readings: Readings, horizontal: Sections) -> Runs:
    """Height differences from zenith angles: s cos z, or else d cot z, with the two heights."""
    given, rows = readings.observations, readings.rows(Kind.ZENITH)
    paired, slope = _of_same_sight(readings, rows, Kind.SLOPE_DISTANCE)
    zenith = readings.of(rows[paired])
    cosine, level = np.cos(zenith.value), slope.value * np.sin(zenith.value)
    by_slope = (slope * cosine - zenith * level).valued(slope.value * cosine)

    edges = horizontal.graph.find(given.station[rows], given.target[rows])
    others = ~paired & (edges >= 0) & (np.sin(readings.value[rows]) > 0.01)
    zenith, distance = readings.of(rows[others]), horizontal.components[0][edges[others]]
    cotangent = 1 / np.tan(zenith.value)
    by_level = distance * cotangent - zenith * (distance.value * (1 + cotangent**2))

    rows = np.append(rows[paired], rows[others])
    rise = Derived.joined([by_slope, by_level.valued(distance.value * cotangent)])
    rise = rise.valued(rise.value + given.instrument_height[rows] - given.target_height[rows])
    return _runs(readings, "height", rows, rise, np.append(level, distance.value))


def _runs(
    readings: Readings, quantity: str, rows: np.ndarray, values: Derived, length: np.ndarray
) -> Runs:
    given = readings.observations
    return Runs(readings, quantity, given.station[rows], given.target[rows], [values], length)


def _of_same_sight(readings: Readings, rows: np.ndarray, kind: Kind) -> tuple[np.ndarray, Derived]:
    """Which rows have readings of `kind` between the same points and heights, and their means."""
    given, partners = readings.observations, readings.rows(kind)
    both = np.append(rows, partners)
    columns = (given.station, given.target, given.instrument_height, given.target_height)
    sight, firsts = grouped(*(column[both] for column in columns))
    own, theirs = sight[: len(rows)], sight[len(rows) :]
    paired = np.isin(own, theirs)
    return paired, readings.of(partners).mean(theirs, len(firsts), readings.covariance)[own[paired]]
