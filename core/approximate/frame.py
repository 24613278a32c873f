"""Positions in one frame of coordinates, and what they say of the points around them."""

from __future__ import annotations

from cmath import phase
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from math import pi

import numpy as np

from .figures import Figure
from .loci import Loci, Tie, central
from .sights import BEST_RATIO, NORTH, NOWHERE, USUAL_LENGTH_SIGMA, Sights

WITNESSES = 5  # rays that orient a bundle
CONTROL_TIES = 3

Witness = tuple[float, int, int, float]  # a ray's length, its two ends and its angle


class Table:
    """Rows sorted by a key, for reading one key at a time."""

    def __init__(self, count: int, key: np.ndarray, *columns: np.ndarray) -> None:
        order = np.argsort(key, kind="stable")
        self._starts = np.searchsorted(key[order], np.arange(count + 1)).tolist()
        self._columns = [each[order] for each in columns]
        self._read: dict[int, list[tuple]] = {}

    def __getitem__(self, key: int) -> list[tuple]:
        if key not in self._read:
            rows = slice(self._starts[key], self._starts[key + 1])
            self._read[key] = list(zip(*(each[rows].tolist() for each in self._columns)))
        return self._read[key]


class Links:
    """The sights at each point, tabled when first needed. They must have no repeats."""

    def __init__(self, sights: Sights) -> None:
        self.sights = sights
        self.wanted = sights.points()
        self.count = int(self.wanted.sum())

    @cached_property
    def rays(self) -> Table:
        """By point: the other end, the bundle, the angle towards the other end, the sigma."""
        rays = self.sights.rays
        return Table(
            self.sights.count,
            np.append(rays.first, rays.second),
            np.append(rays.second, rays.first),
            np.tile(rays.bundle, 2),
            np.append(rays.angle, rays.angle + pi),
            np.tile(rays.sigma, 2),
        )

    @cached_property
    def lengths(self) -> Table:
        """By point: the other end, the length, the sigma."""
        lengths = self.sights.lengths
        return Table(
            self.sights.count,
            np.append(lengths.first, lengths.second),
            np.append(lengths.second, lengths.first),
            np.tile(lengths.length, 2),
            np.tile(lengths.sigma, 2),
        )

    @cached_property
    def bundles(self) -> Table:
        """By bundle: the ends of each ray."""
        rays = self.sights.rays
        return Table(self.sights.bundles, rays.bundle, rays.first, rays.second)

    def neighbours(self, point: int) -> list[int]:
        return [link[0] for link in self.rays[point] + self.lengths[point]]

    @cached_property
    def _lines(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.sparse import csr_matrix

        first, second = self.sights.ends()
        ends = np.minimum(first, second), np.maximum(first, second)
        graph = csr_matrix((np.ones(len(first)), ends), shape=(self.sights.count,) * 2)
        return graph.indptr, graph.indices

    def lines_among(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the lines between some points, as indices into `points`."""
        starts, others = self._lines
        sizes = starts[points + 1] - starts[points]
        first = np.repeat(np.arange(len(points)), sizes)
        offset = np.repeat(starts[points] - np.cumsum(sizes) + sizes, sizes)
        other = others[np.arange(len(first)) + offset]
        order = np.argsort(points)
        second = order[np.minimum(np.searchsorted(points[order], other), len(points) - 1)]
        inside = points[second] == other
        return first[inside], second[inside]


@dataclass(eq=False)
class Frame:
    """The frame of the control points, or a local one. A local frame that began without a length
    is not `scaled` and ignores lengths. One that began without an angle is not `handed`."""

    links: Links
    position: dict[int, complex] = field(default_factory=dict)
    oriented: bool = False  # north is north
    scaled: bool = True
    handed: bool = True
    # A local frame knows the lengths between points that the main frame has placed.
    control: dict[int, complex] = field(default_factory=dict)
    control_placed: list[int] = field(default_factory=list)
    witnesses: dict[int, list[Witness]] = field(default_factory=dict)
    # For each point of a figure that can swing: the point it swings about, and the radius.
    pivots: dict[int, dict[int, float]] = field(default_factory=dict)
    _replaced: list[tuple[int, list[Witness]]] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        return len(self.position) >= self.links.count

    def array(self) -> np.ndarray:
        position = np.full(self.links.sights.count, NOWHERE)
        position[list(self.position)] = list(self.position.values())
        return position

    def figure(self) -> Figure:
        points, position = np.array(list(self.position)), np.array(list(self.position.values()))
        rotations = {bundle: self.rotation(bundle) or 0.0 for bundle in self.witnesses}
        return Figure(points, position, rotations, self.scaled, self.handed)

    def rotation(self, bundle: int) -> float | None:
        if self.oriented and bundle == NORTH:
            return 0.0
        witnesses = self.witnesses.get(bundle)
        if not witnesses:
            return None
        position = self.position
        turns = [
            phase(position[end] - position[start]) - angle for _, start, end, angle in witnesses
        ]
        return turns[central(turns)]

    def notice(self, point: int) -> list[int]:
        """Orient bundles on a point just placed. Returns the points that gain a locus by it."""
        position = self.position
        gaining = self.links.neighbours(point)
        if point in self.control:
            self.control_placed.append(point)
        for other, bundle, angle, _ in self.links.rays[point] if self.handed else ():
            if other not in position or (self.oriented and bundle == NORTH):
                continue
            reach = abs(position[other] - position[point])
            known = self.witnesses.get(bundle, [])
            if not reach or (len(known) == WITNESSES and reach < 2 * known[-1][0]):
                continue
            if not known:
                gaining += [end for ends in self.links.bundles[bundle] for end in ends]
            if all(each[1:3] != (other, point) for each in known):
                longest = sorted([*known, (reach, point, other, angle)], reverse=True)
                self.witnesses[bundle] = longest[:WITNESSES]
                self._replaced.append((bundle, known))
        return [other for other in gaining if other not in position]

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """Afterwards, forget the points that were placed within."""
        points, control = len(self.position), len(self.control_placed)
        self._replaced.clear()
        yield
        while len(self.position) > points:
            self.position.popitem()
        del self.control_placed[control:]
        for bundle, known in reversed(self._replaced):
            if known:
                self.witnesses[bundle] = known
            else:
                del self.witnesses[bundle]

    def spare(self, point: int) -> int:
        ties = len(self.loci(point))
        if ties == 2 and all(other in self.position for other in self.links.neighbours(point)):
            return 0 if self.links.rays[point] else -1  # a dead end only doubles the search
        return ties - 2

    def loci(self, point: int) -> Loci:
        position = self.position
        loci = Loci()
        if self.scaled:
            loci.circles = [
                (position[other], length, sigma)
                for other, length, sigma in self.links.lengths[point]
                if other in position
            ]
            if point in self.control or point in self.pivots:
                loci.circles += self._derived_circles(point)
        bundles: dict[int, list[Tie]] = {}
        for other, bundle, angle, sigma in self.links.rays[point] if self.handed else ():
            if other in position:
                bundles.setdefault(bundle, []).append((position[other], angle, sigma))
        for bundle, ties in bundles.items():
            rotation = self.rotation(bundle)
            if rotation is not None:
                loci.lines += [(end, angle + rotation, sigma) for end, angle, sigma in ties]
            elif len(ties) > 1:
                loci.fans.append(ties)
        return loci

    def _derived_circles(self, point: int) -> list[Tie]:
        radii = dict(self.pivots.get(point, {}))
        for other in self.control_placed[:CONTROL_TIES] if point in self.control else ():
            radii[other] = abs(self.control[other] - self.control[point])
        measured = {link[0] for link in self.links.lengths[point]}
        return [
            (self.position[other], radius, USUAL_LENGTH_SIGMA + 5 * BEST_RATIO * radius)
            for other, radius in radii.items()
            if radius and other not in measured
        ]
