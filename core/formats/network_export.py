"""A network as the tables that `network_from_tables` reads."""

from __future__ import annotations

import math
from dataclasses import fields

import numpy as np

from ..network.kinds import IS_ANGULAR, IS_GEOCENTRIC, IS_VECTOR, Kind, Role
from ..network.model import Instrument, Network, Observations
from ..network.units import MILLIMETRE
from .cells import in_angle_unit
from .covariance_rows import component
from .table import Table
from .table_columns import (
    AXIS_PAIRS,
    COLUMNS,
    GEOCENTRIC_AXES,
    GRID_AXES,
    difference_column,
    pair_column,
)

ANGULAR_PRECISIONS = ("sigma_direction", "sigma_zenith", "sigma_azimuth")

_KINDS = np.array([kind.label for kind in Kind], dtype=object)
_ROLES = np.array(["" if role == Role.AUTOMATIC else role.label for role in Role], dtype=object)

Arrays = dict[str, np.ndarray]


def network_to_tables(network: Network) -> dict[str, Table]:
    """All five tables with every standard column, in the network's units; None is an empty cell.

    Vectors follow the other observations when the tables are read again.
    """
    rows, pairs = network.observations, network.correlations
    starts = _whole_vectors(rows)
    vector_of = np.full(len(rows), -1)
    vector_of[starts[:, None] + np.arange(3)] = np.arange(len(starts))[:, None]
    within = (vector_of[pairs.first] == vector_of[pairs.second]) & (vector_of[pairs.first] >= 0)
    ids = _referable_ids(rows, starts, vector_of, [pairs.first[~within], pairs.second[~within]])
    components = np.array([f":{component(kind)}" for kind in Kind], dtype=object)

    def references(of: np.ndarray) -> np.ndarray:
        return ids[of] + np.where(vector_of[of] >= 0, components[rows.kind[of]], "")

    correlation = np.full((len(starts), 3), np.nan)
    vector = vector_of[pairs.first[within]]
    place = pairs.first[within] + pairs.second[within] - 2 * starts[vector] - 1  # as AXIS_PAIRS
    correlation[vector, place] = pairs.coefficient[within]
    arrays = {
        "points": _points(network),
        "observations": _observations(network, np.flatnonzero(vector_of < 0), ids),
        "instruments": _instruments(network),
        "vectors": _vectors(network, starts, ids, correlation),
        "covariances": {
            "first": references(pairs.first[~within]),
            "second": references(pairs.second[~within]),
            "correlation": pairs.coefficient[~within],
        },
    }
    return {name: _table(name, columns) for name, columns in arrays.items()}


def _table(name: str, arrays: Arrays) -> Table:
    count = len(next(iter(arrays.values())))
    columns = {
        column.name: _cells(arrays[column.name]) if column.name in arrays else [None] * count
        for column in COLUMNS[name]
        if column.standard or column.name in arrays
    }
    return Table(name, columns, range(1, count + 1), "row")


def _cells(values: np.ndarray) -> list:
    if values.dtype == bool:
        return values.tolist()
    empty = values == "" if values.dtype == object else np.isnan(values)
    if empty.all():
        return [None] * len(values)
    cells = (values if values.dtype == object else tidy(values)).astype(object)
    cells[empty] = None
    return cells.tolist()


def tidy(values: np.ndarray) -> np.ndarray:
    """Numbers to 15 digits, so that a change of unit leaves 10 and not 9.999999999999998."""
    with np.errstate(all="ignore"):
        digits = np.clip(14 - np.floor(np.log10(np.abs(values))), 0, 22)
        return np.rint(values * 10.0**digits) / 10.0**digits + 0.0


def _points(network: Network) -> Arrays:
    points, units = network.points, network.units
    # A point that only observations name stays so, unless it has something to lose.
    special = (points.role_xy != Role.AUTOMATIC) | (points.role_z != Role.AUTOMATIC)
    placed = ~np.isnan(points.east) | ~np.isnan(points.height) | (points.code != "")
    points = points.take(points.declared | special | placed)
    arrays = {"id": points.id, "code": points.code}
    arrays.update(role_xy=_ROLES[points.role_xy], role_z=_ROLES[points.role_z])
    for names, unit in (
        (("east", "north"), units.metres_per_coordinate),
        (("height", "geoid_height"), units.metres_per_length),
        (("sigma_east", "sigma_north", "sigma_height"), MILLIMETRE),
    ):
        arrays.update({name: getattr(points, name) / unit for name in names})
    return arrays


