"""The tools for a series of errors: its measures, and the checks for systematic effects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...formats.table import Table
from ...progress import Progress
from ...quality.systematic import GroupDifference, Histogram, histogram_of_counts
from ..checks import check_errors
from ..means import mean
from ..normal_law import ErrorMeasures, NormalLaw, error_measures
from ..quantities import UNITS
from ..weighting import complete_rows
from . import reading
from .sheet import Sheet, by_column

_LAWS = {
    "mean_error": NormalLaw,
    "average_error": NormalLaw.from_average_error,
    "probable_error": NormalLaw.from_probable_error,
    "precision": NormalLaw.from_precision,
}


def errors(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    given = [name for name in _LAWS if getattr(chosen, name) is not None]
    if len(given) + (table is not None or bool(chosen.values)) != 1:
        raise InputError(
            "Give one of these: a series of errors, the mean error, the average error, "
            "the probable error, or the measure of precision."
        )
    sheet, found, count = Sheet("Measures of error"), None, chosen.count
    if given:
        law = _LAWS[given[0]](getattr(chosen, given[0]))
    else:
        table, name = reading.series_table(chosen, table)
        values = reading.numbers(table, name)
        used, sheet.warnings = complete_rows([values], table.place)
        sheet.warnings += _one_sided(values[used])
        found = error_measures(values[used], chosen.unknowns or 0)
        law, count = found.law, found.count if count is None else count
    sheet.say("count", "Errors", count)
    sheet.say("mean_error", "Mean error", law.mean_error)
    sheet.say("precision", "Measure of precision", law.precision)
    sheet.add("measures", "Measures", _measures(law, found, count))

    limits = reading.typed_numbers(chosen.within, "limits").tolist()
    limits += map(law.limit, reading.typed_numbers(chosen.probability, "probabilities").tolist())
    rows = [
        (x, x / law.mean_error, law.within(x), law.beyond(x), law.count_for_extreme(x))
        for x in limits or [multiple * law.mean_error for multiple in (1, 2, 3, 4)]
    ]
    headings = ("limit", "mean_errors", "within", "beyond", "extreme_for_count")
    sheet.add("probabilities", "Probabilities by the normal law", by_column(headings, rows))
    return sheet


def _one_sided(values: np.ndarray) -> list[str]:
    if len(values) < 3 or abs(values.mean()) <= 3 * values.std():
        return []
    return ["The values lie far from 0, like readings rather than errors. Take their mean first."]


def _measures(law: NormalLaw, found: ErrorMeasures | None, count: int | None) -> dict[str, Any]:
    names = ["mean_error", "average_error", "probable_error", "extreme_error"]
    names += ["S1", "S2", "S3", "S4", "S1^2/S2", "S1^3/S3", "S1^4/S4"]
    extreme = None if count is None else law.extreme_error(count)
    normal = [law.mean_error, law.average_error, law.probable_error, extreme]
    series: list = [None] * len(names)
    if found is not None:
        series = [found.mean_error, found.average_error, found.probable_error, found.largest_error]
        series += [*found.moments, *found.moment_ratios]
    return {
        "name": names,
        "series": series,
        "normal_law": [*normal, *law.moments, *law.moment_ratios],
    }


def checks(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    sheet = Sheet("Checks for systematic errors")
    if chosen.counts:
        if table is not None or chosen.values or None in (chosen.bin_width, chosen.mean_error):
            raise InputError("Counts need the bin width and the mean error, and no series.")
        counts = reading.typed_numbers(chosen.counts, "counts")
        count = round(counts.sum()) if chosen.count is None else chosen.count
        found = histogram_of_counts(
            counts, chosen.bin_width, count, chosen.mean_error, chosen.centre
        )
        sheet.say("count", "Errors", count)
        _add_histogram(sheet, found, 1.0)
        return sheet
    table, name = reading.series_table(chosen, table)
    values, unit = reading.measured(table, name, None)
    used, sheet.warnings = complete_rows([values], table.place)
    sheet.say("count", "Errors", int(used.sum()))
    sheet.warnings += [] if chosen.centre else _one_sided(values[used])
    series = mean(values, circular=bool(unit)) if chosen.centre else values
    add_checks(sheet, series, chosen, table, UNITS[unit].small)
    return sheet


def wants_checks(chosen: Any) -> bool:
    return bool(chosen.checks or chosen.order or chosen.bin_width)


def add_checks(
    sheet: Sheet, series: Any, chosen: Any, table: Table | None, size: float = 1.0
) -> None:
    """`size` is that of the unit in which errors of unit weight are shown."""
    if table is None and (chosen.order or chosen.group):
        raise InputError("An order or groups for the checks are columns, so they need a table.")
    found = check_errors(
        series,
        order=None if table is None else reading.order(table, chosen.order),
        groups=None if table is None else reading.groups(table, chosen.group),
        bin_width=chosen.bin_width and chosen.bin_width * size,
    )
    rows = []
    for test in found.tests:
        scale = size ** {"sign_sum": 0, "repeats_minus_changes": 0, "sum": 1}.get(test.name, 2)
        statistic = test.statistic if abs(test.statistic) > 1e-9 * test.limit else 0.0
        verdict = test.beyond_limit, test.p_value
        rows.append((test.name, statistic / scale, test.limit / scale, *verdict))
    note = "The limit is the book's, which one sound series in three exceeds. Go by the p-value."
    headings = ("name", "statistic", "limit", "beyond_limit", "p_value")
    sheet.add("tests", "Tests of randomness", by_column(headings, rows), note=note)
    _add_histogram(sheet, found.histogram, size)
    add_comparisons(sheet, found.comparisons, size)
    sheet.say("systematic", "Signs of systematic errors", bool(found.alarms))
    if found.alarms:
        sheet.warnings.append(
            f"The errors do not look random and normal. See: {listing(found.alarms, 8, '; ')}."
        )


def _add_histogram(sheet: Sheet, found: Histogram, size: float) -> None:
    columns = {
        "lower": found.edges[:-1] / size,
        "upper": found.edges[1:] / size,
        "count": found.observed,
        "expected": found.expected,
    }
    sheet.add("histogram", "Sizes of the errors against the normal law", columns)
    sheet.say("histogram_p_value", "p-value of the histogram", found.p_value)


def add_comparisons(sheet: Sheet, pairs: Sequence[GroupDifference], size: float) -> None:
    rows = [
        (p.first, p.second, p.difference / size, p.limit / size, p.beyond_limit, p.p_value)
        for p in pairs
    ]
    headings = ("first", "second", "difference", "limit", "beyond_limit", "p_value")
    if rows:
        sheet.add("comparisons", "Hayford's comparison of groups", by_column(headings, rows))
