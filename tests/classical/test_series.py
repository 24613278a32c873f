import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri
from trigpoint.core import InputError, classical

GON = math.pi / 200


@given(st.integers(0, 10_000), st.sampled_from(["least_squares", "l1", "minimax"]))
def test_a_mean_equals_the_fit_of_a_constant(seed, method):
    generator = np.random.default_rng(seed)
    readings, weights = generator.normal(5, 1, 7), generator.uniform(0.1, 9, 7)
    found = classical.mean(readings, weights=weights, method=method)
    fitted = classical.fit("y = a", {"y": readings}, weights=weights, method=method)["a"]
    assert (found.value, found.sigma) == pytest.approx((fitted.value, fitted.sigma), nan_ok=True)


def test_directions_on_both_sides_of_zero():
    found = classical.mean(np.array([399.999, 0.002, 0.005]) * GON, circular=True)
    assert (found.value / GON, found.sigma0 / GON) == pytest.approx((0.002, 0.003))


def test_groups_keep_their_own_scatter_and_name_their_empty_rows():
    groups = classical.means_by_group([1, 10, 3, None, 14, 7], list("ababbc"))
    assert [each.value for each in groups.values()] == [2, 12, 7]
    assert [each.sigma for each in groups.values()] == pytest.approx([1, 2, math.nan], nan_ok=True)
    assert "row 4" in groups["b"].warnings[0]


def test_scatter_beyond_the_given_errors_is_reported():
    assert "scatter" in classical.mean([1, 2, 3], sigmas=0.01).warnings[0]
    assert not classical.mean([1, 2, 3], sigmas=1).warnings


def test_return_runs_with_their_own_sign_are_noticed():
    assert "opposite" in classical.double_measurements([1.2, -3.4], [-1.201, 3.402]).warnings[0]


def test_measures_of_a_long_normal_series_approach_the_law():
    found = classical.error_measures(2 * ndtri((np.arange(100_000) + 0.5) / 100_000))
    measures = (found.mean_error, found.average_error, found.probable_error, *found.moment_ratios)
    expected = (2, 1.5958, 1.349, 2 / math.pi, 1 / math.pi, 4 / (3 * math.pi**2))
    assert measures == pytest.approx(expected, rel=0.001)
    assert found.law.beyond(found.law.extreme_error(200)) == pytest.approx(1 / 400)


def test_residuals_give_bessels_mean_error():
    assert classical.error_measures([-1, 0, 1], unknowns=1).mean_error == pytest.approx(1)


def test_checks_find_a_missing_term_only_in_the_order_of_its_cause():
    generator = np.random.default_rng(3)
    x = generator.uniform(-1, 1, 60)
    data = {"x": x, "y": x**2 + generator.normal(0, 0.2, 60)}
    line = classical.fit("y = a + b*x", data)
    assert "Abbe's criterion" in classical.check_errors(line, order=x).alarms
    assert "Abbe's criterion" not in classical.check_errors(line).alarms
    assert not classical.check_errors(classical.fit("y = a + b*x**2", data), order=x).alarms


def test_checks_find_a_difference_between_observers():
    readings = np.random.default_rng(4).normal(size=40) + np.arange(40) % 2 * 2
    checks = classical.check_errors(classical.mean(readings), groups=["Kim", "Lee"] * 20)
    assert checks.comparisons[0].difference == pytest.approx(
        readings[1::2].mean() - readings[::2].mean()
    )
    assert "The difference of Kim and Lee" in checks.alarms


def test_the_equal_corrections_of_sound_triangles_raise_no_alarm():
    errors = np.random.default_rng(5).normal(0, 1e-5, 60)
    angles = {f"a{number}": math.pi / 3 + error for number, error in enumerate(errors)}
    result = classical.adjust_conditions(classical.chain(angles))
    assert classical.check_errors(result.residuals).alarms
    assert not classical.check_errors(result).alarms


@pytest.mark.parametrize(
    "call",
    [
        lambda: classical.mean([]),
        lambda: classical.mean([1, 2], weights=[1]),
        lambda: classical.mean([1, "x"]),
        lambda: classical.mean([1, 2], sigmas=[1, -1]),
        lambda: classical.double_measurements([1], [2], lengths=[0]),
        lambda: classical.error_measures([0, 0]),
        lambda: classical.NormalLaw(1).limit(1),
        lambda: classical.check_errors([1, 2]),
    ],
)
def test_refusals(call):
    with pytest.raises(InputError):
        call()


def test_a_blunder_is_named_and_sound_series_pass():
    assert "row 5 may be a blunder" in classical.mean([10.1, 10.3, 10.2, 10.25, 40.85]).warnings[0]
    x = np.arange(8)
    data = {"x": x, "y": 2 * x + 0.01 * np.sin(5 * x) + (x == 7)}
    assert "row 8 may be a blunder" in classical.fit("y = a + b*x", data).warnings[0]
    series = np.random.default_rng(2).normal(size=(300, 8))
    assert sum(bool(classical.mean(each).warnings) for each in series) <= 2
