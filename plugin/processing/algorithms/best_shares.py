"""trigpoint:bestshares"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterEnum, QgsProcessingParameterString

from ....core import planning
from ....core.planning.words import QUANTITIES
from ...layers.plans import along_sights, style_sights
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import read_options
from ..plan_inputs import add_effort, add_forecast_inputs, tell_optimum


class BestShares(TrigpointAlgorithm):
    NAME = "bestshares"
    TITLE = tr("Share an effort for one quantity (Schreiber)")
    GROUP = "planning"
    ICON = "plan"
    TAGS = tr("optimal weights, design, linear programming")
    HELP = tr(
        "<p>Shares a number of readings among the observations so that one distance, bearing, "
        "height difference or coordinate is as precise as it can be. Sigmas are in mm, or in cc "
        "or arcseconds.</p><p>This optimum leaves no checks: a blunder would go unseen.</p>"
    )

    def define(self) -> None:
        add_network_inputs(self, with_fields=False)
        self.add(
            QgsProcessingParameterEnum(
                "QUANTITY", tr("Quantity"), list(QUANTITIES), defaultValue=0
            ),
            tr("Between two points, or a coordinate of one."),
        )
        self.add(QgsProcessingParameterString("FROM", tr("Point")), tr("Its id."))
        self.add(
            QgsProcessingParameterString("TO", tr("Second point"), optional=True),
            tr("Empty for a coordinate."),
        )
        add_effort(self)
        add_forecast_inputs(self)
        self.add_sink("OUTPUT", tr("Shares"), "line")
        add_field_inputs(self)

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.planning.tables import share_table

        network = self.inputs.network(job.progress.part(0, 0.1))
        forecast = planning.pre_analyse(
            network,
            read_options(job),
            job.progress.part(0.1, 0.3),
            keep_measured=job.flag("KEEP_MEASURED"),
        )
        points = [name for name in (job.text("FROM").strip(), job.text("TO").strip()) if name]
        quantity = job.choice("QUANTITY", list(QUANTITIES))
        optimum = planning.best_shares(
            forecast, quantity, points, job.number("EFFORT"), job.progress.part(0.3, 1)
        )
        data = along_sights(share_table(optimum, forecast), forecast.result)
        job.write("OUTPUT", data, self.inputs.crs, style=partial(style_sights, field="share"))
        return tell_optimum(job, optimum, network.units)


ALGORITHM = BestShares
