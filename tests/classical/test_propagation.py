import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trigpoint.core import AdjustmentError, InputError, classical


@given(st.integers(0, 10_000))
def test_a_full_covariance_goes_through_linear_functions_exactly(seed):
    generator = np.random.default_rng(seed)
    root, matrix = generator.normal(size=(3, 3)), generator.normal(size=(2, 3))
    formulas = ["{}*a + {}*b + {}*c".format(*row) for row in matrix]
    result = classical.propagate(
        formulas, {"a": 1, "b": 2, "c": 3}, covariance=root @ root.T, samples=1000
    )
    assert result.covariance == pytest.approx(matrix @ root @ root.T @ matrix.T)
    assert result.shares.sum(axis=1) == pytest.approx(1)
    assert not result.warnings


def test_fully_correlated_errors_cancel_in_a_difference():
    inputs = {"a": (10, 0.1), "b": (4, 0.1)}
    result = classical.propagate(["a - b", "a + b"], inputs, correlations={("b", "a"): 1})
    assert [each.sigma for each in result.outputs] == pytest.approx([0, 0.2])
    assert not result.warnings


def test_a_later_formula_keeps_the_correlation_of_earlier_ones():
    formulas = ["e = d*sin(t)", "n = d*cos(t)", "back = hypot(e, n)", "turn = atan2(e, n)"]
    result = classical.propagate(formulas, {"d": (100, 0.01), "t": "30 gon +- 20 cc"})
    assert result["back"].sigma == pytest.approx(0.01)
    assert (result["turn"].sigma, result["turn"].unit) == pytest.approx((math.pi / 1e5, "gon"))
    assert result.correlation[2, 3] == pytest.approx(0, abs=1e-12)


def test_an_arc_or_a_converted_angle_is_not_taken_for_radians():
    result = classical.propagate(
        ["r*t", "t*180/pi", "t/pi*200", "t/2", "2*t"], {"r": 100, "t": "30 deg +- 1 arcsec"}
    )
    assert [each.unit for each in result.outputs] == ["", "", "", "deg", "deg"]


def test_weights_become_sigmas_only_with_a_unit_error():
    inputs = {"a": "1 weight 4", "b": "2 weight 4"}
    assert math.isnan(classical.propagate("a + b", inputs)["f"].sigma)
    result = classical.propagate("a + b", inputs, sigma0=3)
    assert (result.cofactors[0, 0], result.covariance[0, 0]) == pytest.approx((0.5, 4.5))


def test_the_simulation_finds_what_linearising_hides():
    result = classical.propagate("x**2", {"x": (0, 1)})
    (found,) = result.simulations
    assert result["f"].sigma == 0
    assert (found.mean, found.sigma, found.high) == pytest.approx((1, 2**0.5, 5.024), rel=0.03)
    assert "misleads" in result.warnings[0]


def test_the_simulation_counts_samples_outside_the_domain():
    result = classical.propagate("sqrt(x)", {"x": (1, 1)})
    assert result.simulations[0].undefined == pytest.approx(0.1587, abs=0.005)


def test_an_azimuth_of_north_raises_no_alarm():
    assert not classical.propagate("azimuth(e, n)", {"e": (0, 0.01), "n": (90, 0.01)}).warnings


def test_degrees_without_a_unit_are_noticed():
    assert "taken as radians" in classical.propagate("sin(A + 1)", {"A": (45, 1e-3)}).warnings[0]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("a + z", {}, "character 5: z has no value"),
        ("b + log(a - 2)", {}, r"character 5: log\(-1\) is not defined"),
        ("b + sqrt(a - 1)", {}, "character 5: .*no derivative"),
        ("a**9**9 * 9**(9*99*a)", {}, "too large"),
        ("a", {"correlations": {("a", "b"): 1.2}}, "between -1 and 1"),
        ("a", {"correlations": {("a", "z"): 0.2}}, "two different inputs"),
        ("a", {"correlations": dict.fromkeys([(*"ab",), (*"bc",), (*"ac",)], -0.9)}, "contradict"),
        ("a = b", {}, "used twice"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(InputError, match=message):
        classical.propagate(formula, dict.fromkeys("abc", (1, 0.1)), **options)


def test_each_row_follows_the_closed_form_and_bad_rows_are_named():
    data = {"slope": [100, 2000, np.nan, 0.001], "zenith": [50, 99, 80, 80], "hi": [1.5] * 4}
    rows = classical.propagate_rows(
        ["rise = s*cos(z) + hi", "1/s"],
        {"s": "slope +- 0.002 + 2e-6*slope", "z": "zenith gon +- 10 cc"},
        data,
    )
    s, z = np.array(data["slope"]), np.array(data["zenith"]) * math.pi / 200
    expected = np.hypot((0.002 + 2e-6 * s) * np.cos(z), s * np.sin(z) * math.pi / 2e5)
    assert rows.values["rise"] == pytest.approx(s * np.cos(z) + 1.5, nan_ok=True)
    assert rows.sigmas["rise"] == pytest.approx(expected, nan_ok=True)
    assert rows.misleading.tolist() == [False, False, False, True]
    assert [text[-6:] for text in rows.warnings] == ["row 3.", "row 4."]


@pytest.mark.parametrize("equal", ["errors", "effects"])
def test_a_budget_is_spent_exactly(equal):
    found = classical.error_budget(
        "a*b*c", {"a": 2, "b": 5, "c": (3, 0.001)}, 0.05, ["a", "b"], equal=equal
    )
    a, b = found["a"].error, found["b"].error
    assert math.hypot(15 * a, 6 * b, 10 * 0.001) == pytest.approx(0.05)
    assert a / b == pytest.approx(1 if equal == "errors" else 6 / 15)


def test_a_budget_that_is_spent_already_names_the_cause():
    with pytest.raises(AdjustmentError, match="2 times the limit, and b"):
        classical.error_budget("a + b", {"a": 1, "b": (1, 0.2)}, 0.1, ["a"])


def test_an_input_without_effect_has_no_limit():
    found = classical.error_budget("d*sin(z)", {"d": 50, "z": "100 gon"}, 0.001, ["d", "z"])
    assert (found["d"].error, found["z"].error) == pytest.approx((0.001, math.inf))
    assert "z has no effect" in found.warnings[0]
