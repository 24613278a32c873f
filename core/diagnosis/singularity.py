"""Find what makes the normal equations singular, or as good as singular."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix

from ..equations.model import Evaluation
from ..equations.unknowns import Unknowns
from ..equations.weights import Weights
from ..errors import Problem
from ..network.kinds import Kind
from ..solver.cholesky import Factor, factorise
from ..solver.datum import pinned_unknowns
from . import wording
from .finding import Finding, Undetermined

if TYPE_CHECKING:
    from ..adjustment.defect import Freedom
    from ..adjustment.linearisation import System

SUSPECT_PIVOT = 1e-3  # of its diagonal entry; above this, nothing needs a closer look
NEARLY_SINGULAR_PIVOT = 1e-5
# A point is loose if, with all others held, its sigma passes both of these. Its equations are then
# far from linear within its own ellipse, and neither position nor ellipse means anything.
LOOSE_SHARE = 0.05  # of its mean sight
LOOSE_METRES = 0.1
MOVES = 1e-6  # of the largest move in a null vector; less is rounding
TRIALS = 40


def examine(
    system: System,
    evaluation: Evaluation,
    weights: Weights,
    normal: csr_matrix,
    factor: Factor,
    lengths: np.ndarray,
) -> tuple[Problem, ...]:
    """Raise `Undetermined` with the culprits, or return what is merely worth a warning."""
    if beyond_suspicion(factor, system.equations.unknowns):
        return ()
    smallest = _smallest_pivot(factor)
    coordinates = evaluation.state.coordinates
    findings = _loose_points(system, normal, lengths, coordinates)
    if findings and (system.datum.parts or smallest > NEARLY_SINGULAR_PIVOT):
        raise Undetermined(findings)
    if smallest > NEARLY_SINGULAR_PIVOT:
        return ()

    design, pinned = evaluation.design, pinned_unknowns(system.datum.parts)
    if system.equations.earth is not None:
        # The earth's curvature lends a mechanism a trace of stiffness, which hides it.
        design = system.equations.at(evaluation.state, flat=True).design
        factor = factorise(system.structure, weights.normal(design), pinned)
    motion, agreement = _weakest_motion(factor, design, weights, pinned)
    if len(factor.singular) or not 0.5 < agreement < 2:
        findings += _moving_parts(system, factor, design, motion, findings)
    if findings:
        raise Undetermined(findings)
    return (wording.ill_conditioned(abs(agreement - 1) / 2),) if abs(agreement - 1) > 0.01 else ()


def beyond_suspicion(factor: Factor, unknowns: Unknowns) -> bool:
    weakest = factor.pivots[: unknowns.coordinate_count].min(initial=np.inf)
    return bool(_smallest_pivot(factor) > SUSPECT_PIVOT and weakest * LOOSE_METRES**2 > 1)


def _smallest_pivot(factor: Factor) -> float:
    return 0.0 if len(factor.singular) else (factor.pivots / factor.diagonal).min(initial=1.0)


def _loose_points(
    system: System, normal: csr_matrix, lengths: np.ndarray, coordinates: np.ndarray
) -> list[Finding]:
    """The points that are undetermined even if all others are held."""
    selection, unknowns = system.selection, system.equations.unknowns
    blocks, scale = _point_blocks(unknowns, normal)
    count = len(blocks)
    ends, sighted = selection.ends % (count + 1), np.isfinite(lengths)
    sights = np.bincount(ends[:, sighted].ravel(), minlength=count + 1)[:count]
    total = np.bincount(ends[:, sighted].ravel(), np.tile(lengths[sighted], 3), count + 1)[:count]
    limit = np.maximum(LOOSE_SHARE * total / np.maximum(sights, 1), LOOSE_METRES)
    # Vectors and observed coordinates are linear, and may be as rough as they like.
    linear = np.bincount(ends[:, selection.kinds > Kind.HEIGHT_DIFFERENCE].ravel(), None, count + 1)
    floor = np.maximum(1e-12 * scale, np.where((sights > 0) & (linear[:count] == 0), limit**-2, 0))

    free = unknowns.coordinates >= 0
    blocks[:, np.arange(3), np.arange(3)] += ~free * (scale + 2 * floor + 1)[:, None]
    values, vectors = np.linalg.eigh(blocks)
    loose = values[:, 0] <= floor
    owner = unknowns.owners()[0]
    for freedom in system.datum.freedoms:
        # In a free figure of two points, or three in space, one point's looseness is the datum's.
        points = np.unique(owner[freedom.coordinates[:10]])
        if len(points) <= 2 + (freedom.motions.shape[1] > 5):
            loose[points] = False
    points = np.flatnonzero(loose)
    twice = values[points, 1] <= floor[points]
    return wording.loose_points(selection, coordinates, points, vectors[points, :, 0], twice)


def _point_blocks(unknowns: Unknowns, normal: csr_matrix) -> tuple[np.ndarray, np.ndarray]:
    """Each point's 3 x 3 weight with the orientations left free, and its trace before that."""
    columns, diagonal = unknowns.coordinates, normal.diagonal()
    orientations = slice(unknowns.coordinate_count, unknowns.first_extra)
    coupling = normal[:, orientations]
    coupling.data = coupling.data / np.sqrt(diagonal[orientations])[coupling.indices]
    blocks = np.zeros((len(columns), 3, 3))
    for one, other in zip(*np.triu_indices(3)):
        points = np.flatnonzero((columns[:, one] >= 0) & (columns[:, other] >= 0))
        if len(points):
            first, second = columns[points, one], columns[points, other]
            absorbed = coupling[first].multiply(coupling[second]).sum(axis=1)
            values = np.asarray(normal[first, second]).ravel() - np.asarray(absorbed).ravel()
            blocks[points, one, other] = blocks[points, other, one] = values
    return blocks, unknowns.by_point(diagonal).sum(axis=1)


