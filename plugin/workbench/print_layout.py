"""An A4 layout of the result: the map, a legend, two scale bars and the verdict."""

from __future__ import annotations

from itertools import count
from typing import TYPE_CHECKING

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsRectangle,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QFont

from ...core.errors import TrigpointError
from ...core.network.units import MILLIMETRE
from ...core.quality.ellipses import round_down
from ..layers.projection import crs_name
from ..translation import tr
from .drawn_layers import SKETCH
from .session import Session
from .views import view_titles

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

# Left, top, width and height, in millimetres on the paper.
Box = tuple[float, float, float, float]
MAP = (10, 10, 205, 190)
SIDE, SIDE_WIDTH = 220, 67
LONGEST_BAR = 50
SUMMARY, CAPTION = "summary", "exaggeration"  # ids of labels
FOLLOWS, WRITTEN = "trigpoint/follows", "trigpoint/written"
SCALES = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10)


def make_layout(session: Session, result: Result, exaggeration: float) -> QgsPrintLayout:
    """Add the layout to the project."""
    points = session.drawn.get("points")
    if points is None or points.extent().isNull() or points.extent().width() < 0:
        raise TrigpointError(tr("No point has a position, so there is no map to print."))
    layout = QgsPrintLayout(session.project)
    layout.initializeDefaults()
    manager, title = session.project.layoutManager(), tr("Network adjustment")
    names = (f"{title} {number}" if number > 1 else title for number in count(1))
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))

    metres = result.network.units.metres_per_coordinate
    frame = _add_map(layout, session, points.extent(), metres)
    heading = result.network.description or title
    _add_label(layout, "title", (SIDE, 10, SIDE_WIDTH, 12), _font(12, bold=True), heading)
    _add_label(layout, SUMMARY, (SIDE, 23, SIDE_WIDTH, 32), _font(8))
    _add_legend(layout, frame, session)
    _add_label(layout, "map caption", (SIDE, 168, SIDE_WIDTH, 5), _font(8), tr("Map"))
    _size_bar(_add_scale_bar(layout, frame, "m", 172), 1 / metres)
    _add_label(layout, CAPTION, (SIDE, 185, SIDE_WIDTH, 5), _font(8))
    _add_scale_bar(layout, frame, "mm", 189)
    layout.setCustomProperty(FOLLOWS, points.id())
    _update(layout, session, result, exaggeration)
    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(":/images/north_arrows/layout_default_north_arrow.svg")
    _add(layout, arrow, (MAP[0] + MAP[2] - 12, MAP[1] + 3, 9, 12))
    arrow.setLinkedMap(frame)
    manager.addLayout(layout)
    return layout


def update_layouts(session: Session, exaggeration: float) -> None:
    """A layout draws the live layers, so its verdict and its bar in mm must keep up with them."""
    result, points = session.shown_result, session.drawn.get("points")
    for layout in session.project.layoutManager().printLayouts():
        if (
            result is not None
            and points is not None
            and layout.customProperty(FOLLOWS) == points.id()
        ):
            _update(layout, session, result, exaggeration)


def _update(layout: QgsPrintLayout, session: Session, result: Result, exaggeration: float) -> None:
    subject = tr("Shifts") if session.settings.view == "shift" else tr("Ellipses and height bars")
    caption = tr("{subject}, enlarged {factor:.10g} times").format(
        subject=subject, factor=exaggeration
    )
    for name, text in ((SUMMARY, _summary(session, result)), (CAPTION, caption)):
        label = layout.itemById(name)
        # Words that the user has changed are theirs.
        if isinstance(label, QgsLayoutItemLabel) and label.text() == label.customProperty(
            WRITTEN, ""
        ):
            label.setText(text)
            label.setCustomProperty(WRITTEN, text)
    bar = layout.itemById("scale in mm")
    if isinstance(bar, QgsLayoutItemScaleBar) and bar.linkedMap() is not None:
        _size_bar(bar, exaggeration * MILLIMETRE / result.network.units.metres_per_coordinate)


