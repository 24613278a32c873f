"""Indirect measurements: fitting a model to rows of data (Kladivo II.1 and III)."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import AdjustmentError, InputError, counted, listing
from ..progress import Callback, Progress
from .fit_result import Curve, Fit
from .fit_solver import System, check_start, solve, starting_values
from .formula import Formula, expression
from .functions import estimate
from .kernel import Factorisation, written_sum
from .models import Model, centred
from .quantities import check_sigma0, quantities
from .weighting import (
    Place,
    blunder_warning,
    check_method,
    column,
    complete_rows,
    row_number,
    row_weights,
    spread_over,
)

ILL_CONDITIONED = 1e11
# Sigmas against those of least squares, for many normal errors. Minimax has no such law.
SPREAD_OF_METHOD = {"least_squares": 1.0, "l1": math.sqrt(math.pi / 2), "minimax": math.nan}
METHOD_NOTES = {
    "l1": "The sigmas of an L1 solution are approximate: those of least squares times "
    "sqrt(pi/2), with sigma0 from all the residuals, blunders included.",
    "minimax": "A minimax solution has no sigmas. Its measure is the largest residual.",
}
NO_REDUNDANCY = "There is no redundancy, so nothing checks the result."


class SingularModelError(AdjustmentError):
    """`combinations` are those of the unknowns that the data do determine."""

    def __init__(self, message: str, combinations: Sequence[str]) -> None:
        super().__init__(message)
        self.combinations = tuple(combinations)


def fit(
    model: str | Model,
    data: Mapping[str, Any],
    *,
    start: Mapping[str, Any] | None = None,
    constants: Mapping[str, Any] | None = None,
    weights: Any = None,
    sigmas: Any = None,
    method: str = "least_squares",
    sigma0: float | None = None,
    progress: Callback | None = None,
    place: Place = row_number,
) -> Fit:
    """Fit `model` to the columns in `data`. Names that are not columns or constants are unknown.

    `weights` or `sigmas` is a list, or a formula of the columns. Precisions are scaled by the
    residuals, unless `sigma0` gives the mean error of unit weight (1 trusts the sigmas). Only
    unknowns that the model is not linear in need a `start`. A row with NaN is left out, with a
    warning in which `place` names it.

    >>> line = fit("y = a + b*x", {"x": [0, 1, 2], "y": [1.0, 3.1, 4.9]})
    >>> round(line["b"].value, 6), line.dof
    (1.95, 1)
    """
    check_method(method)
    check_sigma0(sigma0)
    model = Model(model) if isinstance(model, str) else model
    fixed = _exact(constants or {}, "constant")
    for name in fixed.keys() & set(data):
        raise InputError(f"{name} is both a column and a constant. Rename the constant.")
    names = model.unknowns([*data, *fixed])
    left, right = model.sides
    scatter = [expression(each) if isinstance(each, str) else each for each in (weights, sigmas)]
    columns = _columns([left, right, *scatter], data, fixed)
    rows = len(next(iter(columns.values())))
    scatter = [_evaluated(each, columns, fixed, place) for each in scatter]
    weight, absolute = row_weights(rows, scatter[0], scatter[1], None, place)
    used, warnings = complete_rows([*columns.values(), weight], place)

    known: dict[str, Any] = {**fixed, **{name: each[used] for name, each in columns.items()}}
    observed = _evaluated(left, columns, fixed, place)
    solved, to_plain = right, np.eye(len(names))
    if model.variable and model.variable in columns:
        solved, to_plain = centred(model, known[model.variable])
    system = System(solved, names, known, observed[used], np.sqrt(weight[used]))
    approximate = _exact(start or {}, "start")
    first = starting_values(system, approximate, list(data))
    check_start(system, first, lambda row: place(int(np.flatnonzero(used)[row])))
    unknowns, residuals, factors, iterations = solve(system, first, method, Progress(progress))
    if not factors.is_regular:
        raise _singular(system, factors, model, list(data))

    if method == "least_squares":
        sizes = system.observed * system.roots
        warnings += _unbounded(system, unknowns, residuals, factors) if iterations else []
        warnings += blunder_warning(residuals, sizes, factors.basis, used, place)

    dof, pvv = len(residuals) - len(names), float(residuals @ residuals)
    found = math.sqrt(pvv / dof) if dof else math.nan
    sigma0 = 1.0 if absolute and not dof and sigma0 is None else sigma0
    curve_root = factors.root * SPREAD_OF_METHOD[method]
    values, root = to_plain @ unknowns, to_plain @ curve_root
    spreads = np.linalg.norm(root, axis=1)
    return Fit(
        model=model.text,
        method=method,
        parameters=tuple(estimate(*each, sigma0 or found) for each in zip(names, values, spreads)),
        dof=dof,
        pvv=pvv,
        sigma0=found,
        known_sigma0=sigma0,
        iterations=iterations,
        observed=observed,
        residuals=spread_over(used, residuals / system.roots),
        weights=weight,
        start={**dict(zip(names, first.tolist())), **approximate},
        columns=columns,
        constants=fixed,
        warnings=(*warnings, *_doubts(factors, method, dof), *_slips(model, names, list(data))),
        root=root,
        curve=Curve(solved, dict(zip(names, unknowns)), curve_root),
    )


def _exact(given: Mapping[str, Any], what: str) -> dict[str, float]:
    found = quantities(given)
    for name, each in found.items():
        if each.spread:
            raise InputError(f"The {what} {name} takes no sigma or weight. Give only its value.")
    return {name: each.value for name, each in found.items()}


def _columns(parts: list, data: Mapping[str, Any], fixed: Mapping[str, float]) -> dict:
    """The columns that the formulas name, of one length."""
    formulas = [part for part in parts if isinstance(part, Formula)]
    for formula in formulas[2:]:
        formula.require([*data, *fixed], f"The columns are {listing(data, 20)}")
    columns: dict[str, np.ndarray] = {}
    rows = None
    for name in dict.fromkeys(name for formula in formulas for name in formula.names):
        if name in data:
            columns[name] = column(data[name], f"The column {name}", rows)
            rows = len(columns[name])
    if not columns:
        raise InputError(f"The model names no column. The columns are {listing(data, 20)}.")
    return columns


def _evaluated(formula: Any, columns: dict, fixed: Mapping[str, float], place: Place) -> Any:
    """A formula of the columns, which must have a value in every complete row."""
    if not isinstance(formula, Formula):
        return formula
    complete = ~np.isnan(list(columns.values())).any(axis=0)
    values = np.array(np.broadcast_to(formula({**fixed, **columns}), complete.shape))
    for row in np.flatnonzero(complete & ~np.isfinite(values)).tolist():
        point = {name: each[row] for name, each in columns.items()}
        raise formula.fault({**fixed, **point}, f" ({place(row)})")
    return np.where(np.isfinite(values), values, np.nan)


def _singular(
    system: System, factors: Factorisation, model: Model, columns: list[str]
) -> SingularModelError:
    rows, names = len(system.observed), system.names
    if model.variable:
        plain = System(model.sides[1], names, system.known, system.observed, system.roots)
        factors = Factorisation(plain(np.zeros(len(names)))[1])
    combinations = [written_sum(row, names) for row in factors.combinations()]
    sentences = ["The model is singular: the data cannot separate its unknowns."]
    if rows < len(names):
        sentences.append(f"It has {counted(rows, 'row')} for {len(names)} unknowns.")
    is_linear = system.formula.is_linear_in(names)
    if combinations:
        what = "Only these" if is_linear else "Where the fit stopped, only changes in these"
        sentences.append(f"{what} can be found: {listing(combinations, 20, '; ')}.")
    sentences.append(
        "Hold an unknown as a constant, drop a term, or add rows that tell them apart."
        + ("" if is_linear else " A better start may also help.")
    )
    sentences.append(f"The unknowns are {listing(names, 20)}; the columns {listing(columns, 20)}.")
    return SingularModelError(" ".join(sentences + _slips(model, names, columns)), combinations)


def _slips(model: Model, unknowns: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Unknowns that were probably meant as something else."""
    by_letters = {str(name).casefold(): name for name in columns}
    slips = [
        f"{name} is taken as an unknown, not as the column {by_letters[name.casefold()]}: "
        "capitals matter."
        for name in unknowns
        if name.casefold() in by_letters
    ]
    slips += [
        f"{name} is taken as an unknown. The constant is written pi."
        for name in ("Pi", "PI")
        if name in unknowns
    ]
    if "e" in unknowns and "d" not in unknowns:  # else it is the fifth of a, b, c, ...
        if re.search(r"\+\s*e\s*$", model.text):
            slips.append("e is taken as an unknown. If it stands for the error, leave it out.")
        elif re.search(r"\be\s*(\^|\*\*)", model.text):
            slips.append("e is taken as an unknown. The exponential is written exp(x).")
    return slips


