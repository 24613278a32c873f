"""Measured values with their precision, and the way they are typed: `a = 30 +- 0.002`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..errors import InputError
from ..network.units import ARCSECOND, CC, DEGREE, GON, MILLIMETRE
from .formula import Formula, expression
from .normal_law import PROBABLE_PER_MEAN
from .operations import ANGLE_UNITS


@dataclass(frozen=True)
class Unit:
    """How a value is shown, and the small unit of its sigma, its residual and its weight."""

    name: str
    size: float
    small_name: str
    small: float

    @property
    def is_angle(self) -> bool:
        return self.name in ANGLE_UNITS


UNITS = {
    unit.name: unit
    for unit in (
        Unit("", 1.0, "", 1.0),
        Unit("m", 1.0, "mm", MILLIMETRE),
        Unit("rad", 1.0, "rad", 1.0),
        Unit("gon", GON, "cc", CC),
        Unit("deg", DEGREE, "arcsec", ARCSECOND),
        Unit("dms", DEGREE, "arcsec", ARCSECOND),
    )
}
_SHOWN_IN = {"mrad": "rad", "mgon": "gon", "cc": "gon", "arcmin": "dms", "arcsec": "dms"}
_PLUS_MINUS = re.compile(r"\+/?-|±")
_WEIGHT = re.compile(r"(?<=\S)\s+weight\s+(?=[\w.(\"])")
_PROBABLE = re.compile(r"(?<=\S)\s+probable\s*$")
_RELATIVE = re.compile(r"(?:^|(?<!\d[eE])\+)\s*(\d+(?:\.\d*)?|\.\d+)\s*(%|ppm)\s*$")
_DASHED = re.compile(r"\s*(-?\d{1,3})-(\d\d?)-(\d\d?(?:\.\d*)?)\s*")
_NAMED = re.compile(r'\s*(?:([^\W\d]\w*)|"([^"]+)")\s*=')


@dataclass(frozen=True)
class Quantity:
    """A value with a sigma, or a weight, or neither if it is exact.

    Value and sigma are in radians for an angle, whatever `unit` says. The unit tells how results
    are shown, and what a weight means: weight p is the sigma 1/sqrt(p) in arcseconds ("deg",
    "dms"), cc ("gon") or millimetres ("m"). Without a unit it is in the unit of the value.
    """

    value: float
    sigma: float | None = None
    weight: float | None = None
    unit: str = ""

    def __post_init__(self) -> None:
        unit_named(self.unit)
        if not math.isfinite(self.value):
            raise InputError(f"The value {self.value} is not a finite number.")
        if self.sigma is not None and self.weight is not None:
            raise InputError("Give a sigma or a weight, not both.")
        if self.sigma is not None and not 0 <= self.sigma < math.inf:
            raise InputError(f"The sigma {self.sigma:g} is not possible. It must be 0 or more.")
        if self.weight is not None and not 0 < self.weight < math.inf:
            raise InputError(f"The weight {self.weight:g} is not possible. It must be above 0.")

    @property
    def spread(self) -> float:
        """The root of the cofactor: the sigma if the mean error of unit weight is 1."""
        if self.weight is not None:
            return UNITS[self.unit].small / math.sqrt(self.weight)
        return self.sigma or 0.0


# A Quantity, an exact number, a pair of value and sigma, or text such as "50 gon +- 10 cc".
QuantityLike = Union[Quantity, float, tuple, str]


@dataclass(frozen=True)
class TypedQuantity:
    """The formulas in `VALUE +- SIGMA [probable]` or `VALUE weight P`. They may name columns."""

    value: Formula
    unit: str
    sigma: Formula | None = None
    weight: Formula | None = None
    factor: float = 1.0
    relative: float = 0.0  # the share of the value that is added to the sigma

    @property
    def formulas(self) -> list[Formula]:
        return [part for part in (self.value, self.sigma, self.weight) if part is not None]

    def sigma_at(self, columns: Mapping[str, Any]) -> Any:
        if self.sigma is None:
            return None
        return (self.sigma(columns) + self.relative * np.abs(self.value(columns))) * self.factor


def read_typed(text: str) -> TypedQuantity:
    parts = _PLUS_MINUS.split(text, maxsplit=1)
    if len(parts) == 1:
        value_text, *weight = _WEIGHT.split(text, maxsplit=1)
        value = _value_formula(value_text)
        return TypedQuantity(value, unit_of(value), weight=expression(*weight) if weight else None)
    value = _value_formula(parts[0])
    sigma_text, probable = _PROBABLE.subn("", parts[1])
    factor = 1 / PROBABLE_PER_MEAN if probable else 1.0
    relative = 0.0
    if share := _RELATIVE.search(sigma_text):
        sigma_text = sigma_text[: share.start()] or "0"
        relative = float(share[1]) * (0.01 if share[2] == "%" else 1e-6)
    sigma = expression(sigma_text)
    if sigma.steps[-1].constant != 0 and _mismatched(value, sigma):
        raise InputError(
            f"In {text.strip()!r}, only one of value and sigma has an angle unit. "
            "Give both one, as in 50 gon +- 10 cc or 45 deg +- 3 arcsec."
        )
    return TypedQuantity(value, unit_of(value), sigma, factor=factor, relative=relative)


def _value_formula(text: str) -> Formula:
    dashed = _DASHED.fullmatch(text)
    return expression("{}°{}'{}\"".format(*dashed.groups()) if dashed else text)


def _mismatched(value: Formula, sigma: Formula) -> bool:
    if unit_of(value):
        return not any(step.operation in ANGLE_UNITS for step in sigma.steps)
    return bool(unit_of(sigma))


def unit_of(formula: Formula) -> str:
    """The unit in which to show a value that was typed with an angle unit."""
    typed = [step.operation for step in formula.steps if step.operation in ANGLE_UNITS]
    return _SHOWN_IN.get(typed[0], typed[0]) if typed and formula.is_angle(()) else ""


def unit_named(name: str) -> Unit:
    if name not in UNITS:
        raise InputError(f"The unit {name!r} is unknown. Use gon, deg, dms, rad or m.")
    return UNITS[name]


def quantity(given: QuantityLike) -> Quantity:
    """
    >>> quantity("30 +- 0.002")
    Quantity(value=30.0, sigma=0.002, weight=None, unit='')
    """
    if isinstance(given, Quantity):
        return given
    if isinstance(given, (tuple, list)):
        if len(given) != 2:
            raise InputError(f"{given!r} is not a pair of value and sigma.")
        return Quantity(float(given[0]), float(given[1]))
    if not isinstance(given, str):
        return Quantity(float(given))
    typed = read_typed(given)
    for formula in typed.formulas:
        formula.require((), "Write a number, as in 30 +- 0.002")
    return Quantity(
        float(typed.value({})),
        None if typed.sigma is None else float(typed.sigma_at({})),
        None if typed.weight is None else float(typed.weight({})),
        typed.unit,
    )


def quantities(given: Mapping[str, QuantityLike]) -> dict[str, Quantity]:
    found = {}
    for name, each in given.items():
        if name in ("pi", "π"):
            raise InputError(f"{name} is the constant 3.14159... Give the input another name.")
        try:
            found[name] = quantity(each)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return found


def split_name(text: str) -> tuple[str | None, str]:
    """The name before a leading "=", and the text with that part blanked, so places stay true."""
    match = _NAMED.match(text)
    if match is None:
        return None, text
    return match[1] or match[2], " " * match.end() + text[match.end() :]


def assignments(lines: Iterable[str]) -> dict[str, str]:
    """The right sides of lines such as `a = 30 +- 0.002`, by name."""
    found: dict[str, str] = {}
    for line in lines:
        name, rest = split_name(line)
        if name is None:
            raise InputError(f"{line[:60]!r} gives no name. Write NAME=VALUE, such as a=30.")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.")
        found[name] = rest.strip()
    return found


def check_sigma0(sigma0: float | None) -> None:
    if sigma0 is not None and not 0 < sigma0 <= 1e100:
        raise InputError(f"The mean error of unit weight is {sigma0:g}. It must be above 0.")
