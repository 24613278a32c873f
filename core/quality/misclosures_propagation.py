"""Quantities that carry their derivatives by the readings, so that every sigma follows from
the law of propagation, however readings are shared or correlated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, vstack

from ..equations.sights import wrapped
from .loops import Paths


@dataclass(frozen=True, eq=False)
class Derived:
    value: np.ndarray
    gradient: csr_matrix  # a row for each value, a column for each reading

    @classmethod
    def joined(cls, parts: Sequence[Derived]) -> Derived:
        value = np.concatenate([part.value for part in parts])
        return cls(value, vstack([part.gradient for part in parts], format="csr"))

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, chosen: np.ndarray) -> Derived:
        return Derived(self.value[chosen], self.gradient[chosen])

    def __add__(self, other: Derived) -> Derived:
        return Derived(self.value + other.value, self.gradient + other.gradient)

    def __sub__(self, other: Derived) -> Derived:
        return Derived(self.value - other.value, self.gradient - other.gradient)

    def __mul__(self, factor: np.ndarray | float) -> Derived:
        gradient = self.gradient.copy()
        gradient.data *= np.repeat(np.broadcast_to(factor, len(self)), np.diff(gradient.indptr))
        return Derived(self.value * factor, gradient)

    def valued(self, value: np.ndarray) -> Derived:
        """Other values with the same derivatives."""
        return Derived(value, self.gradient)

    def summed(self, groups: np.ndarray, count: int, factor: np.ndarray | float = 1.0) -> Derived:
        """The sum of factor times value in each of `count` groups."""
        factors = np.broadcast_to(factor, len(self))
        matrix = csr_matrix((factors, (groups, np.arange(len(self)))), shape=(count, len(self)))
        return Derived(matrix @ self.value, matrix @ self.gradient)

    def mean(
        self, groups: np.ndarray, count: int, covariance: csr_matrix, angular: bool = False
    ) -> Derived:
        """The weighted mean of each group. Angles may lie on both sides of zero."""
        values = self.value
        if angular:
            anchor = np.zeros(count)
            anchor[groups] = values
            values = anchor[groups] + wrapped(values - anchor[groups])
        weight = 1 / self.covariance_with(self, covariance)
        share = weight / np.bincount(groups, weight, count)[groups]
        return self.valued(values).summed(groups, count, share)

    def covariance_with(self, other: Derived, covariance: csr_matrix) -> np.ndarray:
        """Of each value with the other's value in the same place."""
        products = (self.gradient @ covariance).multiply(other.gradient)
        return np.asarray(products.sum(axis=1)).ravel()


@dataclass(frozen=True, eq=False)
class Closures:
    """Misclosures of one kind, each with one, two or three components."""

    kind: str
    quantity: str  # "angle", "length", "height", "position" or "vector"
    paths: Paths
    components: Sequence[Derived]
    length: np.ndarray  # of each path, metres; NaN where unknown


def grouped(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each distinct row of the columns, in sorted order, and the first row of each."""
    order = np.lexsort(columns[::-1])
    fresh = np.zeros(len(order), dtype=bool)
    fresh[:1] = True
    for column in columns:
        fresh[1:] |= column[order[1:]] != column[order[:-1]]
    groups = np.empty(len(order), dtype=np.intp)
    groups[order] = np.cumsum(fresh) - 1
    return groups, order[fresh]
