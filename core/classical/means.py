"""Direct measurements: means, and double measurements (Kladivo II)."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..equations.sights import wrapped
from ..errors import InputError
from .fitting import METHOD_NOTES, NO_REDUNDANCY, SPREAD_OF_METHOD
from .kernel import Factorisation
from .weighting import (
    Place,
    blunder_warning,
    check_method,
    column,
    complete_rows,
    positive,
    row_number,
    row_weights,
    spread_over,
)


@dataclass(frozen=True, eq=False)
class Mean:
    """Arrays have a row for each reading given, with NaN for those left out."""

    method: str
    value: float
    sigma: float  # from the known errors where they were given, otherwise from the scatter
    sigma_from_scatter: float
    sigma0: float  # of a reading of weight 1
    weight: float
    count: int
    pvv: float
    median: float
    median_interval: tuple[float, float]  # every value in it gives the least sum of sizes
    midrange: float
    readings: np.ndarray
    residuals: np.ndarray  # the value minus each reading
    weights: np.ndarray
    known_errors: bool
    warnings: tuple[str, ...]

    @property
    def dof(self) -> int:
        return self.count - 1


@dataclass(frozen=True, eq=False)
class DoubleMeasurements:
    """Sigmas are of weight 1. With lengths in kilometres they are kilometre errors."""

    count: int
    pdd: float
    sigma_difference: float
    sigma_single: float
    sigma_mean: float  # of the mean of a pair
    mean_difference: float  # shows a bias between the first and second measurements
    sigma_mean_difference: float
    differences: np.ndarray  # first minus second
    means: np.ndarray  # NaN where only differences were given
    weights: np.ndarray
    warnings: tuple[str, ...]


def mean(
    values: Any,
    *,
    weights: Any = None,
    sigmas: Any = None,
    probable_errors: Any = None,
    method: str = "least_squares",
    circular: bool = False,
    place: Place = row_number,
) -> Mean:
    """The weighted mean of readings; by "l1" their median, and by "minimax" their midrange.

    `circular` readings are angles in radians, and may lie on both sides of zero.

    >>> mean([10.0, 13.0], weights=[2, 1]).value
    11.0
    """
    check_method(method)
    given = column(values, "The readings")
    weight, known_errors = row_weights(len(given), weights, sigmas, probable_errors, place)
    used, warnings = complete_rows([given, weight], place)
    readings, roots = given[used], np.sqrt(weight[used])
    origin = readings[0]
    offsets = wrapped(readings - origin) if circular else readings - origin
    if circular and np.ptp(offsets) > math.pi / 2:
        warnings.append("The angles differ by more than a right angle. Check their unit and face.")

    factors = Factorisation(roots[:, None])
    low, high = _median_interval(offsets, roots)
    centres = {
        "least_squares": float(factors.solve_refined(offsets * roots)[0][0]),
        "l1": (low + high) / 2,
        "minimax": _midrange(offsets, roots),
    }
    residuals = centres[method] - offsets
    pvv, dof = float(np.sum((residuals * roots) ** 2)), len(readings) - 1
    sigma0 = math.sqrt(pvv / dof) if dof else math.nan
    spread = abs(float(factors.root[0, 0])) * SPREAD_OF_METHOD[method]
    warnings += [METHOD_NOTES[method]] if method in METHOD_NOTES else []
    warnings += [] if dof else [NO_REDUNDANCY]
    warnings += _scatter_warning(pvv, dof) if known_errors and dof else []
    if method == "least_squares":
        warnings += blunder_warning(residuals * roots, readings * roots, factors.basis, used, place)

    def placed(offset: float) -> float:
        value = float(origin + offset)
        return value % math.tau if circular and readings.min() >= 0 else value

    return Mean(
        method=method,
        value=placed(centres[method]),
        sigma=spread if known_errors else sigma0 * spread,
        sigma_from_scatter=sigma0 * spread,
        sigma0=sigma0,
        weight=spread**-2,
        count=len(readings),
        pvv=pvv,
        median=placed(centres["l1"]),
        median_interval=(placed(low), placed(high)),
        midrange=placed(centres["minimax"]),
        readings=given,
        residuals=spread_over(used, residuals),
        weights=weight,
        known_errors=known_errors,
        warnings=tuple(warnings),
    )


def means_by_group(
    values: Any,
    groups: Sequence[Hashable],
    *,
    weights: Any = None,
    sigmas: Any = None,
    probable_errors: Any = None,
    method: str = "least_squares",
    circular: bool = False,
    place: Place = row_number,
) -> dict[Any, Mean]:
    """`mean` of the readings of each group, in the order in which the groups first appear."""
    readings = column(values, "The readings")
    if len(groups) != len(readings):
        raise InputError(f"There are {len(readings)} readings but {len(groups)} group names.")
    weight, known_errors = row_weights(len(readings), weights, sigmas, probable_errors, place)
    used, _ = complete_rows([readings, weight], place)
    return {
        group: mean(
            readings[rows],
            weights=None if known_errors else weight[rows],
            sigmas=weight[rows] ** -0.5 if known_errors else None,
            method=method,
            circular=circular,
            place=within(place, rows),
        )
        for group, rows in rows_by_group(groups).items()
        if used[rows].any()
    }


def rows_by_group(groups: Sequence[Hashable]) -> dict[Any, list[int]]:
    rows: dict[Any, list[int]] = {}
    for row, group in enumerate(groups):
        rows.setdefault(group, []).append(row)
    return rows


def within(place: Place, rows: Sequence[int]) -> Place:
    return lambda row: place(rows[row])


def double_measurements(
    first: Any,
    second: Any = None,
    *,
    weights: Any = None,
    lengths: Any = None,
    circular: bool = False,
    place: Place = row_number,
) -> DoubleMeasurements:
    """Precision from pairs of measurements, or from their differences alone (Kladivo II.5).

    `lengths` of levelling runs, in kilometres, give the weights 1/length.
    """
    firsts = column(first, "The first measurements")
    rows = len(firsts)
    seconds = np.zeros(rows) if second is None else column(second, "The second measurements", rows)
    differences = wrapped(firsts - seconds) if circular else firsts - seconds
    if lengths is not None:
        if weights is not None:
            raise InputError("Give each pair a weight or a length, not both.")
        weights = 1 / positive(column(lengths, "The length", rows), "length", place)
    weight, _ = row_weights(rows, weights, None, None, place)
    used, warnings = complete_rows([differences, weight], place)
    if np.abs(firsts + seconds)[used].sum() < 0.1 * np.abs(differences[used]).sum():
        warnings.append(
            "The second measurements have the opposite sign to the first. "
            "If they are return runs, reverse their sign."
        )
    bias = mean(differences[used], weights=weight[used])
    pdd = float(np.sum((weight * differences**2)[used]))
    of_difference = math.sqrt(pdd / bias.count)
    means = np.full(rows, np.nan) if second is None else firsts - differences / 2
    return DoubleMeasurements(
        count=bias.count,
        pdd=pdd,
        sigma_difference=of_difference,
        sigma_single=of_difference / math.sqrt(2),
        sigma_mean=of_difference / 2,
        mean_difference=bias.value,
        sigma_mean_difference=bias.sigma,
        differences=spread_over(used, differences[used]),
        means=np.where(circular & (firsts >= 0), means % math.tau, means),
        weights=weight,
        warnings=tuple(warnings),
    )


def _median_interval(readings: np.ndarray, roots: np.ndarray) -> tuple[float, float]:
    """The values that minimise the sum of sqrt(p) |v|."""
    order = np.argsort(readings)
    shares = np.cumsum(roots[order]) / roots.sum()
    low, high = readings[order[np.searchsorted(shares, [0.5 - 1e-11, 0.5 + 1e-11])]]
    return float(low), float(high)


def _midrange(readings: np.ndarray, roots: np.ndarray) -> float:
    """The value that minimises the largest sqrt(p) |v|.

    It balances one low and one high reading. Each pass takes the pair whose intervals lie
    furthest apart at the present bound, and raises the bound until they touch.
    """
    bound = -1.0
    reach = np.zeros(len(readings))
    while True:
        high, low = np.argmax(readings - reach), np.argmin(readings + reach)
        needed = (readings[high] - readings[low]) / (1 / roots[high] + 1 / roots[low])
        if needed <= bound:
            return float(readings[high] - reach[high] + readings[low] + reach[low]) / 2
        bound, reach = needed, needed / roots


def _scatter_warning(pvv: float, dof: int) -> list[str]:
    from scipy.special import chdtrc

    if chdtrc(dof, pvv) >= 0.05:
        return []
    return [
        f"The readings scatter {math.sqrt(pvv / dof):.2g} times as much as their given errors "
        "allow. The sigma from the scatter is the safer one."
    ]
