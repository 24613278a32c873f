"""Indirect measurements: fitting a model to rows of data (Kladivo II.1 and III)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import AdjustmentError, InputError, counted, listing
from ..progress import Callback, Progress
from ..solver.linear_norms import least_absolute, minimax
from . import nonlinear
from .fit_result import Curve, Fit
from .formula import Formula, expression
from .functions import estimate
from .kernel import Factorisation, written_sum
from .models import Model, centred
from .quantities import check_sigma0, quantities
from .weighting import (
    Place,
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


@dataclass(frozen=True, eq=False)
class _System:
    """The equations of the used rows, brought to unit weight."""

    formula: Formula
    names: tuple[str, ...]
    known: dict[str, Any]
    observed: np.ndarray
    roots: np.ndarray  # of the weights

    def values(self, unknowns: np.ndarray) -> dict[str, Any]:
        return {**self.known, **dict(zip(self.names, unknowns))}

    def __call__(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, gradient = self.formula.linearise(self.values(unknowns), self.names)
        # The chain rule gives 0 * infinity for such as sqrt(b*x) at x = 0, which is flat in b.
        gradient[np.isnan(gradient)] = 0
        with np.errstate(all="ignore"):
            return (value - self.observed) * self.roots, gradient * self.roots[:, None]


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
    if model.variable in columns:
        solved, to_plain = centred(model, known[model.variable])
    system = _System(solved, names, known, observed[used], np.sqrt(weight[used]))
    first = _start(system, _exact(start or {}, "start"), list(data))
    _check_finite(system, first, lambda row: place(int(np.flatnonzero(used)[row])))
    unknowns, residuals, factors, iterations = _solve(system, first, method, Progress(progress))
    if not factors.is_regular:
        raise _singular(system, factors, model, list(data))

    dof, pvv = len(residuals) - len(names), float(residuals @ residuals)
    found = math.sqrt(pvv / dof) if dof else math.nan
    sigma0 = 1.0 if absolute and not dof and sigma0 is None else sigma0
    curve_root = factors.root * SPREAD_OF_METHOD[method]
    values, root = to_plain @ unknowns, to_plain @ curve_root
    spreads = np.linalg.norm(root, axis=1)
    plain = _System(right, names, known, system.observed, np.ones(len(residuals)))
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
        design=spread_over(used, plain(values)[1]),
        columns=columns,
        constants=fixed,
        warnings=(*warnings, *_doubts(factors, method, dof), *_lookalikes(names, list(data))),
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


def _linear_unknowns(system: _System, first: Sequence[str] = ()) -> np.ndarray:
    """A set of unknowns that the model is linear in, all at once. Those in `first` go first."""
    chosen: list[str] = []
    for name in dict.fromkeys([*first, *system.names]):
        if system.formula.is_linear_in({*chosen, name}):
            chosen.append(name)
    return np.array([name in chosen for name in system.names])


def _start(system: _System, start: Mapping[str, float], columns: list[str]) -> np.ndarray:
    strangers = [name for name in start if name not in system.names]
    if strangers:
        raise InputError(
            f"There is a start for {listing(strangers)}, but the unknowns are "
            f"{listing(system.names)}. A name that is a column is not an unknown."
        )
    if system.formula.is_linear_in(system.names):
        return np.zeros(len(system.names))
    missing = np.array([name not in start for name in system.names])
    names = np.array(system.names)
    needed = names[missing & ~_linear_unknowns(system, names[missing].tolist())]
    if len(needed):
        raise InputError(
            f"The model is not linear in {listing(needed)}. Give a rough value to start from, "
            f"such as {needed[0]}=1. If a column was meant: they are {listing(columns, 20)}."
        )
    first = np.array([start.get(name, 0.0) for name in system.names])
    return nonlinear.with_linear_solved(system, first, missing)


def _check_finite(system: _System, unknowns: np.ndarray, place: Place) -> None:
    residuals, jacobian = system(unknowns)
    sizes = np.maximum(np.abs(residuals), np.abs(jacobian).max(axis=1))
    advice = "" if system.formula.is_linear_in(system.names) else " with this start"
    for row in np.flatnonzero(~(sizes < 1e140)).tolist():
        if np.isfinite(sizes[row]):
            raise InputError(f"{place(row)}: the model reaches {sizes[row]:.0e}{advice}. Rescale.")
        values = system.values(unknowns)
        point = {name: each[row] if np.ndim(each) else each for name, each in values.items()}
        raise system.formula.fault(point, f"{advice} ({place(row)})")


def _solve(
    system: _System, start: np.ndarray, method: str, progress: Progress
) -> tuple[np.ndarray, np.ndarray, Factorisation, int]:
    """The unknowns, the residuals of unit weight, the factors, and the iterations."""
    if system.formula.is_linear_in(system.names):
        offsets, design = system(start)
        factors = Factorisation(design)
        unknowns, residuals = factors.solve_refined(-offsets)
        if method != "least_squares" and factors.is_regular:
            change = (minimax if method == "minimax" else least_absolute)(factors.basis, -residuals)
            unknowns, residuals = (
                unknowns + factors.root @ change,
                residuals + factors.basis @ change,
            )
        return unknowns, residuals, factors, 0
    descent = _descend(system, start, progress.part(0, 0.9))
    iterations = descent.iterations
    if descent.converged and method != "least_squares":
        last_part = progress.part(0.9, 1)
        descent = nonlinear.least_norm(system, descent.unknowns, method == "minimax", last_part)
        iterations += descent.iterations
    if not descent.converged:
        reached = (f"{name}={value:.6g}" for name, value in zip(system.names, descent.unknowns))
        raise AdjustmentError(
            f"The fit did not converge in {counted(iterations, 'iteration')}. It stopped at "
            f"{listing(reached)}. Give a better start, or check that the model suits the data."
        )
    residuals, design = system(descent.unknowns)
    return descent.unknowns, residuals, Factorisation(design), iterations


def _descend(system: _System, start: np.ndarray, progress: Progress) -> nonlinear.Descent:
    """Plain damping keeps like terms in the order of the start, so it is tried first."""

    def is_sound(descent: nonlinear.Descent) -> bool:
        return descent.converged and Factorisation(system(descent.unknowns)[1]).is_regular

    with np.errstate(all="ignore"):
        plain = nonlinear.least_squares(system, start, progress.part(0, 0.7))
        linear = _linear_unknowns(system)
        if is_sound(plain) or not linear.any():
            return plain
        other = nonlinear.separated(system, start, linear, progress.part(0.7, 1))
        return other if is_sound(other) else plain


def _singular(
    system: _System, factors: Factorisation, model: Model, columns: list[str]
) -> SingularModelError:
    rows, names = len(system.observed), system.names
    if model.variable:
        plain = _System(model.sides[1], names, system.known, system.observed, system.roots)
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
    return SingularModelError(" ".join(sentences + _lookalikes(names, columns)), combinations)


def _lookalikes(unknowns: Sequence[str], columns: Sequence[str]) -> list[str]:
    by_letters = {str(name).casefold(): name for name in columns}
    return [
        f"{name} is taken as an unknown, not as the column {by_letters[name.casefold()]}: "
        "capitals matter."
        for name in unknowns
        if name.casefold() in by_letters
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
