"""Checks that need no adjustment: how well loops, triangles and traverses close.

A misclosure is what was measured less what geometry or control demands.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ..adjustment.options import Options
from ..errors import counted
from ..formats.result_columns import UnitColumns, number, text
from ..formats.result_table import ResultColumn, ResultTable
from ..network.kinds import Kind
from ..network.model import Network
from ..network.units import MILLIMETRE
from . import misclosures_sections as sections
from .loops import Paths
from .misclosures_propagation import Closures
from .misclosures_readings import Readings
from .misclosures_traverses import plane_closures

VERDICTS = np.array(["ok", "high", "failed"], dtype=object)
POINTS_NAMED = 8


@dataclass(frozen=True, eq=False)
class Misclosures:
    """Columns in metres and radians, a row for each check.

    For a position or a vector, `misclosure` is its length, and `sigma` and the limits are those in
    its direction.
    """

    network: Network
    coordinates: np.ndarray  # approximate, points x 3, for drawing; NaN where unknown
    confidence: float
    kind: np.ndarray
    quantity: np.ndarray
    dimensions: np.ndarray
    misclosure: np.ndarray
    sigma: np.ndarray
    length: np.ndarray
    routes: Paths
    involved: csr_matrix  # checks x observations
    lacking: np.ndarray  # measured rows that could take no part

    def __len__(self) -> int:
        return len(self.kind)

    @cached_property
    def p_value(self) -> np.ndarray:
        from scipy.special import chdtrc

        return chdtrc(self.dimensions, (self.misclosure / self.sigma) ** 2)

    @cached_property
    def limit(self) -> np.ndarray:
        """A sound misclosure stays within this with the chance `confidence`."""
        return self._limit(1 - self.confidence)

    @cached_property
    def alarm_limit(self) -> np.ndarray:
        """All the misclosures of a sound survey stay within this with that chance (Šidák)."""
        return self._limit(-np.expm1(np.log(self.confidence) / max(len(self), 1)))

    @cached_property
    def failed(self) -> np.ndarray:
        return np.abs(self.misclosure) > self.alarm_limit

    @property
    def verdict(self) -> np.ndarray:
        return VERDICTS[(np.abs(self.misclosure) > self.limit).astype(int) + self.failed]

    def rows(self, check: int) -> np.ndarray:
        """The observations on which one check rests."""
        return self.involved.indices[self.involved.indptr[check] : self.involved.indptr[check + 1]]

    def paths(self, most: int | None = None) -> list[np.ndarray]:
        """The rows of the points along each check, in the order of `table`."""
        return self.routes.take(self._chosen(most)).split()

    def table(self, most: int | None = None) -> ResultTable:
        """In the user's units. `most` keeps only so many of the least probable."""
        chosen, units = self._chosen(most), self.network.units
        angular = self.quantity[chosen] == "angle"
        unit = np.where(angular, units.small_angle, MILLIMETRE)
        size, length = np.abs(self.misclosure[chosen]), self.length[chosen]
        has_ratio = np.isin(self.quantity[chosen], ("length", "position", "vector")) & (size > 1e-7)
        relative = np.rint(length / np.where(has_ratio, size, np.nan))
        routes, involved = self.routes.take(chosen), self.involved[chosen]
        points = _joined(self.network.points.id[routes.points], routes.sizes, " - ")
        rows = _joined(
            list(map(str, (involved.indices + 1).tolist())), np.diff(involved.indptr), " "
        )
        columns = (
            ResultColumn("kind", "Check", self.kind[chosen]),
            ResultColumn("quantity", "Of", self.quantity[chosen]),
            text("points", "Points", points),
            number("misclosure", "Misclosure", self.misclosure[chosen] / unit),
            number("sigma", "Sigma", self.sigma[chosen] / unit),
            number("limit", f"{100 * self.confidence:g}% limit", self.limit[chosen] / unit),
            number("alarm_limit", "Alarm limit", self.alarm_limit[chosen] / unit),
            text("unit", "Unit", np.where(angular, units.small_angle_name, "mm")),
            number("p_value", "p-value", self.p_value[chosen], 9),
            ResultColumn("verdict", "Verdict", self.verdict[chosen]),
            UnitColumns(self.network).length("length", "Length", length),
            number("relative", "One part in", relative, 0),
            text("observations", "Observations", rows),
        )
        return ResultTable("misclosures", columns)

    def findings(self) -> list[str]:
        """Sentences on what failed or could not be checked; none if all is well."""
        sentences = []
        if self.failed.any():
            worst = int(np.argmax(np.abs(self.misclosure) / self.alarm_limit))
            sentences.append(
                f"{np.count_nonzero(self.failed):,} of {counted(len(self), 'misclosure')} failed. "
                f"The worst is {self.describe(worst)}."
            )
        if len(self.lacking):
            sentences.append(
                f"The misclosures leave out {counted(len(self.lacking), 'observation')}, such as "
                f"the {self.network.describe(self.lacking[0])}, for want of a sigma, or of a "
                "position from which to reduce to the grid."
            )
        return sentences

    def describe(self, check: int) -> str:
        """One check in words, with its misclosure and its alarm limit."""
        units = self.network.units
        angular = self.quantity[check] == "angle"
        unit, name = (units.small_angle, units.small_angle_name) if angular else (MILLIMETRE, "mm")
        ids = self.network.points.id[self.routes.take(np.array([check])).points].tolist()
        if len(ids) > POINTS_NAMED:
            ids[POINTS_NAMED - 2 : -1] = ["..."]
        return (
            f"the {self.kind[check]} {' - '.join(ids)}: {abs(self.misclosure[check]) / unit:,.1f} "
            f"{name} in {self.quantity[check]}, against a limit of "
            f"{self.alarm_limit[check] / unit:,.1f} {name}"
        )

    def _limit(self, chance: float) -> np.ndarray:
        from scipy.special import chdtri

        return self.sigma * np.sqrt(chdtri([1, 2, 3], chance))[self.dimensions - 1]

    def _chosen(self, most: int | None) -> np.ndarray:
        if most is None or most >= len(self):
            return np.arange(len(self))
        # Gross errors all have the p-value zero.
        return np.sort(np.lexsort((-np.abs(self.misclosure) / self.sigma, self.p_value))[:most])


