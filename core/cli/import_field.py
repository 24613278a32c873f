"""trigpoint import: instrument files to tables that are ready to adjust."""

from __future__ import annotations

import argparse
import shlex
import sys
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..field.account import SHOWN, account, write_import
from ..field.book import FieldBook, UnitsNeededError
from ..field.importing import Import, import_books, read_books
from ..field.settings import ImportSettings, Precision
from ..field.typed import fixed_points, same_points
from ..network.model import Points
from ..network.units import ANGLE_UNITS, ARCSECOND, LENGTH_UNITS, MILLIMETRE, Units
from .outputs import check_targets
from .terminal import printable, terminal_progress

WRITTEN = ("points.csv", "observations.csv", "setups.csv", "import.txt")
# The flag of each field of Precision, its unit, and what it is the sigma of.
SIGMAS = {
    "direction": ("ARCSEC", ARCSECOND, "a direction in two faces"),
    "zenith": ("ARCSEC", ARCSECOND, "a zenith in two faces"),
    "distance": ("MM", MILLIMETRE, "a distance: its constant part"),
    "distance_ppm": ("PPM", 1.0, "a distance: its proportional part"),
    "centring": ("MM", MILLIMETRE, "centring, at each end"),
    "height": ("MM", MILLIMETRE, "an instrument or target height"),
    "levelling": ("MM", MILLIMETRE, "one levelling run of one kilometre"),
}
# How to say on the command line what a warning asks for.
FLAGS = {
    "curvature": "adjust --crs, or import --curvature",
    "grid_distances": "--ground",
    "weather_not_applied": "--ppm, or --temperature and --pressure",
    "which_foot": "--length-unit ft or us-ft",
    "unnamed_station": "--station or --same",
    "turning_point_id": "--benchmarks",
    "level_loop": "--benchmarks",
    "fixed_provisionally": "--fix ID=EAST,NORTH,HEIGHT or --control",
    "not_fixed": "--fix ID=EAST,NORTH,HEIGHT or --control",
    "likely_same_point": "--same, or --merge-proposed",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FIELDFILE",
        nargs="+",
        help="Leica GSI, Sokkia SDR, Carlson or TDS RW5, or Trimble JobXML; several are joined",
    )
    parser.add_argument(
        "--out",
        metavar="FOLDER",
        help=f"write {', '.join(WRITTEN)} there; without it, only say what the files hold",
    )
    _point_arguments(parser.add_argument_group("points"))
    _file_arguments(parser.add_argument_group("what a file may leave unsaid"))
    _correction_arguments(parser.add_argument_group("corrections, where the file has none"))
    group = parser.add_argument_group("standard deviations, in place of the file's and the rounds'")
    for name, (unit, _, what) in SIGMAS.items():
        flag = f"--sigma-{name.replace('_', '-')}"
        group.add_argument(flag, metavar=unit, type=float, help=f"of {what}")


def _point_arguments(group: argparse._ArgumentGroup) -> None:
    several: dict = {"nargs": "+", "action": "extend", "default": []}
    datum = group.add_mutually_exclusive_group()
    datum.add_argument(
        "--fix",
        metavar="ID",
        help="fix these points; ID=EAST,NORTH[,HEIGHT] or ID=HEIGHT gives coordinates in metres",
        **several,
    )
    datum.add_argument("--free", action="store_true", help="make a free network")
    group.add_argument(
        "--same",
        metavar="ID=ID",
        help="two ids are one point; a control point's is kept, or else the second",
        **several,
    )
    group.add_argument("--merge-proposed", action="store_true", help="accept every proposed merge")
    group.add_argument(
        "--benchmarks", metavar="ID", help="the points to keep inside level lines", **several
    )
    group.add_argument("--control", metavar="FILE", help="a list of control points")
    group.add_argument(
        "--control-unit", choices=tuple(LENGTH_UNITS), help="of that list (default m)"
    )
    group.add_argument(
        "--point-columns", metavar="ORDER", help="of a list without a header: PNEZD or PENZD"
    )


def _file_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--angles", choices=ANGLE_UNITS, help="dms is packed ddd.mmss")
    group.add_argument("--length-unit", choices=tuple(LENGTH_UNITS), help="also says which foot")
    group.add_argument("--encoding", help="of text that is not Unicode, such as windows-1251")
    group.add_argument("--station", metavar="ID", help="of readings before any station record")
    group.add_argument("--station-code", metavar="CODE", help="of GSI code blocks for stations")


