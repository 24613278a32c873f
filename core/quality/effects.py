"""External reliability: how far a bias of one MDB, which the tests may miss, moves a point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..network.columns import Columns, column
from ..network.model import NO_POINT
from .precision import blocks, joined_cofactors

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

PROBES = 8
# Where some point is this much weaker than the usual effect at an observation's own points, the
# network has long levers, and the largest effects lie far from their causes.
LEVERAGE = 10.0


@dataclass(frozen=True, eq=False)
class Effects(Columns):
    """For each row of the observations: the largest shift of a point, in space, and that point."""

    shift: np.ndarray = column(float)
    point: np.ndarray = column(np.intp)


def effects(solution: Solution, mdb: np.ndarray, exact: bool) -> Effects:
    """A bias b in row i moves the unknowns by Q A' P e_i b.

    The exact answer looks at every point, at the cost of a solve for each coordinate. Otherwise
    it is a lower bound, from the observation's own points, which the selected inverse allows, and
    from a few of the weakest.
    """
    count = len(solution.network.observations)
    shift, point = np.full(count, np.nan), np.full(count, NO_POINT)
    shift[solution.rows] = 0
    if (solution.unknowns.coordinates >= 0).any():
        weighted = (solution.weights.matrix @ solution.design).tocsr()
        search = _over_all_points if exact else _over_likely_points
        squares, point[solution.rows] = search(solution, weighted)
        shift[solution.rows] = np.sqrt(squares)
    shift *= mdb
    return Effects(shift, np.where(shift > 1e-12, point, NO_POINT))


def _over_all_points(
    solution: Solution, weighted: sparse.csr_matrix
) -> tuple[np.ndarray, np.ndarray]:
    """Goes through Q by the columns of points, which are fewer than the observations."""
    columns, count = solution.unknowns.coordinates, weighted.shape[0]
    largest, where = np.zeros(count), np.full(count, NO_POINT)
    for points in blocks(np.flatnonzero((columns >= 0).any(axis=1)), max(weighted.shape)):
        squares = np.zeros((count, len(points)))
        for axis in columns[points].T:
            known = np.flatnonzero(axis >= 0)
            if len(known):
                units = np.zeros((weighted.shape[1], len(points)))
                units[axis[known], known] = 1
                squares += (weighted @ solution.cofactors.times(units)) ** 2
        best = squares.argmax(axis=1)
        _keep_larger(largest, where, squares[np.arange(count), best], points[best])
    return largest, where


def _over_likely_points(
    solution: Solution, weighted: sparse.csr_matrix
) -> tuple[np.ndarray, np.ndarray]:
    """Each probe is the point that is weakest once the earlier probes are held."""
    largest, where = _over_own_points(solution, weighted)
    columns = solution.unknowns.coordinates
    owner, unknown = np.nonzero(columns >= 0)[0], columns[columns >= 0]
    variance = joined_cofactors(solution, unknown, unknown)
    usual = np.median(largest / solution.weights.matrix.diagonal())
    if variance.max() < LEVERAGE**2 * usual:
        return largest, where
    held = np.empty((0, len(unknown)))
    for _ in range(PROBES):
        pivot = variance.argmax()
        if variance[pivot] <= max(usual, 1e-14):
            break
        own = np.flatnonzero(owner == owner[pivot])
        units = np.zeros((weighted.shape[1], len(own)))
        units[unknown[own], np.arange(len(own))] = 1
        cofactors = solution.cofactors.times(units)
        squares = ((weighted @ cofactors) ** 2).sum(axis=1)
        _keep_larger(largest, where, squares, np.full(len(where), owner[pivot]))
        column = cofactors[unknown, pivot - own[0]] - held[:, pivot] @ held
        held = np.vstack([held, column / np.sqrt(variance[pivot])])
        variance = variance - held[-1] ** 2
    return largest, where


def _over_own_points(
    solution: Solution, weighted: sparse.csr_matrix
) -> tuple[np.ndarray, np.ndarray]:
    observations, count = solution.network.observations, weighted.shape[0]
    columns = np.vstack([solution.unknowns.coordinates, [-1, -1, -1]])
    largest, where = np.zeros(count), np.full(count, NO_POINT)
    for ends in (observations.station, observations.target, observations.backsight):
        points, squares = ends[solution.rows], np.zeros(count)
        for axis in columns[points].T:
            known = axis >= 0
            if known.any():
                entries = (np.ones(known.sum()), axis[known], np.r_[0, np.cumsum(known)])
                units = sparse.csr_matrix(entries, shape=weighted.shape)
                squares += solution.cofactors.row_products(units, weighted) ** 2
        _keep_larger(largest, where, squares, points)
    return largest, where


def _keep_larger(
    largest: np.ndarray, where: np.ndarray, squares: np.ndarray, points: np.ndarray
) -> None:
    larger = squares > largest
    largest[larger], where[larger] = squares[larger], points[larger]
