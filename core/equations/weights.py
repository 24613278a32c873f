"""The weight matrix: standard deviations, and correlations within groups of observations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..errors import InputError, listing
from ..network.model import Network
from ..solver.graphs import adjacency, offsets
from .instruments import variance_parts

LARGEST_GROUP = 6000  # its weight matrix is dense


def standard_deviations(network: Network, coordinates: np.ndarray) -> np.ndarray:
    """Each row's own sigma, else its instrument's, else NaN. `coordinates` is points x 3."""
    own = network.observations.sigma
    if not network.instruments:
        return own
    return np.where(np.isnan(own), np.sqrt(sum(variance_parts(network, coordinates))), own)


@dataclass(frozen=True, eq=False)
class CorrelatedGroups:
    """Groups of equal size."""

    places: np.ndarray  # groups x size, among the used rows
    whitener: np.ndarray  # the inverse Cholesky factor of each correlation matrix

    @cached_property
    def inverse(self) -> np.ndarray:
        return self.whitener.transpose(0, 2, 1) @ self.whitener


@dataclass(frozen=True, eq=False)
class Weights:
    sigma: np.ndarray
    groups: tuple[CorrelatedGroups, ...] = ()

    @cached_property
    def correlated(self) -> np.ndarray:
        """Which rows are correlated with another."""
        mask = np.zeros(len(self.sigma), dtype=bool)
        for group in self.groups:
            mask[group.places] = True
        return mask

    @cached_property
    def matrix(self) -> csr_matrix:
        """P, the inverse of the covariance matrix."""
        matrix = self._assembled([group.inverse for group in self.groups])
        matrix.data /= self.sigma[matrix.indices] * np.repeat(self.sigma, np.diff(matrix.indptr))
        return matrix

    @cached_property
    def whitener(self) -> csr_matrix:
        """W, with W' W = P."""
        matrix = self._assembled([group.whitener for group in self.groups])
        matrix.data /= self.sigma[matrix.indices]
        return matrix

    def times(self, vector: np.ndarray) -> np.ndarray:
        """P times a vector."""
        return self.matrix @ vector if self.groups else vector / self.sigma**2

    def normal(self, design: csr_matrix) -> csr_matrix:
        """A' P A."""
        return design.T.tocsr() @ self.weighted(design)

    def weighted(self, design: csr_matrix) -> csr_matrix:
        """P times a sparse matrix."""
        if self.groups:
            return self.matrix @ design
        data = design.data / np.repeat(self.sigma**2, np.diff(design.indptr))
        return csr_matrix((data, design.indices.copy(), design.indptr), shape=design.shape)

    def _assembled(self, blocks: list[np.ndarray]) -> csr_matrix:
        count = len(self.sigma)
        widths = np.ones(count, dtype=np.intp)
        for group in self.groups:
            widths[group.places] = group.places.shape[1]
        pointers = offsets(widths)
        data, indices = np.ones(pointers[-1]), np.repeat(np.arange(count), widths)
        for group, block in zip(self.groups, blocks):
            slots = pointers[group.places][..., None] + np.arange(group.places.shape[1])
            data[slots], indices[slots] = block, group.places[:, None, :]
        return csr_matrix((data, indices, pointers), shape=(count, count))


def correlated_groups(network: Network, rows: np.ndarray) -> tuple[CorrelatedGroups, ...]:
    """The groups among these rows. A row that is left out takes its correlations with it."""
    pairs = network.correlations
    if not len(pairs):
        return ()
    place = np.full(len(network.observations), -1)
    place[rows] = np.arange(len(rows))
    kept = (place[pairs.first] >= 0) & (place[pairs.second] >= 0) & (pairs.coefficient != 0)
    first, second, coefficient = (
        place[pairs.first[kept]],
        place[pairs.second[kept]],
        pairs.coefficient[kept],
    )
    label = connected_components(adjacency(first, second, len(rows)), directed=False)[1]
    size_of_row = np.bincount(label)[label]
    groups = []
    for size in np.unique(size_of_row[first]).tolist():
        members = np.flatnonzero(size_of_row == size)
        places = members[np.argsort(label[members], kind="stable")].reshape(-1, size)
        if size > LARGEST_GROUP:
            raise InputError(
                f"{network.observations.place(rows[members[0]])}: {size:,} observations are "
                f"correlated with one another, and the limit is {LARGEST_GROUP:,}. Split the group."
            )
        slot = np.empty(len(rows), dtype=np.intp)
        slot[places.ravel()] = np.arange(places.size)
        ours = size_of_row[first] == size
        (group, one), other = divmod(slot[first[ours]], size), slot[second[ours]] % size
        matrices = np.tile(np.eye(size), (len(places), 1, 1))
        matrices[group, one, other] = matrices[group, other, one] = coefficient[ours]
        groups.append(CorrelatedGroups(places, _whiteners(matrices, network, rows[places])))
    return tuple(groups)


def _whiteners(matrices: np.ndarray, network: Network, rows: np.ndarray) -> np.ndarray:
    try:
        return np.tril(np.linalg.inv(np.linalg.cholesky(matrices)))
    except np.linalg.LinAlgError:
        worst = rows[np.linalg.eigvalsh(matrices)[:, 0].argmin()]
        raise InputError(
            f"{network.observations.place(worst[0])}: the covariance matrix of "
            f"{listing(map(network.describe, worst), 4)} is not positive definite. "
            "Check its order, its signs and its units."
        ) from None
