"""Plane surveys written down reading by reading, and their dense solution by numerical derivatives.

Nothing here uses the equations or the solver under test.
"""

import math

import numpy as np
from trigpoint.core import Correlations, Kind, Network, Observations, Points, Role

ANGULAR = ("direction", "angle", "azimuth", "zenith")
AXIS = {"east": 0, "north": 1, "height": 2}


def reading(row, places, zero=0.0):
    """The error-free value of one row. `places` maps ids to east, north and height."""
    kind, station = row["kind"], places[row["station"]]
    if kind in AXIS:
        return station[AXIS[kind]]
    east, north, rise = (b - a for a, b in zip(station, places[row["target"]]))
    if kind.startswith("vector_"):
        return (east, north, rise)[AXIS[kind[7:]]]
    if kind == "angle":
        back = places[row["backsight"]]
        return math.atan2(east, north) - math.atan2(back[0] - station[0], back[1] - station[1])
    up = rise + row.get("target_height", 0) - row.get("instrument_height", 0)
    return {
        "direction": math.atan2(east, north) - zero,
        "azimuth": math.atan2(east, north),
        "distance": math.hypot(east, north),
        "slope_distance": math.sqrt(east**2 + north**2 + up**2),
        "zenith": math.atan2(math.hypot(east, north), up),
        "height_difference": rise,
    }[kind]


class FieldBook:
    def __init__(self, seed=0, noise=1.0):
        self.rng, self.noise = np.random.default_rng(seed), noise
        self.truth, self.points, self.rows, self.zeros, self.correlations = {}, {}, [], {}, []

    def point(self, name, east, north, height=0.0, role="adjusted", off=0.03, **columns):
        """A point that is not fixed is given up to `off` metres astray, or with None nowhere."""
        self.truth[name] = (east, north, height)
        given = np.array(self.truth[name], dtype=float)
        roles = {"role_xy": columns.pop("role_xy", role), "role_z": columns.pop("role_z", role)}
        loose = np.array([roles["role_xy"]] * 2 + [roles["role_z"]]) != "fixed"
        given[loose] += np.nan if off is None else self.rng.uniform(-off, off, loose.sum())
        roles = {key: Role[value.upper()] for key, value in roles.items()}
        self.points[name] = {**dict(zip(AXIS, given)), **roles, **columns}

    def measure(self, kind, station, target=None, sigma=None, booked_as=None, **columns):
        row = {"kind": kind, "station": station, "target": target, **columns}
        row["sigma"] = sigma or (1.5e-5 if kind in ANGULAR else 0.003)
        zero = self.zeros.setdefault((station, columns.get("setup")), self.rng.uniform(0, 6))
        value = reading(row, self.truth, zero) + self.noise * self.rng.normal(0, row["sigma"])
        row["value"] = value % math.tau if kind in ANGULAR else value
        row["target"] = booked_as or target
        self.rows.append(row)
        return row

    def sight(self, station, targets, kinds=("direction", "distance"), **columns):
        for target in targets:
            for kind in kinds:
                self.measure(kind, station, target, **columns)

    def network(self, **settings):
        named = [row.get(end) for row in self.rows for end in ("station", "target", "backsight")]
        points = {
            **self.points,
            **{name: {"declared": False} for name in named if name and name not in self.points},
        }
        index = {name: at for at, name in enumerate(points)}
        rows = [
            {
                **row,
                "kind": Kind[row["kind"].upper()],
                **{end: index.get(row.get(end), -1) for end in ("station", "target", "backsight")},
            }
            for row in self.rows
        ]
        return Network(
            Points(list(points), **_columns(Points, list(points.values()))),
            Observations(**_columns(Observations, rows)),
            Correlations(*zip(*self.correlations)),
            **settings,
        )


def _columns(table, rows):
    names = {name for row in rows for name in row}
    defaults = {name: table.__dataclass_fields__[name].default for name in names}
    return {name: [row.get(name, defaults[name]) for row in rows] for name in names}


