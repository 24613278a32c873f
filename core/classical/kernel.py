"""The one least-squares kernel: a pivoted QR factorisation of equations of unit weight.

Normal equations are never formed, as they would lose twice as many digits.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import linalg

RANK_TOLERANCE = 1e-13
REFINEMENTS = 2
_SPLITTER = 2.0**27 + 1


class Factorisation:
    """A = U R, with U orthonormal, for the columns of A that are independent."""

    def __init__(self, matrix: np.ndarray, tolerance: float = RANK_TOLERANCE) -> None:
        self.matrix = matrix
        # Powers of two scale the columns without rounding them.
        self._sizes = np.ldexp(1.0, np.frexp(np.abs(matrix).max(axis=0))[1] - 1)
        basis, upper, order = linalg.qr(matrix / self._sizes, mode="economic", pivoting=True)
        pivots = np.abs(np.diag(upper))
        self.rank = int(np.count_nonzero(pivots > tolerance * pivots[0]))
        self.condition = float(pivots[0] / pivots[self.rank - 1]) if self.rank else np.inf
        self.basis = basis[:, : self.rank]
        self._rows = upper[: self.rank, np.argsort(order)]
        self._tolerance = tolerance * pivots[0]
        # L with L Lᵀ = (AᵀA)⁻¹. The precision of a function is then the length of fᵀL,
        # which cancels half as many digits as fᵀQf.
        self.root = np.zeros((matrix.shape[1], self.rank))
        if self.rank:
            inverse = linalg.solve_triangular(upper[: self.rank, : self.rank], np.eye(self.rank))
            self.root[order[: self.rank]] = inverse
        self.root /= self._sizes[:, None]

    @property
    def is_regular(self) -> bool:
        return self.rank == self.matrix.shape[1]

    def solve(self, observed: np.ndarray) -> np.ndarray:
        """The x that minimises |A x - l|. Unknowns that depend on others are 0."""
        return self.root @ (self.basis.T @ observed)

    def solve_refined(self, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and A x - l, refined with sums of twice the working precision (Björck).

        Large residuals in an ill-conditioned fit otherwise cost the square of the condition.
        """
        solution = self.solve(observed)
        residuals = self._residuals(solution, observed)
        for _ in range(REFINEMENTS):
            fitted = self.basis.T @ residuals
            rest = residuals - self.basis @ fitted
            gradient = np.array([_exact_dot(column, rest) for column in self.matrix.T])
            better = solution - self.root @ (fitted + self.root.T @ gradient)
            if not np.isfinite(better).all():
                break
            solution = better
            residuals = self._residuals(solution, observed)
        return solution, residuals

    def combinations(self) -> list[np.ndarray]:
        """The coefficients of the combinations of unknowns that can be found (Kladivo III.4).

        Each begins with 1 times an unknown that stands in no other.
        """
        leading: list[int] = []
        rest = self._rows.copy()
        for column in range(rest.shape[1]):
            length = np.linalg.norm(rest[:, column])
            if length > self._tolerance and len(leading) < self.rank:
                leading.append(column)
                direction = rest[:, column] / length
                rest -= np.outer(direction, direction @ rest)
        if not leading:
            return []
        reduced = np.linalg.lstsq(self._rows[:, leading], self._rows, rcond=0)[0]
        reduced[np.abs(reduced) < 1e-9] = 0
        return list(reduced * self._sizes / self._sizes[leading, None])

    def _residuals(self, solution: np.ndarray, observed: np.ndarray) -> np.ndarray:
        total, lost = -observed, np.zeros(len(observed))
        with np.errstate(all="ignore"):
            for column, unknown in zip(self.matrix.T, solution):
                product, product_error = _two_product(column, unknown)
                total, sum_error = _two_sum(total, product)
                lost += product_error + sum_error
        return total + np.nan_to_num(lost, nan=0.0, posinf=0.0, neginf=0.0)


def written_sum(coefficients: np.ndarray, names: Sequence[str]) -> str:
    """
    >>> written_sum(np.array([1.0, 0.0, -2.5]), "xyz")
    'x - 2.5*z'
    """
    terms = []
    for coefficient, name in zip(coefficients, names):
        if coefficient:
            size = f"{abs(coefficient):.6g}"
            terms += ["-" if coefficient < 0 else "+", name if size == "1" else f"{size}*{name}"]
    return " ".join(terms).removeprefix("+ ")


def _two_sum(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A sum and its rounding error (Knuth)."""
    total = first + second
    share = total - first
    return total, (first - (total - share)) + (second - share)


def _two_product(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A product and its rounding error (Dekker)."""
    (a, b), (c, d) = _halves(first), _halves(second)
    product = first * second
    return product, ((a * c - product) + a * d + b * c) + b * d


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    spread = _SPLITTER * values
    high = spread - (spread - values)
    return high, values - high


def _exact_dot(first: np.ndarray, second: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        terms, errors = _two_product(first, second)
        lost = errors.sum()
        while len(terms) > 1:
            half = len(terms) // 2
            pairs, errors = _two_sum(terms[:half], terms[half : 2 * half])
            terms = np.append(pairs, terms[2 * half :])
            lost += errors.sum()
        return float(terms[0] + lost)
