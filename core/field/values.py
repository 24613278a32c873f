"""Numbers, angles and times as instruments write them."""

from __future__ import annotations

import math
from datetime import datetime

from ..network.units import DEGREE, GON, LENGTH_UNITS
from .book import NAN, DamagedRecordError, FieldBook
from .settings import ImportSettings

LARGEST = 1e9  # no coordinate or reading comes near it
MIL = math.tau / 6400
RADIANS = {"gon": GON, "deg": DEGREE, "mil": MIL}
UNIT_NAMES = {
    "gon": "gon",
    "deg": "degrees",
    "dms": "degrees, minutes and seconds",
    "mil": "mils",
    "m": "metres",
    "ft": "international feet",
    "us-ft": "US survey feet",
}


def number(text: str, blank: float = NAN) -> float:
    text = text.strip()
    if not text:
        return blank
    try:
        value = float(text)
    except ValueError:
        value = NAN
    if not abs(value) < LARGEST or "_" in text:
        raise DamagedRecordError(f"{text[:30]!r} is not a number")
    return value


def radians(value: float, unit: str) -> float:
    """An angle in gon, degrees, mils or packed degrees (ddd.mmss).

    >>> round(radians(12.3, "dms") / DEGREE, 9)
    12.5
    """
    if unit != "dms":
        return value * RADIANS[unit]
    if math.isnan(value):
        return value
    degrees, rest = divmod(round(abs(value) * 1e9), 10**9)
    minutes, rest = divmod(rest, 10**7)
    seconds = rest / 1e5
    if minutes > 59 or seconds > 60:  # instruments round 59.96" up to 60"
        raise DamagedRecordError(f"{value} is not in degrees, minutes and seconds")
    return math.copysign(degrees + minutes / 60 + seconds / 3600, value) * DEGREE


def scale_factor(text: str) -> float:
    value = number(text, 1.0) or 1.0
    if not 0.9 <= value <= 1.1:
        raise DamagedRecordError(f"the scale factor {value:g} is not plausible")
    return value


def metres_per(unit: str, book: FieldBook) -> float:
    book.units[UNIT_NAMES[unit]] = None
    return LENGTH_UNITS[unit]


def which_foot(book: FieldBook, settings: ImportSettings) -> str:
    """For a format that says only "feet". The two feet differ by 2 ppm."""
    book.questions.add("foot")
    return "us-ft" if settings.length_unit == "us-ft" else "ft"


def moment(*parts: int) -> str:
    """Year, month, day, hour, minute and second in ISO 8601; empty if there is no such time."""
    try:
        return datetime(*parts).isoformat()  # type: ignore[arg-type]
    except (ValueError, OverflowError):
        return ""


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)
