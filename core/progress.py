"""Progress reports, and through them cancelling."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

# Called with the fraction done and the name of the stage. It cancels by raising `Cancelled`.
Callback = Callable[[float, str], None]


@dataclass(frozen=True)
class Progress:
    """A callback that can be divided among the stages of a job."""

    callback: Callback | None = None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float, stage: str) -> None:
        if self.callback is not None:
            self.callback(self._overall(fraction), stage)

    def part(self, start: float, end: float) -> Progress:
        return Progress(self.callback, self._overall(start), self._overall(end))

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.end - self.start)


SILENT = Progress()
