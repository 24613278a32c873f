"""Examples are from B. Kladivo, Měřické chyby a jejich vyrovnání (Prague 1943), section V.7."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from trigpoint.core.errors import InputError
from trigpoint.core.quality.systematic import (
    compare_groups,
    histogram,
    histogram_of_counts,
    randomness_tests,
    sound_series,
)

PENDULUM = [24, 7, 64, 35, -53, -26, 5, -76, 41, 93, -64, -55]
ANGLES = np.array(
    [36.25, 37.5, 36.0, 34.77, 33.75, 30.25, 33.7, 36.14, 34.04]
    + [36.96, 33.16, 34.57, 34.75, 36.5, 35.0, 34.75, 34.25, 35.25]
)


def by_name(series, sound=None):
    return {each.name: each for each in randomness_tests(series, sound)}


@pytest.mark.parametrize(
    ("series", "expected"),
    [
        (
            PENDULUM,
            [(2, 3.464102), (1, 3.316625), (-81, 12801.605), (-1186, 9434.769), (134, 9033.104)],
        ),
        (
            ANGLES.mean() - ANGLES,
            [(2, 4.242641), (1, 4.123106), (9.030475, 23.43066), (10.24413, 11.07589)]
            + [(9.712868, 10.76383)],
        ),
    ],
)
def test_the_books_series_are_random(series, expected):
    criteria = [each for each in randomness_tests(series) if each.name != "sum"]
    found = [(each.statistic, each.limit) for each in criteria]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert not any(each.beyond_limit for each in criteria)


@pytest.mark.parametrize(
    ("arguments", "expected", "beyond"),
    [
        (
            ([25, 22, 19, 11, 9, 8, 2, 3, 1, 0], 0.4, 100, 1.3093, 1),
            [24.119, 21.965, 18.218, 13.760, 9.465, 5.929, 3.383, 1.757, 0.831, 0.358],
            0.214,
        ),
        (
            ([17, 10, 8, 12.5, 8.5, 4, 1], 0.2, 61, 0.611),
            [15.652, 14.075, 11.382, 8.276, 5.412, 3.182, 1.683],
            1.339,
        ),
        (
            ([21, 16.5, 9, 8.5, 7, 0], 0.2, 61, 0.47),
            [20.103, 16.819, 11.772, 6.894, 3.377, 1.384],
            0.651,
        ),
    ],
)
def test_the_books_histograms(arguments, expected, beyond):
    law = histogram_of_counts(*arguments)
    np.testing.assert_allclose(law.expected, expected, atol=5e-4)
    assert law.expected_beyond == pytest.approx(beyond, abs=5e-4)
    assert law.p_value > 0.05


def test_a_value_on_an_edge_counts_half_in_each_bin():
    assert histogram([0.0, 0.1, -0.2, 0.6, 0.7], 0.2).observed.tolist() == [2.5, 0.5, 0.5, 1.5]


def test_p_values_of_true_errors_match_the_exact_tests():
    errors = np.random.default_rng(1).normal(0.4, 1, 25)
    criteria = by_name(errors)
    assert criteria["sum"].p_value == pytest.approx(stats.ttest_1samp(errors, 0).pvalue)
    signs = stats.binomtest(int((errors > 0).sum()), 25)
    assert criteria["sign_sum"].p_value == pytest.approx(signs.pvalue)


@pytest.mark.parametrize("count", [12, 100])
def test_true_errors_alarm_at_the_level(count):
    errors = np.random.default_rng(2).standard_normal((2000, count))
    rates = np.mean([[each.p_value < 0.05 for each in randomness_tests(e)] for e in errors], axis=0)
    assert np.all(rates < 0.065)
    assert np.all(rates[[2, 4, 5]] > 0.035)


def test_residuals_of_a_fit_alarm_at_the_level_only_with_their_simulation():
    design = np.vander(np.linspace(-1, 1, 20), 6)
    errors = np.random.default_rng(3).standard_normal((500, 20))
    residuals = errors - errors @ design @ np.linalg.pinv(design)
    sound = sound_series(20, design)[:400]
    assert np.mean([by_name(v)["modified_abbe"].p_value < 0.05 for v in residuals]) > 0.2
    rate = np.mean([by_name(v, sound)["modified_abbe"].p_value < 0.05 for v in residuals])
    assert 0.02 < rate < 0.08
    assert np.isnan(by_name(residuals[0], sound)["sum"].p_value)


def test_a_drift_and_a_wrong_law_are_found():
    rng = np.random.default_rng(4)
    assert by_name(rng.standard_normal(99) + np.linspace(-2, 2, 99))["abbe"].p_value < 0.001
    assert histogram(rng.uniform(-1, 1, 300)).p_value < 0.001
    assert histogram(rng.standard_normal(300)).p_value > 0.05


def test_groups_with_estimated_errors_get_welchs_test():
    a, b = [3.1, 2.7, 3.6, 3.3], [2.2, 2.9, 1.8, 2.4, 2.0, 2.6]
    (pair,) = compare_groups("ab", [np.mean(a), np.mean(b)], [stats.sem(a), stats.sem(b)], [3, 5])
    assert pair.p_value == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
    assert pair.beyond_limit


@given(st.lists(st.integers(-99, 99), min_size=3, max_size=40).filter(any))
def test_p_values_ignore_unit_and_sign(series):
    p_values = [each.p_value for each in randomness_tests(series)]
    scaled = [each.p_value for each in randomness_tests(np.array(series) * -1e-6)]
    np.testing.assert_allclose(scaled, p_values, atol=1e-6)
    assert all(0 <= p <= 1 for p in p_values)


@pytest.mark.parametrize("series", [[], [1, 2], [1, 2, np.nan]])
def test_a_useless_series_is_refused(series):
    with pytest.raises(InputError, match="three numbers"):
        randomness_tests(series)
