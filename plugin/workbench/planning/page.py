"""The Plan page: from a sketch to a field list, top to bottom."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from ....core.errors import InputError
from ....core.network.units import MILLIMETRE
from ....core.planning.words import QUANTITIES, USUAL_KINDS
from ...translation import tr
from ..commands import ask_for_new_file
from ..widgets import Choice, button, folded, plain_label, scrolling, tip
from .planner import Planner

if TYPE_CHECKING:
    from ..workbench import Workbench

PAGE = "plan"
# What the project remembers: the default, the least, the most, and the decimals.
NUMBERS = {
    "range": (500, 1, 100_000, 0),
    "setup_cost": (10, 0, 100_000, 0),
    "least_redundancy": (0, 0, 0.9, 2),
    "most_repetitions": (20, 1, 10_000, 0),
    "effort": (30, 1, 1_000_000, 0),
    "seed": (1, 0, 1_000_000, 0),
}
PATTERNS = {
    USUAL_KINDS: tr("Directions and distances"),
    ("direction", "slope_distance", "zenith"): tr("Directions, slope distances, zeniths"),
    ("direction",): tr("Directions"),
    ("distance",): tr("Distances"),
    ("height_difference",): tr("Levelling"),
}


def install_planning(bench: Workbench) -> PlanPage:
    page = PlanPage(bench)
    bench.add_page(page.area, tr("Plan"))
    return page


class PlanPage(QWidget):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench, self._session = bench, bench.session
        self.planner, self.area = Planner(bench, self), scrolling(self)
        self._numbers = {name: self._number(name) for name in NUMBERS}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.setSpacing(4)
        self._add_prediction(layout)
        self._add_proposing(layout)
        self._add_optimising(layout)
        self._add_further(layout)
        layout.addStretch()
        self.planner.answered.connect(self._say)
        self._session.settings_changed.connect(self._update)
        self._update()

    def _add_prediction(self, layout: QVBoxLayout) -> None:
        advice = tr("Ignores the values. The ellipses follow while you drag a point.")
        self._predict = _check_box(tr("Predict the precision"), "predict", advice)
        self._predict.clicked.connect(self._switch_prediction)
        self._tolerance = _spin_box("tolerance", 0.1, 99999, 1)
        self._tolerance.setSuffix(" mm")
        self._tolerance.setToolTip(
            tip(tr("Of the standard ellipse's semi-major axis, and of the height's sigma"))
        )
        self._tolerance.valueChanged.connect(self._change_tolerance)
        layout.addLayout(_row(self._predict, None, tr("Tolerance"), self._tolerance))

    def _add_proposing(self, layout: QVBoxLayout) -> None:
        self._obstacles = QgsMapLayerComboBox()
        self._obstacles.setObjectName("trigpoint_plan_obstacles")
        filters = QgsMapLayerProxyModel.Filter
        self._obstacles.setFilters(filters.LineLayer | filters.PolygonLayer)
        self._obstacles.setAllowEmptyLayer(True, tr("no obstacles"))
        self._obstacles.setLayer(None)
        self._obstacles.setSizeAdjustPolicy(
            Choice.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self._obstacles.activated.connect(self._choose_obstacles)
        self._pattern = Choice("plan_pattern", PATTERNS, lambda _: None)
        self._numbers["range"].setSuffix(" m")
        advice = tr("Add each point's nearest clear sights. Their sigmas come from the instrument.")
        layout.addWidget(plain_label(tr("Sights"), bold=True))
        layout.addLayout(
            _row(tr("Within"), self._numbers["range"], tr("clear of"), self._obstacles, grow=3)
        )
        layout.addLayout(
            _row(
                self._pattern, self._button(tr("Propose"), "propose", self._propose, advice), grow=0
            )
        )

    def _add_optimising(self, layout: QVBoxLayout) -> None:
        cost, least = self._numbers["setup_cost"], self._numbers["least_redundancy"]
        cost.setToolTip(tip(tr("How many readings take as long as setting up")))
        least.setToolTip(tip(tr("0.2 to 0.3 keeps every observation checked by the others")))
        least.setSingleStep(0.05)
        advice = tr(
            "The tolerance holds for the selected points of the layer. Others only serve them."
        )
        self._selected = _check_box(tr("Selected points"), "selected", advice)
        advice = tr(
            "Rows with a value are done and cost nothing. Shows what the others would gain."
        )
        self._keep = _check_box(tr("Keep measured"), "keep", advice)
        self._keep.clicked.connect(self._switch_keeping)
        self._answer = plain_label("", "trigpoint_plan_answer")
        self._answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._answer.hide()
        layout.addWidget(plain_label(tr("The cheapest plan"), bold=True))
        layout.addLayout(_row(tr("Setup cost"), cost, None, tr("Least redundancy"), least))
        layout.addLayout(_row(self._selected, self._keep, None))
        layout.addLayout(
            _row(
                self._button(
                    tr("Optimise"),
                    "optimise",
                    self._optimise,
                    tr("Find what to measure, and how often"),
                ),
                self._button(
                    tr("Field list…"),
                    "field_list",
                    self._write_field_list,
                    tr("What to measure at each station, to print"),
                ),
                self._button(
                    tr("Simulate…"),
                    "simulate",
                    self._simulate,
                    tr("Write a network with simulated values"),
                ),
            )
        )
        layout.addWidget(self._answer)

    def _add_further(self, layout: QVBoxLayout) -> None:
        box, form = folded(tr("One quantity at its best (Schreiber)"), "plan_schreiber")
        titles = {name: name.replace("_", " ").capitalize() for name in QUANTITIES}
        self._ends = [QLineEdit(objectName=f"trigpoint_plan_{end}") for end in ("from", "to")]
        self._quantity = Choice(
            "plan_quantity", titles, lambda name: self._ends[1].setEnabled(QUANTITIES[name] > 1)
        )
        for field, hint in zip(self._ends, (tr("Point"), tr("Second point"))):
            field.setPlaceholderText(hint)
        form.addRow(_row(self._quantity, *self._ends))
        form.addRow(
            _row(
                tr("Readings"),
                self._numbers["effort"],
                None,
                self._button(tr("Share them"), "share", self._share),
            )
        )
        layout.addWidget(box)
        box, form = folded(tr("More"), "plan_more")
        form.addRow(tr("Most repetitions"), self._numbers["most_repetitions"])
        form.addRow(tr("Seed of the simulation"), self._numbers["seed"])
        layout.addWidget(box)

    def _button(self, text: str, name: str, act: Callable[[], None], advice: str = "") -> QWidget:
        def clicked() -> None:
            with self._session.reporting():
                act()

        return button(text, f"plan_{name}", clicked, advice)

    def _number(self, name: str) -> QDoubleSpinBox:
        box = _spin_box(name, *NUMBERS[name][1:])
        box.valueChanged.connect(partial(self._store, name))
        return box

    def _stored(self) -> dict[str, Any]:
        stored = self._session.settings.pages.get(PAGE)
        return stored if isinstance(stored, dict) else {}

    def _store(self, name: str, value: Any) -> None:
        self._session.change(
            pages={**self._session.settings.pages, PAGE: {**self._stored(), name: value}}
        )

    def _update(self) -> None:
        session, stored = self._session, self._stored()
        self.setEnabled(bool(session.inputs))
        self._predict.setChecked(bool(session.option("pre_analysis")))
        values = [(self._tolerance, session.settings.tolerance)]
        for name, box in self._numbers.items():
            value = stored.get(name)
            values.append((box, value if isinstance(value, (int, float)) else NUMBERS[name][0]))
        for box, value in values:
            box.blockSignals(True)
            box.setValue(value)
            box.blockSignals(False)
        self._obstacles.setLayer(session.project.mapLayer(str(stored.get("obstacles"))))

    def _say(self, words: str) -> None:
        self._answer.setText(words)
        self._answer.setVisible(bool(words))

    def _choose_obstacles(self) -> None:
        layer = self._obstacles.currentLayer()
        self._store("obstacles", None if layer is None else layer.id())

    def _switch_prediction(self, on: bool) -> None:
        self._session.set_options(pre_analysis=on)
        self._bench.views.choose("precision" if on else "residual")

    def _change_tolerance(self, millimetres: float) -> None:
        self.planner.forget()
        self._session.change(tolerance=millimetres)

    def _switch_keeping(self, on: bool) -> None:
        self.planner.keep_measured = on
        self.planner.forget()
        with self._session.reporting():
            if on:
                self.planner.show_gain()

    def _propose(self) -> None:
        self.planner.propose(
            self._numbers["range"].value(), self._obstacles.currentLayer(), self._pattern.value
        )

    def _optimise(self) -> None:
        tolerance = self._tolerance.value() * MILLIMETRE
        names = self._selected_points() if self._selected.isChecked() else []
        self.planner.optimise(
            tolerance=None if names else tolerance,
            points=dict.fromkeys(names, tolerance),
            height_tolerance=tolerance,
            setup_cost=self._numbers["setup_cost"].value(),
            least_redundancy=self._numbers["least_redundancy"].value(),
            most_repetitions=round(self._numbers["most_repetitions"].value()),
        )

    def _selected_points(self) -> list[str]:
        points = self._session.inputs.get("points")
        if points is None or not points.layer.selectedFeatureCount():
            raise InputError(tr("Select points in the points layer, or untick “Selected points”."))
        sheet, selected = points.sheet(), set(points.layer.selectedFeatureIds())
        return [
            name for name, line in zip(sheet.texts("id"), sheet.table.lines) if line in selected
        ]

    def _share(self) -> None:
        quantity = self._quantity.value
        names = [field.text().strip() for field in self._ends][: QUANTITIES[quantity]]
        self.planner.share(quantity, names, self._numbers["effort"].value())

    def _write_field_list(self) -> None:
        if path := ask_for_new_file(
            self._bench, tr("Save the field list"), "field_list.html", tr("HTML (*.html)")
        ):
            self.planner.write_field_list(path)

    def _simulate(self) -> None:
        title, pattern = tr("Save a simulated survey"), tr("GeoPackage (*.gpkg)")
        if path := ask_for_new_file(self._bench, title, "simulated.gpkg", pattern):
            self.planner.simulate(path, round(self._numbers["seed"].value()))


def _spin_box(name: str, least: float, most: float, decimals: int) -> QDoubleSpinBox:
    box = QDoubleSpinBox(objectName=f"trigpoint_plan_{name}", decimals=decimals)
    box.setRange(least, most)
    box.setKeyboardTracking(False)
    return box


def _check_box(text: str, name: str, advice: str) -> QCheckBox:
    return QCheckBox(text, objectName=f"trigpoint_plan_{name}", toolTip=tip(advice))


def _row(*parts: QWidget | str | None, grow: int | None = None) -> QHBoxLayout:
    """Text becomes a label and None a gap. The part at `grow` takes the spare width."""
    row = QHBoxLayout()
    for place, part in enumerate(parts):
        if part is None:
            row.addStretch()
        else:
            row.addWidget(QLabel(part) if isinstance(part, str) else part, int(place == grow))
    return row
