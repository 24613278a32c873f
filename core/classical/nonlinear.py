"""Iterations for residuals that are not linear in the unknowns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..progress import Progress
from ..solver.linear_norms import bounded_step
from .kernel import Factorisation

# From unknowns to residuals of unit weight and their Jacobian.
Equations = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

MOST_ITERATIONS = 2000
MOST_PROGRAMMES = 200
POLISHING_STEPS = 60
EPSILON = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Descent:
    unknowns: np.ndarray
    iterations: int
    converged: bool


def least_squares(equations: Equations, start: np.ndarray, progress: Progress) -> Descent:
    """Levenberg and Marquardt's damping, as a trust region in scaled unknowns (Moré, 1978)."""
    unknowns = start
    residuals, jacobian = equations(unknowns)
    scale = _lengths(jacobian)
    radius = float(max(np.linalg.norm(scale * unknowns), 1e-3 * np.linalg.norm(residuals)))
    iteration = 0
    while iteration < MOST_ITERATIONS:
        iteration += 1
        progress(1 - 0.98**iteration, "Fitting")
        scale = np.maximum(scale, _lengths(jacobian))
        left, singular, right = np.linalg.svd(jacobian / scale, full_matrices=False)
        reachable, cost = left.T @ residuals, residuals @ residuals
        step = _damped(singular, reachable, radius)
        promised = (singular * step) @ (2 * reachable - singular * step)
        if not promised > 4 * EPSILON * cost:
            break
        trial = unknowns - right.T @ step / scale
        if np.array_equal(trial, unknowns):
            break
        found = equations(trial)
        gain = (cost - _squares(*found)) / promised
        length = float(np.linalg.norm(step))
        radius = length / 2 if gain < 0.25 else max(radius, 2 * length) if gain > 0.75 else radius
        if gain > 1e-4:
            unknowns, (residuals, jacobian) = trial, found
    unknowns, converged = _polished(equations, unknowns)
    return Descent(unknowns, iteration, converged)


def separated(
    equations: Equations, start: np.ndarray, linear: np.ndarray, progress: Progress
) -> Descent:
    """The same, with the `linear` unknowns solved for at every step (variable projection).

    This straightens the curved valleys in which plain damping crawls or gets lost.
    """

    def completed(others: np.ndarray) -> np.ndarray:
        unknowns = np.zeros(len(start))
        unknowns[~linear] = others
        return with_linear_solved(equations, unknowns, linear)

    def reduced(others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, jacobian = equations(completed(others))
        rest = jacobian[:, ~linear]
        if np.isfinite(jacobian).all():
            basis = Factorisation(jacobian[:, linear]).basis
            rest = rest - basis @ (basis.T @ rest)
        return residuals, rest

    first = least_squares(reduced, start[~linear], progress)
    last = least_squares(equations, completed(first.unknowns), progress.part(1, 1))
    return Descent(last.unknowns, first.iterations + last.iterations, last.converged)


def with_linear_solved(equations: Equations, start: np.ndarray, linear: np.ndarray) -> np.ndarray:
    residuals, jacobian = equations(start)
    unknowns = start.copy()
    if linear.any() and np.isfinite(residuals).all() and np.isfinite(jacobian[:, linear]).all():
        unknowns[linear] -= Factorisation(jacobian[:, linear]).solve(residuals)
    return unknowns


def least_norm(
    equations: Equations, start: np.ndarray, largest: bool, progress: Progress
) -> Descent:
    """Minimax or L1 from the least-squares solution, by linear programmes in a trust region."""
    norm = np.max if largest else np.sum
    unknowns, reach = start, 4.0
    residuals, jacobian = equations(unknowns)
    for iteration in range(1, MOST_PROGRAMMES + 1):
        progress(1 - 0.9**iteration, "Fitting")
        cost, size = norm(np.abs(residuals)), np.abs(residuals).mean()
        if size == 0:
            return Descent(unknowns, iteration, True)
        factors, stretch = Factorisation(jacobian), np.sqrt(len(residuals))
        step = bounded_step(factors.basis * stretch, -residuals / size, reach, largest)
        change = step * stretch * size
        foreseen = residuals + factors.basis @ change
        promised = cost - norm(np.abs(foreseen))
        if promised <= 1e-12 * cost or reach < 1e-9:
            return Descent(unknowns, iteration, True)
        trial = _bent_towards(equations, unknowns + factors.root @ change, foreseen)
        found = equations(trial)
        gain = (cost - norm(np.abs(found[0]))) / promised if _squares(*found) < np.inf else -1.0
        length = np.abs(step).max()
        reach = length / 4 if gain < 0.25 else max(reach, 2 * length) if gain > 0.75 else reach
        if gain > 0:
            unknowns, (residuals, jacobian) = trial, found
    return Descent(unknowns, MOST_PROGRAMMES, False)


def _bent_towards(equations: Equations, unknowns: np.ndarray, foreseen: np.ndarray) -> np.ndarray:
    """Correct a straight step for the model's curvature, so that it can follow a narrow valley."""
    for _ in range(3):
        residuals, jacobian = equations(unknowns)
        if _squares(residuals, jacobian) < np.inf:
            unknowns = unknowns - Factorisation(jacobian).solve(residuals - foreseen)
    return unknowns


def _lengths(jacobian: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(jacobian, axis=0)
    return np.where(lengths > 0, lengths, 1.0)


def _squares(residuals: np.ndarray, jacobian: np.ndarray) -> float:
    """Infinite where the model has left its domain or the range of numbers."""
    is_usable = np.abs(residuals).max() < 1e140 and np.abs(jacobian).max() < 1e140
    return float(residuals @ residuals) if is_usable else np.inf


def _damped(singular: np.ndarray, reachable: np.ndarray, radius: float) -> np.ndarray:
    """The step along the singular vectors, damped until it is about `radius` long at most."""
    damping = max((EPSILON * singular[0]) ** 2, 1e-200)
    for _ in range(50):
        step = singular * reachable / (singular**2 + damping)
        length = np.linalg.norm(step)
        if length <= 1.1 * radius:
            break
        damping += (length / radius - 1) / np.sum((step / length) ** 2 / (singular**2 + damping))
    return step


def _polished(equations: Equations, unknowns: np.ndarray) -> tuple[np.ndarray, bool]:
    """Undamped steps while they shrink, and whether the result is a minimum.

    The sum of squares is flat near its minimum, and alone would leave half the digits unfound.
    """
    best, least, converged, ceiling = unknowns, np.inf, False, 1e300
    for _ in range(POLISHING_STEPS):
        residuals, jacobian = equations(unknowns)
        length = np.sqrt(_squares(residuals, jacobian))
        if not length <= ceiling:
            break
        factors = Factorisation(jacobian)
        remaining = float(np.linalg.norm(factors.basis.T @ residuals))
        if remaining >= least:
            break
        rounding = 100 * EPSILON * np.linalg.norm(np.abs(jacobian) @ np.abs(unknowns))
        best, least, converged = unknowns, remaining, remaining <= 1e-5 * length + rounding
        ceiling = length * (1 + 1e-8) + rounding
        unknowns = unknowns - factors.solve(residuals)
    return best, bool(converged)
