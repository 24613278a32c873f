"""Faults that once got the wrong name, or none."""

import math

import pytest
from support.field_book import FieldBook, random_book
from support.quality import grid, noisy, spoilt
from trigpoint.core import AdjustmentError, Options, Role, adjust, projection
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
