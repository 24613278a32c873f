"""Gama's x and y, which may point any way, as east and north."""

from __future__ import annotations

from ..network.kinds import Kind, kind_mask

NAMESPACE = "http://www.gnu.org/software/gama/gama-local"
AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
# For each letter of axes-xy: 0 for east or 1 for north, and the sign.
COMPASS = {"e": (0, 1.0), "w": (0, -1.0), "n": (1, 1.0), "s": (1, -1.0)}

ELEMENTS = {
    "direction": Kind.DIRECTION,
    "angle": Kind.ANGLE,
    "azimuth": Kind.AZIMUTH,
    "distance": Kind.DISTANCE,
    "s-distance": Kind.SLOPE_DISTANCE,
    "z-angle": Kind.ZENITH,
    "dh": Kind.HEIGHT_DIFFERENCE,
}
IS_HORIZONTAL_ANGLE = kind_mask([Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH])
TAKES_HEIGHTS = kind_mask([Kind.SLOPE_DISTANCE, Kind.ZENITH])
