from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from trigpoint.core.errors import AdjustmentError
from trigpoint.core.solver.linear_norms import least_absolute, minimax


def problem(seed, rows=7, unknowns=2):
    generator = np.random.default_rng(seed)
    design = generator.normal(size=(rows, unknowns)) * 10.0 ** generator.integers(-4, 5, unknowns)
    return design, generator.normal(size=rows)


@given(st.integers(0, 10_000))
def test_least_absolute_equals_the_best_exact_fit_to_a_subset(seed):
    design, observed = problem(seed)
    best = min(
        np.abs(design @ np.linalg.solve(design[rows, :], observed[list(rows)]) - observed).sum()
        for rows in combinations(range(7), 2)
    )
    found = least_absolute(design, observed)
    assert np.abs(design @ found - observed).sum() == pytest.approx(best, rel=1e-9)


@given(st.integers(0, 10_000))
def test_minimax_equals_the_worst_subset_of_one_more_row_than_unknowns(seed):
    design, observed = problem(seed)
    bounds = []
    for rows in combinations(range(7), 3):
        condition = np.cross(design[rows, 0], design[rows, 1])
        bounds.append(abs(condition @ observed[list(rows)]) / np.abs(condition).sum())
    found = minimax(sparse.csr_matrix(design), observed)
    assert np.abs(design @ found - observed).max() == pytest.approx(max(bounds), rel=1e-9)


@pytest.mark.parametrize(("solve", "expected"), [(least_absolute, 0.0003), (minimax, 0.0005)])
def test_small_residuals_on_large_values_keep_their_digits(solve, expected):
    observed = 5e6 + np.array([0.0001, 0.0002, 0.0003, 0.0004, 0.0009])
    assert solve(np.ones((5, 1)), observed)[0] - 5e6 == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("solve", "expected"), [(least_absolute, 2), (minimax, 5)])
def test_a_singular_design_still_gives_the_best_residuals(solve, expected):
    design = np.array([[1.0, -1.0, 0.0]] * 3)
    assert design @ solve(design, np.array([1.0, 2.0, 9.0])) == pytest.approx(expected)


def test_values_that_are_not_finite_are_refused():
    with pytest.raises(AdjustmentError, match="not finite"):
        minimax(np.ones((2, 1)), np.array([1.0, np.nan]))
