"""Networks that are less kind to a solver than a grid, by the time for each observation."""

from __future__ import annotations

from typing import Any

import numpy as np
from in_memory import seconds
from measuring import grid, report
from trigpoint.core import (
    Correlations,
    Kind,
    Network,
    Observations,
    Points,
    Role,
    adjust,
    read_gama,
)

POLAR = (Kind.DIRECTION, Kind.DISTANCE)
VECTOR = (Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT)
COUNT = 20_000
RANDOM = np.random.default_rng(1)


def survey(
    truth: np.ndarray,
    fixed: Any,
    station: np.ndarray,
    target: np.ndarray,
    kinds: tuple,
    placed: bool = True,
) -> Any:
    """Each of these kinds, measured along each sight."""
    east, north, up = (truth[target] - truth[station]).T
    level = np.hypot(east, north)
    exact = {
        Kind.DIRECTION: np.arctan2(east, north) % (2 * np.pi),
        Kind.DISTANCE: level,
        Kind.SLOPE_DISTANCE: np.hypot(level, up),
        Kind.ZENITH: np.arctan2(level, up),
        Kind.HEIGHT_DIFFERENCE: up,
        **dict(zip(VECTOR, (east, north, up))),
    }
    kind = np.tile(kinds, len(station))
    sigma = np.where(np.isin(kind, (Kind.DIRECTION, Kind.ZENITH)), 1.5e-5, 0.003)
    value = np.column_stack([exact[each] for each in kinds]).ravel() + RANDOM.normal(0, sigma)
    ends = np.repeat(station, len(kinds)), np.repeat(target, len(kinds))

    role = np.full(len(truth), Role.ADJUSTED)
    role[fixed] = Role.FIXED
    given = truth + RANDOM.normal(0, 0.05, truth.shape) if placed else np.full(truth.shape, np.nan)
    given[fixed] = truth[fixed] if placed else truth[fixed] * [np.nan, np.nan, 1]
    first = np.arange(0, len(kind), 3) if kinds == VECTOR else np.empty(0, dtype=int)
    return Network(
        Points([f"P{each}" for each in range(len(truth))], *given.T, role, role),
        Observations(kind, *ends, value, sigma),
        Correlations(np.r_[first, first], np.r_[first + 1, first + 2], 0.3),
    )


def mesh() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    side = round(COUNT**0.5)
    cells = np.arange(side * side).reshape(side, side)
    truth = np.column_stack([*np.divmod(cells.ravel(), side), 0 * cells.ravel()]) * 200.0
    one = np.concatenate([cells[:-1], cells[:, :-1], cells[:-1, :-1]], axis=None)
    other = np.concatenate([cells[1:], cells[:, 1:], cells[1:, 1:]], axis=None)
    return truth + RANDOM.uniform(-50, 50, truth.shape), one, other


def railway() -> Any:
    every = np.arange(COUNT)
    truth = np.column_stack(
        [100.0 * every, 20_000 * np.sin(every / 300) + every % 2 * 9, 0 * every]
    )
    sights = np.r_[every[:-1], every[1:]], np.r_[every[1:], every[:-1]]
    return survey(truth, every % 100 < 2, *sights, POLAR)


def levelling() -> Any:
    truth, one, other = mesh()
    return survey(truth, [0], one, other, (Kind.HEIGHT_DIFFERENCE,), placed=False)


def one_station() -> Any:
    truth = RANDOM.uniform(-900, 900, (COUNT + 1, 3))
    return survey(truth, [1, 2, 3], np.zeros(COUNT, dtype=int), np.arange(1, COUNT + 1), POLAR)


def in_space() -> Any:
    truth, one, other = mesh()
    kinds = (Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH)
    return survey(truth, slice(0, None, 400), np.r_[one, other], np.r_[other, one], kinds)


def from_bases() -> Any:
    truth, rovers = RANDOM.uniform(0, [20_000, 20_000, 300], (COUNT, 3)), np.arange(3, COUNT)
    return survey(truth, [0], np.tile([0, 1, 2], len(rovers)), np.repeat(rovers, 3), VECTOR)


SHAPES = {
    "railway traverse of 20,000 stations": railway,
    "levelling without coordinates": levelling,
    "one station with 20,000 sights": one_station,
    "3D network": in_space,
    "GNSS vectors from three bases": from_bases,
}


def microseconds_each(network: Any) -> float:
    if not adjust(network).observations.used.all():
        raise SystemExit("Observations were left out, so the timing would flatter.")
    return seconds(network, 3) / len(network.observations) * 1e6


if __name__ == "__main__":
    baseline = microseconds_each(read_gama(grid(COUNT)))
    for name, make in SHAPES.items():
        each = microseconds_each(make())
        report(f"{name} / grid", each / baseline, 5, f"{each:.1f} / {baseline:.1f} µs a row")
