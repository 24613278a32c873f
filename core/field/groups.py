"""Statistics of readings by group, for all groups at once. NaN is a missing reading."""

from __future__ import annotations

import math

import numpy as np


def wrapped(angle: np.ndarray) -> np.ndarray:
    """Angles within half a turn of zero."""
    return (angle + math.pi) % math.tau - math.pi


class Groups:
    """Rows that are equal in every key. Groups are numbered in order of their first row."""

    def __init__(self, *keys: np.ndarray) -> None:
        code = np.zeros(len(keys[0]), dtype=np.int64)
        first = code[:0]
        for key in keys:
            distinct, inverse = np.unique(key, return_inverse=True)
            _, first, code = np.unique(
                code * len(distinct) + inverse, return_index=True, return_inverse=True
            )
        order = np.argsort(first)
        self.first = first[order]  # row of each group
        self.of = np.argsort(order)[code]  # group of each row

    def __len__(self) -> int:
        return len(self.first)

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of, np.nan_to_num(values.astype(float)), len(self))

    def count(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of[~np.isnan(values)], minlength=len(self))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return ratio(self.total(values), self.count(values))

    def median(self, values: np.ndarray) -> np.ndarray:
        ordered = values[np.lexsort((values, self.of))]  # NaN sorts last
        sizes, counts = np.bincount(self.of, minlength=len(self)), self.count(values)
        starts = np.cumsum(sizes) - sizes
        return (
            ordered[starts + np.maximum(counts - 1, 0) // 2] + ordered[starts + counts // 2]
        ) / 2

    def any_one(self, values: np.ndarray) -> np.ndarray:
        chosen = np.full(len(self), np.nan)
        present = ~np.isnan(values)
        chosen[self.of[present]] = values[present]
        return chosen


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """NaN where `below` is not positive."""
    return above / np.where(below > 0, below, np.nan)
