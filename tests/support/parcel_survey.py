"""A square parcel of 20 m, whose corners are measured from one uncertain station."""

import math

CORNERS = {"1": (1000, 2000), "2": (1020, 2000), "3": (1020, 2020), "4": (1000, 2020)}
CONTROL = {"A": (700, 1800), "B": (1300, 1750)}
PLACES = {**CONTROL, "S": (1006, 2008), **CORNERS}
POINTS = [
    {"id": name, "east": float(east), "north": float(north)}
    | {"role_xy": "fixed" if name in CONTROL else "adjusted"}
    for name, (east, north) in PLACES.items()
]


def _sights():
    for target in [*CONTROL, *CORNERS]:
        east, north = (b - a for a, b in zip(PLACES["S"], PLACES[target]))
        direction = math.atan2(east, north) * 200 / math.pi % 400
        sigma = 30.0 if target in CONTROL else 2.0
        for row in (("direction", direction, 20.0), ("distance", math.hypot(east, north), sigma)):
            yield {"station": "S", "target": target, **dict(zip(("kind", "value", "sigma"), row))}


OBSERVATIONS = list(_sights())


def sigma_of_area():
    """The area is the sum of d d' sin(angle) / 2, which no error of the station changes."""
    distances = [row["value"] for row in OBSERVATIONS[5::2]]
    directions = [row["value"] * math.pi / 200 for row in OBSERVATIONS[4::2]]
    variance = 0
    for k, (distance, direction) in enumerate(zip(distances, directions)):
        before, after = (
            (distances[j], side * (direction - directions[j]))
            for j, side in ((k - 1, -1), ((k + 1) % 4, 1))
        )
        along = (before[0] * math.sin(before[1]) + after[0] * math.sin(after[1])) / 2
        across = distance * (after[0] * math.cos(after[1]) - before[0] * math.cos(before[1])) / 2
        variance += (along * 0.002) ** 2 + (across * math.pi / 1e5) ** 2
    return math.sqrt(variance)
