"""Where the points and observations lie, for drawing and for picking them with the mouse."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .sheet import POINT_COLUMNS, Sheet

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

SIGHT_TABLES = ("observations", "vectors")
NOWHERE = -1


class Row(NamedTuple):
    """A feature of one of the network's layers."""

    table: str
    feature_id: int


@dataclass(frozen=True, eq=False)
class Outline:
    """Positions are in the CRS of the points, with NaN where unknown. A leg is one straight line
    of an observation; an angle has two."""

    index: dict[str, int]  # by id: the declared points, then those that only observations name
    given: np.ndarray  # points x 2
    adjusted: np.ndarray  # points x 2
    legs: np.ndarray  # legs x 2 points, the lower index first
    origins: np.ndarray  # of each leg, its index into SIGHT_TABLES and its feature id
    named_by: list  # the cells from which the index and the legs were made

    @classmethod
    def of(
        cls, sheets: dict[str, Sheet], result: Result | None = None, earlier: Outline | None = None
    ) -> Outline:
        """`earlier` saves time where no edit since has touched an id."""
        points = sheets.get("points")
        names = points.texts("id").tolist() if points else []
        rows = {name: row for row, name in enumerate(names) if name}
        named_by: list = [list(rows)]
        for sheet in map(sheets.get, SIGHT_TABLES):
            named_by.append(sheet and [sheet.table.lines, *map(sheet.cells, POINT_COLUMNS)])
        if earlier is not None and earlier.named_by == named_by:
            index, legs, origins = earlier.index, earlier.legs, earlier.origins
        else:
            index = {name: place for place, name in enumerate(rows)}
            found = np.vstack([_legs(sheets.get(name), name, index) for name in SIGHT_TABLES])
            legs, origins = np.sort(found[:, :2], axis=1), found[:, 2:]
        given = np.full((len(index), 2), np.nan)
        if points:
            positions = np.column_stack([points.numbers("east"), points.numbers("north")])
            given[: len(rows)] = positions[list(rows.values())]
        return cls(index, given, _adjusted(index, result), legs, origins, named_by)

    @cached_property
    def ids(self) -> list[str]:
        return list(self.index)

    @cached_property
    def positions(self) -> np.ndarray:
        """As given, or else as last adjusted."""
        return np.where(np.isnan(self.given), self.adjusted, self.given)

    @cached_property
    def lines(self) -> np.ndarray:
        """Each pair of points that an observation joins, once."""
        count = max(len(self.index), 1)
        return np.column_stack(np.divmod(np.unique(self.legs @ [count, 1]), count))

    def position(self, name: str, adjusted: bool = False) -> tuple[float, float] | None:
        if name not in self.index:
            return None
        choices = (self.adjusted, self.positions) if adjusted else (self.positions,)
        known = (each[self.index[name]] for each in choices)
        return next((tuple(each.tolist()) for each in known if np.isfinite(each).all()), None)

    def neighbours(self, name: str) -> list[str]:
        place = self.index[name]
        touching = self.lines[(self.lines == place).any(axis=1)]
        return [self.ids[other] for other in touching[touching != place]]

    def point_near(self, east: float, north: float, reach: float) -> str | None:
        """The nearest point, whether drawn as given or as adjusted."""
        gaps = np.fmin(*(np.hypot(*(each - (east, north)).T) for each in self._drawings))
        nearest = _nearest(gaps, reach)
        return None if nearest is None else self.ids[nearest]

    def line_near(self, east: float, north: float, reach: float) -> tuple[str, str] | None:
        gaps = np.fmin(*(_gaps(each[self.lines] - (east, north)) for each in self._drawings))
        nearest = _nearest(gaps, reach)
        if nearest is None:
            return None
        first, second = self.lines[nearest]
        return self.ids[first], self.ids[second]

    def rows_between(self, first: str, second: str) -> list[Row]:
        """The observations that share the line between two points."""
        ends = sorted(self.index.get(name, NOWHERE) for name in (first, second))
        return self._rows((self.legs == ends).all(axis=1))

    @property
    def _drawings(self) -> tuple[np.ndarray, np.ndarray]:
        return self.positions, self.adjusted

    def _rows(self, legs: np.ndarray) -> list[Row]:
        found = map(tuple, self.origins[legs].tolist())
        return [Row(SIGHT_TABLES[table], feature) for table, feature in dict.fromkeys(found)]


def _legs(sheet: Sheet | None, table: str, index: dict[str, int]) -> np.ndarray:
    """Two points, the table and the feature of each leg. New ids are added to the index."""
    if not sheet:
        return np.empty((0, 4), np.int64)
    ends = []
    for column in POINT_COLUMNS:
        names = sheet.texts(column).tolist()
        for name in filter(None, dict.fromkeys(names)):
            index.setdefault(name, len(index))
        ends.append(np.fromiter(map(index.get, names, repeat(NOWHERE)), np.int64, len(names)))
    tables = np.full(len(sheet), SIGHT_TABLES.index(table))
    legs = np.vstack(
        [np.column_stack([ends[0], far, tables, sheet.feature_ids]) for far in ends[1:]]
    )
    return legs[(legs[:, :2] != NOWHERE).all(axis=1)]


def _adjusted(index: dict[str, int], result: Result | None) -> np.ndarray:
    if result is None:
        return np.full((len(index), 2), np.nan)
    network = result.network
    rows = np.fromiter(map(network.points.index.get, index, repeat(NOWHERE)), np.intp, len(index))
    drawn = result.positions / network.units.metres_per_coordinate
    return np.vstack([drawn, [np.nan, np.nan]])[rows]


def _gaps(segments: np.ndarray) -> np.ndarray:
    """From the origin to each of segments x 2 ends x 2 coordinates."""
    start, along = segments[:, 0], segments[:, 1] - segments[:, 0]
    squared = np.maximum((along * along).sum(axis=1), np.finfo(float).tiny)
    share = np.clip(-(start * along).sum(axis=1), 0, squared) / squared
    return np.hypot(*(start + share[:, np.newaxis] * along).T)


def _nearest(gaps: np.ndarray, reach: float) -> int | None:
    return int(np.nanargmin(gaps)) if (gaps <= reach).any() else None
