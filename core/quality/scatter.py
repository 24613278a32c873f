"""How widely the bulk of the residuals scatters, whatever a few blunders do."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .observations import baarda_w, checked_share

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

NORMAL_MEDIAN = 0.6745  # of the absolute value of a standard normal variable
MEDIAN_SPREAD = 1.17  # the relative sigma of a scale from the median, times sqrt(n)
LEAST_REDUNDANCY = 5.0
SAMPLE = 20_000


def excess_scatter(w: np.ndarray, redundancy: np.ndarray) -> float:
    """By what factor the sigmas are too small for most of these rows; 1 unless that is certain.

    NaN marks a row that is not tested.
    """
    step = max(len(w) // SAMPLE, 1) | 1
    w, redundancy = w[::step], redundancy[::step]
    tested = np.isfinite(w)
    independent = float(redundancy[tested].sum())
    if independent < LEAST_REDUNDANCY:
        return 1.0
    scale = float(np.median(np.abs(w[tested]))) / NORMAL_MEDIAN
    return scale if scale > max(1 + 3 * MEDIAN_SPREAD / math.sqrt(independent), 1.2) else 1.0


def scatter_by_kind(solution: Solution) -> dict[int, float]:
    """The excess scatter of each kind of observation that has any."""
    kinds = solution.network.observations.kind[solution.rows]
    w, share = baarda_w(solution), checked_share(solution)
    found = {
        kind: excess_scatter(w[kinds == kind], share[kinds == kind])
        for kind in np.flatnonzero(np.bincount(kinds)).tolist()
    }
    return {kind: factor for kind, factor in found.items() if factor > 1}
