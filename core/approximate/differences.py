"""Values at the nodes of a graph, from measured differences along its edges.

Heights, orientations and plane positions (as complex numbers) are all found this way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_matrix, diags, spmatrix

from .grouping import line_keys, runs, wrapped

ROUNDS = 5
NEGLIGIBLE = 0.01  # of a tolerance: misclosures below this are not worth distributing
HUB = 300  # edges at one node, beyond which minimum-degree ordering takes quadratic time


@dataclass(frozen=True, eq=False)
class Differences:
    """value[second] - value[first] = step, for each edge between `count` nodes."""

    count: int
    first: np.ndarray
    second: np.ndarray
    step: np.ndarray
    circular: bool = False

    def integrate(self, tolerance: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The values, and the connected part of each node. A part's first node has the value 0.

        With tolerances, misclosures are distributed, and edges that miss by more are left out.
        """
        part = connected_parts(self.count, self.first, self.second)
        roots = np.empty(part.max(initial=-1) + 1, dtype=np.intp)
        roots[part[::-1]] = np.arange(self.count)[::-1]
        values = self._along_tree(np.arange(len(self.first)), roots)
        if tolerance is not None and (np.abs(self._misfit(values)) > NEGLIGIBLE * tolerance).any():
            values = self._without_blunders(values, roots, tolerance)
        return values, part

    def _without_blunders(
        self, values: np.ndarray, roots: np.ndarray, tolerance: np.ndarray
    ) -> np.ndarray:
        """Least squares leaves its largest residual on a blunder, so that the tree of the
        smallest residuals avoids it, and shows it at full size."""
        held = np.zeros(self.count, dtype=bool)
        held[roots] = True
        trust = np.ones(len(tolerance))
        for _ in range(ROUNDS):
            misfit = self._misfit(values)
            weight = trust / tolerance**2
            if self.circular and (np.abs(misfit[trust > 0.1]) > 1).any():
                smooth = values + self._spread_turns(misfit, weight, held)
            else:
                smooth = values + spread(self.first, self.second, weight, held, misfit=misfit)
            excess = np.abs(self._misfit(smooth)) / tolerance
            if not ((excess > 1) & (trust > 0.1)).any():
                break
            values = self._along_tree(self._lightest_tree(excess / tolerance), roots)
            trust = 1 / (1 + (np.abs(self._misfit(values)) / tolerance) ** 2)
            trust = np.maximum(trust, 1e-12)
        return smooth

    def _spread_turns(self, misfit: np.ndarray, weight: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Large angles have no sign, least of all half a turn, so they are spread as unit complex
        numbers: u[second] = u[first] exp(i misfit)."""
        incidence = _incidence(self.first, self.second, self.count, np.exp(1j * misfit))
        design = incidence[:, ~held]
        weighted = design.conj().T @ diags(weight)
        turns = np.zeros(self.count)
        right = -weighted @ (incidence @ held.astype(float))
        turns[~held] = np.angle(solve_normal(weighted @ design, right, 1e-14))
        return turns

    def _misfit(self, values: np.ndarray) -> np.ndarray:
        misfit = self.step - (values[self.second] - values[self.first])
        return wrapped(misfit) if self.circular else misfit

    def _graph(self, weight: np.ndarray, first: np.ndarray, second: np.ndarray) -> csr_matrix:
        return csr_matrix((weight, (first, second)), shape=(self.count, self.count))

    def _lightest_tree(self, weight: np.ndarray) -> np.ndarray:
        order = np.argsort(weight)
        keys = line_keys(self.first[order], self.second[order], self.count)
        rank = np.unique(keys, return_index=True)[1]
        graph = self._graph(rank + 1.0, self.first[order[rank]], self.second[order[rank]])
        return order[csgraph.minimum_spanning_tree(graph).data.astype(np.intp) - 1]

    def _along_tree(self, edges: np.ndarray, roots: np.ndarray) -> np.ndarray:
        """Sums along a breadth-first tree, by pointer jumping: log(depth) passes over arrays."""
        first, second, step = self.first[edges], self.second[edges], self.step[edges]
        top = self.count  # one more node, above all roots
        ends = np.append(first, np.full(len(roots), top)), np.append(second, roots)
        graph = csr_matrix((np.ones(len(ends[0])), ends), shape=(top + 1, top + 1))
        parent = csgraph.breadth_first_order(graph, top, directed=False)[1].astype(np.intp)
        parent[top] = top
        values = np.zeros(top + 1, dtype=step.dtype)
        down, up = parent[second] == first, parent[first] == second
        values[second[down]] = step[down]
        values[first[up]] = -step[up]
        while (parent != top).any():
            values += values[parent]
            parent = parent[parent]
        return values[:top]

    def anchored(self, known: np.ndarray, tolerance: np.ndarray | None = None) -> np.ndarray:
        """Real values, each part shifted by its median onto those `known`; else NaN."""
        given = np.flatnonzero(np.isfinite(known))
        values, part = self.integrate(tolerance)
        offsets = (known - values)[given]
        order = np.lexsort((offsets, part[given]))
        starts, sizes = runs(part[given][order])
        middle = order[starts + sizes // 2]
        offset = np.full(self.count, np.nan)
        offset[part[given][middle]] = offsets[middle]
        return values + offset[part]


def connected_parts(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number for each node, shared by those that edges connect."""
    graph = csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def spread(
    first: np.ndarray,
    second: np.ndarray,
    weight: np.ndarray,
    held: np.ndarray,
    values: np.ndarray | None = None,
    misfit: np.ndarray | None = None,
) -> np.ndarray:
    """The x that minimises sum(weight |x[second] - x[first] - misfit|²), with x = `values` where
    `held`. Both default to zero."""
    incidence = _incidence(first, second, len(held), np.ones(len(first)))
    result = np.zeros(len(held)) if values is None else np.where(held, values, 0)
    right = (0 if misfit is None else misfit) - incidence @ result
    result = result.astype(right.dtype)
    free = np.flatnonzero(~held)
    if len(free):
        design = incidence[:, free]
        weighted = design.T @ diags(weight)
        result[free] = solve_normal(weighted @ design, weighted @ right, 1e-14)
    return result


def _incidence(first: np.ndarray, second: np.ndarray, count: int, factor: np.ndarray) -> csr_matrix:
    """Times x, it gives x[second] - factor x[first]."""
    cells = np.tile(np.arange(len(first)), 2), np.append(first, second)
    return csr_matrix((np.append(-factor, np.ones(len(first))), cells), shape=(len(first), count))


def solve_normal(normal: spmatrix, right: np.ndarray, damping: float) -> np.ndarray:
    """Solve sparse normal equations whose diagonal is raised by the fraction `damping`."""
    from scipy.sparse.linalg import splu

    diagonal = normal.diagonal().real
    matrix = (normal + diags(np.where(diagonal > 0, damping * diagonal, 1))).tocsc()
    ordering = "COLAMD" if np.diff(matrix.indptr).max() > HUB else "MMD_AT_PLUS_A"
    factor = splu(matrix, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
    if np.iscomplexobj(matrix) or not np.iscomplexobj(right):
        return factor.solve(right)
    return factor.solve(np.column_stack([right.real, right.imag])) @ np.array([1, 1j])
