"""trigpoint mean"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import MEAN
from .classical_command import add_arguments, run_tool


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="DATA.csv", nargs="?", help="a reading or a pair in each row"
    )
    add_arguments(parser, MEAN)


def run(arguments: argparse.Namespace) -> None:
    run_tool(MEAN, arguments, arguments.table)
