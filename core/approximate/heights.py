"""Heights from differences of any kind, and horizontal lengths from sights in space."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..network.kinds import Kind
from ..network.model import Observations
from .differences import Differences
from .grouping import line_keys, look_up
from .sights import Lengths, measured_lengths

STEEP = 0.05  # the least slope of a zenith that gives a length from a height difference
PLUMB = 1e-3  # the sine of a zenith that says nothing of height without a slope distance
USUAL_SLOPE = 0.1  # assumed where nothing tells how steep a slope distance is


class Heights:
    """The rows that tie heights together."""

    def __init__(self, observations: Observations, rows: np.ndarray, count: int) -> None:
        self.observations, self.count = observations, count
        kind = observations.kind[rows]
        self.levelled = rows[(kind == Kind.HEIGHT_DIFFERENCE) | (kind == Kind.VECTOR_HEIGHT)]
        self.zeniths = rows[kind == Kind.ZENITH]
        self.slopes = rows[kind == Kind.SLOPE_DISTANCE]
        self._distances = rows[kind == Kind.DISTANCE]

    @property
    def spatial(self) -> bool:
        return bool(len(self.zeniths) or len(self.slopes))

    @cached_property
    def bare_slopes(self) -> np.ndarray:
        """The slope distances that have no zenith."""
        return self.slopes[np.isnan(self._slope_zeniths)]

    @property
    def depend_on_plane(self) -> bool:
        """Whether heights and the plane may have to be found by turns."""
        return bool(len(self.bare_slopes)) or bool(np.isnan(self._zenith_lengths).any())

    def carried(self, height: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The known heights, and all that follow from them."""
        differences, tolerance = self.differences(position)
        return np.where(np.isfinite(height), height, differences.anchored(height, tolerance))

    def differences(self, position: np.ndarray) -> tuple[Differences, np.ndarray | None]:
        """Height differences between marks, with tolerances if a blunder among them could do harm:
        levelling alone is linear, and any start serves it."""
        rows = self.observations
        zenith = rows.value[self.zeniths]
        between = np.abs(position[rows.target[self.zeniths]] - position[rows.station[self.zeniths]])
        length = np.where(np.isfinite(self._zenith_lengths), self._zenith_lengths, between)
        sine = np.sin(zenith)
        slope = length / np.where(np.abs(sine) > PLUMB, sine, np.nan)
        slope = np.where(np.isfinite(self._zenith_slopes), self._zenith_slopes, slope)
        found = np.isfinite(slope)
        used = np.append(self.levelled, self.zeniths[found])
        rise = (slope * np.cos(zenith) - self.lift(self.zeniths))[found]
        step = np.append(rows.value[self.levelled], rise)
        differences = Differences(self.count, rows.station[used], rows.target[used], step)
        if not self.spatial:
            return differences, None
        return differences, 0.2 + np.append(np.zeros(len(self.levelled)), 0.005 * slope[found])

    def lift(self, rows: np.ndarray) -> np.ndarray:
        """How much more a sight rises than the ground between its marks."""
        observations = self.observations
        return np.nan_to_num(observations.target_height[rows]) - np.nan_to_num(
            observations.instrument_height[rows]
        )

    def lengths(self, height: np.ndarray, position: np.ndarray, roughly: bool = False) -> Lengths:
        """Horizontal lengths of the slope distances and steep zeniths that can be reduced.
        `roughly` takes the other slope distances as nearly level."""
        rows = self.observations
        slope = rows.value[self.slopes]
        length = slope * np.sin(self._slope_zeniths)
        doubt = np.zeros(len(length))
        bare = np.flatnonzero(np.isnan(length))
        lone = self.zeniths[np.isnan(self._zenith_slopes) & np.isnan(self._zenith_lengths)]
        lone = lone[np.abs(np.cos(rows.value[lone])) > STEEP]
        rise = self._rises(np.append(self.slopes[bare], lone), height, position)
        rise, lone_rise = rise[: len(bare)], rise[len(bare) :]
        length[bare] = np.sqrt(np.maximum(slope[bare] ** 2 - rise**2, 0))
        doubt[bare] = 0.02 * np.abs(rise) / np.maximum(length[bare], 0.1)
        if roughly:
            unknown = np.isnan(length)
            length[unknown], doubt[unknown] = slope[unknown], USUAL_SLOPE**2 * slope[unknown]
        tangent = np.tan(rows.value[lone])
        length = np.append(length, np.where(lone_rise * tangent > 0, lone_rise * tangent, np.nan))
        doubt = np.append(doubt, np.abs(tangent) * (0.02 + 2e-4 * np.abs(lone_rise * tangent)))
        found = np.isfinite(length)
        used = np.append(self.slopes, lone)[found]
        return measured_lengths(rows, used, length[found], doubt[found])

    def _rises(self, sights: np.ndarray, height: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The rise of each sight, where heights or a chain of differences give it."""
        station, target = self.observations.station[sights], self.observations.target[sights]
        rise = height[target] - height[station]
        if np.isnan(rise).any():
            differences, tolerance = self.differences(position)
            level, part = differences.integrate(tolerance)
            chained = np.isnan(rise) & (part[station] == part[target])
            rise[chained] = (level[target] - level[station])[chained]
        return rise + self.lift(sights)

    def _sight_keys(self, rows: np.ndarray) -> np.ndarray:
        """Equal for rows along the same line in space: the same ends, at the same heights."""
        observations = self.observations
        line = observations.station[rows].astype(np.int64) * self.count + observations.target[rows]
        millimetres = np.round(self.lift(rows) * 1000).astype(np.int64) % 100_003
        return line * 100_003 + millimetres

    def _along_same_sight(self, source: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        values = self.observations.value[source]
        return look_up(self._sight_keys(source), values, self._sight_keys(wanted))

    @cached_property
    def _slope_zeniths(self) -> np.ndarray:
        return self._along_same_sight(self.zeniths, self.slopes)

    @cached_property
    def _zenith_slopes(self) -> np.ndarray:
        return self._along_same_sight(self.slopes, self.zeniths)

    @cached_property
    def _zenith_lengths(self) -> np.ndarray:
        """For each zenith, the horizontal length that other rows on its line give."""
        rows = self.observations
        paired = np.isfinite(self._slope_zeniths)
        source = np.append(self._distances, self.slopes[paired])
        length = rows.value[source].copy()
        length[len(self._distances) :] *= np.sin(self._slope_zeniths[paired])
        keys, wanted = (
            line_keys(rows.station[each], rows.target[each], self.count)
            for each in (source, self.zeniths)
        )
        length = look_up(keys, length, wanted)
        # A slope distance from the other end, or to another prism, is nearly this sight's too.
        keys = line_keys(rows.station[self.slopes], rows.target[self.slopes], self.count)
        nearly = look_up(keys, rows.value[self.slopes], wanted) * np.sin(rows.value[self.zeniths])
        return np.where(np.isfinite(length), length, nearly)
