"""Which of two mirror places is right: follow both until an observation tells them apart."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

from .loci import DECISIVE, Place

WIDTH = 128  # branches followed at once
EFFORT = 600  # places computed, over all branches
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


def surviving_places(
    frame: Ground, point: int, places: list[Place], effort: int = EFFORT
) -> list[Place]:
    """Those places of a point that the observations beyond it leave standing, best first."""
    branches = [
        _Branch(each.cost, root, {point: each.position}) for root, each in enumerate(places)
    ]
    with frame.on_trial():
        frame.position.update(branches[0].position)
        reached = dict.fromkeys(frame.notice(point))
        for following in _by_promise(frame, reached):
            effort -= len(branches)
            if effort < 0:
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