def _add(layout: QgsPrintLayout, item: QgsLayoutItem, box: Box) -> None:
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _add_map(
    layout: QgsPrintLayout, session: Session, extent: QgsRectangle, metres: float
) -> QgsLayoutItemMap:
    """The whole network in its own CRS, at a round scale."""
    frame = QgsLayoutItemMap(layout)
    frame.setId("map")
    _add(layout, frame, MAP)
    frame.setFrameEnabled(True)
    frame.setCrs(session.drawn.results()["points"].crs())
    needed = (
        1.15 * max(extent.width() / MAP[2], extent.height() / MAP[3], 0.01) * metres / MILLIMETRE
    )
    power = 10 ** (len(str(int(needed))) - 1)
    scale = next(step * power for step in SCALES if step * power >= needed)
    half = [side * scale * MILLIMETRE / metres / 2 for side in MAP[2:]]
    east, north = extent.center().x(), extent.center().y()
    frame.setExtent(QgsRectangle(east - half[0], north - half[1], east + half[0], north + half[1]))
    # The result shows the network. Its sketch and the given points would only double it.
    doubles = [session.drawn.get(SKETCH), *(each.layer for each in session.inputs.values())]
    root = session.project.layerTreeRoot()
    shown = root.checkedLayers()
    frame.setLayers([each for each in root.layerOrder() if each in shown and each not in doubles])
    frame.setKeepLayerSet(True)
    return frame


def _add_label(layout: QgsPrintLayout, name: str, box: Box, font: QFont, text: str = "") -> None:
    label = QgsLayoutItemLabel(layout)
    label.setId(name)
    label.setText(_inert(text))
    label.setFont(font)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    _add(layout, label, box)


def _inert(text: str) -> str:
    """A label would run [% ... %] in a user's text as an expression."""
    return text.replace("[%", "[\u200b%")


def _font(size: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(size)
    font.setBold(bold)
    return font


def _summary(session: Session, result: Result) -> str:
    crs, settings = session.drawn.results()["points"].crs(), session.settings
    lines = [tr(result.verdict.headline), ""]
    if result.sigma0 is not None:
        figures = tr("sigma0 {sigma0:.2f}, degrees of freedom {dof}")
        lines.append(figures.format(sigma0=result.sigma0, dof=result.dof))
    lines.append(tr("View: {view}").format(view=view_titles().get(settings.view, "")))
    if settings.view == "precision":
        lines.append(tr("Tolerance: {size:g} mm").format(size=settings.tolerance))
    lines.append(crs_name(crs) if crs.isValid() else tr("Local coordinates"))
    return _inert("\n".join(lines))


def _add_legend(layout: QgsPrintLayout, frame: QgsLayoutItemMap, session: Session) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.setLegendFilterByMapEnabled(True)
    root = legend.model().rootGroup()
    root.removeAllChildren()
    for layer in session.drawn.results().values():
        if layer in frame.layers() and layer.featureCount():
            root.addLayer(layer)
    legend.setStyleFont(QgsLegendStyle.Style.Subgroup, _font(8, bold=True))
    legend.setStyleFont(QgsLegendStyle.Style.SymbolLabel, _font(7))
    legend.setSymbolHeight(3)
    legend.setBoxSpace(0)
    legend.setStyleMargin(QgsLegendStyle.Style.Symbol, QgsLegendStyle.Side.Top, 1.2)
    _add(layout, legend, (SIDE, 56, SIDE_WIDTH, 108))


def _add_scale_bar(
    layout: QgsPrintLayout, frame: QgsLayoutItemMap, unit: str, top: float
) -> QgsLayoutItemScaleBar:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setId(f"scale in {unit}")
    bar.setLinkedMap(frame)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)  # the map's own, on the grid
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitLabel(unit)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    style = bar.textFormat()
    style.setSize(7)
    bar.setTextFormat(style)
    _add(layout, bar, (SIDE, top, SIDE_WIDTH, 8))
    return bar


def _size_bar(bar: QgsLayoutItemScaleBar, map_units: float) -> None:
    """Give it a round length in a unit that is `map_units` long on the map."""
    frame = bar.linkedMap()
    longest = LONGEST_BAR * frame.extent().width() / frame.rect().width() / map_units
    bar.setMapUnitsPerScaleBarUnit(map_units)
    bar.setUnitsPerSegment(round_down(longest) * map_units / 2)
    bar.resizeToMinimumWidth()
    bar.update()
