"""How to adjust."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ..errors import InputError
from ..network.model import Points

PRECISION_SCALES = ("aposteriori", "apriori")
ROBUST_METHODS = ("huber", "danish", "l1", "minimax")
TESTS = ("w", "tau")
RESIDUAL_ORDERS = ("input", "time", "length", "value")


@dataclass(frozen=True)
class Options:
    """Give these by keyword. docs/quality.md explains each."""

    precision_scale: str | None = None  # "aposteriori" or "apriori"; None: as the network says
    confidence: float | None = None  # of ellipses and intervals; None: as the network says
    max_iterations: int = 50
    pre_analysis: bool = False  # ignore the values: precision from geometry and sigmas alone

    refraction: float = 0.13
    geoid_height: float | None = None  # metres above the CRS's ellipsoid; None: 0, with a warning

    estimate_scale: bool = False  # of each instrument's distances
    estimate_constant: bool = False  # likewise
    estimate_refraction: bool = False
    estimate_vector_frame: bool = False  # three rotations and a scale

    snoop: bool = False
    robust: str | None = None  # "huber", "danish", "l1" or "minimax"
    variance_components: bool = False

    significance: float = 0.001  # of the test of one observation, on which the MDB rests
    power: float = 0.8  # the chance of finding a bias of one MDB
    # Of the global test, and of all single tests together. None: 1 - the network's confidence.
    overall_significance: float | None = None
    test: str = "w"  # Baarda's "w" trusts the sigmas; Pope's "tau" only their ratios
    residual_order: str = "input"  # in which residuals are searched for systematic errors
    thorough: bool = False  # make the costly checks however large the network is

    pairs: tuple[tuple[str, str], ...] = ()  # ids of points whose distance and bearing are wanted
    control: Points | None = None  # fit the result onto these by a Helmert transformation
    control_scale: bool = False  # whether that fit may change the scale

    def __post_init__(self) -> None:
        self._check_choice("precision_scale", (None, *PRECISION_SCALES))
        self._check_choice("robust", (None, *ROBUST_METHODS))
        self._check_choice("test", TESTS)
        self._check_choice("residual_order", RESIDUAL_ORDERS)
        self._check_between("confidence", 0, 1, 0.95, optional=True)
        self._check_between("significance", 0, 0.5, 0.001)
        self._check_between("overall_significance", 0, 0.5, 0.05, optional=True)
        self._check_between("power", self.significance, 1, 0.8)
        self._check_between("refraction", -10, 10, 0.13)
        self._check_between("geoid_height", -2000, 2000, 45.2, optional=True)
        if not isinstance(self.max_iterations, Integral) or self.max_iterations < 1:
            raise self._fault("max_iterations", "Give a whole number, 1 or more.")
        if self.pre_analysis and (self.snoop or self.robust or self.variance_components):
            raise InputError(
                "A pre-analysis has no residuals, so it cannot search for blunders, reweight or "
                "estimate variance components. Switch those options off."
            )
        if self.control is not None and not isinstance(self.control, Points):
            raise self._fault("control", "Give Points with the ids and coordinates of the control.")
        object.__setattr__(self, "pairs", self._checked_pairs())

    def _check_choice(self, name: str, choices: tuple[str | None, ...]) -> None:
        if getattr(self, name) not in choices:
            raise self._fault(name, f"Use one of {', '.join(filter(None, choices))}.")

    def _check_between(
        self, name: str, low: float, high: float, example: float, optional: bool = False
    ) -> None:
        value = getattr(self, name)
        if value is None and optional:
            return
        if not (isinstance(value, Real) and math.isfinite(value) and low < float(value) < high):
            raise self._fault(name, f"Give a number between {low} and {high}, such as {example}.")

    def _checked_pairs(self) -> tuple[tuple[str, str], ...]:
        remedy = "Give pairs of two different point ids, such as [('A', 'B')]."
        if not isinstance(self.pairs, (tuple, list)):
            raise self._fault("pairs", remedy)
        for pair in self.pairs:
            if not isinstance(pair, (tuple, list)) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError(f"The option pairs cannot hold {pair!r}. {remedy}")
        return tuple((str(first), str(second)) for first, second in self.pairs)

    def _fault(self, name: str, remedy: str) -> InputError:
        return InputError(f"The option {name} cannot be {getattr(self, name)!r}. {remedy}")
