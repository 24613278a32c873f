"""trigpoint errors"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import ERRORS
from .classical_command import add_arguments, run_tool


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="DATA.csv", nargs="?", help="true errors or residuals")
    add_arguments(parser, ERRORS)


def run(arguments: argparse.Namespace) -> None:
    run_tool(ERRORS, arguments, arguments.table)
