"""A layer's features as a table of plain cells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ...core.errors import InputError
from ...core.formats.cells import is_empty
from ...core.formats.table import Table
from ...core.progress import SILENT, Progress
from ..compat import plain_column
from ..translation import tr
from .positions import with_positions
from .projection import real_crs
from .table_files import TableFile, as_in_the_file

FEATURES_BETWEEN_REPORTS = 5000


@dataclass(frozen=True)
class LayerSnapshot:
    """A layer as it was, unsaved edits included. Take it on the main thread; read it on any."""

    name: str
    headings: tuple[str, ...]
    crs: QgsCoordinateReferenceSystem
    has_points: bool
    has_other_shapes: bool
    count: int  # negative where unknown
    source: Any
    file: TableFile | None = None
    notes: tuple[str, ...] = ()  # for the warnings of the result

    @classmethod
    def of(cls, layer: QgsVectorLayer | QgsProcessingFeatureSource) -> LayerSnapshot:
        source, file, notes = layer, None, []
        if isinstance(layer, QgsVectorLayer):
            if not layer.isValid():
                raise InputError(
                    tr("The layer {name} cannot be read. Repair its data source.").format(
                        name=layer.name()
                    )
                )
            source, file = QgsVectorLayerFeatureSource(layer), TableFile.of(layer)
            if layer.subsetString():
                note = tr("The layer {name} has a filter, so only some of its rows were read.")
                notes.append(note.format(name=layer.name()))
        shape, types = QgsWkbTypes.geometryType(layer.wkbType()), QgsWkbTypes.GeometryType
        return cls(
            name=layer.sourceName(),
            headings=tuple(layer.fields().names()),
            crs=real_crs(layer.sourceCrs()),
            has_points=shape == types.PointGeometry,
            has_other_shapes=shape in (types.LineGeometry, types.PolygonGeometry),
            count=layer.featureCount(),
            source=source,
            file=file,
            notes=tuple(notes),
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

    With `coordinates`, a point layer's geometry becomes the columns east and north.
    """
    snapshot = layer if isinstance(layer, LayerSnapshot) else LayerSnapshot.of(layer)
    with_geometry = coordinates and snapshot.has_points
    if coordinates and snapshot.has_other_shapes:
        raise InputError(
            tr("The layer {name} holds lines or polygons. Choose a layer of points.").format(
                name=snapshot.name
            )
        )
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
    table = replace(table, notes=snapshot.notes)
    if snapshot.file is not None:
        table = as_in_the_file(table)
    return _without_blank_rows(with_positions(table, geometries) if with_geometry else table)


def _without_blank_rows(table: Table) -> Table:
    blank: Iterable[int] = range(len(table))
    for column in table.columns.values():
        blank = [row for row in blank if is_empty(column[row])]
    dropped = set(blank)
    if not dropped:
        return table
    kept = [row not in dropped for row in range(len(table))]
    columns = {heading: list(compress(cells, kept)) for heading, cells in table.columns.items()}
    return replace(table, columns=columns, lines=list(compress(table.lines, kept)))
