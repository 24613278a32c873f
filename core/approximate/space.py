"""Points in space, from slope distances that no zenith or height difference reduces."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..network.model import Observations
from .branching import Effort, surviving_places
from .frame import Table
from .grouping import line_keys, median_rows
from .growth import STRAIN, Line
from .loci import Place
from .mirrors import Mirror, clearly_nearest
from .refinement import refined_in_space
from .sights import GROSS, Lengths, measured_lengths
from .spheres import UP, Spheres

MOST_SEEDS = 12


class Space:
    """A frame in three dimensions."""

    def __init__(
        self, lengths: Lengths, lift: np.ndarray, partly: np.ndarray, upright: bool = True
    ) -> None:
        """A frame that is not `upright` must take the heights of instruments as errors."""
        if not upright:
            lengths, lift = replace(lengths, sigma=lengths.sigma + 0.2 * np.abs(lift)), 0 * lift
        self.lengths, self.lift, self.partly = lengths, lift, partly
        self.links = Table(
            len(partly),
            np.append(lengths.first, lengths.second),
            np.append(lengths.second, lengths.first),
            np.tile(lengths.length, 2),
            np.tile(lengths.sigma, 2),
            np.append(lift, -lift),
        )
        self.effort = Effort(total=1000, each=100)
        self._refined_at = 0
        whole = np.flatnonzero(np.isfinite(partly).all(axis=1))
        self.position = dict(zip(whole.tolist(), partly[whole]))
        self.mirrors: list[Mirror] = []

    def loci(self, point: int) -> Spheres:
        ties = [
            (*(self.position[other] + lift * UP), length, sigma)
            for other, length, sigma, lift in self.links[point]
            if other in self.position
        ]
        table = np.array(ties).reshape(-1, 5)
        return Spheres(table[:, :3], table[:, 3], table[:, 4], self.partly[point])

    def spare(self, point: int) -> int:
        ties = sum(link[0] in self.position for link in self.links[point])
        spare = ties - (1 if np.isfinite(self.partly[point, 0]) else 3)
        return -1 if spare == 0 and ties == len(self.links[point]) else spare

    def notice(self, point: int) -> list[int]:
        return [link[0] for link in self.links[point] if link[0] not in self.position]

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        count = len(self.position)
        yield
        while len(self.position) > count:
            self.position.popitem()

    def grow(self, hints: np.ndarray | None = None, either_side: bool = False) -> None:
        """With `hints` a mirror is guessed. With `either_side` the first one is a free choice."""
        changed = Line(other for point in list(self.position) for other in self.notice(point))
        mirrored, undecided = Line(), Line()
        while line := changed or mirrored or (undecided if hints is not None else None):
            point = line.take()[0]
            places = [] if point in self.position else self.loci(point).places()
            if line is changed and places and (len(places) > 1 or places[0].worst > GROSS):
                mirrored.put(point)
                continue
            if len(places) > 1 and not (either_side and len(self.position) == 3):
                places = surviving_places(self, point, places, self.effort)
                if len(places) > 1 and line is mirrored:
                    undecided.put(point)
                    continue
                if hints is not None:
                    places = self.chosen(point, places, hints[point])
            if places:
                self.position[point] = np.asarray(places[0].position)
                if places[0].worst > STRAIN and len(self.position) > 1.1 * self._refined_at:
                    self.refine()
                for other in self.notice(point):
                    changed.put(other)

    def array(self) -> np.ndarray:
        found = np.full_like(self.partly, np.nan)
        if self.position:
            found[list(self.position)] = list(self.position.values())
        return found

    def refine(self) -> None:
        found = refined_in_space(self.lengths, self.lift, self.array(), np.isnan(self.partly))
        self.position.update(zip(list(self.position), found[list(self.position)]))
        self._refined_at = len(self.position)

    def chosen(self, point: int, places: list[Place], hint: np.ndarray) -> list[Place]:
        if len(places) < 2:
            return places
        if np.isfinite(hint).any():
            misses = [np.nansum((each.position - hint) ** 2) ** 0.5 for each in places]
            sketched = clearly_nearest(misses)
            if sketched is not None:
                return [places[sketched]]
        places = sorted(places, key=lambda each: (round(each.cost), -np.asarray(each.position)[2]))
        other = np.where(np.isfinite(self.partly[point]), np.nan, places[1].position)
        self.mirrors.append(Mirror(point, other))
        return places


def place_in_space(
    observations: Observations,
    slopes: np.ndarray,
    lift: np.ndarray,
    coordinates: np.ndarray,
    hints: np.ndarray | None,
) -> tuple[np.ndarray, list[Mirror]]:
    """The coordinates with all that the slope distances add. With `hints`, mirrors are guessed."""
    lengths = measured_lengths(observations, slopes, observations.value[slopes])
    once = median_rows(line_keys(lengths.first, lengths.second, len(coordinates)), lengths.length)
    lengths = lengths.take(once)
    space = Space(lengths, lift[once], coordinates)
    space.grow()
    wanted = np.union1d(lengths.first, lengths.second).tolist()
    _join_local_bodies(space, wanted, hints)
    if hints is not None:
        space.grow(hints)
    return np.where(np.isfinite(coordinates), coordinates, space.array()), space.mirrors


def _join_local_bodies(space: Space, wanted: list[int], hints: np.ndarray | None) -> None:
    """Bodies grow from triangles, without the heights of instruments, since up is not yet known."""
    covered: set[int] = set()
    seeds = 0
    for point in sorted(wanted, key=lambda each: -len(space.links[each])):
        if point in space.position or point in covered or np.isfinite(space.partly[point, 0]):
            continue
        triangle = _triangle(space.links, point)
        if triangle is None:
            continue
        body = Space(space.lengths, space.lift, np.full_like(space.partly, np.nan), upright=False)
        body.effort = space.effort
        body.position.update(triangle)
        body.grow(either_side=True)
        covered.update(body.position if len(body.position) > 4 else ())
        if len(body.position) > 3 and _fit_body(space, body, hints):
            space.refine()
            space.grow()
        elif (seeds := seeds + 1) == MOST_SEEDS or space.effort.spent > space.effort.total:
            return


def _triangle(links: Table, point: int) -> dict[int, np.ndarray] | None:
    """The largest triangle of slope distances at a point, laid flat."""
    sides = {other: length for other, length, *_ in links[point][:20]}
    best, area = None, 0.0
    for one, base in sides.items():
        for other, length, *_ in links[one][:20]:
            if other in sides:
                along = (base**2 + sides[other] ** 2 - length**2) / (2 * base)
                across = max(sides[other] ** 2 - along**2, 0) ** 0.5
                if base * across > area:
                    corners = np.array([[0, 0, 0], [base, 0, 0], [along, across, 0]])
                    best, area = dict(zip((point, one, other), corners)), base * across
    return best


def _fit_body(space: Space, body: Space, hints: np.ndarray | None) -> bool:
    """Turn a body, or its mirror image, onto the points that it shares (Kabsch 1976)."""
    points = np.array(list(body.position))
    local = np.array(list(body.position.values()))
    target = np.array([space.position.get(point, np.full(3, np.nan)) for point in points.tolist()])
    shared = np.isfinite(target[:, 0])
    if shared.sum() < 3:
        if hints is None or shared.sum() < len(space.position):
            return False
        target = np.where(shared[:, None], target, hints[points])
        shared = np.isfinite(target).all(axis=1)
        if not shared.any():
            if np.isfinite(space.partly[:, 0]).any():
                return False
            space.position.update(body.position)
            return True
    arms, centre = local - local[shared].mean(axis=0), target[shared].mean(axis=0)
    left, _, right = np.linalg.svd(arms[shared].T @ (target[shared] - centre))
    images = [centre + arms @ (left * [1, 1, sign]) @ right for sign in (1, -1)]
    misfits = [np.linalg.norm((image - target)[shared], axis=1).mean() for image in images]
    if misfits[1] < 3 * misfits[0] + 0.02 + 1e-3 * np.abs(arms[shared]).max():
        if hints is None:
            return False
        telling = int(np.linalg.norm(images[0] - images[1], axis=1).argmax())
        places = [Place(0.0, image[telling], 1.0, 0.0) for image in images]
        point = int(points[telling])
        if space.chosen(point, places, hints[point])[0] is places[1]:
            images.reverse()
    for point, place in zip(points.tolist(), images[0]):
        space.position.setdefault(point, place)
    return True
