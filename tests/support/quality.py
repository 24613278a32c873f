"""Simulated surveys, and a dense textbook adjustment that shares no code with the product."""

from dataclasses import replace

import numpy as np
from trigpoint.core import Correlations, Kind, Network, Observations, Points, Role
from trigpoint.core.network.units import CC

SIGMAS = {
    Kind.DIRECTION: 10 * CC,
    Kind.DISTANCE: 0.003,
    Kind.HEIGHT_DIFFERENCE: 0.002,
    Kind.VECTOR_EAST: 0.004,
    Kind.VECTOR_NORTH: 0.005,
    Kind.VECTOR_HEIGHT: 0.009,
}
VECTOR = (Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT)
VECTOR_CORRELATIONS = ((0, 1, 0.4), (0, 2, -0.3), (1, 2, 0.5))


def values_at(observations, coordinates):
    """Error-free values, with the zero of every set of directions at north."""
    kind, station = observations.kind, coordinates[observations.station]
    east, north, up = (coordinates[observations.target] - station).T
    formulas = {
        Kind.DIRECTION: np.arctan2(east, north) % (2 * np.pi),
        Kind.DISTANCE: np.hypot(east, north),
        Kind.HEIGHT_DIFFERENCE: up,
        **dict(zip(VECTOR, (east, north, up))),
        **dict(zip((Kind.EAST, Kind.NORTH, Kind.HEIGHT), station.T)),
    }
    return np.select([kind == each for each in formulas], list(formulas.values()))


def survey(truth, rows, fixed, correlations=None, free=False):
    """An error-free network from (kind, station, target) rows. Points are named P0, P1, ..."""
    kind, station, target = np.array(rows).T
    observations = Observations(kind, station, target, sigma=[SIGMAS[each] for each in kind])
    roles = np.full(len(truth), Role.DATUM if free else Role.AUTOMATIC)
    if not free:
        roles[list(fixed)] = Role.FIXED
    points = Points([f"P{row}" for row in range(len(truth))], *np.array(truth).T, roles, roles)
    observations = replace(observations, value=values_at(observations, np.array(truth)))
    return Network(points, observations, correlations or Correlations())


def grid(side, kinds="plane", free=False):
    """A braced grid of 200 m, held at its corners. `kinds` names plane, levelling or vectors."""
    jitter = np.random.default_rng(side).uniform(-50, 50, (side * side, 3))
    across, up = np.divmod(np.arange(side * side), side)
    truth = np.column_stack([200.0 * across, 200.0 * up, 0 * up]) + jitter + 1000
    edges = [
        (point, point + right * side + above)
        for point in range(side * side)
        for right, above in ((0, 1), (1, 0), (1, 1))
        if across[point] + right < side and up[point] + above < side
    ]
    rows, pairs = [], []
    for one, other in edges:
        if "plane" in kinds:
            rows += [(Kind.DIRECTION, one, other), (Kind.DIRECTION, other, one)]
            rows.append((Kind.DISTANCE, one, other))
        if "levelling" in kinds:
            rows.append((Kind.HEIGHT_DIFFERENCE, one, other))
        if "vectors" in kinds:
            pairs += [(len(rows) + i, len(rows) + j, r) for i, j, r in VECTOR_CORRELATIONS]
            rows += [(each, one, other) for each in VECTOR]
    corners = (0, side - 1, side * side - side, side * side - 1)
    return survey(truth, rows, corners, Correlations(*zip(*pairs)) if pairs else None, free)


def coordinates_of(points):
    return np.column_stack([points.east, points.north, points.height])


def covariance_of(network):
    pairs, sigma = network.correlations, network.observations.sigma
    matrix = np.eye(len(sigma))
    matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = pairs.coefficient
    return matrix * np.outer(sigma, sigma)


def changed(network, **columns):
    return replace(network, observations=replace(network.observations, **columns))


