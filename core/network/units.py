"""The units of a user's tables. A network itself is in metres and radians."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import InputError

MILLIMETRE = 0.001
GON = math.pi / 200
DEGREE = math.pi / 180
CC = GON / 10_000
ARCSECOND = DEGREE / 3600

ANGLE_UNITS = ("gon", "deg", "dms")
LENGTH_UNITS = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937}


@dataclass(frozen=True)
class Units:
    """How values were given, and so how results are written."""

    angle: str = "gon"
    length: str = "m"  # of heights and lengths
    metres_per_coordinate: float = 1.0  # of east and north: the unit of the CRS

    def __post_init__(self) -> None:
        for value, known in ((self.angle, ANGLE_UNITS), (self.length, tuple(LENGTH_UNITS))):
            if value not in known:
                raise InputError(f"The unit {value!r} is unknown. Use {', '.join(known)}.")

    @property
    def metres_per_length(self) -> float:
        return LENGTH_UNITS[self.length]

    @property
    def small_angle(self) -> float:
        """Radians in one unit of an angle's sigma or residual."""
        return CC if self.angle == "gon" else ARCSECOND

    @property
    def small_angle_name(self) -> str:
        return "cc" if self.angle == "gon" else "arcsec"
