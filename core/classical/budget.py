"""Error budgets: how well each input must be measured (Kladivo VI.1)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import AdjustmentError, InputError, listing
from .functions import Formulas, read_functions
from .propagation import doubts_about, propagate
from .quantities import UNITS, Quantity, QuantityLike, quantities, quantity

SHARING = ("errors", "effects")


@dataclass(frozen=True)
class Allowance:
    """One input's part in a budget. Angles are in radians."""

    name: str
    value: float
    unit: str
    derivative: float
    error: float  # as given, or as found; infinite where the input has no effect
    is_given: bool
    effect: float  # on the result
    single_reading: float  # the error allowed to each of the readings whose mean is the input


@dataclass(frozen=True)
class Budget:
    name: str
    value: float
    unit: str
    limit: float
    worst_case: bool
    equal: str
    spent: float  # by the inputs whose errors were given
    remaining: float
    inputs: tuple[Allowance, ...]
    warnings: tuple[str, ...]

    def __getitem__(self, name: str) -> Allowance:
        return {each.name: each for each in self.inputs}[name]


def error_budget(
    formulas: Formulas,
    inputs: Mapping[str, QuantityLike],
    limit: QuantityLike,
    find: Sequence[str],
    *,
    worst_case: bool = False,
    equal: str | None = None,
    readings: int = 1,
) -> Budget:
    """The errors that the inputs in `find` may have, if the last formula is to stay in `limit`.

    Inputs with an error spend their part first; the others are exact. Effects add as squares, or
    in the `worst_case` as sizes. What remains goes to `equal` "errors" or "effects"; by default
    errors, unless angles and other inputs are mixed.

    >>> error_budget("a + b", {"a": 1, "b": 2}, 0.01, ["a", "b"], worst_case=True)["a"].error
    0.005
    """
    given, find = quantities(inputs), [find] if isinstance(find, str) else list(find)
    equal = _check(given, find, equal, readings, worst_case)
    units = {name: each.unit for name, each in given.items()}
    functions = read_functions(formulas, units, "Add it to the inputs")
    if not functions.formulas:
        raise InputError("There is no formula. Give one, such as a*sin(B)/sin(A).")
    names = [name for name, each in given.items() if name in find or each.sigma]
    values, jacobian = functions.at({name: each.value for name, each in given.items()}, names)
    result, unit = list(functions.units.items())[-1]
    allowed = _limit(limit, unit)

    power = 1 if worst_case else 2
    slopes = np.abs(jacobian[-1])
    sought = np.array([name in find for name in names])
    errors = np.array([given[name].spread for name in names])
    spent = float(np.linalg.norm(slopes * errors, power))
    if spent >= allowed:
        raise AdjustmentError(
            f"The given errors alone come to {spent / allowed:.3g} times the limit, and "
            f"{names[np.argmax(slopes * errors)]} has the most effect. Measure it better, or "
            "raise the limit."
        )
    remaining = allowed * (1 - (spent / allowed) ** power) ** (1 / power)
    matters = sought & (slopes > 1e-14 * slopes.max())
    if equal == "errors" and matters.any():
        errors[matters] = remaining / np.linalg.norm(slopes[matters], power)
    elif matters.any():
        errors[matters] = remaining / matters.sum() ** (1 / power) / slopes[matters]

    warnings = doubts_about(functions, given)
    idle = [name for name, flag in zip(names, sought & ~matters) if flag]
    if idle:
        warnings.append(f"To first order, {listing(idle)} has no effect at these values.")
    planned = {name: Quantity(given[name].value, error) for name, error in zip(names, errors)}
    trial = propagate(formulas, {**given, **planned}, samples=2000)
    if trial.simulations and trial.simulations[-1].misleading:
        warnings.append("Errors this large make the formula far from linear: the budget is rough.")
    effects = slopes * errors
    errors[sought & ~matters] = np.inf
    singles = np.where(sought, errors * math.sqrt(readings), np.nan)
    columns = (jacobian[-1], errors, ~sought, effects, singles)
    allowances = tuple(
        Allowance(name, given[name].value, given[name].unit, *row)
        for name, *row in zip(names, *(each.tolist() for each in columns))
    )
    return Budget(
        result,
        float(values[-1]),
        unit,
        allowed,
        worst_case,
        equal,
        spent,
        remaining,
        allowances,
        tuple(warnings),
    )


def _check(
    given: Mapping[str, Quantity], find: list[str], equal: str | None, readings: int, worst: bool
) -> str:
    """Refuse what makes no budget, and return the way of sharing."""
    if not find:
        raise InputError("No input is marked as the one to find. Write it as a=30+-?.")
    for name in find:
        if name not in given or given[name].spread:
            raise InputError(f"To find the error of {name}, give it as an input with only a value.")
    for name, each in given.items():
        if each.weight is not None:
            raise InputError(f"{name} has a weight. A budget needs its error.")
    if readings < 1 or (worst and readings > 1):
        raise InputError("Readings number 1 or more, and repeating does not help the worst case.")
    is_mixed = len({UNITS[given[name].unit].is_angle for name in find}) > 1
    if equal not in (None, *SHARING) or (equal == "errors" and is_mixed):
        raise InputError(
            "Share the budget by equal effects, or by equal errors among inputs of one unit."
        )
    return equal or ("effects" if is_mixed else "errors")


def _limit(limit: QuantityLike, unit: str) -> float:
    allowed = quantity(limit)
    if not allowed.value > 0:
        raise InputError(f"The limit is {allowed.value:g}. It must be above 0.")
    if isinstance(limit, str) and not allowed.unit and unit in ("gon", "deg", "dms"):
        raise InputError(
            "The result is an angle. Give the limit a unit, such as 10 cc or 3 arcsec."
        )
    return allowed.value
