"""Propose the sights that lie within a range and clear of obstacles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.kinds import Kind, Role
from ..network.model import Network, Observations
from ..progress import Callback, Progress
from .words import NEAREST, SIGHT_KINDS, USUAL_KINDS

PRECISIONS = {
    Kind.DIRECTION: "sigma_direction",
    Kind.ZENITH: "sigma_direction",
    Kind.DISTANCE: "sigma_distance",
    Kind.SLOPE_DISTANCE: "sigma_distance",
    Kind.HEIGHT_DIFFERENCE: "sigma_levelling",
}
# A mark on a wall or a corner can be seen, though its sight touches the obstacle there.
CLEARANCE = 0.05  # metres


def propose_sights(
    network: Network,
    reach: float,
    obstacles: Sequence[Any] = (),
    *,
    kinds: Sequence[str] = USUAL_KINDS,
    sigmas: Mapping[str, float] | None = None,
    nearest: int = NEAREST,
    progress: Callback | None = None,
) -> Network:
    """The network with planned rows appended, for each point's `nearest` clear sights.

    `reach` is in metres. `obstacles` are shapely lines or polygons in the unit of the CRS. Rows of
    a kind that `sigmas` does not name take their instrument's. No row is proposed a second time.
    All but levelling is proposed from both ends, so that a plan can choose where to set up.
    """
    if not (reach > 0 and nearest >= 1):
        raise InputError("The range of sights, and their number at a point, must be above 0.")
    if not kinds or set(kinds) - set(SIGHT_KINDS):
        raise InputError(f"Cannot propose {', '.join(kinds)!r}. Use {', '.join(SIGHT_KINDS)}.")
    points, table = network.points, network.observations
    placed = np.isfinite(points.east) & (
        (points.role_xy != Role.NONE) | (points.role_z != Role.NONE)
    )
    rows = np.flatnonzero(placed)
    if len(rows) < 2:
        raise InputError("Sights need at least two points with a position. Add points first.")
    positions = np.column_stack([points.east, points.north])[rows]
    unit = network.units.metres_per_coordinate
    pairs = rows[_clear_pairs(positions, reach, obstacles, unit, nearest, Progress(progress))]
    added = []
    for name in dict.fromkeys(kinds):
        kind = Kind[name.upper()]
        precision = (sigmas or {}).get(name, np.nan), _instrument_for(network, kind)
        there = (table.kind == kind) & (np.isnan(table.value) | ~table.enabled)
        known = set(zip(table.station[there].tolist(), table.target[there].tolist()))
        for one, other in pairs.tolist():
            ways = [way for way in ((one, other), (other, one)) if way not in known]
            if kind == Kind.HEIGHT_DIFFERENCE:
                ways = ways[:1] if len(ways) == 2 else []
            added += [(*way, kind, *precision) for way in ways]
    added.sort(key=lambda row: row[:3])
    names = ("station", "target", "kind", "sigma", "instrument")
    new = Observations(
        **{name: np.array([row[at] for row in added]) for at, name in enumerate(names)}
    )
    return replace(network, observations=table.joined(new))


def _instrument_for(network: Network, kind: Kind) -> str:
    """Among several, the first that has a precision for this kind, the unnamed one before all."""
    able = [each.id for each in network.instruments if getattr(each, PRECISIONS[kind]) is not None]
    return able[0] if able and "" not in able and len(network.instruments) > 1 else ""


def _clear_pairs(
    positions: np.ndarray,
    reach: float,
    obstacles: Sequence[Any],
    unit: float,
    nearest: int,
    progress: Progress,
) -> np.ndarray:
    from scipy.spatial import cKDTree

    is_blocked = _blocking(obstacles)
    tree, pairs = cKDTree(positions), set()
    for one, here in enumerate(positions):
        progress(one / len(positions), "Proposing sights")
        most = min(len(positions), len(positions) if len(obstacles) else nearest + 8)
        lengths, others = tree.query(here, most, distance_upper_bound=reach * (1 + 1e-12))
        usable, found = np.isfinite(lengths) & (lengths > 2 * CLEARANCE), 0
        for length, other in zip(lengths[usable].tolist(), others[usable].tolist()):
            inset = (positions[other] - here) * CLEARANCE / length
            if not is_blocked([(here + inset) / unit, (positions[other] - inset) / unit]):
                pairs.add((min(one, other), max(one, other)))
                found += 1
            if found == nearest:
                break
    return np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)


def _blocking(obstacles: Sequence[Any]) -> Any:
    shapes = [each for each in obstacles if not each.is_empty]
    if not shapes:
        return lambda ends: False
    from shapely.geometry import LineString
    from shapely.prepared import prep

    boxes, prepared = np.array([each.bounds for each in shapes]), list(map(prep, shapes))

    def is_blocked(ends: list[np.ndarray]) -> bool:
        near = (boxes[:, :2] <= np.maximum(*ends)) & (boxes[:, 2:] >= np.minimum(*ends))
        line = LineString([tuple(end) for end in ends])
        return any(prepared[each].intersects(line) for each in np.flatnonzero(near.all(axis=1)))

    return is_blocked
