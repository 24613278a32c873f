"""A network in Gama's terms: plane, with a sigma for each row, and nothing switched off."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..adjustment.completion import completed
from ..adjustment.options import Options
from ..errors import InputError, counted, listing
from ..network.kinds import IS_GEOCENTRIC, NEEDS_HEIGHT, NEEDS_PLANE, Kind, Role
from ..network.model import Correlations, Network, Observations
from .gama_axes import IS_HORIZONTAL_ANGLE

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from ..adjustment.solution import Solution


def in_gama_terms(network: Network, options: Options) -> tuple[Network, list[str]]:
    """The network, and a sentence for each way in which it had to change."""
    network, notes = completed(network), []
    rows = network.observations
    repeats = (rows.station == rows.target) | (rows.station == rows.backsight)
    repeats |= (rows.target == rows.backsight) & (rows.target >= 0)
    reasons = {
        "disabled": ~rows.enabled,
        "planned, without a value": rows.enabled & np.isnan(rows.value),
        "a sight from a point to itself": rows.enabled & ~np.isnan(rows.value) & repeats,
    }
    kept = ~np.any(list(reasons.values()), axis=0)
    if not kept.any():
        raise InputError("The network has no measured observation for Gama. Enter the values.")
    if np.isnan(rows.sigma[kept]).any():
        notes.append("Gama has no instruments, so each observation was given its own stdev.")
    if network.projection is not None or notes or IS_GEOCENTRIC[rows.kind[kept]].any():
        from ..adjustment.solve import solve

        solution = solve(network, options)
        reasons["not usable"] = kept & ~np.isin(np.arange(len(rows)), solution.rows)
        kept &= ~reasons["not usable"]
        network = solution.network
        if network.projection is not None:
            notes.append(
                f"Gama computes in the plane, so the observations were reduced to the grid of "
                f"{network.projection.name}, in metres. They are no longer the measured values."
            )
            network = _reduced(solution)
    if network.observations.reduced_by[kept].any():
        notes.append(
            "Scale or curvature is already applied to some values, which Gama's format cannot "
            "record. Adjust that file in the plane: with a CRS they would count twice."
        )
    for reason, left_out in reasons.items():
        if left_out.any():
            places = listing(map(rows.place, np.flatnonzero(left_out).tolist()), 3, "; ")
            number = counted(int(left_out.sum()), "observation")
            notes.append(f"Left out as {reason}: {number} ({places}).")
    return _with_plain_roles(_only(network, kept)), notes


def _reduced(solution: Solution) -> Network:
    """Plane observations that leave the same residuals at the same coordinates.

    Each is the plane value at the ground solution, less its residual in the grid's axes.
    """
    from scipy.sparse import csr_matrix, diags, identity, triu

    from ..equations.model import Equations

    network, used = solution.network, solution.rows
    rows, pairs = network.observations, _only(network, used).correlations
    turn = _into_grid(solution)
    upper = csr_matrix((pairs.coefficient, (pairs.first, pairs.second)), shape=turn.shape)
    scaled = turn @ diags(rows.sigma[used])
    covariance = scaled @ (upper + upper.T + identity(len(used))) @ scaled.T
    value, sigma = rows.value.copy(), rows.sigma.copy()
    kind = np.where(IS_GEOCENTRIC[rows.kind], rows.kind - 3, rows.kind)
    flat = replace(network, observations=replace(rows, kind=kind), projection=None)
    plane = Equations(flat, used, solution.unknowns, None).at(solution.state)
    value[used] = plane.values - turn @ solution.residual
    sigma[used] = np.sqrt(covariance.diagonal())
    between = triu(covariance, 1).tocoo()
    first, second = used[between.row], used[between.col]
    return replace(
        network,
        observations=replace(rows, kind=kind, value=value, sigma=sigma),
        correlations=Correlations(first, second, between.data / (sigma[first] * sigma[second])),
        projection=None,
    )


def _into_grid(solution: Solution) -> csr_matrix:
    """The matrix that turns geocentric residuals, and angular ones where the map is mirrored."""
    from scipy.sparse import csr_matrix, diags

    rows, earth = solution.network.observations.take(solution.rows), solution.equations.earth
    mirrored = earth is not None and np.linalg.det(earth.middle.stretch[..., 0]) < 0
    geocentric = IS_GEOCENTRIC[rows.kind]
    turn = diags(np.where(IS_HORIZONTAL_ANGLE[rows.kind] & mirrored, -1.0, 1.0) * ~geocentric)
    if not geocentric.any():
        return turn.tocsr()
    vectors = vector_starts(rows, Kind.VECTOR_X)[:, None] + np.arange(3)
    row, axis = np.repeat(vectors.ravel(), 3), np.tile(np.arange(3), vectors.size)
    column = solution.unknowns.coordinates[rows.target[row], axis]
    by_target = np.asarray(solution.fixed_design[row, 3 * rows.target[row] + axis]).ravel()
    if (free := column >= 0).any():
        by_target[free] = np.asarray(solution.design[row[free], column[free]]).ravel()
    blocks = np.linalg.inv(by_target.reshape(-1, 3, 3))
    places = row, np.repeat(vectors, 3, axis=0).ravel()
    return (turn + csr_matrix((blocks.ravel(), places), shape=turn.shape)).tocsr()


def vector_starts(rows: Observations, first: Kind) -> np.ndarray:
    """The first row of each vector whose components start with that kind."""
    components = np.flatnonzero((rows.kind >= first) & (rows.kind < first + 3))
    starts = components[::3]
    expected = np.arange(len(components))
    wrong = rows.kind[components] != first + expected % 3
    for column in (rows.station, rows.target):
        wrong |= column[components] != column[starts[expected // 3]]
    if wrong.any() or len(components) % 3:
        row = starts[np.argmax(wrong) // 3] if wrong.any() else starts[-1]
        raise InputError(
            f"{rows.place(row)}: Gama cannot hold a part of a vector. "
            "Enable all three of its components, or none."
        )
    return starts


def _only(network: Network, kept: np.ndarray) -> Network:
    rows, pairs = network.observations.take(kept), network.correlations
    place = np.full(len(network.observations), -1)
    place[kept] = np.arange(len(rows))
    pairs = Correlations(place[pairs.first], place[pairs.second], pairs.coefficient)
    pairs = pairs.take((pairs.first >= 0) & (pairs.second >= 0) & (pairs.coefficient != 0))
    return replace(network, observations=rows, correlations=pairs)


def _with_plain_roles(network: Network) -> Network:
    """Only fixed, adjusted, datum and none; and no unknown that no observation bears on."""
    points, rows, roles = network.points, network.observations, {}
    for name, needs, given in (
        ("role_xy", NEEDS_PLANE, points.east),
        ("role_z", NEEDS_HEIGHT, points.height),
    ):
        needed = np.zeros(len(points) + 1, dtype=bool)
        for end in (rows.station, rows.target, rows.backsight):
            needed[end[needs[rows.kind]]] = True
        role = getattr(points, name)
        role = np.where(np.isin(role, [Role.AUTOMATIC, Role.WEIGHTED]), Role.ADJUSTED, role)
        idle = ~needed[:-1] & ~((role == Role.FIXED) & ~np.isnan(given))
        roles[name] = np.where(idle, Role.NONE, role)
    return replace(network, points=replace(points, **roles))
