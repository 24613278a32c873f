import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trigpoint.core import AdjustmentError, InputError, classical

SECOND = math.radians(1 / 3600)
RADIUS = 6_380_000
BRACED = {"A": (0, 0), "B": (2400, 300), "C": (2650, 2200), "D": (-150, 1900)}
CENTRED = {**BRACED, "D": (1700, 900)}


def assert_alike(result, fit, size):
    """Conditions and observation equations, to a millionth of a millimetre or arcsecond."""
    assert result.dof == fit.dof
    assert result.residuals / size == pytest.approx(fit.residuals / size, abs=1e-6)
    sigmas = np.array([each.sigma for each in result.adjusted])
    assert sigmas / size == pytest.approx(fit.predict(fit.columns).sigma / size, abs=1e-6)


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_a_levelling_net_equals_its_observation_equations(seed, benchmarks):
    generator = np.random.default_rng(seed)
    heights = generator.uniform(-50, 300, 7)
    ends = [(point, generator.integers(point)) for point in range(1, 7)]
    ends += [tuple(generator.choice(7, 2, replace=False)) for _ in range(5)]
    lengths = generator.uniform(200, 3000, len(ends))
    rises = [heights[b] - heights[a] + generator.normal(0, 0.002) for a, b in ends]
    lines = [(f"{a}.x", f"{b}.x", *rest) for (a, b), *rest in zip(ends, rises, lengths)]
    fixed = {f"{point}.x": heights[point] for point in range(benchmarks)}
    result = classical.adjust_conditions(classical.levelling_net(lines, fixed))

    signs = {f"s{k}": [int(b == k) - int(a == k) for a, b in ends] for k in range(7)}
    fit = classical.fit(
        "dh = " + " + ".join(f"s{k}*H{k}" for k in range(7)),
        {"dh": rises, **signs},
        constants={f"H{k}": heights[k] for k in range(benchmarks)},
        weights=1000 / lengths,
    )
    assert_alike(result, fit, 0.001)
    assert result.sigma0 == pytest.approx(fit.sigma0 * 1000)
    for k in range(benchmarks, 7):
        ours, theirs = result[f"height_{k}.x"], fit[f"H{k}"]
        assert (ours.value, ours.sigma) == pytest.approx((theirs.value, theirs.sigma), abs=1e-9)


@given(st.integers(0, 10_000), st.sampled_from([BRACED, CENTRED]))
def test_a_quadrilateral_equals_its_observation_equations(seed, points):
    generator = np.random.default_rng(seed)
    sights = list(permutations(generator.permutation(list(points)).tolist(), 2))
    zeros = dict(zip(points, generator.uniform(0, math.tau, 4)))
    bearings = [math.atan2(*np.subtract(points[q], points[p])) - zeros[p] for p, q in sights]
    sigmas = generator.uniform(1, 3, 12) * SECOND
    directions = (bearings + generator.normal(0, sigmas)) % math.tau
    figure = classical.quadrilateral(dict(zip(sights, zip(directions, sigmas))))
    result = classical.adjust_conditions(figure)

    data = {"r": directions}
    for k in points:
        data[f"at{k}"] = [int(p == k) for p, _ in sights]
        data[f"s{k}"] = [int(q == k) - int(p == k) for p, q in sights]
    east, north, zero = (
        " + ".join(form.format(k, k) for k in points) for form in ("s{}*e{}", "s{}*n{}", "at{}*o{}")
    )
    places = {f"{axis}{k}": points[k][i] for k in points for i, axis in enumerate("en")}
    fit = classical.fit(
        f"r = r + wrap(azimuth({east}, {north}) - ({zero}) - r)",
        data,
        constants={name: x for name, x in places.items() if name[1] in "AB"},
        start={name: x for name, x in places.items() if name[1] in "CD"}
        | {f"o{k}": x for k, x in zeros.items()},
        sigmas=sigmas,
    )
    assert_alike(result, fit, SECOND)
    assert result.sigma0 == pytest.approx(fit.sigma0)


def on_the_sphere(point):
    vector = np.array([*np.multiply(BRACED[point], 20), RADIUS])
    return vector / np.linalg.norm(vector)


def spherical_angle(first, at, second):
    poles = [np.cross(on_the_sphere(at), on_the_sphere(other)) for other in (first, second)]
    return math.atan2(np.linalg.norm(np.cross(*poles)), poles[0] @ poles[1])


