"""A projection served by pyproj. It is for use outside QGIS, where pyproj can crash a worker."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .projection import Bounds, DatumShift, Projection


def projection(crs: str) -> Projection:
    """The projection of a CRS given as a code such as "EPSG:5514", as WKT or as a PROJ string."""
    return PyprojProjection(crs)


class PyprojProjection:
    def __init__(self, definition: str) -> None:
        crs = _horizontal(_crs(definition, "CRS", "EPSG:32633"))
        if not crs.is_projected:
            raise InputError(
                f"The CRS {definition!r} ({crs.name}) is not a map projection, so its coordinates "
                "are not east and north. Reproject the points to a projected CRS, such as UTM."
            )
        self.definition, self._crs = definition, crs
        plain = crs.source_crs if crs.is_bound else crs
        geographic = plain.geodetic_crs
        self.name: str = plain.name if plain.name != "unknown" else str(definition)
        self.metres_per_unit: float = plain.axis_info[0].unit_conversion_factor
        self.semi_major_axis: float = plain.ellipsoid.semi_major_metre
        self.flattening: float = 1 - plain.ellipsoid.semi_minor_metre / self.semi_major_axis
        self.area_of_use: Bounds | None = _bounds(plain)
        self._radians_per_unit = geographic.axis_info[0].unit_conversion_factor
        meridian = plain.prime_meridian
        self._meridian = meridian.longitude * meridian.unit_conversion_factor
        self._transformer = _pyproj().Transformer.from_crs(geographic, plain, always_xy=True)

    def to_geographic(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = self._transform(np.array([east, north]) / self.metres_per_unit, "INVERSE")
        longitude, latitude = angles * self._radians_per_unit
        return longitude + self._meridian, latitude

    def to_grid(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = np.array([longitude - self._meridian, latitude]) / self._radians_per_unit
        east, north = self._transform(angles, "FORWARD") * self.metres_per_unit
        return east, north

    def _transform(self, pairs: np.ndarray, direction: str) -> np.ndarray:
        # pyproj takes an array of one for a scalar, which newer numpy warns of.
        x, y = pairs.tolist() if pairs.size == 2 else pairs
        return np.array(self._transformer.transform(x, y, direction=direction))

    def datum_shifts(self, frame: str) -> list[DatumShift]:
        from pyproj.transformer import TransformerGroup

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of grids that are not installed, and are not wanted
            group = TransformerGroup(_horizontal(_crs(frame, "frame", "EPSG:4326")), self._crs)
        return [
            DatumShift(_shift_name(each), each.definition, _accuracy(each), _bounds(each))
            for each in group.transformers
        ]


def _pyproj() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            import pyproj
        except ImportError:
            raise InputError("A CRS needs the package pyproj. Run: pip install pyproj") from None
    try:
        pyproj.datadir.get_data_dir()
    except pyproj.exceptions.DataDirError:
        # Debian's pyproj looks for its database in the virtual environment that uses it.
        pyproj.datadir.set_data_dir(str(Path(sys.base_prefix, "share", "proj")))
    return pyproj


def _crs(definition: str, noun: str, example: str) -> Any:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"The {noun} {definition!r} is not known. Give its code, such as {example}."
        ) from None


def _horizontal(crs: Any) -> Any:
    return crs.sub_crs_list[0] if crs.is_compound else crs


def _bounds(thing: Any) -> Bounds | None:
    return thing.area_of_use.bounds if thing.area_of_use else None


def _shift_name(transformer: Any) -> str:
    steps = [each.name for each in transformer.operations or () if each.type_name != "Conversion"]
    return " + ".join(steps)


def _accuracy(transformer: Any) -> float:
    """A shift that the CRS's own definition states has no accuracy, but is no guess either."""
    if "ballpark" in transformer.description.lower():
        return -1.0
    return transformer.accuracy if transformer.accuracy >= 0 else 999.0
