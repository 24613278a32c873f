"""The small changes to a plan that the field allows."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from .effort import Effort

Move = dict[int, int]  # new repetitions, by row
Item = TypeVar("Item")


class Moves:
    """A sight is named by its first row."""

    def __init__(self, effort: Effort, most: int, chance: np.random.Generator) -> None:
        self.effort, self.most, self.chance = effort, most, chance
        self._draws: list[float] = []
        planned = np.flatnonzero(~effort.given)
        self.together, self.fellows, self.at_setup = (
            _mates(planned, labels) for labels in (effort.sight, effort.rounds, effort.setup)
        )
        self.sights = [row for row, rows in self.together.items() if row == rows[0]]
        self.ends = effort.solution.system.selection.ends[:2].T.tolist()
        self.at_point = defaultdict(list)
        for sight in self.sights:
            for point in self.ends[sight]:
                self.at_point[point].append(sight)

    def propose(self, counts: np.ndarray) -> tuple[Move, float]:
        """One change, or several around a point, and by how much the cost would rise."""
        move: Move = {}
        sight = self._any(self.sights)
        while True:
            self._change(sight, counts, move)
            if self._draw() > 0.45:
                break
            sight = self._any(self.at_point[self._any(self.ends[sight])])
        move = {row: count for row, count in move.items() if count != counts[row]}
        dearer = float(sum(count - counts[row] for row, count in move.items()))
        if self.effort.setup_cost:
            for rows in {self.at_setup[row][0]: self.at_setup[row] for row in move}.values():
                after = any(move.get(row, counts[row]) for row in rows)
                dearer += self.effort.setup_cost * (after - any(counts[row] for row in rows))
        return move, dearer

    def savings(self, counts: np.ndarray) -> Iterator[Move]:
        """Each way to save, made from the counts as they are when it is asked for."""
        for sight in self.sights:
            kept = [row for row in self.fellows[sight] if counts[row]]
            if kept and kept[0] == sight:
                yield dict.fromkeys(kept, counts[sight] - 1)
            if counts[sight]:
                yield dict.fromkeys(self.together[sight], 0)

    def _change(self, sight: int, counts: np.ndarray, move: Move) -> None:
        fellows, draw = self.fellows[sight], self._draw()
        kept = [row for row in fellows if move.get(row, counts[row])]
        level = int(move.get(kept[0], counts[kept[0]])) if kept else 0
        is_round = len(fellows) > len(self.together[sight])
        if not kept:
            # A direction is of no use without a second one.
            rows = [row for row in fellows if not is_round or self._draw() < draw]
            rows += [sight, self._any(fellows)]
            count = 1 + int(self._draw() ** 2 * 1.5 * self.effort.usual)
        elif sight not in kept:
            rows, count = [sight], level
        elif draw < 0.06:
            rows, count = self.at_setup[sight], 0
        elif draw < (0.5 if is_round else 0.2):
            rows, count = kept if len(kept) == 2 else self.together[sight], 0
        else:
            step = 1 + int(self._draw() ** 2 * level / 3)
            rows, count = kept, level + self._any((step, -step))
        move.update(dict.fromkeys(rows, min(count, self.most)))

    def _any(self, items: Sequence[Item]) -> Item:
        return items[int(self._draw() * len(items))]

    def _draw(self) -> float:
        if not self._draws:
            self._draws = self.chance.random(4096).tolist()
        return self._draws.pop()


def _mates(rows: np.ndarray, labels: np.ndarray) -> dict[int, list[int]]:
    """For each row, all the rows with its label."""
    groups = defaultdict(list)
    for row, label in zip(rows.tolist(), labels[rows].tolist()):
        groups[label].append(row)
    return {row: group for group in groups.values() for row in group}
