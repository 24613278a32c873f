"""The hand computation: normal equations, Gauss's elimination, and its checks (III.2, IV.2).

It is computed afresh, the way a student would, and no result depends on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .conditions import Conditioned
from .fit_result import Fit
from .means import Mean
from .models import Model
from .quantities import UNITS

MOST_UNKNOWNS = 18


@dataclass(frozen=True, eq=False)
class Working:
    """For conditions, the unknowns are the correlates, and angles are in arcseconds or cc."""

    by_correlates: bool
    names: tuple[str, ...]  # of the unknowns
    approximate: np.ndarray  # the unknowns are corrections to these values
    labels: tuple[str, ...]  # of the observations
    coefficients: np.ndarray  # a row for each observation: A, or B transposed
    right: np.ndarray  # l, or w
    weights: np.ndarray  # p, or q
    # The normal equations, then each reduction. The last two columns are the right side and the
    # carried sum, which the others must add up to. The last row holds [pll] and its reductions.
    stages: tuple[np.ndarray, ...]
    solution: np.ndarray
    residuals: np.ndarray
    pvv: tuple[float, float, float]  # from the residuals, the solution, and the elimination

    @property
    def normal(self) -> np.ndarray:
        return self.stages[0][:-1, :-2]

    @property
    def normal_right(self) -> np.ndarray:
        return self.stages[0][:-1, -2]


def working(result: Fit | Mean | Conditioned, eliminate: str | None = None) -> Working:
    """The steps of one linearisation: at a fit's start, or at the measured values.

    `eliminate` names an unknown with the coefficient 1 throughout, which is removed first by
    subtracting the mean equation from each (III.9.4).
    """
    if isinstance(result, Conditioned):
        return _by_correlates(result)
    if result.method != "least_squares":
        raise InputError("The working is that of least squares. Choose that method to see it.")
    used = ~np.isnan(result.residuals)
    weights = result.weights[used]
    if isinstance(result, Mean):
        names, approximate = ["x"], np.array([result.readings[used][0]])
        right = result.residuals[used][0] - result.residuals[used]
        design = np.ones((len(right), 1))
    else:
        names, approximate = list(result.start), np.array(list(result.start.values()))
        columns = {name: each[used] for name, each in result.columns.items()}
        point = {**result.constants, **columns, **result.start}
        value, gradient = Model(result.model).sides[1].linearise(point, names)
        right = result.observed[used] - value
        design = np.broadcast_to(np.nan_to_num(gradient), (len(right), len(names)))
    if eliminate is not None:
        kept = [name != eliminate for name in names]
        if all(kept) or not any(kept) or (design[:, names.index(eliminate)] != 1).any():
            raise InputError(
                f"{eliminate} cannot be eliminated. Name one of several unknowns that has the "
                "coefficient 1 in every equation."
            )
        design = (design - np.average(design, axis=0, weights=weights))[:, kept]
        right = right - np.average(right, weights=weights)
        names, approximate = [name for name in names if name != eliminate], approximate[kept]

    equations = np.column_stack([design, right, design.sum(axis=1) + right])
    stages, solution = _eliminate(equations[:, :-1].T @ (weights[:, None] * equations))
    residuals = design @ solution - right
    pvv = (
        float(weights @ residuals**2),
        float(stages[0][-1, -2] - stages[0][:-1, -2] @ solution),
        float(stages[-1][0, 0]),
    )
    labels = tuple(str(row + 1) for row in np.flatnonzero(used))
    return Working(
        False,
        tuple(names),
        approximate,
        labels,
        design,
        right,
        weights,
        stages,
        solution,
        residuals,
        pvv,
    )


def _by_correlates(result: Conditioned) -> Working:
    small = np.array([UNITS[each.unit].small for each in result.observations.values()])
    scales = np.array([UNITS[unit].small for unit in result.condition_units])
    transposed = result.matrix.T * small[:, None] / scales
    misclosures, cofactors = result.misclosures / scales, (result.spreads / small) ** 2
    weighted = transposed.T * cofactors
    sums = weighted @ transposed.sum(axis=1) + misclosures
    last = [*misclosures, 0.0, misclosures.sum()]
    normal = np.vstack([np.column_stack([weighted @ transposed, misclosures, sums]), last])
    stages, correlates = _eliminate(normal)
    residuals = cofactors * (transposed @ correlates)
    pvv = (
        float(residuals**2 @ (1 / cofactors)),
        float(misclosures @ correlates),
        float(-stages[-1][0, 0]),
    )
    return Working(
        by_correlates=True,
        names=tuple(f"k{number + 1}" for number in range(result.dof)),
        approximate=np.zeros(result.dof),
        labels=tuple(result.observations),
        coefficients=transposed,
        right=misclosures,
        weights=cofactors,
        stages=stages,
        solution=correlates,
        residuals=residuals,
        pvv=pvv,
    )


def _eliminate(normal: np.ndarray) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Every stage of the elimination, and the unknowns by back substitution."""
    count = len(normal) - 1
    if count > MOST_UNKNOWNS:
        raise InputError(
            f"The working is shown for up to {MOST_UNKNOWNS} normal equations, and there are "
            f"{count}. Leave it out."
        )
    stages = [normal]
    for _ in range(count):
        last = stages[-1]
        if not last[0, 0] > 0:
            raise InputError(
                "The normal equations lose all their digits, so there is no working to show. "
                "Leave it out, or count the variables from their middle and give a good start."
            )
        stages.append(last[1:, 1:] - np.outer(last[1:, 0] / last[0, 0], last[0, 1:]))
    solution = np.zeros(count)
    for row in reversed(range(count)):
        pivot, *others, right, _ = stages[row][0]
        solution[row] = (right - np.dot(others, solution[row + 1 :])) / pivot
    return tuple(stages), solution
