"""A searchable table whose selection shows on the map."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHBoxLayout,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ....core.formats.cells import guarded
from ...translation import tr
from ..map_view import MOST_HIGHLIGHTED, MapView
from ..table_model import TableModel, cell_text
from ..widgets import Choice

ROWS_MEASURED = 30
WIDEST_COLUMN = 40  # characters


class TableView(QTableView):
    """Ctrl+C copies the selected rows. A third click on a heading goes back to worst first."""

    def __init__(self, name: str) -> None:
        super().__init__(objectName=f"trigpoint_{name}")
        self.table = TableModel(self)
        self.setModel(self.table)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setAlternatingRowColors(True)
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        header = self.horizontalHeader()
        # Asking the real selection about every row would take seconds for each repaint.
        header.setSelectionModel(QItemSelectionModel(self.table, header))
        header.setMinimumSectionSize(24)
        header.setSectionsClickable(True)
        header.sectionClicked.connect(self._sort)
        self._sorted: tuple[int, Qt.SortOrder] | None = None
        self._fitted: list[str] = []

    def selected_rows(self) -> np.ndarray:
        # By ranges, as asking for each index would take seconds after Ctrl+A.
        ranges = [
            self.table.rows[each.top() : each.bottom() + 1]
            for each in self.selectionModel().selection()
        ]
        return np.concatenate(ranges) if ranges else np.empty(0, np.intp)

    def select_rows(self, rows: Sequence[int] | np.ndarray, scroll: bool = True) -> None:
        places, selection = self.table.places_of(rows)[:MOST_HIGHLIGHTED].tolist(), QItemSelection()
        last = self.table.columnCount() - 1
        for place in places:
            selection.select(self.table.index(place, 0), self.table.index(place, last))
        flags = QItemSelectionModel.SelectionFlag
        if places:
            self.setAutoScroll(False)
            self.selectionModel().setCurrentIndex(self.table.index(places[0], 0), flags.NoUpdate)
            self.setAutoScroll(True)
        if places and scroll:
            self.scrollTo(self.currentIndex(), QAbstractItemView.ScrollHint.PositionAtCenter)
        self.selectionModel().select(selection, flags.ClearAndSelect)

    def shows_selection(self) -> bool:
        top = self.rowViewportPosition(self.currentIndex().row())
        return self.selectionModel().hasSelection() and 0 <= top < self.viewport().height()

    def fit_columns(self) -> None:
        """To the first rows. While the columns stay the same they only ever widen."""
        if not len(self.table.rows) or self.wordWrap():
            return
        names, metrics = [column.name for column in self.table.columns], self.fontMetrics()
        are_same, self._fitted = names == self._fitted, names
        for place, column in enumerate(self.table.columns):
            texts = [
                self.table.text(column, row)[:WIDEST_COLUMN]
                for row in self.table.rows[:ROWS_MEASURED]
            ]
            tick = 24 * (place == 0 and self.table.ticks is not None)
            heading = self.table.headerData(place, Qt.Orientation.Horizontal)
            widths = [metrics.horizontalAdvance(each) + tick for each in texts]
            width = max(*widths, metrics.horizontalAdvance(heading)) + 11
            self.setColumnWidth(place, max(width, self.columnWidth(place) * are_same))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        columns = self.table.columns
        lines = ["\t".join(column.alias for column in columns)]
        for row in self.selected_rows():
            texts = (
                (" ".join(cell_text(each, row).split()), each.values.dtype.kind) for each in columns
            )
            lines.append("\t".join(guarded(text) if kind == "O" else text for text, kind in texts))
        QApplication.clipboard().setText("\n".join(lines))

    def event(self, event: Any) -> bool:
        if event.type() == event.Type.ShortcutOverride and event.matches(
            QKeySequence.StandardKey.Copy
        ):
            event.accept()  # ahead of QGIS's Copy Features
        return super().event(event)

    def _sort(self, column: int) -> None:
        up, down = Qt.SortOrder.AscendingOrder, Qt.SortOrder.DescendingOrder
        following: dict = {(column, up): (column, down), (column, down): None}
        self._sorted = following.get(self._sorted, (column, up))
        rows = self.selected_rows()
        self.table.sort(*(self._sorted or (-1, up)))
        self.horizontalHeader().setSortIndicatorShown(self._sorted is not None)
        self.horizontalHeader().setSortIndicator(*(self._sorted or (-1, up)))
        self.select_rows(rows, scroll=False)


class TablePage(QWidget):
    """A subclass fills the table, and says which rows stand for what on the map."""

    def __init__(self, view: MapView, name: str, choices: dict[str, str]) -> None:
        super().__init__()
        self.view, self.session = view, view.session
        self.list = TableView(name)
        self.choice = Choice(f"{name}_choice", choices, lambda _value: self.refresh())
        self.search = QgsFilterLineEdit(objectName=f"trigpoint_{name}_search")
        self.search.setShowSearchIcon(True)
        self.search.setPlaceholderText(tr("Filter"))
        self.search.textChanged.connect(self.list.table.search)
        self._quiet = self._is_behind = False
        self._chosen: list[Hashable] = []
        top = QHBoxLayout()
        top.addWidget(self.search, 1)
        top.addWidget(self.choice, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 4, 2, 2)
        layout.setSpacing(3)
        layout.addLayout(top)
        layout.addWidget(self.list)
        self.list.selectionModel().selectionChanged.connect(self._selected)
        self.list.activated.connect(self._activated)
        self.session.adjusted.connect(self._outdate)

    def fill(self) -> None:
        raise NotImplementedError

    def key(self, row: int) -> Hashable:
        """What stays the same for a row from one result to the next."""
        raise NotImplementedError

    def rows_of(self, keys: list) -> Sequence[int]:
        raise NotImplementedError

    def places(self, row: int) -> tuple[list[str], list[list[str]]]:
        """The points, and the lines through points, that show a row on the map."""
        raise NotImplementedError

    def open(self, row: int) -> None:
        """A row was double-clicked."""

    def refresh(self) -> None:
        self._is_behind, self._quiet = False, True
        scrolled, was_in_sight = self.list.verticalScrollBar().value(), self.list.shows_selection()
        self.fill()
        self.list.fit_columns()
        self.list.select_rows(self.rows_of(self._chosen), scroll=False)
        self.list.verticalScrollBar().setValue(scrolled)
        if was_in_sight and self.list.currentIndex().isValid():
            self.list.scrollTo(self.list.currentIndex())
        self._quiet = False

    def follow_map(self, keys: list) -> None:
        """Select what was picked on the map, lifting any filter that hides it."""
        self._chosen = keys[:MOST_HIGHLIGHTED]
        if self._is_behind:
            self.refresh()
        rows = self.rows_of(self._chosen)
        if len(self.list.table.places_of(rows)) < len(rows):
            self.search.clear()
            self.choice.setCurrentIndex(0)
            self.refresh()
        self._quiet = True
        self.list.select_rows(rows)
        self._quiet = False

    def showEvent(self, event: Any) -> None:
        if self._is_behind:
            self.refresh()
        super().showEvent(event)

    def _outdate(self) -> None:
        self._is_behind = True
        if self.isVisible() or self.session.outcome is None:
            self.refresh()

    def _selected(self) -> None:
        if self._quiet:
            return
        rows = self.list.selected_rows()[:MOST_HIGHLIGHTED].tolist()
        self._chosen = [self.key(row) for row in rows]
        found = [self.places(row) for row in rows]
        points = self.view.positions_of([name for names, _ in found for name in names])
        lines = [self.view.positions_of(names) for _, paths in found for names in paths]
        self.view.selection.show(points, lines)
        self.view.reveal([*points, *(position for line in lines for position in line)])

    def _activated(self, index: QModelIndex) -> None:
        with self.session.reporting():
            self.open(int(self.list.table.rows[index.row()]))
