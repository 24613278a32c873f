"""Ways of looking at a result. Each is a named style of a result layer, so QGIS keeps whatever the
user changes in it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from qgis.core import (
    QgsArrowSymbolLayer,
    QgsExpressionContextUtils,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsNullSymbolRenderer,
    QgsRuleBasedLabeling,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.quality.ellipses import suitable_exaggeration
from ..layers import symbols
from ..layers.projection import metres_per_unit
from ..layers.results import exaggeration_for
from ..layers.styles import EXAGGERATION, exaggeration_of, set_exaggeration
from ..layers.symbols import BLUE, GREY, INK, ORANGE, PALE, SKY, VERMILION, line, marker
from ..translation import tr
from .session import Session

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

TOLERANCE = "trigpoint_tolerance"
ENLARGED = ("points", "ellipses", "relative_ellipses")
# The automatic exaggeration holds still within these factors of the best, so that the effect of an
# edit shows as ellipses that grow or shrink.
STEADY = (1 / 6, 4)


def view_titles() -> dict[str, str]:
    return {
        "residual": tr("Residuals"),
        "redundancy": tr("Redundancy"),
        "precision": tr("Precision against a tolerance"),
        "shift": tr("Shift vectors"),
    }


class Views(QObject):
    """Keeps the result layers' styles, exaggeration and tolerance as the settings say."""

    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._suited: tuple[tuple, float] | None = None  # what a factor was chosen for, and it
        self._rows = 0  # of the last result
        self._applied: dict[str, tuple] = {}  # by layer id
        session.redrawn.connect(self._update)
        session.adjusted.connect(self._update)
        session.settings_changed.connect(self._update)

    @property
    def exaggeration(self) -> float:
        """As drawn: the user may also have set the layers' variable."""
        layer = self._session.drawn.get(
            "points" if self._session.settings.view == "shift" else "ellipses"
        )
        return (layer is not None and exaggeration_of(layer)) or self._chosen

    @property
    def _chosen(self) -> float:
        return self._session.settings.exaggeration or (self._suited[1] if self._suited else 1.0)

    def choose(self, view: str) -> None:
        # Shifts and ellipses differ in size, so a factor chosen for the one seldom suits the other.
        differs = (view == "shift") != (self._session.settings.view == "shift")
        self._session.change(view=view, **({"exaggeration": 0.0} if differs else {}))

    def fit(self) -> None:
        """Choose the exaggeration that suits the result."""
        self._suited, self._applied = None, {}
        self._session.change(exaggeration=0.0)
        self._update()

    def _update(self) -> None:
        session, settings = self._session, self._session.settings
        self._suit(session.shown_result, settings.view)
        wanted = (settings.view, self._chosen, settings.tolerance)
        for name, layer in session.drawn.results().items():
            if self._applied.get(layer.id()) == wanted or self._suited is None:
                continue
            self._applied[layer.id()] = wanted
            _use_style(layer, name, settings.view)
            if name == "points":
                QgsExpressionContextUtils.setLayerVariable(
                    layer, TOLERANCE, f"{settings.tolerance:g}"
                )
            if name in ENLARGED:
                set_exaggeration(layer, self._chosen)
        self.changed.emit()

    def _suit(self, result: Result | None, view: str) -> None:
        if result is None:
            self._suited, self._applied = None, {}
            return
        best = _shift_exaggeration(result) if view == "shift" else exaggeration_for(result)
        subject = (view == "shift", int(np.isfinite(result.points.ellipse_a).sum()))
        earlier, factor = self._suited or (None, best)
        # While observations are being added, ellipses would soon shrink out of sight.
        least = STEADY[0] if len(result.observations) == self._rows else 1 / 3
        self._rows = len(result.observations)
        if earlier != subject or not least < factor / best < STEADY[1]:
            self._suited = (subject, best)


def _shift_exaggeration(result: Result) -> float:
    east, north = result.positions.T
    shifts = np.hypot(result.points.shift_east, result.points.shift_north)
    return suitable_exaggeration(east, north, np.where(shifts > 1e-5, shifts, np.nan))


def _use_style(layer: QgsVectorLayer, name: str, view: str) -> None:
    styles = layer.styleManager()
    ours = {each for (owner, each) in _STYLES if owner == name}
    if styles.currentStyle() in ours - {view}:
        styles.setCurrentStyle(next((each for each in styles.styles() if each not in ours), ""))
    if view in ours:
        is_new = styles.addStyleFromLayer(view)
        styles.setCurrentStyle(view)
        if is_new:
            _STYLES[name, view](layer)
    layer.triggerRepaint()


