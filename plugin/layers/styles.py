"""How networks and results look. A style holds nothing of one result, so layers can be refilled."""

from __future__ import annotations

from typing import Callable

from qgis.core import (
    QgsExpressionContextUtils,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedLabeling,
    QgsSymbol,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsVectorSimplifyMethod,
)

from ..translation import tr
from . import symbols
from .projection import metres_per_unit
from .symbols import (
    BLUE,
    CLEAR,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    SKY,
    SLATE,
    VERMILION,
    WHITE,
    Rule,
    area,
    generated,
    line,
    marker,
    rule_renderer,
    stacked,
)

EXAGGERATION = "trigpoint_exaggeration"
_FACTOR = f"to_real(coalesce(@{EXAGGERATION}, 1))"
_ROLE = "coalesce(nullif(nullif(role_xy, 'none'), ''), nullif(role_z, ''), role_xy, '')"


def style_result(layer: QgsVectorLayer, name: str, exaggeration: float | None = None) -> None:
    """`name` is a key of RESULT_LAYERS."""
    _STYLES[name](layer)
    if exaggeration is not None and name in ("points", "ellipses", "relative_ellipses"):
        set_exaggeration(layer, exaggeration)


def set_exaggeration(layer: QgsVectorLayer, exaggeration: float) -> None:
    QgsExpressionContextUtils.setLayerVariable(layer, EXAGGERATION, f"{exaggeration:.10g}")
    layer.triggerRepaint()


def exaggeration_of(layer: QgsVectorLayer) -> float | None:
    """None where the variable is absent or no number."""
    try:
        return float(str(QgsExpressionContextUtils.layerScope(layer).variable(EXAGGERATION)))
    except ValueError:
        return None


def style_network_points(layer: QgsVectorLayer) -> None:
    """The input points, by role."""
    new = (tr("New point"), f"{_ROLE} NOT IN ('fixed', 'weighted', 'datum', 'none')")
    unused = (tr("Not used"), f"{_ROLE} = 'none'", marker("cross2", 2, outline=GREY))
    layer.setRenderer(rule_renderer([*_control_rules(), (*new, marker("circle", 2)), unused]))
    layer.setLabeling(QgsVectorLayerSimpleLabeling(_yielding_label()))
    layer.setLabelsEnabled(True)
    layer.setDisplayExpression('"id"')


def _yielding_label() -> QgsPalLayerSettings:
    """The id, unless an adjusted point at the same place shows it already.

    Its box starts at the point itself, so the adjusted point is an obstacle that it cannot avoid.
    """
    name = symbols.label("'   ' || id", 8.5, bold=True, distance=0)
    name.placement = QgsPalLayerSettings.Placement.OverPoint
    name.quadOffset = QgsPalLayerSettings.QuadrantPosition.QuadrantAboveRight
    name.priority = 6
    return name


def _control_rules() -> list[Rule]:
    def triangle(fill: str) -> QgsSymbol:
        return marker("equilateral_triangle", 5, fill)

    centre = marker("circle", 0.4, INK)
    return [
        (tr("Fixed"), f"{_ROLE} = 'fixed'", stacked(triangle(INK), marker("circle", 1.2))),
        (tr("Weighted"), f"{_ROLE} = 'weighted'", stacked(triangle(WHITE), centre)),
        (tr("Datum"), f"{_ROLE} = 'datum'", stacked(marker("square", 2.1), centre)),
    ]


def _style_points(layer: QgsVectorLayer) -> None:
    adjusted = f"{_ROLE} NOT IN ('fixed', 'weighted', 'datum', 'none')"
    rules = [
        *_control_rules(),
        (tr("Adjusted"), f"{adjusted} AND NOT side_shot", marker("circle", 1.7)),
        (tr("Side shot"), f"{adjusted} AND side_shot", marker("circle", 1, INK)),
        (tr("No result"), f"{_ROLE} = 'none'", marker("cross2", 2.4, outline=VERMILION, width=0.5)),
        (tr("Sigma of the height, enlarged"), "sigma_height > 0", _height_bar(layer)),
    ]
    layer.setRenderer(rule_renderer(rules))
    layer.setLabeling(_point_labels())
    layer.setLabelsEnabled(True)
    layer.setDisplayExpression('"id"')


def _height_bar(layer: QgsVectorLayer) -> QgsSymbol:
    """An upright bar that reaches one sigma to either side of the point."""
    sigma = "coalesce(attribute('sigma_height'), 0)"  # a legend has no attributes
    reach = f"{sigma} * {_FACTOR} / {1000 * metres_per_unit(layer.crs()):.10g}"
    corners = [(-0.15, 1), (0.15, 1), (0, 1), (0, -1), (-0.15, -1), (0.15, -1)]
    vertices = ", ".join(f"translate($geometry, {x} * @reach, {y} * @reach)" for x, y in corners)
    bar = generated(f"with_variable('reach', {reach}, make_line({vertices}))", line(GREEN, 0.45))
    symbol = symbols.only(QgsMarkerSymbol(), bar)
    # The legend cannot draw a generated line, so it shows this stroke, which the map hides.
    stroke = marker("line", 4, outline=GREEN, width=0.45)
    stroke.setDataDefinedSize(QgsProperty.fromExpression(f"if({sigma} > 0, 0, 4)"))
    return stacked(symbol, stroke)


