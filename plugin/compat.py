"""Every difference between the versions of QGIS, 3.22 to 4."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField, QgsVectorLayer
from qgis.PyQt import QtCore

QGIS_VERSION: int = Qgis.QGIS_VERSION_INT

if QGIS_VERSION >= 33800:
    _FIELD_TYPES = {
        str: QtCore.QMetaType.Type.QString,
        float: QtCore.QMetaType.Type.Double,
        int: QtCore.QMetaType.Type.LongLong,
        bool: QtCore.QMetaType.Type.Bool,
    }
else:
    _FIELD_TYPES = {
        str: QtCore.QVariant.String,
        float: QtCore.QVariant.Double,
        int: QtCore.QVariant.LongLong,
        bool: QtCore.QVariant.Bool,
    }

_CELL_TYPES = frozenset({str, float, int, bool, type(None)})


def make_field(name: str, cell_type: type, alias: str = "") -> QgsField:
    """A field for cells of type str, float, int or bool."""
    field = QgsField(name, _FIELD_TYPES[cell_type])
    field.setAlias(alias)
    return field


def plain(value: Any) -> Any:
    """An attribute as None, str, int, float or bool. On Qt5 a null is a QVariant."""
    if type(value) in _CELL_TYPES:
        return value
    if isinstance(value, QtCore.QVariant):
        return None if value.isNull() else plain(value.value())
    if isinstance(value, (QtCore.QDateTime, QtCore.QDate, QtCore.QTime)):
        return value.toString(QtCore.Qt.DateFormat.ISODate) or None
    return str(value)


def plain_column(values: tuple | list) -> list:
    """`plain` for a whole column, quick where nothing or only nulls need converting."""
    foreign = set(map(type, values)) - _CELL_TYPES
    if not foreign:
        return list(values)
    if foreign == {QtCore.QVariant}:
        null = QtCore.QVariant  # PyQt unwraps every QVariant that holds a value
        return [None if type(value) is null else value for value in values]
    return [plain(value) for value in values]


def store_style(layer: QgsVectorLayer) -> None:
    """Make the layer's style the default in its database. A read-only one stays without."""
    save = layer.saveStyleToDatabaseV2 if QGIS_VERSION >= 40000 else layer.saveStyleToDatabase
    save("default", "Trigpoint", True, "")
