import re

import numpy as np
import pytest
from support.layouts import Layout, error, grid, scatter, start_of
from trigpoint.core.adjustment.options import Options
from trigpoint.core.adjustment.solve import solve

CORNERS = [(0, 0), (400, 0), (150, 130)]


def arcs(truth=CORNERS):
    return Layout(truth, fixed=[0, 1]).observe("distance", [(0, 2), (1, 2)])


def test_two_arcs_name_the_point_and_both_places():
    (problem,) = start_of(arcs().network(noise=0)).problems
    assert (problem.code, problem.points) == ("mirror", ("P2",))
    assert "east 500150.00, north 5500130.00" in problem.message
    assert "east 500150.00, north 5499870.00" in problem.message


def test_mirror_places_close_together_are_still_named():
    (problem,) = start_of(arcs([(0, 0), (400, 0), (150, 1.5)]).network(noise=0)).problems
    assert problem.points == ("P2",)


@pytest.mark.parametrize("side", [1, -1])
def test_a_hint_chooses(side):
    layout = arcs([(0, 0), (400, 0), (150, 130 * side)])
    start = start_of(network := layout.network(), hints=layout.truth + 30)
    assert error(start, layout, network) < 0.05
    assert not start.problems


def test_centres_in_one_line_decide_nothing():
    layout = Layout([*CORNERS, (700, 0)], fixed=[0, 1, 3])
    network = layout.observe("distance", [(0, 2), (1, 2), (3, 2)]).network()
    assert [each.points for each in start_of(network).problems] == [("P2",)]


def test_a_ray_can_cut_a_circle_twice():
    layout = Layout([(0, 0), (400, 0), (330, 60)], fixed=[0, 1])
    network = layout.observe("azimuth", [(0, 2)]).observe("distance", [(1, 2)]).network()
    assert [each.code for each in start_of(network).problems] == ["mirror"]


@pytest.mark.parametrize("seed", range(12))
def test_a_later_distance_decides(seed):
    layout = Layout(np.random.default_rng(seed).uniform(0, 500, (7, 2)), [0, 1, 2], seed)
    lines = [(3, 0), (3, 1), (4, 3), (4, 1), (5, 4), (5, 3), (6, 5), (6, 4), (6, 2), (6, 0)]
    start = start_of(network := layout.observe("distance", lines).network(noise=0))
    assert error(start, layout, network) < 0.01
    assert not start.problems


def test_a_figure_of_lengths_on_two_points_has_a_mirror_image():
    layout, lines = grid(5, braced=True)
    layout.fixed = [0, 24]
    start = start_of(layout.observe("distance", lines).network())
    (problem,) = start.problems
    index = int(problem.points[0][1:])
    numbers = [float(each) for each in re.findall(r"\d+\.\d+", problem.message)]
    misses = np.abs(np.reshape(numbers, (2, 2)) - layout.truth[index, :2]).max(axis=1)
    assert misses.min() < 0.1
    assert misses.max() > 100


def test_three_spheres_cut_twice():
    layout = Layout([(0, 0, 0), (400, 0, 0), (0, 300, 0), (100, 100, 80)], fixed=[0, 1, 2])
    layout.observe("slope_distance", [(0, 3), (1, 3), (2, 3)])
    (problem,) = start_of(layout.network(noise=0)).problems
    assert problem.points == ("P3",)
    assert "height 380.00" in problem.message
    assert "height 220.00" in problem.message


def test_many_mirrors_are_all_named_in_few_warnings():
    truth = [(0, 0), (400, 0), *np.random.default_rng(0).uniform(50, 350, (60, 2))]
    lines = [(end, point) for point in range(2, 62) for end in (0, 1)]
    problems = start_of(Layout(truth, [0, 1]).observe("distance", lines).network()).problems
    assert len(problems) < 25
    assert len({name for each in problems for name in each.points}) == 60


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("share", [0.0, 0.4])
def test_random_networks_are_right_or_say_that_they_may_not_be(share, seed):
    layout, lines = scatter(14, 4, control=3, seed=seed)
    sighted = np.random.default_rng(seed).random(len(lines)) < share
    network = layout.observe("distance", lines).observe("direction", lines[sighted]).network()
    solution = solve(network, Options())
    wrong = np.nanmax(np.abs(solution.coordinates - layout.truth)[:, :2]) > 1
    assert not wrong or {"mirror", "doubtful_start"} & {each.code for each in solution.problems}
