"""The steps that judge and reweigh observations: blunders, then variances, then robustness."""

from __future__ import annotations

from dataclasses import replace

from ..network.model import Network
from ..progress import Progress
from ..quality.blunders import Blunder
from . import linear_norms
from .options import Options
from .reweighting import reweight
from .screening import first_solution
from .snooping import Snooping
from .solution import Solution
from .treatment import Treatment
from .variance_components import VarianceEstimation

MOST_ALTERNATIONS = 5


def weighed_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, Treatment]:
    solution, screened = first_solution(network, options, progress.part(0, 0.3), start)
    snooping = Snooping(solution, options, screened)
    snooping.run(progress.part(0.3, 0.6), accuse=options.snoop)
    treatment = Treatment()
    if options.variance_components:
        treatment = _estimate_variances(network, snooping, options, progress.part(0.6, 0.8))
    solution, blunders = snooping.solution, snooping.blunders()
    rejected = {row: _reason(blunder) for blunder in blunders for row in blunder.observations}
    treatment = replace(treatment, blunders=blunders, rejected=rejected)
    if options.robust in ("huber", "danish"):
        return reweight(solution, treatment, options, progress.part(0.8, 1))
    if options.robust:
        solution = linear_norms.minimise_norm(solution, options, progress.part(0.8, 1))
        problems = (*treatment.problems, linear_norms.note(options.robust))
        treatment = replace(treatment, least_squares=False, problems=problems)
    return solution, treatment


def _estimate_variances(
    network: Network, snooping: Snooping, options: Options, progress: Progress
) -> Treatment:
    """Blunders spoil the variances and wrong variances the search, so the two take turns."""
    estimation = VarianceEstimation(network, snooping.solution, options)
    for turn in range(MOST_ALTERNATIONS):
        report = progress.part(1 - 0.5**turn, 1 - 0.5 ** (turn + 1))
        snooping.solution = estimation.run(snooping.solution, report.part(0, 0.8))
        if turn == MOST_ALTERNATIONS - 1 or not snooping.run(report.part(0.8, 1), options.snoop):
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
