"""An import in words and tables, and the files that `trigpoint import` writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import counted
from ..formats.atomic import atomic_text
from ..formats.network_export import network_to_tables
from ..formats.table import Table
from ..formats.table_writer import csv_chunks
from ..network.kinds import Kind
from ..network.model import Observations, Points
from ..network.units import ARCSECOND, CC, MILLIMETRE
from .book import FieldBook
from .importing import Import

SHOWN = 12
# Far below what any instrument resolves, and short enough to read.
_DECIMALS = {"east": 6, "north": 6, "height": 6, "value": 8, "sigma": 4, "length": 3}
_DECIMALS |= {"instrument_height": 6, "target_height": 6, "reduced_by": 4}


def write_import(imported: Import, folder: str | Path) -> None:
    """points.csv and observations.csv in gon and metres, setups.csv, and import.txt."""
    with ExitStack() as drafts:  # all are complete before the first replaces an old one
        for name, table in import_tables(imported).items():
            stream = drafts.enter_context(atomic_text(Path(folder) / f"{name}.csv"))
            stream.writelines(csv_chunks(table))
        stream = drafts.enter_context(atomic_text(Path(folder) / "import.txt"))
        stream.writelines(f"{line}\n" for line in account(imported, complete=True))


def import_tables(imported: Import) -> dict[str, Table]:
    network = imported.network
    tables = network_to_tables(network)
    side_shots = [point in imported.side_shots for point in network.points.id.tolist()]
    further = {
        "points": {"side_shot": side_shots, **_origins(network.points)},
        "observations": {
            "readings": [count or None for count in imported.readings.tolist()],
            **_origins(network.observations),
        },
    }
    written = {}
    for name, more in further.items():
        columns = dict(tables[name].columns)
        for heading in columns.keys() & _DECIMALS.keys():
            places = _DECIMALS[heading]
            columns[heading] = [cell and round(cell, places) for cell in columns[heading]]
        written[name] = replace(tables[name], columns={**columns, **more})
    return {**written, "setups": setup_table(imported)}


def _origins(rows: Points | Observations) -> dict[str, list]:
    return {
        "file": [source.removesuffix(", line") or None for source in rows.source.tolist()],
        "line": [line if line > 0 else None for line in rows.line.tolist()],
    }


def setup_table(imported: Import) -> Table:
    """Angles in cc, as beside other values in gon, and distances in mm."""
    figures = imported.setups
    columns: dict[str, list] = {"setup": list(range(1, len(figures) + 1))}
    for name in ("station", "targets", "readings", "rounds"):
        columns[name] = getattr(figures, name).tolist()
    for name in ("collimation", "index_error", "sigma_direction", "sigma_zenith", "sigma_distance"):
        values = np.round(getattr(figures, name) / (MILLIMETRE if "dist" in name else CC), 2) + 0.0
        columns[name] = [None if np.isnan(value) else value for value in values.tolist()]
    columns.update(file=figures.file.tolist(), line=figures.line.tolist())
    return Table("setups", columns, range(1, len(figures) + 1), "row")


def account(imported: Import, complete: bool = False, rest: str = "in import.txt") -> Iterator[str]:
    """Lines of plain text. Unless `complete`, long lists are cut, and the warnings left out."""
    for title, lines in sections(imported, complete):
        if lines and (complete or title != "Warnings"):
            yield title
            shown = lines if complete else lines[:SHOWN]
            yield from (f"  {line}" for line in shown)
            if len(shown) < len(lines):
                yield f"  ... and {len(lines) - len(shown):,} more, {rest}"


def sections(
    imported: Import, complete: bool, proposals: bool = True
) -> list[tuple[str, list[str]]]:
    pairs = [
        f"{each.point}={each.same_as}  {'closes the network' if each.closes else 'a check shot'}: "
        f"{each.reason}"
        for each in imported.proposals
    ]
    runs = [
        f"{run.start} to {run.end}, {run.length:.0f} m, "
        f"{'forward and back' if run.opposite else 'twice'}: {run.difference * 1000:+.2f} mm"
        for run in imported.double_runs
    ]
    found = [
        ("Read", [line for book in imported.books for line in _contents(book)]),
        ("Network", [network_summary(imported)]),
        ("Warnings", imported.warnings),
        ("Corrections", list(imported.corrections)),
        ("Sets (median and range over the setups)", list(_sets(imported))),
        ("Double runs", runs),
        ("Notes", list(imported.notes)),
        ("Ids that probably name one mark", pairs if proposals else []),
    ]
    for understood, title in ((False, "Records not understood"), (True, "Records left out")):
        lines = [
            f"{book.place(each.line)}: {each.reason}: {each.text}".rstrip(": ")
            for book in imported.books
            for each in (book.skipped if complete else ())
            if each.understood == understood
        ]
        found.append((title, lines))
    return found


def _contents(book: FieldBook) -> Iterator[str]:
    yield f"{book.name}: {book.format}, in {' and '.join(book.units)}"
    parts = []
    if book.sights:
        second = sum(sight.face == 2 or sight.zenith > np.pi for sight in book.sights)
        setups = counted(len({sight.setup for sight in book.sights}), "setup")
        parts.append(f"{setups}, {counted(len(book.sights), 'reading')} ({second:,} in face 2)")
    if book.level_lines:
        parts.append(counted(sum(map(len, book.level_lines)), "staff reading"))
    if book.positions:
        parts.append(f"coordinates of {counted(len({p.point for p in book.positions}), 'point')}")
    yield f"  {'; '.join(parts)}"
    reasons = Counter(each.reason for each in book.skipped if each.understood)
    for reason, count in reasons.items():
        yield f"  {counted(count, 'record')} left out: {reason}"
    if unread := len(book.skipped) - sum(reasons.values()):
        yield f"  {counted(unread, 'record')} not understood"


def network_summary(imported: Import) -> str:
    network = imported.network
    kinds = Counter(network.observations.kind.tolist())
    counts = [counted(kinds[kind], kind.label.replace("_", " ")) for kind in Kind if kinds[kind]]
    shots = f" ({counted(len(imported.side_shots), 'side shot')})" if imported.side_shots else ""
    return (
        f"{counted(len(network.points), 'point')}{shots}; {', '.join(counts) or 'no observations'}"
    )


def _sets(imported: Import) -> Iterator[str]:
    for name, title, unit, sign, form in (
        ("collimation", "Collimation", ARCSECOND, '"', "+.1f"),
        ("index_error", "Index error", ARCSECOND, '"', "+.1f"),
        ("sigma_direction", "Sigma of a direction in two faces", ARCSECOND, '"', ".1f"),
        ("sigma_zenith", "Sigma of a zenith in two faces", ARCSECOND, '"', ".1f"),
        ("sigma_distance", "Sigma of one distance reading", MILLIMETRE, " mm", ".1f"),
    ):
        values = getattr(imported.setups, name) / unit
        values = values[~np.isnan(values)]
        if len(values):
            span = f"{values.min():{form}} to {values.max():{form}}"
            yield f"{title}: {np.median(values):{form}}{sign} ({span})"