def _unbounded(
    system: System, unknowns: np.ndarray, residuals: np.ndarray, factors: Factorisation
) -> list[str]:
    """A step of one sigma should raise [pvv] by sigma0². On a plateau it raises nothing."""
    pvv = residuals @ residuals
    variance = pvv / max(len(residuals) - len(unknowns), 1)
    loose = []
    for name, value, row in zip(system.names, unknowns, factors.root):
        spread = np.linalg.norm(row)
        if math.sqrt(variance) * spread > abs(value):
            step = factors.root @ row / spread * math.sqrt(variance)
            ends = (system(unknowns + side * step)[0] for side in (1, -1))
            with np.errstate(all="ignore"):
                if any(
                    end @ end - pvv < 0.05 * variance and (end != residuals).any() for end in ends
                ):
                    loose.append(name)
    if not loose:
        return []
    return [
        f"The data do not bound {listing(loose)}: far other values fit as well. Simplify the model."
    ]


def _doubts(factors: Factorisation, method: str, dof: int) -> list[str]:
    warnings = [METHOD_NOTES[method]] if method in METHOD_NOTES else []
    if not dof:
        warnings.append(NO_REDUNDANCY)
    if factors.condition > ILL_CONDITIONED:
        warnings.append(
            f"The model is nearly singular: only about {16 - math.log10(factors.condition):.0f} "
            "digits of its parameters are free of rounding. Count its variables from their middle."
        )
    return warnings
