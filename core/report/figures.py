"""Numbers as a surveyor writes them: to the digits that mean something."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from ..formats.cells import unpacked
from ..formats.result_table import ResultColumn

PACKED = "ddd.mmss"
DECIMALS = {"m": 4, "ft": 3, "us-ft": 3, "map units": 4, "gon": 5, "deg": 6, PACKED: 6}
SMALL_UNITS = ("mm", "cc", "arcsec")
NAMED_DECIMALS = {"ellipse_azimuth": 1, "azimuth": 1, "length": 1, "redundancy": 2}
# Their cells are our own words, written with underscores for programs.
LABEL_COLUMNS = ("kind", "name")


def cells(column: ResultColumn, angular: np.ndarray | None = None, fine: bool = False) -> list[str]:
    """The text of each cell, empty for null. `angular` marks the angles among mixed units,
    and `fine` gives millimetres and small angles a second decimal."""
    values = column.values
    if values.dtype == bool:
        return np.where(values, "yes", "").tolist()
    if values.dtype.kind != "f":
        texts = ["" if value is None else str(value) for value in values.tolist()]
        if column.name == "observations":
            return list(map(_in_ranges, texts))
        return [each.replace("_", " ") for each in texts] if column.name in LABEL_COLUMNS else texts
    if column.name == "p_value":
        return [p_value_text(value) for value in values.tolist()]
    known = np.isfinite(values)
    texts_or_none = np.full(len(values), "", dtype=object)
    places = _decimals(column, fine)
    rounded = np.round(values[known], places) + 0.0
    texts_or_none[known] = list(map(f"{{:.{places}f}}".format, rounded.tolist()))
    if column.unit == PACKED or (PACKED in column.unit and angular is not None):
        packed = known if column.unit == PACKED else known & angular
        texts_or_none[packed] = sexagesimal(unpacked(values[packed]))
    return texts_or_none.tolist()


def is_fine(columns: Iterable[ResultColumn]) -> bool:
    """Whether some sigma is typically below one unit, so that tenths would be too coarse."""
    sigmas = (
        _sizes(each)
        for each in columns
        if "sigma" in each.name and each.unit.startswith(SMALL_UNITS)
    )
    return any(len(sizes) and np.median(sizes) < 1 for sizes in sigmas)


def unit_text(unit: str) -> str:
    return unit.replace(PACKED, "° ′ ″").replace("arcsec", "″")


def p_value_text(value: float) -> str:
    if not np.isfinite(value):
        return ""
    return "< 0.0001" if value < 1e-4 else f"{value:.4f}"


def sexagesimal(degrees: np.ndarray) -> list[str]:
    """
    >>> sexagesimal(np.array([12.9999999, -0.5]))
    ['13°00′00.00″', '-0°30′00.00″']
    """
    hundredths = np.rint(degrees * 360_000).astype(np.int64).tolist()
    return [
        f"{'-' * (each < 0)}{abs(each) // 360_000}°{abs(each) // 6000 % 60:02}′"
        f"{abs(each) % 6000 / 100:05.2f}″"
        for each in hundredths
    ]


def _in_ranges(numbers: str) -> str:
    """
    >>> _in_ranges("1 2 3 7 9 10")
    '1–3 7 9 10'
    """
    words = numbers.split()
    if not all(map(str.isdecimal, words)):
        return numbers
    runs = groupby(enumerate(words), lambda pair: int(pair[1]) - pair[0])
    lists = ([word for _, word in run] for _, run in runs)
    return " ".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else " ".join(run) for run in lists)


def _sizes(column: ResultColumn) -> np.ndarray:
    sizes = np.abs(column.values[np.isfinite(column.values)])
    return sizes[sizes > 0]


def _decimals(column: ResultColumn, fine: bool) -> int:
    units = column.unit.split(" or ")
    if column.name in NAMED_DECIMALS:
        return NAMED_DECIMALS[column.name]
    if units[0] in DECIMALS:
        return min(column.decimals, max(DECIMALS.get(unit, 0) for unit in units))
    if units[0] in SMALL_UNITS:
        return min(column.decimals, 2 if fine else 1)
    sizes = _sizes(column)
    tiny = len(sizes) and sizes.max() < 0.2 and column.name not in ("w", "tau")
    return min(column.decimals, 4 if tiny else 2)
