"""The network on the map canvas: positions, picking, highlights and the open card."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.gui import QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..layers.projection import transformed
from .cards.card import Card
from .session import Session
from .writing import Position

REACH = 9  # pixels
MOST_HIGHLIGHTED = 2000
EMPTY_MAP = 1000  # how much ground a new network starts with, in its own unit


class MapView(QObject):
    """Positions are in the CRS of the points, whatever the map's."""

    picked = pyqtSignal(str, object)  # "points" with an id, or "observations" with a Row
    hinted = pyqtSignal(str)

    def __init__(self, iface: Any, session: Session) -> None:
        super().__init__()
        self.iface, self.canvas, self.session = iface, iface.mapCanvas(), session
        self.card: Card | None = None
        self.selection = Highlight(self, QColor(255, 214, 0, 75), 13)
        self.hover = Highlight(self, QColor(0, 114, 178, 45), 9)
        self.guide = Highlight(self, QColor(170, 40, 130), 2)
        self.canvas.destinationCrsChanged.connect(self.clear)
        self.canvas.installEventFilter(self)
        session.layers_changed.connect(self.clear)

    def release(self) -> None:
        self.canvas.destinationCrsChanged.disconnect(self.clear)
        self.clear()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hover.clear()
        return False

    def clear(self) -> None:
        self.close_card()
        for highlight in (self.selection, self.hover, self.guide):
            highlight.clear()

    def to_map(self, positions: Any) -> np.ndarray:
        """Any array of positions; NaN where the map's CRS cannot hold one."""
        return self._transformed(
            positions, self.session.crs, self.canvas.mapSettings().destinationCrs()
        )

    def from_map(self, point: QgsPointXY) -> Position | None:
        crs = self.canvas.mapSettings().destinationCrs()
        east, north = self._transformed([point.x(), point.y()], crs, self.session.crs).tolist()
        return (east, north) if np.isfinite([east, north]).all() else None

    def position_at(self, pixel: QPoint) -> Position | None:
        return self.from_map(self.canvas.getCoordinateTransform().toMapCoordinates(pixel))

    def pixel_size(self, pixel: QPoint) -> float:
        """In the unit of the points; NaN where they cannot be shown."""
        here, there = self.position_at(pixel), self.position_at(pixel + QPoint(10, 0))
        return float(np.hypot(*np.subtract(there, here))) / 10 if here and there else np.nan

    def point_at(self, pixel: QPoint) -> str | None:
        place = self.position_at(pixel)
        return place and self.session.outline().point_near(*place, REACH * self.pixel_size(pixel))

    def line_at(self, pixel: QPoint) -> tuple[str, str] | None:
        place = self.position_at(pixel)
        return place and self.session.outline().line_near(*place, REACH * self.pixel_size(pixel))

    def positions_of(self, names: Sequence[str]) -> list[Position]:
        """Where the result draws them, or else the points layer. Unplaced points are left out."""
        outline, adjusted = self.session.outline(), self.session.shown is not None
        return list(filter(None, (outline.position(name, adjusted) for name in names)))

    def reveal(self, positions: Any, zoom: bool = False) -> None:
        """Bring positions into sight. Without `zoom` the map moves no more than it must."""
        places = self.to_map(np.reshape(positions, (-1, 2)))
        places = places[np.isfinite(places).all(axis=1)]
        if not len(places):
            return
        box, seen = QgsRectangle(*places.min(axis=0), *places.max(axis=0)), self.canvas.extent()
        fits = box.width() < 0.9 * seen.width() and box.height() < 0.9 * seen.height()
        if (zoom or not fits) and np.ptp(places, axis=0).any():
            box.grow(0.12 * max(box.width(), box.height()))
            self.canvas.setExtent(box)
        elif not seen.contains(box):
            self.canvas.setCenter(box.center())
        self.canvas.refresh()

    def show_network(self) -> None:
        """Zoom to it. A map that shows nothing else also takes its CRS."""
        session = self.session
        positions = session.outline().positions if session.is_read else self._corners()
        # QGIS zooms to a project's first layers a moment later, unless it has already seen them.
        self.iface.layerTreeCanvasBridge().setCanvasLayers()
        ours = {*session.settings.layers.values(), *session.drawn.ids.values()}
        if ours.issuperset(session.project.mapLayers()):
            session.project.setCrs(session.crs)
            if not np.isfinite(positions).any():
                positions = self._somewhere_to_start() + [[0, 0], [EMPTY_MAP, EMPTY_MAP]]
        self.reveal(positions, zoom=True)

    def keep_in_sight(self, name: str) -> None:
        """Typed coordinates may put a point off the map."""
        position = self.session.outline().position(name)
        if position and not self.canvas.extent().contains(QgsPointXY(*self.to_map(position))):
            self.reveal(self.session.outline().positions, zoom=True)

    def _corners(self) -> np.ndarray:
        """Of the points layer, which knows them without being read."""
        points = self.session.layer("points")
        box = QgsRectangle() if points is None or not points.featureCount() else points.extent()
        if box.isNull() or box.width() < 0:
            return np.empty((0, 2))
        return np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])

    def _somewhere_to_start(self) -> np.ndarray:
        """The middle of the CRS's area of use, or else the origin."""
        crs = self.session.crs
        if not crs.isValid() or crs.bounds().isEmpty():
            return np.zeros(2)
        middle, world = crs.bounds().center(), QgsCoordinateReferenceSystem("EPSG:4326")
        return np.round(self._transformed([middle.x(), middle.y()], world, crs), -3)

    def open_card(self, card: Card, beside: Sequence[Position] = ()) -> None:
        """Show a card in the corner where it hides least of these positions."""
        self.close_card()
        self.card = card
        card.closed.connect(self._card_closed)
        card.open_on(
            self.canvas, self._pixels(beside), self._pixels(self.session.outline().positions)
        )

    def _pixels(self, positions: Any) -> list[QPoint]:
        """Of those that are in sight."""
        to_pixel, seen = self.canvas.getCoordinateTransform(), self.canvas.extent()
        places = self.to_map(np.reshape(positions, (-1, 2))[:MOST_HIGHLIGHTED])
        points = (QgsPointXY(*each) for each in places[np.isfinite(places).all(axis=1)].tolist())
        return [
            to_pixel.transform(each).toQPointF().toPoint() for each in points if seen.contains(each)
        ]

    def close_card(self) -> None:
        if self.card is not None:
            self.card.dismiss()

    def _card_closed(self) -> None:
        self.card = None
        self.guide.clear()
        self.selection.clear()

    def _transformed(self, positions: Any, source: Any, target: Any) -> np.ndarray:
        if not source.isValid() or not target.isValid() or source == target:
            return np.asarray(positions, dtype=float)
        return transformed(QgsCoordinateTransform(source, target, self.session.project), positions)


