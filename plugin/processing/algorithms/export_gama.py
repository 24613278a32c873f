"""trigpoint:exportgama"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import add_option_inputs, read_options


class ExportGama(TrigpointAlgorithm):
    NAME = "exportgama"
    TITLE = tr("Export Gama network")
    GROUP = "exchange"
    ICON = "export"
    TAGS = tr("gnu gama, gama-local, xml, gkf")
    HELP = tr(
        "<p>Writes the layers of a network in the XML format of GNU Gama (gama-local), so that "
        "you can check a result with another program.</p>"
        "<p>Gama computes in a plane, so ground measurements are reduced to the grid first. The "
        "log says whatever its format could not hold.</p>"
    )

    def define(self) -> None:
        add_network_inputs(self, with_fields=False)
        add_option_inputs(self, ("geoid_height", "refraction"))
        add_field_inputs(self)
        patterns = tr("Gama networks (*.gkf);;XML (*.xml)")
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Gama file"), patterns))

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.formats.gama_writer import write_gama

        network = self.inputs.network(job.progress.part(0, 0.6))
        job.progress(0.6, tr("Writing the file"))
        notes = write_gama(network, job.required_output_file("OUTPUT"), read_options(job))
        for message in (*(problem.message for problem in network.problems), *notes):
            job.warn(message)
        return {}


ALGORITHM = ExportGama
