"""Places for the points of a network that has no positions, such as one of levelling alone."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csgraph, csr_matrix

PIVOTS = 30
MOST_RELAXED = 300  # points; relaxing takes every pair
RELAXATIONS = 80


def diagram_positions(count: int, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Positions (count x 2) whose distances follow the number of edges between the points.

    Points without an edge get NaN. Separate parts hang on an unseen point that keeps them apart.
    """
    positions = np.full((count, 2), np.nan)
    joined, ends = np.unique(np.append(start, end), return_inverse=True)
    if len(joined) < 2:
        return positions
    size, edges = len(joined), ends.reshape(2, -1)
    parts = csgraph.connected_components(_graph(edges, size), directed=False)[1]
    heads = np.unique(parts, return_index=True)[1]
    if len(heads) > 1:
        edges, size = np.hstack([edges, [heads, np.full(len(heads), size)]]), size + 1
    graph = _graph(edges, size)
    spots = _scaled(graph)
    if size <= MOST_RELAXED:
        spots = _relaxed(spots, csgraph.dijkstra(graph, directed=False, unweighted=True))
    spots -= spots.mean(axis=0)
    positions[joined] = (spots @ np.linalg.svd(spots, full_matrices=False)[2].T)[: len(joined)]
    return positions


def _graph(edges: np.ndarray, size: int) -> csr_matrix:
    return csr_matrix((np.ones(edges.shape[1]), tuple(edges)), shape=(size, size))


def _scaled(graph: csr_matrix) -> np.ndarray:
    """Classical scaling from the distances to a few points far apart (Brandes and Pich)."""
    steps, nearest = [], np.full(graph.shape[0], np.inf)
    for _ in range(min(PIVOTS, len(nearest))):
        pivot = int(np.argmax(nearest))
        steps.append(csgraph.dijkstra(graph, directed=False, unweighted=True, indices=pivot))
        nearest = np.minimum(nearest, steps[-1])
    squares = np.array(steps).T ** 2
    squares -= squares.mean(axis=0)
    left, sizes, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    spots = left[:, :2] * np.sqrt(sizes[:2])
    return spots * np.max(steps) / np.ptp(spots[:, 0])


def _relaxed(spots: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Stress majorisation, which parts the points that scaling puts on one spot."""
    turn = np.arange(len(spots)) * math.pi * (3 - math.sqrt(5))
    points = spots @ [1, 1j] + 0.1 * np.exp(1j * turn)
    weight = np.where(steps > 0, 1 / np.maximum(steps, 1) ** 2, 0)
    for _ in range(RELAXATIONS):
        apart = points[:, None] - points
        wanted = points + steps * apart / np.maximum(np.abs(apart), 1e-9)
        points = (points + (weight * wanted).sum(axis=1) / weight.sum(axis=1)) / 2
    return np.column_stack([points.real, points.imag])
