"""The size of the reduction from ground to grid. It is shown to users, and used nowhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..network.kinds import IS_GEOCENTRIC, Kind
from .model import Equations, Evaluation
from .sights import wrapped


def reductions(ground: Evaluation) -> np.ndarray:
    """What each row would read in the plane of the grid, minus what it reads on the ground.

    A direction shows arc-to-chord only, since its orientation takes up the convergence.
    """
    equations, state = ground.equations, ground.state
    if equations.earth is None:
        return np.zeros(len(equations.rows))
    table = equations.network.observations
    kind, station = table.kind[equations.rows], table.station[equations.rows]
    turning = equations.earth.ground(state.coordinates).turning
    mirrored = np.linalg.det(equations.earth.middle.turning[..., 0]) < 0
    if mirrored:  # the map's axes are left-handed; angles run clockwise once they are swapped
        state = replace(state, coordinates=state.coordinates[:, [1, 0, 2]])
        turning = turning[:, ::-1]
    sighted, change = kind <= Kind.ZENITH, np.zeros(len(kind))
    plane = Equations(equations.network, equations.rows[sighted], equations.unknowns, None)
    change[sighted] = plane.at(state).values - ground.values[sighted]
    # Along the meridian the longitude stays the same.
    grid_bearing_of_north = np.arctan2(-turning[0, 1], turning[0, 0])
    change -= np.where(kind == Kind.DIRECTION, grid_bearing_of_north[station], 0.0)
    change = np.where(equations.angular, wrapped(change), change)
    return np.where(IS_GEOCENTRIC[kind], np.nan, change)
