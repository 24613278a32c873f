"""The covariances table to correlations between any rows of the observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..network.kinds import IS_ANGULAR, IS_VECTOR, Kind
from ..network.model import Correlations, Observations
from ..network.units import MILLIMETRE
from .column_matching import heading_unit
from .matched_table import MatchedTable
from .point_names import IdColumn

UNKNOWN, AMBIGUOUS = -1, -2


def component(kind: Kind) -> str:
    """What follows the colon in a reference such as "V1:x" or "12:zenith"."""
    return kind.label.removeprefix("vector_") if IS_VECTOR[kind] else kind.label


def with_covariances(
    matched: MatchedTable, observations: Observations, known: Correlations, turned: np.ndarray
) -> tuple[Observations, Correlations]:
    """`turned` marks the rows whose sign was changed. A row paired with itself gets its sigma."""
    matched.require("first", "second")
    if "covariance" not in matched:
        matched.require("correlation")
    rows = _rows_by_reference(observations)
    first, second = (_referred(matched, name, rows) for name in ("first", "second"))
    covariance, coefficient = matched.numbers("covariance"), matched.numbers("correlation")
    matched.warn_of_unmatched()
    matched.faults.raise_if_any()
    matched.fault(
        np.isnan(covariance) == np.isnan(coefficient),
        "the row needs either a correlation or a covariance. Give exactly one.",
    )
    length, angle = MILLIMETRE, matched.units.small_angle
    if heading_unit(matched.headings.get("covariance", "")):
        length = matched.small_square("covariance") ** 0.5
    unit = np.where(IS_ANGULAR[observations.kind], angle, length)
    covariance = covariance * unit[first] * unit[second]
    own = first == second
    matched.complain("covariance", own & (covariance <= 0), "is a variance. Give one above 0.")
    sigma = observations.sigma.copy()
    variances = own & (covariance > 0)
    sigma[first[variances]] = np.sqrt(covariance[variances])
    scaled = covariance / (sigma[first] * sigma[second])
    matched.fault(
        ~own & ~np.isnan(covariance) & np.isnan(scaled),
        "a covariance needs the sigmas of both rows. Give them, or give a correlation.",
    )
    coefficient = np.where(np.isnan(scaled), coefficient, scaled)
    matched.fault(
        np.where(own, np.abs(coefficient - 1) > 1e-9, np.abs(coefficient) >= 1),
        "the correlation must lie between -1 and 1, and be 1 for a row with itself. Check the "
        "value and its unit.",
    )
    coefficient = np.where(turned[first] != turned[second], -coefficient, coefficient)
    pairs = Correlations(np.minimum(first, second), np.maximum(first, second), coefficient)
    return replace(observations, sigma=sigma), _each_pair_once(matched, known, pairs)


def _rows_by_reference(observations: Observations) -> dict[str, int]:
    rows: dict[str, int] = {}
    components = [component(kind) for kind in Kind]
    for row in np.flatnonzero(observations.id != "").tolist():
        name = observations.id[row]
        for reference in (name, f"{name}:{components[observations.kind[row]]}"):
            rows[reference] = AMBIGUOUS if reference in rows else row
    return rows


def _referred(matched: MatchedTable, name: str, rows: dict[str, int]) -> np.ndarray:
    column = IdColumn.of(matched, name)
    found = np.array([rows.get(text, UNKNOWN) for text in column.names], np.intp)[column.codes]
    matched.complain(
        name, found == UNKNOWN, "is not in the column id of the observations or the vectors."
    )
    matched.complain(
        name,
        found == AMBIGUOUS,
        "names several observations. Make the ids unique, and add the component to that of a "
        "vector or a sight, as in V1:x or 12:zenith.",
    )
    return found


def _each_pair_once(matched: MatchedTable, known: Correlations, new: Correlations) -> Correlations:
    """A full matrix lists each pair twice, which is no fault while the two agree."""
    every = known.joined(new)
    pair = every.first * (every.second.max(initial=0) + 1) + every.second
    _, firsts, which = np.unique(pair, return_index=True, return_inverse=True)
    differs = np.abs(every.coefficient - every.coefficient[firsts][which]) > 1e-9
    matched.fault(differs[len(known) :], "the pair has another value already. Keep one.")
    once = every.take(np.sort(firsts))
    return once.take((once.first != once.second) & (once.coefficient != 0))
