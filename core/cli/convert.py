"""`trigpoint convert`: Gama XML to tables, tables to Gama XML, or untidy tables to clean ones."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from ..errors import counted
from ..formats.gama_writer import write_gama
from ..formats.network_files import PARTS, write_tables
from .inputs import add_input_arguments, input_files, read_network
from .option_flags import add_option_arguments, all_options_but, read_options
from .outputs import check_targets
from .terminal import printable, terminal_progress

GAMA_SUFFIXES = (".gkf", ".xml")


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="TARGET",
        required=True,
        help="a name that ends in .gkf or .xml gives Gama XML, and any other a folder of tables",
    )
    kept = ("refraction", "geoid_height", "precision_scale", "confidence")
    add_option_arguments(parser, without=all_options_but(*kept))


def run(arguments: argparse.Namespace) -> None:
    target = Path(arguments.out)
    to_gama = target.suffix.lower() in GAMA_SUFFIXES
    if target.suffix.lower() in (".csv", ".xlsx", ".ods", ".gpkg", ".json", ".txt"):
        arguments.usage_error("--out takes a folder for tables, or a name that ends in .gkf")
    if not to_gama and (arguments.refraction, arguments.geoid_height) != (None, None):
        arguments.usage_error("tables keep no --refraction or --geoid-height: give them to adjust")
    files = [target] if to_gama else [target / f"{name}.csv" for name in PARTS]
    check_targets(files, input_files(arguments))
    with terminal_progress() as progress:
        network = read_network(arguments, progress)
    options = read_options(arguments, network)
    network = replace(
        network,
        precision_scale=options.precision_scale or network.precision_scale,
        confidence=options.confidence or network.confidence,
    )
    notes = [problem.message for problem in network.problems]
    if to_gama:
        notes += write_gama(network, target, options)
    else:
        files = write_tables(network, target)
    for note in notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    sizes = counted(len(network.points), "point"), counted(len(network.observations), "observation")
    print(printable(f"Read {sizes[0]} and {sizes[1]}. Written: {', '.join(map(str, files))}"))
    print(printable(f"To adjust it: trigpoint adjust {target}"))
