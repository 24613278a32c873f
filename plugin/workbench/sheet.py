"""A layer's table under our column names, read leniently: the map tools must work on a network
that is not yet fit to adjust."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.errors import Faults
from ...core.formats import cells
from ...core.formats.table import Table
from ...core.formats.table_columns import READINGS, role_of

POINT_COLUMNS = ("station", "target", "backsight")  # those that name a point


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table
    headings: dict[str, str]  # our column: the user's heading

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def feature_ids(self) -> np.ndarray:
        return np.array(self.table.lines, dtype=np.int64)

    def row_of(self, feature_id: int) -> int | None:
        rows = np.flatnonzero(self.feature_ids == feature_id)
        return int(rows[0]) if len(rows) else None

    def cells(self, column: str) -> list:
        return self.table.columns.get(self.headings.get(column, "")) or [None] * len(self)

    def record(self, row: int) -> dict[str, Any]:
        """One row by our column names. A column that the layer lacks is absent."""
        columns = self.table.columns
        return {name: columns[each][row] for name, each in self.headings.items() if each in columns}

    def texts(self, column: str) -> np.ndarray:
        return cells.texts(self._alone(column), column)

    def numbers(self, column: str) -> np.ndarray:
        """NaN where a cell is empty or no number."""
        return cells.numbers(self._alone(column), column, Faults())

    def _alone(self, column: str) -> Table:
        return replace(self.table, columns={column: self.cells(column)})

    def with_point_at(self, name: str, position: tuple[float, float]) -> Sheet:
        columns = dict(self.table.columns)
        for row in np.flatnonzero(self.texts("id") == name):
            for axis, value in zip(("east", "north"), position):
                heading = self.headings.get(axis, axis)
                columns[heading] = self.cells(axis).copy()
                columns[heading][row] = value
        return replace(self, table=replace(self.table, columns=columns))

    def patched(self, edited: Collection[int], fresh: Table) -> Sheet:
        """With the edited features as `fresh` has them. Those that it lacks were deleted."""
        columns = {heading: column.copy() for heading, column in self.table.columns.items()}
        lines = list(self.table.lines)
        for source, feature_id in enumerate(fresh.lines):
            row = self.row_of(feature_id)
            if row is None:
                lines.append(feature_id)
            for heading, column in columns.items():
                if row is None:
                    column.append(fresh.columns[heading][source])
                else:
                    column[row] = fresh.columns[heading][source]
        deleted = np.isin(self.feature_ids, list(set(edited) - set(fresh.lines)))
        for row in np.flatnonzero(deleted)[::-1]:
            for column in (lines, *columns.values()):
                del column[row]
        return Sheet(
            replace(self.table, name=fresh.name, columns=columns, lines=lines), self.headings
        )


def is_enabled(record: dict[str, Any]) -> bool:
    return _flag(record.get("enabled"), default=True)


def role_in(record: dict[str, Any], column: str) -> str:
    """A point's role_xy or role_z, also where one column holds both; "" for automatic."""
    placed = not cells.is_empty(record.get("east" if column == "role_xy" else "height"))
    shared = "fixed" if _flag(record.get("fixed"), default=False) else record.get("role")
    role = role_of(cells.text_of(record.get(column)) or cells.text_of(shared) * placed)
    return role.label if role else ""


def has_row_a_sight(columns: Collection[str]) -> bool:
    """Whether a table has a column for each kind of reading, in place of kind and value."""
    return "value" not in columns and any(kind.label in columns for kind in READINGS)


def _flag(cell: object, default: bool) -> bool:
    return bool(cells.flags(Table("", {"": [cell]}, [0]), "", Faults(), default)[0])
