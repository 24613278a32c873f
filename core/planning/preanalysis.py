"""The precision of a survey that is still to be measured, alone or on top of a measured one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..adjustment.adjust import DEFAULTS, adjust
from ..adjustment.options import Options
from ..adjustment.result import Result
from ..errors import InputError
from ..network.kinds import IS_COORDINATE, Role
from ..network.model import Network
from ..progress import Callback, Progress


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays follow `result.observations`."""

    result: Result
    given: np.ndarray  # rows that need no field work: weighted control, and those kept as measured
    before: Result | None  # what the measured rows give alone, where they are kept and solvable

    @property
    def repetitions(self) -> np.ndarray:
        return self.result.observations.used.astype(np.int64)


def pre_analyse(
    network: Network,
    options: Options = DEFAULTS,
    progress: Callback | None = None,
    *,
    keep_measured: bool = False,
) -> Forecast:
    """The a priori precision if every observation is read once.

    With `keep_measured`, rows that have a value are done, and only the others are planned.
    """
    report, before = Progress(progress), None
    options = replace(options, snoop=False, robust=None, variance_components=False, control=None)
    if keep_measured:
        network, before = _on_measured(network, options, report.part(0, 0.5))
    result = adjust(network, replace(options, pre_analysis=True), report.part(0.5, 1))
    rows = result.observations
    measured = np.isfinite(rows.value)
    return Forecast(result, measured & (IS_COORDINATE[rows.kind] | keep_measured), before)


def _on_measured(network: Network, options: Options, report: Progress) -> tuple[Network, Result]:
    """The network at its adjusted coordinates, and that adjustment with a priori precisions."""
    rows, points = network.observations, network.points
    measured = np.isfinite(rows.value) & rows.enabled
    if not measured.any():
        raise InputError("No observation has a value, so none can be kept as measured.")
    before = adjust(
        network, replace(options, pre_analysis=False, precision_scale="apriori"), report
    )
    moved = {}
    for name, role in (
        ("east", points.role_xy),
        ("north", points.role_xy),
        ("height", points.role_z),
    ):
        adjusted = getattr(before.points, name)
        stays = np.isnan(adjusted) | (role == Role.WEIGHTED)
        moved[name] = np.where(stays, getattr(points, name), adjusted)
    # The instrument will be set up anew, so its circle has another zero than it had.
    sets = rows.direction_set
    anew = ~measured & (sets >= 0) & np.isin(sets, sets[measured])
    setup = rows.setup.copy()
    setup[anew] = [f"{name} planned".strip() for name in setup[anew]]
    changed = replace(
        network, points=replace(points, **moved), observations=replace(rows, setup=setup)
    )
    return changed, before
