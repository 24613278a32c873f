"""trigpoint budget"""

from __future__ import annotations

import argparse

from ..classical.tools.catalogue import BUDGET
from .classical_command import add_arguments, add_formula_arguments, run_tool, sort_words


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula_arguments(parser, '"a=30+-?" (sought), b=40+-0.01 (known) or c=2 (exact)')
    add_arguments(parser, BUDGET, without=("formulas", "inputs"))


def run(arguments: argparse.Namespace) -> None:
    sort_words(arguments)
    run_tool(BUDGET, arguments, arguments.table)
