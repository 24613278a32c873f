"""Everything that a ground computation takes as given: the projection, the geoid and the air."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, listing
from ..network.model import Network
from ..network.projection import Projection
from .frames import FrameChange, frame_change
from .geometry import Ground

if TYPE_CHECKING:
    from ..adjustment.options import Options


@dataclass(frozen=True, eq=False)
class Earth:
    projection: Projection
    geoid_height: np.ndarray  # of each point
    usual_height: float  # stands in for the height of a point that has none
    refraction: float
    centre: np.ndarray  # east and north of the network's middle
    _frames: dict[str, FrameChange] = field(default_factory=dict)

    def ground(self, coordinates: np.ndarray) -> Ground:
        height = np.where(np.isnan(coordinates[:, 2]), self.usual_height, coordinates[:, 2])
        above_ellipsoid = np.column_stack([coordinates[:, :2], height + self.geoid_height])
        return Ground(self.projection, above_ellipsoid)

    @cached_property
    def middle(self) -> Ground:
        height = self.usual_height + float(self.geoid_height.mean())
        return Ground(self.projection, np.array([[*self.centre, height]]))

    @property
    def radius(self) -> float:
        """Gauss's mean radius at the middle."""
        return float(np.sqrt(self.middle.normal_radius * self.middle.meridian_radius)[0])

    def frame(self, name: str) -> FrameChange:
        if name not in self._frames:
            place = self.middle.longitude[0], self.middle.latitude[0]
            self._frames[name] = frame_change(self.projection, name, *place)
        return self._frames[name]

    def to_local(self, coordinates: np.ndarray) -> np.ndarray:
        """A flat frame that is true to north, scale and handedness at the middle."""
        flat = np.einsum("ij,pj->pi", self.middle.stretch[..., 0], coordinates[:, :2] - self.centre)
        return np.column_stack([flat, coordinates[:, 2]])

    def from_local(self, coordinates: np.ndarray) -> np.ndarray:
        inverse = np.linalg.inv(self.middle.stretch[..., 0])
        grid = np.einsum("ij,pj->pi", inverse, coordinates[:, :2]) + self.centre
        return np.column_stack([grid, coordinates[:, 2]])


def earth_of(
    network: Network, coordinates: np.ndarray, positioned: np.ndarray, options: Options
) -> Earth | None:
    """None where the computation is plane. `positioned` marks the points whose position matters."""
    placed = positioned & np.isfinite(coordinates[:, 0])
    if network.projection is None or not placed.any():
        return None
    geoid = network.points.geoid_height
    if options.geoid_height is not None or np.isnan(geoid).all():
        elsewhere = options.geoid_height or 0.0
    else:
        elsewhere = float(np.nanmean(geoid))
    heights = coordinates[:, 2]
    heights = heights[positioned] if np.isfinite(heights[positioned]).any() else heights
    middle = np.flatnonzero(placed)[
        np.abs(coordinates[placed, :2] - np.median(coordinates[placed, :2], axis=0))
        .sum(axis=1)
        .argmin()
    ]
    earth = Earth(
        network.projection,
        np.where(np.isnan(geoid), elsewhere, geoid),
        float(np.nanmean(heights)) if np.isfinite(heights).any() else 0.0,
        options.refraction,
        coordinates[middle, :2],
    )
    if not np.isfinite(earth.middle.stretch).all():
        raise off_the_map(network, coordinates, np.array([middle]))
    return earth


def off_the_map(network: Network, coordinates: np.ndarray, points: np.ndarray) -> InputError:
    east, north = coordinates[points[0], :2] / network.units.metres_per_coordinate
    return InputError(
        f"The CRS has no place on earth for {listing(network.points.id[points])} (east "
        f"{east:.0f}, north {north:.0f}). Check the CRS, its unit, and that east and north are not "
        "swapped, or choose plane computation."
    )
