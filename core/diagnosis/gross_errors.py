"""Explain a gross misfit by trying the usual mistakes: is the network sound once one is undone?"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..equations.misfit import relative_misfit
from ..errors import AdjustmentError, InputError, Problem, listing
from ..formats.cells import in_angle_unit, unpacked
from ..network.kinds import IS_ANGULAR, IS_LENGTH, Kind, Role
from ..network.model import Correlations, Network
from ..network.units import ANGLE_UNITS, DEGREE, GON, LENGTH_UNITS
from .misplaced import misplaced_targets

if TYPE_CHECKING:
    from ..adjustment.selection import Selection
    from ..adjustment.solution import Solution
    from ..adjustment.starting import Origin

GROSS_SIGMA0 = 20.0
FAILED_CHECK = 5e-4  # of the sight
REFUTED = 1.5  # times the misfit that the network has as it was given
IMPROVEMENT = 20.0  # of sigma0, before a guess is told to the user
GROSS_MISFIT = 0.03  # of the sight
FEWER_MISFITS = 4  # times, where a blunder remains
LEAST_UNIT_ROWS = 2  # one odd row is a blunder, whatever unit would suit it
FEW_ROWS = 200  # all guesses are tried: a traverse may have only one check that fails
ROWS_NAMED = 4
ROWS_TRIED = 20_000
SINGLE_POINTS_TRIED = 3
UNIT_WORDS = {"gon": "gon", "deg": "decimal degrees (deg)", "dms": "packed degrees (dms)"}


@dataclass(frozen=True, eq=False)
class Guess:
    network: Network
    code: str
    message: str
    points: tuple[str, ...] = ()


@dataclass(frozen=True)
class Trials:
    """The two steps that solve a changed network, without explaining anything themselves."""

    prepare: Callable[[Network], tuple[Selection, Origin]]
    finish: Callable[[Selection, Origin], Solution]


def explain_misfit(
    selection: Selection, origin: Origin, solution: Solution, trials: Trials
) -> list[Problem]:
    """The likely causes of a gross misfit."""
    sigma0 = np.sqrt(solution.vtpv / max(solution.dof, 1))
    if sigma0 < GROSS_SIGMA0:
        return []
    return general_fault(selection, origin, trials, sigma0) or misplaced_targets(selection, origin)


def general_fault(
    selection: Selection, origin: Origin, trials: Trials, sigma0: float = np.inf
) -> list[Problem]:
    """The wrong unit or swap of axes without which the network would fit, if there is one."""
    misfit, sample = _misfit(selection, origin), _sample(selection)
    # One blunder fails few checks. So may swapped axes, but those all lie at a control point.
    widespread = (misfit > FAILED_CHECK).sum() > 0.1 * (len(misfit) - selection.free.sum())
    if widespread or len(misfit) <= FEW_ROWS:
        guesses = _guesses(sample)
    elif len(misfit) <= ROWS_TRIED and _meet_at_control(selection, misfit > GROSS_MISFIT):
        guesses = chain(_single_swaps(sample, far_only=True), _whole_swaps(sample))
    else:
        return []
    as_given = _given_misfit(sample, origin)
    gross = int((misfit[:ROWS_TRIED] > GROSS_MISFIT).sum())
    for guess in guesses:
        # Where the points have coordinates, those refute most guesses at once.
        if _given_misfit(guess.network, origin) > REFUTED * as_given:
            continue
        if proof := _proof(guess, trials, min(sigma0 / IMPROVEMENT, GROSS_SIGMA0), gross):
            return [Problem(guess.code, f"{guess.message} That way {proof}.", guess.points)]
    return []


def worst_at_start(selection: Selection, origin: Origin) -> list[Problem]:
    """Starting coordinates are found robustly, so a gross blunder stands out against them."""
    network, misfit = selection.network, _misfit(selection, origin)
    count = np.count_nonzero(misfit > max(GROSS_MISFIT, 0.1 * misfit.max(initial=0)))
    rows = selection.rows[np.argsort(-misfit)[: min(count, ROWS_NAMED)]].tolist()
    named = "; ".join(
        f"{network.describe(row)} ({network.observations.place(row)})" for row in rows
    )
    message = (
        f"Far from the starting coordinates: {named}. Check there first, or let the blunder "
        "search (--snoop) reject what is wrong."
    )
    return [Problem("gross_misfit", message, observations=tuple(rows))] if rows else []


def _misfit(selection: Selection, origin: Origin) -> np.ndarray:
    misfit = relative_misfit(selection.network, selection.rows, origin.coordinates, origin.earth)
    return np.nan_to_num(misfit)


def _is_control(network: Network) -> np.ndarray:
    return np.isin(network.points.role_xy, (Role.FIXED, Role.WEIGHTED))


def _meet_at_control(selection: Selection, marked: np.ndarray) -> bool:
    ends = selection.ends[:, marked]
    counts = np.bincount(ends[ends >= 0], minlength=len(selection.network.points))
    return bool((counts[_is_control(selection.network)] > 1).any())


def _given_misfit(network: Network, origin: Origin) -> float:
    """The usual order of the misfit at the given coordinates; NaN where too few rows have them."""
    points, rows = network.points, np.arange(len(network.observations))
    given = np.column_stack([points.east, points.north, points.height])
    misfit = relative_misfit(network, rows, given, origin.earth)
    misfit = misfit[misfit > 0]
    return (
        float(np.exp(np.log(misfit + FAILED_CHECK).mean()))
        if 2 * len(misfit) > len(rows)
        else np.nan
    )


def _sample(selection: Selection) -> Network:
    observations = selection.network.observations.take(selection.rows[:ROWS_TRIED])
    return replace(selection.network, observations=observations, correlations=Correlations())


def _proof(guess: Guess, trials: Trials, sigma0: float, gross: int) -> str:
    """How the guess beats this sigma0, or this count of gross misfits; empty if it does not."""
    least_rows = 0.8 * len(guess.network.observations)
    try:
        selection, origin = trials.prepare(guess.network)
    except (AdjustmentError, InputError):
        return ""
    with suppress(AdjustmentError, InputError):
        solution = trials.finish(selection, origin)
        fit = np.sqrt(solution.vtpv / solution.dof) if solution.dof else np.inf
        if fit < sigma0 and len(solution.rows) >= least_rows:
            return f"the observations fit, with sigma0 {fit:.2f}"
    # A blunder beside the general fault spoils sigma0, but not the start.
    left = np.count_nonzero(_misfit(selection, origin) > GROSS_MISFIT)
    if len(selection.rows) >= least_rows and gross >= FEWER_MISFITS * max(left, 3):
        return f"the gross misfits fall from {gross:,} to {left:,}"
    return ""


def _guesses(network: Network) -> Iterator[Guess]:
    yield from _single_swaps(network, far_only=True)
    kind = network.observations.kind
    if IS_ANGULAR[kind].sum() >= LEAST_UNIT_ROWS:
        yield from _angle_units(network)
    yield from _whole_swaps(network)
    yield from _single_swaps(network, far_only=False)
    if IS_LENGTH[kind].sum() >= LEAST_UNIT_ROWS:
        yield from _length_units(network)


def _whole_swaps(network: Network) -> Iterator[Guess]:
    """Of all points, and of the control alone, which often comes from another list."""
    points, control = network.points, _is_control(network)
    where = f" at {listing(points.id[control])}" if control.any() else ""
    message = f"East and north seem to be swapped{where}"
    yield Guess(
        _swapped(network, np.ones(len(points), dtype=bool)),
        "swapped_axes",
        f"{message}, or else the angles run anticlockwise. Swap the two columns.",
    )
    if control.any() and np.isfinite(points.east[~control]).any():
        yield Guess(_swapped(network, control), "swapped_axes", f"{message}. Swap them there.")


def _with_values(network: Network, rows: np.ndarray, values: np.ndarray) -> Network:
    value = np.where(rows, values, network.observations.value)
    return replace(network, observations=replace(network.observations, value=value))


def _angle_units(network: Network) -> Iterator[Guess]:
    table, said = network.observations, network.units.angle

    def reread(radians: np.ndarray, unit: str) -> np.ndarray:
        typed = in_angle_unit(radians, said)
        return (
            typed * GON if unit == "gon" else (unpacked(typed) if unit == "dms" else typed) * DEGREE
        )

    angles = np.where(IS_ANGULAR[table.kind], np.nan_to_num(table.value), 0.0)
    for unit in ANGLE_UNITS:
        if unit != said:
            values = reread(angles, unit)
            # A zenith angle may have been a face-two reading; the flatter sight is the likelier.
            turned = 2 * np.pi - reread(2 * np.pi - angles, unit)
            steeper = abs(values - np.pi / 2) - abs(turned - np.pi / 2)
            flatter = (table.kind == Kind.ZENITH) & ((steeper > 0.05) | np.isnan(values))
            values = np.where(flatter, turned, values)
            if np.isnan(values).sum() > 1:  # 60 or more minutes or seconds
                continue
            yield Guess(
                _with_values(network, IS_ANGULAR[table.kind], values),
                "angle_unit",
                f"The angle unit seems wrong: the angles were read as {UNIT_WORDS[said]} but look "
                f"like {UNIT_WORDS[unit]}. Set the angle unit to {unit}.",
            )


def _length_units(network: Network) -> Iterator[Guess]:
    table, units = network.observations, network.units
    unit = "ft" if units.length == "m" else "m"
    factor = LENGTH_UNITS[unit] / units.metres_per_length
    yield Guess(
        _with_values(network, IS_LENGTH[table.kind], table.value * factor),
        "length_unit",
        f"The length unit seems wrong: the distances were read in {units.length} but look like "
        f"{'feet' if unit == 'ft' else 'metres'}. Set the length unit.",
    )


def _swapped(network: Network, which: np.ndarray) -> Network:
    points = network.points
    east, north = np.where(which, [points.north, points.east], [points.east, points.north])
    table = network.observations
    observed = np.isin(table.kind, (Kind.EAST, Kind.NORTH)) & which[table.station]
    kind = np.where(observed, Kind.EAST + Kind.NORTH - table.kind, table.kind)
    points = replace(points, east=east, north=north)
    return replace(network, points=points, observations=replace(table, kind=kind))


def _single_swaps(network: Network, far_only: bool) -> Iterator[Guess]:
    """The control points that a swap would bring nearest to the other points."""
    points = network.points
    place = np.column_stack([points.east, points.north])
    fixed = np.flatnonzero(_is_control(network) & np.isfinite(points.east))
    if len(fixed) < 2:
        return
    middle = np.nanmedian(place, axis=0)
    now, then = (np.hypot(*(each[fixed] - middle).T) + 1 for each in (place, place[:, ::-1]))
    for at in np.argsort(then / now)[:SINGLE_POINTS_TRIED].tolist():
        if (then[at] < 0.1 * now[at]) == far_only and then[at] < 10 * now[at]:
            name = points.id[fixed[at]]
            yield Guess(
                _swapped(network, np.arange(len(points)) == fixed[at]),
                "swapped_axes",
                f"East and north of point {name} seem to be swapped. Swap them.",
                (name,),
            )
