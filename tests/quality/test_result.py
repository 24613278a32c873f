"""The result as the Python API gives it, its verdict and its options."""

import math
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import Polygon
from support.quality import changed, grid, moved, noisy, row_of, spoilt, survey
from trigpoint.core import Cancelled, InputError, Kind, Options, Points, adjust
from trigpoint.core.quality import ellipses

LOOP = [(Kind.HEIGHT_DIFFERENCE, *pair) for pair in [(0, 1), (1, 2), (2, 0)]]


def with_side_shot(network, far=3000.0):
    """The network and a last point, measured once from P5."""
    rows = network.observations
    truth = np.column_stack([network.points.east, network.points.north, network.points.height])
    shot = [(kind, 5, len(truth)) for kind in (Kind.DIRECTION, Kind.DISTANCE)]
    sights = [*zip(rows.kind, rows.station, rows.target), *shot]
    return survey([*truth, truth[5] + far], sights, [0, 3, 12, 15])


def test_a_levelling_loop_in_closed_form():
    result = adjust(spoilt(survey([(0, 0, 0), (0, 0, 1), (0, 0, 2)], LOOP, [0]), {0: 0.003}))
    assert result.observations.residual == pytest.approx([-0.001] * 3)
    assert result.observations.redundancy == pytest.approx([1 / 3] * 3)
    assert result.observations.w == pytest.approx([-0.5 * 3**0.5] * 3)
    assert (result.dof, result.sigma0) == (1, pytest.approx(0.75**0.5))
    point = result.point("P1")
    assert point.sigma_height == pytest.approx(0.002 * (2 / 3) ** 0.5 * result.sigma0)
    assert point.confidence_height == pytest.approx(12.706 * point.sigma_height, rel=1e-4)
    assert math.isnan(result.point("P0").sigma_height)


def test_without_redundancy_precisions_are_a_priori():
    result = adjust(survey([(0, 0, 0), (0, 0, 1)], LOOP[:1], [0]))
    assert (result.sigma0, result.global_test, result.precision_scale) == (None, None, "apriori")
    assert result.point("P1").sigma_height == pytest.approx(0.002)
    assert result.verdict.level == "unchecked"
    assert any("nothing checks" in warning for warning in result.warnings)


def test_a_pre_analysis_needs_no_values():
    network = grid(4)
    planned = adjust(changed(network, value=np.nan), Options(pre_analysis=True))
    measured = adjust(network, Options(precision_scale="apriori"))
    assert planned.points.ellipse_a == pytest.approx(measured.points.ellipse_a, nan_ok=True)
    assert planned.observations.mdb == pytest.approx(measured.observations.mdb)
    assert np.isnan([planned.observations.residual, planned.observations.w]).all()
    assert (planned.vtpv, planned.sigma0, planned.verdict.level) == (None, None, "planned")


def test_a_side_shot_changes_nothing_and_is_not_the_weakest_point():
    bare, result = adjust(noisy(grid(4), 1)), adjust(noisy(with_side_shot(grid(4)), 1))
    assert np.nanargmax(result.points.ellipse_a) == 16
    assert np.flatnonzero(result.points.side_shot).tolist() == [16]
    assert result.observations.side_shot.sum() == result.observations.unchecked.sum() == 2
    assert (result.weakest_point, result.limits) == (bare.weakest_point, bare.limits)
    assert result.verdict.level == bare.verdict.level == "passed"
    assert "1 side shot" in str(result.verdict)


def test_an_unchecked_link_on_which_others_depend_is_reported():
    rows = [*LOOP, *((Kind.HEIGHT_DIFFERENCE, *pair) for pair in [(2, 3), (3, 4), (4, 3)])]
    result = adjust(noisy(survey([(0, 0, height) for height in range(5)], rows, [0]), 1))
    assert np.flatnonzero(result.observations.unchecked).tolist() == [3]
    assert not result.points.side_shot.any()
    assert result.verdict.level == "attention"
    assert any("height difference P2 to P3" in warning for warning in result.warnings)


def test_the_verdict_names_a_blunder_that_is_still_in():
    network = noisy(grid(5), 1)
    result = adjust(spoilt(network, {row_of(network, Kind.DISTANCE, 6, 12): 0.1}))
    assert result.verdict.level == "failed"
    assert [each.description for each in result.blunders] == ["distance P6 to P12"]
    assert "distance P6 to P12" in result.verdict.advice[0]
    assert f"weakest point is {result.weakest_point}" in str(result.verdict)


@pytest.mark.parametrize(
    ("scale", "level", "words"), [(3, "failed", "more"), (0.2, "attention", "better")]
)
def test_the_global_test_has_two_sides(scale, level, words):
    result = adjust(noisy(grid(6), 1, scale))
    assert not result.global_test.passed
    assert result.verdict.level == level
    assert f"{words} than their sigmas" in result.verdict.findings[0]
    assert "ariance components" in " ".join(result.verdict.advice)


