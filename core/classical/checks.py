"""The checks of Kladivo's chapter V, on true errors or on the residuals of any adjustment here."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, listing
from ..quality import systematic
from .conditions import Conditioned
from .fit_result import Fit
from .kernel import Factorisation
from .means import DoubleMeasurements, Mean, mean, rows_by_group
from .weighting import column

MOST_GROUPS = 50


@dataclass(frozen=True, eq=False)
class Checks:
    """All figures are of the series brought to unit weight."""

    count: int
    tests: tuple[systematic.Criterion, ...]
    histogram: systematic.Histogram
    comparisons: tuple[systematic.GroupDifference, ...]
    alarms: tuple[str, ...]  # the checks that fail at 95%, allowing for how many there are

    def __getitem__(self, name: str) -> systematic.Criterion:
        return {test.name: test for test in self.tests}[name]


def check_errors(
    series: Any,
    *,
    order: Any = None,
    groups: Sequence[Hashable] | None = None,
    bin_width: float | None = None,
) -> Checks:
    """Look for systematic effects in true errors, or in a Mean, Fit, Conditioned or pairs.

    `order` holds each row's value of the suspected cause, such as time or temperature. `groups`
    holds each row's circumstance, for Hayford's comparison. Given a result rather than its
    residuals, the p-values allow for the correlation that adjusting brings.
    """
    errors, roots, basis, is_complement = _unit_weight(series)
    cause = np.zeros(len(errors)) if order is None else column(order, "The order", len(errors))
    used = np.flatnonzero(~np.isnan(errors))
    if np.isnan(cause[used]).any():
        raise InputError("A row has no value to order it by. Fill it in, or leave the order out.")
    if len(used) < 3 or not errors[used].any():
        raise InputError("The checks need three errors or more, not all of them zero.")
    if np.abs(errors[used]).max() > 1e70:
        raise InputError("An error exceeds 1e70, too large for the checks. Change the unit.")
    sequence = np.argsort(cause[used], kind="stable")
    sound = None
    if basis is not None:
        draws = systematic.sound_series(len(used))
        along = draws @ basis @ basis.T
        sound = (draws - along if is_complement else along)[:, sequence]
    ordered = errors[used][sequence]
    tests = systematic.randomness_tests(ordered, sound)
    histogram = systematic.histogram(ordered, bin_width, sound)
    comparisons = () if groups is None else _compare(errors, roots, groups)

    titles = [
        *(test.title for test in tests),
        "The histogram against the normal law",
        *(f"The difference of {pair.first} and {pair.second}" for pair in comparisons),
    ]
    p_values = [*(t.p_value for t in tests), histogram.p_value, *(p.p_value for p in comparisons)]
    alarms = [title for title, fails in zip(titles, systematic.significant(p_values)) if fails]
    return Checks(len(used), tests, histogram, comparisons, tuple(alarms))


def _unit_weight(series: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray | None, bool]:
    """The errors times the roots of their weights, and those roots.

    Then an orthonormal basis of the used rows, and whether residuals lie outside it or in it.
    """
    if isinstance(series, Conditioned):
        return series.residuals / series.spreads, 1 / series.spreads, series.basis, False
    if isinstance(series, DoubleMeasurements):
        return series.differences * np.sqrt(series.weights), np.sqrt(series.weights), None, False
    if not isinstance(series, (Fit, Mean)):
        errors = column(series, "The errors")
        return errors, np.ones(len(errors)), None, False
    if not series.dof:
        raise InputError("There is no redundancy, so there are no residuals to check.")
    roots, used = np.sqrt(series.weights), ~np.isnan(series.residuals)
    design = np.ones((len(roots), 1))
    if isinstance(series, Fit):
        curve = series.curve
        values = {**series.constants, **series.columns, **curve.unknowns}
        design = np.nan_to_num(curve.formula.linearise(values, list(curve.unknowns))[1])
    basis = Factorisation((design * roots[:, None])[used]).basis
    return series.residuals * roots, roots, basis, True


def _compare(
    errors: np.ndarray, roots: np.ndarray, groups: Sequence[Hashable]
) -> tuple[systematic.GroupDifference, ...]:
    if len(groups) != len(errors):
        raise InputError(f"There are {len(errors)} errors but {len(groups)} group names.")
    members = rows_by_group(groups)
    means = {
        str(group): mean((errors / roots)[rows], weights=roots[rows] ** 2)
        for group, rows in members.items()
        if np.count_nonzero(~np.isnan(errors[rows])) > 1
    }
    if not 2 <= len(means) <= MOST_GROUPS:
        raise InputError(
            f"Comparing needs 2 to {MOST_GROUPS} groups with two rows or more each. "
            f"The groups are {listing(members)}."
        )
    found = means.values()
    return systematic.compare_groups(
        list(means), [m.value for m in found], [m.sigma for m in found], [m.dof for m in found]
    )
