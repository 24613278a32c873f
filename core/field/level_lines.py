"""Staff readings to level setups, and which of their points are benchmarks."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from .book import FieldBook, StaffReading
from .journal import Journal

STATION_DIFFERENCE = 0.001  # metres between the two height differences of a BFFB setup
PEG_TEST = ["back", "fore", "fore", "back"]

_NUMBERED = re.compile(r"(\D*)(\d{1,18})")
_TURNING_PREFIX = re.compile(r"(TP|CP|WP|W|T|TURN)[ ._-]?", re.IGNORECASE)
_BENCHMARK_PREFIX = re.compile(r"([OPT]?BM|HP|HFP|RM|RN|RP|REP)[ ._-]?", re.IGNORECASE)


@dataclass
class LevelSetup:
    back: list[StaffReading] = field(default_factory=list)
    fore: list[StaffReading] = field(default_factory=list)
    intermediate: list[StaffReading] = field(default_factory=list)

    def rise_to(self, readings: Sequence[StaffReading]) -> float:
        return fmean(each.reading for each in self.back) - fmean(each.reading for each in readings)

    def length_to(self, readings: Sequence[StaffReading]) -> float:
        return sum(fmean(each.distance for each in side) for side in (self.back, readings))


@dataclass
class LevelLine:
    """An unbroken chain: each setup looks back to the point that the one before looked to."""

    book: FieldBook
    setups: list[LevelSetup]

    @property
    def points(self) -> list[str]:
        fore = [setup.fore[0].point for setup in self.setups if setup.fore]
        return [self.setups[0].back[0].point, *fore]


def level_lines(books: Sequence[FieldBook], journal: Journal) -> list[LevelLine]:
    lines: list[LevelLine] = []
    for book in books:
        for readings in book.level_lines:
            if _is_peg_test(readings):
                journal.notes.append(
                    f"{book.place(readings[0].line)}: four readings test the level's collimation, "
                    "and are left out."
                )
                continue
            end = None
            for setup in _setups(book, readings, journal):
                if end != setup.back[0].point:
                    lines.append(LevelLine(book, []))
                lines[-1].setups.append(setup)
                end = setup.fore[0].point if setup.fore else None
    return lines


def _is_peg_test(readings: Sequence[StaffReading]) -> bool:
    """Two staffs from two stations. An alternating line has these roles too, but is a chain."""
    if [each.role for each in readings] != PEG_TEST or any(each.second for each in readings):
        return False
    return readings[3].point != readings[1].point


def _setups(
    book: FieldBook, readings: Sequence[StaffReading], journal: Journal
) -> list[LevelSetup]:
    setups = [LevelSetup()]
    for reading in readings:
        setup = setups[-1]
        side = getattr(setup, reading.role)
        if reading.role != "intermediate":
            before = [each for each in side if each.second == reading.second]
            if before and _is_taken_again(setup, before[0], reading):
                side.remove(before[0])
                journal.notes.append(
                    f"{book.place(before[0].line)}: the reading was taken again, and is left out."
                )
            elif before:
                setups.append(LevelSetup())
                side = getattr(setups[-1], reading.role)
        side.append(reading)
    return [setup for setup in setups if _is_sound(book, setup, journal)]


def _is_taken_again(setup: LevelSetup, before: StaffReading, reading: StaffReading) -> bool:
    """Otherwise the reading opens the next setup."""
    if before.point != reading.point or setup.intermediate:
        return False
    if not (setup.back and setup.fore):
        return True
    return reading.role == "fore" and setup.back[0].point != reading.point


def _is_sound(book: FieldBook, setup: LevelSetup, journal: Journal) -> bool:
    every = setup.back + setup.fore + setup.intermediate
    if not every:
        return False
    place = book.place(min(each.line for each in every))
    if not setup.back or not (setup.fore or setup.intermediate):
        lacking = "foresight" if setup.back else "backsight"
        journal.warn("level_setup", f"{place}: the setup has no {lacking}, and is left out.")
        return False
    if any(side and side[0].point != side[-1].point for side in (setup.back, setup.fore)):
        journal.warn(
            "level_setup",
            f"{place}: the second readings of the setup name other points than the first, so it "
            "is left out.",
        )
        return False
    if len(setup.back) == len(setup.fore) == 2:
        back, fore = (
            sorted(side, key=lambda each: each.second) for side in (setup.back, setup.fore)
        )
        difference = back[0].reading - fore[0].reading - back[1].reading + fore[1].reading
        if math.fabs(difference) > STATION_DIFFERENCE:
            journal.warn(
                "readings_disagree",
                f"{place}: the two height differences of the setup differ by "
                f"{abs(difference) * 1000:.2f} mm. Their mean is used.",
            )
    return True


def _is_called_turning(point: str) -> bool:
    found = _NUMBERED.fullmatch(point)
    return bool(found and _TURNING_PREFIX.fullmatch(found[1]))


def benchmarks(lines: Sequence[LevelLine], named: set[str], only_named: bool) -> list[list[bool]]:
    """For each point of each line, whether it is a benchmark rather than a turning point.

    Instruments number turning points afresh in each line, so an id alone proves nothing.
    """
    chains = [line.points for line in lines]
    ends = {chain[at] for chain in chains for at in (0, -1)}
    lines_with = Counter(point for chain in chains for point in set(chain))

    def is_benchmark(chain: list[str], at: int) -> bool:
        point = chain[at]
        if at in (0, len(chain) - 1) or point in named:
            return True
        found = _NUMBERED.fullmatch(point)
        if found is None:
            return point in ends or not only_named
        prefix, number = found[1], int(found[2])
        inner = [chain[near] for near in (at - 1, at + 1) if 0 < near < len(chain) - 1]
        neighbours = (_NUMBERED.fullmatch(other) for other in inner)
        counted = any(n and n[1] == prefix and abs(int(n[2]) - number) == 1 for n in neighbours)
        # Between turning points that say what they are, a plain number is something else.
        set_apart = inner and all(map(_is_called_turning, inner))
        if _is_called_turning(point) or (
            not prefix and not set_apart and (counted or number < 100)
        ):
            return False
        if counted and lines_with[point] > 1 and not _BENCHMARK_PREFIX.fullmatch(prefix):
            return False
        return point in ends or not only_named

    return [[is_benchmark(chain, at) for at in range(len(chain))] for chain in chains]