def misclosures(
    network: Network, options: Options | None = None, coordinates: np.ndarray | None = None
) -> Misclosures:
    """All the checks of a network. `coordinates` (points x 3) spares finding approximate ones.

    Of the options, `overall_significance`, `refraction` and `geoid_height` apply.
    """
    options = options or Options()
    readings = Readings.prepare(network, options, coordinates)
    found = [each for each in _closures(readings) if len(each.paths)]
    sizes = [len(each.paths) for each in found]
    tested = np.hstack([np.zeros((2, 0)), *(_tested(each, readings) for each in found)])
    significance = options.overall_significance or 1 - network.confidence
    return Misclosures(
        network,
        readings.coordinates,
        1 - significance,
        np.repeat(np.array([each.kind for each in found], dtype=object), sizes),
        np.repeat(np.array([each.quantity for each in found], dtype=object), sizes),
        np.repeat(np.array([len(each.components) for each in found], dtype=np.intp), sizes),
        tested[0],
        tested[1],
        np.concatenate([[], *(each.length for each in found)]),
        Paths.joined([Paths.of([]), *(each.paths for each in found)]),
        _involved(found, readings),
        readings.lacking,
    )


def _closures(readings: Readings) -> Iterator[Closures]:
    horizontal = sections.horizontal_runs(readings)
    legs = horizontal.sections()
    yield from sections.height_closures(sections.levelled_runs(readings), "levelling")
    yield from plane_closures(readings, legs)
    yield from horizontal.discrepancies()
    if len(readings.rows(Kind.SLOPE_DISTANCE)):
        yield from sections.bare_slope_discrepancies(readings)
    yield from sections.azimuth_runs(readings).discrepancies()
    if len(readings.rows(Kind.ZENITH)):
        yield from sections.height_closures(sections.trigonometric_runs(readings, legs), "height")
    yield from sections.vector_closures(readings)


def _tested(closures: Closures, readings: Readings) -> np.ndarray:
    """Misclosures and sigmas. With several components f, the sigma is |f| / sqrt(f' C^-1 f)."""
    parts = closures.components
    covariance = np.empty((len(closures.paths), len(parts), len(parts)))
    for i, k in zip(*np.triu_indices(len(parts))):
        covariance[:, i, k] = parts[i].covariance_with(parts[k], readings.covariance)
        covariance[:, k, i] = covariance[:, i, k]
    # Fully correlated readings must not leave a matrix singular.
    covariance += 1e-24 * np.eye(len(parts))
    if len(parts) == 1:
        return np.array([parts[0].value, np.sqrt(np.abs(covariance[:, 0, 0]))])
    vector = np.column_stack([part.value for part in parts])
    size = np.linalg.norm(vector, axis=1)
    vector[size == 0, 0] = 1
    unit = vector / np.linalg.norm(vector, axis=1, keepdims=True)
    weight = np.sum(unit * np.linalg.solve(covariance, unit[..., None])[..., 0], axis=1)
    return np.array([size, 1 / np.sqrt(np.abs(weight))])


def _involved(found: list[Closures], readings: Readings) -> csr_matrix:
    blocks = [sum(abs(part.gradient) for part in each.components) for each in found]
    every = vstack([csr_matrix((0, len(readings.value))), *blocks], format="csr")
    involved = every[:, : len(readings.observations)] > 0
    involved.sort_indices()
    return involved


def _joined(words: np.ndarray | list[str], sizes: np.ndarray, separator: str) -> list[str]:
    every, ends = list(words), np.cumsum(sizes).tolist()
    return [separator.join(every[start:end]) for start, end in zip([0, *ends], ends)]
