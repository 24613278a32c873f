"""The points table to points, with one row for each id."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ..errors import InputError, listing
from ..network.columns import factorise
from ..network.kinds import Role
from ..network.model import Points
from . import cells
from .column_matching import heading_key
from .matched_table import MatchedTable
from .point_names import IdColumn
from .point_repeats import SAME_PLACE, two_places
from .table import NAMELESS
from .table_columns import ROLE_CHOICES, role_of

_DIMENSIONS = {"role_xy": ("east", "north"), "role_z": ("height",)}
_BY_STRENGTH = [Role.AUTOMATIC, Role.NONE, Role.ADJUSTED, Role.DATUM, Role.WEIGHTED, Role.FIXED]
_HOLDING = [Role.FIXED, Role.WEIGHTED, Role.DATUM]
# Layers, results and imports carry these beside our columns.
_HARMLESS = (
    "x y e n easting northing "
    "ellipsea ellipseb ellipseazimuth confidencea confidenceb confidenceheight shifteast "
    "shiftnorth shiftheight sideshot file line"
)

Fields = dict[str, np.ndarray]


def points_of(matched: MatchedTable) -> tuple[Points, set[str]]:
    """The points, and those of their ids that were numbers."""
    _check_headings(matched)
    names = IdColumn.of(matched, "id")
    fields = {
        "id": np.array(names.names, dtype=object)[names.codes],
        "east": matched.coordinates("east"),
        "north": matched.coordinates("north"),
        "height": matched.lengths("height"),
        "geoid_height": matched.lengths("geoid_height"),
        "code": np.array(matched.texts("code")),
        "line": np.array(matched.table.lines, dtype=np.int64),
    }
    for axis in ("east", "north", "height"):
        fields[f"sigma_{axis}"] = _sigmas(matched, f"sigma_{axis}")
    fields.update(_roles(matched, fields))
    matched.fault(names.empty, "the point has no id. Give it one, or delete the row.")
    _check_coordinates(matched, fields)
    matched.warn_of_unmatched(_HARMLESS, text=False)
    kept = _merge_repeats(matched, fields) & ~names.empty
    points = Points(source=np.array(matched.table.source, dtype=object), **fields)
    return points.take(kept), names.numeric


def _check_headings(matched: MatchedTable) -> None:
    table = matched.table
    headings = list(table.columns)
    nameless = all(map(NAMELESS.fullmatch, headings)) or sum(map(cells.is_number, headings)) >= 2
    if headings and nameless and "id" not in matched:
        raise InputError(
            f"{table.name} has no header, so the order of its columns is ambiguous: east or north "
            "may come first. Add a header, choose the fields in QGIS, or name the columns in "
            "order: --point-columns id,east,north,height or id,north,east,height."
        )
    matched.require("id")
    if "east" in matched or "north" in matched:
        matched.require("east", "north")
        return
    words = {heading_key("points", heading): heading for heading in matched.unmatched()}
    x, y = ([h for w, h in words.items() if w in (c, f"{c}coord", f"coord{c}")] for c in "xy")
    if x and y:
        raise InputError(
            f"{table.name}: the columns {x[0]!r} and {y[0]!r} are ambiguous, since x points east "
            "in some countries and north in others. Rename them east and north, choose the fields "
            f"in QGIS, or give --column east={x[0]} --column north={y[0]} (or the other way round)."
        )
    if words.keys() & {"lat", "latitude"}:
        raise InputError(
            f"{table.name} holds latitude and longitude, but an adjustment needs grid coordinates. "
            "Reproject the points to a projected CRS, and name the columns east and north."
        )


def _sigmas(matched: MatchedTable, name: str) -> np.ndarray:
    """Lists of coordinates give fixed points a sigma of 0, which is as good as none."""
    values = matched.numbers(name)
    matched.complain(name, values < 0, "is negative. Give a sigma above 0.")
    return np.where(values > 0, values, np.nan) * matched.small_length(name)


def _role_codes(matched: MatchedTable, name: str) -> np.ndarray:
    codes, words = factorise(matched.texts(name))
    roles = np.array([-1 if (r := role_of(word)) is None else r for word in words], np.int8)[codes]
    matched.complain(name, roles < 0, f"is no role. Use {', '.join(ROLE_CHOICES)}, or nothing.")
    return np.maximum(roles, 0)


def _find_role_column(matched: MatchedTable) -> None:
    """A column such as "type" is the role if it holds nothing but roles."""
    if not any(name in matched for name in ("role", "fixed", *_DIMENSIONS)):
        for heading in matched.unmatched():
            if heading_key("points", heading) in ("type", "status", "kind") and all(
                role_of(text) is not None for text in set(cells.texts(matched.table, heading))
            ):
                matched.headings["role"] = heading


def _roles(matched: MatchedTable, fields: Fields) -> Fields:
    _find_role_column(matched)
    both = np.where(matched.flags("fixed", False), Role.FIXED, _role_codes(matched, "role"))
    bare = np.isnan(fields["east"]) & np.isnan(fields["height"])
    roles = {}
    for name, axes in _DIMENSIONS.items():
        # One role for both dimensions holds only those coordinates that the point has.
        given = ~np.isnan(fields[axes[0]]) | (bare & (name == "role_xy"))
        shared = np.where((given & (both != Role.ADJUSTED)) | (both == Role.NONE), both, 0)
        own = _role_codes(matched, name)
        roles[name] = np.where(own != Role.AUTOMATIC, own, shared).astype(np.int8)
    return roles


def _check_coordinates(matched: MatchedTable, fields: Fields) -> None:
    def empty(name: str, rows: np.ndarray) -> np.ndarray:
        # A cell that could not be read has its fault already.
        rows = rows & np.isnan(fields[name])
        return rows & ~matched.filled(name) if rows.any() else rows

    for one, other in (("east", "north"), ("north", "east")):
        half = empty(other, ~np.isnan(fields[one]))
        matched.complain("id", half, f"has {one} but no {other}. Give both or neither.")
    held = [(fields[r] == Role.FIXED) & ~np.isnan(fields[a[0]]) for r, a in _DIMENSIONS.items()]
    unheld = ~(held[0] | held[1])
    for name, axes in _DIMENSIONS.items():
        for role in (Role.FIXED, Role.WEIGHTED):
            # A point that is fixed in both but has only one is a fault once the other is needed.
            meant = (fields[name] == role) & (unheld | (role == Role.WEIGHTED))
            bare = empty(axes[0], meant & np.isnan(fields[axes[-1]]))
            what = "coordinates" if name == "role_xy" else "height"
            remedy = f"Give the {what}, or change its {name}."
            matched.complain("id", bare, f"is {role.label} but has no {what}. {remedy}")
        for axis in axes:
            given = ~np.isnan(fields[f"sigma_{axis}"])
            lacking = (fields[name] == Role.WEIGHTED) & ~given
            remedy = "Give it in mm, or change the role."
            matched.complain(
                "id", lacking, f"is weighted but has no positive sigma_{axis}. {remedy}"
            )
        if len(idle := fields["id"][given & (fields[name] == Role.AUTOMATIC)]):
            matched.reading.warn(
                "unused_sigma",
                f"These points have a sigma but no {name}, so the sigma is not used: "
                f"{listing(idle)}. Make them weighted if it should be.",
                tuple(idle),
            )


def _merge_repeats(matched: MatchedTable, fields: Fields) -> np.ndarray:
    """Gather the rows of each id in its first. Gives the mask of first rows."""
    codes, ids = factorise(fields["id"])
    kept = np.ones(len(codes), dtype=bool)
    groups = defaultdict(list)
    for row in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
        groups[ids[codes[row]]].append(row)
    groups.pop("", None)
    agreeing = []
    for name, rows in groups.items():
        kept[rows[1:]] = False
        conflicts = [_merge(matched, fields, np.array(rows), role) for role in _DIMENSIONS]
        fields["code"][rows[0]] = next(filter(None, fields["code"][rows]), "")
        _take_first_given(fields["geoid_height"], np.array(rows))
        if not any(conflicts):
            agreeing.append(name)
    if agreeing:
        matched.reading.warn(
            "repeated_point",
            f"These points stand more than once in {matched.table.name}, at the same place, and "
            f"were merged: {listing(agreeing)}.",
            tuple(agreeing),
        )
    return kept


def _merge(matched: MatchedTable, fields: Fields, rows: np.ndarray, role: str) -> bool:
    """Merge the plane or the height of several rows. Gives whether they are in conflict."""
    axes, first = _DIMENSIONS[role], rows[0]
    given = rows[~np.isnan(fields[axes[0]][rows])]
    positions = np.column_stack([fields[axis][given] for axis in axes])
    gap = float(np.linalg.norm(positions - positions[:1], axis=1).max(initial=0))
    rows = rows[np.argsort([-_BY_STRENGTH.index(r) for r in fields[role][rows]], kind="stable")]
    fields[role][first] = fields[role][rows[0]]
    for axis in axes:
        for name in (axis, f"sigma_{axis}"):
            _take_first_given(fields[name], rows)
            if gap > SAME_PLACE:
                fields[name][first] = np.nan
    if gap > SAME_PLACE:
        if fields[role][first] in _HOLDING:
            fields[role][first] = Role.AUTOMATIC
        places = [matched.table.place(row) for row in given.tolist()]
        problem = two_places(fields["id"][first], places, gap, role == "role_z")
        matched.reading.problems.append(problem)
    return gap > SAME_PLACE


def _take_first_given(values: np.ndarray, rows: np.ndarray) -> None:
    values[rows.min()] = values[rows[np.argmax(~np.isnan(values[rows]))]]
