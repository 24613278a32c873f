"""The total-station readings of all files as one table, under the ids that they will keep."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import counted, listing
from ..network.columns import Columns, column
from .book import FieldBook, Setup, Sight
from .journal import Journal

ANOTHER_POINT = 0.5  # metres between two single shots of one id
NO_BACKSIGHT = "0"  # as collectors name it where the circle is set by an azimuth alone


@dataclass(frozen=True, eq=False)
class Readings(Columns):
    """The fields of `Sight`, as columns."""

    setup: np.ndarray = column(np.intp, ())
    target: np.ndarray = column(object, "")
    line: np.ndarray = column(np.int64, -1)
    direction: np.ndarray = column(float, np.nan)
    zenith: np.ndarray = column(float, np.nan)
    slope: np.ndarray = column(float, np.nan)
    horizontal: np.ndarray = column(float, np.nan)
    rise: np.ndarray = column(float, np.nan)
    face: np.ndarray = column(np.int8, 0)
    instrument_height: np.ndarray = column(float, 0.0)
    target_height: np.ndarray = column(float, 0.0)
    constant: np.ndarray = column(float, 0.0)
    ppm: np.ndarray = column(float, 0.0)
    constant_included: np.ndarray = column(float, 0.0)
    ppm_included: np.ndarray = column(float, 0.0)
    scale: np.ndarray = column(float, 1.0)
    code: np.ndarray = column(object, "")
    time: np.ndarray = column(object, "")


def gather(
    books: Sequence[FieldBook], names: dict[str, str], journal: Journal
) -> tuple[list[Setup], Readings]:
    """The setups that have readings, and those readings in order of setup."""
    setups: list[Setup] = []
    sights: list[Sight] = []
    nobody = () if _is_a_point(NO_BACKSIGHT, books) else (NO_BACKSIGHT,)
    for number, book in enumerate(books):
        by_setup: dict[int, list[Sight]] = {}
        for sight in book.sights:
            by_setup.setdefault(sight.setup, []).append(sight)
        for at in sorted(by_setup, key=lambda at: min(each.line for each in by_setup[at])):
            given = book.setups[at]
            backsight = "" if given.backsight in nobody else given.backsight
            setup = replace(
                given,
                station=names.get(given.station, given.station),
                backsight=names.get(backsight, backsight),
                book=number,
            )
            own = _renamed(book, setup, len(setups), by_setup[at], names, journal)
            if own:
                sights += _circle_setting(book, setup, own, journal) + own
                setups.append(setup)
    _separate_reused_ids(books, setups, sights, {*names.values()}, journal)
    return setups, Readings(*zip(*sights))  # type: ignore[arg-type]


def _is_a_point(name: str, books: Sequence[FieldBook]) -> bool:
    return any(
        any(each.station == name for each in book.setups)
        or any(each.target == name for each in book.sights)
        or any(each.point == name for each in book.positions)
        for book in books
    )


def _renamed(
    book: FieldBook,
    setup: Setup,
    number: int,
    sights: list[Sight],
    names: dict[str, str],
    journal: Journal,
) -> list[Sight]:
    kept = []
    for sight in sights:
        target = names.get(sight.target, sight.target)
        if target == setup.station:
            journal.warn(
                "sight_to_itself",
                f"{book.place(sight.line)}: {target} is both station and target, so the reading "
                "is left out. Correct the id, or the points declared to be the same.",
                [target],
            )
        else:
            kept.append(Sight(number, target, *sight[2:]))
    return kept


def _circle_setting(
    book: FieldBook, setup: Setup, sights: list[Sight], journal: Journal
) -> list[Sight]:
    """Where the backsight has no reading, the value set on the circle is its direction."""
    if setup.backsight in ("", setup.station) or math.isnan(setup.back_circle):
        return []
    if any(each.target == setup.backsight and not math.isnan(each.direction) for each in sights):
        return []
    note = f"{book.name}: where a backsight has no reading, the circle set on it stands for one."
    if note not in journal.notes:
        journal.notes.append(note)
    return [Sight(sights[0].setup, setup.backsight, setup.line, setup.back_circle, face=1)]


def _separate_reused_ids(
    books: Sequence[FieldBook],
    setups: list[Setup],
    sights: list[Sight],
    declared: set[str],
    journal: Journal,
) -> None:
    """Detail surveys restart their numbering. A shot that reuses an id gets one of its own.

    That is safe only for single shots from one station, whose distances can be compared.
    """
    marks = declared | {setup.station for setup in setups} | {each.backsight for each in setups}
    marks |= {each.point for book in books for each in book.positions if each.keyed}
    rows: dict[str, list[int]] = {}
    for row, sight in enumerate(sights):
        rows.setdefault(sight.target, []).append(row)
    repeated = {
        target: own
        for target, own in rows.items()
        if len(own) > 1
        and target not in marks
        and len({setups[sights[row].setup].station for row in own}) == 1
        and not any(math.isnan(_offset(sights[row]).real) for row in own)
    }
    farther = {
        target: _spread([abs(_offset(sights[row])) for row in own]) > ANOTHER_POINT
        for target, own in repeated.items()
    }
    # One such id is a slip, to be flagged as a reading that disagrees. Most of them are a restart.
    if sum(farther.values()) < max(3, len(repeated) / 2):
        return
    renamed = []
    for target, own in repeated.items():
        for count, row in enumerate(own[1:], 2):
            if abs(_offset(sights[row]) - _offset(sights[own[0]])) > ANOTHER_POINT:
                name = f"{target}#{count}"
                while name in rows or name in marks:
                    name += "#"
                sights[row] = sights[row]._replace(target=name)
                renamed.append(name)
    journal.warn(
        "reused_id",
        f"{counted(len(renamed), 'shot')} reuse the id of a point elsewhere. They are now called "
        f"{listing(renamed)}.",
        renamed,
    )


def _offset(sight: Sight) -> complex:
    across = sight.slope * math.sin(sight.zenith)
    return across * complex(math.cos(sight.direction), math.sin(sight.direction))


def _spread(values: list[float]) -> float:
    return max(values) - min(values)
