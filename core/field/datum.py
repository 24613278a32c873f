"""Which points are fixed, so that every part of an import can be adjusted."""

from __future__ import annotations

import cmath
import math
from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from ..errors import counted, listing
from ..network.kinds import IS_LENGTH, Kind, Role
from ..network.units import ARCSECOND
from .figures import Figure, hinged
from .journal import Journal
from .layout import Layout
from .merges import unknown_points
from .rows import Rows
from .settings import ImportSettings
from .stated import Claim, Trust

HELD_AZIMUTH = 0.1 * ARCSECOND  # nothing checks such an azimuth, so its sigma changes no residual


@dataclass
class Datum:
    plane: dict[str, Role] = field(default_factory=dict)
    height: dict[str, Role] = field(default_factory=dict)
    azimuths: Rows = field(default_factory=Rows)


def choose_datum(
    layout: Layout, rows: Rows, names: dict[str, str], settings: ImportSettings, journal: Journal
) -> Datum:
    """The user's choice; else the control list; else keyed coordinates; else a free network."""
    chosen = list(dict.fromkeys(names.get(point, point) for point in settings.fix))
    if unknown := set(chosen) - set(layout.ids):
        raise unknown_points([point for point in chosen if point in unknown], "to be fixed")
    datum = Datum(
        _held(layout.stated.plane, layout.plane_parts.of, chosen, "role_xy", names, settings),
        _held(layout.stated.height, layout.height_parts.of, chosen, "role_z", names, settings),
    )
    scaled = {layout.plane_parts.of[p] for p in rows.station[IS_LENGTH[rows.kind] & rows.enabled]}
    free_parts = _settle_plane(layout, datum, chosen, scaled, journal)
    free_heights = _settle_heights(layout, datum, chosen, journal)
    datum.azimuths = _held_azimuths(layout, datum, set(chosen), free_parts, scaled, journal)
    _report(layout, datum, free_parts, free_heights, settings.free, journal)
    return datum


def _held(
    claims: dict[str, Claim],
    observed: dict[str, int],
    chosen: list[str],
    column: str,
    names: dict[str, str],
    settings: ImportSettings,
) -> dict[str, Role]:
    if settings.free:
        return {}
    if chosen:
        held = {point: Role.FIXED for point in chosen if point in claims}
    else:
        given = settings.control is not None or settings.coordinates
        least = Trust.GIVEN if given else Trust.KEYED
        held = {
            point: Role.FIXED
            for point, claim in claims.items()
            if claim.trust >= least and point in observed
        }
    if (control := settings.control) is not None:  # a list may give roles of its own
        for name, role in zip(control.id.tolist(), getattr(control, column).tolist()):
            point = names.get(name, name)
            if role != Role.AUTOMATIC and point in claims and point not in chosen:
                held[point] = Role(role)
    return held


def _anchors(members: list[str], roles: dict[str, Role]) -> list[str]:
    return [point for point in members if roles.get(point) in (Role.FIXED, Role.WEIGHTED)]


def _make_free(
    members: list[str], layout: Layout, roles: dict[str, Role], known: Container[str], least: int
) -> None:
    """Side shots do not carry the datum, unless there is little else."""
    if any(roles.get(point) == Role.DATUM for point in members):
        return
    placed = [point for point in members if point in known]
    main = [point for point in placed if point not in layout.side_shots]
    roles.update(dict.fromkeys(main if len(main) >= least else placed, Role.DATUM))


def _settle_plane(
    layout: Layout, datum: Datum, chosen: list[str], scaled: set[int], journal: Journal
) -> set[int]:
    free, parts = set(), layout.plane_parts
    bare: dict[int, list[str]] = {}
    for point in chosen:
        if point in parts.of and point not in datum.plane:
            bare.setdefault(parts.of[point], []).append(point)
    for number, members in enumerate(parts.members):
        # Fixing more computed coordinates than the datum needs would strain the network.
        room = (1 if number in scaled else 2) - len(_anchors(members, datum.plane))
        taken = [point for point in bare.get(number, ()) if point in layout.places][: max(room, 0)]
        datum.plane.update(dict.fromkeys(taken, Role.FIXED))
        _report_bare("coordinates", bare.get(number, []), taken, journal)
        if not _anchors(members, datum.plane):
            free.add(number)
            # A point that one direction alone sees has no position to carry the datum.
            known = {
                point
                for point in members
                if point in layout.placement.points
                or (point in layout.places and point not in layout.side_shots)
            }
            _make_free(members, layout, datum.plane, known, 2)
    return free


