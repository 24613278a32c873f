"""The preview before adjusted coordinates are written to the points layer."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qgis.PyQt.QtWidgets import QWidget

from ....core.errors import TrigpointError
from ....core.formats.result_columns import UnitColumns, millimetres, text
from ....core.formats.result_table import ResultTable
from ....core.network.kinds import Role
from ...layers.symbols import VERMILION
from ...translation import tr
from ..pages.table_page import TableView
from ..session import Session
from ..widgets import plain_label
from .dialog import Dialog

if TYPE_CHECKING:
    from ....core.adjustment.result import Result

UNCHANGED = 1e-6  # metres
AXES = ("east", "north", "height")
DECIMALS = 6


def changes(result: Result) -> ResultTable:
    """The points whose coordinates would change, with NaN for a coordinate that would not.

    A weighted point's coordinates are observations. Overwriting them would count the survey twice.
    """
    given, found = result.network.points, result.points
    old, new = (np.column_stack([getattr(each, axis) for axis in AXES]) for each in (given, found))
    roles = np.column_stack([found.role_xy, found.role_xy, found.role_z])
    moved = np.isfinite(new) & ~(np.abs(new - old) < UNCHANGED)
    if result.options.control is None:
        moved &= (roles != Role.WEIGHTED) & (roles != Role.FIXED)
    moved[:, :2] = moved[:, :2].any(axis=1, keepdims=True)
    rows = np.flatnonzero(moved.any(axis=1))
    new, shift = (np.where(moved, each, np.nan)[rows].T for each in (new, new - old))
    convert = UnitColumns(result.network)
    columns = (
        text("id", tr("Point"), found.id[rows]),
        convert.coordinate("east", tr("East"), new[0]),
        convert.coordinate("north", tr("North"), new[1]),
        convert.length("height", tr("Height"), new[2]),
        millimetres("shift", tr("Moves by"), np.hypot(shift[0], shift[1])),
        millimetres("shift_height", tr("Rises by"), shift[2]),
        text("note", tr("Note"), np.where(given.declared[rows], "", tr("will be added")).tolist()),
    )
    return ResultTable("changes", columns)


def coordinates(table: ResultTable, rows: np.ndarray) -> dict[str, dict[str, float]]:
    values = np.round(np.column_stack([table[axis].values for axis in AXES]), DECIMALS)[rows]
    return {
        name: {axis: value for axis, value in zip(AXES, each) if value == value}
        for name, each in zip(table["id"].values[rows], values.tolist())
    }


class ApplyDialog(Dialog):
    def __init__(self, session: Session, result: Result, parent: QWidget) -> None:
        super().__init__(parent, "apply", tr("Apply the adjusted coordinates"), tr("Apply"))
        self.resize(720, 460)
        self._session, self._result, self._changes = session, result, changes(result)
        layer = session.layer("points")
        sentences = [
            tr("These coordinates will be written to the layer {name}. You can undo that.").format(
                name=layer.name() if layer is not None else ""
            )
            if len(self._changes)
            else tr("The layer holds the adjusted coordinates already.")
        ]
        if (np.append(result.points.role_xy, result.points.role_z) == Role.WEIGHTED).any():
            sentences.append(tr("Weighted points keep theirs, which are observations."))
        self.body.addWidget(plain_label(" ".join(sentences)))
        if result.verdict.level in ("failed", "unchecked"):
            warning = plain_label(result.verdict.headline, "trigpoint_apply_warning", bold=True)
            warning.setStyleSheet(f"color: {VERMILION}")
            self.body.addWidget(warning)
        self._list = TableView("changes")
        shifts = np.fmax(
            self._changes["shift"].values, np.abs(self._changes["shift_height"].values)
        )
        self._ticks = np.ones(len(shifts), dtype=bool)
        self._list.table.show(self._changes, badness=np.nan_to_num(shifts), ticks=self._ticks)
        self._list.table.switched.connect(self._tick)
        self._list.fit_columns()
        self._list.horizontalHeader().setStretchLastSection(True)
        self.body.addWidget(self._list)
        self.confirm.setEnabled(bool(len(shifts)))

    def work(self) -> None:
        if self._session.result is not self._result:
            raise TrigpointError(tr("The network has changed since. Close this and look again."))
        rows = np.flatnonzero(self._ticks)
        self._session.editor.apply(coordinates(self._changes, rows))

    def _tick(self, row: int, ticked: bool) -> None:
        selected = self._list.selected_rows().tolist()
        self._list.table.tick(selected if row in selected else [row], ticked)
        self.confirm.setEnabled(bool(np.any(self._ticks)))
