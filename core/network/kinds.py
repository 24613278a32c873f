"""The kinds of observation and the roles of points. Columns hold their integer codes."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum

import numpy as np


class Named(IntEnum):
    @property
    def label(self) -> str:
        """The word that tables and results use."""
        return self.name.lower()


class Role(Named):
    AUTOMATIC = 0  # an empty cell: adjusted if an observation needs the dimension
    FIXED = 1
    ADJUSTED = 2
    WEIGHTED = 3
    DATUM = 4
    NONE = 5


class Kind(Named):
    """Every row is one number, so a vector is three consecutive rows."""

    DIRECTION = 0
    ANGLE = 1  # at the station, clockwise from the backsight to the target
    AZIMUTH = 2
    DISTANCE = 3
    SLOPE_DISTANCE = 4
    ZENITH = 5
    HEIGHT_DIFFERENCE = 6
    VECTOR_EAST = 7  # differences of the network's own coordinates
    VECTOR_NORTH = 8
    VECTOR_HEIGHT = 9
    VECTOR_X = 10  # geocentric differences, in the row's frame
    VECTOR_Y = 11
    VECTOR_Z = 12
    EAST = 13  # an observed coordinate of the station; it has no target
    NORTH = 14
    HEIGHT = 15


def kind_mask(kinds: Iterable[Kind]) -> np.ndarray:
    """A look-up table: `kind_mask(...)[observations.kind]` marks the rows of those kinds."""
    mask = np.zeros(len(Kind), dtype=bool)
    mask[list(kinds)] = True
    return mask


IS_ANGULAR = kind_mask([Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.ZENITH])
IS_LENGTH = kind_mask([Kind.DISTANCE, Kind.SLOPE_DISTANCE])
IS_GRID_VECTOR = kind_mask([Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT])
IS_GEOCENTRIC = kind_mask([Kind.VECTOR_X, Kind.VECTOR_Y, Kind.VECTOR_Z])
IS_VECTOR = IS_GRID_VECTOR | IS_GEOCENTRIC
IS_COORDINATE = kind_mask([Kind.EAST, Kind.NORTH, Kind.HEIGHT])
NEEDS_PLANE = ~kind_mask([Kind.HEIGHT_DIFFERENCE, Kind.VECTOR_HEIGHT, Kind.HEIGHT])
NEEDS_HEIGHT = ~NEEDS_PLANE | IS_GEOCENTRIC | kind_mask([Kind.SLOPE_DISTANCE, Kind.ZENITH])