def _settle_heights(layout: Layout, datum: Datum, chosen: list[str], journal: Journal) -> set[int]:
    free, wanted = set(), {point: at for at, point in enumerate(chosen)}
    for number, members in enumerate(layout.height_parts.members):
        if not _anchors(members, datum.height):
            first = sorted(wanted.keys() & members, key=wanted.__getitem__)
            first += _anchors(members, datum.plane)
            taken = [point for point in first if point in layout.heights][:1]
            datum.height.update(dict.fromkeys(taken, Role.FIXED))
            if not taken:
                free.add(number)
                _make_free(members, layout, datum.height, layout.heights, 1)
            elif taken[0] not in layout.stated.height:
                _report_bare("height", taken, taken, journal)
        bare = [p for p in members if p in wanted and p not in datum.height]
        _report_bare("height", bare, [], journal)
    return free


def _report_bare(what: str, bare: list[str], taken: list[str], journal: Journal) -> None:
    if taken:
        journal.warn(
            "fixed_provisionally",
            f"The files give no usable {what} for {listing(taken)}, so a provisional value is "
            "fixed. Give the true one to leave the local system.",
            taken,
        )
    if others := [point for point in bare if point not in taken]:
        journal.warn(
            "not_fixed",
            f"The files give no usable {what} for {listing(others)}, so that is adjusted and not "
            "fixed. Give the true value to fix it.",
            others,
        )


def _held_azimuths(
    layout: Layout,
    datum: Datum,
    chosen: set[str],
    free: set[int],
    scaled: set[int],
    journal: Journal,
) -> Rows:
    """One azimuth for each figure that could turn, apart from the main one of a free part."""
    part_of, figures = layout.plane_parts.of, layout.figures
    held = set(_anchors(layout.ids, datum.plane))
    loose = hinged(figures, held)
    parts = [part_of[figure.fans[0][0].station] for figure in figures]
    core = {parts[at]: at for at in sorted(set(range(len(figures))) - set(loose), reverse=True)}
    main = {parts[at]: at for at in loose if parts[at] in free and parts[at] not in core}
    turning = [at for at in loose if main.get(parts[at]) != at]
    for part, at in core.items():
        if part in scaled and len(_anchors(layout.plane_parts.members[part], datum.plane)) == 1:
            turning.append(at)
    lines = [line for at in turning if (line := _base_line(figures[at], layout, held, chosen))]
    if not lines:
        return Rows()
    journal.warn(
        "held_azimuth",
        "No known point gives the orientation, so an azimuth is held at its provisional value: "
        f"{listing(f'{start} to {end}' for start, end, _ in lines)}. Fix a second point for a "
        "true one. (With a CRS, an azimuth counts from true north.)",
        dict.fromkeys(start for start, _, _ in lines),
    )
    station, target, value = (np.array(each, dtype=object) for each in zip(*lines))
    return Rows(np.full(len(lines), Kind.AZIMUTH), station, target, value, np.array(HELD_AZIMUTH))


def _base_line(
    figure: Figure, layout: Layout, held: set[str], chosen: set[str]
) -> tuple[str, str, float] | None:
    placed = [point for point in figure.points if point in layout.places]
    if len(placed) < 2:
        return None
    start = next((point for point in placed if point in held), placed[0])

    def merit(point: str) -> tuple[bool, bool, bool, float]:
        length = abs(layout.places[point] - layout.places[start])
        return length > 0.5, point in chosen, point not in layout.side_shots, length

    end = max((point for point in placed if point != start), key=merit)
    return start, end, cmath.phase(layout.place_of(end) - layout.place_of(start)) % math.tau


def _report(
    layout: Layout,
    datum: Datum,
    free_parts: set[int],
    free_heights: set[int],
    asked: bool,
    journal: Journal,
) -> None:
    for what, roles, parts, free in (
        ("plan", datum.plane, layout.plane_parts, free_parts),
        ("height", datum.height, layout.height_parts, free_heights),
    ):
        if fixed := _anchors(list(parts.of), roles):
            journal.notes.append(f"Fixed in {what}: {listing(fixed, 20)}.")
        firsts = [parts.members[number][0] for number in sorted(free)]
        if len(parts.members) > 1 and free:
            journal.warn(
                "free_part",
                f"In {what}, the network falls into {counted(len(parts.members), 'part')} that no "
                f"observation joins. Those around {listing(firsts)} have no fixed point, so each "
                "is free, in a system of its own.",
                firsts,
            )
        elif free:
            cause = "" if asked else ", as no point is fixed"
            journal.notes.append(f"The network is free in {what}{cause}.")
    if layout.placement.local:
        journal.notes.append(
            f"The files give no coordinates around {listing(layout.placement.local)}, so those "
            "are in a local system."
        )
