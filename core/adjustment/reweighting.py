"""Huber's and the Danish method: least squares again and again, trusting large residuals less."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np

from ..errors import AdjustmentError, Problem
from ..progress import Progress
from ..quality.joint_tests import limits_of, observed_biases
from ..quality.observations import checked_share, misfit
from ..quality.scatter import excess_scatter
from ..quality.search import most_at_once, search
from .options import Options
from .resolving import round_progress, sigmas, solve_again
from .solution import Solution
from .treatment import Treatment

HUBER_THRESHOLD = 1.5  # of |v| / (sigma sqrt(r)), with r from least squares
DANISH_THRESHOLD = 3.0  # of |v| / sigma
DANISH_ZERO = 1e-4  # a row with less of its weight is left out
CLEAR_EXCESS = 4.0  # of T over its limit: twice the critical w
LEAST_FACTOR = 1e-8  # keeps the normal equations sound
MOST_ROUNDS = 100
SETTLED = 0.005  # sigmas by which a residual may still change
FLAT_LOSS = 1e-4

NAMES = {"huber": "Huber's method", "danish": "The Danish method"}


def reweight(
    solution: Solution, treatment: Treatment, options: Options, progress: Progress
) -> tuple[Solution, Treatment]:
    """The Danish weights fall to zero, so they need a sound start: Huber's solution without the
    clear blunders, which at a point of great leverage would draw even that aside."""
    rounds = _Rounds(solution, options, progress)
    spread = np.sqrt(np.clip(checked_share(solution), 0.01, 1))
    kind = solution.network.observations.kind[solution.rows]

    trusted = np.ones(len(kind))
    if options.robust == "danish" and (blunders := _clear_blunders(solution, options)):
        trusted[np.searchsorted(solution.rows, blunders)] = 0
    loss = None if solution.weights.groups else lambda size: huber_loss(size * trusted, spread)
    settled = rounds.settle(lambda size: huber_weight(size / spread) * trusted, loss)
    if options.robust == "danish":
        scatter = np.ones(len(kind))
        for each in np.unique(kind):
            rows = (kind == each) & (spread > 0.1)
            scatter[rows] = excess_scatter(rounds.sizes()[rows] / spread[rows], spread[rows] ** 2)
        settled = rounds.settle(lambda size: danish_weight(size / scatter))

    factor = np.ones(len(solution.network.observations))
    factor[solution.rows] = rounds.factor
    reason = "the Danish method took away all its weight"
    rejected = dict.fromkeys(np.flatnonzero(factor == 0).tolist(), reason)
    return rounds.solution, replace(
        treatment,
        rejected={**treatment.rejected, **rejected},
        weight_factor=factor,
        problems=(*treatment.problems, *_notes(NAMES[str(options.robust)], settled)),
    )


def _clear_blunders(solution: Solution, options: Options) -> list[int]:
    found = search(
        solution, observed_biases(solution), limits_of(solution, options), most_at_once(solution)
    )
    clear = (each for each in found if each.excess > CLEAR_EXCESS and not each.rivals)
    return [row for each in clear for row in each.subject.rows]


def huber_weight(size: np.ndarray) -> np.ndarray:
    """
    >>> huber_weight(np.array([1.0, -3.0])).tolist()
    [1.0, 0.5]
    """
    return np.maximum(HUBER_THRESHOLD / np.maximum(np.abs(size), HUBER_THRESHOLD), LEAST_FACTOR)


def huber_loss(size: np.ndarray, spread: np.ndarray) -> float:
    """What Huber's weights minimise: squares up to the threshold, straight lines beyond."""
    inner = np.minimum(np.abs(size), HUBER_THRESHOLD * spread)
    return float(np.sum(inner * (2 * np.abs(size) - inner)))


