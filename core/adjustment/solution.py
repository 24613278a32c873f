"""One converged least-squares solution, and the linear algebra that statistics and plans need."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..equations.model import Equations, Evaluation
from ..equations.reduction import reductions
from ..equations.unknowns import NO_COLUMN, State, Unknowns
from ..equations.weights import Weights
from ..errors import Problem
from ..network.kinds import IS_ANGULAR, IS_GEOCENTRIC, Role
from ..network.model import Network
from ..solver.cofactors import Cofactors
from ..solver.graphs import offsets
from .linearisation import Linearisation, System
from .starting import Origin


@dataclass(frozen=True, eq=False)
class Solution:
    """Cofactors are a priori covariances. Arrays of observations cover `rows` only."""

    # The input with weighted points appended as observed coordinates and instruments' sigmas
    # filled in. It may be changed and solved again.
    network: Network
    rows: np.ndarray  # the observations that were used, ascending
    reasons: dict[int, str]  # why each enabled row that is not among them is unusable
    role_xy: np.ndarray  # as applied; NONE where the dimension has no result
    role_z: np.ndarray
    unknowns: Unknowns  # `.east`, `.north`, `.height`: each point's column or -1; `.count`
    equations: Equations
    state: State  # `.coordinates` (points x 3), `.orientations`, `.parameters`
    design: csr_matrix  # derivatives of the rows by the unknowns, not weighted
    weights: Weights  # `.sigma`, `.matrix` (P), `.whitener` (W, with W'W = P), `.correlated`
    residual: np.ndarray  # adjusted minus observed; zero in a pre-analysis
    # `.times(b)` is Q b by one solve. `.entries(i, j)` and `.row_products(a, b)`, the diagonal of
    # a Q b', read the selected inverse: they hold for the unknowns of one point, and of points
    # that one observation or one correlated group joins. All are in the network's datum.
    cofactors: Cofactors
    defect: int
    iterations: int
    problems: tuple[Problem, ...]
    # How it was reached, for diagnosis and for a later solution to start from.
    origin: Origin
    system: System
    linearisation: Linearisation
    evaluation: Evaluation
    first_residual: np.ndarray

    @property
    def dof(self) -> int:
        return len(self.rows) - self.unknowns.count + self.defect

    @cached_property
    def vtpv(self) -> float:
        return float(np.einsum("i,i", self.residual, self.weights.times(self.residual)))

    @cached_property
    def coordinates(self) -> np.ndarray:
        """East, north and height of each point; NaN where there is no result."""
        roles = np.column_stack([self.role_xy, self.role_xy, self.role_z])
        return np.where(roles == Role.NONE, np.nan, self.state.coordinates)

    @property
    def redundancy(self) -> np.ndarray:
        """The diagonal of Qvv P."""
        return self._checks[0]

    @property
    def test_weight(self) -> np.ndarray:
        """The diagonal of P Qvv P: the variance of each (Pv)i, and the weight of a bias."""
        return self._checks[1]

    @cached_property
    def _checks(self) -> tuple[np.ndarray, np.ndarray]:
        design, weights, products = self.design, self.weights, self.cofactors.row_products
        weight, together = weights.sigma**-2.0, weights.correlated
        redundancy = np.zeros(len(weight))
        if not self.dof:
            return redundancy, redundancy
        alone = ~together if weights.groups else slice(None)
        spread = products(design[alone] if weights.groups else design, invariant=True)
        redundancy[alone] = np.clip(1 - spread * weight[alone], 0, 1)
        test_weight = redundancy * weight
        if weights.groups:
            weighted = weights.matrix[together] @ design
            redundancy[together] = 1 - products(design[together], weighted, invariant=True)
            own = weights.matrix.diagonal()[together]
            test_weight[together] = np.maximum(own - products(weighted, invariant=True), 0)
        return redundancy, test_weight

    @cached_property
    def predicted(self) -> np.ndarray:
        """The value that the solution gives each row of the network, used or not; else NaN."""
        table = self.network.observations
        values = np.full(len(table), np.nan)
        values[self.rows] = self.evaluation.values
        others = np.flatnonzero(np.isnan(values))
        if self.equations.earth is None:
            others = others[~IS_GEOCENTRIC[table.kind[others]]]
        if len(others):
            known = np.where(
                self.unknowns.coordinates >= 0, self.state.coordinates, self.coordinates
            )
            spare = Equations(self.network, others, self.unknowns, self.equations.earth)
            values[others] = spare.at(replace(self.state, coordinates=known)).values
        return np.where(IS_ANGULAR[table.kind], values % (2 * np.pi), values)

    @cached_property
    def reduction(self) -> np.ndarray:
        """Grid value minus ground value for each row of the network; NaN in the plane."""
        reduction = np.full(len(self.network.observations), np.nan)
        if self.equations.earth is not None:
            reduction[self.rows] = reductions(self.evaluation)
        return reduction

    @cached_property
    def fixed_design(self) -> csr_matrix:
        """Derivatives of the rows by the fixed coordinates, in column 3 * point + axis."""
        fixed = np.column_stack([self.role_xy, self.role_xy, self.role_z]) == Role.FIXED
        touched = np.append(fixed.any(axis=1), False)[self.system.selection.ends].any(axis=0)
        columns = np.where(fixed, np.arange(fixed.size).reshape(fixed.shape), NO_COLUMN)
        sets = np.full_like(self.unknowns.orientation, NO_COLUMN)
        unknowns = Unknowns(columns, sets, (), fixed.size, fixed.size)
        equations = Equations(self.network, self.rows[touched], unknowns, self.equations.earth)
        some = equations.at(self.state).design
        pointers = some.indptr[offsets(touched)]
        return csr_matrix((some.data, some.indices, pointers), shape=(len(touched), fixed.size))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The optional unknowns."""
        values, first = self.state.parameters.tolist(), self.unknowns.first_extra
        return tuple(
            Parameter(extra.name, extra.instrument, extra.quantity, values[at], first + at)
            for at, extra in enumerate(self.unknowns.extras)
        )


@dataclass(frozen=True)
class Parameter:
    name: str  # "scale", "constant", "refraction", "vector_scale", "vector_rotation_east", ...
    instrument: str
    quantity: str  # "ratio", "length", "angle" or "number"
    value: float
    column: int
