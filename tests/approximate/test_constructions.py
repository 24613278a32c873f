"""Each classical construction, against the points from which its observations were simulated."""

from dataclasses import replace

import numpy as np
import pytest
from support.layouts import ORIGIN, Layout, both_ways, error, grid, scatter, start_of, traverse
from trigpoint.core.adjustment.options import Options
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.errors import Cancelled, TrigpointError
from trigpoint.core.network.kinds import Kind, Role
from trigpoint.core.network.model import Observations
from trigpoint.core.progress import Progress

FIELD = [(0, 0, 0), (400, 30, 12), (180, 420, 45), (150, 130, 20), (310, 200, 70)]
CONSTRUCTIONS = {
    "polar": {"direction": [(0, 1), (0, 3)], "distance": [(3, 0)]},
    "polar by angle": {"angle": [(0, 3, 1)], "distance": [(0, 3)]},
    "polar as backsight": {"angle": [(0, 1, 3)], "distance": [(0, 3)]},
    "polar by azimuth": {"azimuth distance": [(3, 0)]},
    "intersection": {"direction": [(0, 2), (0, 3), (1, 2), (1, 3)]},
    "intersection of azimuths": {"azimuth": [(0, 3), (3, 1)]},
    "side intersection": {"direction": [(0, 2), (0, 3), (3, 0), (3, 1)]},
    "resection": {"direction": [(3, 0), (3, 1), (3, 2)]},
    "resection by angles": {"angle": [(3, 1, 0), (3, 2, 1)]},
    "free station": {"direction distance": [(3, 0), (3, 1)]},
    "free station, one length": {"direction": [(3, 0), (3, 1)], "distance": [(3, 0)]},
    "arcs": {"distance": [(3, 0), (3, 1), (3, 2)]},
    "arcs and an angle": {"distance": [(3, 0), (3, 1)], "angle": [(2, 3, 0)]},
    "Hansen": {"direction": [(3, 0), (3, 1), (3, 4), (4, 0), (4, 1), (4, 3)]},
    "Hansen, three targets": {"direction": [(3, 0), (3, 2), (3, 4), (4, 2), (4, 1), (4, 3)]},
    "unoriented traverse": {"angle": [(3, 4, 0), (4, 1, 3)], "distance": [(0, 3), (3, 4), (4, 1)]},
    "vector": {"vector_east vector_north vector_height": [(0, 3), (4, 3)]},
    "levelling": {"height_difference": [(0, 3), (4, 3)]},
    "total station": {"direction slope_distance zenith": [(3, 0), (3, 1), (3, 4)]},
    "theodolite": {"direction zenith": [(0, 1), (0, 3), (1, 0), (1, 3)]},
    "levelled slopes": {"slope_distance height_difference": [(3, 0), (3, 1), (3, 2)]},
    "length from a zenith": {"azimuth zenith height_difference": [(0, 4)]},
    "height from slopes": {"azimuth slope_distance": [(0, 4), (1, 4), (2, 4)]},
}


@pytest.mark.parametrize("name", CONSTRUCTIONS)
def test_construction(name):
    layout = Layout(FIELD, fixed=[0, 1, 2])
    for kinds, lines in CONSTRUCTIONS[name].items():
        layout.observe(kinds, lines, lifted="vector" not in kinds)
    network = layout.network(noise=0)
    start = start_of(network)
    assert error(start, layout, network) < 1e-5
    assert not start.problems


def test_marek_problem():
    layout = Layout([*FIELD, (520, 380, 0)], fixed=[0, 1, 2, 5])
    layout.observe("direction", [(3, 0), (3, 2), (3, 4), (4, 1), (4, 5), (4, 3)])
    assert error(start_of(network := layout.network()), layout, network) < 0.1


def test_resection_on_the_line_between_two_targets():
    layout = Layout([(0, 0), (400, 0), (100, 300), (150, 0)], fixed=[0, 1, 2])
    network = layout.observe("direction", [(3, 0), (3, 1), (3, 2)]).network(noise=0)
    assert error(start_of(network), layout, network) < 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_resection_on_the_danger_circle_is_placed_on_it_and_named(seed):
    turns = np.random.default_rng(seed).uniform(0, 1, 4) + [0, 1.5, 3, 4.5]
    layout = Layout(300 * np.column_stack([np.sin(turns), np.cos(turns)]), [0, 1, 2], seed)
    network = layout.observe("direction", [(3, 0), (3, 1), (3, 2)]).network(noise=seed % 2)
    place = start_of(network).coordinates[3]
    assert np.hypot(*(place - ORIGIN)[:2]) == pytest.approx(300, abs=0.5)
    try:
        problems = solve(network, Options()).problems
    except TrigpointError as failure:
        problems = failure.problems
    assert any(each.code == "danger_circle" and "P3" in each.points for each in problems)


def test_spatial_trilateration():
    layout = Layout([*FIELD, (200, 180, 150)], fixed=[0, 1, 2, 4])
    network = layout.observe("slope_distance", [(5, 0), (5, 1), (2, 5), (4, 5)], True).network(0)
    start = start_of(network)
    assert error(start, layout, network) < 1e-5
    assert not start.problems


def test_spatial_trilateration_between_far_control():
    layout, lines = scatter(25, 10, control=5, seed=1)
    network = layout.observe("slope_distance", lines).network()
    assert error(start_of(network), layout, network) < 1


