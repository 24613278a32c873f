"""A network's observations as plane readings with their covariance, and its control."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..adjustment.options import Options
from ..approximate.start import starting_coordinates
from ..equations.earth import Earth
from ..equations.model import Equations, State
from ..equations.unknowns import Unknowns
from ..equations.weights import standard_deviations
from ..network.kinds import IS_ANGULAR, IS_LENGTH, Kind, Role
from ..network.model import Network, Observations
from .misclosures_propagation import Derived, wrapped


@dataclass(frozen=True, eq=False)
class Readings:
    """The observations are followed by three readings for each point: its given coordinates."""

    network: Network
    coordinates: np.ndarray  # approximate, points x 3
    value: np.ndarray
    sigma: np.ndarray
    usable: np.ndarray  # of the observations
    lacking: np.ndarray  # the measured rows without a sigma or a reduction to the grid

    @classmethod
    def prepare(
        cls, network: Network, options: Options, coordinates: np.ndarray | None
    ) -> Readings:
        given, points = network.observations, network.points
        measured = given.enabled & np.isfinite(given.value) & (given.station != given.target)
        measured &= (given.backsight != given.station) & (
            (given.backsight != given.target) | (given.kind != Kind.ANGLE)
        )
        measured &= ~IS_LENGTH[given.kind] | (given.value > 0)
        if coordinates is None:
            coordinates = starting_coordinates(network, np.flatnonzero(measured)).coordinates
        value = np.where(given.kind == Kind.ZENITH, np.abs(wrapped(given.value)), given.value)
        if network.projection is not None:
            value = _on_the_grid(network, options, coordinates, value, measured)
        sigma = standard_deviations(network, coordinates)
        usable = measured & np.isfinite(value) & np.isfinite(sigma) & (sigma > 0)

        roles = np.column_stack([points.role_xy, points.role_xy, points.role_z])
        sigmas = np.column_stack([points.sigma_east, points.sigma_north, points.sigma_height])
        known = (roles == Role.FIXED) | ((roles == Role.WEIGHTED) & (sigmas > 0))
        control = np.where(
            known, np.column_stack([points.east, points.north, points.height]), np.nan
        )
        return cls(
            network,
            coordinates,
            np.append(value, control),
            np.append(
                np.where(usable, sigma, 0), np.where(known & (roles != Role.FIXED), sigmas, 0)
            ),
            usable,
            np.flatnonzero(measured & ~usable),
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
        return axes

    @cached_property
    def is_plane_control(self) -> np.ndarray:
        return np.isfinite(self.control[0].value + self.control[1].value)


def _on_the_grid(
    network: Network,
    options: Options,
    coordinates: np.ndarray,
    value: np.ndarray,
    measured: np.ndarray,
) -> np.ndarray:
    """What the sights would have read if the grid were the world.

    The adjustment's own equations give each sight on the ground and on the plane, at approximate
    coordinates. The difference holds scale, convergence, spherical excess, curvature and
    refraction, and hardly depends on those coordinates.
    """
    kinds = network.observations.kind
    rows = np.flatnonzero(measured & (IS_ANGULAR | IS_LENGTH)[kinds])
    reduced = value.copy()
    reduced[rows] = np.nan
    if not len(rows) or not np.isfinite(coordinates[:, :2]).all(axis=1).any():
        return reduced
    earth = _earth(network, options, coordinates)
    placed = coordinates.copy()
    placed[np.isnan(placed[:, 2]), 2] = earth.usual_height
    unknowns = Unknowns.number(network, rows, np.zeros(placed.shape, dtype=bool), ())
    state = State(placed, np.zeros(len(unknowns.orientation)), np.zeros(0))
    with np.errstate(invalid="ignore", divide="ignore"):
        ground, plane = (
            Equations(network, rows, unknowns, each).at(state).values for each in (earth, None)
        )
        mirrored = np.linalg.det(earth.middle.stretch[..., 0]) < 0
        sense = np.where(mirrored & (kinds[rows] != Kind.ZENITH), -1.0, 1.0)
        angles = plane + sense * wrapped(value[rows] - ground)
        reduced[rows] = np.where(IS_LENGTH[kinds[rows]], value[rows] * plane / ground, angles)
    return reduced


def _earth(network: Network, options: Options, coordinates: np.ndarray) -> Earth:
    heights = coordinates[np.isfinite(coordinates[:, 2]), 2]
    geoid = np.nan_to_num(network.points.geoid_height, nan=options.geoid_height or 0.0)
    usual = float(heights.mean()) if len(heights) else 0.0
    return Earth(
        network.projection, geoid, usual, options.refraction, np.nanmean(coordinates[:, :2], axis=0)
    )
