"""Ids that name one mark: those that the user declares, and those that we propose."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ..errors import InputError, listing

NEAR, DRIFT, FARTHEST = 0.03, 5e-5, 0.3  # metres; per metre travelled; metres
NAMED_NEAR = 1.0  # where a description names the other point
NEAR_IN_HEIGHT = 0.3


@dataclass(frozen=True)
class Proposal:
    """`point` is probably the mark `same_as`. Gaps are in metres."""

    point: str
    same_as: str
    gap: float
    height_gap: float
    named: bool  # the description of `point` names `same_as`
    closes: bool  # merging ties the network together; otherwise it adds a check shot

    @property
    def reason(self) -> str:
        height = (
            "" if math.isnan(self.height_gap) else f", {self.height_gap * 1000:.0f} mm in height"
        )
        named = "; its description says so" if self.named else ""
        return f"{self.gap * 1000:.0f} mm apart{height}{named}"


def final_names(pairs: Iterable[tuple[str, str]], known: Collection[str]) -> dict[str, str]:
    """The id that each merged id becomes. Of a pair, the second is kept."""
    pairs = list(pairs)
    if unknown := [point for pair in pairs for point in pair if point not in known]:
        raise unknown_points(unknown, "declared to be the same as another")
    becomes: dict[str, str] = {}

    def final(point: str) -> str:
        while point in becomes:
            point = becomes[point]
        return point

    for point, kept in pairs:
        if final(point) != final(kept):
            becomes[final(point)] = final(kept)
    return {point: final(point) for point in becomes}


def unknown_points(points: Iterable[str], what: str) -> InputError:
    names = listing(map(repr, dict.fromkeys(points)))
    return InputError(
        f"These points are {what}, but are in no file: {names}. "
        "Check the spelling; ids are case-sensitive."
    )


def propose(
    places: dict[str, complex],
    heights: dict[str, float],
    travelled: dict[str, float],
    marks: dict[str, bool],
    seen_from: dict[str, set[str]],
    codes: dict[str, str],
    part_of: dict[str, int],
) -> list[Proposal]:
    """Pairs that lie together. `marks` are the points that are more than a detail shot, in order
    of appearance, with True for control; one of a pair must be a mark, and the better is kept.
    """
    rank = {point: (not control, at) for at, (point, control) in enumerate(marks.items())}
    stations = {station for own in seen_from.values() for station in own}
    cells: dict[tuple[int, int], list[str]] = {}
    for point in marks:
        if point in places:
            own = cells.setdefault(_cell(places[point]), [])
            if len(own) < 20:  # more marks than this in a square metre are dummies
                own.append(point)

    def proposal(point: str, mark: str) -> Proposal | None:
        sighted = mark in seen_from.get(point, ()) or point in seen_from.get(mark, ())
        observed = point in part_of or mark in part_of
        if rank[mark] >= rank.get(point, (True, math.inf)) or sighted or not observed:
            return None
        gap = abs(places[point] - places[mark])
        height_gap = abs(heights.get(point, math.nan) - heights.get(mark, math.nan))
        named = mark in words_of(codes.get(point, ""))
        near = min(NEAR + DRIFT * (travelled.get(point, 0) + travelled.get(mark, 0)), FARTHEST)
        if gap > NAMED_NEAR or (not named and (gap > near or height_gap > NEAR_IN_HEIGHT)):
            return None
        tied = all(
            station in seen_from.get(mark, ()) or mark in seen_from.get(station, ())
            for station in seen_from.get(point, ())
        )
        closes = point in part_of and (point in stations or not tied)
        return Proposal(point, mark, gap, height_gap, named, closes)

    found = []
    for point, where in places.items():
        column, row = _cell(where)
        options = [
            each
            for across in (-1, 0, 1)
            for up in (-1, 0, 1)
            for mark in cells.get((column + across, row + up), ())
            if (each := proposal(point, mark))
        ]
        if options:
            found.append(min(options, key=lambda each: (not each.named, rank[each.same_as])))
    return _one_closure_each(found, places, stations)


def _one_closure_each(
    found: list[Proposal], places: dict[str, complex], stations: set[str]
) -> list[Proposal]:
    """Once a closing point is merged, further shots to it are only checks."""
    closed: dict[str, list[complex]] = {}
    ranked = []
    for each in sorted(found, key=lambda each: (each.point not in stations, not each.named)):
        earlier = closed.setdefault(each.same_as, [])
        again = each.point not in stations and any(
            abs(places[each.point] - p) < NEAR for p in earlier
        )
        if each.closes and not again:
            earlier.append(places[each.point])
        ranked.append(replace(each, closes=each.closes and not again))
    return sorted(ranked, key=lambda each: not each.closes)


def words_of(description: str) -> list[str]:
    return re.split(r"[\s,;=]+", description)


def _cell(where: complex) -> tuple[int, int]:
    return math.floor(where.real / NAMED_NEAR), math.floor(where.imag / NAMED_NEAR)
