"""What the subcommands of the classical methods share: flags from settings, and the outputs."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..classical.formula import parse
from ..classical.quantities import read_typed, split_name
from ..classical.tools.catalogue import Setting, Tool
from ..classical.tools.rendering import as_html, as_json, as_text
from ..classical.tools.sheet import Part, Sheet, free_name
from ..errors import InputError
from ..formats.table import Table
from ..formats.table_reader import read_table, split_sheet
from ..formats.table_writer import write_table
from .outputs import check_targets, write_text
from .terminal import printable, terminal_progress

_KINDS: dict[str, dict[str, Any]] = {
    "text": {"metavar": "TEXT"},
    "lines": {"metavar": "TEXT", "nargs": "+", "action": "extend", "default": []},
    "column": {"metavar": "COLUMN"},
    "number": {"metavar": "NUMBER", "type": float},
    "integer": {"metavar": "N", "type": int},
    "flag": {"action": "store_true"},
}
_MEASURED = re.compile(r"[^=]+=\s*[-+]?[\d.][^*/^()]*(\+/?-|±)\s*[\d.?]")


def add_arguments(
    parser: argparse.ArgumentParser, tool: Tool, without: Collection[str] = ()
) -> None:
    # argparse would take a formula such as -a*b, or the number -1e-3, for a flag.
    parser._negative_number_matcher = re.compile(r"-[^-]")
    for setting in tool.settings:
        if setting.name not in without:
            options = _KINDS.get(setting.kind, {"choices": list(setting.choices)})
            parser.add_argument(
                f"--{setting.name.replace('_', '-')}", help=_help(setting), **options
            )
    group = parser.add_argument_group("files")
    group.add_argument("--encoding", help="of a table that is not Unicode, such as windows-1250")
    group.add_argument("--decimal", choices=("point", "comma"), help="where 1,234 is ambiguous")
    group.add_argument("--json", metavar="FILE", help="write the result as JSON; - is stdout")
    group.add_argument("--out", metavar="FOLDER", help="write each table as a CSV file")
    group.add_argument("--report", metavar="FILE.html", help="write the result as a page")
    group.add_argument("--full", action="store_true", help="print every row and matrix")


def _help(setting: Setting) -> str:
    """In the manner of the other commands, and with examples that a shell keeps in one piece."""
    title = setting.title.removeprefix("Or ")
    parts = [setting.help] if title.lower() == setting.name else [title, setting.help]
    text = "; ".join(part[0].lower() + part[1:] for part in parts).removesuffix(".")
    return text.replace(" = ", "=").replace("%", "%%")


def add_formula_arguments(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument("formula", help='such as "sqrt(a**2 + b**2)" or "c = a*sin(B)"')
    parser.add_argument(
        "words", metavar="INPUT", nargs="*", help=f"such as {example}; or a further formula"
    )
    parser.add_argument("--table", metavar="FILE", help="inputs, with name, value and sigma")


def sort_words(arguments: argparse.Namespace) -> None:
    """`name=...` is an input if it has a sigma or names nothing else.

    The first word is a formula, unless it is plainly a measured number.
    """
    words = [arguments.formula, *arguments.words]
    arguments.formulas, arguments.inputs = [], []
    if not _MEASURED.match(words[0]):
        arguments.formulas.append(words.pop(0))
    for word in words:
        name, rest = split_name(word)
        is_input = name is not None
        with suppress(InputError):  # the tool then says what is wrong, and with which input
            is_formula = not re.search(r"\+/?-|±|\sweight\s", rest) and (
                re.search(r"\sin\s+\w+\s*$", rest) or read_typed(rest).value.names
            )
            is_input = is_input and not is_formula
        (arguments.inputs if is_input else arguments.formulas).append(word)


def run_tool(tool: Tool, arguments: argparse.Namespace, path: str | None) -> None:
    plot = getattr(arguments, "plot", None)
    files = [
        Path(name) for name in (arguments.json, arguments.report, plot) if name and name != "-"
    ]
    sources = [] if path is None else [Path(split_sheet(path)[0])]
    check_targets(files, sources)
    table = None
    if path is not None:
        table = read_table(
            path,
            encoding=arguments.encoding,
            headings=_expected_headings(tool, arguments),
            decimal=arguments.decimal,
        )
    with terminal_progress() as progress:
        sheet = tool.run(arguments, table, progress)
    tables = {}
    if arguments.out is not None:
        parts = [sheet.summary_part(), *sheet.parts, *sheet.matrices]
        tables = {Path(arguments.out, f"{part.key}.csv"): _joined(part, table) for part in parts}
        check_targets([*files, *tables], sources)
    if plot and sheet.fit is not None:
        from ..classical.plot import plot_fit

        plot_fit(sheet.fit, plot, sheet.confidence)
    for target, content in tables.items():
        write_table(content, target)
    if arguments.report is not None:
        write_text([as_html(sheet)], arguments.report)
    if arguments.json is not None:
        write_text([as_json(sheet)], arguments.json)
    _print(sheet, arguments)


def _print(sheet: Sheet, arguments: argparse.Namespace) -> None:
    if "-" not in (arguments.json, arguments.report):
        print(*map(printable, as_text(sheet, arguments.full)), sep="\n", flush=True)
    for warning in sheet.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def _expected_headings(tool: Tool, arguments: argparse.Namespace) -> list[str]:
    """These help the reader to find the header below a title."""
    columns = [each.name for each in tool.settings if each.kind == "column"]
    headings = [getattr(arguments, name) or name for name in columns]
    model = getattr(arguments, "model", None)
    return [*headings, *(parse(model).names if model else ())]


def _joined(part: Part, table: Table | None) -> Table:
    """A part with a row for each input row follows the input's own columns."""
    if table is None or not part.by_row:
        return part.table()
    columns = dict(table.columns)
    for name, cells in part.columns.items():
        columns[free_name(name, list(columns))] = cells
    return Table(part.key, columns, table.lines)
