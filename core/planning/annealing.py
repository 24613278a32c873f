"""Improve a plan by many small changes, each judged exactly by an update of the dense cofactors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dgesv

from ..progress import Progress
from .demands import ROUNDING, Demands, Standing, larger_eigenvalue
from .effort import Effort
from .moves import Move, Moves
from .relaxation import repaired

MOST_UNKNOWNS = 3300  # their cofactors take 87 MB
TRIALS, TRIALS_A_SIGHT, SHORTEST_RUN = 12_000, 50, 1000
STAGES = 40  # of a run; each is colder, and stricter about the demands
OVERTIME = 10  # further stages, for as long as a demand is missed
ENCORES, WORTH_AN_ENCORE = 3, 0.05  # further runs, while the last one saved this share
PENDING = 48  # updates of Q wait until they make a product that is worth its memory traffic


@dataclass
class Trial:
    """Q would lose left' right."""

    rows: np.ndarray
    counts: np.ndarray
    weights: np.ndarray
    left: np.ndarray
    right: np.ndarray
    blocks: np.ndarray
    spread: np.ndarray
    excess: np.ndarray


class Ledger:
    """A plan with its dense cofactors. `excess` is positive for each demand that it misses."""

    def __init__(self, effort: Effort, demands: Demands, counts: np.ndarray) -> None:
        self.effort, self.demands = effort, demands
        self.checked = np.flatnonzero(demands.redundancy > 0)
        self.checked_design = effort.design[self.checked]
        self.one, self.other = demands.columns.T[[0, 0, 1]], demands.columns.T[[0, 1, 1]]
        design = effort.design
        widths = np.diff(design.indptr) * ~effort.given
        slots = np.arange(widths.max())
        at = np.minimum(design.indptr[:-1, None] + slots, design.nnz - 1)
        self.columns, self.values = design.indices[at], design.data[at] * (slots < widths[:, None])
        self.reset(counts)

    def reset(self, counts: np.ndarray) -> None:
        standing = Standing(self.effort, self.demands, counts)
        size = self.effort.design.shape[1]
        self.counts, self.weights = counts.copy(), standing.weights
        self.cofactors = np.ascontiguousarray(standing.cofactors.times(np.eye(size)))
        self.left = self.right = np.empty((0, size))
        self.blocks = self.cofactors[self.one, self.other]
        self.spread = standing.spread[self.checked]
        self.excess = self._excess(self.blocks, self.weights, self.spread)

    def trial(self, move: Move) -> Trial | None:
        """By Woodbury's identity: Q loses Q A' (1/dw + A Q A')^-1 A Q."""
        rows, counts = np.array(list(move)), np.array(list(move.values()))
        weights = self.weights.copy()
        weights[rows] = self.effort.weights(counts, rows)
        columns, values = self.columns[rows], self.values[rows][:, None, :]
        left = (values @ self.cofactors[columns])[:, 0]
        if len(self.left):
            left -= (values @ self.left.T[columns])[:, 0] @ self.right
        change = (weights[rows] - self.weights[rows])[:, None]
        inner = change * (values @ left.T[columns])[:, 0]
        inner.flat[:: len(rows) + 1] += 1
        _, _, middle, failed = dgesv(inner, np.diagflat(change))
        if failed:
            return None
        right = middle @ left
        lost = np.einsum("kij,kij->ij", left.take(self.one, 1), right.take(self.other, 1))
        blocks, spread = self.blocks - lost, self.spread
        if len(spread):
            reach = self.checked_design @ left.T
            spread = spread - np.einsum("ik,ik->i", reach @ middle, reach)
        # Rounding can turn a huge variance into a negative one.
        if (blocks[0] + blocks[2]).min() < -1e-6 * self.demands.variance.min():
            return None
        excess = self._excess(blocks, weights, spread)
        return Trial(rows, counts, weights, left, right, blocks, spread, excess)

    def accept(self, trial: Trial) -> None:
        self.counts[trial.rows] = trial.counts
        self.weights, self.blocks = trial.weights, trial.blocks
        self.spread, self.excess = trial.spread, trial.excess
        self.left = np.concatenate([self.left, trial.left])
        self.right = np.concatenate([self.right, trial.right])
        if len(self.left) >= PENDING:
            self.cofactors = dgemm(
                -1.0, self.right.T, self.left.T, 1.0, self.cofactors.T, 0, 1, 1
            ).T
            self.left = self.right = self.left[:0]

    def _excess(self, blocks: np.ndarray, weights: np.ndarray, spread: np.ndarray) -> np.ndarray:
        excess = np.log(np.maximum(larger_eigenvalue(*blocks) * self.demands.scale, 1e-9))
        if not len(spread):
            return excess
        shortfall = self.demands.redundancy[self.checked] - 1 + weights[self.checked] * spread
        return np.concatenate([excess, 3 * shortfall])


