"""A first solution in spite of blunders so gross that least squares folds over or never settles.

Such a blunder shows at the starting coordinates, which are found robustly. Whatever is left out
here is tried against the solution afterwards, so leaving out too much does no harm.
"""

from __future__ import annotations

import numpy as np

from ..equations.misfit import relative_misfit, sight_lengths
from ..errors import AdjustmentError
from ..network.kinds import IS_ANGULAR
from ..network.model import Network
from ..progress import Progress
from ..quality.search import Subject
from .completion import completed
from .options import Options
from .resolving import with_columns
from .selection import select
from .solution import Solution
from .solve import solve
from .starting import find_origin

# Misfits are angles in radians, and shares of a distance.
DISTORTED = 0.01  # a residual so large is far outside the linear range
LEAST_GROSS = 0.02
GROSS_OVER_TYPICAL = (12.0, 4.0)  # tried in turn


def first_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, list[Subject]]:
    """The solution, and what had to be left out of it."""
    try:
        solution = solve(network, options, progress.part(0, 0.8), start)
    except AdjustmentError:
        screened = _screened(network, options, progress.part(0.8, 1))
        if screened is None:
            raise
        return screened
    if is_distorted(solution):
        return _screened(network, options, progress.part(0.8, 1)) or (solution, [])
    return solution, []


def is_distorted(solution: Solution) -> bool:
    large = np.abs(solution.residual) > 10 * solution.weights.sigma
    rows, network = solution.rows[large], solution.network
    lengths = sight_lengths(network, rows, solution.state.coordinates)
    whole = np.where(IS_ANGULAR[network.observations.kind[rows]], 1.0, lengths)
    return bool((np.abs(solution.residual[large]) > DISTORTED * whole).any())


def _screened(
    network: Network, options: Options, progress: Progress
) -> tuple[Solution, list[Subject]] | None:
    try:
        selection = select(completed(network), options)
        origin = find_origin(selection, options, progress.part(0, 0.2))
    except AdjustmentError:
        return None
    network, rows = selection.network, selection.rows
    misfit = np.nan_to_num(relative_misfit(network, rows, origin.coordinates, origin.earth))
    typical = np.median(misfit[misfit > 0]) if misfit.any() else 0.0
    for limit in dict.fromkeys(max(each * typical, LEAST_GROSS) for each in GROSS_OVER_TYPICAL):
        gross = rows[misfit > limit]
        if not len(gross):
            continue
        enabled = network.observations.enabled.copy()
        enabled[gross] = False
        try:
            solution = solve(with_columns(network, enabled=enabled), options, progress.part(0.2, 1))
        except AdjustmentError:
            continue
        return solution, [Subject((row,)) for row in gross.tolist()]
    return None
