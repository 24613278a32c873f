"""What was done beyond plain least squares."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem

if TYPE_CHECKING:
    from ..quality.blunders import Blunder
    from .variance_components import VarianceComponent


@dataclass(frozen=True, eq=False)
class Treatment:
    rejected: dict[int, str] = field(default_factory=dict)  # rows, with the reason for each
    blunders: tuple[Blunder, ...] = ()
    variance_components: tuple[VarianceComponent, ...] = ()
    weight_factor: np.ndarray | None = None  # by which a robust method multiplied each weight
    least_squares: bool = True  # false for L1 and minimax, to which precisions do not apply
    problems: tuple[Problem, ...] = ()
