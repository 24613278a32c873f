"""A first plan: the best fractional repetitions, drawn towards whole ones, rounded and repaired."""

from __future__ import annotations

import numpy as np

from ..progress import Progress
from .demands import ROUNDING, Demands, Standing
from .effort import Effort, mean_within

STEPS = 60
FAINT = 1e-4  # of the usual repetitions: a row that fades can still come back
KEPT = 0.25  # of a row's level
FAR_OFF = 4  # times a variance's limit
MOST_REPAIRS, MOST_BARRINGS = 80, 5
REVIVAL = 0.3  # of the mean multiplier, for each unit of excess


def relaxed(effort: Effort, demands: Demands, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """Fractional repetitions, and what each block's limit costs (its Lagrange multiplier).

    A multiplier grows while its limit is exceeded, and repetitions grow by the root of gain over
    price. At first all prices are 1, and the problem is convex. Then they rise for whatever the
    field does not allow: part of a reading, of a round or of a setup.
    """
    counts = effort.everything(float(effort.usual))
    blocks = len(demands.variance)
    of_blocks = np.tile(np.eye(2) * effort.readings(counts) / (4 * blocks), (blocks, 1, 1))
    of_rows = np.zeros(len(counts))
    for step in range(STEPS):
        progress(step / STEPS, "Sharing the effort")
        standing = Standing(effort, demands, counts)
        load = np.maximum(standing.load, 1e-12)
        change = standing.blocks * (np.clip(load, 0.5, 1.5) / load)[:, None, None]
        of_blocks = change @ of_blocks @ change
        # A multiplier that has faded must come back at once when its limit is exceeded.
        values, axes = np.linalg.eigh(change)
        excess = (axes * np.maximum(values - 1, 1e-5)[:, None, :]) @ axes.transpose(0, 2, 1)
        of_blocks += excess * (REVIVAL * of_blocks.max(axis=(1, 2)).mean() + 1e-6)
        of_rows = np.maximum(of_rows + 3 * np.maximum(counts, 1) * standing.shortfall, 0)
        slopes = effort.slopes(counts)
        gain = standing.gains(of_blocks, of_rows) * slopes
        price = _prices(effort, counts, step / STEPS) + of_rows * standing.spread * slopes
        ratio = mean_within(effort.sight, gain) / mean_within(effort.sight, price)
        counts = counts * np.clip(ratio**0.6, 0.3, 3)
        counts = np.where(effort.given, 1, np.clip(counts, FAINT * effort.usual, demands.most))
    return counts, np.trace(of_blocks, axis1=1, axis2=2)


def _levels(effort: Effort, counts: np.ndarray) -> np.ndarray:
    """The repetitions that each row would have if kept: for a direction, its setup's rounds."""
    typical = mean_within(effort.rounds, counts**2) / mean_within(effort.rounds, counts)
    return np.maximum(typical, 1)


def _prices(effort: Effort, counts: np.ndarray, done: float) -> np.ndarray:
    strictness = np.clip(2 * done - 0.4, 0, 1)
    share = counts / _levels(effort, counts)
    price = np.where(share < 1, np.minimum(1.5 * share, 1) ** -0.7, share**2) ** strictness
    # A setup's cost is spread over its readings. Towards the end a busy one counts as paid for.
    readings = np.bincount(effort.setup, counts * ~effort.given)[effort.setup] + 0.05
    unpaid = 1 / (1 + (readings / 2) ** 2) if done > 0.75 else 1
    return price + effort.setup_cost * unpaid / readings


def rounded(effort: Effort, demands: Demands, counts: np.ndarray) -> np.ndarray:
    """The nearest whole repetitions.

    Small shares are kept too where a point would come loose or a row would go unchecked. It may
    take several rows to mend that, so that no gradient would find them later.
    """
    levels, weights = _levels(effort, counts), effort.weights(counts)
    whole = np.clip(np.rint(levels), 1, demands.most).astype(int)
    kept, ends = effort.given | (counts > KEPT * levels), effort.solution.system.selection.ends
    for least in KEPT * 0.3 ** np.arange(1, 11):
        standing = Standing(effort, demands, whole * kept)
        loose = standing.load.max() > FAR_OFF
        unchecked = ends[:, standing.shortfall > 0.6 * demands.redundancy]
        if not loose and not unchecked.size:
            break
        missed = np.isin(ends, unchecked[unchecked >= 0]).any(axis=0)
        missed |= loose & (weights * standing.spread > 1)
        kept |= (mean_within(effort.sight, missed) > 0) & (counts > least * levels)
    return np.where(effort.given, 1, whole * kept)


def repaired(
    effort: Effort,
    demands: Demands,
    counts: np.ndarray,
    progress: Progress,
    barred: np.ndarray | None = None,
) -> Standing:
    """The plan with further readings, and without the rows that those cannot get checked."""
    barred = np.zeros(len(counts), dtype=bool) if barred is None else barred.copy()
    first = standing = _added_to(effort, demands, counts, barred, progress)
    for _ in range(MOST_BARRINGS):
        short = mean_within(effort.sight, standing.shortfall > ROUNDING) > 0
        barred |= short
        without = Standing(effort, demands, effort.everything(effort.usual) * ~barred)
        if not short.any() or without.load.max() > 100 * FAR_OFF:
            break
        standing = _added_to(effort, demands, counts * ~barred, barred, progress.part(1, 1))
    return standing if standing.met else first


def _added_to(
    effort: Effort, demands: Demands, counts: np.ndarray, barred: np.ndarray, progress: Progress
) -> Standing:
    """Add the readings that do most for their cost, until the demands are met or hope is gone."""
    standing = Standing(effort, demands, counts)
    hopeless = effort.cost(effort.everything(effort.usual)) * (8 if demands.redundancy.any() else 1)
    for step in range(MOST_REPAIRS):
        if standing.met or effort.cost(counts) > hopeless:
            break
        progress(step / MOST_REPAIRS, "Rounding")
        over, short = standing.load > 1 + ROUNDING, standing.shortfall > ROUNDING
        load = np.maximum(standing.load, 1)[:, None, None]
        of_blocks = over[:, None, None] * np.linalg.matrix_power(standing.blocks / load, 4) / load
        gains = standing.gains(of_blocks, short * 1.0) - short * standing.spread
        # A kept row can gain a round with its fellows, and another can join them.
        level = np.zeros(len(counts), dtype=int)
        np.maximum.at(level, effort.rounds, counts)
        level = level[effort.rounds]
        joins = (counts == 0) & (level > 0)
        raised = np.where(joins, level, np.minimum(level + 1 + level // 10, demands.most))
        raised = raised * ~barred
        added = effort.weights(raised) - standing.weights
        idle = np.bincount(effort.setup, counts * ~effort.given)[effort.setup] == 0
        move = np.where(joins, len(counts) + effort.sight, effort.rounds)
        damping = 1 + added * standing.spread * (level > 0)
        cost = np.bincount(move, raised - counts) + effort.setup_cost * (
            np.bincount(move, idle) > 0
        )
        worth = np.bincount(move, gains * added / damping * ~effort.given) / np.maximum(cost, 1)
        best = np.argsort(-worth)[: 1 + (over.sum() + short.sum()) * (1 + step // 20) // 4]
        chosen = np.isin(move, best[worth[best] > 0])
        if not chosen.any():
            break
        counts = np.where(chosen, raised, counts)
        np.maximum.at(level := np.zeros_like(level), effort.rounds, counts)
        counts = np.where(counts > 0, level[effort.rounds], 0)
        standing = Standing(effort, demands, counts)
    return standing
