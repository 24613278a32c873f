"""The elements of a gama-local file, gathered into columns. `gama_reader` gives them meaning."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import count, repeat
from typing import Any, Callable

import numpy as np

from ..errors import Faults, InputError
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, IS_LENGTH, Kind
from ..network.model import NO_POINT
from ..network.units import DEGREE, GON
from . import cells, xml_input
from .gama_axes import ELEMENTS
from .table import Table

BATCH = 20_000  # elements that wait as dictionaries before they become columns

_MEASUREMENTS = {element: int(kind) for element, kind in ELEMENTS.items()}
_CHILDREN = {
    "": ("gama-local", "gama-xml"),
    "gama-local": ("network",),
    "gama-xml": ("network",),
    "network": ("description", "parameters", "points-observations"),
    "points-observations": ("point", "obs", "coordinates", "height-differences", "vectors"),
    "obs": (*ELEMENTS, "cov-mat"),
    "height-differences": ("dh", "cov-mat"),
    "coordinates": ("point", "cov-mat"),
    "vectors": ("vec", "cov-mat"),
}
_ROW_ATTRIBUTES = {"from", "to", "bs", "fs", "rs", "val", "stdev", "dist", "extern"}
_ROW_ATTRIBUTES |= {"from_dh", "to_dh", "bs_dh", "fs_dh"}
_POINT_ATTRIBUTES = {"id", "x", "y", "z", "fix", "adj"}
_CLUSTER_ATTRIBUTES = {"from", "from_dh", "orientation", "extern"}


@dataclass
class Settings:
    """The attributes of an element that stands once or seldom."""

    attributes: dict[str, str]
    line: int


@dataclass
class Band:
    """A cov-mat, and the rows of its cluster."""

    attributes: dict[str, str]
    line: int
    first_row: int
    rows: int
    text: list[str] = field(default_factory=list)


class _Remembered(dict):
    """A function's values, which can be looked up without a call."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function

    def __missing__(self, key: object) -> Any:
        value = self[key] = self._function(key)
        return value


