"""The precision of a parcel's area, from the full covariance of its adjusted corners."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, listing
from ..progress import Progress

if TYPE_CHECKING:
    from ..adjustment.result import Result


@dataclass(frozen=True)
class Area:
    """Square metres, in the plane of the coordinates."""

    value: float
    sigma: float
    sigma_uncorrelated: float  # what the corners' own error ellipses alone would suggest


def area_precision(
    result: Result, *boundaries: Sequence[str], holes: Sequence[Sequence[str]] = ()
) -> Area:
    """The area within boundaries of point ids, in either sense, less that of the holes.

    The derivatives of Gauss's area formula by a corner's east and north are half the differences
    in north and east between its neighbours.
    """
    rings = [(_corners(ring), 1) for ring in boundaries] + [(_corners(ring), -1) for ring in holes]
    if not boundaries:
        raise InputError("An area needs a boundary: the ids of its corners, in order.")
    names = list(dict.fromkeys(name for ring, _ in rings for name in ring))
    covariance = result.covariance(names)
    rows = [result.network.points.index[name] for name in names]
    positions = np.column_stack([result.points.east[rows], result.points.north[rows]])
    unplaced = np.isnan(positions + np.diag(covariance).reshape(-1, 2)).any(axis=1)
    if unplaced.any():
        missing = listing(name for name, flag in zip(names, unplaced) if flag)
        raise InputError(f"The corner {missing} has no adjusted position. Observe it, or fix it.")
    positions -= positions[0].copy()

    index = {name: row for row, name in enumerate(names)}
    area, gradient = 0.0, np.zeros((len(names), 2))
    for ring, sign in rings:
        members = [index[name] for name in ring]
        corners = positions[members]
        _check_simple(corners, ring)
        across = np.roll(corners, -1, axis=0) - np.roll(corners, 1, axis=0)
        slopes = np.column_stack([across[:, 1], -across[:, 0]]) / 2
        signed = float(corners[:, 0] @ slopes[:, 0])
        area += sign * abs(signed)
        np.add.at(gradient, members, sign * np.sign(signed) * slopes)
    terms = np.outer(gradient, gradient) * covariance
    alone = np.einsum("iaib->", terms.reshape(len(names), 2, len(names), 2))
    return Area(area, math.sqrt(max(terms.sum(), 0)), math.sqrt(max(alone, 0)))


def parcel_columns(
    result: Result, parcels: Sequence[list[list[np.ndarray]]], tolerance: float, progress: Progress
) -> dict[str, list]:
    """Areas of drawn parcels: each a list of parts, and each part its boundary and then its holes.

    A vertex stands for the nearest point, as adjusted or as given.
    """
    from scipy.spatial import cKDTree

    given = result.network.points
    places = np.vstack([result.positions, np.column_stack([given.east, given.north])])
    known = np.isfinite(places).all(axis=1)
    ids, tree = np.tile(given.id, 2)[known], cKDTree(places[known])

    def named(ring: np.ndarray) -> list[str]:
        distances, rows = tree.query(ring, distance_upper_bound=tolerance)
        for east, north in ring[np.isinf(distances)]:
            raise InputError(
                f"No point of the network lies within {tolerance:g} m of the vertex at "
                f"{east:.3f}, {north:.3f}. Snap it to one, or remove it."
            )
        return _corners(ids[rows].tolist())

    records: list[tuple] = []
    for number, parts in enumerate(parcels):
        progress(number / len(parcels), "Propagating to the areas")
        try:
            boundaries = [named(rings[0]) for rings in parts]
            holes = [named(ring) for rings in parts for ring in rings[1:]]
            area = area_precision(result, *boundaries, holes=holes)
        except InputError as error:
            records.append((None, None, None, None, str(error)))
        else:
            corners = "; ".join(" ".join(ring) for ring in boundaries + holes)
            records.append((area.value, area.sigma, area.sigma_uncorrelated, corners, None))
    names = ("area", "sigma_area", "sigma_uncorrelated", "corners", "reason")
    return {name: [record[index] for record in records] for index, name in enumerate(names)}


def _corners(ring: Sequence[str]) -> list[str]:
    names = [str(name) for name in ring]
    corners = [name for name, after in zip(names, names[1:] + names[:1]) if name != after]
    if len(set(corners)) < 3 or isinstance(ring, str):
        raise InputError(f"A boundary needs a list of 3 corners or more, not {listing(names)}.")
    return corners


def _check_simple(corners: np.ndarray, names: Sequence[str]) -> None:
    from shapely.geometry import LinearRing

    if not LinearRing(corners).is_simple:
        raise InputError(f"The boundary {listing(names)} crosses itself. Put its corners in order.")
