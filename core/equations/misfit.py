"""How badly some coordinates fit the observations, without adjusting anything."""

from __future__ import annotations

import numpy as np

from ..network.kinds import IS_ANGULAR, IS_LENGTH, Kind
from ..network.model import Network
from .earth import Earth
from .geometry import Ends, Plane
from .model import Equations
from .sights import SHORTEST, wrapped
from .unknowns import State, Unknowns


def misclosures(
    network: Network, rows: np.ndarray, coordinates: np.ndarray, earth: Earth | None
) -> np.ndarray:
    """Predicted minus observed, with each set oriented by its median; NaN without coordinates."""
    unknowns = Unknowns.number(network, rows, np.zeros(coordinates.shape, dtype=bool), ())
    equations = Equations(network, rows, unknowns, earth)
    state = State(coordinates, np.zeros(len(unknowns.orientation)), np.empty(0))
    residual = equations.at(state).residual
    sets = network.observations.direction_set[rows]
    places = np.flatnonzero((sets >= 0) & np.isfinite(residual))
    if len(places):
        residual[places] = _about_median(residual[places], sets[places])
    return residual


def relative_misfit(
    network: Network, rows: np.ndarray, coordinates: np.ndarray, earth: Earth | None
) -> np.ndarray:
    """The misclosure of an angle in radians, and of a distance as a share of it.

    Linear equations converge from anywhere, and have 0.
    """
    table = network.observations
    kind = table.kind[rows]
    misfit = np.abs(misclosures(network, rows, coordinates, earth))
    with np.errstate(invalid="ignore", divide="ignore"):
        misfit = np.where(IS_LENGTH[kind], misfit / table.value[rows], misfit * IS_ANGULAR[kind])
    collapsed = IS_ANGULAR[kind] & (sight_lengths(network, rows, coordinates) <= SHORTEST)
    return np.where(collapsed, 1.0, misfit)


def sight_lengths(network: Network, rows: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    """The length of the sight of each angle or distance, the shorter of two; else infinity."""
    table, plane = network.observations, Plane(coordinates)
    kind, station = table.kind[rows], table.station[rows]
    east, north = plane.sight(Ends(station, table.target[rows]), 2)
    lengths = np.sqrt(east * east + north * north)
    some = np.flatnonzero(kind == Kind.ANGLE)
    back = np.hypot(*plane.sight(Ends(station[some], table.backsight[rows[some]]), 2))
    lengths[some] = np.minimum(lengths[some], back)
    some = np.flatnonzero((kind == Kind.SLOPE_DISTANCE) | (kind == Kind.ZENITH))
    raised = (
        np.nan_to_num(each[rows[some]]) for each in (table.instrument_height, table.target_height)
    )
    rise = plane.sight(Ends(station[some], table.target[rows[some]], *raised))[2]
    lengths[some] = np.hypot(lengths[some], rise)
    lengths[kind > Kind.ZENITH] = np.inf
    return lengths


def _about_median(angles: np.ndarray, sets: np.ndarray) -> np.ndarray:
    sine, cosine = (np.bincount(sets, each(angles)) for each in (np.sin, np.cos))
    angles = wrapped(angles - np.arctan2(sine, cosine)[sets])
    if np.abs(angles).max() < 1e-2:  # no blunder has drawn a mean aside, so spare the sorting
        return angles
    counts = np.bincount(sets)
    middles = np.minimum(np.cumsum(counts) - (counts + 1) // 2, len(sets) - 1)
    return wrapped(angles - angles[np.argsort(sets * 8.0 + angles)[middles]][sets])
