"""Error ellipses: their axes from a covariance, and their outlines for drawing."""

from __future__ import annotations

import math

import numpy as np

OUTLINE_SEGMENTS = 72


def axes(
    east_east: np.ndarray, north_north: np.ndarray, east_north: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The semi-axes a and b, and the azimuth of a: radians clockwise from north, 0 to pi.

    >>> [round(float(each), 4) for each in axes(9.0, 4.0, 0.0)]
    [3.0, 2.0, 1.5708]
    """
    mean, half_difference = (north_north + east_east) / 2, (north_north - east_east) / 2
    radius = np.hypot(half_difference, east_north)
    azimuth = np.arctan2(east_north, half_difference) / 2 % math.pi
    return np.sqrt(np.maximum(mean + radius, 0)), np.sqrt(np.maximum(mean - radius, 0)), azimuth


def outlines(
    east: np.ndarray,
    north: np.ndarray,
    a: np.ndarray,
    b: np.ndarray,
    azimuth: np.ndarray,
    exaggeration: float = 1.0,
    segments: int = OUTLINE_SEGMENTS,
) -> np.ndarray:
    """Closed anticlockwise rings, of shape (ellipses, segments + 1, 2), as east and north.

    The axes are in the unit of the coordinates, and the azimuth is in radians.
    """
    east, north, a, b, azimuth = (
        np.asarray(each, dtype=float).reshape(-1, 1) for each in (east, north, a, b, azimuth)
    )
    turn = np.arange(segments + 1) % segments * (2 * math.pi / segments)
    along, across = exaggeration * a * np.cos(turn), exaggeration * b * np.sin(turn)
    sine, cosine = np.sin(azimuth), np.cos(azimuth)
    return np.stack(
        [east + along * sine - across * cosine, north + along * cosine + across * sine], axis=-1
    )


def suitable_exaggeration(east: np.ndarray, north: np.ndarray, a: np.ndarray) -> float:
    """A round factor at which the larger ellipses are plain to see and seldom overlap.

    All three are in one unit. Pass every point, with NaN for `a` where there is no ellipse.
    """
    east, north, a = (np.asarray(each, dtype=float) for each in (east, north, a))
    placed = np.isfinite(east) & np.isfinite(north)
    sizes = a[placed & (a > 0)]
    if not len(sizes):
        return 1.0
    width, depth, count = np.ptp(east[placed]), np.ptp(north[placed]), placed.sum()
    extent = max(width, depth)
    # The second term serves points along a line, which cover no area.
    spacing = max(math.sqrt(width * depth / count), extent / count)
    reach = min(0.4 * spacing, 0.1 * extent)
    return round_down(max(float(reach / np.percentile(sizes, 90)), 1.0))


def round_down(number: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed the number.

    >>> round_down(3700), round_down(1000)
    (2000.0, 1000.0)
    """
    power = 10.0 ** math.floor(math.log10(number) + 1e-12)
    return max(step * power for step in (1, 2, 5) if step * power <= number * (1 + 1e-9))
