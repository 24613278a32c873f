"""The result of an adjustment, in metres and radians."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, Problem, listing
from ..network.columns import Columns
from ..network.model import Network, Points
from ..quality import relations, significance
from ..quality.blunders import SUSPECTS_NAMED, Blunder, has_general_fault
from ..quality.effects import Effects, effects
from ..quality.joint_tests import (
    JointBiases,
    JointTests,
    fixed_point_biases,
    joint_tests,
    limits_of,
    observed_biases,
)
from ..quality.observations import AdjustedObservations, adjusted_observations
from ..quality.points import AdjustedPoints, Scaling, adjusted_points, side_shots, weakest
from ..quality.precision import full_cofactors
from ..quality.search import search
from ..quality.verdict import Verdict, verdict
from ..quality.warnings import statistical_problems
from .options import Options
from .solution import Solution
from .treatment import Treatment

if TYPE_CHECKING:
    from ..quality.misclosures import Misclosures
    from ..quality.systematic_network import SystematicErrors
    from .helmert import ControlFit
    from .variance_components import VarianceComponent

# Up to these sizes the costly figures take a fraction of a second, and come unasked.
THOROUGH_OBSERVATIONS = 10_000
EXACT_EFFECTS = 4_000_000  # observations times points
THOROUGH_EXACT_EFFECTS = 200_000_000  # the cost grows with that product, to hours


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Points and observations are columns, with NaN where a value does not exist.

    Figures that cost more than the adjustment itself are computed when first read.
    """

    network: Network  # as it was given
    options: Options  # with the network's settings filled in
    points: AdjustedPoints
    observations: AdjustedObservations
    limits: significance.Limits
    precision_scale: str | None  # as applied; None where precisions do not apply
    control_fit: ControlFit | None
    # The rest serve later queries and warm starts, and are no part of the public API.
    solution: Solution
    placed: Solution  # for coordinates and their covariances: the same, unless fitted to control
    treatment: Treatment
    scaling: Scaling

    @classmethod
    def of(
        cls, network: Network, options: Options, solution: Solution, treatment: Treatment
    ) -> Result:
        scale, scaling = _scaling(options, solution, treatment)
        limits = limits_of(solution, options)
        side_shot = side_shots(solution)
        observations = adjusted_observations(
            solution, treatment, limits, side_shot, options.pre_analysis
        )
        placed, fit, given = solution, None, network.points
        if options.control is not None:
            from .helmert import fit_to_control

            placed, fit = fit_to_control(solution, options.control, options.control_scale)
            given = Points(given.id)  # the given coordinates belong to another frame
        return cls(
            network=network,
            options=options,
            points=adjusted_points(placed, given, scaling, side_shot),
            observations=observations,
            limits=limits,
            precision_scale=scale,
            control_fit=fit,
            solution=solution,
            placed=placed,
            treatment=treatment,
            scaling=scaling,
        )

    def __repr__(self) -> str:
        sigma0 = "none" if self.sigma0 is None else f"{self.sigma0:.3f}"
        sizes = f"{len(self.points)} points, {len(self.observations)} observations"
        return f"<Result: {sizes}, dof {self.dof}, sigma0 {sigma0}>"

    @property
    def dof(self) -> int:
        return int(self.solution.dof)

    @property
    def defect(self) -> int:
        return int(self.solution.defect)

    @property
    def iterations(self) -> int:
        return int(self.solution.iterations)

    @property
    def vtpv(self) -> float | None:
        """The weighted sum of squared residuals; None in a pre-analysis."""
        return None if self.options.pre_analysis else max(self.solution.vtpv, 0.0)

    @property
    def sigma0(self) -> float | None:
        """sqrt(vtpv / dof), near 1 for sound weights; None where nothing estimates it."""
        if self.vtpv is None or self.dof < 1 or not self.treatment.least_squares:
            return None
        return math.sqrt(self.vtpv / self.dof)

    @property
    def confidence(self) -> float:
        return self.options.confidence or self.network.confidence

    @cached_property
    def global_test(self) -> significance.GlobalTest | None:
        """None without redundancy, in a pre-analysis, and where the residuals chose the weights."""
        reweighted = self.options.robust or any(c.estimated for c in self.variance_components)
        if self.vtpv is None or self.sigma0 is None or reweighted:
            return None
        return significance.global_test(self.vtpv, self.dof, self.limits.overall_significance)

    @cached_property
    def problems(self) -> tuple[Problem, ...]:
        """The warnings, each with the points and observations that it concerns."""
        found = (
            *self.network.problems,
            *self.solution.problems,
            *self.treatment.problems,
            *(self.control_fit.problems if self.control_fit else ()),
            *statistical_problems(self),
        )
        # A fit to control takes a local frame onto the map.
        fit = self.control_fit
        shifts = {"local_frame": fit.shift_east, "local_height": fit.shift_height} if fit else {}
        return tuple(each for each in dict.fromkeys(found) if shifts.get(each.code) is None)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(problem.message for problem in self.problems))

    @cached_property
    def verdict(self) -> Verdict:
        return verdict(self)

    @property
    def weakest_point(self) -> str | None:
        """The id of the point with the largest sigma in any direction, side shots apart."""
        row = weakest(self.points)
        return None if row is None else self.points.id[row]

    @cached_property
    def positions(self) -> np.ndarray:
        """East and north (points x 2) for drawing: as adjusted, or else as given."""
        points = self.points
        # After a fit in the plane, the given positions lie in another frame.
        moved = self.control_fit is not None and self.control_fit.rotation is not None
        given = points if moved else self.network.points
        adjusted = np.column_stack([points.east, points.north])
        return np.where(np.isnan(adjusted), np.column_stack([given.east, given.north]), adjusted)

    @property
    def thorough(self) -> bool:
        """Whether the tables and the verdict take in the costly checks."""
        return self.options.thorough or len(self.observations) <= THOROUGH_OBSERVATIONS

    @property
    def testable(self) -> bool:
        """Whether there are least-squares residuals to test."""
        return self.sigma0 is not None and not self.options.robust

    @cached_property
    def blunders(self) -> tuple[Blunder, ...]:
        """Those that were taken out, then the likeliest few of those that are still in."""
        if not self.testable or has_general_fault(self.solution):
            return self.treatment.blunders
        joint = self._observed_biases.joined(self._fixed_biases)
        network = self.solution.network
        suspected = (
            Blunder.of(network, each.subject, "suspected", each.bias, each.sigma, each.rivals)
            for each in search(self.solution, joint, self.limits, SUSPECTS_NAMED)
        )
        return (*self.treatment.blunders, *suspected)

    @cached_property
    def control_tests(self) -> JointTests | None:
        """Whether each fixed or weighted point agrees with the rest of the network."""
        if not self.testable:
            return None
        biases = self._fixed_biases.joined(self._observed_biases)
        tests = joint_tests(self.solution, biases, self.limits)
        return tests.take((tests.point >= 0) & ~biases.axes.all(axis=1))

    @cached_property
    def vector_tests(self) -> JointTests | None:
        """The test of each vector as a whole."""
        if not self.testable:
            return None
        tests = joint_tests(self.solution, self._observed_biases, self.limits)
        return tests.take(tests.point < 0)

    @cached_property
    def _fixed_biases(self) -> JointBiases:
        return fixed_point_biases(self.solution)

    @cached_property
    def _observed_biases(self) -> JointBiases:
        return observed_biases(self.solution)

    @property
    def exact_effects(self) -> bool:
        """Whether `effects` looks at every point, or only at the likeliest."""
        most = THOROUGH_EXACT_EFFECTS if self.options.thorough else EXACT_EFFECTS
        return len(self.observations) * len(self.points) <= most

    @cached_property
    def effects(self) -> Effects:
        """The largest shift of a point that a bias of one MDB in each observation would cause."""
        return effects(self.solution, self.observations.mdb, self.exact_effects)

    @cached_property
    def misclosures(self) -> Misclosures | None:
        """Of loops, triangles, traverses and double measurements in the input."""
        from ..quality.misclosures import misclosures

        if self.options.pre_analysis:
            return None
        return misclosures(self.network, self.options, self.solution.coordinates)

    @cached_property
    def systematic(self) -> SystematicErrors | None:
        """Tests of the residuals for systematic errors."""
        from ..quality.systematic_network import systematic_errors

        if not self.testable:
            return None
        confidence = 1 - self.limits.overall_significance
        return systematic_errors(self.solution, self.options.residual_order, confidence)

    @property
    def variance_components(self) -> tuple[VarianceComponent, ...]:
        return self.treatment.variance_components

    @cached_property
    def relative_ellipses(self) -> relations.Relations:
        """Of the pairs of points that an observation joins."""
        return relations.of_connected_points(self.placed, self.scaling)

    @cached_property
    def pairs(self) -> relations.Relations:
        """Of the pairs of points that the options name."""
        rows = point_rows(self.network, [name for pair in self.options.pairs for name in pair])
        return relations.between(self.placed, rows[0::2], rows[1::2], self.scaling)

    def point(self, name: str) -> SimpleNamespace:
        """One row of `points`, by its id."""
        return _row(self.points, point_rows(self.network, [name])[0])

    def describe(self, row: int) -> str:
        """A row of `observations` in words, such as "distance A to B"."""
        return self.solution.network.describe(row)

    def between(self, station: str, target: str) -> SimpleNamespace:
        """Grid `distance`, `bearing`, `height_difference` and `slope_distance` between any two
        points, a `sigma_` for each, and the relative ellipse."""
        rows = point_rows(self.network, [station, target])
        found = _row(relations.between(self.placed, rows[:1], rows[1:], self.scaling), 0)
        found.station, found.target = station, target
        return found

    def covariance(self, names: Sequence[str], height: bool = False) -> np.ndarray:
        """The full covariance of these points in square metres, scaled like the sigmas.

        The order is east, north (and height, if asked) of the first point, then of the next. A
        fixed coordinate has zeros, and one without a result has NaN.
        """
        rows, size = point_rows(self.network, names), 3 if height else 2
        columns = self.placed.unknowns.coordinates[rows, :size].ravel()
        matrix = full_cofactors(self.placed, columns) * self.scaling.sigma**2
        missing = np.isnan(self.placed.coordinates[rows, :size].ravel())
        matrix[missing] = matrix[:, missing] = np.nan
        return matrix


def point_rows(network: Network, names: Sequence[str]) -> np.ndarray:
    """The rows of the points with these ids."""
    unknown = [repr(name) for name in dict.fromkeys(names) if name not in network.points.index]
    if unknown:
        raise InputError(
            f"The network has no point {listing(unknown)}. "
            f"Choose among its ids: {listing(network.points.id)}."
        )
    return np.array([network.points.index[name] for name in names], dtype=np.intp)


def _scaling(
    options: Options, solution: Solution, treatment: Treatment
) -> tuple[str | None, Scaling]:
    confidence = options.confidence or solution.network.confidence
    if not treatment.least_squares:
        return None, Scaling(math.nan, math.nan, math.nan)
    estimable = solution.dof > 0 and not options.pre_analysis and not options.robust
    if options.precision_scale == "apriori" or not estimable:
        return "apriori", Scaling.of(1.0, confidence, None)
    sigma0 = math.sqrt(max(solution.vtpv, 0) / solution.dof)
    return "aposteriori", Scaling.of(sigma0, confidence, solution.dof)


def _row(table: Columns, row: int) -> SimpleNamespace:
    return SimpleNamespace(
        **{each.name: getattr(table, each.name).item(row) for each in fields(table)}
    )