class Highlight:
    """Points and lines drawn over the map."""

    def __init__(self, view: MapView, colour: QColor, width: int) -> None:
        self._view, self._colour, self._width = view, colour, width
        self.bands: list[QgsRubberBand] = []

    def show(self, points: Sequence = (), lines: Sequence = ()) -> None:
        """Each line is a sequence of positions."""
        self.clear()
        shapes = QgsWkbTypes.GeometryType
        paths = [path for path in map(self._placed, lines[:MOST_HIGHLIGHTED]) if len(path) > 1]
        if paths:
            self._add(shapes.LineGeometry, QgsGeometry.fromMultiPolylineXY(paths))
        if places := self._placed(points[:MOST_HIGHLIGHTED]):
            self._add(shapes.PointGeometry, QgsGeometry.fromMultiPointXY(places))

    def clear(self) -> None:
        while self.bands:
            sip.delete(self.bands.pop())

    def _placed(self, positions: Sequence) -> list[QgsPointXY]:
        places = self._view.to_map(np.reshape(positions, (-1, 2)))
        return [QgsPointXY(*each) for each in places[np.isfinite(places).all(axis=1)].tolist()]

    def _add(self, shape: QgsWkbTypes.GeometryType, geometry: QgsGeometry) -> None:
        band = QgsRubberBand(self._view.canvas, shape)
        band.setColor(self._colour)
        is_line = shape == QgsWkbTypes.GeometryType.LineGeometry
        band.setWidth(self._width if is_line else 0)
        band.setIconSize(2 * self._width + 5)
        band.setToGeometry(geometry, None)
        self.bands.append(band)
