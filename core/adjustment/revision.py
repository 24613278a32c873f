"""After a small edit, mend the earlier factorisation instead of making a new one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ..diagnosis.singularity import beyond_suspicion
from ..equations.unknowns import Unknowns
from ..equations.weights import Weights
from ..solver.cofactors import Cofactors
from ..solver.datum import carry
from ..solver.update import updated
from .completion import given_roles
from .linearisation import Linearisation, System, sight_lengths_of
from .selection import Selection
from .solution import Solution

MOST_CHANGES = 6
# Precisions from a mended factor may lag the geometry by this share. Coordinates never lag.
TOLERATED_SHARE = 1e-4


def same_unknowns(selection: Selection, unknowns: Unknowns, start: Solution) -> bool:
    """Whether the unknowns, and the roles that choose their datum, are those of `start`."""
    old = start.unknowns
    return (
        unknowns.extras == old.extras
        and np.array_equal(unknowns.coordinates, old.coordinates)
        and np.array_equal(unknowns.orientation, old.orientation)
        and np.array_equal(given_roles(selection.network), given_roles(start.network))
    )


def revised(system: System, old: Linearisation, coordinates: np.ndarray) -> Linearisation | None:
    """The normal equations of `system` at the state where `old` was made.

    None where much has changed, or where the change could alter the defect or loosen a point.
    """
    selection = system.selection
    if old.problems or (np.isnan(coordinates) != np.isnan(old.state.coordinates)).any():
        return None
    lengths = sight_lengths_of(selection, old.state)
    if replace(old, lengths=lengths).change(selection, coordinates) > TOLERATED_SHARE:
        return None
    design, sigma = system.equations.at(old.state).design, system.sigmas(old.state)
    weights = Weights(sigma[selection.rows], system.groups)
    added, removed = _difference(_keys(design, weights), _keys(old.design, old.weights))
    if len(added) + len(removed) > MOST_CHANGES or (len(added) and system.datum.parts):
        return None

    factor, selected = old.cofactors.factor, old.cofactors.selected
    for rows, of, sign in ((added, (weights, design), 1), (removed, (old.weights, old.design), -1)):
        for row in rows.tolist():
            outcome = updated(factor, selected, _whitened_row(*of, row), sign)
            if outcome is None:
                return None
            factor, selected = outcome
    if len(removed) and not beyond_suspicion(factor, system.equations.unknowns):
        return None
    cofactors = Cofactors(factor, carry(factor, system.datum.parts), selected)
    return Linearisation(old.state, design, sigma, weights, cofactors, lengths, (), TOLERATED_SHARE)


def _keys(design: csr_matrix, weights: Weights) -> np.ndarray:
    """A fingerprint of each weighted equation, so that rows match whatever their order."""
    probes = design @ np.random.default_rng(0).uniform(1, 2, (design.shape[1], 2))
    probes = weights.whitener @ probes if weights.groups else probes / weights.sigma[:, None]
    return np.ascontiguousarray(probes, dtype=np.float32).view(np.int64).ravel()


def _difference(new: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that only `new` has and those that only `old` has, with repeats counted."""
    if np.array_equal(new, old):
        return new[:0], old[:0]
    keys, first, inverse = np.unique(np.append(new, old), return_index=True, return_inverse=True)
    surplus = np.bincount(inverse, np.repeat([1, -1], [len(new), len(old)])).astype(np.intp)
    in_old = np.empty(len(keys), dtype=np.intp)
    in_old[inverse[len(new) :]] = np.arange(len(old))
    return np.repeat(first, np.maximum(surplus, 0)), np.repeat(in_old, np.maximum(-surplus, 0))


def _whitened_row(weights: Weights, design: csr_matrix, row: int) -> np.ndarray:
    if weights.groups:
        return (weights.whitener[row] @ design).toarray()[0]
    return design[row].toarray()[0] / weights.sigma[row]
