"""A network on the ground as a plane one, close enough for starting coordinates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..network.columns import factorise
from ..network.kinds import IS_COORDINATE, IS_GEOCENTRIC, IS_VECTOR, Kind
from ..network.model import Network
from .earth import Earth


def flattened(
    network: Network, rows: np.ndarray, coordinates: np.ndarray, earth: Earth | None
) -> tuple[Network, np.ndarray]:
    """The network at these coordinates in the earth's local frame, and the rows that serve there.

    Observed coordinates are taken to be among `coordinates`.
    """
    table = network.observations
    rows = rows[~IS_COORDINATE[table.kind[rows]]]
    if earth is not None:
        coordinates = earth.to_local(coordinates)
        kind, value = table.kind.copy(), table.value.copy()
        turned = IS_VECTOR[kind] & (kind != Kind.VECTOR_HEIGHT)
        grid = _whole_vectors(network, rows, Kind.VECTOR_EAST, 2)
        value[grid] = earth.middle.stretch[..., 0] @ value[grid]
        geocentric = _whole_vectors(network, rows, Kind.VECTOR_X, 3)
        codes, frames = factorise(table.frame[geocentric[0]])
        for code, frame in enumerate(frames):
            some = geocentric[:, codes == code]
            value[some] = earth.middle.horizon[..., 0] @ earth.frame(frame).matrix @ value[some]
        kind[IS_GEOCENTRIC[kind]] -= Kind.VECTOR_X - Kind.VECTOR_EAST
        turned[grid] = turned[geocentric] = False
        rows, table = rows[~turned[rows]], replace(table, kind=kind, value=value)
    east, north, height = coordinates.T
    points = replace(network.points, east=east, north=north, height=height)
    return replace(network, points=points, observations=table, projection=None), rows


def _whole_vectors(network: Network, rows: np.ndarray, first: Kind, size: int) -> np.ndarray:
    """The rows (size x vectors) of the vectors that have their first `size` components in use."""
    table = network.observations
    places = np.flatnonzero(table.kind[rows[: max(len(rows) - size + 1, 0)]] == first)
    members = rows[places + np.arange(size)[:, None]]
    whole = table.kind[members] == first + np.arange(size)[:, None]
    for ends in (table.station, table.target):
        whole &= ends[members] == ends[members[0]]
    return members[:, whole.all(axis=0)]
