"""The parameters that name a network's layers, their units and their fields."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...core.errors import InputError
from ...core.formats.table_columns import COLUMNS
from ...core.network.units import ANGLE_UNITS, LENGTH_UNITS
from ..layers.files import table_source
from ..layers.network_layers import TABLE_TITLES, NetworkLayers, NetworkSnapshot
from ..layers.projection import crs_name, real_crs
from ..layers.reading import LayerSnapshot
from ..layers.settings import NetworkSettings, network_file
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job

FURTHER_TABLES = ("instruments", "vectors", "covariances")
LAYER_HELP = {
    "points": tr(
        "A point layer, or a table with east and north. Its fields are id, height, role_xy and "
        "role_z (fixed, adjusted, weighted, datum or none). New points need no row."
    ),
    "observations": tr(
        "Any table with kind, station, target and value, and optionally sigma, backsight, setup, "
        "instrument_height and target_height. Leave it out only for a network of vectors."
    ),
    "instruments": tr("Precisions for the observations that have no sigma."),
    "vectors": tr("One GNSS vector a row, geocentric or in the network's own axes."),
    "covariances": tr("Correlations between rows of the observations or vectors."),
}
ANGLE_TITLES = [tr("Gon"), tr("Decimal degrees"), tr("Degrees, minutes, seconds (ddd.mmss)")]
LENGTH_TITLES = [tr("Metres"), tr("Feet"), tr("US survey feet")]
PLANE_CHOICES = {
    None: tr("As the layers say: ground if they have a projected CRS"),
    False: tr("Ground measurements, to be reduced to the grid"),
    True: tr("Plane, without any reduction"),
}


def add_network_inputs(algorithm: TrigpointAlgorithm, with_fields: bool = True) -> None:
    """Without fields, call `add_field_inputs` after the algorithm's own advanced parameters."""
    for table in ("points", "observations"):
        _add_layer(algorithm, table)
    algorithm.add(
        QgsProcessingParameterEnum("ANGLE_UNIT", tr("Angle unit"), ANGLE_TITLES, optional=True),
        tr(
            "Sigmas are in cc with gon, and otherwise in arcseconds. It may be left out for "
            "levelling, and for a network that Trigpoint imported or made, which knows its unit."
        ),
    )
    algorithm.add(
        QgsProcessingParameterEnum(
            "COMPUTATION", tr("Computation"), list(PLANE_CHOICES.values()), defaultValue=0
        ),
        tr("Choose plane if the observations are reduced to the grid already."),
    )
    for table in FURTHER_TABLES:
        _add_layer(algorithm, table, advanced=table == "covariances")
    algorithm.add(
        QgsProcessingParameterEnum("LENGTH_UNIT", tr("Length unit"), LENGTH_TITLES, optional=True),
        tr("Of heights and lengths. If not set: as the network says, or metres."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterCrs("CRS", tr("CRS of points that have none"), optional=True),
        tr("For a table with east and north, such as a spreadsheet."),
        advanced=True,
    )
    if with_fields:
        add_field_inputs(algorithm)


def add_field_inputs(algorithm: TrigpointAlgorithm) -> None:
    """One parameter for each column, such as POINTS_ID."""
    for table, columns in COLUMNS.items():
        for column in columns:
            add_field_input(algorithm, table.upper(), TABLE_TITLES[table], column.name, column.help)


def add_field_input(
    algorithm: TrigpointAlgorithm, layer: str, title: str, column: str, help: str = ""
) -> None:
    parameter = QgsProcessingParameterField(
        f"{layer}_{column.upper()}",
        tr("{table}: field for {column}").format(table=title, column=column),
        parentLayerParameterName=layer,
        optional=True,
    )
    algorithm.add(parameter, help, advanced=True)


def chosen_fields(job: Job, layer: str, columns: Iterable[str]) -> dict[str, str]:
    chosen = {column: job.text(f"{layer}_{column.upper()}") for column in columns}
    return {column: heading for column, heading in chosen.items() if heading}


def gather_network(job: Job) -> NetworkSnapshot:
    """Call this in `gather`, on the main thread."""
    layers = {table: job.layer(table.upper()) for table in TABLE_TITLES}
    snapshots = {
        **{table: LayerSnapshot.of(layer) for table, layer in _companions(job, layers).items()},
        **{table: each for table in TABLE_TITLES if (each := job.snapshot(table.upper()))},
    }
    if "observations" not in snapshots and "vectors" not in snapshots:
        raise InputError(tr("There is nothing measured. Choose the observations, or vectors."))
    return NetworkSnapshot(
        snapshots,
        _crs(job, snapshots.get("points")),
        _settings(job, NetworkLayers(**layers).settings()),
        {
            table: chosen_fields(job, table.upper(), (each.name for each in COLUMNS[table]))
            for table in snapshots
        },
    )


def _add_layer(algorithm: TrigpointAlgorithm, table: str, advanced: bool = False) -> None:
    parameter = QgsProcessingParameterFeatureSource(
        table.upper(), TABLE_TITLES[table], [QgsProcessing.SourceType.TypeVector], optional=True
    )
    algorithm.add(parameter, LAYER_HELP[table], advanced)


def _companions(job: Job, layers: dict[str, QgsVectorLayer | None]) -> dict[str, QgsVectorLayer]:
    """The other tables of a network's own GeoPackage: without them the result would be wrong."""
    measured = layers["observations"] if layers["observations"] is not None else layers["vectors"]
    path = None if measured is None else network_file(measured)
    if path is None:
        return {}
    found = {}
    for table in ("points", *FURTHER_TABLES):
        if not job.given(table.upper()):
            # This prefers the project's layer, which may have edits that are not saved.
            layer = QgsProcessingUtils.mapLayerFromString(table_source(path, table), job.context)
            if layer is not None and layer.featureCount():
                job.say(tr("Using the table {table} of {path}.").format(table=table, path=path))
                found[table] = layer
    return found


def _crs(job: Job, points: LayerSnapshot | None) -> QgsCoordinateReferenceSystem:
    chosen = real_crs(job.crs("CRS"))
    if points is None or not points.crs.isValid():
        return chosen
    if chosen.isValid() and chosen != points.crs:
        raise InputError(
            tr(
                "The layer {name} is in {own}, but the CRS chosen is {chosen}. "
                "Reproject the layer, or choose no CRS."
            ).format(name=points.name, own=crs_name(points.crs), chosen=crs_name(chosen))
        )
    return points.crs


def _settings(job: Job, remembered: NetworkSettings) -> NetworkSettings:
    chosen = NetworkSettings(
        job.choice("ANGLE_UNIT", ANGLE_UNITS),
        job.choice("LENGTH_UNIT", list(LENGTH_UNITS)),
        job.choice("COMPUTATION", list(PLANE_CHOICES)),
    )
    for name in ("angle_unit", "length_unit"):
        ours, theirs = getattr(chosen, name), getattr(remembered, name)
        if ours and theirs and ours != theirs:
            raise InputError(
                tr(
                    "The {setting} chosen is {chosen}, but the network says that its values are "
                    "in {stored}. Choose that or none, or correct the network's settings."
                ).format(setting=name.replace("_", " "), chosen=ours, stored=theirs)
            )
    return chosen.over(remembered)
