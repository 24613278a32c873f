"""The warnings that follow from the statistics of a result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem, counted
from .wording import quantity_text

if TYPE_CHECKING:
    from ..adjustment.result import Result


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
    yield from _suspect_observations(result)


def _suspect_observations(result: Result) -> Iterator[Problem]:
    observations = result.observations
    rows = np.flatnonzero(observations.suspect)
    if not len(rows) or result.options.robust:
        return
    rows = rows[np.argsort(-np.abs(observations.w[rows]), kind="stable")]
    worst, name = int(rows[0]), result.limits.test
    bias = -observations.w[worst] * observations.mdb[worst] / result.limits.detectable_w
    size = quantity_text(bias, observations.kind[worst], result.network.units, "+")
    yield Problem(
        "suspect_observations",
        f"The test for blunders fails for {counted(len(rows), 'observation')} "
        f"(|{name}| above {result.limits.critical:.2f}). The worst is the "
        f"{result.describe(worst)}, with {name} = {getattr(observations, name)[worst]:.1f}: "
        f"it seems off by {size}.",
        observations=tuple(rows.tolist()),
    )
