"""The arguments that say where a result goes, shared by every command that makes one."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..formats.atomic import atomic_text
from ..formats.result_files import all_tables, result_json, result_paths, write_folder
from ..formats.result_table import ResultTable
from ..progress import SILENT, Progress
from .inputs import input_files
from .terminal import printable, terminal_progress

if TYPE_CHECKING:
    from ..adjustment.result import Result


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", metavar="FILE", help="write the result as JSON; - is stdout")
    group.add_argument("--out", metavar="FOLDER", help="write the result as CSV files")
    group.add_argument("--report", metavar="FILE.html", help="write a report with charts")
    group.add_argument("--full", action="store_true", help="print every row, not only a summary")
    group.add_argument("--quiet", action="store_true", help="print nothing but warnings and errors")


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse, before the work starts, an output that cannot be written or is an input."""
    if "-" in (arguments.out, arguments.report) or "" in (
        arguments.json,
        arguments.out,
        arguments.report,
    ):
        arguments.usage_error("--out and --report need a name; only --json takes -")
    files = [Path(name) for name in (arguments.json, arguments.report) if name not in (None, "-")]
    if arguments.out is not None:
        files += result_paths(Path(arguments.out))
    check_targets(files, input_files(arguments))


def check_targets(targets: Iterable[Path], inputs: list[Path]) -> None:
    seen = set()
    for target in targets:
        folder = next(filter(os.path.exists, target.absolute().parents), target)
        if os.path.isdir(target) or not os.path.isdir(folder):
            trouble = "it is a folder" if os.path.isdir(target) else f"{folder} is not a folder"
            raise InputError(f"Cannot write {target}: {trouble}. Choose another name.")
        if (real := os.path.realpath(target)) in seen:
            raise InputError(f"Two outputs would go to {target}. Give each its own name.")
        seen.add(real)
        for source in inputs:
            with suppress(OSError):
                if os.path.isfile(target) and os.path.samefile(target, source):
                    raise InputError(
                        f"The output would replace the input {source}. Choose another place."
                    )


def write_outputs(
    result: Result, arguments: argparse.Namespace, tables: list[ResultTable] | None = None
) -> None:
    """Write the files that were asked for, and then the summary. `tables` replace the result's."""
    check_outputs(arguments)
    sharing_screen = arguments.json == "-" and sys.stdout.isatty()
    with terminal_progress(not (arguments.quiet or sharing_screen)) as progress:
        tables = all_tables(result) if tables is None else tables
        _write_files(result, tables, arguments, progress)
    if arguments.json == "-":
        return
    if arguments.quiet:
        for warning in result.warnings:
            print(f"warning: {printable(warning)}", file=sys.stderr)
        return
    from .summary import summary_lines

    for line in summary_lines(result, tables, arguments.full):
        print(printable(line))
    if written := [name for name in (arguments.json, arguments.out, arguments.report) if name]:
        print(printable(f"\nWritten: {', '.join(written)}"))


def _write_files(
    result: Result,
    tables: list[ResultTable],
    arguments: argparse.Namespace,
    progress: Progress = SILENT,
) -> None:
    if arguments.out is not None:
        write_folder(result, tables, Path(arguments.out), progress)
    if arguments.report is not None:
        progress(0, "Writing the report")
        from ..report.document import write_report

        write_report(result, arguments.report)
    if arguments.json is not None:
        write_text(result_json(result, tables, progress), arguments.json)


def write_text(chunks: Iterable[str], target: str) -> None:
    """To a file, or for "-" to stdout."""
    if target == "-":
        sys.stdout.writelines(chunks)
        return
    with atomic_text(target) as stream:
        stream.writelines(chunks)
