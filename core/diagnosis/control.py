"""Observations that agree among themselves, but not with the fixed points."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..errors import AdjustmentError, InputError, Problem, listing
from ..network.kinds import IS_COORDINATE, Role
from ..network.model import Points
from .gross_errors import GROSS_SIGMA0, IMPROVEMENT, ROWS_TRIED, Trials

if TYPE_CHECKING:
    from ..adjustment.selection import Selection
    from ..adjustment.solution import Solution

LEAST_REDUNDANCY = 0.01


def control_conflict(
    selection: Selection, trials: Trials, held: Callable[[], Solution] | None = None
) -> list[Problem]:
    """For a gross misfit: the fixed points are to blame if the network fits in a frame of its own,
    and checks itself throughout, as a traverse does not. `held` solves it on its fixed points,
    unless that is known to fail."""
    from ..quality.points import side_shots

    network = selection.network
    marks = network.points.id[(network.points.role_xy == Role.FIXED) & selection.needed[:, 0]]
    if len(marks) < 2 or len(selection.rows) > ROWS_TRIED or IS_COORDINATE[selection.kinds].any():
        return []
    table = network.observations
    enabled = np.isin(np.arange(len(table)), selection.rows)
    bare = replace(
        network, points=Points(network.points.id), observations=replace(table, enabled=enabled)
    )
    try:
        free = trials.finish(*trials.prepare(bare))
    except (AdjustmentError, InputError):
        return []
    if len(free.rows) < len(selection.rows) or not free.vtpv < GROSS_SIGMA0**2 * free.dof:
        return []
    aside = side_shots(free) & ~np.isin(network.points.id, marks)
    if ((free.redundancy < LEAST_REDUNDANCY) & ~aside[table.target[free.rows]]).any():
        return []
    with suppress(AdjustmentError):
        if held is not None and held().vtpv < IMPROVEMENT**2 * max(free.vtpv, free.dof):
            return []
    message = (
        f"The observations agree among themselves, with sigma0 {(free.vtpv / free.dof) ** 0.5:.2f}"
        f", but not with the fixed points {listing(marks)}. Check their ids and coordinates."
    )
    return [Problem("control_conflict", message, tuple(marks))]