@pytest.mark.parametrize(
    ("one_way", "both"),
    [("distance", "direction"), ("", "direction"), ("distance", ""), ("direction distance", "")],
)
def test_errors_do_not_pile_up_between_far_control(one_way, both):
    layout, lines = grid(30, seed=3)
    layout.fixed = layout.fixed[:4]
    for kinds, some in ((one_way, lines), (both, both_ways(lines))):
        if kinds:
            layout.observe(kinds, some)
    assert error(start_of(network := layout.network()), layout, network) < 1


def test_long_traverse_keeps_to_its_control():
    layout = traverse(3000, every=25)
    assert error(start_of(network := layout.network()), layout, network) < 2


def test_free_stations_that_share_only_reflectors():
    along = 60.0 * np.arange(200)
    sides = [(30, 0), (0, 5), (0, -5)]
    rails = [np.column_stack([along + shift, 0 * along + side]) for shift, side in sides]
    layout = Layout(np.vstack(rails), fixed=[200, 599])
    near = [(at, to) for at in range(200) for to in range(max(0, at - 1), min(200, at + 3))]
    layout.observe(
        "direction distance", [(at, to + side) for at, to in near for side in (200, 400)]
    )
    assert error(start_of(network := layout.network()), layout, network) < 2


def test_figures_that_swing_about_two_control_points_meet():
    truth = [(0, 0), (900, 0), (450, 300), (200, 180), (700, 120), (500, 900)]
    layout = Layout(truth, fixed=[0, 1, 5])
    layout.observe("direction distance", [(3, 0), (3, 2), (4, 1), (4, 2)])
    network = layout.observe("distance", [(2, 5)]).network()
    start = start_of(network)
    assert error(start, layout, network) < 0.1
    assert not start.problems


def test_control_may_differ_in_scale_by_a_thousandth():
    layout, lines = grid(25)
    network = layout.observe("distance", lines).observe("direction", both_ways(lines)).network()
    layout.truth = ORIGIN + (layout.truth - ORIGIN) * 1.001
    network = replace(network, points=layout.network().points)
    assert error(start_of(network), layout, network) < 0.2


@pytest.mark.parametrize("kinds", ["direction distance", "direction", "distance"])
@pytest.mark.parametrize("control", [0, 1])
def test_too_little_control_still_gives_the_shape(kinds, control):
    layout, lines = grid(5, braced=True)
    layout.fixed = layout.fixed[:control]
    start = start_of(layout.observe(kinds, both_ways(lines)).network())
    found, true = (
        np.hypot(*np.diff(each[lines, :2], axis=1)[:, 0].T)
        for each in (start.coordinates, layout.truth)
    )
    scale = 1 if "distance" in kinds else np.median(found / true)
    assert found / true == pytest.approx(scale, rel=1e-3)
    assert start.local_plane == (control == 0)
    assert [each.code for each in start.problems] == ["local_frame"] * (control == 0)


def test_one_point_and_an_azimuth_fix_the_frame():
    layout, lines = grid(5, braced=True)
    layout.fixed = [0]
    layout.observe("distance", lines).observe("azimuth", [(12, 13), (7, 12)])
    assert error(start_of(network := layout.network()), layout, network) < 0.2


def test_levelling_without_any_height_is_local():
    layout = Layout(FIELD).observe("height_difference", [(0, 1), (2, 1), (2, 3), (3, 4)])
    start = start_of(layout.network(noise=0))
    assert np.diff(start.coordinates[:, 2]) == pytest.approx(np.diff(layout.truth[:, 2]))
    assert (start.local_height, start.local_plane) == (True, False)
    assert np.isnan(start.coordinates[:, :2]).all()


def test_a_point_with_one_sight_and_an_island_stay_unplaced():
    layout = Layout([*FIELD, (900, 900, 0), (950, 800, 0), (800, 850, 0)], fixed=[0, 1, 2])
    layout.observe("direction distance", [(0, 1), (0, 3), (5, 6), (5, 7)])
    start = start_of(layout.observe("distance", [(1, 4)]).network())
    assert np.isfinite(start.coordinates[:, 0]).tolist() == [True] * 4 + [False] * 4


def test_observed_coordinates_count_as_given():
    layout = Layout(FIELD).observe("azimuth distance", [(0, 3)])
    network = layout.network(noise=0)
    observed = Observations([Kind.EAST, Kind.NORTH], 0, value=layout.truth[0, :2])
    start = start_of(replace(network, observations=network.observations.joined(observed)))
    assert start.coordinates[3, :2] == pytest.approx(layout.truth[3, :2], abs=1e-6)
    assert not start.local_plane


def test_sketches_are_kept_but_not_built_upon():
    layout, lines = grid(6)
    layout.observe("distance", lines).observe("direction", both_ways(lines))
    sketches = layout.truth + np.random.default_rng(0).normal(0, 30, layout.truth.shape)
    sketches[14] = np.nan
    network = layout.network(known=sketches)
    found = start_of(network).coordinates
    kept = (network.points.role_xy == Role.AUTOMATIC) & np.isfinite(sketches[:, 0])
    assert (found[kept] == sketches[kept]).all()
    assert found[14, :2] == pytest.approx(layout.truth[14, :2], abs=0.05)


def test_hints_place_a_figure_that_has_no_control():
    layout, lines = grid(6, braced=True)
    layout.fixed = []
    network = layout.observe("distance", lines).network()
    start = start_of(network, hints=layout.truth + np.random.default_rng(0).normal(0, 20, (36, 3)))
    assert error(start, layout, network) < 20
    assert not start.local_plane


def test_progress_can_cancel():
    def cancel(fraction, stage):
        raise Cancelled

    layout, lines = grid(8)
    with pytest.raises(Cancelled):
        start_of(layout.observe("distance", lines).network(), progress=Progress(cancel))
