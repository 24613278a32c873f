"""A column of cells to numbers, angles, ids or flags.

Each function takes a table and a heading, converts the whole column at once where it is clean, and
adds each bad cell to `faults`. An empty or bad cell gives NaN.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..errors import Faults
from ..network.units import DEGREE, GON
from .table import Table

LARGEST_NUMBER = 1e100  # its square is still finite
QUOTED_CHARACTERS = 40
SAMPLE_CELLS = 300

_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # thousands, or decimals
_NO_VALUE = frozenset(["", "NULL", "null", "\\N"])  # as databases write an empty cell
_PLAIN_SIGNS: dict[str, str | None] = {
    **dict.fromkeys("\u2212\u2013\u2010\u2011", "-"),
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    **dict.fromkeys("\u2019\u2018\u2032\u00b4", "'"),
    **dict.fromkeys("\u201d\u201c\u2033", '"'),
    **dict.fromkeys("\u00ba\u02da", "°"),
    **{chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,"},  # their full-width forms
    **dict.fromkeys("\u200b\ufeff\u200e\u200f", None),
}
_TYPOGRAPHY = str.maketrans(_PLAIN_SIGNS)
_PART = r"(\d{1,2}(?:[.,]\d*)?)"
_SEXAGESIMAL = (
    re.compile(rf"([+-]?)(\d{{1,4}})(?:-|:| +)(\d{{1,2}})(?:-|:| +){_PART}"),
    re.compile(rf"([+-]?)(\d{{1,4}}) *[°d] *{_PART} *['m](?: *{_PART} *(?:\"|''|s)?)?"),
)
_WITH_UNIT = re.compile(r"([+-]?\d+(?:[.,]\d*)?) *(°|deg|g|gon|grad)", re.IGNORECASE)
_BEARING = re.compile(r"([NS]) *(\d.*?) *([EW])", re.IGNORECASE)
_FORMULA = re.compile(r"'*\s*([=+\-@\t\r]|# |#$)")
_FORCED_TEXT = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from changing 007
_FLAGS = {
    **dict.fromkeys(["1", "1.0", "true", "t", "yes", "y", "on", "wahr", "vrai", "pravda"], True),
    **dict.fromkeys(["0", "0.0", "false", "f", "no", "n", "off", "falsch", "faux"], False),
    "nepravda": False,
}


def quoted(cell: object) -> str:
    """A cell for a message."""
    text = str(cell).strip()
    return repr(text if len(text) <= QUOTED_CHARACTERS else text[:QUOTED_CHARACTERS] + "...")


def complain(table: Table, heading: str, bad: np.ndarray, faults: Faults, complaint: str) -> None:
    """Add a fault for each row of a mask: the heading, the cell, then the complaint."""
    column = table.columns[heading]
    for row in np.flatnonzero(bad).tolist():
        faults.add(table.place(row), f"{heading} {quoted(column[row])} {complaint}")


def only(table: Table, heading: str, mask: np.ndarray) -> Table:
    """The table with one column emptied outside a mask.

    The whole column stays under another heading, as its other cells may show the decimal mark.
    """
    if mask.all():
        return table
    column = np.array(table.columns[heading], dtype=object)
    column[~mask] = None
    whole = {f"all of {heading}": table.columns[heading]}
    return replace(table, columns={**whole, **table.columns, heading: column.tolist()})


def is_empty(cell: object) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and cell.strip() in _NO_VALUE)


def filled(table: Table, heading: str) -> np.ndarray:
    """Which cells hold something."""
    column = table.columns[heading]
    empty = {cell for cell in set(column) if is_empty(cell)}
    return ~np.fromiter(map(empty.__contains__, column), bool, len(column))


def is_number(cell: object) -> bool:
    """Whether a cell reads as a number with either decimal mark."""
    if isinstance(cell, str):
        text = cell.translate(_TYPOGRAPHY).strip()
        return bool(_PLAIN.fullmatch(text.replace(",", ".")) or _GROUPED.fullmatch(text))
    return isinstance(cell, (int, float)) and not isinstance(cell, bool)


def numbers(table: Table, heading: str, faults: Faults) -> np.ndarray:
    values = clean_numbers(table.columns[heading])
    if values is None or _may_be_thousands(table, table.columns[heading]):
        return _untidy_numbers(table, heading, faults)
    return values


def _may_be_thousands(table: Table, column: list) -> bool:
    """Whether a column holds only such as 1.250 and 800, in a table with decimal commas."""
    if table.decimal_mark == ".":
        return False
    sample = [
        cell.strip() for cell in column[:SAMPLE_CELLS] if isinstance(cell, str) and "." in cell
    ]
    return bool(sample) and all(map(_EITHER_WAY.fullmatch, sample)) and "," in _table_marks(table)


def positive_numbers(table: Table, heading: str, faults: Faults) -> np.ndarray:
    values = numbers(table, heading, faults)
    bad = values < 1 / LARGEST_NUMBER
    complain(table, heading, bad, faults, "is not positive. Give a number above 0.")
    return np.where(bad, np.nan, values)


def clean_numbers(column: list) -> np.ndarray | None:
    """The fast way, for a column of nothing but numbers and empty cells."""
    if column and column[-1] in (None, "") and column.count(column[-1]) == len(column):
        return np.full(len(column), np.nan)
    types = set(map(type, column))
    if bool in types:
        return None
    if str in types:
        # Python's float also takes "nan", "inf", "1_000" and the digits of other scripts.
        text = "".join(column if len(types) == 1 else [c for c in column if type(c) is str])
        if not text.isascii() or any(letter in text for letter in "nN_,"):
            return None
        if "" in column:
            column, types = [None if cell == "" else cell for cell in column], set()
    try:
        values = np.array(list(map(float, column)) if types == {str} else column, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return None
    return None if (np.abs(values) > LARGEST_NUMBER).any() else values


def _untidy_numbers(table: Table, heading: str, faults: Faults) -> np.ndarray:
    texts = ["" if is_empty(cell) else _tidied(cell) for cell in table.columns[heading]]
    mark = _decimal_mark(table, texts)
    values = [math.nan] * len(texts)
    for row, text in enumerate(texts):
        if not text:
            continue
        either_way = _EITHER_WAY.fullmatch(text)
        if either_way and text[-4] != mark:
            complaint = (
                f"is ambiguous: {text[-4]!r} may mark decimals or thousands. "
                "Write no thousands separator, and one decimal mark throughout"
                + (", or name it (--decimal)." if text[-4] == "," else ".")
            )
        else:
            value = float(text.replace(",", ".")) if either_way else _number(text)
            if abs(value) <= LARGEST_NUMBER:
                values[row] = value
                continue
            complaint = "is not a number. Write a number without a unit, or leave the cell empty."
        faults.add(table.place(row), f"{heading} {quoted(text)} {complaint}")
    return np.array(values)


def _tidied(cell: object) -> str:
    text = repr(float(cell)) if isinstance(cell, float) else str(cell)
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def _number(text: str) -> float:
    if _PLAIN.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return math.nan


def _decimal_mark(table: Table, texts: list[str]) -> str | None:
    """The mark that the column shows, or else the rest of the table, or else the file."""
    doubtful = {text[-4] for text in texts if _EITHER_WAY.fullmatch(text)}
    if not doubtful:
        return None
    marks = _marks_shown(texts)
    if not marks and doubtful == {"."}:
        return "." if table.decimal_mark == "." or "," not in _table_marks(table) else None
    if not marks and doubtful == {","}:
        marks = _table_marks(table)
        if table.decimal_mark and marks != {","}:
            return table.decimal_mark
        if "," in marks:  # beside decimal commas, points belong to ids such as 1.2
            return ","
    return marks.pop() if len(marks) == 1 else None


def _table_marks(table: Table) -> set[str]:
    samples = (cell for column in table.columns.values() for cell in column[:SAMPLE_CELLS])
    return _marks_shown(_tidied(cell) for cell in samples if isinstance(cell, str))


def _marks_shown(texts: Iterable[str]) -> set[str]:
    marks = set()
    for text in texts:
        if _EITHER_WAY.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[2] or {",": ".", ".": ","}.get(grouped[1], ""))
        elif _PLAIN.fullmatch(text.replace(",", ".")):
            marks.add("," if "," in text else "." if "." in text else "")
    return marks - {""}


def angles(table: Table, heading: str, unit: str, faults: Faults) -> np.ndarray:
    """Radians from cells in `unit` ("gon", "deg" or "dms"), or from cells that show their unit."""
    return angles_and_forms(table, heading, unit, faults)[0]


def angles_and_forms(
    table: Table, heading: str, unit: str, faults: Faults, *, bounded: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Radians, and the radians in the unit that each cell shows: GON, DEGREE, or 0 for none."""
    column = table.columns[heading]
    described, forms = np.zeros(len(column)), np.zeros(len(column))
    plain = clean_numbers(column)
    if plain is None:
        for row, cell in enumerate(column):
            if isinstance(cell, str) and (found := described_angle(cell)):
                described[row], forms[row] = found
        plain = numbers(only(table, heading, forms == 0), heading, faults)
    beyond = (np.abs(plain) > (400 if unit == "gon" else 360)) & bounded
    beyond |= (np.abs(described) > math.tau + 1e-12) & bounded
    complain(
        table,
        heading,
        beyond,
        faults,
        f"is more than a full circle. Check it, and that the angle unit is {unit}.",
    )
    plain[beyond], described[beyond] = np.nan, 0.0
    radians = unpacked(plain) * DEGREE if unit == "dms" else plain * _radians_in(unit)
    complain(
        table,
        heading,
        np.isnan(described) | (np.isnan(radians) & ~np.isnan(plain)),
        faults,
        "has 60 or more minutes or seconds. Correct it, or choose the right angle unit.",
    )
    return np.where(forms > 0, described, radians), forms


