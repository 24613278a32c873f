"""Reduced observations, by the ids of their points, and the total station's share of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from statistics import median

import numpy as np

from ..errors import counted, listing
from ..network.columns import Columns, column
from ..network.kinds import Kind
from ..network.units import ARCSECOND
from .book import FieldBook, Setup
from .corrections import drop_of_earth, on_the_ground
from .journal import Journal
from .readings import Readings
from .sets import Quantity, Sets
from .settings import ImportSettings, Precision
from .weights import (
    DEFAULT_PRECISION,
    angle_precision,
    direction_sigma,
    distance_sigma,
    zenith_sigma,
)

ENOUGH_LINES, MOST_WIDENING = 8, 3.0
UNKNOWN_REACH = 100.0  # metres, to weigh the centring of a sight that has no distance


@dataclass(frozen=True, eq=False)
class Rows(Columns):
    kind: np.ndarray = column(np.int8, ())
    station: np.ndarray = column(object, "")
    target: np.ndarray = column(object, "")
    value: np.ndarray = column(float, np.nan)
    sigma: np.ndarray = column(float, np.nan)
    setup: np.ndarray = column(np.intp, -1)
    instrument_height: np.ndarray = column(float, 0.0)
    target_height: np.ndarray = column(float, 0.0)
    length: np.ndarray = column(float, np.nan)
    enabled: np.ndarray = column(bool, True)
    readings: np.ndarray = column(np.int64, 0)  # how many stand behind the value
    time: np.ndarray = column(object, "")
    file: np.ndarray = column(object, "")
    line: np.ndarray = column(np.int64, -1)
    across: np.ndarray = column(float, np.nan)  # the horizontal length of the sight
    rise: np.ndarray = column(float, np.nan)  # from mark to mark, where this row gives one
    reduced_by: np.ndarray = column(float, 0.0)  # what scale and curvature have added


def total_station_rows(
    sets: Sets,
    readings: Readings,
    setups: Sequence[Setup],
    books: Sequence[FieldBook],
    settings: ImportSettings,
    journal: Journal,
) -> Rows:
    """For each sight a direction, a distance and a zenith, in the order of the files."""
    maker = _Maker(sets, readings, setups, books, settings, journal)
    parts = [maker.directions(), *maker.rays()]
    order = np.argsort(np.concatenate([first for first, _ in parts]), kind="stable")
    rows = reduce(Rows.joined, [rows for _, rows in parts]).take(order)
    return _weighed_by_reciprocals(rows, settings, journal)


def _weighed_by_reciprocals(rows: Rows, settings: ImportSettings, journal: Journal) -> Rows:
    """Rounds cannot show refraction or a wrong height. Sights from both ends of a line do."""
    given = settings.precision
    zeniths = (rows.kind == Kind.ZENITH) & ~np.isnan(rows.rise)
    if given.zenith is not None or given.height is not None:
        return rows
    sights = rows.take(zeniths & rows.enabled)
    rise = sights.rise
    if not (settings.ground or settings.curvature):  # as a plane adjustment will see it
        rise = rise - drop_of_earth(sights.across)
    ends = zip(sights.station.tolist(), sights.target.tolist())
    seen = dict(zip(ends, zip(rise.tolist(), (sights.sigma * sights.across).tolist())))
    ratios = [
        abs(there[0] + back[0]) / math.hypot(there[1], back[1], 1e-6)
        for (station, target), there in seen.items()
        if station < target and (back := seen.get((target, station)))
    ]
    factor = min(1.4826 * median(ratios), MOST_WIDENING) if len(ratios) >= ENOUGH_LINES else 0
    if factor < 1.2:
        return rows
    journal.notes.append(
        f"The heights of {len(ratios)} lines sighted from both ends agree less well than that, so "
        f"the sigmas of zeniths were multiplied by {factor:.1f}."
    )
    return replace(rows, sigma=np.where(zeniths, round(factor, 1), 1) * rows.sigma)


class _Maker:
    def __init__(
        self,
        sets: Sets,
        readings: Readings,
        setups: Sequence[Setup],
        books: Sequence[FieldBook],
        settings: ImportSettings,
        journal: Journal,
    ) -> None:
        self.sets, self.readings, self.settings, self.journal = sets, readings, settings, journal
        self.precisions = _precisions(sets, setups, books, settings.precision, journal)
        self.abandoned = _abandoned(sets, readings, setups, books, journal)
        self.zenith, self.slope = sets.zenith.means.value, sets.slope.means.value
        self.across = np.fmax(self.slope * np.sin(self.zenith), sets.horizontal.means.value)
        self.sound = sets.zenith.means.usable & sets.slope.means.usable

    def _stated(self, name: str, first: np.ndarray) -> np.ndarray:
        values = np.array([getattr(each, name) for each in self.precisions], dtype=float)
        return values[self.readings.setup[first]]

    def _rows(
        self,
        kind: Kind,
        quantity: Quantity,
        wanted: np.ndarray,
        sigma: np.ndarray,
        **columns: object,
    ) -> tuple[np.ndarray, Rows]:
        readings, figures = self.readings, self.sets.figures
        first, found = quantity.groups.first, quantity.means
        setup = readings.setup[first]
        given = {"value": found.value, "enabled": found.usable, **columns}
        given["enabled"] = given["enabled"] & ~self.abandoned[setup]
        rows = Rows(
            np.full(len(first), kind),
            station=figures.station[setup],
            target=readings.target[first],
            sigma=np.hypot(sigma, found.doubt),
            setup=setup,
            readings=found.count,
            time=readings.time[first],
            file=figures.file[setup],
            line=readings.line[first],
            **given,  # type: ignore[arg-type]
        )
        wanted = wanted & ~np.isnan(rows.value)
        return first[wanted], rows.take(wanted)

    def directions(self) -> tuple[np.ndarray, Rows]:
        quantity = self.sets.direction
        first, found = quantity.groups.first, quantity.means
        across = np.full(len(first), np.nan)
        known = ~np.isnan(self.across) & self.sound
        across[quantity.groups.of[self.sets.slope.groups.first[known]]] = self.across[known]
        sigma = direction_sigma(
            self._stated("direction", first),
            np.maximum(found.count, 1),
            self._stated("centring", first),
            np.nan_to_num(across, nan=UNKNOWN_REACH),
        )
        value = found.value % math.tau
        every = np.ones(len(first), dtype=bool)
        return self._rows(Kind.DIRECTION, quantity, every, sigma, value=value, across=across)

    def rays(self) -> list[tuple[np.ndarray, Rows]]:
        sets, across = self.sets, self.across
        first = sets.slope.groups.first
        centring, height = self._stated("centring", first), self._stated("height", first)
        meter = (self._stated("distance", first), self._stated("distance_ppm", first))
        above = self.readings.instrument_height[first], self.readings.target_height[first]
        heights = {
            "instrument_height": np.nan_to_num(above[0]),
            "target_height": np.nan_to_num(above[1]),
        }
        spatial = ~np.isnan(above[0] + above[1]) & (not self.settings.plan)
        if not self.settings.plan and (blind := int((~spatial & ~np.isnan(self.zenith)).sum())):
            self.journal.notes.append(
                f"No instrument or target height is recorded for {counted(blind, 'sight')}; "
                "those serve in plan only."
            )
        at_axis = spatial & (above[0] == 0) & ~np.isnan(self.zenith)
        if stations := dict.fromkeys(sets.figures.station[self.readings.setup[first[at_axis]]]):
            self.journal.notes.append(
                f"The instrument height is zero or not recorded at {listing(stations)}, so the "
                "heights there are those of the telescope."
            )
        sine = np.nan_to_num(np.sin(self.zenith), nan=1.0)
        cosine = np.nan_to_num(np.cos(self.zenith))
        pointing = (self._stated("zenith", first), np.maximum(sets.zenith.means.count, 1))
        reach = np.nan_to_num(np.fmax(self.slope, across), nan=UNKNOWN_REACH)
        tilt = zenith_sigma(*pointing, np.hypot(height * sine, centring * cosine), reach)
        along = distance_sigma(*meter, np.hypot(centring * sine, height * cosine), reach)
        level = np.hypot(
            distance_sigma(*meter, centring, reach),
            reach * cosine * zenith_sigma(*pointing, 0 * height, reach),
        )
        rise = self.slope * cosine + heights["instrument_height"] - heights["target_height"]
        if not self.settings.curvature:
            rise += drop_of_earth(np.nan_to_num(across))
        rise = np.where(self.sound & ~np.isnan(self.zenith), rise, np.nan)
        flat = ~spatial & ~np.isnan(self.zenith)
        every, place = np.ones(len(first), dtype=bool), {"across": across}
        scale = self.readings.scale[first]
        slope, zenith = on_the_ground(self.slope, self.zenith, scale, self.settings)
        sloping = {**place, **heights, "reduced_by": self.slope - slope}
        tilted = {**place, **heights, "reduced_by": self.zenith - zenith}
        place["reduced_by"] = across - across / scale
        return [
            self._rows(Kind.SLOPE_DISTANCE, sets.slope, ~flat, along, **sloping),
            self._rows(
                Kind.DISTANCE,
                sets.slope,
                flat & (across > 0),
                level,
                value=self.slope * sine,
                enabled=self.sound,
                **place,
            ),
            self._rows(Kind.DISTANCE, sets.horizontal, every, level, **place),
            self._rows(Kind.ZENITH, sets.zenith, spatial, tilt, rise=rise, **tilted),
            self._rows(
                Kind.HEIGHT_DIFFERENCE, sets.rise, spatial, tilt * reach, rise=sets.rise.means.value
            ),
        ]


def _precisions(
    sets: Sets,
    setups: Sequence[Setup],
    books: Sequence[FieldBook],
    given: Precision,
    journal: Journal,
) -> list[Precision]:
    """One for each setup. The rounds of a file's setups with one instrument are pooled."""
    members: dict[tuple[int, str, Precision], list[int]] = {}
    for at, setup in enumerate(setups):
        members.setdefault((setup.book, setup.instrument, setup.precision), []).append(at)
    chosen = [DEFAULT_PRECISION] * len(setups)
    for (book, instrument, in_file), own in members.items():
        angles, parts = {}, []
        for name, quantity in (("direction", sets.direction), ("zenith", sets.zenith)):
            angles[name], origin = angle_precision(
                getattr(given, name),
                getattr(in_file, name),
                float(quantity.squares[own].sum()),
                float(quantity.dof[own].sum()),
            )
            parts.append(f'{name} {angles[name] / ARCSECOND:.1f}" ({origin})')
        precision = Precision(**angles).over(given).over(in_file).over(DEFAULT_PRECISION)
        for name in ("distance", "centring", "height"):
            ppm = f" + {precision.distance_ppm:g} ppm" if name == "distance" else ""
            origin = "from the file" if getattr(in_file, name) else "the default"
            origin = origin if getattr(given, name) is None else "as you gave it"
            parts.append(f"{name} {getattr(precision, name) * 1000:.2g} mm{ppm} ({origin})")
        title = f"{books[book].name}, {instrument}" if instrument else books[book].name
        journal.notes.append(f"{title}: sigmas rest on {', '.join(parts)}.")
        for at in own:
            chosen[at] = precision
    return chosen


