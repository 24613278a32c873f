"""Which of two mirror places is right: follow both until an observation tells them apart."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from .loci import DECISIVE, Place
from .sights import GROSS

WIDTH = 128  # branches followed at once
LEAST_EFFORT = 16
DEPTH = 40  # points placed in each


class Ties(Protocol):
    def __len__(self) -> int: ...

    def places(self) -> list[Place]: ...


class Ground(Protocol):
    """A frame in the plane or in space."""

    position: dict[int, Any]

    def loci(self, point: int) -> Ties: ...

    def spare(self, point: int) -> int:
        """How many more ties to placed points the point has than it needs."""

    def notice(self, point: int) -> list[int]: ...

    def on_trial(self) -> AbstractContextManager[None]: ...


class _Branch(NamedTuple):
    cost: float
    root: int  # which place of the first point it follows
    position: dict[int, Any]


@dataclass
class Effort:
    """A budget of places to compute, which keeps hopeless networks from taking for ever. One
    search gets at most `each`, less as the budget runs out, and always enough for a near check."""

    total: int
    each: int
    spent: int = 0

    def allowance(self) -> int:
        return max(LEAST_EFFORT, min(self.each, (self.total - self.spent) // 4))


def surviving_places(frame: Ground, point: int, places: list[Place], effort: Effort) -> list[Place]:
    """Those places of a point that the observations beyond it leave standing, best first."""
    branches = [
        _Branch(each.cost, root, {point: each.position}) for root, each in enumerate(places)
    ]
    limit = effort.spent + (effort.allowance() if places[0].worst < GROSS else LEAST_EFFORT)
    with frame.on_trial():
        frame.position.update(branches[0].position)
        reached = dict.fromkeys(frame.notice(point))
        for following in _by_promise(frame, reached):
            effort.spent += len(branches)
            if effort.spent > limit:
                break
            grown = _grown(frame, branches, following)
            if not grown:
                continue
            if len(grown) > WIDTH:
                break
            branches = grown
            if len({each.root for each in branches}) == 1 or len(branches[0].position) > DEPTH:
                break
            frame.position.update(branches[0].position)
            reached.update(dict.fromkeys(frame.notice(following)))
    roots = [each.root for each in branches if each.cost < branches[0].cost + DECISIVE]
    return [places[root] for root in dict.fromkeys(roots)]


def _by_promise(frame: Ground, reached: dict[int, None]) -> Iterator[int]:
    """The reached point with most ties, again and again; the earliest among equals."""
    while reached:
        spare = {point: frame.spare(point) for point in reached}
        best = max(spare, key=spare.__getitem__)
        if spare[best] < 0:
            return
        del reached[best]
        yield best


def _grown(frame: Ground, branches: list[_Branch], point: int) -> list[_Branch]:
    grown = []
    for cost, root, position in branches:
        frame.position.update(position)
        for place in frame.loci(point).places():
            grown.append(_Branch(cost + place.cost, root, {**position, point: place.position}))
    grown.sort(key=lambda each: each.cost)
    return [each for each in grown if each.cost < grown[0].cost + 2 * DECISIVE]
