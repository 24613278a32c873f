"""Quadratic forms in the inverse, for sparse columns whose entries need not lie in the pattern.

b' Z b is the square of L^-1 b, and L^-1 b is zero outside the fronts on the way from b's entries to
the root. So a column costs a few fronts instead of a whole solve.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm
from scipy.sparse import coo_matrix, spmatrix

from .cholesky import Factor

BLOCKS_AT_ONCE = 512


def diagonal_blocks(factor: Factor, right: spmatrix, width: int) -> np.ndarray:
    """The diagonal blocks (count x width x width) of right' Z right.

    Z is the inverse in the minimal datum, so the columns must be such as no datum alters.
    """
    right = right.tocsr()[factor.structure.order].tocsc()
    products = np.zeros((right.shape[1] // width, width, width))
    for start in range(0, len(products), BLOCKS_AT_ONCE):
        end = start + BLOCKS_AT_ONCE
        entries = right[:, start * width : end * width].tocsr().tocoo()
        _add_squares(factor, entries, products[start:end])
    return products


def _add_squares(factor: Factor, entries: coo_matrix, products: np.ndarray) -> None:
    """Substitute forwards, carrying through each front only the blocks that have reached it."""
    fronts, width = factor.structure.fronts, products.shape[1]
    edges = np.searchsorted(entries.row, [front.start for front in fronts] + [entries.shape[0]])
    block, within = np.divmod(entries.col, width)
    updates: dict[int, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = {}
    for index, (first, last) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist())):
        arrivals = updates.pop(index, [])
        if first == last and not arrivals:
            continue
        front, (triangle, below), mine = fronts[index], factor.blocks[index], slice(first, last)
        active = np.unique(np.concatenate([block[mine], *(each[1] for each in arrivals)]))
        own = front.end - front.start
        work = np.zeros((own + len(front.boundary), len(active), width))
        place = np.searchsorted(active, block[mine])
        work[entries.row[mine] - front.start, place, within[mine]] = entries.data[mine]
        for rows, blocks, update in arrivals:
            work[np.ix_(rows, np.searchsorted(active, blocks))] += update
        flat = work.reshape(len(work), -1)
        solved = dtrsm(1.0, triangle, flat[:own].T, side=1, lower=1, trans_a=1)
        by_block = solved.T.reshape(own, -1, width)
        products[active] += np.einsum("rbi,rbj->bij", by_block, by_block)
        if front.parent >= 0:
            rest = dgemm(-1.0, solved, below, 1.0, flat[own:].T, trans_b=1).T
            update = rest.reshape(len(rest), -1, width)
            updates.setdefault(front.parent, []).append((front.in_parent, active, update))
