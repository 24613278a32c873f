"""Adding a point, moving it, and changing its role."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.gui import QgsMapMouseEvent
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import QMenu

from ....core.errors import TrigpointError
from ....core.formats.cells import is_empty
from ....core.formats.table_columns import kind_of
from ....core.network.kinds import NEEDS_PLANE
from ...translation import tr
from .. import typed
from ..cards.point_card import PointCard
from ..map_view import MapView
from ..session import Session
from ..sheet import role_in
from .tool import NetworkTool, PlacingTool, is_drag


class AddPointTool(PlacingTool):
    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self._last_id = ""

    def hint(self) -> str:
        return tr("Click where the point lies. A rough place will do for a new one.")

    def moved(self, event: QgsMapMouseEvent) -> None:
        self.place(event)

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if (position := self.place(event)) is None:
            return
        card = PointCard(self.session, self.session.editor.next_point_id(self._last_id), position)
        card.written.connect(self._note)
        self.view.open_card(card, [position])
        self.view.guide.show([position])

    def _note(self, name: str) -> None:
        self._last_id = name
        self.view.keep_in_sight(name)


class MoveTool(PlacingTool):
    """Drag a point, or click it and click again, as with QGIS's vertex tool."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self._name: str | None = None
        self._pressed = QPoint()
        self._neighbours: list = []

    def hint(self) -> str:
        if self._name is None:
            return tr("Drag a point. Its observations follow.")
        return tr("Click the new place of {id}. Esc leaves it.").format(id=self._name)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or self._name is not None:
            return
        name = self.view.point_at(event.pos())
        if name is None:
            return
        with self.session.reporting():
            self._refuse_control(name)
            outline = self.session.outline()
            self._neighbours = list(filter(None, map(outline.position, outline.neighbours(name))))
            self._name, self._pressed = name, event.pos()
            self.view.hover.clear()

    def moved(self, event: QgsMapMouseEvent) -> None:
        if self._name is None:
            super().moved(event)
        elif position := self.place(event):
            self.view.guide.show([position], [[position, each] for each in self._neighbours])
            # Measured observations put a point where they will, wherever it is dropped.
            if self.session.option("pre_analysis"):
                self.session.preview_move(self._name, position)

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if self._name is None or not is_drag(self._pressed, event.pos()):
            return
        name, position = self._name, self.place(event)
        self.reset()
        if position is not None:
            self.session.editor.move_point(name, position)

    def reset(self) -> None:
        super().reset()
        if self._name is not None and self.session.option("pre_analysis"):
            self.session.end_preview()
        self._name = None

    def _refuse_control(self, name: str) -> None:
        held = role_in(_record(self.session, name), "role_xy") in ("fixed", "weighted")
        if held and not self.session.option("pre_analysis"):
            raise TrigpointError(
                tr(
                    "{id} is a control point, and dragging it would change every result. Click "
                    "it with Inspect to type its coordinates."
                ).format(id=name)
            )


class RoleTool(NetworkTool):
    def hint(self) -> str:
        return tr("Click a point to fix or free it. Right-click for every role.")

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if name := self.view.point_at(event.pos()):
            column = "role_z" if self._is_levelling() else "role_xy"
            is_fixed = role_in(_record(self.session, name), column) == "fixed"
            self._give(name, column, "adjusted" if is_fixed else "fixed")

    def right_clicked(self, event: QgsMapMouseEvent) -> None:
        if not (name := self.view.point_at(event.pos())):
            return
        record = _record(self.session, name)
        menu = QMenu(self.view.canvas)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for column, text in (("role_xy", tr("Position: {role}")), ("role_z", tr("Height: {role}"))):
            for role, title in typed.role_titles().items():
                action = menu.addAction(text.format(role=title))
                action.setCheckable(True)
                action.setChecked(role == role_in(record, column))
                action.triggered.connect(partial(self._give, name, column, role))
            menu.addSeparator()
        menu.popup(self.view.canvas.mapToGlobal(event.pos()))

    def _give(self, name: str, column: str, role: str, *_: object) -> None:
        with self.session.reporting():
            given = _record(self.session, name).get("east" if column == "role_xy" else "height")
            if role in ("fixed", "weighted") and is_empty(given):
                raise TrigpointError(
                    tr(
                        "{id} has no coordinates to hold. Click it with Inspect to type them."
                    ).format(id=name)
                )
            text = tr("Change the role of {id}").format(id=name)
            self.session.editor.change_point(name, {column: role}, text)

    def _is_levelling(self) -> bool:
        observations = self.session.inputs.get("observations")
        words = set(observations.sheet().texts("kind")) if observations else set()
        kinds = [kind for kind in map(kind_of, words) if kind is not None]
        return bool(kinds) and not NEEDS_PLANE[kinds].any()


def _record(session: Session, name: str) -> dict[str, Any]:
    row = session.editor.point_row(name)
    return (row and session.editor.record(row)) or {}
