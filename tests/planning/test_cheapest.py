"""The cheapest plan, against dense algebra, brute force and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from support import dense_plan as dense
from support.shared import ROOT, SHARED, make_network, needs_shared
from trigpoint.core import (
    AdjustmentError,
    Cancelled,
    InputError,
    Instrument,
    Kind,
    Network,
    Observations,
    Points,
    Role,
    read_csv,
    read_gama,
)
from trigpoint.core.planning import Requirement, annealing, cheapest_plan, pre_analyse
from trigpoint.core.planning.demands import Demands, Standing
from trigpoint.core.planning.effort import Effort

MM = 0.001


def plan_for(network, tolerance, keep_measured=False, **more):
    forecast = pre_analyse(network, keep_measured=keep_measured)
    return cheapest_plan(forecast, Requirement(tolerance, **more))


def single(network, defect=0):
    return dense.judge(network, np.ones(len(network.observations)), defect)[0].max()


def cross(value=np.nan, **instrument):
    """P, with one distance along each axis."""
    points = Points(list("ABP"), [100, 0, 0], [0, 100, 0], role_xy=[Role.FIXED, Role.FIXED, 0])
    rows = Observations([Kind.DISTANCE] * 2, [0, 1], 2, value)
    return Network(points, rows, instruments=(Instrument(sigma_distance=2 * MM, **instrument),))


@needs_shared
def test_half_the_ellipse_takes_under_65_percent_of_four_rounds(tmp_path):
    network = read_gama(make_network(tmp_path, 64))
    tolerance = 0.501 * single(network)
    plan = plan_for(network, tolerance)
    assert dense.judge(network, plan.repetitions)[0].max() <= tolerance
    assert dense.share_rounds(network, plan.repetitions)
    assert plan.equal_cost == 4 * len(network.observations)
    assert plan.repetitions.sum() == plan.cost <= 0.65 * plan.equal_cost


@needs_shared
@pytest.mark.parametrize("searched", [True, False])
@pytest.mark.parametrize(
    ("flags", "share", "setup_cost", "least"),
    [(["--free"], 0.6, 0, 0), (["--free"], 2, 8, 0), ([], 0.7, 8, 0.25), ([], 0.1, 0, 0)],
)
def test_a_plan_keeps_every_demand(
    tmp_path, monkeypatch, brief_search, searched, flags, share, setup_cost, least
):
    if not searched:
        monkeypatch.setattr(annealing, "MOST_UNKNOWNS", 0)  # as in a large network
    network, defect = read_gama(make_network(tmp_path, 25, *flags)), 3 * len(flags)
    tolerance = share * single(network, defect)
    plan = plan_for(network, tolerance, setup_cost=setup_cost, least_redundancy=least)
    sigmas, redundancy = dense.judge(network, plan.repetitions, defect)
    assert sigmas.max() <= tolerance
    assert redundancy.min() >= least - 1e-9
    assert dense.share_rounds(network, plan.repetitions)
    assert plan.cost == dense.cost_of(network, plan.repetitions, setup_cost) < plan.equal_cost


@pytest.mark.parametrize(
    ("network", "share", "setup_cost", "least"),
    [
        (dense.small_plane(4), 0.8, 0, 0),
        (dense.small_plane(2), 1.2, 3, 0),
        (dense.small_plane(0, directions=False), 0.6, 0, 0),
        (dense.small_plane(7, directions=False), 0.8, 10, 0),
        (dense.small_levelling(1), 0.8, 0, 0.15),
        (dense.small_levelling(2), 1.2, 3, 0),
    ],
)
def test_no_plan_is_a_tenth_cheaper(network, share, setup_cost, least):
    tolerance = share * single(network)
    more = {"setup_cost": setup_cost, "least_redundancy": least, "most_repetitions": 4}
    plan = plan_for(network, tolerance, **more)
    best = dense.least_cost(network, tolerance, 4, setup_cost, least, below=plan.cost + 1)
    assert best <= plan.cost <= 1.1 * best


@needs_shared
@pytest.mark.parametrize("flags", [[], ["--free"]])
def test_gains_are_the_derivatives(tmp_path, flags):
    effort = Effort.of(pre_analyse(read_gama(make_network(tmp_path, 9, *flags))))
    columns, chance = effort.solution.unknowns.coordinates[:, :2], np.random.default_rng(1)
    columns, rows = columns[columns[:, 0] >= 0], len(effort.given)
    demands = Demands(columns, np.full(len(columns), 1e-5), np.zeros(rows), 100)
    roots, counts = chance.normal(size=(len(columns), 2, 2)), chance.uniform(1, 3, rows)
    of_blocks, of_rows = roots @ roots.transpose(0, 2, 1), chance.uniform(0, 1, rows)

    def total(step):
        moved = Standing(effort, demands, counts + step)
        return np.sum(of_blocks * moved.blocks) + of_rows @ (counts * moved.spread)

    numeric = [(total(-step) - total(step)) / 2e-4 for step in 1e-4 * np.eye(rows)[::3]]
    gains = Standing(effort, demands, counts).gains(of_blocks, of_rows)
    assert gains[::3] == pytest.approx(numeric, rel=0.01)


def test_a_tolerance_that_is_met_exactly_is_met():
    assert plan_for(cross(), 1 * MM).repetitions.tolist() == [4, 4]


def test_centring_does_not_shrink():
    # 4 / n + 0.64 <= 1 needs n = 12.
    plan = plan_for(cross(target_centring=0.8 * MM), 1 * MM)
    assert plan.repetitions.tolist() == [12, 12]
    assert plan.result.point("P").ellipse_a == pytest.approx(np.sqrt(4 / 12 + 0.64) * MM)


@pytest.mark.parametrize(
    ("network", "more", "words"),
    [
        (cross(target_centring=1.5 * MM), {}, "P reaches 1.5 mm at best.*centring"),
        (cross(), {"most_repetitions": 3}, "P reaches 1.15 mm at best.*limit of 3 repetitions"),
        (cross(), {"least_redundancy": 0.1}, "P.*nothing checks .distance A to P"),
    ],
)
def test_what_limits_a_point_is_named(network, more, words):
    with pytest.raises(AdjustmentError, match=words) as caught:
        plan_for(network, 1 * MM, **more)
    assert caught.value.problems[0].points == ("P",)


def test_a_point_that_is_not_determined_is_not_passed_over(brief_search):
    network = dense.small_plane(0, directions=False)
    network = replace(network, observations=network.observations.take(np.array([0, 1, 2, 4])))
    with pytest.raises(AdjustmentError, match="bring Q within"):
        plan_for(network, 0.1)
    assert plan_for(network, None, points={"P": 0.1}).readings == 2


def test_points_without_a_tolerance_may_be_left_out(brief_search):
    plan = plan_for(dense.small_plane(0, directions=False), None, points={"P": 0.1})
    assert plan.readings == 2
    assert any("does without Q" in each for each in plan.result.warnings)


def test_what_is_measured_costs_nothing():
    network = cross(100.0)
    planned = replace(network.observations, value=np.full(2, np.nan))
    network = replace(network, observations=network.observations.joined(planned))
    plan = plan_for(network, 1 * MM, keep_measured=True)
    assert (plan.repetitions.tolist(), plan.cost) == ([1, 1, 3, 3], 6)
    assert plan_for(network, 3 * MM, keep_measured=True).cost == 0


@needs_shared
def test_the_parts_of_a_vector_stay_together(brief_search):
    forecast = pre_analyse(read_gama(SHARED / "networks" / "Ghilani_GNSS_Baselines.gkf"))
    tolerance = 0.6 * np.nanmax(forecast.result.points.ellipse_a)
    plan = cheapest_plan(forecast, Requirement(tolerance))
    assert (np.ptp(plan.repetitions.reshape(-1, 3), axis=1) == 0).all()
    assert plan.cost < plan.equal_cost


def test_rows_that_cannot_be_checked_are_left_out(brief_search):
    # Its levelling is too precise for the zenith angles to check.
    network = read_csv(ROOT / "examples" / "bridge", angles="gon")
    plan = plan_for(network, 1.3 * MM, setup_cost=10, least_redundancy=0.2)
    assert np.nanmin(plan.result.observations.redundancy) >= 0.2
    assert plan.cost < 0.8 * plan.equal_cost


def test_planning_can_be_cancelled():
    def cancel(fraction, stage):
        if stage.startswith("Searching"):
            raise Cancelled

    with pytest.raises(Cancelled):
        cheapest_plan(pre_analyse(cross()), Requirement(MM), cancel)


@pytest.mark.parametrize(
    "values",
    [{}, {"tolerance": 0}, {"tolerance": np.nan}, {"points": {"P": -1}}]
    + [
        {"tolerance": 1, name: -1}
        for name in ("setup_cost", "least_redundancy", "most_repetitions")
    ],
)
def test_a_bad_requirement_is_refused(values):
    with pytest.raises(InputError):
        Requirement(**values)