class GamaParser:
    """x and y stay as in the file: the kinds EAST and VECTOR_EAST stand for x and dx."""

    def __init__(self, name: str, faults: Faults) -> None:
        self.name, self.faults = name, faults
        self.network: Settings | None = None
        self.parameters = Settings({}, 0)
        self.defaults: list[Settings] = []
        self.description: list[str] = []
        self.bands: list[Band] = []
        self.ignored: dict[str, None] = {}
        self.point_codes: dict[str, int] = defaultdict(count().__next__)
        self.clusters: list[dict[str, str]] = []
        self.cluster_lines: list[int] = []
        self.cluster_starts: list[int] = []
        self.cluster_defaults: list[int] = []
        self._code_of_cell = _Remembered(partial(_point_code, self.point_codes))
        self._local_names = _Remembered(lambda tag: tag.rpartition(":")[2])
        self._stack = [""]
        self._loose: set[str] = set()  # text outside the elements that hold text
        self._rows: list[dict] = []
        self._kinds: list[int] = []
        self._lines: list[int] = []
        self._rows_done = 0
        self._points: list[dict] = []
        self._point_lines: list[int] = []
        self._row_batches: list[dict[str, np.ndarray]] = []
        self._point_batches: list[dict[str, np.ndarray]] = []
        self._parser = xml_input.safe_parser(name)

    def read(self, blocks: Iterable[bytes]) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """The columns of the point elements, and those of the observations."""
        self._parser.StartElementHandler = self._start_handler()
        self._outside_text()
        try:
            xml_input.parse(self._parser, blocks, self.name)
            self._check_loose_text(self._parser.CurrentLineNumber)
        finally:
            del self._parser  # its handlers refer back to this object
        self._convert_rows()
        self._convert_points()
        return _joined(self._point_batches), _joined(self._row_batches)

    def _start_handler(self) -> Callable[[str, dict], None]:
        # Nearly every element is a measurement, so this path does the least that it can.
        stack, rows, kinds, lines = self._stack, self._rows, self._kinds, self._lines
        parser, kind_of, other = self._parser, _MEASUREMENTS.get, self._start
        local = self._local_names

        def start(tag: str, attributes: dict) -> None:
            kind = kind_of(tag)
            if kind is not None and stack[-1] == "obs":
                rows.append(attributes)
                kinds.append(kind)
                lines.append(parser.CurrentLineNumber)
            else:
                other(local[tag], local[stack[-1]], attributes)
            stack.append(tag)

        return start

    def _outside_text(self) -> None:
        """Built-in handlers cost no call of Python. No element can stand in one of its own name."""
        self._parser.EndElementHandler = self._stack.remove
        self._parser.CharacterDataHandler = self._loose.add

    def _gather_text(self, pieces: list[str]) -> None:
        def end(_: str) -> None:
            self._stack.pop()
            self._outside_text()

        self._parser.EndElementHandler, self._parser.CharacterDataHandler = end, pieces.append

    def _check_loose_text(self, line: int) -> None:
        for text in sorted(self._loose):
            if not text.isspace():
                self.faults.add(
                    f"{self.name}, line {line} or just above",
                    f"the text {cells.quoted(text)} stands outside any tag. "
                    "Look for a missing <, or make it a comment.",
                )
        self._loose.clear()

    def _start(self, element: str, parent: str, attributes: dict) -> None:
        line = self._parser.CurrentLineNumber
        if element not in _CHILDREN.get(parent, ()):
            raise InputError(f"{self.name}, line {line}: {_misplaced(element, parent)}")
        if "".join(self._loose).strip() or len(self._loose) > 8:
            self._check_loose_text(line)
        if element == "point":
            self._point(attributes, line, parent == "coordinates")
        elif parent == "points-observations":
            self._cluster(element, attributes, line)
        elif element in _MEASUREMENTS:
            self._row(_MEASUREMENTS[element], attributes, line)
        elif element == "vec":
            self.ignore("vec", attributes.keys() & {"from_dh", "to_dh"})
            parts = [attributes.pop(name, None) for name in ("dx", "dy", "dz")]
            for axis, part in enumerate(parts):
                self._row(Kind.VECTOR_EAST + axis, {**attributes, "val": part}, line)
        elif element == "cov-mat":
            first = self.cluster_starts[-1]
            rows = self._rows_done + len(self._rows) - first
            self.bands.append(Band(attributes, line, first, rows))
            self._gather_text(self.bands[-1].text)
        else:
            self._setting(element, Settings(attributes, line))
        if len(self._rows) >= BATCH:
            self._convert_rows()

    def _setting(self, element: str, settings: Settings) -> None:
        if element == "description":
            self._gather_text(self.description)
        elif element == "parameters":
            merged = {**self.parameters.attributes, **settings.attributes}
            self.parameters = Settings(merged, settings.line)
        elif element == "points-observations":
            self.defaults.append(settings)
        elif element == "network":
            if self.network is not None:
                raise InputError(
                    f"{self.name}, line {settings.line}: a second <network>. Keep one in a file."
                )
            self.network = settings

    def _cluster(self, element: str, attributes: dict, line: int) -> None:
        if not attributes.keys() <= _CLUSTER_ATTRIBUTES:
            self.ignore(element, attributes.keys() - _CLUSTER_ATTRIBUTES)
        self.clusters.append(attributes)
        self.cluster_lines.append(line)
        self.cluster_starts.append(self._rows_done + len(self._rows))
        self.cluster_defaults.append(len(self.defaults) - 1)

    def _point(self, attributes: dict, line: int, observed: bool) -> None:
        if observed:
            given = [axis for axis, name in enumerate("xyz") if name in attributes]
            if not given:
                self.faults.add(
                    f"{self.name}, line {line}",
                    "a point among <coordinates> has none. Give x and y, or z.",
                )
            for axis in given:
                row = {"from": attributes.get("id"), "val": attributes["xyz"[axis]]}
                self._row(Kind.EAST + axis, row, line)
        self._points.append(attributes)
        self._point_lines.append(-line if observed else line)
        if len(self._points) >= BATCH:
            self._convert_points()

    def _row(self, kind: int, attributes: dict, line: int) -> None:
        self._rows.append(attributes)
        self._kinds.append(kind)
        self._lines.append(line)

    def ignore(self, element: str, attributes: Iterable[str]) -> None:
        self.ignored.update((f"{name} of {element}", None) for name in sorted(attributes))

    def _table(self, elements: list[dict], lines: list[int], known: set[str], what: str) -> Table:
        present = set().union(*elements)
        self.ignore(what, present - known)
        columns = {name: list(map(dict.get, elements, repeat(name))) for name in present & known}
        return Table(self.name, columns, lines, decimal_mark=".")

    def _numbers(self, table: Table, name: str, convert: Callable = cells.numbers) -> np.ndarray:
        if name not in table.columns:
            return np.broadcast_to(np.nan, len(table))
        return convert(table, name, self.faults)

    def codes(self, table: Table, *names: str) -> np.ndarray:
        """Codes of the points that the first given attribute names."""
        found = np.full(len(table), NO_POINT, dtype=np.intp)
        for name in names:
            if name in table.columns:
                column = map(self._code_of_cell.__getitem__, table.columns[name])
                found = np.where(found < 0, np.fromiter(column, np.intp, len(table)), found)
        return found

    def _convert_points(self) -> None:
        signed = np.array(self._point_lines, dtype=np.int64)
        table = self._table(self._points, np.abs(signed).tolist(), _POINT_ATTRIBUTES, "point")
        batch = {name: self._numbers(table, name) for name in "xyz"}
        for name in ("fix", "adj"):
            batch[name] = _texts(table, name)
        batch.update(code=self.codes(table, "id"), line=np.abs(signed), observed=signed < 0)
        self._point_batches.append(batch)
        self._points.clear()
        self._point_lines.clear()

    def _convert_rows(self) -> None:
        table = self._table(self._rows, self._lines, _ROW_ATTRIBUTES, "an observation")
        table.columns.setdefault("val", [None] * len(table))
        kind = np.array(self._kinds, dtype=np.int8)
        batch = {name: self._numbers(table, name) for name in ("from_dh", "to_dh", "dist")}
        batch["stdev"] = self._numbers(table, "stdev", cells.positive_numbers)
        batch["value"], batch["in_degrees"] = self._values(table, kind)
        batch["station"] = self.codes(table, "from")
        # Before bs and fs, an angle ran from `to` to `rs`.
        batch["target"] = self.codes(table, "fs", "rs", "to")
        batch["backsight"] = self.codes(table, "bs")
        if "rs" in table.columns:
            old = self.codes(table, "rs") >= 0
            batch["backsight"][old] = self.codes(table, "bs", "to")[old]
        batch["backsight"][kind != Kind.ANGLE] = NO_POINT
        batch["target"][IS_COORDINATE[kind]] = NO_POINT
        batch.update(kind=kind, line=np.array(self._lines, np.int64), id=_texts(table, "extern"))
        self._row_batches.append(batch)
        self._rows_done += len(self._rows)
        for waiting in (self._rows, self._kinds, self._lines):
            waiting.clear()

    def _values(self, table: Table, kind: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Metres and radians, and which angles were written in degrees."""
        angular = IS_ANGULAR[kind]
        value = cells.clean_numbers(table.columns["val"])
        if value is None:
            value = cells.numbers(cells.only(table, "val", ~angular), "val", self.faults)
            radians, forms = cells.angles_and_forms(
                cells.only(table, "val", angular), "val", "gon", self.faults, bounded=False
            )
        else:
            radians, forms = value * GON, np.zeros(len(value))
        value[angular] = radians[angular]
        for row in np.flatnonzero(np.isnan(value)).tolist():
            if cells.is_empty(table.columns["val"][row]):
                self.faults.add(table.place(row), "a value is missing. Give val, or dx, dy and dz.")
        short = IS_LENGTH[kind] & (value <= 0)
        cells.complain(table, "val", short, self.faults, "is not positive. Correct the distance.")
        outside = (kind == Kind.ZENITH) & ((value < 0) | (value > 2 * np.pi))
        cells.complain(
            table, "val", outside, self.faults, "is no zenith angle. Give one of 0 to 400 gon."
        )
        return value, forms == DEGREE


def _point_code(codes: dict[str, int], cell: str | None) -> int:
    return codes[name] if (name := cells.text_of(cell)) else NO_POINT


def _texts(table: Table, name: str) -> np.ndarray:
    if name in table.columns:
        return cells.texts(table, name)
    return np.broadcast_to(np.array("", dtype=object), len(table))


def _joined(batches: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([each.pop(name) for each in batches]) for name in list(batches[0])}


def _misplaced(element: str, parent: str) -> str:
    if not parent:
        return (
            f"the root element is {cells.quoted(element)}, so this is no gama-local network. "
            "Give the input file of gama-local; `trigpoint import` reads instrument files."
        )
    allowed = ", ".join(_CHILDREN.get(parent, ()))
    remedy = f"Use {allowed}." if allowed else f"Close <{parent}> first."
    return f"the element {cells.quoted(element)} cannot stand in <{parent}>. {remedy}"
