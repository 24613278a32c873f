"""How to adjust."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """Give these by keyword."""

    precision_scale: str | None = None  # "aposteriori" or "apriori"; None: as the network says
    confidence: float | None = None  # None: as the network says
    max_iterations: int = 50
    pre_analysis: bool = False  # ignore the values: precision from geometry and sigmas alone

    refraction: float = 0.13
    geoid_height: float | None = None  # metres above the CRS's ellipsoid; None: 0, with a warning

    estimate_scale: bool = False  # of each instrument's distances
    estimate_constant: bool = False  # likewise
    estimate_refraction: bool = False
    estimate_vector_frame: bool = False  # three rotations and a scale

    snoop: bool = False
    robust: str | None = None  # "huber", "danish", "l1" or "minimax"
    variance_components: bool = False
