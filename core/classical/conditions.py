"""Conditioned measurements, adjusted by correlates (Kladivo IV)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import AdjustmentError, InputError, listing
from ..progress import Callback, Progress
from .formula import Formula, parse
from .functions import Estimate, Formulas, estimate, read_functions
from .kernel import Factorisation
from .parser import FormulaError
from .propagation import correlation_of
from .quantities import UNITS, Quantity, QuantityLike, check_sigma0, quantities

MOST_OBSERVATIONS = 3000
MOST_ITERATIONS = 100
# Conditions that repeat each other only where they hold are dependent to this degree.
DEPENDENT = 1e-9
GROSS_ANGLE = math.radians(1)


@dataclass(frozen=True)
class Figure:
    """Observations, the conditions that they must meet, and quantities worth deriving."""

    observations: Mapping[str, QuantityLike]
    conditions: Sequence[str]
    functions: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, QuantityLike] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Arrays follow the order of the observations or of the conditions. Angles are in radians."""

    figure: Figure
    observations: dict[str, Quantity]
    adjusted: tuple[Estimate, ...]
    residuals: np.ndarray
    misclosures: np.ndarray  # w = -g(l): what the corrections must make up
    correlates: np.ndarray
    matrix: np.ndarray  # B, at the measured values
    condition_units: tuple[str, ...]  # in whose small unit each misclosure is shown
    pvv: float
    sigma0: float
    known_sigma0: float | None  # where set, it scales the precisions instead
    iterations: int
    constants: dict[str, Quantity]
    basis: np.ndarray  # orthonormal; spans the corrections of unit weight
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> Estimate:
        found = {each.name: each for each in self.adjusted}
        return (
            found[name] if name in found else {each.name: each for each in self.functions()}[name]
        )

    @property
    def dof(self) -> int:
        return len(self.misclosures)

    @property
    def scale(self) -> float:
        return self.known_sigma0 or self.sigma0

    @property
    def spreads(self) -> np.ndarray:
        """The roots of the observations' cofactors."""
        return np.array([each.spread for each in self.observations.values()])

    @property
    def redundancy(self) -> np.ndarray:
        """1 - p/P, with P the weight after the adjustment."""
        return np.sum(self.basis**2, axis=1)

    @property
    def cofactors(self) -> np.ndarray:
        root = self.spreads[:, None] * self.basis
        return np.diag(self.spreads**2) - root @ root.T

    @property
    def covariance(self) -> np.ndarray:
        return self.scale**2 * self.cofactors

    @property
    def correlation(self) -> np.ndarray:
        return correlation_of(self.cofactors)

    def functions(self, formulas: Formulas = ()) -> tuple[Estimate, ...]:
        """The values and precision of formulas of the adjusted observations (Kladivo IV.4).

        They may use the figure's own functions, which are given if there are no formulas.
        """
        given = {**self.observations, **self.constants}
        units = {name: each.unit for name, each in given.items()}
        remedy = "Use the names of the observations and constants"
        own = read_functions(self.figure.functions, units, remedy)
        asked = read_functions(formulas, {**units, **own.units}, remedy)
        own.formulas.update(asked.formulas)
        own.units.update(asked.units)
        point = {name: each.value for name, each in self.constants.items()}
        point.update({each.name: each.value for each in self.adjusted})
        values, jacobian = own.at(point, list(self.observations))
        effects = jacobian * self.spreads
        spreads = np.linalg.norm(effects - effects @ self.basis @ self.basis.T, axis=1)
        spreads[spreads < 1e-12 * np.linalg.norm(effects, axis=1)] = 0
        return own.estimates(values, spreads, self.scale)[-len(asked.formulas) :]


def adjust_conditions(
    figure: Figure, *, sigma0: float | None = None, progress: Callback | None = None
) -> Conditioned:
    """The corrections of least [pvv] that meet the conditions, linear or not.

    Observations with neither sigma nor weight weigh 1. Precisions are scaled by the corrections,
    unless `sigma0` gives the mean error of unit weight (1 trusts the sigmas).

    >>> loop = adjust_conditions(Figure({"a": 1.0, "b": 2.0, "c": 3.3}, ["a + b = c"]))
    >>> loop.residuals.round(6).tolist()
    [0.1, 0.1, -0.1]
    """
    check_sigma0(sigma0)
    observations, constants = _observations(figure)
    texts = [figure.conditions] if isinstance(figure.conditions, str) else figure.conditions
    formulas = [_condition(text, observations, constants) for text in texts]
    if not formulas:
        raise InputError("There is no condition. Give one, such as A + B + C = 180 deg.")
    names = list(observations)
    measured = np.array([each.value for each in observations.values()])
    spreads = np.array([each.spread for each in observations.values()])
    fixed = {name: each.value for name, each in constants.items()}

    residuals = np.zeros(len(names))
    closures, first_matrix = _linearised(formulas, names, measured, fixed, moved=False)
    for iteration in range(1, MOST_ITERATIONS + 1):
        Progress(progress)(1 - 0.5**iteration, "Adjusting")
        values, matrix = _linearised(formulas, names, measured + residuals, fixed, moved=True)
        factors = Factorisation((matrix * spreads).T, DEPENDENT)
        if not factors.is_regular:
            raise _dependent(factors, formulas)
        reduced = factors.root.T @ (matrix @ residuals - values)
        before, residuals = residuals, spreads * (factors.basis @ reduced)
        sizes = np.abs(matrix) @ np.abs(measured + residuals)
        rounding = 1e-14 * np.linalg.norm(np.abs(factors.root.T) @ sizes)
        change = np.linalg.norm((residuals - before) / spreads)
        if change <= 1e-10 * np.linalg.norm(reduced) + rounding:
            break
    else:
        raise AdjustmentError(
            f"The conditions were not met after {MOST_ITERATIONS} iterations. Look for a blunder, "
            "an angle without its unit, or conditions that repeat or contradict each other."
        )

    pvv = float(reduced @ reduced)
    found = math.sqrt(pvv / len(formulas))
    left = 1 - np.sum(factors.basis**2, axis=1)
    after = spreads * np.sqrt(np.where(left > 1e-14, left, 0))
    return Conditioned(
        figure=Figure(figure.observations, tuple(texts), figure.functions, figure.constants),
        observations=observations,
        adjusted=tuple(
            estimate(name, value, spread, sigma0 or found, observations[name].unit)
            for name, value, spread in zip(names, measured + residuals, after)
        ),
        residuals=residuals,
        misclosures=-closures,
        correlates=factors.root @ reduced,
        matrix=first_matrix,
        condition_units=tuple(_unit_of(formula, observations) for formula in formulas),
        pvv=pvv,
        sigma0=found,
        known_sigma0=sigma0,
        iterations=iteration,
        constants=constants,
        basis=factors.basis,
        warnings=tuple(_doubts(observations, formulas, residuals)),
    )


