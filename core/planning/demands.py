"""The limits that a plan must keep, and how each observation bears on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..solver.cofactors import Cofactors
from .effort import Effort

ROUNDING = 1e-9  # a limit that is met exactly counts as met
NUDGE = 1e-3  # the relative change of the normal matrix by which it is differentiated


@dataclass(frozen=True, eq=False)
class Demands:
    """Each position or height is a block of two unknowns; a height names its own twice."""

    columns: np.ndarray  # blocks x 2
    variance: np.ndarray  # the most that each block may have in any direction
    redundancy: np.ndarray  # the least of each row, if it is kept
    most: int  # repetitions

    @cached_property
    def scale(self) -> np.ndarray:
        """Turns the blocks of Q into matrices whose larger eigenvalue must not exceed 1."""
        twice = self.columns[:, 0] == self.columns[:, 1]
        return np.where(twice, 0.5, 1.0) / self.variance


def larger_eigenvalue(first: np.ndarray, both: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first + second) / 2 + np.hypot((first - second) / 2, both)


class Standing:
    """How some repetitions, whole or not, stand against the demands. Sparse throughout."""

    def __init__(self, effort: Effort, demands: Demands, counts: np.ndarray) -> None:
        self.effort, self.demands, self.counts = effort, demands, counts
        self.weights = effort.weights(counts)
        self.normal = effort.normal(self.weights)
        self.cofactors = effort.cofactors(self.normal)
        columns = demands.columns
        entries = self.cofactors.entries(columns[:, :, None], columns[:, None, :])
        self.blocks = entries * demands.scale[:, None, None]
        self.load = larger_eigenvalue(*self.blocks.reshape(-1, 4).T[[0, 1, 3]])

    @cached_property
    def spread(self) -> np.ndarray:
        """a Q a' of each row."""
        return self.cofactors.row_products(self.effort.design, invariant=True)

    @cached_property
    def shortfall(self) -> np.ndarray:
        """Positive where a row has too little redundancy."""
        least = self.demands.redundancy
        if not least.any():
            return np.full(len(least), -1.0)
        return np.where(least > 0, least - 1 + self.weights * self.spread, -1.0)

    @property
    def precise(self) -> bool:
        return bool(self.load.max() <= 1 + ROUNDING)

    @property
    def met(self) -> bool:
        return self.precise and bool(self.shortfall.max() <= ROUNDING)

    def gains(self, of_blocks: np.ndarray, of_rows: np.ndarray) -> np.ndarray:
        """How fast each row's weight lowers sum tr(of_blocks blocks) + sum of_rows w a Q a'.

        That sum is tr(M Q) for a sparse M, and falls by a Q M Q a'. As Q M Q is the derivative of
        the inverse of N - t M, a second selected inverse gives it for all rows at once.
        """
        effort, columns, design = self.effort, self.demands.columns, self.effort.design
        total = np.sum(of_blocks * self.blocks) + of_rows @ (self.weights * self.spread)
        at = np.repeat(columns, 2, axis=1).ravel(), np.tile(columns, 2).ravel()
        values = (of_blocks * self.demands.scale[:, None, None]).ravel()
        matrix = csr_matrix((values, at), self.normal.shape)
        if of_rows.any():
            matrix = matrix + effort.normal(of_rows * self.weights)
        step = NUDGE / total
        nudged = Cofactors(effort.factor(self.normal + step * matrix))
        gains = (self.spread - nudged.row_products(design)) / step
        datum, solve = self.cofactors.datum, self.cofactors.factor.solve
        if datum is not None:
            # In a free network S' M S stands for M, and differs from it by a few columns.
            pulled = matrix @ datum.motions
            pulled += datum.transform_transposed(pulled)
            gains -= np.sum((design @ solve(datum.conditions)) * (design @ solve(pulled)), axis=1)
        return np.maximum(gains, 0)
