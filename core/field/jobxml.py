"""Trimble JobXML. Values are in metres and degrees, whatever units the job displayed.

Circle readings are raw. Each refers by id to its station, backsight and target records, and the
station to its instrument and atmosphere; an edit can make that a reference to a later record.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ..errors import InputError
from ..formats.xml_input import check_nesting, parse, safe_parser
from ..network.units import DEGREE
from .book import NAN, DamagedRecordError, FieldBook, Position, Setup, Sight
from .settings import Precision
from .values import number, scale_factor

Record = dict[str, str]  # the text of each element, under its path within the record

REFERENCED = {
    "StationRecord",
    "BackBearingRecord",
    "TargetRecord",
    "InstrumentRecord",
    "AtmosphereRecord",
}
# Records that hold measurements, which Trigpoint does not read. Any other describes the job.
UNREAD = {"LevelRecord", "LevelObservationRecord", "ScanRecord", "PointCloudRecord"}
MEASURED_DIRECTLY = {
    "",
    "DirectReading",
    "AverageMeasurements",
    "AngleOnly",
    "HorizontalAngleOnly",
    "AngleOffset",
    "HorizontalAngleOffset",
    "VerticalAngleOffset",
}
_KEPT = ("Circle/", "Grid/", "ComputedGrid/", "Projection/")


def is_jobxml(lines: Sequence[str]) -> bool:
    return any("<JOBFile" in line for line in lines)


def read_jobxml(name: str, blocks: Iterable[bytes]) -> FieldBook:
    book = FieldBook(name, "Trimble JobXML", units={"metres": None, "degrees": None})
    collector = _Collector(book)
    parse(collector.parser, blocks, name)
    reader = _Reader(book, collector)
    reader.read(collector.points)
    # Control from a linked file may have its coordinates only among the reduced points.
    placed = {position.point for position in book.positions}
    recorded = {record.get("Name") for _, record in collector.points}
    reader.read(
        (line, record)
        for line, record in collector.reduced
        if record.get("Name") not in placed
        and (record.get("Name") not in recorded or _is_keyed(record))
    )
    return book


def _is_keyed(record: Record) -> bool:
    classification = record.get("Classification")
    typed = "KeyedIn" in (record.get("SurveyMethod"), record.get("Method"))
    return classification == "Control" or (typed and classification != "Averaged")


class _Collector:
    """Flattens each record of the field book, and each reduced point, as it streams by."""

    def __init__(self, book: FieldBook) -> None:
        self.book = book
        self.parser = safe_parser(book.name)
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.referenced: dict[str, tuple[int, Record]] = {}
        self.points: list[tuple[int, Record]] = []
        self.reduced: list[tuple[int, Record]] = []
        self.projection: Record = {}  # the last, which holds for the whole job
        self._path: list[str] = []
        self._text: list[str] = []
        self.parser.CharacterDataHandler = self._text.append
        self._record: Record = {}
        self._line = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._path.append(tag)
        self._text.clear()
        check_nesting(len(self._path), self.book.name)
        if len(self._path) == 1 and tag != "JOBFile":
            raise InputError(f"{self.book.name} is XML, but not JobXML. Choose another file.")
        if len(self._path) == 3:
            self._record, self._line = dict(attributes), self.parser.CurrentLineNumber

    def _end(self, tag: str) -> None:
        path = self._path
        if len(path) == 4:
            self._record[tag] = "".join(self._text).strip()
        elif len(path) == 5 and (key := f"{path[3]}/{tag}").startswith(_KEPT):
            self._record[key] = "".join(self._text).strip()
        elif len(path) == 3 and path[1] == "FieldBook":
            self.book.records[tag] += 1
            if tag in REFERENCED:
                self.referenced[self._record.get("ID", "")] = (self._line, self._record)
            elif tag == "PointRecord":
                self.points.append((self._line, self._record))
            elif tag == "ProjectionRecord":
                self.projection = self._record
            elif tag in UNREAD:
                self.book.not_understood(self._line, f"a {tag}")
        elif len(path) == 3 and path[1] == "Reductions":
            self.reduced.append((self._line, self._record))
        self._text.clear()
        path.pop()


class _Reader:
    def __init__(self, book: FieldBook, collector: _Collector) -> None:
        self.book, self.referenced = book, collector.referenced
        scale_only = collector.projection.get("Projection/Type") == "ScaleOnly"
        self.job_scale = collector.projection.get("Projection/Scale", "") if scale_only else ""
        self.setups: dict[tuple[str, str], int] = {}
        self.azimuths: dict[tuple[str, str], float] = {}

    def read(self, points: Iterable[tuple[int, Record]]) -> None:
        for line, record in points:
            try:
                self._point(line, record)
            except DamagedRecordError as cause:
                self.book.not_understood(line, str(cause), f"point {record.get('Name', '')}")

    def _point(self, line: int, record: Record) -> None:
        book, name = self.book, record.get("Name", "")
        method, classification = record.get("Method", ""), record.get("Classification", "")
        if record.get("Deleted") in ("true", "1") or classification.startswith("Deleted"):
            book.leave_out(line, "deleted in the field", f"point {name}")
        elif "MTA" in record or method == "MeanTurnedAngle":
            book.leave_out(line, "derived from readings that were imported", f"point {name}")
        elif "Circle" in record and method in MEASURED_DIRECTLY:
            self._sight(line, record)
        elif "Grid" in record:
            self._position(line, record, "Grid", _is_keyed(record))
        elif method == "AzimuthOnly":
            azimuth = number(record.get("Azimuth", "")) * DEGREE
            self.azimuths[record.get("SourcePoint", ""), name] = azimuth
        else:
            self._position(line, record, "ComputedGrid", keyed=False)
            reason = f"the method {method or 'none'}; only its computed coordinates were kept"
            book.not_understood(line, reason, f"point {name}")

    def _position(self, line: int, record: Record, element: str, keyed: bool) -> None:
        east, north, height = (
            number(record.get(f"{element}/{axis}", "")) for axis in ("East", "North", "Elevation")
        )
        name, code = record.get("Name", ""), record.get("Code", "")
        self.book.add_position(Position(name, line, east, north, height, keyed, code))

    def _follow(self, record: Record, key: str) -> Record:
        reference = record.get(key, "")
        if reference and reference not in self.referenced:
            raise DamagedRecordError(f"its {key} {reference[:20]!r} is not in the file")
        return self.referenced[reference][1] if reference else {}

    def _setup(self, record: Record, station: Record) -> int:
        key = (record["StationID"], record.get("BackBearingID", ""))
        if key not in self.setups:
            instrument = self._follow(station, "InstrumentID")
            bearing = self._follow(record, "BackBearingID")
            name, backsight = station["StationName"], bearing.get("BackSight", "")
            circle = number(bearing.get("Face1HorizontalCircle", "")) * DEGREE
            setup = Setup(
                name,
                self.referenced[key[0]][0],
                backsight,
                circle,
                orientation=self.azimuths.get((name, backsight), NAN) - circle,
                instrument=f"{instrument.get('Model', '')} {instrument.get('Serial', '')}".strip(),
                precision=_precision(instrument),
            )
            self.setups[key] = self.book.begin_setup(setup)
        return self.setups[key]

    def _sight(self, line: int, record: Record) -> None:
        station, target = self._follow(record, "StationID"), self._follow(record, "TargetID")
        if not station.get("StationName"):
            raise DamagedRecordError("it has no station")
        atmosphere = self._follow(station, "AtmosphereID")
        ppm = number(atmosphere.get("PPM", ""), 0.0)
        applied = atmosphere.get("ApplyPPMToRawDistances") in ("false", "0")
        constant = number(target.get("PrismConstant", ""), 0.0)
        if abs(ppm) > 1000 or abs(constant) > 1:
            raise DamagedRecordError("its prism constant or ppm is not plausible")
        # A scale that a resection estimated is a result, and no correction.
        own_scale = "" if station.get("ScaleType") == "Free" else station.get("ScaleFactor", "")
        zenith = number(record.get("Circle/VerticalCircle", "")) * DEGREE
        face = {"Face1": 1, "Face2": 2}.get(record.get("Circle/Face", ""), 0)
        self.book.add_sight(
            Sight(
                self._setup(record, station),
                record.get("Name", ""),
                line,
                direction=number(record.get("Circle/HorizontalCircle", "")) * DEGREE,
                zenith=zenith,
                slope=number(record.get("Circle/EDMDistance", "")),
                face=face if math.isnan(zenith) else 0,
                instrument_height=number(station.get("TheodoliteHeight", "")),
                target_height=number(target.get("TargetHeight", "")),
                constant=constant,
                ppm=0.0 if applied else ppm,
                ppm_included=ppm if applied else 0.0,
                scale=scale_factor(self.job_scale) * scale_factor(own_scale),
                code=record.get("Code", ""),
                time=record.get("TimeStamp", ""),
            )
        )


def _precision(instrument: Record) -> Precision:
    def stated(key: str, unit: float = 1.0) -> float | None:
        value = number(instrument.get(key, ""))
        return value * unit if value > 0 else None

    return Precision(
        direction=stated("HorizontalAnglePrecision", DEGREE),
        zenith=stated("VerticalAnglePrecision", DEGREE),
        distance=stated("EDMPrecision"),
        distance_ppm=stated("EDMppm"),
        centring=_centring(stated("CenteringError"), stated("BacksightCenteringError")),
    )


def _centring(station: float | None, target: float | None) -> float | None:
    """One figure for both ends that gives the same sum of variances."""
    return math.hypot(station or 0.0, target or 0.0) / math.sqrt(2) or None
