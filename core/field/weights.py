"""The standard deviations of reduced observations."""

from __future__ import annotations

import numpy as np

from ..equations.geometry import EARTH_RADIUS
from ..network.units import ARCSECOND
from .settings import Precision

DEFAULT_ANGLE = 3 * ARCSECOND
DEFAULT_LEVELLING = 0.001
DEFAULT_PRECISION = Precision(
    direction=DEFAULT_ANGLE,
    zenith=DEFAULT_ANGLE,
    distance=0.002,
    distance_ppm=2.0,
    centring=0.0005,
    height=0.002,
    levelling=DEFAULT_LEVELLING,
)
SIGMA_REFRACTION = 0.5  # of the coefficient k, near the ground
ENOUGH_DOF = 10  # for the rounds to speak for the instrument
BEST_ANGLE = 0.5 * ARCSECOND  # rounds show repeatability, which flatters an instrument


def angle_precision(
    given: float | None, in_file: float | None, squares: float, dof: float
) -> tuple[float, str]:
    """The sigma of one angle read in two faces, and where it came from."""
    if given is not None:
        return given, "as you gave it"
    achieved = max((squares / dof / 2) ** 0.5, BEST_ANGLE) if dof >= ENOUGH_DOF else 0.0
    if achieved > (in_file or 0.0):
        return achieved, "from the rounds"
    return (in_file, "from the file") if in_file else (DEFAULT_ANGLE, "the default")


def direction_sigma(
    sigma: np.ndarray, readings: np.ndarray, centring: np.ndarray, across: np.ndarray
) -> np.ndarray:
    """Pointing, and centring at both ends."""
    return np.sqrt(2 * sigma**2 / readings + 2 * (centring / np.maximum(across, 0.1)) ** 2)


def zenith_sigma(
    sigma: np.ndarray, readings: np.ndarray, offset: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """Pointing, the `offset` of both ends across the sight, and refraction."""
    refraction = SIGMA_REFRACTION * slope / (2 * EARTH_RADIUS)
    ends = offset / np.maximum(slope, 0.1)
    return np.sqrt(2 * sigma**2 / readings + 2 * ends**2 + refraction**2)


def distance_sigma(
    constant: np.ndarray, ppm: np.ndarray, offset: np.ndarray, distance: np.ndarray
) -> np.ndarray:
    """The meter, and the `offset` of both ends along the sight. Repeating removes neither."""
    return np.sqrt((constant + ppm * 1e-6 * distance) ** 2 + 2 * offset**2)
