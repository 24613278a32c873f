"""Small quantities as they stand in sentences."""

from __future__ import annotations

import math

from ..network.kinds import IS_ANGULAR
from ..network.units import DEGREE, GON, MILLIMETRE, Units


def length_text(metres: float, sign: str = "") -> str:
    """
    >>> length_text(0.01234), length_text(-12.3456), length_text(0.5, "+")
    ('12.3 mm', '-12.346 m', '+500.0 mm')
    """
    if abs(metres) >= 1:
        return f"{metres:{sign}.3f} m"
    return f"{metres / MILLIMETRE:{sign}.{2 if abs(metres) < MILLIMETRE else 1}f} mm"


def quantity_text(value: float, kind: int, units: Units, sign: str = "") -> str:
    """A residual, bias or sigma of an observation of this kind, with its unit."""
    if not IS_ANGULAR[kind]:
        return length_text(value, sign)
    if abs(value) < math.pi / 2000:
        return f"{value / units.small_angle:{sign}.1f} {units.small_angle_name}"
    if units.angle == "gon":
        return f"{value / GON:{sign}.4f} gon"
    return f"{value / DEGREE:{sign}.4f} degrees"
