"""Columns of a user's table, and typed lines, as numbers and quantities."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import Faults, InputError, listing
from ...formats import cells
from ...formats.table import Table
from ...network.units import ANGLE_UNITS, GON
from ..formula import Formula
from ..quantities import UNITS, Quantity, assignments, quantities

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d\S*)?|\d\d:\d\d(:\d\d(\.\d+)?)?")
_PAIR = re.compile(r'\s*"?([^,"]+?)"?\s*,\s*"?([^="]+?)"?\s*=(.*)')


def heading(table: Table, chosen: str | None, *usual: str) -> str | None:
    """The column that was chosen; or else the first of the usual ones that the table has."""
    for name in [chosen] if chosen else usual:
        found = [each for each in table.columns if each.strip() == name.strip()] or [
            each for each in table.columns if each.strip().casefold() == name.strip().casefold()
        ]
        if len(found) > 1:
            raise InputError(f"{table.name} has {len(found)} columns named {name}. Rename one.")
        if found:
            return found[0]
    if chosen:
        raise InputError(f"{table.name} has no column {chosen!r}. {_columns_are(table)}")
    return None


def required(table: Table, chosen: str | None, *usual: str) -> str:
    found = heading(table, chosen, *usual)
    if found is None:
        raise InputError(
            f"{table.name} has no column {usual[0]!r}. Choose the one that holds it. "
            + _columns_are(table)
        )
    return found


def _columns_are(table: Table) -> str:
    return f"Its columns are {listing(table.columns, 20)}."


def series_table(chosen: Any, table: Table | None) -> tuple[Table, str]:
    """The table, or one made of typed values, and the heading of its values."""
    if (table is None) == (not chosen.values):
        raise InputError("Give either a table or typed values.")
    if table is None:
        typed = words(chosen.values)
        return Table(
            "the typed values", {"value": typed}, range(1, len(typed) + 1), "number"
        ), "value"
    candidates = [
        name
        for name, column in table.columns.items()
        if len(table.columns) == 1 or (name != "fid" and any(map(_is_measured, column[:20])))
    ]
    return table, required(table, chosen.value, "value", *(candidates * (len(candidates) == 1)))


def _is_measured(cell: object) -> bool:
    return cells.is_number(cell) or (isinstance(cell, str) and bool(cells.described_angle(cell)))


def words(lines: Iterable[str]) -> list[str]:
    return [word for line in lines for word in line.replace(";", " ").split()]


def typed_numbers(lines: Iterable[str], what: str) -> np.ndarray:
    typed = words(lines)
    return numbers(
        Table(f"the {what}", {"value": typed}, range(1, len(typed) + 1), "number"), "value"
    )


def numbers(table: Table, name: str) -> np.ndarray:
    faults = Faults()
    values = cells.numbers(table, name, faults)
    faults.raise_if_any()
    return values


def optional_numbers(table: Table, chosen: str | None, *usual: str) -> np.ndarray | None:
    name = heading(table, chosen, *usual)
    return None if name is None else numbers(table, name)


def measured(table: Table, name: str, angles: str | None) -> tuple[np.ndarray, str]:
    """A column of one kind, with angles in radians, and its unit."""
    unit = angles or ""
    if not unit and not all(map(cells.is_number, table.columns[name])):
        units = set(_described_units(table, name)[cells.filled(table, name)])
        unit = min(units, default="")
    return (_angles(table, name, unit) if unit else numbers(table, name)), unit


def _described_units(table: Table, name: str) -> np.ndarray:
    """The unit that each cell shows by itself, as 12°30'15" does."""
    found = (isinstance(cell, str) and cells.described_angle(cell) for cell in table.columns[name])
    return np.array(
        [("gon" if each[1] == GON else "dms") if each else "" for each in found], object
    )


def _angles(table: Table, name: str, unit: str) -> np.ndarray:
    faults = Faults()
    values = cells.angles(table, name, unit, faults)
    faults.raise_if_any()
    return values


def formula_columns(table: Table, formulas: Iterable[Formula]) -> dict[str, Any]:
    """Every column by its heading. Those that the formulas name are read as numbers."""
    columns: dict[str, Any] = dict(table.columns)
    faults, units, named = Faults(), {}, {}
    for formula in formulas:
        units.update(formula.units_of_names())
        named.update(dict.fromkeys(name for name in formula.names if name in columns))
    for name in named:
        heading(table, name)  # refuses a repeated heading
        if units.get(name) in ANGLE_UNITS and _described_units(table, name).any():
            radians = cells.angles(table, name, units[name], faults)
            columns[name] = cells.in_angle_unit(radians, units[name])
        else:
            columns[name] = cells.numbers(table, name, faults)
    faults.raise_if_any()
    return columns


