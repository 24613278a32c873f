"""False alarms of the misclosures and of the tests for systematic errors, on sound surveys.

usage: PYTHONPATH=tests python benchmarks/checks.py [SURVEYS]
"""

import sys
import time
from collections import defaultdict

import numpy as np
from support.closing import medley
from support.quality import changed, grid, moved, noisy
from trigpoint.core import Kind, Options
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.quality.misclosures import misclosures
from trigpoint.core.quality.observations import baarda_w
from trigpoint.core.quality.systematic import randomness_tests
from trigpoint.core.quality.systematic_network import systematic_errors

LEVEL = 0.05


def systematic_alarms(network, surveys):
    names = np.random.default_rng(0).choice(["old", "new"], len(network.observations))
    network, alarms = changed(network, instrument=names.tolist()), defaultdict(list)
    for seed in range(surveys):
        solution = solve(noisy(network, seed), Options())
        found, w = systematic_errors(solution), baarda_w(solution)
        for series in found.series:
            for criterion in series.criteria:
                alarms[criterion.name].append(criterion.p_value < LEVEL)
            if series.kind == Kind.DIRECTION:
                plain = randomness_tests(w[network.observations.kind == series.kind])[-1]
                alarms["directions as if independent"].append(plain.p_value < LEVEL)
        alarms["histogram"].append(found.histogram.p_value < LEVEL)
        alarms["groups"] += [each.pair.p_value < LEVEL for each in found.comparisons]
        alarms["any finding"].append(bool(found.findings()))
    return alarms


def misclosure_alarms(surveys):
    network, alarms = medley(), defaultdict(list)
    for seed in range(surveys):
        error = np.random.default_rng([seed, 1]).normal(0, [0.01, 0.02, 0.005])
        found = misclosures(moved(noisy(network, seed), network.points.index["W"], error))
        for kind, verdict in zip(found.kind, found.verdict):
            alarms[kind].append(verdict != "ok")
        alarms["any failed"].append(found.failed.any())
    return alarms


def show(title, alarms):
    print(title)
    for name, outcomes in alarms.items():
        print(f"  {name:30} {np.mean(outcomes):6.1%} of {len(outcomes)}", flush=True)


def main():
    surveys = int(sys.argv[1]) if len(sys.argv) > 1 else 600
    show("Plane, 16 points", systematic_alarms(grid(4), surveys))
    show(
        "Free levelling and vectors, 9 points",
        systematic_alarms(grid(3, "levelling vectors", free=True), surveys),
    )
    show("Plane, 1,024 points", systematic_alarms(grid(32), surveys // 2))
    show("Misclosures", misclosure_alarms(surveys))
    network = noisy(grid(316), 1)
    times = [time.process_time()]
    for job in (misclosures, lambda each: solve(each, Options()).redundancy):
        job(network)
        times.append(time.process_time())
    checking, adjusting = np.diff(times)
    print(f"Misclosures of 99,856 points take {checking / adjusting:.2f} of the time to solve")


if __name__ == "__main__":
    main()
