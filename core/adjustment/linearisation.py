"""The normal equations at one state, factorised and checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from ..diagnosis.singularity import examine
from ..equations.misfit import sight_lengths
from ..equations.model import Equations, Evaluation, State
from ..equations.sights import SHORTEST
from ..equations.weights import CorrelatedGroups, Weights, standard_deviations
from ..errors import Faults, Problem
from ..network.kinds import Kind
from ..progress import Progress
from ..solver.cholesky import factorise
from ..solver.cofactors import Cofactors
from ..solver.datum import carry, pinned_unknowns
from ..solver.structure import Structure
from .datum_choice import DatumChoice
from .selection import Selection

# Derivatives, and so precisions, change by the share of its length by which a sight has changed.
STALE_SHARE = 1e-5


@dataclass(frozen=True, eq=False)
class System:
    """What stays the same through the iteration."""

    selection: Selection
    equations: Equations
    groups: tuple[CorrelatedGroups, ...]
    datum: DatumChoice
    structure: Structure

    def sigmas(self, state: State) -> np.ndarray:
        """The sigma of every row of the network. Those from instruments depend on the geometry."""
        network, earth = self.selection.network, self.equations.earth
        sigma = network.observations.sigma
        if np.isnan(sigma).any():
            coordinates = earth.to_local(state.coordinates) if earth else state.coordinates
            sigma = standard_deviations(network, coordinates)
            _check_sigmas(self.selection, sigma)
        return sigma


@dataclass(frozen=True, eq=False)
class Linearisation:
    state: State
    design: csr_matrix
    sigma: np.ndarray  # of every row of the network
    weights: Weights
    cofactors: Cofactors
    lengths: np.ndarray  # of the sights
    problems: tuple[Problem, ...]
    tolerance: float = STALE_SHARE  # of `change`, beyond which it must be made anew

    def change(self, selection: Selection, coordinates: np.ndarray) -> float:
        """The largest share of its length by which a sight differs at these coordinates."""
        moves = np.nan_to_num(coordinates - self.state.coordinates).T
        largest = np.abs(moves).max(initial=0.0)
        # Only sights this short can have changed by a share that matters.
        places = np.flatnonzero(self.lengths * self.tolerance < 4 * largest)
        station, *others = selection.ends[:, places]
        share = 0.0
        for other in others:
            relative = np.abs(moves.take(other, 1) - moves.take(station, 1)).max(axis=0)
            share = max(share, (relative / self.lengths[places])[other >= 0].max(initial=0.0))
        return share


def linearise(system: System, evaluation: Evaluation, progress: Progress) -> Linearisation:
    """Raises `Undetermined` where the normal equations are singular beyond the datum."""
    progress(0.0, "Forming the normal equations")
    selection, state, design = system.selection, evaluation.state, evaluation.design
    sigma = system.sigmas(state)
    weights = Weights(sigma[selection.rows], system.groups)
    normal = weights.normal(design)
    factor = factorise(system.structure, normal, pinned_unknowns(system.datum.parts), progress)
    lengths = sight_lengths_of(selection, state)
    problems = examine(system, evaluation, weights, normal, factor, lengths)
    cofactors = Cofactors(factor, carry(factor, system.datum.parts))
    return Linearisation(state, design, sigma, weights, cofactors, lengths, problems)


def sight_lengths_of(selection: Selection, state: State) -> np.ndarray:
    return np.maximum(sight_lengths(selection.network, selection.rows, state.coordinates), SHORTEST)


def _check_sigmas(selection: Selection, sigma: np.ndarray) -> None:
    network, faults = selection.network, Faults()
    table, known = network.observations, {each.id for each in network.instruments}
    for row in selection.rows[~(sigma[selection.rows] > 0)].tolist():
        kind, name = Kind(table.kind[row]), table.instrument[row]
        if name and name not in known:
            cause = f"its instrument {name!r} is not in the instruments table"
        elif not name and len(known) != 1 and "" not in known:
            cause = "it names no instrument"
        elif kind == Kind.HEIGHT_DIFFERENCE and not table.length[row] > 0:
            cause = "it has no length from which its instrument's precision would give one"
        else:
            cause = "its instrument has no precision for that kind"
        faults.add(
            table.place(row),
            f"the {kind.label} has no sigma, and {cause}. Fill in the sigma, or give the "
            "instrument's precision in an instruments table.",
        )
    faults.raise_if_any()
