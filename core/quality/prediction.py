"""What a solution says of observations that took no part in it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix

from ..equations.model import Equations
from ..equations.weights import standard_deviations
from ..solver.sparse_products import diagonal_blocks
from .observations import TESTABLE, misfit
from .search import MOST_RIVALS, RIVAL_MARGIN

if TYPE_CHECKING:
    from ..adjustment.solution import Solution


@dataclass(frozen=True, eq=False)
class Prediction:
    """NaN where the solution does not determine the row."""

    bias: np.ndarray  # observed minus predicted
    sigma: np.ndarray  # of that difference, a priori: sqrt(sigma^2 + a Q a')


def predict(solution: Solution, rows: np.ndarray) -> Prediction:
    observations = solution.network.observations
    bias = -misfit(observations.kind[rows], solution.predicted[rows], observations.value[rows])
    variance = standard_deviations(solution.network, solution.coordinates)[rows] ** 2
    known = np.isfinite(bias)
    if known.any() and solution.unknowns.count:
        design = _design(solution, rows[known])
        variance[known] += diagonal_blocks(solution.cofactors.factor, design.T, 1).ravel()
    return Prediction(bias, np.where(known, np.sqrt(variance), np.nan))


def rival_rows(solution: Solution, row: int, bias: float, sigma: float) -> np.ndarray:
    """The used rows whose w would match this row's if it were put back, the likeliest first."""
    shifts = solution.cofactors.times(_design(solution, np.array([row])).toarray()[0])
    weights = solution.weights.matrix
    response = weights @ (solution.design @ shifts) / sigma
    gradient = weights @ solution.residual + response * bias / sigma
    weight = solution.test_weight + response**2
    score = gradient**2 / np.where(weight > TESTABLE * weights.diagonal(), weight, np.inf)
    close = np.flatnonzero(score >= (bias / sigma) ** 2 * (1 - 1e-4) - RIVAL_MARGIN)
    return solution.rows[close[np.argsort(-score[close], kind="stable")[:MOST_RIVALS]]]


def _design(solution: Solution, rows: np.ndarray) -> csr_matrix:
    equations = Equations(solution.network, rows, solution.unknowns, solution.equations.earth)
    return equations.at(solution.state).design
