"""Points as stations see them: on a plane, or on the ellipsoid behind a map projection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.projection import Projection

EARTH_RADIUS = 6_371_000.0
# Radians. About 6 m: the projection's curvature and its rounding then both stay below 1e-6.
JACOBIAN_STEP = 1e-6

Partials = Sequence[np.ndarray]  # by east, north and perhaps height


@dataclass(frozen=True, eq=False)
class Ends:
    """The two ends of some sights."""

    station: np.ndarray
    target: np.ndarray
    instrument_height: np.ndarray | float = 0.0
    target_height: np.ndarray | float = 0.0


class Plane:
    """A flat Cartesian frame."""

    def __init__(self, coordinates: np.ndarray) -> None:
        self.axes = np.ascontiguousarray(coordinates.T)

    def sight(self, ends: Ends, axes: int = 3) -> np.ndarray:
        """East, north and, with three axes, up (axes x sights)."""
        sight = self.axes[:axes].take(ends.target, 1) - self.axes[:axes].take(ends.station, 1)
        if axes == 3:
            sight[2] += ends.target_height - ends.instrument_height
        return sight

    def partials(
        self, ends: Ends, sight: np.ndarray, gradient: Partials
    ) -> tuple[Partials, Partials]:
        """Turn a gradient by the sight into those by the station's and the target's coordinates."""
        return [-each for each in gradient], gradient


class Ground:
    """Exact geometry in geocentric space, with plumb lines along the ellipsoid's normals.

    The heights of `coordinates` are above the ellipsoid.
    """

    def __init__(self, projection: Projection, coordinates: np.ndarray) -> None:
        self.height = coordinates[:, 2]
        self.longitude, self.latitude, self.turning = _geographic(projection, coordinates[:, :2].T)
        eccentricity = projection.flattening * (2 - projection.flattening)  # squared
        sine, cosine = np.sin(self.latitude), np.cos(self.latitude)
        across, along = np.sin(self.longitude), np.cos(self.longitude)
        shrink = 1 - eccentricity * sine**2
        self.normal_radius = projection.semi_major_axis / np.sqrt(shrink)
        self.meridian_radius = self.normal_radius * (1 - eccentricity) / shrink
        # The geocentric unit vectors east, north and up (3 x 3 x points).
        self.horizon = np.array(
            [
                [-across, along, 0 * along],
                [-sine * along, -sine * across, cosine],
                [cosine * along, cosine * across, sine],
            ]
        )
        self.position = self.horizon[2] * (self.normal_radius + self.height)
        self.position[2] -= eccentricity * self.normal_radius * sine

    def chord(self, ends: Ends) -> np.ndarray:
        """The geocentric vector from instrument to target (3 x sights)."""
        chord = self.position.take(ends.target, 1) - self.position.take(ends.station, 1)
        chord += self.horizon[2].take(ends.target, 1) * ends.target_height
        return chord - self.horizon[2].take(ends.station, 1) * ends.instrument_height

    def sight(self, ends: Ends, axes: int = 3) -> np.ndarray:
        return np.einsum("ijs,js->is", self.horizon.take(ends.station, 2), self.chord(ends))

    def partials(
        self, ends: Ends, sight: np.ndarray, gradient: Partials
    ) -> tuple[Partials, Partials]:
        """A horizontal quantity gets no partial by height, which would be only length / radius."""
        axes = len(gradient)
        local = np.array([*gradient, *[0 * gradient[0]] * (3 - axes)])
        geocentric = np.einsum("ijs,is->js", self.horizon.take(ends.station, 2), local)
        by_station, by_target = self.chord_partials(ends, geocentric)
        # A station that moves takes its horizon along.
        torque = np.cross(sight, local, axis=0)
        cosine, sine = self.horizon[1:, 2].take(ends.station, 1)
        by_longitude = -(cosine * torque[1] + sine * torque[2])
        turning = self.turning.take(ends.station, 2)
        by_station[:2] += by_longitude * turning[0] + torque[0] * turning[1]
        return list(by_station[:axes]), list(by_target[:axes])

    def chord_partials(self, ends: Ends, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn a gradient by the chord into those by the station's and the target's coordinates."""
        return (
            self._by_coordinates(ends.station, ends.instrument_height, -gradient),
            self._by_coordinates(ends.target, ends.target_height, gradient),
        )

    def _by_coordinates(
        self, points: np.ndarray, raised: np.ndarray | float, gradient: np.ndarray
    ) -> np.ndarray:
        local = np.einsum("ijs,js->is", self.horizon.take(points, 2), gradient)
        lift = 1 + raised / EARTH_RADIUS
        local[:2] = lift * np.einsum("ijs,is->js", self.stretch.take(points, 2), local[:2])
        return local

    @cached_property
    def stretch(self) -> np.ndarray:
        """Ground metres east and north for a grid metre east and north (2 x 2 x points)."""
        parallel = (self.normal_radius + self.height) * np.cos(self.latitude)
        return self.turning * np.array([parallel, self.meridian_radius + self.height])[:, None]


def _geographic(projection: Projection, grid: np.ndarray) -> tuple[np.ndarray, ...]:
    """Longitude, latitude, and their derivatives by east and north; NaN where there are none."""
    count = grid.shape[1]
    angles, turning = np.full((2, count), np.nan), np.full((2, 2, count), np.nan)
    placed = np.flatnonzero(np.isfinite(grid).all(axis=0))
    if len(placed):
        first = np.array(projection.to_geographic(*grid[:, placed]))
        valid = np.isfinite(first).all(axis=0)
        placed, first = placed[valid], first[:, valid]
    if len(placed):
        steps = -np.copysign(JACOBIAN_STEP, first)  # away from the poles and the date line
        with np.errstate(all="ignore"):
            here = np.array(projection.to_grid(*first))
            a, c = (np.array(projection.to_grid(first[0] + steps[0], first[1])) - here) / steps[0]
            b, d = (np.array(projection.to_grid(first[0], first[1] + steps[1])) - here) / steps[1]
            inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
            # The forward formulas define a projection; some inverse ones miss by a millimetre.
            angles[:, placed] = first + np.einsum("ijs,js->is", inverse, grid[:, placed] - here)
        turning[:, :, placed] = inverse
    angles[~np.isfinite(angles)] = np.nan
    return angles[0], angles[1], turning
