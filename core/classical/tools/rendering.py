"""A sheet as text, HTML or JSON."""

from __future__ import annotations

import base64
import json
import math
import textwrap
from collections.abc import Iterator
from html import escape
from typing import Any

from ...version import VERSION
from .sheet import RESULT_FORMAT, RESULT_VERSION, Packed, Part, Sheet

ROWS_SHOWN = 40
ROWS_IN_A_REPORT = 2000
MATRIX_SHOWN = 8
VALUE_DIGITS, WORKING_DIGITS, OTHER_DIGITS = 10, 8, 5
_VALUES = {"value", "adjusted", "observed", "mean", "median", "midrange", "low", "high"}
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #222; max-width: 62em; margin: 2em auto;
  padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.1em; margin: 1.6em 0 .3em } p { margin: .3em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums } img { max-width: 100% }
th, td { padding: .15em .7em; text-align: left; border-bottom: 1px solid #ddd }
th { border-color: #888 } .number { text-align: right; white-space: nowrap }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .4em .8em }
"""


def as_json(sheet: Sheet) -> str:
    record: dict[str, Any] = {"format": RESULT_FORMAT, "version": RESULT_VERSION}
    record["program"] = f"Trigpoint {VERSION}"
    record.update({each.key: each.value for each in sheet.summary})
    record["units"] = {each.key: each.unit for each in sheet.summary if each.unit}
    record.update({part.key: _records(sheet.numbered(part)) for part in sheet.parts})
    record.update({part.key: list(part.columns.values())[1:] for part in sheet.matrices})
    if sheet.working:
        record["working"] = [
            {"title": part.title, "note": part.note, "rows": _records(part)}
            for part in sheet.working
        ]
    record["warnings"] = sheet.warnings
    lines = (f" {json.dumps(key)}: {_json_value(value)}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _records(part: Part) -> list[dict]:
    return [dict(zip(part.columns, row)) for row in zip(*part.columns.values())]


def _json_value(value: Any) -> str:
    if isinstance(value, list) and value:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]"
    return json.dumps(value)


def as_text(sheet: Sheet, full: bool = False) -> Iterator[str]:
    """Without the warnings. Long tables and most matrices are shown only if `full`."""
    yield sheet.title
    summary = _summary(sheet)
    for title, value in summary:
        yield f"  {title:{max(len(title) for title, _ in summary)}}  {value}"
    most = None if full else ROWS_SHOWN
    for part, digits in _parts_shown(sheet, full):
        yield ""
        yield part.title
        yield from textwrap.wrap(part.note, 96, initial_indent="  ", subsequent_indent="  ")
        padded = [
            [text.rjust(width) if is_number else text.ljust(width) for text in texts]
            for texts, is_number in _columns(part, digits, most)
            for width in [max(map(len, texts))]
        ]
        yield from (("  " + "  ".join(row)).rstrip() for row in zip(*padded))
        if most and len(part) > most:
            yield f"  ... and {len(part) - most:,} more rows"


def as_html(sheet: Sheet) -> str:
    title = escape(sheet.title)
    lines = ['<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">']
    lines.append(f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>")
    lines += [f'<p class="warning">{escape(text)}</p>' for text in sheet.warnings]
    pairs = (f"<tr><td>{escape(a)}</td><td>{escape(b)}</td></tr>" for a, b in _summary(sheet))
    lines += ["<table>", *pairs, "</table>"]
    if sheet.fit is not None:
        lines.append(_picture(sheet))
    for part, digits in _parts_shown(sheet, full=True):
        lines.append(f"<h2>{escape(part.title)}</h2><p>{escape(part.note)}</p><table>")
        columns = _columns(part, digits, ROWS_IN_A_REPORT)
        styles = [' class="number"' if is_number else "" for _, is_number in columns]
        for number, row in enumerate(zip(*(texts for texts, _ in columns))):
            tag = "td" if number else "th"
            cells = (f"<{tag}{style}>{escape(text)}</{tag}>" for text, style in zip(row, styles))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        lines.append("</table>")
        if len(part) > ROWS_IN_A_REPORT:
            lines.append(f"<p>... and {len(part) - ROWS_IN_A_REPORT:,} more rows</p>")
    return "\n".join([*lines, f"<p><br><small>Trigpoint {VERSION}</small></p></body></html>\n"])


def _picture(sheet: Sheet) -> str:
    from ..plot import drawn

    if sheet.fit is None:
        return ""
    try:
        picture = base64.b64encode(drawn(sheet.fit, "svg", sheet.confidence)).decode()
    except ModuleNotFoundError:
        return '<p class="warning">Install matplotlib to see the plot.</p>'
    return f'<p><img alt="The fit and its residuals" src="data:image/svg+xml;base64,{picture}"></p>'


def _summary(sheet: Sheet) -> list[tuple[str, str]]:
    return [
        (each.title, _with_unit(each.value, each.key, each.unit))
        for each in sheet.summary
        if each.value is not None
    ]


def _with_unit(value: Any, key: str, unit: str) -> str:
    digits = VALUE_DIGITS if _VALUES & set(key.split("_")[:1]) and "error" not in key else 6
    return f"{_text(value, f'.{digits}g')} {'' if unit == 'dms' else unit}".strip()


def _parts_shown(sheet: Sheet, full: bool) -> list[tuple[Part, int | None]]:
    matrices = [
        part
        for part in sheet.matrices
        if 1 < len(part) <= (4 * MATRIX_SHOWN if full else MATRIX_SHOWN)
        and (full or part.key == "correlation")
        and any(cell is not None for cell in list(part.columns.values())[1])
    ]
    return [
        *((sheet.numbered(part), None) for part in sheet.parts),
        *((part, 4) for part in matrices),
        *((part, WORKING_DIGITS) for part in sheet.working),
    ]


def _columns(part: Part, digits: int | None, most: int | None) -> list[tuple[list[str], bool]]:
    """The heading and cells of each column that holds something, and whether it is of numbers."""
    columns = []
    for name, every in part.columns.items():
        cells = every[:most]
        wanted = digits or (VALUE_DIGITS if name in _VALUES or part.key == "rows" else OTHER_DIGITS)
        form = f".{wanted}g"
        sizes = [abs(each) for each in cells if type(each) is float and each]
        if part.key == "correlation" or name in ("p_value", "share", "redundancy"):
            form = ".4f"
        elif part.decimals is not None:
            form = f".{part.decimals}f"
        elif part.alike and sizes and 1e-5 < max(sizes) < 1e11:
            decimals = max(0, wanted - 1 - math.floor(math.log10(max(sizes))))
            needed = max(
                len(f"{size:.{decimals}f}".partition(".")[2].rstrip("0")) for size in sizes
            )
            form = f".{needed}f"
        is_unit = name.endswith("unit")
        texts = ["" if is_unit and each == "dms" else _text(each, form) for each in cells]
        if any(texts):
            heading = "" if is_unit else name if digits else name.replace("_", " ")
            columns.append(
                ([heading, *texts], any(isinstance(each, (int, float)) for each in cells))
            )
    return columns


def _text(cell: Any, form: str) -> str:
    if isinstance(cell, Packed):
        return _sexagesimal(cell)
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        text = format(cell, form)
        return text.lstrip("-") if float(text) == 0 else text
    return "" if cell is None else " ".join(str(cell).split())


def _sexagesimal(packed: float) -> str:
    degrees, rest = divmod(round(abs(packed) * 1e7), 10**7)
    minutes, thousandths = divmod(rest, 10**5)
    degrees, rest = divmod((degrees * 60 + minutes) * 60_000 + thousandths, 3_600_000)
    return f"{'-' * (packed < 0)}{degrees}°{rest // 60_000:02}'{rest % 60_000 / 1000:06.3f}\""
