"""trigpoint checks"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import CHECK
from .classical_command import add_arguments, run_tool


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="DATA.csv", nargs="?", help="errors, or readings with --centre"
    )
    add_arguments(parser, CHECK)


def run(arguments: argparse.Namespace) -> None:
    run_tool(CHECK, arguments, arguments.table)
