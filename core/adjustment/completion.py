"""Check a network, and put it in the form that the equations take."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from ..errors import Faults
from ..network.kinds import IS_COORDINATE, IS_LENGTH, Kind, Role
from ..network.model import NO_POINT, Network, Observations

AXES = ("east", "north", "height")


def completed(network: Network) -> Network:
    """The network with weighted points as observed coordinates, and zenith angles in face one.

    Completing it again changes nothing.
    """
    _check(network)
    observations = network.observations
    second_face = (observations.kind == Kind.ZENITH) & (observations.value > np.pi)
    if second_face.any():
        turned = np.where(second_face, 2 * np.pi - observations.value, observations.value)
        network = replace(network, observations=replace(observations, value=turned))
    return _with_weighted_points(network)


def given_coordinates(network: Network) -> np.ndarray:
    """East, north and height as the points table has them (points x 3)."""
    points = network.points
    return np.column_stack([points.east, points.north, points.height])


def meant_coordinates(network: Network, observed: np.ndarray) -> np.ndarray:
    """The given coordinates, without those such as (0, 0) that new points share only to fill the
    cells. As sketches they would choose between mirror images and upset the reduction to the grid.
    """
    given = given_coordinates(network)
    new = np.isin(given_roles(network), (Role.AUTOMATIC, Role.ADJUSTED)) & np.isfinite(given)
    filled = observed & new[:, 0]
    if not (given[filled, :2] == given[filled, :2][:1]).all():
        filled &= (given[:, :2] == 0).all(axis=1)
    heights = given[filled & new[:, 2], 2]
    level = (heights == heights[:1]).all()
    plumb = not level and given[filled, :2].any()  # two points may well lie one above the other
    if filled.sum() > 1 + plumb:
        given[filled, :2] = np.nan
        given[filled & new[:, 2] & level & (len(heights) > 1), 2] = np.nan
    return given


def given_roles(network: Network) -> np.ndarray:
    """The role of each coordinate (points x 3)."""
    points = network.points
    return np.column_stack([points.role_xy, points.role_xy, points.role_z])


def _check(network: Network) -> None:
    """The readers check what users type. This guards the networks that programs build."""
    points, table, pairs = network.points, network.observations, network.correlations
    faults = Faults()
    if len(points.index) < len(points):
        for name, count in Counter(points.id.tolist()).items():
            if count > 1:
                faults.add(f"point {name}", "the id stands more than once. Keep one of its rows.")
    given, roles = given_coordinates(network), given_roles(network)
    for wrong, message in (
        (np.isinf(given).any(axis=1), "a coordinate is infinite. Correct it, or leave it empty."),
        (np.isnan(points.east) != np.isnan(points.north), "give both east and north, or neither."),
        (((roles < 0) | (roles >= len(Role))).any(axis=1), "the role is unknown. Use one of Role."),
    ):
        for row in np.flatnonzero(wrong).tolist():
            faults.add(points.place(row), message)

    def outside(index: np.ndarray, count: int) -> np.ndarray:
        return (index < 0) | (index >= count)

    kind = np.clip(table.kind, 0, len(Kind) - 1)
    no_point = outside(table.station, len(points))
    no_point |= np.where(
        IS_COORDINATE[kind], table.target != NO_POINT, outside(table.target, len(points))
    )
    no_point |= (kind == Kind.ANGLE) & outside(table.backsight, len(points))
    for wrong, values, message in (
        (kind != table.kind, table.kind, "the kind {} is unknown. Use one of Kind."),
        (no_point, table.target, "station, target and backsight must be rows of the points."),
        (np.isinf(table.value), table.value, "the value {} is not a number. Correct it."),
        (IS_LENGTH[kind] & (table.value <= 0), table.value, "the distance {} must be positive."),
        ((table.sigma <= 0) | np.isinf(table.sigma), table.sigma, "the sigma {} must be positive."),
    ):
        for row in np.flatnonzero(
            wrong & (table.enabled | (kind != table.kind) | no_point)
        ).tolist():
            faults.add(table.place(row), message.format(values[row]))
    wrong = outside(pairs.first, len(table)) | outside(pairs.second, len(table))
    wrong |= (pairs.first == pairs.second) | ~(np.abs(pairs.coefficient) < 1)
    for row in np.flatnonzero(wrong).tolist():
        faults.add(f"correlation {row + 1}", "it must join two observations and lie within ±1.")
    faults.raise_if_any()


def _with_weighted_points(network: Network) -> Network:
    points, table = network.points, network.observations
    weighted = given_roles(network) == Role.WEIGHTED
    if not weighted.any():
        return network
    given = given_coordinates(network)
    sigma = np.column_stack([points.sigma_east, points.sigma_north, points.sigma_height])
    observed = np.zeros_like(weighted)
    rows = np.flatnonzero(IS_COORDINATE[table.kind])
    observed[table.station[rows], table.kind[rows] - Kind.EAST] = True
    wanted = weighted & ~(observed & np.isnan(sigma))

    faults = Faults()
    for point, axis in zip(*np.nonzero(wanted & ~((sigma > 0) & np.isfinite(given + sigma)))):
        faults.add(
            points.place(point),
            f"the weighted point {points.id[point]} needs its {AXES[axis]} and a positive "
            f"sigma_{AXES[axis]}. Give both, or choose another role.",
        )
    faults.raise_if_any()
    point, axis = np.nonzero(wanted)
    if not len(point):
        return network
    added = Observations(
        kind=Kind.EAST + axis,
        station=point,
        value=given[wanted],
        sigma=sigma[wanted],
        source=points.source[point],
        line=points.line[point],
    )
    none = np.full(len(points), np.nan)
    spent = replace(points, sigma_east=none, sigma_north=none, sigma_height=none)
    return replace(network, points=spent, observations=table.joined(added))
