"""A network as one GeoPackage: a table for each of its parts, and one of settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFields,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import InputError
from ...core.formats.network_export import network_to_tables
from ...core.formats.table import Table
from ...core.formats.table_columns import COLUMNS
from ...core.network.model import Network, Observations, Points
from ...core.network.units import Units
from ...core.progress import SILENT, Progress
from ..compat import make_field, store_style
from ..translation import tr
from .features import LayerData
from .files import cannot_write, drafted, open_table, table_options, write_geopackage
from .forms import CELL_TYPES, label_fields, set_up_form
from .geometry import point_shapes
from .network_layers import TABLE_TITLES, NetworkLayers
from .projection import metres_per_unit, real_crs
from .settings import SETTINGS_TABLE, NetworkSettings, remembered_settings, stored_settings
from .styles import style_network_points
from .tree import new_group, place

RARE_TABLES = ("vectors", "covariances")


def write_network(
    network: Network,
    path: str | Path,
    crs: QgsCoordinateReferenceSystem,
    plane: bool | None = None,
    progress: Progress = SILENT,
) -> list[str]:
    """Returns the tables that have rows. East and north take the unit of the CRS.

    Any thread may call this.
    """
    units = replace(network.units, metres_per_coordinate=metres_per_unit(crs))
    tables = network_to_tables(replace(network, units=units))
    contents = [_network_data(name, tables[name]) for name in TABLE_TITLES]
    settings = NetworkSettings.of(network, plane)
    texts = settings.texts()
    columns = {"name": list(texts), "value": list(texts.values())}
    contents.append(LayerData.of(Table(SETTINGS_TABLE, columns, range(len(texts)))))
    write_geopackage(path, contents, crs, progress=progress)
    _store_forms(path, settings)
    return [name for name, table in tables.items() if len(table)]


def create_network(
    path: str | Path, crs: QgsCoordinateReferenceSystem, settings: NetworkSettings
) -> None:
    """An empty network. A file that holds one already is refused."""
    if stored_settings(path) is not None:
        raise InputError(
            tr("{path} holds a network already. Open it, or choose another name.").format(path=path)
        )
    units = Units(settings.angle_unit or "gon", settings.length_unit or "m")
    empty = Network(Points(np.array([])), Observations(np.array([]), np.array([])), units=units)
    write_network(empty, path, crs, settings.plane)


def open_network(path: str | Path) -> NetworkLayers:
    """Its layers, styled and with forms, but not yet in the project."""
    if stored_settings(path) is None:
        raise InputError(
            tr("{path} is no Trigpoint network. Add its layers to the map and choose them.").format(
                path=path
            )
        )
    opened = {name: open_table(path, name, title) for name, title in TABLE_TITLES.items()}
    layers = {name: layer for name, layer in opened.items() if layer.isValid()}
    if any(layer.featureCount() for layer in layers.values()):
        layers = {
            name: layer
            for name, layer in layers.items()
            if name not in RARE_TABLES or layer.featureCount()
        }
    for name, layer in layers.items():
        dress_network_layer(layer, name)
    return NetworkLayers(*(layers.get(name) for name in TABLE_TITLES))


def load_network(path: str | Path, project: QgsProject) -> NetworkLayers:
    layers = open_network(path)
    group = new_group(project, Path(path).stem)
    for rank, layer in enumerate(layers.named().values()):
        place(layer, group, rank, project)
    return layers


def dress_network_layer(layer: QgsVectorLayer, table: str) -> None:
    """Give it the style that its file holds, or else ours."""
    crs = real_crs(layer.crs())
    if _has_stored_style(layer):
        layer.loadDefaultStyle()
    else:
        _dress_anew(layer, table)
    layer.setCrs(crs)
    label_fields(layer, table, remembered_settings(layer))


def _dress_anew(layer: QgsVectorLayer, table: str) -> None:
    set_up_form(layer, table)
    if table == "points":
        style_network_points(layer)


def _has_stored_style(layer: QgsVectorLayer) -> bool:
    return layer.listStylesInDatabase()[0] > 0


def _store_forms(path: str | Path, settings: NetworkSettings) -> None:
    """So that the tables have their forms however they are added to a map."""
    for table in TABLE_TITLES:
        layer = open_table(path, table)
        if not _has_stored_style(layer):
            _dress_anew(layer, table)
            label_fields(layer, table, settings)
            store_style(layer)


def save_layers(layers: Mapping[str, QgsVectorLayer], path: str | Path) -> None:
    """Copy layers, with their styles, to the tables of those names. Other tables are kept."""
    taken = sorted(set(layers) & {*TABLE_TITLES, SETTINGS_TABLE})
    if taken and stored_settings(path) is not None:
        cause = tr("its table {name} is part of a network").format(name=taken[0])
        raise cannot_write(path, cause)
    with drafted(path) as draft:
        for name, layer in layers.items():
            error, message, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
                layer, str(draft), QgsCoordinateTransformContext(), table_options(draft, name)
            )
            if error != QgsVectorFileWriter.WriterError.NoError:
                raise cannot_write(path, message)
    for name, layer in layers.items():
        style, saved = QDomDocument(), open_table(path, name)
        layer.exportNamedStyle(style)
        saved.importNamedStyle(style)
        store_style(saved)


def _network_data(name: str, table: Table) -> LayerData:
    """Fields have the types of our columns, also where no cell shows them."""
    columns, shapes = dict(table.columns), None
    if name == "points":
        positions = np.array([columns.pop("east"), columns.pop("north")], dtype=float)
        shapes = point_shapes(positions.T)
    types = {column.name: CELL_TYPES[column.type] for column in COLUMNS[name]}
    fields = QgsFields()
    for heading in columns:
        fields.append(make_field(heading, types[heading]))
    return LayerData(name, fields, list(columns.values()), shapes)
