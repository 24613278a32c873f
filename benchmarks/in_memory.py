"""`adjust` alone: against a sparse LU, without starting coordinates, and after an edit."""

from __future__ import annotations

import multiprocessing
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from measuring import NETWORKS, Stages, fastest, grid, ratio
from scipy.sparse.linalg import splu
from trigpoint.core import Kind, adjust, read_gama, write_json

ORDERINGS = ("COLAMD", "MMD_AT_PLUS_A", "MMD_ATA", "NATURAL")
SYMMETRIC = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}


def edited(network: Any, **columns: np.ndarray) -> Any:
    """A copy that shares no cached work with the original, as one read from layers would be."""
    observations = replace(network.observations, **columns)
    return replace(network, points=replace(network.points), observations=observations)


def seconds(network: Any, repeats: int, start: Any = None, **columns: np.ndarray) -> float:
    return fastest(lambda: adjust(edited(network, **columns), start=start), repeats)


def _time_lu(normal: Any, ordering: str, pipe: Connection) -> None:
    pipe.send(fastest(partial(splu, normal, permc_spec=ordering, **SYMMETRIC), 1))


def best_lu(normal: Any) -> tuple[float, str]:
    """In symmetric mode without pivoting, its fastest. An ordering that falls behind is stopped."""
    best, context = (600.0, ""), multiprocessing.get_context("fork")
    for ordering in ORDERINGS:
        reader, writer = context.Pipe(duplex=False)
        child = context.Process(target=_time_lu, args=(normal, ordering, writer))
        child.start()
        if reader.poll(best[0]):
            best = min(best, (reader.recv(), ordering))
        child.kill()
        child.join()
    return best


def against_lu() -> None:
    path, stages = grid(100_000), Stages()
    stages(0, "Reading")
    network = read_gama(path)
    result = adjust(network, progress=stages)
    stages(0, "Further figures, and writing")
    write_json(result, NETWORKS / "result.json")
    print(f"Stages at 100,000 points:\n{stages}")
    (NETWORKS / "result.json").unlink()
    normal = result.solution.weights.normal(result.solution.design).tocsc()
    del result
    baseline, ordering = best_lu(normal)
    ratio(f"100,000 points / splu with {ordering}", seconds(network, 2), baseline, 1.5)


def without_starts() -> None:
    for points in (2500, 10_000):
        plain, bare = (read_gama(grid(points, *flags)) for flags in ((), ("--no-approx",)))
        job = f"{points:,} points, no starting coordinates / plain"
        ratio(job, seconds(bare, 3), seconds(plain, 3), 5)


def after_an_edit() -> None:
    network = read_gama(grid(1000))
    rows = network.observations
    one = np.arange(len(rows)) == np.flatnonzero(rows.kind == Kind.DISTANCE)[1500]
    wrong = rows.value + 0.2 * one
    sound, spoilt, first = (
        adjust(network),
        adjust(edited(network, value=wrong)),
        seconds(network, 15),
    )
    for edit, start, columns in (
        ("a value changed by 5 mm", sound, {"value": rows.value + 0.005 * one}),
        ("an observation switched off", sound, {"enabled": ~one}),
        ("a blunder of 200 mm switched off", spoilt, {"value": wrong, "enabled": ~one}),
    ):
        ratio(f"1,000 points, {edit} / first", seconds(network, 15, start, **columns), first, 0.5)


if __name__ == "__main__":
    after_an_edit()
    without_starts()
    against_lu()
