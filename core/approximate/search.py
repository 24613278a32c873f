"""What no construction reaches is sought by least squares from many starts at once.

The unknowns are a few loose points that hold one another, or the shift and turn of a whole figure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .attaching import shared_points
from .differences import connected_parts
from .figures import Figure
from .frame import Frame
from .grouping import runs, wrapped
from .loci import DECISIVE
from .refinement import cost, gradients
from .sights import BEST_RATIO, GROSS, NORTH, Lengths, Sights

STARTS = 48
STEPS = 60
CULL_EVERY = 8  # steps, after which the worse half of the starts is given up
FINALISTS = 16
MOST_POINTS = 14
MOST_TIES = 120
ORIENTING_RAYS = 3
FARTHEST = 100  # extents: a solution beyond this has run off
LOOSE = 0.1  # of the extent: a point whose sigma exceeds this is not determined
SAME_PLACE = 0.01  # of the extent


@dataclass(frozen=True, eq=False)
class Found:
    """Solutions that fit about equally, best first: one row of positions each."""

    points: np.ndarray
    solutions: np.ndarray
    firm: np.ndarray  # whether the observations determine each point
    extent: float
    worst: float  # misfit of the best solution, in sigmas

    @property
    def certain(self) -> bool:
        """Whether there is just one solution, which fits and is firm."""
        alike = np.abs(self.solutions - self.solutions[0]).max() <= SAME_PLACE * self.extent
        return bool(alike and self.worst < GROSS and self.firm.all())

    def likeliest(self) -> np.ndarray:
        """Of solutions that are all loose, the one whose size is most like its surroundings'."""
        sizes = np.abs(self.solutions - self.solutions[:, :1]).max(axis=1)
        return self.solutions[np.abs(np.log((sizes + 1e-9) / self.extent)).argmin()]

    def rivals(self, index: int) -> np.ndarray:
        """The solutions that put one point at different places."""
        kept: list[int] = []
        for row, place in enumerate(self.solutions[:, index]):
            if (np.abs(self.solutions[kept, index] - place) > SAME_PLACE * self.extent).all():
                kept.append(row)
        return self.solutions[kept]


def figure_poses(frame: Frame, figure: Figure) -> Found | None:
    """Where a figure can lie, given the sights between it and the frame."""
    shared, target = shared_points(frame, figure)
    new = np.ones(len(figure.points), dtype=bool)
    new[shared] = False
    known, points = frame.array(), figure.points[new]
    ties = _ties(frame.links.sights, known, points, rigid=True)
    if not new.any() or not (len(ties) or len(shared) > 1):
        return None
    results = []
    for image in [figure] if figure.handed else [figure, figure.mirrored()]:
        if len(shared) > 1:
            far = np.abs(image.position[shared] - image.position[shared[0]]).argmax()
            arms = image.position - image.position[shared[0]]
            if arms[shared[far]]:
                base = target[0] + arms[new] * (target[far] - target[0]) / arms[shared[far]]
                results.append(
                    _Model(ties, known, points, base, np.zeros((len(points), 0))).solve()
                )
                continue
        results.append(_turning(ties, known, image, new, target))
    return _best(points, results)


def loose_groups(frame: Frame) -> list[np.ndarray]:
    """Small groups of points that the frame lacks, joined by sights or by a bundle."""
    sights = frame.links.sights
    placed = np.isfinite(frame.array())
    first, second = sights.ends()
    missing = frame.links.wanted & ~placed
    while True:  # a point with one sight can neither be found nor help another
        alive = (missing | placed)[first] & (missing | placed)[second]
        degree = np.bincount(np.append(first[alive], second[alive]), minlength=sights.count)
        if not (missing & (degree < 2)).any():
            break
        missing &= degree >= 2
    rays = sights.rays
    unoriented = ~np.isin(rays.bundle, [NORTH, *frame.witnesses])
    starts = np.concatenate([first, rays.first[unoriented], rays.second[unoriented]])
    ends = np.append(second, np.tile(rays.bundle[unoriented], 2) + sights.count)
    open_node = np.append(missing, np.ones(sights.bundles, dtype=bool))
    joins = open_node[starts] & open_node[ends]
    part = connected_parts(len(open_node), starts[joins], ends[joins])
    held = np.bincount(
        np.append(first[placed[second]], second[placed[first]]), minlength=sights.count
    )
    points = np.flatnonzero(missing)
    points = points[np.lexsort((-held[points], part[points]))]
    groups = np.split(points, runs(part[points])[0][1:])
    return [group[:MOST_POINTS] for group in groups if len(group) > 1 and held[group].sum() > 2]


