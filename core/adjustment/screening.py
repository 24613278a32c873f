"""A first solution in spite of blunders so gross that least squares folds over or never settles.

Such a blunder shows at the starting coordinates, which are found robustly. Whatever is left out
here is tried against the solution afterwards, so leaving out too much does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..diagnosis.misplaced import misplaced_targets
from ..equations.misfit import relative_misfit, sight_lengths
from ..errors import AdjustmentError
from ..network.kinds import IS_ANGULAR, Role
from ..network.model import Network
from ..progress import Progress
from ..quality.search import Subject
from .completion import completed
from .options import Options
from .resolving import with_subjects
from .selection import Selection, select
from .solution import Solution
from .solve import solve
from .starting import find_origin

# Misfits are angles in radians, and shares of a distance.
DISTORTED = 0.01  # a residual so large is far outside the linear range
LEAST_GROSS = 0.02
MOST_GROSS = 0.25  # of the rows of a kind
GROSS_OVER_TYPICAL = (12.0, 4.0)  # tried in turn


def first_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, list[Subject]]:
    """The solution, and what had to be left out of it."""
    screened = _screened(network, options, progress.part(0, 0.3))
    return screened or (solve(network, options, progress.part(0.3, 1), start), [])


def is_distorted(solution: Solution) -> bool:
    large = np.abs(solution.residual) > 10 * solution.weights.sigma
    rows, network = solution.rows[large], solution.network
    lengths = sight_lengths(network, rows, solution.state.coordinates)
    whole = np.where(IS_ANGULAR[network.observations.kind[rows]], 1.0, lengths)
    return bool((np.abs(solution.residual[large]) > DISTORTED * whole).any())


def _screened(
    network: Network, options: Options, progress: Progress
) -> tuple[Solution, list[Subject]] | None:
    """None where nothing is gross, or where leaving it out does not help."""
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
        for subjects in _explanations(selection, gross):
            try:
                without = with_subjects(network, subjects, False)
                solution = solve(without, options, progress.part(0.2, 1))
            except AdjustmentError:
                continue
            released = [each.point for each in subjects if each.fixed]
            if not released or _carries(solution, released):
                causes = misplaced_targets(selection, origin)
                return replace(solution, problems=(*causes, *solution.problems)), subjects
    return None


def _explanations(selection: Selection, gross: np.ndarray) -> Iterator[list[Subject]]:
    """First that the fixed points at which gross rows meet are wrong, then that the rows are."""
    network, observations = selection.network, selection.network.observations
    ends = np.array([observations.station, observations.target, observations.backsight])[:, gross]
    points, counts = np.unique(ends[ends >= 0], return_counts=True)
    marks = points[(counts > 1) & (network.points.role_xy[points] == Role.FIXED)]
    others = gross[~np.isin(ends, marks).any(axis=0)]
    if len(marks) and _are_few(selection, others):
        yield [Subject((), mark, (0, 1)) for mark in marks.tolist()] + _singly(others)
    if len(gross) and _are_few(selection, gross):
        yield _singly(gross)


def _are_few(selection: Selection, gross: np.ndarray) -> bool:
    """Much of one kind is a wrong unit, which must be diagnosed and not rejected row by row."""
    wrong = np.bincount(selection.network.observations.kind[gross])
    return bool(
        (wrong <= np.maximum(MOST_GROSS * np.bincount(selection.kinds)[: len(wrong)], 3)).all()
    )


def _singly(rows: np.ndarray) -> list[Subject]:
    return [Subject((row,)) for row in rows.tolist()]


def _carries(solution: Solution, released: list[int]) -> bool:
    """Whether the network holds together without these fixed points, and fits."""
    placed = np.isfinite(solution.coordinates[released, 0]).all()
    return bool(placed) and not solution.defect and not is_distorted(solution)
