import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.layouts import both_ways, grid
from trigpoint.core.approximate.differences import Differences
from trigpoint.core.approximate.refinement import gradients
from trigpoint.core.approximate.sights import Lengths, plane_sights
from trigpoint.core.approximate.similarity import fit_similarity, fit_similarity_robustly


def points(random, count):
    return random.uniform(0, 1000, 2 * count).view(complex)


def test_similarity_is_the_dense_least_squares_solution():
    random = np.random.default_rng(0)
    source, target, weights = points(random, 9), points(random, 9), random.uniform(1, 5, 9)
    design = np.column_stack([np.ones(9), source]) * np.sqrt(weights)[:, None]
    expected = np.linalg.lstsq(design, target * np.sqrt(weights), rcond=None)[0]
    fit = fit_similarity(source, target, weights)
    assert [fit.shift, fit.factor] == pytest.approx(expected)
    assert fit_similarity(source, target, weights, scale=False).factor == pytest.approx(
        expected[1] / abs(expected[1])
    )


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.integers(4, 600), st.booleans())
def test_robust_similarity_finds_the_wrong_pairs(seed, count, scale):
    random = np.random.default_rng(seed)
    source, factor = points(random, count), (1.3 if scale else 1) * np.exp(1j * seed)
    wrong = np.arange(count) < count // 3
    target = 5e6 + factor * source + wrong * (50 + points(random, count))
    fit, kept = fit_similarity_robustly(source, target, 0.01, scale)
    assert (kept == ~wrong).all()
    assert fit.factor == pytest.approx(factor)


@pytest.mark.parametrize("blunder", [np.pi, -1.0, 0.2])
def test_integration_leaves_out_a_wrong_edge_wherever_it_is(blunder):
    lines = grid(4, braced=True)[1]
    truth = np.random.default_rng(0).uniform(0, 2 * np.pi, 16)
    for edge in range(len(lines)):
        step = np.diff(truth[lines])[:, 0] % (2 * np.pi) + blunder * (np.arange(len(lines)) == edge)
        values, _ = Differences(16, *lines.T, step, circular=True).integrate(0 * step + 0.005)
        assert np.exp(1j * values) == pytest.approx(np.exp(1j * (truth - truth[0])), abs=1e-3)


def test_gradients_agree_with_differences():
    layout, lines = grid(3)
    table = layout.observe("azimuth distance", both_ways(lines)).network().observations
    sights = plane_sights(table, np.arange(len(table)), 9, Lengths([], [], [], [], []))
    position = layout.truth[:, 1] + 1j * layout.truth[:, 0]
    step = points(np.random.default_rng(0), 9) * 1e-5
    first, second = sights.ends()
    gradient = gradients(sights, position[second] - position[first])
    change = (sights.residuals(position + step) - sights.residuals(position - step)) / 2
    assert (gradient.conj() * (step[second] - step[first])).real == pytest.approx(change, abs=1e-6)
