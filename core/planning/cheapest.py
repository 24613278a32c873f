"""The cheapest whole numbers of repetitions that keep every point within its tolerance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

import numpy as np

from ..adjustment.adjust import adjust
from ..adjustment.result import Result, point_rows
from ..errors import AdjustmentError, InputError, Problem, counted, listing
from ..network.kinds import Role
from ..progress import Callback, Progress
from .annealing import annealed
from .demands import ROUNDING, Demands, Standing
from .effort import Effort
from .preanalysis import Forecast
from .refusals import check_present, never_checked, out_of_reach, unchecked
from .relaxation import relaxed, repaired, rounded

LOOSE = 1e4  # a variance this many times the largest of single readings counts as undetermined
UNASKED = 5  # times the largest tolerance: the limit of what has none, but must stay determined
# From this cost on, the plan keeps a little in hand, as its points are only sketched.
RESERVE, RESERVE_FROM = 1e-3, 200
MANY_REPETITIONS = 20
ATTEMPTS = 3
LEFT_OUT = "left out by the plan"


@dataclass(frozen=True)
class Requirement:
    """Tolerances are one-sigma values in metres, and costs are counted in readings."""

    tolerance: float | None = None  # of every ellipse_a, or sigma_height where there is no ellipse
    points: Mapping[str, float] = field(default_factory=dict)  # these points' own tolerances
    height_tolerance: float | None = None  # of sigma_height, at the points that have a tolerance
    setup_cost: float = 0.0
    least_redundancy: float = 0.0
    most_repetitions: int = 10_000

    def __post_init__(self) -> None:
        tolerances = [self.tolerance, self.height_tolerance, *self.points.values()]
        if all(each is None for each in tolerances):
            raise InputError("A plan needs a tolerance, for every point or for chosen ones.")
        for each in tolerances:
            if each is not None and not (isinstance(each, Real) and 1e-9 < each < 1e6):
                shown = f"{each * 1000:g} mm" if isinstance(each, Real) else repr(each)
                raise InputError(f"The tolerance cannot be {shown}. Give a length above 0.")
        for name, kind, low, high, remedy in (
            ("setup_cost", Real, 0, 1e9, "a number of readings, 0 or more"),
            ("least_redundancy", Real, 0, 1, "a number from 0 to below 1, such as 0.2"),
            ("most_repetitions", Integral, 1, 1e6 + 1, "a whole number from 1 to a million"),
        ):
            value = getattr(self, name)
            if not (isinstance(value, kind) and low <= float(value) < high):
                raise InputError(
                    f"The {name.replace('_', ' ')} cannot be {value!r}. Give {remedy}."
                )


@dataclass(frozen=True, eq=False)
class Plan:
    """`result` is the pre-analysis that verified it. Arrays follow its observations or points."""

    result: Result
    single: Forecast  # of every observation, read once
    requirement: Requirement
    repetitions: np.ndarray  # 0: leave it out. Rows that need no field work have 1
    given: np.ndarray
    tolerances: np.ndarray  # points x 2: of ellipse_a and of sigma_height; NaN for none
    readings: int
    setups: int
    cost: float
    equal_repetitions: int  # the fewest that meet the tolerances if everything is repeated alike
    equal_cost: float


def cheapest_plan(
    forecast: Forecast, requirement: Requirement, progress: Callback | None = None
) -> Plan:
    """Choose among the observations of a pre-analysis, and verify the choice by another.

    Raises `AdjustmentError`, naming the points and the cause, if the requirement cannot be met.
    """
    report, effort = Progress(progress), Effort.of(forecast, requirement.setup_cost)
    report(0, "Checking the tolerances")
    tolerances = _tolerances(forecast.result, requirement)
    demands = _demands(effort, forecast.result, tolerances, requirement)
    utmost = Standing(effort, demands, effort.everything(demands.most))
    if not utmost.precise:
        raise out_of_reach(utmost)
    effort = replace(effort, usual=_equal_repetitions(effort, demands))
    equal = effort.everything(int(effort.usual))
    demands = _with_redundancy(effort, demands, requirement.least_redundancy)
    failure = None
    for counts in _candidates(effort, demands, report.part(0.05, 0.95)):
        report(0.95, "Verifying the plan")
        try:
            result = _pre_analysis(forecast, effort, counts)
            _verify(result, forecast, effort, tolerances, requirement.least_redundancy)
        except AdjustmentError as error:
            failure = error
            continue
        repetitions = np.zeros(len(forecast.given), dtype=np.int64)
        repetitions[effort.solution.rows] = counts
        given = np.zeros_like(forecast.given)
        given[effort.solution.rows] = effort.given
        notes = (*result.network.problems, *_notes(result, forecast, effort, counts))
        network = replace(result.network, problems=notes)
        reason = result.observations.reason.copy()
        reason[effort.solution.rows[counts == 0]] = LEFT_OUT
        report(1, "Done")
        return Plan(
            result=replace(
                result, network=network, observations=replace(result.observations, reason=reason)
            ),
            single=forecast,
            requirement=requirement,
            repetitions=repetitions,
            given=given,
            tolerances=tolerances,
            readings=effort.readings(counts),
            setups=effort.setups(counts),
            cost=effort.cost(counts),
            equal_repetitions=int(effort.usual),
            equal_cost=effort.cost(equal),
        )
    raise failure or AdjustmentError("No plan was found.")


def precisions(result: Result) -> np.ndarray:
    """ellipse_a and sigma_height (points x 2)."""
    return np.column_stack([result.points.ellipse_a, result.points.sigma_height])


def _tolerances(result: Result, requirement: Requirement) -> np.ndarray:
    own = np.full(len(result.points), requirement.tolerance or np.nan)
    chosen = point_rows(result.network, list(requirement.points))
    own[chosen] = list(requirement.points.values())
    wanted = np.isfinite(own) | (not len(chosen))
    check_present(result, wanted)
    unknown = np.isfinite(precisions(result))
    height = requirement.height_tolerance or np.where(unknown[:, 0], np.nan, own)
    tolerances = np.where(unknown, np.column_stack([own, np.where(wanted, height, np.nan)]), np.nan)
    if np.isnan(tolerances).all():
        raise InputError(
            "No tolerance applies: the points that have one are fixed, or nothing observes them. "
            "Give one to a point that is adjusted."
        )
    return tolerances


def _demands(
    effort: Effort, result: Result, tolerances: np.ndarray, requirement: Requirement
) -> Demands:
    """Points with a tolerance must stay whole, and so must those that carry the datum."""
    found, columns = precisions(result), effort.solution.unknowns.coordinates
    roles = np.column_stack([result.points.role_xy, result.points.role_z])
    needed = np.isfinite(tolerances).any(axis=1, keepdims=True) | (roles == Role.DATUM)
    needed &= np.isfinite(found)
    limits = np.where(
        np.isnan(tolerances), UNASKED * np.fmax(found, np.nanmax(tolerances)), tolerances
    )
    variance = np.minimum(limits[needed] ** 2, LOOSE * found[needed].max() ** 2 + 1e-18)
    blocks = columns[:, [[0, 1], [2, 2]]][needed]
    return Demands(blocks, variance, np.zeros(len(effort.given)), requirement.most_repetitions)


def _with_redundancy(effort: Effort, demands: Demands, least: float) -> Demands:
    demands = replace(demands, redundancy=least * ~effort.given)
    if least:
        # What nothing checks in the full network can only be left out.
        hopeless = ~effort.given & (np.abs(effort.solution.redundancy) < 1e-3 * least)
        rest = Standing(effort, demands, effort.everything(effort.usual) * ~hopeless)
        if rest.load.max() > LOOSE / 10:
            raise never_checked(rest, hopeless)
    return demands


def _equal_repetitions(effort: Effort, demands: Demands) -> int:
    def suffice(repetitions: int) -> bool:
        return Standing(effort, demands, effort.everything(repetitions)).precise

    low, high = 0, 1
    while not suffice(high):
        low, high = high, min(2 * high, demands.most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffice(middle) else (middle, high)
    return high


def _candidates(effort: Effort, demands: Demands, progress: Progress) -> Iterator[np.ndarray]:
    """Plans to verify in turn: the one found, then ones with more in hand, then the equal one."""
    equal = Standing(effort, demands, effort.everything(int(effort.usual)))
    nothing = Standing(effort, demands, effort.everything(0))
    if nothing.precise or effort.given.all():
        yield nothing.counts
    if effort.given.all():
        return
    room = 1 - Standing(effort, demands, effort.everything(demands.most)).load
    reserve = RESERVE * (effort.readings(equal.counts) >= RESERVE_FROM)
    for attempt in range(ATTEMPTS):
        # The search sees correlated rows whitened, and so their redundancies only roughly.
        spare = (reserve + 0.04 * attempt) * (1 - demands.redundancy) * (demands.redundancy > 0)
        stricter = replace(
            demands,
            variance=demands.variance * (1 - np.minimum(reserve, room / 4)),
            redundancy=demands.redundancy + spare,
        )
        fractions, multipliers = relaxed(effort, stricter, progress.part(0, 0.3))
        counts = rounded(effort, stricter, fractions)
        found = repaired(effort, stricter, counts, progress.part(0.3, 0.35))
        if not found.met:
            found = Standing(effort, stricter, equal.counts if attempt or equal.met else counts)
        found = annealed(found, multipliers, progress.part(0.35, 1))
        if equal.met and effort.cost(equal.counts) < effort.cost(found.counts):
            break
        yield found.counts
        reserve, progress = RESERVE * 10**attempt, progress.part(1, 1)
    if equal.met:
        yield equal.counts


def _pre_analysis(forecast: Forecast, effort: Effort, counts: np.ndarray) -> Result:
    """Of the network as it will be measured: each sigma is that of the mean of its readings."""
    first, rows = forecast.result, effort.solution.rows
    network = first.solution.network
    sigma, enabled = network.observations.sigma.copy(), network.observations.enabled.copy()
    sigma[rows] /= np.sqrt(effort.weights(np.maximum(counts, 1)))
    enabled[rows] = counts > 0
    known = first.solution.coordinates.T
    places = {
        name: np.where(
            np.isnan(getattr(network.points, name)), found, getattr(network.points, name)
        )
        for name, found in zip(("east", "north", "height"), known)
    }
    # Points that had no coordinates stay where the whole network put them.
    points = network.points if first.defect else replace(network.points, **places)
    observations = replace(network.observations, sigma=sigma, enabled=enabled)
    return adjust(replace(network, points=points, observations=observations), first.options)


def _verify(
    result: Result, forecast: Forecast, effort: Effort, tolerances: np.ndarray, least: float
) -> None:
    found, rows = precisions(result), result.observations
    required = np.isfinite(tolerances).any(axis=1, keepdims=True)
    lost = required & np.isfinite(precisions(forecast.result)) & np.isnan(found)
    missed = (lost | (found > tolerances * (1 + ROUNDING))).any(axis=1)
    planned = effort.solution.rows[~effort.given]
    planned = planned[result.network.observations.enabled[planned]]
    weak = planned[rows.redundancy[planned] < least - ROUNDING] if least else planned[:0]
    if len(weak):
        raise unchecked(result, weak, least)
    if missed.any() or not rows.used[planned].all() or result.defect != forecast.result.defect:
        names = tuple(result.points.id[missed])
        message = (
            f"No plan was found that holds the datum and {listing(names) or 'every point'} within "
            "the requirement. Add observations, or ask for less."
        )
        raise AdjustmentError(message, [Problem("out_of_reach", message, names)])


def _notes(
    result: Result, forecast: Forecast, effort: Effort, counts: np.ndarray
) -> Iterator[Problem]:
    gone = np.isfinite(precisions(forecast.result)) & np.isnan(precisions(result))
    if names := tuple(result.points.id[gone.any(axis=1)]):
        message = f"The plan does without {listing(names)}. Give a tolerance to any that you need."
        yield Problem("not_needed", message, names)
    if len(many := effort.solution.rows[counts > MANY_REPETITIONS]):
        message = (
            f"The plan repeats {counted(len(many), 'observation')} more than {MANY_REPETITIONS} "
            f"times, up to {counts.max():,}. Systematic errors do not shrink with repetition: "
            "use a better instrument, or limit the repetitions."
        )
        yield Problem("many_repetitions", message, observations=tuple(many.tolist()))
