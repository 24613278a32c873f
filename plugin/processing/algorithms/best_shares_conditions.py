"""trigpoint:bestsharesconditions"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterString

from ....core import planning
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..plan_inputs import add_effort, tell_optimum


class BestSharesUnderConditions(TrigpointAlgorithm):
    NAME = "bestsharesconditions"
    TITLE = tr("Share an effort under conditions (Schreiber)")
    GROUP = "planning"
    ICON = "plan"
    TAGS = tr("optimal weights, design, linear programming, formula, kladivo")
    HELP = tr(
        "<p>Shares a number of readings among observations that must meet conditions, so that a "
        "formula of them is as precise as it can be.</p>"
        "<p>For the height of a triangle, <i>sin(A)*sin(B)/sin(C)</i> with <i>A=78deg</i>, "
        "<i>B=68deg</i>, <i>C=34deg</i> and <i>A+B+C = 180deg</i>, 30 readings go 0, 3 and 27.</p>"
        "<p>This optimum leaves no checks: a blunder would go unseen.</p>"
    )

    def define(self) -> None:
        self.add(QgsProcessingParameterString("FORMULA", tr("Formula")), tr("Of the observations."))
        for name, title, advice in (
            (
                "OBSERVED",
                tr("Observations"),
                tr("One a line: A=78deg, or a=30+-0.002 with the sigma of a reading."),
            ),
            ("CONDITIONS", tr("Conditions"), tr("One a line, such as A+B+C = 180deg.")),
            ("CONSTANTS", tr("Constants"), tr("Exact values, one a line.")),
        ):
            self.add(
                QgsProcessingParameterString(name, title, None, True, name != "OBSERVED"), advice
            )
        add_effort(self)
        self.add_sink("OUTPUT", tr("Shares"))

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.classical.quantities import assignments
        from ....core.planning.tables import share_table

        observed, conditions, constants = (
            list(filter(str.strip, job.text(name).splitlines()))
            for name in ("OBSERVED", "CONDITIONS", "CONSTANTS")
        )
        optimum = planning.best_shares_under_conditions(
            job.text("FORMULA"),
            assignments(observed),
            conditions,
            job.number("EFFORT"),
            assignments(constants),
        )
        job.write("OUTPUT", share_table(optimum))
        return tell_optimum(job, optimum, None)


ALGORITHM = BestSharesUnderConditions
