"""What the planning algorithms share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterNumber,
)

from ...core.network.units import Units
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job
from .option_inputs import add_option_inputs

if TYPE_CHECKING:
    from ...core.planning.schreiber import Optimum

OPTIONS = (
    *("geoid_height", "refraction", "confidence", "significance", "power", "thorough"),
    *("estimate_scale", "estimate_constant", "estimate_refraction", "estimate_vector_frame"),
)


def number(
    name: str, title: str, default: float | None = None, least: float = 0
) -> QgsProcessingParameterNumber:
    """Whole if its default is an int, and optional if it has none."""
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if isinstance(default, int) else types.Double
    return QgsProcessingParameterNumber(name, title, kind, default, default is None, least)


def add_forecast_inputs(algorithm: TrigpointAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBoolean("KEEP_MEASURED", tr("Keep what is measured"), False),
        tr("Rows with a value are done and cost nothing. Otherwise all values are ignored."),
    )
    add_option_inputs(algorithm, OPTIONS)


def add_effort(algorithm: TrigpointAlgorithm) -> None:
    algorithm.add(
        number("EFFORT", tr("Effort (readings)"), 30.0), tr("The number of readings to share.")
    )
    algorithm.addOutput(QgsProcessingOutputNumber("SIGMA", tr("Sigma at best")))
    algorithm.addOutput(QgsProcessingOutputNumber("EQUAL_SIGMA", tr("Sigma with equal shares")))


def tell_optimum(job: Job, optimum: Optimum, units: Units | None) -> dict[str, Any]:
    from ...core.planning.tables import optimum_record, optimum_sentence

    job.say(optimum_sentence(optimum, units))
    for warning in optimum.warnings:
        job.warn(warning)
    record = optimum_record(optimum, units)
    return {"SIGMA": record["sigma"], "EQUAL_SIGMA": record["equal_sigma"]}
