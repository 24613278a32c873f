"""The arguments that name a network, shared by every command that reads one."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, listing
from ..formats import limits
from ..formats.xml_input import marked_encoding
from ..network.kinds import Role
from ..network.model import Network
from ..network.units import ANGLE_UNITS, LENGTH_UNITS
from ..progress import SILENT, Progress

FURTHER_TABLES = ("points", "instruments", "vectors", "covariances")
_ONLY_FOR_TABLES = (*FURTHER_TABLES, "column", "point_columns", "decimal", "coordinate_unit")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network",
        metavar="NETWORK",
        nargs="?",
        help="a Gama XML file; a table of observations (CSV, text, xlsx, ods; FILE#SHEET chooses "
        "a sheet); or a folder or workbook that holds the tables under their names",
    )
    group = parser.add_argument_group("input")
    for name in FURTHER_TABLES:
        group.add_argument(f"--{name}", metavar="FILE", help=f"the table of {name}")
    group.add_argument(
        "--angles", choices=ANGLE_UNITS, help="the unit of angles; dms is packed ddd.mmss"
    )
    group.add_argument(
        "--length-unit", choices=tuple(LENGTH_UNITS), help="of lengths and heights (default m)"
    )
    group.add_argument(
        "--coordinate-unit",
        choices=tuple(LENGTH_UNITS),
        help="of east and north where there is no CRS (default m)",
    )
    group.add_argument(
        "--crs", help="observations are ground measurements: reduce them to this grid (EPSG:5514)"
    )
    group.add_argument(
        "--column",
        metavar="NAME=HEADING",
        action="append",
        type=_column,
        help="read a column under another heading, such as east=Y or points.id=Name; repeatable",
    )
    group.add_argument(
        "--point-columns",
        metavar="ORDER",
        help="of a point list without a header: PNEZD, PENZD, or such as id,east,north,height",
    )
    group.add_argument("--encoding", help="of text that is not Unicode, such as windows-1250")
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous"
    )
    group.add_argument(
        "--fix",
        metavar="ID",
        nargs="+",
        action="extend",
        help="hold the given coordinates of these points, whatever their roles",
    )
    group.add_argument(
        "--free",
        action="store_true",
        help="make a free network, carried by the control points, or else by all with coordinates",
    )


def _column(text: str) -> tuple[str, str, str]:
    """The table, our column and the user's heading. The table is "" where it was left out."""
    from ..formats.table_columns import COLUMNS

    name, equals, heading = text.partition("=")
    table, _, name = name.strip().lower().rpartition(".")
    tables = [each for each in COLUMNS if any(column.name == name for column in COLUMNS[each])]
    if not equals or not tables or (table and table not in tables):
        raise argparse.ArgumentTypeError(
            f"{text!r} names no column. Write such as east=Y or observations.station=From"
        )
    return table or tables[0], name, heading


def read_network(
    arguments: argparse.Namespace, progress: Progress = SILENT, points_suffice: bool = False
) -> Network:
    if not (arguments.network or arguments.vectors or (points_suffice and arguments.points)):
        arguments.usage_error("the following arguments are required: NETWORK")
    progress(0, "Reading")
    if arguments.network is not None and _is_gama(arguments):
        network = _from_gama(arguments, progress)
    else:
        network = _from_tables(arguments)
    progress(1, "Reading")
    if arguments.free:
        network = _freed(network)
    return _with_fixed(network, arguments.fix) if arguments.fix else network


def _is_gama(arguments: argparse.Namespace) -> bool:
    """By content; but a pipe cannot be read twice, so there the flags decide."""
    path = arguments.network
    if not os.path.isfile(path):
        for_tables = any(getattr(arguments, name) for name in (*_ONLY_FOR_TABLES, "angles"))
        piped = os.path.exists(path) and not os.path.isdir(path)
        return piped and not for_tables
    with limits.opened(path) as stream:
        start = stream.read(4096)
    text = start.decode(marked_encoding(start) or "latin-1", "replace").lstrip()
    return text.startswith("<") or Path(path).suffix.lower() == ".gkf"


def _from_gama(arguments: argparse.Namespace, progress: Progress) -> Network:
    from ..formats.gama_reader import read_gama

    for name in _ONLY_FOR_TABLES:
        if getattr(arguments, name):
            arguments.usage_error(f"--{name.replace('_', '-')} is for tables, not for Gama XML")
    network = read_gama(arguments.network, progress=progress)
    # The file states its own units, so these only choose those of the result.
    units = replace(
        network.units,
        angle=arguments.angles or network.units.angle,
        length=arguments.length_unit or "m",
    )
    if arguments.crs is None:
        return replace(network, units=units)
    from ..network.pyproj_projection import projection

    grid = projection(arguments.crs)
    units = replace(units, metres_per_coordinate=grid.metres_per_unit)
    return replace(network, units=units, projection=grid)


def _from_tables(arguments: argparse.Namespace) -> Network:
    from ..formats.network_files import read_csv

    mapping: dict[str, dict[str, str]] = {}
    for table, name, heading in arguments.column or ():
        mapping.setdefault(table, {})[name] = heading
    passed = (*FURTHER_TABLES, "angles", "crs", "length_unit", "coordinate_unit", "point_columns")
    return read_csv(
        arguments.network,
        mapping=mapping,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
        **{name: getattr(arguments, name) for name in passed},
    )


def input_files(arguments: argparse.Namespace) -> list[Path]:
    """Every file that is read, so that no output replaces one."""
    named = [getattr(arguments, name, None) for name in ("network", "fit_to", *FURTHER_TABLES)]
    files = [Path(name) for name in named if name]
    files += [Path(str(file).rpartition("#")[0]) for file in files if "#" in file.name]
    if arguments.network and os.path.isdir(arguments.network):
        files += Path(arguments.network).glob("*.csv")
    return files


def _dimensions(network: Network) -> dict[str, np.ndarray]:
    """For each role, which points have its coordinates."""
    return {"role_xy": ~np.isnan(network.points.east), "role_z": ~np.isnan(network.points.height)}


def _freed(network: Network) -> Network:
    roles = {}
    for name, given in _dimensions(network).items():
        role = getattr(network.points, name)
        control = np.isin(role, [Role.FIXED, Role.WEIGHTED, Role.DATUM])
        # One point cannot carry the rotation of a plane network.
        enough = control.sum() >= (2 if name == "role_xy" else 1)
        roles[name] = np.where(control if enough else given & (role != Role.NONE), Role.DATUM, role)
    return replace(network, points=replace(network.points, **roles))


def _with_fixed(network: Network, ids: list[str]) -> Network:
    points, given = network.points, _dimensions(network)
    placed = given["role_xy"] | given["role_z"]
    if lacking := [
        name for name in ids if name not in points.index or not placed[points.index[name]]
    ]:
        raise InputError(
            f"--fix names points that have no coordinates: {listing(lacking)}. "
            f"Choose among {listing(points.id[placed]) or 'the points of a points table'}."
        )
    chosen = np.zeros(len(points), dtype=bool)
    chosen[[points.index[name] for name in ids]] = True
    roles = {
        name: np.where(chosen & mask, Role.FIXED, getattr(points, name))
        for name, mask in given.items()
    }
    return replace(network, points=replace(points, **roles))
