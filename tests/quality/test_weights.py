"""Robust methods and variance components."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from support.quality import Dense, changed, coordinates_of, grid, noisy, row_of, spoilt, survey
from support.shared import SHARED, needs_shared
from trigpoint.core import Instrument, Kind, Options, adjust, read_gama
from trigpoint.core.equations.weights import standard_deviations
from trigpoint.core.network.units import CC

COMPONENTS = Options(variance_components=True)
READINGS = np.array([1.000, 1.001, 1.003, 1.004, 1.030])


def height_from(readings, method):
    rows = [(Kind.HEIGHT_DIFFERENCE, 0, 1)] * len(readings)
    network = changed(survey([(0, 0, 0), (0, 0, 1)], rows, [0]), value=readings)
    return adjust(network, Options(robust=method))


def test_direct_readings_give_the_median_and_the_midrange():
    """Kladivo 1943, II.1."""
    assert height_from(READINGS, "l1").point("P1").height == pytest.approx(1.003, abs=1e-8)
    assert height_from(READINGS, "minimax").point("P1").height == pytest.approx(1.015, abs=1e-8)


def test_huber_solves_its_estimating_equation():
    bound = 1.5 * 0.002 * np.sqrt(4 / 5)
    expected = optimize.brentq(lambda x: np.clip(x - READINGS, -bound, bound).sum(), 0, 2)
    assert height_from(READINGS, "huber").point("P1").height == pytest.approx(expected, abs=2e-5)


def test_the_danish_method_ends_at_the_mean_of_the_rest():
    result = height_from(READINGS, "danish")
    assert result.point("P1").height == pytest.approx(READINGS[:4].mean(), abs=1e-7)
    assert result.observations.status.tolist() == ["used"] * 4 + ["rejected"]


def test_two_readings_that_contradict_each_other_still_give_their_point():
    rows = [(Kind.HEIGHT_DIFFERENCE, 0, 1)] * 3 + [(Kind.HEIGHT_DIFFERENCE, 0, 2)] * 2
    network = changed(survey([(0, 0, 0)] * 3, rows, [0]), value=[1, 1, 1, 2.0, 2.5])
    result = adjust(network, Options(robust="danish"))
    assert result.point("P2").height == pytest.approx(2.25)
    assert result.point("P2").sigma_height > 0.1
    assert np.flatnonzero(result.observations.suspect).tolist() == [3, 4]


@needs_shared
def test_the_danish_method_withstands_a_blunder_of_great_leverage():
    network = read_gama(SHARED / "networks" / "scale-cov-dms.gkf")
    found = adjust(spoilt(network, {12: 100.0}), Options(robust="danish")).observations
    assert np.flatnonzero(~found.used).tolist() == [12]
    assert found.residual[12] == pytest.approx(-100, abs=0.05)


@pytest.mark.parametrize("method", ["huber", "danish"])
def test_a_blunder_spread_over_a_loop_is_not_passed_in_silence(method):
    rows = [(Kind.HEIGHT_DIFFERENCE, point, (point + 1) % 5) for point in range(5)]
    result = adjust(spoilt(survey([(0, 0, 0)] * 5, rows, [0]), {2: 0.5}), Options(robust=method))
    assert result.observations.suspect.all()


def test_a_downweighted_row_is_tested_at_its_full_weight():
    found = height_from(np.array([1.0, 1.0, 1.0, 1.0, 1.03]), "huber").observations
    assert found.weight_factor[4] < 0.2
    assert found.sigma[4] == pytest.approx(0.002)
    assert found.w[4] == pytest.approx(-0.03 / (0.002 * np.sqrt(1 + 1 / 4)))


@pytest.mark.parametrize("method", ["huber", "danish", "l1"])
@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("bias", [0.4, 500.0])
def test_blunders_hardly_move_a_robust_solution(method, free, bias):
    truth = grid(6, free=free)
    rows = row_of(truth, Kind.DISTANCE, 14, 15), row_of(truth, Kind.DIRECTION, 21, 27)
    network = spoilt(noisy(truth, 1), dict(zip(rows, (bias, 0.002))))
    result = adjust(network, Options(robust=method))
    assert np.nanmax(np.abs(coordinates_of(result.points) - coordinates_of(truth.points))) < 0.015
    assert result.observations.residual[rows[0]] == pytest.approx(-bias, abs=0.015)
    assert result.global_test is None
    for name in ("distance P14 to P15", "direction P21 to P27"):
        assert name in " ".join(result.warnings)


@pytest.mark.parametrize("method", ["l1", "minimax"])
@pytest.mark.parametrize("free", [False, True])
def test_the_optimum_is_that_of_a_dense_programme(method, free):
    network = noisy(grid(5, "levelling", free), 2)
    dense, sigma = Dense(network), network.observations.sigma
    design, start = dense.by_coordinates[:, dense.unknown] / sigma[:, None], dense.residual / sigma
    bounds = np.eye(len(sigma)) if method == "l1" else np.ones((len(sigma), 1))
    expected = optimize.linprog(
        np.r_[np.zeros(design.shape[1]), np.ones(bounds.shape[1])],
        np.block([[design, -bounds], [-design, -bounds]]),
        np.r_[-start, start],
        bounds=(None, None),
    ).fun
    result = adjust(network, Options(robust=method))
    found, height = result.observations, result.points.height
    sizes = np.abs(height[found.target] - height[found.station] - found.value) / sigma
    assert (sizes.sum() if method == "l1" else sizes.max()) == pytest.approx(expected, rel=1e-5)
    assert np.abs(found.residual) / sigma == pytest.approx(sizes, abs=1e-6)
    assert not free or result.points.shift_height.sum() == pytest.approx(0, abs=1e-8)
    assert np.isnan([*result.points.sigma_height, *found.w, *found.redundancy, *found.mdb]).all()
    assert result.sigma0 is None
    assert any("belong to least squares" in warning for warning in result.warnings)


def test_minimax_leaves_alone_what_the_largest_residual_does_not_touch():
    rows = [(Kind.HEIGHT_DIFFERENCE, 0, 1)] * 2 + [(Kind.HEIGHT_DIFFERENCE, 0, 2)] * 2
    network = changed(survey([(0, 0, 0)] * 3, rows, [0]), value=[1.0, 1.1, 2.0, 2.002])
    assert adjust(network, Options(robust="minimax")).points.height == pytest.approx(
        [0, 1.05, 2.001]
    )


@pytest.mark.parametrize("seed", range(3))
def test_planted_variance_components_come_back(seed):
    network = grid(32, "plane levelling")
    rows = network.observations
    instrument = np.where((rows.kind == Kind.DIRECTION) & (rows.station % 2 == 1), "B", "A")
    planted = {
        ("direction", "A"): 0.5,
        ("direction", "B"): 2.0,
        ("distance", "A"): 1.7,
        ("height_difference", "A"): 0.3,
    }
    scale = [planted[Kind(kind).label, name] for kind, name in zip(rows.kind, instrument)]
    result = adjust(
        changed(noisy(network, seed, np.array(scale)), instrument=instrument), COMPONENTS
    )
    found = {(each.label, each.instrument): each.factor**2 for each in result.variance_components}
    print({key: round(found[key] / planted[key] ** 2, 3) for key in found})
    assert found == pytest.approx({key: factor**2 for key, factor in planted.items()}, rel=0.1)
    assert result.sigma0 == pytest.approx(1, abs=0.005)


def test_variance_components_of_correlated_vectors_among_blunders():
    network = grid(10, "plane vectors")
    scale = np.where(network.observations.kind >= Kind.VECTOR_EAST, 3.0, 1.0)
    row = row_of(network, Kind.DISTANCE, 44, 45)
    network = spoilt(noisy(network, 1, scale), {row: 0.5})
    result = adjust(network, Options(variance_components=True, snoop=True))
    found = {each.label: each.factor for each in result.variance_components}
    assert found == pytest.approx({"direction": 1, "distance": 1, "vector": 3}, rel=0.1)
    assert [each.observations for each in result.blunders] == [(row,)]


def test_entering_the_advised_sigmas_gives_factors_of_one():
    true = Instrument("T", 6 * CC, sigma_distance=0.004, distance_ppm=8, target_centring=0.001)
    network = replace(changed(grid(14), sigma=np.nan, instrument="T"), instruments=(true,))
    sigma = standard_deviations(network, coordinates_of(network.points))
    network = changed(noisy(changed(network, sigma=sigma), 1), sigma=np.nan)
    guess = replace(true, sigma_direction=15 * CC, sigma_distance=0.002, distance_ppm=4)
    found = adjust(replace(network, instruments=(guess,)), COMPONENTS).variance_components
    direction, distance = (each.advice.split() for each in found)
    assert (direction[0], distance[0], distance[4]) == (
        "sigma_direction",
        "sigma_distance",
        "distance_ppm",
    )
    entered = replace(
        true,
        sigma_direction=float(direction[1]) * CC,
        sigma_distance=float(distance[1]) / 1000,
        distance_ppm=float(distance[5]),
    )
    again = adjust(replace(network, instruments=(entered,)), COMPONENTS).variance_components
    assert [each.factor for each in again] == pytest.approx([1, 1], abs=0.02)
    assert entered.sigma_direction == pytest.approx(true.sigma_direction, rel=0.1)


def test_a_group_without_redundancy_keeps_its_sigma():
    network = noisy(grid(5), 1)
    instrument = np.where(np.arange(len(network.observations)) == 2, "tape", "")
    result = adjust(changed(network, instrument=instrument), COMPONENTS)
    (tape,) = (each for each in result.variance_components if each.instrument == "tape")
    assert (tape.estimated, tape.factor) == (False, 1)
    assert any("distances of tape" in warning for warning in result.warnings)
