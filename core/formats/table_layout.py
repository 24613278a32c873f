"""Finding the header among the first rows of a file or a sheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from ..errors import InputError
from . import cells, limits

SAMPLE_ROWS = 100

_UNIT = re.compile(r"((mm?2?|[ck]m|ft|m?gon|deg|dms|cc|(arc)?sec|ppm|°)( *[/,] *| or |$))+")

Recogniser = Callable[[str], bool]


def filled_count(row: Sequence) -> int:
    return sum(not cells.is_empty(cell) for cell in row)


def is_comment(row: Sequence) -> bool:
    """A point's id may start with # too, but then more cells follow it."""
    if not row or not isinstance(row[0], str) or not row[0].lstrip().startswith("#"):
        return False
    return row[0].lstrip().startswith("# ") or filled_count(row) == 1


def header_score(row: Sequence, known: Recogniser | None) -> int:
    """How many of our headings a row has; 0 if it has numbers, or mostly other words."""
    if known is None or len(row) > limits.MOST_COLUMNS or any(map(cells.is_number, row)):
        return 0
    count = sum(isinstance(cell, str) and known(cell) for cell in row)
    return count if count >= 2 or count == filled_count(row) else 0


def find_header(rows: Sequence[Sequence], known: Recogniser | None) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    scores = [header_score(row, known) for row in rows]
    if max(scores, default=0) >= 2:
        header = scores.index(max(scores))
        return header, header + 1
    counts = [filled_count(row) for row in rows]
    present = [index for index, count in enumerate(counts) if count]
    numeric = [index for index in present if any(map(cells.is_number, rows[index]))]
    if not numeric or max(scores) == 1 == max(counts):
        header = scores.index(1) if 1 in scores else present[0]
        return header, header + 1
    usual = Counter(counts[index] for index in reversed(numeric)).most_common(1)[0][0]
    following = dict(zip(present, present[1:]))
    top = present[0]
    if top not in numeric and counts[top] == usual and following.get(top) in numeric:
        return top, top + 1

    def starts_data(index: int) -> bool:
        # A title may hold a number as well, but then the header follows it.
        wide = 2 * counts[index] > usual and not _is_title(rows[index])
        return index == numeric[-1] or (wide and following[index] in numeric)

    first = next(filter(starts_data, numeric))
    above = [index for index in present if index < first and index not in numeric]
    wide = [index for index in above if counts[index] >= usual - (usual > 2)]
    if wide:
        return wide[-1], wide[-1] + 1
    return None, first


def _is_title(row: Sequence) -> bool:
    return (isinstance(row[0], str) and row[0].rstrip().endswith(":")) or is_comment(row)


def with_units(header: Sequence, below: Sequence) -> list | None:
    """The header with the units that the row below it holds, if it holds nothing else."""
    units = [cells.text_of(cell).strip("()[] ") for cell in below]
    if len(units) > len(header) and any(units[len(header) :]):
        return None
    if not any(map(_UNIT.fullmatch, units)) or any(
        u not in ("", "-") and not _UNIT.fullmatch(u) for u in units
    ):
        return None
    return [
        f"{cells.text_of(title)} ({unit})" if unit not in ("", "-") else title
        for title, unit in zip(header, units + [""] * len(header))
    ]


def headings_of(header: Sequence, width: int, name: str) -> list[str]:
    """A distinct heading for each column."""
    if width > limits.MOST_COLUMNS:
        raise InputError(
            f"{name} has more than the limit of {limits.MOST_COLUMNS} columns. "
            "Check that it is the right file."
        )
    headings: list[str] = []
    for number in range(width):
        text = cells.unguarded(cells.text_of(header[number])) if number < len(header) else ""
        text = text or f"column {number + 1}"
        while text in headings:
            text += " "  # still the same word, so that matching sees the rivalry
        headings.append(text)
    return headings


def _looks_like_data(row: Sequence) -> bool:
    numbers = sum(map(cells.is_number, row))
    return not _is_title(row) and numbers > 0 and 3 * numbers >= filled_count(row) >= 3


def skipped_note(name: str, word: str, skipped: Sequence[tuple[int, Sequence]]) -> tuple[str, ...]:
    """Rows above the header are a title, unless they look like data."""
    lines = [line for line, row in skipped if _looks_like_data(row)]
    if not lines:
        return ()
    return (
        f"{name}, {word} {lines[0]} holds numbers but stands above the table, and was skipped.",
    )
