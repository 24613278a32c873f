"""Add or remove one equation without factorising or inverting again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dgemv, dger, dsyrk, dtrmm, dtrsm, dtrsv
from scipy.linalg.lapack import dpotrf

from .cholesky import Factor

# Removing an equation with less redundancy than this would cost digits, or the rank.
LEAST_REDUNDANCY = 0.01


def updated(
    factor: Factor, selected: np.ndarray | None, row: np.ndarray, sign: float
) -> tuple[Factor, np.ndarray | None] | None:
    """The factor and the selected inverse of N + sign * row row', or None where that is unsafe.

    The row's unknowns must be joined in the factor's structure. The inverse follows Sherman and
    Morrison; the factor changes only on the way from the row's first front to the root.
    """
    if not row.any():
        return factor, selected
    structure, spread = factor.structure, factor.solve(row)
    denominator = 1 + sign * float(np.einsum("i,i", row, spread))
    if not LEAST_REDUNDANCY < denominator < 1 / LEAST_REDUNDANCY:
        return None
    if selected is not None:
        spread = spread[structure.order]
        scaled = np.repeat(spread * (sign / denominator), np.diff(structure.pointers))
        selected = selected - scaled * spread[structure.indices]

    blocks, pivots, rest = list(factor.blocks), factor.pivots.copy(), row[structure.order]
    first = np.flatnonzero(rest)[0]
    index = next(at for at, front in enumerate(structure.fronts) if front.end > first)
    while index >= 0:
        front, (triangle, below) = structure.fronts[index], blocks[index]
        own, border = rest[front.start : front.end], rest[front.boundary]
        square = dsyrk(1.0, triangle, sign, np.outer(own, own), lower=1)
        new_triangle, failed = dpotrf(square, 1)
        if failed:
            return None
        if front.parent >= 0:
            reduced = dtrsv(triangle, own, lower=1)
            remainder = border - dgemv(1.0, below, reduced)
            rest[front.boundary] = remainder / np.sqrt(1 + sign * (reduced**2).sum())
            coupling = dger(sign, border, own, a=dtrmm(1.0, triangle, below, 1, 1, 1))
            below = dtrsm(1.0, new_triangle, coupling, 1, 1, 1)
        blocks[index] = new_triangle, below
        pivots[structure.order[front.start : front.end]] = new_triangle.diagonal() ** 2
        index = front.parent
    return replace(factor, blocks=blocks, pivots=pivots), selected
