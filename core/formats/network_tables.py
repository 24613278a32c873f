"""Tables, from files or layers, to a network and back. docs/tables.md describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..network.kinds import IS_ANGULAR, IS_LENGTH, Kind
from ..network.model import Correlations, Instrument, Network, Observations, Points
from ..network.projection import Projection
from ..network.units import DEGREE, GON, Units
from .column_matching import ColumnMapping
from .covariance_rows import with_covariances
from .matched_table import MatchedTable, Reading
from .network_export import ANGULAR_PRECISIONS, network_to_tables
from .observation_rows import Rows, observation_rows
from .point_names import PointNames
from .point_rows import points_of
from .table import Table
from .table_columns import COLUMNS
from .vector_rows import LEAST_LIKELY_SIGMA, vector_rows

__all__ = ["network_from_tables", "network_to_tables"]


def network_from_tables(
    points: Table | None,
    observations: Table | None,
    units: Units,
    *,
    instruments: Table | None = None,
    vectors: Table | None = None,
    covariances: Table | None = None,
    mapping: Mapping[str, ColumnMapping] | None = None,
    projection: Projection | None = None,
    angle_unit_known: bool = True,
) -> Network:
    """`mapping` is {table: {our column: the user's heading}}.

    A projection sets the unit of the coordinates. Without `angle_unit_known`, an angle that does
    not show its unit is refused. Raises `InputError`, with every bad row.
    """
    if projection is not None:
        units = replace(units, metres_per_coordinate=projection.metres_per_unit)
    reading, mapping = Reading(units, angle_unit_known, projection is not None), mapping or {}
    for name in mapping.keys() - COLUMNS.keys():
        raise InputError(f"There is no table called {name!r}. Use {', '.join(COLUMNS)}.")
    given = zip(COLUMNS, (points, observations, instruments, vectors, covariances))
    tables = {
        name: MatchedTable(name, table, mapping.get(name), reading)
        for name, table in given
        if table is not None and len(table)
    }
    declared, numeric = points_of(tables["points"]) if "points" in tables else (_no_points(), set())
    parts, correlations = _measurements(tables)
    models = _instruments(tables["instruments"]) if "instruments" in tables else ()
    names = PointNames(declared.id.tolist(), numeric, reading)
    names.resolve(
        [column for part in parts for column in part.ends.values()],
        [(part.ends["station"], part.ends["target"]) for part in parts],
    )
    try:
        reading.faults.raise_if_any()
    except InputError as error:
        # What the file's reader noticed, such as a last line that is cut off, may be the cause.
        notes = [note for each in tables.values() for note in each.table.notes]
        notes += [each.message for each in reading.problems if each.code == "ignored_columns"]
        raise InputError("\n".join([str(error), *notes])) from None

    rows = _joined([_observations(part, names) for part in parts])
    if "covariances" in tables:
        turned = [np.zeros(len(p.kind), bool) if p.turned is None else p.turned for p in parts]
        rows, correlations = with_covariances(
            tables["covariances"], rows, correlations, np.concatenate([[False], *turned])[1:]
        )
        reading.faults.raise_if_any()
    _warn_of_units(reading, rows)
    new = Points(np.array(names.ids[len(declared) :], dtype=object), declared=np.array(False))
    return Network(
        declared.joined(new),
        rows,
        correlations,
        models,
        units,
        projection,
        problems=tuple(dict.fromkeys(reading.problems)),
    )


def _no_points() -> Points:
    return Points(np.empty(0, dtype=object))


def _measurements(tables: dict[str, MatchedTable]) -> tuple[list[Rows], Correlations]:
    parts = [observation_rows(tables["observations"])] if "observations" in tables else []
    if "vectors" not in tables:
        return parts, Correlations()
    before = sum(len(part.kind) for part in parts)
    rows, within = vector_rows(tables["vectors"])
    shifted = Correlations(within.first + before, within.second + before, within.coefficient)
    return [*parts, rows], shifted


def _observations(part: Rows, names: PointNames) -> Observations:
    columns = {name: values[part.origin] for name, values in part.shared.items()}
    columns.update({name: names.rows(column)[part.origin] for name, column in part.ends.items()})
    # One row a sight shares these among readings that have no use for them.
    for name, kind, blank in (
        ("backsight", Kind.ANGLE, -1),
        ("length", Kind.HEIGHT_DIFFERENCE, np.nan),
    ):
        if name in columns:
            columns[name][part.kind != kind] = blank
    columns.update(kind=part.kind, value=part.value, sigma=part.sigma)
    for values in columns.values():
        values.flags.writeable = False  # so that the network need not copy it
    return Observations(source=np.array(part.matched.table.source, dtype=object), **columns)


def _joined(parts: list[Observations]) -> Observations:
    if not parts:
        return Observations(np.empty(0, np.int8), np.empty(0, np.intp))
    return parts[0] if len(parts) == 1 else parts[0].joined(parts[1])


def _instruments(matched: MatchedTable) -> tuple[Instrument, ...]:
    ids = matched.texts("id").tolist()
    first_row = {name: row for row, name in reversed(list(enumerate(ids)))}
    repeated = np.array([first_row[name] != row for row, name in enumerate(ids)])
    matched.fault(repeated, "the instrument has the id of an earlier one. Give each its own.")
    columns = {}
    for each in fields(Instrument)[1:]:
        # Those that default to zero are added to the others, which must be positive.
        values = matched.numbers(each.name, positive=each.default is None)
        matched.complain(each.name, values < 0, "is negative. Give 0 or more.")
        if each.name in ANGULAR_PRECISIONS:
            values = values * matched.small_angle(each.name)
        elif each.name != "distance_ppm":
            values = values * matched.small_length(each.name)
        columns[each.name] = values.tolist()
    matched.warn_of_unmatched(text=False)
    models = []
    for row, name in enumerate(ids):
        given: dict[str, Any] = {k: v[row] for k, v in columns.items() if v[row] == v[row]}
        models.append(Instrument(name, **given))
    return tuple(models)


def _warn_of_units(reading: Reading, rows: Observations) -> None:
    units = reading.units
    foreign = DEGREE if units.angle == "gon" else GON
    if foreign in reading.angle_forms and IS_ANGULAR[rows.kind].any():
        reading.warn(
            "mixed_angle_units",
            f"Some angles are written in {'degrees' if foreign == DEGREE else 'gon'}, but the "
            f"angle unit is {units.angle}, so all sigmas of angles were read in "
            f"{units.small_angle_name}.",
        )
    sigmas = rows.sigma[IS_LENGTH[rows.kind] | (rows.kind == Kind.HEIGHT_DIFFERENCE)]
    if len(sigmas) > 1 and (sigmas < LEAST_LIKELY_SIGMA / 2.5).all():
        reading.warn(
            "tiny_sigmas",
            "Every sigma of a length is below 0.02 mm. Sigmas are read in mm: were these meant "
            "as metres?",
        )
