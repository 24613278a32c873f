"""What the user says about an import."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

from ..errors import InputError
from ..network.model import Points
from ..network.units import ANGLE_UNITS, LENGTH_UNITS


@dataclass(frozen=True)
class Precision:
    """Standard deviations in metres and radians. None is not stated."""

    direction: float | None = None  # of one direction read in both faces (ISO 17123-3)
    zenith: float | None = None  # likewise
    distance: float | None = None
    distance_ppm: float | None = None
    centring: float | None = None  # of the instrument, and again of the target
    height: float | None = None  # of an instrument height, and again of a target height
    levelling: float | None = None  # of one run of one kilometre

    def over(self, other: Precision) -> Precision:
        """These values, with the other's in the gaps."""
        own = {name: value for name, value in vars(self).items() if value is not None}
        return Precision(**{**vars(other), **own})


@dataclass(frozen=True)
class ImportSettings:
    """Give these by keyword. Values are in metres and radians."""

    # What a file may leave unsaid.
    angle_unit: str | None = None
    length_unit: str | None = None  # also decides which foot a file means
    encoding: str | None = None
    station_code: str | None = None  # of the GSI code blocks that mark a station
    first_station: str | None = None  # for readings before any station record

    # Corrections, for distances whose file states none.
    prism_constant: float | None = None
    ppm: float | None = None
    temperature: float | None = None  # degrees Celsius
    pressure: float | None = None  # hectopascals
    scale: float | None = None
    ground: bool = False  # leave every scale factor out, for an adjustment with a CRS
    curvature: bool = False  # correct zeniths for curvature and refraction, for one without
    plan: bool = False  # horizontal distances and no zeniths

    # The points.
    same: Sequence[tuple[str, str]] = ()  # (an id, the id that it becomes)
    merge_proposed: bool = False
    benchmarks: Sequence[str] = ()
    control: Points | None = None
    fix: Sequence[str] = ()
    coordinates: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    free: bool = False

    precision: Precision = Precision()

    def __post_init__(self) -> None:
        for unit, known in ((self.angle_unit, ANGLE_UNITS), (self.length_unit, LENGTH_UNITS)):
            if unit is not None and unit not in known:
                raise InputError(f"The unit {unit!r} is unknown. Use {', '.join(known)}.")
        _check_range("prism constant", self.prism_constant, -0.5, 0.5, "mm", 1000)
        _check_range("atmospheric correction", self.ppm, -1000, 1000, "ppm")
        _check_range("temperature", self.temperature, -60, 60, "degrees Celsius")
        _check_range("pressure", self.pressure, 400, 1200, "hPa")
        _check_range("scale factor", self.scale, 0.9, 1.1, "")
        for each in fields(self.precision):
            value = getattr(self.precision, each.name)
            may_be_zero = each.name in ("distance_ppm", "centring", "height")
            if value is not None and not (0 < value < math.inf or (value == 0 and may_be_zero)):
                raise InputError(f"The sigma {each.name!r} must be a positive number.")
        if (self.temperature is None) != (self.pressure is None):
            raise InputError("Give the temperature and the pressure together.")
        if self.temperature is not None and self.ppm is not None:
            raise InputError("Give the ppm, or the temperature and pressure, but not both.")
        if self.scale is not None and self.ground:
            raise InputError("Ground distances take no scale factor. Give one or the other.")
        if self.free and self.fix:
            raise InputError("A free network has no fixed points. Choose one or the other.")


def _check_range(
    name: str, value: float | None, least: float, most: float, unit: str, shown: float = 1
) -> None:
    if value is not None and not least <= value <= most:
        span = f"{least * shown:g} to {most * shown:g} {unit}".strip()
        raise InputError(f"The {name} {value * shown:g} is not plausible. Give one from {span}.")
