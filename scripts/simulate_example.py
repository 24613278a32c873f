"""Simulate the example survey from known coordinates. usage: simulate_example.py [FOLDER]

The site is invented: control for a bridge of 400 m over a valley in Saxony. The measurements are
made on the ground, in geocentric space, by none of the code that adjusts them.
"""

from __future__ import annotations

import csv
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyproj

CRS = pyproj.CRS("EPSG:25833")
ORIGIN = (425_000, 5_645_000)
GEOID_HEIGHT, REFRACTION, EARTH_RADIUS = 43.9, 0.13, 6_381_000
GON, CC, MILLIMETRE = math.pi / 200, math.pi / 2_000_000, 0.001
SEED = 5

# East and north from the origin, height, and what the mark is.
POINTS = {
    "1101": (112.418, 688.207, 171.352, "trig pillar"),
    "1102": (905.731, 742.964, 183.907, "trig pillar"),
    "1103": (968.255, 131.542, 164.218, "trig pillar"),
    "1104": (151.096, 86.873, 158.664, "trig pillar"),
    "N1": (318.642, 596.118, 146.281, "site pillar"),
    "N2": (563.907, 716.455, 162.730, "site pillar"),
    "N3": (764.380, 531.792, 131.046, "site pillar"),
    "S1": (262.175, 318.536, 124.593, "site pillar"),
    "S2": (508.514, 104.269, 151.877, "site pillar"),
    "S3": (786.023, 268.901, 133.412, "site pillar"),
    "A0": (486.300, 612.850, 148.120, "north abutment"),
    "P1": (511.610, 516.110, 127.455, "pier"),
    "P2": (536.920, 419.360, 118.902, "pier"),
    "P3": (562.230, 322.620, 121.337, "pier"),
    "A4": (587.540, 225.870, 146.540, "south abutment"),
}
FIXED = ("1101", "1102", "1103", "1104")
SETUPS = {
    "1101": "1104 N2 N1 S1",
    "1102": "N2 N3 1103",
    "1103": "1102 N3 S3 S2",
    "1104": "1101 S1 S2",
    "N1": "1101 N2 A0 P1 P2 S1",
    "N2": "1101 1102 N3 A0 N1",
    "N3": "1102 1103 S3 P2 P1 N2",
    "S1": "1104 1101 N1 P2 P3 S2",
    "S2": "1104 S1 A4 S3 1103",
    "S3": "1103 S2 A4 P3 N3",
}
LEVELLING = ("1101 N1 A0 N2 1102", "1104 S1 S2 A4 S3 1103")
TOTAL_STATION = {
    "id": "total station",
    "sigma_direction": 6,
    "sigma_zenith": 8,
    "sigma_distance": 0.6,
    "distance_ppm": 1,
    "sigma_instrument_height": 0.5,
    "sigma_target_height": 0.5,
}
LEVEL = {"id": "level", "sigma_levelling": 0.7}


def grid(name: str) -> tuple[float, float, float]:
    east, north, height, _ = POINTS[name]
    return ORIGIN[0] + east, ORIGIN[1] + north, height


def horizon(name: str, raised: float) -> tuple[np.ndarray, np.ndarray]:
    """The geocentric position above a mark, and the rows east, north and up there."""
    east, north, height = grid(name)
    geographic = pyproj.Transformer.from_crs(CRS, CRS.geodetic_crs, always_xy=True)
    longitude, latitude = geographic.transform(east, north)
    cartesian = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")
    position = cartesian.transform(longitude, latitude, height + GEOID_HEIGHT + raised)
    along, up = math.radians(longitude), math.radians(latitude)
    zenith = np.array([np.cos(up) * np.cos(along), np.cos(up) * np.sin(along), np.sin(up)])
    eastward = np.array([-np.sin(along), np.cos(along), 0])
    return np.array(position), np.array([eastward, np.cross(zenith, eastward), zenith])


def sights(rng: np.random.Generator) -> Iterator[dict]:
    model = TOTAL_STATION
    for station, targets in SETUPS.items():
        zero, tribrach = rng.uniform(0, 400), round(rng.uniform(0.23, 0.25), 3)
        for target in targets.split():
            prism = 0.196 if "pillar" in POINTS[target][3] else 1.3
            here, axes = horizon(station, tribrach + rng.normal(0, 0.5) * MILLIMETRE)
            there, _ = horizon(target, prism + rng.normal(0, 0.5) * MILLIMETRE)
            east, north, up = axes @ (there - here)
            level, slope = math.hypot(east, north), math.dist(here, there)
            direction = math.atan2(east, north) + rng.normal(0, model["sigma_direction"] * CC)
            zenith = math.atan2(level, up) - REFRACTION * level / (2 * EARTH_RADIUS)
            zenith += rng.normal(0, model["sigma_zenith"] * CC)
            sigma = (model["sigma_distance"] + model["distance_ppm"] * slope / 1000) * MILLIMETRE
            sight = {"station": station, "target": target, "instrument": model["id"]}
            raised = {**sight, "instrument_height": tribrach, "target_height": prism}
            yield {"kind": "direction", **sight, "value": f"{(direction / GON - zero) % 400:.5f}"}
            yield {"kind": "zenith", **raised, "value": f"{zenith / GON:.5f}"}
            yield {"kind": "slope_distance", **raised, "value": f"{rng.normal(slope, sigma):.4f}"}


def levelling(rng: np.random.Generator) -> Iterator[dict]:
    for line in map(str.split, LEVELLING):
        for station, target in zip(line, line[1:]):
            length = round(1.3 * math.dist(grid(station), grid(target)), -1)
            sigma = LEVEL["sigma_levelling"] * math.sqrt(length / 1000) * MILLIMETRE
            rise = rng.normal(grid(target)[2] - grid(station)[2], sigma)
            run = {"station": station, "target": target, "instrument": LEVEL["id"]}
            yield {
                "kind": "height_difference",
                **run,
                "value": f"{rise:.4f}",
                "length": int(length),
            }


def points() -> Iterator[dict]:
    """New points are only sketched, to the metre."""
    for name, (*_, code) in POINTS.items():
        role, digits = ("fixed", 3) if name in FIXED else ("adjusted", 0)
        place = {
            axis: f"{value:.{digits}f}"
            for axis, value in zip(("east", "north", "height"), grid(name))
        }
        roles = {"role_xy": role, "role_z": role}
        yield {"id": name, **place, **roles, "geoid_height": GEOID_HEIGHT, "code": code}


def write(path: Path, rows: list[dict], first: tuple[str, ...] = ()) -> None:
    headings = dict.fromkeys([*first, *(heading for row in rows for heading in row)])
    with open(path, "w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(headings), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def simulate(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(SEED)
    observations = [*sights(rng), *levelling(rng)]
    write(folder / "points.csv", list(points()))
    write(folder / "observations.csv", observations, ("kind", "station", "target", "value"))
    write(folder / "instruments.csv", [TOTAL_STATION, LEVEL])


if __name__ == "__main__":
    default = Path(__file__).resolve().parents[1] / "examples" / "bridge"
    simulate(Path(sys.argv[1]) if len(sys.argv) > 1 else default)
