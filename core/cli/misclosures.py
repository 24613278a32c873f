"""`trigpoint misclosures`: the checks that need no adjustment."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import counted
from ..formats.result_files import json_chunks
from ..formats.table_writer import write_table
from ..quality.misclosures import Misclosures, misclosures
from .inputs import add_input_arguments, input_files, read_network
from .option_flags import add_option_arguments, all_options_but, read_options
from .outputs import check_targets, write_text
from .summary import bullets
from .terminal import printable, terminal_progress
from .text_table import table_lines

MOST_SHOWN = 30
SHOWN = ("kind", "quantity", "points", "misclosure", "limit", "unit", "relative", "verdict")


def configure(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--json", metavar="FILE", help="write the checks as JSON; - is stdout")
    group.add_argument("--out", metavar="FOLDER", help="write them to misclosures.csv there")
    group.add_argument("--full", action="store_true", help="print all, not only the worst")
    kept = ("refraction", "geoid_height", "overall_significance")
    add_option_arguments(parser, without=all_options_but(*kept))


def run(arguments: argparse.Namespace) -> None:
    sheet = None if arguments.out is None else Path(arguments.out) / "misclosures.csv"
    targets = [Path(name) for name in (arguments.json, sheet) if name is not None and name != "-"]
    check_targets(targets, input_files(arguments))
    with terminal_progress() as progress:
        network = read_network(arguments, progress.part(0, 0.5))
        progress(0.5, "Closing loops")
        found = misclosures(network, read_options(arguments, network))
    warnings = [*(problem.message for problem in network.problems), *found.findings()]
    tables = [found.table()] if sheet or arguments.json else []
    if sheet is not None:
        write_table(tables[0], sheet)
    if arguments.json is not None:
        failed = int(found.failed.sum())
        summary = {"checks": len(found), "failed": failed, "confidence": found.confidence}
        head = {"summary": summary, "warnings": warnings}
        write_text(json_chunks("trigpoint-misclosures", head, tables), arguments.json)
    if arguments.json != "-":
        for line in (*_lines(found, arguments.full), *bullets(warnings)):
            print(printable(line))


def _lines(found: Misclosures, full: bool) -> Iterator[str]:
    if not len(found):
        yield "Nothing closes: the network has no loop, triangle, traverse or repeated line."
        return
    table = found.table(None if full else MOST_SHOWN)
    rows = np.argsort(table["p_value"].values, kind="stable")
    cut = f" ({len(table)} of {len(found):,}; --full prints all)" * (len(table) < len(found))
    yield f"Misclosures, the least probable first{cut}"
    yield from table_lines(table, rows, SHOWN)
    yield ""
    outcome = f"{int(found.failed.sum()):,} failed" if found.failed.any() else "none failed"
    yield f"{counted(len(found), 'check')}; {outcome}."
    if (found.verdict == "high").any():
        share = 100 * (1 - found.confidence)
        yield f'"high" is beyond the limit, as {share:g}% of sound checks are by chance.'
