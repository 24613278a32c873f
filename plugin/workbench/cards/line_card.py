"""The observations that share a line: to inspect, correct, switch off or delete."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ....core.formats.cells import is_empty, text_of
from ....core.formats.table_columns import READINGS, kind_of
from ....core.network.kinds import Kind
from ...layers.symbols import GREY, VERMILION
from ...translation import tr
from .. import typed
from ..outline import Row
from ..session import Session
from ..sheet import has_row_a_sight, is_enabled
from ..widgets import button, plain_label, tip
from ..writing import own_unit
from .card import Card

NAME, VALUE, SIGMA, RESIDUAL, TEST = range(5)
ROWS_IN_SIGHT = 8


@dataclass(frozen=True)
class Reading:
    """One line of the card. A feature gives several if its table has a column for each kind."""

    row: Row
    kind: str
    value_column: str = ""  # none for a vector, which is edited in its form
    sigma_column: str = ""


class LineCard(Card):
    chosen = pyqtSignal(object)  # the Row under the cursor

    def __init__(
        self,
        session: Session,
        ends: tuple[str, str],
        open_form: Callable[[Row], None],
        first: Row | None = None,
    ) -> None:
        title = tr("Between {first} and {second}").format(first=ends[0], second=ends[1])
        super().__init__(session, title, 74)
        self._ends = ends
        self._readings: list[Reading] = []
        self.first_field = self._table = _Table(self._switch, self._delete)
        self._detail = plain_label("", "trigpoint_card_figures")
        self.body.addWidget(self._table)
        self.body.addWidget(self._detail)
        self.add_buttons(
            tr("Space switches off or on. Type to correct."),
            button(tr("Form…"), "card_form", lambda: self._with_current(open_form)),
            button(tr("Delete"), "card_delete", self._delete),
        )
        self._refresh()
        rows = [each.row for each in self._readings]
        self._table.setCurrentCell(rows.index(first) if first in rows else 0, VALUE)
        self._show_detail()
        self._table.itemChanged.connect(self._item_changed)
        self._table.currentCellChanged.connect(self._current_changed)
        session.adjusted.connect(self._refresh)
        session.edited.connect(self._refresh)

    @property
    def current(self) -> Reading | None:
        place = self._table.currentRow()
        return self._readings[place] if 0 <= place < len(self._readings) else None

    def accept(self) -> None:
        if self._table.state() != QAbstractItemView.State.EditingState:
            self.dismiss()

    def _with_current(self, action: Callable[[Row], None]) -> None:
        if self.current is not None:
            with self.complaining():
                action(self.current.row)
            self._refresh()

    def _switch(self) -> None:
        editor = self.session.editor
        self._with_current(
            lambda row: editor.switch([row], not is_enabled(editor.record(row) or {}))
        )

    def _delete(self) -> None:
        self._with_current(lambda row: self.session.editor.delete([row]))

    def _item_changed(self, item: QTableWidgetItem) -> None:
        reading, editor = self._readings[item.row()], self.session.editor
        with self.complaining():
            if item.column() == NAME:
                editor.switch([reading.row], item.checkState() == Qt.CheckState.Checked)
            elif item.column() == VALUE:
                value = typed.measured(item.text(), reading.kind, self.session.units)
                editor.change({reading.row: {reading.value_column: value}}, tr("Correct a value"))
            else:
                sigma = typed.number(item.text(), tr("Sigma"), positive=True)
                editor.change({reading.row: {reading.sigma_column: sigma}}, tr("Change a sigma"))
        self._refresh(typed_in=True)

    def _current_changed(self) -> None:
        self._show_detail()
        if self.current is not None:
            self.chosen.emit(self.current.row)

    def _refresh(self, typed_in: bool = False) -> None:
        """The worst comes first at the start. After that no line moves under the user's hand."""
        if self._table.state() == QAbstractItemView.State.EditingState and not typed_in:
            return
        rows = self.session.outline().rows_between(*self._ends)
        records = {row: self.session.editor.record(row) or {} for row in rows}
        found = [each for row in rows for each in _readings(row, records[row])]
        new = sorted((each for each in found if each not in self._readings), key=self._rank)
        self._readings = [each for each in self._readings if each in found] + new
        self._table.blockSignals(True)
        self._table.resize_to(len(self._readings))
        for place, reading in enumerate(self._readings):
            self._fill(place, reading, records[reading.row])
        self._table.blockSignals(False)
        self._show_detail()

    def _rank(self, reading: Reading) -> float:
        size = abs(self._figures(reading).get("w", 0))
        return -size if math.isfinite(size) else 0

    def _figures(self, reading: Reading) -> dict[str, Any]:
        """Its row of the last result; of a vector, the worst component's."""
        shown = self.session.shown
        if shown is None:
            return {}
        table = shown.tables["observations"]
        rows = [
            {column.name: column.values[each] for column in table.columns}
            for each in shown.observations_of(reading.row)
        ]
        rows = [each for each in rows if each["kind"] == reading.kind or not reading.value_column]
        return max(rows, key=lambda each: abs(each["w"]), default={})

    def _fill(self, place: int, reading: Reading, record: dict[str, Any]) -> None:
        figures, enabled = self._figures(reading), is_enabled(record)
        residual = typed.rounded(figures.get("residual", math.nan), 1, signed=True)
        sigma = typed.rounded(figures.get("sigma", math.nan), 1)  # the instrument's
        texts = {
            NAME: _describe(reading, record),
            VALUE: typed.shown(record.get(reading.value_column)),
            SIGMA: typed.shown(record.get(reading.sigma_column)) or (sigma and f"({sigma})"),
            RESIDUAL: residual
            and f"{residual} {typed.small_unit(reading.kind, self.session.units)}",
            TEST: typed.rounded(figures.get("w", math.nan), 1, signed=True),
        }
        for column, text in texts.items():
            item = self._table.item(place, column)
            item.setText(text)
            flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
            if column == NAME:
                flags |= Qt.ItemFlag.ItemIsUserCheckable
                item.setCheckState(Qt.CheckState.Checked if enabled else Qt.CheckState.Unchecked)
                item.setToolTip(tip(text))
            elif column in (VALUE, SIGMA) and reading.value_column:
                flags |= Qt.ItemFlag.ItemIsEditable
            item.setFlags(flags)
            faint = not enabled or (column > SIGMA and self.session.result is None)
            colour = GREY if faint else VERMILION if figures.get("suspect") else None
            item.setData(Qt.ItemDataRole.ForegroundRole, colour and QColor(colour))

    def _show_detail(self) -> None:
        reading = self.current
        if reading is None:
            self._detail.setText(tr("No observation is left on this line."))
            return
        figures, units = self._figures(reading), self.session.units
        headings = self.session.inputs[reading.row.table].headings
        small = typed.small_unit(reading.kind, units)
        value, sigma = (
            own_unit(each, headings.get(each, ""))
            for each in (reading.value_column, reading.sigma_column)
        )
        sentences = [
            tr("Value in {value}, sigma in {sigma}.").format(
                value=value or typed.value_unit(reading.kind, units), sigma=sigma or small
            )
        ]
        if figures.get("reason"):
            sentences.append(tr("Left out: {reason}.").format(reason=figures["reason"].rstrip(".")))
        elif math.isfinite(figures.get("mdb", math.nan)):
            sentences.append(
                tr("Redundancy {r:.2f}; an error of {mdb:.1f} {unit} would be found.").format(
                    r=figures["redundancy"], mdb=figures["mdb"], unit=small
                )
            )
        elif figures.get("unchecked"):
            sentences.append(tr("Nothing checks it."))
        self._detail.setText(" ".join(sentences))


