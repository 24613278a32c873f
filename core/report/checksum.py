"""A fingerprint of the input, which ties a report to the data that it came from."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from ..network.model import Network

# Named one by one, so that a column added later does not change the checksums of old reports.
COLUMNS = {
    "points": "id east north height role_xy role_z sigma_east sigma_north sigma_height "
    "geoid_height",
    "observations": "kind station target backsight value sigma setup instrument_height "
    "target_height length instrument enabled frame",
    "correlations": "first second coefficient",
}
STEPS_IN_A_UNIT = 1e9


def checksum(network: Network) -> str:
    """SHA-256 of all that bears on the result, whatever file or layer held it.

    Numbers count to nine decimals of a metre or radian, so that the rounding of a conversion of
    units seldom matters.
    """
    digest = hashlib.sha256()
    for part in _parts(network):
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()


def _parts(network: Network) -> Iterator[bytes]:
    for table, names in COLUMNS.items():
        for name in names.split():
            yield _canonical(getattr(getattr(network, table), name))
    instruments = [
        {
            key: round(value, 12) if isinstance(value, float) else value
            for key, value in pairs
            if value
        }
        for pairs in (asdict(each).items() for each in network.instruments)
    ]
    yield json.dumps(instruments, sort_keys=True).encode()
    # QGIS and pyproj name a CRS differently, but put a point in the same place.
    if network.projection is not None:
        points = network.points
        first = np.flatnonzero(np.isfinite(points.east + points.north))[:1]
        place = (
            network.projection.to_geographic(points.east[first], points.north[first])
            if len(first)
            else ()
        )
        yield _canonical(np.round(np.append(place, network.projection.semi_major_axis / 1e4), 7))


def _canonical(values: np.ndarray) -> bytes:
    if values.dtype == object:
        return json.dumps(values.tolist(), default=str).encode()
    steps = np.rint(values.astype(float) * STEPS_IN_A_UNIT) + 0.0
    return np.where(np.isnan(steps), np.inf, steps).astype("<f8").tobytes()
