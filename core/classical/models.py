"""What is fitted: a typed equation, a polynomial or harmonics."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listing
from .formula import Formula, expression, parse, quoted
from .parser import FormulaError

MOST_DEGREE = 30
MOST_HARMONICS = 100


@dataclass(frozen=True)
class Model:
    """`observed = predicted`. Only the right side has unknowns."""

    text: str
    variable: str | None = None  # of a polynomial, which is computed about its middle
    degree: int = 0

    @property
    def sides(self) -> tuple[Formula, Formula]:
        equals = parse(self.text).equals
        if equals is None:
            raise FormulaError(self.text, 0, "A model is an equation, such as y = b0 + b1*x")
        # Both sides keep the whole text, so that errors point into what was typed.
        left = expression(self.text[:equals])
        right = expression(" " * (equals + 1) + self.text[equals + 1 :])
        return replace(left, text=self.text), replace(right, text=self.text)

    def unknowns(self, known: Collection[str]) -> tuple[str, ...]:
        left, right = self.sides
        left.require(known, f"The left side takes only columns: {listing(known, 20)}")
        unknowns = tuple(name for name in right.names if name not in known)
        if not unknowns:
            raise InputError(
                f"Every name in {self.text!r} is a column or a constant, so nothing is unknown. "
                "Give the unknowns other names."
            )
        if self.degree and len(unknowns) != self.degree + 1:
            raise InputError("A column has the name of a coefficient, b0, b1, ... Rename it.")
        return unknowns


def polynomial(y: str, x: str, degree: int) -> Model:
    """
    >>> polynomial("y", "x", 2).text
    'y = b0 + b1*x + b2*x**2'
    """
    if degree not in range(MOST_DEGREE + 1):
        raise InputError(f"The degree is {degree}. Give a whole number from 0 to {MOST_DEGREE}.")
    powers = [f"b{k}*{quoted(x)}" + (f"**{k}" if k > 1 else "") for k in range(1, degree + 1)]
    return Model(f"{quoted(y)} = {' + '.join(['b0', *powers])}", x if degree else None, degree)


def harmonics(y: str, x: str, order: int, period: float = math.tau) -> Model:
    """A constant a0, and sj and cj times the sine and cosine of j turns in a period of x."""
    if order not in range(1, MOST_HARMONICS + 1):
        raise InputError(f"The order is {order}. Give a whole number from 1 to {MOST_HARMONICS}.")
    if not 0 < period < math.inf:
        raise InputError(f"The period is {period:g}. It must be above 0, in the unit of {x}.")
    terms = ["a0"]
    for j in range(1, order + 1):
        turn = f"{2 * j}*pi*{quoted(x)}/{float(period)!r}".removesuffix(".0")
        phase = f"{j}*{quoted(x)}" if period == math.tau else turn
        terms += [f"s{j}*sin({phase})", f"c{j}*cos({phase})"]
    return Model(f"{quoted(y)} = {' + '.join(terms)}")


def centred(model: Model, x: np.ndarray) -> tuple[Formula, np.ndarray]:
    """A polynomial's right side about the middle of x, and the matrix to the plain coefficients.

    Powers of years or eastings are otherwise too nearly alike to tell apart (Kladivo III.9.7).
    """
    scale = math.ldexp(1.0, math.frexp(float(np.ptp(x)) / 2)[1])
    centre = round(float(x.min() + x.max()) / 2 / scale * 16) / 16 * scale
    shifted = f"(({quoted(model.variable or '')} - {centre!r})/{scale!r})"
    powers = range(model.degree + 1)
    to_plain = np.zeros((len(powers), len(powers)))
    with np.errstate(all="ignore"):
        for k in powers:
            for j in range(k + 1):
                shift = np.float64(-centre / scale) ** (k - j)
                to_plain[j, k] = math.comb(k, j) * shift / np.float64(scale) ** j
    return expression(" + ".join(f"b{k}*{shifted}**{k}" for k in powers)), to_plain
