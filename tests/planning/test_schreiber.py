"""Schreiber's optimum, against the book and a general optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from support import dense_plan as dense
from trigpoint.core import InputError, Instrument
from trigpoint.core.planning import best_shares, best_shares_under_conditions, pre_analyse


def least_by_search(variance, count, effort):
    found = minimize(
        lambda shares: np.log(variance(shares * effort)),
        np.full(count, 1 / count),
        method="SLSQP",
        bounds=[(1e-7, 1)] * count,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return np.exp(found.fun / 2)


def test_the_height_of_kladivos_triangle():
    """Kladivo VI.2 prints the weights 0, 3 and 27."""
    angles = {"A": "78deg", "B": "68deg", "C": "34deg"}
    found = best_shares_under_conditions(
        "log(c*sin(A)*sin(B)/sin(C))", angles, ["A+B+C = 180deg"], 30, {"c": 100}
    )
    assert found.shares == pytest.approx([0, 3.0446988838697657, 26.95530111613023], abs=1e-9)
    assert found.sigma**2 == pytest.approx(0.11864037472924893)
    assert found.equal_sigma**2 == pytest.approx(0.2156431771768628)
    assert "no checks" in found.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_conditions_agree_with_a_general_optimiser(seed):
    chance = np.random.default_rng(seed)
    rows, sigma = chance.normal(size=(3, 6)).round(3), chance.uniform(1, 3, 6)
    texts = ["+".join(f"({each})*x{at}" for at, each in enumerate(row)) for row in rows]
    observed = {f"x{at}": (0, each) for at, each in enumerate(sigma)}

    def variance(shares):
        cofactors = (rows * sigma**2 / shares) @ rows.T
        return 1 / np.linalg.inv(cofactors)[0, 0]

    found = best_shares_under_conditions(texts[0], observed, texts[1:], 20)
    assert found.sigma == pytest.approx(least_by_search(variance, 6, 20), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("quantity", ["distance", "bearing", "north"])
def test_a_network_agrees_with_a_general_optimiser(seed, quantity):
    network = dense.small_plane(seed)
    coordinates, orientations, _ = dense.design(network)
    design = np.hstack([coordinates, orientations[:, orientations.any(axis=0)]])
    line = np.array([np.diff(each[3:])[0] for each in (network.points.east, network.points.north)])
    along, across = line / np.hypot(*line), np.array([line[1], -line[0]]) / (line @ line)
    slopes = {"distance": [*-along, *along], "bearing": [*-across, *across], "north": [0, 1, 0, 0]}
    function = np.array([*slopes[quantity], 0, 0])

    def variance(shares):
        return function @ np.linalg.solve(design.T * shares @ design, function)

    found = best_shares(pre_analyse(network), quantity, "P" if quantity == "north" else "PQ", 50)
    assert found.shares.sum() == pytest.approx(50)
    assert found.sigma == pytest.approx(least_by_search(variance, 10, 50), rel=1e-3)
    assert found.sigma == pytest.approx(np.sqrt(variance(found.shares + 1e-8)), rel=1e-5)


def test_centring_spreads_the_effort():
    network = dense.small_plane(1, directions=False)
    design = dense.design(network)[0] * network.observations.sigma[:, None]
    instrument = Instrument(sigma_distance=0.002, target_centring=0.001)
    rows = replace(network.observations, sigma=np.full(7, np.nan))

    def variance(shares):
        return np.linalg.inv(design.T / (4e-6 / shares + 1e-6) @ design)[0, 0]

    forecast = pre_analyse(replace(network, observations=rows, instruments=(instrument,)))
    found = best_shares(forecast, "east", ["P"], 40)
    assert found.sigma == pytest.approx(least_by_search(variance, 7, 40), rel=1e-3)


def test_levelling_takes_the_path_of_least_summed_sigma():
    network = dense.small_levelling(0)
    rows = replace(network.observations, sigma=np.array([1, 9, 2, 9, 9, 9, 9]) / 1000)
    found = best_shares(
        pre_analyse(replace(network, observations=rows)), "height_difference", "AQ", 9
    )
    assert found.shares == pytest.approx([3, 0, 6, 0, 0, 0, 0])
    assert found.sigma == pytest.approx(0.001, rel=1e-5)


@pytest.mark.parametrize(
    ("quantity", "points", "effort", "words"),
    [
        ("area", "PQ", 9, "no quantity"),
        ("distance", "PP", 9, "no quantity"),
        ("distance", "PZ", 9, "no point 'Z'"),
        ("distance", "AB", 9, "exact"),
        ("height", "P", 9, "do not determine"),
        ("east", "P", 0, "effort"),
    ],
)
def test_a_bad_question_is_refused(quantity, points, effort, words):
    with pytest.raises(InputError, match=words):
        best_shares(pre_analyse(dense.small_plane(0)), quantity, points, effort)