def _point_labels() -> QgsRuleBasedLabeling:
    """The id, and where there is room the sizes that the ellipse and the bar stand for."""
    name = symbols.label('"id"', 8.5, bold=True, distance=2.6)
    name.priority = 9
    name.obstacleSettings().setFactor(1.6)  # as strong as a priority of 8
    sizes = ", ".join(
        f"'{letter} ' || format_number({field}, if(coalesce({field}, 1) < 0.1, 2, 1))"
        for letter, field in (("a", "ellipse_a"), ("h", "sigma_height"))
    )
    text = f"array_to_string(array_filter(array({sizes}), @element IS NOT NULL), ', ') || ' mm'"
    precision = symbols.label(text, 7, SLATE, distance=2.8, sides="BR,BL,R,L,B")
    precision.priority = 2
    root = QgsRuleBasedLabeling.Rule(None)
    root.appendChild(QgsRuleBasedLabeling.Rule(name, 0, 0, "", tr("Id")))
    known = "(ellipse_a > 0 OR sigma_height > 0) AND NOT side_shot"
    root.appendChild(QgsRuleBasedLabeling.Rule(precision, 0, 0, known, tr("Precision")))
    return QgsRuleBasedLabeling(root)


def _enlarged(drawn_with: QgsSymbol, more: str = "1") -> QgsSymbol:
    factor = f"{_FACTOR} * {more}"
    at_origin = "translate($geometry, -x(@centre), -y(@centre))"
    on_the_map = f"affine_transform({at_origin}, x(@centre), y(@centre), 0, {factor}, {factor})"
    # A legend passes its own patch, which has no attributes and must not be enlarged.
    patch = "make_ellipse(@centre, bounds_width($geometry) / 2, bounds_height($geometry) / 2, 90)"
    either = f"CASE WHEN attribute('ellipse_a') IS NULL THEN {patch} ELSE {on_the_map} END"
    outline = f"with_variable('centre', centroid(bounds($geometry)), {either})"
    return symbols.only(QgsFillSymbol(), generated(outline, drawn_with))


def _style_ellipses(layer: QgsVectorLayer, colour: str = INK) -> None:
    confidence = _enlarged(
        area(colour, 0, 0.2, "dash"), "attribute('confidence_a') / attribute('ellipse_a')"
    )
    renderer = rule_renderer(
        [
            (tr("Standard ellipse, enlarged"), "", _enlarged(area(colour, 0.12, 0.3))),
            (tr("Confidence ellipse, enlarged"), "confidence_a > 0", confidence),
        ]
    )
    renderer.rootRule().children()[1].setActive(False)
    layer.setRenderer(renderer)
    # A database would otherwise simplify a shape of millimetres away before it is enlarged.
    whole = layer.simplifyMethod()
    whole.setSimplifyHints(QgsVectorSimplifyMethod.SimplifyHint.NoSimplification)
    layer.setSimplifyMethod(whole)


def _style_observations(layer: QgsVectorLayer) -> None:
    sound = "status = 'used' AND NOT suspect"
    rules = [
        (tr("Suspect"), "status = 'used' AND suspect", line(VERMILION, 1.1)),
        (tr("Rejected"), "status = 'rejected'", line(VERMILION, 0.7, "dash")),
        (tr("Unusable"), "status = 'unusable'", line(PURPLE, 0.6, "dash dot")),
        (tr("|w| of 3 or more"), f"{sound} AND abs(w) >= 3", line(ORANGE, 0.8)),
        (tr("|w| from 2 to 3"), f"{sound} AND abs(w) >= 2 AND abs(w) < 3", line(BLUE, 0.5)),
        (tr("|w| below 2"), f"{sound} AND abs(w) < 2", line(SKY, 0.25)),
        (tr("Not tested"), f"{sound} AND w IS NULL", line(PALE, 0.25)),
        (tr("Disabled"), "status = 'disabled'", line(GREY, 0.25, "dot")),
    ]
    layer.setRenderer(rule_renderer(rules))
    layer.setDisplayExpression("concat(kind, ' ', station, ' → ' || target)")


def _style_problems(layer: QgsVectorLayer) -> None:
    loose = marker("line", 12, outline=VERMILION, width=0.5)
    loose.setDataDefinedAngle(QgsProperty.fromField("azimuth"))
    rules = [
        (tr("Problem"), "", marker("diamond", 7.5, CLEAR, VERMILION, 0.5)),
        (tr("Loose in this direction"), '"azimuth" IS NOT NULL', loose),
    ]
    layer.setRenderer(rule_renderer(rules))
    layer.setDisplayExpression('"message"')


def _style_misclosures(layer: QgsVectorLayer) -> None:
    rules = [
        (tr("Failed"), "verdict = 'failed'", line(VERMILION, 1.1)),
        (tr("High"), "verdict = 'high'", line(ORANGE, 0.6, "dash")),
        (tr("Within its limit"), "verdict = 'ok'", line(SKY, 0.25)),
    ]
    layer.setRenderer(rule_renderer(rules))
    layer.setDisplayExpression("concat(kind, ' ', points)")


_STYLES: dict[str, Callable[[QgsVectorLayer], None]] = {
    "points": _style_points,
    "ellipses": _style_ellipses,
    "observations": _style_observations,
    "problems": _style_problems,
    "relative_ellipses": lambda layer: _style_ellipses(layer, PURPLE),
    "misclosures": _style_misclosures,
}
