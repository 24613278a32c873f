"""Error-free ground measurements, simulated in geocentric space by PROJ and none of our code."""

import itertools
import math

import numpy as np
import pyproj

# Longitude and latitude, well off each projection's lines of true scale.
SITES = {
    "EPSG:32633": (17.4, 49.3),
    "EPSG:5514": (15.6, 49.4),
    "EPSG:2263": (-73.2, 40.85),
    "EPSG:3035": (24.0, 45.5),
    "EPSG:27700": (-3.9, 53.0),
    "EPSG:2053": (28.3, -26.0),  # axes west and south
    "EPSG:2065": (33.3, 49.4),  # axes south and west, which is left-handed; longitude from Ferro
    "EPSG:3857": (10.0, 60.0),
    "EPSG:27572": (1.0, 52.0),  # grads from Paris
}
# S-JTSK to WGS 84 (5), which PROJ ranks first in Czechia. Variant (1) differs by 0.3 mm a km.
TO_WGS84 = {
    "EPSG:5514": "+proj=helmert +x=572.213 +y=85.334 +z=461.94 +rx=-4.9732 +ry=-1.529 +rz=-5.2484 "
    "+s=3.5378 +convention=coordinate_frame"
}
GON = math.pi / 200


class GroundSurvey:
    """`points`, `observations` and `vectors` are columns in the units of tables, with gon.

    `truth` maps each id to east, north and height. A and B are fixed; the rest start a metre off.
    """

    def __init__(self, crs, refraction=0.13, geoid_height=0.0, size=1500.0, seed=1):
        rng = np.random.default_rng(seed)
        self.crs = pyproj.CRS(crs)
        geographic, ellipsoid = self.crs.geodetic_crs, self.crs.ellipsoid
        unit = geographic.axis_info[0].unit_conversion_factor
        corners = np.array([[-1, -1], [1, 1], [-1, 1], [1, -1], [0, 0.2], [0.3, -1.4]])
        offsets = (corners + rng.uniform(-0.2, 0.2, corners.shape)) * size / 2 / 6.37e6
        site = np.array(SITES[crs]) * unit
        self._angles = site + offsets / [math.cos(site[1]), 1]
        heights = np.array([400, 800, *rng.uniform(400, 800, 4)])
        self._heights = heights + geoid_height
        self._shape = f"+a={ellipsoid.semi_major_metre} +b={ellipsoid.semi_minor_metre}"
        self._refraction = refraction
        self.ids = list("ABCDEF")

        to_grid = pyproj.Transformer.from_crs(geographic, self.crs, always_xy=True)
        true = np.column_stack([*to_grid.transform(*(self._angles.T / unit)), heights])
        self.truth = {name: tuple(row) for name, row in zip(self.ids, true.tolist())}
        given = true + rng.uniform(-1, 1, true.shape) * (np.arange(6) >= 2)[:, None]
        roles = ["fixed"] * 2 + ["adjusted"] * 4
        self.points = {"id": self.ids, "role_xy": roles, "role_z": roles}
        self.points.update(zip(("east", "north", "height"), given.T.tolist()))
        self.observations = _columns(self._sights(rng))
        self.vectors = _columns(self._vectors(TO_WGS84.get(crs, "+proj=noop")))

    def _geocentric(self, point, raised=0.0):
        cart = pyproj.Transformer.from_pipeline(f"+proj=cart {self._shape}")
        place = (*np.degrees(self._angles[point]), self._heights[point] + raised)
        return np.array(cart.transform(*place))

    def _seen(self, station, target, instrument_height, target_height):
        x, y, z = self._geocentric(station, instrument_height)
        horizon = f"+proj=topocentric {self._shape} +X_0={x:.9f} +Y_0={y:.9f} +Z_0={z:.9f}"
        return pyproj.Transformer.from_pipeline(horizon).transform(
            *self._geocentric(target, target_height)
        )

    def _sights(self, rng):
        for station in range(6):
            zero, tripod = rng.uniform(0, 400), rng.uniform(1.4, 1.7)
            bearings = {}
            for target in set(range(6)) - {station}:
                pole = rng.uniform(1.3, 2.2)
                east, north, up = self._seen(station, target, tripod, pole)
                level, slope = math.hypot(east, north), math.sqrt(east**2 + north**2 + up**2)
                bearings[target] = math.atan2(east, north) / GON % 400
                bent = math.atan2(level, up) - self._refraction * level / (2 * 6_380_000)
                readings = {
                    "direction": (bearings[target] - zero) % 400,
                    "azimuth": bearings[target],
                    "distance": level,
                    "slope_distance": slope,
                    "zenith": bent / GON,
                    "height_difference": self._heights[target] - self._heights[station],
                }
                back = next(iter(bearings))
                if back != target:
                    readings["angle"] = (bearings[target] - bearings[back]) % 400
                for kind, value in readings.items():
                    yield {
                        "kind": kind,
                        "station": self.ids[station],
                        "target": self.ids[target],
                        "backsight": self.ids[back] if kind == "angle" else None,
                        "value": float(value),
                        "sigma": 3.0,
                        "instrument_height": None if kind == "height_difference" else tripod,
                        "target_height": None if kind == "height_difference" else pole,
                    }

    def _vectors(self, to_frame):
        helmert = pyproj.Transformer.from_pipeline(to_frame)
        places = [np.array(helmert.transform(*self._geocentric(point))) for point in range(6)]
        for station, target in itertools.combinations(range(6), 2):
            row = {"station": self.ids[station], "target": self.ids[target]}
            row.update(zip(("dx", "dy", "dz"), (places[target] - places[station]).tolist()))
            yield {**row, "sigma_x": 4.0, "sigma_y": 3.0, "sigma_z": 5.0, "corr_xz": 0.5}


def _columns(rows):
    rows = list(rows)
    return {name: [row[name] for row in rows] for name in rows[0]}
