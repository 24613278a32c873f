"""A frame grows, by whole figures and point by point, the best-checked points first."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .attaching import fitted, shared_points
from .branching import Effort, surviving_places
from .figures import Figure
from .frame import Frame, Links
from .loci import STRONG, WEAK, Place
from .mirrors import Guess, clearly_nearest
from .refinement import refined
from .sights import GROSS, Sights

STRAIN = 2.0  # sigmas: a misfit that shows errors piling up
OUTVOTED = 13.0  # the cost of one blunder among ties that agree
LEAST_BATCH = 8  # points between two refinements
BATCH_SHARE = 0.15  # of the frame
REPORT_EVERY = 500  # points


@dataclass(eq=False)
class Job:
    """What all frames of one attempt share."""

    sights: Sights  # as observed
    links: Links
    figures: list[Figure]
    hints: np.ndarray
    flipped: frozenset[int]  # points whose guess is to go the other way
    report: Callable[[], None]
    work: int = 0  # ties looked at

    @cached_property
    def effort(self) -> Effort:
        return Effort(total=8000 + 4 * len(self.sights), each=600)

    def add(self, figure: Figure) -> None:
        self._index(self.figures_at, figure)
        self.figures.append(figure)

    @cached_property
    def figures_at(self) -> dict[int, list[Figure]]:
        index: dict[int, list[Figure]] = {}
        for figure in self.figures:
            self._index(index, figure)
        return index

    @staticmethod
    def _index(index: dict[int, list[Figure]], figure: Figure) -> None:
        for point in figure.points.tolist():
            index.setdefault(point, []).append(figure)


class Line:
    """A queue in which an item stands once, with what is known of it."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        self.items: dict[Any, Any] = dict.fromkeys(items)
        self._order = deque(self.items)

    def __bool__(self) -> bool:
        return bool(self.items)

    def put(self, item: Any, note: Any = None) -> None:
        if item not in self.items:
            self._order.append(item)
        self.items[item] = note

    def take(self) -> tuple[Any, Any]:
        while (item := self._order.popleft()) not in self.items:
            continue
        return item, self.items.pop(item)


