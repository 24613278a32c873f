"""A figure is fitted onto the points that it shares with a frame."""

from __future__ import annotations

from cmath import rect

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from .differences import spread
from .figures import Figure
from .frame import Frame
from .grouping import line_keys, median_rows
from .sights import NOWHERE
from .similarity import Similarity, fit_similarity, fit_similarity_robustly

SCALE_LIMIT = 0.01  # a measured figure is stretched by no more than this
OUTLIER = 0.01  # of the extent of the shared points
AGREEING = 0.003  # of the length between two shared points
BENT = 1.0  # metres of residual, beyond which a figure is fitted in pieces
NEGLIGIBLE = 0.02  # metres


def shared_points(frame: Frame, figure: Figure) -> tuple[np.ndarray, np.ndarray]:
    """Indices into the figure of the points that the frame has, and their positions there."""
    points = figure.points.tolist()
    shared = np.flatnonzero(np.fromiter(map(frame.position.__contains__, points), bool))
    return shared, np.array([frame.position[points[each]] for each in shared], dtype=complex)


def fitted(frame: Frame, figure: Figure) -> np.ndarray | None:
    """The figure's positions in the frame, or None if what they share does not fix them."""
    shared, target = shared_points(frame, figure)
    if not len(shared) or len(shared) == len(figure.points):
        return None
    source = figure.position[shared]
    if (source == source[0]).all() or (target == target[0]).all():
        turn = shared_rotation(frame, figure)
        if turn is None or not (figure.scaled and frame.scaled):
            return None
        return target[0] + rect(1, turn) * (figure.position - source[0])
    if not (figure.handed and frame.handed):
        right = _right_way_round(figure, shared, target)
        if right is None:
            return None
        figure = right
    return bent_onto(frame, figure, shared, target)


def shared_rotation(frame: Frame, figure: Figure) -> float | None:
    """The turn from the figure to the frame, by a bundle that is oriented in both."""
    if frame.handed:
        for bundle, own in figure.rotations.items():
            rotation = frame.rotation(bundle)
            if rotation is not None:
                return rotation - own
    return None


def bent_onto(frame: Frame, figure: Figure, shared: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A similarity fit, whose residuals are then spread along the lines of the figure, so that
    every point agrees with the shared points nearest to it."""
    fit, kept = _fit(figure.position[shared], target, figure.scaled and frame.scaled)
    position = fit(figure.position)
    residual = np.zeros(len(position), dtype=complex)
    residual[shared] = target - position[shared]
    if np.abs(residual).max() < NEGLIGIBLE:
        return position
    held = np.zeros(len(position), dtype=bool)
    held[shared[kept]] = True
    first, second = frame.links.lines_among(figure.points)
    if figure.scaled and frame.scaled and len(shared) > 2 and np.abs(residual).max() > BENT:
        pieces = _in_pieces(figure.position, first, second, shared, target)
        if pieces is not None:
            return pieces
    weight = 1 / (np.abs(position[second] - position[first]) + 1)
    return position + spread(first, second, weight, held, values=residual)


def _in_pieces(
    source: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    shared: np.ndarray,
    target: np.ndarray,
) -> np.ndarray | None:
    """No one turn fits a long figure that has drifted, or that a blunder has kinked. Each shared
    point turns the part nearest to it, by the neighbouring shared points that agree with it."""
    count = len(source)
    goal = np.full(count, NOWHERE)
    goal[shared] = target
    lengths = np.abs(source[second] - source[first]) + 1
    graph = csr_matrix((lengths, (first, second)), shape=(count, count))

    def nearest(points: np.ndarray) -> np.ndarray:
        return csgraph.dijkstra(graph, False, points, return_predecessors=True, min_only=True)[2]

    owner = nearest(shared)
    one, other = np.divmod(np.unique(line_keys(owner[first], owner[second], count)), count)
    if owner.min() < 0:
        return None
    apart = source[one] != source[other]
    one, other = one[apart], other[apart]
    factors = (goal[other] - goal[one]) / (source[other] - source[one])
    agree = np.abs(np.abs(factors) - 1) < AGREEING
    if not agree.any():
        return None
    ends, factors = np.append(one[agree], other[agree]), np.tile(factors[agree], 2)
    rows = median_rows(ends, np.angle(factors), circular=True)
    factor = np.full(count, NOWHERE)
    factor[ends[rows]] = factors[rows]
    owner = nearest(ends[rows])
    factor = factor[owner]
    position = goal[owner] + factor * (source - source[owner])
    arms = (factor[first] + factor[second]) / 2 * (source[second] - source[first])
    seam = arms - (position[second] - position[first])
    weight = np.where(np.abs(seam) < 0.05 * lengths + BENT, 1, 1e-9) / lengths
    return position + spread(first, second, weight, owner == np.arange(count), misfit=seam)


def _fit(source: np.ndarray, target: np.ndarray, scaled: bool) -> tuple[Similarity, np.ndarray]:
    tolerance = OUTLIER * np.abs(target - target.mean()).max()
    fit, kept = fit_similarity_robustly(source, target, tolerance, scale=not scaled)
    stretched = fit_similarity(source[kept], target[kept])
    return (stretched if abs(stretched.scale - 1) < SCALE_LIMIT else fit), kept


def _right_way_round(figure: Figure, shared: np.ndarray, target: np.ndarray) -> Figure | None:
    """The figure or its mirror image, if the shared points tell them apart."""
    images = figure, figure.mirrored()
    misfits = []
    for image in images:
        source = image.position[shared]
        misfits.append(np.abs(fit_similarity(source, target)(source) - target).mean())
    noise = NEGLIGIBLE + 1e-3 * np.abs(target - target.mean()).max()
    if max(misfits) < 3 * min(misfits) + noise:
        return None
    return images[int(np.argmin(misfits))]
