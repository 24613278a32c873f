"""Tests for a bias in up to three numbers at once: a whole vector, or a control point that moved.

With columns C that say how the bias enters the observations, g = C' P v and M = C' P Qvv P C, the
bias is -M^-1 g with cofactors M^-1, and estimating it would lower vtpv by T = g' M^-1 g.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..network.columns import Columns, column
from ..network.kinds import IS_VECTOR, Kind, Role
from ..network.model import NO_POINT, Observations
from ..solver.sparse_products import diagonal_blocks
from .observations import TESTABLE, checked_share
from .significance import Limits

if TYPE_CHECKING:
    from ..adjustment.options import Options
    from ..adjustment.solution import Solution

PLANE, HEIGHT, BOTH = (True, True, False), (False, False, True), (True, True, True)


@dataclass(frozen=True, eq=False)
class JointBiases:
    """Possible biases, each with three columns of C, of which `axes` marks those in use."""

    point: np.ndarray  # the control point; NO_POINT for a vector
    rows: np.ndarray  # count x 3: the observations that it consists of, or -1
    axes: np.ndarray  # count x 3
    columns: sparse.csc_matrix  # C, over the used rows
    weight: np.ndarray  # M: count x 3 x 3
    floor: np.ndarray  # a smaller pivot of M is rounding

    def __len__(self) -> int:
        return len(self.point)

    def gradient(self, weighted_residual: np.ndarray) -> np.ndarray:
        return (self.columns.T @ weighted_residual).reshape(-1, 3)

    def joined(self, other: JointBiases) -> JointBiases:
        return JointBiases(
            np.concatenate([self.point, other.point]),
            np.concatenate([self.rows, other.rows]),
            np.concatenate([self.axes, other.axes]),
            sparse.hstack([self.columns, other.columns], format="csc"),
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.floor, other.floor]),
        )


@dataclass(frozen=True, eq=False)
class JointTests(Columns):
    """One row for each vector, or for the position or the height of each control point."""

    point: np.ndarray = column(np.intp)  # a row of the points; -1 for a vector
    observation: np.ndarray = column(np.intp)  # its first row; -1 for a fixed point
    plane: np.ndarray = column(bool)  # whether it tests the first two components
    size: np.ndarray = column(np.intp)  # how many numbers the network can test
    statistic: np.ndarray = column(float)
    critical: np.ndarray = column(float)
    p_value: np.ndarray = column(float)
    suspect: np.ndarray = column(bool)
    # East, north and height, or X, Y and Z. Of a vector: observed minus what the rest of the
    # network gives. Of a control point: where the network puts it, minus its coordinates.
    bias_x: np.ndarray = column(float)
    bias_y: np.ndarray = column(float)
    bias_z: np.ndarray = column(float)
    mdb: np.ndarray = column(float)  # in the direction in which the test is weakest


def squares(
    weight: np.ndarray, gradient: np.ndarray, floor: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """T and the rank of M for each bias, by Cholesky's elimination with pivoting."""
    every = np.arange(len(floor))
    total, rank = np.zeros(len(floor)), np.zeros(len(floor), dtype=np.intp)
    for _ in range(3):
        axis = np.einsum("kii->ki", weight).argmax(axis=1)
        pivot = weight[every, axis, axis]
        root = np.sqrt(np.where(pivot > floor, pivot, np.inf))
        along, part = weight[every, axis] / root[:, None], gradient[every, axis] / root
        weight = weight - along[:, :, None] * along[:, None, :]
        gradient = gradient - along * part[:, None]
        total, rank = total + part**2, rank + (pivot > floor)
    return total, rank


def joint_tests(solution: Solution, biases: JointBiases, limits: Limits) -> JointTests:
    gradient = biases.gradient(solution.weights.matrix @ solution.residual)
    total, rank = squares(biases.weight, gradient, biases.floor)
    statistic = np.where(rank > 0, total / limits.variance(solution.vtpv), np.nan)
    critical = np.where(rank > 0, limits.of_squares(rank), np.nan)
    whole = rank == biases.axes.sum(axis=1)
    # Unused axes get a weight that neither makes M singular nor is its smallest.
    weight = biases.weight[whole]
    weight = weight + np.einsum("kii,kj->kj", weight, ~biases.axes[whole])[:, :, None] * np.eye(3)
    bias, mdb = np.full((len(biases), 3), np.nan), np.full(len(biases), np.nan)
    bias[whole] = -np.linalg.solve(weight, gradient[whole, :, None])[:, :, 0]
    bias[~biases.axes] = np.nan
    bias[(biases.point != NO_POINT) & (biases.rows.max(axis=1, initial=-1) >= 0)] *= -1
    mdb[whole] = np.sqrt(limits.noncentralities(rank[whole]) / np.linalg.eigvalsh(weight)[:, 0])
    first = np.where(biases.rows >= 0, biases.rows, np.iinfo(np.intp).max).min(axis=1)
    return JointTests(
        point=biases.point,
        observation=np.where(first < len(solution.network.observations), first, -1),
        plane=biases.axes[:, :2].any(axis=1),
        size=rank,
        statistic=statistic,
        critical=critical,
        p_value=limits.p_values(statistic, rank),
        suspect=statistic > critical,
        bias_x=bias[:, 0],
        bias_y=bias[:, 1],
        bias_z=bias[:, 2],
        mdb=mdb,
    )


