"""trigpoint conditions"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import CONDITIONS
from .classical_command import add_arguments, run_tool


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="DATA.csv", nargs="?", help="an observation in each row")
    add_arguments(parser, CONDITIONS)


def run(arguments: argparse.Namespace) -> None:
    run_tool(CONDITIONS, arguments, arguments.table)
