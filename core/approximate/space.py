"""Points in space, from slope distances that no zenith or height difference reduces."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..network.model import Observations
from .branching import surviving_places
from .frame import Table
from .grouping import line_keys, median_rows
from .growth import Line
from .loci import DECISIVE, Place
from .mirrors import Mirror, clearly_nearest
from .refinement import cost
from .sights import GROSS, measured_lengths

UP = np.array([0.0, 0.0, 1.0])
MOST_SPHERES = 6
MOST_SEEDS = 12
SAME_PLACE = 1e-3  # of the shortest distance


@dataclass
class Spheres:
    """The slope distances from one point to placed points."""

    centres: np.ndarray
    radii: np.ndarray
    sigmas: np.ndarray
    partly: np.ndarray  # the point's own coordinates, of which east and north may be known

    def __len__(self) -> int:
        return len(self.radii) + 2 * self.plumbed

    @property
    def plumbed(self) -> bool:
        return bool(np.isfinite(self.partly[0]))

    def places(self) -> list[Place]:
        if len(self) < 3:
            return []
        cuts = self._on_plumb_line() if self.plumbed else self._cuts()
        for _ in range(3 if len(self) > 3 and len(cuts) else 0):
            cuts = self._polished(cuts)
        misfits = self._misfits(cuts)
        costs, worst = cost(misfits), np.abs(misfits).max(axis=1, initial=0)
        kept: list[Place] = []
        near = SAME_PLACE * self.radii.min()
        for row in np.argsort(costs):
            distinct = all(np.linalg.norm(cuts[row] - each.position) > near for each in kept)
            if costs[row] < costs.min() + DECISIVE and distinct:
                kept.append(Place(costs[row], cuts[row], 1.0, worst[row]))
        if len(self) == 3:
            return [place for place in kept if place.worst < GROSS]
        return [place for index, place in enumerate(kept) if self._apart(place, kept[:index])]

    def _apart(self, place: Place, better: list[Place]) -> bool:
        """Two places are two solutions only if the fit is worse between them."""
        for other in better:
            middle = self._misfits((np.asarray(place.position) + other.position)[None] / 2)
            if cost(middle)[0] <= place.cost:
                return False
        return True

    def _misfits(self, places: np.ndarray) -> np.ndarray:
        return (np.linalg.norm(places[:, None] - self.centres, axis=2) - self.radii) / self.sigmas

    def _polished(self, places: np.ndarray) -> np.ndarray:
        misfits = self._misfits(places)
        arms = places[:, None] - self.centres
        design = arms / ((np.linalg.norm(arms, axis=2) + 1e-9) * self.sigmas)[..., None]
        design = design * UP if self.plumbed else design
        weighted = (design / (1 + (misfits / GROSS) ** 2)[..., None] ** 2).swapaxes(1, 2)
        normal = weighted @ design + np.eye(3) / self.radii.min() ** 2
        moved = places - np.linalg.solve(normal, weighted @ misfits[..., None])[..., 0]
        return np.where((cost(self._misfits(moved)) < cost(misfits))[:, None], moved, places)

    def _on_plumb_line(self) -> np.ndarray:
        centres, radii = self.centres[:MOST_SPHERES], self.radii[:MOST_SPHERES]
        level = ((centres[:, :2] - self.partly[:2]) ** 2).sum(axis=1)
        rise = np.sqrt(np.maximum(radii**2 - level, (SAME_PLACE * radii / 4) ** 2))
        heights = np.append(centres[:, 2] + rise, centres[:, 2] - rise)
        return np.column_stack([np.tile(self.partly[:2], (len(heights), 1)), heights])

    def _cuts(self) -> np.ndarray:
        """Both cuts of every three spheres; where they miss, the nearest place."""
        triples = np.array(list(combinations(range(min(len(self.radii), MOST_SPHERES)), 3)))
        origin, square = self.centres[triples[:, 0]], self.radii[triples] ** 2
        one, other = (self.centres[triples[:, each]] - origin for each in (1, 2))
        normal = np.cross(one, other)
        area = (normal**2).sum(axis=1)
        lengths = (one**2).sum(axis=1), (other**2).sum(axis=1)
        sound = area > 1e-8 * lengths[0] * lengths[1]
        area = np.where(sound, area, 1)[:, None]
        along = [(square[:, 0] - square[:, each + 1] + lengths[each]) / 2 for each in (0, 1)]
        foot = np.cross(along[0][:, None] * other - along[1][:, None] * one, normal) / area
        off = np.maximum(square[:, 0] - (foot**2).sum(axis=1), square.min() * (SAME_PLACE / 4) ** 2)
        lift = normal * np.sqrt(off[:, None] / area)
        lift *= np.where(lift[:, 2:] < 0, -1, 1)
        return np.vstack([(origin + foot + lift)[sound], (origin + foot - lift)[sound]])


class Space:
    """A frame in three dimensions."""

    def __init__(self, links: Table, partly: np.ndarray) -> None:
        self.links, self.partly = links, partly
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
                places = surviving_places(self, point, places)
                if len(places) > 1 and line is mirrored:
                    undecided.put(point)
                    continue
                if hints is not None:
                    places = self.chosen(point, places, hints[point])
            if places:
                self.position[point] = np.asarray(places[0].position)
                for other in self.notice(point):
                    changed.put(other)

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
    lengths, lift = lengths.take(once), lift[once]
    links = Table(
        len(coordinates),
        np.append(lengths.first, lengths.second),
        np.append(lengths.second, lengths.first),
        np.tile(lengths.length, 2),
        np.tile(lengths.sigma, 2),
        np.append(lift, -lift),
    )
    space = Space(links, coordinates)
    space.grow()
    wanted = np.union1d(lengths.first, lengths.second).tolist()
    _join_local_bodies(space, wanted, hints)
    if hints is not None:
        space.grow(hints)
    found = coordinates.copy()
    if space.position:
        found[list(space.position)] = list(space.position.values())
    return np.where(np.isfinite(coordinates), coordinates, found), space.mirrors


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
        body = _Body(space.links, np.full_like(space.partly, np.nan))
        body.position.update(triangle)
        body.grow(either_side=True)
        covered.update(body.position if len(body.position) > 4 else ())
        if len(body.position) > 3 and _fit_body(space, body, hints):
            space.grow()
        elif (seeds := seeds + 1) == MOST_SEEDS:
            return


class _Body(Space):
    def loci(self, point: int) -> Spheres:
        ties = [
            (*self.position[other], length, sigma + 0.2 * abs(lift))
            for other, length, sigma, lift in self.links[point]
            if other in self.position
        ]
        table = np.array(ties).reshape(-1, 5)
        return Spheres(table[:, :3], table[:, 3], table[:, 4], self.partly[point])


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
