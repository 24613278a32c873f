"""`trigpoint plan`."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import planning
from ..errors import InputError
from ..formats import limits
from ..formats.network_files import PARTS, write_tables
from ..formats.result_files import json_chunks, result_paths
from ..network.kinds import IS_ANGULAR, Kind
from ..network.model import Network
from ..network.units import MILLIMETRE, Units
from ..progress import Progress
from .convert import GAMA_SUFFIXES
from .inputs import (
    add_input_arguments,
    input_files,
    read_network,
)
from .option_flags import add_option_arguments, all_options_but, read_options
from .outputs import add_output_arguments, check_outputs, check_targets, write_outputs, write_text
from .plan_flags import add_plan_arguments, check_plan_arguments
from .terminal import printable, terminal_progress
from .text_table import table_lines

if TYPE_CHECKING:
    from ..planning.cheapest import Plan, Requirement
    from ..planning.preanalysis import Forecast
    from ..planning.schreiber import Optimum

OPTIONS = (
    *("refraction", "geoid_height", "confidence", "significance", "power", "thorough", "pairs"),
    *("estimate_scale", "estimate_constant", "estimate_refraction", "estimate_vector_frame"),
)
MOST_SETUPS = 40


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = (
        "%(prog)s NETWORK [--require MM] [options]\n"
        "       %(prog)s NETWORK --best distance FROM TO --effort READINGS\n"
        "       %(prog)s --formula F --observed NAME=VALUE ... --condition C --effort READINGS"
    )
    add_input_arguments(parser)
    add_output_arguments(parser)
    add_plan_arguments(parser)
    add_option_arguments(parser, without=all_options_but(*OPTIONS))


def run(arguments: argparse.Namespace) -> None:
    check_plan_arguments(arguments)
    _check_outputs(arguments)
    if arguments.formula is not None:
        _write_optimum(_under_conditions(arguments), None, arguments)
        return
    requirement, optimum = _requirement(arguments), None
    with terminal_progress(not arguments.quiet) as progress:
        network = read_network(arguments, progress.part(0, 0.05), arguments.propose is not None)
        options = read_options(arguments, network)
        if arguments.propose is not None:
            network = _with_proposals(network, arguments, progress.part(0.05, 0.1))
        share = 0.15 if requirement or arguments.best else 1
        plan = planning.pre_analyse(
            network, options, progress.part(0.1, share), keep_measured=arguments.keep_measured
        )
        if arguments.best:
            quantity, *points = arguments.best
            optimum = planning.best_shares(
                plan, quantity, points, arguments.effort, progress.part(share, 1)
            )
        elif requirement:
            plan = planning.cheapest_plan(plan, requirement, progress.part(share, 1))
    if optimum is None:
        _write_plan(plan, arguments)
    else:
        _write_optimum(optimum, network.units, arguments)


def _check_outputs(arguments: argparse.Namespace) -> None:
    check_outputs(arguments)
    names = (arguments.json, arguments.report, arguments.field_list)
    files = [Path(name) for name in names if name not in (None, "-")]
    if arguments.out is not None:
        folder = Path(arguments.out)
        files += [*result_paths(folder), folder / "plan.csv", folder / "setups.csv"]
    if arguments.simulate is not None:
        target = Path(arguments.simulate)
        to_gama = target.suffix.lower() in GAMA_SUFFIXES
        files += [target] if to_gama else [target / f"{name}.csv" for name in PARTS]
    check_targets(files, [*input_files(arguments), *map(Path, filter(None, [arguments.obstacles]))])


def _requirement(arguments: argparse.Namespace) -> Requirement | None:
    tolerances = {"tolerance": arguments.require, "height_tolerance": arguments.require_height}
    given = {name: each * MILLIMETRE for name, each in tolerances.items() if each is not None}
    points = {name: each * MILLIMETRE for name, each in arguments.require_at or ()}
    if not given and not points:
        return None
    for name in ("setup_cost", "least_redundancy", "most_repetitions"):
        if getattr(arguments, name) is not None:
            given[name] = getattr(arguments, name)
    return planning.Requirement(points=points, **given)


def _with_proposals(network: Network, arguments: argparse.Namespace, progress: Progress) -> Network:
    choices: dict[str, Any] = {"progress": progress}
    if arguments.sights:
        choices["kinds"] = [kind for kind, _ in arguments.sights]
        choices["sigmas"] = {
            kind: sigma
            * (network.units.small_angle if IS_ANGULAR[Kind[kind.upper()]] else MILLIMETRE)
            for kind, sigma in arguments.sights
            if sigma is not None
        }
    if arguments.nearest is not None:
        choices["nearest"] = arguments.nearest
    obstacles = _read_obstacles(arguments.obstacles) if arguments.obstacles else []
    reach = arguments.propose * network.units.metres_per_length
    return planning.propose_sights(network, reach, obstacles, **choices)


def _read_obstacles(path: str) -> list:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    with limits.opened(path) as stream:
        content = stream.read()
    try:
        collection = json.loads(content)
        features = collection.get("features", [collection])
        geometries = [each.get("geometry", each) for each in features]
        return [shape(each) for each in geometries if each is not None]
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, ShapelyError):
        raise InputError(
            f"{path} is not GeoJSON. Export the obstacles as GeoJSON in the CRS of the points."
        ) from None


def _under_conditions(arguments: argparse.Namespace) -> Optimum:
    from ..classical.quantities import assignments

    observed, constants = (
        assignments(each or ()) for each in (arguments.observed, arguments.constant)
    )
    return planning.best_shares_under_conditions(
        arguments.formula, observed, arguments.condition or (), arguments.effort, constants
    )


def _write_plan(plan: Plan | Forecast, arguments: argparse.Namespace) -> None:
    from ..planning.tables import plan_sentences, plan_tables

    if arguments.simulate is not None:
        _write_simulation(plan, arguments)
    if arguments.field_list is not None:
        planning.write_field_list(plan, arguments.field_list)
    tables = plan_tables(plan)
    write_outputs(plan.result, arguments, tables)
    if arguments.json == "-" or arguments.quiet:
        return
    if tables[-1].name == "setups" and not arguments.full and 0 < len(tables[-1]) <= MOST_SETUPS:
        _say(["", "Setups", *table_lines(tables[-1], np.arange(len(tables[-1])))])
    _say(["", *plan_sentences(plan)])
    _say(f"Written: {name}" for name in (arguments.field_list, arguments.simulate) if name)


def _write_simulation(plan: Plan | Forecast, arguments: argparse.Namespace) -> None:
    from ..formats.gama_writer import write_gama

    survey = planning.simulate(plan, 1 if arguments.seed is None else arguments.seed)
    if Path(arguments.simulate).suffix.lower() in GAMA_SUFFIXES:
        _warn(write_gama(survey, arguments.simulate, read_options(arguments, survey)))
    else:
        write_tables(survey, arguments.simulate)


def _write_optimum(optimum: Optimum, units: Units | None, arguments: argparse.Namespace) -> None:
    from ..planning.tables import optimum_record, optimum_sentence, share_table

    table = share_table(optimum)
    if arguments.json is not None:
        head = {"summary": optimum_record(optimum, units), "warnings": optimum.warnings}
        write_text(json_chunks("trigpoint-shares", head, [table]), arguments.json)
    if arguments.json != "-":
        if not arguments.quiet:
            rows = np.flatnonzero((optimum.shares > 0) | arguments.full | (units is None))
            _say([*table_lines(table, rows), "", optimum_sentence(optimum, units)])
        _warn(optimum.warnings)


def _say(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
