"""A layer's features as a table of plain cells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from qgis.core import (
    QgsAbstractFeatureSource,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsFeatureIterator,
    QgsFeatureRequest,
    QgsGeometry,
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
    shape: QgsWkbTypes.GeometryType
    count: int  # negative where unknown
    source: Any
    file: TableFile | None = None
    local: bool = False  # in memory or a GeoPackage, where counts are exact and queries cheap
    notes: tuple[str, ...] = ()  # for the warnings of the result
    stored: QgsAbstractFeatureSource | None = None  # what is saved, without the edits
    stored_count: int = 0

    @classmethod
    def of(cls, layer: QgsVectorLayer | QgsProcessingFeatureSource) -> LayerSnapshot:
        name = layer.sourceName()
        if isinstance(layer, QgsVectorLayer) and not layer.isValid():
            advice = tr(
                "The layer {name} cannot be read. Repair its data source, or, if that is a text "
                "file, save it as UTF-8."
            )
            raise InputError(advice.format(name=name))
        snapshot = cls(
            name,
            tuple(layer.fields().names()),
            real_crs(layer.sourceCrs()),
            QgsWkbTypes.geometryType(layer.wkbType()),
            layer.featureCount(),
            layer,
        )
        if not isinstance(layer, QgsVectorLayer):
            return snapshot
        provider = layer.dataProvider()
        if not provider.isValid():
            raise _out_of_reach(name)
        filtered = tr("The layer {name} has a filter, so only some of its rows were read.")
        return replace(
            snapshot,
            source=QgsVectorLayerFeatureSource(layer),
            file=TableFile.of(layer),
            local=layer.providerType() == "memory" or layer.storageType() == "GPKG",
            notes=(filtered.format(name=name),) if layer.subsetString() else (),
            stored=provider.featureSource(),
            stored_count=provider.featureCount(),
        )

    @property
    def has_points(self) -> bool:
        return self.shape == QgsWkbTypes.GeometryType.PointGeometry

    def features(self, request: QgsFeatureRequest) -> QgsFeatureIterator:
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
    types = QgsWkbTypes.GeometryType
    if coordinates and snapshot.shape in (types.LineGeometry, types.PolygonGeometry):
        advice = tr("The layer {name} holds lines or polygons. Choose a layer of points.")
        raise InputError(advice.format(name=snapshot.name))
    with_geometry = coordinates and snapshot.has_points
    if feature_ids is None:
        _check_reachable(snapshot)
    table, geometries = _read(snapshot, with_geometry, feature_ids, progress)
    if snapshot.local and feature_ids is None and len(table) < snapshot.count:
        # QGIS ends the features early, and raises nothing, where it cannot read on.
        shortfall = tr(
            "The layer {name} counts {count} rows, but only {read} could be read. "
            "If another program has changed or locked it, reload the layer."
        ).format(name=snapshot.name, count=snapshot.count, read=len(table))
        table = replace(table, notes=(*table.notes, shortfall))
    if snapshot.file is not None:
        table = as_in_the_file(table)
    return _without_blank_rows(with_positions(table, geometries) if with_geometry else table)


def _check_reachable(snapshot: LayerSnapshot) -> None:
    """Providers answer a locked file or a lost connection with no features, and no error."""
    if snapshot.stored is not None:
        first = snapshot.stored.getFeatures(QgsFeatureRequest().setLimit(1))
        if (first.isClosed() or snapshot.stored_count > 0) and not list(first):
            raise _out_of_reach(snapshot.name)


def _out_of_reach(name: str) -> InputError:
    return InputError(
        tr(
            "The layer {name} cannot be read just now. Its file may be gone or locked, or its "
            "database out of reach. Adjust again once it is back."
        ).format(name=name)
    )


def _read(
    snapshot: LayerSnapshot, with_geometry: bool, chosen: Iterable[int] | None, progress: Progress
) -> tuple[Table, list[QgsGeometry]]:
    request, indices = QgsFeatureRequest(), list(range(len(snapshot.headings)))
    if not with_geometry:
        request.setFlags(QgsFeatureRequest.Flag.NoGeometry)
    if chosen is not None:
        request.setFilterFids(list(chosen))
    elif snapshot.local and snapshot.count > FEATURES_BETWEEN_REPORTS:
        # A null takes ten times as long to reach Python as a value, and most columns hold no more.
        indices = [index for index in indices if _has_a_value(snapshot, index)]
        request.setSubsetOfAttributes(indices)

    stage = tr("Reading {name}").format(name=snapshot.name)
    ids: list[int] = []
    geometries = []
    cells: list = []
    feature, advance = QgsFeature(), snapshot.features(request).nextFeature
    identify, attribute = feature.id, feature.__getitem__
    while advance(feature):
        if len(ids) % FEATURES_BETWEEN_REPORTS == 0:
            progress(min(len(ids) / snapshot.count, 1.0) if snapshot.count > 0 else 0.0, stage)
        ids.append(identify())
        cells += map(attribute, indices)
        if with_geometry:
            geometries.append(feature.geometry())
    read = {index: plain_column(cells[at :: len(indices)]) for at, index in enumerate(indices)}
    columns = {
        heading: read.get(index) or [None] * len(ids)
        for index, heading in enumerate(snapshot.headings)
    }
    return Table(
        f"layer {snapshot.name}", columns, ids, "feature", notes=snapshot.notes
    ), geometries


def _has_a_value(snapshot: LayerSnapshot, index: int) -> bool:
    column = QgsExpression.quotedColumnRef(snapshot.headings[index])
    request = QgsFeatureRequest().setFilterExpression(f"{column} IS NOT NULL").setLimit(1)
    request.setFlags(QgsFeatureRequest.Flag.NoGeometry).setSubsetOfAttributes([index])
    return bool(list(snapshot.features(request)))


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
