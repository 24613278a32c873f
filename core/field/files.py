"""Recognising an instrument file by its content, and reading it."""

from __future__ import annotations

import re
from itertools import chain
from pathlib import Path

from ..errors import InputError, counted, listing
from ..formats import limits
from ..formats.table_text import decoded, lines_of
from ..formats.xml_input import marked_encoding
from .book import FieldBook
from .gsi import is_gsi, read_gsi
from .jobxml import is_jobxml, read_jobxml
from .rw5 import is_rw5, read_rw5
from .sdr import is_sdr, read_sdr
from .settings import ImportSettings

FORMATS = "Leica GSI, Sokkia SDR, Carlson or TDS RW5, and Trimble JobXML"
SNIFFED_BYTES = 2**16
_TESTS = {"jobxml": is_jobxml, "sdr": is_sdr, "rw5": is_rw5, "gsi": is_gsi}
_TEXT_READERS = {"sdr": read_sdr, "rw5": read_rw5, "gsi": read_gsi}


def format_of(path: str | Path) -> str | None:
    """One of "gsi", "sdr", "rw5" and "jobxml"; None for any other file, or an unreadable one."""
    try:
        with limits.opened(path) as stream:
            return _recognised(stream.read(SNIFFED_BYTES))
    except InputError:
        return None


def _recognised(start: bytes) -> str | None:
    lines = start[:SNIFFED_BYTES].decode(marked_encoding(start) or "latin-1", "replace")
    first = [line for line in re.split("[\r\n]+", lines) if line.strip()][:200]
    return next((name for name, test in _TESTS.items() if test(first)), None)


def read_field_file(path: str | Path, settings: ImportSettings, name: str) -> FieldBook:
    """`name` stands for the file in messages and tables."""
    with limits.opened(path) as stream:
        blocks = limits.blocks(stream, name)
        first = next(blocks, b"")
        kind = _recognised(first)
        if kind is None:
            cause = (
                "is not an instrument file that Trigpoint knows" if first.strip() else "is empty"
            )
            raise InputError(f"{name} {cause}. It reads {FORMATS}.")
        if kind == "jobxml":
            book = read_jobxml(name, chain([first], blocks))
        else:
            text, notes = decoded(_unframed(b"".join([first, *blocks])), name, settings.encoding)
            book = _TEXT_READERS[kind](name, lines_of(text, name), settings)
            _check_letters(book, bool(notes))
    _report(book, settings)
    return book


def _unframed(data: bytes) -> bytes:
    """Without what a serial transfer adds: start and end marks, fill bytes, doubled returns."""
    if marked_encoding(data[:400]) in (None, "utf-8-sig"):
        data = re.sub(rb"\x03\d{0,5}", b"", data.rstrip(b"\0")).replace(b"\x02", b"")
        return re.sub(rb"\r{2,4}\n", b"\n", data)
    text = data.decode(marked_encoding(data[:400]) or "", "replace")
    return _unframed(text.encode("utf-8-sig"))


def _check_letters(book: FieldBook, guessed: bool) -> None:
    """Letters of an unknown code page could make two ids one."""
    if not guessed:
        return
    book.questions.add("encoding")
    ids = chain(
        ((each.station, each.line) for each in book.setups),
        ((each.target, each.line) for each in book.sights),
        ((each.point, each.line) for each in book.positions),
        ((each.point, each.line) for each in chain(*book.level_lines)),
    )
    for name, line in ids:
        if "\ufffd" in name:
            raise InputError(
                f"{book.place(line)}: the id {name!r} has letters of a code page that the file "
                "does not name. Give its encoding, such as windows-1251."
            )
    codes = [each.code for each in book.sights] + [each.code for each in book.positions]
    if not all(map(str.isascii, codes)):
        book.note("The file is not UTF-8. If letters in its codes look wrong, give its encoding.")


def _report(book: FieldBook, settings: ImportSettings) -> None:
    book.skipped.sort()
    unread = [each for each in book.skipped if not each.understood]
    shown = listing((f"line {each.line} ({each.reason})" for each in unread), 4, "; ")
    if not (book.sights or book.positions or any(book.level_lines)):
        cause = f" Not understood: {shown}." if unread else ""
        raise InputError(f"{book.name} holds no readings and no coordinates.{cause}")
    if unread:
        book.warn(
            "not_understood",
            f"{book.name}: {counted(len(unread), 'record')} could not be used: {shown}.",
        )
    if "foot" in book.questions and settings.length_unit not in ("ft", "us-ft"):
        book.warn(
            "which_foot",
            f"{book.name} is in feet, and does not say which. International feet were taken; US "
            "survey feet are 2 ppm longer. Give the length unit to settle it.",
        )
    if "units" not in book.questions:
        for unit in (
            settings.angle_unit,
            None if "foot" in book.questions else settings.length_unit,
        ):
            if unit:
                book.note("The file states its own units, so yours were not used for it.")
