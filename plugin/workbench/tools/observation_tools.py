"""Inspecting, drawing and typing observations, and measuring between points."""

from __future__ import annotations

from functools import partial

import numpy as np
from qgis.gui import QgsMapMouseEvent
from qgis.PyQt.QtCore import QPoint, Qt

from ....core.errors import TrigpointError
from ...layers.styles import exaggeration_of
from ...translation import tr
from ..cards.entry_cards import Habits, SetupCard, SightCard
from ..cards.line_card import LineCard
from ..cards.pair_card import PairCard
from ..cards.point_card import PointCard
from ..history import start_editing
from ..map_view import MapView
from ..outline import Row
from .tool import NetworkTool, TwoPointTool, is_drag


class InspectTool(NetworkTool):
    """Dragging pans the map, so that looking and clicking need no change of tool."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self._pressed, self._panning = QPoint(), False

    def hint(self) -> str:
        return tr("Click a line or a point to inspect it. Drag to pan.")

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._pressed, self._panning = event.pos(), False

    def moved(self, event: QgsMapMouseEvent) -> None:
        if not event.buttons() & Qt.MouseButton.LeftButton:
            super().moved(event)
        elif self._panning or is_drag(self._pressed, event.pos()):
            self._panning = True
            self.view.canvas.panAction(event)

    def hovered(self, pixel: QPoint) -> None:
        view = self.view
        if view.point_at(pixel):
            super().hovered(pixel)
        else:
            view.hover.show(lines=[view.positions_of(view.line_at(pixel) or ())])

    def clicked(self, event: QgsMapMouseEvent) -> None:
        if self._panning:
            self.view.canvas.panActionEnd(event.pos())
        elif name := self.view.point_at(event.pos()):
            inspect_point(self.view, name)
        elif ends := self.view.line_at(event.pos()):
            inspect_line(self.view, ends)
        else:
            self.reset()
            self.view.selection.clear()


def inspect_point(view: MapView, name: str) -> None:
    positions = view.positions_of([name])
    card = PointCard(view.session, name)
    card.written.connect(view.keep_in_sight)
    view.open_card(card, positions)
    view.picked.emit("points", name)
    view.selection.show(positions)


def inspect_line(view: MapView, ends: tuple[str, str], first: Row | None = None) -> None:
    positions = view.positions_of(ends)
    card = LineCard(view.session, ends, partial(open_form, view), first)
    view.open_card(card, [*positions, np.mean(positions, axis=0)] if positions else [])
    card.chosen.connect(partial(view.picked.emit, "observations"))
    if card.current is not None:
        view.picked.emit("observations", card.current.row)
    view.selection.show(lines=[positions])


def open_form(view: MapView, row: Row) -> None:
    layer = view.session.layer(row.table)
    if layer is not None and (feature := layer.getFeature(row.feature_id)).isValid():
        if layer.supportsEditing():
            start_editing(layer)
        view.iface.openFeatureForm(layer, feature)


class ObserveTool(TwoPointTool):
    def __init__(self, view: MapView, habits: Habits) -> None:
        super().__init__(view)
        self._habits = habits

    def hint(self) -> str:
        if self.first is None:
            return tr("Click the station.")
        return tr("From {station}: click the target.").format(station=self.first)

    def joined(self, first: str, second: str) -> None:
        _require_observations(self.view)
        positions = self.view.positions_of([first, second])
        self.view.open_card(SightCard(self.session, first, second, self._habits), positions)
        self.view.guide.show(positions, [positions])


class SetupTool(NetworkTool):
    def __init__(self, view: MapView, habits: Habits) -> None:
        super().__init__(view)
        self._habits = habits

    def hint(self) -> str:
        return tr("Click the station, then type its sights.")

    def clicked(self, event: QgsMapMouseEvent) -> None:
        name, view = self.view.point_at(event.pos()), self.view
        if name is None:
            return
        if isinstance(view.card, SetupCard):
            view.card.aim_at(name)
            return
        _require_observations(view)
        positions = view.positions_of([name])
        view.open_card(SetupCard(self.session, name, self._habits), positions)
        view.guide.show(positions)


class MeasureTool(TwoPointTool):
    def hint(self) -> str:
        if self.first is None:
            return tr("Click two points for their distance, bearing and relative ellipse.")
        return tr("From {station}: click the other point.").format(station=self.first)

    def joined(self, first: str, second: str) -> None:
        card = PairCard(self.session, first, second)
        positions = self.view.positions_of([first, second])
        self.view.open_card(card, [*positions, np.mean(positions, axis=0)])
        self.view.guide.show(positions, [positions])
        card.ellipse_found.connect(partial(self._draw_ellipse, [first, second]))

    def _draw_ellipse(self, names: list[str], ring: np.ndarray) -> None:
        positions, layer = self.view.positions_of(names), self.session.drawn.get("ellipses")
        if len(positions) == 2:
            factor = (layer is not None and exaggeration_of(layer)) or 1.0
            self.view.guide.show(positions, [positions, np.mean(positions, axis=0) + factor * ring])


def _require_observations(view: MapView) -> None:
    if view.session.layer("observations") is None:
        raise TrigpointError(tr("Choose a layer of observations on the Network page first."))
