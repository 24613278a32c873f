"""What an import has to tell the user."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..errors import Problem


@dataclass
class Journal:
    corrections: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def warn(self, code: str, message: str, points: Iterable[str] = ()) -> None:
        self.problems.append(Problem(code, message, tuple(points)))
