"""A result as tables in the user's units. JSON, CSV, layers and the report all write these.

docs/results.md describes every column.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..network.columns import factorise
from .result_columns import (
    ROLE_LABELS,
    UnitColumns,
    axis_azimuth,
    flag,
    kinds,
    millimetres,
    number,
    text,
)
from .result_further import TITLES, further_table, further_tables
from .result_summary import SUMMARY_TITLES, summary_record
from .result_table import ResultColumn, ResultTable

if TYPE_CHECKING:
    from ..adjustment.result import Result

__all__ = [
    "SUMMARY_TITLES",
    "TITLES",
    "further_table",
    "further_tables",
    "observation_table",
    "point_table",
    "summary_record",
]
PROBLEMS_AT_A_POINT = 3


def point_table(result: Result) -> ResultTable:
    points, convert = result.points, UnitColumns(result.network)
    level = f"{100 * result.confidence:g}%"
    columns = (
        ResultColumn("id", "Point", points.id),
        convert.coordinate("east", "East", points.east),
        convert.coordinate("north", "North", points.north),
        convert.length("height", "Height", points.height),
        millimetres("sigma_east", "Sigma east", points.sigma_east),
        millimetres("sigma_north", "Sigma north", points.sigma_north),
        millimetres("sigma_height", "Sigma height", points.sigma_height),
        millimetres("ellipse_a", "Ellipse a", points.ellipse_a),
        millimetres("ellipse_b", "Ellipse b", points.ellipse_b),
        axis_azimuth("ellipse_azimuth", "Ellipse azimuth", points.ellipse_azimuth),
        millimetres("confidence_a", f"{level} ellipse a", points.confidence_a),
        millimetres("confidence_b", f"{level} ellipse b", points.confidence_b),
        millimetres("confidence_height", f"{level} height interval", points.confidence_height),
        ResultColumn("role_xy", "Role in the plane", ROLE_LABELS[points.role_xy]),
        ResultColumn("role_z", "Role in height", ROLE_LABELS[points.role_z]),
        millimetres("shift_east", "Shift east", points.shift_east),
        millimetres("shift_north", "Shift north", points.shift_north),
        millimetres("shift_height", "Shift in height", points.shift_height),
        flag("side_shot", "Side shot", points.side_shot),
        text("code", "Code", result.network.points.code),
        text("problem", "Problem", _point_problems(result)),
    )
    return ResultTable("points", columns)


def observation_table(result: Result) -> ResultTable:
    found, given = result.observations, result.solution.network.observations
    convert, kind = UnitColumns(result.network), found.kind
    columns = (
        kinds(kind),
        convert.ids("station", "Station", found.station),
        convert.ids("target", "Target", found.target),
        convert.ids("backsight", "Backsight", found.backsight),
        text("setup", "Setup", given.setup),
        convert.measured("value", "Observed", found.value, kind),
        convert.small("sigma", "Sigma", found.sigma, kind),
        convert.measured("adjusted", "Adjusted", found.adjusted, kind),
        convert.small("residual", "Residual", found.residual, kind),
        number("redundancy", "Redundancy", found.redundancy, 8),
        number("w", "Baarda's w", found.w),
        number("tau", "Pope's tau", found.tau),
        convert.small("mdb", "Minimal detectable bias", found.mdb, kind),
        millimetres("mdb_effect", "Largest effect of the MDB", result.effects.shift),
        convert.ids("mdb_effect_point", "Point most affected", result.effects.point),
        ResultColumn("status", "Status", found.status),
        ResultColumn("reason", "Reason", found.reason),
        flag("suspect", "Suspect", found.suspect),
        flag("unchecked", "Unchecked", found.unchecked),
        flag("side_shot", "Side shot", found.side_shot),
        *_occasional_columns(result),
        text("source", "Source", _source_names(given.source)),
        number("line", "Line or feature", np.where(given.line < 0, np.nan, given.line), 0),
    )
    return ResultTable("observations", columns)


def _occasional_columns(result: Result) -> Iterator[ResultColumn]:
    """Columns that most networks would leave empty, and that appear only when they apply."""
    found, given = result.observations, result.solution.network.observations
    if result.solution.equations.earth is not None:
        reduction = result.solution.reduction
        yield UnitColumns(result.network).small(
            "reduction", "Grid minus ground", reduction, found.kind
        )
    if result.treatment.weight_factor is not None:
        yield number("weight_factor", "Robust weight factor", found.weight_factor, 8)
    for name, title in (("id", "Observation"), ("instrument", "Instrument"), ("time", "Time")):
        if any(factorise(getattr(given, name))[1]):
            yield text(name, title, getattr(given, name))


def _source_names(sources: np.ndarray) -> np.ndarray:
    codes, names = factorise(sources)
    bare = [re.sub(r",? (line|row|feature)$", "", name) for name in names]
    return np.array(bare, dtype=object)[codes]


def _point_problems(result: Result) -> np.ndarray:
    messages: dict[str, list[str]] = {}
    for problem in result.problems:
        for name in problem.points:
            messages.setdefault(name, []).append(problem.message)
    cells = np.full(len(result.points), None, dtype=object)
    for name in messages:
        row = result.network.points.index.get(name)
        if row is not None:
            cells[row] = " ".join(list(dict.fromkeys(messages[name]))[:PROBLEMS_AT_A_POINT])
    return cells
