"""Several named formulas of the same inputs. A later one may use the names of earlier ones."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..errors import InputError
from .formula import Formula, expression
from .quantities import UNITS, split_name, unit_named, unit_of

# One formula, several, or several by name. Each is "[NAME =] FORMULA [in UNIT]".
Formulas = Union[str, Sequence[str], Mapping[str, str]]

_IN_UNIT = re.compile(r"(?<=\S)\s+in\s+(\w+)\s*$")


@dataclass(frozen=True)
class Estimate:
    """A derived value. Angles are in radians; `unit` tells only how they are shown."""

    name: str
    value: float
    sigma: float  # NaN where no mean error of unit weight is known
    weight: float
    unit: str = ""


@dataclass(frozen=True)
class Functions:
    formulas: dict[str, Formula]
    units: dict[str, str]

    def __call__(self, inputs: Mapping[str, Any]) -> list:
        known = dict(inputs)
        for name, formula in self.formulas.items():
            known[name] = formula(known)
        return [known[name] for name in self.formulas]

    def linearise(self, inputs: Mapping[str, Any], by: Sequence[str]) -> tuple[list, list]:
        """Each function's value, and its derivatives along a last axis."""
        known = dict(inputs)
        gradients: dict[str, np.ndarray] = {}
        for name, formula in self.formulas.items():
            earlier = [used for used in formula.names if used in gradients]
            known[name], direct = formula.linearise(known, [*by, *earlier])
            gradients[name] = direct[..., : len(by)]
            with np.errstate(all="ignore"):
                for column, used in enumerate(earlier, len(by)):
                    gradients[name] = gradients[name] + direct[..., [column]] * gradients[used]
        return [known[name] for name in self.formulas], list(gradients.values())

    def at(self, inputs: Mapping[str, float], by: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The values and the Jacobian at one point, where they must be finite."""
        values, gradients = self.linearise(inputs, by)
        known = {**inputs, **dict(zip(self.formulas, values))}
        for formula, value, gradient in zip(self.formulas.values(), values, gradients):
            if not (np.isfinite(value) and np.isfinite(gradient).all()):
                raise formula.fault(known)
        return np.array(values), np.array(gradients).reshape(len(values), len(by))

    def estimates(
        self, values: np.ndarray, spreads: np.ndarray, sigma0: float
    ) -> tuple[Estimate, ...]:
        """`spreads` are the roots of the cofactors."""
        return tuple(
            estimate(name, value, spread, sigma0, unit)
            for (name, unit), value, spread in zip(self.units.items(), values, spreads)
        )


def estimate(name: str, value: float, spread: float, sigma0: float, unit: str = "") -> Estimate:
    with np.errstate(divide="ignore", over="ignore"):
        weight = (UNITS[unit].small / np.float64(spread)) ** 2
    return Estimate(name, float(value), float(sigma0 * spread), float(weight), unit)


def read_functions(
    formulas: Formulas, inputs: Mapping[str, str], remedy: str, angles: str | None = None
) -> Functions:
    """`inputs` gives each input's unit. Angles are shown in `angles`, or as the inputs are."""
    angle_names = {name for name, unit in inputs.items() if UNITS[unit].is_angle}
    shown = angles or next((unit for unit in inputs.values() if UNITS[unit].is_angle), "")
    known = set(inputs)
    functions = Functions({}, {})
    for name, text in _named(formulas, known):
        asked = _IN_UNIT.search(text)
        formula = expression(text[: asked.start()] if asked else text)
        formula.require(known, remedy)
        if name in known:
            raise InputError(f"The name {name} is used twice. Give the formula another name.")
        unit = (shown or unit_of(formula) or "rad") if formula.is_angle(angle_names) else ""
        unit = asked[1] if asked else unit
        if unit_named(unit).is_angle:
            angle_names.add(name)
        known.add(name)
        functions.formulas[name], functions.units[name] = formula, unit
    return functions


def _named(formulas: Formulas, taken: Collection[str]) -> list[tuple[str, str]]:
    if isinstance(formulas, Mapping):
        return list(formulas.items())
    typed = [split_name(text) for text in ([formulas] if isinstance(formulas, str) else formulas)]
    taken = {*taken, *(name for name, _ in typed if name)}
    named = []
    for number, (name, text) in enumerate(typed, 1):
        if name is None:
            name = "f" if len(typed) == 1 else f"f{number}"
            while name in taken:
                name += "_"
        named.append((name, text))
    return named
