"""One converged least-squares solution, and the linear algebra that statistics and plans need."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem
from ..network.model import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from ..equations.model import Equations, State
    from ..equations.unknowns import Unknowns
    from ..equations.weights import Weights
    from ..solver.cofactors import Cofactors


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

    @property
    def dof(self) -> int:
        return len(self.rows) - self.unknowns.count + self.defect

    @cached_property
    def vtpv(self) -> float:
        return float(self.residual @ (self.weights.matrix @ self.residual))

    @cached_property
    def coordinates(self) -> np.ndarray:
        """East, north and height of each point; NaN where there is no result."""
        raise NotImplementedError

    @cached_property
    def redundancy(self) -> np.ndarray:
        """The diagonal of Qvv P."""
        raise NotImplementedError

    @cached_property
    def test_weight(self) -> np.ndarray:
        """The diagonal of P Qvv P: the variance of each (Pv)i, and the weight of a bias."""
        raise NotImplementedError

    @cached_property
    def predicted(self) -> np.ndarray:
        """The value that the solution gives each row of the network, used or not; else NaN."""
        raise NotImplementedError

    @cached_property
    def reduction(self) -> np.ndarray:
        """Grid value minus ground value for each row of the network; NaN in the plane."""
        raise NotImplementedError

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The optional unknowns."""
        raise NotImplementedError


@dataclass(frozen=True)
class Parameter:
    name: str  # "scale", "constant", "refraction", "vector_scale", "vector_rotation_east", ...
    instrument: str
    quantity: str  # "ratio", "length", "angle" or "number"
    value: float
    column: int
