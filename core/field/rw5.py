"""Carlson and TDS RW5: one record a line, of comma-separated fields that begin with two letters."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from .book import NAN, DamagedRecordError, FieldBook, Position, Setup, Sight, UnitsNeededError
from .settings import ImportSettings
from .values import UNIT_NAMES, full_year, metres_per, moment, number, radians, scale_factor

SET_RECORDS = {"BD", "BR", "FD", "FR", "RB", "RF"}
SHOT_RECORDS = {"SS", "TR", "OB", "SK"}
POINT_RECORDS = {"SP": True, "AP": False, "GS": False, "GR": False, "GK": False}  # keyed?
LATER_RECORDS_DEPEND_ON = {"MO", "OC", "LS", "BK"}
LEFT_OUT = {
    **dict.fromkeys(("RD", "MD"), "a repetition whose mean follows as a shot"),
    "OF": "an offset whose result follows as a shot",
    **dict.fromkeys(("CF", "DE", "OE", "SD", "SL", "SR"), "a stake-out figure"),
    **dict.fromkeys(("AT", "FC"), "an attribute"),
}

_KNOWN = re.compile(r"(JB,NM|MO,AD|MO,UN|OC,OP|BK,OP|LS,H[IR]|SP,PN|(SS|TR|BD|FD),OP)")
_RECORD = re.compile(r"([A-Z][A-Z0-9]{1,2}),")
_BEARING = re.compile(r"([NS])\s*([\d.]+)\s*([EW])")
_CONSTANT = re.compile(r"--\s*P\.C\. mm Applied:\s*(-?\d{1,3}(?:\.\d+)?)")

Fields = dict[str, str]


def is_rw5(lines: Sequence[str]) -> bool:
    return any(_KNOWN.match(line.strip().removeprefix("--")) for line in lines)


def read_rw5(name: str, lines: Sequence[str], settings: ImportSettings) -> FieldBook:
    """`lines` ends with an empty line if the file ends with a line end."""
    book = FieldBook(name, "Carlson or TDS RW5")
    reader = _Reader(book, settings, lines)
    latest: dict[str, str] = {}
    for line, raw in enumerate(lines, 1):
        text = raw.strip(" \t\x1a")
        found = _RECORD.match(text)
        if not text:
            continue
        if line == len(lines) and not _is_whole(text, latest.get(text[:2])):
            book.cut_off(line, text)
        elif text.startswith("--"):
            reader.comment(line, text)
        elif not found:
            book.not_understood(line, "it is not an RW5 record", text)
        else:
            book.records[found[1]] += 1
            latest[text[:2]] = text
            try:
                reader.read(line, found[1], text)
            except DamagedRecordError as cause:
                if found[1] in LATER_RECORDS_DEPEND_ON:
                    raise book.refuse(line, cause, text) from None
                book.not_understood(line, str(cause), text)
    reader.finish()
    return book


def _fields(text: str) -> Fields:
    data, _, note = text.partition(",--")
    fields = {"--": note.strip()}
    for field in map(str.strip, data.split(",")[1:]):
        # Northing and easting have one letter, and usually a blank after it.
        width = 1 if field[:1] in ("N", "E") and not field[1:2].isalpha() else 2
        if field and not field[0].isalpha():
            raise DamagedRecordError(f"the field {field[:20]!r} has no name")
        fields[field[:width]] = field[width:].strip()
    return fields


def _is_whole(text: str, previous: str | None) -> bool:
    """For a last line without a line end: is it as complete as the last record of its type?"""
    if "--" in text:
        return True
    if previous is None:
        measured = text[:2] in SET_RECORDS | SHOT_RECORDS
        return bool(re.search(r",[SH]D\d+\.\d{3,}$" if measured else r",.*\d$", text))
    ours, theirs = text.split(","), previous.partition(",--")[0].split(",")
    decimals = [len(fields[-1].partition(".")[2]) for fields in (ours, theirs)]
    return len(ours) >= len(theirs) and decimals[0] >= decimals[1]


class _Reader:
    def __init__(self, book: FieldBook, settings: ImportSettings, lines: Sequence[str]) -> None:
        self.book, self.settings, self.lines = book, settings, lines
        self.angle_unit = self.length_unit = self.instrument = ""
        self.has_mode = any(line.lstrip().startswith("MO,") for line in lines)
        self.south = self.instrument_height = self.target_height = self.constant = 0.0
        self.scale = 1.0
        self.date: tuple[int, ...] = ()
        self.time = ""
        self.setup = self.azimuth_setup = -1
        self.in_sets: set[str] = set()  # targets whose mean may follow as a shot
        self.resection: list[Sight] = []
        self.deleted: dict[str, int] = {}  # the line of each point's last deletion

    def comment(self, line: int, text: str) -> None:
        body = text[2:].strip()
        if body.startswith(("DT", "TM", "JB,")):
            self._clock(body)
        elif body.startswith("Equipment:"):
            self.instrument = body.partition(":")[2].strip()
        elif found := _CONSTANT.match(text):
            self.constant = float(found[1]) / 1000
        elif body.startswith("MO,") and not self.has_mode:
            self._commented_mode(line, body)
        elif _KNOWN.match(body):
            self.book.leave_out(line, "commented out", text)

    def _commented_mode(self, line: int, body: str) -> None:
        try:
            self._mode(line, _fields(body))
        except DamagedRecordError as cause:
            raise self.book.refuse(line, cause, body) from None
        self.book.questions.add("units")
        self.angle_unit = self.settings.angle_unit or self.angle_unit
        self.length_unit = self.settings.length_unit or self.length_unit
        if not (self.settings.angle_unit and self.settings.length_unit):
            self.book.note(f"The units are those of the commented-out MO record on line {line}.")

    def read(self, line: int, kind: str, text: str) -> None:
        if kind == "JB":
            self._clock(text)
        elif kind in LEFT_OUT:
            self.book.leave_out(line, LEFT_OUT[kind], text)
        elif kind == "MO":
            self._mode(line, _fields(text))
        elif kind == "LS":
            fields = _fields(text)
            self.instrument_height = self._height(fields, "HI", self.instrument_height)
            self.target_height = self._height(fields, "HR", self.target_height)
        elif kind == "OC":
            self._occupy(line, _fields(text))
        elif kind == "BK":
            self._backsight(line, _fields(text))
        elif kind in POINT_RECORDS:
            fields = _fields(text)
            self._position(line, fields.get("PN", ""), fields, POINT_RECORDS[kind])
        elif kind in SET_RECORDS or kind in SHOT_RECORDS:
            self._shot(line, kind, _fields(text))
        elif kind == "RS":
            fields = _fields(text)
            self.resection.append(self._sight(line, fields.get("PN", ""), fields))
        elif kind == "DP":
            self.deleted[_fields(text).get("PN", "")] = line
        else:
            self.book.not_understood(line, f"a record of type {kind}", text)

    def _clock(self, text: str) -> None:
        if found := re.search(r"DT(\d\d)-(\d\d)-(\d\d(?:\d\d)?)", text):
            self.date = (full_year(int(found[3])), int(found[1]), int(found[2]))
        if self.date and (found := re.search(r"TM(\d\d):(\d\d):(\d\d)", text)):
            self.time = moment(*self.date, *map(int, found.groups()))

    def _mode(self, line: int, fields: Fields) -> None:
        for key, units, name in (
            ("UN", {"0": "ft", "1": "m", "2": "us-ft"}, "length_unit"),
            ("AU", {"0": "dms", "1": "gon"}, "angle_unit"),
        ):
            if fields.get(key):
                if fields[key] not in units:
                    raise DamagedRecordError(f"the unit {key}{fields[key]} is unknown")
                setattr(self, name, units[fields[key]])
        self.south = math.pi if fields.get("AD") == "1" else 0.0
        self.scale = scale_factor(fields.get("SF", ""))
        if number(fields.get("EO", ""), 0.0):
            self.book.warn(
                "edm_offset",
                f"{self.book.place(line)}: the distance meter is mounted off the line of sight. "
                "Distances are not corrected for that; check steep sights.",
            )

    def _unit(self, name: str) -> str:
        if not getattr(self, name):
            self.book.questions.add("units")
            if not getattr(self.settings, name):
                raise UnitsNeededError(
                    f"{self.book.name} does not state its units in an MO record. "
                    "Give the angle unit and the length unit."
                )
        return getattr(self, name) or getattr(self.settings, name)

    def _length(self, fields: Fields, key: str) -> float:
        value = number(fields.get(key, ""))
        if math.isnan(value):
            return value
        return value * metres_per(self._unit("length_unit"), self.book)

    def _height(self, fields: Fields, key: str, otherwise: float) -> float:
        return self._length(fields, key) if fields.get(key) else otherwise

    def _angle(self, text: str | None) -> float:
        if not text:
            return NAN
        unit = self._unit("angle_unit")
        self.book.units[UNIT_NAMES[unit]] = None
        return radians(number(text), unit)

    def _position(self, line: int, point: str, fields: Fields, keyed: bool) -> None:
        east, north, height = (self._length(fields, key) for key in ("E", "N", "EL"))
        self.book.add_position(Position(point, line, east, north, height, keyed, fields["--"]))

    def _begin(self, line: int, station: str) -> None:
        if not station:
            raise DamagedRecordError("it names no station")
        self.setup = self.book.begin_setup(Setup(station, line, instrument=self.instrument))
        self.azimuth_setup = -1
        self.in_sets = set()

    def _occupy(self, line: int, fields: Fields) -> None:
        station = fields.get("OP") or fields.get("PN", "")
        if self.resection:  # its readings stand before the station that they found
            self._begin(self.resection[0].line, station)
            for sight in self.resection:
                try:
                    self.book.add_sight(sight._replace(setup=self.setup))
                except DamagedRecordError as cause:
                    self.book.not_understood(sight.line, str(cause), self.lines[sight.line - 1])
            self.resection = []
        self._begin(line, station)
        self._position(line, station, fields, keyed=False)

    def _setup_at(self, line: int, fields: Fields) -> Setup:
        station = fields.get("OP", "")
        if self.setup < 0 or (station and station != self.book.setups[self.setup].station):
            self._begin(line, station)
        return self.book.setups[self.setup]

    def _backsight(self, line: int, fields: Fields) -> None:
        setup = self._setup_at(line, fields)
        if setup.backsight or (self.book.sights and self.book.sights[-1].setup >= self.setup):
            self._begin(line, setup.station)
            setup = self.book.setups[self.setup]
        # Without a back circle, angles count from the backsight.
        setup.backsight = fields.get("BP", "")
        setup.back_circle = self._angle(fields.get("BC", "0"))
        setup.orientation = self._angle(fields.get("BS")) + self.south - setup.back_circle

    def _shot(self, line: int, kind: str, fields: Fields) -> None:
        setup = self._setup_at(line, fields)
        target = fields.get("FP") or fields.get("BP", "")
        if kind in SET_RECORDS and kind != "BD":
            self.in_sets.add(target)
        elif kind in SHOT_RECORDS and target in self.in_sets:
            self.in_sets.remove(target)
            reason = "derived from readings that were imported"
            self.book.leave_out(line, reason, self.lines[line - 1])
            return
        sight = self._sight(line, target, fields)
        if kind in ("BR", "FR") and math.isnan(sight.zenith):
            sight = sight._replace(face=2)
        if math.isnan(sight.direction) and not math.isnan(azimuth := self._azimuth(fields)):
            if not math.isnan(setup.orientation):
                sight = sight._replace(direction=azimuth - setup.orientation)
            else:
                if self.azimuth_setup < 0:
                    self.azimuth_setup = self.book.begin_setup(Setup(setup.station, line))
                sight = sight._replace(direction=azimuth, setup=self.azimuth_setup)
        self.book.add_sight(sight)

    def _sight(self, line: int, target: str, fields: Fields) -> Sight:
        zenith = self._angle(fields.get("ZE"))
        if fields.get("VA"):
            zenith = (math.pi / 2 - self._angle(fields["VA"])) % math.tau
        slope, rise = self._length(fields, "SD"), self._length(fields, "CE")
        horizontal = NAN if slope > 0 else self._length(fields, "HD")
        if slope == 0 and abs(abs(zenith - math.pi) - math.pi / 2) < 1e-12:
            zenith = NAN  # a level sight of no length is a placeholder
        target_height = self._height(fields, "HR", self.target_height)
        if math.isnan(zenith) and slope > abs(rise):
            zenith, rise = math.acos(rise / slope), NAN
        return Sight(
            self.setup,
            target,
            line,
            direction=self._circle(fields),
            zenith=zenith,
            slope=slope,
            horizontal=horizontal,
            # CE runs from the telescope to the prism.
            rise=rise + self.instrument_height - target_height if math.isnan(zenith) else NAN,
            instrument_height=self.instrument_height,
            target_height=target_height,
            constant_included=self.constant,
            scale=self.scale,
            code=fields["--"],
            time=self.time,
        )

    def _circle(self, fields: Fields) -> float:
        for key, start, sign in (
            ("AR", 0.0, 1),
            ("CR", 0.0, 1),
            ("AL", 0.0, -1),
            ("DR", math.pi, 1),
            ("DL", math.pi, -1),
        ):
            if fields.get(key):
                return start + sign * self._angle(fields[key])
        return NAN

    def _azimuth(self, fields: Fields) -> float:
        if not fields.get("BR"):
            return self._angle(fields.get("AZ")) + self.south
        found = _BEARING.fullmatch(fields["BR"])
        if not found:
            raise DamagedRecordError(f"{fields['BR'][:20]!r} is not a bearing")
        angle = self._angle(found[2]) * (1 if found[3] == "E" else -1)
        return angle if found[1] == "N" else math.pi - angle

    def finish(self) -> None:
        book = self.book
        for sight in self.resection:
            book.not_understood(sight.line, "no station follows it", self.lines[sight.line - 1])
        for sight in book.sights:
            if sight.line < self.deleted.get(sight.target, 0):
                book.leave_out(sight.line, "deleted in the field", self.lines[sight.line - 1])
        book.sights = [each for each in book.sights if each.line > self.deleted.get(each.target, 0)]
        book.positions = [
            each for each in book.positions if each.line > self.deleted.get(each.point, 0)
        ]