class _Table(QTableWidget):
    def __init__(self, switch: Callable[[], None], delete: Callable[[], None]) -> None:
        super().__init__(0, 5)
        self._keys = {Qt.Key.Key_Space: switch, Qt.Key.Key_Delete: delete}
        self.setObjectName("trigpoint_card_table")
        self.setHorizontalHeaderLabels(
            [tr("Observation"), tr("Value"), tr("Sigma"), tr("Residual"), tr("w")]
        )
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)

    def resize_to(self, rows: int) -> None:
        first_new = self.rowCount()
        self.setRowCount(rows)
        for row in range(first_new, rows):
            for column in range(self.columnCount()):
                item = QTableWidgetItem()
                if column != NAME:
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
                self.setItem(row, column, item)
        body = min(rows, ROWS_IN_SIGHT) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(
            self.horizontalHeader().sizeHint().height() + body + 2 * self.frameWidth()
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in self._keys:
            self._keys[event.key()]()
        elif event.key() == Qt.Key.Key_Escape:
            event.ignore()
        else:
            super().keyPressEvent(event)


def _readings(row: Row, record: dict[str, Any]) -> list[Reading]:
    if row.table == "vectors":
        return [Reading(row, "vector")]
    if has_row_a_sight(record):
        given = (kind.label for kind in READINGS if not is_empty(record.get(kind.label)))
        return [Reading(row, kind, kind, f"sigma_{kind}") for kind in given]
    word = text_of(record.get("kind"))
    kind = kind_of(word)
    return [Reading(row, word if kind is None else kind.label, "value", "sigma")]


def _describe(reading: Reading, record: dict[str, Any]) -> str:
    title = {**typed.kind_titles(), "vector": tr("Vector")}.get(reading.kind, reading.kind)
    station, target, backsight = (
        text_of(record.get(end)) for end in ("station", "target", "backsight")
    )
    if reading.kind == Kind.ANGLE.label:
        return f"{title} {backsight} – {station} – {target}"
    return f"{title} {station} → {target}"
