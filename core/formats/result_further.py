"""The tables of a result beyond its points and observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..errors import listing
from ..network.units import DEGREE
from .result_columns import UnitColumns, axis_azimuth, millimetres, number, text
from .result_table import ResultColumn, ResultTable

if TYPE_CHECKING:
    from ..adjustment.result import Result
    from ..quality.relations import Relations

NAMES_IN_A_CELL = 200


def further_tables(result: Result) -> tuple[ResultTable, ...]:
    """Those that have rows."""
    tables = (further_table(result, name) for name in _TABLES)
    return tuple(table for table in tables if table is not None and len(table))


def further_table(result: Result, name: str) -> ResultTable | None:
    """One table, by a key of TITLES; None, or no rows, where it does not apply."""
    columns = tuple(_TABLES[name][1](result))
    return ResultTable(name, columns) if columns else None


def _problems(result: Result) -> Iterable[ResultColumn]:
    problems = result.problems
    rows = [listing((row + 1 for row in each.observations), NAMES_IN_A_CELL) for each in problems]
    loose = [np.nan if each.azimuth is None else each.azimuth / DEGREE for each in problems]
    return (
        text("code", "Code", [each.code for each in problems]),
        text("message", "Message", [each.message for each in problems]),
        text("points", "Points", [listing(each.points, NAMES_IN_A_CELL) for each in problems]),
        text("observations", "Observations, counted from 1", rows),
        number("azimuth", "Loose towards", loose, 2, "deg"),
    )


def _relations(result: Result, found: Relations) -> Iterable[ResultColumn]:
    convert, level = UnitColumns(result.network), f"{100 * result.confidence:g}%"
    return (
        convert.ids("station", "From", found.station),
        convert.ids("target", "To", found.target),
        convert.length("distance", "Grid distance", found.distance),
        millimetres("sigma_distance", "Sigma of the distance", found.sigma_distance),
        convert.angle("bearing", "Grid bearing", found.bearing),
        convert.small_angle("sigma_bearing", "Sigma of the bearing", found.sigma_bearing),
        convert.length("height_difference", "Height difference", found.height_difference),
        millimetres("sigma_height_difference", "Sigma in height", found.sigma_height_difference),
        millimetres("ellipse_a", "Relative ellipse a", found.ellipse_a),
        millimetres("ellipse_b", "Relative ellipse b", found.ellipse_b),
        axis_azimuth("ellipse_azimuth", "Ellipse azimuth", found.ellipse_azimuth),
        millimetres("confidence_a", f"{level} ellipse a", found.confidence_a),
        millimetres("confidence_b", f"{level} ellipse b", found.confidence_b),
    )


def _pairs(result: Result) -> Iterable[ResultColumn]:
    return _relations(result, result.pairs)


def _relative_ellipses(result: Result) -> Iterable[ResultColumn]:
    return _relations(result, result.relative_ellipses)


_TABLES: dict[str, tuple[str, Callable[[Result], Iterable[ResultColumn]]]] = {
    "problems": ("Problems", _problems),
    "pairs": ("Chosen pairs of points", _pairs),
    "relative_ellipses": ("Relative ellipses", _relative_ellipses),
}
TITLES = {name: title for name, (title, _) in _TABLES.items()}
