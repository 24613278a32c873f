"""Any table as features, for a Processing sink, a file or a memory layer."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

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

FEATURES_IN_A_BATCH = 500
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

    def batches(self) -> Iterator[list[QgsFeature]]:
        """The features, in lists that the next batch overwrites: making them anew is slow."""
        batch = [QgsFeature(self.fields) for _ in range(min(len(self), FEATURES_IN_A_BATCH))]
        geometry = QgsGeometry()
        rows = zip(map(list, zip(*self.columns)), self.shapes.wkb if self.shapes else repeat(None))
        for done in range(0, len(self), FEATURES_IN_A_BATCH):
            for feature, (cells, wkb) in zip(batch, rows):
                feature.setAttributes(cells)
                if wkb is None:
                    feature.clearGeometry()
                else:
                    geometry.fromWkb(wkb)
                    feature.setGeometry(geometry)
            yield batch[: len(self) - done]


def fill(sink: QgsFeatureSink, data: LayerData, progress: Progress = SILENT) -> None:
    """Add the features to a sink, a file writer or a layer's data provider."""
    stage = tr("Writing {name}").format(name=data.name)
    for number, batch in enumerate(data.batches()):
        progress(number * FEATURES_IN_A_BATCH / len(data), stage)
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
