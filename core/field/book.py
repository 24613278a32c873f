"""A field book: the records of one instrument file, in metres and radians, before reduction."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import InputError, Problem
from .settings import Precision

NAN = math.nan
SHORTEST = 1e-4  # metres


class UnitsNeededError(InputError):
    """The file does not state its units, so the user must."""


class DamagedRecordError(ValueError):
    """A record cannot be read. The message says why."""


@dataclass
class Setup:
    """One occupation of a station, with one setting of the circle."""

    station: str
    line: int
    backsight: str = ""
    back_circle: float = NAN  # the reading that was set on the backsight
    orientation: float = NAN  # azimuth minus circle reading, as the crew had it
    instrument: str = ""
    precision: Precision = Precision()
    book: int = 0  # which file, once several are joined


class Sight(NamedTuple):
    """One pointing of a total station. NaN was not measured."""

    setup: int
    target: str
    line: int
    direction: float = NAN
    zenith: float = NAN  # beyond a half turn in face 2
    slope: float = NAN
    horizontal: float = NAN  # only where the file has no slope distance
    rise: float = NAN  # from mark to mark; only where the file has no zenith
    face: int = 0  # of the direction; 0: tell it from the readings
    instrument_height: float = 0.0
    target_height: float = 0.0
    constant: float = 0.0  # the prism constant that the distance still needs
    ppm: float = 0.0  # likewise for the atmosphere
    constant_included: float = 0.0  # what the instrument has added already
    ppm_included: float = 0.0
    scale: float = 1.0  # from ground to grid, not applied
    code: str = ""
    time: str = ""


class StaffReading(NamedTuple):
    point: str
    line: int
    role: str  # "back", "fore" or "intermediate"
    second: bool  # the repeated reading of a BFFB setup
    reading: float
    distance: float = NAN
    code: str = ""
    time: str = ""


class Position(NamedTuple):
    """Coordinates that a file states. Keyed ones were typed or uploaded, not computed."""

    point: str
    line: int
    east: float = NAN
    north: float = NAN
    height: float = NAN
    keyed: bool = False
    code: str = ""


class Skipped(NamedTuple):
    """A record that is not in the network. It is `understood` if it was left out on purpose."""

    line: int
    reason: str
    text: str
    understood: bool


@dataclass
class FieldBook:
    name: str
    format: str
    units: dict[str, None] = field(default_factory=dict)  # their names, in order of appearance
    records: Counter[str] = field(default_factory=Counter)
    setups: list[Setup] = field(default_factory=list)
    sights: list[Sight] = field(default_factory=list)
    level_lines: list[list[StaffReading]] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: set[str] = field(default_factory=set)  # settings that would fill the file's gaps

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def begin_setup(self, setup: Setup) -> int:
        self.setups.append(setup)
        return len(self.setups) - 1

    def add_sight(self, sight: Sight) -> None:
        """Check a sight, and keep it. Instruments write a distance of zero for none."""
        if not sight.target:
            raise DamagedRecordError("it names no target")
        if sight.zenith < 0 or sight.zenith > math.tau:
            raise DamagedRecordError("its zenith angle is not on the circle")
        if abs(sight.direction) > 2 * math.tau:
            raise DamagedRecordError("its direction is not on the circle")
        if sight.slope < 0 or sight.horizontal < 0:
            raise DamagedRecordError("its distance is negative")
        if sight.slope < SHORTEST:
            sight = sight._replace(slope=NAN)
        if sight.horizontal < SHORTEST:
            sight = sight._replace(horizontal=NAN, rise=NAN)
        if all(map(math.isnan, sight[3:8])):
            raise DamagedRecordError("it holds no measurement")
        self.sights.append(sight)

    def add_position(self, position: Position) -> None:
        if math.isnan(position.east + position.north):
            position = position._replace(east=NAN, north=NAN)
        if position.point and not (math.isnan(position.east) and math.isnan(position.height)):
            self.positions.append(position)

    def leave_out(self, line: int, reason: str, text: str = "") -> None:
        self.skipped.append(Skipped(line, reason, _excerpt(text), understood=True))

    def not_understood(self, line: int, reason: str, text: str = "") -> None:
        self.skipped.append(Skipped(line, reason, _excerpt(text), understood=False))

    def cut_off(self, line: int, text: str) -> None:
        self.not_understood(line, "the file ends inside it", text)
        self.warn(
            "cut_off",
            f"{self.place(line)}: the file is cut off in mid-record. That record is left out, "
            "and later ones may be missing. Copy the file from the instrument again.",
        )

    def refuse(self, line: int, cause: object, text: str) -> InputError:
        """For a damaged record on which later records depend."""
        return InputError(
            f"{self.place(line)}: {cause}, in {_excerpt(text)!r}. The readings after this record "
            "depend on it. Correct it, or copy the file from the instrument again."
        )

    def warn(self, code: str, message: str) -> None:
        self.problems.append(Problem(code, message))

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)


def _excerpt(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text[:100]).strip()
