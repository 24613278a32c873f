"""A first solution in spite of blunders so gross that least squares folds over or never settles.

Such a blunder shows at the starting coordinates, which are found robustly. Whatever is left out
here is tried against the solution afterwards, so leaving out too much does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..diagnosis.gross_errors import general_fault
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
from .solve import solve, trials_of
from .starting import Origin, find_origin

# Misfits are angles in radians, and shares of a distance.
DISTORTED = 0.01  # a residual so large is far outside the linear range
LEAST_GROSS = 0.02
MOST_GROSS = 0.25  # of the rows of a kind
MOST_TRIED_SINGLY = 6
GROSS_OVER_TYPICAL = (12.0, 4.0)  # tried in turn


def first_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, list[Subject], Origin]:
    """The solution, what had to be left out of it, and the start of the whole network."""
    selection = select(completed(network), options)
    origin = find_origin(selection, options, progress.part(0, 0.1))
    if screened := _screened(selection, origin, options, progress.part(0.1, 0.3)):
        return (*screened, origin)
    return solve(network, options, progress.part(0.3, 1), start, origin=origin), [], origin


def is_distorted(solution: Solution) -> bool:
    large = np.abs(solution.residual) > 10 * solution.weights.sigma
    rows, network = solution.rows[large], solution.network
    lengths = sight_lengths(network, rows, solution.state.coordinates)
    whole = np.where(IS_ANGULAR[network.observations.kind[rows]], 1.0, lengths)
    return bool((np.abs(solution.residual[large]) > DISTORTED * whole).any())


def _screened(
    selection: Selection, origin: Origin, options: Options, progress: Progress
) -> tuple[Solution, list[Subject]] | None:
    """None where nothing is gross, or where leaving it out does not help."""
    network, rows = selection.network, selection.rows
    misfit = np.nan_to_num(relative_misfit(network, rows, origin.coordinates, origin.earth))
    if not (misfit > LEAST_GROSS).any():
        return None
    # Without one of three control points a mirror image fits well, so swapped axes come first.
    trials = trials_of(options, progress)
    causes = general_fault(selection, origin, trials)
    if any(not cause.points for cause in causes):
        return None
    causes = causes or misplaced_targets(selection, origin)
    typical = np.median(misfit[misfit > 0])
    ranked, misfit = rows[np.argsort(-misfit)], -np.sort(-misfit)
    for limit in dict.fromkeys(max(each * typical, LEAST_GROSS) for each in GROSS_OVER_TYPICAL):
        for subjects, on_trial in _explanations(selection, ranked[misfit > limit]):
            without, found = with_subjects(network, subjects, False), None
            with suppress(AdjustmentError):
                if on_trial:
                    trial = trials.finish(*trials.prepare(without))
                    if not _is_sound(trial, subjects):
                        continue
                    found = trial.origin
                solution = solve(without, options, progress, origin=found, explain=False)
                return replace(solution, problems=(*causes, *solution.problems)), subjects
    return None


def _explanations(selection: Selection, gross: np.ndarray) -> Iterator[tuple[list[Subject], bool]]:
    """That the fixed points at which gross rows meet are wrong; that one row has misplaced the
    point at which they all meet; that all the rows are wrong. Only the last needs no proof."""
    network, observations = selection.network, selection.network.observations
    ends = np.array([observations.station, observations.target, observations.backsight])[:, gross]
    points, counts = np.unique(ends[ends >= 0], return_counts=True)
    marks = points[(counts > 1) & (network.points.role_xy[points] == Role.FIXED)]
    others = gross[~np.isin(ends, marks).any(axis=0)]
    if len(marks) and _are_few(selection, others):
        yield [Subject((), mark, (0, 1)) for mark in marks.tolist()] + _singly(others), True
    if 1 < len(gross) <= MOST_TRIED_SINGLY and counts.max() == len(gross):
        yield from (([each], True) for each in _singly(gross))
    if len(gross) and _are_few(selection, gross):
        yield _singly(np.sort(gross)), False


def _are_few(selection: Selection, gross: np.ndarray) -> bool:
    """Much of one kind is a wrong unit, which must be diagnosed and not rejected row by row."""
    wrong = np.bincount(selection.network.observations.kind[gross])
    return bool(
        (wrong <= np.maximum(MOST_GROSS * np.bincount(selection.kinds)[: len(wrong)], 3)).all()
    )


def _singly(rows: np.ndarray) -> list[Subject]:
    return [Subject((row,)) for row in rows.tolist()]


def _is_sound(solution: Solution, subjects: list[Subject]) -> bool:
    """Whether the network holds together without these, and fits."""
    if released := [each.point for each in subjects if each.fixed]:
        whole = np.isfinite(solution.coordinates[released, 0]).all() and not solution.defect
    else:
        whole = np.isfinite(solution.predicted[list(subjects[0].rows)]).all()
    return bool(whole) and not is_distorted(solution)
