"""The ids in all the tables of a network, resolved to rows of its points.

A spreadsheet or a numeric field turns 007 into 7, 1e3 into 1000 and 12 into 12.0. Two spellings of
one number are taken as one point only where nothing shows them to be two.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..errors import listing
from ..network.model import NO_POINT
from . import cells
from .matched_table import MatchedTable, Reading

_NUMERAL = re.compile(r"\+?(\d{1,30}([.,]\d{0,30})?)([eE][+-]?\d{1,2})?", re.ASCII)
# As programs print a number: no leading zero, and either .0, no trailing zero, or an exponent.
_PRINTED = re.compile(r"(0|[1-9]\d*)([.,]0+|[.,]\d*[1-9])?|\d([.,]\d+)?E\+\d\d", re.ASCII)


@dataclass
class IdColumn:
    codes: np.ndarray
    names: list[str]  # distinct; "" for an empty cell
    numeric: set[str]  # the names that were numbers, and so have lost their spelling
    matched: MatchedTable

    @classmethod
    def of(cls, matched: MatchedTable, name: str) -> IdColumn:
        if name not in matched:
            return cls(np.zeros(len(matched), dtype=np.intp), [""], set(), matched)
        codes, distinct = cells.coded(matched.table, matched.headings[name])
        names = [cells.text_of(cell) for cell in distinct]
        numeric = {text for text, cell in zip(names, distinct) if not isinstance(cell, str)}
        if "\ufffd" in "".join(names):
            matched.complain(
                name,
                np.array(["\ufffd" in text for text in names])[codes],
                "has a letter that differs between code pages, so the file's encoding is "
                "ambiguous. Save it as UTF-8, or name the encoding (--encoding windows-1250).",
            )
        return cls(codes, names, numeric, matched)

    def only(self, rows: np.ndarray) -> IdColumn:
        """The column emptied outside a mask."""
        used, codes = np.unique(np.where(rows, self.codes, -1), return_inverse=True)
        names = np.array([*self.names, ""], dtype=object)[used].tolist()
        return IdColumn(codes, names, self.numeric, self.matched)

    @property
    def empty(self) -> np.ndarray:
        return np.array([not name for name in self.names], dtype=bool)[self.codes]


class PointNames:
    """Gives rows to the declared ids, and after them to those that only observations name."""

    def __init__(self, declared: list[str], numeric: set[str], reading: Reading) -> None:
        self.ids = list(declared)
        self._numeric, self._reading = numeric, reading
        self._rows = {name: row for row, name in enumerate(declared)}

    def resolve(self, columns: list[IdColumn], sights: list[tuple[IdColumn, IdColumn]]) -> None:
        """`sights` are the pairs of columns that name the two ends of a row."""
        named = dict.fromkeys(name for column in columns for name in column.names if name)
        unknown = [name for name in named if name not in self._rows]
        same = self._other_spellings(unknown, columns, sights) if unknown else {}
        for name in unknown:
            if name not in same:
                self._rows[name] = len(self.ids)
                self.ids.append(name)
        self._rows.update({name: self._rows[meant] for name, meant in same.items()})
        if same:
            pairs = listing(f"{name} as {meant}" for name, meant in same.items())
            self._reading.warn(
                "id_spelling",
                f"Ids that are the same number were read as one point: {pairs}. "
                "If they are two points, list both in the points table.",
                tuple(dict.fromkeys(same.values())),
            )

    def rows(self, column: IdColumn) -> np.ndarray:
        rows = [self._rows.get(name, NO_POINT) if name else NO_POINT for name in column.names]
        return np.array(rows, dtype=np.intp)[column.codes]

    def _other_spellings(
        self, unknown: list[str], columns: list[IdColumn], sights: list[tuple[IdColumn, IdColumn]]
    ) -> dict[str, str]:
        if not any(map(_NUMERAL.fullmatch, unknown)):
            return {}
        spellings = defaultdict(list)
        for name in (*self.ids, *unknown):
            if _NUMERAL.fullmatch(name):
                spellings[Decimal(name.replace(",", "."))].append(name)
        groups = {number: names for number, names in spellings.items() if len(names) > 1}
        if not groups:
            return {}
        numeric = self._numeric.union(*(column.numeric for column in columns))
        contents = [set(column.names) for column in columns]
        apart = _sighted_pairs({name for names in groups.values() for name in names}, sights)
        same = {}
        for number, names in groups.items():
            declared = [name for name in names if name in self._rows]
            # Without a declared spelling, keep one that no program would have printed.
            choices = declared or [min(names, key=lambda n: (bool(_PRINTED.fullmatch(n)), len(n)))]
            for name in (name for name in names if name not in choices):
                if len(choices) > 1 and name in numeric:
                    self._ambiguous(name, choices, columns)
                meant = choices[0]
                if len(choices) > 1 or frozenset((name, meant)) in apart:
                    continue
                whole = number == number.to_integral_value()
                if _respelled(name, meant, whole, numeric, contents):
                    same[name] = meant
        return same

    def _ambiguous(self, name: str, choices: list[str], columns: list[IdColumn]) -> None:
        column = next(column for column in columns if name in column.names)
        column.matched.fault(
            column.codes == column.names.index(name),
            f"the id {name} is a number, and ambiguous between the points {listing(choices)}. "
            "Make it a column of text.",
        )


def _respelled(
    name: str, meant: str, whole: bool, numeric: set[str], contents: list[set[str]]
) -> bool:
    """Whether a program could have made one spelling of the other."""
    if name in numeric or name == meant + ".0":
        return True
    if any(name in content and meant in content for content in contents):
        return False
    if meant in numeric:
        return True
    if whole:
        return bool(_PRINTED.fullmatch(name) or _PRINTED.fullmatch(meant))
    # Points 1.1 and 1.10 are common, so only the loss of a zero in every table counts.
    return bool(_PRINTED.fullmatch(name)) and not any(meant in content for content in contents)


def _sighted_pairs(names: set[str], sights: list[tuple[IdColumn, IdColumn]]) -> set[frozenset[str]]:
    """Pairs of these names that stand at the two ends of one observation."""
    pairs = set()
    for start, end in sights:
        among = [np.array([n in names for n in c.names], dtype=bool)[c.codes] for c in (start, end)]
        rows = among[0] & among[1]
        for first, second in zip(start.codes[rows].tolist(), end.codes[rows].tolist()):
            pairs.add(frozenset((start.names[first], end.names[second])))
    return pairs
