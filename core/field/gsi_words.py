"""The words of a Leica GSI block.

A word is an index of two or three digits, flags up to position 6 (input mode in 5, unit in 6),
a sign, and 8 or 16 characters of data. Text may hold blanks, so words are cut by width.
"""

from __future__ import annotations

import re

from .book import NAN, DamagedRecordError, FieldBook
from .settings import ImportSettings
from .values import UNIT_NAMES, metres_per, number, radians, which_foot

Block = dict[int, str]  # each word under its index

BLOCK_START = re.compile(r"\*?\d\d[\d.]{4}[+-]", re.ASCII)
_WORD = {
    width: re.compile(rf"(\d\d[\d.]{{4}}[+-].{{{width}}})(?:\s+|$)", re.ASCII) for width in (8, 16)
}
_ANGLES = {"2": ("gon", 1e5), "3": ("deg", 1e5), "4": ("dms", 1e5), "5": ("mil", 1e4)}
_LENGTH_STEPS = {"0": 1e3, "1": 1e3, "6": 1e4, "7": 1e4, "8": 1e5}
_FEET = ("1", "7")
_TWO_VALUES = re.compile(r"([+-]\d+(?:\.\d*)?)([+-]\d+(?:\.\d*)?)")


def split_block(text: str) -> Block:
    try:
        return _split(text)
    except DamagedRecordError:
        if text.isascii():
            raise
    # An instrument that writes UTF-8 counts the widths in bytes.
    block = _split(text.encode().decode("latin-1"))
    return {at: word.encode("latin-1").decode(errors="ignore") for at, word in block.items()}


def _split(text: str) -> Block:
    starred = text.startswith("*")
    for width in (16, 8) if starred else (8, 16):
        block: Block = {}
        position = int(starred)
        while found := _WORD[width].match(text, position):
            word = found[1]
            # Words 11 and 41 carry the block's number where others have a third digit.
            short = word[2] == "." or word[:2] in ("11", "41")
            index = int(word[:2] if short else word[:3])
            if index in block:
                raise DamagedRecordError(f"word {index} stands twice, so a line end is missing")
            block[index] = word
            position = found.end()
        if block and position == len(text):
            return block
    raise DamagedRecordError("it is not made of GSI words")


def text_of(word: str | None) -> str:
    """Leading zeros are padding, and dashes stand for nothing."""
    if word is None:
        return ""
    data = word[7:].strip().lstrip("0").strip()
    return "0" if not data else data if data.strip("-") else ""


def code_of(word: str | None) -> str:
    code = text_of(word)
    return "" if code == "0" else code


class Measures:
    """Reads numbers in the unit that each word states, and records the units in the book."""

    def __init__(self, book: FieldBook, settings: ImportSettings) -> None:
        self._book, self._settings = book, settings
        self.metres = NAN  # in the unit of the last length
        self.steps = 1e3  # in that unit

    def angle(self, word: str | None) -> float:
        if word is None or word.endswith("--"):
            return NAN
        if word[5] not in _ANGLES:
            raise DamagedRecordError(f"word {word[:2]} has no unit of angle")
        unit, steps = _ANGLES[word[5]]
        self._book.units[UNIT_NAMES[unit]] = None
        return radians(scaled(word, steps), unit)

    def length(self, word: str | None, absent: float = NAN) -> float:
        if word is None or word.endswith("--"):
            return absent
        if word[5] not in _LENGTH_STEPS:
            raise DamagedRecordError(f"word {word[:3].rstrip('.')} has no unit of length")
        unit = which_foot(self._book, self._settings) if word[5] in _FEET else "m"
        self.metres, self.steps = metres_per(unit, self._book), _LENGTH_STEPS[word[5]]
        return scaled(word, self.steps) * self.metres

    def typed_height(self, word: str) -> float:
        """A height in a code block, which has no unit of its own: that of the distances."""
        if word[5] in _LENGTH_STEPS:
            return self.length(word, 0.0)
        if not text_of(word):
            return 0.0
        height = scaled(word, 1e3) * self.metres
        return scaled(word, self.steps) * self.metres if abs(height) > 5 else height

    def included_corrections(self, block: Block) -> tuple[float, float]:
        """The prism constant and the ppm that the instrument has applied."""
        constant = ppm = 0.0
        if 51 in block and (both := _TWO_VALUES.fullmatch(block[51][6:])):
            ppm, constant = float(both[1]), float(both[2]) / 1000
        if 58 in block and text_of(block[58]):
            constant = scaled(block[58], 1e4)
        if 59 in block and text_of(block[59]):
            ppm = scaled(block[59], 1e4)
        return constant, ppm


def scaled(word: str, steps: float) -> float:
    data = word[7:].strip()
    if data.isascii() and data.isdigit() and len(data.lstrip("0")) < 14:
        value = int(data) / steps
    elif "." in data:
        value = number(data.lstrip("0") if "-" in data else data)
    else:
        raise DamagedRecordError(f"{data!r} is not a number")
    return -value if word[6] == "-" else value