def _weakest_motion(
    factor: Factor, design: csr_matrix, weights: Weights, pinned: np.ndarray
) -> tuple[np.ndarray, float]:
    """The motion that the network resists least, by inverse iteration, and a check on it.

    The check is the resistance by the observation equations over that by the factor. It is 1 in a
    sound network however weak, and 0 where the factor's resistance is only rounding.
    """
    force = np.random.default_rng(0).uniform(1, 2, len(factor.diagonal)) * np.sqrt(factor.diagonal)
    if len(factor.singular):
        pull = np.zeros_like(force)
        pull[factor.singular] = force[factor.singular]
        return factor.solve(pull), 0.0
    force = factor.diagonal * factor.solve(force)
    motion = factor.solve(force)
    change = design @ motion
    resistance = change @ weights.times(change) + factor.diagonal[pinned] @ motion[pinned] ** 2
    return motion, float(resistance / (motion @ force))


def _moving_parts(
    system: System,
    factor: Factor,
    design: csr_matrix,
    motion: np.ndarray,
    named: list[Finding],
) -> list[Finding]:
    unknowns = system.equations.unknowns
    effort = np.abs(motion) * np.sqrt(factor.diagonal)
    involved = np.flatnonzero(effort[unknowns.first_extra :] > MOVES * effort.max())
    if len(involved):
        return [] if named else [wording.undetermined_extra(unknowns.extras[involved[-1]])]
    size = np.abs(motion[: unknowns.coordinate_count]).max()
    for freedom in system.datum.freedoms:
        columns = freedom.coordinates
        motion[columns] = _against_main_body(freedom, design, motion[columns], MOVES * size)
    moves = unknowns.by_point(motion)
    moves[np.abs(moves) <= MOVES * np.abs(moves).max()] = 0
    for finding in named:
        moves[finding.points] = 0
    return wording.moving_parts(system.selection, moves)


def _against_main_body(
    freedom: Freedom, design: csr_matrix, motion: np.ndarray, rounding: float
) -> np.ndarray:
    """Take away the motion of the largest rigid body, since in a free part all is relative."""
    place = np.full(design.shape[1], -1)
    place[freedom.coordinates] = np.arange(len(motion))
    entries = np.flatnonzero(place[design.indices] >= 0)
    rows = np.unique(np.searchsorted(design.indptr, entries, side="right") - 1)
    best = motion
    for trial, row in enumerate(np.random.default_rng(0).choice(rows, TRIALS).tolist()):
        last = min(row + 1 + trial % 4, design.shape[0])
        sample = place[design.indices[design.indptr[row] : design.indptr[last]]]
        sample = sample[sample >= 0]
        rigid = np.linalg.lstsq(freedom.motions[sample], motion[sample], rcond=None)[0]
        rest = motion - freedom.motions @ rigid
        if 0 < (np.abs(rest) > rounding).sum() < (np.abs(best) > rounding).sum():
            best = rest
    return best
