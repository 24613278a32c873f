"""Slope distances over flat ground barely tell up from down, so a start may lie in folds.

Least squares cannot undo a fold in space. In a fourth dimension a fold can swing round, and that
dimension is then pressed flat.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, diags

from .differences import solve_normal
from .loci import DECISIVE
from .refinement import cost
from .sights import GROSS, SHORTEST, Lengths

FOLDED = 1.5  # sigmas of the usual misfit
TRIES = 3
STEPS = 25
LIFT = 0.03  # of the usual line: the first scatter in the fourth dimension
PRESSURES = (1e-4, 1e-3, 1e-2, 1e-1, 1e3)  # the weight of that dimension, in turn


def unfolded(
    slopes: Lengths, sigma: np.ndarray, lift: np.ndarray, found: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """Coordinates that fit clearly better by the lines' own `sigma`, or else `found`."""
    body = _Body(slopes, np.outer(lift, [0, 0, 1, 0]), np.column_stack([movable, movable[:, 2]]))
    generator = np.random.default_rng(0)
    best = body.settled(np.column_stack([found, np.zeros(len(found))]), PRESSURES[-1])
    improved = False
    for _ in range(TRIES):
        misfits = body.misses(best)[0] / sigma
        if np.percentile(np.abs(misfits), 90) < FOLDED:
            break
        trial = best.copy()
        trial[:, 3] = generator.normal(0, LIFT * np.median(slopes.length), len(found))
        trial[:, 3] *= movable[:, 2]
        for pressure in PRESSURES:
            trial = body.settled(trial, pressure)
        if cost(body.misses(trial)[0] / sigma) < cost(misfits) - DECISIVE:
            best, improved = trial, True
    return best[:, :3] if improved else found


@dataclass(frozen=True, eq=False)
class _Body:
    """Arrays have four columns."""

    slopes: Lengths
    raised: np.ndarray
    movable: np.ndarray

    def misses(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each line, with its direction."""
        arms = places[self.slopes.second] - places[self.slopes.first] + self.raised
        reach = np.maximum(np.linalg.norm(arms, axis=1), SHORTEST)
        return reach - self.slopes.length, arms / reach[:, None]

    def settled(self, places: np.ndarray, pressure: float) -> np.ndarray:
        """Levenberg and Marquardt's method, with Cauchy's weights against blunders."""
        slopes, free = self.slopes, np.flatnonzero(self.movable)
        columns = 4 * np.column_stack([slopes.first, slopes.second])[..., None] + np.arange(4)
        cells = np.repeat(np.arange(len(slopes)), 8), columns.ravel()
        spring = (free % 4 == 3) * pressure / np.median(slopes.length * slopes.sigma)

        def loss(trial: np.ndarray) -> float:
            gross = self.misses(trial)[0] / (GROSS * slopes.sigma)
            return GROSS**2 * np.log1p(gross**2).sum() + spring @ trial.flat[free] ** 2

        damping, least = 1e-4, loss(places)
        for _ in range(STEPS):
            miss, along = self.misses(places)
            values = np.hstack([-along, along]).ravel()
            design = csr_matrix((values, cells), shape=(len(slopes), places.size))[:, free]
            weighted = design.T @ diags(1 / (slopes.sigma**2 + (miss / GROSS) ** 2))
            pull = weighted @ miss + spring * places.flat[free]
            trial = places.copy()
            trial.flat[free] -= solve_normal(weighted @ design + diags(spring), pull, damping)
            gain = least - loss(trial)
            if gain > 0:
                places, least = trial, least - gain
            if abs(gain) < 1e-3 * least:
                break
            damping = max(damping / 5, 1e-9) if gain > 0 else damping * 10
        return places
