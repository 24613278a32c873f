import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from trigpoint.core import AdjustmentError, Cancelled, InputError, classical

X = np.linspace(0, 4, 15)
NOISE = np.random.default_rng(6).normal(0, 0.02, 15)
DECAY = {"x": X, "y": 3 * np.exp(-0.8 * X) + 0.5 + NOISE}


def values(fit):
    return np.array([each.value for each in fit.parameters])


@given(st.integers(0, 10_000))
def test_a_weighted_linear_fit_equals_the_normal_equations(seed):
    generator = np.random.default_rng(seed)
    x, z, y = generator.normal(size=(3, 9))
    sigmas = generator.uniform(0.5, 2, 9)
    fit = classical.fit("y = z + a + b*x + c*sin(z)", {"x": x, "y": y, "z": z}, sigmas=sigmas)
    design = np.column_stack([np.ones(9), x, np.sin(z)])
    cofactors = np.linalg.inv(design.T / sigmas**2 @ design)
    solution = cofactors @ design.T @ ((y - z) / sigmas**2)
    residuals = design @ solution + z - y
    covariance = cofactors * np.sum((residuals / sigmas) ** 2) / 6
    assert values(fit) == pytest.approx(solution)
    assert fit.residuals == pytest.approx(residuals)
    assert fit.covariance == pytest.approx(covariance)
    (function,) = fit.functions("a - 2*c")
    assert function.sigma**2 == pytest.approx([1, 0, -2] @ covariance @ [1, 0, -2])


def test_a_nonlinear_fit_equals_scipy_and_needs_a_start_only_for_the_rate():
    fit = classical.fit("y = a*exp(-k*x) + c", DECAY, start={"k": 5})
    solution, covariance = optimize.curve_fit(
        lambda x, a, k, c: a * np.exp(-k * x) + c, X, DECAY["y"], [3, 1, 0]
    )
    assert values(fit) == pytest.approx(solution, rel=1e-6)
    assert fit.covariance == pytest.approx(covariance, rel=1e-4)


def test_a_start_on_a_plateau_is_rescued_by_solving_for_the_linear_unknowns():
    fit = classical.fit("y = a*exp(-k*x) + c", DECAY, start={"a": 1e-9, "k": -8, "c": 1e4})
    assert values(fit) == pytest.approx([3, 0.8, 0.5], abs=0.05)


def exact_polynomial(x, y, degree):
    """The least-squares coefficients in rational arithmetic."""
    x, y, powers = list(map(Fraction, x)), list(map(Fraction, y)), range(degree + 1)
    rows = [
        [*(sum(t ** (i + j) for t in x) for j in powers), sum(t**i * u for t, u in zip(x, y))]
        for i in powers
    ]
    for i in powers:
        pivot = [each / rows[i][i] for each in rows[i]]
        rows = [
            pivot if j == i else [a - row[i] * b for a, b in zip(row, pivot)]
            for j, row in enumerate(rows)
        ]
    return [float(row[-1]) for row in rows]


def test_large_residuals_in_an_ill_conditioned_fit_cost_no_digits():
    x = np.arange(21.0)
    # Differences of the sixth order are orthogonal to every polynomial of the fifth.
    rough = np.convolve(np.arange(15) % 4, [1, -6, 15, -20, 15, -6, 1]) * 1e6
    y = sum(x**k for k in range(6)) + rough
    fit = classical.fit("y = a + b*x + c*x^2 + d*x^3 + e*x^4 + f*x^5", {"x": x, "y": y})
    assert values(fit) == pytest.approx(1, rel=1e-8)


def test_a_polynomial_of_timestamps_is_exact():
    x = 1.7e9 + 3600 * X
    fit = classical.fit(classical.polynomial("y", "x", 4), {"x": x, "y": DECAY["y"]})
    assert values(fit) == pytest.approx(exact_polynomial(x, DECAY["y"], 4), rel=1e-9, abs=0)
    near_zero = classical.fit(classical.polynomial("y", "x", 4), DECAY)
    assert fit.predict({"x": x}).sigma == pytest.approx(near_zero.predict({"x": X}).sigma)


def test_the_band_is_students():
    fit = classical.fit("y = a + b*x", DECAY)
    band = fit.predict({"x": 2.0}, confidence=0.9)
    half = stats.t.ppf(0.95, 13) * fit.sigma0 / math.sqrt(15)
    assert (band.value - band.low, band.high - band.value) == pytest.approx((half, half))


def test_l1_ignores_a_blunder_and_minimax_levels_the_residuals():
    y = 2 + 3 * X
    y[4] += 50
    assert values(classical.fit("y = a + b*x", {"x": X, "y": y}, method="l1")) == pytest.approx(
        [2, 3]
    )
    chebyshev = classical.fit("y = a + b*x", {"x": X, "y": X**2}, method="minimax")
    assert values(chebyshev) == pytest.approx([-2, 4])
    assert math.isnan(chebyshev["a"].sigma)


@pytest.mark.parametrize(("method", "order"), [("l1", 1), ("minimax", np.inf)])
def test_nonlinear_norms_reach_the_minimum_of_a_general_optimiser(method, order):
    def cost(p):
        return np.linalg.norm(p[0] * np.exp(-p[1] * X) + p[2] - DECAY["y"], order)

    fit = classical.fit("y = a*exp(-k*x) + c", DECAY, start={"k": 1}, method=method)
    options = {"xatol": 1e-10, "fatol": 1e-12}
    other = optimize.minimize(cost, [3, 0.8, 0.5], method="Nelder-Mead", options=options)
    assert other.fun * 0.99 < cost(values(fit)) <= other.fun * (1 + 1e-9)