def noisy(network, seed, scale=1.0):
    """The network with errors as its sigmas and correlations say, times `scale`."""
    errors = np.random.default_rng(seed).standard_normal(len(network.observations))
    if len(network.correlations):
        errors = np.linalg.cholesky(covariance_of(network)) @ errors
    else:
        errors *= network.observations.sigma
    return changed(network, value=network.observations.value + errors * scale)


def spoilt(network, biases):
    """The network with {row: bias} added to its values."""
    value = network.observations.value.copy()
    value[list(biases)] += list(biases.values())
    return changed(network, value=value)


def moved(network, point, shift):
    """The network with a point's given coordinates changed."""
    coordinates = coordinates_of(network.points)
    coordinates[point] += shift
    columns = dict(zip(("east", "north", "height"), coordinates.T))
    return replace(network, points=replace(network.points, **columns))


def row_of(network, kind, station, target):
    rows = network.observations
    found = (rows.kind == kind) & (rows.station == station) & (rows.target == target)
    return int(np.flatnonzero(found)[0])


class Dense:
    """One linear step from the given coordinates, with derivatives taken numerically."""

    def __init__(self, network):
        observations, points = network.observations, network.points
        given = coordinates_of(points)

        def misfit(coordinates, values):
            difference = values_at(observations, coordinates) - values
            turned = (difference + np.pi) % (2 * np.pi) - np.pi
            return np.where(observations.kind == Kind.DIRECTION, turned, difference)

        steps = 1e-3 * np.eye(given.size).reshape(-1, *given.shape)
        self.by_coordinates = np.column_stack(
            [misfit(given + step, values_at(observations, given - step)) / 2e-3 for step in steps]
        )
        roles = np.column_stack([points.role_xy, points.role_xy, points.role_z]).ravel()
        self.unknown = (roles != Role.FIXED) & (np.abs(self.by_coordinates) > 1e-9).any(axis=0)
        directions = observations.kind == Kind.DIRECTION
        stations = np.unique(observations.station[directions])
        by_orientations = -1.0 * (directions[:, None] & (observations.station[:, None] == stations))
        self.weight = np.linalg.inv(covariance_of(network))
        # With the orientations eliminated, the pseudo-inverse is the datum of all the points.
        turning = self.weight @ by_orientations
        reduced = self.weight - turning @ np.linalg.inv(by_orientations.T @ turning) @ turning.T
        design = self.by_coordinates * self.unknown
        self.cofactors = np.linalg.pinv(design.T @ reduced @ design, 1e-9, hermitian=True)
        self.response = self.cofactors @ design.T @ reduced  # of the coordinates to the values
        self.test_weight = reduced - reduced @ design @ self.response  # P Qvv P
        self.gradient = self.test_weight @ misfit(given, observations.value)  # P v
        self.residual = covariance_of(network) @ self.gradient
        self.vtpv = self.residual @ self.gradient

    def joint_test(self, columns):
        """T, and the estimate, of a bias that enters the observations by these columns."""
        gradient = columns.T @ self.gradient
        bias = -np.linalg.solve(columns.T @ self.test_weight @ columns, gradient)
        return -bias @ gradient, bias


def traverse(stations, seed=0):
    """A winding traverse between two pairs of fixed points."""
    generator = np.random.default_rng(seed)
    bearings = 1 + np.cumsum(generator.uniform(-0.7, 0.7, stations))
    places = np.cumsum(generator.uniform(100, 250, stations) * np.exp(1j * bearings))
    rows = []
    for station in range(1, stations - 1):
        rows += [(Kind.DIRECTION, station, station + step) for step in (-1, 1)]
        rows += [(Kind.DISTANCE, station, station + 1)] * (station < stations - 2)
    truth = np.column_stack([places.imag, places.real, np.zeros(stations)])
    return survey(truth, rows, [0, 1, stations - 2, stations - 1])


def unplaced(network):
    """The network without coordinates for its new points."""
    points, kept = network.points, np.where(network.points.role_xy == Role.FIXED, 1, np.nan)
    return replace(
        network, points=replace(points, east=points.east * kept, north=points.north * kept)
    )
