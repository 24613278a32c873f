"""What the user types, as numbers; and numbers, as the dock shows them."""

from __future__ import annotations

import math
import re

from qgis.PyQt.QtCore import QLocale

from ...core.errors import Faults, InputError
from ...core.formats import cells
from ...core.formats.table import Table
from ...core.formats.table_columns import kind_of
from ...core.network.kinds import IS_ANGULAR, IS_LENGTH, Kind
from ..layers.settings import NetworkSettings
from ..translation import tr


def kind_titles() -> dict[str, str]:
    return {
        "direction": tr("Direction"),
        "distance": tr("Distance"),
        "slope_distance": tr("Slope distance"),
        "zenith": tr("Zenith angle"),
        "height_difference": tr("Height difference"),
        "angle": tr("Angle"),
        "azimuth": tr("Azimuth"),
    }


def role_titles() -> dict[str, str]:
    return {
        "": tr("Automatic"),
        "fixed": tr("Fixed"),
        "adjusted": tr("Adjusted"),
        "weighted": tr("Weighted"),
        "datum": tr("Datum"),
        "none": tr("Not used"),
    }


def is_angular(kind: str) -> bool:
    found = kind_of(kind)
    return found is not None and bool(IS_ANGULAR[found])


def value_unit(kind: str, units: NetworkSettings) -> str:
    if not is_angular(kind):
        return units.length_unit or "m"
    return "d-m-s" if units.angle_unit == "dms" else units.angle_unit or "?"


def small_unit(kind: str, units: NetworkSettings) -> str:
    """Of a sigma or a residual."""
    if not is_angular(kind):
        return "mm"
    return "cc" if units.angle_unit == "gon" else "″"


def number(text: str, title: str, positive: bool = False) -> float | None:
    """None for no text."""
    faults = Faults()
    read = cells.positive_numbers if positive else cells.numbers
    return _checked(read(_cell(text, title), title, faults)[0], faults)


def measured(text: str, kind: str, units: NetworkSettings) -> float | None:
    """An observation's value in the unit of the table, whichever way an angle is written."""
    found = kind_of(kind)
    title = kind_titles().get(found.label, tr("Value")) if found is not None else tr("Value")
    if not is_angular(kind) or not text.strip():
        return number(text, title, positive=bool(IS_LENGTH[found or Kind.DIRECTION]))
    if units.angle_unit is None:
        raise InputError(tr("Choose the angle unit on the Network page first."))
    faults = Faults()
    radians = cells.angles(_cell(text, title), title, units.angle_unit, faults)
    return _checked(cells.in_angle_unit(radians, units.angle_unit)[0], faults)


def shown(cell: object) -> str:
    """A cell as text that reads back to the same value."""
    return f"{cell:.15g}" if isinstance(cell, float) and cell == cell else cells.text_of(cell)


def rounded(value: float, decimals: int, signed: bool = False) -> str:
    return (
        f"{round(value, decimals) + 0.0:{'+' * signed}.{decimals}f}" if math.isfinite(value) else ""
    )


def for_the_dock(message: str) -> str:
    """Core's messages also serve the command line, whose flags are of no use here."""
    columns = tr("or choose the fields under Columns… on the Network page.")
    message = re.sub(r"choose the fields? in QGIS, or [^\n]*--[^\n]*", lambda _: columns, message)
    return re.sub(r" \(--[^)]*\)", "", re.sub(r"(?m)^layer ", "Layer ", message))


def _cell(text: str, title: str) -> Table:
    # Only where the comma is the user's decimal mark can "1,234" be taken for 1.234.
    return Table(
        "", {title: [text]}, [0], decimal_mark="," if QLocale().decimalPoint() == "," else None
    )


def _checked(value: float, faults: Faults) -> float | None:
    try:
        faults.raise_if_any()
    except InputError as error:
        raise InputError(str(error).partition(": ")[2]) from None  # a typed cell has no place
    return None if math.isnan(value) else float(value)
