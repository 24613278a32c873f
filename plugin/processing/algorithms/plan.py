"""trigpoint:plan"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ....core import planning
from ....core.errors import InputError
from ....core.network.units import MILLIMETRE
from ...layers.features import LayerData
from ...layers.geometry import point_shapes
from ...layers.geopackage import write_network
from ...layers.plans import plan_data, setup_data, style_setups, style_sights
from ...layers.results import RESULT_LAYERS, exaggeration_for, result_data
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import read_options
from ..plan_inputs import add_forecast_inputs, number
from ..result_outputs import problems_written, sink_name, write_layer

if TYPE_CHECKING:
    from ....core.planning.cheapest import Plan, Requirement
    from ....core.planning.preanalysis import Forecast

FIGURES = {
    "readings": tr("Readings"),
    "setups": tr("Setups"),
    "cost": tr("Cost"),
    "equal_cost": tr("Cost of repeating everything equally"),
}


class PlanSurvey(TrigpointAlgorithm):
    NAME = "plan"
    TITLE = tr("Plan a survey")
    GROUP = "planning"
    ICON = "plan"
    TAGS = tr("pre-analysis, design, optimise, tolerance, repetitions, field list, simulate")
    HELP = tr(
        "<p>Predicts ellipses, redundancy numbers and detectable biases from the geometry and the "
        "sigmas alone. Observations need no value, and their sigma is that of one reading.</p>"
        "<p>With a <b>tolerance</b> it finds the cheapest plan that meets it: how often to measure "
        "each sight, and which sights and setups to leave out. The directions of a setup share "
        "their rounds, and centring errors do not shrink with repetition.</p>"
        "<p>The cheapest plan may leave observations unchecked. A <b>least redundancy</b> of 0.2 "
        "to 0.3 prevents that.</p>"
    )

    def define(self) -> None:
        add_network_inputs(self, with_fields=False)
        self.add(
            number("TOLERANCE", tr("Tolerance (mm)")),
            tr("Of every ellipse_a, or of sigma_height at a point that has no ellipse."),
        )
        self.add(
            QgsProcessingParameterString(
                "POINT_TOLERANCES", tr("Tolerances of chosen points"), multiLine=True, optional=True
            ),
            tr("One a line, as ID=MM. Without a general tolerance, other points only serve these."),
        )
        self.add(number("HEIGHT_TOLERANCE", tr("Height tolerance (mm)")), tr("Of sigma_height."))
        self.add(
            number("SETUP_COST", tr("Cost of a setup (readings)"), 0.0), tr("One reading costs 1.")
        )
        self.add(
            number("LEAST_REDUNDANCY", tr("Least redundancy"), 0.0),
            tr("Of each observation that is kept."),
        )
        self.add(
            number("MOST_REPETITIONS", tr("Most repetitions"), 10_000, 1),
            tr("Of any observation."),
            advanced=True,
        )
        self.add(
            number("SEED", tr("Seed of the simulated survey"), 1),
            tr("The same seed gives the same errors."),
            advanced=True,
        )
        add_forecast_inputs(self)
        self.add_sink("OUTPUT_PLAN", tr("Planned sights"), "line")
        self.add_sink("OUTPUT_SETUPS", tr("Planned setups"), "point")
        self.add_sink("OUTPUT_POINTS", tr("Planned points"), "point")
        for name in ("ellipses", "problems"):
            self.add_sink(sink_name(name), RESULT_LAYERS[name].title, RESULT_LAYERS[name].shape)
        for name, title, pattern in (
            ("FIELD_LIST", tr("Field list"), "HTML (*.html)"),
            ("REPORT", tr("Report"), "HTML (*.html)"),
            ("SIMULATION", tr("Simulated survey"), "GeoPackage (*.gpkg)"),
        ):
            self.add(
                QgsProcessingParameterFileDestination(
                    name, title, pattern, optional=True, createByDefault=name == "FIELD_LIST"
                )
            )
        for name, title in FIGURES.items():
            self.addOutput(QgsProcessingOutputNumber(name.upper(), title))
        add_field_inputs(self)

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.planning.tables import plan_sentences

        requirement, network = _requirement(job), self.inputs.network(job.progress.part(0, 0.05))
        with problems_written(job, network, self.inputs.crs):
            plan = planning.pre_analyse(
                network,
                read_options(job),
                job.progress.part(0.05, 0.1),
                keep_measured=job.flag("KEEP_MEASURED"),
            )
            if requirement is not None:
                plan = planning.cheapest_plan(plan, requirement, job.progress.part(0.1, 0.9))
        self._write_layers(job, plan)
        self._write_files(job, plan)
        for warning in plan.result.warnings:
            job.warn(warning)
        job.say(" ".join(plan_sentences(plan)) or str(plan.result.verdict))
        return {name.upper(): getattr(plan, name, None) for name in FIGURES}

    def _write_layers(self, job: Job, plan: Plan | Forecast) -> None:
        from ....core.planning.tables import planned_points

        result, crs, group = plan.result, self.inputs.crs, tr("Plan")
        places = point_shapes(result.positions / result.network.units.metres_per_coordinate)
        layers = {name: result_data(result, name) for name in ("ellipses", "problems")}
        for name, data in {"points": LayerData.of(planned_points(plan), places), **layers}.items():
            write_layer(job, name, data, crs, group, exaggeration_for(result))
        job.write("OUTPUT_SETUPS", setup_data(plan), crs, style=style_setups, group=group, rank=3)
        job.write("OUTPUT_PLAN", plan_data(plan), crs, style=style_sights, group=group, rank=4)

    def _write_files(self, job: Job, plan: Plan | Forecast) -> None:
        if path := job.output_file("FIELD_LIST"):
            planning.write_field_list(plan, path)
        if path := job.output_file("REPORT"):
            from ....core.report.document import write_report

            write_report(plan.result, path)
        if path := job.output_file("SIMULATION"):
            survey = planning.simulate(plan, round(job.number("SEED") or 0))
            write_network(survey, path, self.inputs.crs, survey.projection is None)


def _requirement(job: Job) -> Requirement | None:
    points = {}
    for line in filter(str.strip, job.text("POINT_TOLERANCES").splitlines()):
        name, _, tolerance = line.rpartition("=")
        try:
            points[name.strip()] = float(tolerance if name else "") * MILLIMETRE
        except ValueError:
            raise InputError(
                tr("{line!r} is not ID=MM, such as P7=2.5.").format(line=line)
            ) from None
    given = {name: job.number(name.upper()) for name in ("tolerance", "height_tolerance")}
    tolerances = {name: each * MILLIMETRE for name, each in given.items() if each is not None}
    costs = {name: job.number(name.upper()) for name in ("setup_cost", "least_redundancy")}
    if not (points or tolerances or any(costs.values())):
        return None
    most = round(job.number("MOST_REPETITIONS") or 0)
    return planning.Requirement(points=points, most_repetitions=most, **tolerances, **costs)


ALGORITHM = PlanSurvey
