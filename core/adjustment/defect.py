"""The datum defect, found from the equations: the motions of a whole part that change nothing.

Each connected part is tried with shifts, rotations and changes of scale. That is exact at any
size, whereas a vanishing pivot cannot be told from the small one of a long traverse.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..equations.unknowns import Unknowns
from ..equations.weights import CorrelatedGroups
from ..solver.graphs import offsets

DEPENDENT = 1e-11  # of the largest eigenvalue: trial motions that are one and the same
UNNOTICED = 1e-7  # the change of equations of unit length under a motion of unit size


@dataclass(frozen=True, eq=False)
class Freedom:
    """The ways in which one connected part can move."""

    unknowns: np.ndarray  # ascending, so that its coordinates come first
    motions: np.ndarray  # coordinates x defect, orthonormal

    @property
    def coordinates(self) -> np.ndarray:
        return self.unknowns[: len(self.motions)]


def find_freedoms(
    design: csr_matrix,
    flat_design: csr_matrix,
    groups: tuple[CorrelatedGroups, ...],
    unknowns: Unknowns,
    coordinates: np.ndarray,
    sets: np.ndarray,
) -> list[Freedom]:
    """`flat_design` is that of a plane, where the motions are exact. `sets` are direction sets."""
    if not unknowns.coordinate_count:
        return []
    part_of_row, part_of_unknown, count = _parts(design, groups, unknowns.coordinate_count)
    part = part_of_unknown[: unknowns.coordinate_count]
    trials = _trial_motions(unknowns, coordinates, part, count)
    changes = _changes(flat_design, trials, sets)
    sizes = np.maximum(np.bincount(part, minlength=count + 1), 1)

    # Combine each part's trials into independent motions of unit size, and screen them all at once.
    scales, bases = np.linalg.eigh(_gram(trials, part, count) / sizes[:count, None, None])
    independent = scales > DEPENDENT * scales[:, -1:]
    bases *= (independent / np.sqrt(np.where(independent, scales, 1)))[:, None, :]
    stiffness = bases.transpose(0, 2, 1) @ _gram(changes, part_of_row, count) @ bases
    diagonal = np.arange(len(trials))
    stiffness[:, diagonal, diagonal] += ~independent
    spectrum = np.linalg.eigvalsh(stiffness)
    suspects = np.flatnonzero(spectrum[:, 0] < 1e-5 * (1 + 1e-5 * spectrum[:, -1]))
    if not len(suspects):
        return []

    freedoms = []
    rows, members = _members(part_of_row, count), _members(part_of_unknown, count)
    for suspect in suspects.tolist():
        basis = bases[suspect][:, independent[suspect]]
        change = changes[:, rows[suspect]].T @ basis
        null = null_space(change, UNNOTICED)
        if null.size:
            motions = trials[:, members[suspect][: sizes[suspect]]].T @ (basis @ null)
            freedoms.append(Freedom(members[suspect], motions / np.sqrt(sizes[suspect])))
    return freedoms


def null_space(matrix: np.ndarray, tolerance: float) -> np.ndarray:
    """Orthonormal columns that a tall, narrow matrix turns into less than `tolerance`."""
    width = matrix.shape[1]
    padded = np.vstack([matrix, np.zeros((width, width))])
    _, values, right = np.linalg.svd(np.linalg.qr(padded, mode="r"))
    return right[values < tolerance].T


def _parts(
    design: csr_matrix, groups: tuple[CorrelatedGroups, ...], coordinate_count: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Label rows and unknowns by connected part. What holds no coordinate gets the last label."""
    row_count, unknown_count = design.shape
    size = row_count + unknown_count
    pointers = np.append(np.zeros(unknown_count, dtype=design.indptr.dtype), design.indptr)
    graph = csr_matrix((np.ones(design.nnz), design.indices, pointers), shape=(size, size))
    for group in groups:
        members = group.places + unknown_count
        ends = members[:, :-1].ravel(), members[:, 1:].ravel()
        graph = graph + csr_matrix((np.ones(len(ends[0])), ends), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    positioned = np.bincount(labels[:coordinate_count], minlength=count) > 0
    count = int(positioned.sum())
    labels = np.where(positioned, np.cumsum(positioned) - 1, count)[labels]
    return labels[unknown_count:], labels[:unknown_count], count


def _members(labels: np.ndarray, count: int) -> list[np.ndarray]:
    bounds = offsets(np.bincount(labels, minlength=count + 1))
    return np.split(np.argsort(labels, kind="stable"), bounds[1:-1])


def _trial_motions(
    unknowns: Unknowns, coordinates: np.ndarray, part: np.ndarray, count: int
) -> np.ndarray:
    """Each motion's shift of each coordinate unknown (motions x unknowns)."""
    points, axes = unknowns.owners()
    along_east, along_north, up = (axes == np.arange(3)[:, None]).astype(float)
    if up.all():
        return up[None]
    sizes = np.bincount(part, minlength=count)
    centred = []
    for values in coordinates[points].T:
        known = np.isfinite(values)
        values = np.where(known, values, 0.0)
        mean = np.bincount(part, values, count) / np.maximum(np.bincount(part, known, count), 1)
        centred.append((values - mean[part]) * known)
    radius = np.sqrt(np.bincount(part, sum(each * each for each in centred), count) / sizes)
    east, north, height = (each / np.maximum(radius, 1e-3)[part] for each in centred)
    trials = [
        along_east,
        along_north,
        north * along_east - east * along_north,
        east * along_east + north * along_north,
    ]
    if up.any():
        tilts = [height * along_east - east * up, height * along_north - north * up]
        trials += [up, height * up, *tilts]
    return np.array(trials)


def _changes(design: csr_matrix, trials: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """What each motion does to each equation scaled to unit length (motions x rows)."""
    spare = np.zeros(design.shape[1] - trials.shape[1])
    squares = csr_matrix((design.data**2, design.indices, design.indptr), shape=design.shape)
    lengths = np.sqrt(squares @ np.append(np.ones(trials.shape[1]), spare))
    changes = np.array([design @ np.append(trial, spare) for trial in trials])
    directions = np.flatnonzero(sets >= 0)
    if len(directions):
        # An orientation follows the mean turn of its set, and ties its fixed sights to the rest.
        sets = sets[directions]
        counts = np.maximum(np.bincount(sets), 1)
        for change in changes:
            change[directions] -= (np.bincount(sets, change[directions]) / counts)[sets]
        lengths[directions] = (np.bincount(sets, lengths[directions]) / counts)[sets]
    return changes / np.where(lengths > 0, lengths, 1.0)


def _gram(vectors: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """The vectors' products with one another over the entries of each label."""
    gram = np.empty((count, len(vectors), len(vectors)))
    for one, other in zip(*np.triu_indices(len(vectors))):
        if count == 1:  # the rest holds no coordinate, and so only zeros
            total = np.einsum("i,i", vectors[one], vectors[other])
        else:
            total = np.bincount(labels, vectors[one] * vectors[other], count + 1)[:count]
        gram[:, one, other] = gram[:, other, one] = total
    return gram
