"""From instrument files to a network that is ready to adjust."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..errors import InputError, Problem, counted, listing
from ..network.kinds import Role
from ..network.model import Network, Points
from ..progress import Callback, Progress
from .book import FieldBook
from .corrections import corrected
from .datum import Datum, choose_datum
from .files import read_field_file
from .journal import Journal
from .layout import Layout, lay_out, observations_of, proposals_for
from .levelling import DoubleRun, levelling_rows
from .merges import Proposal, final_names, unknown_points
from .readings import Readings, gather
from .rows import Rows, total_station_rows
from .sets import SetupFigures, reduce_sets
from .settings import ImportSettings
from .stated import Stated, stated_coordinates


@dataclass(frozen=True, eq=False)
class Import:
    """The network, and the account of how it came about. Values are in metres and radians."""

    network: Network
    books: tuple[FieldBook, ...]
    setups: SetupFigures
    double_runs: tuple[DoubleRun, ...]
    proposals: tuple[Proposal, ...]  # merges that are not made yet
    corrections: tuple[str, ...]
    notes: tuple[str, ...]
    problems: tuple[Problem, ...]
    side_shots: frozenset[str]
    readings: np.ndarray  # how many stand behind each observation

    @property
    def warnings(self) -> list[str]:
        return [problem.message for problem in self.problems]


def import_files(
    paths: str | Path | Sequence[str | Path],
    settings: ImportSettings | None = None,
    progress: Callback | None = None,
) -> Import:
    """Read instrument files, reduce their readings, and join them into one network."""
    settings, report = settings or ImportSettings(), Progress(progress)
    return import_books(
        read_books(paths, settings, report.part(0, 0.6)), settings, report.part(0.6, 1)
    )


def read_books(
    paths: str | Path | Sequence[str | Path], settings: ImportSettings, progress: Progress
) -> list[FieldBook]:
    every = [paths] if isinstance(paths, (str, Path)) else list(paths)
    if not every:
        raise InputError("Choose at least one instrument file.")
    books: list[FieldBook] = []
    for number, path in enumerate(every):
        progress(number / len(every), f"Reading {Path(path).name}")
        unique = [Path(each).name for each in every].count(Path(path).name) == 1
        book = read_field_file(path, settings, Path(path).name if unique else str(path))
        for other, earlier in zip(every, books):
            if os.path.samefile(path, other) or _same_readings(book, earlier):
                raise InputError(
                    f"{path} and {other} hold the same readings, which would count twice. "
                    "Import one of them."
                )
        books.append(book)
    return books


def _same_readings(one: FieldBook, other: FieldBook) -> bool:
    """Also where one file is the other, downloaded again after more work."""
    ours, theirs = (
        [repr(each[1:6]) for each in book.sights[:20]]
        + [repr(each[:5]) for line in book.level_lines[:2] for each in line[:20]]
        for book in (one, other)
    )
    shared = min(len(ours), len(theirs))
    return shared >= 3 and ours[:shared] == theirs[:shared]


def import_books(
    books: Sequence[FieldBook], settings: ImportSettings, progress: Progress
) -> Import:
    settings = _without_padding(settings, books)
    imported = _reduced(books, settings, progress)
    if settings.merge_proposed and imported.proposals:
        pairs = [(each.point, each.same_as) for each in imported.proposals]
        imported = _reduced(books, replace(settings, same=[*settings.same, *pairs]), progress)
    progress(1.0, "Imported")
    return imported


def _drops_zeros(books: Sequence[FieldBook]) -> bool:
    return any(book.format.startswith(("Leica", "Sokkia SDR2")) for book in books)


def _without_padding(settings: ImportSettings, books: Sequence[FieldBook]) -> ImportSettings:
    """The user may type an id with the leading zeros that it has in the file."""
    typed = {*settings.fix, *settings.benchmarks, *settings.coordinates, *chain(*settings.same)}
    padded = {point for point in typed if point.startswith("0")}
    if not (padded and _drops_zeros(books)):
        return settings
    known = _known_ids(books, settings)
    bare = {point: point.lstrip("0") for point in padded - known if point.lstrip("0") in known}
    return replace(
        settings,
        fix=[bare.get(point, point) for point in settings.fix],
        benchmarks=[bare.get(point, point) for point in settings.benchmarks],
        coordinates={bare.get(point, point): at for point, at in settings.coordinates.items()},
        same=[(bare.get(new, new), bare.get(old, old)) for new, old in settings.same],
    )


def _reduced(books: Sequence[FieldBook], settings: ImportSettings, progress: Progress) -> Import:
    journal = Journal()
    for book in books:
        journal.problems += book.problems
        journal.notes += [f"{book.name}: {note}" for note in book.notes]
    known = _known_ids(books, settings)
    if unknown := [point for point in settings.benchmarks if point not in known]:
        raise unknown_points(unknown, "named as benchmarks")
    names = _names(books, settings, known, journal)

    progress(0.1, "Reducing the sets")
    setups, readings = gather(books, names, journal)
    rows, figures = Rows(), SetupFigures()
    if setups:
        readings = corrected(readings, setups, books, settings, journal)
        sets = reduce_sets(readings, setups, books, settings.precision, journal)
        rows = total_station_rows(sets, readings, setups, books, settings, journal)
        figures = sets.figures
    levelled, double_runs = levelling_rows(books, names, settings, journal)
    rows = rows.joined(levelled)

    progress(0.5, "Computing provisional coordinates")
    stated = stated_coordinates(books, names, settings, journal)
    _add_codes(stated, readings, books, names)
    layout = lay_out(rows, setups, stated, journal)
    if not layout.ids:
        causes = "".join(f"\n{problem.message}" for problem in journal.problems[:5])
        raise InputError(f"No observation and no point is left to import.{causes}")
    proposals = proposals_for(layout)
    _warn_of_proposals(proposals, journal)
    datum = choose_datum(layout, rows, names, settings, journal)
    rows = rows.joined(datum.azimuths)
    points = _points(layout, datum, rows, names, settings)
    description = f"Imported from {listing(book.name for book in books)}"
    return Import(
        Network(points, observations_of(rows, points), description=description),
        tuple(books),
        figures,
        tuple(double_runs),
        tuple(proposals),
        tuple(journal.corrections),
        tuple(dict.fromkeys(journal.notes)),
        tuple(journal.problems),
        frozenset(point for point in layout.side_shots if not _is_held(point, datum)),
        rows.readings,
    )


def _is_held(point: str, datum: Datum) -> bool:
    return Role.FIXED in (datum.plane.get(point), datum.height.get(point))


def _known_ids(books: Sequence[FieldBook], settings: ImportSettings) -> set[str]:
    known = set() if settings.control is None else set(settings.control.id.tolist())
    for book in books:
        known.update(name for setup in book.setups for name in (setup.station, setup.backsight))
        known.update(sight.target for sight in book.sights)
        known.update(position.point for position in book.positions)
        known.update(reading.point for line in book.level_lines for reading in line)
    return known - {""}


def _names(
    books: Sequence[FieldBook], settings: ImportSettings, known: set[str], journal: Journal
) -> dict[str, str]:
    """The merges, and the control list's spelling of ids whose leading zeros a format drops."""
    control = {*settings.fix, *(() if settings.control is None else settings.control.id.tolist())}
    control |= {each.point for book in books for each in book.positions if each.keyed}
    # A control point keeps its id, whichever way round the pair was written.
    pairs = [(b, a) if a in control and b not in control else (a, b) for a, b in settings.same]
    if settings.control is not None:
        in_files = _known_ids(books, replace(settings, control=None))
        listed = set(settings.control.id.tolist())
        if _drops_zeros(books):
            padded = sorted(point for point in listed - in_files if point.startswith("0"))
            pairs += [(p.lstrip("0"), p) for p in padded if p.lstrip("0") in in_files - listed]
        if not in_files & (listed | {point for pair in pairs for point in pair}):
            journal.warn(
                "control_unused",
                "No point of the control list is in the instrument files. Check the ids.",
            )
    names = final_names(pairs, known)
    if unknown := [point for point in settings.coordinates if point not in known]:
        raise unknown_points(unknown, "given coordinates")
    if names:
        journal.notes.append(f"Merged: {listing(f'{a} into {b}' for a, b in names.items())}.")
    return names


