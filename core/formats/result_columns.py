"""Columns of results in the user's units, made from metres and radians."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..network.kinds import IS_ANGULAR, Kind, Role
from ..network.model import Network
from ..network.units import ARCSECOND, DEGREE, LENGTH_UNITS, MILLIMETRE, Units
from .cells import in_angle_unit
from .result_table import ResultColumn

KIND_LABELS = np.array([kind.label for kind in Kind], dtype=object)
ROLE_LABELS = np.array([role.label for role in Role], dtype=object)
ANGLE_NAMES = {"gon": "gon", "deg": "deg", "dms": "ddd.mmss"}
# Rounding a packed angle after packing could give 60 seconds.
PACKED_STEP = ARCSECOND / 100_000


def text(name: str, title: str, values: np.ndarray | Sequence[str | None]) -> ResultColumn:
    """Empty text is null."""
    cells = np.array(values, dtype=object)
    cells[cells == ""] = None
    return ResultColumn(name, title, cells)


def number(
    name: str, title: str, values: np.ndarray | Sequence[float], decimals: int = 4, unit: str = ""
) -> ResultColumn:
    return ResultColumn(name, title, np.asarray(values, dtype=float), unit, decimals)


def whole(name: str, title: str, values: np.ndarray | Sequence[int]) -> ResultColumn:
    return ResultColumn(name, title, np.asarray(values, dtype=np.int64))


def flag(name: str, title: str, values: np.ndarray | Sequence[bool]) -> ResultColumn:
    return ResultColumn(name, title, np.asarray(values, dtype=bool))


def millimetres(name: str, title: str, metres: np.ndarray | Sequence[float]) -> ResultColumn:
    return number(name, title, np.asarray(metres, dtype=float) / MILLIMETRE, unit="mm")


def axis_azimuth(name: str, title: str, radians: np.ndarray) -> ResultColumn:
    return number(name, title, np.round(radians / DEGREE, 4) % 180, unit="deg")


def kinds(codes: np.ndarray) -> ResultColumn:
    return ResultColumn("kind", "Kind", KIND_LABELS[codes])


@dataclass(frozen=True)
class UnitColumns:
    """The columns whose unit or content depends on the network."""

    network: Network

    @property
    def units(self) -> Units:
        return self.network.units

    @property
    def coordinate_unit(self) -> str:
        for name, metres in LENGTH_UNITS.items():
            if math.isclose(metres, self.units.metres_per_coordinate, rel_tol=1e-9):
                return name
        return "map units"

    def ids(self, name: str, title: str, rows: np.ndarray) -> ResultColumn:
        """The ids of these rows of the points; null for -1."""
        return ResultColumn(
            name, title, np.where(rows < 0, np.array(None), self.network.points.id[rows])
        )

    def coordinate(self, name: str, title: str, metres: np.ndarray) -> ResultColumn:
        values = metres / self.units.metres_per_coordinate
        return number(name, title, values, 7, self.coordinate_unit)

    def length(self, name: str, title: str, metres: np.ndarray) -> ResultColumn:
        return number(name, title, metres / self.units.metres_per_length, 7, self.units.length)

    def angle(self, name: str, title: str, radians: np.ndarray) -> ResultColumn:
        if self.units.angle == "dms":
            radians = np.rint(radians / PACKED_STEP) * PACKED_STEP
        values = in_angle_unit(radians, self.units.angle)
        return number(name, title, values, 9, ANGLE_NAMES[self.units.angle])

    def small_angle(self, name: str, title: str, radians: np.ndarray) -> ResultColumn:
        return number(name, title, radians / self.units.small_angle, 4, self.units.small_angle_name)

    def measured(self, name: str, title: str, values: np.ndarray, kind: np.ndarray) -> ResultColumn:
        """Values of observations, each in the unit of its kind."""
        angular, planar = IS_ANGULAR[kind], (kind == Kind.EAST) | (kind == Kind.NORTH)
        parts = (
            (~angular & ~planar, self.length),
            (planar, self.coordinate),
            (angular, self.angle),
        )
        converted, names = np.empty(len(kind)), []
        for rows, convert in parts:
            if rows.any():
                part = convert(name, title, values[rows])
                converted[rows] = np.round(part.values, part.decimals)
                names.append(part.unit)
        return number(name, title, converted, 9, " or ".join(dict.fromkeys(names)))

    def small(self, name: str, title: str, values: np.ndarray, kind: np.ndarray) -> ResultColumn:
        """Sigmas, residuals or biases of observations, each in the unit of its kind."""
        angular = IS_ANGULAR[kind]
        names = ["mm"] * bool((~angular).any()) + [self.units.small_angle_name] * bool(
            angular.any()
        )
        converted = values / np.where(angular, self.units.small_angle, MILLIMETRE)
        return number(name, title, converted, 4, " or ".join(names))
