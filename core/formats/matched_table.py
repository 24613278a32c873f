"""A user's table read by our column names, in metres and radians."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

import numpy as np

from ..errors import Faults, InputError, Problem, listing
from ..network.units import ARCSECOND, CC, DEGREE, GON, MILLIMETRE, Units
from . import cells
from .column_matching import ColumnMapping, candidates, heading_key, heading_unit, spelled_as
from .table import Table
from .table_columns import COLUMNS

MAP_IT = "choose the field in QGIS, or give --column {table}.{name}=HEADING"

_METRIC = {"mm": 0.001, "cm": 0.01, "km": 1000.0}
_METRIC.update(dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0))
_FEET = frozenset(["ft", "feet", "foot", "us-ft", "usft", "ftus"])
_SMALL_ANGLES = {"cc": CC, "mgon": GON / 1000, "gon": GON, "deg": DEGREE, "°": DEGREE}
_SMALL_ANGLES.update(dict.fromkeys(['"', "″", "''", "sec", "arcsec", "seconds"], ARCSECOND))
_ANGLES = {"gon": "gon", "grad": "gon", "g": "gon", "dms": "dms", "ddd.mmss": "dms", "rad": ""}
_ANGLES.update(dict.fromkeys(["deg", "°", "degrees"], "deg dms"))
_SQUARES = {"m2": 1.0, "m²": 1.0, "m^2": 1.0, "mm2": 1e-6, "mm²": 1e-6, "mm^2": 1e-6}
_OTHER_UNITS = frozenset(["or", "ppm", "-", "√km", "map", "units"])
_REMARKS = re.compile(r"(ogc)?fid|gid|objectid|no|nr|(note|comment|remark)s?|code|description|date")


@dataclass
class Reading:
    """What is shared while the tables of one network are read."""

    units: Units
    angle_unit_known: bool = True
    ground: bool = False  # the adjustment will reduce the observations to a grid
    faults: Faults = field(default_factory=Faults)
    problems: list[Problem] = field(default_factory=list)
    angle_forms: set[float] = field(default_factory=set)  # see `cells.angles_and_forms`

    def warn(self, code: str, message: str, points: tuple[str, ...] = ()) -> None:
        self.problems.append(Problem(code, message, points))


class MatchedTable:
    """An absent column reads as empty cells."""

    def __init__(
        self, kind: str, table: Table, mapping: ColumnMapping | None, reading: Reading
    ) -> None:
        self.kind, self.table, self.reading = kind, table, reading
        self.faults, self.units = reading.faults, reading.units
        self.mapping = dict(mapping or {})
        self._check_mapping()
        self.headings = self._matched()
        for note in table.notes:
            reading.warn("table", note)

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        return name in self.headings

    def _check_mapping(self) -> None:
        ours = [column.name for column in COLUMNS[self.kind]]
        for name, heading in self.mapping.items():
            if name not in ours:
                raise InputError(
                    f"The {self.kind} table has no column called {name!r} to map a heading to. "
                    f"Use one of {', '.join(ours)}."
                )
            if heading and not spelled_as(heading, list(self.table.columns)):
                raise InputError(
                    f"{self.table.name} has no column {heading!r} to serve as {name}. "
                    f"Choose one of {self.heading_list()}."
                )

    def _matched(self) -> dict[str, str]:
        found = candidates(self.kind, self.table.columns, self.mapping)
        for name, rivals in found.items():
            if len(rivals) > 1 and name not in ("code", "time"):
                raise InputError(
                    f"{self.table.name}: it is ambiguous which of the columns "
                    f"{listing(map(repr, rivals))} is {name}. Rename one, {self.map_it(name)}."
                )
        return {name: rivals[0] for name, rivals in found.items()}

    def heading_list(self) -> str:
        return listing(map(cells.quoted, self.table.columns), 20) or "none"

    def map_it(self, name: str) -> str:
        return MAP_IT.format(table=self.kind, name=name)

    def word(self, name: str) -> str:
        """What the user called a column, spelled as by `key`."""
        return heading_key(self.kind, self.headings[name])

    def unmatched(self) -> list[str]:
        used = set(self.headings.values())
        return [heading for heading in self.table.columns if heading not in used]

    def require(self, *names: str) -> None:
        missing = [name for name in names if name not in self]
        if missing:
            raise InputError(
                f"{self.table.name} has no column {' and no column '.join(missing)}. Its columns "
                f"are {self.heading_list()}. Add or rename the column, {self.map_it(missing[0])}."
            )

    def warn_of_unmatched(self, harmless: str = "", text: bool = True) -> None:
        """A column that we do not know may hold what the user meant us to use."""
        ignored = []
        for heading in self.unmatched():
            word = heading_key(self.kind, heading)
            if word in harmless.split() or _REMARKS.fullmatch(word):
                continue
            first = next((c for c in self.table.columns[heading] if not cells.is_empty(c)), None)
            if first is not None and (text or cells.is_number(first)):
                ignored.append(cells.quoted(heading))
        if ignored:
            self.reading.warn(
                "ignored_columns",
                f"These columns of {self.table.name} were not used: {listing(ignored)}. "
                "If one matters, rename it or map it to a column that is known.",
            )

    def fault(self, bad: np.ndarray, message: str) -> None:
        for row in np.flatnonzero(bad).tolist():
            self.faults.add(self.table.place(row), message)

    def complain(self, name: str, bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            cells.complain(self.table, self.headings[name], bad, self.faults, complaint)

    def filled(self, name: str) -> np.ndarray:
        if name not in self:
            return np.zeros(len(self), dtype=bool)
        return cells.filled(self.table, self.headings[name])

    def texts(self, name: str) -> np.ndarray:
        if name not in self:
            return np.broadcast_to(np.array("", dtype=object), len(self))
        return cells.texts(self.table, self.headings[name])

    def flags(self, name: str, default: bool) -> np.ndarray:
        if name not in self:
            return np.broadcast_to(default, len(self))
        return cells.flags(self.table, self.headings[name], self.faults, default)

    def _part(self, name: str, rows: np.ndarray | None) -> tuple[Table, str]:
        heading = self.headings[name]
        return (self.table if rows is None else cells.only(self.table, heading, rows)), heading

    def numbers(
        self, name: str, rows: np.ndarray | None = None, positive: bool = False
    ) -> np.ndarray:
        """The cells as they stand; NaN outside the mask `rows`."""
        if name not in self or (rows is not None and not rows.any()):
            return np.broadcast_to(np.nan, len(self))
        convert = cells.positive_numbers if positive else cells.numbers
        return convert(*self._part(name, rows), self.faults)

    def lengths(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        metres = self._stated(name, _METRIC) or self.units.metres_per_length
        if self.units.length == "m" and _FEET.intersection(self._unit_words(name)):
            self._conflict(name, "lengths are in metres. Set the length unit (--length-unit)")
        return self.numbers(name, rows) * metres

    def coordinates(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        metres = self.units.metres_per_coordinate
        in_feet = math.isclose(metres, 0.3048, rel_tol=1e-3)
        if (self._stated(name, _METRIC) or metres) != metres or (
            _FEET.intersection(self._unit_words(name)) and not in_feet
        ):
            self._conflict(
                name, f"the coordinates' unit is {metres:g} m. Set the right CRS or unit"
            )
        return self.numbers(name, rows) * metres

    def angles(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        if name not in self or (rows is not None and not rows.any()):
            return np.broadcast_to(np.nan, len(self))
        unit, known = self.units.angle, self.reading.angle_unit_known
        table, heading = self._part(name, rows)
        faults = self.faults if known else Faults()
        radians, forms = cells.angles_and_forms(table, heading, unit, faults)
        if not known:
            for row in np.flatnonzero(cells.filled(table, heading) & (forms == 0))[:1]:
                raise InputError(
                    f"{table.place(row)}: the angle {cells.quoted(table.columns[heading][row])} "
                    "shows no unit. Choose the angle unit (--angles gon, deg or dms)."
                )
            faults.raise_if_any()
        elif any(unit not in _ANGLES.get(word, unit).split() for word in self._unit_words(name)):
            self._conflict(name, f"the angle unit is set to {unit}. Make the two agree")
        self.reading.angle_forms.update(np.unique(forms[~np.isnan(radians)]).tolist())
        return radians

    def small_length(self, name: str) -> float:
        """Metres in the unit of a column of sigmas."""
        if _FEET.intersection(self._unit_words(name)):
            self._conflict(name, "sigmas of lengths are in mm. Convert them")
        return self._stated(name, _METRIC) or MILLIMETRE

    def small_angle(self, name: str) -> float:
        return self._stated(name, _SMALL_ANGLES) or self.units.small_angle

    def small_square(self, name: str) -> float:
        return self._stated(name, _SQUARES) or MILLIMETRE**2

    def millimetres(self, name: str) -> np.ndarray:
        """A column of sigmas of lengths, in metres."""
        return self.numbers(name, positive=True) * self.small_length(name)

    def _unit_words(self, name: str) -> list[str]:
        words = re.findall(r"[^\s/,|]+", heading_unit(self.headings.get(name, "")))
        known = (_METRIC, _FEET, _SMALL_ANGLES, _ANGLES, _SQUARES, _OTHER_UNITS)
        if not all(any(word in group for group in known) for word in words):
            self.reading.warn(
                "unknown_unit",
                f"The heading {cells.quoted(self.headings[name])} of {self.table.name} ends in no "
                "unit that is known, so the column was read in its usual unit.",
            )
        return words

    def _stated(self, name: str, sizes: dict[str, float]) -> float | None:
        return next((sizes[word] for word in self._unit_words(name) if word in sizes), None)

    def _conflict(self, name: str, setting: str) -> None:
        raise InputError(
            f"{self.table.name}: the heading {cells.quoted(self.headings[name])} names a unit, "
            f"but {setting}."
        )
