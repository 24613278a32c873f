"""Means of repeated readings, without those that disagree with the rest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .groups import Groups, ratio

LIMIT = 5.0  # standard deviations of one reading
GROSS = 10.0  # limits; the mean of readings this far apart is worthless
ENOUGH = 20  # repeated readings, for their own scatter to set the limit


@dataclass(frozen=True, eq=False)
class Screened:
    """By reading."""

    departure: np.ndarray  # from the median of its group
    left_out: np.ndarray  # outvoted by the others
    disputed: np.ndarray  # its group disagrees, and has no majority
    gross: np.ndarray  # likewise, and by far


def screen(
    values: np.ndarray, groups: Groups, files: Groups, sigma: np.ndarray, floor: np.ndarray
) -> Screened:
    """`sigma` is that expected of one reading, and no departure below `floor` is flagged."""
    count = groups.count(values)[groups.of]
    residual = values - groups.mean(values)[groups.of]
    size = np.abs(residual) * np.sqrt(ratio(count, count - 1))
    scatter = np.where(files.count(size) >= ENOUGH, 1.4826 * files.median(size), np.nan)[files.of]
    limit = np.maximum(LIMIT * np.where(np.isnan(scatter), sigma, scatter), floor)
    departure = values - groups.median(values)[groups.of]
    # The median of two readings lies halfway, which halves a departure.
    far = np.abs(departure) > np.where(count == 2, limit / np.sqrt(2), limit)
    outvoted = 2 * groups.total(far)[groups.of] < count
    disputed = (groups.total(far) > 0)[groups.of] & ~outvoted & ~np.isnan(values)
    gross = (groups.total(np.abs(departure) > GROSS * limit) > 0)[groups.of] & disputed
    return Screened(departure, far & outvoted, disputed, gross)


@dataclass(frozen=True, eq=False)
class Means:
    """By group."""

    value: np.ndarray
    count: np.ndarray
    squares: np.ndarray  # the sum of the squared residuals
    doubt: np.ndarray  # half the spread of a disputed group, else zero
    usable: np.ndarray


def means(values: np.ndarray, groups: Groups, screened: Screened) -> Means:
    kept = np.where(screened.left_out, np.nan, values)
    value, count = groups.mean(kept), groups.count(kept)
    squares = groups.total((kept - value[groups.of]) ** 2)
    disputed = groups.total(screened.disputed) > 0
    doubt = np.where(disputed, np.sqrt(ratio(squares, count)), 0.0)
    return Means(value, count, squares, doubt, groups.total(screened.gross) == 0)
