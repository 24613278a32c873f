"""The layers of the network, its units, and how to adjust it."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ....core.errors import InputError
from ...layers.network_layers import TABLE_TITLES
from ...processing.option_inputs import OPTION_INPUTS, OptionInput
from ...translation import tr
from .. import typed
from ..dialogs.columns_dialog import ColumnsDialog
from ..dialogs.network_dialog import angle_titles, length_titles
from ..session import Session
from ..widgets import Choice, action_button, button, folded, tip
from ..workspace import CONTROL, MAIN_TABLES


class LayerChoice(QgsMapLayerComboBox):
    """Only the user's own choice counts: the box also changes when layers come and go."""

    def __init__(self, session: Session, table: str) -> None:
        super().__init__()
        self._session, self._table = session, table
        self.setObjectName(f"trigpoint_layer_{table}")
        self.setFilters(QgsMapLayerProxyModel.Filter.VectorLayer)
        self.setAllowEmptyLayer(True)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.activated.connect(self._chosen)
        self.model().rowsInserted.connect(self.show_choice)
        self.model().rowsRemoved.connect(self.show_choice)

    def show_choice(self) -> None:
        session = self._session
        self.setLayer(session.project.mapLayer(session.settings.layers.get(self._table, "")))

    def showPopup(self) -> None:
        drawn = map(self._session.drawn.get, self._session.drawn.ids)
        self.setExceptedLayerList([layer for layer in drawn if layer is not None])
        self.show_choice()
        super().showPopup()

    def wheelEvent(self, event: Any) -> None:
        event.ignore()

    def _chosen(self) -> None:
        self._session.choose_layer(self._table, self.currentLayer())


class NetworkPage(QWidget):
    def __init__(self, session: Session, starts: list[QAction]) -> None:
        super().__init__()
        self._session = session
        self._updates: list[Callable[[], object]] = []
        main = QFormLayout()
        more_layers, layers_form = folded(tr("Further layers"), "further_layers")
        more_options, options_form = folded(tr("Further options"), "further_options")
        for table, title in TABLE_TITLES.items():
            form = main if table in MAIN_TABLES else layers_form
            form.addRow(title, self._layer_row(table))
        self._add_control(layers_form)
        self._add_units(main)
        for option in OPTION_INPUTS:
            self._add_option(options_form if option.advanced else main, option)
        self._add_pairs(options_form)
        options_form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addLayout(_start_buttons(starts))
        layout.addLayout(main)
        layout.addWidget(more_layers)
        layout.addWidget(more_options)
        layout.addStretch()
        session.settings_changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        for update in self._updates:
            update()

    def _layer_row(self, table: str) -> QHBoxLayout:
        choice = LayerChoice(self._session, table)
        columns = QToolButton(objectName=f"trigpoint_columns_{table}", text=tr("Columns…"))
        columns.setToolTip(tr("Say which field is which"))
        columns.clicked.connect(lambda: self._map_columns(table))
        self._updates += [
            choice.show_choice,
            lambda: columns.setEnabled(table in self._session.inputs),
        ]
        row = QHBoxLayout()
        row.addWidget(choice, 1)
        row.addWidget(columns)
        return row

    def _map_columns(self, table: str) -> None:
        dialog = ColumnsDialog(self._session.inputs[table], self)
        if dialog.exec():
            self._session.change(
                mapping={**self._session.settings.mapping, table: dialog.mapping()}
            )
        dialog.deleteLater()

    def _add_control(self, form: QFormLayout) -> None:
        choice = LayerChoice(self._session, CONTROL)
        choice.setToolTip(
            tip(tr("A Helmert transformation puts the result onto these points, matched by id."))
        )
        self._updates.append(choice.show_choice)
        form.addRow(tr("Fit onto control"), choice)
        self._add_option(
            form, OptionInput("control_scale", tr("Let that fit change the scale"), "")
        )

    def _add_units(self, form: QFormLayout) -> None:
        angles: dict = {None: tr("Choose…")} | angle_titles()
        computations = {
            None: tr("As suits the CRS"),
            False: tr("Ground measurements, reduced to the grid"),
            True: tr("Plane, with no reduction"),
        }
        for name, title, choices in (
            ("angle_unit", tr("Angles"), angles),
            ("length_unit", tr("Lengths"), length_titles()),
            ("plane", tr("Computation"), computations),
        ):
            choice = Choice(name, choices, partial(self._set_unit, name))
            self._updates.append(partial(self._show_unit, name, choice))
            form.addRow(title, choice)

    def _add_pairs(self, form: QFormLayout) -> None:
        session, help_text = self._session, tr("Those that the Measure tool added to the report")
        forget = button(
            tr("Forget the listed pairs of points"),
            "forget_pairs",
            lambda: session.set_options(pairs=()),
            help_text,
        )
        self._updates.append(lambda: forget.setEnabled(bool(session.option("pairs"))))
        form.addRow(forget)

    def _set_unit(self, name: str, value: Any) -> None:
        self._session.set_units(**{name: value})

    def _show_unit(self, name: str, choice: Choice) -> None:
        choice.show_value(getattr(self._session.units, name))
        choice.setEnabled(bool(self._session.inputs))

    def _add_option(self, form: QFormLayout, option: OptionInput) -> None:
        name, session = option.name, self._session

        def store(value: Any) -> None:
            session.set_options(**{name: value})

        if option.choices:
            widget = Choice(f"option_{name}", option.choices, store)
            self._updates.append(lambda: widget.show_value(session.option(name)))
            form.addRow(option.title, widget)
        elif isinstance(option.default, bool):
            widget = QCheckBox(option.title, objectName=f"trigpoint_option_{name}")
            widget.clicked.connect(store)
            self._updates.append(lambda: widget.setChecked(bool(session.option(name))))
            form.addRow(widget)
        else:
            widget = QLineEdit(objectName=f"trigpoint_option_{name}")
            widget.setPlaceholderText(tr("not set"))
            widget.editingFinished.connect(lambda: self._store_number(option, widget))
            self._updates.append(lambda: widget.setText(typed.shown(session.option(name))))
            form.addRow(option.title, widget)
        widget.setToolTip(tip(option.help))

    def _store_number(self, option: OptionInput, field: QLineEdit) -> None:
        with self._session.reporting():
            value = typed.number(field.text(), option.title)
            if isinstance(option.default, int) and value is not None:
                if not value.is_integer():
                    raise InputError(
                        tr("{title} must be a whole number.").format(title=option.title)
                    )
                value = int(value)
            self._session.set_options(**{option.name: option.default if value is None else value})
        field.setText(typed.shown(self._session.option(option.name)))


def _start_buttons(actions: list[QAction]) -> QGridLayout:
    grid = QGridLayout()
    for place, action in enumerate(actions):
        grid.addWidget(action_button(action), *divmod(place, 2))
    return grid
