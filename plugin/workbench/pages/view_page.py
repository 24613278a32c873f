"""What the map shows of the result, and getting it out of QGIS."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLabel,
    QRadioButton,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ...layers.results import RESULT_LAYERS
from ...translation import tr
from ..computation import ALWAYS_DRAWN
from ..session import Session
from ..views import Views, view_titles
from ..widgets import action_button, button, plain_label, tip

FACTORS = [step * 10**power for power in range(7) for step in (1, 1.5, 2, 3, 5, 7)]


class ViewPage(QWidget):
    def __init__(self, session: Session, views: Views, exports: list[QAction]) -> None:
        super().__init__()
        self._session, self._views = session, views
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(plain_label(tr("Show"), bold=True))
        self._add_views(layout)
        layout.addWidget(plain_label(tr("Exaggeration"), bold=True))
        self._add_slider(layout)
        layout.addWidget(plain_label(tr("Also draw"), bold=True))
        self._add_extras(layout)
        layout.addSpacing(6)
        row = QHBoxLayout()
        for action in exports:
            row.addWidget(action_button(action))
        layout.addLayout(row)
        layout.addStretch()
        views.changed.connect(self._update)
        self._update()

    def _add_views(self, layout: QVBoxLayout) -> None:
        self._tolerance = QDoubleSpinBox(objectName="trigpoint_tolerance", suffix=" mm", decimals=1)
        self._tolerance.setRange(0.1, 99999)
        self._tolerance.setKeyboardTracking(False)
        self._tolerance.setToolTip(
            tip(tr("For the standard ellipse's semi-major axis, and for the height's sigma"))
        )
        self._tolerance.valueChanged.connect(lambda value: self._session.change(tolerance=value))
        self._radios = {}
        for view, title in view_titles().items():
            radio = self._radios[view] = QRadioButton(title, objectName=f"trigpoint_view_{view}")
            radio.clicked.connect(partial(self._choose, view))
            row = QHBoxLayout()
            row.addWidget(radio, 1)
            if view == "precision":
                row.addWidget(self._tolerance)
            layout.addLayout(row)

    def _add_slider(self, layout: QVBoxLayout) -> None:
        self._slider = QSlider(Qt.Orientation.Horizontal, objectName="trigpoint_exaggeration")
        self._slider.setRange(0, len(FACTORS) - 1)
        self._slider.setPageStep(1)
        self._slider.valueChanged.connect(
            lambda step: self._session.change(exaggeration=float(FACTORS[step]))
        )
        self._factor = QLabel()
        self._factor.setMinimumWidth(self.fontMetrics().horizontalAdvance("× 1 000 000"))
        row = QHBoxLayout()
        row.addWidget(self._slider, 1)
        row.addWidget(self._factor)
        row.addWidget(
            button(tr("Fit"), "fit", self._views.fit, tr("Choose a factor that suits the network"))
        )
        layout.addLayout(row)

    def _add_extras(self, layout: QVBoxLayout) -> None:
        self._extras = {}
        row = QHBoxLayout()
        for name in (each for each in RESULT_LAYERS if each not in ALWAYS_DRAWN):
            self._extras[name] = QCheckBox(
                RESULT_LAYERS[name].title, objectName=f"trigpoint_draw_{name}"
            )
            self._extras[name].clicked.connect(self._draw_extras)
            row.addWidget(self._extras[name])
        layout.addLayout(row)

    def _choose(self, view: str, *_: object) -> None:
        self._views.choose(view)

    def _draw_extras(self) -> None:
        self._session.change(
            extra_layers=[name for name, box in self._extras.items() if box.isChecked()]
        )

    def _update(self) -> None:
        settings, factor = self._session.settings, self._views.exaggeration
        self._radios.get(settings.view, self._radios["residual"]).setChecked(True)
        for name, box in self._extras.items():
            box.setChecked(name in settings.extra_layers)
        self._factor.setText(f"× {factor:,.10g}".replace(",", " "))
        step = min(range(len(FACTORS)), key=lambda each: abs(FACTORS[each] - factor))
        for widget, value in ((self._slider, step), (self._tolerance, settings.tolerance)):
            widget.blockSignals(True)
            widget.setValue(value)
            widget.blockSignals(False)
