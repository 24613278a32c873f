"""The parts of a network that no observation joins, and heights carried through each."""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from .stated import Claim, Trust

LOCAL_HEIGHT = 100.0
HEIGHT_TOLERANCE = 0.1
MOST_CANDIDATES = 20


@dataclass
class Parts:
    of: dict[str, int] = field(default_factory=dict)
    members: list[list[str]] = field(default_factory=list)
    above_first: dict[str, float] = field(default_factory=dict)  # NaN where no rise leads there


def connected(links: Iterable[tuple[str, str, float]]) -> Parts:
    """Each link is two points and the rise from one to the other, or NaN."""
    neighbours: dict[str, list[tuple[str, float]]] = {}
    for start, end, rise in links:
        neighbours.setdefault(start, []).append((end, rise))
        neighbours.setdefault(end, []).append((start, -rise))
    parts = Parts()
    for first in neighbours:
        if first in parts.of:
            continue
        members: list[str] = []
        queue = deque([(first, 0.0)])
        doubtful: deque[tuple[str, float]] = deque()
        while queue or doubtful:
            point, height = (queue or doubtful).popleft()
            if point in parts.of:
                continue
            parts.of[point], parts.above_first[point] = len(parts.members), height
            members.append(point)
            for other, rise in neighbours[point]:
                if other not in parts.of:
                    (doubtful if math.isnan(rise) else queue).append((other, height + rise))
        parts.members.append(members)
    return parts


@dataclass
class Levels:
    heights: dict[str, float] = field(default_factory=dict)
    dummies: dict[str, None] = field(default_factory=dict)
    misfits: dict[str, float] = field(default_factory=dict)


def carried_heights(parts: Parts, claims: dict[str, Claim]) -> Levels:
    """Provisional heights, on the stated ones that agree best.

    A stated height that contradicts them is a dummy if it is zero, or if another point has it too.
    """
    levels = Levels()
    for members in parts.members:
        rises = {p: parts.above_first[p] for p in members if not math.isnan(parts.above_first[p])}
        offsets = {p: claims[p].value.real - rise for p, rise in rises.items() if p in claims}
        votes = {p: claims[p].trust * (1 if claims[p].value else 0.9) for p in offsets}
        offset = _best_offset(offsets, votes)
        levels.heights.update({point: offset + rise for point, rise in rises.items()})
        values = [claims[point].value for point in offsets]
        repeated = {value for value, count in Counter(values).items() if count > 1}
        for point, own in offsets.items():
            claim, gap = claims[point], abs(own - offset)
            suspicious = claim.value == 0 or claim.value in repeated
            if suspicious and gap > HEIGHT_TOLERANCE / 4 and claim.trust < Trust.GIVEN:
                levels.dummies[point] = None
            elif gap > HEIGHT_TOLERANCE:
                levels.misfits[point] = gap
    return levels


def _best_offset(offsets: dict[str, float], votes: dict[str, float]) -> float:
    def support(offset: float) -> float:
        return sum(votes[p] for p in offsets if abs(offsets[p] - offset) < HEIGHT_TOLERANCE)

    candidates = sorted(offsets, key=lambda point: -votes[point])[:MOST_CANDIDATES]
    return max((offsets[point] for point in candidates), key=support, default=LOCAL_HEIGHT)
