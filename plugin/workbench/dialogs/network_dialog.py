"""Making a network's GeoPackage: an empty one, or one from a Gama file."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsFileWidget, QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel, QLineEdit, QWidget

from ....core.errors import InputError
from ....core.network.model import Network
from ...layers.geopackage import create_network, write_network
from ...layers.projection import is_projected
from ...layers.settings import NetworkSettings
from ...translation import tr
from .. import typed
from ..widgets import Choice, plain_label
from .dialog import Dialog


def angle_titles() -> dict[str, str]:
    return {"gon": tr("Gon"), "deg": tr("Decimal degrees"), "dms": tr("Degrees, minutes, seconds")}


def length_titles() -> dict[str, str]:
    return {"m": tr("Metres"), "ft": tr("Feet"), "us-ft": tr("US survey feet")}


def free_path(wanted: Path) -> Path:
    names = (wanted.with_stem(f"{wanted.stem} {n}") if n > 1 else wanted for n in count(1))
    return next(each for each in names if not each.exists())


class _NetworkDialog(Dialog):
    def __init__(self, parent: QWidget, name: str, title: str, verb: str, suggested: Path) -> None:
        super().__init__(parent, name, title, verb)
        self.setMinimumWidth(520)
        self._file = QgsFileWidget()
        self._file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self._file.setFilter(tr("GeoPackage (*.gpkg)"))
        self._file.setFilePath(str(free_path(suggested)))
        self._file.lineEdit().setObjectName("trigpoint_dialog_file")
        self.crs_choice = QgsProjectionSelectionWidget()
        self.crs_choice.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs_choice.setNotSetText(tr("None: a local system"))
        self.crs_choice.setCrs(QgsCoordinateReferenceSystem())
        self.form = QFormLayout()
        self.form.addRow(tr("GeoPackage"), self._file)
        self.form.addRow(tr("CRS"), self.crs_choice)
        self.body.addLayout(self.form)

    @property
    def path(self) -> Path:
        text = self._file.lineEdit().value().strip()
        if not text:
            raise InputError(tr("Name the GeoPackage."))
        path = Path(text if text.lower().endswith(".gpkg") else f"{text}.gpkg").expanduser()
        return _home() / path  # unless it is absolute


class NewNetworkDialog(_NetworkDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "new", tr("New network"), tr("Create"), _home() / "network.gpkg")
        if is_projected(crs := QgsProject.instance().crs()):
            self.crs_choice.setCrs(crs)
        self._angle = Choice("dialog_angle", angle_titles(), self._suit_angle_unit)
        self._length = Choice("dialog_length", length_titles(), lambda _value: None)
        self.form.addRow(tr("Angles"), self._angle)
        self.form.addRow(tr("Lengths"), self._length)
        box = QGroupBox(tr("Precision of one reading, where an observation gives none"))
        form = QFormLayout(box)
        self.precision: dict[str, float | None] = {}  # by column of the instruments
        self._fields: dict[str, tuple[QLabel, QLineEdit]] = {}
        for name, title, value in (
            ("sigma_direction", "", ""),
            ("sigma_distance", tr("Distance (mm)"), "2"),
            ("distance_ppm", tr("plus (ppm)"), "2"),
            ("sigma_levelling", tr("Levelling (mm for 1 km)"), "2"),
        ):
            self._fields[name] = (
                QLabel(title),
                QLineEdit(value, objectName=f"trigpoint_dialog_{name}"),
            )
            form.addRow(*self._fields[name])
        self.body.addWidget(box)
        self._suit_angle_unit("gon")

    def work(self) -> None:
        self.precision = {
            name: typed.number(field.text(), label.text(), positive=name != "distance_ppm")
            for name, (label, field) in self._fields.items()
        }
        settings = NetworkSettings(self._angle.value, self._length.value)
        create_network(self.path, self.crs_choice.crs(), settings)

    def _suit_angle_unit(self, unit: str) -> None:
        label, field = self._fields["sigma_direction"]
        label.setText(tr("Direction (cc)") if unit == "gon" else tr("Direction (arcseconds)"))
        if not field.isModified():
            field.setText("10" if unit == "gon" else "3")


class GamaDialog(_NetworkDialog):
    def __init__(self, parent: QWidget, source: Path, network: Network) -> None:
        title = tr("Import {name}").format(name=source.name)
        super().__init__(parent, "gama", title, tr("Import"), source.with_suffix(".gpkg"))
        self._network = network
        summary = tr(
            "Points: {points}. Observations: {observations}. As in Gama the computation is plane, "
            "so the CRS only places the network on the map."
        ).format(points=len(network.points), observations=len(network.observations))
        notes = [problem.message for problem in network.problems[:5]]
        self.body.addWidget(plain_label("\n".join([summary, *notes])))

    def work(self) -> None:
        if self.path.exists():
            raise InputError(tr("{path} exists. Choose another name.").format(path=self.path))
        write_network(self._network, self.path, self.crs_choice.crs(), plane=True)


def _home() -> Path:
    return Path(QgsProject.instance().homePath() or Path.home())