def random_book(seed, count=30, kinds=("direction", "distance"), fixed=3, role="adjusted"):
    """Scattered points that each sight their five nearest neighbours and the next in the list."""
    book = FieldBook(seed)
    places = book.rng.uniform(0, [150 * count**0.5] * 2 + [60], (count, 3))
    names = [f"P{number}" for number in range(count)]
    for number, name in enumerate(names):
        book.point(name, *places[number], role="fixed" if number < fixed else role)
    for number, name in enumerate(names):
        nearest = np.argsort(np.hypot(*(places - places[number])[:, :2].T))[1:6].tolist()
        targets = [names[each] for each in dict.fromkeys([*nearest, (number + 1) % count])]
        book.sight(name, targets, [kind for kind in kinds if kind != "angle"])
        if "angle" in kinds:
            book.sight(name, targets[1:], ["angle"], backsight=targets[0])
    return book


class DenseSolution:
    """Gauss-Newton on the whole bordered normal matrix, with the null space from an SVD."""

    def __init__(self, book):
        self.book, rows = book, book.rows
        start = {name: [point[axis] for axis in AXIS] for name, point in book.points.items()}
        self._start = start
        sets = {(row["station"], row.get("setup")) for row in rows if row["kind"] == "direction"}
        self.keys = [
            (name, axis)
            for name, point in book.points.items()
            for axis in range(3)
            if point["role_z" if axis == 2 else "role_xy"] != Role.FIXED
        ]
        self._sets = sorted(sets, key=str)
        given = np.array([start[name][axis] for name, axis in self.keys])
        x = np.append(given, [book.zeros[each] for each in self._sets])
        active = np.abs(self._jacobian(x)).sum(axis=0) > 0
        self.keys = [key for key, used in zip(self.keys, active) if used]
        x = x[active]
        given = x.copy()

        sigma = np.array([row["sigma"] for row in rows])
        correlation = np.eye(len(rows))
        for first, second, coefficient in book.correlations:
            correlation[first, second] = correlation[second, first] = coefficient
        covariance = correlation * np.outer(sigma, sigma)
        weight = np.linalg.inv(covariance)
        roles = [
            book.points[name]["role_z" if axis == 2 else "role_xy"] for name, axis in self.keys
        ]
        carries = np.append(np.array(roles) == Role.DATUM, np.zeros(len(sets)))
        for _ in range(4):
            design = self._jacobian(x)
            scale = np.linalg.norm(design / sigma[:, None], axis=0)
            _, values, right = np.linalg.svd(design / sigma[:, None] / scale)
            null = right[(values > 1e-7).sum() :].T / scale[:, None]
            border = np.linalg.qr(null * carries[:, None])[0] * 1e5
            self.defect = null.shape[1]
            normal = design.T @ weight @ design
            inverse = np.linalg.inv(
                np.block([[normal, border], [border.T, np.zeros([self.defect] * 2)]])
            )
            right_side = np.append(-design.T @ weight @ self._residual(x), border.T @ (given - x))
            x = x + (inverse @ right_side)[: len(x)]
        self.values, self.cofactors = x, inverse[: len(x), : len(x)]
        self.residual = self._residual(x)
        self.vtpv, self.dof = (
            self.residual @ weight @ self.residual,
            len(rows) - len(x) + self.defect,
        )
        spread = covariance - design @ self.cofactors @ design.T
        self.redundancy = np.diag(spread @ weight)
        self.test_weight = np.diag(weight @ spread @ weight)

    def _residual(self, x, rows=None):
        places = {name: list(place) for name, place in self._start.items()}
        for (name, axis), value in zip(self.keys, x):
            places[name][axis] = value
        zeros = dict(zip(self._sets, x[len(self.keys) :]))
        misfits = []
        for row in self.book.rows if rows is None else rows:
            misfit = reading(row, places, zeros.get((row["station"], row.get("setup")), 0))
            misfit -= row["value"]
            misfits.append(math.remainder(misfit, math.tau) if row["kind"] in ANGULAR else misfit)
        return np.array(misfits)

    def _jacobian(self, x):
        rows, jacobian = self.book.rows, np.zeros((len(self.book.rows), len(x)))
        for column, (name, _) in enumerate([*self.keys, *self._sets]):
            touched = [at for at, row in enumerate(rows) if name in row.values()]
            some, step = [rows[at] for at in touched], np.eye(len(x))[column] * 1e-3
            change = self._residual(x + step, some) - self._residual(x - step, some)
            jacobian[touched, column] = change / 2e-3
        return jacobian
