"""Observations sorted into Gama's clusters, each of which has one orientation and one cov-mat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..network.kinds import IS_COORDINATE, IS_VECTOR, Kind
from ..network.model import Network, Observations
from .gama_model import vector_starts

FAMILIES = ("obs", "height-differences", "vectors", "coordinates")
MOST_BAND_ENTRIES = 50_000_000

_FAMILY = 1 * (np.arange(len(Kind)) == Kind.HEIGHT_DIFFERENCE) + 2 * IS_VECTOR + 3 * IS_COORDINATE


@dataclass(frozen=True, eq=False)
class Clusters:
    order: np.ndarray  # the rows as they are written: north before east, as x before y
    bounds: np.ndarray  # cluster k is order[bounds[k] : bounds[k + 1]]
    family: np.ndarray  # of each cluster, as an index of FAMILIES
    # The covariances' places in `order`, sorted by the first, and their coefficients.
    first: np.ndarray
    second: np.ndarray
    coefficient: np.ndarray


def clusters_of(network: Network) -> Clusters:
    rows, pairs = network.observations, network.correlations
    count, family = len(rows), _FAMILY[rows.kind]
    vectors, (east, north) = vector_starts(rows, Kind.VECTOR_EAST), _coordinate_pairs(rows)
    directions = np.flatnonzero(rows.kind == Kind.DIRECTION)
    sets = rows.direction_set[directions]
    leaders = directions[np.unique(sets, return_index=True)[1]]
    links = [(pairs.first, pairs.second), (east, north), (directions, leaders[sets])]
    links += [(vectors, vectors + 1), (vectors, vectors + 2)]
    label = _components(links, count)
    _check_groups(network, label, family, leaders)
    label = _components([*links, _neighbours(rows, label, family)], count)

    rank = np.arange(count, dtype=float)
    rank[vectors + 1] = vectors - 0.5
    rank[north] = east - 0.5
    start = np.full(label.max() + 1, count)
    start[label[::-1]] = np.arange(count)[::-1]
    order = np.lexsort((rank, start[label]))
    bounds = np.flatnonzero(np.diff(label[order], prepend=-1, append=-1))
    place = np.argsort(order)
    first, second = np.sort([place[pairs.first], place[pairs.second]], axis=0)
    cluster = np.searchsorted(bounds, first, side="right") - 1
    if (entries := np.diff(bounds)[cluster] * (second - first)).max(initial=0) > MOST_BAND_ENTRIES:
        raise InputError(
            f"{rows.place(order[first[entries.argmax()]])}: the band of this row's covariance "
            "matrix is too large for Gama's format. Put correlated rows next to one another."
        )
    by_first = np.argsort(first, kind="stable")
    return Clusters(
        order,
        bounds,
        family[order[bounds[:-1]]],
        first[by_first],
        second[by_first],
        pairs.coefficient[by_first],
    )


def _components(links: list[tuple[np.ndarray, np.ndarray]], count: int) -> np.ndarray:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components

    first, second = (np.concatenate(ends) for ends in zip(*links))
    graph = csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def _coordinate_pairs(rows: Observations) -> tuple[np.ndarray, np.ndarray]:
    """The observed easts, and for each an observed north of the same point."""
    east, north = (np.flatnonzero(rows.kind == kind) for kind in (Kind.EAST, Kind.NORTH))
    east, north = (each[np.argsort(rows.station[each], kind="stable")] for each in (east, north))
    if not np.array_equal(rows.station[east], rows.station[north]):
        size = rows.station.max() + 1
        counts = [np.bincount(rows.station[each], minlength=size) for each in (east, north)]
        both = np.concatenate([east, north])
        lone = both[(counts[0] != counts[1])[rows.station[both]]][0]
        raise InputError(
            f"{rows.place(lone)}: Gama holds an observed east only together with its north. "
            "Give both, or neither."
        )
    return east, north


def _check_groups(
    network: Network, label: np.ndarray, family: np.ndarray, leaders: np.ndarray
) -> None:
    rows, pairs = network.observations, network.correlations
    for pair in np.flatnonzero(family[pairs.first] != family[pairs.second])[:1]:
        first, second = pairs.first[pair], pairs.second[pair]
        raise InputError(
            f"{rows.place(first)}: Gama cannot hold the correlation of the "
            f"{network.describe(first)} with the {network.describe(second)}, as it keeps these "
            "kinds in separate clusters. Remove the correlation."
        )
    for row in leaders[np.bincount(label[leaders], minlength=1)[label[leaders]] > 1][:1]:
        raise InputError(
            f"{rows.place(row)}: Gama cannot hold correlations between two sets of directions. "
            "Remove them, or give the directions as angles."
        )


def _neighbours(
    rows: Observations, label: np.ndarray, family: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Links by which a row on its own joins the one before it, so that the order is kept."""
    alone = np.bincount(label)[label] == 1
    alone &= rows.kind != Kind.DIRECTION
    alike = (family[1:] == family[:-1]) & (
        (rows.station[1:] == rows.station[:-1]) | (family[1:] > 0)
    )
    later = np.flatnonzero(alone[1:] & alike) + 1
    return later - 1, later
