"""The steps that judge and reweigh observations: blunders, then variances, then robustness."""

from __future__ import annotations

from dataclasses import replace

from ..errors import AdjustmentError, Problem
from ..network.model import Network
from ..progress import Progress
from ..quality.blunders import CAUSES, Blunder, has_general_fault
from . import linear_norms
from .options import Options
from .reweighting import reweight
from .screening import first_solution, is_distorted
from .snooping import Snooping
from .solution import Solution
from .solve import solve
from .starting import Origin
from .treatment import Treatment
from .variance_components import VarianceEstimation

MOST_ALTERNATIONS = 5


def weighed_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, Treatment]:
    snooping, causes = _snooped(network, options, progress.part(0, 0.6), start)
    treatment = Treatment()
    if options.variance_components:
        treatment = _estimate_variances(network, snooping, options, progress.part(0.6, 0.8))
    solution, blunders = snooping.solution, snooping.blunders()
    rejected = {row: _reason(blunder) for blunder in blunders for row in blunder.observations}
    treatment = replace(
        treatment, blunders=blunders, rejected=rejected, problems=causes + treatment.problems
    )
    if options.robust in ("huber", "danish"):
        return reweight(solution, treatment, options, progress.part(0.8, 1))
    if options.robust:
        solution = linear_norms.minimise_norm(solution, options, progress.part(0.8, 1))
        problems = (*treatment.problems, linear_norms.note(options.robust))
        treatment = replace(treatment, least_squares=False, problems=problems)
    return solution, treatment


def _snooped(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Snooping, tuple[Problem, ...]]:
    """Also the causes of a gross misfit, which later solutions without it would no longer name."""
    solution, screened, origin = first_solution(network, options, progress.part(0, 0.4), start)
    causes = tuple(each for each in solution.problems if each.code in CAUSES)
    accuse = options.snoop and (bool(screened) or not has_general_fault(solution))
    accuse &= not any(each.code == "control_conflict" for each in causes)
    snooping = Snooping(solution, options, screened, accuse)
    snooping.run(progress.part(0.4, 0.9))
    if screened and any(blunder.rivals for blunder in snooping.blunders()):
        snooping = _unscreened_if_better(network, origin, snooping, options, progress.part(0.9, 1))
    return snooping, causes


def _unscreened_if_better(
    network: Network, origin: Origin, screened: Snooping, options: Options, progress: Progress
) -> Snooping:
    """In a traverse the starting coordinates show a blunder where they close, not where it is."""
    try:
        solution = solve(network, options, progress.part(0, 0.5), origin=origin, explain=False)
        other = Snooping(solution, options, (), options.snoop)
        other.run(progress.part(0.5, 1))
    except AdjustmentError:
        return screened
    better = other.cost <= screened.cost if options.snoop else not is_distorted(solution)
    return other if better else screened


def _estimate_variances(
    network: Network, snooping: Snooping, options: Options, progress: Progress
) -> Treatment:
    """Blunders spoil the variances and wrong variances the search, so the two take turns."""
    estimation = VarianceEstimation(network, snooping.solution, options)
    for turn in range(MOST_ALTERNATIONS):
        report = progress.part(1 - 0.5**turn, 1 - 0.5 ** (turn + 1))
        snooping.solution = estimation.run(snooping.solution, report.part(0, 0.8))
        if turn == MOST_ALTERNATIONS - 1 or not snooping.run(report.part(0.8, 1)):
            break
    components = estimation.components(snooping.solution)
    return Treatment(
        variance_components=components, problems=tuple(estimation.problems(components))
    )


def _reason(blunder: Blunder) -> str:
    if blunder.point is not None:
        reason = f"the other observations move this control point by {blunder.size_text}"
    else:
        reason = f"a blunder of {blunder.size_text}"
    if blunder.rivals:
        reason += f"; it cannot be told apart from the {blunder.rivals[0]}"
    return reason
