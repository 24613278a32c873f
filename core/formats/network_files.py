"""A network in table files: given one by one, or together in a folder or a workbook."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, Problem, listing
from ..network.model import Network, Points
from ..network.projection import Projection
from ..network.units import Units
from .atomic import atomic_text
from .column_matching import ColumnMapping, spelled_as
from .network_settings import HEADINGS, Settings, read_settings, settings_table
from .network_tables import network_from_tables, network_to_tables
from .table import NAMELESS, Table
from .table_columns import COLUMNS, key
from .table_reader import TableFiles, could_be, read_table
from .table_writer import csv_chunks

PARTS = (*COLUMNS, "settings")
# A letter for each column of a point list, as in PNEZD.
_LETTERS = {"P": "id", "E": "east", "N": "north", "Z": "height", "H": "height", "D": "code"}


def read_csv(
    observations: str | Path | None,
    points: str | Path | None = None,
    *,
    angles: str | None = None,
    crs: str | Projection | None = None,
    length_unit: str | None = None,
    coordinate_unit: str | None = None,
    instruments: str | Path | None = None,
    vectors: str | Path | None = None,
    covariances: str | Path | None = None,
    mapping: Mapping[str, ColumnMapping] | None = None,
    point_columns: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a network from CSV, text, xlsx or ods files. docs/tables.md describes the tables.

    `observations` may also be a folder or a workbook that holds the tables under their names.
    With `crs` the observations are ground measurements. `point_columns`, such as "PNEZD" or
    "id,east,north", gives the order of a point list that has no header.
    """
    given = dict(zip(COLUMNS, (points, observations, instruments, vectors, covariances)))
    files = {name: file for name, file in given.items() if file is not None}
    mapping = {name: dict(columns) for name, columns in (mapping or {}).items()}
    tables = _tables(files, mapping, TableFiles(encoding, decimal))
    if point_columns is not None:
        tables["points"] = _named_columns(tables.get("points"), point_columns)
    stored = read_settings(tables.pop("settings", None))
    angles = _agreed("angle unit", angles, stored.angle_unit)
    length_unit = _agreed("length unit", length_unit, stored.length_unit) or "m"
    projection = _projection(crs or stored.crs)
    metres = _metres_per_coordinate(coordinate_unit, stored, projection)
    network = network_from_tables(
        tables.pop("points", None),
        tables.pop("observations", None),
        Units(angles or "dms", length_unit, metres or 1.0),
        mapping=mapping,
        projection=projection,
        angle_unit_known=angles is not None,
        **tables,
    )
    problems = [*network.problems, *_left_beside(files, network)]
    if metres is None and length_unit != "m":
        message = (
            "Lengths are in feet, but without a CRS east and north were read as metres. "
            "Give them a CRS, or state their unit (--coordinate-unit)."
        )
        problems.append(Problem("mixed_length_units", message))
    if projection is None and np.isfinite(network.points.geoid_height).any():
        message = (
            "The points have geoid heights, but without a CRS the computation is plane. "
            "Name the CRS (--crs) to reduce ground measurements to its grid."
        )
        problems.append(Problem("geoid_without_crs", message))
    return replace(stored.applied_to(network), problems=tuple(problems))


def read_control(
    path: str | Path,
    units: Units,
    *,
    mapping: ColumnMapping,
    point_columns: str | None,
    encoding: str | None,
    decimal: str | None,
) -> Points:
    """A list of control points. What was said of the points' columns applies where it fits."""
    table = read_table(
        path, "points", encoding=encoding, decimal=decimal, headings=mapping.values()
    )
    if point_columns is not None and all(map(NAMELESS.fullmatch, table.columns)):
        table = _named_columns(table, point_columns)
    fitting = {name: h for name, h in mapping.items() if spelled_as(h, list(table.columns))}
    network = network_from_tables(table, None, units, mapping={"points": fitting})
    for problem in network.problems:
        if problem.code == "one_id_two_places":
            raise InputError(f"{problem.message.partition(' Neither')[0]} Delete the wrong row.")
    return network.points


def files_in(folder: str | Path) -> dict[str, Path]:
    """The tables of a network that a folder holds."""
    paths = {name: Path(folder) / f"{name}.csv" for name in PARTS}
    return {name: path for name, path in paths.items() if path.is_file()}


