"""Which column of the equations each unknown has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..network.model import Network

NO_COLUMN = -1


@dataclass(frozen=True)
class Extra:
    """An optional unknown."""

    name: str
    quantity: str  # "ratio", "length", "angle" or "number"
    instrument: str = ""
    start: float = 0.0

    def __str__(self) -> str:
        name = self.name.replace("_", " ")
        return f"{name} of instrument {self.instrument}" if self.instrument else name


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Coordinates come first, point by point, then orientations, then the optional unknowns."""

    coordinates: np.ndarray  # points x 3
    orientation: np.ndarray  # of each direction set
    extras: tuple[Extra, ...]
    coordinate_count: int
    count: int

    @classmethod
    def number(
        cls, network: Network, rows: np.ndarray, free: np.ndarray, extras: tuple[Extra, ...]
    ) -> Unknowns:
        """`free` (points x 3) marks the coordinates that are unknown."""
        sets = network.observations.direction_set
        oriented = np.bincount(sets[rows] + 1, minlength=sets.max(initial=-1) + 2)[1:] > 0
        wanted = np.append(free.ravel(), oriented)
        columns = np.where(wanted, np.cumsum(wanted) - 1, NO_COLUMN)
        return cls(
            columns[: free.size].reshape(free.shape),
            columns[free.size :],
            extras,
            int(free.sum()),
            int(wanted.sum()) + len(extras),
        )

    @property
    def east(self) -> np.ndarray:
        return self.coordinates[:, 0]

    @property
    def north(self) -> np.ndarray:
        return self.coordinates[:, 1]

    @property
    def height(self) -> np.ndarray:
        return self.coordinates[:, 2]

    @property
    def first_extra(self) -> int:
        return self.count - len(self.extras)

    def owners(self) -> tuple[np.ndarray, np.ndarray]:
        """The point and the axis of each coordinate column."""
        points, axes = np.nonzero(self.coordinates >= 0)
        return points, axes

    def by_point(self, values: np.ndarray) -> np.ndarray:
        """A vector over the unknowns as points x 3, with 0 where a coordinate is not unknown."""
        return np.append(values, 0.0)[self.coordinates]


@dataclass(frozen=True, eq=False)
class State:
    """Values of everything that the equations depend on."""

    coordinates: np.ndarray  # points x 3
    orientations: np.ndarray  # the bearing of each direction set's zero
    parameters: np.ndarray  # of the optional unknowns

    def moved(self, unknowns: Unknowns, step: np.ndarray) -> State:
        return State(
            self.coordinates + unknowns.by_point(step),
            self.orientations + np.append(step, 0.0)[unknowns.orientation],
            self.parameters + step[unknowns.first_extra :],
        )
