"""Warnings about a network that could be solved."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem, counted, listing
from ..network.kinds import IS_LENGTH, IS_VECTOR, Kind, Role
from .ground import ground_remarks
from .identities import identity_remarks

if TYPE_CHECKING:
    from ..adjustment.options import Options
    from ..adjustment.solution import Solution


def remarks(solution: Solution, options: Options) -> tuple[Problem, ...]:
    return (
        *identity_remarks(solution),
        *_unobserved(solution),
        *_idle_heights(solution),
        *ground_remarks(solution, options),
        *_idle_options(solution, options),
        *_beyond_limit(solution),
    )


def _unobserved(solution: Solution) -> Iterator[Problem]:
    points = solution.network.points
    asked = (Role.ADJUSTED, Role.DATUM)
    named = {name for problem in solution.problems for name in problem.points}
    wanted = np.isin(points.role_xy, asked) | np.isin(points.role_z, asked)
    absent = wanted & (solution.role_xy == Role.NONE) & (solution.role_z == Role.NONE)
    names = tuple(name for name in points.id[absent] if name not in named)
    if names:
        yield Problem(
            "unobserved",
            f"Not adjusted, having no usable observations: {listing(names)}. Measure a direction "
            "and a distance to each, or check the ids in the observations.",
            names,
        )


def _idle_heights(solution: Solution) -> Iterator[Problem]:
    table, kinds = solution.network.observations, solution.system.selection.kinds
    rows = solution.rows[(kinds == Kind.HEIGHT_DIFFERENCE) | IS_VECTOR[kinds]]
    rows = rows[np.abs(table.instrument_height[rows] - table.target_height[rows]) > 0].tolist()
    if rows:
        yield Problem(
            "idle_height",
            "Height differences and vectors run from mark to mark, so the instrument and target "
            f"heights of {listing(map(table.place, rows), 3, '; ')} were not applied. If the "
            "values lack them, add the instrument's and subtract the target's. Then clear both.",
            observations=tuple(rows),
        )


def _idle_options(solution: Solution, options: Options) -> Iterator[Problem]:
    kinds = solution.system.selection.kinds
    lacking = []
    if (options.estimate_scale or options.estimate_constant) and not IS_LENGTH[kinds].any():
        lacking.append("a scale or an additive constant needs distances")
    bent = solution.equations.earth is not None and (kinds == Kind.ZENITH).any()
    if options.estimate_refraction and not bent:
        lacking.append("the refraction coefficient needs zenith angles and a projected CRS")
    if options.estimate_vector_frame and not IS_VECTOR[kinds].any():
        lacking.append("rotations and a scale of vectors need vectors")
    if lacking:
        yield Problem("idle_option", f"Not estimated: {'; '.join(lacking)}.")


def _beyond_limit(solution: Solution) -> Iterator[Problem]:
    """Gama drops these rows unasked, so a user who compares the two must hear of them."""
    network, limit = solution.network, solution.network.misclosure_limit
    if limit is None:
        return
    reach = np.where(solution.equations.angular, solution.linearisation.lengths, 1.0)
    rows = solution.rows[np.abs(solution.first_residual) * reach > limit].tolist()
    if rows:
        yield Problem(
            "misclosure_limit",
            f"The starting coordinates miss {counted(len(rows), 'observation')} by more than the "
            f"file's tol-abs of {limit * 1000:g} mm: "
            f"{listing(map(network.describe, rows), 4, '; ')}. Gama would remove them; here they "
            "were kept.",
            observations=tuple(rows),
        )