def arc(first, second):
    return 2 * RADIUS * math.asin(np.linalg.norm(on_the_sphere(first) - on_the_sphere(second)) / 2)


def spherical(names):
    return {name: spherical_angle(*name) for name in names.split()}


def test_true_spherical_angles_need_no_correction():
    angles = spherical("BAC ABD DBC BCA ACD CDB BDA DAC")
    excess = sum(angles.values()) - math.tau
    assert excess > 8 * SECOND
    for known in ({"excess": excess}, {"side": arc("A", "B"), "radius": RADIUS}):
        result = classical.adjust_conditions(classical.quadrilateral(angles, **known))
        assert np.abs(result.residuals).max() < 0.001 * SECOND


def test_a_spherical_chain_carries_its_sides():
    angles = spherical("ACB ABC BAC ADC CAD ACD")
    figure = classical.chain(angles, side=arc("A", "B"), radius=RADIUS)
    result = classical.adjust_conditions(figure)
    assert np.abs(result.residuals).max() < 0.001 * SECOND
    assert result["side_2"].value == pytest.approx(arc("C", "D"), abs=1e-4)


def test_a_closing_side_is_met_exactly():
    angles = dict.fromkeys("abcdef", "60 deg")
    result = classical.adjust_conditions(classical.chain(angles, side=1000, closing_side=1000.02))
    assert (result["side_2"].value, result["side_2"].sigma) == pytest.approx((1000.02, 0), abs=1e-9)


def test_a_strongly_nonlinear_condition_gives_the_nearest_point():
    result = classical.adjust_conditions(classical.Figure({"x": 3.6, "y": 4.8}, ["x^2 + y^2 = 25"]))
    assert [each.value for each in result.adjusted] == pytest.approx([3, 4])
    assert result.covariance == pytest.approx(np.array([[16, -12], [-12, 9]]) / 25)


def test_the_working_passes_its_own_checks():
    observations = {"a": (1.0, 0.1), "b": (2.0, 0.2), "c": (3.3, 0.1), "d": (4.1, 0.3)}
    result = classical.adjust_conditions(classical.Figure(observations, ["a + b = c", "a + c = d"]))
    steps = classical.working(result)
    for stage in steps.stages:
        assert stage[:, :-1].sum(axis=1) == pytest.approx(stage[:, -1])
    assert steps.solution == pytest.approx(result.correlates)
    assert steps.pvv == pytest.approx([result.pvv] * 3)


@pytest.mark.parametrize(
    ("conditions", "message"),
    [
        (["a + b = c", "a = 1.1", "2*c - 2*b = 2.2"], r"not independent.*: 3 \(2\*c"),
        (["a + b = c", "a + b = c + 1"], "not independent"),
        (["a*b = c", "log(a) + log(b) = log(c)"], "not independent|not met"),
        (["a**2 + b**2 = -1"], "not met"),
    ],
)
def test_conditions_without_one_solution_are_refused(conditions, message):
    with pytest.raises(AdjustmentError, match=message):
        classical.adjust_conditions(classical.Figure({"a": 1, "b": 2, "c": 3.3}, conditions))


def test_a_forgotten_angle_unit_is_noticed():
    for angle, total in (("60 deg", "180"), (60, "180 deg")):
        figure = classical.Figure(dict.fromkeys("ABC", angle), [f"A + B + C = {total}"])
        assert "unit" in classical.adjust_conditions(figure).warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.triangle(dict.fromkeys("ABC", 60)), "no angle unit"),
        (lambda: classical.triangle(dict.fromkeys("ABC", 1), excess=2.11), "with its unit"),
        (lambda: classical.chain(dict.fromkeys("ABCD", 1)), "3 angles for each"),
        (lambda: classical.quadrilateral({("A", "B"): 1, ("B", "A"): 2}), "4 stations"),
        (lambda: classical.levelling_net([("A", "B", 1, 9)], {"A": 0}), "no loop"),
        (lambda: classical.levelling_net([("A", "B", 1, 9)], {"Z": 0}), "benchmark Z"),
    ],
)
def test_figures_refuse_what_is_not_theirs(call, message):
    with pytest.raises(InputError, match=message):
        call()
