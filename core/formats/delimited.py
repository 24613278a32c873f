"""A table in text, divided by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ..errors import Faults, InputError, listing
from . import cells, limits
from .table import NAMELESS, Table
from .table_layout import (
    SAMPLE_ROWS,
    Recogniser,
    filled_count,
    find_header,
    header_score,
    headings_of,
    is_comment,
    skipped_note,
    with_units,
)
from .table_text import lines_of

SPACES = " "
BATCH_ROWS = 4096
SAMPLE_CHARACTERS = 10_000
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
_HINT = re.compile(r'"?sep=(.)"?\s*')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SPLIT_NUMBER = re.compile(r"(?:^|,) *[+-]?\d+,\d+ *,")
_END = "\ue000"  # a last line, which an unclosed quote swallows


def delimited_table(text: str, name: str, known: Recogniser | None) -> Table:
    lines = lines_of(text, name)
    hint = _HINT.fullmatch(lines[0])
    if hint:
        lines[0] = ""
    numbered = ((n, line) for n, line in enumerate(lines) if line.strip('\t;|," \u00a0'))
    sample = dict(islice(numbered, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{name} is empty. Choose another file.")
    hinted = hint[1] if hint and hint[1] in _DELIMITERS else None
    delimiter = hinted or _delimiter([line[:SAMPLE_CHARACTERS] for line in sample.values()], known)
    rows, places = [_split(line, delimiter) for line in sample.values()], list(sample)
    header, first = find_header(rows, known)
    above = first if header is None else header
    notes = skipped_note(name, "line", [(n + 1, row) for n, row in zip(places, rows[:above])])
    if header is None:
        titles, start = [], places[first]
        width = _usual_width(rows[first:], delimiter)
    else:
        titles, start = rows[header], places[header] + 1
        titles = titles[1:] if delimiter == SPACES and titles[0] == "#" else titles
        width = len(titles)
        below = rows[first] if first < len(rows) else []
        if (delimiter != SPACES or len(below) == width) and (joined := with_units(titles, below)):
            titles, start, first = joined, places[first] + 1, first + 1
    headings = headings_of(titles, width, name)
    body = _Body(name, lines, start, width, delimiter)
    if delimiter == SPACES:
        body.read_words(None if header is None else lines[places[header]], rows[first:])
    else:
        body.read_cells()
    columns = body.columns(unguard="'" in text or '="' in text)
    notes += body.check_end(columns)
    if body.commented:
        notes += (f"Skipped in {name} for starting with #: line {listing(body.commented)}.",)
    return Table(
        name,
        {h: c for h, c in zip(headings, columns) if not NAMELESS.fullmatch(h) or any(c)},
        body.numbers,
        decimal_mark={";": ",", ",": "."}.get(delimiter),
        notes=notes,
    )


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        if '"' not in line:
            return line.split()
        return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]
    reader = csv.reader(
        [line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True
    )
    return [cell.strip() for cell in next(reader, [])]


def _delimiter(lines: list[str], known: Recogniser | None) -> str:
    """The delimiter that gives most of our headings, or else that most lines have."""
    split = {each: [_split(line, each) for line in lines] for each in _DELIMITERS}
    common = [
        each
        for each in _DELIMITERS
        if 2 * sum(len(row) > 1 for row in split[each][len(lines) // 2 :])
        > len(lines) - len(lines) // 2
    ]
    if "," in common and _commas_are_decimal(split[SPACES]):
        common.remove(",")
    scores = {each: max(header_score(row, known) for row in split[each]) for each in _DELIMITERS}
    marked = [each for each in common if each != SPACES and scores[each] >= 2]
    best = max(marked or _DELIMITERS, key=lambda each: scores[each])
    if scores[best] < 2:
        best = common[0] if common else ";"
    # Tabs that line columns up are white space; tabs that divide cells come one to a cell.
    if best == "\t" and _tabs_line_up(split["\t"], split[SPACES]):
        return SPACES
    return best


def _commas_are_decimal(rows: list[list[str]]) -> bool:
    first = next((n for n, row in enumerate(rows) if any(map(cells.is_number, row))), 0)
    words = [word for row in rows[max(first - 1, len(rows) // 2) :] for word in row]
    if all(len(row) == 1 for row in rows[first:]):
        words += rows[max(first - 1, 0)]
    return all(word.count(",") == 1 and cells.is_number(word) for word in words if "," in word)


def _tabs_line_up(by_tabs: list[list[str]], by_spaces: list[list[str]]) -> bool:
    tabbed = [index for index, row in enumerate(by_tabs) if len(row) > 1]
    widths = [{len(rows[index]) for index in tabbed} for rows in (by_tabs, by_spaces)]
    return len(widths[0]) > 1 and len(widths[1]) == 1


def _usual_width(rows: list[list[str]], delimiter: str) -> int:
    if delimiter != SPACES:
        return max(map(len, rows))
    # Words after the last number are one description.
    ends = [max((n for n, c in enumerate(row) if cells.is_number(c)), default=0) for row in rows]
    last = max(set(ends), key=lambda end: (ends.count(end), end))
    return min(max(map(len, rows)), last + 2)


class _Body:
    """The rows below the header. They wait as one flat list of cells, and then join the columns."""

    def __init__(self, name: str, lines: list[str], start: int, width: int, delimiter: str) -> None:
        self.name, self.lines, self.start = name, lines, start
        self.width, self.delimiter = width, delimiter
        self.flat: list[str] = []
        self.kept: list[list[str]] = [[] for _ in range(width)]
        self.known: dict[str, str] = {}
        self.numbers: Sequence[int] = []
        self.short: list[int] = []  # the lines that had too few cells
        self.commented: list[int] = []  # comments that could have been rows
        self.long = 0  # rows with empty cells beyond the header's
        self.split: list[int] = []  # those of them that a decimal comma could explain
        self.left_out = 0
        self.faults = Faults()

    def _records(self) -> Iterator[str]:
        yield from map("{}\n".format, islice(self.lines, self.start, None))
        yield _END

    def read_cells(self) -> None:
        reader = csv.reader(self._records(), delimiter=self.delimiter, skipinitialspace=True)
        numbers = array("q")
        width, extend, before = self.width, self.flat.extend, self.start
        try:
            for row in reader:
                line, before = before + 1, self.start + reader.line_num
                if before != line:
                    self._check_quotes(row, line)
                # Most rows are full, and start neither blank nor with the # of a comment.
                usual = len(row) == width and "$" <= row[0] < "\x7f"
                if usual or self._fit(row, line):
                    extend(row)
                    numbers.append(line)
                    if not len(numbers) % BATCH_ROWS:
                        self._keep()
        except csv.Error:
            self._open_quote(before + 1)
        self.numbers = numbers
        # A comma that merely ends each line does so in the rows with decimal points too.
        if not len(self.split) < self.long == len(numbers):
            for line in self.split:
                self._too_many(line)
        self.faults.raise_if_any()

    def _check_quotes(self, row: list[str], line: int) -> None:
        """A quoted cell may run over several lines, but must not swallow whole rows."""
        for cell in row:
            parts = cell.split("\n")[1:]
            many = max(self.width - 1, 1)
            if cell.endswith(_END) or (parts and cell.count(self.delimiter) >= many):
                self._open_quote(line)

    def _open_quote(self, line: int) -> None:
        raise InputError(
            f"{self.name}, line {line}: a quote is not closed, a cell is far too long, or the file "
            "is cut off in mid-record. Close the quote, or copy the file again."
        )

    def _fit(self, row: list[str], line: int) -> bool:
        """Bring an unusual row to the table's width. Gives whether it holds data."""
        if not "".join(row).strip() or row == [_END]:
            return False
        if is_comment(row):
            self.commented += [line] * (len(row) == self.width and filled_count(row) > 1)
            return False
        if len(row) < self.width:
            self._note_short(row, line)
            row += [""] * (self.width - len(row))
        elif "".join(row[self.width :]).strip():
            self._too_many(line)
        elif len(row) > self.width and self.delimiter == ",":
            self.long += 1
            if "." not in (text := ",".join(row)) and _SPLIT_NUMBER.search(text):
                self.split.append(line)
        del row[self.width :]
        return True

    def _too_many(self, line: int) -> None:
        cause = "quote cells that hold the delimiter"
        if self.delimiter == ",":
            cause = "decimal commas are ambiguous between commas, so write decimal points"
        self.faults.add(
            f"{self.name}, line {line}",
            f"the row has more cells than the header's {self.width}. Add a heading; {cause}.",
        )

    def read_words(self, header: str | None, sample: list[list[str]]) -> None:
        """Spaces leave no trace of an empty cell, unless they are single or line the columns up."""
        body = [line for line in self.lines[self.start : self.start + SAMPLE_ROWS] if line.strip()]
        if header and "\t" not in header and "  " not in header and not header.startswith(" "):
            singly = csv.reader((line[:SAMPLE_CHARACTERS] for line in body), delimiter=" ")
            single = all(len(row) == self.width for row in singly)
        else:
            single = False
        full = [row for row in sample if len(row) >= self.width]
        wordy = [not any(cells.is_number(row[n]) for row in full) for n in range(self.width)]
        spans = _spans(header, body, self.width)
        numbers = []
        for number, line in enumerate(islice(self.lines, self.start, None), self.start + 1):
            row = _split(line, SPACES)
            if not row or row[0] == "#" or is_comment(row):
                continue
            if len(row) < self.width and single and line.count(" ") >= self.width - 1:
                row = next(csv.reader([line[: csv.field_size_limit()]], delimiter=" "))
            if len(row) != self.width or (spans and number <= self.start + SAMPLE_ROWS):
                row = self._fit_words(row, line, number, spans, wordy if full else None)
            self.flat.extend(row)
            numbers.append(number)
        self.numbers = numbers
        self.faults.raise_if_any()

    def _fit_words(
        self, row: list[str], line: str, number: int, spans: list | None, wordy: list[bool] | None
    ) -> list[str]:
        last = self.width - 1
        if len(row) < self.width:
            self._note_short(row, number)
        if spans and (placed := _placed(line, spans)):
            return placed
        if len(row) == self.width:
            return row
        if len(row) > self.width and not cells.is_number(row[last]) and last > 0:
            return [*row[:last], " ".join(row[last:])]
        if len(row) < self.width and (len(row) == 1 or (wordy and all(wordy[len(row) :]))):
            return row + [""] * (self.width - len(row))
        if len(row) < self.width and number == len(self.lines):
            raise self._cut_off()
        self.faults.add(
            f"{self.name}, line {number}",
            f"the row has {len(row)} words for {self.width} columns, and spaces leave it ambiguous "
            "which is which. Line the columns up, or divide them by commas or semicolons.",
        )
        return [""] * self.width

    def _note_short(self, row: list[str], line: int) -> None:
        self.short.append(line)
        self.left_out += self.width - len(row)
        limits.check_padding(self.left_out, len(self.short), self.name)

    def _keep(self) -> None:
        """Ids and kinds repeat, and one string for each saves most of the memory."""
        for number, column in enumerate(self.kept):
            batch = self.flat[number :: self.width]
            repeats = 0 < len(set(batch[:200]) - {""}) < 150
            column.extend(map(self.known.setdefault, batch, batch) if repeats else batch)
        self.flat.clear()

    def columns(self, unguard: bool) -> list[list[str]]:
        self._keep()
        columns = self.kept
        if unguard:
            columns = [
                [cells.unguarded(cell) if cell[:1] in "'=" else cell for cell in column]
                for column in columns
            ]
        return columns

    def _cut_off(self) -> InputError:
        return InputError(
            f"{self.name}, line {len(self.lines)}: the file is cut off in mid-record. "
            "Copy or save it again; if the last line is complete, end it with a line break."
        )

    def check_end(self, columns: list[list[str]]) -> tuple[str, ...]:
        """A last line without a line break is suspect if it is unlike the others."""
        if len(self.numbers) < 2 or self.numbers[-1] != len(self.lines):
            return ()
        if self.short == [len(self.lines)]:
            raise self._cut_off()
        final = next((column for column in reversed(columns) if column[-1].strip()), columns[-1])
        lengths = np.array([_digits(cell) for cell in columns[-1][-SAMPLE_ROWS:]])
        shorter = lengths[-1] < lengths[:-1].min() and (
            not columns[-1][-1] or cells.is_number(final[-1])
        )
        if not shorter and len(self.lines) not in self.short[-1:]:
            return ()
        return (
            f"{self.name}, line {len(self.lines)} is short and has no line break. "
            "Check that the file was not cut off.",
        )


