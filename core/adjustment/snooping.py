"""Data snooping: reject the blunders, release the fixed points that moved, and solve again.

One round finds many blunders by low-rank updates, so a network is usually solved just twice.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..errors import AdjustmentError
from ..network.model import Network
from ..progress import Progress
from ..quality.blunders import Blunder
from ..quality.joint_tests import fixed_point_biases, limits_of, observed_biases
from ..quality.precision import full_cofactors
from ..quality.prediction import predict, rival_rows
from ..quality.scatter import scatter_by_kind
from ..quality.search import Finding, Subject, most_at_once, search
from .options import Options
from .resolving import round_progress, with_subjects
from .screening import is_distorted
from .solution import Solution
from .solve import solve

MOST_ROUNDS = 200


class Snooping:
    """What stands accused, and the solution without it."""

    def __init__(
        self, solution: Solution, options: Options, screened: Iterable[Subject], accuse: bool
    ) -> None:
        """`screened` were left out of this solution as gross errors. Without `accuse`, they
        are only tried again."""
        self.solution, self._options, self._accuse = solution, options, accuse
        self._accused: dict[Subject, Finding | None] = dict.fromkeys(screened)
        self._acquitted: set[Subject] = set()

    @property
    def cost(self) -> float:
        """The misfit that is left, plus the price of each blunder that had to be assumed."""
        limits = replace(limits_of(self.solution, self._options), test="w")
        return self.solution.vtpv + limits.critical**2 * len(self._accused)

    def run(self, progress: Progress) -> bool:
        """Search until nothing changes. Returns whether anything did."""
        self._acquitted.clear()
        for done in range(MOST_ROUNDS):
            report = round_progress(progress, done, 2, "Searching for blunders")
            if sound := self._sound():
                self._acquitted.update(sound)
                if self._solve(with_subjects(self.solution.network, sound, True), report):
                    self._accused = {
                        key: each for key, each in self._accused.items() if key not in sound
                    }
            elif self._accuse and (found := self._new_findings(report.part(0, 0.3))):
                subjects = [finding.subject for finding in found]
                network = with_subjects(self.solution.network, subjects, False)
                if not self._solve(network, report.part(0.3, 1)):
                    return done > 0  # they stay in, and the result names them as suspects
                self._accused.update((finding.subject, finding) for finding in found)
            else:
                return done > 0
        return True

    def blunders(self) -> tuple[Blunder, ...]:
        """With their sizes as the solution without them gives them."""
        solution, blunders = self.solution, []
        for subject, (bias, sigma) in self._sizes(solution).items():
            finding = self._accused[subject]
            if finding is None:
                rivals = _rivals_of_screened(solution, subject, bias, sigma)
            else:
                rivals = [rival for rival in finding.rivals if rival not in self._accused]
                if np.isnan(bias).any():
                    bias, sigma = np.array(finding.bias), np.array(finding.sigma)
            action = "released" if subject.fixed else "rejected"
            blunders.append(
                Blunder.of(solution.network, subject, action, bias.tolist(), sigma.tolist(), rivals)
            )
        return tuple(blunders)

    def _solve(self, network: Network, progress: Progress) -> bool:
        """Where the changed network has no solution, the last one stands."""
        # A gross blunder can fold the network over, and a warm start would keep the fold.
        start = None if is_distorted(self.solution) else self.solution
        try:
            self.solution = solve(network, self._options, progress, start, explain=False)
        except AdjustmentError:
            return False
        return True

    def _new_findings(self, progress: Progress) -> list[Finding]:
        solution = self.solution
        if solution.dof < 2:
            return []
        joint = observed_biases(solution).joined(fixed_point_biases(solution))
        found = search(
            solution, joint, limits_of(solution, self._options), most_at_once(solution), progress
        )
        chosen, dof = [], solution.dof
        for finding in filter(_can_be_removed, found):
            dof -= len(finding.bias)
            # With the last check gone, a wrong choice would look like a perfect fit.
            if dof < 1:
                break
            chosen.append(finding)
        return chosen

    def _sound(self) -> set[Subject]:
        """The accused that fit the solution after all. Each gets one such chance."""
        if not self._accused:
            return set()
        solution = self.solution
        limits = limits_of(solution, self._options)
        normal = replace(limits, test="w")
        scale = np.sqrt(limits.variance(solution.vtpv))
        observations, pairs = solution.network.observations, solution.network.correlations
        correlated = np.zeros(len(observations), dtype=bool)
        correlated[pairs.first] = correlated[pairs.second] = True
        scatter = scatter_by_kind(solution) if limits.test == "w" else {}
        sound = set()
        for subject, (bias, sigma) in self._sizes(solution).items():
            rows = list(subject.rows)
            # Taken singly, correlated numbers make a blunter test than the one that accused them.
            limit = normal.critical if len(rows) == 1 and not correlated[rows[0]] else normal.single
            factors = [scatter.get(kind, 1.0) for kind in observations.kind[rows]]
            limit *= scale * max(factors or scatter.values(), default=1.0)
            if not (np.abs(bias) > limit * sigma).any():
                sound.add(subject)
        return sound - self._acquitted

    def _sizes(self, solution: Solution) -> dict[Subject, tuple[np.ndarray, np.ndarray]]:
        rows = np.array([row for subject in self._accused for row in subject.rows], dtype=np.intp)
        prediction, sizes, start = predict(solution, rows), {}, 0
        for subject in self._accused:
            own = slice(start, start + len(subject.rows))
            start = own.stop
            sizes[subject] = (
                _shift(solution, subject)
                if subject.fixed
                else (prediction.bias[own], prediction.sigma[own])
            )
        return sizes


def _can_be_removed(finding: Finding) -> bool:
    """Releasing the wrong one of two fixed points would shift the whole network with no trace, and
    one that the observations do not determine would come loose."""
    if not finding.subject.fixed:
        return True
    return finding.determined and not any(rival.fixed for rival in finding.rivals)


def _shift(solution: Solution, subject: Subject) -> tuple[np.ndarray, np.ndarray]:
    points, point, axes = solution.network.points, subject.point, list(subject.axes)
    given = np.array([points.east[point], points.north[point], points.height[point]])
    cofactors = full_cofactors(solution, solution.unknowns.coordinates[point, axes])
    return (solution.coordinates[point] - given)[axes], np.sqrt(cofactors.diagonal())


def _rivals_of_screened(
    solution: Solution, subject: Subject, bias: np.ndarray, sigma: np.ndarray
) -> list[Subject]:
    if subject.fixed or np.isnan(bias).any():
        return []
    worst = int(np.abs(bias / sigma).argmax())
    rows = rival_rows(solution, subject.rows[worst], bias[worst], sigma[worst])
    return [Subject((row,)) for row in rows.tolist()]