def labels(table: Table, name: str) -> list[str]:
    """Text that every row must have."""
    texts, faults = cells.texts(table, name), Faults()
    for row in np.flatnonzero(texts == "").tolist():
        faults.add(table.place(row), f"{name} is empty. Fill it in.")
    faults.raise_if_any()
    return texts.tolist()


def groups(table: Table, chosen: str | None) -> list[str] | None:
    return labels(table, required(table, chosen)) if chosen else None


def order(table: Table, chosen: str | None) -> np.ndarray | None:
    """Numbers to sort the rows by. Dates and times in ISO form sort as text."""
    if not chosen:
        return None
    name = required(table, chosen)
    texts = cells.texts(table, name)
    if all(map(_ISO_TIME.fullmatch, texts)):
        return np.unique(texts.astype(str), return_inverse=True)[1]
    return numbers(table, name)


def row_quantities(chosen: Any, table: Table, angles: str | None) -> list[Quantity]:
    """A quantity from each row. A `unit` column, or a cell itself, may say that it is an angle."""
    name = required(table, chosen.value, "value")
    labels(table, name)
    unit_name = heading(table, None, "unit")
    stated = np.full(len(table), angles or "", object)
    if unit_name is not None:
        stated = np.array([_angle_unit(text) for text in cells.texts(table, unit_name)], object)
    units = np.where(stated == "", _described_units(table, name), stated)
    values = np.zeros(len(table))
    for unit in set(units):
        own = cells.only(table, name, units == unit)
        read = _angles(own, name, unit) if unit in ANGLE_UNITS else numbers(own, name)
        values[units == unit] = read[units == unit]
    sigmas, weights = (
        [None] * len(table) if column is None else [None if x != x else x for x in column.tolist()]
        for column in scatter_columns(chosen, table)
    )
    found, faults = [], Faults()
    for row, (value, sigma, weight, unit) in enumerate(
        zip(values.tolist(), sigmas, weights, units)
    ):
        try:
            found.append(Quantity(value, sigma and sigma * UNITS[unit].small, weight, unit))
        except InputError as error:
            faults.add(table.place(row), str(error))
    faults.raise_if_any()
    return found


def _angle_unit(text: str) -> str:
    """Any other unit is only a remark, and the sigma is in that same unit."""
    text = text.casefold().removesuffix("s") if text.casefold() != "dms" else "dms"
    others = {"degree": "deg", "°": "deg", "grad": "gon", "radian": "rad"}
    return text if text in (*ANGLE_UNITS, "rad") else others.get(text, "")


def scatter_columns(chosen: Any, table: Table) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Sigmas and weights. Columns of those names serve unless a column was chosen."""
    is_chosen = chosen.sigma or chosen.weight or getattr(chosen, "probable_error", None)
    return (
        optional_numbers(table, chosen.sigma, *([] if is_chosen else ["sigma"])),
        optional_numbers(table, chosen.weight, *([] if is_chosen else ["weight"])),
    )


def named_quantities(
    chosen: Any, table: Table | None, lines: Sequence[str], angles: str | None = None
) -> dict[str, Quantity]:
    """The rows of the table, then the typed lines."""
    pairs: list[tuple[str, Quantity]] = []
    if table is not None:
        names = labels(table, required(table, chosen.name, "name", "id"))
        pairs += zip(names, row_quantities(chosen, table, angles))
    return without_repeats([*pairs, *quantities(assignments(lines)).items()])


def without_repeats(pairs: Iterable[tuple[Any, Quantity]]) -> dict[Any, Quantity]:
    found = {}
    for key, each in pairs:
        if key in found:
            name = " to ".join(key) if isinstance(key, tuple) else key
            raise InputError(f"{name} is given twice. Keep one, or take their mean first.")
        found[key] = each
    return found


def correlations(lines: Iterable[str]) -> dict[tuple[str, str], float]:
    found = {}
    for line in lines:
        match = _PAIR.fullmatch(line)
        if match is None or len(words([match[3]])) != 1 or (match[1], match[2]) in found:
            raise InputError(f"{line!r} is no new correlation. Write each pair once, as a,b=0.5.")
        found[match[1], match[2]] = float(typed_numbers([match[3]], "correlations")[0])
    return found
