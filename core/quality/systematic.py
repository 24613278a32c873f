"""Tests for systematic errors in a series (Kladivo, Měřické chyby a jejich vyrovnání, chapter V).

The book's limits are one standard deviation, so each test also has a p-value. Residuals are
correlated, which moves both the mean and the scatter of every statistic. Their p-values therefore
come from `sound`: simulated series, one a row, that went through the same adjustment.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..errors import InputError

TITLES = {
    "sign_sum": "Helmert's sum of signs",
    "repeats_minus_changes": "Helmert's sign repeats minus changes",
    "sum": "Sum of the errors",
    "signed_squares": "Helmert's signed squares",
    "abbe": "Abbe's criterion",
    "modified_abbe": "Modified Abbe criterion",
}
SEED = 1943
ROUNDING = 1e-9
LEAST_EXPECTED = 5.0  # in a class of the chi-square test
MOST_BINS = 1000


@dataclass(frozen=True)
class Criterion:
    name: str  # a key of TITLES
    statistic: float
    limit: float  # the book's
    p_value: float  # two-sided; NaN where the adjustment leaves the statistic no freedom

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def beyond_limit(self) -> bool:
        """The book's verdict, which a third of sound series earn."""
        return abs(self.statistic) > self.limit


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts of absolute values in equal bins from zero, against the normal law."""

    bin_width: float
    sigma: float  # of the normal law
    observed: np.ndarray
    expected: np.ndarray
    expected_beyond: float  # the last bin
    chi_square: float  # NaN, like the p-value, where there are too few values
    p_value: float

    @property
    def edges(self) -> np.ndarray:
        return self.bin_width * np.arange(len(self.observed) + 1)


@dataclass(frozen=True)
class GroupDifference:
    first: str
    second: str
    difference: float  # first minus second
    limit: float  # the book's: the standard deviation of the difference
    p_value: float  # two-sided, of this pair alone

    @property
    def beyond_limit(self) -> bool:
        return abs(self.difference) > self.limit


def randomness_tests(
    series: Sequence[float] | np.ndarray, sound: np.ndarray | None = None
) -> tuple[Criterion, ...]:
    """Helmert's and Abbe's criteria (V.1 to V.4) of a series in the order of the suspected cause.

    Without `sound` the series is taken for true errors: independent and of one variance.

    >>> [each.statistic for each in randomness_tests([2, -1, 3, 1])]
    [2.0, -1.0, 5.0, 13.0, 0.0, -2.0]
    """
    errors = _checked(series)
    statistics, limits = (each[:, 0] for each in _criteria(errors[None]))
    scores = _ratio(statistics, limits)
    if sound is None:
        p_values = _p_of_true_errors(errors, statistics, scores)
    else:
        simulated = _ratio(*_criteria(sound))
        p_values = [_simulated_p(*pair) for pair in zip(scores, simulated)]
    return tuple(
        Criterion(name, float(statistic), float(limit), float(p_value) if limit else math.nan)
        for name, statistic, limit, p_value in zip(TITLES, statistics, limits, p_values)
    )


def sound_series(count: int, design: np.ndarray | None = None) -> np.ndarray:
    """Simulated residuals of `count` readings of unit weight, after a fit of the design's columns.

    A mean has the design `np.ones((count, 1))`. With weights, multiply the rows of the design, and
    the residuals to be tested, by the roots of the weights.
    """
    errors = np.random.default_rng(SEED).standard_normal((simulations(count, 2_000_000), count))
    if design is None:
        return errors
    return errors - (design @ np.linalg.lstsq(design, errors.T, rcond=None)[0]).T


def simulations(count: int, budget: int) -> int:
    """How many series of `count` values to simulate. Long ones have normal statistics, so that
    a few give their mean and scatter, and Student's law allows for their being few."""
    return int(np.clip(budget // count, 12, 1999))


def histogram(
    series: Sequence[float] | np.ndarray,
    bin_width: float | None = None,
    sound: np.ndarray | None = None,
) -> Histogram:
    """The series against the normal law of its own root mean square (V.5, V.6).

    A value on an edge counts half in each bin. The default width is 0.4 of the root mean square.
    """
    sizes = np.abs(_checked(series))
    count, sigma = len(sizes), math.sqrt(np.mean(sizes**2))
    if sigma == 0:
        raise InputError("All the errors are zero, so they have no histogram.")
    width = 0.4 * sigma if bin_width is None else bin_width
    if not width > 0 or sizes.max() / width > MOST_BINS:
        raise InputError(f"The bin width {width:g} is too small. Try {0.4 * sigma:.2g}.")
    bins = max(1, math.ceil(sizes.max() / width - ROUNDING))
    observed = _bin_counts(sizes[None] / width, bins)[0]
    classes = _classes(count, width / sigma)
    chi_square = p_value = math.nan
    if len(classes) >= 3:
        chi_square = float(_chi_square(_bin_counts(sizes[None] / width, len(classes)), classes)[0])
        others = np.abs(sound_series(count) if sound is None else sound)
        others = _ratio(others, np.sqrt(np.mean(others**2, axis=1, keepdims=True)) * width / sigma)
        simulated = _chi_square(_bin_counts(others, len(classes)), classes)
        # The cube root of a chi-square is nearly normal (Wilson and Hilferty).
        p_value = _simulated_p(np.cbrt(chi_square), np.cbrt(simulated), two_sided=False)
    expected = _expected(count, width / sigma, bins)
    return Histogram(width, sigma, observed, expected, count - expected.sum(), chi_square, p_value)


def histogram_of_counts(
    counts: Sequence[float] | np.ndarray,
    bin_width: float,
    count: int,
    mean_error: float,
    unknowns: int = 0,
) -> Histogram:
    """The same from counts already made, of `count` values whose m0 is `mean_error`.

    Residuals of a mean have one unknown and misclosures none; the law has the standard deviation
    m0 sqrt((count - unknowns) / count).
    """
    from scipy.special import chdtrc

    observed = np.asarray(counts, dtype=float)
    if not (bin_width > 0 and mean_error > 0 and count > unknowns and np.all(observed >= 0)):
        raise InputError(
            "A histogram needs a positive bin width and mean error, no negative count, "
            "and more values than unknowns."
        )
    sigma = mean_error * math.sqrt((count - unknowns) / count)
    classes = _classes(count, bin_width / sigma)
    chi_square = p_value = math.nan
    if len(classes) >= 3:
        pooled = np.minimum(np.arange(len(observed)), len(classes) - 1)
        chi_square = float(_chi_square(np.bincount(pooled, observed, len(classes)), classes))
        p_value = float(chdtrc(len(classes) - 2, chi_square))
    expected = _expected(count, bin_width / sigma, len(observed))
    beyond = count - expected.sum()
    return Histogram(bin_width, sigma, observed, expected, beyond, chi_square, p_value)


def compare_groups(
    names: Sequence[str],
    results: Sequence[float] | np.ndarray,
    mean_errors: Sequence[float] | np.ndarray,
    dofs: Sequence[float] | np.ndarray | None = None,
) -> tuple[GroupDifference, ...]:
    """Hayford's comparison (V.8) of every pair of independent groups.

    Give `dofs` where the mean errors come from the groups' own scatter: Welch's test then applies.

    >>> pair, = compare_groups(["day", "night"], [10.0, 0.2], [3.0, 4.0])
    >>> pair.limit, round(pair.p_value, 2)
    (5.0, 0.05)
    """
    from scipy.special import ndtr, stdtr

    values, variances = np.asarray(results, float), np.asarray(mean_errors, float) ** 2
    if not len(names) == len(values) == len(variances) or len(names) < 2:
        raise InputError("Give two groups or more, each with a result and its mean error.")
    pairs = []
    for i, k in combinations(range(len(names)), 2):
        difference, limit = float(values[i] - values[k]), math.sqrt(variances[i] + variances[k])
        if not limit > 0:
            tail = math.nan
        elif dofs is None:
            tail = ndtr(-abs(difference) / limit)
        else:
            dof = limit**4 / (variances[i] ** 2 / dofs[i] + variances[k] ** 2 / dofs[k])
            tail = stdtr(dof, -abs(difference) / limit)
        pairs.append(GroupDifference(names[i], names[k], difference, limit, float(2 * tail)))
    return tuple(pairs)


def significant(p_values: Sequence[float] | np.ndarray, confidence: float = 0.95) -> np.ndarray:
    """Which tests alarm, so that sound data raise any alarm at most 1 - confidence of the time.

    >>> significant([0.04, 0.01, float("nan")]).tolist()
    [False, True, False]
    """
    p = np.asarray(p_values, dtype=float)
    return p * np.isfinite(p).sum() < 1 - confidence


def _checked(series: Sequence[float] | np.ndarray) -> np.ndarray:
    errors = np.asarray(series, dtype=float)
    if errors.ndim != 1 or len(errors) < 3 or not np.isfinite(errors).all():
        raise InputError("A test for systematic errors needs a series of three numbers or more.")
    return errors


def _criteria(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Statistics and limits in the order of TITLES, with a column for each row of errors."""
    count = errors.shape[1]
    signs, signed_squares = np.sign(errors), errors * np.abs(errors)
    squares, neighbours = _dot(errors, errors), _dot(errors[:, 1:], errors[:, :-1])
    ones = np.ones(len(errors))
    pairs = [
        (signs.sum(axis=1), ones * math.sqrt(count)),
        (_dot(signs[:, 1:], signs[:, :-1]), ones * math.sqrt(count - 1)),
        (errors.sum(axis=1), np.sqrt(squares)),
        (signed_squares.sum(axis=1), np.sqrt(_dot(signed_squares, signed_squares))),
        (neighbours + errors[:, 0] * errors[:, -1], squares / math.sqrt(count)),
        (neighbours, squares / count * math.sqrt(count - 1)),
    ]
    return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return above / np.where(below > 0, below, np.inf)


def _p_of_true_errors(errors: np.ndarray, statistics: np.ndarray, scores: np.ndarray) -> list:
    """Signs are binomial, and the sum is Student's test. The other scores are bounded, and take
    the symmetric beta law that has their bound and their variance."""
    count, signs = len(errors), np.sign(errors)
    abbe_variance = count / (count + 2)
    return [
        _coin_p(statistics[0], np.count_nonzero(signs)),
        _coin_p(statistics[1], np.count_nonzero(signs[1:] * signs[:-1])),
        _beta_p(scores[2], count, 1.0),
        _beta_p(scores[3], count, 1.0),
        _beta_p(scores[4], count, abbe_variance),
        _beta_p(scores[5], count**2 / (count - 1), abbe_variance),
    ]


def _coin_p(surplus: float, tosses: int) -> float:
    from scipy.special import bdtr

    return min(1.0, 2 * bdtr(round((tosses - abs(surplus)) / 2), tosses, 0.5)) if tosses else 1.0


def _beta_p(score: float, squared_bound: float, variance: float) -> float:
    from scipy.special import betainc

    shape = (squared_bound / variance - 1) / 2
    return betainc(shape, 0.5, max(0.0, 1 - score**2 / squared_bound))


def _simulated_p(score: float, simulated: np.ndarray, two_sided: bool = True) -> float:
    """The larger of the share of simulations that lie as far out, which holds for any law, and
    Student's prediction from their mean and scatter, which reaches beyond the last of them."""
    from scipy.special import stdtr

    count, mean, scatter = len(simulated), simulated.mean(), simulated.std(ddof=1)
    if scatter < 1e-6:
        return math.nan
    offset, offsets = score - mean, simulated - mean
    if two_sided:
        offset, offsets = abs(offset), np.abs(offsets)
    tail = stdtr(count - 1, -offset / (scatter * math.sqrt(1 + 1 / count)))
    share = np.count_nonzero(offsets >= offset - ROUNDING) / (count + 1)
    return float(max(share, 2 * tail if two_sided else tail))


def _bin_counts(positions: np.ndarray, bins: int) -> np.ndarray:
    """Counts for each row of positions, given in bin widths. The last bin takes all beyond."""
    first = bins * np.arange(len(positions))[:, None]
    halves = (
        np.bincount(
            (first + np.clip(positions + nudge, 0, bins - 1).astype(np.intp)).ravel(),
            minlength=bins * len(positions),
        )
        for nudge in (-ROUNDING, ROUNDING)
    )
    return np.add(*halves).reshape(-1, bins) / 2


def _expected(count: int, step: float, bins: int) -> np.ndarray:
    """Counts in bins that are `step` standard deviations wide."""
    from scipy.special import erf

    return count * np.diff(erf(np.arange(bins + 1) * step / math.sqrt(2)))


def _classes(count: int, step: float) -> np.ndarray:
    """Expected counts of the bins, with the thin tail pooled into the last."""
    expected = _expected(count, step, min(MOST_BINS, math.ceil(8 / step)))
    beyond = count - np.cumsum(expected)
    kept = expected[(beyond >= LEAST_EXPECTED) & (expected >= 1)]
    return np.append(kept, count - kept.sum())


def _chi_square(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.sum((observed - expected) ** 2 / expected, axis=-1)