def _whole_vectors(rows: Observations) -> np.ndarray:
    """The first rows of those vectors that fit one row of the vectors table."""
    starts = np.flatnonzero(np.isin(rows.kind[:-2], [Kind.VECTOR_EAST, Kind.VECTOR_X]))
    for axis in (0, 1, 2):
        other = starts + axis
        fits = rows.kind[other] == rows.kind[starts] + axis
        fits &= ~np.isnan(rows.sigma[other]) | ~np.isnan(rows.value[other])
        for column in (rows.value, rows.sigma):
            fits &= np.isnan(column[other]) == np.isnan(column[starts])
        fits &= (rows.instrument_height[other] == 0) & (rows.target_height[other] == 0)
        for name in ("station", "target", "enabled", "frame", "instrument"):
            fits &= getattr(rows, name)[other] == getattr(rows, name)[starts]
        starts = starts[fits]
    return starts


def _referable_ids(
    rows: Observations, starts: np.ndarray, vector_of: np.ndarray, referred: list[np.ndarray]
) -> np.ndarray:
    """The rows' ids, with new ones where covariances need an id that is absent or not unique."""
    leader = np.where(vector_of >= 0, np.append(starts, 0)[vector_of], np.arange(len(rows)))
    needed = np.unique(leader[np.concatenate(referred)])
    ids = np.array(rows.id)
    if len(needed):
        names, counts = np.unique(ids[np.unique(leader)], return_counts=True)
        uses = dict(zip(names.tolist(), counts.tolist()))
        for row in needed.tolist():
            if not ids[row] or uses[ids[row]] > 1 or ":" in ids[row]:
                ids[row] = f"{'V' if vector_of[row] >= 0 else 'O'}{row + 1}"
                while ids[row] in uses:
                    ids[row] += "a"
    return ids[leader]


def _shared(network: Network, rows: Observations, ids: np.ndarray) -> Arrays:
    names = np.append(network.points.id, [""]).astype(object)
    arrays = {name: names[getattr(rows, name)] for name in ("station", "target", "backsight")}
    arrays.update({name: getattr(rows, name) for name in ("instrument", "enabled", "time")})
    return {**arrays, "id": ids}


def _observations(network: Network, chosen: np.ndarray, ids: np.ndarray) -> Arrays:
    rows, units = network.observations.take(chosen), network.units
    angular, planar = IS_ANGULAR[rows.kind], np.isin(rows.kind, [Kind.EAST, Kind.NORTH])
    value = rows.value / np.where(planar, units.metres_per_coordinate, units.metres_per_length)
    value[angular] = in_angle_unit(rows.value[angular] % math.tau, units.angle)
    arrays = _shared(network, rows, ids[chosen])
    arrays.update(kind=_KINDS[rows.kind], value=value, setup=rows.setup)
    small = np.where(angular, units.small_angle, MILLIMETRE)
    arrays["sigma"] = rows.sigma / small
    if rows.reduced_by.any():
        arrays["reduced_by"] = np.where(rows.reduced_by == 0, np.nan, rows.reduced_by / small)
    arrays["length"] = rows.length / units.metres_per_length
    for name in ("instrument_height", "target_height"):
        height = getattr(rows, name)
        arrays[name] = np.where(height == 0, np.nan, height / units.metres_per_length)
    if (rows.frame[IS_VECTOR[rows.kind]] != "").any():
        arrays["frame"] = rows.frame
    return arrays


def _vectors(
    network: Network, starts: np.ndarray, ids: np.ndarray, correlation: np.ndarray
) -> Arrays:
    rows = network.observations
    arrays = _shared(network, rows.take(starts), ids[starts])
    arrays["frame"] = rows.frame[starts]
    geocentric = IS_GEOCENTRIC[rows.kind[starts]]
    for axes, chosen in ((GRID_AXES, ~geocentric), (GEOCENTRIC_AXES, geocentric)):
        columns = {}
        for number, (axis, (i, j)) in enumerate(zip(axes, AXIS_PAIRS)):
            value = rows.value[starts + number] / network.units.metres_per_length
            columns[difference_column(axis)] = value
            columns[f"sigma_{axis}"] = rows.sigma[starts + number] / MILLIMETRE
            columns[pair_column("corr", axes[i], axes[j])] = correlation[:, number]
        arrays.update({name: np.where(chosen, each, np.nan) for name, each in columns.items()})
    return arrays


def _instruments(network: Network) -> Arrays:
    arrays = {"id": np.array([each.id for each in network.instruments], dtype=object)}
    for name in (each.name for each in fields(Instrument)[1:]):
        unit = network.units.small_angle if name in ANGULAR_PRECISIONS else MILLIMETRE
        values = np.array([getattr(each, name) for each in network.instruments], dtype=float)
        arrays[name] = values if name == "distance_ppm" else values / unit
    return arrays
