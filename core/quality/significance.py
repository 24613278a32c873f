"""Critical values and p-values of the tests, and the factors of confidence regions."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..adjustment.options import Options


@dataclass(frozen=True)
class GlobalTest:
    """Two-sided: vtpv follows chi-square with `dof` degrees of freedom if the sigmas are right."""

    statistic: float
    dof: int
    significance: float
    lower: float
    upper: float
    p_value: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.statistic <= self.upper

    @property
    def too_large(self) -> bool:
        return self.statistic > self.upper

    @property
    def sigma0_range(self) -> tuple[float, float]:
        return math.sqrt(self.lower / self.dof), math.sqrt(self.upper / self.dof)


def global_test(vtpv: float, dof: int, significance: float) -> GlobalTest:
    """
    >>> test = global_test(12.0, 10, 0.05)
    >>> round(test.lower, 3), round(test.upper, 3), test.passed
    (3.247, 20.483, True)
    """
    lower, upper = special.chdtri(dof, [1 - significance / 2, significance / 2]).tolist()
    tail = min(special.chdtr(dof, max(vtpv, 0)), special.chdtrc(dof, max(vtpv, 0)))
    return GlobalTest(vtpv, dof, significance, lower, upper, float(2 * tail))


@dataclass(frozen=True)
class Limits:
    """The limits of the tests for a bias in one or more numbers.

    The statistic T of a bias in q numbers is the fall of vtpv when that bias is estimated; for one
    number it is w squared. Baarda takes T as chi-square with q degrees of freedom. Pope divides
    it by sigma0 squared, and T / vtpv follows Beta(q / 2, (dof - q) / 2).
    """

    test: str
    dof: int
    count: int  # of tests made together
    significance: float
    overall_significance: float
    power: float

    @classmethod
    def of(cls, options: Options, dof: int, count: int) -> Limits:
        overall = options.overall_significance or 0.05
        return cls(options.test, dof, count, options.significance, overall, options.power)

    def with_dof(self, dof: int) -> Limits:
        return replace(self, dof=dof)

    @property
    def corrected_significance(self) -> float:
        """Sidak's level, at which all the tests together raise a false alarm no more often than
        the overall significance allows. It never exceeds that of a single test."""
        shared = -math.expm1(math.log1p(-self.overall_significance) / max(self.count, 1))
        return min(shared, self.significance)

    @property
    def single(self) -> float:
        """The limit of |w| or |tau| for one observation chosen beforehand."""
        return math.sqrt(self.of_square(1, self.significance))

    @property
    def critical(self) -> float:
        """The limit of |w| or |tau| when every observation is tested."""
        return math.sqrt(self.of_square(1))

    @property
    def detectable_w(self) -> float:
        """The mean of w under a bias of one MDB: 4.13 for Baarda's 0.1% and 80%."""
        return float(special.ndtri(self.power) - special.ndtri(self.significance / 2))

    def of_square(self, size: int, level: float | None = None) -> float:
        """The limit of T for a bias in `size` numbers; infinite where no test is possible."""
        level = level or self.corrected_significance
        if size < 1:
            return math.inf
        if self.test == "w":
            return float(special.chdtri(size, level))
        if self.dof <= size:
            return math.inf
        return self.dof * (1 - float(special.betaincinv((self.dof - size) / 2, size / 2, level)))

    def of_squares(self, sizes: np.ndarray) -> np.ndarray:
        return np.array([self.of_square(size) for size in range(4)])[sizes]

    def noncentralities(self, sizes: np.ndarray) -> np.ndarray:
        """The T that a bias must cause by itself for one test to find it with the chosen power."""
        each = np.arange(1, 4)
        found = special.chndtrinc(special.chdtri(each, self.significance), each, 1 - self.power)
        return np.append(np.nan, found)[sizes]

    def variance(self, vtpv: float) -> float:
        """What T is divided by before it meets its limit."""
        if self.test == "w" or self.dof < 1:
            return 1.0
        # Error-free data leave only rounding, whose pattern must not be taken for blunders.
        return max(vtpv / self.dof, 1e-6)

    def p_values(self, squares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The chance of so large a T in one sound test."""
        if self.test == "w":
            return special.chdtrc(sizes, squares)
        rest = np.clip(1 - squares / max(self.dof, 1), 0, 1)
        return special.betainc(
            np.where(self.dof > sizes, self.dof - sizes, np.nan) / 2, sizes / 2, rest
        )


def confidence_factor(dimensions: int, confidence: float, dof: int | None = None) -> float:
    """From one sigma to a confidence interval or ellipse.

    Give `dof` where the sigmas are scaled by an estimated sigma0: Fisher's law then replaces
    chi-square.

    >>> round(confidence_factor(2, 0.95), 4), round(confidence_factor(1, 0.95, dof=5), 4)
    (2.4477, 2.5706)
    """
    if dof is None:
        return math.sqrt(special.chdtri(dimensions, 1 - confidence))
    return math.sqrt(dimensions * special.fdtri(dimensions, dof, confidence))
