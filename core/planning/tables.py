"""Plans as tables and sentences, in the user's units. JSON, CSV, layers and the dock show these."""

from __future__ import annotations

import numpy as np

from ..errors import counted
from ..formats.result_columns import UnitColumns, flag, kinds, millimetres, number, text, whole
from ..formats.result_table import ResultTable
from ..formats.result_tables import further_tables, observation_table, point_table
from ..network.model import Network
from ..network.units import MILLIMETRE, Units
from .cheapest import Plan, precisions
from .effort import setup_numbers
from .preanalysis import Forecast
from .schreiber import Optimum


def forecast_of(plan: Plan | Forecast) -> Forecast:
    return plan.single if isinstance(plan, Plan) else plan


def plan_tables(plan: Plan | Forecast) -> list[ResultTable]:
    """Those of a pre-analysis with further columns, and for a plan its costs and its setups."""
    tables = [planned_points(plan), planned_observations(plan), *further_tables(plan.result)]
    return [*tables, _costs(plan), setup_table(plan)] if isinstance(plan, Plan) else tables


def planned_points(plan: Plan | Forecast) -> ResultTable:
    columns, before = list(point_table(plan.result).columns), forecast_of(plan).before
    if isinstance(plan, Plan):
        columns += [
            millimetres("tolerance", "Tolerance", plan.tolerances[:, 0]),
            millimetres("height_tolerance", "Height tolerance", plan.tolerances[:, 1]),
        ]
    if before is not None:
        columns += [
            millimetres("ellipse_a_before", "Ellipse a before", before.points.ellipse_a),
            millimetres("sigma_height_before", "Sigma height before", before.points.sigma_height),
        ]
    return ResultTable("points", tuple(columns))


def planned_observations(plan: Plan | Forecast) -> ResultTable:
    """`sigma` is that of one reading. Redundancy and detectable bias are those of their mean."""
    table, single = observation_table(plan.result), forecast_of(plan).result.observations
    if not isinstance(plan, Plan):
        return table
    convert = UnitColumns(plan.result.network)
    mean = np.where(plan.repetitions > 0, plan.result.observations.sigma, np.nan)
    added = (
        convert.small("sigma", "Sigma of one reading", single.sigma, single.kind),
        whole("repetitions", "Repetitions", plan.repetitions),
        convert.small("sigma_mean", "Sigma of the mean", mean, single.kind),
        flag("given", "Needs no field work", plan.given),
    )
    columns = (new for old in table.columns for new in (added if old.name == "sigma" else (old,)))
    return ResultTable("observations", tuple(columns))


def field_work(plan: Plan | Forecast) -> tuple[np.ndarray, np.ndarray]:
    """The rows to measure, and the number of each one's setup."""
    solution = forecast_of(plan).result.solution
    rows, setups = solution.rows, setup_numbers(solution.network.observations.take(solution.rows))
    kept = (plan.repetitions[rows] > 0) & ~plan.given[rows]
    return rows[kept], np.unique(setups[kept], return_inverse=True)[1]


def setup_table(plan: Plan | Forecast) -> ResultTable:
    rows, setups = field_work(plan)
    network = plan.result.solution.network
    table, counts = network.observations.take(rows), plan.repetitions[rows]
    first = np.unique(setups, return_index=True)[1]
    rounds, names = np.zeros(len(first)), table.setup[first].copy()
    directions = table.direction_set >= 0
    rounds[setups[directions]], names[setups[directions]] = (
        counts[directions],
        table.setup[directions],
    )
    columns = (
        UnitColumns(network).ids("station", "Station", table.station[first]),
        text("setup", "Setup", names),
        whole("rounds", "Rounds", rounds),
        whole("observations", "Observations", np.bincount(setups)),
        whole("readings", "Readings", np.bincount(setups, counts)),
    )
    return ResultTable("setups", columns)


