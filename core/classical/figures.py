"""The conditions of triangles, horizons, chains and braced quadrilaterals (Kladivo IV.5).

An angle is a Quantity, text with a unit, or radians. The spherical excess is either given, or
computed from a side and the `radius` of the Earth as area / radius². Sides follow from Legendre's
theorem: the plane triangle with the same sides has each angle smaller by a third of the excess.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from ..errors import InputError, listing
from ..network.units import ARCSECOND
from .conditions import Figure
from .formula import quoted
from .quantities import Quantity, QuantityLike, quantities, quantity

Angles = Mapping[str, QuantityLike]

LARGEST_EXCESS = 0.01  # radians; a triangle of 1000 km


def triangle(
    angles: Angles,
    *,
    excess: QuantityLike = 0.0,
    side: float | None = None,
    radius: float | None = None,
) -> Figure:
    """Three angles. A known `side` faces the first, and gives the sides that face the others."""
    given = _angles(angles)
    if len(given) != 3:
        raise InputError(f"A triangle has 3 angles, but {len(given)} are given.")
    (surplus,) = _chain_excesses(given, [excess], side, radius)
    first, *others = given
    ratios = {
        name: f"{_plane_sine(name, surplus)}/{_plane_sine(first, surplus)}" for name in others
    }
    sides = {f"side_{name}": f"{float(side)!r}*{each}" for name, each in ratios.items() if side}
    return Figure(given, [_angle_sum(list(map(quoted, given)), surplus)], sides)


def horizon(angles: Angles) -> Figure:
    """Angles that fill the circle round one station."""
    given = _angles(angles)
    if len(given) < 2:
        raise InputError("A horizon needs 2 angles or more.")
    return Figure(given, [" + ".join(map(quoted, given)) + " = 360 deg"])


def chain(
    angles: Angles,
    *,
    excess: Sequence[QuantityLike] = (),
    side: float | None = None,
    radius: float | None = None,
    closing_side: float | None = None,
    azimuth: QuantityLike | None = None,
) -> Figure:
    """Triangles in a row, each with three angles: facing the known side, the new side, the third.

    The functions are each new side, in the unit of `side` or else as a multiple of the first; and
    from the first side's `azimuth`, those of the zigzag that turns right at the first triangle.
    A `closing_side` is the known length of the last new side, and adds a condition.
    """
    given = _angles(angles)
    names = list(given)
    if not names or len(names) % 3:
        raise InputError(f"A chain has 3 angles for each triangle, but {len(names)} are given.")
    excesses = _chain_excesses(given, excess or [0.0] * (len(names) // 3), side, radius)
    conditions, functions, ratios = [], {}, []
    length = repr(float(side or 1))
    bearing = None if azimuth is None else _angles({"azimuth": azimuth})["azimuth"].value
    previous = f"{bearing!r} rad"
    for number, surplus in enumerate(excesses, 1):
        known, new, third = names[3 * number - 3 : 3 * number]
        conditions.append(_angle_sum([quoted(known), quoted(new), quoted(third)], surplus))
        ratios.append(f"{_plane_sine(new, surplus)}/{_plane_sine(known, surplus)}")
        functions[f"side_{number}"], length = f"{length}*{ratios[-1]}", f"side_{number}"
        if bearing is not None:
            turned = f"{previous} {'+' if number % 2 else '-'} {quoted(third)}"
            previous = f"azimuth_{number}"
            functions[previous] = f"wrap({turned}) + 180 deg"
    if closing_side is not None:
        if side is None or not closing_side > 0:
            raise InputError("A closing side must be above 0, and needs the first side too.")
        conditions.append(f"log({float(side)!r}*{'*'.join(ratios)}/{float(closing_side)!r}) = 0")
    return Figure(given, conditions, functions)


def quadrilateral(
    observations: Mapping,
    *,
    excess: QuantityLike = 0.0,
    side: float | None = None,
    radius: float | None = None,
) -> Figure:
    """Three angle sums and the side condition of a quadrilateral with both diagonals.

    Give twelve directions by (station, target), which are then named `station_target`. Or give
    the eight angles between sides and diagonals by name, in order round the figure, starting with
    the two at the ends of one side. `excess` is that of the whole figure. `side` is the length
    between the first two stations, or of that first side.
    """
    if all(isinstance(key, tuple) for key in observations):
        stations, given, corner = _from_directions(observations)
    else:
        stations, given, corner = _from_eight_angles(observations)
    a, b, c, d = stations
    triangles = list(combinations(stations, 3))
    areas = _areas(stations, {key: value for key, (_, value) in corner.items()})
    whole = _excess(excess, sum(areas) / 2, side, radius)
    conditions = [
        _angle_sum(
            [corner[p, q, r][0], corner[q, p, r][0], corner[r, p, q][0]],
            whole * area / (sum(areas) / 2),
        )
        for (p, q, r), area in zip(triangles[:3], areas)
    ]
    # The sine rule leads from the side a-b round the pole a and back to it, on the sphere too.
    above, below = (
        "*".join(f"sin({corner[at, a, to][0]})" for at, to in sights)
        for sights in (((b, c), (c, d), (d, b)), ((c, b), (d, c), (b, d)))
    )
    return Figure(given, [*conditions, f"log({above}/({below})) = 0"])


# The text and the value of the angle at a station between two others.
Corners = dict[tuple[str, str, str], tuple[str, float]]


def _from_directions(directions: Mapping) -> tuple[list[str], dict[str, Quantity], Corners]:
    stations = list(dict.fromkeys(station for station, _ in directions))
    wanted = [(station, target) for station in stations for target in stations if station != target]
    if len(stations) != 4 or set(wanted) != set(directions):
        odd = sorted(f"{p} to {q}" for p, q in set(wanted) ^ set(directions))
        raise InputError(
            "A braced quadrilateral has 4 stations, each with a direction to the other 3. "
            f"The stations are {listing(stations)}"
            + (f"; missing or surplus: {listing(odd)}." if odd else ".")
        )
    given = _angles({f"{p}_{q}": each for (p, q), each in directions.items()})
    if len(given) != 12:
        raise InputError("Two directions get the same name. Rename stations that have a _.")
    corner: Corners = {}
    for at in stations:
        for first, second in combinations([other for other in stations if other != at], 2):
            left, right = f"{at}_{first}", f"{at}_{second}"
            if (given[right].value - given[left].value) % math.tau > math.pi:
                left, right = right, left
            turns, value = divmod(given[right].value - given[left].value, math.tau)
            circle = f" {'+' if turns < 0 else '-'} {360 * abs(turns):.0f} deg" if turns else ""
            text = f"{quoted(right)} - {quoted(left)}{circle}"
            corner[at, first, second] = corner[at, second, first] = text, value
    return stations, given, corner


def _from_eight_angles(angles: Angles) -> tuple[list[str], dict[str, Quantity], Corners]:
    given = _angles(angles)
    if len(given) != 8:
        raise InputError(
            f"A braced quadrilateral has 8 angles, or 12 directions with their stations and "
            f"targets, but {len(given)} angles are given."
        )
    names, stations = list(given), list("ABCD")
    corner: Corners = {}
    for number, at in enumerate(stations):
        ahead, across, behind = (stations[(number + step) % 4] for step in (1, 2, 3))
        forward, backward = names[2 * number], names[2 * number - 1]
        for first, second, parts in (
            (ahead, across, [forward]),
            (across, behind, [backward]),
            (ahead, behind, [backward, forward]),
        ):
            text = " + ".join(map(quoted, parts))
            value = sum(given[part].value for part in parts)
            corner[at, first, second] = corner[at, second, first] = text, value
    return stations, given, corner


def _areas(stations: list[str], angle: Mapping[tuple[str, str, str], float]) -> list[float]:
    """The areas of the four triangles, if the first side is 1."""
    a, b, c, d = stations
    for key, value in angle.items():
        if not 1e-9 < value < math.pi - 1e-9:
            raise InputError(f"The stations {listing(key)} lie in one line. Check their angles.")
    sine = {key: math.sin(value) for key, value in angle.items()}
    ac, ad = sine[b, a, c] / sine[c, a, b], sine[b, a, d] / sine[d, a, b]
    bc, bd = sine[a, b, c] / sine[c, a, b], sine[a, b, d] / sine[d, a, b]
    doubled = ac * sine[a, b, c], ad * sine[a, b, d], ac * ad * sine[a, c, d]
    return [area / 2 for area in (*doubled, bc * bd * sine[b, c, d])]


def _angles(angles: Angles) -> dict[str, Quantity]:
    found = quantities(angles)
    for name, each in found.items():
        if not each.unit and abs(each.value) > math.tau:
            raise InputError(
                f"{name} = {each.value:g} has no angle unit, and is too large for radians. "
                "Give its unit: gon, deg or dms."
            )
    return {name: replace(each, unit=each.unit or "rad") for name, each in found.items()}


def _chain_excesses(
    angles: dict[str, Quantity],
    given: Sequence[QuantityLike],
    side: float | None,
    radius: float | None,
) -> list[float]:
    for name, each in angles.items():
        if not 0 < each.value < math.pi:
            raise InputError(f"{name} is not an angle of a triangle. Check it, and its unit.")
    if 3 * len(given) != len(angles):
        raise InputError(f"Give a spherical excess for each of the {len(angles) // 3} triangles.")
    sines = [math.sin(each.value) for each in angles.values()]
    excesses, length = [], 1.0
    for number, excess in enumerate(given):
        known, new, third = sines[3 * number : 3 * number + 3]
        excesses.append(_excess(excess, length**2 * new * third / known / 2, side, radius))
        length *= new / known
    return excesses


def _excess(given: QuantityLike, area: float, side: float | None, radius: float | None) -> float:
    """Radians, for a figure that has this area if its known side is 1."""
    excess = quantity(given).value
    if side is not None and not 0 < side < math.inf:
        raise InputError(f"The side is {side:g}. It must be above 0.")
    if radius is not None:
        if excess or side is None or not radius > 0:
            raise InputError("Give either the spherical excess, or a side and the Earth's radius.")
        excess = area * (side / radius) ** 2
    if not 0 <= excess <= LARGEST_EXCESS:
        raise InputError(
            f"A spherical excess of {excess:g} radians is not possible. Write it with its unit, "
            "as in 2.11 arcsec, or give the side and the radius in one unit."
        )
    return excess


def _angle_sum(terms: Sequence[str], excess: float) -> str:
    angles = " + ".join(f"({term})" if " " in term else term for term in terms)
    return f"{angles} = 180 deg" + (f" + {_seconds(excess)}" if excess else "")


def _plane_sine(name: str, excess: float) -> str:
    return f"sin({quoted(name)} - {_seconds(excess / 3)})" if excess else f"sin({quoted(name)})"


def _seconds(angle: float) -> str:
    return f"{angle / ARCSECOND:.9g} arcsec"
