"""Writing values under our column names into a user's layer, whatever its fields are like.

Call these inside a step of the history. Each raises rather than lose or round what it is given.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsField,
    QgsGeometry,
    QgsPoint,
    QgsVectorLayerUtils,
    QgsWkbTypes,
)

from ...core.errors import TrigpointError
from ...core.formats.cells import text_of
from ...core.formats.column_matching import heading_unit
from ...core.formats.table_columns import COLUMNS
from ..compat import make_field, plain
from ..layers.forms import CELL_TYPES
from ..translation import tr
from .input_layer import InputLayer

Values = Mapping[str, Any]
Position = tuple[float, float]


class Writer:
    def __init__(self, target: InputLayer, rounding: float = 1e-9) -> None:
        """`rounding` is how far a field of few decimals may change a number."""
        self._target, self._layer, self._rounding = target, target.layer, rounding
        self._headings = target.headings
        self._has_positions = target.has_positions

    def add(self, values: Values, line: list[Position] | None = None) -> None:
        """A new feature. `line` serves a table of observations that has geometries."""
        values, vertex = self._split(
            {name: each for name, each in values.items() if each not in (None, "")}
        )
        cells, geometry = self._cells(values), self._point(vertex)
        if line and self._layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
            geometry = self._shaped(QgsGeometry.fromPolyline([QgsPoint(*each) for each in line]))
        context = self._layer.createExpressionContext()
        feature = QgsVectorLayerUtils.createFeature(self._layer, geometry, {}, context)
        for index, cell in cells.items():
            feature.setAttribute(index, cell)
        self._check(self._layer.addFeature(feature))

    def change(self, feature_id: int, values: Values) -> None:
        values, vertex = self._split(values)
        for index, cell in self._cells(values).items():
            self._check(self._layer.changeAttributeValue(feature_id, index, cell))
        if vertex and QgsWkbTypes.coordDimensions(self._layer.wkbType()) > 2:
            old = self._layer.getGeometry(feature_id).vertexAt(0)
            kept = {"east": old.x(), "north": old.y(), "height": old.z(), "m": old.m()}
            vertex = {**{name: each for name, each in kept.items() if each == each}, **vertex}
        if vertex:
            self._check(self._layer.changeGeometry(feature_id, self._point(vertex)))

    def delete(self, feature_id: int) -> None:
        self._check(self._layer.deleteFeature(feature_id))

    def _split(self, values: Values) -> tuple[Values, Values]:
        """What goes into fields, and what into the geometry. East and north may go into both."""
        if not self._has_positions:
            return values, {}
        in_z = "height" not in self._headings and QgsWkbTypes.hasZ(self._layer.wkbType())
        axes = ("east", "north", "height") if in_z else ("east", "north")
        return (
            {
                name: each
                for name, each in values.items()
                if name not in axes or name in self._headings
            },
            {name: each for name, each in values.items() if name in axes},
        )

    def _point(self, vertex: Values) -> QgsGeometry:
        if vertex.get("east") is None or vertex.get("north") is None:
            # A height without a position has no geometry to live in.
            self._check(vertex.get("height") is None or "east" in vertex)
            return QgsGeometry()
        height = vertex.get("height") or 0.0  # as QGIS writes a height that is not known
        point = QgsPoint(
            float(vertex["east"]), float(vertex["north"]), height, vertex.get("m", 0.0)
        )
        return self._shaped(QgsGeometry(point))

    def _shaped(self, geometry: QgsGeometry) -> QgsGeometry:
        return geometry.coerceToType(self._layer.wkbType())[0]

    def _cells(self, values: Values) -> dict[int, Any]:
        wanted = {
            self._index(name): value
            for name, value in values.items()
            if name in self._headings or value not in (None, "")
        }
        fields = self._layer.fields()
        return {index: self._cell(fields.at(index), value) for index, value in wanted.items()}

    def _index(self, column: str) -> int:
        """The field of a column. One that the layer lacks is added, as part of the same edit."""
        if column not in self._headings:
            kind = next(each.type for each in COLUMNS[self._target.name] if each.name == column)
            field = make_field(column, CELL_TYPES[kind])
            # In a CSV file the other rows of any but a text field would read as 0 or as false.
            is_csv = self._layer.storageType() == "CSV"
            if is_csv or (kind == "flag" and not self._layer.dataProvider().supportedType(field)):
                field = make_field(column, str)
            if not self._layer.addAttribute(self._native(field)):
                raise TrigpointError(
                    tr(
                        "The layer {name} has no column for {column}, and none can be added. "
                        "Nothing was changed."
                    ).format(name=self._layer.name(), column=column)
                )
            self._headings[column] = column
        heading = self._headings[column]
        if own_unit(column, heading):
            raise TrigpointError(
                tr(
                    "The field {field} of the layer {name} has a unit of its own, so nothing was "
                    "changed. Edit it in the attribute table."
                ).format(field=heading, name=self._layer.name())
            )
        return self._layer.fields().indexOf(heading)

    def _native(self, field: QgsField) -> QgsField:
        """A database needs its own name for the type."""
        native = [
            each for each in self._layer.dataProvider().nativeTypes() if each.mType == field.type()
        ]
        unlimited = [each for each in native if each.mMaxLen <= 0 and each.mTypeName != "real"]
        if unlimited:
            field.setTypeName(unlimited[0].mTypeName)
            field.setLength(unlimited[0].mMaxLen)  # saving fails unless it comes back the same
        return field

    def _cell(self, field: QgsField, value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, bool) and field.type() != make_field("", bool).type():
            value = int(value)
        try:
            cell = plain(field.convertCompatible(value))
        except (ValueError, SystemError):  # some versions mangle the ValueError
            cell = None
        if cell is None or not _same(cell, value, self._rounding):
            raise TrigpointError(
                tr(
                    "The field {field} of the layer {name} cannot hold {value}. Nothing was "
                    "changed. Give the field another type or more room."
                ).format(field=field.name(), name=self._layer.name(), value=repr(value))
            )
        return cell

    def _check(self, succeeded: bool) -> None:
        if not succeeded:
            raise TrigpointError(
                tr("The layer {name} refused the edit, so nothing was changed. {cause}")
                .format(
                    name=self._layer.name(), cause=" ".join(self._layer.dataProvider().errors())
                )
                .strip()
            )


def own_unit(column: str, heading: str) -> str:
    """The unit that a heading such as "Sigma [cm]" names, if it is not the column's usual one."""
    unit = heading_unit(heading)
    unusual = ("m", "gon", "deg") if column.startswith("sigma") else ("mm",)
    return unit if unit in ("cm", "km", "mgon", *unusual) else ""


def _same(cell: Any, value: Any, rounding: float) -> bool:
    if isinstance(value, float):
        return math.isclose(float(cell), value, rel_tol=0, abs_tol=rounding)
    return text_of(cell) == text_of(value)
