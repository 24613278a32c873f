"""The points of an import, with provisional coordinates, before the datum is chosen."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import listing
from ..network.kinds import NEEDS_HEIGHT, NEEDS_PLANE, Kind
from ..network.model import Network, Observations, Points
from .book import Setup
from .figures import Figure, rigid_figures
from .journal import Journal
from .merges import Proposal, propose, words_of
from .parts import Parts, carried_heights, connected
from .placing import Placement, place
from .rows import Rows
from .stated import Stated, Trust


@dataclass
class Layout:
    ids: list[str]
    stated: Stated  # without its dummies
    places: dict[str, complex]  # as the observations give them
    heights: dict[str, float]
    plane_parts: Parts
    height_parts: Parts
    figures: list[Figure]
    placement: Placement
    seen_from: dict[str, set[str]]
    side_shots: set[str]

    def place_of(self, point: str) -> complex:
        claim = self.stated.plane.get(point)
        if claim and (claim.trust > Trust.COMPUTED or point not in self.places):
            return claim.value
        return self.places.get(point, complex(math.nan, math.nan))

    def height_of(self, point: str) -> float:
        claim = self.stated.height.get(point)
        if claim and (claim.trust > Trust.COMPUTED or point not in self.heights):
            return claim.value.real
        return self.heights.get(point, math.nan)


def lay_out(rows: Rows, setups: Sequence[Setup], stated: Stated, journal: Journal) -> Layout:
    ends = np.column_stack([rows.station, rows.target]).ravel().tolist()
    ids = list(dict.fromkeys([*ends, *stated.plane, *stated.height]))
    used = rows.take(rows.enabled)
    plane_parts = _parts(used.take(NEEDS_PLANE[used.kind]))
    figures = rigid_figures(used, setups)
    if clashes := {point: gap for each in figures for point, gap in each.clashes.items()}:
        journal.warn(
            "one_id_two_places",
            "Different setups see these ids at different places: "
            f"{listing(f'{point} ({gap:.1f} m)' for point, gap in clashes.items())}. One id may "
            "name two points, or a reading nearby may be wrong.",
            clashes,
        )
    placement = place(figures, stated.plane, plane_parts, journal)
    plane = _without(stated.plane, placement.dummies)
    places = _completed(ids, used, {**{p: c.value for p, c in plane.items()}, **placement.points})
    height_parts = _parts(_with_rises(used.take(NEEDS_HEIGHT[used.kind]), places))
    # The height of a dummy is a dummy too, unless the user wants the point fixed.
    doubtful = {p: None for p in placement.dummies if stated.plane[p].trust < Trust.CHOSEN}
    height = _without(stated.height, doubtful)
    levels = carried_heights(height_parts, height)
    _report("coordinates", placement.dummies, placement.misfits, stated.plane, journal)
    _report("heights", levels.dummies, levels.misfits, stated.height, journal)

    seen_from: dict[str, set[str]] = {}
    for station, target in zip(used.station.tolist(), used.target.tolist()):
        seen_from.setdefault(target, set()).add(station)
    sighted = Counter(zip(used.target.tolist(), used.kind.tolist()))
    checked = {*used.station.tolist(), *(point for (point, _), n in sighted.items() if n > 1)}
    return Layout(
        ids,
        Stated(plane, _without(height, levels.dummies), stated.codes),
        {point: where for point, where in places.items() if point in plane_parts.of},
        levels.heights,
        plane_parts,
        height_parts,
        figures,
        placement,
        seen_from,
        {point for point, own in seen_from.items() if len(own) == 1 and point not in checked},
    )


def _parts(rows: Rows) -> Parts:
    return connected(zip(rows.station.tolist(), rows.target.tolist(), rows.rise.tolist()))


def _without(claims: dict, dummies: dict[str, None]) -> dict:
    return {point: claim for point, claim in claims.items() if point not in dummies}


def _completed(ids: list[str], rows: Rows, places: dict[str, complex]) -> dict[str, complex]:
    """Intersections and resections are left to the adjustment's own search for a start."""
    rows = rows.take(NEEDS_PLANE[rows.kind])
    directions = rows.take(rows.kind == Kind.DIRECTION)
    rays = Counter(target for _, target in set(zip(directions.station, directions.target)))
    wanted = {*rows.station.tolist(), *(point for point, count in rays.items() if count > 1)}
    if wanted <= places.keys():
        return places
    from ..approximate.start import starting_coordinates

    known = np.array([places.get(point, complex(math.nan, math.nan)) for point in ids])
    points = Points(np.array(ids, dtype=object), east=known.imag, north=known.real)
    network = Network(points, observations_of(rows, points))
    found = starting_coordinates(network, np.arange(len(rows))).coordinates
    computed = zip(ids, (found[:, 1] + 1j * found[:, 0]).tolist())
    return {**{point: at for point, at in computed if math.isfinite(abs(at))}, **places}


