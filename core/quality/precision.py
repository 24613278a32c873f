"""Covariances of coordinates, read from a solution. All are a priori, in square metres."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

# Dense right-hand sides are solved in blocks of about this many numbers.
BLOCK_NUMBERS = 4_000_000


def joined_cofactors(solution: Solution, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Cofactors of unknowns that one point or observation joins; 0 where a column is -1."""
    values = np.zeros(len(first))
    both = (first >= 0) & (second >= 0)
    if both.any():
        values[both] = solution.cofactors.entries(first[both], second[both])
    return values


def full_cofactors(solution: Solution, columns: np.ndarray) -> np.ndarray:
    """The cofactor matrix of any unknowns, by one solve for each; 0 where a column is -1."""
    matrix = np.zeros((len(columns), len(columns)))
    known = np.flatnonzero(columns >= 0)
    for block in blocks(known, solution.unknowns.count):
        units = np.zeros((solution.unknowns.count, len(block)))
        units[columns[block], np.arange(len(block))] = 1
        matrix[np.ix_(known, block)] = solution.cofactors.times(units)[columns[known]]
    return (matrix + matrix.T) / 2


def blocks(items: np.ndarray, height: int) -> list[np.ndarray]:
    """The items in groups small enough that a dense column of `height` for each fits in memory."""
    width = max(BLOCK_NUMBERS // max(height, 1), 6)
    return [items[start : start + width] for start in range(0, len(items), width)]
