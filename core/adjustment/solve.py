"""From a network to a least-squares solution of all of it that can be determined."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..diagnosis.control import control_conflict
from ..diagnosis.finding import Undetermined
from ..diagnosis.gross_errors import Trials, explain_misfit, general_fault, worst_at_start
from ..diagnosis.ground import outside_area
from ..diagnosis.misplaced import misplaced_targets
from ..diagnosis.remarks import remarks
from ..diagnosis.wording import nothing_to_adjust, unplaced
from ..equations.misfit import relative_misfit, sight_lengths
from ..equations.sights import SHORTEST
from ..errors import AdjustmentError, Problem
from ..network.kinds import Role
from ..network.model import Network
from ..progress import SILENT, Progress
from .completion import completed
from .iteration import Converged, NoConvergenceError, iterate
from .options import Options
from .selection import Selection, select
from .solution import Solution
from .starting import DOUBTFUL_MISFIT, Origin, carried_over, find_origin

TRIAL_ITERATIONS = 15  # data that fit need fewer


def solve(
    network: Network,
    options: Options,
    progress: Progress = SILENT,
    start: Solution | None = None,
    *,
    origin: Origin | None = None,
    explain: bool = True,
) -> Solution:
    """`start`, the solution of a similar network, and `origin`, this one's starting coordinates,
    only save time. Without `explain`, no cause of a gross misfit is sought."""
    selection, origin = _prepare(network, options, progress.part(0.0, 0.1), start, origin)
    trials = trials_of(options, progress.part(1.0, 1.0))
    try:
        solution = _solve_all(selection, origin, options, progress.part(0.1, 1.0), start)
    except AdjustmentError as error:
        causes: list[Problem] = []
        unsettled = isinstance(error, NoConvergenceError)
        if explain and not options.pre_analysis and _fits_badly(selection, origin):
            causes = (
                general_fault(selection, origin, trials)
                or (control_conflict(selection, trials) if unsettled else [])
                or misplaced_targets(selection, origin)
            )
        if unsettled:
            causes = [*(causes or worst_at_start(selection, origin)), *origin.problems]
        error.add_causes(causes)
        if origin.earth is not None:
            ground = origin.earth.ground(origin.coordinates)
            error.add_causes(
                list(outside_area(selection, origin.earth, origin.coordinates, ground))
            )
        raise
    causes = explain_misfit(selection, origin, solution, trials) if explain else []
    return replace(solution, problems=(*causes, *solution.problems, *remarks(solution, options)))


def trials_of(options: Options, progress: Progress) -> Trials:
    options = replace(options, max_iterations=min(options.max_iterations, TRIAL_ITERATIONS))

    def prepare(network: Network) -> tuple[Selection, Origin]:
        selection = select(network, options)
        origin = find_origin(selection, options, progress, hasty=True)
        return _placeable(selection, origin), origin

    return Trials(prepare, partial(_solve_all, options=options, progress=progress, start=None))


def _prepare(
    network: Network,
    options: Options,
    progress: Progress,
    start: Solution | None,
    origin: Origin | None,
) -> tuple[Selection, Origin]:
    progress(0.0, "Checking the network")
    selection = select(completed(network), options)
    # A pre-analysis stays at the given coordinates, so it neither takes nor lends better ones.
    if start is not None and start.iterations and not options.pre_analysis:
        adjusted = start.state.coordinates
        origin = carried_over(selection, options, start.network, start.origin, adjusted) or origin
    origin = origin or find_origin(selection, options, progress.part(0.2, 1.0))
    return _placeable(selection, origin), origin


def _solve_all(
    selection: Selection,
    origin: Origin,
    options: Options,
    progress: Progress,
    start: Solution | None,
) -> Solution:
    """Solve, and leave out what turns out to be undetermined until the rest is sound."""
    while len(selection.rows):
        try:
            solution = _solution(iterate(selection, origin, options, progress, start), origin)
        except Undetermined as undetermined:
            selection = selection.without(undetermined.findings)
            continue
        if solution.unknowns.coordinate_count or not selection.lost:
            return solution
        break
    raise nothing_to_adjust(selection, origin.problems)


def _placeable(selection: Selection, origin: Origin) -> Selection:
    """Leave out the points that have no start, and the sights that have no length."""
    missing = np.isnan(origin.coordinates[:, 1:]) & selection.needed
    if missing.any():
        selection = selection.without(unplaced(selection, missing, origin.problems))
    network = selection.network
    collapsed = sight_lengths(network, selection.rows, origin.coordinates) <= SHORTEST
    reasons, problems = {}, []
    for row, ends in zip(selection.rows[collapsed].tolist(), selection.ends.T[collapsed]):
        reasons[row] = "its points lie at one place"
        message = (
            f"{network.observations.place(row)}: the {network.describe(row)} joins two ids at one "
            "place, and was left out. Correct an id or the coordinates."
        )
        problems.append(
            Problem("same_place", message, tuple(network.points.id[ends[ends >= 0]]), (row,))
        )
    return selection.without_rows(reasons, *problems) if reasons else selection


def _solution(converged: Converged, origin: Origin) -> Solution:
    system, linear = converged.system, converged.linearisation
    selection, network = system.selection, system.selection.network
    if linear.sigma is not network.observations.sigma:
        network = replace(network, observations=replace(network.observations, sigma=linear.sigma))
    role_xy, role_z = _roles(selection, system.datum.withheld)
    return Solution(
        network=network,
        rows=selection.rows,
        reasons=selection.reasons,
        role_xy=role_xy,
        role_z=role_z,
        unknowns=system.equations.unknowns,
        equations=system.equations,
        state=converged.evaluation.state,
        design=linear.design,
        weights=linear.weights,
        # A pre-analysis takes no step, and has zeros for its first residuals.
        residual=converged.evaluation.residual
        if converged.iterations
        else converged.first_residual,
        cofactors=linear.cofactors,
        defect=system.datum.defect,
        iterations=converged.iterations,
        problems=origin.problems + selection.problems + system.datum.problems + linear.problems,
        origin=origin,
        system=system,
        linearisation=linear,
        evaluation=converged.evaluation,
        first_residual=converged.first_residual,
    )


def _roles(selection: Selection, withheld: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points = selection.network.points
    roles = np.column_stack([points.role_xy, points.role_z])
    given = np.isfinite(np.column_stack([points.east, points.height]))
    roles[roles == Role.AUTOMATIC] = Role.ADJUSTED
    roles[~selection.needed & ~((roles == Role.FIXED) & given)] = Role.NONE
    roles[withheld, 1] = Role.NONE
    return roles[:, 0], roles[:, 1]


def _fits_badly(selection: Selection, origin: Origin) -> bool:
    misfit = relative_misfit(selection.network, selection.rows, origin.coordinates, origin.earth)
    return bool((misfit > DOUBTFUL_MISFIT).any())
