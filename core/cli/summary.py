"""A result for people to read in a terminal: the verdict, the figures, and the rows that matter."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import counted
from ..formats.result_table import ResultTable
from ..formats.result_tables import TITLES, summary_record
from .text_table import table_lines

if TYPE_CHECKING:
    from ..adjustment.result import Result

WIDTH = 100
MOST_POINTS, MOST_ROWS, MOST_WARNINGS = 40, 10, 20
POINT_COLUMNS = (
    *("id", "east", "north", "height", "sigma_east", "sigma_north", "sigma_height"),
    *("ellipse_a", "ellipse_b", "ellipse_azimuth"),
)
OBSERVATION_COLUMNS = ("kind", "station", "backsight", "target", "value", "sigma")
TESTED_COLUMNS = ("residual", "redundancy", "w", "suspect")
# Tables that exist only because the user asked for them. The others are in the files.
ASKED_FOR = ("parameters", "blunders", "variance_components", "pairs", "control_fit")


def summary_lines(result: Result, tables: list[ResultTable], full: bool) -> Iterator[str]:
    points, observations, *further = tables
    record = summary_record(result)
    yield from _figures(record)
    yield from _points(points, full)
    yield from _observations(observations, full)
    for table in further:
        if table.name in ASKED_FOR or (full and table.name != "problems"):
            rows = np.arange(len(table) if full else min(len(table), MOST_POINTS))
            title = TITLES.get(table.name, table.name.capitalize())
            yield from _section(_of(title, len(rows), len(table)), table_lines(table, rows))
    warnings = list(result.warnings)
    if not full and len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"... and {len(warnings) - MOST_WARNINGS} more: see --full."]
    yield from _section("Warnings", bullets(warnings))
    verdict = record["verdict"]
    yield ""
    yield from textwrap.wrap(verdict["headline"], WIDTH)
    yield from bullets([*verdict["findings"], *verdict["advice"]])


def bullets(sentences: Iterable[str]) -> Iterator[str]:
    for sentence in sentences:
        yield from textwrap.wrap(
            sentence,
            WIDTH,
            initial_indent="  - ",
            subsequent_indent="    ",
            break_long_words=False,
            break_on_hyphens=False,
        )


def _section(title: str, lines: Iterable[str]) -> list[str]:
    body = list(lines)
    return ["", title, *body] if body else []


def _of(title: str, shown: int, total: int) -> str:
    return title if shown == total else f"{title} ({shown} of {total:,}; --full prints all)"


def _figures(record: dict[str, Any]) -> Iterator[str]:
    if record["description"]:
        yield from (textwrap.shorten(record["description"].splitlines()[0], WIDTH), "")
    statuses = ("used", "rejected", "disabled", "unusable")
    lost = record["points_without_result"]
    ground = f"ground measurements reduced to {record['crs']}"
    scaled = record["precision_scale"] == "aposteriori"
    figures = {
        "Points": f"{record['points']:,}" + f" ({lost:,} without a result)" * bool(lost),
        "Observations": ", ".join(f"{record[s]:,} {s}" for s in statuses if record[s]) or "none",
        "Computation": f"{record['method'].replace('_', ' ')}, "
        f"{ground if record['crs'] else 'plane'}, {counted(record['iterations'], 'iteration')}",
        "Datum": record["datum_description"]
        + f"; defect {record['defect']}" * bool(record["defect"]),
        "Degrees of freedom": f"{record['dof']:,}",
        "Sigma0": _sigma0(record),
        "Precisions": "one sigma, " + ("scaled by sigma0" if scaled else "a priori"),
    }
    yield from (f"{name:20}{text}" for name, text in figures.items() if text)


def _sigma0(record: dict[str, Any]) -> str:
    if record["sigma0"] is None:
        return ""
    text, test = f"{record['sigma0']:.3f} (vtpv {record['vtpv']:.6g})", record["global_test"]
    if test is None:
        return text
    bounds = f"{test['sigma0_lower']:.2f} to {test['sigma0_upper']:.2f}"
    return f"{text}; global test {'passed' if test['passed'] else 'failed'} (expected {bounds})"


def _points(table: ResultTable, full: bool) -> list[str]:
    spread = np.fmax(table["ellipse_a"].values, table["sigma_height"].values)
    placed = ~np.isnan(table["east"].values) | ~np.isnan(table["height"].values)
    rows, title = np.flatnonzero(placed if full else ~np.isnan(spread)), "Adjusted points"
    if full:
        title = "Points"
    elif len(rows) > MOST_POINTS:
        title = _of("Least precise points", MOST_ROWS, len(rows))
        rows = _largest(spread)
    return _section(title, table_lines(table, rows, POINT_COLUMNS))


def _observations(table: ResultTable, full: bool) -> Iterator[str]:
    used = table["status"].values == "used"
    names: tuple[str, ...]
    if full:
        names = (*OBSERVATION_COLUMNS, *TESTED_COLUMNS, "mdb", "status", "reason")
        yield from _section("Observations", table_lines(table, np.arange(len(table)), names))
        return
    rows = _largest(np.where(used, np.abs(table["w"].values), np.nan))
    names = (*OBSERVATION_COLUMNS, *TESTED_COLUMNS, "line")
    yield from _section("Largest standardised residuals", table_lines(table, rows, names))
    left_out = np.flatnonzero(~used)
    left_out = left_out[table["status"].values[left_out] != "disabled"]
    title = _of("Observations left out", min(len(left_out), MOST_ROWS), len(left_out))
    names = (*OBSERVATION_COLUMNS[:-1], "status", "reason", "line")
    yield from _section(title, table_lines(table, left_out[:MOST_ROWS], names))


def _largest(values: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) > MOST_ROWS:
        rows = np.sort(rows[np.argpartition(-values[rows], MOST_ROWS)[:MOST_ROWS]])
    return rows[np.argsort(-values[rows], kind="stable")]
