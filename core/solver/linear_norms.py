"""The solutions of A x = l that minimise the sum, or the largest, of the absolute residuals.

Both are linear programmes, solved by HiGHS in their dual form, which has one constraint for each
unknown instead of two for each equation. Divide each row by its sigma first to weigh it.
Neither solution need be unique. The one returned is a vertex, and a singular A is allowed.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from scipy import sparse

from ..errors import AdjustmentError

# HiGHS works to 1e-7 of its input. Where the residuals are much smaller than the right-hand side,
# they become the right-hand side of another pass.
SHRINKAGE_WORTH_A_PASS = 1e-2
MOST_PASSES = 3


def least_absolute(design: Any, observed: np.ndarray) -> np.ndarray:
    """The x that minimises sum |A x - l| (Edgeworth). A is dense or sparse.

    >>> float(least_absolute(np.ones((3, 1)), np.array([1.0, 2.0, 9.0]))[0].round(9))
    2.0
    """
    return _solve(design, observed, _least_absolute_pass, _typical_size)


def minimax(design: Any, observed: np.ndarray) -> np.ndarray:
    """The x that minimises max |A x - l| (Laplace). A is dense or sparse.

    >>> float(minimax(np.ones((3, 1)), np.array([1.0, 2.0, 9.0]))[0].round(9))
    5.0
    """
    return _solve(design, observed, _minimax_pass, _largest_size)


def bounded_step(design: np.ndarray, observed: np.ndarray, reach: float, largest: bool) -> Any:
    """Either solution with no unknown beyond `reach`, for a trust region. Scale A and l first."""
    return (_minimax_pass if largest else _least_absolute_pass)(
        sparse.csr_matrix(design.T), observed, reach
    )


def _solve(
    design: Any,
    observed: np.ndarray,
    one_pass: Callable[[Any, np.ndarray], np.ndarray],
    size_of: Callable[[np.ndarray], float],
) -> np.ndarray:
    matrix = sparse.csc_matrix(design, dtype=float)
    remainder = np.asarray(observed, dtype=float)
    if not (np.isfinite(matrix.data).all() and np.isfinite(remainder).all()):
        raise AdjustmentError("The equations hold a value that is not finite. Check the input.")
    solution = np.zeros(matrix.shape[1])
    if 0 in matrix.shape:
        return solution
    column_sizes = abs(matrix).max(axis=0).toarray().ravel()
    column_sizes[column_sizes == 0] = 1.0
    matrix = matrix @ sparse.diags(1 / column_sizes)
    size = size_of(remainder)
    for _ in range(MOST_PASSES):
        if size == 0:
            break
        step = one_pass(matrix.T, remainder / size) * size
        solution += step
        remainder = remainder - matrix @ step
        before, size = size, size_of(remainder)
        if size > SHRINKAGE_WORTH_A_PASS * before:
            break
    return solution / column_sizes


def _largest_size(values: np.ndarray) -> float:
    return float(np.abs(values).max())


def _typical_size(values: np.ndarray) -> float:
    """A size that neither blunders nor the zero residuals of a vertex decide."""
    sizes = np.abs(values)
    sizes = sizes[sizes > 1e-11 * sizes.max()]
    return float(max(np.median(sizes), 1e-7 * sizes.max())) if len(sizes) else 0.0


def _least_absolute_pass(transposed: Any, observed: np.ndarray, reach: float = np.inf) -> Any:
    """Maximise l'y with A'y = 0 and |y| <= 1."""
    unknowns = transposed.shape[0]
    return _unknowns(-observed, transposed, np.zeros(unknowns), (-1, 1), unknowns, reach)


def _minimax_pass(transposed: Any, observed: np.ndarray, reach: float = np.inf) -> Any:
    """Maximise l'(u - w) with A'(u - w) = 0, the mean of u + w at 1, and u, w >= 0."""
    unknowns, rows = transposed.shape
    constraints = sparse.vstack([sparse.hstack([transposed, -transposed]), np.ones((1, 2 * rows))])
    cost, right = np.concatenate([-observed, observed]), np.append(np.zeros(unknowns), rows)
    return _unknowns(cost, constraints, right, (0, np.inf), unknowns, reach)


def _unknowns(
    cost: np.ndarray, constraints: Any, right: np.ndarray, bounds: Any, count: int, reach: float
) -> np.ndarray:
    """x, as minus the multipliers of the first `count` constraints of the dual programme."""
    from scipy.optimize import linprog

    if reach < np.inf:
        # A bound on x is, in the dual, a price for breaking its constraint.
        slack = sparse.eye(len(right), count)
        bounds = [bounds] * len(cost) + [(0, np.inf)] * (2 * count)
        cost = np.append(cost, np.full(2 * count, reach))
        constraints = sparse.hstack([constraints, slack, -slack])
    # The interior-point method is the faster on large inputs, and also ends on a vertex.
    methods = ("highs-ipm", "highs-ds") if len(cost) > 2000 else ("highs-ds", "highs-ipm")
    for method in methods:
        answer = linprog(cost, A_eq=constraints.tocsc(), b_eq=right, bounds=bounds, method=method)
        if answer.status == 0:
            return -answer.eqlin.marginals[:count]
    raise AdjustmentError(
        f"The linear programme has no solution ({answer.message}). "
        "Look for extreme weights, or use least squares."
    )
