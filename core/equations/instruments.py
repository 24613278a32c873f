"""Standard deviations from the precision of instruments."""

from __future__ import annotations

import numpy as np

from ..network.columns import factorise
from ..network.kinds import IS_LENGTH, IS_VECTOR, Kind
from ..network.model import Instrument, Network
from .geometry import Ends, Plane
from .sights import SHORTEST


def instrument_named(network: Network, name: str) -> Instrument | None:
    by_id = {instrument.id: instrument for instrument in network.instruments}
    if not name and len(by_id) == 1:
        return network.instruments[0]
    return by_id.get(name)


def variance_parts(network: Network, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's variance as that of one reading, and the part that repeating does not shrink.

    A row's own sigma is all reading. Rows that nothing gives a sigma have NaN.
    """
    observations = network.observations
    reading, setting_up = observations.sigma**2, np.zeros(len(observations))
    wanted = np.flatnonzero(np.isnan(reading))
    codes, names = factorise(observations.instrument[wanted])
    plane = Plane(coordinates)
    for code, name in enumerate(names):
        instrument = instrument_named(network, name)
        if instrument is not None:
            of_instrument = wanted[codes == code]
            kinds = observations.kind[of_instrument]
            for kind in np.unique(kinds).tolist():
                rows = of_instrument[kinds == kind]
                parts = _variances(Kind(kind), instrument, network, rows, plane)
                reading[rows], setting_up[rows] = parts
    return reading, setting_up


def _variances(
    kind: Kind, instrument: Instrument, network: Network, rows: np.ndarray, plane: Plane
) -> tuple[np.ndarray | float, np.ndarray | float]:
    table = network.observations
    station, target, value = table.station[rows], table.target[rows], table.value[rows]
    sight = plane.sight(Ends(station, target))
    level, rise = np.maximum(np.hypot(sight[0], sight[1]), SHORTEST), np.nan_to_num(sight[2])
    slope = np.hypot(level, rise)
    centring = instrument.station_centring**2 + instrument.target_centring**2
    heights = instrument.sigma_instrument_height**2 + instrument.sigma_target_height**2
    steep = np.nan_to_num((rise / slope) ** 2)
    direction = _first(instrument.sigma_direction)

    if kind == Kind.DIRECTION:
        return direction**2, _over(centring, level)
    if kind == Kind.AZIMUTH:
        return _first(instrument.sigma_azimuth, direction) ** 2, _over(centring, level)
    if kind == Kind.ANGLE:
        back = np.maximum(np.hypot(*plane.sight(Ends(station, table.backsight[rows]), 2)), SHORTEST)
        across = np.maximum(
            np.hypot(*plane.sight(Ends(table.backsight[rows], target), 2)), SHORTEST
        )
        at_targets = sum(_over(instrument.target_centring**2, each) for each in (level, back))
        at_station = _over(instrument.station_centring**2, level * back / across)
        return 2 * direction**2, at_targets + at_station
    if kind == Kind.ZENITH:
        setting_up = _over(heights, slope**2 / level) + _over(centring, slope) * steep
        return _first(instrument.sigma_zenith, direction) ** 2, setting_up
    if kind == Kind.HEIGHT_DIFFERENCE:
        # The route of a planned run is not known yet, so the straight line stands in for it.
        run = np.where(np.isnan(table.length[rows]) & np.isnan(value), level, table.length[rows])
        return _first(instrument.sigma_levelling) ** 2 * run / 1000, 0.0
    if IS_LENGTH[kind] or IS_VECTOR[kind]:
        length = level if kind == Kind.DISTANCE else slope
        if IS_LENGTH[kind]:
            length = np.where(np.isnan(value), length, value)
        vertical = {Kind.SLOPE_DISTANCE: steep, Kind.VECTOR_HEIGHT: 1.0}.get(kind, 0.0)
        sigma = _first(instrument.sigma_distance) + instrument.distance_ppm * 1e-6 * length
        return sigma**2, centring * (1 - vertical) + heights * vertical
    return np.nan, 0.0


def _first(sigma: float | None, otherwise: float = np.nan) -> float:
    return otherwise if sigma is None else sigma


def _over(variance: float, length: np.ndarray) -> np.ndarray:
    """The variance of the angle under which a displacement is seen. None needs no length."""
    return variance / length**2 if variance else np.zeros(len(length))