def group_places(frame: Frame, points: np.ndarray) -> Found | None:
    known = frame.array()
    sights = frame.links.sights
    if not frame.scaled:
        sights = sights.take(np.arange(len(sights)) < len(sights.rays))
    ties = _ties(sights, known, points, rigid=False)
    centre, extent = _surroundings(ties, known)
    model = _Model(ties, known, points, np.full(len(points), centre), np.eye(len(points)))
    return _best(points, [model.solve(extent * _scatter(3 * STARTS, len(points)))])


def _turning(
    ties: Sights, known: np.ndarray, figure: Figure, new: np.ndarray, target: np.ndarray
) -> _Outcome:
    """The figure turns about a shared point, or else shifts too."""
    points = figure.points[new]
    pivot = figure.position[~new][0] if len(target) else figure.position.mean()
    arms = figure.position[new] - pivot
    far = np.abs(arms).argmax()
    size = abs(arms[far]) or 1.0
    centre, extent = _surroundings(ties, known)
    turns = np.exp(2j * np.pi * np.arange(STARTS) / STARTS)
    if figure.scaled:
        near = np.abs(figure.position - arms[far] - pivot).argmax()
        length = abs(figure.position[near] - arms[far] - pivot)
        row = figure.points[near], points[far], length, BEST_RATIO * length + 1e-3, -1
        scale = Lengths(*(np.array([each]) for each in row))
        ties = Sights(ties.count, ties.rays, ties.lengths.joined(scale))
    starts = (size * turns if figure.scaled else extent * _scatter(STARTS, 2)[:, 1])[:, None]
    basis = (arms / size)[:, None]
    if not len(target):
        starts = np.column_stack([extent * _scatter(STARTS, 1), starts])
        basis = np.column_stack([np.ones(len(arms)), basis])
    base = np.full(len(arms), target[0] if len(target) else centre)
    return _Model(ties, known, points, base, basis).solve(starts)


def _scatter(count: int, columns: int) -> np.ndarray:
    generator = np.random.default_rng(0)
    spread = generator.choice([0.3, 1.0, 2.0], (count, 1))
    return spread * generator.standard_normal((count, 2 * columns)).view(complex)


def _surroundings(ties: Sights, known: np.ndarray) -> tuple[complex, float]:
    near = known[ties.points() & np.isfinite(known)]
    centre = near.mean() if len(near) else 0j
    extent = max(np.abs(near - centre).max(initial=1.0), ties.lengths.length.max(initial=0))
    return centre, extent


def _ties(sights: Sights, known: np.ndarray, points: np.ndarray, rigid: bool) -> Sights:
    """The sights that move with the points, and a few rays that orient their bundles."""
    moving = np.zeros(sights.count, dtype=bool)
    moving[points] = True
    sights = sights.between(moving | np.isfinite(known))
    first, second = sights.ends()
    chosen = moving[first] ^ moving[second] if rigid else moving[first] | moving[second]
    chosen[np.flatnonzero(chosen)[MOST_TIES:]] = False
    rays = sights.rays
    inner, chosen_rays = moving[rays.first], chosen[: len(rays)]
    outer_bundles = np.append(rays.bundle[~inner], NORTH)
    useful = np.isin(rays.bundle, rays.bundle[chosen_rays])
    useful |= np.isin(rays.bundle, np.intersect1d(rays.bundle[inner], outer_bundles))
    others = np.flatnonzero(useful & ~chosen_rays)
    key = 2 * rays.bundle[others] + inner[others]
    order = np.argsort(key, kind="stable")
    starts, sizes = runs(key[order])
    rank = np.arange(len(order)) - np.repeat(starts, sizes)
    chosen[others[order[rank < ORIENTING_RAYS]][:MOST_TIES]] = True
    return sights.take(chosen)


@dataclass(frozen=True, eq=False)
class _Outcome:
    costs: np.ndarray
    positions: np.ndarray
    sigmas: np.ndarray
    worst: np.ndarray
    extent: float


def _best(points: np.ndarray, outcomes: list[_Outcome]) -> Found | None:
    costs, positions, sigmas, worst = (
        np.concatenate([getattr(each, name) for each in outcomes])
        for name in ("costs", "positions", "sigmas", "worst")
    )
    extent = outcomes[0].extent
    order = [row for row in np.argsort(costs) if costs[row] < costs.min() + DECISIVE]
    if not order:
        return None
    firm = sigmas[order] < LOOSE * extent
    # A solution that has run off, or onto a sighted point, is loose where a true one is firm.
    sound = firm.sum(axis=1) == firm.sum(axis=1).max()
    if worst[order[0]] > GROSS and not firm[sound][0].all():
        return None
    return Found(points, positions[order][sound], firm[sound][0], extent, worst[order[0]])


