"""A dialog that stays open, with the cause, if its work cannot be done."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ....core.errors import TrigpointError
from ...layers.symbols import VERMILION
from ..widgets import plain_label, waiting


class Dialog(QDialog):
    def __init__(self, parent: QWidget, name: str, title: str, verb: str = "") -> None:
        super().__init__(parent, objectName=f"trigpoint_{name}_dialog", windowTitle=title)
        self.body = QVBoxLayout()
        self._complaint = plain_label("", "trigpoint_dialog_complaint")
        self._complaint.setStyleSheet(f"color: {VERMILION}")
        self._complaint.hide()
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.confirm = buttons.button(kinds.Ok)
        self.confirm.setObjectName("trigpoint_dialog_accept")
        self.confirm.setText(verb or self.confirm.text())
        layout = QVBoxLayout(self)
        layout.addLayout(self.body, 1)
        layout.addWidget(self._complaint)
        layout.addWidget(buttons)

    def work(self) -> None:
        """What accepting does."""

    def accept(self) -> None:
        try:
            with waiting():
                self.work()
        except TrigpointError as error:
            self._complaint.setText(str(error))
            self._complaint.show()
        else:
            super().accept()
