"""Provisional coordinates: each figure laid onto the stated coordinates that agree with it."""

from __future__ import annotations

import cmath
import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from .figures import Figure, hinged, rigid_fit
from .journal import Journal
from .parts import Parts
from .stated import Claim, Trust

LOCAL_ORIGIN = complex(5000, 1000)
TOLERANCE, SCALE_TOLERANCE = 0.5, 0.002  # metres, and what any map's scale can add
DUMMY = 0.5  # of the distance: so far off, coordinates are no mere error
MOST_CANDIDATES = 10
PLACED = 100  # the vote of a point that another figure has placed


@dataclass
class Placement:
    points: dict[str, complex] = field(default_factory=dict)
    travelled: dict[str, float] = field(default_factory=dict)
    dummies: dict[str, None] = field(default_factory=dict)
    misfits: dict[str, float] = field(default_factory=dict)  # stated, but metres from their place
    local: list[str] = field(default_factory=list)  # the origins of frames of our own


def place(
    figures: Sequence[Figure], claims: dict[str, Claim], parts: Parts, journal: Journal
) -> Placement:
    placer = _Placer(figures, claims, journal)
    part_of = {at: parts.of[figure.fans[0][0].station] for at, figure in placer.waiting.items()}
    stated_in = Counter(parts.of[point] for point in claims if point in parts.of)
    begun = {part_of[at] for at in placer.spread(list(placer.waiting))}
    loose = dict.fromkeys(reversed(hinged(figures, claims)))
    # What is left in the end is held by ties that only an adjustment can resolve.
    for at in [*loose, *placer.waiting]:
        if at not in placer.waiting:
            continue
        # Two stated points that could not lay their own figure contradict it.
        own = sum(point in claims for point in figures[at].points)
        unoriented = part_of[at] not in begun and (own > 1 or stated_in[part_of[at]] < 2)
        if at in loose or unoriented:
            placer.lay_freely(placer.waiting.pop(at))
            placer.spread(placer.neighbours(figures[at]))
            begun.add(part_of[at])
    placer.doubt_repeats([point for point in claims if point in parts.of])
    return placer.placement


