"""A file to a table: CSV and other text, xlsx or ods, as people save them."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, listing
from . import cells, limits
from .column_matching import is_heading, match_columns
from .delimited import delimited_table
from .table import NAMELESS, Table
from .table_columns import COLUMNS, READINGS, key
from .table_layout import (
    SAMPLE_ROWS,
    Recogniser,
    filled_count,
    find_header,
    headings_of,
    is_comment,
    skipped_note,
    with_units,
)
from .table_text import decoded, long_line

if TYPE_CHECKING:
    from .spreadsheets import Sheet

ZIP_MARK, OLD_OFFICE_MARK, SQLITE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"SQLite format 3"
DECIMAL_MARKS = {"point": ".", "comma": ","}


def read_table(
    path: str | Path,
    kind: str | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    headings: Iterable[str] = (),
    decimal: str | None = None,
) -> Table:
    """Read a table, whose form is recognised by its content.

    `kind`, such as "points", and further `headings` that are expected help to find the header and
    the sheet. A path may name the sheet: "job.xlsx#Control". Columns without a heading are called
    "column 1" and so on. `decimal`, "point" or "comma", settles a number such as 1,234.
    """
    return TableFiles(encoding, decimal).table(path, kind, sheet, headings)


class TableFiles:
    """Reads several tables with the same settings, and each workbook only once."""

    def __init__(self, encoding: str | None = None, decimal: str | None = None) -> None:
        if decimal is not None and decimal not in DECIMAL_MARKS:
            raise InputError(f"The decimal mark {decimal!r} is unknown. Use point or comma.")
        self._encoding, self._mark = encoding, DECIMAL_MARKS.get(decimal or "")
        self._workbooks: dict[Path, dict[str, Sheet]] = {}

    def table(
        self,
        path: str | Path,
        kind: str | None = None,
        sheet: str | None = None,
        headings: Iterable[str] = (),
    ) -> Table:
        if sheet is None:
            path, sheet = split_sheet(path)
        path, known = Path(path), _recogniser(kind, headings)
        text = None if path in self._workbooks else self._load(path)
        if text is None:
            table = _chosen_sheet(self._workbooks[path], path.name, kind, sheet, known)
        else:
            table = delimited_table(text[0], path.name, known)
            table = replace(table, notes=text[1] + table.notes)
        return replace(table, decimal_mark=self._mark or table.decimal_mark)

    def sheets(self, path: str | Path) -> dict[str, Sheet]:
        """The sheets that hold something; none if the file is no workbook."""
        if os.path.isfile(path):
            with limits.opened(path) as stream:
                if stream.read(len(ZIP_MARK)) == ZIP_MARK:
                    self._load(Path(path))
        return self._workbooks.get(Path(path), {})

    def _load(self, path: Path) -> tuple[str, tuple[str, ...]] | None:
        """Gives the text of a file with notes, or keeps the sheets of a workbook."""
        name, data = path.name, _content(path)
        if data.startswith(OLD_OFFICE_MARK):
            raise InputError(f"{name} is an old or encrypted Excel file. Save it as xlsx or CSV.")
        if data.startswith(SQLITE_MARK):
            raise InputError(f"{name} is a GeoPackage. Open it in QGIS, or export it as CSV.")
        if not data.startswith(ZIP_MARK):
            return decoded(data, name, self._encoding)
        self._workbooks[path] = _sheets(data, name)
        return None


def split_sheet(path: str | Path) -> tuple[str | Path, str | None]:
    file, mark, sheet = str(path).rpartition("#")
    return (file, sheet) if mark and file.lower().endswith((".xlsx", ".ods")) else (path, None)


def _content(path: str | Path) -> bytes:
    """The content of a file. Text that runs on without a line break is refused at once."""
    name, pieces, unbroken = Path(path).name, [], 0
    with limits.opened(path) as stream:
        for block in limits.blocks(stream, name):
            pieces.append(block)
            unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
            if unbroken > 4 * limits.MOST_LINE_CHARACTERS and not pieces[0].startswith(ZIP_MARK):
                raise long_line(name, sum(piece.count(b"\n") for piece in pieces) + 1)
    return b"".join(pieces)


def _sheets(data: bytes, name: str) -> dict[str, Sheet]:
    """The sheets of a workbook that hold something."""
    from .spreadsheets import read_workbook

    sheets = read_workbook(data, name)
    sheets = {
        title: [row for row in rows if filled_count(row[1])] for title, rows in sheets.items()
    }
    return {title: rows for title, rows in sheets.items() if rows}


def _recogniser(kind: str | None, headings: Iterable[str]) -> Recogniser | None:
    expected = {heading.strip().casefold() for heading in headings}
    if kind not in COLUMNS and not expected:
        return None
    return lambda text: (
        text.strip().casefold() in expected or (kind in COLUMNS and is_heading(str(kind), text))
    )


def _chosen_sheet(
    sheets: dict[str, Sheet],
    name: str,
    kind: str | None,
    sheet: str | None,
    known: Recogniser | None,
) -> Table:
    if not sheets:
        raise InputError(f"{name} is empty. Choose another file.")
    named = [title for title in sheets if key(title) == key(sheet or kind or "")]
    others = [] if sheet else [t for t in sheets if t not in named and key(t) not in COLUMNS]
    if kind in COLUMNS and len(sheets) > 1:
        others = [title for title in others if could_be(str(kind), sheets[title], known)]
    elif named:
        others = []
    if len(titles := named or others) == 1:
        table = _sheet_table(sheets[titles[0]], f"{name}, sheet {titles[0]}", known)
        note = f"These sheets of {name} look like {kind} too, but were not read: {listing(others)}."
        return replace(table, notes=table.notes + (note,) * bool(named and others))
    if not titles and not sheet:
        raise InputError(
            f"{name} has no sheet of {kind}. Check the headings, or choose one of "
            f"{listing(map(repr, sheets))}, as in {name}#{next(iter(sheets))}."
        )
    trouble = (
        f"has no sheet {sheet!r} with data" if sheet else "is ambiguous: it has several sheets"
    )
    raise InputError(
        f"{name} {trouble}. Choose one of {listing(map(repr, sheets))}, "
        f"as in {name}#{next(iter(sheets))}."
    )


def could_be(kind: str, sheet: Sheet, known: Recogniser | None = None) -> bool:
    """Whether a sheet has the headings of that table."""
    table = _sheet_table(sheet[:SAMPLE_ROWS], "", known or _recogniser(kind, ()))
    found = match_columns(kind, table.columns)
    if kind == "observations":
        measured = "value" in found or any(reading.label in found for reading in READINGS)
        return measured and "station" in found and "target" in found
    if kind == "points" and "target" in match_columns("observations", table.columns):
        return False
    return len(found) >= 2 and all(each.name in found for each in COLUMNS[kind] if each.required)


def _sheet_table(sheet: Sheet, name: str, known: Recogniser | None) -> Table:
    header, first = find_header([row for _, row in sheet[:SAMPLE_ROWS]], known)
    titles = [] if header is None else sheet[header][1]
    if titles and first < len(sheet) and (joined := with_units(titles, sheet[first][1])):
        titles, first = joined, first + 1
    body = [(number, row) for number, row in sheet[first:] if not is_comment(row)]
    width = max([len(titles), *(len(row) for _, row in body)])
    limits.check_padding(sum(width - len(row) for _, row in body), len(body), name)
    columns = {}
    for index, heading in enumerate(headings_of(titles, width, name)):
        column = [row[index] if index < len(row) else None for _, row in body]
        if not NAMELESS.fullmatch(heading) or not all(map(cells.is_empty, column)):
            columns[heading] = [cells.unguarded(c) if isinstance(c, str) else c for c in column]
    notes = skipped_note(name, "row", sheet[: first if header is None else header])
    return Table(name, columns, [number for number, _ in body], "row", notes=notes)
