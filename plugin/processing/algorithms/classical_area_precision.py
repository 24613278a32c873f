"""trigpoint:areaprecision"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterNumber,
    QgsWkbTypes,
)

from ....core.errors import InputError
from ...layers.projection import real_crs
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..classical_tool import all_features, with_columns
from ..job import Job
from ..network_inputs import add_field_inputs, add_network_inputs, gather_network
from ..option_inputs import add_option_inputs, read_options

if TYPE_CHECKING:
    from ....core.adjustment.result import Result


class AreaPrecision(TrigpointAlgorithm):
    NAME = "areaprecision"
    TITLE = tr("Precision of parcel areas")
    GROUP = "classical"
    ICON = "calculate"
    NEEDS = ("scipy", "shapely")
    TAGS = tr("parcel, area, cadastre, boundary, covariance, propagation")
    HELP = tr(
        "<p>Adjusts a network, and gives each parcel's area from the adjusted corners, with its "
        "sigma from their full covariance. Corners measured from one station err together, so "
        "their error ellipses alone would mislead.</p>"
        "<p>Each vertex of a parcel must lie on a point of the network. Fixed points count as "
        "exact. Areas are in square metres, in the plane of the points' CRS.</p>"
    )

    def define(self) -> None:
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        self.add(
            QgsProcessingParameterFeatureSource("PARCELS", tr("Parcels"), polygons),
            tr("Polygons with straight sides, snapped to the network's points."),
        )
        add_network_inputs(self, with_fields=False)
        double = QgsProcessingParameterNumber.Type.Double
        self.add(
            QgsProcessingParameterNumber(
                "TOLERANCE", tr("Snapping tolerance (m)"), double, 0.1, minValue=1e-6
            ),
            tr("How far a vertex may lie from its point, as given or as adjusted."),
        )
        add_option_inputs(self)
        self.add_sink("OUTPUT", tr("Parcels with areas"), "polygon")
        add_field_inputs(self)

    def gather(self, job: Job) -> None:
        self.inputs = gather_network(job)

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.adjustment.adjust import adjust
        from ....core.classical.areas import parcel_columns

        source: Any = job.source("PARCELS")
        network = self.inputs.network(job.progress.part(0, 0.2))
        result = adjust(network, read_options(job), job.progress.part(0.2, 0.5))
        job.say(str(result.verdict))
        for warning in result.warnings:
            job.warn(warning)
        if result.verdict.level == "failed":
            job.warn(result.verdict.headline)
        features = all_features(source)
        crs, transform = real_crs(source.sourceCrs()), None
        if crs.isValid() and self.inputs.crs.isValid() and crs != self.inputs.crs:
            transform = QgsCoordinateTransform(crs, self.inputs.crs, job.context.transformContext())
        parcels = [_polygons(each.geometry(), transform, result) for each in features]
        tolerance = job.number("TOLERANCE") or 0.0
        columns = parcel_columns(result, parcels, tolerance, job.progress.part(0.5, 0.95))
        if failed := sum(reason is not None for reason in columns["reason"]):
            message = tr("{count} of the parcels have no area. The field reason says why.")
            job.warn(message.format(count=failed))
        job.write("OUTPUT", with_columns(source, features, columns), source.sourceCrs())
        return {}


def _polygons(
    geometry: QgsGeometry, transform: QgsCoordinateTransform | None, result: Result
) -> list[list[np.ndarray]]:
    """Each part's rings in metres. An arc becomes many vertices, which match no point."""
    shape = QgsGeometry(geometry)
    if shape.isNull() or shape.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return []
    shape.convertToStraightSegment()
    try:
        if transform is not None:
            shape.transform(transform)
    except QgsCsException:
        raise InputError(tr("A parcel lies outside the points' CRS. Check both CRSs.")) from None
    parts = shape.asMultiPolygon() if shape.isMultipart() else [shape.asPolygon()]
    metres = result.network.units.metres_per_coordinate
    return [
        [np.array([(each.x(), each.y()) for each in ring]) * metres for ring in rings]
        for rings in parts
        if rings
    ]


ALGORITHM = AreaPrecision
