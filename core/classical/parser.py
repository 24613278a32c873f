"""Reading a typed formula into steps. Whatever the grammar does not list is refused.

equation := sum ["=" sum]
sum      := product {("+" | "-") product}
product  := signed {("*" | "/") signed}
signed   := ("+" | "-") signed | operand [unit] [("**" | "^") signed]
operand  := number | 12°30'15" | pi | name | "quoted name" | function(sum, ...) | (sum)
"""

from __future__ import annotations

import difflib
import math
import re
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .operations import ANGLE_UNITS, FUNCTIONS, OPERATIONS, SYNONYMS

MOST_CHARACTERS = 10_000
MOST_DEPTH = 60
CONTEXT_SHOWN = 36

NAME = r"[^\W\d²³][^\W²³]*"
_DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
_TOKEN = re.compile(
    rf"""(?P<sexagesimal>(?P<degrees>{_DECIMAL})[°º]
            (?:\s*(?P<minutes>{_DECIMAL})['′’](?!'))?(?:\s*(?P<seconds>{_DECIMAL})(?:["″”]|''))?)
      | (?P<arcseconds>{_DECIMAL}(?:["″”]|''))
      | (?P<dashed>[0-9]{{1,3}}-[0-5][0-9]-[0-5][0-9](?![0-9]))
      | (?P<number>{_DECIMAL}(?:[eE][-+]?[0-9]+)?)
      | (?P<name>{NAME})
      | (?P<quoted>"[^"]+")
      | (?P<symbol>\*\*|[-+*/^()\[\],=−×·²³])
      | (?P<end>\Z)""",
    re.VERBOSE,
)
_SYMBOLS = {"^": "**", "−": "-", "×": "*", "·": "*"}
_CLOSING = {"(": ")", "[": "]"}
_SUPERSCRIPTS = {"²": 2.0, "³": 3.0}
_WHY_NOT = {
    ".": "A dot is allowed only inside a number: names have no attributes. "
    "Put a column's name in double quotes if it has a dot",
    "'": "Text is not allowed. Put a column's name in double quotes",
    '"': "This quotation mark is not closed",
    ",": "A comma only separates the arguments of a function. Write decimals with a point",
    "=": "There is one = too many",
}


class FormulaError(InputError):
    """A fault at `position`, counted from 0, in a formula."""

    def __init__(self, text: str, position: int, reason: str) -> None:
        first = max(0, position - CONTEXT_SHOWN)
        lead = "..." if first else ""
        excerpt = "".join(
            letter if letter.isprintable() else " "
            for letter in text[first : position + CONTEXT_SHOWN]
        )
        tail = "..." if len(text) > position + CONTEXT_SHOWN else ""
        super().__init__(
            f"Formula, character {position + 1}: {reason}.\n  {lead}{excerpt}{tail}\n"
            f"  {' ' * (len(lead) + position - first)}^"
        )
        self.position = position


class Step(NamedTuple):
    """A "number", a "name", or an operation on the results of earlier steps."""

    operation: str
    position: int
    operands: tuple[int, ...] = ()
    name: str = ""
    constant: float | None = None  # known wherever no name is involved


