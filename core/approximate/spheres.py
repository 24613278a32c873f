"""One point in space from the spheres on which it must lie."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .loci import DECISIVE, Place
from .refinement import cost
from .sights import GROSS

UP = np.array([0.0, 0.0, 1.0])
MOST_SPHERES = 6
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
        left = costs < costs.min(initial=np.inf) + DECISIVE
        while left.any():
            row = np.where(left, costs, np.inf).argmin()
            kept.append(Place(costs[row], cuts[row], 1.0, worst[row]))
            left &= np.linalg.norm(cuts - cuts[row], axis=1) > near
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
