"""Any table as features, for a Processing sink, a file or a memory layer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, repeat

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.errors import TrigpointError
from ...core.formats.result_table import ResultTable
from ...core.formats.table import Table
from ...core.progress import SILENT, Progress
from ..compat import make_field
from ..translation import tr
from .geometry import Shapes

FEATURES_IN_A_BATCH = 2000
CELL_TYPES = {"f": float, "i": int, "u": int, "b": bool}


@dataclass(frozen=True, eq=False)
class LayerData:
    """What one layer will hold. It touches no layer, so a worker may make and use it."""

    name: str
    fields: QgsFields
    columns: list[list]  # built-in values only: the memory provider refuses numpy's
    shapes: Shapes | None = None

    @classmethod
    def of(cls, table: Table | ResultTable, shapes: Shapes | None = None) -> LayerData:
        fields, columns = QgsFields(), []
        if isinstance(table, ResultTable):
            for column in table.columns:
                cell_type = CELL_TYPES.get(column.values.dtype.kind)
                cells = column.cells()
                if cell_type is None:
                    cell_type, cells = _uniform(cells)
                fields.append(make_field(column.name, cell_type, column.alias))
                columns.append(cells)
        else:
            for heading, given in table.columns.items():
                cell_type, cells = _uniform(given)
                fields.append(make_field(heading, cell_type))
                columns.append(cells)
        return cls(table.name, fields, columns, shapes)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    @property
    def wkb_type(self) -> QgsWkbTypes.Type:
        return self.shapes.wkb_type if self.shapes else QgsWkbTypes.Type.NoGeometry

    def features(self) -> Iterator[QgsFeature]:
        blank, geometry = QgsFeature(self.fields), QgsGeometry()
        shapes = self.shapes.wkb if self.shapes else repeat(None)
        for cells, wkb in zip(map(list, zip(*self.columns)), shapes):
            feature = QgsFeature(blank)
            feature.setAttributes(cells)
            if wkb is not None:
                geometry.fromWkb(wkb)
                feature.setGeometry(geometry)
            yield feature


def fill(sink: QgsFeatureSink, data: LayerData, progress: Progress = SILENT) -> None:
    """Add the features to a sink, a file writer or a layer's data provider."""
    features, stage = data.features(), tr("Writing {name}").format(name=data.name)
    for done in range(0, len(data), FEATURES_IN_A_BATCH):
        progress(done / len(data), stage)
        batch = list(islice(features, FEATURES_IN_A_BATCH))
        answer = sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
        # A data provider answers with a pair, any other sink with the flag alone.
        if not (answer[0] if isinstance(answer, tuple) else answer):
            raise TrigpointError(
                tr("Cannot write the {name}: {cause} Choose another place or format.").format(
                    name=data.name, cause=sink.lastError()
                )
            )


def memory_layer(
    data: LayerData, crs: QgsCoordinateReferenceSystem, title: str | None = None
) -> QgsVectorLayer:
    layer = QgsMemoryProviderUtils.createMemoryLayer(
        title or data.name, data.fields, data.wkb_type, crs
    )
    layer.setCrs(crs)  # a memory layer without a CRS would claim to be in WGS 84
    fill(layer.dataProvider(), data)
    layer.updateExtents()
    set_aliases(layer, data.fields)
    return layer


def set_aliases(layer: QgsVectorLayer, fields: QgsFields) -> None:
    for field in fields:
        index = layer.fields().lookupField(field.name())
        if index >= 0 and field.alias():
            layer.setFieldAlias(index, field.alias())


def _uniform(cells: list) -> tuple[type, list]:
    """The narrowest field type that holds every cell, and the cells in that type."""
    found = set(map(type, cells)) - {type(None)}
    if len(found) == 1 and found <= {str, float, int, bool}:
        return found.pop(), cells
    numeric = bool(found) and all(issubclass(each, (int, float)) for each in found)
    cell_type = float if numeric else str
    return cell_type, [None if cell is None else cell_type(cell) for cell in cells]
