"""The stated false alarm rates, powers and confidence levels, against simulated surveys.

Run with -s to see the rates. TRIGPOINT_SIMULATIONS multiplies the number of surveys.
"""

import os
from dataclasses import replace

import numpy as np
import pytest
from support.quality import Dense, covariance_of, grid, moved, noisy, row_of, spoilt
from trigpoint.core import Correlations, Kind, Options, Role, adjust

TIMES = int(os.environ.get("TRIGPOINT_SIMULATIONS", "1"))
COPIES, SURVEYS = 1000 * TIMES, 250 * TIMES


def figure():
    """Four points, of which three are fixed, with every kind of test."""
    network = grid(2, "plane vectors")
    roles = [Role.FIXED, Role.FIXED, Role.FIXED, Role.ADJUSTED]
    return replace(network, points=replace(network.points, role_xy=roles, role_z=roles))


def copies(network):
    """Many independent surveys of a network, as the islands of one."""

    def repeated(table, **steps):
        every = table.take(np.tile(np.arange(len(table)), COPIES))
        copy = np.repeat(np.arange(COPIES), len(table))
        return replace(
            every, **{name: getattr(every, name) + copy * step for name, step in steps.items()}
        )

    size, rows = len(network.points), len(network.observations)
    points = repeated(network.points, east=1000, north=0)
    observations = repeated(network.observations, station=size, target=size)
    errors = np.random.default_rng(1).standard_normal((COPIES, rows))
    errors = errors @ np.linalg.cholesky(covariance_of(network)).T
    pairs: Correlations = repeated(network.correlations, first=rows, second=rows)
    return replace(
        network,
        points=replace(points, id=[f"P{row}" for row in range(len(points))]),
        observations=replace(observations, value=observations.value + errors.ravel()),
        correlations=pairs,
    )


def check_rate(name, hits, expected):
    """Each row of `hits` is one survey, so the rows are independent."""
    rates = np.reshape(hits, (len(hits), -1)).mean(axis=1)
    print(f"{name}: {rates.mean():.4f} in {len(rates)} surveys, stated {expected}")
    assert abs(rates.mean() - expected) < 3.5 * rates.std() / np.sqrt(len(rates))


@pytest.fixture(scope="module")
def sound():
    return adjust(copies(figure()), Options(significance=0.01))


def test_false_alarms_of_single_tests(sound):
    alarms = (np.abs(sound.observations.w) > sound.limits.single).reshape(COPIES, -1)
    correlated = figure().observations.kind >= Kind.VECTOR_EAST
    check_rate("w", alarms[:, ~correlated], 0.01)
    check_rate("w, correlated", alarms[:, correlated], 0.01)
    check_rate("vector", (sound.vector_tests.p_value < 0.01).reshape(COPIES, -1), 0.01)
    check_rate("fixed point", (sound.control_tests.p_value < 0.01).reshape(COPIES, -1), 0.01)


@pytest.mark.parametrize("kind", [Kind.DIRECTION, Kind.DISTANCE, Kind.VECTOR_NORTH])
def test_power_at_one_mdb(kind):
    network = figure()
    row = row_of(network, kind, 0, 3)
    result = adjust(copies(spoilt(network, {row: adjust(network).observations.mdb[row]})))
    w = result.observations.w[row :: len(network.observations)]
    check_rate(f"power, {kind.label}", np.abs(w) > result.limits.single, 0.8)


def weakest_direction(network, columns):
    return np.linalg.eigh(columns.T @ Dense(network).test_weight @ columns)[1][:, 0]


def test_power_for_a_vector_and_a_fixed_point():
    network = figure()
    result = adjust(network)
    towards = weakest_direction(network, np.eye(len(network.observations))[:, 3:6])
    biased = spoilt(network, dict(zip((3, 4, 5), result.vector_tests.mdb[0] * towards)))
    p_values = adjust(copies(biased)).vector_tests.p_value.reshape(COPIES, -1)
    check_rate("power, vector", p_values[:, 0] < 0.001, 0.8)

    towards = weakest_direction(network, Dense(network).by_coordinates[:, :2])
    biased = moved(network, 0, (*(result.control_tests.mdb[0] * towards), 0))
    p_values = adjust(copies(biased)).control_tests.p_value.reshape(COPIES, -1)
    check_rate("power, fixed point", p_values[:, 0] < 0.001, 0.8)


def holds_truth(result, truth):
    point = result.point("P3")
    error = complex(point.north - truth.north[3], point.east - truth.east[3])
    along = error * np.exp(-1j * point.ellipse_azimuth)
    return np.hypot(along.real / point.confidence_a, along.imag / point.confidence_b) <= 1


def test_levels_that_rest_on_a_whole_survey():
    network = grid(2)
    roles = [Role.FIXED, Role.FIXED, Role.ADJUSTED, Role.ADJUSTED]
    network = replace(network, points=replace(network.points, role_xy=roles))
    pope = Options(test="tau", significance=0.1, overall_significance=0.2, confidence=0.8)
    baarda = replace(pope, test="w", precision_scale="apriori")
    tau = [adjust(noisy(network, seed), pope) for seed in range(SURVEYS)]
    # The same solutions, judged the other way.
    w = [type(each).of(each.network, baarda, each.solution, each.treatment) for each in tau]

    check_rate("global test", [not each.global_test.passed for each in tau], 0.2)
    check_rate("global test, upper side", [each.global_test.too_large for each in tau], 0.1)
    check_rate("tau", [np.abs(each.observations.tau) > each.limits.single for each in tau], 0.1)
    check_rate("fixed point, Pope", [each.control_tests.p_value < 0.1 for each in tau], 0.1)
    for name, results in (("a posteriori", tau), ("a priori", w)):
        check_rate(f"ellipse, {name}", [holds_truth(each, network.points) for each in results], 0.8)
        # Tests that are correlated raise fewer alarms than Sidak's bound allows.
        alarms = np.mean([bool(each.blunders) for each in results])
        print(f"any suspect, {results[0].limits.test}: {alarms:.4f}, stated at most 0.2")
        assert 0.07 < alarms < 0.2 + 2 * np.sqrt(0.16 / SURVEYS)
