"""Gauss-Newton iteration, with the step shortened while it overshoots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..equations.model import Evaluation
from ..errors import AdjustmentError, Problem, counted, listing
from ..progress import Progress
from .first_linearisation import first_linearisation
from .linearisation import Linearisation, System, linearise
from .options import Options
from .selection import Selection
from .solution import Solution
from .starting import Origin

CONVERGED = 1e-7  # metres that the coordinates may still be expected to move
NEGLIGIBLE_STEP = 1e-6  # metres; rounding keeps the steps of a weak network from shrinking further
LINEAR_SHARE = 1e-3  # a step that changes no sight by more than this needs no checking
HALVINGS = 8


class NoConvergenceError(AdjustmentError):
    """Points still move when the iterations are spent."""


@dataclass(frozen=True, eq=False)
class Converged:
    system: System
    linearisation: Linearisation
    evaluation: Evaluation
    first_residual: np.ndarray
    iterations: int


def iterate(
    selection: Selection,
    origin: Origin,
    options: Options,
    progress: Progress,
    start: Solution | None,
) -> Converged:
    """The normal equations are renewed only while the geometry still changes."""
    system, evaluation, linear = first_linearisation(
        selection, origin, options, progress.part(0.0, 0.55), start
    )
    if options.pre_analysis:
        return Converged(system, linear, evaluation, np.zeros(len(selection.rows)), 0)
    unknowns, first_residual, previous = system.equations.unknowns, evaluation.residual, 0.0
    for iteration in range(1, options.max_iterations + 1):
        left = 0.45 * 0.25 ** (iteration - 1)
        stage = progress.part(1 - left, 1 - left / 4)
        stage(0.0, f"Iteration {iteration}")
        step = _step(system, linear, evaluation)
        moves = np.abs(unknowns.by_point(step)).max(axis=1, initial=0.0)
        size = moves.max(initial=0.0)
        if not size < 1e9:
            break
        evaluation, share = _advance(system, linear, evaluation, step)
        if share > linear.tolerance:
            del linear  # the factor is most of the memory, so never hold two
            linear = linearise(system, evaluation, stage)
        # Steps shrink at least as fast as they did, which foretells the next one.
        if size < NEGLIGIBLE_STEP or (size < 1e-3 and size * size < CONVERGED * previous):
            return Converged(system, linear, evaluation, first_residual, iteration)
        previous = size
    raise _no_convergence(selection.network.points.id, moves, iteration)


def _step(system: System, linear: Linearisation, evaluation: Evaluation) -> np.ndarray:
    gradient = evaluation.design.T @ linear.weights.times(evaluation.residual)
    step = -linear.cofactors.factor.solve(gradient)
    datum, unknowns = linear.cofactors.datum, system.equations.unknowns
    if datum is None:
        return step
    # It is the whole shift from the given coordinates that must be least, not this step.
    shifts = np.zeros(unknowns.count)
    moved = evaluation.state.coordinates - system.datum.reference
    shifts[: unknowns.coordinate_count] = moved[unknowns.coordinates >= 0]
    return datum.transform(shifts + step) - shifts


def _advance(
    system: System, linear: Linearisation, evaluation: Evaluation, step: np.ndarray
) -> tuple[Evaluation, float]:
    """Take the step, or the largest half of it that does not make the fit worse."""
    equations = system.equations

    def misfit(at: Evaluation) -> float:
        return float(np.einsum("i,i", at.residual, linear.weights.times(at.residual)))

    for _ in range(HALVINGS):
        trial = equations.at(evaluation.state.moved(equations.unknowns, step))
        share = linear.change(system.selection, trial.state.coordinates)
        if share < LINEAR_SHARE or misfit(trial) <= misfit(evaluation):
            break
        # Turning a free network onto its datum spoils the fit for one step only.
        if linear.cofactors.datum is not None and share < 0.3:
            break
        step = step / 2
    if not np.isfinite(trial.values).all():
        return evaluation, 0.0
    return trial, share


def _no_convergence(ids: np.ndarray, moves: np.ndarray, iterations: int) -> NoConvergenceError:
    moves = np.nan_to_num(moves, nan=1e9, posinf=1e9)
    moving = np.argsort(-moves, kind="stable")[: np.count_nonzero(moves >= 0.01 * moves.max())]
    steps = listing((f"{ids[point]} ({moves[point]:.3g} m)" for point in moving), 6)
    message = (
        f"The adjustment did not converge in {counted(iterations, 'iteration')}. These points "
        f"still move: {steps}. Look for a gross blunder in their observations, or give them "
        "better starting coordinates."
    )
    return NoConvergenceError(message, [Problem("no_convergence", message, tuple(ids[moving]))])
