"""Sorting rows into groups, and medians within them."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

Angle = TypeVar("Angle", float, np.ndarray)


def wrapped(angle: Angle) -> Angle:
    """The same angle between -pi and pi."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def line_keys(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """One number for each pair of `count` points, whichever end comes first."""
    return np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)


def runs(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal keys starts, and its length."""
    if not len(ordered):
        return np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp)
    starts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))
    return starts, np.diff(starts, append=len(ordered))


def median_rows(keys: np.ndarray, values: np.ndarray, circular: bool = False) -> np.ndarray:
    """For each distinct key, ascending, the row that holds its median value."""
    order = np.argsort(keys, kind="stable")
    starts, sizes = runs(keys[order])
    if sizes.max(initial=0) <= 2:
        return order[starts]
    group = np.repeat(np.arange(len(starts)), sizes)
    ordered = values[order]
    if circular:
        centre = np.angle(np.add.reduceat(np.exp(1j * ordered), starts))
        ordered = wrapped(ordered - centre[group])
    return order[np.lexsort((ordered, group))[starts + (sizes - 1) // 2]]


def look_up(keys: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The median value that stands under each wanted key; NaN where there is none."""
    if not len(keys) or not len(wanted):
        return np.full(len(wanted), np.nan)
    rows = median_rows(keys, values)
    found = rows[np.minimum(np.searchsorted(keys[rows], wanted), len(rows) - 1)]
    return np.where(keys[found] == wanted, values[found], np.nan)
