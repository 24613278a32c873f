"""A rough, robust adjustment that keeps errors from piling up while a frame grows."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix, diags

from .differences import solve_normal
from .loci import WORST
from .sights import GROSS, NORTH, SHORTEST, Lengths, Sights

STEPS = 6
DAMPING = 1e-10
SETTLED = 2e-3  # of a line's length: after a step this small, the next would be negligible


def refined(
    sights: Sights, position: np.ndarray, movable: np.ndarray, oriented: bool = True
) -> np.ndarray:
    """Gauss-Newton steps with Cauchy's weights, over the sights between placed points."""
    sights = sights.between(np.isfinite(position))
    movable = movable & sights.points()
    if not movable.any():
        return position
    first, second = sights.ends()
    residual = sights.residuals(position, oriented)
    for _ in range(STEPS):
        design = _design(sights, position, movable, oriented)
        weight = 1 / (1 + (residual / GROSS) ** 2)
        weighted = design.T @ diags(weight)
        unknowns = solve_normal(weighted @ design, -weighted @ residual, DAMPING)
        step = np.zeros(len(position), dtype=complex)
        step[movable] = unknowns[: 2 * movable.sum()].copy().view(complex)
        moved = sights.residuals(position + step, oriented)
        if not _loss(moved) < _loss(residual):
            break
        position, residual = position + step, moved
        reach = np.abs(position[second] - position[first])
        if (np.abs(step[second] - step[first]) <= SETTLED * reach).all():
            break
    return position


def refined_in_space(
    slopes: Lengths, lift: np.ndarray, coordinates: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """The same for slope distances. `coordinates` and `movable` are points x 3."""
    placed = np.isfinite(coordinates).all(axis=1)
    between = placed[slopes.first] & placed[slopes.second]
    slopes, raised = slopes.take(between), np.outer(lift[between], [0, 0, 1])
    columns = 3 * np.column_stack([slopes.first, slopes.second])[..., None] + np.arange(3)
    cells = np.repeat(np.arange(len(slopes)), 6), columns.ravel()
    free = np.flatnonzero(movable & placed[:, None])

    def misfits(trial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arms = trial[slopes.second] - trial[slopes.first] + raised
        reach = np.maximum(np.linalg.norm(arms, axis=1), SHORTEST)
        return (reach - slopes.length) / slopes.sigma, arms / (reach * slopes.sigma)[:, None]

    residual, gradient = misfits(coordinates)
    damping = 1e-6
    for _ in range(2 * STEPS if len(free) else 0):
        values = np.hstack([-gradient, gradient]).ravel()
        design = csr_matrix((values, cells), shape=(len(slopes), coordinates.size))[:, free]
        weighted = design.T @ diags(1 / (1 + (residual / GROSS) ** 2))
        step = solve_normal(weighted @ design, -weighted @ residual, damping)
        trial = coordinates.copy()
        trial.flat[free] += step
        moved, moved_gradient = misfits(trial)
        if _loss(moved) < _loss(residual):
            coordinates, residual, gradient, damping = trial, moved, moved_gradient, damping / 10
        else:
            damping *= 100
        if np.abs(step).max() < SETTLED * slopes.length.min():
            break
    return coordinates


def cost(residuals: np.ndarray) -> np.ndarray:
    """`loci.misfit_cost`, summed along the last axis."""
    return np.log1p(np.minimum(residuals**2, WORST**2)).sum(axis=-1)


def gradients(sights: Sights, arms: np.ndarray) -> np.ndarray:
    """Of each residual by its second end's position. `arms` run from first to second."""
    rays = len(sights.rays)
    reach = np.maximum(np.abs(arms), SHORTEST)
    across = 1j * arms[..., :rays] / (reach[..., :rays] ** 2 * sights.rays.sigma)
    along = arms[..., rays:] / (reach[..., rays:] * sights.lengths.sigma)
    return np.concatenate([across, along], axis=-1)


def _loss(residuals: np.ndarray) -> float:
    return float(np.log1p((residuals / GROSS) ** 2).sum())


def _design(
    sights: Sights, position: np.ndarray, movable: np.ndarray, oriented: bool
) -> csr_matrix:
    """Columns: north and east of each movable point, then the rotation of each bundle."""
    first, second = sights.ends()
    gradient = gradients(sights, position[second] - position[first])
    column = 2 * (np.cumsum(movable) - 1)
    rows: list[np.ndarray] = []
    columns: list[np.ndarray] = []
    values: list[np.ndarray] = []
    for end, sign in ((first, -1), (second, 1)):
        moving = np.flatnonzero(movable[end])
        rows += [moving, moving]
        columns += [column[end[moving]], column[end[moving]] + 1]
        values += [sign * gradient.real[moving], sign * gradient.imag[moving]]
    rays = sights.rays
    turning = np.flatnonzero((rays.bundle != NORTH) | (not oriented))
    bundles, bundle = np.unique(rays.bundle[turning], return_inverse=True)
    rows.append(turning)
    columns.append(2 * movable.sum() + bundle)
    values.append(-1 / rays.sigma[turning])
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return csr_matrix(entries, shape=(len(sights), 2 * movable.sum() + len(bundles)))
