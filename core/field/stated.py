"""The coordinates that the user, the control list and the files state for each point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ..errors import listing
from .book import FieldBook
from .journal import Journal
from .settings import ImportSettings


class Trust(IntEnum):
    """Also the weight of a point's vote when coordinates contradict each other."""

    COMPUTED = 1
    KEYED = 3
    CHOSEN = 1000  # from a file, and the user wants it fixed
    GIVEN = 100_000  # by the user, or in the control list


class Claim(NamedTuple):
    value: complex  # north + i east, so that its phase is an azimuth; or a height
    trust: Trust
    file: str = ""
    line: int = -1


@dataclass
class Stated:
    plane: dict[str, Claim]
    height: dict[str, Claim]
    codes: dict[str, str]


def stated_coordinates(
    books: Sequence[FieldBook], names: dict[str, str], settings: ImportSettings, journal: Journal
) -> Stated:
    """The most trusted claim wins, and among equals the latest. Height zero comes last."""
    stated, differing = Stated({}, {}, {}), {}
    own_id_last = sorted(
        ((book, position) for book in books for position in book.positions),
        key=lambda pair: pair[1].point not in names,
    )
    for book, position in own_id_last:
        point = names.get(position.point, position.point)
        trust = Trust.KEYED if position.keyed else Trust.COMPUTED
        if position.code:
            stated.codes[point] = position.code
        if not math.isnan(position.east):
            claim = Claim(complex(position.north, position.east), trust, book.name, position.line)
            old = stated.plane.get(point)
            if old and old.trust == trust == Trust.KEYED and abs(old.value - claim.value) > 5e-4:
                differing[point] = f"{point} ({abs(old.value - claim.value):.3f} m)"
            if not old or trust >= old.trust:
                stated.plane[point] = claim
        if not math.isnan(position.height):
            old = stated.height.get(point)
            if not old or (position.height != 0, trust) >= (old.value != 0, old.trust):
                stated.height[point] = Claim(position.height, trust, book.name, position.line)
    if differing:
        journal.warn(
            "keyed_twice",
            f"These points are stored more than once, at places that differ: "
            f"{listing(differing.values())}. The last coordinates were taken.",
            differing,
        )
    for point in (names.get(each, each) for each in settings.fix):
        for claims in (stated.plane, stated.height):
            if point in claims:
                claims[point] = claims[point]._replace(trust=Trust.CHOSEN)
    _add_given(stated, names, settings)
    return stated


def _add_given(stated: Stated, names: dict[str, str], settings: ImportSettings) -> None:
    given = []
    if (control := settings.control) is not None:
        columns = (control.id, control.east, control.north, control.height, control.code)
        given = list(zip(*(each.tolist() for each in columns)))
    given += [(point, *values, "") for point, values in settings.coordinates.items()]
    for name, east, north, height, code in given:
        point = names.get(name, name)
        if not math.isnan(east + north):
            stated.plane[point] = Claim(complex(north, east), Trust.GIVEN)
        if not math.isnan(height):
            stated.height[point] = Claim(height, Trust.GIVEN)
        if code:
            stated.codes[point] = code
