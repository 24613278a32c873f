"""Networks without starting coordinates, simulated in a flat frame from their true points."""

import numpy as np
from trigpoint.core.approximate.start import starting_coordinates
from trigpoint.core.network.kinds import IS_ANGULAR, NEEDS_HEIGHT, NEEDS_PLANE, Kind, Role
from trigpoint.core.network.model import Network, Observations, Points

ORIGIN = np.array([500_000.0, 5_500_000.0, 300.0])


class Layout:
    """True points, and the observations to be made between them."""

    def __init__(self, truth, fixed=(), seed=0):
        truth = np.asarray(truth, dtype=float)
        self.truth = ORIGIN + np.pad(truth, ((0, 0), (0, 3 - truth.shape[1])))
        self.fixed = list(fixed)
        self.random = np.random.default_rng(seed)
        self.parts = []

    def observe(self, kinds, lines, lifted=False):
        """Lines are (station, target), or (station, target, backsight) for angles."""
        if len(lines):
            lines = np.asarray(lines)
            backsight = lines[:, 2] if lines.shape[1] > 2 else np.full(len(lines), -1)
            lifts = self.random.uniform(1.2, 2.0, (2, len(lines))) * lifted
            kinds = [Kind[name.upper()] for name in kinds.split()]
            columns = [np.repeat(each, len(kinds)) for each in (*lines.T[:2], backsight, *lifts)]
            self.parts.append([np.tile(kinds, len(lines)), *columns])
        return self

    def network(self, noise=1.0, known=None):
        kind, station, target, backsight, instrument, prism = map(np.concatenate, zip(*self.parts))
        east, north, up = (self.truth[target] - self.truth[station]).T
        back = (self.truth[backsight] - self.truth[station]).T
        azimuth, length = np.arctan2(east, north), np.hypot(east, north)
        rise = up + prism - instrument
        zero = self.random.uniform(0, 2 * np.pi, len(self.truth))
        values = {
            Kind.DIRECTION: (azimuth - zero[station]) % (2 * np.pi),
            Kind.ANGLE: (azimuth - np.arctan2(back[0], back[1])) % (2 * np.pi),
            Kind.AZIMUTH: azimuth % (2 * np.pi),
            Kind.DISTANCE: length,
            Kind.SLOPE_DISTANCE: np.hypot(length, rise),
            Kind.ZENITH: np.arctan2(length, rise),
            Kind.HEIGHT_DIFFERENCE: up,
            Kind.VECTOR_EAST: east,
            Kind.VECTOR_NORTH: north,
            Kind.VECTOR_HEIGHT: up,
        }
        sigma = np.where(IS_ANGULAR[kind], 1.5e-5, 0.003)
        value = np.select([kind == each for each in values], list(values.values()))
        value += noise * sigma * self.random.standard_normal(len(kind))
        role = np.full(len(self.truth), Role.AUTOMATIC)
        role[self.fixed] = Role.FIXED
        given = np.full_like(self.truth, np.nan) if known is None else known.copy()
        given[self.fixed] = self.truth[self.fixed]
        points = Points([f"P{each}" for each in range(len(given))], *given.T, role, role)
        observations = Observations(
            kind, station, target, value, sigma, backsight, "", instrument, prism
        )
        return Network(points, observations)


def both_ways(lines):
    lines = np.asarray(lines)
    return np.vstack([lines, lines[:, ::-1]])


def grid(side, seed=0, braced=False):
    """A jittered 200 m grid with the lines of its triangles, and control far apart."""
    random = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(side * side), side)
    truth = 200 * (np.column_stack([row, column]) + random.uniform(-0.3, 0.3, (side * side, 2)))
    truth = np.column_stack([truth, random.uniform(0, 40, side * side)])
    index = np.arange(side * side).reshape(side, side)
    pairs = [(index[:-1], index[1:]), (index[:, :-1], index[:, 1:])]
    pairs += [(index[:-1, :-1], index[1:, 1:])] + [(index[1:, :-1], index[:-1, 1:])] * braced
    lines = np.vstack([np.column_stack([one.ravel(), other.ravel()]) for one, other in pairs])
    corners = index[[0, 0, -1, -1], [0, -1, 0, -1]]
    return Layout(truth, [*corners, *index[10::20, 10::20].ravel()], seed), lines


def scatter(count, neighbours, control, seed):
    """Random points in a square kilometre, with lines to the nearest few."""
    random = np.random.default_rng(seed)
    truth = random.uniform(0, 1, (count, 3)) * [1000, 1000, 150]
    apart = np.linalg.norm(truth[:, None, :2] - truth[:, :2], axis=2)
    nearest = np.argsort(apart, axis=1)[:, 1 : neighbours + 1]
    lines = np.column_stack([np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()])
    return Layout(truth, range(control), seed), np.unique(np.sort(lines), axis=0)


def traverse(count, every, seed=0):
    """A winding traverse with a fixed point at each end and at `every` so many stations."""
    random = np.random.default_rng(seed)
    legs = random.uniform(60, 140, count) * np.exp(1j * np.cumsum(random.normal(0, 0.15, count)))
    line = np.cumsum(legs)
    layout = Layout(
        np.column_stack([line.real, line.imag]), [*range(0, count - 1, every), -1], seed
    )
    lines = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    return layout.observe("direction", both_ways(lines)).observe("distance", lines)


def start_of(network, **keywords):
    return starting_coordinates(network, np.arange(len(network.observations)), **keywords)


def error(start, layout, network):
    """The largest error of a coordinate that an observation needs; NaN if one was not found."""
    table, errors = network.observations, []
    for needs, axes in ((NEEDS_PLANE, slice(2)), (NEEDS_HEIGHT, slice(2, 3))):
        ends = np.column_stack([table.station, table.target, table.backsight])[needs[table.kind]]
        errors.append(np.abs(start.coordinates - layout.truth)[ends[ends >= 0], axes].ravel())
    return np.concatenate(errors).max()
