"""A typed formula: its value and its exact derivatives, for numbers or for whole columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .operations import ANGLE_UNITS, GIVE_ANGLES, OPERATIONS, TAKE_ANGLES
from .parser import NAME, FormulaError, Parser, Step, why_not_finite


@dataclass(frozen=True)
class Formula:
    """An equation stands for its left side minus its right."""

    text: str
    steps: tuple[Step, ...]
    equals: int | None = None  # the position of "=" in an equation

    @cached_property
    def names(self) -> tuple[str, ...]:
        """In the order of their first use."""
        return tuple(dict.fromkeys(step.name for step in self.steps if step.name))

    def __call__(self, values: Mapping[str, Any]) -> np.ndarray:
        """The value, which is NaN or infinite outside the formula's domain."""
        return self._forward(values, keep=False)[-1]

    def linearise(
        self, values: Mapping[str, Any], by: Sequence[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The value, and along a last axis its derivatives, by the chain rule run backwards.

        >>> value, gradient = parse("a * b**2").linearise({"a": 2, "b": 3}, ["a", "b"])
        >>> float(value), gradient.tolist()
        (18.0, [9.0, 12.0])
        """
        results = self._forward(values)
        columns = {name: column for column, name in enumerate(by)}
        varies = [degree > 0 for degree in self._degrees(columns)]
        gradient = np.zeros((len(by), *np.shape(results[-1])))
        pending = {len(self.steps) - 1: np.float64(1.0)} if varies[-1] else {}
        with np.errstate(all="ignore"):
            while pending:
                index, outer = pending.popitem()
                step = self.steps[index]
                if step.name:
                    gradient[columns[step.name]] += outer
                    continue
                operands = [results[operand] for operand in step.operands]
                for operand, partial in zip(step.operands, OPERATIONS[step.operation].partials):
                    if varies[operand]:
                        pending[operand] = outer * partial(results[index], *operands)
        return results[-1], np.moveaxis(gradient, 0, -1)

    def is_linear_in(self, names: Collection[str]) -> bool:
        return self._degrees(names)[-1] <= 1

    def is_angle(self, angles: Collection[str]) -> bool:
        """Whether the form shows the result to be an angle, given the names that are angles.

        Only small multiples and whole parts of an angle count. Any other factor may make it an
        arc, or convert its unit.
        """
        found: list[bool] = []
        for step in self.steps:
            operands = [found[operand] for operand in step.operands]
            if step.operation == "*":
                factor = self.steps[step.operands[operands[0]]].constant
                is_plain = factor is not None and abs(factor) <= 10 and 2 * factor % 1 == 0
                found.append(is_plain and operands[0] != operands[1])
            elif step.operation == "/":
                divisor = self.steps[step.operands[1]].constant
                found.append(operands == [True, False] and divisor is not None and divisor % 1 == 0)
            elif step.operation in ("+", "-", "negate", "abs"):
                found.append(any(operands))
            else:
                found.append(step.name in angles or step.operation in (*GIVE_ANGLES, *ANGLE_UNITS))
        return found[-1]

    def names_used_as_angles(self) -> set[str]:
        """The names that, alone or in a sum, go into a sine or its kin, or meet an angle unit."""
        found: set[str] = set()
        terms: list[set[str]] = []
        for step in self.steps:
            inner = set().union(*(terms[operand] for operand in step.operands))
            if step.operation in TAKE_ANGLES:
                found |= inner
            if step.operation in ("+", "-", "negate"):
                terms.append(inner)
            else:
                # The empty name stands for a term with an angle unit.
                is_angle = step.operation in ANGLE_UNITS
                terms.append({step.name} if step.name or is_angle else set())
        return (found | (terms[-1] if "" in terms[-1] else set())) - {""}

    def units_of_names(self) -> dict[str, str]:
        """The angle unit that follows a name, as in `sin(A gon)`."""
        units = (step for step in self.steps if step.operation in ANGLE_UNITS)
        return {
            name: step.operation for step in units if (name := self.steps[step.operands[0]].name)
        }

    def require(self, known: Collection[str], remedy: str) -> None:
        """Point at the first name that is not known."""
        for step in self.steps:
            if step.name and step.name not in known:
                raise FormulaError(self.text, step.position, f"{step.name} has no value. {remedy}")

    def fault(self, values: Mapping[str, Any], context: str = "") -> FormulaError:
        """The error for scalar values at which the formula or a derivative is not finite."""
        results = self._forward(values)
        kink = None
        for step, result in zip(self.steps, results):
            if not step.operands or step.constant is not None:
                continue
            operands = [results[operand] for operand in step.operands]
            if not np.isfinite(result):
                reason = why_not_finite(step.operation, operands)
                return FormulaError(self.text, step.position, reason + context)
            with np.errstate(all="ignore"):
                slope = OPERATIONS[step.operation].partials[0](result, *operands)
            if kink is None and not np.isfinite(slope):
                kink = step
        reason = f"The formula has no derivative here{context}. Use other values or another form"
        return FormulaError(self.text, kink.position if kink else 0, reason)

    def _forward(self, values: Mapping[str, Any], keep: bool = True) -> list:
        """Each step's result. It serves one later step, and unless kept is then dropped."""
        results: list = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step.constant is not None:
                    results.append(np.float64(step.constant))
                elif step.name:
                    results.append(np.asarray(values[step.name], dtype=float))
                else:
                    operands = (results[operand] for operand in step.operands)
                    results.append(OPERATIONS[step.operation].value(*operands))
                    for operand in () if keep else step.operands:
                        results[operand] = None
        return results

    def _degrees(self, names: Collection[str]) -> list[int]:
        """For each step: 0 if it is free of the names, 1 if linear in them, otherwise 2."""
        degrees: list[int] = []
        for step in self.steps:
            operands = [degrees[operand] for operand in step.operands]
            if not any(operands):
                degrees.append(int(bool(step.name) and step.name in names))
            elif step.operation == "*":
                degrees.append(min(sum(operands), 2))
            elif step.operation == "/":
                degrees.append(2 if operands[1] else operands[0])
            elif step.operation == "**":
                first_power = self.steps[step.operands[1]].constant == 1
                degrees.append(operands[0] if first_power else 2)
            elif step.operation in ("+", "-", "negate", *ANGLE_UNITS) and step.operation != "dms":
                degrees.append(max(operands))
            else:
                degrees.append(2)
        return degrees


def parse(text: str) -> Formula:
    """Read a formula or an equation, or raise an error that points at the fault."""
    parser = Parser(text)
    return Formula(text, parser.equation(), parser.equals)


def expression(text: str) -> Formula:
    """Read a formula in which "=" has no place."""
    formula = parse(text)
    if formula.equals is not None:
        raise FormulaError(text, formula.equals, "An = has no place here. Give only the formula")
    return formula


def quoted(name: str) -> str:
    """A name as it must be typed in a formula."""
    is_plain = re.fullmatch(NAME, name) and name not in ("pi", "π")
    return name if is_plain else '"' + name.replace('"', "″") + '"'