def danish_weight(size: np.ndarray) -> np.ndarray:
    """exp(1 - (size / threshold)^2) beyond the threshold.

    >>> danish_weight(np.array([2.0, 6.0, 12.0])).round(3).tolist()
    [1.0, 0.05, 0.0]
    """
    weight = np.exp(1 - np.clip(np.abs(size) / DANISH_THRESHOLD, 1, 10) ** 2)
    return np.where(weight < DANISH_ZERO, 0.0, weight)


class _Rounds:
    """The state of the iteration. Its arrays cover the rows that least squares used."""

    def __init__(self, solution: Solution, options: Options, progress: Progress) -> None:
        self.solution, self._options, self._progress = solution, options, progress
        self._rows, self._given = solution.rows, solution.network.observations
        self._sigma = sigmas(solution)
        self._done = 0
        self._floor = np.zeros(len(self._rows))
        self.factor = np.ones(len(self._rows))

    def sizes(self) -> np.ndarray:
        """Residuals over the original sigmas, also of rows that have lost all their weight."""
        residual = misfit(self._given.kind, self.solution.predicted, self._given.value)
        residual[self.solution.rows] = self.solution.residual
        return (residual / self._sigma)[self._rows]

    def settle(
        self,
        weight: Callable[[np.ndarray], np.ndarray],
        loss: Callable[[np.ndarray], float] | None = None,
    ) -> bool:
        """Reweight until the residuals rest. Knowing the loss allows longer steps."""
        sizes, previous = self.sizes(), None
        for _ in range(MOST_ROUNDS):
            factor = np.maximum(weight(sizes), self._floor)
            if np.array_equal(factor, self.factor):
                return True
            self._solve(factor)
            before, sizes = sizes, self.sizes()
            if np.abs(sizes - before).max() < SETTLED:
                return True
            if loss is not None:
                # Between two rows that contradict each other the loss is flat, and they drift.
                if abs(loss(before) - loss(sizes)) < FLAT_LOSS * len(sizes) ** 0.5:
                    return True
                sizes = _further(sizes, sizes - before, loss)
                if previous is not None:
                    sizes = _further(sizes, sizes - previous, loss)
                previous = before
        return False

    def _solve(self, factor: np.ndarray) -> None:
        sigma, enabled = self._sigma.copy(), self._given.enabled.copy()
        sigma[self._rows] /= np.sqrt(np.where(factor > 0, factor, 1))
        enabled[self._rows] = factor > 0
        report = round_progress(self._progress, self._done, 10, "Reweighting")
        self._done += 1
        left_out = factor == 0
        try:
            solution = solve_again(
                self.solution, self._options, report, sigma=sigma, enabled=enabled
            )
            lost = np.isnan(solution.predicted[self._rows])
        except AdjustmentError:
            if not left_out.any():
                raise
            lost = left_out
        if not lost.any():
            self.solution, self.factor = solution, factor
            return
        # Rows that contradict each other fall together. They must stay, or their points are lost.
        needed = lost & left_out if (lost & left_out).any() else left_out
        if not needed.any():
            raise AdjustmentError("Reweighting leaves points undetermined. Use the blunder search.")
        self._floor[needed] = DANISH_ZERO
        self._solve(np.maximum(factor, self._floor))


def _further(
    sizes: np.ndarray, step: np.ndarray, loss: Callable[[np.ndarray], float]
) -> np.ndarray:
    """Go on along the step for as long as the loss falls."""
    best = min((0, 0.25, 0.5, 1, 2, 4, 8, 16), key=lambda share: loss(sizes + share * step))
    return sizes + best * step


def _notes(name: str, settled: bool) -> Iterator[Problem]:
    yield Problem(
        "precisions_approximate",
        f"{name} chose the weights from the residuals, so the global test does not apply, and "
        "precisions and reliability are approximate. They are a priori, from the final weights. "
        "For figures to certify, disable the blunders and adjust by least squares.",
    )
    if not settled:
        yield Problem(
            "reweighting_unsettled",
            f"{name} had not settled after {MOST_ROUNDS} rounds: some observations contradict each "
            "other, and too few others decide between them. Use the blunder search to name them.",
        )
