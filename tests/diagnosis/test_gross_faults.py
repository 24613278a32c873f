"""Faults that once got the wrong name, or none."""

import math

import pytest
from support.field_book import FieldBook, random_book
from support.quality import grid, noisy, spoilt
from trigpoint.core import AdjustmentError, Options, Points, Role, adjust, projection
from trigpoint.core.adjustment import starting
from trigpoint.core.formats.result_summary import summary_record

SNOOP = Options(snoop=True)
SPACE = ("direction", "slope_distance", "zenith")


def problems_of(network, options=None):
    try:
        problems = adjust(network, options or Options()).problems
    except AdjustmentError as error:
        problems = error.problems
    return {each.code: each for each in problems}


def new_points(book):
    return [point for point in book.points.values() if point["role_xy"] != Role.FIXED]


@pytest.mark.parametrize("options", [Options(), SNOOP])
@pytest.mark.parametrize(("count", "sketched"), [(10, True), (10, False), (60, False)])
def test_swapped_control_is_not_taken_for_one_disturbed_mark(count, sketched, options):
    book = random_book(3, count)
    for point in new_points(book) * (not sketched):
        point.update(east=math.nan, north=math.nan)
    for name in ("P0", "P1", "P2"):
        point = book.points[name]
        point.update(east=point["north"], north=point["east"])
    found = problems_of(book.network(), options)
    assert "P0, P1, P2" in found["swapped_axes"].message
    assert "disturbed_control" not in found


def test_a_wrong_unit_is_named_in_spite_of_a_blunder():
    book = random_book(4, 12)
    for row in book.rows:
        row["value"] *= 0.9 if row["kind"] == "direction" else 1
    book.rows[31]["value"] += 50
    assert "Set the angle unit to deg" in problems_of(book.network())["angle_unit"].message


def test_one_wrong_zenith_is_no_wrong_unit():
    book = random_book(5, 6, ("distance", "height_difference"))
    book.measure("zenith", "P0", "P4")["value"] *= 0.9
    found = problems_of(book.network())
    assert "angle_unit" not in found
    assert "zenith P0 to P4" in found["blunder"].message


def test_no_convergence_names_the_blunder():
    book = random_book(6, 12)
    book.rows[31]["value"] *= 10
    network = book.network()
    with pytest.raises(AdjustmentError, match="did not converge") as caught:
        adjust(network, Options(max_iterations=5))
    assert network.describe(31) in str(caught.value)


@pytest.mark.parametrize("row", [1, 13])
def test_a_decimal_slip_that_misplaces_its_target_is_rejected_alone(row):
    book = FieldBook(2)
    for name, place in {"A": (0, 0, 0), "B": (60, 1, 1), "C": (30, 40, 2)}.items():
        book.point(name, *place, role="fixed")
    book.point("M", 45, 3, 4, off=None)
    book.sight("A", "MBC", SPACE)
    book.sight("B", "AMC", SPACE)
    book.rows[row]["value"] *= 10
    result = adjust(book.network(), SNOOP)
    assert [each.observations for each in result.blunders] == [(row,)]
    assert result.point("M").height == pytest.approx(4, abs=0.005)


def test_zeros_in_place_of_coordinates_choose_no_mirror_image():
    book = FieldBook(1)
    book.point("A", -50, 100, role="fixed")
    book.point("B", 50, 100, role="fixed")
    for name, east in (("P", -10), ("Q", 15)):
        book.point(name, east, 190)
        book.points[name].update(east=0, north=0)
        book.sight(name, "AB", ["distance"])
    assert "mirror" in problems_of(book.network())


@pytest.mark.parametrize("drawn", [True, False])
def test_zeros_in_place_of_heights_are_pointed_out_on_the_ground(drawn):
    book = random_book(7, 8)
    for point in book.points.values():
        point.update(east=point["east"] + 5e5, north=point["north"] + 5.5e6, height=500)
    for point in new_points(book):
        point.update(height=0, **({} if drawn else {"east": 0, "north": 0}))
    found = problems_of(book.network(projection=projection("EPSG:32633")))
    assert "P7" in found["missing_height"].points


def test_a_blunder_search_finds_its_start_once(monkeypatch):
    calls, computed = [], starting._computed
    monkeypatch.setattr(starting, "_computed", lambda *given: calls.append(1) or computed(*given))
    book = random_book(8, 10)
    for point in new_points(book):
        point.update(east=math.nan, north=math.nan)
    adjust(book.network(), SNOOP)
    assert len(calls) == 1


