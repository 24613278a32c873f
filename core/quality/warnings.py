"""The warnings that follow from the statistics of a result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem, counted, listing
from ..network.kinds import Kind
from .blunders import blunder_problems
from .scatter import scatter_by_kind
from .wording import quantity_text

if TYPE_CHECKING:
    from ..adjustment.result import Result

MANY_REJECTED = 0.1  # of the observations


def statistical_problems(result: Result) -> Iterator[Problem]:
    if result.dof < 1:
        yield Problem(
            "no_redundancy",
            "The network has no redundancy: nothing checks the observations, so a blunder would "
            "go unseen. Precisions are a priori, from the sigmas alone.",
        )
    test = result.global_test
    if test and test.too_large:
        yield Problem(
            "global_test",
            f"The global test failed: sigma0 is {result.sigma0:.2f}, and should not exceed "
            f"{test.sigma0_range[1]:.2f}. There is a blunder, or the sigmas are too small.",
        )
    yield from blunder_problems(result.blunders)
    yield from _suspect_observations(result)
    yield from _small_sigmas(result)
    yield from _unchecked_observations(result)


def _suspect_observations(result: Result) -> Iterator[Problem]:
    observations = result.observations
    if result.options.robust:
        rows = np.flatnonzero(observations.suspect | (observations.weight_factor == 0))
        rows = rows[np.argsort(-np.abs(observations.residual / observations.sigma)[rows])]
        named = listing([*(_with_size(result, row) for row in rows[:5]), *rows[5:]], 5, "; ")
        message = (
            f"Far from the robust solution, and probably wrong: {named}. The blunder search would "
            "say whether others could as well be to blame."
        )
    else:
        rows = np.flatnonzero(observations.suspect)
        message = (
            f"The test for blunders fails for {counted(len(rows), 'observation')}, whose "
            f"|{result.limits.test}| exceeds {result.limits.critical:.2f}. One blunder also raises "
            "the residuals of its neighbours."
        )
    if len(rows):
        yield Problem("suspect_observations", message, observations=tuple(rows.tolist()))


def _with_size(result: Result, row: int) -> str:
    observations = result.observations
    size = -observations.residual[row]
    text = quantity_text(size, observations.kind[row], result.network.units, "+")
    return f"{result.describe(row)} ({text})"


def _small_sigmas(result: Result) -> Iterator[Problem]:
    rejected, count = len(result.treatment.rejected), len(result.observations)
    if rejected > max(MANY_REJECTED * count, 6):
        yield Problem(
            "many_rejected",
            f"{rejected:,} of {count:,} observations were rejected. So many are seldom blunders: "
            "check the sigmas, the units and the control points.",
        )
    test = result.global_test
    if not test or not test.too_large or any(b.action == "suspected" for b in result.blunders):
        return
    for kind, factor in scatter_by_kind(result.solution).items():
        yield Problem(
            "small_sigmas",
            f"Most {Kind(kind).label.replace('_', ' ')} residuals are about {factor:.1f} times as "
            "large as their sigmas allow. That points to the sigmas or to a systematic error, "
            "rather than to single blunders.",
        )


def _unchecked_observations(result: Result) -> Iterator[Problem]:
    rows = np.flatnonzero(result.observations.unchecked & ~result.observations.side_shot)
    if len(rows):
        # The only direction of a set fixes its orientation, and moves no point.
        sets = result.solution.network.observations.direction_set
        sizes = np.bincount(sets[result.solution.rows] + 1)
        rows = rows[(sets[rows] < 0) | (sizes[sets[rows] + 1] > 1)]
    if len(rows) and result.dof > 0:
        named = listing([*map(result.describe, rows[:3]), *rows[3:]], 3, "; ")
        yield Problem(
            "unchecked_observations",
            f"Nothing checks {counted(len(rows), 'observation')}, or too little to count, so a "
            f"blunder there would move points unseen: {named}.",
            observations=tuple(rows.tolist()),
        )