def _correction_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--prism-constant", metavar="MM", type=float, help="added to distances")
    group.add_argument("--ppm", type=float, help="the atmospheric correction")
    group.add_argument("--temperature", metavar="CELSIUS", type=float, help="in place of --ppm")
    group.add_argument("--pressure", metavar="HPA", type=float, help="with --temperature")
    scale = group.add_mutually_exclusive_group()
    scale.add_argument("--scale", metavar="FACTOR", type=float, help="from ground to grid")
    scale.add_argument("--ground", action="store_true", help="apply no scale factor")
    group.add_argument(
        "--curvature",
        action="store_true",
        help="correct zeniths for curvature and refraction, for adjust without --crs",
    )
    group.add_argument("--plan", action="store_true", help="horizontal distances, and no zeniths")


def run(arguments: argparse.Namespace) -> None:
    settings = _settings(arguments)
    folder = None if arguments.out is None else Path(arguments.out)
    if folder is not None:
        inputs = [Path(name) for name in (*arguments.files, arguments.control) if name]
        check_targets([folder / name for name in WRITTEN], inputs)
    with terminal_progress() as progress:
        try:
            books = read_books(arguments.files, settings, progress.part(0, 0.5))
        except UnitsNeededError as error:
            raise InputError(f"{error} Use --angles and --length-unit.") from None
        if arguments.control:
            settings = replace(settings, control=_control(arguments, books))
        imported = import_books(books, settings, progress.part(0.5, 1))
    if folder is not None:
        write_import(imported, folder)
    print(printable("\n".join(account(imported))))
    _print_warnings(imported)
    if folder is None:
        print("Nothing was written. Give --out FOLDER for that.")
    elif len(imported.network.observations):
        observations, points = (shlex.quote(str(folder / name)) for name in WRITTEN[1::-1])
        print(printable(f"Next: trigpoint adjust {observations} --points {points} --angles gon"))


def _settings(arguments: argparse.Namespace) -> ImportSettings:
    def converted(value: float | None, unit: float) -> float | None:
        return None if value is None else value * unit

    try:
        fix, coordinates = fixed_points(arguments.fix)
        same = same_points(arguments.same)
    except InputError as error:
        arguments.usage_error(str(error))
    sigmas = {
        name: converted(getattr(arguments, f"sigma_{name}"), unit)
        for name, (_, unit, _) in SIGMAS.items()
    }
    unchanged = (
        "length_unit encoding station_code ppm temperature pressure scale ground curvature plan "
        "merge_proposed benchmarks free"
    )
    return ImportSettings(
        angle_unit=arguments.angles,
        first_station=arguments.station,
        prism_constant=converted(arguments.prism_constant, MILLIMETRE),
        same=same,
        fix=fix,
        coordinates=coordinates,
        precision=Precision(**sigmas),
        **{name: getattr(arguments, name) for name in unchanged.split()},
    )


def _control(arguments: argparse.Namespace, books: list[FieldBook]) -> Points:
    from ..formats.network_files import read_control

    if arguments.control_unit is None and any("feet" in unit for b in books for unit in b.units):
        raise InputError(
            f"The readings are in feet, and {arguments.control} does not state its unit. "
            "Give --control-unit."
        )
    unit = arguments.control_unit or "m"
    return read_control(
        arguments.control,
        Units(length=unit, metres_per_coordinate=LENGTH_UNITS[unit]),
        mapping={},
        point_columns=arguments.point_columns,
        encoding=arguments.encoding,
        decimal=None,
    )


def _print_warnings(imported: Import) -> None:
    """Every kind of warning is shown, and of each kind the first few."""
    sys.stdout.flush()
    shown: dict[str, int] = {}
    for problem in imported.problems:
        shown[problem.code] = shown.get(problem.code, 0) + 1
        if shown[problem.code] <= SHOWN:
            flag = f" ({FLAGS[problem.code]})" if problem.code in FLAGS else ""
            print(printable(f"Warning: {problem.message}{flag}"), file=sys.stderr)
    if hidden := sum(max(count - SHOWN, 0) for count in shown.values()):
        print(f"Warning: {hidden:,} more like these are in import.txt.", file=sys.stderr)