def _observations(figure: Figure) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    observations, constants = quantities(figure.observations), quantities(figure.constants)
    if len(observations) > MOST_OBSERVATIONS:
        raise InputError(
            f"There are {len(observations):,} observations, and conditions take at most "
            f"{MOST_OBSERVATIONS:,}. Adjust them as a network instead."
        )
    for name, each in constants.items():
        if name in observations or each.spread:
            raise InputError(f"The constant {name} must be exact, and not also an observation.")
    kinds: dict[str, str] = {}
    for name, each in observations.items():
        if each.sigma == 0:
            raise InputError(f"{name} has the sigma 0. Give an exact value as a constant.")
        kinds.setdefault(
            "a sigma" if each.sigma else "a weight" if each.weight else "neither", name
        )
    if "a sigma" in kinds and len(kinds) > 1:
        mixture = " and ".join(f"{name} has {kind}" for kind, name in kinds.items())
        raise InputError(
            f"{mixture}. Give every observation a sigma, or none. Exact values are constants."
        )
    return {
        name: each if each.spread else Quantity(each.value, weight=1.0, unit=each.unit)
        for name, each in observations.items()
    }, constants


def _condition(text: str, observations: Mapping, constants: Mapping) -> Formula:
    formula = parse(text)
    formula.require({*observations, *constants}, "Add it to the observations or the constants")
    if not any(name in observations for name in formula.names):
        raise FormulaError(text, 0, "This condition names no observation. Remove it")
    return formula


def _unit_of(formula: Formula, observations: Mapping[str, Quantity]) -> str:
    """That of its observations, for a sum of them or for the logarithm of a side condition."""
    units = {observations[name].unit for name in formula.names if name in observations}
    is_sum = formula.is_linear_in(observations) or formula.text.lstrip().startswith("log(")
    return units.pop() if is_sum and len(units) == 1 else ""


def _linearised(
    formulas: Sequence[Formula], names: list[str], values: np.ndarray, fixed: dict, moved: bool
) -> tuple[np.ndarray, np.ndarray]:
    point = {**fixed, **dict(zip(names, values))}
    index = {name: column for column, name in enumerate(names)}
    results, matrix = np.zeros(len(formulas)), np.zeros((len(formulas), len(names)))
    for row, formula in enumerate(formulas):
        own = [name for name in formula.names if name in index]
        results[row], matrix[row, [index[name] for name in own]] = formula.linearise(point, own)
        if not (np.isfinite(results[row]) and np.isfinite(matrix[row]).all()):
            raise formula.fault(point, " after a correction: look for a blunder" if moved else "")
    return results, matrix


def _dependent(factors: Factorisation, formulas: Sequence[Formula]) -> AdjustmentError:
    leading = {int(np.flatnonzero(row)[0]) for row in factors.combinations()}
    surplus = [
        f"{row + 1} ({formula.text.strip()[:60]})"
        for row, formula in enumerate(formulas)
        if row not in leading
    ]
    return AdjustmentError(
        "The conditions are not independent. These repeat or contradict the ones before them, or "
        f"do not change with the observations: {listing(surplus, 5, '; ')}. Remove them."
    )


def _doubts(
    observations: Mapping[str, Quantity], formulas: Sequence[Formula], residuals: np.ndarray
) -> list[str]:
    used = {name for formula in formulas for name in formula.names}
    unused = [name for name in observations if name not in used]
    warnings = [f"No condition checks {listing(unused)}."] if unused else []
    gross = [
        name
        for (name, each), residual in zip(observations.items(), residuals)
        if UNITS[each.unit].is_angle and abs(residual) > GROSS_ANGLE
    ]
    if gross:
        warnings.append(
            f"The corrections of {listing(gross)} exceed a degree. Look for a blunder, a wrong "
            "angle unit, or a condition that says 180 where it means 180 deg."
        )
    as_angles = set().union(*(formula.names_used_as_angles() for formula in formulas))
    bare = [
        name
        for name, each in observations.items()
        if name in as_angles and not each.unit and abs(each.value) > math.tau
    ]
    if bare:
        warnings.append(
            f"{listing(bare)}: no angle unit is given, so the values are taken as "
            "radians. If they are not, give their unit."
        )
    return warnings
