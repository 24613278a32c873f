"""What core needs to know of a projected CRS. pyproj serves it outside QGIS, and QGIS inside."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

# West, south, east and north, in degrees from Greenwich. West exceeds east across the date line.
Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class DatumShift:
    """One published transformation from a global frame to the datum of the CRS."""

    name: str
    pipeline: str  # as a PROJ string
    accuracy: float  # metres; negative where unknown, as for a ballpark guess
    bounds: Bounds | None


class Projection(Protocol):
    """Longitude and latitude are radians on the CRS's own datum, with longitude from Greenwich.

    East and north are the map's x and y times `metres_per_unit`. A position that cannot be
    transformed comes back as NaN or infinity.
    """

    name: str
    metres_per_unit: float
    semi_major_axis: float
    flattening: float
    area_of_use: Bounds | None

    def to_geographic(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude."""

    def to_grid(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """East and north."""

    def datum_shifts(self, frame: str) -> list[DatumShift]:
        """The transformations from `frame`, such as "EPSG:4326", to the CRS's datum, best first.

        Raises `InputError` for a frame that is not known.
        """


def inside(bounds: Bounds, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Which positions, in radians, lie within the bounds."""
    west, south, east, north = bounds
    width = east - west if east >= west else east - west + 360
    along, up = np.degrees(longitude), np.degrees(latitude)
    return ((along - west) % 360 <= width) & (south <= up) & (up <= north)
