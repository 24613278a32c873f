"""A layer's features as a table of plain cells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...core.errors import Faults, InputError
from ...core.formats.table import Table
from ...core.progress import SILENT, Progress
from ..compat import plain_column
from ..translation import tr
from .projection import real_crs

FEATURES_BETWEEN_REPORTS = 5000


@dataclass(frozen=True)
class LayerSnapshot:
    """A layer as it was, unsaved edits included. Take it on the main thread; read it on any."""

    name: str
    headings: tuple[str, ...]
    crs: QgsCoordinateReferenceSystem
    has_points: bool
    count: int  # negative where unknown
    source: Any

    @classmethod
    def of(cls, layer: QgsVectorLayer | QgsProcessingFeatureSource) -> LayerSnapshot:
        source = layer
        if isinstance(layer, QgsVectorLayer):
            if not layer.isValid():
                raise InputError(
                    tr("The layer {name} cannot be read. Repair its data source.").format(
                        name=layer.name()
                    )
                )
            source = QgsVectorLayerFeatureSource(layer)
        shape = QgsWkbTypes.geometryType(layer.wkbType())
        return cls(
            name=layer.sourceName(),
            headings=tuple(layer.fields().names()),
            crs=real_crs(layer.sourceCrs()),
            has_points=shape == QgsWkbTypes.GeometryType.PointGeometry,
            count=layer.featureCount(),
            source=source,
        )

    def features(self, with_geometry: bool, ids: Iterable[int] | None) -> QgsFeatureIterator:
        request = QgsFeatureRequest()
        if ids is not None:
            request.setFilterFids(list(ids))
        if not with_geometry:
            request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
        if isinstance(self.source, QgsProcessingFeatureSource):
            # Processing would otherwise stop at, or silently skip, a point without a position.
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            return self.source.getFeatures(request, unchecked)
        return self.source.getFeatures(request)


def table_from_layer(
    layer: LayerSnapshot | QgsVectorLayer | QgsProcessingFeatureSource,
    *,
    coordinates: bool = False,
    progress: Progress = SILENT,
    feature_ids: Iterable[int] | None = None,
) -> Table:
    """The attributes, with feature ids as lines. Workers must pass a snapshot or a source.

    With `coordinates`, a point layer's geometry becomes the columns east and north, in place of
    any fields of those names.
    """
    snapshot = layer if isinstance(layer, LayerSnapshot) else LayerSnapshot.of(layer)
    with_geometry = coordinates and snapshot.has_points
    stage = tr("Reading {name}").format(name=snapshot.name)
    ids, rows, geometries = [], [], []
    for row, feature in enumerate(snapshot.features(with_geometry, feature_ids)):
        if row % FEATURES_BETWEEN_REPORTS == 0:
            progress(min(row / snapshot.count, 1.0) if snapshot.count > 0 else 0.0, stage)
        ids.append(feature.id())
        rows.append(feature.attributes())
        if with_geometry:
            geometries.append(feature.geometry())
    cells = map(plain_column, zip(*rows)) if rows else ([] for _ in snapshot.headings)
    table = Table(f"layer {snapshot.name}", dict(zip(snapshot.headings, cells)), ids, "feature")
    return _with_positions(table, geometries) if with_geometry else table


def _with_positions(table: Table, geometries: list[QgsGeometry]) -> Table:
    faults = Faults()
    east: list[float | None] = [None] * len(table)
    north = east.copy()
    for row, geometry in enumerate(geometries):
        if geometry.isEmpty():
            continue
        if geometry.isMultipart() and geometry.constGet().nCoordinates() > 1:
            faults.add(table.place(row), tr("the geometry holds several points. Keep one."))
        position = geometry.vertexAt(0)
        east[row], north[row] = position.x(), position.y()
    faults.raise_if_any()
    others = {
        heading: cells
        for heading, cells in table.columns.items()
        if heading.strip().lower() not in ("east", "north")
    }
    return Table(table.name, {**others, "east": east, "north": north}, table.lines, table.row_word)
