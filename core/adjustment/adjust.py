"""The one entry to an adjustment, for the command line, QGIS and the Python API."""

from __future__ import annotations

from dataclasses import replace

from ..network.model import Network
from ..progress import Callback, Progress
from .options import Options
from .result import Result, point_rows
from .solve import solve
from .treatment import Treatment

DEFAULTS = Options()


def adjust(
    network: Network,
    options: Options = DEFAULTS,
    progress: Callback | None = None,
    start: Result | None = None,
) -> Result:
    """Adjust a network, and judge the outcome.

    `progress` is called with the fraction done and the name of the stage, and cancels by raising
    `Cancelled`. `start` is an earlier result of much the same network, which saves time.
    Raises `InputError` for bad input, and `AdjustmentError` where there is no solution.
    """
    report = Progress(progress)
    options = _completed(options, network)
    point_rows(network, [name for pair in options.pairs for name in pair])
    warm = start.solution if start else None
    if options.snoop or options.robust or options.variance_components:
        from .weighing import weighed_solution

        solution, treatment = weighed_solution(network, options, report.part(0, 0.85), warm)
    else:
        solution, treatment = solve(network, options, report.part(0, 0.85), warm), Treatment()
    solution.cofactors.invert(report.part(0.85, 0.95))
    report(0.95, "Testing the observations")
    result = Result.of(network, options, solution, treatment)
    report(1, "Done")
    return result


def _completed(options: Options, network: Network) -> Options:
    """The options, with the network's own settings where they leave the choice to it."""
    return replace(
        options,
        precision_scale=options.precision_scale or network.precision_scale,
        confidence=options.confidence or network.confidence,
        overall_significance=options.overall_significance
        or min(round(1 - network.confidence, 12), 0.49),
    )
