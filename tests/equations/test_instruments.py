from dataclasses import replace

import numpy as np
import pytest
from support.field_book import FieldBook, random_book, reading
from trigpoint.core import InputError, Instrument, Options
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.equations.weights import standard_deviations

PLACES = {"A": (0, 0, 0), "B": (30, 40, 20), "C": (-15, 10, 3)}
TOTAL_STATION = Instrument(
    "T",
    sigma_direction=1e-5,
    sigma_zenith=2e-5,
    sigma_distance=0.001,
    distance_ppm=20,
    station_centring=0.001,
    target_centring=0.002,
    sigma_instrument_height=0.0015,
    sigma_target_height=0.003,
    sigma_levelling=0.0008,
)


def one_row(kind, instruments=(TOTAL_STATION,), **columns):
    book = FieldBook(noise=0)
    for name, place in PLACES.items():
        book.point(name, *place, role="fixed")
    row = book.measure(kind, "A", "B", **columns)
    row["sigma"] = columns.get("sigma", np.nan)
    return row, book.network(instruments=instruments)


def sigma_of(network):
    return standard_deviations(network, np.array(list(PLACES.values()), dtype=float))[0]


@pytest.mark.parametrize(
    ("kind", "of_reading"),
    [
        ("direction", 1e-5),
        ("azimuth", 1e-5),
        ("angle", 1e-5 * 2**0.5),
        ("zenith", 2e-5),
        ("distance", 0.001 + 20e-6 * 50),
        ("slope_distance", 0.001 + 20e-6 * 2900**0.5),
    ],
)
def test_sigmas_match_a_simulation_of_careless_setting_up(kind, of_reading):
    row, network = one_row(kind, **({"backsight": "C"} if kind == "angle" else {}))
    spread = np.array([[0.001, 0.001, 0.0015], [0.002, 0.002, 0.003], [0.002, 0.002, 0.003]])
    rng = np.random.default_rng(0)
    setups = np.array(list(PLACES.values())) + rng.normal(size=(10_000, 3, 3)) * spread
    values = [reading(row, dict(zip(PLACES, each))) for each in setups.tolist()]
    assert sigma_of(network) == pytest.approx(np.hypot(np.std(values), of_reading), rel=0.02)


def test_levelling_grows_with_the_root_of_the_length():
    assert sigma_of(one_row("height_difference", length=4000.0)[1]) == pytest.approx(0.0016)


def test_a_rows_own_sigma_wins():
    assert sigma_of(one_row("distance", sigma=0.25)[1]) == 0.25


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (one_row("distance", ())[1], "names no instrument"),
        (one_row("distance", instrument="X")[1], "'X' is not in the instruments table"),
        (one_row("height_difference")[1], "no length"),
        (one_row("distance", (Instrument(sigma_direction=1e-5),))[1], "no precision for that kind"),
    ],
)
def test_a_sigma_is_never_guessed(network, words):
    with pytest.raises(InputError, match=f"observation 1: .*{words}"):
        solve(network, Options())


def test_weights_follow_the_adjusted_geometry_and_not_the_sketch():
    book = random_book(1, 8)
    for row in book.rows:
        row["sigma"] = np.nan
    network = book.network(instruments=(TOTAL_STATION,))
    east = network.points.east + 0.8 * (np.arange(8) >= 3)
    sketched = replace(network, points=replace(network.points, east=east))
    sigmas = [solve(each, Options()).weights.sigma for each in (network, sketched)]
    assert np.allclose(*sigmas, rtol=1e-4, atol=0)


def test_scale_and_constant_of_each_instrument_are_found_with_honest_sigmas():
    planted = {("scale", "a"): 40e-6, ("constant", "a"): 0.0344, ("scale", "b"): -15e-6}
    scores = []
    for seed in range(40):
        book = random_book(seed, 10, fixed=4)
        for row in book.rows[1::2]:
            name = row["instrument"] = "a" if row["station"] < "P5" else "b"
            row["value"] += row["value"] * planted["scale", name] + planted.get(
                ("constant", name), 0
            )
        solution = solve(book.network(), Options(estimate_scale=True, estimate_constant=True))
        assert len(solution.parameters) == 4
        for each in solution.parameters:
            sigma = np.sqrt(solution.cofactors.entries(*[np.array([each.column])] * 2)[0])
            scores.append((each.value - planted.get((each.name, each.instrument), 0)) / sigma)
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.2)


def test_a_scale_that_nothing_controls_is_held_and_named():
    network = random_book(3, 12, fixed=0, role="datum").network()
    solution = solve(network, Options(estimate_scale=True, estimate_constant=True))
    assert [each.name for each in solution.parameters] == ["constant"]
    assert solution.defect == 3
    assert "The scale cannot be told" in solution.problems[0].message


def test_a_covariance_matrix_that_is_impossible_is_named():
    book = random_book(1, 6)
    book.correlations = [(0, 1, 0.9), (1, 2, 0.9), (0, 2, -0.9)]
    with pytest.raises(
        InputError, match="observation 1: .*direction P0 to .* not positive definite"
    ):
        solve(book.network(), Options())
