"""Short loops, triangles and lines in a graph. Nothing here knows what was measured."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from ..solver.graphs import ranges

# A search follows only so many edges of a point, so that thousands of sights cost no more.
NEIGHBOURS = 24
TRIANGLES_OF_A_SIDE = 2


@dataclass(frozen=True, eq=False)
class Paths:
    """Sequences of points, end to end in one array. A loop ends with its first point."""

    points: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, paths: Sequence[Sequence[int]] | np.ndarray) -> Paths:
        if isinstance(paths, np.ndarray):
            return cls(paths.ravel(), np.full(len(paths), paths.shape[1]))
        sizes = np.array([len(path) for path in paths], dtype=np.intp)
        return cls(np.fromiter(chain.from_iterable(paths), np.intp), sizes)

    @classmethod
    def joined(cls, parts: Sequence[Paths]) -> Paths:
        points = np.concatenate([part.points for part in parts])
        return cls(points, np.concatenate([part.sizes for part in parts]))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def first(self) -> np.ndarray:
        """Where each path starts in `points`."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def last(self) -> np.ndarray:
        return self.first + self.sizes - 1

    @cached_property
    def owner(self) -> np.ndarray:
        """The path of each place in `points`."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def legs(self) -> np.ndarray:
        """The places in `points` at which a leg starts."""
        return np.delete(np.arange(len(self.points)), self.last)

    def take(self, chosen: np.ndarray) -> Paths:
        sizes = self.sizes[chosen]
        return Paths(self.points[ranges(self.first[chosen], sizes)], sizes)

    def reversed(self, chosen: np.ndarray) -> Paths:
        """With the paths of a mask run backwards."""
        places = np.arange(len(self.points))
        mirrored = (self.first + self.last)[self.owner] - places
        return Paths(self.points[np.where(chosen[self.owner], mirrored, places)], self.sizes)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum along each path of a value for each place."""
        return np.bincount(self.owner, values, len(self))

    def running(self, values: np.ndarray) -> np.ndarray:
        """The sum from the start of the path up to each place."""
        # Centred, so that the rounding of one path does not grow into the next.
        mean = (self.totals(values) / self.sizes)[self.owner]
        steps = np.arange(len(values)) - self.first[self.owner] + 1
        sums = np.cumsum(values - mean)
        return sums - (sums - values + mean)[self.first][self.owner] + steps * mean

    def split(self) -> list[np.ndarray]:
        return [self.points[a : b + 1] for a, b in zip(self.first.tolist(), self.last.tolist())]