def annealed(start: Standing, multipliers: np.ndarray, progress: Progress) -> Standing:
    """The cheapest plan seen that meets the demands, or else one that does not. Always the same."""
    effort, demands = start.effort, start.demands
    if effort.design.shape[1] > MOST_UNKNOWNS:
        return start
    ledger, chance = Ledger(effort, demands, start.counts), np.random.default_rng(0)
    moves = Moves(effort, demands.most, chance)
    # A small network gets many runs, some of them hot. A large one, whose trials are dear and
    # gain little over the relaxation, gets one cool run.
    trials = int(TRIALS * np.clip(500 / effort.design.shape[1], 0.4, 1))
    length = min(max(TRIALS_A_SIGHT * len(moves.sights), SHORTEST_RUN), trials)
    runs = min(trials // length, len(moves.sights))
    if effort.setup_cost and 25 <= len(moves.sights) <= 200:
        runs *= 3  # which setups to drop is the hardest choice
    best, before = start, math.inf
    for run in range(runs + ENCORES):
        if run >= runs and effort.cost(best.counts) > (1 - WORTH_AN_ENCORE) * before:
            break
        before, heat = effort.cost(best.counts), 0.15
        if run:
            heat = (0.4 + effort.setup_cost * (run % 3) / 6) * (1 + run % 2)
        stages = progress.part(min(run / runs, 1), min((run + 1) / runs, 1))
        fewer = _without_a_setup(best, run // 2, stages) if effort.setup_cost and run % 2 else None
        heat = heat if fewer is None else 0.3
        ledger.reset((fewer or best).counts)
        for counts in _run(ledger, moves, multipliers, heat, length, stages):
            found = repaired(effort, demands, counts, stages.part(1, 1))
            if found.met:
                found = Standing(effort, demands, _trimmed(ledger, moves, found.counts))
            if (not found.met, effort.cost(found.counts)) <= (
                not best.met,
                effort.cost(best.counts),
            ):
                best = found
    return best


def _without_a_setup(plan: Standing, rank: int, progress: Progress) -> Standing | None:
    """With one of the least busy setups closed and made up for: too long a step for a trial."""
    effort = plan.effort
    readings = np.bincount(effort.setup, plan.counts * ~effort.given)
    busy = [each for each in np.argsort(readings, kind="stable") if readings[each]]
    if len(busy) < 2:
        return None
    closed = (effort.setup == busy[rank % len(busy)]) & ~effort.given
    found = repaired(effort, plan.demands, plan.counts * ~closed, progress.part(0, 0), closed)
    return found if found.met else None


def _run(
    ledger: Ledger,
    moves: Moves,
    multipliers: np.ndarray,
    heat: float,
    trials: int,
    progress: Progress,
) -> list[np.ndarray]:
    """Metropolis steps on the augmented Lagrangian: the cost, and a penalty for the excess.

    Gives the cheapest plan that met the demands, and the last one if that is cheaper still.
    """
    cost = ledger.effort.cost(ledger.counts)
    usual = max(ledger.effort.readings(ledger.counts), 1) / len(multipliers)
    prices = np.append(np.minimum(multipliers, 10 * usual), np.zeros(len(ledger.checked)))
    best, least = None, math.inf
    for stage in range(STAGES + OVERTIME):
        if stage >= STAGES and ledger.excess.max() <= ROUNDING:
            break
        progress(min(stage / STAGES, 1), "Searching for a cheaper plan")
        done = stage / STAGES
        stiffness = (usual + heat) * 2 * 300 ** (done**2 if done < 1 else done)
        temperature = heat * 0.15**done * math.sqrt(ledger.effort.usual / 4 + 0.5)
        prices = np.maximum(prices + min(stiffness, 3 * usual) * ledger.excess.clip(-1, 1), 0)
        offset = prices / stiffness

        penalty = _penalty(ledger.excess + offset, stiffness)
        for allowed in moves.chance.exponential(temperature, trials // STAGES).tolist():
            move, dearer = moves.propose(ledger.counts)
            trial = ledger.trial(move) if move and dearer - penalty < allowed else None
            if trial is None:
                continue
            after = _penalty(trial.excess + offset, stiffness)
            if dearer + after - penalty < allowed:
                ledger.accept(trial)
                cost, penalty = cost + dearer, after
                if cost < least and trial.excess.max() <= ROUNDING:
                    best, least = ledger.counts.copy(), cost
        if stage % 8 == 7:
            ledger.reset(ledger.counts)
    last = ledger.counts.copy()
    return [last] if best is None else [best, last][: 1 + (cost < least)]


def _trimmed(ledger: Ledger, moves: Moves, counts: np.ndarray) -> np.ndarray:
    ledger.reset(counts)
    for move in moves.savings(ledger.counts):
        trial = ledger.trial(move)
        if trial is not None and trial.excess.max() <= ROUNDING:
            ledger.accept(trial)
    return ledger.counts.copy()


def _penalty(excess: np.ndarray, stiffness: float) -> float:
    over = np.maximum(excess, 0)
    return stiffness / 2 * float(over @ over)
