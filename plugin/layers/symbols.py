"""The colours and the building blocks of our styles."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtGui import QColor

# Hues from Okabe and Ito's set for colour-blind readers. Classes also differ in width or shape.
BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, PALE, WHITE = "#1c2833", "#6b7883", "#b4bcc3", "#ffffff"
SLATE = "#44515c"
CLEAR = "0,0,0,0"
MOST_LABELS = 1500  # beyond this none could be read, and placing them takes seconds

Rule = tuple[str, str, QgsSymbol]  # the legend's text, the filter, the symbol


def marker(
    shape: str, size: float, fill: str = WHITE, outline: str = INK, width: float = 0.3
) -> QgsMarkerSymbol:
    """Sizes are millimetres on the paper."""
    settings = {"name": shape, "size": size, "color": fill, "outline_color": outline}
    return QgsMarkerSymbol.createSimple(_texts(**settings, outline_width=width, joinstyle="miter"))


def line(colour: str, width: float, pattern: str = "solid") -> QgsLineSymbol:
    settings = _texts(line_color=colour, line_width=width, line_style=pattern)
    return QgsLineSymbol.createSimple({**settings, "capstyle": "flat", "joinstyle": "round"})


def area(colour: str, opacity: float, width: float, pattern: str = "solid") -> QgsFillSymbol:
    fill = QColor(colour)
    inside = f"{fill.red()},{fill.green()},{fill.blue()},{round(255 * opacity)}"
    return QgsFillSymbol.createSimple(
        _texts(color=inside, outline_color=colour, outline_width=width, outline_style=pattern)
    )


def stacked(bottom: QgsSymbol, *others: QgsSymbol) -> QgsSymbol:
    for other in others:
        bottom.appendSymbolLayer(other.symbolLayer(0).clone())
    return bottom


def generated(expression: str, drawn_with: QgsSymbol) -> QgsSymbolLayer:
    """A symbol layer that draws the geometry which an expression gives."""
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": expression})
    generator.setSymbolType(drawn_with.type())
    generator.setSubSymbol(drawn_with)
    return generator


def only(symbol: QgsSymbol, layer: QgsSymbolLayer) -> QgsSymbol:
    symbol.changeSymbolLayer(0, layer)
    return symbol


def rule_renderer(rules: Iterable[Rule]) -> QgsRuleBasedRenderer:
    """Earlier rules are drawn over later ones, as the legend lists them."""
    root = QgsRuleBasedRenderer.Rule(None)
    for position, (label, condition, symbol) in enumerate(rules):
        for layer in symbol.symbolLayers():
            layer.setRenderingPass(100 - position)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    return QgsRuleBasedRenderer(root)


def label(
    expression: str,
    size: float,
    colour: str = INK,
    bold: bool = False,
    distance: float = 2.0,
    sides: str = "",
) -> QgsPalLayerSettings:
    """A label near a point, with a halo. The size is in points, the distance in millimetres.

    `sides` lists where to try it, such as "BR,BL" for bottom right and then bottom left.
    """
    style = QgsTextFormat()
    font = style.font()
    font.setBold(bold)
    style.setFont(font)
    style.setSize(size)
    style.setColor(QColor(colour))
    halo = style.buffer()
    halo.setEnabled(True)
    halo.setSize(0.8)
    style.setBuffer(halo)

    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(style)
    settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    settings.dist, settings.distUnits = distance, QgsUnitTypes.RenderUnit.RenderMillimeters
    if sides:
        order = QgsPalLayerSettings.Property.PredefinedPositionOrder
        settings.dataDefinedProperties().setProperty(order, QgsProperty.fromValue(sides))
    thinning = settings.thinningSettings()
    thinning.setLimitNumberLabelsEnabled(True)
    thinning.setMaximumNumberLabels(MOST_LABELS)
    settings.setThinningSettings(thinning)
    return settings


def _texts(**settings: object) -> dict[str, str]:
    return {name: str(value) for name, value in settings.items()}
