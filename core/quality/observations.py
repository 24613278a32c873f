"""Every observation with its residual, test and reliability, or the reason why it has none."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..equations.sights import wrapped
from ..network.columns import Columns, column
from ..network.kinds import IS_ANGULAR
from .significance import Limits

if TYPE_CHECKING:
    from ..adjustment.solution import Solution
    from ..adjustment.treatment import Treatment

# Shares of an observation's weight that others check; for uncorrelated rows, redundancy numbers.
TESTABLE = 1e-6  # less is rounding
CHECKED = 1e-3  # with less, a blunder of 130 sigmas would pass

STATUSES = np.array(["used", "rejected", "disabled", "unusable"], dtype=object)
USED, REJECTED, DISABLED, UNUSABLE = range(4)


@dataclass(frozen=True, eq=False)
class AdjustedObservations(Columns):
    """The rows of the input, then the coordinates of weighted points. NaN: no such value."""

    kind: np.ndarray = column(np.int8)
    station: np.ndarray = column(np.intp)  # rows of the points, or -1
    target: np.ndarray = column(np.intp)
    backsight: np.ndarray = column(np.intp)
    value: np.ndarray = column(float)
    sigma: np.ndarray = column(float)  # a priori
    adjusted: np.ndarray = column(float)  # of a row that was not used: what the others predict
    residual: np.ndarray = column(float)  # adjusted minus observed
    redundancy: np.ndarray = column(float)
    w: np.ndarray = column(float)
    tau: np.ndarray = column(float)
    mdb: np.ndarray = column(float)
    status: np.ndarray = column(object)
    reason: np.ndarray = column(object)  # None for a used row
    used: np.ndarray = column(bool)
    suspect: np.ndarray = column(bool)  # its test exceeds the corrected limit
    unchecked: np.ndarray = column(bool)
    side_shot: np.ndarray = column(bool)
    weight_factor: np.ndarray = column(float)  # of a robust method; otherwise 1


def checked_share(solution: Solution) -> np.ndarray:
    """(P Qvv P)ii / Pii of the used rows: from 0 to 1 even where they are correlated."""
    return solution.test_weight / solution.weights.matrix.diagonal()


def baarda_w(solution: Solution) -> np.ndarray:
    """(Pv)i / sqrt((P Qvv P)ii) of the used rows; NaN without redundancy."""
    weight = np.where(checked_share(solution) > TESTABLE, solution.test_weight, np.nan)
    return solution.weights.matrix @ solution.residual / np.sqrt(weight)


def misfit(kind: np.ndarray, predicted: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Predicted minus observed, with angles brought within half a turn."""
    return np.where(IS_ANGULAR[kind], wrapped(predicted - value), predicted - value)


def adjusted_observations(
    solution: Solution,
    treatment: Treatment,
    limits: Limits,
    side_shot_points: np.ndarray,
    planned: bool,
) -> AdjustedObservations:
    given, rows = solution.network.observations, solution.rows

    def spread(values: np.ndarray, otherwise: object = np.nan) -> np.ndarray:
        every = np.full(len(given), otherwise, dtype=values.dtype)
        every[rows] = values
        return every

    factor = np.ones(len(given)) if treatment.weight_factor is None else treatment.weight_factor
    sigma = given.sigma.copy()
    sigma[rows] = solution.weights.sigma * np.sqrt(factor[rows])
    share, redundancy = spread(checked_share(solution)), spread(solution.redundancy)
    redundancy[np.abs(redundancy) < 1e-9] = 0
    # A robust method's lower weights would hide the very blunders that it found, so each row is
    # tested as it would be with its own weight restored.
    restored = 1 - (1 - factor) * share
    weight = np.where(share > TESTABLE, spread(solution.test_weight), np.nan) / restored
    w = spread(baarda_w(solution)) / np.sqrt(restored)
    residual = misfit(given.kind, solution.predicted, given.value)
    residual[rows] = solution.residual
    if planned:
        residual[:] = w[:] = np.nan
    suspect = w**2 / limits.variance(solution.vtpv) > limits.of_square(1)
    if not treatment.least_squares:
        w[:] = weight[:] = redundancy[:] = np.nan
        suspect[:] = False
    if not treatment.least_squares or treatment.weight_factor is not None:
        # Where all the rows of a loop have lost weight, none of them has a large w.
        suspect[rows] |= np.abs(residual / sigma)[rows] > replace(limits, test="w").critical
    sigma0 = math.sqrt(max(solution.vtpv, 0) / solution.dof) if solution.dof > 0 else 0.0
    status, reason = _statuses(solution, treatment)
    at_side_shot = np.append(side_shot_points, False)
    touches = (
        at_side_shot[given.station] | at_side_shot[given.target] | at_side_shot[given.backsight]
    )
    return AdjustedObservations(
        kind=given.kind,
        station=given.station,
        target=given.target,
        backsight=given.backsight,
        value=given.value,
        sigma=sigma,
        adjusted=solution.predicted,
        residual=residual,
        redundancy=redundancy,
        w=w,
        tau=w / (sigma0 or np.nan),
        mdb=limits.detectable_w / np.sqrt(weight),
        status=STATUSES[status],
        reason=reason,
        used=status == USED,
        suspect=suspect,
        unchecked=share < CHECKED,
        side_shot=touches & (status == USED),
        weight_factor=factor,
    )


def _statuses(solution: Solution, treatment: Treatment) -> tuple[np.ndarray, np.ndarray]:
    enabled = solution.network.observations.enabled
    status = np.where(enabled, UNUSABLE, DISABLED)
    status[solution.rows] = USED
    reason = np.full(len(status), None, dtype=object)
    reason[status == DISABLED] = "disabled in the input"
    reason[status == UNUSABLE] = "it takes no part in the solution"
    for code, reasons in ((UNUSABLE, solution.reasons), (REJECTED, treatment.rejected)):
        status[list(reasons)] = code
        reason[list(reasons)] = list(reasons.values())
    return status, reason