def _redundancy(layer: QgsVectorLayer) -> None:
    used = "status = 'used' AND"
    rules = [
        (tr("Unchecked: r below 0.01"), f"{used} redundancy < 0.01", line(VERMILION, 1.1)),
        (
            tr("Poorly checked: r below 0.1"),
            f"{used} redundancy >= 0.01 AND redundancy < 0.1",
            line(ORANGE, 0.8),
        ),
        (
            tr("Fairly checked: r below 0.3"),
            f"{used} redundancy >= 0.1 AND redundancy < 0.3",
            line(BLUE, 0.5),
        ),
        (tr("Well checked"), f"{used} redundancy >= 0.3", line(SKY, 0.25)),
        (
            tr("Left out, or no figure"),
            "status <> 'used' OR redundancy IS NULL",
            line(GREY, 0.25, "dot"),
        ),
    ]
    layer.setRenderer(symbols.rule_renderer(rules))


def _precision(layer: QgsVectorLayer) -> None:
    share = f"max(coalesce(ellipse_a, 0), coalesce(sigma_height, 0)) / to_real(@{TOLERANCE})"
    rules = [
        (tr("Beyond the tolerance"), f"{share} > 1", marker("diamond", 5.5, VERMILION)),
        (tr("Over 80% of it"), f"{share} > 0.8 AND {share} <= 1", marker("square", 3.2, ORANGE)),
        (tr("Within the tolerance"), f"{share} > 0 AND {share} <= 0.8", marker("circle", 2.6, SKY)),
        *_without_precision(f"{share} = 0"),
    ]
    layer.setRenderer(symbols.rule_renderer(rules))


def _shifts(layer: QgsVectorLayer) -> None:
    factor = f"to_real(coalesce(@{EXAGGERATION}, 1)) / {1000 * metres_per_unit(layer.crs()):.10g}"
    head = f"translate($geometry, shift_east * {factor}, shift_north * {factor})"
    arrow = QgsArrowSymbolLayer()
    arrow.setIsCurved(False)
    arrow.setArrowWidth(0.5)
    arrow.setArrowStartWidth(0.5)
    arrow.setHeadLength(2.4)
    arrow.setHeadThickness(1.0)
    arrow.setSubSymbol(symbols.area(INK, 1, 0, "no"))
    arrow.setColor(QColor(INK))
    shaft = symbols.generated(f"make_line($geometry, {head})", symbols.only(QgsLineSymbol(), arrow))
    size = "sqrt(shift_east ^ 2 + shift_north ^ 2)"
    moved = f"coalesce({size}, 0) + abs(coalesce(shift_height, 0)) > 0"
    symbol = symbols.stacked(symbols.only(QgsMarkerSymbol(), shaft), marker("circle", 1.7))
    rules = [(tr("Shift from the given position, enlarged"), moved, symbol)]
    layer.setRenderer(symbols.rule_renderer([*rules, *_without_precision(f"NOT ({moved})")]))
    sizes = f"format_number({size}, 1), 'h ' || format_number(shift_height, 1)"
    text = f"array_to_string(array_filter(array({sizes}), @element IS NOT NULL), ', ') || ' mm'"
    if isinstance(layer.labeling(), QgsRuleBasedLabeling):
        for rule in layer.labeling().rootRule().children():
            if "ellipse_a" in rule.settings().fieldName:
                rule.settings().fieldName = text


def _without_precision(condition: str) -> list[symbols.Rule]:
    fixed = "'fixed' IN (role_xy, role_z)"
    return [
        (tr("Fixed"), f"{condition} AND {fixed}", marker("equilateral_triangle", 5, INK)),
        (tr("No figure"), f"{condition} AND NOT {fixed}", marker("circle", 1.7, PALE)),
    ]


def _hidden(layer: QgsVectorLayer) -> None:
    """Ellipses would crowd the arrows."""
    layer.setRenderer(QgsNullSymbolRenderer())


_STYLES = {
    ("observations", "redundancy"): _redundancy,
    ("points", "precision"): _precision,
    ("points", "shift"): _shifts,
    ("ellipses", "shift"): _hidden,
}
