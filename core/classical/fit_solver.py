"""A fit's equations, their starting values, and their solution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import AdjustmentError, InputError, counted, listing
from ..progress import Progress
from ..solver.linear_norms import least_absolute, minimax
from . import nonlinear
from .formula import Formula
from .kernel import Factorisation
from .weighting import (
    Place,
)


@dataclass(frozen=True, eq=False)
class System:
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


def _linear_unknowns(system: System, first: Sequence[str] = ()) -> np.ndarray:
    """A set of unknowns that the model is linear in, all at once. Those in `first` go first."""
    chosen: list[str] = []
    for name in dict.fromkeys([*first, *system.names]):
        if system.formula.is_linear_in({*chosen, name}):
            chosen.append(name)
    return np.array([name in chosen for name in system.names])


def starting_values(system: System, start: Mapping[str, float], columns: list[str]) -> np.ndarray:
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


def check_start(system: System, unknowns: np.ndarray, place: Place) -> None:
    residuals, jacobian = system(unknowns)
    sizes = np.maximum(np.abs(residuals), np.abs(jacobian).max(axis=1))
    advice = "" if system.formula.is_linear_in(system.names) else " with this start"
    for row in np.flatnonzero(~(sizes < 1e140)).tolist():
        if np.isfinite(sizes[row]):
            raise InputError(f"{place(row)}: the model reaches {sizes[row]:.0e}{advice}. Rescale.")
        values = system.values(unknowns)
        point = {name: each[row] if np.ndim(each) else each for name, each in values.items()}
        raise system.formula.fault(point, f"{advice} ({place(row)})")


def solve(
    system: System, start: np.ndarray, method: str, progress: Progress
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


def _descend(system: System, start: np.ndarray, progress: Progress) -> nonlinear.Descent:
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
