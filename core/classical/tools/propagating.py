"""The tools for propagation and for error budgets."""

from __future__ import annotations

import re
from typing import Any

from ...errors import InputError
from ...formats.table import Table
from ...progress import Progress
from ..budget import error_budget
from ..functions import read_functions
from ..propagation import SAMPLES, Propagation, propagate
from ..quantities import UNITS, assignments, read_typed
from ..row_propagation import propagate_rows
from . import reading
from .sheet import Sheet, estimate_columns, from_records, shown, small

_SOUGHT = re.compile(r"\s*(\+/?-|±)\s*\?\s*$")


def propagate_once(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    result = propagate(
        chosen.formulas,
        reading.named_quantities(chosen, table, chosen.inputs),
        correlations=reading.correlations(chosen.correlations),
        sigma0=chosen.sigma0,
        angles=chosen.angles,
        samples=SAMPLES if chosen.samples is None else chosen.samples,
    )
    sheet = Sheet("Propagation of errors", warnings=list(result.warnings))
    outputs = estimate_columns(result.outputs)
    if not any(each.weight for each in result.inputs.values()):
        outputs["weight"] = [None] * len(result.outputs)
    sheet.add("outputs", "Outputs", outputs)
    if result.inputs:
        note = "The effect is the derivative times the sigma; the share is that of the variance."
        sheet.add("shares", "Shares of the inputs", _shares(result), note=note)
    if result.simulations:
        note = "Without linearising. 95% of the samples lie between low and high."
        sheet.add("simulations", "Monte Carlo check", _simulations(result), note=note)
    sheet.add_matrices(result, result.outputs)
    return sheet


def _shares(result: Propagation) -> dict[str, list]:
    return from_records(
        [
            {
                "output": output.name,
                "input": name,
                "derivative": small(slope * UNITS[given.unit].small, output.unit),
                "sigma": small(result.sigma0 * given.spread, given.unit),
                "sigma_unit": UNITS[given.unit].small_name,
                "effect": small(slope * result.sigma0 * given.spread, output.unit),
                "effect_unit": UNITS[output.unit].small_name,
                "share": share,
            }
            for output, slopes, shares in zip(result.outputs, result.jacobian, result.shares)
            for (name, given), slope, share in zip(result.inputs.items(), slopes, shares)
        ]
    )


def _simulations(result: Propagation) -> dict[str, list]:
    return from_records(
        [
            {
                "output": output.name,
                "mean": shown(found.mean, output.unit),
                "sigma": small(found.sigma, output.unit),
                "sigma_unit": UNITS[output.unit].small_name,
                "low": shown(found.low, output.unit),
                "high": shown(found.high, output.unit),
                "misleading": found.misleading,
            }
            for output, found in zip(result.outputs, result.simulations)
        ]
    )


def propagate_each(chosen: Any, table: Table, progress: Progress) -> Sheet:
    inputs = assignments(chosen.inputs)
    advice = "Make it a column or an input"
    functions = read_functions(
        chosen.formulas, dict.fromkeys([*table.columns, *inputs], ""), advice
    )
    formulas = [formula for text in inputs.values() for formula in read_typed(text).formulas]
    result = propagate_rows(
        chosen.formulas,
        inputs,
        reading.formula_columns(table, [*functions.formulas.values(), *formulas]),
        correlations=reading.correlations(chosen.correlations),
        angles=chosen.angles,
        progress=progress,
        place=table.place,
    )
    sheet = Sheet("Propagation for each row", warnings=list(result.warnings))
    sheet.say("count", "Rows", len(table))
    columns = {}
    for name, unit in result.units.items():
        columns[name] = shown(result.values[name], unit)
        columns[f"sigma_{name}"] = small(result.sigmas[name], unit)
        if unit:
            sheet.say(
                f"unit_{name}", f"Unit of {name}", f"{unit}; sigma in {UNITS[unit].small_name}"
            )
    sheet.add("rows", "Rows", {**columns, "misleading": result.misleading}, alike=True, by_row=True)
    return sheet


def budget(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    if not chosen.limit:
        raise InputError("Give the limit: the error that the result may have.")
    marked = [_SOUGHT.sub("", line) for line in chosen.inputs if _SOUGHT.search(line)]
    result = error_budget(
        chosen.formulas,
        reading.named_quantities(chosen, table, [_SOUGHT.sub("", line) for line in chosen.inputs]),
        chosen.limit,
        [*assignments(marked), *reading.words(chosen.find)],
        worst_case=chosen.worst_case,
        equal=chosen.equal,
        readings=1 if chosen.readings is None else chosen.readings,
    )
    unit, small_name = result.unit, UNITS[result.unit].small_name
    sheet = Sheet("Error budget", warnings=list(result.warnings))
    sheet.say("value", f"Value of {result.name}", shown(result.value, unit), unit)
    sheet.say("limit", "Permitted error", small(result.limit, unit), small_name)
    sheet.say("worst_case", "Worst case", result.worst_case)
    sheet.say("spent", "Spent by known errors", small(result.spent, unit), small_name)
    sheet.say("remaining", "Remaining", small(result.remaining, unit), small_name)
    sheet.say("equal", "Shared by equal", result.equal)
    records = [
        {
            "name": each.name,
            "value": shown(each.value, each.unit),
            "unit": each.unit,
            "derivative": small(each.derivative * UNITS[each.unit].small, unit),
            "known_error": small(each.error, each.unit) if each.is_given else None,
            "allowed_error": None if each.is_given else small(each.error, each.unit),
            "single_reading": small(each.single_reading, each.unit) if chosen.readings else None,
            "error_unit": UNITS[each.unit].small_name,
            "effect": small(each.effect, unit),
        }
        for each in result.inputs
    ]
    sheet.add("inputs", "Inputs", from_records(records))
    return sheet
