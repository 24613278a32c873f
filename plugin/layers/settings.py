"""What a network's tables do not say about themselves: units, and plane or ground."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Callable

from qgis.core import QgsProviderRegistry, QgsVectorLayer

from ...core.errors import InputError
from ...core.formats.table_columns import COLUMNS
from ...core.network.model import Network
from ..compat import plain
from ..translation import tr
from .files import open_table

FORMAT_VERSION = 1
SETTINGS_TABLE = "trigpoint_settings"
SETTINGS_PROPERTY = "trigpoint/settings"
_PARSERS: dict[str, Callable[[str], object]] = {
    "plane": {"true": True, "false": False}.__getitem__,
    "confidence": float,
    "misclosure_limit": float,
}


@dataclass(frozen=True)
class NetworkSettings:
    """None means not said."""

    angle_unit: str | None = None
    length_unit: str | None = None
    plane: bool | None = None  # None: ground measurements if the points have a projected CRS
    precision_scale: str | None = None
    confidence: float | None = None
    misclosure_limit: float | None = None  # metres
    description: str | None = None

    @classmethod
    def of(cls, network: Network, plane: bool | None = None) -> NetworkSettings:
        return cls(
            network.units.angle,
            network.units.length,
            plane,
            network.precision_scale,
            network.confidence,
            network.misclosure_limit,
            network.description or None,
        )

    def over(self, other: NetworkSettings) -> NetworkSettings:
        """These settings, with the other's where these are silent."""
        return replace(other, **self._said())

    def texts(self) -> dict[str, str]:
        said = {
            name: value if isinstance(value, str) else json.dumps(value)
            for name, value in self._said().items()
        }
        return {"format_version": str(FORMAT_VERSION), **said}

    @classmethod
    def from_texts(cls, texts: dict[str, str], place: str) -> NetworkSettings:
        name = "format_version"
        try:
            if int(texts.get(name, FORMAT_VERSION)) > FORMAT_VERSION:
                raise InputError(
                    tr(
                        "{place} was written by a newer Trigpoint (format {found}; this one reads "
                        "up to {known}). Update the plugin."
                    ).format(place=place, found=texts[name], known=FORMAT_VERSION)
                )
            values: dict = {}
            for name in (each.name for each in fields(cls)):
                if texts.get(name):
                    values[name] = _PARSERS.get(name, str)(texts[name])
        except (KeyError, TypeError, ValueError):
            raise InputError(
                tr("{place}: the setting {name} cannot be {value!r}. Correct or delete it.").format(
                    place=place, name=name, value=texts[name]
                )
            ) from None
        return cls(**values)

    def _said(self) -> dict:
        return {name: value for name, value in asdict(self).items() if value is not None}


def remembered_settings(layer: QgsVectorLayer) -> NetworkSettings:
    """What the project remembers of a layer, or else what its GeoPackage says."""
    path = network_file(layer)
    stored = (stored_settings(path) if path else None) or NetworkSettings()
    texts = json.loads(layer.customProperty(SETTINGS_PROPERTY) or "{}")
    place = tr("The layer {name}").format(name=layer.name())
    return NetworkSettings.from_texts(texts, place).over(stored)


def remember_settings(layer: QgsVectorLayer, settings: NetworkSettings) -> None:
    """Keep the settings with the layer in the project. Its data is not touched."""
    layer.setCustomProperty(SETTINGS_PROPERTY, json.dumps(settings.texts()))


def geopackage_path(layer: QgsVectorLayer) -> Path | None:
    if layer.providerType() != "ogr":
        return None
    path = Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("path") or "")
    return path if path.suffix.lower() == ".gpkg" and path.is_file() else None


def network_file(layer: QgsVectorLayer) -> Path | None:
    """The GeoPackage of a layer that is a table of one of our networks."""
    path = geopackage_path(layer)
    table = QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("layerName")
    return path if path and plain(table) in COLUMNS and stored_settings(path) else None


def stored_settings(path: str | Path) -> NetworkSettings | None:
    """None for a file that is not one of our networks."""
    if not Path(path).is_file():
        return None
    table = open_table(path, SETTINGS_TABLE)
    if not table.isValid() or not {"name", "value"} <= set(table.fields().names()):
        return None
    texts = {plain(row["name"]): plain(row["value"]) for row in table.getFeatures()}
    if "format_version" not in texts:
        raise InputError(
            tr(
                "The table {table} of {path} has no format_version, or cannot be read. "
                "Close the file in other programs, or restore that row."
            ).format(table=SETTINGS_TABLE, path=path)
        )
    return NetworkSettings.from_texts(texts, f"{Path(path).name}, {SETTINGS_TABLE}")
