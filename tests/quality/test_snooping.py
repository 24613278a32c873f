import json
import math
from dataclasses import replace

import numpy as np
import pytest
from support.quality import (
    changed,
    coordinates_of,
    grid,
    moved,
    noisy,
    row_of,
    spoilt,
    survey,
    traverse,
    unplaced,
)
from support.shared import SHARED, make_network, needs_shared
from trigpoint.core import Kind, Options, Role, adjust, read_gama
from trigpoint.core.adjustment import snooping

SNOOP = Options(snoop=True)


def rejected(result):
    return set(np.flatnonzero(result.observations.status == "rejected").tolist())


def largest_error(result, network):
    return np.nanmax(np.abs(coordinates_of(result.points) - coordinates_of(network.points)))


@needs_shared
@pytest.mark.parametrize("seed", range(1, 11))
def test_twenty_blunders_in_the_benchmark(tmp_path, seed):
    path = make_network(tmp_path, 1024, "--blunders", 20, "--seed", seed)
    planted = json.loads(path.with_suffix(".truth.json").read_text())["blunders"]
    found = {each.description: each for each in adjust(read_gama(path), SNOOP).blunders}
    assert len(found) <= 22
    for each in planted:
        blunder = found[f"distance {each['from']} to {each['to']}"]
        assert blunder.action == "rejected"
        assert abs(blunder.bias[0] - each["metres"]) < 4.5 * blunder.sigma[0]


def test_a_large_sound_network_loses_nothing():
    result = adjust(noisy(grid(32), 1), SNOOP)
    assert (np.abs(result.observations.w) > result.limits.single).sum() > 3
    assert not rejected(result)


def test_many_blunders_need_one_further_solution(monkeypatch):
    solutions, solve = [], snooping.solve
    monkeypatch.setattr(
        snooping, "solve", lambda *given, **named: solutions.append(1) or solve(*given, **named)
    )
    network = noisy(grid(12), 2)
    rows = np.flatnonzero(network.observations.kind == Kind.DISTANCE)[7::31].tolist()
    result = adjust(spoilt(network, dict.fromkeys(rows, 0.2)), SNOOP)
    assert rejected(result) == set(rows)
    assert len(solutions) == 1


@pytest.mark.parametrize("test", ["w", "tau"])
@pytest.mark.parametrize("free", [False, True])
def test_the_result_is_that_without_the_blunders(test, free):
    sound = noisy(grid(6, "plane levelling", free), 3)
    biases = {
        row_of(sound, Kind.DISTANCE, 14, 15): 0.08,
        row_of(sound, Kind.DIRECTION, 14, 21): -0.0005,
        row_of(sound, Kind.HEIGHT_DIFFERENCE, 20, 21): 0.05,
    }
    result = adjust(spoilt(sound, biases), Options(snoop=True, test=test))
    without = adjust(changed(sound, enabled=~np.isin(range(len(sound.observations)), list(biases))))
    assert rejected(result) == set(biases)
    assert coordinates_of(result.points) == pytest.approx(coordinates_of(without.points), abs=1e-6)
    for blunder in result.blunders:
        (row,) = blunder.observations
        assert abs(blunder.bias[0] - biases[row]) < 3 * blunder.sigma[0]
        assert result.observations.residual[row] == pytest.approx(-blunder.bias[0])
        assert blunder.size_text in result.observations.reason[row]
    assert result.verdict.level == "attention"


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize(
    ("kind", "bias"),
    [
        (Kind.DISTANCE, 10),
        (Kind.DISTANCE, 1000),
        (Kind.DISTANCE, 200_000),
        (Kind.DISTANCE, -100),
        (Kind.DIRECTION, 0.15),
        (Kind.DIRECTION, math.pi / 2),
        (Kind.DIRECTION, math.pi),
    ],
)
def test_a_gross_blunder_beside_a_small_one(kind, bias, placed):
    truth = grid(6)
    biases = {row_of(truth, kind, 14, 15): bias, row_of(truth, Kind.DISTANCE, 15, 21): 0.05}
    network = spoilt(noisy(truth, 4), biases)
    result = adjust(network if placed else unplaced(network), SNOOP)
    assert rejected(result) == set(biases)
    assert largest_error(result, truth) < 0.015


