"""Starting coordinates for the points that have none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import Problem
from ..network.kinds import NEEDS_HEIGHT, NEEDS_PLANE, Kind
from ..network.model import NO_POINT, Network
from ..progress import SILENT, Progress
from .heights import Heights
from .plane import place_in_plane
from .sights import plane_sights


@dataclass(frozen=True, eq=False)
class Start:
    coordinates: np.ndarray  # east, north and height of each point; NaN where not found
    problems: tuple[Problem, ...] = ()
    local_plane: bool = False  # no point had east and north, so the frame is a local one
    local_height: bool = False


def starting_coordinates(
    network: Network,
    rows: np.ndarray,
    progress: Progress = SILENT,
    hints: np.ndarray | None = None,
) -> Start:
    """Fill in the coordinates that the observations in `rows` need, in a flat frame."""
    points, observations = network.points, network.observations
    given = np.column_stack([points.east, points.north, points.height])
    kind = observations.kind[rows]
    for axis, observed in enumerate((Kind.EAST, Kind.NORTH, Kind.HEIGHT)):
        some = rows[kind == observed]
        some = some[np.isnan(given[observations.station[some], axis])]
        given[observations.station[some], axis] = observations.value[some]
    in_plane = _named(network, rows[NEEDS_PLANE[kind]])
    in_height = _named(network, rows[NEEDS_HEIGHT[kind]])
    position, height = given[:, 1] + 1j * given[:, 0], given[:, 2]
    if np.isfinite(position[in_plane]).all() and np.isfinite(height[in_height]).all():
        return Start(given)
    local_plane = bool(in_plane.any() and np.isnan(position[in_plane]).all())
    local_height = bool(in_height.any() and np.isnan(height[in_height]).all())
    if local_height:
        height[in_height.argmax()] = 0
    heights = Heights(observations, rows, len(points))
    height = heights.carried(height, position)
    if np.isnan(position[in_plane]).any():
        reduced = heights.lengths(height, position, roughly=True)
        position = place_in_plane(plane_sights(observations, rows, len(points), reduced), position)
        height = heights.carried(height, position)
    found = np.column_stack([position.imag, position.real, height])
    return Start(found, (), local_plane, local_height)


def _named(network: Network, rows: np.ndarray) -> np.ndarray:
    observations = network.observations
    mask = np.zeros(len(network.points), dtype=bool)
    for column in (observations.station, observations.target, observations.backsight):
        points = column[rows]
        mask[points[points != NO_POINT]] = True
    return mask
