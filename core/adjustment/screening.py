"""A first solution in spite of blunders so gross that least squares folds over or never settles.

Such a blunder shows at the starting coordinates, which are found robustly. Whatever is left out
here is tried against the solution afterwards, so leaving out too much does no harm.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..diagnosis.control import control_conflict
from ..diagnosis.gross_errors import Trials, general_fault
from ..diagnosis.misplaced import misplaced_targets
from ..equations.misfit import relative_misfit, sight_lengths
from ..errors import AdjustmentError, Problem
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
MOST_MARKS_TRIED = 12
AXES = ((0, 1), (2,))  # of a position, and of a height
FEW_MARKS = 3
AS_LIKELY = 6.0  # of vtpv: a twentieth as likely
GROSS_OVER_TYPICAL = (12.0, 4.0)  # tried in turn


def first_solution(
    network: Network, options: Options, progress: Progress, start: Solution | None
) -> tuple[Solution, list[Subject], Origin]:
    """The solution, what had to be left out of it, and the start of the whole network."""
    selection = select(completed(network), options)
    origin = find_origin(selection, options, progress.part(0, 0.1))
    causes: list[Problem] = []
    solution, subjects = _screened(selection, origin, options, progress.part(0.1, 0.3), causes)
    solution = solution or solve(network, options, progress.part(0.3, 1), start, origin=origin)
    problems = tuple(dict.fromkeys((*causes, *solution.problems)))
    return replace(solution, problems=problems), subjects, origin


def is_distorted(solution: Solution) -> bool:
    large = np.abs(solution.residual) > 10 * solution.weights.sigma
    rows, network = solution.rows[large], solution.network
    lengths = sight_lengths(network, rows, solution.state.coordinates)
    whole = np.where(IS_ANGULAR[network.observations.kind[rows]], 1.0, lengths)
    return bool((np.abs(solution.residual[large]) > DISTORTED * whole).any())


def _screened(
    selection: Selection,
    origin: Origin,
    options: Options,
    progress: Progress,
    causes: list[Problem],
) -> tuple[Solution | None, list[Subject]]:
    """No solution where nothing is gross, or leaving it out does not help. Adds to `causes`."""
    network, rows = selection.network, selection.rows
    misfit = np.nan_to_num(relative_misfit(network, rows, origin.coordinates, origin.earth))
    if not (misfit > LEAST_GROSS).any():
        return None, []
    # Without one of three control points a mirror image fits well, so swapped axes come first.
    trials = trials_of(options, progress)
    general = general_fault(selection, origin, trials)
    if any(not cause.points for cause in general):
        return None, []
    held = partial(solve, network, options, progress, origin=origin, explain=False)
    conflict = [] if general else control_conflict(selection, trials, held)
    named = general or ([] if conflict else misplaced_targets(selection, origin))
    for subjects, on_trial in _all_explanations(selection, misfit, bool(conflict)):
        without, found = with_subjects(network, subjects, False), None
        with suppress(AdjustmentError):
            if on_trial:
                trial = trials.finish(*trials.prepare(without))
                if not _is_sound(trial, subjects):
                    continue
                if _another_mark_would_do(selection, subjects, trial, trials):
                    break
                found = trial.origin
            solution = solve(without, options, progress, origin=found, explain=False)
            causes += named
            return solution, subjects
    causes += conflict
    return None, []


def _all_explanations(
    selection: Selection, misfit: np.ndarray, control_only: bool
) -> Iterator[tuple[list[Subject], bool]]:
    """Each with whether it must prove itself by a sound solution."""
    typical, order = np.median(misfit[misfit > 0]), np.argsort(-misfit)
    for limit in dict.fromkeys(max(each * typical, LEAST_GROSS) for each in GROSS_OVER_TYPICAL):
        gross = selection.rows[order[misfit[order] > limit]]
        for subjects, on_trial in _explanations(selection, gross):
            if not control_only:
                yield subjects, on_trial
            elif marks := [each for each in subjects if each.fixed]:
                yield marks, True
    # A start that was bent between its control points misfits anywhere.
    points = selection.network.points
    for roles, needed, axes in zip((points.role_xy, points.role_z), selection.needed.T, AXES):
        marks_held = np.flatnonzero((roles == Role.FIXED) & needed & control_only)
        for mark in marks_held[:MOST_MARKS_TRIED].tolist():
            yield [Subject((), mark, axes)], True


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


def _another_mark_would_do(
    selection: Selection, subjects: list[Subject], solution: Solution, trials: Trials
) -> bool:
    """Of few fixed points any may be the wrong one, as any two of three hold a net of directions.
    Releasing a sound one would move the whole network."""
    network, released = selection.network, [each for each in subjects if each.fixed]
    if len(released) != 1:
        return False
    axes = released[0].axes
    roles = (solution.role_xy, solution.role_z)[AXES.index(axes)]
    marks = np.flatnonzero((roles == Role.FIXED) & selection.needed[:, AXES.index(axes)])
    if len(marks) > FEW_MARKS:
        return False
    for mark in marks.tolist():
        instead = [Subject((), mark, axes) if each.fixed else each for each in subjects]
        with suppress(AdjustmentError):
            other = trials.finish(*trials.prepare(with_subjects(network, instead, False)))
            if _is_sound(other, instead) and other.vtpv < solution.vtpv + AS_LIKELY:
                return True
    return False


def _is_sound(solution: Solution, subjects: list[Subject]) -> bool:
    """Whether the network holds together without these, and fits."""
    if released := [each.point for each in subjects if each.fixed]:
        whole = np.isfinite(solution.coordinates[released, 0]).all() and not solution.defect
    else:
        whole = np.isfinite(solution.predicted[list(subjects[0].rows)]).all()
    return bool(whole) and not is_distorted(solution)