def _tables(
    files: dict[str, str | Path], mapping: Mapping[str, ColumnMapping], reader: TableFiles
) -> dict[str, Table]:
    whole = files.get("observations")
    if whole is not None and os.path.isdir(whole):
        inside = files_in(whole)
        if not inside.keys() & {"observations", "vectors"}:
            raise InputError(f"The folder {whole} holds no observations.csv. Name a file instead.")
        files = {**inside, **{name: files[name] for name in files if name != "observations"}}
    elif whole is not None and (sheets := reader.sheets(whole)):
        titles = set(map(key, sheets))
        files = {**{name: whole for name in PARTS if name in titles}, **files}
        unsighted = not any(could_be("observations", sheet) for sheet in sheets.values())
        if unsighted and "vectors" in titles and "observations" not in titles:
            del files["observations"]
    headings = {name: tuple(columns.values()) for name, columns in mapping.items()}
    headings["settings"] = HEADINGS
    return {
        name: reader.table(file, name, headings=headings.get(name, ()))
        for name, file in files.items()
    }


def _named_columns(table: Table | None, order: str) -> Table:
    """A point list under the given headings; an empty one drops its column."""
    letters = all(letter in _LETTERS for letter in order.upper())
    names = [_LETTERS[c] for c in order.upper()] if letters else order.replace(" ", "").split(",")
    known = [column.name for column in COLUMNS["points"]]
    used = [name for name in names if name]
    if table is None or not used or not set(used) <= set(known) or len(set(used)) < len(used):
        raise InputError(
            f"The point columns {order!r} do not fit. Give a points file, and the order of its "
            f"columns as PNEZD or PENZD, or as a list of these, each once: {', '.join(known)}."
        )
    if not all(map(NAMELESS.fullmatch, table.columns)):
        raise InputError(
            f"{table.name} has a header, so --point-columns does not apply. "
            "Rename its columns, or map them with --column."
        )
    headings = {f"column {number}": name for number, name in enumerate(names, 1)}
    columns = {headings.get(old, old): cells for old, cells in table.columns.items()}
    columns.pop("", None)
    return replace(table, columns=columns)


def _agreed(what: str, given: str | None, stored: str | None) -> str | None:
    if given and stored and given != stored:
        raise InputError(
            f"The {what} is given as {given}, but the settings table says {stored}. "
            "Leave the option out, or correct the table."
        )
    return given or stored


def _projection(crs: str | Projection | None) -> Projection | None:
    if not isinstance(crs, str):
        return crs
    from ..network.pyproj_projection import projection

    return projection(crs)


def _metres_per_coordinate(
    unit: str | None, stored: Settings, projection: Projection | None
) -> float | None:
    metres = Units(length=unit).metres_per_length if unit else stored.metres_per_coordinate
    if projection is None:
        return metres
    if metres is not None and not math.isclose(metres, projection.metres_per_unit, rel_tol=1e-9):
        raise InputError(
            f"The coordinates are said to be in units of {metres:.9g} m, but those of "
            f"{projection.name} are {projection.metres_per_unit:.9g} m. Check the CRS."
        )
    return projection.metres_per_unit


def _left_beside(files: dict[str, str | Path], network: Network) -> list[Problem]:
    """Naming only some files of a folder that `write_tables` made would lose the rest."""
    path = Path(files.get("observations", ""))
    beside = files_in(path.parent) if path.name == "observations.csv" else {}
    if "settings" not in beside:
        return []
    left = [
        beside[name].name
        for name in ("vectors", "covariances", "settings")
        if name in beside and name not in files and _matters(name, beside[name], network)
    ]
    message = (
        f"These tables beside {path.name} were not read: {listing(left)}. "
        "To read them too, name the folder instead of its files."
    )
    return [Problem("tables_not_read", message)] if left else []


def _matters(name: str, path: Path, network: Network) -> bool:
    try:
        table = read_table(path, name, headings=HEADINGS)
        if name != "settings":
            return len(table) > 0
        stored = read_settings(table)
    except InputError:  # then it is no table of ours
        return False
    return (
        stored.angle_unit not in (None, network.units.angle)
        or stored.length_unit not in (None, network.units.length)
        or stored.precision_scale not in (None, network.precision_scale)
        or (stored.crs is not None and network.projection is None)
    )


def write_tables(network: Network, folder: str | Path) -> list[Path]:
    """Write a folder that `read_csv` reads whole. Gives the files that hold rows."""
    tables = {**network_to_tables(network), "settings": settings_table(network)}
    written = []
    with ExitStack() as drafts:
        for name, table in tables.items():
            path = Path(folder) / f"{name}.csv"
            # A table left by an earlier network must not join this one.
            if len(table) or name in ("points", "observations") or path.exists():
                drafts.enter_context(atomic_text(path)).writelines(csv_chunks(table))
                written += [path] * bool(len(table))
    return written
