"""trigpoint:adjust"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...translation import tr
from ..base import TrigpointAlgorithm
from ..control_inputs import add_control_inputs, gather_control, read_pairs, with_control
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import add_option_inputs, read_options
from ..result_outputs import add_result_outputs, problems_written, write_result


class Adjust(TrigpointAlgorithm):
    NAME = "adjust"
    TITLE = tr("Adjust network")
    ICON = "adjust"
    TAGS = tr("least squares, survey, traverse, levelling, gnss, error ellipse, blunder, helmert")
    HELP = tr(
        "<p>Adjusts a survey network by least squares. It gives coordinates, error ellipses, "
        "residuals and their tests, and a report. The input layers are not changed.</p>"
        "<p><b>Points</b> need an <i>id</i>, and control points need a position or a "
        "<i>height</i>, with <i>fixed</i> in <i>role_xy</i> or <i>role_z</i>. For a free network, "
        "mark points as <i>datum</i>. New points get their starting coordinates by themselves.</p>"
        "<p><b>Observations</b> need <i>kind, station, target</i> and <i>value</i>, and a "
        "<i>sigma</i> (mm; cc or arcseconds) unless the instruments table gives it. The kinds are "
        "direction, angle, azimuth, distance, slope_distance, zenith and height_difference.</p>"
        "<p>The usual names of fields are recognised. Choose others under the advanced "
        "parameters.</p>"
        "<p>If the points have a projected CRS, the observations are taken as measured on the "
        "ground and are reduced to the grid.</p>"
    )

    def define(self) -> None:
        add_network_inputs(self, with_fields=False)
        add_option_inputs(self)
        add_control_inputs(self)
        add_result_outputs(self)
        add_field_inputs(self)

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)
        self.control = gather_control(job, self.inputs)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.adjustment.adjust import adjust

        options = read_options(job, pairs=read_pairs(job), control_scale=job.flag("CONTROL_SCALE"))
        network, crs = self.inputs.network(job.progress.part(0, 0.2)), self.inputs.crs
        with problems_written(job, network, crs):
            if self.control is not None:
                network, control, crs = with_control(network, self.control)
                options = replace(options, control=control)
            result = adjust(network, options, job.progress.part(0.2, 0.5))
        write_result(job, result, crs)
        return {}


ALGORITHM = Adjust
