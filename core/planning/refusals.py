"""Why a requirement cannot be met: which points, and what limits them."""

from __future__ import annotations

import numpy as np

from ..adjustment.result import Result
from ..errors import AdjustmentError, Problem, listing
from ..network.kinds import IS_COORDINATE, Role
from ..network.units import MILLIMETRE
from .demands import ROUNDING, Standing

POINTS_EXPLAINED = 8


def check_present(result: Result, wanted: np.ndarray) -> None:
    """A pre-analysis goes on without the points that it cannot determine, but a plan must not."""
    points, rows = result.network.points, result.solution.network.observations
    given = np.column_stack([points.role_xy, points.role_z])
    applied = np.column_stack([result.points.role_xy, result.points.role_z])
    lost = (applied == Role.NONE) & (given != Role.NONE) & (given != Role.FIXED)
    observed = np.zeros(len(points) + 1, dtype=bool)
    observed[np.array([rows.station, rows.target, rows.backsight])[:, rows.enabled]] = True
    causes = [each for each in result.solution.problems if each.observations]
    named = np.isin(points.id, [name for each in causes for name in each.points])
    asked = (
        observed[:-1] | (given == Role.ADJUSTED).any(axis=1) | (given == Role.AUTOMATIC).all(axis=1)
    )
    absent = (applied == Role.NONE).all(axis=1) & asked
    names = tuple(points.id[wanted & lost.any(axis=1) & (absent | named)])
    if names:
        message = (
            f"No repetitions can bring {listing(names)} within a tolerance: the observations do "
            "not determine them. Add sights, or give tolerances to chosen points only."
        )
        error = AdjustmentError(message, [Problem("out_of_reach", message, names)])
        error.add_causes([each for each in causes if set(each.points) & set(names)])
        raise error


def out_of_reach(utmost: Standing) -> AdjustmentError:
    """Splits the variance that is left at the most repetitions by where it comes from."""
    effort, demands = utmost.effort, utmost.demands
    missed = np.flatnonzero(utmost.load > 1 + ROUNDING)
    missed = missed[np.argsort(-utmost.load[missed])]
    names = _names(utmost, missed)
    control = effort.given & IS_COORDINATE[effort.solution.system.selection.kinds]
    centring = np.minimum(effort.centring * utmost.weights, 1) * ~effort.given
    sources = {
        "centring, which repetition does not shrink: centre better or add sights": centring,
        "the weighted control: use better control": control,
        "what is already measured: plan more sights there": effort.given & ~control,
        f"the limit of {demands.most:,} repetitions: raise it, or use a better instrument": (
            (1 - centring) * ~effort.given
        ),
    }
    lines = []
    for block, name in zip(missed[:POINTS_EXPLAINED], names):
        axis = np.zeros(effort.design.shape[1])
        np.add.at(axis, demands.columns[block], np.linalg.eigh(utmost.blocks[block])[1][:, 1])
        parts = utmost.weights * (effort.design @ utmost.cofactors.times(axis)) ** 2
        share, cause = max((parts @ each / parts.sum(), text) for text, each in sources.items())
        limit = np.sqrt(demands.variance[block]) / MILLIMETRE
        lines.append(
            f"{name} reaches {limit * np.sqrt(utmost.load[block]):.3g} mm at best, not "
            f"{limit:.3g} mm. {share:.0%} of that variance comes from {cause}."
        )
    every = tuple(dict.fromkeys(names))
    message = "\n".join([f"The tolerance cannot be reached at {listing(every)}.", *lines])
    return AdjustmentError(message, [Problem("out_of_reach", message, every)])


def never_checked(rest: Standing, hopeless: np.ndarray) -> AdjustmentError:
    solution = rest.effort.solution
    names = tuple(dict.fromkeys(_names(rest, np.flatnonzero(rest.load > rest.load.max() / 100))))
    rows = solution.rows[hopeless].tolist()
    message = (
        f"The least redundancy cannot be reached: {listing(names)} depend on observations that "
        f"nothing checks ({listing(map(solution.network.describe, rows), 4, '; ')}). Add sights."
    )
    return AdjustmentError(message, [Problem("out_of_reach", message, names, tuple(rows))])


def unchecked(result: Result, weak: np.ndarray, least: float) -> AdjustmentError:
    rows = result.observations
    weak = weak[np.argsort(rows.redundancy[weak])]
    ends = np.column_stack([rows.station[weak], rows.target[weak]]).ravel()
    names = tuple(dict.fromkeys(result.points.id[ends[ends >= 0]]))
    worst = (f"{result.describe(row)} ({rows.redundancy[row]:.2f})" for row in weak)
    message = (
        f"No plan was found with a redundancy of {least:g} in every observation. Too little "
        f"checks {listing(worst, 4, '; ')}. Add sights at {listing(names)}, or ask for less."
    )
    return AdjustmentError(message, [Problem("out_of_reach", message, names, tuple(weak.tolist()))])


def _names(standing: Standing, blocks: np.ndarray) -> list[str]:
    solution = standing.effort.solution
    points = solution.unknowns.owners()[0][standing.demands.columns[blocks, 0]]
    return solution.network.points.id[points].tolist()
