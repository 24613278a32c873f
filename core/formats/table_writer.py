"""Any table as CSV in which text stays text when a spreadsheet opens it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .atomic import atomic_text
from .cells import guarded
from .result_table import ResultTable
from .table import Table
from .text_rows import CHUNK_ROWS, text_rows

# A spreadsheet may divide at a semicolon or a tab as well, and a leading # starts a comment.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n|]|^[\s#]|\s$')


def write_table(table: Table | ResultTable, path: str | Path) -> None:
    """UTF-8 with commas and decimal points. `read_table` gives the same text back."""
    with atomic_text(path) as stream:
        stream.writelines(csv_chunks(table))


def csv_chunks(table: Table | ResultTable) -> Iterator[str]:
    if isinstance(table, ResultTable):
        yield ",".join(_text(column.name) for column in table.columns) + "\n"
        before = [""] + [","] * (len(table.columns) - 1)
        yield from text_rows(table.columns, before, "\n", "", _text)
        return
    yield ",".join(map(_text, table.columns)) + "\n"
    for start in range(0, len(table), CHUNK_ROWS):
        columns = [_column(cells[start : start + CHUNK_ROWS]) for cells in table.columns.values()]
        yield "\n".join(map(",".join, zip(*columns))) + "\n"


def _text(text: str) -> str:
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _column(cells: list) -> list[str]:
    if len(set(map(type, cells)) - {str, type(None)}) > 1:  # 1, 1.0 and True are one key
        return [_cell(cell) for cell in cells]
    texts = {cell: _cell(cell) for cell in set(cells)}
    return [texts[cell] for cell in cells]


def _cell(cell: object) -> str:
    if isinstance(cell, (float, np.floating)):
        return repr(float(cell)).removesuffix(".0") if math.isfinite(cell) else ""
    if isinstance(cell, (bool, np.bool_)):
        return "true" if cell else "false"
    if isinstance(cell, (int, np.integer)):
        return str(cell)
    return "" if cell is None else _text(str(cell))
