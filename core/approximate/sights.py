"""Observations as the plane sees them: rays and lengths.

A position is the complex number north + i east, so that its argument is an azimuth.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..network.columns import Columns, column
from ..network.kinds import Kind
from ..network.model import Observations
from .grouping import line_keys, median_rows, wrapped

NORTH = 0  # the bundle of azimuths and vectors
NOWHERE = complex(np.nan, np.nan)
USUAL_ANGLE_SIGMA = 3e-5
USUAL_LENGTH_SIGMA = 0.005
# Starting positions carry errors of their own, so no line counts as better than this ratio.
BEST_RATIO = 2e-4
GROSS = 25.0  # sigmas, so at least 0.5 % of a line: a misfit that shows a blunder or a wrong place
SHORTEST = 1e-6  # metres; keeps a line of no length from dividing by zero


@dataclass(frozen=True, eq=False)
class Rays(Columns):
    """The azimuth from first to second is the angle plus a rotation that a bundle shares."""

    bundle: np.ndarray = column(np.intp)
    first: np.ndarray = column(np.intp)
    second: np.ndarray = column(np.intp)
    angle: np.ndarray = column(float)
    sigma: np.ndarray = column(float)
    row: np.ndarray = column(np.intp)


@dataclass(frozen=True, eq=False)
class Lengths(Columns):
    """Horizontal lengths."""

    first: np.ndarray = column(np.intp)
    second: np.ndarray = column(np.intp)
    length: np.ndarray = column(float)
    sigma: np.ndarray = column(float)
    row: np.ndarray = column(np.intp)


@dataclass(frozen=True, eq=False)
class Sights:
    """Rays and lengths between `count` points. A ray runs from the lower point to the higher."""

    count: int
    rays: Rays
    lengths: Lengths

    def __len__(self) -> int:
        return len(self.rays) + len(self.lengths)

    @property
    def bundles(self) -> int:
        return int(self.rays.bundle.max(initial=NORTH)) + 1

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Both ends of every ray, then of every length."""
        rays, lengths = self.rays, self.lengths
        return np.append(rays.first, lengths.first), np.append(rays.second, lengths.second)

    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of each line, once."""
        return np.divmod(np.unique(line_keys(*self.ends(), self.count)), self.count)

    def neighbour_counts(self) -> np.ndarray:
        return np.bincount(np.concatenate(self.lines()), minlength=self.count)

    def rows(self) -> np.ndarray:
        return np.append(self.rays.row, self.lengths.row)

    def take(self, mask: np.ndarray) -> Sights:
        """Those that a mask over rays, then lengths, chooses."""
        if mask.all():
            return self
        rays = len(self.rays)
        return Sights(self.count, self.rays.take(mask[:rays]), self.lengths.take(mask[rays:]))

    def between(self, points: np.ndarray) -> Sights:
        first, second = self.ends()
        return self.take(points[first] & points[second])

    def points(self) -> np.ndarray:
        """A mask of the points that have a ray or a length."""
        mask = np.zeros(self.count, dtype=bool)
        mask[np.concatenate(self.ends())] = True
        return mask

    def renumbered(self, points: np.ndarray) -> Sights:
        """The same between `points`, ascending, as if there were no others."""
        rays, lengths = (
            {
                "first": np.searchsorted(points, each.first),
                "second": np.searchsorted(points, each.second),
            }
            for each in (self.rays, self.lengths)
        )
        rays["bundle"] = np.unique(np.append(self.rays.bundle, NORTH), return_inverse=True)[1][:-1]
        return Sights(len(points), replace(self.rays, **rays), replace(self.lengths, **lengths))

    def without_repeats(self) -> Sights:
        """One median for each length, and for each line of a bundle."""
        rays, lengths = self.rays, self.lengths
        line = np.unique(line_keys(rays.first, rays.second, self.count), return_inverse=True)[1]
        keys = line.astype(np.int64) * self.bundles + rays.bundle
        length_keys = line_keys(lengths.first, lengths.second, self.count)
        return Sights(
            self.count,
            rays.take(median_rows(keys, rays.angle, circular=True)),
            lengths.take(median_rows(length_keys, lengths.length)),
        )

    def residuals(self, position: np.ndarray, oriented: bool = True) -> np.ndarray:
        """Computed minus observed, in sigmas, for rays and then lengths. Every end must be
        placed. A bundle takes its median rotation, but NORTH none if the frame is `oriented`."""
        rays, lengths = self.rays, self.lengths
        turn = np.angle(position[rays.second] - position[rays.first]) - rays.angle
        rotation = np.zeros(self.bundles)
        middle = median_rows(rays.bundle, turn, circular=True)
        rotation[rays.bundle[middle]] = turn[middle]
        if oriented:
            rotation[NORTH] = 0
        reach = np.abs(position[lengths.second] - position[lengths.first])
        return np.append(
            wrapped(turn - rotation[rays.bundle]) / rays.sigma,
            (reach - lengths.length) / lengths.sigma,
        )


def plane_sights(
    observations: Observations, rows: np.ndarray, count: int, reduced: Lengths
) -> Sights:
    """The rays and lengths of some rows. `reduced` holds the lengths that come from space."""
    kind = observations.kind[rows]
    distances = rows[kind == Kind.DISTANCE]
    vectors, offset = _vectors(observations, rows)
    reach = np.maximum(np.abs(offset), SHORTEST)
    both = np.append(distances, vectors)
    lengths = measured_lengths(observations, both, np.append(observations.value[distances], reach))
    rays = _angular_rays(observations, rows)
    vector_sigma = lengths.sigma[len(distances) :] / reach
    station, target = observations.station[vectors], observations.target[vectors]
    north = np.full(len(vectors), NORTH)
    rays = rays.joined(Rays(north, station, target, np.angle(offset), vector_sigma, vectors))
    backward = rays.first > rays.second
    rays = replace(
        rays,
        first=np.minimum(rays.first, rays.second),
        second=np.maximum(rays.first, rays.second),
        angle=rays.angle + np.pi * backward,
    )
    return Sights(count, rays, lengths.joined(reduced))


def measured_lengths(
    observations: Observations, rows: np.ndarray, length: np.ndarray, doubt: np.ndarray | float = 0
) -> Lengths:
    """Lengths along the lines of some rows. `doubt` is the error of their reduction."""
    length = np.maximum(np.abs(length), SHORTEST)
    sigma = sigmas(observations, rows, USUAL_LENGTH_SIGMA) + BEST_RATIO * length + doubt
    return Lengths(observations.station[rows], observations.target[rows], length, sigma, rows)


def sigmas(observations: Observations, rows: np.ndarray, usual: float) -> np.ndarray:
    sigma = observations.sigma[rows]
    return np.where(sigma > 0, sigma, usual)


def _angular_rays(observations: Observations, rows: np.ndarray) -> Rays:
    """A set of directions is a bundle, and so is each angle."""
    kind = observations.kind[rows]
    directions, angles = rows[kind == Kind.DIRECTION], rows[kind == Kind.ANGLE]
    azimuths = rows[kind == Kind.AZIMUTH]
    sets = observations.direction_set[directions] + 1 if len(directions) else directions
    own = sets.max(initial=NORTH) + 1 + np.arange(len(angles))
    forward = np.concatenate([directions, azimuths, angles])
    every = np.append(forward, angles)
    return Rays(
        bundle=np.concatenate([sets, np.full(len(azimuths), NORTH), own, own]),
        first=observations.station[every],
        second=np.append(observations.target[forward], observations.backsight[angles]),
        angle=np.append(observations.value[forward], np.zeros(len(angles))),
        sigma=sigmas(observations, every, USUAL_ANGLE_SIGMA) + BEST_RATIO,
        row=every,
    )


def _vectors(observations: Observations, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The east row of each vector that has its north row too, and its offset."""
    kind = observations.kind[rows]
    east, north = rows[kind == Kind.VECTOR_EAST], rows[kind == Kind.VECTOR_NORTH]
    east = east[np.isin(east + 1, north)]
    return east, observations.value[east + 1] + 1j * observations.value[east]
