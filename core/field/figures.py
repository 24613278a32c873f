"""Rigid figures: the setups that directions and distances tie together, each in its own frame.

Positions are complex, north + i east. No stated coordinates enter here, so that the figures can
show which of those are dummies.
"""

from __future__ import annotations

import cmath
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..network.kinds import Kind
from .book import Setup
from .rows import Rows

CLASH, CLASH_RATIO = 1.0, 0.02  # metres, and of the length of the sight


@dataclass
class Fan:
    """One setup's directions, and the points that it places around its station."""

    station: str
    setup: Setup
    directions: dict[str, float] = field(default_factory=dict)
    points: dict[str, complex] = field(default_factory=dict)


@dataclass
class Figure:
    points: dict[str, complex] = field(default_factory=dict)
    travelled: dict[str, float] = field(default_factory=dict)  # along the sights, from its start
    fans: list[tuple[Fan, complex]] = field(default_factory=list)  # each with its turn
    clashes: dict[str, float] = field(default_factory=dict)  # points that setups see far apart

    def reached(self) -> set[str]:
        """Its points, and those that it sees without a distance."""
        return {*self.points, *(target for fan, _ in self.fans for target in fan.directions)}


def rigid_figures(rows: Rows, setups: Sequence[Setup]) -> list[Figure]:
    fans: dict[int, Fan] = {}
    chosen = rows.take((rows.kind == Kind.DIRECTION) & rows.enabled)
    columns = (chosen.setup, chosen.target, chosen.value, chosen.across)
    for at, target, direction, across in zip(*(each.tolist() for each in columns)):
        if at not in fans:
            fans[at] = Fan(setups[at].station, setups[at], points={setups[at].station: 0j})
        fans[at].directions[target] = direction
        if not np.isnan(across):
            fans[at].points[target] = cmath.rect(across, direction)
    fans_at: dict[str, list[int]] = {}
    for at, fan in fans.items():
        for point in (fan.station, *fan.directions):
            fans_at.setdefault(point, []).append(at)
    figures, waiting = [], dict(fans)
    # A setup without distances can join a figure, but makes a poor start for one.
    for at in sorted(fans, key=lambda at: len(fans[at].points) == 1):
        if at in waiting:
            figures.append(_grown(at, waiting, fans_at))
    return figures


def _grown(first: int, waiting: dict[int, Fan], fans_at: dict[str, list[int]]) -> Figure:
    figure, queue = Figure(), deque([first])
    shared: dict[int, list[str]] = {}
    while queue:
        at = queue.popleft()
        fan = waiting.get(at)
        pose = fan and (_pose(fan, shared[at], figure) if figure.fans else (0j, 1 + 0j, 0.0))
        if not fan or not pose:
            continue
        origin, turn, travelled = pose
        del waiting[at]
        figure.fans.append((fan, turn))
        for point, offset in fan.points.items():
            if point in figure.points:
                gap = abs(origin + turn * offset - figure.points[point])
                if gap > CLASH + CLASH_RATIO * abs(offset):
                    figure.clashes[point] = gap
            else:
                figure.points[point] = origin + turn * offset
                figure.travelled[point] = travelled + abs(offset)
                fans_at[point] = [other for other in fans_at[point] if other in waiting]
                for other in fans_at[point]:
                    shared.setdefault(other, []).append(point)
                    if len(shared[other]) > 1:
                        queue.append(other)
    return figure


def _pose(fan: Fan, shared: list[str], figure: Figure) -> tuple[complex, complex, float] | None:
    """Where the fan's station lies, how the fan is turned, and how far the way to it is."""
    known = figure.points
    if fan.station in known:
        origin = known[fan.station]
        targets = [point for point in shared if abs(known[point] - origin) > 0.01][:5]
        turns = [
            cmath.rect(1, cmath.phase(known[point] - origin) - fan.directions[point])
            for point in sorted(targets, key=lambda point: -abs(known[point] - origin))
        ]
        if not turns:
            return None
        # The longest sight that agrees with most others, so that a misnamed target is outvoted.
        turn = max(turns, key=lambda one: sum(abs(one - other) < 0.01 for other in turns))
        return origin, turn, figure.travelled[fan.station]
    common = [point for point in shared[:50] if point in fan.points]
    if len(common) < 2:
        return None
    fit = rigid_fit([fan.points[point] for point in common], [known[point] for point in common])
    return fit and (*fit, figure.travelled[common[0]] + abs(fan.points[common[0]]))


def rigid_fit(local: Sequence[complex], known: Sequence[complex]) -> tuple[complex, complex] | None:
    """The shift and the turn that carry `local` best onto `known`."""
    ours, theirs = sum(local) / len(local), sum(known) / len(known)
    product = sum((b - theirs) * (a - ours).conjugate() for a, b in zip(local, known))
    if abs(product) < 1e-4:
        return None
    turn = product / abs(product)
    return theirs - turn * ours, turn


def hinged(figures: Sequence[Figure], held: Collection[str]) -> list[int]:
    """The figures that can turn, outermost first: those tied on at one point or none."""
    reached = [figure.reached() for figure in figures]
    owners: dict[str, set[int]] = {}
    for at, points in enumerate(reached):
        for point in points:
            owners.setdefault(point, set()).add(at)
    links = [sum(p in held or len(owners[p]) > 1 for p in points) for points in reached]
    queue = deque(at for at in reversed(range(len(figures))) if links[at] <= 1)
    loose: dict[int, None] = {}
    while queue:
        at = queue.popleft()
        if at in loose or len(figures[at].points) < 2:
            continue
        loose[at] = None
        for point in reached[at]:
            owners[point].discard(at)
            if len(owners[point]) == 1 and point not in held:
                (other,) = owners[point]
                links[other] -= 1
                if links[other] <= 1:
                    queue.append(other)
    return list(loose)