def _abandoned(
    sets: Sets,
    readings: Readings,
    setups: Sequence[Setup],
    books: Sequence[FieldBook],
    journal: Journal,
) -> np.ndarray:
    """Setups that stop at the backsight, and are at once done again with other settings."""
    abandoned = np.zeros(len(setups), dtype=bool)
    starts = np.searchsorted(readings.setup, np.arange(len(setups)))
    for at in np.flatnonzero(sets.figures.targets[:-1] == 1).tolist():
        one, two = setups[at], setups[at + 1]
        ours, theirs = starts[at], starts[at + 1]
        again = (one.book, one.station) == (two.book, two.station)
        if not again or readings.target[ours] != readings.target[theirs]:
            continue
        changed = [
            name.replace("_", " ").replace("constant", "prism constant")
            for name in ("instrument_height", "target_height", "constant")
            if abs(getattr(readings, name)[ours] - getattr(readings, name)[theirs]) > 1e-4
        ]
        if changed and not np.isnan(readings.slope[[ours, theirs]]).any():
            abandoned[at] = True
            journal.warn(
                "abandoned_setup",
                f"{books[one.book].place(one.line)}: the setup on {one.station} stops at its "
                f"backsight, and is done again with another {' and '.join(changed)}. Its "
                "observations are disabled.",
                [one.station],
            )
    return abandoned
