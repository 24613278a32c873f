"""Reduction of sets: pair the faces, orient and average the rounds, and weigh the means.

Collimation c and index error i are half the difference between the faces:
c = sin z (I - (II - half a turn)) / 2 and i = (I + II - a turn) / 2. They are taken out of every
reading, which leaves the mean of two faces as it is and corrects a reading in one face.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..network.columns import Columns, column, factorise
from ..network.units import ARCSECOND
from .book import FieldBook, Setup
from .groups import Groups, ratio, wrapped
from .journal import Journal
from .readings import Readings
from .rounds import SAME_CIRCLE, find_rounds
from .screening import Means, Screened, means, screen
from .settings import Precision
from .weights import DEFAULT_PRECISION

LEAST_PAIRS = 3  # for a median that one blunder cannot move
LEAST_ANGLE, LEAST_OFFSET, LEAST_DISTANCE = 6 * ARCSECOND, 0.001, 0.004  # ever flagged
LARGE_ERROR = 60 * ARCSECOND


@dataclass(frozen=True, eq=False)
class SetupFigures(Columns):
    """What each setup shows of the instrument. Angles' sigmas are of a mean of two faces."""

    station: np.ndarray = column(object, ())
    file: np.ndarray = column(object, "")
    line: np.ndarray = column(np.int64, -1)
    targets: np.ndarray = column(np.int64, 0)
    readings: np.ndarray = column(np.int64, 0)
    rounds: np.ndarray = column(np.int64, 0)
    collimation: np.ndarray = column(float, np.nan)
    index_error: np.ndarray = column(float, np.nan)
    sigma_direction: np.ndarray = column(float, np.nan)
    sigma_zenith: np.ndarray = column(float, np.nan)
    sigma_distance: np.ndarray = column(float, np.nan)


@dataclass(frozen=True, eq=False)
class Quantity:
    """The means of one kind of reading, and the scatter about them in each setup."""

    groups: Groups
    means: Means
    squares: np.ndarray
    dof: np.ndarray


@dataclass(frozen=True, eq=False)
class Sets:
    direction: Quantity  # for each setup and target
    zenith: Quantity  # these four for each ray: a setup, a target and their heights
    slope: Quantity
    horizontal: Quantity
    rise: Quantity
    figures: SetupFigures


def reduce_sets(
    readings: Readings,
    setups: Sequence[Setup],
    books: Sequence[FieldBook],
    precision: Precision,
    journal: Journal,
) -> Sets:
    return _Reduction(readings, setups, books, precision, journal).run()


