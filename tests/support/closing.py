"""Error-free surveys of every figure that has a misclosure."""

from dataclasses import replace

import numpy as np
from trigpoint.core import Kind, Network, Observations, Points, Role
from trigpoint.core.network.units import CC

ANGULAR = (Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.ZENITH)


def measured(places, sights, fixed=""):
    """From {id: (east, north, height)} and (kind, station, target[, backsight]) rows."""
    ids, truth = list(places), np.array(list(places.values()), float)
    index = {name: row for row, name in enumerate(ids)}
    kind = np.array([row[0] for row in sights], int)
    station, target = (np.array([index[row[at]] for row in sights], int) for at in (1, 2))
    back = np.array([index[row[3]] if len(row) > 3 else -1 for row in sights], int)
    east, north, up = (truth[target] - truth[station]).T
    bearing, level = np.arctan2(east, north), np.hypot(east, north)
    formulas = {
        Kind.DIRECTION: (bearing - station) % (2 * np.pi),
        Kind.ANGLE: (bearing - np.arctan2(*(truth[back] - truth[station]).T[:2])) % (2 * np.pi),
        Kind.AZIMUTH: bearing % (2 * np.pi),
        Kind.DISTANCE: level,
        Kind.SLOPE_DISTANCE: np.hypot(level, up),
        Kind.ZENITH: np.arctan2(level, up),
        Kind.HEIGHT_DIFFERENCE: up,
    }
    value = np.select([kind == each for each in formulas], list(formulas.values()))
    sigma = np.where(np.isin(kind, ANGULAR), 10 * CC, 0.003)
    roles = [Role.FIXED if name in fixed else Role.AUTOMATIC for name in ids]
    points = Points(ids, *truth.T, roles, roles)
    return Network(points, Observations(kind, station, target, value, sigma, back))


def traverse(route):
    """Angles at the inner points of the route, and the distances between them."""
    angles = [(Kind.ANGLE, b, c, a) for a, b, c in zip(route, route[1:], route[2:])]
    return angles + [(Kind.DISTANCE, a, b) for a, b in zip(route[1:-2], route[2:-1])]


def shots(station, targets, kinds=(Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH)):
    return [(kind, station, target) for target in targets for kind in kinds]


def scattered(names, seed=0):
    spots = np.random.default_rng(seed).uniform(0, [900, 900, 120], (len(names), 3))
    return dict(zip(names, spots))


def medley():
    """Every kind of check but those of vectors. R, A, B and S are fixed; W is weighted."""
    sights = traverse("RAcdBS") + traverse("hAefghAe")[1:] + traverse("ABijWx")[:-2]
    sights += [(Kind.DISTANCE, "i", "j"), (Kind.DISTANCE, "j", "W"), (Kind.AZIMUTH, "W", "x")]
    sights += [(Kind.AZIMUTH, "x", "W"), (Kind.DISTANCE, "c", "A"), (Kind.DISTANCE, "A", "c")]
    sights += shots("k", "lmp") + shots("l", "kmp") + shots("m", "kl")
    sights += shots("n", "uvRS") + shots("o", "uv") + shots("R", "S", [Kind.DISTANCE])
    sights += [(Kind.SLOPE_DISTANCE, "e", "g"), (Kind.SLOPE_DISTANCE, "g", "e")]
    sights += [(Kind.ZENITH, "e", "f"), (Kind.ZENITH, "f", "e")]
    sights += [
        (Kind.HEIGHT_DIFFERENCE, a, b) for a, b in ("Ac", "cd", "dW", "de", "ec", "ce", "ec")
    ]
    network = measured(scattered("RABSWcdefghijklmnopuvx"), sights, fixed="RABS")
    roles = np.where(network.points.id == "W", Role.WEIGHTED, network.points.role_xy)
    sigmas = {"sigma_east": 0.01, "sigma_north": 0.02, "sigma_height": 0.005}
    return replace(network, points=replace(network.points, role_xy=roles, role_z=roles, **sigmas))
