"""Solving a network again with other weights, values or roles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..network.kinds import Role
from ..network.model import Network
from ..progress import Progress
from ..quality.search import Subject
from .options import Options
from .solution import Solution
from .solve import solve


def with_columns(network: Network, **columns: np.ndarray) -> Network:
    """The network with these columns of its observations replaced."""
    return replace(network, observations=replace(network.observations, **columns))


def with_subjects(network: Network, subjects: Iterable[Subject], trusted: bool) -> Network:
    """The network with these observations and fixed points trusted, or set aside."""
    points, enabled = network.points, network.observations.enabled.copy()
    for subject in subjects:
        enabled[list(subject.rows)] = trusted
        if subject.fixed:
            for name in {"role_z" if axis == 2 else "role_xy" for axis in subject.axes}:
                roles = getattr(points, name).copy()
                roles[subject.point] = Role.FIXED if trusted else Role.ADJUSTED
                points = replace(points, **{name: roles})
    return with_columns(replace(network, points=points), enabled=enabled)


def solve_again(
    solution: Solution, options: Options, progress: Progress, **columns: np.ndarray
) -> Solution:
    return solve(
        with_columns(solution.network, **columns), options, progress, solution, explain=False
    )


def sigmas(solution: Solution) -> np.ndarray:
    """The sigma of every row of the solution's network."""
    sigma = solution.network.observations.sigma.copy()
    sigma[solution.rows] = solution.weights.sigma
    return sigma


def round_progress(progress: Progress, done: int, usual: float, stage: str) -> Progress:
    """The share of one round among an unknown number, all shown under the name of one stage."""
    start, end = (count / (count + usual) for count in (done, done + 1))
    return Progress(lambda fraction, _: progress(fraction, stage), start, end)
