"""A survey network: frozen columns in metres and radians. NaN is a number that was not given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import Problem
from .columns import Columns, column, factorise
from .kinds import Kind, Role
from .projection import Projection
from .units import Units

NO_POINT = -1


@dataclass(frozen=True, eq=False)
class Points(Columns):
    """Ids are unique. East and north are metres even where the CRS is in feet."""

    id: np.ndarray = column(object)
    east: np.ndarray = column(float, np.nan)
    north: np.ndarray = column(float, np.nan)
    height: np.ndarray = column(float, np.nan)
    role_xy: np.ndarray = column(np.int8, Role.AUTOMATIC)
    role_z: np.ndarray = column(np.int8, Role.AUTOMATIC)
    sigma_east: np.ndarray = column(float, np.nan)
    sigma_north: np.ndarray = column(float, np.nan)
    sigma_height: np.ndarray = column(float, np.nan)
    geoid_height: np.ndarray = column(float, np.nan)
    code: np.ndarray = column(object, "")
    declared: np.ndarray = column(bool, True)  # false: only observations name the point
    source: np.ndarray = column(object, "")  # see `place`
    line: np.ndarray = column(np.int64, -1)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.id.tolist())}

    def place(self, row: int) -> str:
        return _place(self.source[row], self.line[row], f"point {self.id[row]}")


@dataclass(frozen=True, eq=False)
class Observations(Columns):
    """One number a row. Station, target and backsight are rows of the points."""

    kind: np.ndarray = column(np.int8)
    station: np.ndarray = column(np.intp)
    target: np.ndarray = column(np.intp, NO_POINT)
    value: np.ndarray = column(float, np.nan)  # NaN: planned
    sigma: np.ndarray = column(float, np.nan)  # NaN: from the instrument
    backsight: np.ndarray = column(np.intp, NO_POINT)
    setup: np.ndarray = column(object, "")
    instrument_height: np.ndarray = column(float, 0.0)
    target_height: np.ndarray = column(float, 0.0)
    length: np.ndarray = column(float, np.nan)  # of a levelling run
    instrument: np.ndarray = column(object, "")
    enabled: np.ndarray = column(bool, True)
    frame: np.ndarray = column(object, "")  # of a geocentric vector; empty is WGS 84
    id: np.ndarray = column(object, "")  # the user's name for the row
    time: np.ndarray = column(object, "")  # ISO 8601, so that it sorts
    reduced_by: np.ndarray = column(float, 0.0)  # what a reduction to the plane has added to value
    source: np.ndarray = column(object, "")  # see `place`
    line: np.ndarray = column(np.int64, -1)

    def place(self, row: int) -> str:
        """Where a row came from: `source` is such as "a.csv, line" or "layer Sights, feature"."""
        return _place(self.source[row], self.line[row], f"observation {row + 1}")

    @cached_property
    def direction_set(self) -> np.ndarray:
        """A number shared by the directions of one station and setup; -1 for other kinds."""
        rows = np.flatnonzero(self.kind == Kind.DIRECTION)
        codes, names = factorise(self.setup[rows])
        sets = np.full(len(self), -1, dtype=np.intp)
        sets[rows] = np.unique(self.station[rows] * len(names) + codes, return_inverse=True)[1]
        return sets


@dataclass(frozen=True, eq=False)
class Correlations(Columns):
    """Correlation coefficients between rows of the observations. Each pair stands once."""

    first: np.ndarray = column(np.intp, ())
    second: np.ndarray = column(np.intp, ())
    coefficient: np.ndarray = column(float, ())


@dataclass(frozen=True)
class Instrument:
    """Standard deviations of one reading. Rows that name no instrument take the one whose id is
    empty, or else the only one."""

    id: str = ""
    sigma_direction: float | None = None  # an angle has sqrt(2) times this
    sigma_zenith: float | None = None  # None: as a direction
    sigma_azimuth: float | None = None  # None: as a direction
    sigma_distance: float | None = None
    distance_ppm: float = 0.0  # parts per million, added to sigma_distance
    station_centring: float = 0.0
    target_centring: float = 0.0
    sigma_instrument_height: float = 0.0
    sigma_target_height: float = 0.0
    sigma_levelling: float | None = None  # of a run of one kilometre


@dataclass(frozen=True, eq=False)
class Network:
    """With a projection the observations are ground measurements; without, all is plane."""

    points: Points
    observations: Observations
    correlations: Correlations = field(default_factory=Correlations)
    instruments: tuple[Instrument, ...] = ()
    units: Units = field(default_factory=Units)
    projection: Projection | None = None
    description: str = ""
    problems: tuple[Problem, ...] = ()  # what the reader noticed
    # A Gama file carries these settings. Options override the first two.
    precision_scale: str = "aposteriori"
    confidence: float = 0.95
    misclosure_limit: float | None = None  # metres; a larger first misclosure is flagged

    def describe(self, row: int) -> str:
        """An observation in words, such as "distance A to B"."""
        rows, ids = self.observations, self.points.id
        kind = Kind(rows.kind[row]).label.replace("_", " ")
        station, target = ids[rows.station[row]], ids[rows.target[row]]
        if rows.target[row] == NO_POINT:
            return f"{kind} of {station}"
        if rows.backsight[row] != NO_POINT:
            return f"{kind} at {station} from {ids[rows.backsight[row]]} to {target}"
        return f"{kind} {station} to {target}"


def _place(source: str, line: int, otherwise: str) -> str:
    return f"{source} {line}" if source else otherwise