@pytest.mark.parametrize("shift", [0.04, 0.5, 30.0])
def test_a_disturbed_mark_is_named_instead_of_the_sights_to_it(shift):
    truth = grid(5)
    network = moved(noisy(truth, 5), 24, (shift, -shift, 0))
    result = adjust(network, SNOOP)
    (blunder,) = result.blunders
    assert (blunder.point, blunder.action) == ("P24", "released")
    assert blunder.bias == pytest.approx((-shift, shift), abs=0.015)
    assert not rejected(result)
    assert result.point("P24").role_xy == Role.ADJUSTED
    assert largest_error(result, truth) < 0.015
    assert any("P24" in warning and "disturbed" in warning for warning in result.warnings)


def test_a_plain_adjustment_names_the_mark_too():
    result = adjust(moved(noisy(grid(5), 5), 24, (0.04, 0, 0)))
    assert [(each.point, each.action) for each in result.blunders] == [("P24", "suspected")]
    assert result.control_tests.statistic.argmax() == 3
    assert result.verdict.level == "failed"


def test_one_bad_sight_to_a_mark_does_not_condemn_it():
    network = noisy(grid(5), 6)
    row = row_of(network, Kind.DISTANCE, 18, 24)
    (blunder,) = adjust(spoilt(network, {row: 0.1}), SNOOP).blunders
    assert blunder.observations == (row,)


def test_a_sunken_benchmark_keeps_its_position():
    result = adjust(moved(noisy(grid(5, "plane levelling"), 7), 0, (0, 0, 0.05)), SNOOP)
    assert [each.description for each in result.blunders] == ["height of fixed point P0"]
    assert (result.point("P0").role_xy, result.point("P0").role_z) == (Role.FIXED, Role.ADJUSTED)


def test_a_disturbed_weighted_point():
    network = moved(noisy(grid(5), 8), 24, (0.1, 0.1, 0))
    roles = np.where(network.points.role_xy == Role.FIXED, Role.WEIGHTED, Role.ADJUSTED)
    points = replace(network.points, role_xy=roles, sigma_east=0.005, sigma_north=0.005)
    result = adjust(replace(network, points=points), SNOOP)
    (blunder,) = result.blunders
    assert blunder.description == "position of weighted point P24"
    assert blunder.bias == pytest.approx((-0.1, -0.1), abs=0.025)
    assert result.observations.kind[sorted(rejected(result))].tolist() == [Kind.EAST, Kind.NORTH]


@pytest.mark.parametrize("kinds", ["plane", "levelling"])
def test_neither_of_only_two_marks_is_released(kinds):
    network = noisy(grid(4, kinds), 9)
    roles = np.where(np.isin(range(16), (0, 15)), Role.FIXED, Role.AUTOMATIC)
    network = replace(network, points=replace(network.points, role_xy=roles, role_z=roles))
    result = adjust(moved(network, 15, (0.1, 0.1, 0.1)), SNOOP)
    (problem,) = (each for each in result.problems if each.code == "inseparable")
    assert set(problem.points) == {"P0", "P15"}
    assert not rejected(result)
    assert result.verdict.level == "failed"


def test_sections_of_one_line_cannot_be_told_apart():
    pairs = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 1), (3, 2), (0, 4), (4, 2)]
    rows = [(Kind.HEIGHT_DIFFERENCE, *pair) for pair in pairs]
    network = noisy(survey([(0, 0, height) for height in range(5)], rows, [0]), 1)
    result = adjust(spoilt(network, {7: 0.1}), SNOOP)
    (blunder,) = result.blunders
    assert {*blunder.observations, *blunder.rival_observations} == {6, 7}
    for text in (" ".join(result.warnings), str(result.verdict)):
        assert all(part in text for part in ("P0 to P4", "P4 to P2", "cannot be told apart"))


