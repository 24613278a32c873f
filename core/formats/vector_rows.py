"""The vectors table to three rows a vector, and the correlations among them."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..network.kinds import Kind
from ..network.model import Correlations
from .matched_table import MatchedTable
from .observation_rows import Rows
from .table_columns import AXIS_PAIRS, GEOCENTRIC_AXES, GRID_AXES, difference_column, pair_column

LEAST_LIKELY_SIGMA = 0.00005  # metres; below it, variances were probably given in m²


def vector_rows(matched: MatchedTable) -> tuple[Rows, Correlations]:
    matched.require("station", "target")
    if not any(difference_column(axis) in matched for axis in (*GRID_AXES, *GEOCENTRIC_AXES)):
        raise InputError(
            f"{matched.table.name} has neither the columns dx, dy, dz (geocentric) nor d_east, "
            f"d_north, d_height. Its columns are {matched.heading_list()}. Add or rename them."
        )
    grid, geocentric = (_components(matched, axes) for axes in (GRID_AXES, GEOCENTRIC_AXES))
    in_grid, in_space = (~np.isnan(part).all(axis=(0, 2)) for part in (grid, geocentric))
    in_grid |= ~in_space & (matched.texts("frame") == "")  # planned, with an instrument's sigmas
    value, sigma, correlation = np.where(in_grid[:, None], grid, geocentric)
    if not matched.faults:
        matched.fault(
            in_grid & in_space,
            "the vector has both geocentric columns and those of the grid. Keep one set.",
        )
        _check(matched, value, sigma, correlation)
    kind = np.where(in_grid, Kind.VECTOR_EAST, Kind.VECTOR_X)[:, None] + np.arange(3)
    origin = np.repeat(np.arange(len(matched)), 3)
    rows = Rows(matched, origin, kind.ravel().astype(np.int8), value.ravel(), sigma.ravel())
    rows.read_shared(("station", "target"), ("instrument", "id", "time", "frame"))
    matched.warn_of_unmatched()
    vector, pair = np.nonzero(np.nan_to_num(correlation))
    first, second = 3 * vector + np.array(AXIS_PAIRS)[pair].T
    return rows, Correlations(first, second, correlation[vector, pair])


def _components(matched: MatchedTable, axes: tuple[str, str, str]) -> np.ndarray:
    """Values, sigmas and correlations, each with a row a vector and three columns."""
    values = [matched.lengths(difference_column(axis)) for axis in axes]
    sigmas, correlations = [], []
    for axis in axes:
        name = pair_column("cov", axis, axis)
        variance = matched.numbers(name, positive=True) * matched.small_square(name)
        sigma = matched.millimetres(f"sigma_{axis}")
        sigmas.append(np.where(np.isnan(variance), sigma, np.sqrt(variance)))
    for i, j in AXIS_PAIRS:
        name = pair_column("cov", axes[i], axes[j])
        covariance = matched.numbers(name) * matched.small_square(name)
        scaled = covariance / (sigmas[i] * sigmas[j])
        unscaled = ~np.isnan(covariance) & np.isnan(scaled)
        matched.complain(name, unscaled, "needs the sigmas or variances of both components.")
        given = matched.numbers(pair_column("corr", axes[i], axes[j]))
        correlations.append(np.where(np.isnan(scaled), given, scaled))
    return np.array([values, sigmas, correlations]).transpose(0, 2, 1)


def _check(
    matched: MatchedTable, value: np.ndarray, sigma: np.ndarray, correlation: np.ndarray
) -> None:
    missing = np.isnan(value)
    matched.fault(
        missing.any(axis=1) & ~missing.all(axis=1),
        "the vector lacks a component. Give all three, or none for a planned vector.",
    )
    matched.fault(
        np.isnan(sigma).any(axis=1) & ~np.isnan(sigma).all(axis=1),
        "the vector lacks a precision. Give three sigmas in mm, or three variances in mm².",
    )
    a, b, c = np.clip(np.nan_to_num(correlation), -1, 1).T
    determinant = 1 + 2 * a * b * c - a**2 - b**2 - c**2
    matched.fault(
        (determinant <= 0) | (np.abs(correlation) >= 1).any(axis=1),
        "the covariance matrix is not positive definite. Check the order and the unit of its "
        "entries; correlations lie between -1 and 1.",
    )
    if len(sigma) and (sigma < LEAST_LIKELY_SIGMA).all():
        matched.reading.warn(
            "tiny_sigmas",
            f"Every sigma in {matched.table.name} is below 0.05 mm. Sigmas are read in mm and "
            'covariances in mm²; for metres, say so in the heading, as in "cov_xx (m2)".',
        )
