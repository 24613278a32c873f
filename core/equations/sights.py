"""What an instrument reads of a sight, given as east, north and up in the station's horizon.

Each function returns the value and its gradient by those three components.
"""

from __future__ import annotations

import numpy as np

Reading = tuple[np.ndarray, tuple[np.ndarray, ...]]

# A sight of no length has no direction. This keeps its derivatives finite until it is diagnosed.
SHORTEST = 1e-9


def wrapped(angle: np.ndarray) -> np.ndarray:
    """Radians between -pi and pi."""
    return angle - 2 * np.pi * np.rint(angle / (2 * np.pi))


def bearing(sight: np.ndarray) -> Reading:
    east, north = sight[0], sight[1]
    squared = np.maximum(east * east + north * north, SHORTEST**2)
    return np.arctan2(east, north), (north / squared, -east / squared)


def distance(sight: np.ndarray) -> Reading:
    east, north = sight[0], sight[1]
    length = np.maximum(np.sqrt(east * east + north * north), SHORTEST)
    return length, (east / length, north / length)


def slope_distance(sight: np.ndarray) -> Reading:
    length = np.maximum(np.sqrt((sight * sight).sum(axis=0)), SHORTEST)
    return length, tuple(sight / length)


def zenith(sight: np.ndarray, bending: float) -> Reading:
    """Refraction lifts the sight by `bending` = k / 2R radians for each horizontal metre."""
    level, (east, north) = distance(sight)
    squared = level * level + sight[2] * sight[2]
    outward = sight[2] / squared - bending
    value = np.arctan2(level, sight[2]) - bending * level
    return value, (east * outward, north * outward, -level / squared)
