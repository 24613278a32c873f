"""What a tool found, in the user's units, ready for text, HTML, JSON, CSV or a layer."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...formats.cells import in_angle_unit
from ...formats.table import Table
from ..functions import Estimate
from ..quantities import UNITS

if TYPE_CHECKING:
    from ..fit_result import Fit

RESULT_FORMAT, RESULT_VERSION = "trigpoint-classical", 1


class Packed(float):
    """An angle as ddd.mmss, which people are shown in degrees, minutes and seconds."""


@dataclass(frozen=True)
class Entry:
    key: str
    title: str
    value: Any
    unit: str = ""


@dataclass(frozen=True)
class Part:
    """A titled table. `key` names it in JSON, and its CSV file."""

    key: str
    title: str
    columns: dict[str, list]
    note: str = ""
    alike: bool = False  # the numbers of a column are of one kind, and share their decimals
    decimals: int | None = None  # shown, where all columns share them
    by_row: bool = False  # it has a row for each row of the input table

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def table(self) -> Table:
        return Table(self.key, self.columns, range(len(self)))


@dataclass
class Sheet:
    title: str
    summary: list[Entry] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    matrices: list[Part] = field(default_factory=list)
    working: list[Part] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    fit: Fit | None = None  # to be drawn
    confidence: float = 0.95
    source: Table | None = None

    def numbered(self, part: Part) -> Part:
        """For reading apart from the input table, a part needs that table's line numbers."""
        if not part.by_row or self.source is None:
            return part
        heading = free_name(self.source.row_word, list(part.columns))
        return replace(part, columns={heading: cells(self.source.lines), **part.columns})

    def say(self, key: str, title: str, value: Any, unit: str = "") -> None:
        self.summary.append(Entry(key, title, cell(value), unit))

    def add(self, key: str, title: str, columns: Mapping[str, Any], **style: Any) -> None:
        self.parts.append(part(key, title, columns, **style))

    def add_estimates(self, key: str, title: str, estimates: Sequence[Estimate]) -> None:
        if estimates:
            self.add(key, title, estimate_columns(estimates))

    def add_matrices(self, result: Any, estimates: Sequence[Estimate]) -> None:
        """The covariance, cofactors and correlation, in the units of the sigmas."""
        names = [each.name for each in estimates]
        sizes = np.array([UNITS[each.unit].small for each in estimates])
        for key, title, matrix in (
            ("covariance", "Covariance", result.covariance / np.outer(sizes, sizes)),
            ("cofactors", "Cofactors", result.cofactors / np.outer(sizes, sizes)),
            ("correlation", "Correlation", result.correlation),
        ):
            self.matrices.append(
                part(key, title, {free_name("name", names): names, **dict(zip(names, matrix.T))})
            )

    def summary_part(self) -> Part:
        rows = [(each.key, each.value, each.unit) for each in self.summary]
        rows += [("warning", text, "") for text in self.warnings]
        return Part("summary", "Summary", by_column(("name", "value", "unit"), rows))


def part(key: str, title: str, columns: Mapping[str, Any], **style: Any) -> Part:
    return Part(key, title, {name: cells(values) for name, values in columns.items()}, **style)


def by_column(headings: Sequence[str], rows: Sequence[Sequence]) -> dict[str, list]:
    return {heading: [row[index] for row in rows] for index, heading in enumerate(headings)}


def from_records(records: Sequence[Mapping[str, Any]]) -> dict[str, list]:
    return {heading: [record[heading] for record in records] for heading in records[0]}


def cell(value: Any) -> Any:
    """A built-in value, with None for a number that does not exist."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cells(values: Any) -> list:
    return list(map(cell, values.tolist() if isinstance(values, np.ndarray) else values))


def shown(value: Any, unit: str) -> Any:
    """A value, or an array of them, in its unit."""
    if unit != "dms":
        return value / UNITS[unit].size
    packed = in_angle_unit(np.asarray(value, dtype=float), unit)
    return list(map(Packed, packed.tolist())) if packed.ndim else Packed(packed)


def small(value: Any, unit: str) -> Any:
    """A sigma or a residual in the small unit that goes with `unit`."""
    return value / UNITS[unit].small


def estimate_columns(estimates: Sequence[Estimate]) -> dict[str, list]:
    return {
        "name": [each.name for each in estimates],
        "value": [shown(each.value, each.unit) for each in estimates],
        "unit": [each.unit for each in estimates],
        "sigma": [small(each.sigma, each.unit) for each in estimates],
        "sigma_unit": [UNITS[each.unit].small_name for each in estimates],
        "weight": [each.weight for each in estimates],
    }


def free_name(name: str, taken: Sequence[str]) -> str:
    """Layers do not tell capitals from small letters."""
    folded = {each.casefold() for each in taken}
    candidates = (
        name if number == 1 else f"{name}_{number}" for number in range(1, len(taken) + 2)
    )
    return next(each for each in candidates if each.casefold() not in folded)
