"""One attempt at east and north: the strategies, from the surest to the last resort."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..progress import Progress
from .attaching import bent_onto, shared_points, shared_rotation
from .figures import Figure, rigid_figures
from .frame import Frame, Links
from .growth import Growth, Job
from .local_frames import USUAL_LINE, local_figures
from .mirrors import Guess, clearly_nearest
from .search import Found, figure_poses, group_places, loose_groups
from .sights import NORTH, Sights
from .similarity import Similarity, fit_similarity_robustly

MOST_SEARCHES = 200
SKETCH_ERROR = 100.0  # metres


@dataclass(frozen=True, eq=False)
class Task:
    sights: Sights
    known: np.ndarray
    hints: np.ndarray
    progress: Progress
    sure_only: bool = False  # make no guess and no arbitrary choice
    stepwise: bool = (
        False  # join no bundles and no figures beforehand: slow, but a blunder stays put
    )
    flipped: frozenset[int] = frozenset()
    hasty: bool = False  # one attempt, without repairs


@dataclass(frozen=True, eq=False)
class Placing:
    position: np.ndarray
    guesses: tuple[Guess, ...]
    bold: bool = False  # some point was guessed, sought or laid arbitrarily
    searches: int = 0
    work: int = 0  # ties looked at
    doubted: tuple[int, ...] = ()  # points at gross misfits that such boldness may have caused


def attempt(task: Task) -> Placing:
    return _Attempt(task).result()


class _Attempt:
    def __init__(self, task: Task) -> None:
        self.task = task
        sights, figures = (
            (task.sights.without_repeats(), []) if task.stepwise else rigid_figures(task.sights)
        )
        links = Links(sights)
        given = np.flatnonzero(np.isfinite(task.known) & links.wanted)
        self.frame = Frame(links, dict(zip(given.tolist(), task.known[given].tolist())), True)
        self.job = Job(task.sights, links, figures, task.hints, task.flipped, self._report)
        self.growth = Growth(self.job, self.frame)
        self._sure_figures = local_figures(self.job, self.frame, guessing=False)
        self._guessed_figures = local_figures(self.job, self.frame, guessing=True)
        self._bold = False
        self._searched: dict[object, Found | None] = {}

    def result(self) -> Placing:
        growth = self.growth
        strategies: list[Callable[[], bool]] = [
            lambda: any(self._joined(figure) for figure in self._sure_figures),
            lambda: self._pose_a_figure(guessing=False),
            growth.resolve_conflict,
        ]
        if not self.task.sure_only:
            strategies += [
                self._guess,
                lambda: self._pose_a_figure(guessing=True),
                self._search_a_group,
                self._fit_to_sketches,
                self._take_sketches,
                lambda: any(self._joined(figure) for figure in self._guessed_figures),
                growth.place_weakly,
                self._place_arbitrarily,
            ]
        for figure in sorted(self.job.figures, key=lambda figure: -len(figure.points)):
            if not growth.attach(figure) and len(figure.points) == self.job.links.count:
                self._place_whole(figure)
        growth.run()
        while not self.frame.complete and any(strategy() for strategy in strategies):
            growth.run()
            self._report()
        known = self.task.known
        position = np.where(np.isfinite(known), known, self.frame.array())
        guesses = tuple({each.point: each for each in growth.guesses}.values())
        work = self.job.work + self.job.effort.spent
        return Placing(position, guesses, self._bold or bool(guesses), len(self._searched), work)

    def _report(self) -> None:
        done = len(self.frame.position) / max(self.job.links.count, 1)
        self.task.progress(done, "Finding starting coordinates")

    def _place_whole(self, figure: Figure) -> None:
        """A figure that holds every point has nothing to wait for."""
        if not self.task.sure_only and not self.frame.position and not self._fit_to_sketches():
            self._place_arbitrarily()

    def _joined(self, figure: Figure) -> bool:
        if self.growth.attach(figure):
            return True
        self.job.add(figure)
        return False

    def _guess(self) -> bool:
        guessed = False
        while self.growth.guess():
            guessed = True
            self.growth.run()
        return guessed

    def _loose_figures(self) -> list[Figure]:
        position = self.frame.position
        self.job.figures[:] = [
            figure
            for figure in self.job.figures
            if not all(point in position for point in figure.points.tolist())
        ]
        return sorted(self.job.figures, key=lambda figure: -len(figure.points))

    def _search(
        self, what: object, points: np.ndarray, search: Callable[[], Found | None]
    ) -> Found | None:
        """A search is repeated only when more points around have been placed."""
        position, links = self.frame.position, self.job.links
        around = sum(
            other in position for each in points.tolist() for other in links.neighbours(each)
        )
        if (what, around) not in self._searched:
            if not around or len(self._searched) >= MOST_SEARCHES:
                return None
            self._searched[what, around] = search()
        return self._searched[what, around]

    def _poses(self, figure: Figure) -> Found | None:
        return self._search(figure, figure.points, lambda: figure_poses(self.frame, figure))

    def _pose_a_figure(self, guessing: bool) -> bool:
        for figure in self._loose_figures():
            found = self._poses(figure)
            if found is None or not found.firm.all():
                continue
            telling = int(np.abs(found.solutions - found.solutions[0]).max(axis=0).argmax())
            if guessing or len(found.rivals(telling)) == 1:
                self._choose(found, telling, slice(None))
                self.growth.guesses += figure.guesses
                return True
        return False

    def _search_a_group(self) -> bool:
        """Only one point is taken from a search, so that constructions find any further mirrors."""
        for group in loose_groups(self.frame):
            found = self._search(group.tobytes(), group, lambda: group_places(self.frame, group))  # noqa: B023
            if found is not None and found.firm.any():
                index = min(np.flatnonzero(found.firm), key=lambda each: len(found.rivals(each)))
                self._choose(found, index, slice(index, index + 1))
                return True
        return False

    def _choose(self, found: Found, telling: int, taken: slice) -> None:
        self._bold = True
        point, rivals = int(found.points[telling]), found.rivals(telling)
        misses = np.abs(rivals - self.task.hints[found.points])
        if len(rivals) > 1 and np.isfinite(misses).any():
            sketched = clearly_nearest(np.nansum(misses, axis=1).tolist())
            rivals = rivals if sketched is None else rivals[[sketched]]
        if point in self.task.flipped:
            rivals = np.roll(rivals, -1, axis=0)
        self.growth.place(found.points[taken].tolist(), rivals[0, taken].tolist())
        if len(rivals) > 1:
            self.growth.guesses.append(
                Guess.between(self.frame.position, point, rivals[1, telling])
            )

    def _fit_to_sketches(self) -> bool:
        """Sketches give a figure the place, bearing or scale that the control does not."""
        if np.isnan(self.task.hints).all():
            return False
        before = len(self.frame.position)
        for figure in self._loose_figures():
            sketched = np.flatnonzero(np.isfinite(self.task.hints[figure.points]))
            shared, target = shared_points(self.frame, figure)
            sketched = np.setdiff1d(sketched, shared)
            if len(sketched) and not figure.guesses:
                goal = np.append(target, self.task.hints[figure.points[sketched]])
                self._lay(figure, np.append(shared, sketched), goal, len(shared))
                if self._leads_on(figure, shared):
                    break
        return len(self.frame.position) > before

    def _leads_on(self, figure: Figure, shared: np.ndarray) -> bool:
        """Whether a figure just laid has sights to points that are still missing."""
        position, links = self.frame.position, self.job.links
        laid = np.delete(figure.points, shared).tolist()
        return not self.frame.complete and any(
            other not in position for point in laid for other in links.neighbours(point)
        )

    def _take_sketches(self) -> bool:
        missing = self.job.links.wanted & np.isnan(self.frame.array())
        points = np.flatnonzero(missing & np.isfinite(self.task.hints))
        if len(points):
            self.growth.place(points.tolist(), self.task.hints[points].tolist())
        return bool(len(points))

    def _place_arbitrarily(self) -> bool:
        """A figure that can swing is placed all the same, for the adjustment to find the defect.
        An island is not, unless there is nothing else."""
        before = len(self.frame.position)
        self._bold |= before > 1
        for figure in self._loose_figures():
            shared, target = shared_points(self.frame, figure)
            found = self._poses(figure) if self.frame.position else None
            if found is not None and found.solutions.shape[1] and (len(shared) or figure.scaled):
                self.growth.place(found.points.tolist(), found.likeliest().tolist())
            elif len(shared):
                self._lay(figure, shared, target, len(shared))
            elif not self.frame.position:
                self._lay(figure, np.array([0]), np.array([0j]), 0)
            else:
                continue
            self.growth.guesses += figure.guesses
            if self._leads_on(figure, shared):
                break
        return len(self.frame.position) > before or (before < 2 and self._lay_first_line())

    def _lay_first_line(self) -> bool:
        """With no figure at all, one line makes a beginning."""
        position, links = self.frame.position, self.job.links
        point = next(iter(position), int(links.sights.ends()[0][0]))
        other = links.neighbours(point)[0]
        lengths = [length for end, length, _ in links.lengths[point] if end == other]
        angles = [ray[2] for ray in links.rays[point] if ray[:2] == (other, NORTH)]
        origin = position.get(point, 0j)
        arm = [*lengths, USUAL_LINE][0] * np.exp(1j * [*angles, 0.0][0])
        self.growth.place([point, other], [origin, complex(origin + arm)])
        return True

    def _lay(self, figure: Figure, at: np.ndarray, goal: np.ndarray, exact: int) -> None:
        """Put some of a figure's points near their goals, and the first `exact` of them on them."""
        turn = shared_rotation(self.frame, figure)
        if turn is not None:
            figure = replace(figure, position=figure.position * np.exp(1j * turn))
        layings = []
        for image in [figure] if figure.handed else [figure, figure.mirrored()]:
            source = image.position[at]
            fit, kept = fit_similarity_robustly(source, goal, SKETCH_ERROR, not figure.scaled)
            if turn is not None:  # a measured bearing beats a sketched one
                fit = Similarity((goal - fit.scale * source)[kept].mean(), fit.scale)
            layings.append(fit(image.position))
        position = min(layings, key=lambda each: np.abs(each[at] - goal).sum())
        if exact:
            position = bent_onto(
                self.frame, replace(figure, position=position), at[:exact], goal[:exact]
            )
        self.growth.place(figure.points.tolist(), position.tolist())
