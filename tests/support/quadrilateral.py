"""A small plane survey, simulated from known coordinates: a quadrilateral with both diagonals."""

import math
import random

TRUTH = {"A": (100.0, 100.0), "B": (900.0, 150.0), "C": (850.0, 800.0), "D": (200.0, 750.0)}
SKETCHED = {**TRUTH, "C": (838.0, 815.0), "D": (212.0, 741.0)}
FIXED = ("A", "B")
SIGMA_DIRECTION, SIGMA_DISTANCE = 10.0, 3.0  # cc and mm
BLUNDER = ("C", "D", 0.060)  # in the distance from C to D, in metres


def sights(blunder=True):
    """(station, target, direction in gon, distance), every point to every other."""
    noise = random.Random(1)
    for zero, (station, here) in enumerate(TRUTH.items()):
        for target, there in TRUTH.items():
            if target == station:
                continue
            east, north = there[0] - here[0], there[1] - here[1]
            direction = math.atan2(east, north) * 200 / math.pi - 37 * zero
            direction += noise.gauss(0, SIGMA_DIRECTION / 1e4)
            distance = math.hypot(east, north) + noise.gauss(0, SIGMA_DISTANCE / 1e3)
            distance += BLUNDER[2] * (blunder and (station, target) == BLUNDER[:2])
            yield station, target, round(direction % 400, 4), round(distance, 4)


def point_rows(origin=(0, 0)):
    return [
        {
            "id": name,
            "east": east + origin[0],
            "north": north + origin[1],
            "role_xy": "fixed" if name in FIXED else "adjusted",
        }
        for name, (east, north) in SKETCHED.items()
    ]


def observation_rows(blunder=True):
    return [
        {"kind": kind, "station": station, "target": target, "value": value, "sigma": sigma}
        for station, target, direction, distance in sights(blunder)
        for kind, value, sigma in (
            ("direction", direction, SIGMA_DIRECTION),
            ("distance", distance, SIGMA_DISTANCE),
        )
    ]
