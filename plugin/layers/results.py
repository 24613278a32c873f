"""A result as the contents of layers. Nothing here touches a layer, so a worker may call it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import Problem
from ...core.formats.result_columns import number, text
from ...core.formats.result_table import ResultTable
from ...core.formats.table import Table
from ...core.network.model import NO_POINT, Network, Observations
from ...core.quality.ellipses import outlines, suitable_exaggeration
from ..translation import tr
from .features import LayerData
from .geometry import Shapes, line_shapes, path_shapes, point_shapes, polygon_shapes

if TYPE_CHECKING:
    from ...core.adjustment.result import Result
    from ...core.quality.misclosures import Misclosures

ELLIPSE_COLUMNS = ("ellipse_a", "ellipse_b", "ellipse_azimuth", "confidence_a", "confidence_b")
THINNEST_ELLIPSE = 0.001  # b over a; a polygon without area is invalid
PLACES_OF_A_PROBLEM = 1000


@dataclass(frozen=True)
class ResultLayer:
    title: str
    shape: str
    rank: int  # in the group, from the top
    shown: bool = True


RESULT_LAYERS = {
    "points": ResultLayer(tr("Adjusted points"), "point", 1),
    "ellipses": ResultLayer(tr("Error ellipses"), "polygon", 2),
    "observations": ResultLayer(tr("Adjusted observations"), "line", 5),
    "problems": ResultLayer(tr("Problems"), "point", 0),
    "relative_ellipses": ResultLayer(tr("Relative ellipses"), "polygon", 3, shown=False),
    "misclosures": ResultLayer(tr("Misclosures"), "line", 4, shown=False),
}


def result_data(result: Result, name: str) -> LayerData:
    """The contents of one of RESULT_LAYERS. Ellipses have their true size."""
    from ...core.formats import result_tables as tables

    network = result.network
    positions = result.positions / network.units.metres_per_coordinate
    if name == "points":
        return LayerData.of(tables.point_table(result), point_shapes(positions))
    if name == "observations":
        shapes = _sight_shapes(result.solution.network.observations, positions)
        return LayerData.of(tables.observation_table(result), shapes)
    if name == "ellipses":
        points = tables.point_table(result)
        table = ResultTable(name, tuple(points[each] for each in ("id", *ELLIPSE_COLUMNS)))
        return _ellipse_data(table, positions, network)
    if name == "relative_ellipses":
        pairs = result.relative_ellipses
        middles = (positions[pairs.station] + positions[pairs.target]) / 2
        listed = tables.further_table(result, name)
        return _nothing(name) if listed is None else _ellipse_data(listed, middles, network)
    if name == "misclosures":
        found = result.misclosures
        return (
            _nothing(name) if found is None else misclosure_data(network, found, result.positions)
        )
    if name == "problems":
        return problem_data(result.solution.network, result.problems, result.positions)
    raise KeyError(name)


def exaggeration_for(result: Result) -> float:
    """A round factor for ellipses and height bars together."""
    sizes = np.fmax(result.points.ellipse_a, result.points.sigma_height)
    return suitable_exaggeration(result.positions[:, 0], result.positions[:, 1], sizes)


def summary_data(result: Result) -> LayerData:
    """The summary as one row, with fields such as sigma0 and global_test_passed."""
    from ...core.formats.result_tables import summary_record

    columns = {}
    for name, value in summary_record(result).items():
        parts = value.items() if isinstance(value, dict) else [("", value)]
        for part, cell in parts:
            heading = f"{name}_{part}" if part else name
            columns[heading] = [" ".join(cell) if isinstance(cell, list) else cell]
    return LayerData.of(Table("summary", columns, [1]))


def misclosure_data(network: Network, misclosures: Misclosures, positions: np.ndarray) -> LayerData:
    """`positions` holds each point's east and north, in metres."""
    paths = (positions[rows] / network.units.metres_per_coordinate for rows in misclosures.paths())
    # A levelling line passes turning points that have no position.
    placed = [path[np.isfinite(path).all(axis=1)] for path in paths]
    return LayerData.of(misclosures.table(), path_shapes(placed))


