"""Dropping instrument files on QGIS, and opening the import dialog for them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import QgsVectorLayer
from qgis.gui import QgsCustomDropHandler
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFileDialog

from ..core.field.files import format_of
from .field_dialog import FieldImportDialog
from .field_inputs import FILE_FILTER
from .translation import tr

# Called with the points and the observations, once their layers are in the project.
OnImported = Callable[[QgsVectorLayer, QgsVectorLayer], None]


def import_field_files(
    iface: Any, on_imported: OnImported, paths: Sequence[str] | None = None
) -> FieldImportDialog | None:
    """Without `paths`, the user chooses the files first."""
    window = iface.mainWindow()
    if paths is None:
        paths, _ = QFileDialog.getOpenFileNames(window, tr("Instrument files"), "", FILE_FILTER)
    if not paths:
        return None
    dialog = FieldImportDialog(paths, window)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.imported.connect(on_imported)
    dialog.show()
    return dialog


class FieldFileDropHandler(QgsCustomDropHandler):
    """Takes the files that it recognises by their content. Those of one drop are one network."""

    def __init__(self, iface: Any, on_imported: OnImported) -> None:
        super().__init__()
        self._iface, self._on_imported = iface, on_imported
        self._dropped: list[str] = []
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.setInterval(100)
        self._timer.timeout.connect(self._open)

    def handleFileDrop(self, file: str) -> bool:
        if format_of(file) is None:
            return False
        self._dropped.append(file)
        self._timer.start()
        return True

    def close_dialogs(self) -> None:
        """For when the plugin is unloaded."""
        self._timer.stop()
        for dialog in self._iface.mainWindow().findChildren(FieldImportDialog):
            dialog.reject()

    def _open(self) -> None:
        paths, self._dropped = self._dropped, []
        import_field_files(self._iface, self._on_imported, paths)
