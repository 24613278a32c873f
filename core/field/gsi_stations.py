"""Setups that a GSI file does not mark, or marks only after their first readings.

An instrument that records each target's coordinates shows where it believed itself to be:
the target minus the polar vector.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace

from .book import NAN, FieldBook, Position, Setup, Sight
from .settings import ImportSettings

Triple = tuple[float, ...]
SAME_PLACE = 0.02  # metres, plus a thousandth of the sight for scale and curvature


@dataclass
class Recorded:
    targets: list[Triple] = field(default_factory=list)  # coordinates, for each sight
    stations: dict[int, Triple] = field(default_factory=dict)  # by setup
    # By setup of a free station: its first sight, the turn of its circle, its instrument height.
    resections: dict[int, tuple[int, float, float]] = field(default_factory=dict)


def recover_setups(book: FieldBook, recorded: Recorded, settings: ImportSettings) -> None:
    _return_resection_readings(book, recorded)
    _split_at_moves(book, recorded)
    _warn_of_new_heights(book)
    _name_stations(book, recorded, settings)


def _return_resection_readings(book: FieldBook, recorded: Recorded) -> None:
    """A free station is recorded after the readings that found it, which have no coordinates."""
    with_coordinates = {
        sight.setup
        for sight, target in zip(book.sights, recorded.targets)
        if not math.isnan(target[0])
    }
    first_free = 0
    for setup, (end, turn, height) in recorded.resections.items():
        start = end
        while start > first_free and math.isnan(recorded.targets[start - 1][0]):
            start -= 1
        first_free = end
        if start == end:
            continue
        owners = {sight.setup for sight in book.sights[start:end]}
        # A named setup without any coordinates shows nothing by their lack.
        if any(book.setups[at].station for at in owners - with_coordinates):
            book.warn(
                "free_station",
                f"{book.place(book.setups[setup].line)}: {book.setups[setup].station} is a free "
                "station. If the readings that found it stand before this line, they are taken "
                "as the previous station's; move the station record above them.",
            )
            continue
        # Without word 25 the turn of the circle is unknown, so they are a set of their own.
        owner = book.begin_setup(replace(book.setups[setup])) if math.isnan(turn) else setup
        for row in range(start, end):
            sight = book.sights[row]
            book.sights[row] = sight._replace(
                setup=owner,
                direction=sight.direction + (0.0 if math.isnan(turn) else turn),
                instrument_height=height,
            )
        book.note("Readings just before the record of a free station were taken as its own.")


def _axis(sight: Sight, target: Triple) -> Triple:
    """Where the instrument's axes meet. The formulas hold in either face."""
    across = sight.slope * math.sin(sight.zenith)
    return (
        target[0] - across * math.sin(sight.direction),
        target[1] - across * math.cos(sight.direction),
        target[2] + sight.target_height - sight.slope * math.cos(sight.zenith),
    )


def _apart(first: Triple, second: Triple, reach: float, axes: int) -> bool:
    return any(abs(a - b) > SAME_PLACE + reach / 1000 for a, b in zip(first[:axes], second))


def _split_at_moves(book: FieldBook, recorded: Recorded) -> None:
    """Begin a setup wherever two sights in a row agree on a new place of the instrument."""
    sights = book.sights
    axes = [_axis(sight, target) for sight, target in zip(sights, recorded.targets)]
    rows = [row for row, axis in enumerate(axes) if not math.isnan(axis[0] + axis[1])]
    starts: dict[int, int] = {}
    marked, unnamed, axis, first_reach = -1, False, None, 0.0
    for row, following in zip(rows, rows[1:]):
        sight, other = sights[row], sights[following]
        if sight.setup != marked:
            marked, axis = sight.setup, None
            unnamed = not book.setups[marked].station and marked not in recorded.stations
        reach = max(sight.slope, other.slope)
        confirmed = other.setup == marked and other.target != sight.target
        if not confirmed or _apart(axes[row], axes[following], reach, 3):
            continue
        if axis is None:
            axis, first_reach = axes[row], sight.slope
            if unnamed:
                recorded.stations[marked] = (*axis[:2], axis[2] - sight.instrument_height)
        elif _apart(axis, axes[row], max(reach, first_reach), 3 if unnamed else 2):
            axis, first_reach, unnamed = axes[row], sight.slope, True
            starts[row] = book.begin_setup(Setup("", sight.line))
            recorded.stations[starts[row]] = (*axis[:2], axis[2] - sight.instrument_height)
            book.warn(
                "unmarked_setup",
                f"{book.place(sight.line)}: the recorded coordinates show a new setup that has no "
                "station record. It was imported as a setup of its own.",
            )
    marked = current = -1
    for row, sight in enumerate(sights if starts else ()):
        if sight.setup != marked:
            marked = current = sight.setup
        current = starts.get(row, current)
        sights[row] = sight._replace(setup=current)


