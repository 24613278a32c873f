"""The tool for fits."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...errors import InputError
from ...formats.table import Table
from ...progress import Progress
from ..elimination import working
from ..fit_result import Fit
from ..fitting import fit
from ..formula import expression, quoted
from ..models import Model, harmonics, polynomial
from ..quantities import assignments, quantities
from . import reading
from .series import add_checks, wants_checks
from .sheet import Sheet, from_records
from .steps import working_parts


def fit_table(chosen: Any, table: Table, progress: Progress) -> Sheet:
    model = _model(chosen, table)
    weights, sigmas = (
        quoted(text) if text in table.columns else text or None
        for text in (chosen.weight, chosen.sigma)
    )
    formulas = [*model.sides, *(expression(text) for text in (weights, sigmas) if text)]
    result = fit(
        model,
        reading.formula_columns(table, formulas),
        start=assignments(_separated(chosen.start)),
        constants=assignments(_separated(chosen.constants)),
        weights=weights,
        sigmas=sigmas,
        method=chosen.method or "least_squares",
        sigma0=chosen.sigma0,
        progress=progress,
        place=table.place,
    )
    sheet = Sheet("Fit", warnings=list(result.warnings), fit=result)
    sheet.confidence = 0.95 if chosen.confidence is None else chosen.confidence
    if not (weights or sigmas):
        sheet.warnings += [
            f"The column {name} was not used: all rows weigh 1. Choose it to weigh them."
            for name in table.columns
            if name.casefold() in ("weight", "sigma") and name not in result.columns
        ]
    _summarise(sheet, result)
    sheet.add_estimates("parameters", "Parameters", result.parameters)
    sheet.add_estimates("functions", "Functions", result.functions(chosen.functions))
    if chosen.predict:
        places = [_prediction(result, line, sheet.confidence) for line in chosen.predict]
        note = f"Low and high bound the {100 * sheet.confidence:g}% confidence interval."
        sheet.add("predictions", "Predictions", from_records(places), note=note)
    fitted = result.predict(result.columns, sheet.confidence)
    rows = {"observed": result.observed, "adjusted": result.adjusted, "residual": result.residuals}
    rows["sigma_adjusted"] = fitted.sigma + 0 * result.residuals
    if weights or sigmas:
        rows["weight"] = result.weights
    sheet.add("residuals", "Residuals", rows, alike=True, by_row=True)
    sheet.add_matrices(result, result.parameters)
    if chosen.working or chosen.eliminate:
        steps = working(result, chosen.eliminate or None)
        sheet.working = working_parts(steps, is_first_step=result.iterations > 0)
    if wants_checks(chosen) or chosen.group:
        add_checks(sheet, result, chosen, table)
    return sheet


def _model(chosen: Any, table: Table) -> Model:
    if [bool(chosen.model), chosen.polynomial is not None, chosen.harmonics is not None].count(
        True
    ) != 1:
        raise InputError("Give one of these: a model, a polynomial's degree, or harmonics' order.")
    if chosen.model:
        return Model(chosen.model)
    y, x = reading.required(table, chosen.y, "y"), reading.required(table, chosen.x, "x")
    if chosen.polynomial is not None:
        return polynomial(y, x, chosen.polynomial)
    if chosen.period is None:
        raise InputError(f"Harmonics need the period, in the unit of {x}: such as 360, 400 or 24.")
    return harmonics(y, x, chosen.harmonics, chosen.period)


def _separated(lines: list[str]) -> list[str]:
    """Lines such as "a=1, b=2" or "a=1 b=2", as one assignment each."""
    between = r'(?<=[^\s,;])[\s,;]+(?=(?:[^\W\d]\w*|"[^"]+")\s*=)'
    return [each for line in lines for each in re.split(between, line)]


def _summarise(sheet: Sheet, result: Fit) -> None:
    sheet.say("model", "Model", result.model)
    sheet.say("method", "Method", result.method)
    sheet.say("count", "Rows", result.dof + len(result.parameters))
    sheet.say("dof", "Redundancy", result.dof)
    sheet.say("sigma0", "Sigma of unit weight", result.sigma0)
    sheet.say("known_sigma0", "Known sigma of unit weight", result.known_sigma0)
    sheet.say("pvv", "[pvv]", result.pvv)
    sizes = np.abs(result.residuals) * np.sqrt(result.weights)
    if result.method != "least_squares":
        sheet.say("sum_absolute", "Sum of sqrt(p)|v|", np.nansum(sizes))
        sheet.say("largest_absolute", "Largest sqrt(p)|v|", np.nanmax(sizes))
    sheet.say("iterations", "Iterations", result.iterations or None)


def _prediction(result: Fit, line: str, confidence: float) -> dict[str, Any]:
    at = {name: each.value for name, each in quantities(assignments(_separated([line]))).items()}
    found = result.predict(at, confidence)
    if not np.isfinite(found.value):
        raise InputError(f"The model has no value at {line.strip()}. Predict elsewhere.")
    numbers = {name: float(getattr(found, name)) for name in ("value", "sigma", "low", "high")}
    return {"at": line.strip(), **numbers}
