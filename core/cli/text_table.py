"""A table of results as lined-up text."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from ..formats.result_table import ResultColumn, ResultTable

# What a person wants to read; files keep more.
_DECIMALS = {
    "mm": 1,
    "cc": 1,
    "arcsec": 1,
    "ppm": 1,
    "m": 4,
    "ft": 4,
    "us-ft": 4,
    "gon": 5,
    "deg": 5,
}
_DECIMALS_BY_NAME = {
    "misclosure": 1,
    "limit": 1,
    "w": 2,
    "tau": 2,
    "redundancy": 2,
    "ellipse_azimuth": 0,
}
WIDEST_CELL = 48


def table_lines(
    table: ResultTable, rows: np.ndarray, names: Sequence[str] | None = None
) -> Iterator[str]:
    """The chosen rows and columns, without those columns that are empty."""
    columns = []
    for column in table.columns if names is None else [table[name] for name in names]:
        cells = _cells(column, column.values[rows])
        if any(cells):
            unit = column.unit.replace(" or ", ", ")
            columns.append(_padded([column.name, unit, *cells], column.values.dtype.kind in "fiu"))
    for row in zip(*columns):
        if line := "  ".join(row).rstrip():
            yield "  " + line


def _cells(column: ResultColumn, values: np.ndarray) -> list[str]:
    if values.dtype.kind == "b":
        return ["yes" if value else "" for value in values]
    if values.dtype.kind != "f":
        texts = ["" if cell is None else " ".join(str(cell).split()) for cell in values.tolist()]
        return [t if len(t) <= WIDEST_CELL else t[: WIDEST_CELL - 3] + "..." for t in texts]
    if "ddd.mmss" in column.unit:
        decimals = min(column.decimals, 6)
        # Rounding packed digits up could give 60 seconds.
        rounded = np.round(values, decimals)
        values = np.where(
            np.rint(np.abs(rounded) * 1e6) % 10_000 == 6000,
            rounded - np.sign(values) * 1e-6,
            rounded,
        )
    else:
        usual = max(_DECIMALS.get(unit, 3) for unit in column.unit.split(" or "))
        decimals = min(column.decimals, _DECIMALS_BY_NAME.get(column.name, usual))
    rounded = (np.round(values, decimals) + 0.0).tolist()
    return [f"{value:.{decimals}f}" if np.isfinite(value) else "" for value in rounded]


def _padded(cells: list[str], to_the_right: bool) -> list[str]:
    widths = [_width(cell) for cell in cells]
    widest = max(widths)
    pads = [" " * (widest - width) for width in widths]
    return [pad + cell if to_the_right else cell + pad for cell, pad in zip(cells, pads)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)