@dataclass(eq=False)
class Growth:
    job: Job
    frame: Frame
    guesses: list[Guess] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._held = list(self.frame.position)
        self._fresh = list(self.frame.position)  # placed, but not yet noticed
        self._figures, self._swinging = Line(), Line()
        self._changed = Line()
        # Points that wait for a better check, in the order in which they are resorted to.
        self._unchecked, self._oblique, self._mirrored = Line(), Line(), Line()
        self._undecided, self._conflicting, self._weak = Line(), Line(), Line()
        self._batch = 0
        self._strained = False

    def place(self, points: Iterable[int], positions: Iterable[complex]) -> None:
        position = self.frame.position
        new = {point: place for point, place in zip(points, positions) if point not in position}
        position.update(new)
        self._fresh += new

    def attach(self, figure: Figure) -> bool:
        position = fitted(self.frame, figure)
        if position is not None:
            self.place(figure.points.tolist(), position.tolist())
            self.guesses += figure.guesses
        return position is not None

    def run(self, enough: Callable[[], bool] = bool) -> None:
        """Place all that the observations leave no doubt about."""
        while not self.frame.complete:
            if self._fresh:
                self._notice()
            elif self._figures:
                figure = self._figures.take()[0]
                if not self.attach(figure) and figure.scaled and self.frame.scaled:
                    self._swinging.put(figure)
            elif self._changed:
                self._examine(self._changed.take()[0])
            elif enough():
                return
            elif self._unchecked or self._oblique:
                self._settle((self._unchecked or self._oblique).take()[0])
            elif self._swinging:
                self._hinge(self._swinging.take()[0])
            elif self._mirrored:
                self._look_ahead(self._mirrored.take()[0])
            else:
                return

    def resolve_conflict(self) -> bool:
        """Place a point whose ties disagree, where most of them agree."""
        return self._resort_to(self._conflicting)

    def place_weakly(self) -> bool:
        """Place a point somewhere along loci that all but coincide."""
        return self._resort_to(self._weak)

    def guess(self) -> bool:
        """Choose between the mirror places of one point."""
        while self._undecided:
            point = self._undecided.take()[0]
            places = self._places(point)
            if len(places) > 1:
                places = surviving_places(self.frame, point, places, self.job.effort)
            if places:
                self._choose(point, places)
                return True
        return False

    def _resort_to(self, line: Line) -> bool:
        before = len(self.frame.position)
        while line and len(self.frame.position) == before:
            self._settle(line.take()[0])
        return len(self.frame.position) > before

    def _places(self, point: int) -> list[Place]:
        return [] if point in self.frame.position else self.frame.loci(point).places()

    def _notice(self) -> None:
        fresh, self._fresh = self._fresh, []
        frame, job = self.frame, self.job
        for point in fresh:
            gaining = frame.notice(point)
            job.work += len(gaining) + 1
            for other in gaining:
                self._changed.put(other)
            for figure in job.figures_at.get(point, ()):
                self._figures.put(figure)

    def _hinge(self, figure: Figure) -> None:
        """Two figures that swing about different points meet where their circles cut."""
        shared = shared_points(self.frame, figure)[0]
        if len(shared) != 1:
            return
        pivot = int(figure.points[shared[0]])
        radii = np.abs(figure.position - figure.position[shared[0]])
        for point, radius in zip(figure.points.tolist(), radii.tolist()):
            if point != pivot and pivot not in self.frame.pivots.setdefault(point, {}):
                self.frame.pivots[point][pivot] = radius
                self._changed.put(point)

    def _examine(self, point: int) -> None:
        waiting = self._unchecked, self._oblique, self._mirrored, self._undecided
        for line in (*waiting, self._conflicting, self._weak):
            line.items.pop(point, None)
        if point in self.frame.position:
            return
        loci = self.frame.loci(point)
        places = loci.places()
        if not places:
            return
        best = places[0]
        self._strained |= best.worst > STRAIN
        if best.strength < WEAK and len(places) == 1:
            self._weak.put(point)
        elif best.worst > GROSS and (len(places) > 1 or len(loci) < 4 or best.cost > OUTVOTED):
            self._conflicting.put(point)
        elif len(places) > 1:
            self._mirrored.put(point)
        elif best.strength < STRONG:
            self._oblique.put(point)
        elif len(loci) == 2:
            self._unchecked.put(point)
        else:
            self._put(point, best)

    def _settle(self, point: int) -> None:
        places = self._places(point)
        if len(places) > 1:
            self._look_ahead(point)
        elif places:
            self._put(point, places[0])

    def _look_ahead(self, point: int) -> None:
        places = self._places(point)
        if len(places) > 1 and (self.frame.handed or len(self.frame.position) > 2):
            places = surviving_places(self.frame, point, places, self.job.effort)
            if len(places) > 1:
                self._undecided.put(point)
                return
        if places and places[0].worst > GROSS:
            self._undecided.put(point)
        elif places:  # the third point of a figure of lengths may lie on either side
            self._put(point, places[0])

    def _choose(self, point: int, places: list[Place]) -> None:
        if len(places) > 1 and self.frame.oriented:
            sketched = clearly_nearest(
                [abs(each.position - self.job.hints[point]) for each in places]
            )
            if sketched is not None:
                places = [places[sketched]]
        places = sorted(
            places, key=lambda each: round(each.cost) - self._room(point, each.position)
        )
        if point in self.job.flipped:
            places = places[1:] + places[:1]
        self.place([point], [places[0].position])
        if len(places) > 1 and places[1].worst < GROSS:
            self.guesses.append(Guess.between(self.frame.position, point, places[1].position))

    def _room(self, point: int, place: complex) -> float:
        """From 0 to 1. Networks seldom fold over themselves, so the likelier of two places is the
        farther from those points nearby that the point has no sight to."""
        position, links = self.frame.position, self.job.links
        near = [other for other in links.neighbours(point) if other in position]
        if not near:
            return 0.0
        around = {far for other in near for far in links.neighbours(other)[:20]} - set(near)
        gap = min((abs(position[far] - place) for far in around if far in position), default=0)
        return gap / (gap + max(abs(position[other] - place) for other in near) + 1e-9)

    def _put(self, point: int, place: Place) -> None:
        self.place([point], [place.position])
        self._batch += 1
        size = len(self.frame.position)
        if size % REPORT_EVERY == 0:
            self.job.report()
        if self._strained and self._batch >= max(LEAST_BATCH, BATCH_SHARE * size):
            self.refine()

    def refine(self) -> None:
        frame, sights = self.frame, self.job.sights
        self._batch, self._strained = 0, False
        movable = np.ones(sights.count, dtype=bool)
        movable[self._held] = False
        usable = np.repeat([frame.handed, frame.scaled], [len(sights.rays), len(sights.lengths)])
        position = refined(sights.take(usable), frame.array(), movable, frame.oriented)
        points = list(frame.position)
        frame.position.update(zip(points, position[points].tolist()))
        for point in [*self._conflicting.items, *self._undecided.items]:
            self._changed.put(point)
