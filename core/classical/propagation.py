"""The propagation of variances and weights: S = A Σ Aᵀ (Kladivo I.4 to I.7)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, listing
from .functions import Estimate, Formulas, Functions, read_functions
from .quantities import UNITS, Quantity, QuantityLike, check_sigma0, quantities

Correlations = Mapping[tuple[str, str], float]

SAMPLES = 100_000
MOST_DRAWS = 4_000_000
# Linearising misleads where the terms that it drops reach this share of sigma.
MISLEADING = 0.2
SEED = 1943


@dataclass(frozen=True)
class Simulation:
    """What normal errors of the inputs do to an output, without linearising."""

    mean: float
    sigma: float
    low: float  # 2.5% of the samples lie below
    high: float
    undefined: float  # the share of samples outside the formula's domain
    misleading: bool


@dataclass(frozen=True, eq=False)
class Propagation:
    outputs: tuple[Estimate, ...]
    inputs: dict[str, Quantity]  # those that are not exact; the columns of the matrices
    jacobian: np.ndarray
    cofactors: np.ndarray
    shares: np.ndarray  # of each output's variance; a covariance counts half for each input
    sigma0: float  # NaN for weights without a mean error of unit weight
    simulations: tuple[Simulation, ...]
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> Estimate:
        return {output.name: output for output in self.outputs}[name]

    @property
    def covariance(self) -> np.ndarray:
        return self.sigma0**2 * self.cofactors

    @property
    def correlation(self) -> np.ndarray:
        return correlation_of(self.cofactors)


def propagate(
    formulas: Formulas,
    inputs: Mapping[str, QuantityLike],
    *,
    correlations: Correlations | None = None,
    covariance: Any = None,
    sigma0: float | None = None,
    angles: str | None = None,
    samples: int = SAMPLES,
) -> Propagation:
    """The values and precision of formulas of measured inputs.

    `correlations` holds coefficients by pairs of names. Or `covariance` is the matrix of all the
    inputs in their order, which are then plain values. `sigma0` turns weights into sigmas.
    `samples` is the size of the Monte Carlo check; 0 leaves it out.

    >>> result = propagate("sqrt(a**2 + b**2)", {"a": (30, 0.02), "b": (40, 0.02)})
    >>> round(result.outputs[0].sigma, 6)
    0.02
    """
    given = quantities(inputs)
    if covariance is not None:
        given, correlations = _from_covariance(given, covariance, correlations)
    units = {name: each.unit for name, each in given.items()}
    functions = read_functions(formulas, units, "Add it to the inputs", angles)
    if not functions.formulas:
        raise InputError("There is no formula. Give one, such as sqrt(a**2 + b**2).")
    varying = {name: each for name, each in given.items() if each.spread}
    scale = _scale(given, sigma0)
    point = {name: each.value for name, each in given.items()}
    values, jacobian = functions.at(point, list(varying))

    spreads = np.array([each.spread for each in varying.values()])
    mixing = correlation_root(list(varying), correlations or {}, given)
    with np.errstate(over="ignore"):
        effects = jacobian * spreads
        if (np.abs(effects) * np.fmax(scale, 1) > 1e150).any():
            raise InputError("A sigma exceeds 1e150, too large to square. Check the inputs.")
    root = effects @ mixing
    cofactors = root @ root.T
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = effects * (root @ mixing.T) / np.diag(cofactors)[:, None]
    outputs = functions.estimates(values, np.sqrt(np.diag(cofactors)), scale)

    simulations: tuple[Simulation, ...] = ()
    if samples > 0 and varying and math.isfinite(scale):
        count = max(1000, min(samples, MOST_DRAWS // len(varying)))
        errors = scale * spreads[:, None] * (mixing @ standard_draws(len(varying), count))
        moved = {name: point[name] + error for name, error in zip(varying, errors)}
        simulated = functions({**point, **moved})
        simulations = tuple(map(_summarise, outputs, simulated, jacobian @ errors))
    warnings = [*doubts_about(functions, given), *_misleading(outputs, simulations)]
    if not varying:
        warnings.append("No input has a sigma or a weight, so all are exact. Write a=30+-0.002.")
    return Propagation(
        outputs, varying, jacobian, cofactors, shares, scale, simulations, tuple(warnings)
    )


def correlation_of(cofactors: np.ndarray) -> np.ndarray:
    spreads = np.sqrt(np.diag(cofactors))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.clip(cofactors / np.outer(spreads, spreads), -1, 1)


def correlation_root(
    names: Sequence[str], correlations: Correlations, known: Mapping[str, Any]
) -> np.ndarray:
    """A matrix L for which L Lᵀ holds the correlations. They may be as strong as 1."""
    matrix = np.eye(len(names))
    index = {name: row for row, name in enumerate(names)}
    for (first, second), value in correlations.items():
        pair = f"The correlation of {first} and {second}"
        if first == second or first not in known or second not in known:
            raise InputError(f"{pair} must name two different inputs: {listing(known)}.")
        if not -1 <= value <= 1:
            raise InputError(f"{pair} is {value:g}. It must lie between -1 and 1.")
        if correlations.get((second, first), value) != value:
            raise InputError(f"{pair} is given twice, with different values. Keep one.")
        if first in index and second in index:
            matrix[index[first], index[second]] = matrix[index[second], index[first]] = value
    if not correlations or not names:
        return matrix
    variances, axes = np.linalg.eigh(matrix)
    if variances[0] < -1e-10 * len(names):
        involved = [name for name, part in zip(names, axes[:, 0]) if abs(part) > 1e-6]
        raise InputError(
            f"The correlations of {listing(involved)} contradict each other: they would give a "
            "negative variance. Check their signs and sizes."
        )
    return axes * np.sqrt(np.where(variances > 1e-14, variances, 0))


def standard_draws(inputs: int, count: int) -> np.ndarray:
    """Normal samples, the same in every run, each also with its sign reversed."""
    half = np.random.default_rng(SEED).standard_normal((inputs, count // 2))
    return np.hstack([half, -half])


def departures(simulated: Any, value: Any, unit: str) -> np.ndarray:
    """Samples minus the value. An angle that passes the end of the circle has not jumped."""
    with np.errstate(all="ignore"):
        change = np.asarray(simulated - value)
        return change - math.tau * np.round(change / math.tau) if UNITS[unit].is_angle else change


def misleads(change: np.ndarray, linear: np.ndarray, value: Any) -> np.ndarray:
    """Whether samples, along the last axis, depart from their linear prediction."""
    with np.errstate(all="ignore"):
        dropped = np.sqrt(np.mean((change - linear) ** 2, axis=-1))
        allowed = MISLEADING * np.sqrt(np.mean(linear**2, axis=-1)) + 1e-12 * (1 + np.abs(value))
        return ~(dropped <= allowed)


def doubts_about(functions: Functions, given: Mapping[str, Quantity]) -> list[str]:
    """Warnings of likely slips: inputs that no formula uses, and degrees taken as radians."""
    formulas = functions.formulas.values()
    used = {name for formula in formulas for name in formula.names}
    unused = [name for name in given if name not in used]
    warnings = [f"No formula uses {listing(unused)}."] if unused else []
    as_angles = set().union(*(formula.names_used_as_angles() for formula in formulas))
    return warnings + [
        f"{name} = {each.value:g} has no unit, so it is taken as radians. "
        f"If it is not, write {each.value:g} deg or {each.value:g} gon."
        for name, each in given.items()
        if name in as_angles and not each.unit and abs(each.value) > math.tau
    ]


def _scale(given: Mapping[str, Quantity], sigma0: float | None) -> float:
    check_sigma0(sigma0)
    weighted = [name for name, each in given.items() if each.weight is not None]
    with_sigma = [name for name, each in given.items() if each.sigma]
    if weighted and with_sigma:
        raise InputError(
            f"{weighted[0]} has a weight and {with_sigma[0]} has a sigma. "
            "Give all inputs sigmas, or all weights."
        )
    if with_sigma and sigma0 is not None:
        raise InputError(
            "The mean error of unit weight applies to weights. The inputs have sigmas."
        )
    return sigma0 or (math.nan if weighted else 1.0)


def _from_covariance(
    given: dict[str, Quantity], covariance: Any, correlations: Correlations | None
) -> tuple[dict[str, Quantity], Correlations]:
    matrix, names = np.asarray(covariance, dtype=float), list(given)
    if correlations or any(each.spread for each in given.values()):
        raise InputError("With a covariance matrix, give plain values and no correlations.")
    if matrix.shape != (len(names), len(names)) or not np.isfinite(matrix).all():
        raise InputError(f"The covariance matrix must hold {len(names)} by {len(names)} numbers.")
    sigmas = np.sqrt(np.abs(np.diag(matrix)))
    bound = np.outer(sigmas, sigmas)
    if (np.abs(matrix - matrix.T) > 1e-9 * bound).any() or (np.diag(matrix) < 0).any():
        raise InputError("The covariance matrix must be symmetric, with no negative variance.")
    if (np.abs(matrix) > (1 + 1e-9) * bound).any():
        raise InputError("A covariance exceeds the product of its two sigmas. Check the matrix.")
    coefficients = correlation_of(matrix)
    return (
        {
            name: Quantity(each.value, float(sigma), unit=each.unit)
            for (name, each), sigma in zip(given.items(), sigmas)
        },
        {(names[i], names[j]): coefficients[i, j] for i, j in np.argwhere(np.triu(matrix, 1))},
    )


def _summarise(output: Estimate, simulated: Any, linear: np.ndarray) -> Simulation:
    change = np.broadcast_to(departures(simulated, output.value, output.unit), linear.shape)
    defined = change[np.isfinite(change)]
    if not len(defined):
        return Simulation(math.nan, math.nan, math.nan, math.nan, 1.0, True)
    low, high = output.value + np.quantile(defined, [0.025, 0.975])
    with np.errstate(all="ignore"):
        return Simulation(
            mean=output.value + float(defined.mean()),
            sigma=float(defined.std()),
            low=float(low),
            high=float(high),
            undefined=1 - len(defined) / len(change),
            misleading=bool(misleads(change, linear, output.value)),
        )


def _misleading(outputs: Sequence[Estimate], simulations: Sequence[Simulation]) -> list[str]:
    warnings = []
    for output, found in zip(outputs, simulations):
        unit = UNITS[output.unit]
        if found.undefined:
            warnings.append(
                f"Linearising misleads for {output.name}: in {100 * found.undefined:.2g}% of "
                "simulated measurements the formula has no value."
            )
        elif found.misleading:
            sigma, linear, bias = (
                f"{size / unit.small:.3g} {unit.small_name}".strip()
                for size in (found.sigma, output.sigma, found.mean - output.value)
            )
            warnings.append(
                f"Linearising misleads for {output.name}: simulated measurements give a sigma of "
                f"{sigma} against {linear}, and a bias of {bias}. Use the simulated interval."
            )
    return warnings
