"""Everything that a formula may do, each with its exact partial derivatives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

from ..formats.cells import unpacked
from ..network.units import ARCSECOND, CC, DEGREE, GON


@dataclass(frozen=True)
class Operation:
    """Each partial derivative is given the result `r`, then the operands."""

    value: Callable[..., Any]
    partials: tuple[Callable[..., Any], ...]


def _unary(value: Callable[..., Any], derivative: Callable[..., Any]) -> Operation:
    return Operation(value, (derivative,))


def _binary(value: Callable[..., Any], *partials: Callable[..., Any]) -> Operation:
    return Operation(value, partials)


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


def _power(base: Any, exponent: Any) -> Any:
    """Small whole powers are products, as numpy's own power rounds them on some processors."""
    if np.ndim(exponent) or not (2 <= exponent <= 16 and exponent % 1 == 0):
        return np.power(base, exponent)
    root = _power(base, exponent // 2)
    return root * root * base if exponent % 2 else root * root


def _scaling(factor: float) -> Operation:
    return _unary(lambda x: x * factor, lambda r, x: factor)


OPERATORS = {
    "+": _binary(np.add, lambda r, a, b: 1.0, lambda r, a, b: 1.0),
    "-": _binary(np.subtract, lambda r, a, b: 1.0, lambda r, a, b: -1.0),
    "*": _binary(np.multiply, lambda r, a, b: b, lambda r, a, b: a),
    "/": _binary(np.divide, lambda r, a, b: 1 / b, lambda r, a, b: -r / b),
    "**": _binary(
        _power,
        lambda r, a, b: np.where(b == 0, 0.0, b * a ** (b - 1)),
        lambda r, a, b: np.where(r == 0, 0.0, r * np.log(a)),
    ),
    "negate": _unary(np.negative, lambda r, x: -1.0),
}

FUNCTIONS = {
    "sqrt": _unary(np.sqrt, lambda r, x: 0.5 / r),
    "exp": _unary(np.exp, lambda r, x: r),
    "log": _unary(np.log, lambda r, x: 1 / x),
    "log10": _unary(np.log10, lambda r, x: math.log10(math.e) / x),
    "log2": _unary(np.log2, lambda r, x: math.log2(math.e) / x),
    "pow": OPERATORS["**"],
    "radians": _scaling(DEGREE),
    "degrees": _scaling(1 / DEGREE),
    "sin": _unary(np.sin, lambda r, x: np.cos(x)),
    "cos": _unary(np.cos, lambda r, x: -np.sin(x)),
    "tan": _unary(np.tan, lambda r, x: 1 + r * r),
    "cot": _unary(lambda x: 1 / np.tan(x), lambda r, x: -1 - r * r),
    "asin": _unary(np.arcsin, lambda r, x: 1 / np.sqrt((1 - x) * (1 + x))),
    "acos": _unary(np.arccos, lambda r, x: -1 / np.sqrt((1 - x) * (1 + x))),
    "atan": _unary(np.arctan, lambda r, x: 1 / (1 + x * x)),
    "atan2": _binary(
        np.arctan2, lambda r, y, x: x / (x * x + y * y), lambda r, y, x: -y / (x * x + y * y)
    ),
    "azimuth": _binary(
        lambda east, north: np.arctan2(east, north) % math.tau,
        lambda r, east, north: north / (east * east + north * north),
        lambda r, east, north: -east / (east * east + north * north),
    ),
    "wrap": _unary(lambda x: x - math.tau * np.round(x / math.tau), lambda r, x: 1.0),
    "hypot": _binary(np.hypot, lambda r, a, b: a / r, lambda r, a, b: b / r),
    "sinh": _unary(np.sinh, lambda r, x: np.cosh(x)),
    "cosh": _unary(np.cosh, lambda r, x: np.sinh(x)),
    "tanh": _unary(np.tanh, lambda r, x: 1 / np.cosh(x) ** 2),
    "abs": _unary(np.abs, lambda r, x: np.copysign(1.0, x)),
    "erf": _unary(_erf, lambda r, x: 2 / math.sqrt(math.pi) * np.exp(-x * x)),
}
SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
TAKE_ANGLES = ("sin", "cos", "tan", "cot")
GIVE_ANGLES = ("asin", "acos", "atan", "atan2", "azimuth", "wrap")

# A unit after a number, a name or a bracket turns it into radians.
ANGLE_UNITS = {
    "rad": _scaling(1.0),
    "mrad": _scaling(0.001),
    "gon": _scaling(GON),
    "mgon": _scaling(GON / 1000),
    "cc": _scaling(CC),
    "deg": _scaling(DEGREE),
    "arcmin": _scaling(60 * ARCSECOND),
    "arcsec": _scaling(ARCSECOND),
    "dms": _unary(lambda x: unpacked(x) * DEGREE, lambda r, x: 1e4 * ARCSECOND),
}

OPERATIONS = {**OPERATORS, **FUNCTIONS, **ANGLE_UNITS}
