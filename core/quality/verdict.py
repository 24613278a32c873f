"""Whether to trust a result, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import counted, listing
from .blunders import CAUSES, GENERAL_FAULTS, SUSPECTS_NAMED, Blunder
from .points import weakest
from .wording import length_text

if TYPE_CHECKING:
    from ..adjustment.result import Result

NAMES_SHOWN = 3
# Warnings that only inform.
HARMLESS = (
    "plane_computation",
    "new_point",
    "ignored_attributes",
    "idle_option",
    "unobserved",
    "face_two",
)
SYSTEMATIC_SHOWN = 2


@dataclass(frozen=True)
class Verdict:
    level: str  # "passed", "attention", "failed", "unchecked" or "planned"
    headline: str
    findings: tuple[str, ...]
    advice: tuple[str, ...]  # what to do next

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.findings, *self.advice])


def verdict(result: Result) -> Verdict:
    level, headline = _judgement(result)
    findings = (
        *[each.message for each in result.problems if each.code in CAUSES][:NAMES_SHOWN],
        *_agreement(result),
        *_suspects(result),
        *_doubtful_places(result),
        *_left_out(result),
        *_weakest_point(result),
        *_blind_spots(result),
        *_failed_misclosures(result),
        *_systematic_errors(result),
    )
    advice = (*_advice_on_blunders(result), *_advice_on_weights(result), *_advice_on_gaps(result))
    if level == "attention" and not advice:
        advice = ("Read the warnings before you use the coordinates.",)
    elif level == "passed" and not advice:
        advice = ("If the precisions suit the job, the result is ready for use.",)
    return Verdict(level, headline, findings, advice)


def _judgement(result: Result) -> tuple[str, str]:
    test = result.global_test
    if result.options.pre_analysis:
        return "planned", "This is the precision to expect from the geometry and the sigmas."
    if result.dof < 1:
        return "unchecked", "The network was solved, but nothing checks it."
    if result.options.robust:
        return "attention", "This is a robust solution, to which the usual tests do not apply."
    if (test and test.too_large) or _suspected(result) or result.observations.suspect.any():
        return (
            "failed",
            "The adjustment did not pass. Find the cause before you use the coordinates.",
        )
    if any(problem.code == "many_rejected" for problem in result.problems):
        return "failed", "So many observations were rejected that the result cannot be trusted."
    if any(blunder.rivals for blunder in result.blunders):
        return (
            "attention",
            "The adjustment passed only after a choice between suspects that look alike.",
        )
    if result.blunders:
        removed = counted(len(result.blunders), "blunder")
        return "attention", f"After the removal of {removed}, no other shows."
    if test and not test.passed:
        return "attention", "No blunder shows, but the fit is too good for the sigmas."
    if any(problem.code not in HARMLESS for problem in result.problems):
        return "attention", "The adjustment passed its tests, but there are warnings."
    return "passed", "The adjustment passed its tests."


def _suspected(result: Result) -> list[Blunder]:
    return [blunder for blunder in result.blunders if blunder.action == "suspected"]


def _unchecked(result: Result) -> tuple[int, ...]:
    found = (each for each in result.problems if each.code == "unchecked_observations")
    return next((each.observations for each in found), ())


def _named(blunders: list[Blunder]) -> str:
    return listing(
        (f"{each.description} ({each.size_text})" for each in blunders), NAMES_SHOWN, "; "
    )


def _agreement(result: Result) -> Iterator[str]:
    if any(each.estimated for each in result.variance_components):
        yield "The sigmas were estimated from the residuals, so the global test does not apply."
    test = result.global_test
    if test is None:
        return
    low, high = test.sigma0_range
    figures = (
        f"sigma0 is {result.sigma0:.2f}, where {low:.2f} to {high:.2f} is expected with "
        f"{counted(test.dof, 'degree')} of freedom"
    )
    if test.passed:
        yield f"The observations as a whole agree as well as their sigmas promise: {figures}."
    elif test.too_large:
        yield f"The observations disagree more than their sigmas allow: {figures}."
    else:
        yield f"The observations agree better than their sigmas promise: {figures}."


def _suspects(result: Result) -> Iterator[str]:
    if suspected := _suspected(result):
        more = " There may be others." if len(suspected) == SUSPECTS_NAMED else ""
        yield f"Probably wrong, and still in the solution: {_named(suspected)}.{more}"
    doubtful = [blunder for blunder in result.blunders if blunder.rivals]
    for blunder in doubtful[:NAMES_SHOWN]:
        rivals = listing(blunder.rivals, NAMES_SHOWN, "; the ")
        yield f"The {blunder.description} cannot be told apart from the {rivals}."
    if result.options.robust:
        yield from (p.message for p in result.problems if p.code == "suspect_observations")


def _doubtful_places(result: Result) -> Iterator[str]:
    """No test sees a wrong mirror image, so a client must read of it here."""
    doubts = (each for each in result.problems if each.code in ("mirror", "doubtful_start"))
    if names := list(dict.fromkeys(name for each in doubts for name in each.points)):
        yield f"Another place may fit the observations as well, for {listing(names, 6)}."


def _left_out(result: Result) -> Iterator[str]:
    sentences = []
    for action, words in (("rejected", "Rejected"), ("released", "No longer held fixed")):
        if blunders := [each for each in result.blunders if each.action == action]:
            sentences.append(f"{words}: {_named(blunders)}.")
    observations, points = result.observations, result.points
    left_out = np.flatnonzero(~observations.used)
    disabled = observations.status[left_out] == "disabled"
    reasons = observations.reason[left_out]
    groups = {"could not be used": left_out[observations.status[left_out] == "unusable"]}
    groups |= {
        each: left_out[disabled & (reasons == each)] for each in sorted(set(reasons[disabled]))
    }
    for words, rows in groups.items():
        if len(rows):
            named = [*map(result.describe, rows[:NAMES_SHOWN]), *rows[NAMES_SHOWN:]]
            count = counted(len(rows), "observation")
            sentences.append(f"{count} {words}: {listing(named, NAMES_SHOWN, '; ')}.")
    lost = points.id[np.isnan(points.east) & np.isnan(points.height)]
    if len(lost):
        sentences.append(f"No result for {counted(len(lost), 'point')}: {listing(lost, 6)}.")
    yield from sentences or ([] if len(left_out) else ["Nothing was left out."])


def _weakest_point(result: Result) -> Iterator[str]:
    points, row = result.points, weakest(result.points)
    if row is None:
        return
    sizes = {"position": points.confidence_a[row], "height": points.confidence_height[row]}
    parts = [f"{length_text(size)} in {name}" for name, size in sizes.items() if np.isfinite(size)]
    yield (
        f"The weakest point is {points.id[row]}: good to {' and '.join(parts)}, "
        f"at {100 * result.confidence:g}% confidence."
    )


def _blind_spots(result: Result) -> Iterator[str]:
    if result.dof < 1:
        return
    if unchecked := _unchecked(result):
        yield f"Nothing checks {counted(len(unchecked), 'observation')} of the network itself."
    if count := int(result.points.side_shot.sum()):
        yield f"Measured only once, and so unchecked: {counted(count, 'side shot')}."


def _failed_misclosures(result: Result) -> Iterator[str]:
    if (
        result.thorough
        and result.dof > 0
        and (checks := result.misclosures)
        and checks.failed.any()
    ):
        yield f"In the input as it was given, {checks.findings()[0]}"


def _systematic_errors(result: Result) -> Iterator[str]:
    if not result.testable:
        return
    if not result.thorough:
        yield (
            "Misclosures, systematic errors and relative ellipses were not computed for so large "
            'a network. The option "thorough" adds them.'
        )
    # A blunder that is still in the solution upsets these tests too.
    elif result.systematic is not None and not _suspected(result):
        findings = result.systematic.findings()
        yield from findings[:SYSTEMATIC_SHOWN]
        if more := findings[SYSTEMATIC_SHOWN:]:
            yield f"The systematic tests show {counted(len(more), 'further sign')} of such errors."


def _advice_on_blunders(result: Result) -> Iterator[str]:
    if suspected := [each for each in _suspected(result) if each.point is None]:
        remedy = "" if result.options.snoop else ", or let the blunder search reject what is wrong"
        yield f"Check the {suspected[0].description} against the field book{remedy}."
    if marks := list(dict.fromkeys(each.point for each in result.blunders if each.point)):
        yield f"Check the mark and the coordinates of {listing(marks)}."
    if any(each.rivals for each in result.blunders):
        yield "Measure again what cannot be told apart: until then, nearby points may be wrong."
    elif any(each.action == "rejected" and each.point is None for each in result.blunders):
        yield "Look up the rejected observations in the field book, and correct or repeat them."
    if result.options.robust:
        yield "Disable what is wrong, and adjust by least squares for tests and precisions."


def _advice_on_weights(result: Result) -> Iterator[str]:
    test = result.global_test
    if estimated := [each for each in result.variance_components if each.estimated]:
        entries = listing((f"{each}: {each.advice}" for each in estimated), 6, "; ")
        yield f"Enter these from now on. For {entries}."
    elif any(problem.code in GENERAL_FAULTS for problem in result.problems):
        yield "Correct the input, and adjust again."
    elif test and test.too_large and not _suspected(result):
        yield (
            "No single observation explains the misfit. Check the sigmas, which variance "
            "components can estimate, and look for a wrong constant, scale or reduction."
        )
    elif test and not test.passed and not test.too_large:
        yield "The sigmas are probably too large. Variance components can estimate better ones."


def _advice_on_gaps(result: Result) -> Iterator[str]:
    if result.dof < 1 or _unchecked(result):
        yield "Add observations, such as a sight from another station, where nothing checks."
    if result.solution.reasons:
        yield "The reason beside each unusable observation says what it lacks."
