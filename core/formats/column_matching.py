"""Which of a user's headings is which of our columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cache

from .table_columns import COLUMNS, READINGS, key

ColumnMapping = Mapping[str, str]

_BRACKETED = re.compile(r"(.+?)[(\[]([^()\[\]]*)[)\]]\s*")
_SUFFIXED = re.compile(r"(.+)[ _/](m|mm|cm|km|ft|gon|mgon|deg|dms|cc|sec|arcsec|m2|mm2)\s*", re.I)
_READING_NAMES = frozenset(prefix + kind.label for kind in READINGS for prefix in ("", "sigma_"))


def match_columns(
    table: str, headings: Iterable[str], mapping: ColumnMapping | None = None
) -> dict[str, str]:
    """{our column: heading} for a table such as "points". Ambiguous columns are left out.

    `mapping` goes first. An empty heading in it means that the column is absent.
    """
    found = candidates(table, headings, mapping)
    return {name: rivals[0] for name, rivals in found.items() if len(rivals) == 1}


def candidates(
    table: str, headings: Iterable[str], mapping: ColumnMapping | None = None
) -> dict[str, list[str]]:
    """The headings that could be each column. Its own name puts its synonyms out of the race."""
    headings, mapping = list(headings), mapping or {}
    found = {name: spelled_as(given, headings) for name, given in mapping.items() if given}
    taken = {heading for rivals in found.values() for heading in rivals}
    exact: dict[str, list[str]] = {}
    similar: dict[str, list[str]] = {}
    for heading in headings:
        word = heading_key(table, heading)
        name = _vocabulary(table).get(word)
        if name is not None and name not in mapping and heading not in taken:
            (exact if word == key(name) else similar).setdefault(name, []).append(heading)
    found = {**similar, **exact, **{name: rivals for name, rivals in found.items() if rivals}}
    if table == "observations" and "kind" in found and "value" in found:
        # With one reading a row, "sd" is a standard deviation and no slope distance.
        sd = [h for h in similar.get("slope_distance", []) if heading_key(table, h) == "sd"]
        found = {name: rivals for name, rivals in found.items() if name not in _READING_NAMES}
        if sd and "sigma" not in found and "sigma" not in mapping:
            found["sigma"] = sd
    return found


def spelled_as(given: str, headings: list[str]) -> list[str]:
    if given in headings:
        return [given]
    return [each for each in headings if each.strip().casefold() == given.strip().casefold()]


def heading_key(table: str, heading: str) -> str:
    """The `key` of a heading, without the unit that it may end in."""
    whole = key(heading)
    parts = _BRACKETED.fullmatch(heading[:200]) or _SUFFIXED.fullmatch(heading[:200])
    return whole if parts is None or whole in _vocabulary(table) else key(parts[1])


def heading_unit(heading: str) -> str:
    """The unit that a heading ends in, such as "mm" for "Sigma [mm]"; else ""."""
    parts = _BRACKETED.fullmatch(heading[:200]) or _SUFFIXED.fullmatch(heading[:200])
    return parts[2].strip().lower() if parts else ""


def is_heading(table: str, text: str) -> bool:
    word = heading_key(table, text)
    return word in _vocabulary(table) or (table == "points" and word in ("x", "y"))


@cache
def _vocabulary(table: str) -> dict[str, str]:
    words = {word: each.name for each in COLUMNS[table] for word in each.synonyms.split()}
    return {**words, **{key(each.name): each.name for each in COLUMNS[table]}}
