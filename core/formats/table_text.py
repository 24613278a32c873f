"""The bytes of a text file as text, with nothing guessed in silence."""

from __future__ import annotations

import re

from ..errors import InputError
from . import limits
from .xml_input import known_encoding, marked_encoding

_UPPER_HALF = bytes(range(128, 256))
_WESTERN, _CENTRAL = (_UPPER_HALF.decode(page, "replace") for page in ("cp1252", "cp1250"))
_WESTERN = _WESTERN.replace("º", "°")
# The signs and letters on which the two commonest code pages agree; the rest are marked unknown.
_AGREED = {
    128 + n: one if one == other or one == "°" else "\ufffd"
    for n, (one, other) in enumerate(zip(_WESTERN, _CENTRAL))
}
# Other alphabets use the same bytes, but not in the midst of plain Latin letters.
_OTHER_ALPHABET = re.compile(r"(?<![A-Za-z\xc0-\xff])[\xc0-\xff]+(?![A-Za-z\xc0-\xff])")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text with \\n for every line end, and notes. U+FFFD stands for a doubtful letter."""
    stated = marked_encoding(data[:400]) or (encoding and known_encoding(encoding, name))
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if error.reason in ("unexpected end of data", "truncated data") and (
            stated or not data[: error.start].isascii()
        ):
            raise InputError(
                f"{name} is cut off in the middle of a letter. Copy or save it again."
            ) from None
        if stated:
            line = data[: error.start].decode(stated, "replace").count("\n") + 1
            raise InputError(
                f"{name}, line {line}: the text is not in the encoding {stated}. "
                "Save the file as UTF-8, or name the right encoding."
            ) from None
        text = _OTHER_ALPHABET.sub(lambda word: "\ufffd" * len(word[0]), data.decode("latin-1"))
        text = text.translate(_AGREED)
        if re.search("[\xc0-\u017f\ufffd]", text):
            notes = (
                f"{name} is not UTF-8, and was read in a Latin code page of Windows. If its "
                "letters look wrong, save it as UTF-8 or name its encoding (--encoding).",
            )
    text = text.rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text or _CONTROL.search(text, 0, 4096):
        raise InputError(
            f"{name} is not a text file, or is damaged. Save the table as CSV, xlsx or ods."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def lines_of(text: str, name: str) -> list[str]:
    lines = text.split("\n", limits.MOST_ROWS)
    if len(lines) > limits.MOST_ROWS:
        raise InputError(f"{name} has more than the limit of {limits.MOST_ROWS:,} lines. Split it.")
    if max(map(len, lines)) > limits.MOST_LINE_CHARACTERS:
        lengths = [len(line) for line in lines]
        raise long_line(name, lengths.index(max(lengths)) + 1)
    return lines


def long_line(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: the line is longer than the limit of "
        f"{limits.MOST_LINE_CHARACTERS:,} characters. Check that the file is a table."
    )
