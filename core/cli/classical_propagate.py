"""trigpoint propagate"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import PROPAGATE, PROPAGATE_ROWS
from .classical_command import add_arguments, add_formula_arguments, run_tool, sort_words


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula_arguments(parser, 'a=30+-0.002, B=50gon+-10cc or "a=30 weight 4"')
    parser.add_argument(
        "--each", metavar="FILE", help="propagate for each row; inputs name columns: d=length+-0.01"
    )
    add_arguments(parser, PROPAGATE, without=("formulas", "inputs"))


def run(arguments: argparse.Namespace) -> None:
    sort_words(arguments)
    if arguments.each is None:
        run_tool(PROPAGATE, arguments, arguments.table)
    elif arguments.table or arguments.sigma0 is not None or arguments.samples is not None:
        arguments.usage_error("--each does not go with --table, --sigma0 or --samples")
    else:
        run_tool(PROPAGATE_ROWS, arguments, arguments.each)