def observations_of(rows: Rows, points: Points) -> Observations:
    station, target = (
        np.fromiter(map(points.index.__getitem__, ids.tolist()), np.intp, len(rows))
        for ids in (rows.station, rows.target)
    )
    labels = np.array(["", *map(str, range(1, rows.setup.max(initial=0) + 2))], dtype=object)
    return Observations(
        rows.kind,
        station,
        target,
        rows.value,
        rows.sigma,
        setup=labels[rows.setup + 1],
        instrument_height=rows.instrument_height,
        target_height=rows.target_height,
        length=rows.length,
        reduced_by=np.nan_to_num(rows.reduced_by).round(12),
        enabled=rows.enabled,
        time=rows.time,
        source=np.where(rows.file == "", "", rows.file + ", line") if len(rows) else rows.file,
        line=rows.line,
    )


def _with_rises(rows: Rows, places: dict[str, complex]) -> Rows:
    """A zenith without a distance gives a rise once both its points are placed."""
    rise = rows.rise.copy()
    for row in np.flatnonzero((rows.kind == Kind.ZENITH) & np.isnan(rise)).tolist():
        ends = [places.get(point) for point in (rows.station[row], rows.target[row])]
        if ends[0] is not None and ends[1] is not None and math.sin(rows.value[row]) > 0.01:
            rise[row] = abs(ends[1] - ends[0]) / math.tan(rows.value[row])
            rise[row] += rows.instrument_height[row] - rows.target_height[row]
    return replace(rows, rise=rise)


def _report(
    what: str, dummies: dict[str, None], misfits: dict[str, float], claims: dict, journal: Journal
) -> None:
    if dummies:
        message = (
            f"The file's {what} of {listing(dummies)} contradict the readings by far. They were "
            "taken for dummies, and replaced by computed ones."
        )
        if any(claims[point].trust > Trust.COMPUTED for point in dummies):
            journal.warn("dummy_coordinates", message, dummies)
        else:
            journal.notes.append(message)
    if trusted := {p: gap for p, gap in misfits.items() if claims[p].trust > Trust.COMPUTED}:
        gaps = listing(f"{point} ({gap:.2f} m)" for point, gap in trusted.items())
        journal.warn(
            "control_misfit",
            f"The stated {what} of these points disagree with the readings: {gaps}. Look for a "
            "wrong id, a wrong coordinate or a blunder.",
            trusted,
        )


def proposals_for(layout: Layout) -> list[Proposal]:
    codes = layout.stated.codes
    control = {p for p, claim in layout.stated.plane.items() if claim.trust > Trust.COMPUTED}
    observed = layout.plane_parts.of
    # A stored point that nothing sights may be control that a shot closed on, unless it is itself
    # described as a check on another.
    control = {
        point
        for point in control
        if point in observed or not any(word in observed for word in words_of(codes.get(point, "")))
    }
    marks = {
        point: point in control
        for point in layout.ids
        if point in control or (point in observed and point not in layout.side_shots)
    }
    places = {**{point: layout.place_of(point) for point in control}, **layout.places}
    return propose(
        places,
        {point: layout.heights.get(point, layout.height_of(point)) for point in places},
        layout.placement.travelled,
        marks,
        layout.seen_from,
        codes,
        observed,
    )
