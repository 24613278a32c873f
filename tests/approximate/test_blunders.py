"""One gross error, in any position, leaves the start where it would have been."""

from dataclasses import replace

import numpy as np
import pytest
from support.layouts import both_ways, error, grid, start_of, traverse
from trigpoint.core.network.kinds import IS_ANGULAR


def spoilt(network, rows, turn=np.pi):
    value = network.observations.value.copy()
    angular = IS_ANGULAR[network.observations.kind[rows]]
    value[rows] = np.where(angular, value[rows] + turn, value[rows] * 1.7)
    return replace(network, observations=replace(network.observations, value=value))


@pytest.mark.parametrize("turn", [np.pi, 0.3])
def test_any_row_of_a_small_network(turn):
    layout, lines = grid(3)
    network = layout.observe("distance", lines).observe("direction", both_ways(lines)).network()
    for row in range(len(network.observations)):
        assert error(start_of(spoilt(network, row, turn)), layout, network) < 0.5, row


@pytest.mark.parametrize("kinds", ["direction", "distance", "direction slope_distance zenith"])
def test_rows_of_a_braced_network(kinds):
    layout, lines = grid(7, braced=True)
    network = layout.observe(kinds, lines if kinds == "distance" else both_ways(lines)).network()
    for row in range(0, len(network.observations), len(network.observations) // 11):
        assert error(start_of(spoilt(network, row, 0.4)), layout, network) < 2, row


def test_many_blunders_in_a_large_network():
    layout, lines = grid(40)
    network = layout.observe("distance", lines).observe("direction", both_ways(lines)).network()
    rows = np.random.default_rng(0).choice(len(network.observations), 30, replace=False)
    assert error(start_of(spoilt(network, rows)), layout, network) < 2


@pytest.mark.parametrize(("stations", "row"), [(30, 4), (30, 17), (30, 44), (1000, 512)])
def test_an_angle_of_a_traverse(stations, row):
    layout = traverse(stations, every=10)
    network = layout.network()
    assert error(start_of(spoilt(network, row, 1.0)), layout, network) < 2


def test_a_wrong_control_point():
    layout, lines = grid(12)
    network = layout.observe("distance", lines).observe("direction", both_ways(lines)).network()
    east = network.points.east.copy()
    east[0] += 1000
    start = start_of(replace(network, points=replace(network.points, east=east)))
    assert np.abs(start.coordinates - layout.truth)[1:, :2].max() < 0.5


@pytest.mark.parametrize("point", [0, 24])
def test_a_control_point_tens_of_metres_off(point):
    layout, lines = grid(5)
    network = layout.observe("distance", lines).observe("direction", both_ways(lines)).network()
    east = network.points.east + 60 * (np.arange(25) == point)
    start = start_of(replace(network, points=replace(network.points, east=east)))
    assert np.delete(np.abs(start.coordinates - layout.truth), point, 0)[:, :2].max() < 0.5
