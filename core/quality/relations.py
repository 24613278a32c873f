"""Distance, bearing and height difference between points, with their relative precision."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..network.columns import Columns, column
from ..network.model import NO_POINT
from .ellipses import axes
from .precision import full_cofactors, joined_cofactors

if TYPE_CHECKING:
    from ..adjustment.solution import Solution
    from .points import Scaling

PAIRS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class Relations(Columns):
    """From the station to the target, both rows of the points, in the grid of the coordinates."""

    station: np.ndarray = column(np.intp)
    target: np.ndarray = column(np.intp)
    distance: np.ndarray = column(float)
    sigma_distance: np.ndarray = column(float)
    bearing: np.ndarray = column(float)
    sigma_bearing: np.ndarray = column(float)
    height_difference: np.ndarray = column(float)
    sigma_height_difference: np.ndarray = column(float)
    slope_distance: np.ndarray = column(float)
    sigma_slope_distance: np.ndarray = column(float)
    ellipse_a: np.ndarray = column(float)
    ellipse_b: np.ndarray = column(float)
    ellipse_azimuth: np.ndarray = column(float)
    confidence_a: np.ndarray = column(float)
    confidence_b: np.ndarray = column(float)


def between(
    solution: Solution, station: np.ndarray, target: np.ndarray, scaling: Scaling
) -> Relations:
    """Any pairs of points, at the cost of a solve for each coordinate."""
    columns = solution.unknowns.coordinates
    cofactors = np.zeros((len(station), 3, 3))
    for start in range(0, len(station), PAIRS_AT_ONCE):
        part = slice(start, start + PAIRS_AT_ONCE)
        points, place = np.unique(np.r_[station[part], target[part]], return_inverse=True)
        matrix = full_cofactors(solution, columns[points].ravel()).reshape(len(points), 3, -1, 3)
        one, other = place.reshape(2, -1)
        own = matrix[one, :, one] + matrix[other, :, other]
        cofactors[part] = own - matrix[one, :, other] - matrix[other, :, one]
    return _relations(solution, station, target, cofactors, scaling)


def of_connected_points(solution: Solution, scaling: Scaling) -> Relations:
    """Each pair that a used observation joins, unless both are fixed, from the selected inverse."""
    columns = solution.unknowns.coordinates
    station, target = _connected_pairs(solution)
    free = (columns >= 0).any(axis=1)
    station, target = (ends[free[station] | free[target]] for ends in (station, target))
    cofactors = np.zeros((len(station), 3, 3))
    for i, j in zip(*np.triu_indices(3)):
        own = joined_cofactors(solution, columns[:, i], columns[:, j])
        there = joined_cofactors(solution, columns[station, i], columns[target, j])
        back = (
            there if i == j else joined_cofactors(solution, columns[target, i], columns[station, j])
        )
        cofactors[:, i, j] = cofactors[:, j, i] = own[station] + own[target] - there - back
    return _relations(solution, station, target, cofactors, scaling)


def _connected_pairs(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    observations, count = solution.network.observations, len(solution.network.points)
    near = np.tile(observations.station[solution.rows], 2)
    far = np.r_[observations.target[solution.rows], observations.backsight[solution.rows]]
    near, far = near[far != NO_POINT], far[far != NO_POINT]
    return np.divmod(np.unique(np.minimum(near, far) * count + np.maximum(near, far)), count)


def _relations(
    solution: Solution,
    station: np.ndarray,
    target: np.ndarray,
    cofactors: np.ndarray,
    scaling: Scaling,
) -> Relations:
    covariance = cofactors * scaling.sigma**2
    offset = solution.coordinates[target] - solution.coordinates[station]
    east, north, up = offset.T
    distance, slope = np.hypot(east, north), np.linalg.norm(offset, axis=1)
    apart = np.where(distance > 0, distance, np.nan)
    zero = np.zeros(len(station))

    def sigma(*gradient: np.ndarray) -> np.ndarray:
        along = np.column_stack(gradient)
        return np.sqrt(np.maximum(np.einsum("ki,kij,kj->k", along, covariance, along), 0))

    ellipse = axes(covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1])
    a, b, azimuth = (np.where(np.isnan(distance), np.nan, each) for each in ellipse)
    return Relations(
        station=station,
        target=target,
        distance=distance,
        sigma_distance=sigma(east, north, zero) / apart,
        bearing=np.where(distance > 0, np.arctan2(east, north) % math.tau, np.nan),
        sigma_bearing=sigma(north, -east, zero) / apart**2,
        height_difference=up,
        sigma_height_difference=np.where(np.isnan(up), np.nan, sigma(zero, zero, zero + 1)),
        slope_distance=slope,
        sigma_slope_distance=sigma(east, north, up) / np.where(slope > 0, slope, np.nan),
        ellipse_a=a,
        ellipse_b=b,
        ellipse_azimuth=azimuth,
        confidence_a=a * scaling.ellipse,
        confidence_b=b * scaling.ellipse,
    )
