"""trigpoint:proposesights"""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
)

from ....core import planning
from ....core.errors import InputError
from ....core.planning.words import NEAREST, SIGHT_KINDS, USUAL_KINDS
from ...layers.features import LayerData
from ...layers.geometry import line_shapes
from ...layers.network_layers import NetworkSnapshot
from ...layers.plans import read_obstacles
from ...layers.projection import real_crs
from ...layers.settings import NetworkSettings
from ...translation import tr
from ..base import TrigpointAlgorithm
from ..job import Job
from ..network_inputs import add_field_input, chosen_fields
from ..plan_inputs import number


class ProposeSights(TrigpointAlgorithm):
    NAME = "proposesights"
    TITLE = tr("Propose sights")
    GROUP = "planning"
    ICON = "plan"
    NEEDS = ("scipy", "shapely")
    TAGS = tr("pre-analysis, design, line of sight, obstacles, visibility")
    HELP = tr(
        "<p>Makes planned observations between the points that lie within a range of each other, "
        "and whose line no obstacle crosses. Terrain is not considered.</p>"
        "<p>Give them to <i>Plan a survey</i> with an instruments table, or fill in sigmas.</p>"
    )

    def define(self) -> None:
        types = QgsProcessing.SourceType
        self.add(
            QgsProcessingParameterFeatureSource("POINTS", tr("Points"), [types.TypeVectorPoint]),
            tr("With an id."),
        )
        self.add(number("RANGE", tr("Longest sight (m)"), 500.0), tr("Measured on the map."))
        self.add(
            QgsProcessingParameterFeatureSource(
                "OBSTACLES",
                tr("Obstacles"),
                [types.TypeVectorLine, types.TypeVectorPolygon],
                optional=True,
            ),
            tr("Such as buildings, walls and woods."),
        )
        usual = [SIGHT_KINDS.index(kind) for kind in USUAL_KINDS]
        self.add(
            QgsProcessingParameterEnum("KINDS", tr("Measure"), list(SIGHT_KINDS), True, usual),
            tr("All but levelling is proposed from both ends."),
        )
        self.add(
            number("NEAREST", tr("Sights from each point"), NEAREST, 1),
            tr("The nearest clear ones."),
        )
        add_field_input(self, "POINTS", tr("Points"), "id", tr("The name of the point."))
        self.add_sink("OUTPUT", tr("Proposed sights"), "line")

    def gather(self, job: Job) -> None:
        self.points, self.obstacles = job.snapshot("POINTS"), job.snapshot("OBSTACLES")

    def execute(self, job: Job) -> dict[str, Any]:
        from ....core.planning.tables import sight_table

        if self.points is None:
            raise InputError(tr("Choose the points."))
        crs, mapping = real_crs(self.points.crs), {"points": chosen_fields(job, "POINTS", ["id"])}
        snapshot = NetworkSnapshot({"points": self.points}, crs, NetworkSettings(), mapping)
        chosen = self.parameterAsEnums(job.parameters, "KINDS", job.context)
        network = planning.propose_sights(
            snapshot.network(job.progress.part(0, 0.2)),
            job.number("RANGE"),
            read_obstacles(self.obstacles, crs, job.context.transformContext()),
            kinds=[SIGHT_KINDS[each] for each in chosen],
            nearest=round(job.number("NEAREST") or 0),
            progress=job.progress.part(0.2, 0.9),
        )
        points, rows = network.points, network.observations
        places = np.column_stack([points.east, points.north]) / network.units.metres_per_coordinate
        lines = line_shapes(places[np.column_stack([rows.station, rows.target])])
        job.write("OUTPUT", LayerData.of(sight_table(network, 0), lines), crs)
        if not len(rows):
            job.warn(tr("No sight is clear and within the range."))
        return {}


ALGORITHM = ProposeSights
