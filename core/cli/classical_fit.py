"""trigpoint fit"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import FIT
from .classical_command import add_arguments, run_tool


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", metavar="DATA.csv", help="an equation in each row")
    parser.add_argument("--plot", metavar="FILE", help="draw the fit and its band: svg, png or pdf")
    add_arguments(parser, FIT)


def run(arguments: argparse.Namespace) -> None:
    run_tool(FIT, arguments, arguments.table)
