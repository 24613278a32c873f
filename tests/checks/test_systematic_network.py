import numpy as np
import pytest
from support.quality import Dense, changed, grid, noisy, spoilt
from trigpoint.core import InputError, Kind, Options
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.quality.observations import baarda_w
from trigpoint.core.quality.systematic import randomness_tests
from trigpoint.core.quality.systematic_network import systematic_errors


def examined(network, order="input"):
    return systematic_errors(solve(network, Options()), order)


def with_two_instruments(network):
    names = np.random.default_rng(0).choice(["old", "new"], len(network.observations))
    return changed(network, instrument=names.tolist())


def test_sound_networks_seldom_alarm_although_the_plain_tests_would():
    network = with_two_instruments(grid(4))
    directions = network.observations.kind == Kind.DIRECTION
    solutions = [solve(noisy(network, seed), Options()) for seed in range(60)]
    plain = [randomness_tests(baarda_w(each)[directions])[-1].p_value for each in solutions]
    assert np.mean(np.array(plain) < 0.05) > 0.1
    found = [systematic_errors(each) for each in solutions]
    assert 0.02 < np.nanmean([each.p_values < 0.05 for each in found], dtype=float) < 0.07
    assert sum(bool(each.findings()) for each in found) <= 6


def test_an_additive_constant_is_found():
    network = noisy(grid(6), 1)
    distances = np.flatnonzero(network.observations.kind == Kind.DISTANCE)
    assert not examined(network).findings()
    findings = examined(spoilt(network, dict.fromkeys(distances, 0.004))).findings()
    assert any("distance residuals lean to one sign" in each for each in findings)


def test_a_drift_shows_only_in_the_order_of_time():
    network = noisy(grid(8), 2)
    count = len(network.observations)
    minute = np.random.default_rng(1).permutation(count)
    times = [f"2024-05-06T{each // 60:02}:{each % 60:02}" for each in minute]
    drift = np.where(network.observations.kind == Kind.DISTANCE, minute / count - 0.5, 0) * 0.016
    network = changed(network, time=times, value=network.observations.value + drift)
    assert not any("before it" in each for each in examined(network).findings())
    assert any("In time order" in each for each in examined(network, "time").findings())


def test_the_difference_of_two_instruments_is_that_of_a_dense_adjustment():
    network = with_two_instruments(noisy(grid(5), 3))
    rows = network.observations
    marks = np.column_stack(
        [(rows.kind == Kind.DISTANCE) & (rows.instrument == name) for name in ("old", "new")]
    )
    network = spoilt(network, dict.fromkeys(np.flatnonzero(marks[:, 0]), 0.008))
    found = examined(network)
    (pair,) = [each.pair for each in found.comparisons]
    old, new = Dense(network).joint_test(marks * 1.0)[1]
    expected = old - new if pair.first == "old" else new - old
    assert pair.difference == pytest.approx(expected, abs=1e-6)
    table = found.tables(network.units)[-1]
    assert table["significant"].cells() == [True]
    assert table["difference"].cells() == [pytest.approx(1000 * expected, abs=1e-2)]


@pytest.mark.parametrize("order", ["input", "time", "length", "value"])
def test_every_order_serves_correlated_and_free_networks(order):
    found = examined(noisy(grid(4, "levelling vectors", free=True), 4), order)
    assert len(found.series) == 4
    assert np.all((found.p_values > 1e-3) & (found.p_values <= 1))


def test_error_free_and_tiny_networks_have_no_tests():
    for network in (grid(4), noisy(grid(2, "levelling"), 1)):
        assert examined(network).tables(network.units) == []


def test_an_unknown_order_is_refused():
    with pytest.raises(InputError, match="Use input, time"):
        examined(grid(3), "height")
