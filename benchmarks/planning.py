"""The cheapest plan: what it saves, and how long it takes against one pre-analysis."""

from __future__ import annotations

from functools import partial

import numpy as np
from measuring import fastest, grid, ratio, report
from trigpoint.core import Network, read_gama
from trigpoint.core.planning import Plan, Requirement, cheapest_plan, pre_analyse


def main() -> None:
    for seed in (1, 2, 3):
        plan = halved(read_gama(grid(64, "--seed", seed)))
        share = plan.readings / (4 * len(plan.repetitions))
        job = f"64 points, seed {seed}: readings / everything four times"
        report(job, share, 0.65, f"{plan.readings:,} readings")
    for points, target in ((400, 500), (2500, None)):
        network = read_gama(grid(points))
        # Many in a row, so that other work on the machine disturbs both timings alike.
        once = fastest(partial(pre_analyses, network, 40), 2) / 40
        planning = fastest(partial(halved, network), 2 if target else 1)
        ratio(f"{points:,} points: the cheapest plan / one pre-analysis", planning, once, target)


def pre_analyses(network: Network, count: int) -> None:
    for _ in range(count):
        pre_analyse(network)


def halved(network: Network) -> Plan:
    """The plan for 50.1% of the largest ellipse that single readings give."""
    forecast = pre_analyse(network)
    largest = np.nanmax(forecast.result.points.ellipse_a)
    return cheapest_plan(forecast, Requirement(0.501 * largest))


if __name__ == "__main__":
    main()