def _costs(plan: Plan) -> ResultTable:
    columns = (
        whole("readings", "Readings", [plan.readings]),
        whole("setups", "Setups", [plan.setups]),
        number("cost", "Cost", [plan.cost]),
        whole("equal_repetitions", "Equal repetitions", [plan.equal_repetitions]),
        number("equal_cost", "Cost of equal repetitions", [plan.equal_cost]),
        number("setup_cost", "Cost of a setup", [plan.requirement.setup_cost]),
        number("least_redundancy", "Least redundancy", [plan.requirement.least_redundancy]),
    )
    return ResultTable("plan", columns)


def plan_sentences(plan: Plan | Forecast) -> list[str]:
    sentences = []
    if isinstance(plan, Plan):
        left_out = int((plan.single.repetitions > plan.repetitions).sum())
        shares = precisions(plan.result) / plan.tolerances
        point, axis = np.unravel_index(np.nanargmax(shares), shares.shape)
        name, limit = plan.result.points.id[point], plan.tolerances[point, axis] / MILLIMETRE
        times = "once" if plan.equal_repetitions == 1 else f"{plan.equal_repetitions:,} times"
        sentences += [
            f"The plan takes {counted(plan.readings, 'reading')} at "
            f"{counted(plan.setups, 'setup')}, and leaves out {counted(left_out, 'observation')}.",
            f"It costs {plan.cost:,.10g}: {plan.cost / (plan.equal_cost or 1):.0%} of the "
            f"{plan.equal_cost:,.10g} for measuring everything {times}.",
            f"Verified by pre-analysis. Nearest to its tolerance is {name}, "
            f"with {limit * shares[point, axis]:.2f} of {limit:.4g} mm.",
        ]
    if (before := forecast_of(plan).before) is not None:
        was, now = (np.fmax(*precisions(each).T) / MILLIMETRE for each in (before, plan.result))
        if np.isfinite(was - now).any():
            point = np.nanargmax(was - now)
            sentences.append(
                f"Against what is measured, {before.points.id[point]} gains most: from "
                f"{was[point]:.2f} to {now[point]:.2f} mm."
            )
    return sentences


def sight_table(network: Network, first: int) -> ResultTable:
    """The rows from `first` on, as a table of planned observations."""
    rows, convert = (
        network.observations.take(np.arange(first, len(network.observations))),
        UnitColumns(network),
    )
    columns = (
        kinds(rows.kind),
        convert.ids("station", "Station", rows.station),
        convert.ids("target", "Target", rows.target),
        number("value", "Value", rows.value),
        convert.small("sigma", "Sigma", rows.sigma, rows.kind),
        text("instrument", "Instrument", rows.instrument),
    )
    return ResultTable("observations", columns)


def share_table(optimum: Optimum, forecast: Forecast | None = None) -> ResultTable:
    """With the forecast that it was made from, each row also has its kind."""
    columns = (
        text("observation", "Observation", optimum.names),
        *([] if forecast is None else [kinds(forecast.result.observations.kind)]),
        number("share", "Readings", optimum.shares, 6),
    )
    return ResultTable("shares", columns)


def optimum_record(optimum: Optimum, units: Units | None = None) -> dict:
    """With a network's `units`, sigmas are in mm, cc or arcseconds; without, as computed."""
    size, name = 1.0, "rad" if optimum.is_angle else ""
    if units is not None:
        size, name = (
            (units.small_angle, units.small_angle_name) if optimum.is_angle else (MILLIMETRE, "mm")
        )
    return {
        "quantity": optimum.quantity,
        "effort": round(float(optimum.shares.sum()), 6),
        "sigma": optimum.sigma / size,
        "equal_sigma": optimum.equal_sigma / size,
        "unit": name,
    }


def optimum_sentence(optimum: Optimum, units: Units | None = None) -> str:
    record = optimum_record(optimum, units)
    best, equal = (
        f"{record[key]:.4g} {record['unit']}".strip() for key in ("sigma", "equal_sigma")
    )
    return (
        f"With {record['effort']:g} readings the sigma of {record['quantity']} is {best} at best, "
        f"and {equal} if they are shared equally."
    )
