"""A result table for a view. Sorting and filtering work on whole columns, so size does not tell."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.formats.result_table import ResultColumn, ResultTable
from ...core.network.columns import factorise
from ..layers.symbols import GREY, VERMILION
from ..translation import tr
from . import typed
from .widgets import tip

ROOT = QModelIndex()
ItemRole = Qt.ItemDataRole
PLAIN, ALARMING, FAINT = range(3)
COLOURS = (None, QColor(VERMILION), QColor(GREY))
SMALL_UNITS = {"mm", "cc", "arcsec"}
DECIMALS = {"w": 2, "tau": 2, "redundancy": 2, "ellipse_azimuth": 0}


class TableModel(QAbstractTableModel):
    """A "row" is one of the table, and a "place" one of the view."""

    switched = pyqtSignal(int, bool)  # the user ticked or unticked a row

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.columns: Sequence[ResultColumn] = ()
        self.rows = np.empty(0, np.intp)  # of each place
        self.titles: dict[str, str] = {}  # shorter headings
        self.units: dict[str, np.ndarray] = {}  # of each row, where a column mixes them
        self.ticks: np.ndarray | None = None
        self._tones = self._worst_first = self.rows
        self._allowed: np.ndarray | None = None
        self._words: list[str] = []
        self._sorting: tuple[str, bool] | None = None  # the column's name, and descending
        self._coded: dict[str, tuple[np.ndarray, list]] = {}

    def show(
        self,
        table: ResultTable | None,
        leading: Sequence[str] = (),
        badness: np.ndarray | None = None,
        tones: np.ndarray | None = None,
        ticks: np.ndarray | None = None,
        allowed: np.ndarray | None = None,
    ) -> None:
        """`leading` names the columns to put first, and `allowed` masks the rows to list."""
        count = 0 if table is None else len(table)
        places = {name: place for place, name in enumerate(leading)}
        self.beginResetModel()
        self.columns = sorted(
            table.columns if table is not None else (),
            key=lambda column: places.get(column.name, len(places)),
        )
        self._worst_first = (
            np.arange(count) if badness is None else np.argsort(-badness, kind="stable")
        )
        self._tones = np.zeros(count, int) if tones is None else tones
        self.ticks, self._allowed, self._coded = ticks, allowed, {}
        self._arrange()
        self.endResetModel()

    def search(self, text: str) -> None:
        """Keep the rows that hold every word. A word that is a whole cell matches only that."""
        self.beginResetModel()
        self._words = text.casefold().split()
        self._arrange()
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """No column means worst first."""
        self.beginResetModel()
        known = 0 <= column < len(self.columns)
        descending = order == Qt.SortOrder.DescendingOrder
        self._sorting = (self.columns[column].name, descending) if known else None
        self._arrange()
        self.endResetModel()

    def text(self, column: ResultColumn, row: int) -> str:
        text, units = cell_text(column, row), self.units.get(column.name)
        return f"{text} {units[row]}" if text and units is not None else text

    def places_of(self, rows: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self.rows, rows))

    def rowCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = ItemRole.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == ItemRole.DisplayRole:
            return self.titles.get(column.name, column.alias)
        return tip(column.alias) if role == ItemRole.ToolTipRole else None

    def data(self, index: QModelIndex, role: int = ItemRole.DisplayRole) -> Any:
        row, column = self.rows[index.row()], self.columns[index.column()]
        if role == ItemRole.DisplayRole:
            return self.text(column, row)
        if role == ItemRole.ForegroundRole:
            return COLOURS[self._tones[row]]
        if role == ItemRole.TextAlignmentRole and column.values.dtype.kind in "fi":
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == ItemRole.CheckStateRole and index.column() == 0 and self.ticks is not None:
            return Qt.CheckState.Checked if self.ticks[row] else Qt.CheckState.Unchecked
        if role == ItemRole.ToolTipRole and column.values.dtype.kind == "O":
            return tip(cell_text(column, row))
        return None

    def flags(self, index: QModelIndex) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        tickable = index.column() == 0 and self.ticks is not None
        return flags | Qt.ItemFlag.ItemIsUserCheckable if tickable else flags

    def setData(self, index: QModelIndex, value: Any, role: int = ItemRole.EditRole) -> bool:
        if role != ItemRole.CheckStateRole or self.ticks is None:
            return False
        row = int(self.rows[index.row()])
        self.switched.emit(row, not self.ticks[row])
        return True

    def tick(self, rows: Sequence[int], ticked: bool) -> None:
        """Show an edit at once, ahead of the next result."""
        if self.ticks is not None and len(self.rows):
            self.ticks[list(rows)] = ticked
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.rows) - 1, 0))

    def _arrange(self) -> None:
        rows = self._worst_first
        if self._allowed is not None:
            rows = rows[self._allowed[rows]]
        for word in self._words:
            rows = rows[self._holding(word)[rows]]
        name, descending = self._sorting or ("", False)
        for column in (each for each in self.columns if each.name == name):
            keys = self._sort_keys(column)[rows]
            rows = rows[np.argsort(-keys if descending else keys, kind="stable")]  # NaN last
        self.rows = rows

    def _codes(self, column: ResultColumn) -> tuple[np.ndarray, list]:
        if column.name not in self._coded:
            codes, cells = factorise(column.values)
            self._coded[column.name] = codes, [str(each or "").casefold() for each in cells]
        return self._coded[column.name]

    def _holding(self, word: str) -> np.ndarray:
        coded = [self._codes(each) for each in self.columns if each.values.dtype.kind == "O"]
        whole = any(word in texts for _, texts in coded)
        found = np.zeros(len(self._worst_first), dtype=bool)
        for codes, texts in coded:
            found |= np.array([word == each if whole else word in each for each in texts], bool)[
                codes
            ]
        return found

    def _sort_keys(self, column: ResultColumn) -> np.ndarray:
        if column.values.dtype.kind != "O":
            return column.values.astype(float)
        codes, texts = self._codes(column)
        ranks = np.full(len(texts), np.nan)
        filled = [code for code, each in enumerate(texts) if each]
        ranks[sorted(filled, key=lambda code: _natural(texts[code]))] = np.arange(len(filled))
        return ranks[codes]


def cell_text(column: ResultColumn, row: int) -> str:
    value, kind = column.values[row], column.values.dtype.kind
    if kind == "b":
        return tr("yes") if value else ""
    if kind != "f":
        return "" if value is None else str(value)
    units = set(column.unit.split(" or "))
    usual = 1 if units <= SMALL_UNITS else 5 if units & {"gon", "deg", "ddd.mmss"} else 4
    return typed.rounded(float(value), min(DECIMALS.get(column.name, usual), column.decimals))


def _natural(text: str) -> str:
    """P2 comes before P10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), text)
