"""The graph of the normal equations: which points the observations join."""

from __future__ import annotations

import numpy as np

from ..equations.unknowns import Unknowns
from ..equations.weights import CorrelatedGroups
from ..progress import Progress
from ..solver.graphs import distinct
from ..solver.memory import check_memory
from ..solver.structure import Structure, analyse, edge_keys
from .selection import Selection

# A node is dense within, so a station's further orientations get nodes of their own.
SETS_IN_STATION_NODE = 3


def structure_of(
    selection: Selection,
    unknowns: Unknowns,
    groups: tuple[CorrelatedGroups, ...],
    coordinates: np.ndarray,
    earlier: Structure | None,
    progress: Progress,
) -> Structure:
    """One node holds the unknowns of a point, and one the optional unknowns."""
    table, point_count = selection.network.observations, len(selection.network.points)
    sets = table.direction_set[selection.rows]
    station_of_set = np.zeros(len(unknowns.orientation) + 1, dtype=np.intp)
    station_of_set[sets] = selection.ends[0]
    stations = station_of_set[:-1][unknowns.orientation >= 0]  # ascending, as sets are numbered
    crowded = np.arange(len(stations)) - np.searchsorted(stations, stations) >= SETS_IN_STATION_NODE
    homes = np.concatenate([np.arange(point_count), stations[crowded], [-1]])
    owners = np.concatenate(
        [
            unknowns.owners()[0],
            np.where(crowded, point_count + np.cumsum(crowded) - 1, stations),
            np.full(len(unknowns.extras), len(homes) - 1),
        ]
    )
    occupied = np.bincount(owners, minlength=len(homes)) > 0
    node_of_owner = np.where(occupied, np.cumsum(occupied) - 1, -1)
    node_of_unknown = node_of_owner[owners]

    # Row by row, the nodes that it joins. Those of a fixed point hold only its orientations.
    node_of_point = np.append(
        np.where(selection.free.any(axis=1), node_of_owner[:point_count], -1), -1
    )
    station, target, backsight = node_of_point[selection.ends]
    orientation = np.append(node_of_unknown, -1)[np.append(unknowns.orientation, -1)[sets]]
    station = np.where(station < 0, orientation, station)
    joined = [station, target, backsight, np.where(orientation == station, -1, orientation)]
    joined = joined[:2] + [nodes for nodes in joined[2:] if (nodes >= 0).any()]
    keys = [edge_keys(one, other) for at, one in enumerate(joined) for other in joined[:at]]
    keys += [_group_edges(np.array(joined), group) for group in groups]
    if unknowns.extras:
        nodes = np.arange(node_of_owner[-1])
        keys.append(edge_keys(nodes, np.full_like(nodes, node_of_owner[-1])))
    edges = distinct(np.concatenate(keys)) if len(keys) > 1 else keys[0]
    if earlier is not None and earlier.holds(node_of_unknown, edges):
        return earlier
    structure = analyse(node_of_unknown, edges, coordinates[homes[occupied], :2], progress)
    check_memory(structure.memory, unknowns.count)
    return structure


def _group_edges(joined: np.ndarray, groups: CorrelatedGroups) -> np.ndarray:
    """Correlated rows join all their nodes to one another."""
    nodes = np.sort(joined.T[groups.places].reshape(len(groups.places), -1), axis=1)
    nodes[:, 1:][nodes[:, 1:] == nodes[:, :-1]] = -1
    nodes = np.sort(nodes, axis=1)
    nodes = nodes[:, (nodes >= 0).any(axis=0)]
    one, other = np.triu_indices(nodes.shape[1], 1)
    return edge_keys(nodes[:, one].ravel(), nodes[:, other].ravel())
