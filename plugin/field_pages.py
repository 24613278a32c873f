"""The pages of the import dialog. Each says `changed` when the import must be made again."""

from __future__ import annotations

import math
from html import escape
from typing import Any

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import InputError
from ..core.field.account import sections
from ..core.field.importing import Import
from ..core.field.merges import Proposal
from ..core.field.point_lists import unit_of
from ..core.field.typed import same_points, words
from ..core.network.kinds import Role
from ..core.network.units import ANGLE_UNITS, LENGTH_UNITS
from .field_inputs import CORRECTIONS, SIGMAS, TEXTS, Input
from .processing.network_inputs import ANGLE_TITLES, LENGTH_TITLES
from .translation import tr

MOST_LINES, MOST_ROWS = 300, 2000
TICKED, UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
HELD = {
    (True, True): tr("plan and height"),
    (True, False): tr("plan"),
    (False, True): tr("height"),
    (False, False): "",
}


def typed_number(text: str, what: str) -> float:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not abs(number) < 1e9:
        raise InputError(tr("{what}: {text!r} is not a number.").format(what=what, text=text))
    return number


def _table(name: str, headings: list[str]) -> QTableWidget:
    table = QTableWidget(0, len(headings))
    table.setObjectName(name)
    table.setHorizontalHeaderLabels(headings)
    table.verticalHeader().hide()
    table.horizontalHeader().setStretchLastSection(True)
    table.horizontalHeader().setDefaultSectionSize(125)
    table.setAlternatingRowColors(True)
    return table


def _cell(text: str, ticked: bool | None = None, editable: bool = False) -> QTableWidgetItem:
    item, flags = QTableWidgetItem(text), Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    if ticked is not None:
        flags |= Qt.ItemFlag.ItemIsUserCheckable
        item.setCheckState(TICKED if ticked else UNTICKED)
    if editable:
        flags |= Qt.ItemFlag.ItemIsEditable
        item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    item.setFlags(flags)
    return item


def _fill(table: QTableWidget, rows: list[list[QTableWidgetItem]]) -> None:
    table.blockSignals(True)
    table.setRowCount(len(rows))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            table.setItem(row, column, cell)
    table.blockSignals(False)


def _explanation(text: str) -> QLabel:
    label = QLabel(text)
    label.setWordWrap(True)
    return label


