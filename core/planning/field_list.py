"""The list to take into the field: what to measure at each station, and how often."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..formats.result_columns import UnitColumns, kinds
from ..network.kinds import IS_ANGULAR, Kind
from ..report.page import write_page
from ..report.plan import plans
from .cheapest import Plan
from .preanalysis import Forecast
from .tables import field_work, plan_sentences, setup_table

MOST_BOXES = 12


def write_field_list(plan: Plan | Forecast, path: str | Path) -> None:
    """Write one HTML file that prints to A4. A setup's targets run clockwise from grid north."""
    result, (rows, setups), overview = plan.result, field_work(plan), setup_table(plan)
    table, convert = result.solution.network.observations.take(rows), UnitColumns(result.network)
    east, north = (result.positions[table.target] - result.positions[table.station]).T
    bearing = np.arctan2(east, north) % (2 * np.pi)
    approximate = (convert.angle("", "", bearing), convert.length("", "", np.hypot(east, north)))
    sigma = convert.small("sigma", "", result.observations.sigma[rows], table.kind)
    # Cut off rather than rounded, which could give a packed angle 60 minutes.
    lines = zip(
        convert.ids("", "", table.target).values,
        convert.ids("", "", np.where(table.kind == Kind.ANGLE, table.backsight, -1)).values,
        kinds(table.kind).values,
        *(
            [
                "" if np.isnan(value) else f"{np.floor(100 * value + 1e-6) / 100:.2f}"
                for value in each.values
            ]
            for each in approximate
        ),
        sigma.values,
        np.where(IS_ANGULAR[table.kind], result.network.units.small_angle_name, "mm"),
        plan.repetitions[rows].tolist(),
    )
    sights = list(lines)
    stations = [
        {"station": station, "setup": setup, "rounds": rounds, "readings": readings, "sights": []}
        for station, setup, rounds, _, readings in zip(*(each.cells() for each in overview.columns))
    ]
    for place in np.lexsort((table.kind, table.target, bearing)).tolist():
        stations[setups[place]]["sights"].append(sights[place])
    write_page(
        path,
        "field_list.html",
        title="Field list",
        subtitle=result.network.description.strip(),
        sentences=plan_sentences(plan),
        warnings=result.warnings,
        plans=plans(result)[:1],
        level=f"{100 * result.confidence:g}%",
        stations=stations,
        units=[each.unit for each in approximate],
        most_boxes=MOST_BOXES,
    )
