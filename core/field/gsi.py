"""Leica GSI-8 and GSI-16, from total stations and digital levels."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from .book import NAN, DamagedRecordError, FieldBook, Position, Setup, Sight, StaffReading
from .gsi_stations import Recorded, recover_setups
from .gsi_words import BLOCK_START, Block, Measures, code_of, split_block, text_of
from .settings import ImportSettings
from .values import full_year, moment

STATION_CODES = {"2", "21"}
STATION_WORDS = {"ST", "STN", "STA", "STAT", "STATION", "STAZ", "SETUP", "OCC", "STAND", "STPKT"}
STAFF_WORDS = {
    331: ("back", False),
    332: ("fore", False),
    333: ("intermediate", False),
    334: ("intermediate", False),
    335: ("back", True),
    336: ("fore", True),
}
SIGHT_WORDS = {21, 22, 31, 32, 33}
# The instrument, the job, the clock and the atmosphere.
SETTING_WORDS = {11, 12, 13, 17, 18, 19, 51, 58, 59, 87, 95, 531, 532, 538, 560, 561, 562}
SETTING_WORDS |= {*range(71, 80), *range(590, 600), 912, 913, 914}

_LEVEL_LINE = re.compile(r"\?\.*[1-4]")
_STATE_WORD = re.compile(r"^\*?41|(^|[ *])(16|84|85|86)\.[\d.]{3}[+-]")
_DISTANCE_WORD = re.compile(r" (3[12]\.[\d.]{2}[01678][+-]\d{8,16})")


def is_gsi(lines: Sequence[str]) -> bool:
    return any(BLOCK_START.match(line.strip(" \x02")) and len(line.strip()) >= 15 for line in lines)


def read_gsi(name: str, lines: Sequence[str], settings: ImportSettings) -> FieldBook:
    """`lines` ends with an empty line if the file ends with a line end."""
    wide = any(line.startswith("*") for line in lines[:100])
    book = FieldBook(name, "Leica GSI-16" if wide else "Leica GSI-8")
    reader = _Reader(book, settings, lines)
    for line, block in _blocks(book, lines):
        try:
            reader.read(line, block)
        except DamagedRecordError as cause:
            if not block.keys() & (SIGHT_WORDS | {81, 83}) or block.keys() & {41, 84}:
                raise book.refuse(line, cause, lines[line - 1]) from None
            book.not_understood(line, str(cause), lines[line - 1])
    recover_setups(book, reader.recorded, settings)
    return book


def _blocks(book: FieldBook, lines: Sequence[str]) -> Iterator[tuple[int, Block]]:
    previous: Block = {}
    for line, raw in enumerate(lines, 1):
        text = raw.strip(" \t\x1a")
        if not text:
            continue
        if text.startswith("!"):
            book.leave_out(line, "commented out", text)
            continue
        try:
            block = split_block(text)
        except DamagedRecordError as cause:
            if line == len(lines):
                book.cut_off(line, text)
            elif _STATE_WORD.search(text):
                raise book.refuse(line, cause, text) from None
            else:
                book.not_understood(line, str(cause), text)
            continue
        # Without a line end, the first words of the block before are a block cut between words.
        shorter = len(block) < len(previous) and list(block) == list(previous)[: len(block)]
        if line == len(lines) and shorter:
            book.cut_off(line, text)
        else:
            yield line, block
        previous = block


def _station_codes(book: FieldBook, lines: Sequence[str], settings: ImportSettings) -> set[str]:
    """Which code blocks mark a station. Crews choose the code, so the file must show it."""
    if settings.station_code:
        return {settings.station_code.upper().lstrip("0") or "0"}
    codes: set[str] = set()
    opening, measured, marked = "", False, False
    for text in lines:
        if text.startswith(("41", "*41")):
            try:
                block = split_block(text.strip())
            except DamagedRecordError:
                continue
            if 42 in block and 41 in block:
                codes.add(text_of(block[41]).upper())
                if 43 in block and not measured:
                    opening = text_of(block[41]).upper()
        else:
            measured = measured or " 21." in text
            marked = marked or " 84." in text or " 16." in text
    if codes:
        book.questions.add("station_code")
    if marked:
        return codes & STATION_WORDS
    known = codes & STATION_WORDS or codes & STATION_CODES
    if opening and (opening in known or not known):
        known = {opening}
    if known:
        book.note(f"Code blocks with the code {' or '.join(sorted(known))} mark the stations.")
    return known


class _Reader:
    def __init__(self, book: FieldBook, settings: ImportSettings, lines: Sequence[str]) -> None:
        self.book, self.settings, self.lines = book, settings, lines
        self.measures = Measures(book, settings)
        self.station_codes = _station_codes(book, lines, settings)
        self.recorded = Recorded()
        self.instrument_height = self.target_height = 0.0
        self.station_words: tuple[str, ...] = ()
        self.corrections = (0.0, 0.0)
        self.code = self.instrument = self.time = ""
        self.clock = [0, 0, 0, 0, 0, 0]
        self.levelled: set[str] = set()
        with_station = [" 84." in text for text in lines if " 21." in text]
        self.station_in_every_sight = bool(with_station) and all(with_station)
        distance = next(filter(None, map(_DISTANCE_WORD.search, lines)), None)
        self.measures.metres = 1.0
        if distance:
            self.measures.length(distance[1][:7] + "0")

    def read(self, line: int, block: Block) -> None:
        self._read_settings(block)
        words = block.keys()
        if 41 in block:
            kind = self._code_block(line, block)
        elif words & STAFF_WORDS.keys():
            kind = self._staff_reading(line, block)
        elif 330 in block:
            kind = "single staff reading"
            self.book.leave_out(line, "a staff reading outside any line", self.lines[line - 1])
        elif words & SIGHT_WORDS and not self._is_station_with_angles(block):
            kind = self._sight(line, block)
        elif words & {84, 85, 86, 16} or (11 in block and 88 in block):
            kind = self._station(line, block, text_of(block.get(16) or block.get(11)))
        elif 11 in block and words & {81, 82, 83}:
            kind = self._coordinates(line, block)
        elif words <= SETTING_WORDS | {88}:
            kind = "setting"
            self.instrument_height = self.measures.length(block.get(88), self.instrument_height)
        elif all(500 <= index < 530 or index in (290, 390, 391) for index in words):
            kind = "line closure"
            self.book.leave_out(line, "the level's own closure of a line", self.lines[line - 1])
        else:
            kind = "unknown"
            reason = f"a block of the words {', '.join(map(str, list(words)[:8]))}"
            self.book.not_understood(line, reason, self.lines[line - 1])
        self.book.records[kind] += 1

    def _is_station_with_angles(self, block: Block) -> bool:
        """A station's record may show the circles as they stood, but no distance."""
        if 84 not in block or self.measures.length(block.get(31)) > 0:
            return False
        return not self.station_in_every_sight

    def _read_settings(self, block: Block) -> None:
        self.target_height = self.measures.length(block.get(87), self.target_height)
        if 51 in block or 58 in block or 59 in block:
            self.corrections = self.measures.included_corrections(block)
        if 13 in block:
            self.instrument = f"{text_of(block[13])} {text_of(block.get(12))}".strip()
        for index in block.keys() & {17, 18, 19, 560, 561, 562}:
            self._read_clock(index, block[index][-8:])

    def _read_clock(self, index: int, digits: str) -> None:
        if not (digits.isascii() and digits.isdigit()):
            return
        first, second, third, fourth = (int(digits[at : at + 2]) for at in (0, 2, 4, 6))
        parts = {
            17: {2: first, 1: second, 0: int(digits[4:])},
            18: {0: full_year(first), 5: second},
            19: {1: first, 2: second, 3: third, 4: fourth},
            560: {3: second, 4: third, 5: fourth},
            561: {1: second, 2: third},
            562: {0: int(digits)},
        }[index]
        for place, value in parts.items():
            self.clock[place] = value
        if self.clock[0]:
            self.time = moment(*self.clock)
        else:  # ISO 8601 has a form for a day in an unknown year
            dated = moment(2000, *self.clock[1:])
            self.time = dated and f"-{dated[4:]}"

    def _code_block(self, line: int, block: Block) -> str:
        code = text_of(block[41])
        if _LEVEL_LINE.fullmatch(code):
            self.book.level_lines.append([])
            return "level line"
        if code.upper() in self.station_codes and 42 in block:
            if 43 in block:
                self.instrument_height = self.measures.typed_height(block[43])
            elif not self._has_just_begun(text_of(block[42])):
                self.instrument_height = 0.0
            if code == "2" and 44 in block:
                self._typed_target_height(block[44])
            self._begin(line, text_of(block[42]))
            return "station"
        if code == "3" and "2" in self.station_codes and 42 in block:
            self._typed_target_height(block[42])
            return "target height"
        self.code = " ".join(filter(None, (code_of(block.get(at)) for at in range(41, 50))))
        return "code"

    def _typed_target_height(self, word: str) -> None:
        if re.fullmatch(r"[\d.]+", word[7:]):
            self.target_height = self.measures.typed_height(word)

    def _begin(self, line: int, station: str) -> int:
        self.station_words = ()
        return self.book.begin_setup(Setup(station, line, instrument=self.instrument))

    def _has_just_begun(self, station: str) -> bool:
        """Several blocks may describe one setup, and only one of them holds its height."""
        setups, sights = self.book.setups, self.book.sights
        used = sights and sights[-1].setup == len(setups) - 1
        return bool(setups) and not used and setups[-1].station == station

    def _station(self, line: int, block: Block, station: str) -> str:
        east, north, height = (self.measures.length(block.get(at)) for at in (84, 85, 86))
        words = tuple(block.get(at, "")[6:] for at in (84, 85, 86))
        again = self._has_just_begun(station)
        self.instrument_height = self.measures.length(block.get(88), self.instrument_height * again)
        if again and words == self.station_words:
            return "station"  # stored twice
        mode = block.get(84, "......")[4]
        setup = self._begin(line, station)
        self.station_words = words
        self.recorded.stations[setup] = (east, north, height)
        if mode == "4":
            turn = self.measures.angle(block.get(25))
            self.recorded.resections[setup] = (len(self.book.sights), turn, self.instrument_height)
        self.book.add_position(Position(station, line, east, north, height))
        return "station"

    def _follow_station(self, line: int, block: Block) -> None:
        """Some recording masks repeat the station in every measurement."""
        setups = self.book.setups
        station = text_of(block.get(16))
        words = tuple(block.get(at, "")[6:] for at in (84, 85, 86))
        moved = 84 in block and words != self.station_words
        if moved or (station and (not setups or station != setups[-1].station)):
            if not station and setups and self._has_just_begun(setups[-1].station):
                station = setups[-1].station
            self._station(line, block, station)
            self.recorded.resections.pop(len(setups) - 1, None)
        elif not setups:
            self._begin(line, "")

    def _sight(self, line: int, block: Block) -> str:
        self._follow_station(line, block)
        length = self.measures.length
        self.instrument_height = length(block.get(88), self.instrument_height)
        slope, horizontal = length(block.get(31)), length(block.get(32))
        zenith = self._zenith(block, slope, horizontal)
        complete = slope > 0 and not math.isnan(zenith)
        target = text_of(block.get(11))
        code = code_of(block.get(71)) or self.code
        position = Position(target, line, *(length(block.get(at)) for at in (81, 82, 83)))  # type: ignore[arg-type]
        self.book.add_sight(
            Sight(
                len(self.book.setups) - 1,
                target,
                line,
                direction=self.measures.angle(block.get(21)),
                zenith=zenith,
                slope=slope if complete or not horizontal > 0 else NAN,
                horizontal=NAN if complete else horizontal,
                rise=length(block.get(33)) if math.isnan(zenith) else NAN,
                instrument_height=self.instrument_height,
                target_height=self.target_height,
                constant_included=self.corrections[0],
                ppm_included=self.corrections[1],
                code=code,
                time=self.time,
            )
        )
        self.recorded.targets.append(position[2:5])
        self.code = ""
        return "sight"

    def _zenith(self, block: Block, slope: float, horizontal: float) -> float:
        """Word 22 may count from the horizon; a horizontal distance beside it gives that away."""
        angle = self.measures.angle(block.get(22))
        as_zenith = abs(abs(slope * math.sin(angle)) - horizontal)
        as_elevation = abs(abs(slope * math.cos(angle)) - horizontal)
        if horizontal > 0 and as_elevation < 0.002 * slope and as_zenith > 0.02 * slope + 0.01:
            self.book.note("Vertical angles count from the horizon; they were turned into zeniths.")
            return (math.pi / 2 - angle) % math.tau
        return angle

    def _staff_reading(self, line: int, block: Block) -> str:
        index = min(block.keys() & STAFF_WORDS.keys())
        role, second = STAFF_WORDS[index]
        reading, point = self.measures.length(block[index]), text_of(block.get(11))
        if math.isnan(reading) or not point:
            raise DamagedRecordError("it has no point or no staff reading")
        distance = abs(self.measures.length(block.get(32))) or NAN
        if not self.book.level_lines:
            self.book.level_lines.append([])
        code, self.code = code_of(block.get(71)) or self.code, ""
        self.book.level_lines[-1].append(
            StaffReading(point, line, role, second, reading, distance, code, self.time)
        )
        return f"{role} reading"

    def _coordinates(self, line: int, block: Block) -> str:
        east, north, height = (self.measures.length(block.get(at)) for at in (81, 82, 83))
        point, code = text_of(block[11]), code_of(block.get(71))
        if self.book.level_lines and 81 not in block:
            met = point in self.levelled
            self.levelled.add(point)
            typed = block.get(83, "......")[4] in "15" and height != 0
            # A line opens with a typed height, or with one carried over from an earlier line.
            if self.book.level_lines[-1] or (met and not typed):
                return "computed height"
        self.book.add_position(Position(point, line, east, north, height, 81 in block, code))
        return "coordinates"
