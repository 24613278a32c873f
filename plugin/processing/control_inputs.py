"""The parameters that name points: control to fit onto, and pairs to measure between."""

from __future__ import annotations

import re
from dataclasses import replace

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
)

from ...core.errors import InputError
from ...core.network.model import Network, Points
from ..layers.network_layers import NetworkSnapshot
from ..layers.projection import crs_name
from ..layers.reading import LayerSnapshot
from ..layers.settings import NetworkSettings
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job
from .network_inputs import add_field_input, chosen_fields

CONTROL_COLUMNS = ("id", "east", "north", "height")


def add_control_inputs(algorithm: TrigpointAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterString(
            "PAIRS", tr("Pairs of points to give distances for"), optional=True
        ),
        tr("Such as: A, B; A, C. Each gets a distance, a bearing and their precisions."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterFeatureSource(
            "CONTROL", tr("Control to fit onto"), [QgsProcessing.SourceType.TypeVector], None, True
        ),
        tr(
            "A Helmert transformation puts a local or free network onto these points, which are "
            "matched by id. The result takes their CRS."
        ),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterBoolean("CONTROL_SCALE", tr("Let that fit change the scale"), False),
        tr("Otherwise the network is only shifted and turned."),
        advanced=True,
    )
    for column in CONTROL_COLUMNS:
        add_field_input(algorithm, "CONTROL", tr("Control"), column)


def gather_control(job: Job, inputs: NetworkSnapshot) -> NetworkSnapshot | None:
    layer = job.snapshot("CONTROL")
    if layer is None:
        return None
    return control_snapshot(layer, inputs, chosen_fields(job, "CONTROL", CONTROL_COLUMNS))


def control_snapshot(
    layer: LayerSnapshot, inputs: NetworkSnapshot, mapping: dict[str, str] | None = None
) -> NetworkSnapshot:
    """The control as a network of points alone."""
    if layer.crs.isValid() and inputs.crs.isValid() and layer.crs != inputs.crs:
        raise InputError(
            tr(
                "The control is in {control}, but the points are in {points}. Reproject the "
                "control, or, if the points are in a local system, set their layer to have no CRS."
            ).format(control=crs_name(layer.crs), points=crs_name(inputs.crs))
        )
    return NetworkSnapshot(
        {"points": layer},
        layer.crs if layer.crs.isValid() else inputs.crs,
        NetworkSettings(length_unit=inputs.settings.length_unit, plane=True),
        {"points": mapping or {}},
    )


def with_control(
    network: Network, control: NetworkSnapshot
) -> tuple[Network, Points, QgsCoordinateReferenceSystem]:
    """The network with the control's unit of coordinates, the control, and the result's CRS."""
    listed = control.network()
    units = replace(network.units, metres_per_coordinate=listed.units.metres_per_coordinate)
    problems = network.problems + listed.problems
    return replace(network, units=units, problems=problems), listed.points, control.crs


def read_pairs(job: Job) -> tuple[tuple[str, str], ...]:
    pairs = []
    for text in filter(str.strip, re.split(r"[;\n]", job.text("PAIRS"))):
        ids = [each.strip() for each in text.split("," if "," in text else None)]
        if len(ids) != 2:
            raise InputError(
                tr("{text!r} is no pair of points. Write pairs as: A, B; A, C").format(text=text)
            )
        pairs.append((ids[0], ids[1]))
    return tuple(pairs)
