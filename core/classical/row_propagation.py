"""Propagation for every row of a table at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, counted, listing
from ..progress import Callback, Progress
from .functions import Formulas, Functions, read_functions
from .propagation import Correlations, correlation_root, departures, misleads, standard_draws
from .quantities import read_typed
from .weighting import Place, column, row_number

SAMPLES = 200
ROWS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class RowPropagation:
    """Columns by the outputs' names, with NaN where a row has no result."""

    values: dict[str, np.ndarray]
    sigmas: dict[str, np.ndarray]
    units: dict[str, str]
    misleading: np.ndarray  # rows in which the Monte Carlo check distrusts linearising
    warnings: tuple[str, ...]


def propagate_rows(
    formulas: Formulas,
    inputs: Mapping[str, str],
    data: Mapping[str, Any],
    *,
    correlations: Correlations | None = None,
    angles: str | None = None,
    progress: Callback | None = None,
    place: Place = row_number,
) -> RowPropagation:
    """`inputs` are "VALUE +- SIGMA", both formulas of the columns. Other columns are exact.

    >>> rows = propagate_rows("2*d", {"d": "length +- 1%"}, {"length": [100, 300]})
    >>> rows.sigmas["f"].tolist()
    [2.0, 6.0]
    """
    typed = {name: read_typed(text) for name, text in inputs.items()}
    advice = f"The columns are {listing(data, 20)}"
    for name, each in typed.items():
        if each.weight is not None:
            raise InputError(f"{name} has a weight. For each row, give a sigma: VALUE +- SIGMA.")
        for formula in each.formulas:
            formula.require(data, advice)
    units = {**dict.fromkeys(data, ""), **{name: each.unit for name, each in typed.items()}}
    functions = read_functions(formulas, units, advice, angles)
    varying = [name for name, each in typed.items() if each.sigma is not None]
    if not (varying and functions.formulas and data):
        raise InputError("Give a formula, and an input with its sigma, such as d = length +- 0.01.")
    rows = len(next(iter(data.values())))
    parts = [*functions.formulas.values(), *(f for each in typed.values() for f in each.formulas)]
    named = {name for formula in parts for name in formula.names if name in data}
    columns = {name: column(data[name], f"The column {name}", rows) for name in named}
    point = {**columns, **{name: each.value(columns) for name, each in typed.items()}}
    point = {name: np.broadcast_to(values, rows) for name, values in point.items()}
    sigmas = np.stack([np.broadcast_to(typed[n].sigma_at(columns), rows) for n in varying], -1)
    for row, which in np.argwhere(sigmas < 0).tolist():
        raise InputError(f"{place(row)}: the sigma of {varying[which]} is negative. Correct it.")

    mixing = correlation_root(varying, correlations or {}, typed)
    values, gradients = functions.linearise(point, varying)
    values = [_finite(np.broadcast_to(each, rows)) for each in values]
    with np.errstate(all="ignore"):
        # An input that a function does not use must not spoil it by an empty sigma.
        effects = [np.where(gradient == 0, 0, gradient * sigmas) for gradient in gradients]
        spreads = [
            _finite(np.linalg.norm(effect @ mixing, axis=-1) + 0 * value)
            for effect, value in zip(effects, values)
        ]
    draws = mixing @ standard_draws(len(varying), SAMPLES)
    misleading = np.zeros(rows, dtype=bool)
    for first in range(0, rows, ROWS_AT_ONCE):
        Progress(progress)(first / rows, "Checking by simulation")
        part = slice(first, first + ROWS_AT_ONCE)
        near = {name: each[part, None] for name, each in point.items()}
        for name, sigma, draw in zip(varying, sigmas[part].T, draws):
            near[name] = near[name] + sigma[:, None] * draw
        for simulated, unit, value, effect, spread in zip(
            functions(near), functions.units.values(), values, effects, spreads
        ):
            change = departures(simulated, value[part, None], unit)
            doubted = misleads(change, effect[part] @ draws, value[part])
            misleading[part] |= doubted & ~np.isnan(spread[part])

    warnings = [
        *_rows_warning("No result, for an empty cell or a formula without a value", spreads, place),
        *_rows_warning("Linearising misleads", [np.where(misleading, np.nan, 0)], place),
        *_radian_warnings(functions, point, units),
    ]
    names = list(functions.formulas)
    return RowPropagation(
        dict(zip(names, values)),
        dict(zip(names, spreads)),
        functions.units,
        misleading,
        tuple(warnings),
    )


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _rows_warning(trouble: str, columns: list[np.ndarray], place: Place) -> list[str]:
    rows = np.flatnonzero(np.isnan(columns).any(axis=0)).tolist()
    places = listing(map(place, rows), 3, "; ")
    return [f"{trouble}, in {counted(len(rows), 'row')}: {places}."] if rows else []


def _radian_warnings(functions: Functions, point: dict, units: Mapping[str, str]) -> list[str]:
    names = set().union(*(each.names_used_as_angles() for each in functions.formulas.values()))
    return [
        f"{name} has no unit, so it is taken as radians. If it is not, write deg or gon after it."
        for name in sorted(names & set(point))
        if not units[name] and (np.abs(point[name]) > 2 * np.pi).any()
    ]
