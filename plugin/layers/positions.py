"""A point layer's geometry as the columns east, north and perhaps height."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from qgis.core import QgsGeometry

from ...core.errors import Faults, listing
from ...core.formats import cells
from ...core.formats.column_matching import candidates
from ...core.formats.table import Table
from ..translation import tr

SAME_POSITION = 0.0006  # map units; fields rounded to three decimals still agree


def with_positions(table: Table, geometries: list[QgsGeometry]) -> Table:
    """The geometry wins over fields for east and north, and a field over the geometry's z."""
    positions = _positions(table, geometries)
    columns, notes = dict(table.columns), table.notes
    found = candidates("points", columns)
    if "east" in found and "north" in found:
        headings = found["east"][0], found["north"][0]
        typed = np.column_stack([cells.numbers(table, each, Faults()) for each in headings])
        apart = np.flatnonzero((np.abs(typed - positions[:, :2]) > SAME_POSITION).any(axis=1))
        if len(apart):
            notes += (_disagreement(table, headings, apart),)
        else:
            positions[:, :2] = np.where(np.isnan(positions[:, :2]), typed, positions[:, :2])
        for heading in headings:
            del columns[heading]
    columns.update(east=_cells(positions[:, 0]), north=_cells(positions[:, 1]))
    # QGIS gives a z of 0 to a point that was drawn without one.
    heights = np.where(positions[:, 2] == 0, np.nan, positions[:, 2])
    if "height" not in found and np.isfinite(heights).any():
        columns["height"] = _cells(heights)
    return replace(table, columns=columns, notes=notes)


def _positions(table: Table, geometries: list[QgsGeometry]) -> np.ndarray:
    faults, positions = Faults(), np.full((len(table), 3), np.nan)
    for row, geometry in enumerate(geometries):
        if geometry.isEmpty():
            continue
        if geometry.isMultipart() and geometry.constGet().nCoordinates() > 1:
            faults.add(table.place(row), tr("the geometry holds several points. Keep one."))
        vertex = geometry.vertexAt(0)
        positions[row] = vertex.x(), vertex.y(), vertex.z()
    faults.raise_if_any()
    return positions


def _disagreement(table: Table, headings: tuple[str, str], rows: np.ndarray) -> str:
    return tr(
        "In {layer} the fields {east} and {north} differ from the geometry (feature {features}). "
        "The geometry was used. If the fields are right, choose them as east and north."
    ).format(
        layer=table.name,
        east=headings[0],
        north=headings[1],
        features=listing(table.lines[row] for row in rows),
    )


def _cells(values: np.ndarray) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]
