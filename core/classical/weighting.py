"""Columns of numbers, and the weights of their rows."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..errors import Faults, InputError, counted, listing
from .normal_law import PROBABLE_PER_MEAN

# Names a row, counted from 0, for a message.
Place = Callable[[int], str]

FALSE_ALARMS = 0.001  # of sound series
METHODS = ("least_squares", "l1", "minimax")


def row_number(row: int) -> str:
    return f"row {row + 1}"


def column(values: Any, name: str, rows: int | None = None) -> np.ndarray:
    """Floats, with NaN for a missing one. A single number serves all `rows`."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} holds something that is not a number. Give numbers.") from None
    if numbers.ndim == 0 and rows is not None:
        numbers = np.full(rows, numbers)
    if numbers.ndim != 1 or rows not in (None, len(numbers)):
        raise InputError(f"{name} must be a list of {rows or 'some'} numbers, one for each row.")
    if np.isinf(numbers).any():
        raise InputError(f"{name} holds an infinite value. Remove it.")
    return numbers


def row_weights(
    rows: int, weights: Any, sigmas: Any, probable_errors: Any = None, place: Place = row_number
) -> tuple[np.ndarray, bool]:
    """Each row's weight, and whether the weights come from known errors as 1/m²."""
    kinds = {"weight": weights, "sigma": sigmas, "probable error": probable_errors}
    given = {name: values for name, values in kinds.items() if values is not None}
    if not given:
        return np.ones(rows), False
    if len(given) > 1:
        raise InputError(f"Give each row a {' or a '.join(given)}, not both.")
    name, values = given.popitem()
    numbers = positive(column(values, f"The {name}", rows), name, place)
    if name == "weight":
        return numbers, False
    return ((PROBABLE_PER_MEAN if name == "probable error" else 1.0) / numbers) ** 2, True


def positive(numbers: np.ndarray, name: str, place: Place) -> np.ndarray:
    faults = Faults()
    for row in np.flatnonzero((numbers < 1e-100) | (numbers > 1e100)).tolist():
        faults.add(place(row), f"the {name} {numbers[row]:g} is not possible. It must be above 0.")
    faults.raise_if_any()
    return numbers


def complete_rows(columns: list[np.ndarray], place: Place) -> tuple[np.ndarray, list[str]]:
    """Which rows have all their values, and a warning that names the others."""
    used = ~np.isnan(columns).any(axis=0)
    if not used.any():
        raise InputError("No row has all the values that are needed. Check the columns.")
    missing = np.flatnonzero(~used).tolist()
    if not missing:
        return used, []
    places = listing(map(place, missing), 3, "; ")
    return used, [f"Left out for an empty cell, {counted(len(missing), 'row')}: {places}."]


def blunder_warning(
    residuals: np.ndarray, observed: np.ndarray, basis: np.ndarray, used: np.ndarray, place: Place
) -> list[str]:
    """Names the worst row if it fails Student's test against the scatter of all the others.

    Residuals and observed values are of unit weight, and `basis` spans the design's columns.
    """
    from scipy.special import stdtr

    count, dof = len(residuals), len(residuals) - basis.shape[1] - 1
    redundancy = 1 - np.sum(basis**2, axis=1)
    gains = residuals**2 / np.where(redundancy > 1e-6, redundancy, np.inf)
    worst, pvv = int(np.argmax(gains)), residuals @ residuals
    others = pvv - gains[worst]
    if dof < 2 or others <= 1e-14 * pvv or abs(residuals[worst]) < 1e-11 * np.abs(observed).max():
        return []
    ratio = np.sqrt(gains[worst] / others * dof)
    if 2 * count * stdtr(dof, -ratio) >= FALSE_ALARMS:
        return []
    return [
        f"{place(int(np.flatnonzero(used)[worst]))} may be a blunder: it lies {ratio:.3g} sigmas "
        "from what the other rows give. Check it, or use the method l1."
    ]


def spread_over(used: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Values of the used rows, among NaN for the others."""
    every = np.full((len(used), *values.shape[1:]), np.nan)
    every[used] = values
    return every


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"The method {method!r} is unknown. Use {', '.join(METHODS)}.")
