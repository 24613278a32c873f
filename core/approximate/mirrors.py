"""Choices between places that fit equally well, and the warnings that tell of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import Problem, counted, listing

CLEARLY_NEARER = 0.5
MOST_WARNINGS = 20


@dataclass(frozen=True)
class Guess:
    """A point's two places, measured along and across the line of two other points, so that they
    hold wherever the frame is later moved."""

    point: int
    base: tuple[int, int]
    chosen: complex
    other: complex

    @classmethod
    def between(cls, position: dict[int, complex], point: int, other: complex) -> Guess:
        """The point already stands at the chosen place."""
        base: list[int] = []
        for each in reversed(position):
            if each != point and all(position[each] != position[end] for end in base):
                base.append(each)
            if len(base) == 2:
                break
        first, second = (*base, point, point)[:2]
        origin, unit = position[first], position[second] - position[first] or 1
        return cls(
            point, (first, second), (position[point] - origin) / unit, (other - origin) / unit
        )

    def renumbered(self, points: np.ndarray) -> Guess:
        point, first, second = points[[self.point, *self.base]].tolist()
        return Guess(point, (first, second), self.chosen, self.other)

    def other_place(self, position: np.ndarray) -> complex:
        origin = position[self.base[0]]
        unit = position[self.base[1]] - origin or 1
        mirrored = ((position[self.point] - origin) / unit).imag * self.chosen.imag < 0
        jump = self.other - self.chosen
        return position[self.point] + unit * (jump.conjugate() if mirrored else jump)


@dataclass(frozen=True, eq=False)
class Mirror:
    """A point's other place: east, north and height, with NaN where it does not differ."""

    point: int
    other: np.ndarray


def clearly_nearest(distances: Sequence[float]) -> int | None:
    """Which of some places a sketch means, given their distances from it."""
    order = np.argsort(distances)
    clear = distances[order[0]] < CLEARLY_NEARER * distances[order[1]]
    return int(order[0]) if clear else None


def mirror_problems(
    mirrors: Sequence[Mirror], ids: np.ndarray, coordinates: np.ndarray, unit: float = 1.0
) -> list[Problem]:
    """`unit` is the metres in one unit of east and north."""
    problems = []
    for mirror in mirrors[:MOST_WARNINGS]:
        name, differs = ids[mirror.point], np.isfinite(mirror.other)
        taken, other = (
            _in_words(place, differs, unit) for place in (coordinates[mirror.point], mirror.other)
        )
        message = (
            f"Point {name} has two mirror solutions that fit the observations equally well: near "
            f"{taken}, which was taken, and near {other}. Points that hang on it may move with it. "
            f"Give {name} rough coordinates, or measure to it from one more point."
        )
        problems.append(Problem("mirror", message, (name,)))
    names = tuple(ids[mirror.point] for mirror in mirrors[MOST_WARNINGS:])
    if names:
        message = (
            f"Two mirror solutions also fit at {counted(len(names), 'further point')}: "
            f"{listing(names)}. Give them rough coordinates, or measure to each once more."
        )
        problems.append(Problem("mirror", message, names))
    return problems


def _in_words(place: np.ndarray, shown: np.ndarray, unit: float) -> str:
    values = zip(("east", "north", "height"), place / (unit, unit, 1), shown)
    return ", ".join(f"{axis} {value:.2f}" for axis, value, show in values if show)