class _Placer:
    def __init__(
        self, figures: Sequence[Figure], claims: dict[str, Claim], journal: Journal
    ) -> None:
        self.claims, self.journal, self.placement = claims, journal, Placement()
        self.waiting = {at: figure for at, figure in enumerate(figures) if len(figure.points) > 1}
        self._reaching: dict[str, list[int]] = {}
        for at, figure in self.waiting.items():
            for point in figure.reached():
                self._reaching.setdefault(point, []).append(at)
        self._farthest_east = -math.inf

    def neighbours(self, figure: Figure) -> list[int]:
        """The figures for which this one's points are news."""
        return sorted({at for point in figure.points for at in self._reaching.pop(point, ())})

    def spread(self, first: list[int]) -> list[int]:
        """Lay these figures where that is possible, and then those that it makes possible."""
        queue, laid = deque(first), []
        while queue:
            at = queue.popleft()
            if at in self.waiting and self.lay(self.waiting[at]):
                queue.extend(self.neighbours(self.waiting.pop(at)))
                laid.append(at)
        return laid

    def _anchor(self, point: str) -> tuple[complex, int] | None:
        if point in self.placement.points:
            return self.placement.points[point], PLACED
        claim = self.claims.get(point)
        return claim and (claim.value, claim.trust)

    def _anchors(self, figure: Figure) -> list[tuple[str, complex, int]]:
        found = [(point, *anchor) for point in figure.points if (anchor := self._anchor(point))]
        return sorted(found, key=lambda each: -each[2])

    def lay(self, figure: Figure) -> bool:
        """Lay the figure if known points give both its place and its orientation."""
        anchors = self._anchors(figure)
        if not anchors:
            return False
        local = np.array([figure.points[point] for point, _, _ in anchors])
        known, votes = (np.array([each[at] for each in anchors]) for at in (1, 2))
        agreeing = _consensus(local, known, votes)
        if len(anchors) > 2 and _consensus(local.conj(), known, votes).sum() > max(
            agreeing.sum(), 2
        ):
            self.journal.warn(
                "mirrored",
                "The stated coordinates are a mirror image of what was measured. East and north "
                "are probably swapped; correct that before you fix any point.",
            )
        fit = rigid_fit(local[agreeing].tolist(), known[agreeing].tolist())
        first = anchors[int(np.argmax(agreeing))]
        fit = fit or self._by_direction(figure, first[0], first[1])
        if fit:
            self._put(figure, *fit, first[0])
        return bool(fit)

    def _by_direction(
        self, figure: Figure, point: str, known: complex
    ) -> tuple[complex, complex] | None:
        """A known station that sees a known point without a distance."""
        for fan, turn in figure.fans:
            for target, direction in fan.directions.items() if fan.station == point else ():
                anchor = None if target in figure.points else self._anchor(target)
                if anchor and abs(anchor[0] - known) > TOLERANCE:
                    whole = cmath.rect(1, cmath.phase(anchor[0] - known) - direction) / turn
                    return known - whole * figure.points[point], whole
        return None

    def lay_freely(self, figure: Figure) -> None:
        """Orient the figure as the crew had the circle at its first station."""
        fan, turn = figure.fans[0]
        whole = cmath.rect(1, np.nan_to_num(fan.setup.orientation)) / turn
        anchors = self._anchors(figure)
        point, known, _ = anchors[0] if anchors else (fan.station, LOCAL_ORIGIN, 0)
        if not anchors:
            if self.placement.points:  # beside the others, not on top of them
                known = complex(known.real, math.ceil(self._farthest_east / 1000 + 1) * 1000)
            self.placement.local.append(point)
        self._put(figure, known - whole * figure.points[point], whole, point)

    def _put(self, figure: Figure, shift: complex, turn: complex, anchor: str) -> None:
        placement = self.placement
        for point, local in figure.points.items():
            if point in placement.points:
                continue
            placement.points[point] = shift + turn * local
            self._farthest_east = max(self._farthest_east, placement.points[point].imag)
            placement.travelled[point] = figure.travelled[point]
            if claim := self.claims.get(point):
                gap = abs(claim.value - placement.points[point])
                reach = abs(local - figure.points[anchor])
                if gap > max(DUMMY * reach, TOLERANCE) and claim.trust < Trust.GIVEN:
                    placement.dummies[point] = None
                elif gap > TOLERANCE + SCALE_TOLERANCE * reach:
                    placement.misfits[point] = gap

    def doubt_repeats(self, observed: list[str]) -> None:
        """Points that no figure can check are dummies if they share their coordinates."""
        seen: set[complex] = set()
        for point in sorted(observed, key=lambda point: -self.claims[point].trust):
            claim = self.claims[point]
            unchecked = point not in self.placement.points and claim.trust < Trust.GIVEN
            if unchecked and claim.value in seen:
                self.placement.dummies[point] = None
            seen.add(claim.value)


def _consensus(local: np.ndarray, known: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """The best supported choice of points whose known places are congruent with the local ones."""
    best = np.arange(len(local)) == 0
    for one, other in combinations(range(min(len(local), MOST_CANDIDATES)), 2):
        ours, theirs = local[other] - local[one], known[other] - known[one]
        if min(abs(ours), abs(theirs)) < TOLERANCE:
            continue
        turn = cmath.rect(1, cmath.phase(theirs / ours))
        offsets = local - local[one]
        gaps = np.abs(known[one] + turn * offsets - known)
        agreeing = gaps <= TOLERANCE + SCALE_TOLERANCE * np.abs(offsets)
        # Two points alone may misfit through a blunder, and still orient the figure.
        support = votes[agreeing].sum() + 0.5 * (gaps[other] < DUMMY * abs(ours))
        if not agreeing[other] and support > votes[best].sum() and best.sum() == 1:
            agreeing[other] = True
        if support > votes[best].sum() and agreeing[other]:
            best = agreeing
    return best
