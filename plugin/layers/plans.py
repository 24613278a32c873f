"""A plan as layers, and a layer as obstacles. A worker may make the contents and read obstacles."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

from ...core.errors import InputError
from ...core.formats.result_columns import whole
from ...core.formats.result_table import ResultTable
from ..translation import tr
from . import symbols
from .features import LayerData
from .geometry import point_shapes
from .reading import LayerSnapshot
from .results import result_data

if TYPE_CHECKING:
    from ...core.adjustment.result import Result
    from ...core.planning.cheapest import Plan
    from ...core.planning.preanalysis import Forecast

STUB = "line_substring($geometry, 0, length($geometry) * 0.3)"
IS_ANGLE = "\"kind\" IN ('direction', 'zenith', 'azimuth')"


def along_sights(table: ResultTable, result: Result) -> LayerData:
    """A table with a row for each observation of a result, as lines."""
    return LayerData.of(table, result_data(result, "observations").shapes)


def plan_data(plan: Plan | Forecast) -> LayerData:
    from ...core.planning.tables import planned_observations

    table = planned_observations(plan)
    if all(column.name != "repetitions" for column in table.columns):
        repetitions = whole("repetitions", tr("Repetitions"), plan.repetitions)
        table = replace(table, columns=(*table.columns, repetitions))
    return along_sights(table, plan.result)


def setup_data(plan: Plan | Forecast) -> LayerData:
    from ...core.planning.tables import setup_table

    table, network = setup_table(plan), plan.result.network
    rows = np.array([network.points.index[name] for name in table["station"].values], dtype=int)
    return LayerData.of(
        table, point_shapes(plan.result.positions[rows] / network.units.metres_per_coordinate)
    )


def style_sights(layer: QgsVectorLayer, field: str = "repetitions") -> None:
    """Angles are stubs at their station, as on a surveyor's diagram. Lines carry their number."""
    kept = f'"{field}" > 0'
    stub = symbols.generated(STUB, symbols.line(symbols.GREEN, 1.5))
    rules = [
        (
            tr("Measure the angle"),
            f"{kept} AND {IS_ANGLE}",
            symbols.only(symbols.line(symbols.GREEN, 1), stub),
        ),
        (tr("Measure the line"), f"{kept} AND NOT {IS_ANGLE}", symbols.line(symbols.INK, 0.6)),
        (tr("Leave out"), f"NOT {kept}", symbols.line(symbols.PALE, 0.3, "dash")),
    ]
    layer.setRenderer(symbols.rule_renderer(rules))
    numbered = f"{kept} AND \"kind\" <> 'direction'" if field == "repetitions" else kept
    label = symbols.label(
        f"if({numbered}, round(\"{field}\", 1) || '×', NULL)", 9, bold=True, distance=0.3
    )
    # Short of the middle, so that the number shows from which end to measure.
    label.geometryGenerator = "line_interpolate_point($geometry, length($geometry) * 0.4)"
    label.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    label.geometryGeneratorEnabled = True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(label))
    layer.setLabelsEnabled(True)


def style_setups(layer: QgsVectorLayer) -> None:
    ring = symbols.marker("circle", 5.5, symbols.CLEAR, symbols.GREEN, 0.6)
    layer.setRenderer(symbols.rule_renderer([(tr("Setup, with its rounds"), "", ring)]))
    rounds = 'if("rounds" > 0, "rounds" || \'×\', NULL)'
    label = symbols.label(rounds, 9, symbols.GREEN, bold=True, distance=3, sides="BL,TL,BR")
    layer.setLabeling(QgsVectorLayerSimpleLabeling(label))
    layer.setLabelsEnabled(True)


def read_obstacles(
    layer: LayerSnapshot | None,
    crs: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> list:
    """The geometries as shapely's, in the CRS of the points."""
    if layer is None:
        return []
    from shapely import wkb

    transform, shapes = QgsCoordinateTransform(layer.crs, crs, context), []
    for feature in layer.source.getFeatures():
        geometry = feature.geometry()
        if geometry.isEmpty():
            continue
        geometry.convertToStraightSegment()
        geometry.get().dropZValue()
        geometry.get().dropMValue()
        try:
            if transform.isValid():
                geometry.transform(transform)
            shapes.append(wkb.loads(bytes(geometry.asWkb())))
        except Exception as error:  # shapely's errors differ between versions
            message = tr(
                "The obstacle {id} of the layer {name} cannot be used: {error}. Repair it."
            )
            raise InputError(
                message.format(id=feature.id(), name=layer.name, error=error)
            ) from None
    return shapes