class Parser:
    """Recursive descent. Each rule appends its steps and returns the index of the last."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"The formula has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
                "Split it into several named formulas."
            )
        self.text = text
        self.steps: list[Step] = []
        self.equals: int | None = None  # the position of "="
        self._depth = 0
        self._end = 0
        self._advance()

    def equation(self) -> tuple[Step, ...]:
        left = self._sum()
        if self._at("="):
            self.equals = self._take()
            self._apply("-", self.equals, left, self._sum())
        if self._kind != "end":
            raise self._unexpected("an operator such as *")
        return tuple(self.steps)

    def _sum(self) -> int:
        left = self._product()
        while self._at("+", "-"):
            left = self._apply(self._word, self._take(), left, self._product())
        return left

    def _product(self) -> int:
        left = self._signed()
        while self._at("*", "/"):
            left = self._apply(self._word, self._take(), left, self._signed())
        return left

    def _signed(self) -> int:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise self._fault(f"The formula is nested more than {MOST_DEPTH} deep. Simplify it")
        if self._at("-"):
            result = self._apply("negate", self._take(), self._signed())
        elif self._at("+"):
            self._take()
            result = self._signed()
        else:
            result = self._power()
        self._depth -= 1
        return result

    def _power(self) -> int:
        base = self._operand()
        if self._kind == "name" and self._word in ANGLE_UNITS:
            base = self._apply(self._word, self._take(), base)
        if self._at(*_SUPERSCRIPTS):
            return self._apply("**", self._start, base, self._number(_SUPERSCRIPTS[self._word]))
        if self._at("**"):
            return self._apply("**", self._take(), base, self._signed())
        return base

    def _operand(self) -> int:
        kind, word, start = self._kind, self._word, self._start
        if kind == "number":
            return self._number(float(word))
        if kind == "arcseconds":
            return self._apply("arcsec", start, self._number(float(word.rstrip("\"″”'"))))
        if kind == "sexagesimal":
            return self._apply("arcsec", start, self._number(self._seconds_of_arc()))
        if kind == "dashed":
            raise self._fault(
                f"{word} could be an angle or a difference. Write an angle as 12°30'15\" or "
                "12.3015 dms, and a difference with spaces"
            )
        if kind == "name" and self.text[self._end :].lstrip()[:1] in _CLOSING:
            return self._call()
        if kind == "name" and word in ("pi", "π"):
            return self._number(math.pi)
        if kind in ("name", "quoted"):
            return self._append(Step("name", self._take(), name=word.strip('"')))
        if self._at(*_CLOSING):
            return self._bracketed(several=False)[0]
        raise self._unexpected("a number, a name or a bracket")

    def _seconds_of_arc(self) -> float:
        degrees, minutes, seconds = (
            float(self._match[part] or 0) for part in ("degrees", "minutes", "seconds")
        )
        if minutes >= 60 or seconds >= 60:
            raise self._fault("Minutes and seconds must be below 60")
        return degrees * 3600 + minutes * 60 + seconds

    def _call(self) -> int:
        typed = self._word
        name = SYNONYMS.get(typed.lower(), typed.lower())
        if name not in FUNCTIONS:
            near = difflib.get_close_matches(name, FUNCTIONS, 1)
            raise self._fault(
                f"{typed[:40]} is not an allowed function. "
                + (f"Did you mean {near[0]}? " if near else "")
                + f"Write * to multiply, or use one of {', '.join(FUNCTIONS)}"
            )
        position = self._take()
        arguments = self._bracketed(several=True)
        wanted = len(FUNCTIONS[name].partials)
        if len(arguments) != wanted:
            count = "one argument" if wanted == 1 else "two arguments"
            raise FormulaError(self.text, position, f"{typed} takes {count}, not {len(arguments)}")
        return self._apply("**" if name == "pow" else name, position, *arguments)

    def _bracketed(self, several: bool) -> list[int]:
        closing = _CLOSING[self._word]
        opening = self._take()
        inside = [self._sum()]
        while several and self._at(","):
            self._take()
            inside.append(self._sum())
        if self._kind == "end":
            raise FormulaError(self.text, opening, f"This bracket is not closed. Add {closing}")
        if not self._at(closing):
            raise self._unexpected(f"an operator or {closing}")
        self._take()
        return inside

    def _number(self, value: float) -> int:
        if not math.isfinite(value):
            raise self._fault("This number is too large: the limit is about 1e308")
        return self._append(Step("number", self._take(), constant=value))

    def _apply(self, operation: str, position: int, *operands: int) -> int:
        """Constants are computed here, in floating point, so 9**9**9 fails at once."""
        constants = [self.steps[operand].constant for operand in operands]
        constant = None
        if None not in constants:
            with np.errstate(all="ignore"):
                constant = float(OPERATIONS[operation].value(*map(np.float64, constants)))
            if not math.isfinite(constant):
                raise FormulaError(self.text, position, why_not_finite(operation, constants))
        return self._append(Step(operation, position, operands, constant=constant))

    def _append(self, step: Step) -> int:
        self.steps.append(step)
        return len(self.steps) - 1

    def _at(self, *symbols: str) -> bool:
        return self._kind == "symbol" and self._word in symbols

    def _take(self) -> int:
        """Move past the current token, and return its position."""
        position = self._start
        self._advance()
        return position

    def _advance(self) -> None:
        self._start = len(self.text) - len(self.text[self._end :].lstrip())
        match = _TOKEN.match(self.text, self._start)
        if match is None:
            letter = self.text[self._start]
            raise self._fault(_WHY_NOT.get(letter, f"The character {letter!r} is not allowed"))
        self._match, self._kind, self._end = match, match.lastgroup, match.end()
        self._word = _SYMBOLS.get(match[0], match[0])

    def _unexpected(self, wanted: str) -> FormulaError:
        if self._kind == "end":
            return self._fault(f"The formula ends where {wanted} should follow")
        if self._at(",", "=") and "operator" in wanted:
            return self._fault(_WHY_NOT[self._word])
        return self._fault(f"Found {self._word[:40]} where {wanted} should be")

    def _fault(self, reason: str) -> FormulaError:
        return FormulaError(self.text, self._start, reason)


def why_not_finite(operation: str, operands: list) -> str:
    """Why an operation on finite operands gave no finite number."""
    shown = [f"{operand:.10g}" for operand in operands]
    if operation == "/" and operands[1] == 0:
        return "This divides by zero"
    if operation == "dms":
        return f"{shown[0]} is not ddd.mmss: minutes and seconds must be below 60"
    is_call = operation in FUNCTIONS
    written = f"{operation}({', '.join(shown)})" if is_call else f" {operation} ".join(shown)
    grows = operation in ("exp", "sinh", "cosh") or not is_call
    if grows and not (operation == "**" and operands[0] <= 0):
        return f"{written} is too large: the limit is about 1e308"
    return f"{written} is not defined"