class AccountPage(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("field_account")
        self.setOpenLinks(False)

    def show_import(self, imported: Import) -> None:
        parts = []
        for title, lines in sections(imported, complete=True, proposals=False):
            if not lines:
                continue
            shown = [escape(line).replace("  ", "&nbsp;" * 4) for line in lines[:MOST_LINES]]
            if len(lines) > MOST_LINES:
                shown.append(tr("… and {count} more").format(count=len(lines) - MOST_LINES))
            body = "".join(f'<p style="margin:2px 0 2px 14px">{line}</p>' for line in shown)
            parts.append(f'<p style="margin:8px 0 0 0"><b>{escape(title)}</b></p>{body}')
        scrolled = self.verticalScrollBar().value()
        self.setHtml("".join(parts))
        self.verticalScrollBar().setValue(scrolled)


class MergePage(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._shown: dict[str, Proposal] = {}
        self._accepted: set[str] = set()
        self.table = _table("field_merges", [tr("Id"), tr("Is the point"), tr("Effect"), tr("Why")])
        self.table.setColumnWidth(2, 160)
        self.table.itemChanged.connect(self._ticked)
        self.typed = QLineEdit(placeholderText=tr("ID=ID  ID=ID"), objectName="field_same")
        self.typed.textChanged.connect(self.changed)
        below = QHBoxLayout()
        below.addWidget(QLabel(tr("Further pairs")))
        below.addWidget(self.typed)
        for text, name, every in ((tr("Tick all"), "all", True), (tr("Tick none"), "none", False)):
            button = QPushButton(text, objectName=f"field_merge_{name}", autoDefault=False)
            button.clicked.connect(lambda _, every=every: self._tick_all(every))
            below.addWidget(button)
        layout = QVBoxLayout(self)
        layout.addWidget(
            _explanation(
                tr(
                    "Crews often give a mark a new id when they close on it. Tick the pairs that "
                    "are one mark."
                )
            )
        )
        layout.addWidget(self.table)
        layout.addLayout(below)

    def pairs(self) -> list[tuple[str, str]]:
        ticked = [(p, each.same_as) for p, each in self._shown.items() if p in self._accepted]
        return ticked + same_points(words(self.typed.text()))

    def forget(self) -> None:
        """The files were read again, and may give other ids."""
        self._shown, self._accepted = {}, set()

    def show_import(self, imported: Import) -> None:
        """Accepted pairs are no longer proposed, but keep their rows."""
        open_ones = {each.point: each for each in imported.proposals}
        kept = {p: e for p, e in self._shown.items() if p in self._accepted or p in open_ones}
        self._shown = {**kept, **open_ones}
        self._refill()

    def _refill(self) -> None:
        rows = [
            [
                _cell(point, ticked=point in self._accepted),
                _cell(each.same_as),
                _cell(tr("Closes the network") if each.closes else tr("Adds a check shot")),
                _cell(each.reason),
            ]
            for point, each in list(self._shown.items())[:MOST_ROWS]
        ]
        _fill(self.table, rows)

    def _ticked(self, item: QTableWidgetItem) -> None:
        change = self._accepted.add if item.checkState() == TICKED else self._accepted.discard
        change(item.text())
        self.changed.emit()

    def _tick_all(self, every: bool) -> None:
        self._accepted = set(self._shown) if every else set()
        self._refill()
        self.changed.emit()


class PointsPage(QWidget):
    changed = pyqtSignal()
    control_changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._imported: Import | None = None
        self._unit = 1.0
        self._control_id = ""
        self._fixed: list[str] = []
        self._chosen = False  # until the user ticks something, the import chooses
        self._typed: dict[str, list[float]] = {}
        self.control = QgsMapLayerComboBox(objectName="field_control")
        self.control.setFilters(QgsMapLayerProxyModel.Filter.VectorLayer)
        self.control.setAllowEmptyLayer(True)
        self.control.setLayer(None)
        self.control.layerChanged.connect(self._control_changed)
        self.search = QLineEdit(placeholderText=tr("Find a point"), objectName="field_search")
        self.search.textChanged.connect(self._refill)
        self.table = _table("field_points", [""] * 6)
        self.table.setColumnWidth(4, 150)
        self.table.itemChanged.connect(self._edited)
        self.fault = ""
        above = QHBoxLayout()
        above.addWidget(QLabel(tr("Control layer")))
        above.addWidget(self.control, 2)
        above.addWidget(self.search, 1)
        layout = QVBoxLayout(self)
        layout.addWidget(
            _explanation(
                tr(
                    "Tick the points whose coordinates are known; with none, the network is free. "
                    "Double-click a coordinate to type the true one."
                )
            )
        )
        layout.addLayout(above)
        layout.addWidget(self.table)

    def choices(self) -> dict[str, Any]:
        if self.fault:
            raise InputError(self.fault)
        if not self._chosen:
            return {}
        typed = {point: tuple(each) for point, each in self._typed.items() if point in self._fixed}
        return {"fix": list(self._fixed), "free": not self._fixed, "coordinates": typed}

    def forget(self) -> None:
        self._chosen, self._typed, self.fault = False, {}, ""

    def show_import(self, imported: Import, metres_per_unit: float) -> None:
        self._imported, self._unit = imported, metres_per_unit
        points = imported.network.points
        if not self._chosen:
            held = (points.role_xy == Role.FIXED) | (points.role_z == Role.FIXED)
            self._fixed = points.id[held].tolist()
        self._fixed = [point for point in self._fixed if point in points.index]
        unit = unit_of(metres_per_unit)
        plane = [f"{title} ({unit})" for title in (tr("East"), tr("North"))]
        headings = [tr("Fixed"), *plane, tr("Height (m)"), tr("Held in"), tr("Code")]
        self.table.setHorizontalHeaderLabels(headings)
        if self.table.state() != QTableWidget.State.EditingState:
            self._refill()

    def _refill(self) -> None:
        if self._imported is None:
            return
        points, wanted = self._imported.network.points, self.search.text().strip().lower()
        shots = self._imported.side_shots
        ids = [point for point in points.id.tolist() if wanted in point.lower()]
        rows = []
        for point in sorted(ids, key=lambda point: point in shots)[:MOST_ROWS]:
            at = points.index[point]
            values = (
                points.east[at] / self._unit,
                points.north[at] / self._unit,
                points.height[at],
            )
            held = (bool(points.role_xy[at] == Role.FIXED), bool(points.role_z[at] == Role.FIXED))
            rows.append(
                [
                    _cell(point, ticked=point in self._fixed),
                    *(_cell("" if math.isnan(v) else f"{v:.4f}", editable=True) for v in values),
                    _cell(HELD[held]),
                    _cell(points.code[at]),
                ]
            )
        _fill(self.table, rows)

    def _edited(self, item: QTableWidgetItem) -> None:
        row, column = item.row(), item.column()
        point = self.table.item(row, 0).text()
        self._chosen, self.fault = True, ""
        self._fixed = [each for each in self._fixed if each != point]
        if column or item.checkState() == TICKED:
            self._fixed.append(point)
        if column:
            try:
                self._take_typed(point, row, column)
            except InputError as error:
                self.fault = str(error)
        self.changed.emit()

    def _take_typed(self, point: str, row: int, column: int) -> None:
        """East and north go together, and the height by itself."""
        typed = self._typed.setdefault(point, [math.nan] * 3)
        for each in (3,) if column == 3 else (1, 2):
            text = self.table.item(row, each).text().strip()
            number = typed_number(text, point) if text else math.nan
            typed[each - 1] = number * (1 if each == 3 else self._unit)

    def _control_changed(self) -> None:
        """The list also signals when other layers come and go."""
        layer = self.control.currentLayer()
        chosen = "" if layer is None else layer.id()
        if chosen != self._control_id:
            self._control_id = chosen
            self.forget()
            self.control_changed.emit()
            self.changed.emit()


class SettingsPage(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[Input, QLineEdit] = {}
        self.angle_unit = self._choice("field_angle_unit", ANGLE_TITLES, ANGLE_UNITS)
        self.length_unit = self._choice("field_length_unit", LENGTH_TITLES, tuple(LENGTH_UNITS))
        self.plan = QCheckBox(tr("Reduce to plan, without heights"), objectName="field_plan")
        self.plan.toggled.connect(self.changed)
        unsaid = self._group(tr("What the file does not state"), TEXTS, "")
        unsaid.layout().insertRow(0, tr("Angle unit"), self.angle_unit)
        unsaid.layout().insertRow(1, tr("Length unit"), self.length_unit)
        corrections = self._group(tr("Corrections that the file lacks"), CORRECTIONS, "")
        sigmas = self._group(tr("Standard deviations"), SIGMAS, tr("automatic"))
        sigmas.layout().addRow(self.plan)
        layout = QGridLayout(self)
        layout.addWidget(unsaid, 0, 0)
        layout.addWidget(corrections, 1, 0)
        layout.addWidget(sigmas, 0, 1, 2, 1)

    def _choice(self, name: str, titles: list[str], values: tuple[str, ...]) -> QComboBox:
        box = QComboBox(objectName=name)
        box.addItem(tr("As the file says"), "")
        for title, value in zip(titles, values):
            box.addItem(title, value)
        box.currentIndexChanged.connect(self.changed)
        return box

    def _group(self, title: str, inputs: tuple[Input, ...], hint: str) -> QGroupBox:
        group = QGroupBox(title)
        form = QFormLayout(group)
        for each in inputs:
            line = QLineEdit(
                placeholderText=hint, toolTip=each.help, objectName=f"field_{each.name}"
            )
            line.textChanged.connect(self.changed)
            form.addRow(each.title, line)
            self.lines[each] = line
        return group

    def values(self) -> dict[str, Any]:
        texts = {each: line.text().strip() for each, line in self.lines.items()}
        return {
            each.name: text if each.unit is None else typed_number(text, each.title)
            for each, text in texts.items()
            if text
        }

    def choices(self) -> dict[str, Any]:
        return {
            "angle_unit": self.angle_unit.currentData() or None,
            "length_unit": self.length_unit.currentData() or None,
            "plan": self.plan.isChecked(),
        }