def test_the_verdict_tells_of_failed_misclosures():
    network = noisy(grid(4, "levelling"), 1)
    assert "misclosures failed" not in str(adjust(network).verdict)
    assert "misclosures failed" in str(adjust(spoilt(network, {9: 0.1})).verdict)


def test_observed_coordinates_are_named_as_the_datum():
    book = random_book(9, 6, ("height_difference",), fixed=0)
    book.measure("height", "P2")
    assert summary_record(adjust(book.network()))["datum_description"] == "1 weighted point"


def fitted_local_figure(kind, seed, names):
    book = random_book(seed, 8, (kind,), fixed=0)
    for point in book.points.values():
        point.update(east=math.nan, north=math.nan)
    east, north, _ = zip(*(book.truth[name] for name in names))
    return book, adjust(book.network(), Options(control=Points(names, east, north)))


@pytest.mark.parametrize("kind", ["distance", "direction"])
@pytest.mark.parametrize("seed", range(4))
def test_control_gives_a_local_figure_its_hand_and_size(kind, seed):
    book, result = fitted_local_figure(kind, seed, ["P0", "P1", "P2", "P3"])
    point = result.point("P7")
    assert (point.east, point.north) == pytest.approx(book.truth["P7"][:2], abs=0.1)
    assert not {"local_frame", "mirror"} & {each.code for each in result.problems}


def test_two_control_points_leave_the_hand_of_a_trilateration_open():
    assert "mirror image" in " ".join(fitted_local_figure("distance", 0, ["P0", "P1"])[1].warnings)


@pytest.mark.parametrize("mark", ["P0", "P1", "P2"])
def test_directions_cannot_tell_which_of_three_marks_moved(mark):
    book = random_book(10, 12, ("direction",))
    for point in new_points(book):
        point.update(east=math.nan, north=math.nan)
    book.points[mark]["east"] += 15
    result = adjust(book.network(), SNOOP)
    (blunder,) = result.blunders
    assert (blunder.action, result.verdict.level) == ("suspected", "failed")
    assert {blunder.point, *blunder.rival_points} == {"P0", "P1", "P2"}


@pytest.mark.parametrize("seed", [11, 12])
def test_sound_observations_are_not_rejected_to_suit_two_marks(seed):
    book = random_book(seed, 12, fixed=2)
    for point in new_points(book):
        point.update(east=math.nan, north=math.nan)
    book.points["P0"]["east"] += 300
    found = problems_of(book.network(), SNOOP)
    assert found["control_conflict"].points == ("P0", "P1")
    assert "rejected" not in found


def test_rough_sketches_are_no_conflict_with_the_control():
    book = random_book(13, 12, fixed=2)
    book.points["P5"]["east"] += 3
    for shift in (0, 1, 1, 1):
        book.points["P5"]["north"] += shift
        assert not {"control_conflict", "disturbed_control"} & set(
            problems_of(book.network(), SNOOP)
        )


def test_a_grossly_wrong_fixed_height_is_released():
    book = random_book(14, 10, SPACE)
    book.points["P1"]["height"] += 20
    (blunder,) = adjust(book.network(), SNOOP).blunders
    assert (blunder.point, blunder.action) == ("P1", "released")
    assert blunder.bias[-1] == pytest.approx(-20, abs=0.02)


def test_a_point_that_swings_about_a_new_point_is_left_out_alone():
    book = FieldBook(1)
    for name, place in {"A": (0, 0), "B": (300, 20), "C": (100, 280)}.items():
        book.point(name, *place, role="fixed")
    book.point("P", 140, 110)
    book.point("Q", 240, 190)
    book.sight("P", "ABCQ", ["distance"])
    assert problems_of(book.network())["loose_point"].points == ("Q",)
    assert adjust(book.network()).point("P").east == pytest.approx(140, abs=0.02)


def test_planned_levelling_needs_no_heights():
    book = FieldBook(1)
    book.point("A", 0, 0, role="fixed")
    book.point("P", 100, 0, off=None)
    book.measure("height_difference", "A", "P", 0.002)["value"] = math.nan
    result = adjust(book.network(), Options(pre_analysis=True))
    assert result.point("P").sigma_height == pytest.approx(0.002)
