"""Result tables laid out for a page of A4."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..formats.result_table import ResultColumn, ResultTable
from ..network.kinds import IS_ANGULAR, Kind
from .figures import cells, is_fine, unit_text

ROWS_IN_FULL = 1000  # a longer table shows an excerpt, and holds the rest in an archive
ROWS_IN_AN_EXCERPT = 50
ROWS_IN_AN_ARCHIVE = 200_000
LINE = 122  # characters across the page
PADDING = 2
WRAPPED = 22  # a longer text breaks into lines
KEY_COLUMNS = ("number", "id", "point", "station", "backsight", "target", "points", "instrument")
# Said once below the table where all rows agree.
CONSTANT_COLUMNS = ("status", "source", "setup", "instrument", "time", "unit", "order")
ANGULAR_KINDS = [kind.label for kind in Kind if IS_ANGULAR[kind]]
ALARMS = ("suspect", "significant", "disturbed")


@dataclass(frozen=True)
class Heading:
    title: str
    unit: str
    style: str  # "number", "word" or "prose"
    width: int  # characters


@dataclass(frozen=True, eq=False)
class TableView:
    """For the macro `table` of parts.html."""

    title: str
    note: str
    headings: list[Heading]
    rows: list[tuple[str, Sequence[str]]]  # the class of each row, and its cells
    parts: list[list[int]]  # the columns of each table, where one would be too wide
    constants: list[tuple[str, str]]
    total: int
    excerpt: str  # how the rows were chosen; empty where all are shown
    archive: str  # the rows as JSON, gzipped, in base64; empty where all are shown
    archived: int


@dataclass(frozen=True, eq=False)
class Ranking:
    """Which rows matter most, should the table be long."""

    score: np.ndarray
    words: str  # such as "with the largest ellipses"


def table_view(
    table: ResultTable,
    title: str = "",
    note: str = "",
    *,
    marks: np.ndarray | None = None,
    ranking: Ranking | None = None,
    rows_in_full: int = ROWS_IN_FULL,
) -> TableView:
    """Columns that hold nothing are left out. `marks` are rows' classes: "bad", "weak" or "off"."""
    total, marks = len(table), row_marks(table) if marks is None else marks
    order = np.arange(total)
    if total > rows_in_full:
        score = np.zeros(total) if ranking is None else np.nan_to_num(ranking.score, nan=-np.inf)
        order = np.lexsort((-score, marks != "bad"))
    kept = np.sort(order[:ROWS_IN_AN_ARCHIVE])
    columns, constants = _informative(table)
    angular = np.isin(table["kind"].values[kept], ANGULAR_KINDS) if has(table, "kind") else None
    fine = is_fine(columns)
    texts = [cells(replace(each, values=each.values[kept]), angular, fine) for each in columns]
    headings = [_heading(*pair) for pair in zip(columns, texts)]
    rows: list[tuple[str, Sequence[str]]] = list(zip(marks[kept].tolist(), zip(*texts)))
    excerpt = archive = ""
    if total > rows_in_full:
        packed = json.dumps(rows, separators=(",", ":")).encode()
        archive = base64.b64encode(gzip.compress(packed, 3, mtime=0)).decode()
        rows = [rows[place] for place in np.searchsorted(kept, order[:ROWS_IN_AN_EXCERPT])]
        excerpt = ranking.words if ranking else "that come first"
    parts = _parts(columns, headings)
    return TableView(
        title, note, headings, rows, parts, constants, total, excerpt, archive, len(kept)
    )


def has(table: ResultTable, name: str) -> bool:
    return any(column.name == name for column in table.columns)


def select(
    table: ResultTable, names: Iterable[str] | None = None, rows: np.ndarray | None = None
) -> ResultTable:
    """Those of the named columns that exist, in that order, and the chosen rows."""
    columns = table.columns if names is None else [table[n] for n in names if has(table, n)]
    if rows is not None:
        columns = [replace(column, values=column.values[rows]) for column in columns]
    return ResultTable(table.name, tuple(columns))


def is_blank(column: ResultColumn) -> bool:
    values = column.values
    if values.dtype.kind == "f":
        return not np.isfinite(values).any()
    return values.dtype.kind in "bO" and not any(values.tolist())


def row_marks(table: ResultTable) -> np.ndarray:
    marks = np.full(len(table), "", dtype=object)
    rules = [("unchecked", True, "weak"), ("side_shot", True, ""), ("verdict", "high", "weak")]
    rules += [("status", status, "off") for status in ("disabled", "unusable")]
    rules += [("status", "rejected", "bad"), ("verdict", "failed", "bad")]
    for name, value, mark in rules + [(name, True, "bad") for name in ALARMS]:
        if has(table, name):
            marks[table[name].values == value] = mark
    return marks


def _informative(table: ResultTable) -> tuple[list[ResultColumn], list[tuple[str, str]]]:
    columns, constants = [], []
    for column in table.columns:
        if is_blank(column):
            if column.name in ALARMS:
                constants.append((column.title, "no"))
            continue
        values = column.values
        if column.name in CONSTANT_COLUMNS and len(values) > 1 and np.all(values == values[0]):
            constants.append((column.title, cells(replace(column, values=values[:1]))[0]))
        else:
            columns.append(column)
    return columns, constants


def _heading(column: ResultColumn, texts: list[str]) -> Heading:
    longest = max(map(len, texts), default=0)
    style = "number" if column.values.dtype.kind in "fiu" else "word"
    if style == "word" and longest > WRAPPED:
        style, longest = "prose", WRAPPED
    width = max(longest, *map(len, column.title.split() or [""]))
    return Heading(column.title, unit_text(column.unit), style, width + PADDING)


def _parts(columns: list[ResultColumn], headings: list[Heading]) -> list[list[int]]:
    """Split a wide table into parts of like width, each led by the columns that name a row."""
    widths = [heading.width for heading in headings]
    if sum(widths) <= LINE:
        return [list(range(len(columns)))]
    keys = [at for at, column in enumerate(columns[:5]) if at == 0 or column.name in KEY_COLUMNS]
    others = [at for at in range(len(columns)) if at not in keys]
    room = max(LINE - sum(widths[at] for at in keys), WRAPPED + PADDING)
    ends = np.cumsum([widths[at] for at in others])
    for count in range(2, len(others) + 1):
        part = ((ends - np.diff(ends, prepend=0) / 2) * count // ends[-1]).astype(int)
        if np.bincount(part, np.diff(ends, prepend=0)).max() <= room:
            return [
                sorted(keys + [at for at, its in zip(others, part) if its == each])
                for each in np.unique(part)
            ]
    return [list(range(len(columns)))]
