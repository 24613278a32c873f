"""The forms of a network's tables: value lists, constraints, defaults and units."""

from __future__ import annotations

from qgis.core import (
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsVectorLayer,
)

from ...core.formats.result_columns import ANGLE_NAMES
from ...core.formats.table_columns import COLUMNS, Column
from ...core.network.units import Units
from ..translation import tr
from .settings import NetworkSettings

CELL_TYPES = {"text": str, "number": float, "flag": bool}
# How QGIS's value list spells null.
NO_VALUE = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"
REPEATED = ("station", "target", "backsight", "setup", "instrument")
LENGTHS = ("height", "geoid_height", "instrument_height", "target_height", "length")
DIFFERENCES = ("dx", "dy", "dz", "d_east", "d_north", "d_height")
ANGULAR_SIGMAS = ("sigma_direction", "sigma_zenith", "sigma_azimuth")
TITLES = {
    "role_xy": tr("Role in the plane"),
    "role_z": tr("Role in height"),
    "distance_ppm": tr("Proportional sigma of a distance"),
}


def set_up_form(layer: QgsVectorLayer, table: str) -> None:
    fields = layer.fields()
    for column in COLUMNS[table]:
        index = fields.indexOf(column.name)
        if index < 0:
            continue
        layer.setEditorWidgetSetup(index, _widget(column))
        if column.type == "flag":
            layer.setDefaultValueDefinition(index, QgsDefaultValue("true"))
        if rule := _rule(table, column):
            layer.setConstraintExpression(index, *rule)
    if table == "points":
        layer.setFieldConstraint(
            fields.indexOf("id"), QgsFieldConstraints.Constraint.ConstraintUnique
        )
    for index in layer.primaryKeyAttributes():
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
    if "station" in fields.names():
        layer.setDisplayExpression("concat(station, ' → ' || target)")


def label_fields(layer: QgsVectorLayer, table: str, settings: NetworkSettings) -> None:
    """Give the fields aliases that show the units. Call it again when those change."""
    units = Units(settings.angle_unit or "gon", settings.length_unit or "m")
    for column in COLUMNS[table]:
        index = layer.fields().indexOf(column.name)
        title = TITLES.get(column.name, column.name.replace("_", " ").capitalize())
        unit = _unit(column.name, units)
        if index >= 0:
            layer.setFieldAlias(index, f"{title} ({unit})" if unit else title)


def _unit(name: str, units: Units) -> str:
    if name in LENGTHS + DIFFERENCES:
        return units.length
    if name in ANGULAR_SIGMAS:
        return units.small_angle_name
    special = {
        "value": tr("{} or {}").format(ANGLE_NAMES[units.angle], units.length),
        "sigma": tr("{} or {}").format(units.small_angle_name, "mm"),
        "distance_ppm": "ppm",
        "sigma_levelling": "mm/√km",
    }
    return special.get(name, "mm" if "sigma" in name or "centring" in name else "")


def _widget(column: Column) -> QgsEditorWidgetSetup:
    if column.choices:
        entries = [{choice: choice} for choice in column.choices]
        automatic = [] if column.required else [{tr("(as needed)"): NO_VALUE}]
        return QgsEditorWidgetSetup("ValueMap", {"map": automatic + entries})
    if column.type == "flag":
        return QgsEditorWidgetSetup("CheckBox", {})
    if column.name in REPEATED:
        # Not a list of the points: a sight may name one that is not in the table yet.
        return QgsEditorWidgetSetup("UniqueValues", {"Editable": True})
    return QgsEditorWidgetSetup("TextEdit", {})


def _rule(table: str, column: Column) -> tuple[str, str] | None:
    """An expression that a cell must meet, and what it means."""
    name, cell = column.name, QgsExpression.quotedColumnRef(column.name)
    filled = f"coalesce(trim({cell}), '') <> ''"
    if name == "target":
        exempt = "kind IN ('east', 'north', 'height') OR " if table == "observations" else ""
        return f"{exempt}({filled} AND target <> station)", tr("A point other than the station")
    if name == "backsight":
        return f"kind IS NOT 'angle' OR {filled}", tr("An angle needs a backsight")
    if column.required and column.type == "text":
        return filled, tr("Must be given")
    if name.startswith("corr"):
        return f"{cell} IS NULL OR abs({cell}) < 1", tr("Between -1 and 1")
    if "centring" in name or name.endswith(("ppm", "sigma_instrument_height", "_target_height")):
        return f"{cell} IS NULL OR {cell} >= 0", tr("0 or more")
    if name.startswith("sigma") or name == "length":
        return f"{cell} IS NULL OR {cell} > 0", tr("Above 0, or empty")
    return None
