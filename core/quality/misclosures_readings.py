"""A network's observations as plane readings with their covariance, and its control."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..adjustment.completion import given_coordinates, given_roles, meant_coordinates
from ..adjustment.options import Options
from ..approximate.start import starting_coordinates
from ..equations.earth import Earth, earth_of
from ..equations.flattening import flattened
from ..equations.model import Equations, State
from ..equations.sights import wrapped
from ..equations.unknowns import Unknowns
from ..equations.weights import standard_deviations
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, IS_LENGTH, NEEDS_PLANE, Kind, Role
from ..network.model import Network, Observations
from .misclosures_propagation import Derived


@dataclass(frozen=True, eq=False)
class Readings:
    """The observations are followed by three readings for each point: its given coordinates."""

    network: Network
    coordinates: np.ndarray  # approximate, points x 3
    value: np.ndarray
    sigma: np.ndarray
    usable: np.ndarray  # of the observations
    lacking: np.ndarray  # the measured rows without a sigma or a reduction to the plane
    earth: Earth | None  # the plane of ground measurements is its local frame

    @classmethod
    def prepare(
        cls, network: Network, options: Options, coordinates: np.ndarray | None
    ) -> Readings:
        given, measured = network.observations, _measured(network.observations)
        rows = np.flatnonzero(measured)
        in_plane = _in_plane(network, rows)
        known = _known(network, in_plane)
        # None also where no point has a position: the adjustment is then a plane one.
        earth = earth_of(network, known, in_plane, options)
        if coordinates is None:
            coordinates = starting_coordinates(*flattened(network, rows, known, earth)).coordinates
            coordinates = coordinates if earth is None else earth.from_local(coordinates)
        coordinates = np.where(np.isnan(coordinates), known, coordinates)
        value = np.where(given.kind == Kind.ZENITH, np.abs(wrapped(given.value)), given.value)
        if earth is not None:
            earth = earth_of(network, coordinates, in_plane, options) or earth
            sights = rows[(IS_ANGULAR | IS_LENGTH)[given.kind[rows]]]
            value[sights] = _on_the_plane(network, earth, coordinates, sights, value[sights])
        sigma = standard_deviations(network, coordinates)
        usable = measured & np.isfinite(value) & np.isfinite(sigma) & (sigma > 0)
        control, sigma_control = _control(network)
        value, sigma = (
            np.append(value, control),
            np.append(np.where(usable, sigma, 0), sigma_control),
        )
        return cls(
            network, coordinates, value, sigma, usable, np.flatnonzero(measured & ~usable), earth
        )

    @property
    def observations(self) -> Observations:
        return self.network.observations

    @property
    def point_count(self) -> int:
        return len(self.network.points)

    def rows(self, *kinds: Kind) -> np.ndarray:
        return np.flatnonzero(self.usable & np.isin(self.observations.kind, kinds))

    def of(self, rows: np.ndarray) -> Derived:
        shape = len(rows), len(self.value)
        gradient = csr_matrix((np.ones(len(rows)), rows, np.arange(len(rows) + 1)), shape=shape)
        return Derived(self.value[rows], gradient)

    @cached_property
    def covariance(self) -> csr_matrix:
        pairs, every = self.network.correlations, np.arange(len(self.value))
        first = np.concatenate([every, pairs.first, pairs.second])
        second = np.concatenate([every, pairs.second, pairs.first])
        coefficient = np.concatenate([np.ones(len(every)), pairs.coefficient, pairs.coefficient])
        entries = coefficient * self.sigma[first] * self.sigma[second]
        return csr_matrix((entries, (first, second)), shape=(len(every), len(every)))

    @cached_property
    def control(self) -> list[Derived]:
        """East, north and height of each fixed, weighted or observed point; NaN for the others."""
        axes = []
        for axis, kind in enumerate((Kind.EAST, Kind.NORTH, Kind.HEIGHT)):
            rows = len(self.observations) + 3 * np.arange(self.point_count) + axis
            observed = self.rows(kind)
            observed = observed[np.isnan(self.value[rows[self.observations.station[observed]]])]
            rows[self.observations.station[observed]] = observed
            axes.append(self.of(rows))
        if self.earth is not None:
            stretch = self.earth.middle.stretch[..., 0]
            axes[:2] = [axes[0] * east + axes[1] * north for east, north in stretch]
        return axes

    @cached_property
    def is_plane_control(self) -> np.ndarray:
        return np.isfinite(self.control[0].value + self.control[1].value)


def _measured(given: Observations) -> np.ndarray:
    """The enabled rows that have a value and join different points."""
    repeats = (given.station == given.target) | (given.station == given.backsight)
    repeats |= (given.kind == Kind.ANGLE) & (given.backsight == given.target)
    collapsed = IS_LENGTH[given.kind] & ~(given.value > 0)
    return given.enabled & np.isfinite(given.value) & ~repeats & ~collapsed


def _known(network: Network, in_plane: np.ndarray) -> np.ndarray:
    """The points' own coordinates, with observed ones in the gaps."""
    given, own = network.observations, meant_coordinates(network, in_plane)
    rows, observed = IS_COORDINATE[given.kind] & given.enabled, np.full(own.shape, np.nan)
    observed[given.station[rows], given.kind[rows] - Kind.EAST] = given.value[rows]
    return np.where(np.isnan(own), observed, own)


def _control(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The fixed and weighted coordinates, with NaN for the others, and their sigmas."""
    points, roles = network.points, given_roles(network)
    sigmas = np.column_stack([points.sigma_east, points.sigma_north, points.sigma_height])
    weighted = (roles == Role.WEIGHTED) & (sigmas > 0)
    values = np.where(weighted | (roles == Role.FIXED), given_coordinates(network), np.nan)
    return values, np.where(weighted, sigmas, 0)


def _on_the_plane(
    network: Network, earth: Earth, coordinates: np.ndarray, rows: np.ndarray, value: np.ndarray
) -> np.ndarray:
    """What the sights would have read on a plane: the grid, made true to scale at its middle.

    The adjustment's own equations give each sight on the ground and on the plane, at approximate
    coordinates. The difference holds scale, convergence, spherical excess, curvature and
    refraction, and hardly depends on those coordinates.
    """
    kinds, placed = network.observations.kind[rows], coordinates.copy()
    placed[np.isnan(placed[:, 2]), 2] = earth.usual_height
    unknowns = Unknowns.number(network, rows, np.zeros(placed.shape, dtype=bool), ())

    def predicted(positions: np.ndarray, world: Earth | None) -> np.ndarray:
        state = State(positions, np.zeros(len(unknowns.orientation)), np.zeros(0))
        return Equations(network, rows, unknowns, world).at(state).values

    with np.errstate(invalid="ignore", divide="ignore"):
        ground, plane = predicted(placed, earth), predicted(earth.to_local(placed), None)
        return np.where(IS_LENGTH[kinds], value * plane / ground, value + wrapped(plane - ground))


def _in_plane(network: Network, rows: np.ndarray) -> np.ndarray:
    """The points whose position these rows need."""
    given = network.observations
    rows = rows[NEEDS_PLANE[given.kind[rows]]]
    ends = np.concatenate([given.station[rows], given.target[rows], given.backsight[rows]])
    return np.bincount(ends[ends >= 0], minlength=len(network.points)) > 0