def test_a_fit_to_control_carries_coordinates_and_ellipses():
    network = noisy(grid(4, free=True), 1)
    free = adjust(network)
    turned = (free.points.east + 1j * free.points.north) * np.exp(-0.5j) + (5e5 + 4e6j)
    result = adjust(network, Options(control=Points(free.points.id, turned.real, turned.imag)))
    assert result.points.east + 1j * result.points.north == pytest.approx(turned, abs=1e-6)
    assert result.control_fit.rotation == pytest.approx(0.5)
    assert result.points.ellipse_a == pytest.approx(free.points.ellipse_a, rel=1e-4)
    assert result.between("P0", "P5").bearing == pytest.approx(
        free.between("P0", "P5").bearing + 0.5
    )
    assert result.observations.w == pytest.approx(free.observations.w)
    assert np.isnan(result.points.shift_east).all()


def test_an_edit_after_a_warm_start_has_the_tests_of_a_cold_one():
    network = noisy(grid(12), 1)
    edited = changed(spoilt(network, {50: 0.1}), enabled=np.arange(len(network.observations)) != 5)
    warm, cold = adjust(edited, start=adjust(network)), adjust(edited)
    assert warm.control_tests.statistic == pytest.approx(cold.control_tests.statistic, abs=0.01)
    assert warm.effects.shift == pytest.approx(cold.effects.shift, rel=1e-3, nan_ok=True)
    assert warm.blunders[0].sigma == pytest.approx(cold.blunders[0].sigma, rel=1e-3)


def test_advice_tells_marks_from_observations():
    network = moved(noisy(grid(5), 1), 24, (0.3, 0, 0))
    advice = adjust(spoilt(network, {row_of(network, Kind.DISTANCE, 6, 12): 0.05})).verdict.advice
    assert advice[0].startswith("Check the distance P6 to P12 against the field book")
    assert advice[1] == "Check the mark and the coordinates of P24."


def test_a_warm_start_forgets_what_was_rejected():
    network = noisy(grid(5), 1)
    before = adjust(spoilt(network, {50: 0.1}), Options(snoop=True))
    warm, cold = adjust(network, start=before), adjust(network)
    assert before.blunders
    assert warm.observations.used.all()
    assert warm.points.east == pytest.approx(cold.points.east, abs=1e-6)


@pytest.mark.parametrize(
    "choice",
    [{}, {"snoop": True, "variance_components": True}, {"robust": "danish"}, {"robust": "l1"}],
)
def test_progress_only_rises_and_can_cancel(choice):
    network, seen = spoilt(noisy(grid(4), 1), {20: 0.1}), []
    adjust(network, Options(**choice), lambda fraction, stage: seen.append(fraction))
    assert (np.diff(seen) > -1e-12).all()
    assert seen[-1] == 1

    def cancel(fraction, stage):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        adjust(network, Options(**choice), cancel)


def test_a_result_is_frozen():
    result = adjust(grid(3))
    with pytest.raises(FrozenInstanceError):
        result.points = None
    with pytest.raises(ValueError, match="read-only"):
        result.points.east[0] = 0


def test_an_unknown_id_is_named():
    with pytest.raises(InputError, match="no point 'Q'"):
        adjust(grid(3), Options(pairs=[("P1", "Q")]))
    with pytest.raises(InputError, match="no point 'Q'"):
        adjust(grid(3)).between("Q", "P1")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("confidence", 95),
        ("confidence", math.nan),
        ("significance", 0),
        ("power", "high"),
        ("overall_significance", 0.95),
        ("robust", "tukey"),
        ("test", "t"),
        ("precision_scale", "both"),
        ("residual_order", "size"),
        ("max_iterations", 0),
        ("refraction", math.inf),
        ("pairs", ["AB"]),
        ("pairs", [("A", "A")]),
        ("control", "control.csv"),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(InputError, match=name):
        Options(**{name: value})


def test_options_override_the_settings_of_the_network():
    network = replace(noisy(grid(3), 1), precision_scale="apriori", confidence=0.99)
    assert adjust(network).scaling.ellipse == pytest.approx(3.0349, abs=1e-4)
    result = adjust(network, Options(precision_scale="aposteriori", confidence=0.5))
    assert (result.precision_scale, result.confidence) == ("aposteriori", 0.5)
    assert result.global_test.significance == 0.01


@given(st.floats(0.1, 1), st.floats(0, 0.9), st.floats(0, 3.1))
def test_an_outline_lies_on_the_ellipse_of_its_covariance(a, share, azimuth):
    b = a * (share + 0.05)
    turn = np.array([[np.sin(azimuth), np.cos(azimuth)], [np.cos(azimuth), -np.sin(azimuth)]])
    covariance = turn @ np.diag([a * a, b * b]) @ turn.T
    (ring,) = ellipses.outlines(10, 20, *ellipses.axes(*covariance.diagonal(), covariance[0, 1]), 3)
    offsets = (ring - (10, 20)) / 3
    assert np.einsum("ki,ij,kj->k", offsets, np.linalg.inv(covariance), offsets) == pytest.approx(1)
    assert (ring[0] == ring[-1]).all()
    assert Polygon(ring).exterior.is_ccw


def test_the_exaggeration_is_round_and_keeps_ellipses_apart():
    points = adjust(noisy(grid(6), 1)).points
    factor = ellipses.suitable_exaggeration(points.east, points.north, points.ellipse_a)
    assert f"{factor:.0e}"[0] in "125"
    assert 20 < factor * np.nanmax(points.ellipse_a) < 100
    assert ellipses.suitable_exaggeration([0], [0], [np.nan]) == 1
