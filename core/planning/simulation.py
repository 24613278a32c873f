"""A survey as it might come back from the field."""

from __future__ import annotations

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..network.kinds import IS_ANGULAR, IS_COORDINATE
from ..network.model import Network

if TYPE_CHECKING:
    from .cheapest import Plan
    from .preanalysis import Forecast


def simulate(plan: Plan | Forecast, seed: int = 1) -> Network:
    """The network with values: the true ones of the planned points, plus normal errors.

    Each row stands for the mean of its readings, and has that sigma. Weighted control gets errors
    too. Rows that were kept as measured keep their values, and those left out are dropped.
    """
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed cannot be {seed!r}. Give a whole number, 0 or more.")
    solution, chance = plan.result.solution, np.random.default_rng(seed)
    network, rows, weights = solution.network, solution.rows, solution.weights
    table = network.observations.take(rows)
    errors = chance.standard_normal(len(rows))
    for group in weights.groups:
        errors[group.places] = np.linalg.solve(group.whitener, errors[group.places][..., None])[
            ..., 0
        ]
    sets = table.direction_set
    zeros = np.append(chance.uniform(0, 2 * np.pi, sets.max(initial=-1) + 1), 0.0)
    values = solution.predicted[rows] + errors * weights.sigma + zeros[sets]
    values = np.where(IS_ANGULAR[table.kind], values % (2 * np.pi), values)
    measured = plan.given[rows] & ~IS_COORDINATE[table.kind]
    place = np.full(len(network.observations), -1)
    place[rows] = np.arange(len(rows))
    pairs = network.correlations
    pairs = replace(pairs, first=place[pairs.first], second=place[pairs.second])
    return replace(
        network,
        observations=replace(
            table, value=np.where(measured, table.value, values), sigma=weights.sigma
        ),
        correlations=pairs.take((pairs.first >= 0) & (pairs.second >= 0)),
        description=f"Simulated with seed {seed}, not measured. {network.description}".strip(),
        problems=(),
    )
