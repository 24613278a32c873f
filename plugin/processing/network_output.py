"""A network as the output of an algorithm: a GeoPackage, loaded as a group of layers."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)

from ...core.network.model import Network
from ..layers.files import table_source
from ..layers.geopackage import dress_network_layer, write_network
from ..layers.network_layers import TABLE_TITLES
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job


def add_network_output(algorithm: TrigpointAlgorithm) -> None:
    algorithm.add(
        QgsProcessingParameterFileDestination("OUTPUT", tr("Network"), "GeoPackage (*.gpkg)"),
        tr("A network that the file holds already is replaced. Its other tables are kept."),
    )
    algorithm.add(QgsProcessingParameterBoolean("LOAD", tr("Add the layers to the map"), True))
    for table, title in TABLE_TITLES.items():
        algorithm.addOutput(QgsProcessingOutputVectorLayer(table.upper(), title))


def write_network_output(
    job: Job,
    network: Network,
    crs: QgsCoordinateReferenceSystem,
    plane: bool | None = None,
    group: str | None = None,
) -> None:
    """`group` titles the loaded layers, and defaults to the name of the file."""
    path = job.required_output_file("OUTPUT")
    filled = write_network(network, path, crs, plane, job.progress.part(0.5, 1))
    for rank, (table, title) in enumerate(TABLE_TITLES.items()):
        source = job.outputs[table.upper()] = table_source(path, table)
        if job.flag("LOAD") and table in filled and job.context.project() is not None:
            style = partial(dress_network_layer, table=table)
            job.load(source, title, style=style, group=group or Path(path).stem, rank=rank)
