"""Everything that a ground computation takes as given: the projection, the geoid and the air."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..network.projection import Projection
from .frames import FrameChange, frame_change
from .geometry import Ground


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
