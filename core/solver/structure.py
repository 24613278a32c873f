"""The symbolic factorisation: which entries each dense front holds. It is found once and reused."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..progress import SILENT, Progress
from .dissection import Tree, dissect
from .graphs import distinct, offsets, ranges

BYTES_PER_NUMBER = 8


class Front(NamedTuple):
    """A dense square over the front's own columns and then its boundary, in Fortran order."""

    start: int  # its own columns are start to end, in the order of elimination
    end: int
    boundary: np.ndarray  # the later columns that it updates, ascending
    in_parent: np.ndarray  # where those stand in the parent's square
    parent: int
    entries: slice  # its part of the pattern
    slots: np.ndarray  # where those entries stand in its flattened square


@dataclass(frozen=True, eq=False)
class Structure:
    node_of_unknown: np.ndarray
    edges: np.ndarray  # sorted keys, from `edge_keys`
    order: np.ndarray  # the unknowns in order of elimination
    rank: np.ndarray  # the inverse of `order`
    pointers: np.ndarray  # the pattern's upper triangle in that order, as compressed rows
    indices: np.ndarray
    fronts: list[Front]

    def holds(self, node_of_unknown: np.ndarray, edges: np.ndarray) -> bool:
        """Whether a problem with these unknowns and edges fits this structure."""
        if not np.array_equal(node_of_unknown, self.node_of_unknown):
            return False
        found = np.searchsorted(self.edges, edges)
        return bool((np.append(self.edges, -1)[found] == edges).all())

    @property
    def memory(self) -> int:
        """About how many bytes the factor and the selected inverse need at their peak."""
        own = np.array([front.end - front.start for front in self.fronts], dtype=float)
        side = own + [len(front.boundary) for front in self.fronts]
        numbers = own @ side + 4 * side.max(initial=0) ** 2 + 6 * len(self.indices)
        return int(BYTES_PER_NUMBER * numbers)


def edge_keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One sorted key for each distinct edge between two nodes. A negative node is none."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    real = (low >= 0) & (low != high)
    return distinct(_key(low[real], high[real]))


def analyse(
    node_of_unknown: np.ndarray,
    edges: np.ndarray,
    positions: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> Structure:
    """Prepare to factorise matrices that link unknowns of one node, or of the ends of an edge.

    Nodes are numbered from 0 without gaps. `positions` is nodes x 2.
    """
    sizes = np.bincount(node_of_unknown)
    first, second = _unkey(edges)
    tree = dissect(first, second, sizes, positions, progress)
    progress(0.7, "Ordering")
    node_rank = np.empty_like(tree.order)
    node_rank[tree.order] = np.arange(len(sizes))
    order = np.argsort(node_rank[node_of_unknown], kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))

    every, first, second = np.arange(len(sizes)), node_rank[first], node_rank[second]
    pairs = np.append(
        _key(np.minimum(first, second), np.maximum(first, second)), _key(every, every)
    )
    early, late = _unkey(np.sort(pairs))
    layout = _Layout(tree, sizes[tree.order], early, late)
    pointers, indices, slots = layout.pattern(early, late)
    fronts = layout.fronts(pointers, slots)
    return Structure(node_of_unknown, edges, order, rank, pointers, indices, fronts)


def _key(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    return (major.astype(np.int64, copy=False) << 32) | minor


def _unkey(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return keys >> 32, keys & 0xFFFFFFFF


class _Layout:
    """Where each node stands in each front. Nodes are numbered in order of elimination here."""

    def __init__(self, tree: Tree, sizes: np.ndarray, early: np.ndarray, late: np.ndarray) -> None:
        self.tree, self.sizes = tree, sizes
        self.column = offsets(sizes)
        every_front = np.arange(len(tree.parent) + 1)
        self.start = self.column[np.searchsorted(tree.front, every_front)]
        self.keys = self._boundaries(tree.front[early], late)
        self.key_front, self.key_node = _unkey(self.keys)
        self.key_offset = offsets(sizes[self.key_node])
        self.boundary_start = self.key_offset[np.searchsorted(self.key_front, every_front)]
        self.own = np.diff(self.start)
        self.side = self.own + np.diff(self.boundary_start)

    def _boundaries(self, front: np.ndarray, node: np.ndarray) -> np.ndarray:
        """A later neighbour bounds every front on the way up to its own."""
        found = [np.empty(0, dtype=np.int64)]
        while len(front):
            outside = self.tree.front[node] != front
            found.append(distinct(_key(front[outside], node[outside])))
            front, node = _unkey(found[-1])
            front = self.tree.parent[front]
        return distinct(np.concatenate(found))

    def place(self, front: np.ndarray, node: np.ndarray) -> np.ndarray:
        """The row of each node's first unknown in the square of its front."""
        place = self.column[node] - self.start[front]
        outside = np.flatnonzero(self.tree.front[node] != front)
        front, node = front[outside], node[outside]
        offset = self.key_offset[np.searchsorted(self.keys, _key(front, node))]
        place[outside] = self.own[front] + offset - self.boundary_start[front]
        return place

    def pattern(self, early: np.ndarray, late: np.ndarray) -> tuple[np.ndarray, ...]:
        """Expand pairs of nodes to pairs of unknowns: row pointers, columns and slots."""
        widths = self.sizes[late]
        columns = ranges(self.column[late], widths).astype(np.int32)
        places = ranges(self.place(self.tree.front[early], late), widths)
        node_start = offsets(widths)[np.searchsorted(early, np.arange(len(self.sizes) + 1))]
        node = np.repeat(np.arange(len(self.sizes)), self.sizes)
        within = np.arange(len(node)) - self.column[node]
        lengths = np.diff(node_start)[node] - within
        source = ranges(node_start[node] + within, lengths)
        front = self.tree.front[node]
        slots = np.repeat((np.arange(len(node)) - self.start[front]) * self.side[front], lengths)
        slots += places[source]
        return offsets(lengths), columns[source], slots

    def fronts(self, pointers: np.ndarray, slots: np.ndarray) -> list[Front]:
        widths = self.sizes[self.key_node]
        boundary = ranges(self.column[self.key_node], widths)
        in_parent = ranges(self.place(self.tree.parent[self.key_front], self.key_node), widths)
        start, edge = self.start.tolist(), self.boundary_start.tolist()
        entry = pointers[self.start].tolist()
        fronts = []
        for index, parent in enumerate(self.tree.parent.tolist()):
            border, entries = slice(*edge[index : index + 2]), slice(*entry[index : index + 2])
            fronts.append(
                Front(
                    start[index],
                    start[index + 1],
                    boundary[border],
                    in_parent[border],
                    parent if border.stop > border.start else -1,
                    entries,
                    slots[entries],
                )
            )
        return fronts
