"""The adjusted points with their precisions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..network.columns import Columns, column
from ..network.kinds import Role
from ..network.model import Points
from .ellipses import axes
from .precision import joined_cofactors
from .significance import confidence_factor

if TYPE_CHECKING:
    from ..adjustment.solution import Solution


@dataclass(frozen=True)
class Scaling:
    """From cofactors to the precisions that are reported."""

    sigma: float  # multiplies a priori sigmas; NaN where precisions do not apply
    interval: float  # from one sigma to the confidence interval
    ellipse: float  # from the one-sigma ellipse to the confidence ellipse

    @classmethod
    def of(cls, sigma: float, confidence: float, dof: int | None) -> Scaling:
        return cls(sigma, *(confidence_factor(size, confidence, dof) for size in (1, 2)))


@dataclass(frozen=True, eq=False)
class AdjustedPoints(Columns):
    """One row for each point of the network. NaN: no such value, as a fixed point's sigma."""

    id: np.ndarray = column(object)
    east: np.ndarray = column(float)
    north: np.ndarray = column(float)
    height: np.ndarray = column(float)
    role_xy: np.ndarray = column(np.int8)  # as applied
    role_z: np.ndarray = column(np.int8)
    sigma_east: np.ndarray = column(float)
    sigma_north: np.ndarray = column(float)
    sigma_height: np.ndarray = column(float)
    ellipse_a: np.ndarray = column(float)
    ellipse_b: np.ndarray = column(float)
    ellipse_azimuth: np.ndarray = column(float)
    confidence_a: np.ndarray = column(float)
    confidence_b: np.ndarray = column(float)
    confidence_height: np.ndarray = column(float)
    shift_east: np.ndarray = column(float)  # adjusted minus given
    shift_north: np.ndarray = column(float)
    shift_height: np.ndarray = column(float)
    side_shot: np.ndarray = column(bool)


def adjusted_points(
    solution: Solution, given: Points, scaling: Scaling, side_shot: np.ndarray
) -> AdjustedPoints:
    east, north, height = solution.coordinates.T
    of_east, of_north, of_height = solution.unknowns.coordinates.T

    def covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        cofactors = joined_cofactors(solution, first, second)
        return np.where(first >= 0, cofactors * scaling.sigma**2, np.nan)

    variances = [np.maximum(covariance(each, each), 0) for each in (of_east, of_north, of_height)]
    a, b, azimuth = axes(variances[0], variances[1], covariance(of_east, of_north))
    return AdjustedPoints(
        id=given.id,
        east=east,
        north=north,
        height=height,
        role_xy=solution.role_xy,
        role_z=solution.role_z,
        sigma_east=np.sqrt(variances[0]),
        sigma_north=np.sqrt(variances[1]),
        sigma_height=np.sqrt(variances[2]),
        ellipse_a=a,
        ellipse_b=b,
        ellipse_azimuth=azimuth,
        confidence_a=a * scaling.ellipse,
        confidence_b=b * scaling.ellipse,
        confidence_height=np.sqrt(variances[2]) * scaling.interval,
        shift_east=east - given.east,
        shift_north=north - given.north,
        shift_height=height - given.height,
        side_shot=side_shot,
    )


def side_shots(solution: Solution) -> np.ndarray:
    """Which points have exactly as many observations as unknown coordinates.

    Such a point spends those observations on itself: they have no redundancy, and taking the point
    away would change nothing else.
    """
    observations, count = solution.network.observations, len(solution.network.points)
    ends = [
        each[solution.rows] + 1
        for each in (observations.station, observations.target, observations.backsight)
    ]
    sights = sum(np.bincount(each, minlength=count + 1)[1:] for each in ends)
    checks = sum(np.bincount(each, np.abs(solution.redundancy), count + 1)[1:] for each in ends)
    unknown = (solution.unknowns.coordinates >= 0).sum(axis=1)
    control = (solution.role_xy == Role.WEIGHTED) | (solution.role_z == Role.WEIGHTED)
    return (unknown > 0) & (sights == unknown) & (checks < 1e-4) & ~control


def weakest(points: AdjustedPoints) -> int | None:
    """The row of the point with the largest sigma in any direction, side shots apart."""
    size = np.fmax(points.ellipse_a, points.sigma_height)
    rows = np.flatnonzero(np.isfinite(size) & ~points.side_shot)
    return int(rows[np.argmax(size[rows])]) if len(rows) else None
