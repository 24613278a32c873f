"""The settings table, which keeps a network's units and choices beside its other tables."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from ..errors import Faults, InputError
from ..network.model import Network
from ..network.units import ANGLE_UNITS, LENGTH_UNITS
from . import cells
from .table import Table
from .table_columns import key

TABLES_VERSION = 1
HEADINGS = ("setting", "value")

_CHOICES = {
    "angle_unit": ANGLE_UNITS,
    "length_unit": tuple(LENGTH_UNITS),
    "precision_scale": ("aposteriori", "apriori"),
}
_NUMBERS = ("version", "metres_per_coordinate", "confidence", "misclosure_limit")
_OF_THE_NETWORK = ("precision_scale", "confidence", "misclosure_limit", "description")


@dataclass(frozen=True)
class Settings:
    """None is a setting that the table does not make."""

    angle_unit: str | None = None
    length_unit: str | None = None
    metres_per_coordinate: float | None = None
    crs: str | None = None
    precision_scale: str | None = None
    confidence: float | None = None
    misclosure_limit: float | None = None  # metres
    description: str | None = None

    def applied_to(self, network: Network) -> Network:
        made = {name: getattr(self, name) for name in _OF_THE_NETWORK}
        return replace(network, **{name: v for name, v in made.items() if v is not None})


def settings_table(network: Network) -> Table:
    grid = network.projection
    settings = {
        "version": TABLES_VERSION,
        "angle_unit": network.units.angle,
        "length_unit": network.units.length,
        "metres_per_coordinate": network.units.metres_per_coordinate,
        "crs": None if grid is None else getattr(grid, "definition", grid.name),
        **{name: getattr(network, name) for name in _OF_THE_NETWORK},
        "description": " ".join(network.description.split()),
    }
    columns = {"setting": list(settings), "value": list(settings.values())}
    return Table("settings", columns, range(1, len(settings) + 1), "row")


def read_settings(table: Table | None) -> Settings:
    if table is None:
        return Settings()
    if tuple(map(key, table.columns)) != HEADINGS:
        raise InputError(
            f"{table.name} must have the columns setting and value. Correct it, or rename it."
        )
    faults, made = Faults(), {}
    for row, (name, cell) in enumerate(zip(*table.columns.values())):
        if not cells.is_empty(cell):
            one = replace(table, columns={cells.text_of(name): [cell]}, lines=[table.lines[row]])
            made[cells.text_of(name).lower()] = _value(one, faults)
    if (version := made.pop("version", 1)) > TABLES_VERSION:
        raise InputError(
            f"{table.name} is of version {version:g}, and this Trigpoint reads up to version "
            f"{TABLES_VERSION}. Update Trigpoint."
        )
    faults.raise_if_any()
    return Settings(**made)


def _value(one: Table, faults: Faults) -> Any:
    ((heading, (cell,)),) = one.columns.items()
    name, text = heading.lower(), cells.text_of(cell)
    known = [each.name for each in fields(Settings)]
    if name in _NUMBERS:
        number = float(cells.positive_numbers(one, heading, faults)[0])
        if name == "confidence" and number >= 1:
            faults.add(one.place(0), f"confidence {text} is not below 1. Give one such as 0.95.")
        return number
    if name not in known:
        faults.add(one.place(0), f"{cells.quoted(name)} is no setting. Use {', '.join(known)}.")
    elif name in _CHOICES and (text := text.lower()) not in _CHOICES[name]:
        choices = ", ".join(_CHOICES[name])
        faults.add(one.place(0), f"{name} {cells.quoted(text)} is unknown. Use {choices}.")
    return text
