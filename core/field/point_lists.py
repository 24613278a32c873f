"""Coordinates for the instrument: a Leica GSI list, or a PNEZD list."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import Faults, InputError, counted, listing
from ..formats.atomic import atomic_text
from ..formats.cells import guarded
from ..network.model import Points
from ..network.units import LENGTH_UNITS

LIST_FORMATS = ("gsi16", "gsi8", "pnezd")


class _Point(NamedTuple):
    id: str
    east: float
    north: float
    height: float
    code: str


def write_point_list(
    points: Points, path: str | Path, format: str = "gsi16", length_unit: str = "m"
) -> list[str]:
    """Write the points that have coordinates or a height. Returns warnings."""
    if format not in LIST_FORMATS:
        raise InputError(f"The format {format!r} is unknown. Use {', '.join(LIST_FORMATS)}.")
    if length_unit not in LENGTH_UNITS:
        raise InputError(f"The unit {length_unit!r} is unknown. Use {', '.join(LENGTH_UNITS)}.")
    metres = LENGTH_UNITS[length_unit]
    values = ((each / metres).tolist() for each in (points.east, points.north, points.height))
    every = list(map(_Point, points.id.tolist(), *values, points.code.tolist()))
    # A level takes heights alone from GSI; a PNEZD line needs a place.
    wanted = [
        math.isfinite(each.east + each.north) or (format != "pnezd" and math.isfinite(each.height))
        for each in every
    ]
    if not any(wanted):
        raise InputError("No point has coordinates, so there is nothing to write.")
    faults = Faults()
    warnings: list[str] = []
    chosen = [point for point, keep in zip(every, wanted) if keep]
    if format == "pnezd":
        lines = list(_pnezd(chosen, faults, warnings))
    else:
        lines = list(_gsi(chosen, 16 if format == "gsi16" else 8, metres != 1, faults, warnings))
    faults.raise_if_any()
    with atomic_text(path) as stream:
        stream.writelines(f"{line}\r\n" for line in lines)
    if left := [point.id for point, keep in zip(every, wanted) if not keep]:
        warnings.append(
            f"{counted(len(left), 'point')} without coordinates left out: {listing(left)}."
        )
    return warnings


def _pnezd(points: list[_Point], faults: Faults, warnings: list[str]) -> Iterator[str]:
    """Data collectors split at every comma and know no quotes."""
    for point in points:
        if not point.id.isprintable() or set(point.id) & set(',"'):
            faults.add(
                f"point {point.id!r}", "a PNEZD id cannot hold a comma or a quote. Rename it."
            )
        height = f"{point.height:.4f}" if math.isfinite(point.height) else ""
        code = " ".join(point.code.replace(",", " ").replace(";", " ").split()).lstrip('"')
        yield f"{guarded(point.id)},{point.north:.4f},{point.east:.4f},{height},{guarded(code)}"
    if changed := [point.id for point in points if guarded(point.id) != point.id]:
        warnings.append(
            f"A spreadsheet would run these ids as formulas, so an apostrophe precedes them: "
            f"{listing(changed)}."
        )


def _gsi(
    points: list[_Point], width: int, feet: bool, faults: Faults, warnings: list[str]
) -> Iterator[str]:
    steps, unit = (10_000, "7" if feet else "6") if width == 16 else (1000, "1" if feet else "0")
    wider = "Use GSI-16." if width == 8 else "Use PNEZD."
    seen: dict[str, str] = {}
    shortened = []
    for number, point in enumerate(points, 1):
        place = f"point {point.id!r}"
        if not (point.id.isascii() and point.id.isprintable()) or " " in point.id:
            faults.add(place, "a GSI id must be ASCII, without blanks. Rename it, or use PNEZD.")
        elif len(point.id) > width:
            faults.add(place, f"the id is longer than {width} characters. {wider}")
        if (other := seen.setdefault(point.id.lstrip("0"), point.id)) != point.id:
            faults.add(place, f"GSI drops leading zeros, so it would become {other!r}. Rename it.")
        words = [f"11{number % 10_000:04d}+{point.id:0>{width}}"]
        placed = math.isfinite(point.east + point.north)
        for index, value in ((81, point.east), (82, point.north), (83, point.height)):
            if math.isfinite(value) and (placed or index == 83):
                whole = round(value * steps)
                if abs(whole) >= 10**width:
                    faults.add(place, f"a coordinate has more than {width} digits. {wider}")
                words.append(f"{index}..1{unit}{whole:+0{width + 1}d}")
        if point.code:
            code = "".join(c if "!" <= c <= "~" else "_" for c in point.code[:width])
            words.append(f"71....+{code:0>{width}}")
            if code != point.code:
                shortened.append(point.id)
        yield "*" * (width == 16) + " ".join(words) + " "
    if shortened:
        warnings.append(f"The codes of {listing(shortened)} were changed to fit a GSI word.")


def unit_of(metres: float) -> str:
    """The name of a unit of coordinates; "m" for one that instruments do not know."""
    near = (name for name, size in LENGTH_UNITS.items() if math.isclose(size, metres, rel_tol=1e-9))
    return next(near, "m")
