"""One of the network's layers, and a copy of its table that edits keep up to date."""

from __future__ import annotations

from typing import Callable

from qgis.core import (
    QgsFields,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.formats.column_matching import match_columns
from ...core.progress import SILENT, Progress
from ..layers.reading import LayerSnapshot, table_from_layer
from .sheet import Sheet

MOST_PATCHED = 500  # beyond so many edited features it is quicker to read the whole layer
STORED = (QgsFields.FieldOrigin.OriginProvider, QgsFields.FieldOrigin.OriginEdit)


class InputLayer(QObject):
    edited = pyqtSignal()
    saved = pyqtSignal()  # the same contents under new feature ids

    def __init__(self, name: str, layer: QgsVectorLayer, mapping: dict[str, str]) -> None:
        super().__init__()
        self.name, self.layer, self.mapping = name, layer, mapping
        self._sheet: Sheet | None = None
        self._edited: set[int] = set()
        self._connections = [
            (layer.featureAdded, self._feature_edited),
            (layer.featureDeleted, self._feature_edited),
            (layer.attributeValueChanged, self._feature_edited),
            (layer.geometryChanged, self._feature_edited),
            (layer.updatedFields, self._all_edited),
            (layer.subsetStringChanged, self._all_edited),
            (layer.dataSourceChanged, self._all_edited),
            (layer.dataChanged, self._all_edited),
            (layer.crsChanged, self._all_edited),
            (layer.afterRollBack, self._all_edited),
            (layer.beforeCommitChanges, self._before_saving),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def release(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)

    @property
    def has_positions(self) -> bool:
        """Whether the geometry gives east and north."""
        return (
            self.name == "points"
            and self.layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
            and {"east", "north"}.isdisjoint(self.mapping)
        )

    @property
    def headings(self) -> dict[str, str]:
        """Our column: the field that holds it."""
        return match_columns(self.name, self.layer.fields().names(), self.mapping)

    @property
    def is_read(self) -> bool:
        return self._sheet is not None

    def sheet(self) -> Sheet:
        """The table as it is now."""
        if (sheet := self.known_sheet()) is None:
            sheet = self.reader()(SILENT)
            self.remember(sheet)
        return sheet

    def reader(self) -> Callable[[Progress], Sheet]:
        """A function that any thread may call for the table as it is now."""
        if (sheet := self.known_sheet()) is not None:
            return lambda _progress: sheet
        snapshot = LayerSnapshot.of(self.layer)
        name, mapping, coordinates = self.name, self.mapping, self.has_positions

        def read(progress: Progress) -> Sheet:
            table = table_from_layer(snapshot, coordinates=coordinates, progress=progress)
            return Sheet(table, match_columns(name, table.columns, mapping))

        return read

    def known_sheet(self) -> Sheet | None:
        """The table as it is now, unless the whole layer would have to be read for it."""
        if self._edited and self._sheet is not None:
            edited, sheet = self._edited, self._sheet
            self.forget()
            if len(edited) <= MOST_PATCHED and not self._has_computed_fields():
                fresh = table_from_layer(
                    self.layer, coordinates=self.has_positions, feature_ids=edited
                )
                # Columns and notes may depend on all rows, as a height from the geometry does.
                if (list(fresh.columns), fresh.notes) == (
                    list(sheet.table.columns),
                    sheet.table.notes,
                ):
                    self._sheet = sheet.patched(edited, fresh)
        return self._sheet

    def remember(self, sheet: Sheet) -> None:
        self._sheet, self._edited = sheet, set()

    def forget(self) -> None:
        self._sheet, self._edited = None, set()

    def _has_computed_fields(self) -> bool:
        """A virtual or joined field may change in features that nobody edited."""
        fields = self.layer.fields()
        return any(fields.fieldOrigin(index) not in STORED for index in range(len(fields)))

    def _feature_edited(self, feature_id: int, *_: object) -> None:
        self._edited.add(feature_id)
        self.edited.emit()

    def _all_edited(self) -> None:
        self.forget()
        self.edited.emit()

    def _before_saving(self, *_: object) -> None:
        self.forget()
        self.saved.emit()