def _add_codes(
    stated: Stated, readings: Readings, books: Sequence[FieldBook], names: dict[str, str]
) -> None:
    levelled = [
        (names.get(each.point, each.point), each.code)
        for book in books
        for line in book.level_lines
        for each in line
    ]
    for point, code in (*zip(readings.target.tolist(), readings.code.tolist()), *levelled):
        if code:
            stated.codes.setdefault(point, code)


def _warn_of_proposals(proposals: Sequence[Proposal], journal: Journal) -> None:
    if closing := [each for each in proposals if each.closes]:
        journal.warn(
            "likely_same_point",
            f"{counted(len(closing), 'id')} may name a mark that has another: "
            f"{listing(f'{each.point}={each.same_as}' for each in closing)}. Until they are "
            "declared the same, the network does not close there, and nothing checks it.",
            [each.point for each in closing],
        )


def _points(
    layout: Layout, datum: Datum, rows: Rows, names: dict[str, str], settings: ImportSettings
) -> Points:
    ids = layout.ids
    where = np.array([layout.place_of(point) for point in ids])
    origins = {point: (c.file, c.line) for point, c in layout.stated.plane.items() if c.file}
    for ends in (rows.target, rows.station):
        for point, file, line in zip(ends.tolist(), rows.file.tolist(), rows.line.tolist()):
            origins.setdefault(point, (file, line))
    files, lines = zip(*(origins.get(point, ("", -1)) for point in ids))
    columns = {
        "east": where.imag,
        "north": where.real,
        "height": np.array([layout.height_of(point) for point in ids]),
        "role_xy": np.array([datum.plane.get(point, Role.AUTOMATIC) for point in ids]),
        "role_z": np.array([datum.height.get(point, Role.AUTOMATIC) for point in ids]),
        "code": np.array([layout.stated.codes.get(point, "") for point in ids], dtype=object),
        "source": np.array([file and f"{file}, line" for file in files], dtype=object),
        "line": np.array(lines),
    }
    if (control := settings.control) is not None:
        listed = {names.get(point, point): row for point, row in control.index.items()}
        at = np.array([listed.get(point, -1) for point in ids])
        for name in ("sigma_east", "sigma_north", "sigma_height", "geoid_height"):
            weighed = name == "geoid_height" or not settings.free
            columns[name] = np.append(getattr(control, name), np.nan)[np.where(weighed, at, -1)]
    return Points(np.array(ids, dtype=object), **columns)
