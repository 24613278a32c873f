"""The multifrontal Cholesky factorisation, and solves with it.

All dense arithmetic goes through scipy's BLAS: numpy may carry a second one, whose threads would
compete with it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm, dsyrk, dtrsm
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_matrix

from ..progress import SILENT, Progress
from .structure import Structure

ZERO_PIVOT = 1e-13  # as a share of the diagonal entry; rounding alone leaves about this much
FRONTS_PER_REPORT = 64
BLOCKWISE_FROM = 100  # rows of an update from which copying blocks can beat indexing
ENTRIES_PER_BLOCK = 300  # so many indexed entries cost as much as starting one block


@dataclass(frozen=True, eq=False)
class Factor:
    """L L' = N + the weights of the pinned and the singular unknowns."""

    structure: Structure
    blocks: list[tuple[np.ndarray, np.ndarray]]  # each front's triangle, and the rows below it
    diagonal: np.ndarray  # of N, with 1 in place of 0
    pivots: np.ndarray  # the weight of each unknown, given those that are eliminated later
    singular: np.ndarray  # unknowns whose pivot vanished; the factor holds them still

    def solve(self, right: np.ndarray) -> np.ndarray:
        """Solve for one vector, or for the columns of a matrix."""
        right = np.asarray(right, dtype=float)
        if not right.size:
            return right.copy()
        work = np.ascontiguousarray(right.reshape(len(right), -1)[self.structure.order])
        steps = list(zip(self.structure.fronts, self.blocks))
        # Rows of `work` are columns to Fortran, so it is solved from the right, in place.
        for front, (triangle, below) in steps:
            own = work[front.start : front.end].T
            if np.count_nonzero(own):
                dtrsm(1.0, triangle, own, 1, 1, 1, 0, 1)
                if front.parent >= 0:
                    rest = work.take(front.boundary, 0).T
                    work[front.boundary] = dgemm(-1.0, own, below, 1.0, rest, 0, 1, 1).T
        for front, (triangle, below) in reversed(steps):
            own = work[front.start : front.end].T
            if front.parent >= 0:
                dgemm(-1.0, work.take(front.boundary, 0).T, below, 1.0, own, 0, 0, 1)
            dtrsm(1.0, triangle, own, 1, 1, 0, 0, 1)
        return work[self.structure.rank].reshape(right.shape)


def factorise(
    structure: Structure,
    normal: csr_matrix,
    pinned: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> Factor:
    """Factorise a symmetric positive semidefinite matrix whose entries lie in the structure.

    Each `pinned` unknown has its diagonal entry doubled, which gives a free network a datum.
    """
    values = _pattern_values(structure, normal)
    on_diagonal = structure.pointers[:-1]
    diagonal = np.where(values[on_diagonal] > 0, values[on_diagonal], 1.0)
    if pinned is not None:
        values[on_diagonal[structure.rank[pinned]]] += diagonal[structure.rank[pinned]]
    floor = np.sqrt(ZERO_PIVOT * diagonal)
    roots = np.empty(len(diagonal))
    singular: list[int] = []
    blocks = []
    updates: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
    for index, front in enumerate(structure.fronts):
        if index % FRONTS_PER_REPORT == 0 or len(front.boundary) > 1000:
            progress(index / len(structure.fronts), "Factorising")
        columns, own = slice(front.start, front.end), front.end - front.start
        side = own + len(front.boundary)
        flat = np.zeros(side * side)
        flat[front.slots] = values[front.entries]
        square = flat.reshape(side, side).T
        for places, update in updates.pop(index, ()):
            _extend_add(flat, square, places, update)

        triangle, failed = dpotrf(square[:own, :own], 1)
        while failed or (triangle.diagonal() < floor[columns]).any():
            column = _first_vanished(triangle.diagonal(), floor[columns], failed)
            singular.append(front.start + column)
            square[column, column] += diagonal[singular[-1]] * 2.0 ** singular[-64:].count(
                singular[-1]
            )
            triangle, failed = dpotrf(square[:own, :own], 1)
        roots[columns] = triangle.diagonal()
        below = square[own:, :own]
        if front.parent >= 0:
            below = dtrsm(1.0, triangle, below, 1, 1, 1)
            update = dsyrk(-1.0, below, 1.0, square[own:, own:], 0, 1)
            updates.setdefault(front.parent, []).append((front.in_parent, update))
        blocks.append((triangle, below if front.parent >= 0 else np.empty((0, own))))
    rank, held = structure.rank, structure.order[np.unique(singular).astype(np.intp)]
    return Factor(structure, blocks, diagonal[rank], roots[rank] ** 2, held)


def _pattern_values(structure: Structure, normal: csr_matrix) -> np.ndarray:
    if not len(structure.indices):
        return np.empty(0)
    order = structure.order.astype(np.int32)
    rows = np.repeat(order, np.diff(structure.pointers))
    values = np.asarray(normal[rows, order[structure.indices]], dtype=float).ravel()
    if not np.isfinite(values).all():
        raise FloatingPointError("the normal matrix is not finite")
    return values


def _first_vanished(roots: np.ndarray, floor: np.ndarray, failed: int) -> int:
    """LAPACK reports a negative pivot, counted from 1, but lets a tiny one pass."""
    valid = failed - 1 if failed else len(roots)
    tiny = np.flatnonzero(roots[:valid] < floor[:valid])
    return int(tiny[0]) if len(tiny) else valid


def _extend_add(
    flat: np.ndarray, square: np.ndarray, places: np.ndarray, update: np.ndarray
) -> None:
    """Add the lower triangle of a child's update to its parent's square."""
    count = len(places)
    if count >= BLOCKWISE_FROM:
        breaks = ((places[1:] - places[:-1] != 1).nonzero()[0] + 1).tolist()
        if (len(breaks) + 1) * (len(breaks) + 2) * ENTRIES_PER_BLOCK < 2 * count * count:
            runs = []
            for start, end in zip([0, *breaks], [*breaks, count]):
                first = int(places[start])
                rows_from, rows_to = slice(start, end), slice(first, first + end - start)
                runs.append((rows_from, rows_to))
                for columns_from, columns_to in runs:
                    block = square[rows_to, columns_to]
                    block += update[rows_from, columns_from]
            return
    flat[np.add.outer(places * len(square), places).ravel()] += update.ravel("F")
