"""Schreiber's problem: the share of a given effort that makes one quantity most precise.

Any unbiased estimate is a sum F1 l1 + F2 l2 + ... of readings of unit weight. With weights p its
variance is sum F²/p. For sum p = c its least is (sum |F|)² / c, at p = c |F| / sum |F|.
So the best F has the least sum |F|, which is a linear programme (Kladivo VI.2).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import sparse

from ..adjustment.result import point_rows
from ..errors import AdjustmentError, InputError
from ..progress import Callback, Progress
from ..solver.linear_norms import least_absolute
from .effort import Effort, mean_within
from .preanalysis import Forecast
from .words import QUANTITIES

NO_CHECKS = (
    "This optimum measures only what is indispensable, and leaves no checks: a blunder would go "
    "unseen, and nothing estimates sigma0. Add observations to check it."
)
NEGLIGIBLE = 1e-7  # of the largest share
REFINEMENTS = 300


@dataclass(frozen=True, eq=False)
class Optimum:
    """Sigmas are in metres or radians, or for a formula in its own unit."""

    quantity: str
    names: tuple[str, ...]  # of the observations
    shares: np.ndarray  # of the effort, in readings; they need not be whole
    sigma: float
    equal_sigma: float  # if the same effort is shared equally
    is_angle: bool
    warnings: tuple[str, ...]


def best_shares(
    forecast: Forecast,
    quantity: str,
    points: Sequence[str],
    effort: float,
    progress: Callback | None = None,
) -> Optimum:
    """For the distance, bearing or height_difference of two points, or one's east, north or height.

    `effort` is the number of readings. Each direction gets a share of its own.
    """
    _check_effort(effort)
    report, model, result = Progress(progress), Effort.of(forecast), forecast.result
    function, planned = _gradient(forecast, quantity, points), ~model.given
    if not planned.any():
        raise InputError("Every observation is measured already. Add some without a value.")

    def judged(shares: np.ndarray) -> tuple[float, np.ndarray]:
        """The variance, and how fast it falls with each share."""
        spread = model.cofactors(model.normal(model.weights(shares))).times(function)
        return float(function @ spread), (model.design @ spread) ** 2 * model.slopes(shares)

    def scaled(shares: np.ndarray) -> np.ndarray:
        shares = mean_within(model.sight, shares)
        return np.where(planned, effort * shares / (shares[planned].sum() or 1), 1)

    report(0, "Sharing the effort")
    shares = equal = scaled(np.ones(len(planned)))
    factors = model.design @ model.solution.cofactors.times(function)
    if not np.abs(factors).max() > 1e-12 * np.abs(function).max():
        raise InputError(f"The datum fixes that {quantity}, so no measuring can improve it.")
    found = [scaled(np.abs(_least_factors(model.design, factors)))]
    if model.given.any() or model.centring.any() or (np.bincount(model.sight) > 1).any():
        # Then the variance is no longer sum F²/p, but it is still convex in the shares.
        for step in range(REFINEMENTS):
            report(step / REFINEMENTS, "Sharing the effort")
            shares = scaled(shares * np.sqrt(mean_within(model.sight, judged(shares)[1])) + 1e-300)
        found += [scaled(shares * (shares >= least * effort)) for least in (0, 1e-4, 1e-3, 1e-2)]
    # Of shares that do equally well, those with the fewest observations.
    best = min(found, key=lambda each: judged(each)[0] * (1 + 2e-3 * np.mean(each > 0)))
    every = np.zeros(len(forecast.given))
    every[model.solution.rows] = best * planned
    report(1, "Done")
    return Optimum(
        quantity=f"{quantity.replace('_', ' ')} {' to '.join(points)}",
        names=tuple(map(result.describe, range(len(every)))),
        shares=every,
        sigma=math.sqrt(judged(best)[0]),
        equal_sigma=math.sqrt(judged(equal)[0]),
        is_angle=quantity == "bearing",
        warnings=(NO_CHECKS,),
    )


def best_shares_under_conditions(
    formula: str,
    observations: Mapping[str, object],
    conditions: Sequence[str],
    effort: float,
    constants: Mapping[str, object] | None = None,
) -> Optimum:
    """For a formula of observations that must meet conditions, as Kladivo states the problem.

    Values need only be approximate. Sigmas are those of one reading; without any, each is 1
    (a radian, for an angle), so that the square of the result's sigma is the reciprocal weight.

    >>> angles = {"A": "78deg", "B": "68deg", "C": "34deg"}
    >>> found = best_shares_under_conditions("sin(A)*sin(B)/sin(C)", angles, ["A+B+C = 180deg"], 30)
    >>> found.shares.round().tolist()
    [0.0, 3.0, 27.0]
    """
    from ..classical.formula import parse
    from ..classical.functions import read_functions
    from ..classical.quantities import UNITS, quantities

    _check_effort(effort)
    read, exact = quantities(observations), quantities(constants or {})  # type: ignore[arg-type]
    names, given = list(read), {**exact, **read}
    if len({bool(each.spread) for each in read.values()}) != 1 or set(read) & set(exact):
        raise InputError(
            "Give at least one observation, and a sigma to every one or to none. Exact values are "
            "constants, with names of their own."
        )
    values, remedy = (
        {name: each.value for name, each in given.items()},
        "Add it to the observations",
    )
    functions = read_functions(formula, {name: each.unit for name, each in given.items()}, remedy)
    rows = [functions.at(values, names)[1][-1]]
    for condition in map(parse, [conditions] if isinstance(conditions, str) else conditions):
        condition.require(values, remedy)
        rows.append(condition.linearise(values, names)[1])
        if not np.isfinite(rows[-1]).all():
            raise condition.fault(values)
    matrix = np.array(rows) * [each.spread or 1.0 for each in read.values()]
    function, basis = matrix[0], matrix[1:].T
    basis = basis / np.maximum(np.abs(basis).max(axis=0, initial=0), 1e-300)
    factors = equal = function
    if basis.size:
        factors = function - basis @ least_absolute(basis, function)
        equal = function - basis @ np.linalg.lstsq(basis, function, rcond=1e-10)[0]
    sizes = np.where(np.abs(factors) > NEGLIGIBLE * np.abs(function).max(), np.abs(factors), 0)
    if not sizes.any():
        raise InputError(f"The conditions fix {formula}, or no observation changes it.")
    return Optimum(
        quantity=formula,
        names=tuple(names),
        shares=effort * sizes / sizes.sum(),
        sigma=float(sizes.sum() / math.sqrt(effort)),
        equal_sigma=math.sqrt(equal @ equal * len(names) / effort),
        is_angle=UNITS[list(functions.units.values())[-1]].is_angle,
        warnings=(NO_CHECKS,),
    )


def _check_effort(effort: float) -> None:
    if not (isinstance(effort, Real) and 1e-3 <= effort <= 1e9):
        raise InputError(f"The effort cannot be {effort!r}. Give a number of readings, such as 30.")


def _gradient(forecast: Forecast, quantity: str, points: Sequence[str]) -> np.ndarray:
    """The derivatives of the quantity by the unknowns."""
    if QUANTITIES.get(quantity) != len(set(points)) or len(set(points)) != len(points):
        raise InputError(
            f"There is no quantity {' '.join([quantity, *points])!r}. Give distance, bearing or "
            "height_difference with two points, or east, north or height with one."
        )
    solution, rows = forecast.result.solution, point_rows(forecast.result.network, points)
    axes = [2] if quantity.startswith("height") else [0, 1]
    at, columns = solution.coordinates[rows][:, axes], solution.unknowns.coordinates[rows][:, axes]
    if np.isnan(at).any():
        raise InputError(
            f"The observations do not determine the {quantity} of {' to '.join(points)}."
        )
    slopes = np.array([quantity != "north", quantity == "north"], dtype=float)[: len(axes)]
    if quantity in ("distance", "bearing"):
        east, north = at[1] - at[0]
        length = math.hypot(east, north)
        if not length:
            raise InputError(f"{' and '.join(points)} lie at one place. Choose other points.")
        along, across = np.array([[east, north], [north, -east]]) / length
        slopes = along if quantity == "distance" else across / length
    gradient = np.zeros(solution.unknowns.count + 1)
    gradient[columns] = np.array([-slopes, slopes])[-len(rows) :]
    if not gradient[:-1].any():
        raise InputError(f"The {quantity} of fixed points is exact. Choose an adjusted point.")
    return gradient[:-1]


def _least_factors(design: sparse.csr_matrix, factors: np.ndarray) -> np.ndarray:
    """The F of least sum |F| that estimates the same quantity as these factors: A'F is the same."""
    from scipy.optimize import linprog

    sizes = np.sqrt(np.asarray(design.multiply(design).sum(axis=0))).ravel()
    matrix = sparse.diags(1 / np.maximum(sizes, 1e-300)) @ design.T
    right = matrix @ factors / np.abs(factors).max()
    both = sparse.hstack([matrix, -matrix])
    found = linprog(np.ones(both.shape[1]), A_eq=both, b_eq=right, method="highs")
    if not found.success:
        raise AdjustmentError(f"The linear programme failed: {found.message}")
    least = np.subtract(*found.x.reshape(2, -1))
    return np.where(np.abs(least) > NEGLIGIBLE * np.abs(least).max(), least, 0)
