"""The one family of errors, and the problems that do not stop a result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

PLACES_SHOWN = 3
FAULTS_SHOWN = 20


class TrigpointError(Exception):
    """A failure whose message is written for the user."""


class InputError(TrigpointError):
    """Bad input. The message names the place, quotes the value and gives the remedy."""


class AdjustmentError(TrigpointError):
    """The input was read, but has no solution. `problems` says where, for the map."""

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)

    def add_causes(self, causes: Sequence[Problem]) -> None:
        self.args = ("\n".join([str(self), *(cause.message for cause in causes)]),)
        self.problems = (*causes, *self.problems)


class Cancelled(TrigpointError):  # noqa: N818 - the user's choice is no fault
    """Raised by a progress callback to stop the work."""

    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Problem:
    """A warning, with the points and observations that it concerns."""

    code: str
    message: str
    points: tuple[str, ...] = ()
    observations: tuple[int, ...] = ()
    azimuth: float | None = None  # radians; the direction in which a point is loose


class Faults:
    """Collects bad rows, so that the user hears of them all at once."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}

    def add(self, place: str, message: str) -> None:
        self._places.setdefault(message, []).append(place)

    def __bool__(self) -> bool:
        return bool(self._places)

    def raise_if_any(self) -> None:
        if not self._places:
            return
        lines = [
            f"{listing(places, PLACES_SHOWN, '; ')}: {message}"
            for message, places in list(self._places.items())[:FAULTS_SHOWN]
        ]
        if len(self._places) > FAULTS_SHOWN:
            lines.append(f"... and {len(self._places) - FAULTS_SHOWN} more faults.")
        raise InputError("\n".join(lines))


def listing(names: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """Names for a message, with the surplus counted.

    >>> listing("ABCD", most=2)
    'A, B and 2 more'
    """
    every = list(names)
    shown = separator.join(str(name) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most} more"


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "point"), counted(2, "point")
    ('1 point', '2 points')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
