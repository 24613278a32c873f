"""trigpoint:importgama"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
)

from ....core.network.units import ANGLE_UNITS
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import ANGLE_TITLES
from ..network_output import add_network_output, write_network_output


class ImportGama(TrigpointAlgorithm):
    NAME = "importgama"
    TITLE = tr("Import Gama network")
    GROUP = "exchange"
    ICON = "import"
    NEEDS = ()
    TAGS = tr("gnu gama, gama-local, xml, gkf")
    HELP = tr(
        "<p>Reads a network in the XML format of GNU Gama (gama-local) into a GeoPackage, with "
        "layers that are ready to adjust.</p>"
        "<p>Coordinates are turned to east and north, so a Czech network with the axes <i>sw</i> "
        "lands in EPSG:5514. As in Gama, the computation is plane even if you give a CRS. The "
        "GeoPackage remembers that, the angle unit, sigma-act and conf-pr.</p>"
    )

    def define(self) -> None:
        patterns = tr("Gama networks (*.gkf *.xml *.GKF *.XML);;All files (*)")
        self.add(QgsProcessingParameterFile("INPUT", tr("Gama file"), fileFilter=patterns))
        self.add(
            QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True),
            tr("Only places the network on the map. Leave it empty for a local system."),
        )
        self.add(
            QgsProcessingParameterEnum(
                "ANGLE_UNIT", tr("Angle unit of the layers"), ANGLE_TITLES, optional=True
            ),
            tr("If not set, that of the file."),
        )
        add_network_output(self)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.formats.gama_reader import read_gama

        path = job.input_file("INPUT")
        job.progress(0, tr("Reading {name}").format(name=Path(path).name))
        network = read_gama(path)
        unit = job.choice("ANGLE_UNIT", ANGLE_UNITS) or network.units.angle
        network = replace(network, units=replace(network.units, angle=unit))
        for problem in network.problems:
            job.warn(problem.message)
        write_network_output(job, network, job.crs("CRS"), plane=True, group=Path(path).stem)
        return {}


ALGORITHM = ImportGama
