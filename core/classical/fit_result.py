"""The result of a fit, and what can be asked of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from .formula import Formula
from .functions import Estimate, Formulas, read_functions
from .propagation import correlation_of


@dataclass(frozen=True, eq=False)
class Curve:
    """The model's right side as it was solved, which for a polynomial is about its middle."""

    formula: Formula
    unknowns: dict[str, float]
    root: np.ndarray  # L, where L Lᵀ holds the cofactors of those unknowns


@dataclass(frozen=True, eq=False)
class Prediction:
    """The fitted curve, with the confidence band of its mean."""

    value: np.ndarray
    sigma: np.ndarray
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays have a row for each row given, with NaN for those left out."""

    model: str
    method: str
    parameters: tuple[Estimate, ...]
    dof: int
    pvv: float
    sigma0: float  # from the residuals; NaN without redundancy
    known_sigma0: float | None  # where set, it scales the precisions instead
    iterations: int  # 0 for a linear model
    observed: np.ndarray
    residuals: np.ndarray  # adjusted minus observed
    weights: np.ndarray
    start: dict[str, float]
    columns: dict[str, np.ndarray]
    constants: dict[str, float]
    warnings: tuple[str, ...]
    root: np.ndarray  # L, where L Lᵀ holds the cofactors
    curve: Curve

    def __getitem__(self, name: str) -> Estimate:
        return {parameter.name: parameter for parameter in self.parameters}[name]

    @property
    def scale(self) -> float:
        """The mean error of unit weight that the precisions use."""
        return self.known_sigma0 or self.sigma0

    @property
    def adjusted(self) -> np.ndarray:
        return self.observed + self.residuals

    @property
    def cofactors(self) -> np.ndarray:
        return self.root @ self.root.T

    @property
    def covariance(self) -> np.ndarray:
        return self.scale**2 * self.cofactors

    @property
    def correlation(self) -> np.ndarray:
        return correlation_of(self.cofactors)

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns on the model's right side."""
        return tuple(name for name in self.curve.formula.names if name in self.columns)

    def functions(self, formulas: Formulas) -> tuple[Estimate, ...]:
        """The values and precision of formulas of the parameters (Kladivo III.3)."""
        found = {parameter.name: parameter.value for parameter in self.parameters}
        known = {**self.constants, **found}
        functions = read_functions(formulas, dict.fromkeys(known, ""), "Use the parameters' names")
        values, jacobian = functions.at(known, list(found))
        return functions.estimates(values, np.linalg.norm(jacobian @ self.root, axis=1), self.scale)

    def predict(self, at: Mapping[str, Any], confidence: float = 0.95) -> Prediction:
        """The model's right side at values, or arrays, of its variables."""
        from scipy.special import ndtri, stdtrit

        if not 0 < confidence < 1:
            raise InputError(f"The confidence {confidence:g} must lie between 0 and 1.")
        values = {**self.constants, **at, **self.curve.unknowns}
        self.curve.formula.require(values, "Give the place of the prediction a value for it")
        value, gradient = self.curve.formula.linearise(values, list(self.curve.unknowns))
        gradient = np.where(np.isnan(gradient) & np.isfinite(value)[..., None], 0, gradient)
        sigma = self.scale * np.linalg.norm(gradient @ self.curve.root, axis=-1)
        share = (1 + confidence) / 2
        factor = ndtri(share) if self.known_sigma0 else stdtrit(self.dof or math.nan, share)
        return Prediction(value, sigma, value - factor * sigma, value + factor * sigma)
