"""A table of cells as a file or a layer holds them, before they mean anything."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

# The heading of a column that has none: ours, and that of QGIS and GDAL.
NAMELESS = re.compile(r"(column |field_?)\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A cell is None, a string, an int, a float or a bool."""

    name: str  # such as "points.csv" or "layer Sights"
    columns: dict[str, list]  # under the headings as the user wrote them
    lines: Sequence[int]  # each row's line number or feature id
    row_word: str = "line"  # or "feature", or "row"
    decimal_mark: str | None = None  # settles a number such as 1,234 where nothing else does
    notes: tuple[str, ...] = ()  # what the reader noticed, as sentences for the warnings

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def source(self) -> str:
        return f"{self.name}, {self.row_word}"

    def place(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"
