"""Plane similarity transformations, fitted to pairs of points.

Positions are complex numbers. Any convention serves, such as east + i north, if both sets share it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

TRIALS = 60
SAMPLE = 400


@dataclass(frozen=True)
class Similarity:
    """target = shift + factor * source. The factor holds the scale and the rotation."""

    shift: complex = 0j
    factor: complex = 1 + 0j

    def __call__(self, source: np.ndarray) -> np.ndarray:
        return self.shift + self.factor * source

    @property
    def scale(self) -> float:
        return abs(self.factor)


def fit_similarity(
    source: np.ndarray, target: np.ndarray, weights: np.ndarray | None = None, scale: bool = True
) -> Similarity:
    """The least-squares fit: factor = sum(w conj(s) t) / sum(w |s|²) about the centroids.

    Without `scale` the factor only turns. Where either set has no extent, the fit only shifts.

    >>> fit = fit_similarity(np.array([0, 1]), np.array([5, 5 + 2j]))
    >>> fit.shift, fit.factor
    ((5+0j), 2j)
    """
    share = np.ones(len(source)) if weights is None else weights
    share = share / share.sum()
    source_centre, target_centre = share @ source, share @ target
    arms = source - source_centre
    product = complex(share @ (arms.conj() * (target - target_centre)))
    factor = 1 + 0j
    if product:
        factor = product / (float(share @ np.abs(arms) ** 2) if scale else abs(product))
    return Similarity(complex(target_centre - factor * source_centre), factor)


def fit_similarity_robustly(
    source: np.ndarray, target: np.ndarray, tolerance: float, scale: bool = True
) -> tuple[Similarity, np.ndarray]:
    """A fit that ignores a minority of wrong pairs, and the mask of the pairs that it kept.

    The least median of residuals (Rousseeuw 1984) finds the majority, and least squares fits it.
    A pair within `tolerance`, or within five times that median, is always kept.
    """
    count = len(source)
    plain = fit_similarity(source, target, scale=scale)
    every = np.ones(count, dtype=bool)
    if count < 3 or np.abs(plain(source) - target).max() <= tolerance:
        return plain, every
    first, second = _trial_pairs(count)
    apart = (source[first] != source[second]) & (target[first] != target[second])
    if not apart.any():
        return plain, every
    first, second = first[apart], second[apart]
    factors = (target[second] - target[first]) / (source[second] - source[first])
    if not scale:
        factors = factors / np.abs(factors)
    shifts = (target[first] + target[second] - factors * (source[first] + source[second])) / 2
    sample = slice(None, None, count // SAMPLE + 1)
    residuals = np.abs(shifts[:, None] + factors[:, None] * source[sample] - target[sample])
    # With a free scale any two pairs fit exactly, so a third must have its say.
    middle = max(residuals.shape[1] // 2, 2 if scale else 1)
    medians = np.partition(residuals, middle, axis=1)[:, middle]
    best = medians.argmin()
    misfit = np.abs(shifts[best] + factors[best] * source - target)
    kept = misfit <= max(tolerance, 5 * medians[best])
    return fit_similarity(source[kept], target[kept], scale=scale), kept


def _trial_pairs(count: int) -> tuple[np.ndarray, np.ndarray]:
    if count * (count - 1) <= 2 * TRIALS:
        first, second = np.triu_indices(count, 1)
    else:
        first, second = np.random.default_rng(0).integers(count, size=(2, TRIALS))
    return first, second
