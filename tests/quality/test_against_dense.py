"""Every sparse shortcut against the plain matrix formula."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from support.quality import Dense, grid, noisy, spoilt, survey
from trigpoint.core import Kind, Options, adjust
from trigpoint.core.quality.effects import effects
from trigpoint.core.quality.joint_tests import squares
from trigpoint.core.solver import sparse_products

APRIORI = Options(precision_scale="apriori")
CASES = {
    "plane": ("plane", False),
    "free plane": ("plane", True),
    "levelling": ("levelling", False),
    "vectors": ("vectors", False),
    "free mixture": ("plane levelling vectors", True),
    "mixture": ("plane levelling vectors", False),
}


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    network = noisy(grid(7, *CASES[request.param]), 1)
    return adjust(network, APRIORI), Dense(network)


def test_w_tau_and_mdb(solved):
    result, dense = solved
    found, root = result.observations, np.sqrt(dense.test_weight.diagonal())
    assert found.w == pytest.approx(dense.gradient / root, abs=2e-3)
    assert found.tau == pytest.approx(found.w / np.sqrt(dense.vtpv / result.dof), rel=1e-3)
    assert found.mdb == pytest.approx(4.1321 / root, rel=1e-3)
    assert found.redundancy.sum() == pytest.approx(result.dof)


def test_effects_of_biases(solved):
    result, dense = solved
    found = result.observations
    shifts = np.linalg.norm(dense.response.reshape(-1, 3, len(found)), axis=1) * found.mdb
    rows = np.arange(len(found))
    assert result.exact_effects
    assert result.effects.shift == pytest.approx(shifts.max(axis=0), rel=1e-3, abs=1e-9)
    assert shifts[result.effects.point, rows] == pytest.approx(
        shifts.max(axis=0), rel=1e-3, abs=1e-9
    )
    own = np.maximum(shifts[found.station, rows], shifts[found.target, rows])
    quick = effects(result.solution, found.mdb, exact=False)
    assert (quick.shift > own * 0.999 - 1e-7).all()
    assert quick.shift == pytest.approx(
        shifts[quick.point, rows] * (quick.point >= 0), rel=1e-3, abs=1e-7
    )


def test_quick_effects_find_the_far_end_of_a_lever():
    places = np.random.default_rng(1).uniform(-20, 20, (80, 3))
    places[:, :2] += np.column_stack(np.divmod(np.arange(80), 2)) * 100
    pairs = [(one, other) for one in range(80) for other in range(one + 1, min(one + 4, 80))]
    result = adjust(survey(places, [(Kind.DISTANCE, *pair) for pair in pairs], [0, 1]))
    quick = effects(result.solution, result.observations.mdb, exact=False)
    assert (result.effects.point[:100] >= 76).mean() > 0.9
    assert np.median(quick.shift[1:] / result.effects.shift[1:]) > 0.99


def test_an_effect_is_what_adjusting_with_the_bias_gives():
    network = grid(4)
    result = adjust(network)
    biased = adjust(spoilt(network, {20: result.observations.mdb[20]})).points
    shifts = np.hypot(biased.east - result.points.east, biased.north - result.points.north)
    assert shifts.max() == pytest.approx(result.effects.shift[20], rel=1e-3)
    assert shifts.argmax() == result.effects.point[20]


def relative_covariance(dense, station, target):
    difference = np.zeros((3, len(dense.cofactors)))
    difference[:, 3 * target : 3 * target + 3] = np.eye(3)
    difference[:, 3 * station : 3 * station + 3] = -np.eye(3)
    return difference @ dense.cofactors @ difference.T


def test_relative_ellipses_of_connected_points(solved):
    result, dense = solved
    found = result.relative_ellipses
    assert len(found) == 2 * 7 * 6 + 6 * 6
    for row, ends in enumerate(zip(found.station, found.target)):
        covariance = relative_covariance(dense, *ends)
        if covariance[0, 0] > 1e-15:
            sizes, axes = np.linalg.eigh(covariance[:2, :2])
            assert (found.ellipse_b[row], found.ellipse_a[row]) == pytest.approx(sizes**0.5, 1e-3)
            assert np.sin(found.ellipse_azimuth[row] - np.arctan2(*axes[:, 1])) == pytest.approx(
                0, abs=5e-3
            )
        if covariance[2, 2] > 1e-15:
            assert found.sigma_height_difference[row] == pytest.approx(
                covariance[2, 2] ** 0.5, 1e-3
            )


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("ends", [(8, 40), (0, 33)])
def test_any_two_points(free, ends):
    network = noisy(grid(7, "plane levelling vectors", free), 2)
    result, covariance = adjust(network), relative_covariance(Dense(network), *ends)
    found = result.between(*(f"P{end}" for end in ends))
    offset = np.diff(result.solution.coordinates[list(ends)], axis=0)[0]
    for name, formula in {
        "distance": lambda d: np.hypot(d[0], d[1]),
        "bearing": lambda d: np.arctan2(d[0], d[1]),
        "height_difference": lambda d: d[2],
        "slope_distance": np.linalg.norm,
    }.items():
        slope = (
            np.array([formula(offset + step) - formula(offset - step) for step in np.eye(3)]) / 2
        )
        sigma = result.sigma0 * np.sqrt(slope @ covariance @ slope)
        assert getattr(found, name) == pytest.approx(formula(offset))
        assert getattr(found, f"sigma_{name}") == pytest.approx(sigma, rel=1e-3)


def test_full_covariance():
    network = noisy(grid(7, "plane vectors"), 3)
    result, dense = adjust(network), Dense(network)
    columns = (3 * np.array([30, 0, 9])[:, None] + np.arange(3)).ravel()
    expected = dense.cofactors[np.ix_(columns, columns)] * result.sigma0**2
    assert result.covariance(["P30", "P0", "P9"], height=True) == pytest.approx(expected, abs=1e-9)
    plane = np.ix_(columns % 3 < 2, columns % 3 < 2)
    assert result.covariance(["P30", "P0", "P9"]) == pytest.approx(expected[plane], abs=1e-9)


@pytest.mark.parametrize("kinds", ["plane", "levelling", "plane levelling vectors"])
def test_fixed_points(kinds):
    network = noisy(grid(7, kinds), 4)
    tests, dense = adjust(network).control_tests, Dense(network)
    assert len(tests) == (8 if "vectors" in kinds else 4)
    for row, point in enumerate(tests.point):
        axes = [0, 1] if tests.plane[row] else [2]
        statistic, shift = dense.joint_test(dense.by_coordinates[:, 3 * point + np.array(axes)])
        found = np.array([tests.bias_x[row], tests.bias_y[row], tests.bias_z[row]])
        assert tests.statistic[row] == pytest.approx(statistic, abs=5e-3)
        assert found[axes] == pytest.approx(shift, abs=1e-5)
        assert tests.p_value[row] == pytest.approx(stats.chi2.sf(statistic, len(axes)), abs=2e-3)


@pytest.mark.parametrize("free", [False, True])
def test_vectors_as_a_whole(free):
    network = noisy(grid(6, "plane vectors", free), 5)
    tests, dense = adjust(network).vector_tests, Dense(network)
    assert len(tests) == 2 * 6 * 5 + 5 * 5
    for row, first in enumerate(tests.observation):
        statistic, bias = dense.joint_test(np.eye(len(dense.gradient))[:, first : first + 3])
        assert tests.statistic[row] == pytest.approx(statistic, abs=5e-3)
        assert (tests.bias_x[row], tests.bias_y[row], tests.bias_z[row]) == pytest.approx(
            bias, abs=1e-5
        )


def test_a_vector_measured_twice_has_two_tests():
    vector = [(kind, 0, 1) for kind in (Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT)]
    network = spoilt(survey([(0, 0, 0), (50, 60, 7)], vector * 3, [0]), {4: 0.1})
    tests = adjust(network).vector_tests
    assert tests.observation.tolist() == [0, 3, 6]
    assert tests.bias_y == pytest.approx([-0.05, 0.1, -0.05])


@pytest.mark.parametrize("width", [1, 2, 3])
def test_sparse_forward_solve(width, monkeypatch):
    monkeypatch.setattr(sparse_products, "BLOCKS_AT_ONCE", 7)
    solution = adjust(grid(12)).solution
    right = sparse.random(solution.unknowns.count, 20 * width, 0.005, random_state=width)
    normal = (solution.design.T @ solution.weights.matrix @ solution.design).toarray()
    full = (right.T @ np.linalg.solve(normal, right.toarray())).reshape(20, width, 20, width)
    found = sparse_products.diagonal_blocks(solution.cofactors.factor, right, width)
    assert len(solution.cofactors.factor.blocks) > 3
    assert found == pytest.approx(np.einsum("kikj->kij", full), rel=1e-6, abs=1e-16)


@given(st.integers(0, 3), st.integers(0, 10**6))
def test_joint_statistic_at_any_rank(rank, seed):
    generator = np.random.default_rng(seed)
    columns, errors = generator.normal(size=(3, rank)), generator.normal(size=rank)
    total, found = squares((columns @ columns.T)[None], (columns @ errors)[None], np.array([1e-10]))
    assert (total[0], found[0]) == (pytest.approx(errors @ errors), rank)