def limits_of(solution: Solution, options: Options) -> Limits:
    """The limits for the tests of all observations, vectors and control points together."""
    kinds = np.bincount(solution.network.observations.kind[solution.rows], minlength=len(Kind))
    count = np.count_nonzero(checked_share(solution) > TESTABLE)
    count += kinds[[Kind.VECTOR_EAST, Kind.VECTOR_X, Kind.EAST]].sum()
    count += (solution.role_xy == Role.FIXED).sum() + (solution.role_z == Role.FIXED).sum()
    return Limits.of(options, solution.dof, int(count))


def fixed_point_biases(solution: Solution) -> JointBiases:
    """A shift of each observed fixed point: in the plane, in height, and in both together."""
    fixed = np.column_stack([solution.role_xy, solution.role_xy, solution.role_z]) == Role.FIXED
    points = np.unique(solution.fixed_design.indices // 3)
    design = solution.fixed_design[:, (3 * points[:, None] + np.arange(3)).ravel()].tocsc()
    weighted = solution.weights.matrix @ design
    own = _column_blocks(design, weighted)
    weight = own.copy()
    used = np.flatnonzero(fixed[points].any(axis=0))
    if len(points) and solution.unknowns.count:
        chosen = (3 * np.arange(len(points))[:, None] + used).ravel()
        right = solution.design.T @ weighted.tocsc()[:, chosen]
        absorbed = diagonal_blocks(solution.cofactors.factor, right, len(used))
        weight[:, used[:, None], used] -= absorbed

    parts = np.array([PLANE, HEIGHT, BOTH])
    seen = np.einsum("kii->ki", own) > 0
    observed = np.column_stack([seen[:, :2].any(axis=1)] * 2 + [seen[:, 2]])
    block, part = np.nonzero((observed[:, None] | ~parts).all(axis=2))
    axes = parts[part]
    columns = design[:, (3 * block[:, None] + np.arange(3)).ravel()].multiply(axes.reshape(1, -1))
    return JointBiases(
        points[block],
        np.full((len(block), 3), -1),
        axes,
        sparse.csc_matrix(columns),
        weight[block] * axes[:, :, None] * axes[:, None, :],
        TESTABLE * np.einsum("kii,ki->k", own[block], axes),
    )


def _column_blocks(left: sparse.spmatrix, right: sparse.spmatrix) -> np.ndarray:
    """The 3 x 3 diagonal blocks of left' right."""
    left, right = left.tocsc(), right.tocsc()
    blocks = np.zeros((left.shape[1] // 3, 3, 3))
    for i, j in zip(*np.triu_indices(3)) if len(blocks) else ():
        sums = left[:, i::3].multiply(right[:, j::3]).sum(axis=0)
        blocks[:, i, j] = blocks[:, j, i] = np.asarray(sums).ravel()
    return blocks


def observed_biases(solution: Solution) -> JointBiases:
    """A bias of each vector, and of the position and the height of each weighted point."""
    observations, count = solution.network.observations, len(solution.rows)
    rows = component_rows(observations)
    place = np.full(len(observations) + 1, -1)
    place[solution.rows] = np.arange(count)
    rows = rows[(place[rows] >= 0).any(axis=1)]
    places = place[rows]
    axes = places >= 0
    entries = np.ones(axes.sum()), (places[axes], np.flatnonzero(axes))
    columns = sparse.csc_matrix(entries, shape=(count, axes.size))
    own = _column_blocks(columns, solution.weights.matrix @ columns)
    weight = own.copy()
    if len(rows) and solution.unknowns.count:
        weighted = solution.weights.weighted(solution.design)
        for i, j in zip(*np.triu_indices(3)):
            both = np.flatnonzero(axes[:, i] & axes[:, j])
            if i == j:
                weight[both, i, i] = solution.test_weight[places[both, i]]
            elif len(both):
                pair = weighted[places[both, i]], weighted[places[both, j]]
                weight[both, i, j] -= solution.cofactors.row_products(*pair, invariant=True)
                weight[both, j, i] = weight[both, i, j]
    any_row = rows.max(axis=1, initial=-1)
    point = np.where(IS_VECTOR[observations.kind[any_row]], NO_POINT, observations.station[any_row])
    floor = TESTABLE * np.einsum("kii->k", own)
    return JointBiases(point, np.where(axes, rows, -1), axes, columns, weight, floor)


def component_rows(observations: Observations) -> np.ndarray:
    """The rows (count x 3, or -1) of each vector, observed position and observed height."""
    rows = np.flatnonzero(observations.kind >= Kind.VECTOR_EAST)
    kind = observations.kind[rows].astype(np.intp)
    family, axis = np.divmod(kind - Kind.VECTOR_EAST, 3)
    family += kind == Kind.HEIGHT
    ends = observations.station[rows] * (observations.target.max(initial=0) + 2)
    key = np.unique(ends + observations.target[rows], return_inverse=True)[1] * 4 + family
    # A vector measured again has the same key, so components pair off in their order.
    order = np.argsort(key * 3 + axis, kind="stable")
    ordered, repeat = (key * 3 + axis)[order], np.empty(len(rows), dtype=np.intp)
    repeat[order] = np.arange(len(rows)) - np.searchsorted(ordered, ordered)
    _, first, group = np.unique(key * len(rows) + repeat, return_index=True, return_inverse=True)
    members = np.full((len(first), 3), -1)
    members[group, axis] = rows
    return members[np.argsort(first)]
