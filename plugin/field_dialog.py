"""The dialog that turns instrument files into the layers of a network."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QMessageBox,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import InputError, TrigpointError, counted, listing
from ..core.field.account import network_summary
from ..core.field.book import FieldBook, UnitsNeededError
from ..core.field.importing import Import, import_books, read_books
from ..core.field.settings import ImportSettings
from ..core.progress import Progress
from .field_inputs import control_points, import_settings
from .field_pages import AccountPage, MergePage, PointsPage, SettingsPage
from .layers.geopackage import load_network, write_network
from .layers.network_layers import NetworkLayers
from .layers.projection import is_projected, metres_per_unit, real_crs
from .layers.settings import NetworkSettings, stored_settings
from .libraries import require_libraries
from .paths import icon
from .translation import tr
from .workbench.jobs import Job, Jobs

PAUSE = 300  # milliseconds after a change, before the import is made again
# Backgrounds that are see-through, so that they suit light and dark themes.
COLOURS = {"fine": "0, 158, 115", "attention": "230, 159, 0", "failed": "213, 60, 40"}


class FieldImportDialog(QDialog):
    """Every change makes the import again in the background, so what is shown is what is saved."""

    imported = pyqtSignal(object, object)  # the layers of points and of observations

    def __init__(self, paths: Sequence[str], parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.paths = list(paths)
        self.current: Import | None = None  # None while it is out of date
        self._books: tuple[tuple, list[FieldBook]] | None = None
        self._jobs = Jobs(self)
        self._job: Job | None = None
        self._timer = QTimer(self, singleShot=True, interval=PAUSE)
        self._timer.timeout.connect(self._refresh)
        self.setObjectName("field_import")
        self.setWindowIcon(icon("import"))
        names = listing((Path(path).name for path in paths), 3)
        self.setWindowTitle(tr("Import {files}").format(files=names))
        self._build()
        self.resize(860, 640)
        self._refresh()

    def _build(self) -> None:
        self.status = QLabel(objectName="field_status", wordWrap=True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.account, self.merges = AccountPage(), MergePage()
        self.points, self.settings = PointsPage(), SettingsPage()
        self.tabs = QTabWidget(objectName="field_tabs")
        self.tabs.addTab(self.account, tr("What was read"))
        self.tabs.addTab(self.merges, tr("Same points"))
        self.tabs.addTab(self.points, tr("Fixed points"))
        self.tabs.addTab(self.settings, tr("Units, corrections and precision"))
        for page in (self.merges, self.points, self.settings):
            page.changed.connect(self._outdate)
        self.points.control_changed.connect(self._take_crs_of_control)

        self.crs = QgsProjectionSelectionWidget(objectName="field_crs")
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("None: a local system in metres"))
        self.crs.setCrs(QgsCoordinateReferenceSystem())
        self.crs.crsChanged.connect(self._outdate)
        self.target = QgsFileWidget(objectName="field_target")
        self.target.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.target.setFilter("GeoPackage (*.gpkg)")
        self.target.setConfirmOverwrite(False)
        self.target.setFilePath(str(_unused_path(Path(self.paths[0]))))
        form = QFormLayout()
        form.addRow(tr("CRS of the coordinates"), self.crs)
        form.addRow(tr("Save the network as"), self.target)

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.button = buttons.addButton(tr("Import"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.button.setObjectName("field_accept")
        buttons.accepted.connect(self._save)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.status)
        layout.addWidget(self.tabs, 1)
        layout.addLayout(form)
        layout.addWidget(buttons)

    def done(self, result: int) -> None:
        # The list of layers goes on signalling after the dialog has closed.
        self._timer.blockSignals(True)
        self._jobs.shut_down()
        super().done(result)

    def _take_crs_of_control(self) -> None:
        layer = self.points.control.currentLayer()
        if layer is not None and real_crs(layer.crs()).isValid():
            self.crs.setCrs(layer.crs())

    def _say(self, level: str, text: str) -> None:
        self.status.setText(text)
        self.status.setStyleSheet(
            f"QLabel {{ background: rgba({COLOURS[level]}, 45); padding: 7px; "
            f"border-left: 4px solid rgb({COLOURS[level]}); }}"
        )

    def _outdate(self) -> None:
        self.current = None
        self._jobs.cancel(self._job)
        self.button.setEnabled(False)
        self._timer.start()

    def _refresh(self) -> None:
        self.button.setEnabled(False)
        crs, layer = self.crs.crs(), self.points.control.currentLayer()
        try:
            require_libraries()
            settings = import_settings(self.settings.values(), crs, **self.settings.choices())
            key = _reading_key(settings)
            if self._books and self._books[0][2:] != key[2:]:  # these can change the ids
                self.merges.forget()
                self.points.forget()
            settings = replace(settings, same=self.merges.pairs(), **self.points.choices())
            units = NetworkSettings(length_unit=settings.length_unit)
            control = None if layer is None else NetworkLayers(layer, None).snapshot(units)
        except TrigpointError as error:
            self._failed(error)
            return
        cached, paths = self._books, self.paths

        def work(progress: Progress) -> tuple[tuple, list[FieldBook], Import]:
            books = (
                cached[1] if cached and cached[0] == key else read_books(paths, settings, progress)
            )
            listed = None if control is None else control_points(control, crs)
            return key, books, import_books(books, replace(settings, control=listed), progress)

        if cached is None:
            self._say("fine", tr("Reading…"))
        self._job = self._jobs.start(tr("Importing"), work, self._show, self._failed)

    def _failed(self, error: TrigpointError) -> None:
        self._say("failed", str(error))
        if isinstance(error, UnitsNeededError):
            self.tabs.setCurrentWidget(self.settings)

    def _show(self, outcome: tuple[tuple, list[FieldBook], Import]) -> None:
        key, books, imported = outcome
        self._books, self.current = (key, books), imported
        self.account.show_import(imported)
        self.merges.show_import(imported)
        self.points.show_import(imported, metres_per_unit(self.crs.crs()))
        count = len(imported.proposals)
        self.tabs.setTabText(1, tr("Same points") + (f" ({count:,})" if count else ""))
        lines = [f"{network_summary(imported)}."]
        if closing := sum(each.closes for each in imported.proposals):
            lines.append(
                tr("To close the network, confirm {pairs} under Same points.").format(
                    pairs=counted(closing, "pair")
                )
            )
        if imported.problems:
            warnings = counted(len(imported.problems), "warning")
            lines.append(tr("See {warnings} under What was read.").format(warnings=warnings))
        self._say("attention" if imported.problems else "fine", " ".join(lines))
        self.button.setEnabled(True)

    def _save(self) -> None:
        if self.current is None:
            return
        network, crs, text = self.current.network, self.crs.crs(), self.target.filePath().strip()
        path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg")
        if not path.is_absolute():
            self._failed(InputError(tr("Choose a folder and a name for the GeoPackage.")))
            return
        try:
            if stored_settings(path) is not None and not self._may_replace(path):
                return
        except TrigpointError as error:
            self._failed(error)
            return
        self.button.setEnabled(False)
        self._job = self._jobs.start(
            tr("Saving"),
            lambda progress: write_network(network, path, crs, not is_projected(crs), progress),
            lambda _: self._load(path),
            self._not_saved,
        )

    def _may_replace(self, path: Path) -> bool:
        box = QMessageBox(self, objectName="field_replace", windowTitle=self.windowTitle())
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(tr("{name} holds a network already. Replace it?").format(name=path.name))
        box.setStandardButtons(QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No)
        box.setDefaultButton(QMessageBox.StandardButton.No)
        return box.exec() == QMessageBox.StandardButton.Yes

    def _not_saved(self, error: TrigpointError) -> None:
        self._failed(error)
        self.button.setEnabled(self.current is not None)

    def _load(self, path: Path) -> None:
        try:
            layers = load_network(path, QgsProject.instance())
        except TrigpointError as error:
            self._not_saved(error)
            return
        self.imported.emit(layers.points, layers.observations)
        self.accept()


def _reading_key(settings: ImportSettings) -> tuple:
    """The settings that the readers use. While they stay, the files need not be read again."""
    return (
        settings.angle_unit,
        settings.length_unit,
        settings.encoding,
        settings.station_code,
        settings.first_station,
    )


def _unused_path(source: Path) -> Path:
    """Beside the instrument file, unless that is on a card that cannot be written."""
    folder = source.absolute().parent
    if not os.access(folder, os.W_OK):
        folder = Path(QgsProject.instance().homePath() or Path.home())
    path, number = folder / f"{source.stem}.gpkg", 1
    while path.exists():
        number += 1
        path = folder / f"{source.stem} {number}.gpkg"
    return path