class _Model:
    """position = base + basis @ unknowns, all complex, for many vectors of unknowns at once."""

    def __init__(
        self,
        ties: Sights,
        known: np.ndarray,
        points: np.ndarray,
        base: np.ndarray,
        basis: np.ndarray,
    ) -> None:
        self.ties, self.base, self.basis = ties, base, basis
        first, second = ties.ends()
        position = known.copy()
        position[points] = base
        row = np.full(ties.count, -1)
        row[points] = np.arange(len(points))
        padded = np.vstack([basis, np.zeros(basis.shape[1])])
        self.arms = position[second] - position[first]
        self.levers = padded[row[second]] - padded[row[first]]
        self.extent = max(_surroundings(ties, known)[1], np.abs(base - base[0]).max())
        bundle = ties.rays.bundle
        same = (bundle[:, None] == bundle) & (bundle != NORTH)
        self.mean = same / np.maximum(same.sum(axis=0), 1)

    def solve(self, starts: np.ndarray | None = None) -> _Outcome:
        unknowns = np.zeros((1, 0), dtype=complex) if starts is None else self._descended(starts)
        residual, design = self._linearised(unknowns)
        positions = self.base + unknowns @ self.basis.T
        reach = np.abs(self.arms + unknowns @ self.levers.T)[:, : len(self.ties.rays)]
        collapsed = reach.min(axis=1, initial=np.inf) < 1e-4 * self.extent
        collapsed |= np.abs(positions - self.base).max(axis=1) > FARTHEST * self.extent
        costs = np.where(collapsed, np.inf, cost(residual))
        worst = np.abs(residual).max(axis=1, initial=0)
        return _Outcome(costs, positions, self._sigmas(design), worst, self.extent)

    def _descended(self, unknowns: np.ndarray) -> np.ndarray:
        """Levenberg and Marquardt's method for each start, and then the best of their ends."""
        residual, design = self._linearised(unknowns)
        size = unknowns.shape[1]
        squares, damping = (residual**2).sum(axis=1), np.full(len(unknowns), 0.01)
        active = np.arange(len(unknowns))
        for count in range(1, STEPS + 1):
            across = design[active].swapaxes(1, 2)
            normal = across @ across.swapaxes(1, 2)
            level = damping[active] * (np.trace(normal, axis1=1, axis2=2) / (2 * size) + 1e-30)
            normal += level[:, None, None] * np.eye(2 * size)
            step = np.linalg.solve(normal, across @ residual[active, :, None])[..., 0]
            trial = unknowns[active] - step[:, :size] - 1j * step[:, size:]
            trial_residual, trial_design = self._linearised(trial)
            gain = squares[active] - (trial_residual**2).sum(axis=1)
            better = gain > 0
            moved = active[better]
            unknowns[moved], residual[moved] = trial[better], trial_residual[better]
            design[moved] = trial_design[better]
            squares[moved] -= gain[better]
            damping[active] = np.clip(damping[active] * np.where(better, 0.15, 5), 1e-12, 1e6)
            active = active[(np.abs(gain) > 1e-3 * squares[active] + 1e-4)]
            if count % CULL_EVERY == 0:
                active = active[np.argsort(squares[active])[: max(len(active) // 2, FINALISTS)]]
            if not len(active):
                break
        return unknowns[np.argsort(squares)[:STARTS]]

    def _linearised(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Residuals and their derivatives, with the bundles' rotations eliminated."""
        rays, lengths = self.ties.rays, self.ties.lengths
        arms = self.arms + unknowns @ self.levers.T
        turn = np.angle(arms[:, : len(rays)]) - rays.angle
        rotation = np.angle(np.exp(1j * turn) @ self.mean + 1e-300)
        stretch = np.abs(arms[:, len(rays) :]) - lengths.length
        residual = np.hstack([wrapped(turn - rotation) / rays.sigma, stretch / lengths.sigma])
        slope = gradients(self.ties, arms)[..., None] * self.levers.conj()
        design = np.concatenate([slope.real, slope.imag], axis=2)
        sigma = rays.sigma[:, None]
        design[:, : len(rays)] -= self.mean @ (design[:, : len(rays)] * sigma) / sigma
        return residual, design

    def _sigmas(self, design: np.ndarray) -> np.ndarray:
        size = self.basis.shape[1]
        if not size:
            return np.zeros((len(design), len(self.base)))
        values, vectors = np.linalg.eigh(design.swapaxes(1, 2) @ design)
        modes = self.basis @ (vectors[:, :size] + 1j * vectors[:, size:])
        stiffness = np.maximum(values, (1e-3 / self.extent) ** 2)
        return np.sqrt((np.abs(modes) ** 2 / stiffness[:, None]).sum(axis=2))
