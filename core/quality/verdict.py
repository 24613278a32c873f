"""Whether to trust a result, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import counted
from .points import weakest
from .wording import length_text

if TYPE_CHECKING:
    from ..adjustment.result import Result

HEADLINES = {
    "passed": "The adjustment passed its tests.",
    "attention": "The adjustment passed its tests, but some matters need your attention.",
    "failed": "The adjustment did not pass. Do not use these coordinates until the cause is found.",
    "unchecked": "The network was solved, but nothing checks it.",
    "planned": "This is a pre-analysis: the precision to expect from the geometry and the sigmas.",
}
NAMES_SHOWN = 4


@dataclass(frozen=True)
class Verdict:
    level: str  # a key of HEADLINES
    headline: str
    findings: tuple[str, ...]
    advice: tuple[str, ...]  # what to do next

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.findings, *self.advice])


def verdict(result: Result) -> Verdict:
    level = _level(result)
    findings = (*_global_test(result), *_left_out(result), *_weakest_point(result))
    return Verdict(level, HEADLINES[level], findings, ())


def _level(result: Result) -> str:
    test = result.global_test
    if result.options.pre_analysis:
        return "planned"
    if result.dof < 1:
        return "unchecked"
    if (test and test.too_large) or result.observations.suspect.any():
        return "failed"
    return "passed" if test and test.passed else "attention"


def _global_test(result: Result) -> Iterator[str]:
    test = result.global_test
    if test is None:
        return
    low, high = test.sigma0_range
    figures = (
        f"sigma0 is {result.sigma0:.2f}, where {low:.2f} to {high:.2f} is expected with "
        f"{counted(test.dof, 'degree')} of freedom"
    )
    if test.passed:
        yield f"The observations agree as well as their sigmas promise: {figures}."
    elif test.too_large:
        yield f"The observations disagree more than their sigmas allow: {figures}."
    else:
        yield f"The observations agree better than their sigmas promise: {figures}."


def _left_out(result: Result) -> Iterator[str]:
    yield from ()


def _weakest_point(result: Result) -> Iterator[str]:
    points, row = result.points, weakest(result.points)
    if row is None:
        return
    sizes = {"position": points.confidence_a[row], "height": points.confidence_height[row]}
    parts = [f"{length_text(size)} in {name}" for name, size in sizes.items() if np.isfinite(size)]
    yield (
        f"The weakest point is {points.id[row]}: within {' and '.join(parts)}, "
        f"at {100 * result.confidence:g}% confidence."
    )
