"""Rigid figures in frames of their own, computed for the whole network at once.

Bundles that share a line, as reciprocal sights do, are turned into one. A ray with a length is then
a vector, and connected vectors are a figure. Figures that share two points join their bundles too.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .differences import Differences
from .grouping import line_keys, look_up, runs
from .mirrors import Guess
from .sights import GROSS, NORTH, USUAL_LENGTH_SIGMA, Sights

JOINING_ROUNDS = 6
PARTNERS = 4  # at each point, a figure is compared with this many others
SHORTEST_BASE = 1.0  # metres between two points that turn one figure onto another


@dataclass(frozen=True, eq=False)
class Figure:
    """Points whose shape is known."""

    points: np.ndarray
    position: np.ndarray
    rotations: dict[int, float] = field(default_factory=dict)  # of bundles, in the figure's frame
    scaled: bool = True  # false: made of angles alone
    handed: bool = True  # false: made of lengths alone, so that its mirror image fits too
    guesses: tuple[Guess, ...] = ()

    def mirrored(self) -> Figure:
        return replace(self, position=self.position.conj())


@dataclass(frozen=True, eq=False)
class _Members:
    """Each point of each figure."""

    figure: np.ndarray
    bundle: np.ndarray
    point: np.ndarray
    position: np.ndarray


def rigid_figures(sights: Sights) -> tuple[Sights, list[Figure]]:
    """The same sights in as few bundles as can be, and their figures."""
    sights = _join_along_lines(sights.without_repeats())
    members = _members(sights)
    for _ in range(JOINING_ROUNDS):
        turns, tolerance = _turns_between_figures(members, sights.bundles)
        if not len(tolerance):
            break
        sights = _turned(sights, turns, tolerance)
        members = _members(sights)
    order = np.argsort(members.figure, kind="stable")
    starts, sizes = runs(members.figure[order])
    point, position = members.point[order], members.position[order]
    bundles = members.bundle[order[starts]].tolist()
    figures = [
        Figure(point[start : start + size], position[start : start + size], {bundle: 0.0})
        for start, size, bundle in zip(starts.tolist(), sizes.tolist(), bundles)
        if size > 2
    ]
    return sights, figures


def _join_along_lines(sights: Sights) -> Sights:
    """The rays must be sorted by line. A line of three or more rays is a node of its own, so
    that a wrong ray is outvoted."""
    rays = sights.rays
    starts, sizes = runs(line_keys(rays.first, rays.second, sights.count))
    if sizes.max(initial=0) < 2:
        return sights
    pairs = starts[sizes == 2]
    many = np.flatnonzero(np.repeat(sizes > 2, sizes))
    lines = np.repeat(np.arange((sizes > 2).sum()), sizes[sizes > 2]) + sights.bundles
    turns = Differences(
        sights.bundles + int((sizes > 2).sum()),
        rays.bundle[np.append(pairs, many)],
        np.append(rays.bundle[pairs + 1], lines),
        np.append(rays.angle[pairs] - rays.angle[pairs + 1], rays.angle[many]),
        circular=True,
    )
    sigma = np.append(np.maximum(rays.sigma[pairs], rays.sigma[pairs + 1]), rays.sigma[many])
    return _turned(sights, turns, GROSS * sigma)


def _turned(sights: Sights, turns: Differences, tolerance: np.ndarray) -> Sights:
    rotation, part = turns.integrate(tolerance)
    rays = sights.rays
    bundle = np.where(part == part[NORTH], NORTH, part + 1)[rays.bundle]
    rays = replace(rays, bundle=bundle, angle=rays.angle + rotation[rays.bundle])
    return replace(sights, rays=rays).without_repeats()


def _members(sights: Sights) -> _Members:
    rays, lengths, count = sights.rays, sights.lengths, sights.count
    length = look_up(
        line_keys(lengths.first, lengths.second, count),
        lengths.length,
        line_keys(rays.first, rays.second, count),
    )
    polar = np.isfinite(length)
    rays, length = rays.take(polar), length[polar]
    base = rays.bundle.astype(np.int64) * count
    keys, node = np.unique(np.append(base + rays.first, base + rays.second), return_inverse=True)
    if not len(keys):
        return _Members(keys, keys, keys, np.zeros(0, dtype=complex))
    vectors = length * np.exp(1j * rays.angle)
    steps = Differences(len(keys), node[: len(rays)], node[len(rays) :], vectors)
    position, figure = steps.integrate(GROSS * (rays.sigma * length + USUAL_LENGTH_SIGMA))
    return _Members(figure, keys // count, keys % count, position)


def _turns_between_figures(members: _Members, bundles: int) -> tuple[Differences, np.ndarray]:
    """A turn between two bundles for each base that their figures share, with its tolerance."""
    order = np.lexsort((members.figure, members.point))
    lower = np.concatenate([order[:-gap] for gap in range(1, PARTNERS + 1)])
    upper = np.concatenate([order[gap:] for gap in range(1, PARTNERS + 1)])
    shared = members.point[lower] == members.point[upper]
    lower, upper = lower[shared], upper[shared]
    pair = line_keys(members.figure[lower], members.figure[upper], len(order))
    order = np.lexsort((members.position[lower].real, pair))
    lower, upper = lower[order], upper[order]
    starts, sizes = runs(pair[order])
    start, size = np.repeat(starts, sizes), np.repeat(sizes, sizes)
    across = start + (np.arange(len(order)) - start + size // 2) % size
    base = members.position[lower[across]] - members.position[lower]
    other = members.position[upper[across]] - members.position[upper]
    tolerance = 0.005 * np.abs(base) + GROSS * USUAL_LENGTH_SIGMA
    sound = (np.abs(base) > SHORTEST_BASE) & (np.abs(np.abs(base) - np.abs(other)) < tolerance)
    turns = Differences(
        bundles,
        members.bundle[lower[sound]],
        members.bundle[upper[sound]],
        np.angle(base[sound] * other[sound].conj()),
        circular=True,
    )
    return turns, tolerance[sound] / np.abs(base[sound])