def _radians_in(unit: str) -> float:
    return GON if unit == "gon" else DEGREE


def described_angle(cell: str) -> tuple[float, float] | None:
    """Radians, and GON or DEGREE, of text that shows its unit. NaN for 60 minutes or seconds."""
    text = _tidied(cell)
    if len(text) > 2 * QUOTED_CHARACTERS:
        return None
    if with_unit := _WITH_UNIT.fullmatch(text):
        unit = GON if with_unit[2].lower().startswith("g") else DEGREE
        return float(with_unit[1].replace(",", ".")) * unit, unit
    if bearing := _BEARING.fullmatch(text):
        inner = described_angle(bearing[2])
        if inner is None or inner[0] > math.pi / 2:
            return None
        azimuth = inner[0] if bearing[1] in "Nn" else math.pi - inner[0]
        return (azimuth if bearing[3] in "Ee" else -azimuth % math.tau), inner[1]
    for form in _SEXAGESIMAL:
        if parts := form.fullmatch(text):
            whole, minutes, seconds = (
                float(part.replace(",", ".")) for part in parts.groups("0")[1:]
            )
            # Rounded output may show 60.00 seconds, which has only one meaning.
            if minutes >= 60 or seconds > 60:
                return math.nan, DEGREE
            size = (whole + minutes / 60 + seconds / 3600) * DEGREE
            return (-size if parts[1] == "-" else size), DEGREE
    return None


