"""The equations of a set of observations, as a vector of values and a sparse design matrix."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from ..network.kinds import IS_ANGULAR, Kind
from ..network.model import Network
from ..solver.graphs import offsets
from .earth import Earth
from .kinds import EQUATIONS, Equation, Group, Scene, azimuth
from .sights import wrapped
from .unknowns import State, Unknowns

__all__ = ["Equations", "Evaluation", "State"]


class Equations:
    """`rows` are rows of the network's observations; every array here follows their order."""

    def __init__(
        self, network: Network, rows: np.ndarray, unknowns: Unknowns, earth: Earth | None
    ) -> None:
        self.network, self.rows, self.unknowns, self.earth = network, rows, unknowns, earth
        kinds = network.observations.kind[rows]
        present = np.flatnonzero(np.bincount(kinds)).tolist()
        self.places = [np.flatnonzero(kinds == kind) for kind in present]
        self.groups = [
            Group(Kind(kind), network.observations, rows[places])
            for kind, places in zip(present, self.places)
        ]
        self.angular = IS_ANGULAR[kinds]
        self.observed = network.observations.value[rows]
        self._layouts: dict[bool, _Layout] = {}

    def at(self, state: State, flat: bool = False) -> Evaluation:
        """With `flat`, the coordinates are taken as those of a plane, whatever the CRS."""
        return Evaluation(self, Scene(state, self.unknowns, self.earth, flat and bool(self.earth)))

    def oriented(self, state: State) -> State:
        """The state with each set's orientation fitted to its coordinates."""
        orientations = np.full(len(self.unknowns.orientation), np.nan)
        for group, places in zip(self.groups, self.places):
            if group.kind == Kind.DIRECTION:
                scene = Scene(state, self.unknowns, self.earth, flat=False)
                zero = azimuth(scene, group)[0] - np.nan_to_num(self.observed[places])
                sine, cosine = (np.bincount(group.sets, each(zero)) for each in (np.sin, np.cos))
                orientations[: len(sine)] = np.arctan2(sine, cosine)
        orientations[self.unknowns.orientation < 0] = np.nan
        return replace(state, orientations=orientations)

    def design(self, equations: list[Equation], flat: bool) -> csr_matrix:
        if flat not in self._layouts:
            self._layouts[flat] = _Layout(equations, self.places, len(self.rows))
        return self._layouts[flat].fill(equations, self.unknowns.count)


class Evaluation:
    """The equations at one state."""

    def __init__(self, equations: Equations, scene: Scene) -> None:
        self.equations, self.state, self._flat = equations, scene.state, scene.flat
        self._by_kind = [EQUATIONS[group.kind](scene, group) for group in equations.groups]
        self.geometry = scene.geometry
        self.values = np.empty(len(equations.rows))
        for places, (value, _) in zip(equations.places, self._by_kind):
            self.values[places] = value

    @cached_property
    def residual(self) -> np.ndarray:
        """Predicted minus observed."""
        difference = self.values - self.equations.observed
        return np.where(self.equations.angular, wrapped(difference), difference)

    @cached_property
    def design(self) -> csr_matrix:
        return self.equations.design(self._by_kind, self._flat)


class _Layout:
    """Where each derivative goes in the sparse matrix. That is the same at every state."""

    def __init__(self, equations: list[Equation], places: list[np.ndarray], count: int) -> None:
        columns = [[term.columns[term.owner] for term in terms] for _, terms in equations]
        widths = np.zeros(count, dtype=np.intp)
        for rows, of_terms in zip(places, columns):
            widths[rows] = sum(each >= 0 for each in of_terms)
        self.pointers = offsets(widths).astype(np.int32)
        spare = self.pointers[-1]  # takes the derivatives by fixed coordinates
        self.indices = np.empty(spare + 1, dtype=np.int32)
        self.slots = []
        for rows, of_terms in zip(places, columns):
            cursor = self.pointers[rows].astype(np.intp)
            for each in of_terms:
                unknown = each >= 0
                self.slots.append(np.where(unknown, cursor, spare))
                self.indices[self.slots[-1]] = each
                cursor += unknown

    def fill(self, equations: list[Equation], unknown_count: int) -> csr_matrix:
        data = np.empty(len(self.indices))
        for slots, term in zip(self.slots, (term for _, terms in equations for term in terms)):
            data[slots] = term.partial
        # scipy sorts indices in place when it sees fit, so each matrix gets its own.
        shape = len(self.pointers) - 1, unknown_count
        return csr_matrix((data[:-1], self.indices[:-1].copy(), self.pointers), shape=shape)
