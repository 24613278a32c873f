"""A part of the network that the observations do not determine."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..equations.unknowns import Extra
from ..errors import Problem

PLANE, HEIGHT = 0, 1


@dataclass(frozen=True, eq=False)
class Finding:
    problem: Problem
    points: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    dimensions: tuple[int, ...] = ()  # of those points
    extra: Extra | None = None  # or an optional unknown


class Undetermined(Exception):  # noqa: N818 - a signal within `solve`, which users never see
    """The adjustment must start again without these parts."""

    def __init__(self, findings: list[Finding]) -> None:
        super().__init__()
        self.findings = findings
