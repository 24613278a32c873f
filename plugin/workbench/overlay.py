"""The foot of the map: the scale bar in mm, the mark of a stale result, and the tool's hint."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QEvent, QObject, QRect, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...core.network.units import MILLIMETRE
from ...core.quality.ellipses import round_down
from ..layers.symbols import INK, ORANGE
from ..translation import tr
from .map_view import MapView
from .views import Views

LONGEST_BAR = 90  # pixels
PAD = 6


class Overlay(QWidget):
    def __init__(self, view: MapView, views: Views) -> None:
        super().__init__(view.canvas, objectName="trigpoint_overlay")
        self._view, self._views, self._hint = view, views, ""
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        view.canvas.installEventFilter(self)
        view.canvas.extentsChanged.connect(self.update)
        view.hinted.connect(self._show_hint)
        views.changed.connect(self.update)
        view.session.state_changed.connect(self.update)
        self._place()
        self.show()

    def scale_bar(self) -> tuple[float, float] | None:
        """A round length in millimetres, and the pixels that it takes when exaggerated."""
        session = self._view.session
        layer = session.drawn.get("points")
        node = layer and session.project.layerTreeRoot().findLayer(layer.id())
        if (
            session.shown is None
            or session.shown.network is None
            or not (node and node.isVisible())
        ):
            return None
        metres = session.shown.network.units.metres_per_coordinate
        pixel = self._view.pixel_size(self._view.canvas.rect().center()) * metres
        pixel /= MILLIMETRE * self._views.exaggeration
        if not 0 < pixel < math.inf:
            return None
        length = round_down(LONGEST_BAR * pixel)
        return length, length / pixel

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        session, painter, left = self._view.session, QPainter(self), PAD
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if bar := self.scale_bar():
            length, pixels = bar[0], round(bar[1])
            box = self._tag(
                painter, left, f"{length:.10g} mm", QColor(255, 255, 255, 225), pixels + PAD
            )
            start, middle = box.left() + PAD, box.center().y() + 1
            painter.setPen(QPen(QColor(INK), 1.5))
            painter.drawLine(start, middle, start + pixels, middle)
            for end in (start, start + pixels):
                painter.drawLine(end, middle - 4, end, middle + 4)
            left = box.right() + PAD
        if session.is_stale:
            left = self._tag(painter, left, tr("Out of date"), QColor(ORANGE)).right() + PAD
        if self._hint:
            self._tag(painter, left, self._hint, QColor(232, 241, 248, 235))
        painter.end()

    def _tag(
        self, painter: QPainter, left: int, text: str, colour: QColor, indent: int = 0
    ) -> QRect:
        metrics = self.fontMetrics()
        text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, self.width() - left - 3 * PAD)
        box = QRect(
            left, 0, indent + metrics.horizontalAdvance(text) + 2 * PAD, self.height() - PAD
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawRoundedRect(box, 3, 3)
        painter.setPen(QColor(INK))
        painter.drawText(box.adjusted(indent + PAD, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)
        return box

    def _show_hint(self, hint: str) -> None:
        self._hint = hint
        self.update()

    def _place(self) -> None:
        canvas, height = self._view.canvas, self.fontMetrics().height() + 2 * PAD + 2
        self.setGeometry(0, canvas.height() - height, canvas.width(), height)