def test_the_last_check_is_never_rejected():
    rows = [(Kind.HEIGHT_DIFFERENCE, *pair) for pair in [(0, 1), (1, 2), (2, 0)]]
    network = survey([(0, 0, height) for height in range(3)], rows, [0])
    result = adjust(spoilt(network, {1: 0.1}), SNOOP)
    assert not rejected(result)
    assert len(result.blunders[0].rivals) == 2
    assert result.verdict.level == "failed"


def test_a_vector_is_rejected_as_a_whole():
    network = noisy(grid(5, "vectors"), 10)
    first = row_of(network, Kind.VECTOR_EAST, 6, 12)
    result = adjust(spoilt(network, {first + 2: 0.15}), SNOOP)
    assert rejected(result) == {first, first + 1, first + 2}
    assert result.blunders[0].description == "vector P6 to P12"
    assert result.blunders[0].bias == pytest.approx((0, 0, 0.15), abs=0.03)


@pytest.mark.parametrize("scale", [2, 4, 10])
def test_sigmas_that_are_too_small_do_not_cost_sound_observations(scale):
    network = noisy(grid(10), 11, scale)
    row = row_of(network, Kind.DISTANCE, 44, 45)
    result = adjust(spoilt(network, {row: 0.06 * scale}), SNOOP)
    assert row in rejected(result)
    assert len(rejected(result)) <= 3
    assert "small_sigmas" in {problem.code for problem in result.problems}


@pytest.mark.parametrize(("kind", "bias"), [(Kind.DIRECTION, 0.002), (Kind.DISTANCE, 0.2)])
def test_a_blunder_in_a_traverse_is_among_those_named(kind, bias):
    network = noisy(traverse(12), 1)
    row = row_of(network, kind, 4, 5)
    (blunder,) = adjust(unplaced(spoilt(network, {row: bias})), SNOOP).blunders
    assert row in blunder.observations + blunder.rival_observations


@needs_shared
def test_a_traverse_whose_start_shows_the_blunder_at_another_station():
    network = read_gama(SHARED / "networks" / "traverse-01-ne-right.gkf")
    (blunder,) = adjust(spoilt(network, {4: 0.015}), SNOOP).blunders
    assert 4 in blunder.observations + blunder.rival_observations


def test_a_wrong_angle_unit_is_diagnosed_and_not_rejected():
    network = noisy(grid(3), 1)
    rows = network.observations
    value = rows.value * np.where(rows.kind == Kind.DIRECTION, 0.9, 1)
    result = adjust(changed(network, value=value), SNOOP)
    assert not result.blunders
    assert result.verdict.level == "failed"
    assert "angle unit" in str(result.verdict)


@needs_shared
def test_one_blunder_that_looks_like_a_wrong_unit_is_still_found():
    network = read_gama(SHARED / "networks" / "Caspary.gkf")
    (row,) = np.flatnonzero(network.observations.kind == Kind.ZENITH)
    assert rejected(adjust(spoilt(network, {row: 0.015}), SNOOP)) == {row}


def test_a_sight_booked_to_the_wrong_point_keeps_its_diagnosis():
    network = noisy(grid(5), 1)
    rows = [row_of(network, kind, 6, 12) for kind in (Kind.DIRECTION, Kind.DISTANCE)]
    target = network.observations.target.copy()
    target[rows] = 21
    result = adjust(changed(network, target=target), SNOOP)
    assert rejected(result) == set(rows)
    assert any("P12" in warning for warning in result.warnings)


def test_error_free_data_have_no_blunder_by_popes_test():
    assert not adjust(grid(5), Options(snoop=True, test="tau")).blunders
