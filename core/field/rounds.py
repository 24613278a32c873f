"""Which face and which round each direction belongs to, and where the circle was moved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .readings import Readings

SAME_CIRCLE = math.radians(5 / 60)
LOOK_AHEAD = 50


class Rounds(NamedTuple):
    direction: np.ndarray  # as face 1 would read it, on the setup's first setting of the circle
    face: np.ndarray
    round: np.ndarray  # counted through all setups
    unconfirmed: list[int]  # rows where one reading alone shows a move of the circle


class _Pointing(NamedTuple):
    row: int
    target: str
    direction: float
    face: int
    distance: float


def find_rounds(readings: Readings) -> Rounds:
    by_zenith = np.where(readings.zenith > math.pi, 2, np.where(np.isnan(readings.zenith), 0, 1))
    face = np.where(readings.face > 0, readings.face, by_zenith)
    direction = readings.direction - math.pi * (face == 2)
    found = Rounds(direction.copy(), np.maximum(face, 1), np.zeros(len(face), dtype=np.intp), [])
    columns = (readings.target, direction, face, readings.slope)
    pointings = list(map(_Pointing, range(len(face)), *(each.tolist() for each in columns)))
    starts = np.flatnonzero(np.diff(readings.setup, prepend=-1)).tolist()
    opens = np.zeros(len(face), dtype=bool)
    for start, end in zip(starts, [*starts[1:], len(face)]):
        own = [each for each in pointings[start:end] if not math.isnan(each.direction)]
        if len({each.target for each in own}) < len(own):
            moves = _follow_circle(own, found)
            opens[_round_starts(own, found.face, moves)] = True
        opens[start] = True
    return found._replace(round=np.cumsum(opens) - 1)


def _jump(pointing: _Pointing, expected: float) -> tuple[float, bool]:
    """How far a reading lies from the expected one, and whether it proves to be in face 2."""
    jump = math.remainder(pointing.direction - expected, math.tau)
    if pointing.face == 0 and abs(jump) > math.pi - SAME_CIRCLE:
        return math.remainder(jump, math.pi), True
    return jump, False


def _follow_circle(pointings: Sequence[_Pointing], found: Rounds) -> set[int]:
    """Bring all readings onto the first setting of the circle. Returns the rows where it moved."""
    first: dict[str, _Pointing] = {}
    offset, moves = 0.0, set()
    for at, pointing in enumerate(pointings):
        earlier = first.get(pointing.target)
        if earlier is None:
            first[pointing.target] = pointing._replace(direction=pointing.direction - offset)
            found.direction[pointing.row] -= offset
            continue
        jump, turned = _jump(pointing, earlier.direction + offset)
        if abs(jump) > SAME_CIRCLE and not abs(pointing.distance - earlier.distance) > 0.05:
            following = pointings[at + 1 : at + LOOK_AHEAD]
            verdict = _has_moved(pointing, following, first, offset + jump)
            if verdict is None and pointing.face == earlier.face:
                found.unconfirmed.append(pointing.row)
                verdict = True
            if verdict:
                offset += jump
                moves.add(pointing.row)
        found.direction[pointing.row] -= offset + math.pi * turned
        if turned:
            found.face[pointing.row] = 2
    return moves


def _has_moved(
    pointing: _Pointing, following: Sequence[_Pointing], first: dict[str, _Pointing], offset: float
) -> bool | None:
    """A moved circle shifts the next known target alike. None: only new targets follow."""
    for later in following:
        if later.target in first:
            if abs(_jump(later, first[later.target].direction + offset)[0]) > SAME_CIRCLE:
                return False
            if later.target != pointing.target:
                return True
    return None if any(later.target not in first for later in following) else False


def _round_starts(pointings: Sequence[_Pointing], face: np.ndarray, moves: set[int]) -> list[int]:
    """A round ends where a pointing recurs. One that could not be oriented joins the one before."""
    runs: list[tuple[int, set[tuple[str, int]]]] = []
    last = None
    for pointing in pointings:
        key = (pointing.target, int(face[pointing.row]))
        if not runs or pointing.row in moves or (key in runs[-1][1] and key != last):
            runs.append((pointing.row, set()))
        runs[-1][1].add(key)
        last = key
    both_faces = len({side for _, keys in runs for _, side in keys}) == 2
    starts, known = [], set()  # type: list[int], set[str]
    for row, keys in runs:
        whole = {name for name, side in keys if not both_faces or (name, 3 - side) in keys}
        if row in moves or len(whole & known) >= 2:
            starts.append(row)
        known |= whole
    return starts
