"""trigpoint export: adjusted coordinates as a list for an instrument."""

from __future__ import annotations

import argparse
import csv
import json
import sys
from pathlib import Path

import numpy as np

from ..errors import InputError, counted
from ..field.point_lists import LIST_FORMATS, write_point_list
from ..field.values import UNIT_NAMES
from ..formats import limits
from ..formats.network_files import read_control
from ..formats.result_files import RESULT_FORMAT, RESULT_VERSION
from ..network.model import Points
from ..network.units import LENGTH_UNITS, Units
from .outputs import check_targets
from .terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result",
        metavar="RESULT",
        help="the JSON file or the folder that adjust wrote, or any table of points",
    )
    parser.add_argument("--out", metavar="FILE", required=True, help="the list to write")
    parser.add_argument(
        "--format", choices=LIST_FORMATS, help="default: gsi16 for FILE.gsi, else pnezd"
    )
    units = tuple(LENGTH_UNITS)
    parser.add_argument(
        "--length-unit", choices=units, help="of the list (default: that of the coordinates)"
    )
    parser.add_argument(
        "--table-unit", choices=units, help="of a table that does not state it (default m)"
    )


def run(arguments: argparse.Namespace) -> None:
    source, target = Path(arguments.result), Path(arguments.out)
    table = source / "points.csv" if source.is_dir() else source
    check_targets([target], [table])
    if table.suffix.lower() == ".json":
        points, unit = _from_json(table)
    else:
        points, unit = _from_table(table, arguments.table_unit)
    unit = arguments.length_unit or unit
    form = arguments.format or ("gsi16" if target.suffix.lower() == ".gsi" else "pnezd")
    for warning in write_point_list(points, target, form, unit):
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    read = counted(len(points), "point")
    print(printable(f"Read {read}, and wrote {target} as {form.upper()}, in {UNIT_NAMES[unit]}."))


def _units(summary: dict, name: str) -> tuple[Units, str]:
    plane, height = summary.get("coordinate_unit"), summary.get("length_unit")
    if not all(isinstance(unit, str) and unit in LENGTH_UNITS for unit in (plane, height)):
        raise InputError(f"{name} is in {plane!r} and {height!r}, which instruments do not know.")
    return Units(length=str(height), metres_per_coordinate=LENGTH_UNITS[str(plane)]), str(plane)


def _from_json(path: Path) -> tuple[Points, str]:
    try:
        with limits.opened(path) as stream:
            result = json.load(stream)
        if result["format"] != RESULT_FORMAT:
            raise ValueError(result["format"])
        if result["version"] > RESULT_VERSION:
            raise InputError(f"{path.name} was written by a newer Trigpoint. Update this one.")
        units, unit = _units(result["summary"], path.name)
        rows = result["points"]
        east, north, height = (
            np.array([row[axis] for row in rows], dtype=float)
            for axis in ("east", "north", "height")
        )
        ids, codes = (
            np.array([str(row.get(key) or "") for row in rows], dtype=object)
            for key in ("id", "code")
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path.name} is not a whole result of Trigpoint. Write one with adjust --json."
        ) from None
    plane = units.metres_per_coordinate
    return Points(
        ids, east * plane, north * plane, height * units.metres_per_length, code=codes
    ), unit


def _from_table(path: Path, stated: str | None) -> tuple[Points, str]:
    """The points of a result folder are in the units that its summary states."""
    unit = stated or "m"
    units = Units(length=unit, metres_per_coordinate=LENGTH_UNITS[unit])
    if stated is None and (summary := _summary_beside(path)):
        units, unit = _units(summary, path.name)
    points = read_control(path, units, mapping={}, point_columns=None, encoding=None, decimal=None)
    return points, unit


def _summary_beside(table: Path) -> dict[str, str]:
    path = table.with_name("summary.csv")
    if table.name != "points.csv" or not path.is_file():
        return {}
    with limits.opened(path) as stream:
        lines = stream.read(2**16).decode(errors="replace").replace("\0", "").splitlines()
    summary = {row[0]: row[1] for row in csv.reader(lines) if len(row) == 2}
    return summary if summary.get("format") == RESULT_FORMAT else {}
