"""Sokkia SDR33 and SDR2x.

A record is a type of two digits, a derivation code of two letters, and fields of fixed width:
16 characters in SDR33; in SDR2x, 4 for a point and 10 for a number.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from .book import NAN, DamagedRecordError, FieldBook, Position, Setup, Sight, UnitsNeededError
from .settings import ImportSettings
from .values import (
    UNIT_NAMES,
    full_year,
    metres_per,
    moment,
    number,
    radians,
    scale_factor,
    which_foot,
)

# The fields of each record: p is a point and n a number. A description follows them.
LAYOUTS = {"02": "pnnnn", "03": "n", "04": "nn", "05": "nn", "06": "n"}
LAYOUTS |= {"07": "ppnn", "08": "pnnn", "09": "ppnnn", "11": "ppnnn"}
LATER_RECORDS_DEPEND_ON = {"00", "01", "02", "03", "04", "06", "07"}
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]

_RECORD = re.compile(r"\d\d[A-Z0-9 ]{2}")
_DATA_RECORD = re.compile(r"0[2789](F1|F2|MC|MD|TP|KI|CO|SC)[ \w]")
_OPTIONS = re.compile(r"(\d{6})\s*$")
# Nikon and Spectra let a long model name push the later fields along.
_NIKON_INSTRUMENT = re.compile(r"[123]([12])" + r" +(-?\d+\.\d*)" * 3 + r" *$")
_DAY_FIRST = re.compile(r"(\d\d)-([A-Za-z]{3})-(\d\d(?:\d\d)?) +(\d\d):(\d\d)")
_MONTH_FIRST = re.compile(r"Date (\d\d)/(\d\d)/(\d{4}) Time (\d\d):(\d\d):(\d\d)")


def is_sdr(lines: Sequence[str]) -> bool:
    starts = [line.lstrip("\x02") for line in lines]
    headed = any(re.match(r"00[A-Z]{2}SDR ?[23]", line) for line in starts)
    return headed or sum(bool(_DATA_RECORD.match(line)) for line in starts) > 1


def read_sdr(name: str, lines: Sequence[str], settings: ImportSettings) -> FieldBook:
    """`lines` ends with an empty line if the file ends with a line end."""
    book = FieldBook(name, "Sokkia SDR33")
    reader = _Reader(book, settings, lines)
    for line, raw in enumerate(lines, 1):
        text = raw.rstrip("\x1a")
        if not text.strip():
            continue
        if text.startswith("DD") and _RECORD.match(text.lstrip("D")):
            book.records["deleted"] += 1
            book.leave_out(line, "deleted in the field", text)
        elif line == len(lines) and not reader.is_whole(text):
            book.cut_off(line, text)
        elif not _RECORD.match(text):
            book.not_understood(line, "it is not an SDR record", text)
        else:
            book.records[text[:4]] += 1
            try:
                reader.read(line, text)
            except DamagedRecordError as cause:
                if text[:2] in LATER_RECORDS_DEPEND_ON:
                    raise book.refuse(line, cause, text) from None
                book.not_understood(line, str(cause), text)
    reader.finish()
    return book


class _Reader:
    def __init__(self, book: FieldBook, settings: ImportSettings, lines: Sequence[str]) -> None:
        self.book, self.settings, self.lines = book, settings, lines
        self.widths = {"p": 16, "n": 16}
        self.angle_unit = self.length_unit = ""
        self.east_first = self.anticlockwise = self.from_horizon = self.nikon = False
        self.by_trimble = self.has_weather = False
        self.instrument = self.time = self.last_target = ""
        self.instrument_height = self.target_height = self.constant = 0.0
        self.heights: dict[str, float] = {}  # the latest instrument height at each station
        self.collimation = (0.0, 0.0)
        self.scale = 1.0
        self.occupation = 0
        self.raw: set[tuple[int, str]] = set()  # by occupation and target
        self.reduced: list[tuple[int, str, Sight, bool]] = []
        self.bad_readings = 0

    def is_whole(self, text: str) -> bool:
        """For a last line without a line end: does it reach the end of its last number?"""
        layout = LAYOUTS.get(text[:2], "")
        return len(text) >= 4 + sum(self.widths[kind] for kind in layout)

    def read(self, line: int, text: str) -> None:
        kind, derivation = text[:2], text[2:4]
        if kind in LAYOUTS:
            if not self.angle_unit:
                self._take_units_from_user()
            self._data(line, kind, derivation, self._fields(text))
        elif kind == "00":
            self._header(text)
        elif kind == "01":
            self._instrument(line, text)
        elif kind == "12":
            self._set(text)
        elif kind == "13":
            self._note(derivation, text[4:])
        elif kind != "10":
            self.book.not_understood(line, f"a record of type {kind}", text)

    def _data(self, line: int, kind: str, derivation: str, fields: list[str]) -> None:
        if kind == "02":
            self.instrument_height = self.heights[fields[0]] = self._length(fields[4], 0.0)
            self._occupy(line, fields[0])
            self._position(line, [*fields[:4], fields[5]], keyed=False)
        elif kind == "03":
            self.target_height = self._length(fields[0], 0.0)
        elif kind == "04":
            vertical, horizontal = (self._angle(each.strip() or "0") for each in fields[:2])
            self.collimation = (vertical, horizontal)
            self.book.note("The collimation corrections of the 04 records were applied.")
        elif kind == "05":
            self.has_weather = True
        elif kind == "06":
            self.scale = scale_factor(fields[0])
        elif kind == "07":
            self._backsight(line, derivation, fields)
        elif kind == "08":
            stored = derivation in ("CO", "XD", "NM") and fields[0] != self.last_target
            self._position(line, fields, keyed=derivation == "KI" or stored)
        else:
            self._observation(line, derivation if kind == "09" else "RED", fields)
        self.last_target = fields[1] if kind in ("09", "11") else ""

    def _fields(self, text: str) -> list[str]:
        # An instrument that writes UTF-8 counts the widths in bytes, and an editor in letters.
        in_bytes = len(text.encode()) % 16 == 4 != len(text) % 16 and self.widths["p"] == 16

        def cut(start: int, width: int) -> str:
            if in_bytes:
                return text.encode()[start : start + width].decode(errors="ignore").strip()
            return text[start : start + width].strip()

        fields, start = [], 4
        for kind in LAYOUTS[text[:2]]:
            field = cut(start, self.widths[kind])
            if kind == "p" and self.widths["p"] == 4 and field.isdigit():
                field = field.lstrip("0") or "0"
            fields.append(field)
            start += self.widths[kind]
        return [*fields, cut(start, 16)]

    def _length(self, text: str, blank: float = NAN) -> float:
        unit = self.length_unit
        if unit == "feet":
            unit = which_foot(self.book, self.settings)
        return number(text, blank) * metres_per(unit, self.book)

    def _angle(self, text: str) -> float:
        self.book.units[UNIT_NAMES[self.angle_unit]] = None
        return radians(number(text), self.angle_unit)

    def _circle(self, text: str) -> float:
        return -self._angle(text) if self.anticlockwise else self._angle(text)

    def _header(self, text: str) -> None:
        if re.match(r"SDR ?2", text[4:]):
            self.widths, self.book.format = {"p": 4, "n": 10}, "Sokkia SDR2x"
        else:
            self.widths = {"p": 16, "n": 16}
        self.nikon = bool(re.match(r"SDR\d\dV", text[4:]))
        self.collimation = (0.0, 0.0)
        options = _OPTIONS.search(text[20:])
        if options is None:
            return
        angle, length, _, _, order, sense = list(options[1])
        # Angle option 4 is mils to Nikon, and quadrant bearings (kept in degrees) to others.
        angles = {"1": "deg", "2": "gon", "3": "mil", "4": "mil" if self.nikon else "deg"}
        lengths = {"1": "m", "2": "feet", "3": "us-ft"}
        if angle not in angles or length not in lengths:
            raise DamagedRecordError("the header's units are unknown")
        self.angle_unit, self.length_unit = angles[angle], lengths[length]
        self.east_first, self.anticlockwise = order in "23", sense == "2"

    def _take_units_from_user(self) -> None:
        if not (self.settings.angle_unit and self.settings.length_unit):
            raise UnitsNeededError(
                f"{self.book.name} has no header that states its units. "
                "Give the angle unit and the length unit."
            )
        self.book.questions.add("units")
        self.angle_unit, self.length_unit = self.settings.angle_unit, self.settings.length_unit
        headed = any(line.startswith("00") for line in self.lines[:20])
        data = [len(line.rstrip()) for line in self.lines if line[:2] in ("08", "09")]
        if not headed and data and max(data) <= 58 and min(data) <= 42:
            self.widths, self.book.format = {"p": 4, "n": 10}, "Sokkia SDR2x"

    def _instrument(self, line: int, text: str) -> None:
        self.instrument = " ".join(f"{text[5:21]} {text[21:27]}".split())
        if found := _NIKON_INSTRUMENT.search(text[:120]) if self.nikon else None:
            vertical, *numbers = found.groups()
        else:
            width = self.widths["n"]
            vertical = text[50:51]
            numbers = [text[51 + at * width : 51 + (at + 1) * width] for at in range(3)]
        self.from_horizon = vertical == "2"
        edm, reflector, constant = (number(each, 0.0) for each in numbers)
        self.constant = constant / 1000
        if edm or reflector:
            self.book.warn(
                "edm_offset",
                f"{self.book.place(line)}: the distance meter or the reflector is mounted off the "
                "line of sight. Distances are not corrected for that; check steep sights.",
            )

    def _set(self, text: str) -> None:
        """An SDR33 set that the crew marked as bad takes its readings with it."""
        count, bad = text[20:23].strip(), text[26:27] == "2"
        if self.widths["p"] == 16:
            self.bad_readings = int(count) if bad and count.isascii() and count.isdigit() else 0

    def _note(self, derivation: str, text: str) -> None:
        if derivation == "DU" and text[:1] in ("1", "2", "3"):
            self.length_unit = {"1": "m", "2": "ft", "3": "us-ft"}[text[0]]
        elif derivation == "TS":
            self.time = ""
            if (found := _DAY_FIRST.search(text)) and found[2].upper() in MONTHS:
                day, year, hour, minute = (int(found[at]) for at in (1, 3, 4, 5))
                month = MONTHS.index(found[2].upper()) + 1
                self.time = moment(full_year(year), month, day, hour, minute)
            elif found := _MONTH_FIRST.search(text):
                self.time = moment(*(int(found[at]) for at in (3, 1, 2, 4, 5, 6)))
                self.by_trimble = True

    def _occupy(self, line: int, station: str) -> None:
        if not station:
            raise DamagedRecordError("it names no station")
        self.occupation += 1
        self.book.begin_setup(Setup(station, line, instrument=self.instrument))

    def _setup_at(self, line: int, station: str) -> int:
        if not self.book.setups or self.book.setups[-1].station != station:
            self._occupy(line, station)
            self.instrument_height = self.heights.get(station, 0.0)
        return len(self.book.setups) - 1

    def _position(self, line: int, fields: list[str], keyed: bool) -> None:
        first, second, height = map(self._length, fields[1:4])
        east, north = (first, second) if self.east_first else (second, first)
        self.book.add_position(Position(fields[0], line, east, north, height, keyed, fields[4]))

    def _backsight(self, line: int, derivation: str, fields: list[str]) -> None:
        at = self._setup_at(line, fields[0])
        azimuth, circle = self._angle(fields[2]), self._circle(fields[3])
        setup, sights = self.book.setups[at], self.book.sights
        # A set's backsight record follows its readings; any other opens a new orientation.
        same = setup.backsight == fields[1] and abs(setup.back_circle - circle) < 3e-4
        if sights and sights[-1].setup == at and derivation != "SC" and not same:
            setup = Setup(setup.station, line, instrument=self.instrument)
            self.book.begin_setup(setup)
        setup.backsight, setup.back_circle, setup.orientation = fields[1], circle, azimuth - circle

    def _observation(self, line: int, derivation: str, fields: list[str]) -> None:
        station, target, first, second, third, code = fields
        if self.bad_readings and derivation in ("F1", "F2", "MD"):
            self.bad_readings -= 1
            self.book.leave_out(line, "in a set marked as bad", self.lines[line - 1])
            return
        sight = Sight(
            self._setup_at(line, station),
            target,
            line,
            constant_included=self.constant,
            scale=self.scale,
            code=code,
            time=self.time,
        )
        if derivation == "RED":
            horizontal, rise = self._length(second), self._length(third)
            if math.isnan(horizontal):
                self.book.leave_out(line, "a keyed azimuth", self.lines[line - 1])
                return
            sight = sight._replace(
                direction=self._angle(first), horizontal=horizontal, rise=rise, scale=1.0
            )
        elif derivation == "MC" and not self.nikon:  # oriented, and from mark to mark
            sight = sight._replace(
                slope=self._length(first), zenith=self._angle(second), direction=self._angle(third)
            )
        else:
            sight = self._raw(sight, derivation, first, second, third)
        if derivation in ("RED", "MC"):
            oriented = derivation == "RED" or not self.nikon
            self.reduced.append((self.occupation, station, sight, oriented))
        else:
            self.book.add_sight(sight)
            self.raw.add((self.occupation, target))

    def _raw(self, sight: Sight, derivation: str, slope: str, vertical: str, circle: str) -> Sight:
        zenith = self._angle(vertical)
        if self.from_horizon:
            zenith = (math.pi / 2 - zenith) % math.tau
        face = 2 if zenith > math.pi or (math.isnan(zenith) and derivation == "F2") else 1
        sign = 1 if face == 1 else -1
        return sight._replace(
            slope=self._length(slope),
            zenith=zenith + sign * self.collimation[0],
            direction=self._circle(circle) + sign * self.collimation[1],
            face=0 if face == 1 and derivation == "F2" else face,
            instrument_height=self.instrument_height,
            target_height=self.target_height,
        )

    def _report_weather(self) -> None:
        supplied = self.settings.ppm is not None or self.settings.temperature is not None
        if self.by_trimble and not supplied:
            self.book.warn(
                "weather_not_applied",
                f"{self.book.name} records the weather, and has the time stamps of a Trimble "
                "export, whose distances lack the atmospheric correction. Give that correction, "
                "or import the job as JobXML.",
            )
        elif not supplied:
            self.book.note(
                "The file records the weather. An SDR field book applies it as it measures, so it "
                "was not applied again; supply it if another program wrote this file."
            )

    def finish(self) -> None:
        """Reduced records count only where the readings behind them are not in the file."""
        book = self.book
        if self.has_weather:
            self._report_weather()
        setups: dict[int, int] = {}
        for occupation, station, sight, oriented in self.reduced:
            text = self.lines[sight.line - 1]
            if (occupation, sight.target) in self.raw:
                book.leave_out(sight.line, "derived from readings that were imported", text)
                continue
            if oriented:
                self.raw.add((occupation, sight.target))
                if occupation not in setups:
                    setups[occupation] = book.begin_setup(Setup(station, sight.line))
                sight = sight._replace(setup=setups[occupation])
                book.note("Reduced records (MC, RED) stand in for readings that the file lacks.")
            try:
                book.add_sight(sight)
            except DamagedRecordError as cause:
                book.not_understood(sight.line, str(cause), text)