class _Reduction:
    def __init__(
        self,
        readings: Readings,
        setups: Sequence[Setup],
        books: Sequence[FieldBook],
        precision: Precision,
        journal: Journal,
    ) -> None:
        self.readings, self.setups, self.books, self.journal = readings, setups, books, journal
        self.stated = [precision.over(each.precision).over(DEFAULT_PRECISION) for each in setups]
        self.by_setup = Groups(readings.setup)
        self.by_target = Groups(readings.setup, factorise(readings.target)[0])
        heights = (readings.instrument_height, readings.target_height)
        self.by_ray = Groups(self.by_target.of, *(np.nan_to_num(each, nan=1e9) for each in heights))
        labels = np.array([f"{each.book} {each.instrument}" for each in setups], dtype=object)
        self.instrument = factorise(labels)[0]  # of each setup
        self.by_instrument = Groups(self.instrument[readings.setup])
        self.zenith = math.pi - np.abs(readings.zenith - math.pi)
        self.sine = np.maximum(np.nan_to_num(np.sin(self.zenith), nan=1.0), 0.01)
        self.reach = np.nan_to_num(self.by_target.median(readings.slope), nan=100)[
            self.by_target.of
        ]

    def run(self) -> Sets:
        direction, collimation, rounds = self._directions()
        zenith, index_error = self._zeniths()
        readings, first = self.readings, self.by_setup.first
        slope, horizontal = (
            self._lengths("distance", values) for values in (readings.slope, readings.horizontal)
        )
        figures = SetupFigures(
            station=np.array([each.station for each in self.setups], dtype=object),
            file=np.array([self.books[each.book].name for each in self.setups], dtype=object),
            line=np.array([each.line for each in self.setups]),
            targets=np.bincount(readings.setup[self.by_target.first], minlength=len(first)),
            readings=np.bincount(readings.setup, minlength=len(first)),
            rounds=rounds,
            collimation=collimation,
            index_error=index_error,
            sigma_direction=np.sqrt(ratio(direction.squares, 2 * direction.dof)),
            sigma_zenith=np.sqrt(ratio(zenith.squares, 2 * zenith.dof)),
            sigma_distance=np.sqrt(ratio(slope.squares, slope.dof)),
        )
        rise = self._lengths("height difference", readings.rise, 3.0)
        return Sets(direction, zenith, slope, horizontal, rise, figures)

    def _stated(self, name: str) -> np.ndarray:
        return np.array([getattr(each, name) for each in self.stated], float)[self.readings.setup]

    def _directions(self) -> tuple[Quantity, np.ndarray, np.ndarray]:
        targets, found = self.by_target, find_rounds(self.readings)
        for row in found.unconfirmed:
            self.journal.warn(
                "circle_moved",
                f"{self._place(row)}: {self._sight(row)} was read again with another direction. "
                "The circle is taken to have been set anew there; check the points after it.",
            )
        reference = targets.any_one(found.direction)[targets.of]
        values = wrapped(found.direction - reference)
        leverage = np.where(found.face == 2, -1.0, 1.0) / self.sine
        own, used = self._face_error("collimation", values, leverage, targets)
        values = values - used[self.readings.setup] * leverage

        rounds = Groups(found.round)
        spans = Groups(targets.of, rounds.of)
        linking = (np.bincount(targets.of[spans.first], minlength=len(targets)) > 1)[targets.of]
        values = _oriented(values, linking, targets, rounds, Groups.median, 3)
        floor = np.maximum(LEAST_ANGLE, LEAST_OFFSET / self.reach) / self.sine
        sigma = self._stated("direction") * math.sqrt(2)
        screened = screen(values, targets, self.by_instrument, sigma, floor)
        trusted = linking & ~screened.left_out & ~screened.disputed
        values = _oriented(values, trusted, targets, rounds, Groups.mean, 30)
        # Orienting the rounds must not turn the set as a whole.
        turn = wrapped(values + reference - found.direction) + used[self.readings.setup] * leverage
        values = values - np.nan_to_num(self.by_setup.mean(turn))[self.readings.setup]

        count = np.bincount(self.readings.setup[rounds.first], minlength=len(self.setups))
        lost = count - 1 + ~np.isnan(own)
        self._flag("direction", screened, targets)
        return self._quantity(values + reference, targets, screened, lost), own, count

    def _zeniths(self) -> tuple[Quantity, np.ndarray]:
        leverage = np.where(self.readings.zenith > math.pi, -1.0, 1.0)
        own, used = self._face_error("index error", self.zenith, leverage, self.by_ray)
        values = self.zenith - used[self.readings.setup] * leverage
        # Refraction changes between rounds, so zeniths scatter more than directions.
        floor = np.maximum(2 * LEAST_ANGLE, LEAST_OFFSET / self.reach)
        sigma = self._stated("zenith") * math.sqrt(2)
        screened = screen(values, self.by_ray, self.by_instrument, sigma, floor)
        self._flag("zenith", screened, self.by_ray)
        return self._quantity(values, self.by_ray, screened, ~np.isnan(own)), own

    def _lengths(self, name: str, values: np.ndarray, leeway: float = 1.0) -> Quantity:
        sigma = self._stated("distance") + self._stated("distance_ppm") * 1e-6 * self.reach
        floor = np.full(len(values), LEAST_DISTANCE * leeway)
        screened = screen(values, self.by_ray, self.by_instrument, sigma * leeway, floor)
        self._flag(name, screened, self.by_ray)
        return self._quantity(values, self.by_ray, screened, np.zeros(len(self.setups)))

    def _face_error(
        self, name: str, values: np.ndarray, leverage: np.ndarray, groups: Groups
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each setup's own error, and the one to apply: with few pairs, the instrument's."""
        one, two = (
            groups.median(np.where(side * leverage > 0, values, np.nan)) for side in (1, -1)
        )
        errors = (one - two) / 2 / groups.mean(np.abs(leverage))
        errors[np.abs(errors) > SAME_CIRCLE] = np.nan
        setup = self.readings.setup[groups.first]
        setups, instruments = Groups(setup), Groups(self.instrument[setup])
        own = setups.median(errors)
        shared = np.where(
            instruments.count(errors) >= LEAST_PAIRS, instruments.median(errors), np.nan
        )
        shared = shared[self.instrument]
        used = np.where((setups.count(errors) >= LEAST_PAIRS) | np.isnan(shared), own, shared)
        used = np.nan_to_num(used)
        alone = (np.isnan(one) != np.isnan(two)) & (used[setup] != 0)
        if alone.any():
            self.journal.corrections.append(
                f"{name.capitalize()}: found from both faces, and applied to the "
                f"{int(alone.sum()):,} sights read in one face."
            )
        if (np.abs(used) > LARGE_ERROR).any():
            worst = int(np.argmax(np.abs(used)))
            self.journal.warn(
                "instrument_error",
                f'The {name} reaches {used[worst] / ARCSECOND:+.0f}" at station '
                f"{self.setups[worst].station}. Check its readings, and the instrument.",
            )
        return own, used

    def _quantity(
        self, values: np.ndarray, groups: Groups, screened: Screened, lost: np.ndarray
    ) -> Quantity:
        found = means(values, groups, screened)
        setups, sound = Groups(self.readings.setup[groups.first]), found.doubt == 0
        dof = np.maximum(setups.total(np.maximum(found.count - 1, 0) * sound) - lost, 0)
        return Quantity(groups, found, setups.total(found.squares * sound) * (dof > 0), dof)

    def _place(self, row: int) -> str:
        return self.books[self.setups[self.readings.setup[row]].book].place(self.readings.line[row])

    def _ends(self, row: int) -> tuple[str, str]:
        return self.setups[self.readings.setup[row]].station, self.readings.target[row]

    def _sight(self, row: int) -> str:
        return " to ".join(self._ends(row))

    def _flag(self, name: str, screened: Screened, groups: Groups) -> None:
        def size(value: float) -> str:
            angular = name in ("direction", "zenith")
            return f'{abs(value) / ARCSECOND:,.1f}"' if angular else f"{abs(value) * 1000:,.1f} mm"

        for row in np.flatnonzero(screened.left_out).tolist():
            self.journal.warn(
                "reading_disagrees",
                f"{self._place(row)}: the {name} {self._sight(row)} is "
                f"{size(screened.departure[row])} from its other readings, and is left out of "
                "their mean.",
                self._ends(row),
            )
        disputes: dict[int, list[int]] = {}
        for row in np.flatnonzero(screened.disputed).tolist():
            disputes.setdefault(groups.of[row], []).append(row)
        for rows in disputes.values():
            outcome = "is disabled" if screened.gross[rows[0]] else "has a larger sigma"
            others = ", ".join(map(str, self.readings.line[rows[1:8]]))
            self.journal.warn(
                "readings_disagree",
                f"{self._place(rows[0])}, {others}: the readings of the {name} "
                f"{self._sight(rows[0])} differ by {size(np.ptp(screened.departure[rows]))}, and "
                f"none can be singled out. Their mean {outcome}.",
                self._ends(rows[0]),
            )


def _oriented(
    values: np.ndarray,
    linking: np.ndarray,
    targets: Groups,
    rounds: Groups,
    centre: Callable[[Groups, np.ndarray], np.ndarray],
    passes: int,
) -> np.ndarray:
    """Fit reading = direction + orientation of the round, by turns; return the first term."""
    for _ in range(passes):
        links = np.where(linking, values, np.nan)
        turn = np.nan_to_num(centre(rounds, links - centre(targets, links)[targets.of]))
        values = values - turn[rounds.of]
        if np.abs(turn).max(initial=0) < 1e-11:
            break
    return values
