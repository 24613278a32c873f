"""A table of results in the user's units. JSON, CSV, layers and the report all write these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class ResultColumn:
    """Values are floats (NaN is null), ints, bools, or objects (strings, with None for null)."""

    name: str  # the JSON key and the field's name
    title: str  # for people, without the unit
    values: np.ndarray
    unit: str = ""
    decimals: int = 6  # enough to lose nothing that matters in a file

    @property
    def alias(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def cells(self) -> list:
        """Built-in values, rounded, with None for null."""
        if self.values.dtype.kind != "f":
            return self.values.tolist()
        cells = (np.round(self.values, self.decimals) + 0.0).astype(object)
        cells[~np.isfinite(self.values)] = None
        return cells.tolist()


@dataclass(frozen=True, eq=False)
class ResultTable:
    name: str
    columns: tuple[ResultColumn, ...]

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def __getitem__(self, name: str) -> ResultColumn:
        return {column.name: column for column in self.columns}[name]