@pytest.mark.parametrize(
    ("model", "combinations"),
    [
        ("y = a + b*x + c*(1000 - 2*x)", ("a + 1000*c", "b - 2*c")),
        ("y = a + b*x + c", ("a + c", "b")),
        ("y = a*0*x + b", ("b",)),
    ],
)
def test_a_singular_model_names_what_can_be_found(model, combinations):
    with pytest.raises(classical.SingularModelError) as caught:
        classical.fit(model, DECAY)
    assert caught.value.combinations == combinations
    assert "; ".join(combinations) in str(caught.value)


def test_a_singular_nonlinear_model_and_too_few_rows_are_refused():
    with pytest.raises(classical.SingularModelError, match="Where the fit stopped"):
        classical.fit("y = a*exp(b - k*x)", DECAY, start={"b": 0, "k": 1})
    with pytest.raises(classical.SingularModelError, match="2 rows for 3 unknowns"):
        classical.fit(classical.polynomial("y", "x", 2), {"x": [1, 2], "y": [1, 4]})


def test_a_minimum_at_infinity_is_not_passed_off_as_a_result():
    fit = classical.fit("y = 1/a", {"y": [-1.0, 1.0]}, start={"a": 1})
    assert "do not bound a" in fit.warnings[0]
    with pytest.raises(AdjustmentError, match="better start"):
        classical.fit("y = 1/a**2", {"y": [-1.0, -2.0]}, start={"a": 1})


def test_an_incomplete_row_is_left_out_and_named():
    fit = classical.fit("y = a*x", {"x": [1, 2, None, 4], "y": [2, 4, 5, 8]})
    assert (fit["a"].value, fit.dof) == (2, 2)
    assert np.isnan(fit.residuals).tolist() == [False, False, True, False]
    assert "row 3" in fit.warnings[0]


def test_without_redundancy_only_known_sigmas_give_a_precision():
    data = {"x": [2.0], "y": [4.0]}
    assert math.isnan(classical.fit("y = a*x", data)["a"].sigma)
    assert classical.fit("y = a*x", data, sigmas=0.1)["a"].sigma == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("a + b*x", {}, "is an equation"),
        ("Y = a + b*x", {}, "Y has no value"),
        ("y = 2*x", {}, "nothing is unknown"),
        ("y = a*exp(k*x)", {}, "not linear in k"),
        ("y = a*x", {"start": {"x": 1}}, "start for x"),
        ("y = a*log(x)", {}, r"log\(0\) is not defined \(row 1\)"),
        ("log(y - 1) = a*x", {}, r"not defined \(row 9\)"),
        ("y = sqrt(x - a)", {"start": {"a": 1}}, "with this start"),
        ("y = a*x", {"weights": "x"}, "row 1: the weight 0"),
        ("y = a*x", {"weights": 1, "sigmas": 1}, "not both"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(InputError, match=message):
        classical.fit(model, DECAY, **options)


def test_a_fit_can_be_cancelled():
    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        classical.fit("y = exp(k*x)", DECAY, start={"k": 1}, progress=cancel)


def test_the_working_passes_its_own_checks_and_agrees_with_the_fit():
    fit = classical.fit("y = a + b*x + c*x**2", DECAY, weights="1 + x", start={"a": 3})
    steps = classical.working(fit)
    for stage in steps.stages:
        assert stage[:, :-1].sum(axis=1) == pytest.approx(stage[:, -1])
    assert steps.approximate + steps.solution == pytest.approx(values(fit))
    assert steps.pvv == pytest.approx([fit.pvv] * 3)
    assert 1 / steps.stages[2][0, 0] == pytest.approx(fit.cofactors[2, 2])


@pytest.mark.parametrize(("name", "mark"), [("a.svg", b"<?xml"), ("a.png", b"\x89PNG\r\n")])
def test_a_plot_is_written_whatever_the_headings(tmp_path, name, mark):
    fit = classical.fit(classical.polynomial("y", r"$\bad$", 2), {r"$\bad$": X, "y": DECAY["y"]})
    classical.plot_fit(fit, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(mark)


@pytest.mark.parametrize("start", [0, 1e-20, -30])
def test_the_size_of_the_start_does_not_matter(start):
    fit = classical.fit("y = exp(k*x)", {"x": X, "y": np.exp(-0.3 * X)}, start={"k": start / 10})
    assert fit["k"].value == pytest.approx(-0.3, rel=1e-12)


def test_a_circle_in_grid_coordinates():
    east, north = (20 + NOISE / 20) * np.array([np.cos(X), np.sin(X)])
    near, far = (
        classical.fit(
            "0 = hypot(east - e, north - n) - r",
            {"east": east + shift, "north": north + shift},
            start={"e": shift + 3, "n": shift - 2},
        )
        for shift in (0, 5e6)
    )
    assert values(near) == pytest.approx([0, 0, 20], abs=0.002)
    assert values(far) - [5e6, 5e6, 0] == pytest.approx(values(near), abs=1e-8)
