"""The tool for conditioned measurements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...formats.table import Table
from ...progress import Progress
from .. import figures
from ..conditions import Conditioned, Figure, adjust_conditions
from ..elimination import working
from ..levelling import levelling_net
from ..quantities import UNITS, assignments
from . import reading
from .series import add_checks, wants_checks
from .sheet import Sheet, from_records, shown, small
from .steps import working_parts

MATRIX_UP_TO = 200
_SETTINGS_OF_FIGURES = {
    "fix": ("levelling",),
    "excess": ("triangle", "chain", "quadrilateral"),
    "side": ("triangle", "chain", "quadrilateral"),
    "radius": ("triangle", "chain", "quadrilateral"),
    "closing_side": ("chain",),
    "azimuth": ("chain",),
}


def conditions(chosen: Any, table: Table | None, progress: Progress) -> Sheet:
    for name, owners in _SETTINGS_OF_FIGURES.items():
        if getattr(chosen, name) not in (None, "", []) and chosen.figure not in owners:
            raise InputError(
                f"{name.replace('_', ' ')} needs the figure {listing(owners, 3, ' or ')}."
            )
    if chosen.angles and table is None:
        raise InputError("The angle unit is that of a table. Type it in each input: A=61.2deg.")
    figure = _figure(chosen, table)
    figure = replace(
        figure,
        conditions=[*figure.conditions, *chosen.conditions],
        constants=assignments(chosen.constants),
    )
    result = adjust_conditions(figure, sigma0=chosen.sigma0, progress=progress)
    sheet = Sheet("Conditioned measurements", warnings=list(result.warnings))
    given = result.observations.values()
    if chosen.figure == "levelling" and np.median([each.weight or 0 for each in given]) > 100:
        sheet.warnings.append("The lengths are taken as metres, but look like kilometres.")
    units = {UNITS[each.unit].small_name if each.weight else "" for each in given}
    title = "Sigma over 1 km" if chosen.figure == "levelling" else "Sigma of unit weight"
    sheet.say("count", "Observations", len(given))
    sheet.say("weighting", "Weights", "equal" if len(set(result.spreads)) == 1 else "given")
    sheet.say("dof", "Conditions", result.dof)
    sheet.say("sigma0", title, result.sigma0, units.pop() if len(units) == 1 else "")
    sheet.say("known_sigma0", "Known sigma of unit weight", result.known_sigma0)
    sheet.say("pvv", "[pvv]", result.pvv)
    by_row = table is not None and len(table) == len(given)
    sheet.add("observations", "Observations", _observations(result), alike=True, by_row=by_row)
    note = "The misclosure is what the corrections must make up: the right side minus the left."
    sheet.add("conditions", "Conditions", _conditions(result), note=note)
    asked = result.functions(chosen.functions) if chosen.functions else ()
    sheet.add_estimates("functions", "Functions", [*result.functions(), *asked])
    if len(given) <= MATRIX_UP_TO:
        sheet.add_matrices(result, result.adjusted)
    if chosen.working:
        is_linear = result.iterations <= 2 and all(result.condition_units)
        sheet.working = working_parts(working(result), is_first_step=not is_linear)
    if wants_checks(chosen) or chosen.group:
        add_checks(sheet, result, chosen, table)
    return sheet


def _figure(chosen: Any, table: Table | None) -> Figure:
    if chosen.figure == "levelling":
        return _levelling(chosen, table)
    if (
        chosen.figure == "quadrilateral"
        and table is not None
        and reading.heading(table, chosen.target, "target", "to")
    ):
        if chosen.inputs:
            raise InputError("Give the directions in the table, and type no observations.")
        rows = reading.row_quantities(chosen, table, chosen.angles)
        given = reading.without_repeats(zip(_ends(chosen, table), rows))
    else:
        given = reading.named_quantities(chosen, table, chosen.inputs, chosen.angles)
    if not given:
        raise InputError("There are no observations. Give a table, or type them as A=61.2deg.")
    if chosen.figure is None:
        return Figure(given, [])
    bare = [name for name, each in given.items() if not each.unit]
    if bare:
        raise InputError(
            f"The angles {listing(bare, 3)} have no unit. Choose it for a table, or type it, "
            "as in A=61.2deg."
        )
    if chosen.figure == "horizon":
        return figures.horizon(given)
    known = {"side": chosen.side, "radius": chosen.radius}
    if chosen.figure == "chain":
        ends = {"closing_side": chosen.closing_side, "azimuth": chosen.azimuth or None}
        return figures.chain(given, excess=chosen.excess, **known, **ends)
    if len(chosen.excess) > 1:
        raise InputError('Give one spherical excess for the whole figure, such as "2.11 arcsec".')
    build = figures.triangle if chosen.figure == "triangle" else figures.quadrilateral
    return build(given, excess=chosen.excess[0] if chosen.excess else 0.0, **known)


def _ends(chosen: Any, table: Table) -> list[tuple[str, str]]:
    stations = reading.labels(table, reading.required(table, chosen.station, "station", "from"))
    targets = reading.labels(table, reading.required(table, chosen.target, "target", "to"))
    return list(zip(stations, targets))


def _levelling(chosen: Any, table: Table | None) -> Figure:
    if table is None or chosen.inputs or chosen.sigma or chosen.weight:
        raise InputError(
            "A levelling net is a table of station, target, value and length, all in metres. "
            "The lengths give the weights."
        )
    columns = []
    for name in (
        reading.required(table, chosen.value, "value"),
        reading.required(table, chosen.length, "length"),
    ):
        reading.labels(table, name)
        columns.append(reading.numbers(table, name).tolist())
    lines = [(*ends, value, length) for ends, value, length in zip(_ends(chosen, table), *columns)]
    return levelling_net(lines, _benchmarks(chosen.fix))


def _benchmarks(lines: list[str]) -> dict[str, float]:
    """A point's id may be any text, unlike a name in a formula."""
    heights: dict[str, float] = {}
    for line in lines:
        point, _, height = (side.strip(' "') for side in line.rpartition("="))
        if not point or point in heights or len(reading.words([height])) != 1:
            raise InputError(f"{line!r} is no new benchmark. Give each once, as A=201.35.")
        heights[point] = float(reading.typed_numbers([height], "benchmarks")[0])
    return heights


def _observations(result: Conditioned) -> dict[str, list]:
    return from_records(
        [
            {
                "name": after.name,
                "observed": shown(before.value, after.unit),
                "adjusted": shown(after.value, after.unit),
                "unit": after.unit,
                "residual": small(residual, after.unit),
                "sigma_adjusted": small(after.sigma, after.unit),
                "sigma_unit": UNITS[after.unit].small_name,
                "weight_adjusted": after.weight,
                "redundancy": redundancy,
            }
            for before, after, residual, redundancy in zip(
                result.observations.values(), result.adjusted, result.residuals, result.redundancy
            )
        ]
    )


def _conditions(result: Conditioned) -> dict[str, Any]:
    sizes = np.array([UNITS[unit].small for unit in result.condition_units])
    return {
        "misclosure": result.misclosures / sizes,
        "unit": [UNITS[unit].small_name for unit in result.condition_units],
        "correlate": result.correlates * sizes,
        "condition": result.figure.conditions,
    }
