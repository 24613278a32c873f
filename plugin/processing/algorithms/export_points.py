"""trigpoint:exportpoints"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
)

from ....core.field.point_lists import LIST_FORMATS, unit_of, write_point_list
from ....core.network.units import LENGTH_UNITS
from ...layers.network_layers import NetworkSnapshot
from ...layers.settings import NetworkSettings, remembered_settings
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import LENGTH_TITLES, add_field_input, chosen_fields

COLUMNS = ("id", "east", "north", "height", "code")


class ExportPoints(TrigpointAlgorithm):
    NAME = "exportpoints"
    TITLE = tr("Export points for an instrument")
    GROUP = "exchange"
    ICON = "export"
    NEEDS = ()
    TAGS = tr("leica, gsi, pnezd, coordinate list, stake out, data collector")
    HELP = tr(
        "<p>Writes a layer of points, such as the adjusted points, as a list that an instrument "
        "can load: Leica GSI, or PNEZD (point, northing, easting, elevation, description).</p>"
        "<p>An id or a coordinate that does not fit the format is refused, never shortened.</p>"
    )

    def define(self) -> None:
        vector = [QgsProcessing.SourceType.TypeVector]
        self.add(QgsProcessingParameterFeatureSource("POINTS", tr("Points"), vector))
        formats = ["Leica GSI-16", "Leica GSI-8", "PNEZD"]
        self.add(QgsProcessingParameterEnum("FORMAT", tr("Format"), formats, defaultValue=0))
        self.add(
            QgsProcessingParameterEnum(
                "LIST_UNIT", tr("Unit of the list"), LENGTH_TITLES, optional=True
            ),
            tr("If not set, that of the layer's CRS."),
        )
        self.add(
            QgsProcessingParameterEnum(
                "LENGTH_UNIT", tr("Unit of the layer's heights"), LENGTH_TITLES, optional=True
            ),
            tr("If not set, as the layer says, or else metres."),
        )
        for column in COLUMNS:
            add_field_input(self, "POINTS", tr("Points"), column)
        patterns = tr("GSI (*.gsi);;PNEZD (*.txt *.csv)")
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Point list"), patterns))

    def gather(self, job: Job) -> None:
        points, layer = job.snapshot("POINTS"), job.layer("POINTS")
        unit = job.choice("LENGTH_UNIT", tuple(LENGTH_UNITS))
        if unit is None and layer is not None:
            unit = _height_unit(layer)
        self.height_unit_known = bool(unit)
        if points is not None:
            self.inputs = NetworkSnapshot(
                {"points": points},
                points.crs,
                NetworkSettings(length_unit=unit, plane=True),
                {"points": chosen_fields(job, "POINTS", COLUMNS)},
            )

    def execute(self, job: Job) -> dict[str, Any]:
        network = self.inputs.network(job.progress)
        own = unit_of(network.units.metres_per_coordinate)
        if own != "m" and not self.height_unit_known:
            job.warn(tr("The CRS is in feet, but the heights were taken to be in metres."))
        unit = job.choice("LIST_UNIT", tuple(LENGTH_UNITS)) or own
        path, form = job.required_output_file("OUTPUT"), job.choice("FORMAT", LIST_FORMATS)
        for warning in write_point_list(network.points, path, form or LIST_FORMATS[0], unit):
            job.warn(warning)
        return {}


def _height_unit(layer: Any) -> str | None:
    """A layer of results has the unit in the alias of its field."""
    at = layer.fields().lookupField("height")
    alias = layer.attributeAlias(at) if at >= 0 else ""
    named = next((unit for unit in LENGTH_UNITS if alias.endswith(f"({unit})")), None)
    return named or remembered_settings(layer).length_unit


ALGORITHM = ExportPoints
