"""Which field of a layer is which of our columns."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QFormLayout, QWidget

from ....core.formats.column_matching import match_columns
from ....core.formats.table_columns import COLUMNS
from ...translation import tr
from ..input_layer import InputLayer
from ..widgets import Choice, plain_label, scrolling, tip
from .dialog import Dialog


class ColumnsDialog(Dialog):
    def __init__(self, source: InputLayer, parent: QWidget) -> None:
        super().__init__(
            parent, "columns", tr("Columns of {name}").format(name=source.layer.name())
        )
        self.resize(460, 520)
        names = source.layer.fields().names()
        matched = match_columns(source.name, names)
        page = QWidget()
        form = QFormLayout(page)
        self._choices: dict[str, Choice] = {}
        for column in sorted(COLUMNS[source.name], key=lambda each: not each.standard):
            automatic = tr("Automatic: {field}").format(
                field=matched.get(column.name, tr("none found"))
            )
            if column.name in ("east", "north") and source.layer.isSpatial():
                automatic = tr("From the geometry")
            offered = {None: automatic, "": tr("None"), **dict(zip(names, names))}
            choice = Choice(f"column_{column.name}", offered, lambda _value: None)
            choice.show_value(source.mapping.get(column.name))
            choice.setToolTip(tip(tr(column.help)))
            form.addRow(column.name + " *" * column.required, choice)
            self._choices[column.name] = choice
        self.body.addWidget(
            plain_label(tr("Fields are matched by name. Those marked * are needed."))
        )
        self.body.addWidget(scrolling(page))

    def mapping(self) -> dict[str, str]:
        return {name: each.value for name, each in self._choices.items() if each.value is not None}
