"""Measures of error, and the normal law that relates them (Kladivo I.3 and I.8)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

PROBABLE_PER_MEAN = 0.6744897501960817  # the upper quartile of the standard normal law
AVERAGE_PER_MEAN = math.sqrt(2 / math.pi)


@dataclass(frozen=True)
class NormalLaw:
    """The density h / sqrt(pi) * exp(-h² e²), with the mean error m = 1 / (h sqrt(2)).

    >>> round(NormalLaw(2.0).within(4.0), 4)
    0.9545
    """

    mean_error: float

    def __post_init__(self) -> None:
        _check_positive(self.mean_error, "mean error")

    @classmethod
    def from_average_error(cls, average_error: float) -> NormalLaw:
        return cls(_check_positive(average_error, "average error") / AVERAGE_PER_MEAN)

    @classmethod
    def from_probable_error(cls, probable_error: float) -> NormalLaw:
        return cls(_check_positive(probable_error, "probable error") / PROBABLE_PER_MEAN)

    @classmethod
    def from_precision(cls, precision: float) -> NormalLaw:
        return cls(1 / (_check_positive(precision, "measure of precision") * math.sqrt(2)))

    @property
    def average_error(self) -> float:
        return self.mean_error * AVERAGE_PER_MEAN

    @property
    def probable_error(self) -> float:
        return self.mean_error * PROBABLE_PER_MEAN

    @property
    def precision(self) -> float:
        """The measure of precision, h."""
        return 1 / (self.mean_error * math.sqrt(2))

    @property
    def moments(self) -> tuple[float, ...]:
        """S1 to S4, where Sq is the expectation of |e|^q."""
        powers = np.arange(1, 5)
        standard = np.array([AVERAGE_PER_MEAN, 1, 2 * AVERAGE_PER_MEAN, 3])
        with np.errstate(over="ignore"):
            return tuple((standard * float(self.mean_error) ** powers).tolist())

    @property
    def moment_ratios(self) -> tuple[float, ...]:
        """S1²/S2, S1³/S3 and S1⁴/S4, which are the same for every normal law."""
        return _ratios(NormalLaw(1.0).moments)

    def within(self, limit: float) -> float:
        """The probability that an error is smaller in size than the limit."""
        return math.erf(self._argument(limit))

    def beyond(self, limit: float) -> float:
        return math.erfc(self._argument(limit))

    def limit(self, probability: float) -> float:
        """The size that errors stay within, with this probability."""
        if not 0 < probability < 1:
            raise InputError(f"The probability {probability:g} must lie between 0 and 1.")
        return self._exceeded_with(1 - probability)

    def extreme_error(self, count: float) -> float:
        """The size that half an error is expected to exceed, in a series of `count`."""
        if not 1 <= count < 1e300:
            raise InputError(f"A series of {count:g} readings is not possible. Give 1 or more.")
        return self._exceeded_with(0.5 / count)

    def count_for_extreme(self, limit: float) -> float:
        """The length of the series whose extreme error is the limit."""
        beyond = self.beyond(limit)
        return 0.5 / beyond if beyond else math.inf

    def _argument(self, limit: float) -> float:
        if not limit >= 0:
            raise InputError(f"The limit {limit:g} is the size of an error. Give 0 or more.")
        return self.precision * limit

    def _exceeded_with(self, probability: float) -> float:
        from scipy.special import erfcinv

        return float(erfcinv(probability)) / self.precision


@dataclass(frozen=True)
class ErrorMeasures:
    """What a series shows by itself. `law` is the normal law with the same mean error."""

    count: int
    mean_error: float
    average_error: float
    probable_error: float  # the median size
    largest_error: float
    moments: tuple[float, ...]
    moment_ratios: tuple[float, ...]
    law: NormalLaw


def error_measures(errors: Sequence[float] | np.ndarray, unknowns: int = 0) -> ErrorMeasures:
    """Measures of true errors; or of residuals, from which `unknowns` values were estimated.

    Residuals are smaller than errors, so they are multiplied by sqrt(n / (n - unknowns)), which
    gives Bessel's formula for the mean error and Peters's for the average error.
    """
    sizes = np.abs(np.asarray(errors, dtype=float)).ravel()
    if not np.isfinite(sizes).all():
        raise InputError("The errors hold a value that is not a finite number. Remove it.")
    if not 0 <= unknowns < len(sizes):
        raise InputError(
            f"There are {len(sizes)} errors and {unknowns} unknowns. "
            "Give more errors than unknowns, and 0 unknowns for true errors."
        )
    if not sizes.any():
        raise InputError("Every error is 0, so there is nothing to measure. Check the column.")
    sizes = sizes * math.sqrt(len(sizes) / (len(sizes) - unknowns))
    largest = sizes.max()
    relative = [float(np.mean((sizes / largest) ** power)) for power in (1, 2, 3, 4)]
    mean_error = float(largest * math.sqrt(relative[1]))
    with np.errstate(over="ignore"):
        moments = tuple((relative * largest ** np.arange(1, 5)).tolist())
    return ErrorMeasures(
        count=len(sizes),
        mean_error=mean_error,
        average_error=moments[0],
        probable_error=float(np.median(sizes)),
        largest_error=float(largest),
        moments=moments,
        moment_ratios=_ratios(relative),
        law=NormalLaw(mean_error),
    )


def _ratios(moments: Sequence[float]) -> tuple[float, ...]:
    return tuple(moments[0] ** power / moments[power - 1] for power in (2, 3, 4))


def _check_positive(value: float, what: str) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"The {what} is {value:g}. It must be above 0.")
    return value
