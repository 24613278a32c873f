"""Variance components by kind and instrument: the sigmas that the residuals call for.

Foerstner's iteration multiplies each group's variances by v' P v / r, both summed over the group,
until that ratio is 1. This is the restricted maximum-likelihood estimate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..equations.instruments import instrument_named, variance_parts
from ..errors import Problem, listing
from ..network.columns import factorise
from ..network.kinds import IS_COORDINATE, IS_VECTOR, Kind
from ..network.model import Instrument, Network
from ..progress import Progress
from ..quality.wording import quantity_text
from .options import Options
from .resolving import round_progress, sigmas, solve_again
from .solution import Solution

LEAST_REDUNDANCY = 3.0  # with less, a factor would be uncertain by over 40%
LEAST_WHILE_FALLING = 1.0  # a group that outweighs all others loses its redundancy
LARGEST_FACTOR = 1000.0
MOST_ROUNDS = 40
SETTLED = 1e-3

# All components of vectors form one group, and so do observed coordinates.
GROUP_KIND = np.where(
    IS_VECTOR, Kind.VECTOR_EAST, np.where(IS_COORDINATE, Kind.EAST, np.arange(len(Kind)))
)
GROUP_NAMES = {Kind.VECTOR_EAST: "vector", Kind.EAST: "coordinate"}
INSTRUMENT_FIELDS = {
    Kind.DIRECTION: "sigma_direction",
    Kind.ANGLE: "sigma_direction",
    Kind.AZIMUTH: "sigma_azimuth",
    Kind.ZENITH: "sigma_zenith",
    Kind.HEIGHT_DIFFERENCE: "sigma_levelling",
}


@dataclass(frozen=True)
class VarianceComponent:
    kind: Kind  # VECTOR_EAST stands for all vectors, and EAST for all observed coordinates
    instrument: str
    count: int
    redundancy: float
    estimated: bool  # false: too little redundancy, so the sigmas were kept
    factor: float  # multiplies the given sigmas
    sigma_factor: float  # about 1 / sqrt(2 redundancy) of it
    sigma_given: float  # the group's median, in metres or radians
    advice: str  # what to enter

    @property
    def label(self) -> str:
        return GROUP_NAMES.get(self.kind, self.kind.label)

    @property
    def sigma(self) -> float:
        return self.factor * self.sigma_given

    def __str__(self) -> str:
        name = f"{self.label.replace('_', ' ')}s"
        return f"{name} of {self.instrument}" if self.instrument else name


class VarianceEstimation:
    """Factors carry over from one run to the next, so that a blunder search can come between."""

    def __init__(self, given: Network, solution: Solution, options: Options) -> None:
        self._given, self._options, self._sigma = given, options, sigmas(solution)
        observations = solution.network.observations
        codes, self._instruments = factorise(observations.instrument)
        keys = GROUP_KIND[observations.kind] * len(self._instruments) + codes
        self._keys, self._group = np.unique(keys, return_inverse=True)
        self._factor = np.ones(len(self._keys))
        self._estimated = np.zeros(len(self._keys), dtype=bool)
        self._settled = False

    def run(self, solution: Solution, progress: Progress) -> Solution:
        self._estimated |= self._sums(solution, solution.redundancy) >= LEAST_REDUNDANCY
        for done in range(MOST_ROUNDS):
            factor = self._improved(solution)
            self._settled = bool(np.abs(factor / self._factor - 1).max(initial=0) < SETTLED)
            if self._settled:
                break
            self._factor = factor
            report = round_progress(progress, done, 4, "Estimating variance components")
            sigma = self._sigma * factor[self._group]
            solution = solve_again(solution, self._options, report, sigma=sigma)
        return solution

    def components(self, solution: Solution) -> tuple[VarianceComponent, ...]:
        redundancy, found = self._sums(solution, solution.redundancy), []
        for group in np.unique(self._group[solution.rows]).tolist():
            code, instrument = divmod(int(self._keys[group]), len(self._instruments))
            rows = solution.rows[self._group[solution.rows] == group]
            factor, estimated = float(self._factor[group]), bool(self._estimated[group])
            spread = factor / math.sqrt(2 * max(redundancy[group], 1e-9))
            component = VarianceComponent(
                kind=Kind(code),
                instrument=self._instruments[instrument],
                count=len(rows),
                redundancy=float(redundancy[group]),
                estimated=estimated,
                factor=factor,
                sigma_factor=spread if estimated else math.nan,
                sigma_given=float(np.median(self._sigma[rows])),
                advice="too little redundancy: keep the sigmas",
            )
            if estimated:
                component = replace(component, advice=self._advice(component, solution, rows))
            found.append(component)
        return tuple(found)

    def problems(self, components: tuple[VarianceComponent, ...]) -> Iterator[Problem]:
        if kept := [each for each in components if not each.estimated]:
            yield Problem(
                "variance_not_estimated",
                f"The {listing(kept)} have too little redundancy for a variance component, and "
                "keep their sigmas.",
            )
        weak = [
            each
            for each in components
            if each.estimated
            and (each.redundancy < LEAST_REDUNDANCY or each.factor * LARGEST_FACTOR <= 1)
        ]
        if weak:
            yield Problem(
                "variance_uncertain",
                f"The variance component of the {listing(weak)} runs towards zero: the other "
                "observations are too coarse to show their errors. Do not rely on that sigma.",
            )
        if not self._settled:
            yield Problem(
                "variance_uncertain",
                f"The variance components had not settled after {MOST_ROUNDS} rounds. The network "
                "can hardly tell the groups apart, so take the factors as rough.",
            )

    def _sums(self, solution: Solution, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._group[solution.rows], values, len(self._keys))

    def _improved(self, solution: Solution) -> np.ndarray:
        squares = self._sums(
            solution, solution.residual * (solution.weights.matrix @ solution.residual)
        )
        redundancy = self._sums(solution, solution.redundancy)
        ratio = np.sqrt(np.maximum(squares / np.maximum(redundancy, 1e-9), 0.01))
        moving = self._estimated & ((redundancy >= LEAST_WHILE_FALLING) | (ratio > 1))
        factor = np.where(moving, self._factor * ratio, self._factor)
        return np.clip(factor, 1 / LARGEST_FACTOR, LARGEST_FACTOR)

    def _advice(self, component: VarianceComponent, solution: Solution, rows: np.ndarray) -> str:
        given = self._given
        own = np.append(given.observations.sigma, 0.0)[np.minimum(rows, len(given.observations))]
        instrument, parts = instrument_named(given, component.instrument), []
        if instrument is not None and np.isnan(own).any():
            parts.append(
                _instrument_advice(component, instrument, given, solution, rows[np.isnan(own)])
            )
        stated = self._sigma[rows[~np.isnan(own)]]
        if len(stated) and np.ptp(stated) <= 1e-9 * stated.max():
            sigma = stated[0] * component.factor
            parts.append(f"sigma {quantity_text(sigma, component.kind, given.units)}")
        elif len(stated):
            parts.append(f"each sigma times {component.factor:.3g}")
        return "; ".join(parts)


def _instrument_advice(
    component: VarianceComponent,
    instrument: Instrument,
    given: Network,
    solution: Solution,
    rows: np.ndarray,
) -> str:
    """The precision of one reading that gives the estimated variances, with centring as it is."""
    reading, setting_up = (part[rows] for part in variance_parts(given, solution.coordinates))
    wanted = (reading + setting_up) * component.factor**2
    left = 1 - np.mean(setting_up / wanted)
    if left <= 0 or not reading.any():
        return "smaller centring and height errors for the instrument"
    scale = math.sqrt(left / np.mean(reading / wanted))
    field = INSTRUMENT_FIELDS.get(component.kind, "sigma_distance")
    sigma = getattr(instrument, field)
    sigma = scale * ((instrument.sigma_direction or 0.0) if sigma is None else sigma)
    advice = f"{field} {quantity_text(sigma, component.kind, given.units)}"
    if field == "sigma_distance" and instrument.distance_ppm:
        advice += f" and distance_ppm {scale * instrument.distance_ppm:.2f}"
    return advice
