"""A result as one JSON file, or as a folder of CSV files."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..progress import SILENT, Progress
from ..version import VERSION
from .atomic import atomic_text
from .result_table import ResultTable
from .result_tables import TITLES, further_tables, observation_table, point_table, summary_record
from .table import Table
from .table_writer import csv_chunks
from .text_rows import CHUNK_ROWS, text_rows

if TYPE_CHECKING:
    from ..adjustment.result import Result

# Keys and columns may be added within a version; it rises when one changes its meaning.
RESULT_FORMAT, RESULT_VERSION = "trigpoint-result", 1


def write_json(result: Result, path: str | Path) -> None:
    """Write everything in a result, in the network's units. docs/results.md lists the keys."""
    with atomic_text(path) as stream:
        stream.writelines(result_json(result, all_tables(result)))


def write_csv(result: Result, folder: str | Path) -> None:
    """Write points.csv, observations.csv, summary.csv, and a file for each further table."""
    write_folder(result, all_tables(result), Path(folder))


def all_tables(result: Result) -> list[ResultTable]:
    return [point_table(result), observation_table(result), *further_tables(result)]


def result_json(
    result: Result, tables: list[ResultTable], progress: Progress = SILENT
) -> Iterator[str]:
    head = {"summary": summary_record(result), "warnings": list(result.warnings)}
    return json_chunks(RESULT_FORMAT, head, tables, progress)


def json_chunks(
    form: str, head: Mapping[str, Any], tables: list[ResultTable], progress: Progress = SILENT
) -> Iterator[str]:
    """A JSON object in ASCII, with a line for each row of the tables."""
    units = {
        table.name: {column.name: column.unit for column in table.columns if column.unit}
        for table in tables
    }
    opening = json.dumps(_plain({**_stamp(form), **head, "units": units}), indent=1)
    yield opening.removesuffix("\n}")
    for table in tables:
        yield f",\n {json.dumps(table.name)}: ["
        before = [f",{json.dumps(column.name)}:" for column in table.columns]
        before[0] = ",\n  {" + before[0].removeprefix(",")
        chunks = text_rows(table.columns, before, "}", "null", encode_basestring_ascii)
        yield next(chunks, ",")[1:]
        yield from _reported(chunks, table, progress)
        yield "\n ]"
    yield "\n}\n"


def _stamp(form: str) -> dict[str, Any]:
    return {"format": form, "version": RESULT_VERSION, "program": f"Trigpoint {VERSION}"}


def _reported(chunks: Iterable[str], table: ResultTable, progress: Progress) -> Iterator[str]:
    for number, chunk in enumerate(chunks):
        progress(min(number * CHUNK_ROWS / max(len(table), 1), 1), f"Writing {table.name}")
        yield chunk


def _plain(value: Any) -> Any:
    """Built-in values, with None for a number that does not exist."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def result_paths(folder: Path) -> list[Path]:
    """Every file that `write_folder` may write."""
    return [folder / f"{name}.csv" for name in ("summary", "points", "observations", *TITLES)]


def write_folder(
    result: Result, tables: list[ResultTable], folder: Path, progress: Progress = SILENT
) -> None:
    """All files are complete before the first replaces an old one."""
    names = [table.name for table in tables]
    stale = [name for name in _earlier_tables(folder) if name in TITLES and name not in names]
    record = {**_stamp(RESULT_FORMAT), "tables": " ".join(names), **summary_record(result)}
    rows = [*_flattened(_plain(record)), *(("warning", text) for text in result.warnings)]
    columns = {"name": [name for name, _ in rows], "value": [value for _, value in rows]}
    with ExitStack() as drafts:
        summary = drafts.enter_context(atomic_text(folder / "summary.csv"))
        summary.writelines(csv_chunks(Table("summary", columns, range(len(rows)))))
        for table in tables:
            stream = drafts.enter_context(atomic_text(folder / f"{table.name}.csv"))
            stream.writelines(_reported(csv_chunks(table), table, progress))
    for name in stale:
        try:
            (folder / f"{name}.csv").unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot remove {name}.csv, which an earlier result left in {folder}: "
                f"{error.strerror}. Delete it, so that it is not taken for part of this one."
            ) from None


def _earlier_tables(folder: Path) -> list[str]:
    """The tables that the summary of an earlier result in this folder claims."""
    lines: list[str] = []
    with suppress(OSError), open(folder / "summary.csv", encoding="utf-8", errors="replace") as old:
        lines = old.read(4096).splitlines()
    rows = dict(line.partition(",")[::2] for line in lines)
    return rows.get("tables", "").split() if rows.get("format") == RESULT_FORMAT else []


def _flattened(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield from ((prefix + name, each) for each in value)
        else:
            yield prefix + name, value