def _digits(cell: str) -> int:
    """The length of a cell, or of its decimals."""
    parts = re.split("[.,]", cell.strip())
    return 100 + len(parts[-1]) if len(parts) > 1 else len(parts[0])


def _spans(header: str | None, body: list[str], width: int) -> list[tuple[int, int]] | None:
    """The places of the columns, if blank margins run down the whole table between them."""
    lines = [line.expandtabs() for line in ([header] if header else []) + body]
    lines = [line for line in lines if line is lines[0] or not line.lstrip().startswith("#")]
    if len(lines) < 2 or max(map(len, lines)) > SAMPLE_CHARACTERS:
        return None
    ink = np.zeros(max(map(len, lines)) + 2, dtype=bool)
    for line in lines:
        for word in _WORD.finditer(line):
            ink[word.start() + 1 : word.end() + 1] = True
    edges = np.flatnonzero(np.diff(ink)).reshape(-1, 2).tolist()
    if len(edges) < width:
        return None
    spans = [(start, end) for start, end in edges[:width]]
    spans[-1] = (spans[-1][0], limits.MOST_LINE_CHARACTERS)
    if header and filled_count(_placed(header, spans) or []) != width:
        return None
    return spans


def _placed(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    row = [""] * len(spans)
    for word in _WORD.finditer(line.expandtabs()):
        hits = [
            n for n, (start, end) in enumerate(spans) if word.start() < end and word.end() > start
        ]
        if len(hits) != 1:
            return None
        row[hits[0]] = f"{row[hits[0]]} {word[2] or word[1]}".strip()
    return row