def unpacked(packed: np.ndarray) -> np.ndarray:
    """Degrees from ddd.mmss; NaN for 60 or more minutes or seconds.

    The digits are split as whole numbers, since the float 12.3 lies just beside 12 30 00.
    """
    digits = np.rint(np.abs(packed) * 1e12)
    minute = np.rint(digits / 1e10) * 1e10
    digits = np.where((digits < minute) & (minute - digits <= 1e4), minute, digits)
    whole, rest = np.divmod(digits, 1e12)
    minutes, seconds = np.divmod(rest, 1e10)
    degrees = np.copysign(whole + minutes / 60 + seconds / 3600e8, packed)
    return np.where((minutes < 60) & (seconds < 60e8), degrees, np.nan)


def in_angle_unit(radians: np.ndarray, unit: str) -> np.ndarray:
    """The numbers that `angles` reads back, to 1e-8 of a second."""
    if unit != "dms":
        return np.round(radians / _radians_in(unit), 12)
    whole, rest = np.divmod(np.rint(np.abs(radians) / DEGREE * 3600e8), 3600e8)
    minutes, seconds = np.divmod(rest, 60e8)
    return np.copysign((whole * 1e12 + minutes * 1e10 + seconds) / 1e12, radians)


def text_of(cell: object) -> str:
    """A cell as trimmed text. The number 12.0 is "12"."""
    if isinstance(cell, str):
        text = cell.strip()
        if text.isascii():
            return text
        text = text.replace("\u00a0", " ")
        return unicodedata.normalize("NFC", text.strip("\u200b\ufeff\u200e\u200f").strip())
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def coded(table: Table, heading: str) -> tuple[np.ndarray, list]:
    """A code for each row, and the distinct cells, so that each is looked at only once."""
    column = table.columns[heading]
    if column and column[-1] == column[0] and column.count(column[0]) == len(column):
        return np.zeros(len(column), dtype=np.intp), column[:1]
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
    return np.fromiter(map(codes.__getitem__, column), np.intp, len(column)), list(codes)


def texts(table: Table, heading: str) -> np.ndarray:
    """Ids and other text, with "" for an empty cell."""
    codes, distinct = coded(table, heading)
    return np.array([text_of(cell) for cell in distinct], dtype=object)[codes]


def flags(table: Table, heading: str, faults: Faults, default: bool = True) -> np.ndarray:
    codes, distinct = coded(table, heading)
    meanings = [default if is_empty(c) else _FLAGS.get(text_of(c).lower()) for c in distinct]
    bad = np.array([meaning is None for meaning in meanings], dtype=bool)[codes]
    complain(table, heading, bad, faults, "is neither yes nor no. Write true or false, or 1 or 0.")
    return np.array([bool(meaning) for meaning in meanings], dtype=bool)[codes]


def guarded(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, nor `read_table` take for a comment."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    if forced := _FORCED_TEXT.fullmatch(text):
        return forced[1]
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
