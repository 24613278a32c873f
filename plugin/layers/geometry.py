"""Whole columns of geometries, written as well-known binary by numpy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsWkbTypes

LITTLE_ENDIAN = 1
POINT, LINE, POLYGON = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Shapes:
    """One geometry a row; None where a coordinate is missing."""

    wkb_type: QgsWkbTypes.Type
    wkb: list[bytes | None]


def point_shapes(positions: np.ndarray) -> Shapes:
    """From rows x 2 map coordinates."""
    return Shapes(QgsWkbTypes.Type.Point, _encode([POINT], positions[:, np.newaxis]))


def line_shapes(vertices: np.ndarray) -> Shapes:
    """From rows x vertices x 2 map coordinates."""
    return Shapes(QgsWkbTypes.Type.LineString, _encode([LINE, vertices.shape[1]], vertices))


def path_shapes(paths: list[np.ndarray]) -> Shapes:
    """Lines of differing lengths, each from vertices x 2 map coordinates."""
    wkb = [line_shapes(path[np.newaxis]).wkb[0] if len(path) > 1 else None for path in paths]
    return Shapes(QgsWkbTypes.Type.LineString, wkb)


def polygon_shapes(rings: np.ndarray) -> Shapes:
    """From rows x vertices x 2 map coordinates. Each ring ends where it starts."""
    return Shapes(QgsWkbTypes.Type.Polygon, _encode([POLYGON, 1, rings.shape[1]], rings))


def line_vertices(wkb: bytes) -> np.ndarray:
    """The vertices x 2 coordinates of one flat line."""
    order = "<" if wkb[0] == LITTLE_ENDIAN else ">"
    return np.frombuffer(wkb, dtype=f"{order}f8", offset=9).reshape(-1, 2)


def _encode(header: list[int], vertices: np.ndarray) -> list[bytes | None]:
    layout = [("order", "u1"), ("header", "<u4", (len(header),)), ("xy", "<f8", vertices.shape[1:])]
    records = np.empty(len(vertices), dtype=layout)
    records["order"], records["header"], records["xy"] = LITTLE_ENDIAN, header, vertices
    wkb = records.view(f"V{records.itemsize}").tolist()
    for row in np.flatnonzero(~np.isfinite(vertices).all(axis=(1, 2))):
        wkb[row] = None
    return wkb
