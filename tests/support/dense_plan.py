"""Plans judged by a dense inverse of their own, and found by brute force."""

import itertools

import numpy as np
from trigpoint.core import Kind, Network, Observations, Points, Role

CC = np.pi / 2e6


def design(network):
    """Rows divided by their sigmas, and the columns of each point. Plane or levelling."""
    points, table = network.points, network.observations
    levelling = table.kind[0] == Kind.HEIGHT_DIFFERENCE
    size, count = (1 if levelling else 2), len(points)
    matrix = np.zeros((len(table), count * size + count))
    for row, (kind, one, other) in enumerate(zip(table.kind, table.station, table.target)):
        line = np.array([each[other] - each[one] for each in (points.east, points.north)])
        if levelling:
            slope = np.ones(1)
        elif kind == Kind.DISTANCE:
            slope = line / np.hypot(*line)
        else:
            slope = np.array([line[1], -line[0]]) / (line @ line)
            matrix[row, count * size + one] = -1e-2
        matrix[row, other * size : (other + 1) * size] = slope
        matrix[row, one * size : (one + 1) * size] = -slope
    free = np.flatnonzero((points.role_z if levelling else points.role_xy) != Role.FIXED)
    coordinates = (free[:, None] * size + np.arange(size)).ravel()
    matrix /= table.sigma[:, None]
    return matrix[:, coordinates], matrix[:, count * size :], size


def judge(network, repetitions, defect=0, parts=None):
    """Each free point's largest sigma and each kept row's redundancy; None if a point is loose."""
    coordinates, orientations, size = parts or design(network)
    root = np.sqrt(repetitions)[repetitions > 0, None]
    coordinates, orientations = (
        coordinates[repetitions > 0] * root,
        orientations[repetitions > 0] * root,
    )
    orientations = orientations[:, orientations.any(axis=0)]
    orientations = orientations / np.linalg.norm(orientations, axis=0)
    reduced = coordinates - orientations @ (orientations.T @ coordinates)
    values, vectors = np.linalg.eigh(reduced.T @ reduced)
    if values[defect] <= 1e-9 * max(values[-1], 1):
        return None
    half = vectors[:, defect:] / np.sqrt(values[defect:])
    blocks = half.reshape(-1, size, half.shape[1])
    sigmas = np.sqrt(np.linalg.eigvalsh(blocks @ blocks.transpose(0, 2, 1))[:, -1])
    return sigmas, 1 - np.sum((reduced @ half) ** 2, axis=1) - np.sum(orientations**2, axis=1)


def cost_of(network, repetitions, setup_cost=0):
    return repetitions.sum() + setup_cost * len(set(network.observations.station[repetitions > 0]))


def share_rounds(network, repetitions):
    table = network.observations
    kept = (table.kind == Kind.DIRECTION) & (repetitions > 0)
    return len(set(zip(table.station[kept], repetitions[kept]))) == len(set(table.station[kept]))


def least_cost(network, tolerance, most, setup_cost=0, least_redundancy=0, below=np.inf):
    """Tries every plan in order of cost. None if no plan that costs less than `below` will do."""
    table, parts = network.observations, design(network)
    groups = np.where(table.kind == Kind.DIRECTION, -1 - table.station, np.arange(len(table)))
    plans = np.zeros((1, len(table)), dtype=np.int8)
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        subsets = [s for s in itertools.product((0, 1), repeat=len(rows)) if sum(s) > (group < 0)]
        choices = np.zeros((len(subsets) * most + 1, len(table)), dtype=np.int8)
        choices[1:, rows] = [np.multiply(s, n) for s in subsets for n in range(1, most + 1)]
        plans = (plans[:, None] + choices).reshape(-1, len(table))
        plans = plans[plans.sum(axis=1) < below]
    setups = sum(plans[:, table.station == each].any(axis=1) for each in set(table.station))
    costs = plans.sum(axis=1) + setup_cost * setups
    for at in np.argsort(costs, kind="stable")[: np.sum(costs < below)]:
        found = judge(network, plans[at].astype(float), parts=parts)
        if found and found[0].max() <= tolerance and found[1].min() >= least_redundancy - 1e-9:
            return costs[at]
    return None


def small_plane(seed, directions=True):
    """Three fixed points and one or two new ones, with nothing measured yet."""
    chance = np.random.default_rng(seed)
    east, north = chance.uniform(0, 500, (2, 5))
    if directions:
        sights = [(Kind.DIRECTION, 0, 1), (Kind.DIRECTION, 0, 3), (Kind.DIRECTION, 0, 4)]
        sights += [(Kind.DIRECTION, 3, 1), (Kind.DIRECTION, 3, 2), (Kind.DIRECTION, 3, 4)]
        sights += [(Kind.DISTANCE, *ends) for ends in ((0, 3), (3, 4), (1, 4), (2, 3))]
    else:
        pairs = ((0, 3), (1, 3), (2, 3), (3, 4), (0, 4), (1, 4), (2, 4))
        sights = [(Kind.DISTANCE, *ends) for ends in pairs]
    kind, station, target = np.array(sights).T
    sigma = np.where(kind == Kind.DIRECTION, 8 * CC, chance.uniform(0.002, 0.004, len(kind)))
    points = Points(list("ABCPQ"), east, north, role_xy=[Role.FIXED] * 3 + [Role.ADJUSTED] * 2)
    return Network(points, Observations(kind, station, target, sigma=sigma))


def small_levelling(seed):
    station, target = np.array([(0, 1), (0, 2), (1, 2), (2, 3), (3, 1), (3, 0), (1, 3)]).T
    sigma = np.random.default_rng(seed).uniform(0.001, 0.003, len(station))
    roles = [Role.FIXED] + [Role.ADJUSTED] * 3
    points = Points(list("APQR"), height=[10, np.nan, np.nan, np.nan], role_z=roles)
    return Network(points, Observations([Kind.HEIGHT_DIFFERENCE] * 7, station, target, sigma=sigma))
