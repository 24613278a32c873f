"""What all of our map tools share."""

from __future__ import annotations

import math

from qgis.core import QgsPointLocator, QgsVectorLayer
from qgis.gui import QgsMapMouseEvent, QgsMapTool, QgsSnapIndicator
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QKeyEvent

from ..map_view import MapView
from ..writing import Position

DRAG_DISTANCE = 5  # pixels


class NetworkTool(QgsMapTool):
    """Override `hint` and `clicked`. An error raised in `clicked` reaches the user as a message.

    The network's own points always catch the cursor. Escape or the right button starts again.
    """

    def __init__(self, view: MapView) -> None:
        super().__init__(view.canvas)
        self.view, self.session = view, view.session
        self.setCursor(Qt.CursorShape.CrossCursor)

    def hint(self) -> str:
        """What to do next, shown at the foot of the map."""
        return ""

    def clicked(self, event: QgsMapMouseEvent) -> None:
        """The left button was released."""

    def moved(self, event: QgsMapMouseEvent) -> None:
        if self.session.is_read:  # a highlight is not worth a wait
            self.hovered(event.pos())

    def hovered(self, pixel: QPoint) -> None:
        name = self.view.point_at(pixel)
        self.view.hover.show(self.view.positions_of([name] if name else []))

    def reset(self) -> None:
        self.view.close_card()
        self.view.hover.clear()
        self.view.guide.clear()

    def activate(self) -> None:
        super().activate()
        self.view.hinted.emit(self.hint())

    def deactivate(self) -> None:
        self.reset()
        self.view.hinted.emit("")
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.moved(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        with self.session.reporting():
            if event.button() == Qt.MouseButton.LeftButton:
                self.clicked(event)
            elif event.button() == Qt.MouseButton.RightButton:
                self.right_clicked(event)
        self.view.hinted.emit(self.hint())

    def right_clicked(self, event: QgsMapMouseEvent) -> None:
        self.reset()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.reset()
            self.view.hinted.emit(self.hint())


class PlacingTool(NetworkTool):
    """A tool that puts something on the map, with the project's snapping."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self._indicator: QgsSnapIndicator | None = None

    def place(self, event: QgsMapMouseEvent) -> Position | None:
        point = event.snapPoint()
        match = event.mapPointMatch()
        self._indicator = self._indicator or QgsSnapIndicator(self.view.canvas)
        self._indicator.setMatch(match)
        if not match.isValid():
            position = self.view.position_at(event.pos())
            return position and (round(position[0], 3), round(position[1], 3))
        return self._exact_vertex(match) or self.view.from_map(point)

    def reset(self) -> None:
        super().reset()
        self._indicator = None

    def _exact_vertex(self, match: QgsPointLocator.Match) -> Position | None:
        """The way through the map's CRS and back could cost millimetres."""
        layer = match.layer()
        if (
            match.hasVertex()
            and isinstance(layer, QgsVectorLayer)
            and layer.crs() == self.session.crs
        ):
            vertex = layer.getGeometry(match.featureId()).vertexAt(match.vertexIndex())
            if math.isfinite(vertex.x()):
                return vertex.x(), vertex.y()
        return None


class TwoPointTool(NetworkTool):
    """Click one point and then another, or drag from the one to the other. Override `joined`."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.first: str | None = None

    def joined(self, first: str, second: str) -> None:
        """Both points were chosen."""

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.first is None:
            self.view.close_card()
            self.first = self.view.point_at(event.pos())

    def moved(self, event: QgsMapMouseEvent) -> None:
        super().moved(event)
        cursor = self.view.position_at(event.pos())
        if self.first is not None and cursor is not None:
            start = self.view.positions_of([self.first])
            self.view.guide.show(start, [[*start, cursor]])

    def clicked(self, event: QgsMapMouseEvent) -> None:
        first, second = self.first, self.view.point_at(event.pos())
        if first is not None and second not in (None, first):
            self.reset()
            self.joined(first, str(second))

    def reset(self) -> None:
        super().reset()
        self.first = None


def is_drag(start: QPoint, end: QPoint) -> bool:
    return (end - start).manhattanLength() > DRAG_DISTANCE
