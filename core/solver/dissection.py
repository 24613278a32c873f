"""Nested dissection: an order of elimination that keeps the Cholesky factor sparse.

All parts of one depth are cut at once. A part is halved at the median, and the fewest nodes that
cover the severed edges become its separator. A node with thousands of edges covers them all, so it
rises to the top of the tree alone instead of making its neighbours dense.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ..progress import SILENT, Progress
from .graphs import adjacency, offsets, reached_from, smallest_cover

LEAF_UNKNOWNS = 96  # below this, Python's cost for a front outweighs the dense arithmetic


@dataclass(frozen=True, eq=False)
class Tree:
    """Fronts are numbered with children before their parent."""

    order: np.ndarray  # the nodes in order of elimination
    front: np.ndarray  # of each node of `order`
    parent: np.ndarray  # of each front; -1 for a root


def dissect(
    first: np.ndarray,
    second: np.ndarray,
    sizes: np.ndarray,
    positions: np.ndarray | None,
    progress: Progress = SILENT,
) -> Tree:
    """Order the graph whose edges join `first` to `second` and whose nodes hold `sizes` unknowns.

    `positions` (nodes x 2, NaN where unknown) guide the cuts; without them the graph does.
    """
    count = len(sizes)
    positions = _completed(positions, first, second)
    part = np.ones(count, dtype=np.int64)  # numbered as in a heap: p is cut into 2p and 2p + 1
    along = np.zeros(count)  # neighbours in a separator get neighbouring columns
    active = np.arange(count)  # always sorted by part
    while True:
        progress(0.0, "Ordering")
        starts, lengths = _runs(part[active])
        if len(active):
            large = (np.add.reduceat(sizes[active], starts) > LEAF_UNKNOWNS) & (lengths > 2)
            active, lengths = active[np.repeat(large, lengths)], lengths[large]
        if not len(active):
            return _tree(part, along)
        is_active = np.zeros(count, dtype=bool)
        is_active[active] = True
        alive = is_active[first] & is_active[second]
        first, second = first[alive], second[alive]

        if positions is None:
            active = _sorted_by_graph(active, part, first, second)
        else:
            active = _sorted_by_position(active, lengths, positions, along)
        upper = np.zeros(count, dtype=bool)
        upper[active] = np.arange(len(active)) >= np.repeat(
            offsets(lengths)[:-1] + lengths // 2, lengths
        )
        severed = np.flatnonzero(upper[first] != upper[second])
        one, other = first[severed], second[severed]
        left = np.where(upper[one], other, one)
        is_active[smallest_cover(left, one + other - left, count)] = False
        active = active[is_active[active]]
        part[active] = 2 * part[active] + upper[active]


def _runs(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    return starts, np.diff(starts, append=len(labels))


def _completed(
    positions: np.ndarray | None, first: np.ndarray, second: np.ndarray
) -> np.ndarray | None:
    """Give unplaced nodes the place of the nearest placed one, if most have a place."""
    if positions is None:
        return None
    placed = np.isfinite(positions).all(axis=1)
    if placed.all():
        return positions
    if placed.mean() < 0.9:
        return None
    graph, sources = adjacency(first, second, len(placed)), np.flatnonzero(placed)
    nearest = dijkstra(graph, False, sources, return_predecessors=True, min_only=True)[2]
    return positions[np.where(nearest < 0, sources[0], nearest)]


def _sorted_by_position(
    active: np.ndarray, lengths: np.ndarray, positions: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """Sort each part along its longer side, and note the place across it in `along`."""
    starts = offsets(lengths)[:-1]
    x, y = (positions[active, axis] for axis in (0, 1))
    x, y = (each - np.repeat(np.minimum.reduceat(each, starts), lengths) for each in (x, y))
    width, height = np.maximum.reduceat(x, starts), np.maximum.reduceat(y, starts)
    wide = np.repeat(width >= height, lengths)
    along[active] = np.where(wide, y, x)
    stride = 2 * max(width.max(), height.max()) + 1
    key = np.where(wide, x, y) + np.repeat(stride * np.arange(len(lengths)), lengths)
    return active[np.argsort(key)]


def _sorted_by_graph(
    active: np.ndarray, part: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Sort each connected piece of each part by the distance from one of its far ends."""
    graph = adjacency(np.append(first, second), np.append(second, first), len(part))
    piece = connected_components(graph, connection="strong")[1]
    for _ in range(2):
        last = np.full(piece.max() + 1, -1)
        last[piece[active]] = active
        active = reached_from(graph, last[last >= 0])
    return active[np.argsort(part[active] * len(part) + piece[active], kind="stable")]


def _tree(part: np.ndarray, along: np.ndarray) -> Tree:
    parts, of_node = np.unique(part, return_inverse=True)
    depth = np.frexp(parts)[1]
    end = (parts + 1) << (depth.max(initial=0) - depth)
    postorder = np.lexsort((-depth, end))
    front_of_part = dict(zip(parts[postorder].tolist(), range(len(parts))))
    parent = []
    for each in front_of_part:
        above = each // 2
        while above and above not in front_of_part:  # a cut that severed nothing has no front
            above //= 2
        parent.append(front_of_part.get(above, -1))
    front = np.argsort(postorder)[of_node]
    order = np.lexsort((along, front))
    return Tree(order, front[order], np.array(parent, dtype=np.intp))