@dataclass(frozen=True, eq=False)
class Graph:
    """Distinct edges with low < high, sorted by low and then high. Lengths are positive."""

    size: int
    low: np.ndarray
    high: np.ndarray
    length: np.ndarray

    def __len__(self) -> int:
        return len(self.low)

    def take(self, mask: np.ndarray) -> Graph:
        return Graph(self.size, self.low[mask], self.high[mask], self.length[mask])

    def find(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The edge between each pair of points, or -1."""
        wanted = np.minimum(a, b).astype(np.int64) * self.size + np.maximum(a, b)
        return look_up(self.low.astype(np.int64) * self.size + self.high, wanted)

    @property
    def degree(self) -> np.ndarray:
        return np.bincount(np.concatenate([self.low, self.high]), minlength=self.size)

    @property
    def matrix(self) -> csr_matrix:
        return csr_matrix((self.length, (self.low, self.high)), shape=(self.size, self.size))

    def forest(self, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's distance from the nearest root, its parent on the way, and that root."""
        return csgraph.dijkstra(
            self.matrix, directed=False, indices=roots, min_only=True, return_predecessors=True
        )


def look_up(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The place of each wanted value among sorted keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def least_of_each(groups: np.ndarray, cost: np.ndarray, count: int = 1) -> np.ndarray:
    """The places of the `count` cheapest members of each group, in order of group and cost."""
    order = np.lexsort((cost, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]


def short_triangles(graph: Graph) -> Paths:
    """The triangles that are among the two smallest on any of their sides."""
    corners, sides = _triangles(graph)
    perimeter = np.repeat(graph.length[sides].sum(axis=1), 3)
    chosen = np.unique(least_of_each(sides.ravel(), perimeter, TRIANGLES_OF_A_SIDE) // 3)
    return _closed(corners[chosen])


def short_loops(graph: Graph) -> Paths:
    """As many independent loops as the graph has, and short ones.

    The edges outside a tree of shortest paths are taken outwards from its root. Each closes the
    shortest loop with the tree and the edges before it, so that no loop is a sum of earlier ones.
    On a map these are, nearly always, the meshes of the network.
    """
    graph = _without_spurs(graph)
    if not len(graph):
        return Paths.of([])
    component = csgraph.connected_components(graph.matrix, directed=False)[1]
    distance, parent, _ = graph.forest(np.unique(component, return_index=True)[1])
    in_tree = (parent[graph.low] == graph.high) | (parent[graph.high] == graph.low)
    reach = distance[graph.low] + distance[graph.high] + graph.length
    rank = np.where(in_tree, -1, np.argsort(np.argsort(reach, kind="stable")))

    corners, sides = _triangles(graph)
    closing = sides[np.arange(len(sides)), np.argmax(rank[sides], axis=1)]
    chosen = least_of_each(closing, graph.length[sides].sum(axis=1))
    unclosed = ~in_tree
    unclosed[closing[chosen]] = False
    search = _Search(graph, rank, parent)
    longer = [search.loop(edge) for edge in np.flatnonzero(unclosed).tolist()]
    return Paths.joined([_closed(corners[chosen]), Paths.of(longer)])


def lines_between(graph: Graph, is_end: np.ndarray, independent: bool) -> Paths:
    """The shortest line between each two neighbouring ends, through no other end.

    `independent` keeps only enough lines to join the ends. Otherwise an edge from end to end does
    not hide the longer line beside it.
    """
    ends = np.flatnonzero(is_end & (graph.degree > 0))
    if len(ends) < 2:
        return Paths.of([])
    distance, parent, home = graph.forest(ends)
    border = graph.take(home[graph.low] != home[graph.high])
    homes = np.sort([home[border.low], home[border.high]], axis=0).astype(np.int64)
    length = distance[border.low] + distance[border.high] + border.length
    direct = is_end[border.low] & is_end[border.high] & (not independent)
    chosen = least_of_each(2 * (homes[0] * graph.size + homes[1]) + direct, length)
    if independent:
        between = Graph(graph.size, homes[0, chosen], homes[1, chosen], length[chosen])
        kept = csgraph.minimum_spanning_tree(between.matrix).nonzero()
        chosen = chosen[np.sort(between.find(*kept))]
    parents = parent.tolist()
    pairs = zip(border.low[chosen].tolist(), border.high[chosen].tolist())
    lines = [_to_root(a, parents)[::-1] + _to_root(b, parents) for a, b in pairs]
    return Paths.of([line if line[0] < line[-1] else line[::-1] for line in lines])


def _closed(corners: np.ndarray) -> Paths:
    return Paths.of(np.sort(corners, axis=1)[:, [0, 1, 2, 0]])


def _to_root(point: int, parent: list[int] | dict[int, int]) -> list[int]:
    path = [point]
    while parent[path[-1]] >= 0:
        path.append(parent[path[-1]])
    return path


def _without_spurs(graph: Graph) -> Graph:
    """Side shots would crowd the useful edges out of a search. Long spurs do no harm."""
    for _ in range(3):
        degree = graph.degree
        graph = graph.take((degree[graph.low] > 1) & (degree[graph.high] > 1))
    return graph


def _triangles(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Corners and sides. Each triangle is found once, from its corner of fewest edges."""
    degree = graph.degree
    upwards = degree[graph.low] <= degree[graph.high]
    tail, head = np.where(upwards, graph.low, graph.high), np.where(upwards, graph.high, graph.low)
    edges = least_of_each(tail, graph.length, NEIGHBOURS)
    places = np.arange(len(edges))
    later = np.searchsorted(tail[edges], tail[edges], side="right") - places - 1
    first, second = np.repeat(edges, later), edges[ranges(places + 1, later)]
    third = graph.find(head[first], head[second])
    corners = np.column_stack([tail[first], head[first], head[second]])
    return corners[third >= 0], np.column_stack([first, second, third])[third >= 0]


class _Search:
    """Dijkstra's search from both ends of an edge, over the edges of lower rank."""

    def __init__(self, graph: Graph, rank: np.ndarray, parent: np.ndarray) -> None:
        self.graph, self.rank = graph, rank
        tail, head = np.append(graph.low, graph.high), np.append(graph.high, graph.low)
        self.head, self.length, self.ranks = head, np.tile(graph.length, 2), np.tile(rank, 2)
        # The way to the root is always followed, so that the two searches are sure to meet.
        self.order = least_of_each(tail, np.where(parent[tail] == head, 0, self.length), NEIGHBOURS)
        self.starts = np.searchsorted(tail[self.order], np.arange(graph.size + 1))
        self.known: dict[int, list[tuple[int, float, int]]] = {}

    def neighbours(self, point: int) -> list[tuple[int, float, int]]:
        if point not in self.known:
            edges = self.order[self.starts[point] : self.starts[point + 1]]
            columns = (each[edges].tolist() for each in (self.head, self.length, self.ranks))
            self.known[point] = list(zip(*columns))
        return self.known[point]

    def loop(self, edge: int) -> list[int]:
        ends, limit = (int(self.graph.low[edge]), int(self.graph.high[edge])), int(self.rank[edge])
        distances = [{end: 0.0} for end in ends]
        parents = [{end: -1} for end in ends]
        queue = [(0.0, 0, ends[0]), (0.0, 1, ends[1])]
        best, meeting = math.inf, -1
        while queue and 2 * queue[0][0] < best:
            distance, side, point = heapq.heappop(queue)
            own, other = distances[side], distances[1 - side]
            for head, length, rank in self.neighbours(point):
                total = distance + length
                if rank < limit and total < own.get(head, math.inf):
                    own[head], parents[side][head] = total, point
                    heapq.heappush(queue, (total, side, head))
                    if total + other.get(head, math.inf) < best:
                        best, meeting = total + other[head], head
        there, back = _to_root(meeting, parents[0]), _to_root(meeting, parents[1])
        return there[::-1] + back[1:] + [ends[0]]
