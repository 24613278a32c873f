"""The S-transformation from a minimal datum to the one that the datum unknowns carry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from .cholesky import Factor


@dataclass(frozen=True, eq=False)
class FreePart:
    """A connected set of unknowns that can move as a whole without changing any observation."""

    unknowns: np.ndarray
    pinned: np.ndarray  # as many unknowns as it has ways to move, which together stop them all
    carriers: np.ndarray  # the sum of the squared shifts of these unknowns is made least


@dataclass(frozen=True, eq=False)
class Datum:
    """S = I - G C', where the columns of G span the null space and C' G = I.

    Parts are independent, so they share the columns of G and C, which keeps many islands cheap.
    """

    part: np.ndarray  # of each unknown; those of no free part have a number of their own
    motions: np.ndarray  # G
    conditions: np.ndarray  # C

    def transform(self, shifts: np.ndarray) -> np.ndarray:
        """S times a vector or a matrix."""
        return shifts - self.product(self.motions, self.conditions, shifts)

    def transform_transposed(self, right: np.ndarray) -> np.ndarray:
        return right - self.product(self.conditions, self.motions, right)

    def product(self, outer: np.ndarray, inner: np.ndarray, right: np.ndarray) -> np.ndarray:
        """`outer inner' right`, within each part."""
        count = len(self.part)
        columns = right.reshape(count, -1)
        total = np.zeros(columns.shape)
        for out, into in zip(outer.T, inner.T):
            by_part = csr_matrix((into, self.part, np.arange(count + 1))).T @ columns
            total += out[:, None] * by_part[self.part]
        return total.reshape(right.shape)


def pinned_unknowns(parts: tuple[FreePart, ...]) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype=np.intp), *(part.pinned for part in parts)])


def carry(factor: Factor, parts: tuple[FreePart, ...]) -> Datum | None:
    """The datum of a factor that was pinned at these parts' unknowns; None without a defect.

    Pulling at a pin moves its part along the null space, so the factor itself yields G. That holds
    also where the earth's curvature makes the motions only nearly rigid.
    """
    if not parts:
        return None
    pulls = np.zeros((len(factor.diagonal), max(len(part.pinned) for part in parts)))
    for part in parts:
        pulls[part.pinned, np.arange(len(part.pinned))] = factor.diagonal[part.pinned]
    moved = factor.solve(pulls)
    motions, conditions = np.zeros_like(moved), np.zeros_like(moved)
    labels = np.full(len(moved), len(parts))
    for label, part in enumerate(parts):
        defect = len(part.pinned)
        basis, triangle = np.linalg.qr(moved[part.carriers, :defect])
        motions[part.unknowns, :defect] = moved[part.unknowns, :defect] @ np.linalg.inv(triangle)
        conditions[part.carriers, :defect] = basis
        labels[part.unknowns] = label
    return Datum(labels, motions, conditions)