def problem_data(
    network: Network, problems: Sequence[Problem], positions: np.ndarray | None = None
) -> LayerData:
    """A feature at each point and observation that a problem concerns.

    A problem that concerns no place has one feature without geometry. `positions` is in metres,
    and defaults to the points as given.
    """
    points, sights = network.points, network.observations
    if positions is None:
        positions = np.column_stack([points.east, points.north])
    drawn = _with_stand_ins(positions, sights)
    nowhere = np.full(2, np.nan)
    found: list[tuple[Problem, str | None, str | None, np.ndarray]] = []
    for problem in problems:
        before = len(found)
        for name in problem.points[:PLACES_OF_A_PROBLEM]:
            place = drawn[points.index[name]] if name in points.index else nowhere
            found.append((problem, name, None, place))
        for row in () if problem.points else problem.observations[:PLACES_OF_A_PROBLEM]:
            if row < len(sights):
                ends = [end for end in (sights.station[row], sights.target[row]) if end != NO_POINT]
                found.append((problem, None, network.describe(row), drawn[ends].mean(axis=0)))
        if len(found) == before:
            found.append((problem, None, None, nowhere))
    loose = np.array([each[0].azimuth for each in found], dtype=float)
    columns = (
        text("code", tr("Code"), [each[0].code for each in found]),
        text("id", tr("Point"), [each[1] for each in found]),
        text("observation", tr("Observation"), [each[2] for each in found]),
        text("message", tr("Message"), [each[0].message for each in found]),
        number("azimuth", tr("Loose towards"), np.degrees(loose), 2, "deg"),
    )
    places = np.reshape([each[3] for each in found], (-1, 2)) / network.units.metres_per_coordinate
    return LayerData.of(ResultTable("problems", columns), point_shapes(places))


def _nothing(name: str) -> LayerData:
    """For a layer that does not apply, as misclosures to a pre-analysis."""
    encode = line_shapes if RESULT_LAYERS[name].shape == "line" else polygon_shapes
    return LayerData.of(Table(name, {"points": []}, []), encode(np.empty((0, 2, 2))))


def _with_stand_ins(positions: np.ndarray, sights: Observations) -> np.ndarray:
    """A point that has no position is shown amid the points to which it is tied."""
    tied = sights.target != NO_POINT
    here = np.concatenate([sights.station[tied], sights.target[tied]])
    there = np.concatenate([sights.target[tied], sights.station[tied]])
    placed = np.isfinite(positions).all(axis=1)
    useful = ~placed[here] & placed[there]
    sums = np.zeros_like(positions)
    np.add.at(sums, here[useful], positions[there[useful]])
    counts = np.bincount(here[useful], minlength=len(positions))[:, np.newaxis]
    return np.where(counts > 0, sums / np.maximum(counts, 1), positions)


def _sight_shapes(sights: Observations, positions: np.ndarray) -> Shapes:
    """Station to target; for an angle, backsight to station to target."""
    places = np.vstack([positions, [np.nan, np.nan]])  # the last row serves NO_POINT
    shapes = line_shapes(places[np.column_stack([sights.station, sights.target])])
    angles = np.flatnonzero(sights.backsight != NO_POINT)
    corners = np.column_stack([sights.backsight, sights.station, sights.target])[angles]
    for row, wkb in zip(angles.tolist(), line_shapes(places[corners]).wkb):
        shapes.wkb[row] = wkb or shapes.wkb[row]
    return shapes


def _ellipse_data(table: ResultTable, centres: np.ndarray, network: Network) -> LayerData:
    drawn = (table["ellipse_a"].values > 0) & np.isfinite(centres).all(axis=1)
    table = replace(
        table, columns=tuple(replace(each, values=each.values[drawn]) for each in table.columns)
    )
    millimetres_per_unit = 1000 * network.units.metres_per_coordinate
    a, b = (table[axis].values / millimetres_per_unit for axis in ("ellipse_a", "ellipse_b"))
    azimuth = np.radians(table["ellipse_azimuth"].values)
    rings = outlines(
        centres[drawn, 0], centres[drawn, 1], a, np.fmax(b, THINNEST_ELLIPSE * a), azimuth
    )
    return LayerData.of(table, polygon_shapes(rings))
