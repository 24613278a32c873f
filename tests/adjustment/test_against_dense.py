import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest
from support.field_book import DenseSolution, FieldBook, random_book
from trigpoint.core import Options, Role, adjust
from trigpoint.core.adjustment.solve import solve

PLANE = ("direction", "distance")
SPACE = ("direction", "slope_distance", "zenith")
VECTORS = ("vector_east", "vector_north", "vector_height")


def assert_as_dense(book, defect):
    dense, solution = DenseSolution(book), solve(book.network(), Options())
    assert solution.defect == dense.defect == defect
    assert solution.dof == dense.dof
    assert solution.vtpv == pytest.approx(dense.vtpv, rel=1e-6)
    points = np.array([solution.network.points.index[name] for name, _ in dense.keys])
    axes, count = np.array([axis for _, axis in dense.keys]), len(dense.keys)
    assert np.allclose(solution.coordinates[points, axes], dense.values[:count], rtol=0, atol=1e-6)

    columns, wanted = solution.unknowns.coordinates[points, axes], dense.cofactors[:count, :count]
    scale = np.sqrt(np.outer(np.diag(wanted), np.diag(wanted))) + 1e-9
    whole = solution.cofactors.times(np.eye(solution.unknowns.count)[:, columns])[columns]
    assert np.abs((whole - wanted) / scale).max() < 1e-4
    one, other = np.nonzero(points == points[:, None])
    selected = solution.cofactors.entries(columns[one], columns[other])
    assert np.abs((selected - wanted[one, other]) / scale[one, other]).max() < 1e-4

    sigma = solution.weights.sigma
    assert np.allclose(solution.residual / sigma, dense.residual / sigma, atol=1e-4)
    assert np.allclose(solution.redundancy, dense.redundancy, atol=1e-4)
    assert np.allclose(solution.test_weight * sigma**2, dense.test_weight * sigma**2, atol=1e-4)


@settings(max_examples=4)
@given(st.integers(0, 10_000), st.integers(8, 70))
@pytest.mark.parametrize(("fixed", "role", "defect"), [(3, "adjusted", 0), (0, "datum", 3)])
def test_random_plane_networks(fixed, role, defect, seed, count):
    assert_as_dense(random_book(seed, count, PLANE, fixed, role), defect)


@pytest.mark.parametrize(
    ("kinds", "fixed", "defect"),
    [
        (PLANE, 1, 1),
        (("direction",), 0, 4),
        (("direction",), 1, 2),
        (("angle", "distance"), 0, 3),
        (("distance",), 0, 3),
        (("azimuth", "distance"), 0, 2),
        (("azimuth",), 0, 3),
        (("height_difference",), 0, 1),
        (("height_difference",), 2, 0),
        ((*PLANE, "height_difference"), 0, 4),
        ((*PLANE, "height_difference"), 2, 0),
        (SPACE, 0, 4),
        (SPACE, 1, 1),
        (("direction", "zenith"), 0, 5),
        (("slope_distance",), 0, 6),
        (VECTORS, 0, 3),
        ((*VECTORS, *SPACE, "angle"), 1, 0),
    ],
)
def test_the_defect_follows_from_the_kinds_and_the_fixed_points(kinds, fixed, defect):
    assert_as_dense(
        random_book(5, 8 if kinds == ("slope_distance",) else 14, kinds, fixed, "datum"), defect
    )


def test_only_the_datum_points_carry_a_free_network():
    book = random_book(2, 40, PLANE, fixed=0)
    for name in ("P3", "P11", "P30"):
        book.points[name]["role_xy"] = Role.DATUM
    assert_as_dense(book, 3)


def test_each_free_island_has_its_own_datum():
    book = FieldBook(3)
    for shift, names, kinds in ((0, "ABCD", PLANE), (900, "EFGH", ("direction",))):
        for name, (east, north) in zip(names, [(0, 0), (200, 10), (190, 230), (-20, 170)]):
            book.point(name, east + shift, north, role="datum")
        for name in names:
            book.sight(name, names.replace(name, ""), kinds)
    assert_as_dense(book, 7)


def test_a_free_figure_of_two_points():
    book = FieldBook()
    book.point("A", 0, 0, role="datum")
    book.point("B", 60, 80, role="datum")
    book.sight("A", "BB", ["distance"])
    assert_as_dense(book, 3)


def test_a_lone_direction_from_a_fixed_point_holds_nothing():
    book = random_book(4, 10, PLANE, 0, "datum")
    book.point("far", 2000, 900, role="fixed")
    book.measure("direction", "far", "P2")
    assert_as_dense(book, 3)


def test_many_setups_on_one_station():
    book = random_book(6, 45)
    for setup in "abcdefg":
        book.sight("P7", ["P1", "P20", "P33"], setup=setup)
        book.sight("P0", ["P1", "P21", "P34"], setup=setup)
    assert_as_dense(book, 0)


@pytest.mark.parametrize(("fixed", "defect"), [(2, 0), (0, 3)])
def test_correlated_groups_small_and_large(fixed, defect):
    book = random_book(7, 36, VECTORS, fixed, "datum")
    for first in range(0, 300, 3):
        book.correlations += [(first, first + 1, 0.4), (first, first + 2, -0.3)]
    book.correlations += [(row, row + 1, 0.45) for row in range(300, len(book.rows) - 1)]
    assert_as_dense(book, defect)


def test_weighted_points_are_observed_coordinates():
    book = random_book(8, 12, SPACE, fixed=0)
    for name in ("P0", "P5", "P9"):
        book.points[name].update(role_xy=Role.WEIGHTED, role_z=Role.WEIGHTED)
        book.points[name].update(sigma_east=0.01, sigma_north=0.02, sigma_height=0.03)
    solution = solve(book.network(), Options())
    for name in ("P0", "P5", "P9"):
        for axis in ("east", "north", "height"):
            given = book.points[name]
            book.measure(axis, name, sigma=given[f"sigma_{axis}"])["value"] = given[axis]
    dense = DenseSolution(book)
    assert np.allclose(solution.residual, dense.residual, atol=1e-7)
    assert len(solve(solution.network, Options()).rows) == len(book.rows)


@pytest.mark.parametrize("scale", ["apriori", "aposteriori"])
def test_confidence_ellipses_hold_the_true_point_as_often_as_they_claim(scale):
    hits, trials = 0, 600
    for seed in range(trials):
        book = FieldBook(seed)
        book.point("A", 0, 0, role="fixed")
        book.point("B", 300, 40, role="fixed")
        book.point("C", 500, 600)
        book.sight("A", "BC")
        book.sight("B", "AC")
        point = adjust(book.network(), Options(precision_scale=scale, confidence=0.95)).point("C")
        east, north = point.east - 500, point.north - 600
        sine, cosine = np.sin(point.ellipse_azimuth), np.cos(point.ellipse_azimuth)
        along, across = east * sine + north * cosine, east * cosine - north * sine
        hits += (along / point.confidence_a) ** 2 + (across / point.confidence_b) ** 2 <= 1
    assert binomtest(int(hits), trials, 0.95).pvalue > 0.01
