"""What field work costs, and what weight it buys."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..adjustment.completion import completed
from ..adjustment.solution import Solution
from ..equations.instruments import variance_parts
from ..network.columns import factorise
from ..network.kinds import IS_VECTOR, Kind
from ..network.model import Observations
from ..solver.cholesky import Factor
from ..solver.cholesky import factorise as cholesky
from ..solver.cofactors import Cofactors
from ..solver.datum import carry, pinned_unknowns
from ..solver.graphs import adjacency
from .preanalysis import Forecast

# A row that is left out keeps this share of a usual weight. So the unknowns and the datum stay
# the same for every plan, and a point that comes loose merely gets a huge ellipse.
TRACE = 1e-7
EVERY_ROW = slice(None)


@dataclass(frozen=True, eq=False)
class Effort:
    """Arrays follow the rows that the pre-analysis used. `counts` are their repetitions."""

    solution: Solution
    design: csr_matrix  # whitened for one reading
    centring: np.ndarray  # the share of one reading's variance that repeating leaves
    given: np.ndarray
    sight: np.ndarray  # shared by rows that are read together: a vector, or a correlated group
    rounds: np.ndarray  # shared by rows that, if kept, have the same repetitions
    setup: np.ndarray
    setup_cost: float = 0.0
    usual: float = 1.0  # repetitions

    @classmethod
    def of(cls, forecast: Forecast, setup_cost: float = 0.0) -> Effort:
        solution = forecast.result.solution
        rows, earth, at = solution.rows, solution.equations.earth, solution.state.coordinates
        reading, centring = variance_parts(
            completed(forecast.result.network), earth.to_local(at) if earth else at
        )
        table = solution.network.observations.take(rows)
        sight, sets = _sights(solution, table), table.direction_set
        given = np.isin(sight, sight[forecast.given[rows]])
        alone = (np.bincount(sight)[sight] == 1) & (sets >= 0)
        return cls(
            solution=solution,
            design=solution.weights.whitener @ solution.design,
            centring=centring[rows] / (reading + centring)[rows],
            given=given,
            sight=sight,
            rounds=_numbered(np.where(alone, -1 - sets, sight)),
            setup=setup_numbers(table),
            setup_cost=setup_cost,
        )

    def weights(self, counts: np.ndarray, rows: np.ndarray | slice = EVERY_ROW) -> np.ndarray:
        """In units of the weight of one reading."""
        centring = self.centring[rows]
        return np.maximum(counts / (1 + centring * (counts - 1) + 1e-300), self._least[rows])

    def slopes(self, counts: np.ndarray) -> np.ndarray:
        """The derivative of the weight by the repetitions."""
        return (1 - self.centring) / (1 + self.centring * (counts - 1) + 1e-100) ** 2

    def everything(self, repetitions: float) -> np.ndarray:
        return np.where(self.given, 1, repetitions)

    def readings(self, counts: np.ndarray) -> int:
        return int(counts[~self.given].sum())

    def setups(self, counts: np.ndarray) -> int:
        return len(np.unique(self.setup[~self.given & (counts > 0)]))

    def cost(self, counts: np.ndarray) -> float:
        return self.readings(counts) + self.setup_cost * self.setups(counts)

    def normal(self, weights: np.ndarray) -> csr_matrix:
        design = self.design
        data = design.data * np.repeat(weights, np.diff(design.indptr))
        return self._transposed @ csr_matrix((data, design.indices, design.indptr), design.shape)

    def factor(self, normal: csr_matrix) -> Factor:
        system = self.solution.system
        return cholesky(system.structure, normal, pinned_unknowns(system.datum.parts))

    def cofactors(self, normal: csr_matrix) -> Cofactors:
        factor = self.factor(normal)
        return Cofactors(factor, carry(factor, self.solution.system.datum.parts))

    @cached_property
    def _transposed(self) -> csr_matrix:
        return self.design.T.tocsr()

    @cached_property
    def _least(self) -> np.ndarray:
        # Of a very precise row, such as a held azimuth, even a trace would be too much.
        of_points = self.design[:, : self.solution.unknowns.coordinate_count]
        strength = np.asarray(of_points.multiply(of_points).sum(axis=1)).ravel()
        ordinary = 10 * np.median(strength[strength > 0])
        trace = TRACE * ordinary / np.maximum(strength, ordinary)
        return trace * self.usual / (1 + self.centring * (self.usual - 1))


def mean_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row, the mean of its group."""
    return np.bincount(groups, values)[groups] / np.bincount(groups)[groups]


def setup_numbers(table: Observations) -> np.ndarray:
    """Each set of directions is a setup. Other rows join that of their name, or else the first at
    their station; a station without directions is one setup."""
    codes, names = factorise(table.setup)
    keys = table.station * (len(names) + 1) + codes
    directions = np.flatnonzero(table.kind == Kind.DIRECTION)[::-1]
    first = np.full(table.station.max(initial=0) + 1, len(names))
    first[table.station[directions]] = codes[directions]
    named = np.isin(keys, keys[directions])
    return _numbered(np.where(named, keys, keys - codes + first[table.station]))


def _sights(solution: Solution, table: Observations) -> np.ndarray:
    kind, sets = table.kind, table.direction_set
    follows = IS_VECTOR[kind[:-1]] & IS_VECTOR[kind[1:]] & (np.diff(kind) == 1)
    follows &= (np.diff(table.station) == 0) & (np.diff(table.target) == 0)
    links = [(np.flatnonzero(follows), np.flatnonzero(follows) + 1)]
    links += [(g.places[:, :-1].ravel(), g.places[:, 1:].ravel()) for g in solution.weights.groups]
    # One correlated direction ties its whole set.
    tied = np.flatnonzero((sets >= 0) & np.isin(sets, sets[solution.weights.correlated]))
    _, first, among = np.unique(sets[tied], return_index=True, return_inverse=True)
    links.append((tied, tied[first][among]))
    one, other = (np.concatenate(ends) for ends in zip(*links))
    graph = adjacency(one[one != other], other[one != other], len(table))
    return connected_components(graph, directed=False)[1]


def _numbered(keys: np.ndarray) -> np.ndarray:
    return np.unique(keys, return_inverse=True)[1]
