"""Small vectorised graph and index tools that the ordering and the factorisation share."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching


def adjacency(first: np.ndarray, second: np.ndarray, count: int) -> csr_matrix:
    """The directed graph of these edges, with repeats merged."""
    return csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges start, start + 1, ... of the given lengths, end to end.

    >>> ranges(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    bounds = offsets(lengths)
    return np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1])


def offsets(lengths: np.ndarray) -> np.ndarray:
    """Where each of these consecutive runs begins, and then where the last one ends."""
    bounds = np.zeros(len(lengths) + 1, dtype=np.intp)
    np.cumsum(lengths, out=bounds[1:])
    return bounds


def distinct(keys: np.ndarray) -> np.ndarray:
    """The sorted distinct integers. Newer numpy's `unique` hashes first, which is slower."""
    keys = np.sort(keys)
    return keys[np.concatenate([[True], keys[1:] != keys[:-1]])] if len(keys) else keys


def reached_from(graph: csr_matrix, sources: np.ndarray) -> np.ndarray:
    """The nodes reached from any of the sources, nearest first."""
    count = graph.shape[0]
    indices = np.concatenate([graph.indices, sources])
    pointers = np.append(graph.indptr, len(indices))
    rooted = csr_matrix((np.ones(len(indices)), indices, pointers), shape=(count + 1, count + 1))
    return breadth_first_order(rooted, count, return_predecessors=False)[1:]


def smallest_cover(left: np.ndarray, right: np.ndarray, count: int) -> np.ndarray:
    """The fewest nodes that touch every edge of a bipartite graph, by König's theorem."""
    if not len(left):
        return left
    touched = np.zeros(count, dtype=bool)
    touched[left] = touched[right] = True
    nodes, number = np.flatnonzero(touched), np.cumsum(touched) - 1
    left, right, count = number[left], number[right], len(nodes)
    is_left = np.zeros(count, dtype=bool)
    is_left[left] = True
    partner = maximum_bipartite_matching(adjacency(left, right, count), perm_type="column")
    matched = np.flatnonzero(partner >= 0)
    alternating = adjacency(np.append(left, partner[matched]), np.append(right, matched), count)
    reached = np.zeros(count, dtype=bool)
    reached[reached_from(alternating, np.flatnonzero(is_left & (partner < 0)))] = True
    return nodes[is_left != reached]
