"""Pre-analysis, proposed sights and the simulated survey."""

from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box
from support import dense_plan as dense
from support.shared import SHARED, needs_shared
from trigpoint.core import (
    Instrument,
    Kind,
    Network,
    Observations,
    Options,
    Points,
    adjust,
    read_gama,
)
from trigpoint.core.planning import (
    Requirement,
    cheapest_plan,
    pre_analyse,
    propose_sights,
    simulate,
)

A_PRIORI = Options(precision_scale="apriori")


def assert_same_precision(plan):
    found, planned = adjust(simulate(plan, 3), A_PRIORI), plan.result
    for name in ("ellipse_a", "ellipse_b", "sigma_height"):
        expected = getattr(planned.points, name)
        assert getattr(found.points, name) == pytest.approx(
            expected, rel=1e-3, abs=1e-9, nan_ok=True
        )
    redundancy = planned.observations.redundancy[planned.observations.used]
    assert found.observations.redundancy == pytest.approx(redundancy, abs=1e-3)


@pytest.mark.parametrize("network", [dense.small_plane(1), dense.small_levelling(1)])
def test_the_simulated_survey_has_the_predicted_precision(network, brief_search):
    forecast = pre_analyse(network)
    assert_same_precision(forecast)
    assert_same_precision(cheapest_plan(forecast, Requirement(0.001)))


@needs_shared
@pytest.mark.parametrize("name", ["Ghilani_GNSS_Baselines", "local_3d", "Krumm_Height_dyn"])
def test_also_with_vectors_heights_and_weighted_control(name):
    assert_same_precision(pre_analyse(read_gama(SHARED / "networks" / f"{name}.gkf")))


@needs_shared
def test_simulated_errors_have_the_given_covariance():
    forecast = pre_analyse(read_gama(SHARED / "networks" / "mikhail-7.4-cov.gkf"))
    whitener = forecast.result.solution.weights.whitener
    values = np.array([simulate(forecast, seed).observations.value for seed in range(1500)])
    assert np.abs(np.cov(whitener @ values.T) - np.eye(values.shape[1])).max() < 0.13


def test_a_seed_repeats_a_survey():
    forecast = pre_analyse(dense.small_plane(0))
    first, again, other = (simulate(forecast, seed).observations.value for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


def test_planned_rows_add_to_a_measured_network():
    planned = dense.small_plane(0)
    measured = simulate(pre_analyse(planned))
    sketch = replace(measured.points, east=measured.points.east + np.array([0, 0, 0, 3, -3]))
    both = replace(
        measured, points=sketch, observations=measured.observations.joined(planned.observations)
    )
    forecast = pre_analyse(both, keep_measured=True)
    gain = forecast.before.points.ellipse_a / forecast.result.points.ellipse_a
    assert gain[3:] == pytest.approx(np.sqrt(2), rel=1e-4)
    # Each new setup has an orientation of its own.
    assert forecast.result.dof == forecast.before.dof + 10 - 2


def pairs(network):
    ids, rows = network.points.id, network.observations
    return sorted(set(map("".join, map(sorted, zip(ids[rows.station], ids[rows.target])))))


def test_sights_take_the_instrument_that_can_measure_them():
    instruments = (
        Instrument("level", sigma_levelling=0.001),
        Instrument("EDM", sigma_distance=0.002),
    )
    network = replace(
        dense.small_plane(0), observations=Observations([], []), instruments=instruments
    )
    forecast = pre_analyse(propose_sights(network, 900, kinds=["distance"]))
    assert set(forecast.result.observations.sigma) == {0.002}


def test_sights_are_within_the_range_and_clear():
    square = Network(Points(list("ABCD"), [0, 100, 100, 0], [0, 0, 100, 100]), Observations([], []))
    assert pairs(propose_sights(square, 100)) == ["AB", "AD", "BC", "CD"]
    assert pairs(propose_sights(square, 150, [box(45, -5, 55, 55)])) == ["AD", "BC", "CD"]
    # A mark on the corner of a building can be seen from outside.
    assert len(pairs(propose_sights(square, 150, [box(-10, -10, 0, 0)]))) == 6
    once = propose_sights(square, 150, kinds=["direction", "height_difference"])
    assert np.bincount(once.observations.kind)[
        [Kind.DIRECTION, Kind.HEIGHT_DIFFERENCE]
    ].tolist() == [12, 6]
    assert (
        len(propose_sights(once, 150, kinds=["direction", "height_difference"]).observations) == 18
    )
