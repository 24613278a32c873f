"""The inverse of a normal matrix, in the network's datum, without ever forming it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..progress import SILENT, Progress
from .cholesky import Factor
from .datum import Datum
from .inverse import selected_inverse

PAIRS_AT_ONCE = 1 << 18  # small enough to stay in the processor's cache
WIDE_ROW = 48  # a longer row is cheaper through a sparse product than pair by pair


class Cofactors:
    """Q = S Z S', where Z is the inverse in the minimal datum and S the S-transformation."""

    def __init__(
        self, factor: Factor, datum: Datum | None = None, selected: np.ndarray | None = None
    ) -> None:
        self.factor, self.datum = factor, datum
        self.selected = selected  # Z on the structure's pattern, once it is known

    def times(self, right: np.ndarray) -> np.ndarray:
        """Q times a vector or the columns of a matrix, by one solve."""
        if self.datum is None or not right.size:
            return self._untransformed_times(right)
        spread = self._untransformed_times(self.datum.transform_transposed(right))
        return self.datum.transform(spread)

    def invert(self, progress: Progress = SILENT) -> np.ndarray:
        """Compute the selected inverse now, with progress, rather than when it is first read."""
        if self.selected is None:
            self.selected = selected_inverse(self.factor, progress)
        return self.selected

    def entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Q at pairs of unknowns of one node, or of nodes that an edge joins."""
        first, second = np.broadcast_arrays(first, second)
        values = self._untransformed_entries(first, second)
        if self.datum is not None:
            motions, shares = self.datum.motions, self._datum_shares
            change = (motions[first] * shares[second] + shares[first] * motions[second]).sum(-1)
            values -= change * (self.datum.part[first] == self.datum.part[second])
        return values

    def row_products(
        self, left: csr_matrix, right: csr_matrix | None = None, invariant: bool = False
    ) -> np.ndarray:
        """The diagonal of `left Q right'`. Each pair of unknowns in a row must be in the pattern.

        Rows that no change of datum alters, as those of observations, are `invariant`.
        """
        left = left.tocsr()
        other = left if right is None else right.tocsr()
        products = self._untransformed_products(left, other)
        if self.datum is not None and not invariant:
            products -= self._datum_products(left, other) + self._datum_products(other, left)
        return products

    def _untransformed_times(self, right: np.ndarray) -> np.ndarray:
        return self.factor.solve(right)

    def _untransformed_entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return self._sample(self._rank[first], self._rank[second])

    def _untransformed_products(self, left: csr_matrix, right: csr_matrix) -> np.ndarray:
        widths, other_widths = np.diff(left.indptr), np.diff(right.indptr)
        wide = np.maximum(widths, other_widths) > WIDE_ROW
        shapes = np.where(wide, 0, widths * (WIDE_ROW + 1) + other_widths)
        products = np.zeros(left.shape[0])
        for shape in np.flatnonzero(np.bincount(shapes)).tolist():
            width, other_width = divmod(shape, WIDE_ROW + 1)
            if width and other_width:
                rows, step = np.flatnonzero(shapes == shape), PAIRS_AT_ONCE // width // other_width
                for start in range(0, len(rows), step):
                    some = rows[start : start + step]
                    products[some] = self._narrow(left, right, some, width, other_width)
        if wide.any():
            products[wide] = self._wide(left[wide], right[wide])
        return products

    def _sample(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if not first.size:
            return np.zeros(first.shape)
        low, high = np.minimum(first, second).ravel(), np.maximum(first, second).ravel()
        return np.asarray(self._upper[low, high]).reshape(first.shape)

    def _narrow(
        self, left: csr_matrix, right: csr_matrix, rows: np.ndarray, width: int, other_width: int
    ) -> np.ndarray:
        at = np.add.outer(np.arange(width), left.indptr[rows])
        columns, values = self._rank[left.indices[at]], left.data[at]
        if right is left:
            one, other = np.triu_indices(width)
            pairs = self._sample(columns[one], columns[other]) * values[one] * values[other]
            return np.einsum("p,pr->r", 2.0 - (one == other), pairs)
        at = np.add.outer(np.arange(other_width), right.indptr[rows])
        block = self._sample(*np.broadcast_arrays(columns[:, None], self._rank[right.indices[at]]))
        return np.einsum("ir,ijr,jr->r", values, block, right.data[at])

    def _wide(self, left: csr_matrix, right: csr_matrix) -> np.ndarray:
        order, upper = self.factor.structure.order, self._upper
        left, right = left[:, order], right[:, order]
        both = (left @ upper).multiply(right) + (right @ upper).multiply(left)
        return np.asarray(both.sum(axis=1)).ravel() - left.multiply(right) @ upper.diagonal()

    def _datum_products(self, left: csr_matrix, right: csr_matrix) -> np.ndarray:
        """The diagonal of `left G V' right'`, within each free part."""
        total = np.zeros(left.shape[0])
        if self.datum is not None:
            part, pointers = self.datum.part, np.arange(left.shape[1] + 1)
            for motion, share in zip(self.datum.motions.T, self._datum_shares.T):
                moved = left @ csr_matrix((motion, part, pointers))
                shared = right @ csr_matrix((share, part, pointers))
                total += np.asarray(moved.multiply(shared).sum(axis=1)).ravel()
        return total

    @cached_property
    def _upper(self) -> csr_matrix:
        """Z's upper triangle, in order of elimination."""
        structure = self.factor.structure
        parts = self.invert(), structure.indices, structure.pointers
        return csr_matrix(parts, shape=(len(structure.rank),) * 2)

    @cached_property
    def _rank(self) -> np.ndarray:
        return self.factor.structure.rank.astype(np.int32)

    @cached_property
    def _datum_shares(self) -> np.ndarray:
        """V, such that Q = Z - G V' - V G'."""
        if self.datum is None:
            return np.empty((len(self._rank), 0))
        spread = self._untransformed_times(self.datum.conditions)
        return (spread + self.datum.transform(spread)) / 2


class MappedCofactors(Cofactors):
    """The cofactors of (I - G C') M x, from those of x. The sparse M stays within nodes."""

    def __init__(
        self, source: Cofactors, mapping: csr_matrix, motions: np.ndarray, conditions: np.ndarray
    ) -> None:
        super().__init__(source.factor, Datum(np.zeros(len(motions), np.intp), motions, conditions))
        self._source, self._mapping = source, mapping

    def _untransformed_times(self, right: np.ndarray) -> np.ndarray:
        return self._mapping @ self._source.times(self._mapping.T @ right)

    def _untransformed_entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        rows = self._mapping[first.ravel()], self._mapping[second.ravel()]
        return self._source.row_products(*rows).reshape(first.shape)

    def _untransformed_products(self, left: csr_matrix, right: csr_matrix) -> np.ndarray:
        return self._source.row_products(left @ self._mapping, right @ self._mapping)
