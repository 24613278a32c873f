"""trigpoint:misclosures"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...layers.results import misclosure_data
from ...layers.styles import style_result
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import add_option_inputs, read_options


class Misclosures(TrigpointAlgorithm):
    NAME = "misclosures"
    TITLE = tr("Check misclosures")
    ICON = "misclosures"
    TAGS = tr("loop, traverse, triangle, levelling, closure, blunder")
    HELP = tr(
        "<p>Checks the observations before any adjustment: levelling loops, triangles, traverses, "
        "and forward against back measurements. Each misclosure is compared with the limit that "
        "follows from its sigmas.</p>"
        "<p>A bad observation lies where the failed figures overlap. The layers are those of "
        "<i>Adjust network</i>.</p>"
    )

    def define(self) -> None:
        add_network_inputs(self, with_fields=False)
        add_option_inputs(self, ("geoid_height", "refraction", "overall_significance"))
        add_field_inputs(self)
        self.add_sink("OUTPUT", tr("Misclosures"), "line")
        self.addOutput(QgsProcessingOutputNumber("CHECKS", tr("Number of checks")))
        self.addOutput(QgsProcessingOutputNumber("FAILED", tr("Number of failed checks")))

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.quality.misclosures import misclosures

        options = read_options(job)
        network = self.inputs.network(job.progress.part(0, 0.3))
        for problem in network.problems:
            job.warn(problem.message)
        job.progress(0.3, tr("Closing loops and traverses"))
        found = misclosures(network, options)
        job.write(
            "OUTPUT",
            misclosure_data(network, found, found.coordinates[:, :2]),
            self.inputs.crs,
            style=partial(style_result, name="misclosures"),
            progress=job.progress.part(0.7, 1),
        )
        for finding in found.findings():
            job.warn(finding)
        failed = int(found.failed.sum())
        job.say(tr("Checks: {checks}. Failed: {failed}.").format(checks=len(found), failed=failed))
        return {"CHECKS": len(found), "FAILED": failed}


ALGORITHM = Misclosures
