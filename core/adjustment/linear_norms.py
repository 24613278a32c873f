"""Edgeworth's L1 and Laplace's minimax adjustments (Kladivo 1943, II.1), by linear programming."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import AdjustmentError, Problem
from ..progress import Progress
from ..solver.linear_norms import least_absolute, minimax
from .options import Options
from .resolving import round_progress, solve_again
from .solution import Solution

MOST_LINEARISATIONS = 20
SETTLED = 1e-3  # sigmas by which the linear programme may misjudge a residual

NOTES = {
    "l1": "The L1 method minimised the sum of |residual / sigma|. Its solution need not be unique",
    "minimax": "The minimax method minimised the largest |residual / sigma|. One blunder moves its "
    "solution far, and points away from the largest residuals have many equally good positions",
}


def minimise_norm(solution: Solution, options: Options, progress: Progress) -> Solution:
    """Move a least-squares solution to the optimum of `options.robust`.

    The programme gives the residuals. Least squares on the observations plus those residuals then
    gives their coordinates, in the network's datum, and the next linearisation.
    """
    network = solution.network
    for done in range(MOST_LINEARISATIONS):
        report = round_progress(progress, done, 1, "Solving the linear programme")
        report(0, "")
        rows, wanted = solution.rows, _optimal_residuals(solution, options)
        value = network.observations.value.copy()
        value[rows] += wanted
        moved = solve_again(solution, options, report, value=value)
        if not np.array_equal(moved.rows, rows):
            break
        solution = replace(
            moved, network=network, residual=wanted + moved.residual, problems=solution.problems
        )
        if np.abs(moved.residual / moved.weights.sigma).max(initial=0) < SETTLED:
            return solution
    raise AdjustmentError(
        f"The {options.robust} adjustment does not settle. Remove gross blunders first, with the "
        "blunder search, or use least squares."
    )


def note(method: str) -> Problem:
    return Problem(
        "precisions_do_not_apply",
        f"{NOTES[method]}. Standard deviations, ellipses, redundancy numbers, w, detectable biases "
        "and the global test belong to least squares, and are left empty.",
    )


def _optimal_residuals(solution: Solution, options: Options) -> np.ndarray:
    whitener = solution.weights.whitener
    design, residual = whitener @ solution.design, whitener @ solution.residual
    if solution.dof < 1 or not solution.unknowns.count:
        return solution.residual
    if options.robust == "l1":
        step = least_absolute(design, -residual)
    else:
        step = _nearest_minimax(design, residual)
    return solution.residual + solution.design @ step


def _nearest_minimax(design: Any, residual: np.ndarray) -> np.ndarray:
    """Among the minimax solutions, the one whose residuals differ least from the present ones.

    The largest residuals settle only a few unknowns, and a vertex would push all the others to the
    bound for no gain. With |v| <= t, the change d = A x = up - down is least in sum |d|.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    vertex = minimax(design, -residual)
    bound = np.abs(residual + design @ vertex).max() * (1 + 1e-7) + 1e-7
    low, high = -bound - residual, bound - residual
    rows, unknowns = design.shape
    scale = 1 / np.maximum(abs(design).max(axis=0).toarray().ravel(), 1e-300)
    unit = sparse.identity(rows)
    answer = linprog(
        np.r_[np.zeros(unknowns), np.ones(2 * rows)],
        A_eq=sparse.hstack([design @ sparse.diags(scale), -unit, unit]).tocsc(),
        b_eq=np.zeros(rows),
        bounds=np.r_[
            np.tile([-np.inf, np.inf], (unknowns, 1)),
            np.maximum(np.c_[low, high], 0),
            np.maximum(np.c_[-high, -low], 0),
        ],
        method="highs",
    )
    return answer.x[:unknowns] * scale if answer.status == 0 else vertex