def _warn_of_new_heights(book: FieldBook) -> None:
    """Without recorded coordinates, only its height shows that the instrument has moved."""
    for before, sight in zip(book.sights, book.sights[1:]):
        heights = before.instrument_height, sight.instrument_height
        if before.setup == sight.setup and all(heights) and abs(heights[0] - heights[1]) > 0.005:
            book.warn(
                "unmarked_setup",
                f"{book.place(sight.line)}: the instrument height changes, but no station record "
                "begins a new setup. If the instrument was moved, add that record.",
            )


def _name_stations(book: FieldBook, recorded: Recorded, settings: ImportSettings) -> None:
    """A station without an id takes that of a point in the same place, or else a new one."""
    used = {sight.setup for sight in book.sights}
    unnamed = [at for at, setup in enumerate(book.setups) if not setup.station and at in used]
    if not unnamed:
        return
    shots = (Position(s.target, s.line, *xyz) for s, xyz in zip(book.sights, recorded.targets))  # type: ignore[arg-type]
    cells: dict[tuple[int, int], list[Position]] = {}
    for position in (*book.positions, *shots):
        if not math.isnan(position.east + position.north):
            cells.setdefault(_cell(position.east, position.north), []).append(position)
    stem = re.sub(r"(?i)\.gsi$", "", book.name)
    lifts: dict[int, float] = {}
    for count, at in enumerate(unnamed, 1):
        setup = book.setups[at]
        east, north, height = recorded.stations.get(at, (NAN, NAN, NAN))
        known = None if math.isnan(east + north) else _point_at(cells, east, north)
        if at == 0 and settings.first_station:
            setup.station = settings.first_station
        elif known:
            setup.station = known.point
            if abs(height - known.height) < 3:
                lifts[at] = height - known.height
        else:
            setup.station = f"{stem}.{count}"
        if at == 0:
            book.questions.add("first_station")
        if not known and not math.isnan(east + north):
            position = Position(setup.station, setup.line, east, north, height)
            book.add_position(position)
            cells.setdefault(_cell(east, north), []).append(position)
        if known and known.point == setup.station:
            book.note(f"By its coordinates, the station of line {setup.line} is {known.point}.")
        elif not (at == 0 and settings.first_station):
            book.warn(
                "unnamed_station",
                f"{book.place(setup.line)}: the file does not name the station of these readings. "
                f"It is called {setup.station}; if it is a known point, declare the two the same.",
            )
    for row, sight in enumerate(book.sights):
        if abs(lifts.get(sight.setup, 0.0)) > 0.005:
            height = round(sight.instrument_height + lifts[sight.setup], 3)
            book.sights[row] = sight._replace(instrument_height=height)


def _cell(east: float, north: float) -> tuple[int, int]:
    return math.floor(east * 10), math.floor(north * 10)


def _point_at(
    cells: dict[tuple[int, int], list[Position]], east: float, north: float
) -> Position | None:
    column, row = _cell(east, north)
    near = (
        position
        for across in (-1, 0, 1)
        for up in (-1, 0, 1)
        for position in cells.get((column + across, row + up), ())
        if math.hypot(position.east - east, position.north - north) < 0.005
    )
    return next(near, None)
