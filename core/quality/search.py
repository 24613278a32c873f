"""The search for the few biases that best explain the residuals of one solution.

Estimating a bias with columns C takes U U' from P Qvv P, where U = P Qvv P C (C' P Qvv P C)^-1/2.
So each step costs one solve, and leaves the exact tests of the network without that blunder.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..network.kinds import IS_ANGULAR, NEEDS_PLANE, Kind, kind_mask
from ..network.model import NO_POINT, Network
from ..progress import SILENT, Progress
from .joint_tests import JointBiases, squares
from .observations import TESTABLE
from .scatter import excess_scatter
from .significance import Limits

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

# A bias in two or three numbers always fits better than one in a single number. It is preferred
# only if it gains more than chance would once in a thousand times: chi-square with 1 and 2 dof.
HANDICAP = np.array([np.inf, 0.0, 10.83, 13.82])
# A fixed point must also explain this much more, which covers what linearisation leaves.
FIXED_POINT_SHARE = 0.99
RIVAL_MARGIN = 2 * math.log(20)  # a rival is at least a twentieth as likely
MOST_RIVALS = 200
MOST_AT_ONCE = 200
NUMBERS_HELD = 30_000_000  # each finding keeps one for every observation
HARMLESS_DISTORTION = 3.0  # in w


@dataclass(frozen=True)
class Subject:
    """What may be wrong: observations that stand or fall together, or a fixed point."""

    rows: tuple[int, ...] = ()
    point: int = NO_POINT  # a fixed or weighted point
    axes: tuple[int, ...] = ()  # of that point

    @property
    def fixed(self) -> bool:
        return not self.rows

    def describe(self, network: Network) -> str:
        if self.point != NO_POINT:
            part = {(2,): "height of ", (0, 1): "position of "}.get(self.axes, "")
            role = "fixed" if self.fixed else "weighted"
            return f"{part}{role} point {network.points.id[self.point]}"
        if len(self.rows) == 1:
            return network.describe(self.rows[0])
        ids, observations, row = network.points.id, network.observations, self.rows[0]
        return f"vector {ids[observations.station[row]]} to {ids[observations.target[row]]}"


@dataclass(frozen=True)
class Finding:
    subject: Subject
    statistic: float  # T, which is w squared for one number
    excess: float  # T over its limit
    # For each row: observed minus true. For each axis of a fixed point: true minus given.
    bias: tuple[float, ...]
    sigma: tuple[float, ...]
    determined: bool  # whether the network sees every component of the bias
    rivals: tuple[Subject, ...]  # would explain the same misfit about as well
    kinds: frozenset[int]  # of the observations that it enters
    scatter: float  # by which the sigmas of those kinds are too small even without it


def search(
    solution: Solution, joint: JointBiases, limits: Limits, most: int, progress: Progress = SILENT
) -> list[Finding]:
    """Take away the likeliest bias until none is significant, or `most` are found.

    The search also ends where a gross blunder has left the linearisation too poor to go on.
    """
    state = _State(solution, joint, limits, most)
    found: list[Finding] = []
    distortion = 0.0
    while len(found) < most and (best := state.best()) is not None:
        if math.sqrt(state.total[best]) < distortion:
            break
        progress(len(found) / (len(found) + 20), "Searching for blunders")
        found.append(state.remove(best))
        distortion = max(distortion, state.distortion(found[-1]))
    # What a gross blunder leaves through the linearisation is no scatter of the observations.
    return found if distortion > HARMLESS_DISTORTION else _outstanding(found)


def most_at_once(solution: Solution) -> int:
    """As many findings as the memory allows, and as leave enough to judge the scatter by."""
    return max(min(MOST_AT_ONCE, NUMBERS_HELD // len(solution.rows), solution.dof // 2), 10)


def _outstanding(found: list[Finding]) -> list[Finding]:
    """Where sigmas are too small, the search peels off the tails of sound observations.

    So, as in Rosner's test, the findings of each kind count only up to the last that stands out
    from what remains after it. Earlier ones may be masked by the blunders that follow them.
    """
    kept, confirmed = [], set()
    for finding in reversed(found):
        if finding.excess >= finding.scatter**2:
            confirmed.add(finding.kinds)
        if finding.kinds in confirmed:
            kept.append(finding)
    return kept[::-1]


class _State:
    """The tests as they stand. Candidates are the used rows, then the joint biases."""

    def __init__(self, solution: Solution, joint: JointBiases, limits: Limits, most: int) -> None:
        self._solution, self._joint, self._limits = solution, joint, limits
        self._count = len(solution.rows)
        self._kind = solution.network.observations.kind[solution.rows]
        self._gradient = solution.weights.matrix @ solution.residual
        self._weight, self._joint_weight = solution.test_weight.copy(), joint.weight.copy()
        self._own_weight = solution.weights.matrix.diagonal()
        self._vtpv, self._dof = solution.vtpv, solution.dof
        self._removed = np.empty((3 * most, self._count))  # U', filled row by row
        self._members = np.where(joint.rows >= 0, np.searchsorted(solution.rows, joint.rows), -1)
        self._fixed = self._members.max(axis=1, initial=-1) < 0
        self._judge()

    def best(self) -> int | None:
        if not (self._excess > 1).any():
            return None
        ranking = np.where(self._excess > 1, self._score, -np.inf)
        of_joint = ranking[self._count :]
        of_joint[self._fixed] *= FIXED_POINT_SHARE
        of_joint -= 1e-3 * self._joint.axes.sum(axis=1)
        return int(ranking.argmax())

    def remove(self, candidate: int) -> Finding:
        subject, score, variance = self._subject(candidate), self._score, self._variance
        statistic, excess = self.total[candidate], self._excess[candidate]
        bias, sigma, determined = self._estimate(candidate)
        self._judge()
        close = score >= score[candidate] * (1 - 1e-4) - RIVAL_MARGIN * variance
        explained = np.flatnonzero(close & (score > 0) & (self._score < score / 2))
        explained = explained[np.argsort(-score[explained], kind="stable")[:MOST_RIVALS]]
        rivals = tuple(
            rival
            for rival in map(self._subject, explained.tolist())
            if rival != subject and not (rival.fixed and rival.point == subject.point)
        )
        kinds = frozenset(self._kind[self._columns(candidate)[0].indices].tolist())
        return Finding(
            subject,
            float(statistic),
            float(excess),
            tuple(bias.tolist()),
            tuple(sigma.tolist()),
            determined,
            rivals,
            kinds,
            self._scatter(kinds),
        )

    def distortion(self, finding: Finding) -> float:
        """About the largest w that the blunder leaves behind because the equations are curved."""
        solution = self._solution
        observations, rows = solution.network.observations, list(finding.subject.rows)
        share = float(np.linalg.norm(finding.bias))
        if not rows or not IS_ANGULAR[observations.kind[rows[0]]]:
            ends = [finding.subject.point]
            ends += [*observations.station[rows], *observations.target[rows]]
            share /= self._shortest_sight([end for end in ends if end != NO_POINT])
        return min(3 * share, 0.5) * math.sqrt(finding.statistic)

    def _shortest_sight(self, points: list[int]) -> float:
        solution = self._solution
        observations, near = (
            solution.network.observations,
            np.zeros(len(solution.role_xy) + 1, bool),
        )
        near[points] = True
        rows = np.flatnonzero(near[observations.station] | near[observations.target])
        rows = rows[NEEDS_PLANE[observations.kind[rows]] & (observations.target[rows] != NO_POINT)]
        ends = solution.coordinates[observations.station[rows], :2]
        lengths = np.hypot(*(ends - solution.coordinates[observations.target[rows], :2]).T)
        return float(lengths[lengths > 0].min(initial=np.inf))

    def _judge(self) -> None:
        limits = self._limits.with_dof(self._dof)
        self._variance = limits.variance(self._vtpv)
        testable = self._weight > TESTABLE * self._own_weight
        single = self._gradient**2 / np.where(testable, self._weight, np.inf)
        joint = self._joint
        total, rank = squares(self._joint_weight, joint.gradient(self._gradient), joint.floor)
        # A vector is as suspect as its worst component, and is not taken apart.
        component = np.append(single, 0.0)[self._members].max(axis=1, initial=0)
        self._single = np.where(testable, single, np.nan)
        single[self._members[self._members >= 0]] = 0
        limit = limits.of_square(1)
        self.total = np.append(single, total)
        self._score = np.append(
            single, np.maximum(total - HANDICAP[rank] * self._variance, component)
        )
        joint_excess = np.maximum(total / limits.of_squares(rank), component / limit)
        self._excess = np.append(single / limit, joint_excess) / self._variance

    def _estimate(self, candidate: int) -> tuple[np.ndarray, np.ndarray, bool]:
        """Take the bias out of every test. Returns it, its sigma, and whether it is determined."""
        solution, (columns, floor) = self._solution, self._columns(candidate)
        weighted = (solution.weights.matrix @ columns).toarray()
        shifts = solution.cofactors.times(solution.design.T @ weighted)
        response = weighted - solution.weights.matrix @ (solution.design @ shifts)
        done, touched = solution.dof - self._dof, np.unique(columns.indices)
        earlier = self._removed[:done]
        response -= earlier.T @ (earlier[:, touched] @ columns[touched].toarray())
        sizes, axes = np.linalg.eigh(columns.T @ response)
        seen = sizes > min(floor, sizes[-1] / 2)
        root = axes[:, seen] / np.sqrt(sizes[seen])
        parts = root.T @ (columns.T @ self._gradient)
        self._removed[done : done + len(parts)] = (response @ root).T
        for direction, part in zip(self._removed[done:], parts):
            self._gradient = self._gradient - direction * part
            self._weight -= direction**2
            along = self._joint.gradient(direction)
            self._joint_weight -= along[:, :, None] * along[:, None, :]
        self._vtpv, self._dof = self._vtpv - parts @ parts, self._dof - len(parts)
        return -root @ parts, np.linalg.norm(root, axis=1), bool(seen.all())

    def _columns(self, candidate: int) -> tuple[sparse.csc_matrix, float]:
        if candidate < self._count:
            return sparse.csc_matrix(([1.0], [candidate], [0, 1]), shape=(self._count, 1)), 0.0
        joint, index = self._joint, candidate - self._count
        return joint.columns[:, 3 * index + np.flatnonzero(joint.axes[index])], joint.floor[index]

    def _subject(self, candidate: int) -> Subject:
        if candidate < self._count:
            return Subject((int(self._solution.rows[candidate]),))
        joint, index = self._joint, candidate - self._count
        rows, point = joint.rows[index], int(joint.point[index])
        axes = tuple(np.flatnonzero(joint.axes[index]).tolist()) if point != NO_POINT else ()
        return Subject(tuple(rows[rows >= 0].tolist()), point, axes)

    def _scatter(self, kinds: frozenset[int]) -> float:
        rows = np.flatnonzero(kind_mask(map(Kind, kinds))[self._kind])
        w = np.sqrt(self._single[rows] / self._variance)
        return excess_scatter(w, self._weight[rows] / self._own_weight[rows])
