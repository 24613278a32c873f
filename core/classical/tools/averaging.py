"""The tool for means and double measurements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...formats.table import Table
from ...progress import Progress
from ...quality.systematic import compare_groups
from ..elimination import working
from ..means import (
    DoubleMeasurements,
    Mean,
    double_measurements,
    mean,
    means_by_group,
    rows_by_group,
    within,
)
from ..quantities import UNITS
from . import reading
from .series import add_checks, add_comparisons, wants_checks
from .sheet import Entry, Sheet, from_records, shown, small
from .steps import working_parts

MOST_COMPARED = 12


def means(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    table, name = reading.series_table(chosen, table)
    values, unit = reading.measured(table, name, chosen.angles)
    if chosen.second or chosen.differences:
        return _pairs(chosen, table, values, unit)
    if chosen.length or chosen.opposite:
        raise InputError("Lengths and opposite signs are for double measurements. Give the second.")
    sigmas, weights = reading.scatter_columns(chosen, table)
    probable = reading.optional_numbers(table, chosen.probable_error)
    size = UNITS[unit].small
    options: dict[str, Any] = {
        "weights": weights,
        "sigmas": None if sigmas is None else sigmas * size,
        "probable_errors": None if probable is None else probable * size,
        "method": chosen.method or "least_squares",
        "circular": bool(unit),
        "place": table.place,
    }
    whole = mean(values, **options)
    sheet = Sheet(f"Mean of {name}", warnings=list(whole.warnings))
    sheet.say("method", "Method", whole.method)
    weighting = "known errors" if whole.known_errors else "equal" if weights is None else "given"
    sheet.say("weighting", "Weights", weighting)
    groups = reading.groups(table, chosen.group)
    if groups is not None:
        whole = _add_groups(sheet, means_by_group(values, groups, **options), groups, whole, unit)
    else:
        for each in _mean_entries(whole, unit):
            sheet.say(each.key, each.title, each.value, each.unit)
    unit_weight = size**2 if whole.known_errors else 1.0
    rows = {"value": shown(values, unit), "weight": whole.weights * unit_weight}
    rows["residual"] = small(whole.residuals, unit)
    sheet.add("residuals", "Readings", rows, alike=True, by_row=True)
    if groups is not None and (chosen.working or wants_checks(chosen)):
        raise InputError("The working and the checks are for one mean. Leave the groups out.")
    if chosen.working:
        scaled = replace(whole, weights=rows["weight"], residuals=rows["residual"])
        sheet.working = working_parts(working(replace(scaled, readings=small(values, unit))))
    if wants_checks(chosen):
        add_checks(sheet, whole, chosen, table, 1.0 if whole.known_errors else size)
    return sheet


def _mean_entries(found: Mean, unit: str) -> list[Entry]:
    name = UNITS[unit].small_name
    # Weights from known errors leave sigma0 and [pvv] without a unit.
    size, of_unit_weight = (1.0, "") if found.known_errors else (UNITS[unit].small, name)
    low, high = found.median_interval
    scatter = small(found.sigma_from_scatter, unit) if found.known_errors else None
    return [
        Entry("count", "Readings", found.count),
        Entry("value", "Value", shown(found.value, unit), unit),
        Entry("sigma", "Its sigma", small(found.sigma, unit), name),
        Entry("sigma_from_scatter", "Its sigma from the scatter", scatter, name),
        Entry("sigma0", "Sigma of unit weight", found.sigma0 / size, of_unit_weight),
        Entry("pvv", "[pvv]", found.pvv / size**2),
        Entry("median", "Median", shown(found.median, unit), unit),
        Entry(
            "median_low", "Median, as well from", shown(low, unit) if low != high else None, unit
        ),
        Entry(
            "median_high", "Median, as well up to", shown(high, unit) if low != high else None, unit
        ),
        Entry("midrange", "Midrange", shown(found.midrange, unit), unit),
    ]


def _add_groups(
    sheet: Sheet, found: dict[str, Mean], groups: list[str], whole: Mean, unit: str
) -> Mean:
    """Returns the mean of all with each reading's residual from its own group's mean."""
    sheet.add(
        "groups", "Groups", _group_columns({g: _mean_entries(m, unit) for g, m in found.items()})
    )
    _say_units(sheet, unit)
    sheet.warnings = [text for text in whole.warnings if text.startswith("Left out")]
    doubts: dict[str, list[str]] = {}
    residuals, members = np.full(len(groups), np.nan), rows_by_group(groups)
    for group, each in found.items():
        residuals[members[group]] = each.residuals
        for text in each.warnings:
            if not text.startswith("Left out"):
                doubts.setdefault(text, []).append(group)
    sheet.warnings += [f"Group {listing(names)}: {text}" for text, names in doubts.items()]
    known = {group: each for group, each in found.items() if each.sigma > 0}
    if 2 <= len(known) <= MOST_COMPARED:
        values = np.array([each.value for each in known.values()])
        pairs = compare_groups(
            list(known),
            values[0] + (values - values[0] + np.pi) % (2 * np.pi) - np.pi if unit else values,
            [each.sigma for each in known.values()],
            None if whole.known_errors else [each.dof for each in known.values()],
        )
        add_comparisons(sheet, pairs, UNITS[unit].small)
    return replace(whole, residuals=residuals)


def _group_columns(entries: dict[str, list[Entry]]) -> dict[str, list]:
    hidden = ("median_low", "median_high")
    return from_records(
        [
            {"group": group, **{each.key: each.value for each in own if each.key not in hidden}}
            for group, own in entries.items()
        ]
    )


def _say_units(sheet: Sheet, unit: str) -> None:
    if unit:
        sheet.say("unit", "Unit of values", unit)
        sheet.say("sigma_unit", "Unit of sigmas", UNITS[unit].small_name)


def _pairs(chosen: Any, table: Table, values: np.ndarray, unit: str) -> Sheet:
    if chosen.sigma or chosen.probable_error or chosen.method not in (None, "least_squares"):
        raise InputError("Double measurements take weights or lengths, and least squares.")
    second = None
    if chosen.second:
        if chosen.differences:
            raise InputError("Give either the second measurements, or only the differences.")
        second, second_unit = reading.measured(
            table, reading.required(table, chosen.second), chosen.angles
        )
        if bool(unit) != bool(second_unit):
            raise InputError("Only one of the two columns holds angles. Give their unit.")
        second = -second if chosen.opposite else second
    lengths = reading.optional_numbers(table, chosen.length)
    weights = reading.optional_numbers(table, chosen.weight, *([] if chosen.length else ["weight"]))

    def of_rows(rows: list[int]) -> DoubleMeasurements:
        return double_measurements(
            values[rows],
            None if second is None else second[rows],
            weights=None if weights is None else weights[rows],
            lengths=None if lengths is None else lengths[rows] / 1000,
            circular=bool(unit),
            place=within(table.place, rows),
        )

    whole = of_rows(list(range(len(table))))
    sheet = Sheet("Double measurements", warnings=list(whole.warnings))
    of_what = "of unit weight" if lengths is None else "over 1 km"
    if lengths is not None and np.nanmedian(lengths) < 10:
        sheet.warnings.append("The lengths are taken as metres, but look like kilometres.")
    for each in _pair_entries(whole, unit, of_what):
        sheet.say(each.key, each.title, each.value, each.unit)
    groups = reading.groups(table, chosen.group)
    if groups is not None:
        entries = {
            group: _pair_entries(of_rows(rows), unit, of_what)
            for group, rows in rows_by_group(groups).items()
            if not np.isnan(whole.differences[rows]).all()
        }
        sheet.add("groups", "Groups", _group_columns(entries))
    differences = small(whole.differences, unit)
    columns = {"mean": shown(whole.means, unit), "difference": differences, "weight": whole.weights}
    columns["pdd"] = whole.weights * differences**2
    columns["sigma_mean"] = small(whole.sigma_mean, unit) / np.sqrt(whole.weights)
    sheet.add("pairs", "Pairs", columns, alike=True, by_row=True)
    if wants_checks(chosen):
        add_checks(sheet, whole, chosen, table, UNITS[unit].small)
    return sheet


def _pair_entries(found: DoubleMeasurements, unit: str, of_what: str) -> list[Entry]:
    sizes = (
        ("sigma_single", f"Sigma of one measurement {of_what}", found.sigma_single),
        ("sigma_mean", f"Sigma of a pair's mean {of_what}", found.sigma_mean),
        ("sigma_difference", f"Sigma of a difference {of_what}", found.sigma_difference),
        ("bias", "Mean of first minus second", found.mean_difference),
        ("sigma_bias", "Its sigma", found.sigma_mean_difference),
    )
    return [
        Entry("count", "Pairs", found.count),
        Entry("pdd", "[pdd]", found.pdd / UNITS[unit].small ** 2),
        *(Entry(key, title, small(x, unit), UNITS[unit].small_name) for key, title, x in sizes),
    ]
