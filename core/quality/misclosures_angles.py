"""The angle between any two sights of a station, from directions, angles and azimuths."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ..network.kinds import Kind
from ..solver.graphs import ranges
from .loops import Graph, look_up
from .misclosures_propagation import Derived, grouped
from .misclosures_readings import Readings


class Angles:
    """A ray is a station with a target, and a set is readings of rays that share a zero.

    An angle is a set of two in which the backsight reads zero. So is an azimuth, whose backsight
    is the imaginary point `north`.
    """

    def __init__(self, readings: Readings) -> None:
        self.readings, given = readings, readings.observations
        self.north = readings.point_count
        directions, pairs = readings.rows(Kind.DIRECTION), readings.rows(Kind.ANGLE, Kind.AZIMUTH)
        zero = np.where(given.kind[pairs] == Kind.ANGLE, given.backsight[pairs], self.north)
        rows = np.concatenate([directions, pairs, pairs])
        targets = np.concatenate([given.target[directions], given.target[pairs], zero])
        own_sets = len(given) + pairs
        sets = np.concatenate([given.direction_set[directions], own_sets, own_sets])
        sets = np.unique(sets, return_inverse=True)[1]

        self.keys, rays = np.unique(self._key(given.station[rows], targets), return_inverse=True)
        self.station, self.target = np.divmod(self.keys, self.north + 1)
        self.set_count = int(sets.max(initial=-1)) + 1
        entries, firsts = grouped(rays, sets)
        self.entry_ray, self.entry_set = rays[firsts], sets[firsts]
        read = len(directions) + len(pairs)
        self.entries = readings.of(rows[:read]).mean(
            entries[:read], len(firsts), readings.covariance, angular=True
        )

    def _key(self, station: np.ndarray, target: np.ndarray) -> np.ndarray:
        return station.astype(np.int64) * (self.north + 1) + target

    def ray(self, station: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The number of each ray, or -1."""
        return look_up(self.keys, self._key(station, target))

    def fan(self, station: np.ndarray, target: np.ndarray) -> np.ndarray:
        """A number shared by the rays between which an angle is known; -1 for no ray."""
        return np.append(self._fans[: len(self.keys)], -1)[self.ray(station, target)]

    def between(self, station: np.ndarray, back: np.ndarray, fore: np.ndarray) -> Derived:
        """Clockwise angles between rays of one fan: the mean of the sets that hold both rays, or
        else the sum along a chain of sets."""
        back, fore = self.ray(station, back), self.ray(station, fore)
        asked, back_entry, fore_entry = self._common_sets(back, fore)
        each = self.entries[fore_entry] - self.entries[back_entry]
        angles = each.mean(asked, len(back), self.readings.covariance, angular=True)
        lacking = np.flatnonzero(np.bincount(asked, minlength=len(back)) == 0)
        if len(lacking):
            asked, entries, signs = self._chains(back[lacking], fore[lacking])
            angles += self.entries[entries].summed(lacking[asked], len(back), signs)
        return angles.valued(angles.value % (2 * np.pi))

    def _common_sets(self, back: np.ndarray, fore: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each set that holds a pair of rays: the pair, and its two entries."""
        sizes = np.bincount(self.entry_ray, minlength=len(self.keys))
        # One backsight may serve thousands of angles, so start from the rarer ray.
        swap = sizes[back] > sizes[fore]
        rare, common = np.where(swap, fore, back), np.where(swap, back, fore)
        asked = np.repeat(np.arange(len(back)), sizes[rare])
        own = ranges((np.cumsum(sizes) - sizes)[rare], sizes[rare])
        other = self._graph.find(common[asked], len(self.keys) + self.entry_set[own])
        asked, own, other = asked[other >= 0], own[other >= 0], other[other >= 0]
        return asked, np.where(swap[asked], other, own), np.where(swap[asked], own, other)

    def _chains(self, back: np.ndarray, fore: np.ndarray) -> tuple[np.ndarray, ...]:
        """Walk both rays up a tree until they meet: the pair, entry and sign of each step."""
        depth, parent, _ = self._graph.forest(np.unique(self._fans, return_index=True)[1])
        nodes = np.arange(self._graph.size)
        entry = self._graph.find(nodes, np.maximum(parent, 0))
        sense = np.where(nodes < len(self.keys), 1.0, -1.0)
        asked, steps = np.arange(len(back)), []
        while len(asked):
            ahead = depth[fore] >= depth[back]
            node = np.where(ahead, fore, back)
            steps.append((asked, entry[node], np.where(ahead, sense[node], -sense[node])))
            back, fore = np.where(ahead, back, parent[node]), np.where(ahead, parent[node], fore)
            apart = back != fore
            asked, back, fore = asked[apart], back[apart], fore[apart]
        return tuple(np.concatenate(column) for column in zip(*steps))

    @cached_property
    def _graph(self) -> Graph:
        """Rays and then sets are its points, and the entries its edges."""
        rays = len(self.keys)
        steps = np.ones(len(self.entry_ray))
        return Graph(rays + self.set_count, self.entry_ray, rays + self.entry_set, steps)

    @cached_property
    def _fans(self) -> np.ndarray:
        if not len(self.keys):
            return np.zeros(0, dtype=np.intp)
        return csgraph.connected_components(self._graph.matrix, directed=False)[1]
