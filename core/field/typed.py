"""Points as the user types them, on the command line or in QGIS."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterable

from ..errors import InputError
from .values import LARGEST

Coordinates = tuple[float, float, float]


def words(text: str) -> list[str]:
    """Words between blanks. Quotes keep an id that holds a blank together."""
    splitter = shlex.shlex(text, posix=True)
    splitter.whitespace_split, splitter.commenters = True, ""
    splitter.quotes, splitter.escape = '"', ""
    try:
        return list(splitter)
    except ValueError:
        raise InputError(f"A quote is not closed in {text!r}.") from None


def same_points(texts: Iterable[str]) -> list[tuple[str, str]]:
    """
    >>> same_points(["1087=103", "a=b=c"])
    [('1087', '103'), ('a', 'c'), ('b', 'c')]
    """
    pairs = []
    for text in texts:
        *others, kept = ids = [part.strip() for part in text.split("=")]
        if not others or not all(ids):
            raise InputError(f"{text!r} is no pair of ids. Write such as 1087=103.")
        pairs += [(other, kept) for other in others]
    return pairs


def fixed_points(texts: Iterable[str]) -> tuple[list[str], dict[str, Coordinates]]:
    """Each is ID, ID=HEIGHT, ID=EAST,NORTH or ID=EAST,NORTH,HEIGHT.

    >>> fixed_points(["A", "B=1,2,3"])
    (['A', 'B'], {'B': (1.0, 2.0, 3.0)})
    """
    ids, coordinates = [], {}
    for text in texts:
        point, _, given = text.rpartition("=")
        if not point:
            ids.append(text)
            continue
        try:
            numbers = [float(part) for part in given.split(",")]
        except ValueError:
            numbers = []
        if not 1 <= len(numbers) <= 3 or not all(abs(number) < LARGEST for number in numbers):
            raise InputError(
                f"{text!r} gives no coordinates. Write ID=EAST,NORTH,HEIGHT, ID=EAST,NORTH or "
                "ID=HEIGHT, with decimal points."
            )
        east, north, height = (
            [math.nan, math.nan, *numbers] if len(numbers) == 1 else [*numbers, math.nan][:3]
        )
        ids.append(point)
        coordinates[point] = (east, north, height)
    return ids, coordinates
