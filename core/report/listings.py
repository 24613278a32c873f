"""Which table of a result goes into which chapter. No column is lost: one that is not named here
joins the observations, the coordinates or the further results."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import TYPE_CHECKING

import numpy as np

from ..formats.result_columns import UnitColumns, millimetres, number, text, whole
from ..formats.result_table import ResultTable
from ..formats.result_tables import TITLES, further_tables, observation_table, point_table
from ..network.columns import factorise
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, IS_VECTOR, Kind
from ..network.model import Instrument
from .tables import Ranking, TableView, has, is_blank, row_marks, select, table_view

if TYPE_CHECKING:
    from ..adjustment.result import Result

Listing = Iterator[tuple[str, TableView]]

POINTS_IN_FULL = 20_000  # the coordinates are what the client came for
DETAILS_IN_FULL = 200
PRECISION = (
    "sigma_east sigma_north sigma_height ellipse_a ellipse_b ellipse_azimuth "
    "confidence_a confidence_b confidence_height"
)
SIGHT = "number kind station backsight target"
RELIABILITY = "redundancy tau mdb mdb_effect mdb_effect_point unchecked side_shot"
GROUPS = {
    "Directions": [Kind.DIRECTION],
    "Angles": [Kind.ANGLE],
    "Azimuths": [Kind.AZIMUTH],
    "Horizontal distances": [Kind.DISTANCE],
    "Slope distances": [Kind.SLOPE_DISTANCE],
    "Zenith angles": [Kind.ZENITH],
    "Height differences": [Kind.HEIGHT_DIFFERENCE],
    "Vectors": [kind for kind in Kind if IS_VECTOR[kind]],
    "Observed coordinates": [kind for kind in Kind if IS_COORDINATE[kind]],
}
HOMES = {
    "settings": "parameters control_fit control_residuals variance_components",
    "coordinates": "pairs",
    "tests": "blunders control_tests vector_tests systematic_tests group_comparisons",
}
NOTES = {
    "blunders": "Of an observation, the size is observed minus true; of a control point, true "
    "minus given.",
    "control_tests": "Each point is set free in turn. The shift is where it would then go.",
    "systematic_tests": "Judge by the p-value, which allows for the correlation of residuals. The "
    "classical one-sigma limit does not, and sound surveys often exceed it.",
    "residual_histogram": "Sizes of the standardised residuals, against the normal law.",
}
MISCLOSURE_SIZES = ("misclosure", "sigma", "limit", "alarm_limit")
OF_SEVERAL_QUANTITIES = (
    "triangle",
    "closed traverse",
    "connecting traverse",
    "forward and back",
    "repeat",
)
INSTRUMENT_TITLES = {"distance_ppm": "Distance, by length"}


def listings(result: Result) -> dict[str, list[TableView]]:
    """The table views of each chapter that has any."""
    chapters: dict[str, list[TableView]] = {}
    for part in (_instruments, _points, _observations, _further):
        for chapter, view in part(result):
            chapters.setdefault(chapter, []).append(view)
    return chapters


def _instruments(result: Result) -> Listing:
    instruments, convert = result.network.instruments, UnitColumns(result.network)
    if not instruments:
        return
    columns = [text("id", "Instrument", [each.id or "default" for each in instruments])]
    for name in (each.name for each in fields(Instrument)[1:]):
        values = np.array([getattr(each, name) or np.nan for each in instruments])
        title = INSTRUMENT_TITLES.get(
            name, name.replace("sigma_", "").replace("_", " ").capitalize()
        )
        if name in ("sigma_direction", "sigma_zenith", "sigma_azimuth"):
            columns.append(convert.small_angle(name, title, values))
        elif name == "distance_ppm":
            columns.append(number(name, title, values, 1, "ppm"))
        else:
            columns.append(millimetres(name, title + ", 1 km" * ("levelling" in name), values))
    note = "Sigmas of one reading. They apply where an observation has no sigma of its own."
    yield "settings", table_view(ResultTable("instruments", tuple(columns)), "Instruments", note)


def _points(result: Result) -> Listing:
    table, points = point_table(result), result.points
    size = np.fmax(points.ellipse_a, points.sigma_height)
    ranking = Ranking(size, "with the largest errors")
    names = [each.name for each in table.columns if each.name not in PRECISION.split()]
    for role in ("role_xy", "role_z"):
        if np.all(table[role].values == "none"):
            names.remove(role)
    names.remove("problem")
    # Fixed points alone would fill the shifts with zeros.
    names = [n for n in names if "shift" not in n or np.nan_to_num(table[n].values).any()]
    marks = np.where(np.isnan(points.east) & np.isnan(points.height), "off", "")
    yield (
        "coordinates",
        table_view(select(table, names), marks=marks, ranking=ranking, rows_in_full=POINTS_IN_FULL),
    )
    known = np.flatnonzero(np.isfinite(size))
    if len(known):
        precision = select(table, ["id", *PRECISION.split()], known)
        note = f"Sigmas and the plain ellipse are one-sigma values, {_scale_words(result)}."
        ranking = replace(ranking, score=size[known])
        yield "coordinates", table_view(precision, "Precision", note, ranking=ranking)
    troubled = np.flatnonzero(table["problem"].values.astype(bool))
    if len(troubled):
        warned = select(table, ["id", "problem"], troubled)
        yield "further", table_view(warned, "Warnings by point", rows_in_full=DETAILS_IN_FULL)


def _scale_words(result: Result) -> str:
    return "scaled by sigma0" if result.precision_scale == "aposteriori" else "a priori"


def _observations(result: Result) -> Listing:
    table, found = observation_table(result), result.observations
    numbers = whole("number", "No.", np.arange(1, len(table) + 1))
    titles = {"line": "Line", "mdb": "Detectable bias", "mdb_effect": "Its largest effect"}
    titles |= {"mdb_effect_point": "At point", "w": "w", "tau": "tau"}
    renamed = (replace(each, title=titles.get(each.name, each.title)) for each in table.columns)
    table = ResultTable(table.name, (numbers, *renamed))
    marks, misfit = row_marks(table), np.abs(np.where(found.used, found.w, np.inf))
    left_out = np.flatnonzero(~found.used)
    if len(left_out):
        part = select(table, f"{SIGHT} value residual status reason".split(), left_out)
        note = "A residual here is what the other observations predict, minus the observed value."
        yield "observations", table_view(part, "Left out", note, marks=marks[left_out])
    if found.used.any() and not result.options.pre_analysis:
        yield "observations", table_view(_by_kind(result, table), "Residuals by kind")

    apart = f"{SIGHT} {RELIABILITY} reason".split()
    figures = [each.name for each in table.columns if each.name not in apart]
    for title, kinds in GROUPS.items():
        rows = np.flatnonzero(np.isin(found.kind, kinds))
        if not len(rows):
            continue
        sight = [name for name in SIGHT.split() if name != "kind" or len(kinds) > 1]
        part = _in_one_unit(select(table, sight + figures, rows), kinds[0])
        ranking = Ranking(misfit[rows], "that fit worst")
        if np.isnan(misfit[rows]).all():
            ranking = Ranking(-rows, "that come first")
        yield "observations", table_view(part, title, marks=marks[rows], ranking=ranking)
        rows = rows[np.isfinite(found.redundancy[rows])]
        if len(rows):
            part = _in_one_unit(select(table, sight + RELIABILITY.split(), rows), kinds[0])
            weakness = np.where(found.side_shot[rows], -1, 1 - found.redundancy[rows])
            ranking = Ranking(weakness, "that are least checked")
            yield "reliability", table_view(part, title, marks=marks[rows], ranking=ranking)


def _in_one_unit(table: ResultTable, kind: Kind) -> ResultTable:
    """Mixed units name the lengths first and the angles last."""
    columns = []
    for column in table.columns:
        units = column.unit.split(" or ")
        lengths = [unit for unit in units if unit not in ("gon", "deg", "ddd.mmss", "cc", "arcsec")]
        if len(units) > 1 and IS_ANGULAR[kind]:
            units = units[-1:]
        elif len(units) > 1:
            units = lengths if IS_COORDINATE[kind] else lengths[:1]
        columns.append(replace(column, unit=" or ".join(units)))
    return ResultTable(table.name, tuple(columns))


def _by_kind(result: Result, table: ResultTable) -> ResultTable:
    found, units = result.observations, result.network.units
    counted = found.used & ~found.side_shot
    groups = {title: counted & np.isin(found.kind, kinds) for title, kinds in GROUPS.items()}
    groups = {title: rows for title, rows in groups.items() if rows.any()}

    def root_mean_square(name: str) -> list[float]:
        parts = (table[name].values[rows] for rows in groups.values())
        known = (part[np.isfinite(part)] for part in parts)
        return [np.sqrt(np.mean(part**2)) if len(part) else np.nan for part in known]

    largest = [np.abs(table["residual"].values[rows]).max() for rows in groups.values()]
    names = [units.small_angle_name if IS_ANGULAR[GROUPS[title][0]] else "mm" for title in groups]
    columns = (
        text("group", "Kind, side shots apart", list(groups)),
        whole("count", "Used", [np.count_nonzero(rows) for rows in groups.values()]),
        number("rms_sigma", "RMS sigma", root_mean_square("sigma")),
        number("rms_residual", "RMS residual", root_mean_square("residual")),
        number("largest", "Largest residual", largest),
        text("units", "Unit", names),
        number("w", "RMS of w", root_mean_square("w")),
        number(
            "redundancy", "Mean redundancy", [found.redundancy[r].mean() for r in groups.values()]
        ),
    )
    return ResultTable("kinds", columns)


def _further(result: Result) -> Listing:
    homes = {name: chapter for chapter, names in HOMES.items() for name in names.split()}
    for table in further_tables(result):
        if table.name == "problems":
            continue  # the warnings and the points have them
        if table.name == "misclosures":
            yield from (("misclosures", view) for view in _misclosures(table))
        else:
            view = _details(table, TITLES[table.name], NOTES.get(table.name, ""))
            yield homes.get(table.name, "further"), view


def _details(table: ResultTable, title: str, note: str = "") -> TableView:
    return table_view(table, title, note, ranking=_ranking(table), rows_in_full=DETAILS_IN_FULL)


def _misclosures(table: ResultTable) -> Iterator[TableView]:
    """A table for each sort of check, which then has one unit."""
    sorts, titles = factorise(table["kind"].values + ", in " + table["quantity"].values)
    names = [each.name for each in table.columns if each.name not in ("kind", "quantity", "unit")]
    for sort, title in enumerate(titles):
        rows = np.flatnonzero(sorts == sort)
        unit = table["unit"].values[rows[0]]
        columns = tuple(
            replace(each, unit=unit) if each.name in MISCLOSURE_SIZES else each
            for each in select(table, names, rows).columns
        )
        kind = table["kind"].values[rows[0]]
        words = title if kind in OF_SEVERAL_QUANTITIES else kind
        yield _details(ResultTable(table.name, columns), words.capitalize())


def _ranking(table: ResultTable) -> Ranking | None:
    if has(table, "alarm_limit"):
        share = np.abs(table["misclosure"].values) / np.maximum(table["alarm_limit"].values, 1e-9)
        return Ranking(share, "that close worst")
    if has(table, "p_value"):
        return Ranking(-table["p_value"].values, "with the smallest p-values")
    for name in ("ellipse_a", "sigma_height_difference", "sigma"):
        if has(table, name) and not is_blank(table[name]):
            return Ranking(table[name].values, "with the largest errors")
    return None
