import math
from dataclasses import replace

import numpy as np
import pytest
from support.field_book import FieldBook, random_book
from trigpoint.core import AdjustmentError, Options, Role, Units, adjust, projection

SPACE = ("direction", "slope_distance", "zenith")


def site(role="fixed", off=0.03, kinds=("direction", "distance")):
    """A braced quadrilateral, with A and B as its control."""
    book = FieldBook(1)
    book.point("A", 1000, 5000, 10, role=role)
    book.point("B", 1400, 5030, 20, role=role)
    rest = "datum" if role == "datum" else "adjusted"
    book.point("C", 1380, 5350, 35, role=rest, off=off)
    book.point("D10", 980, 5300, 15, role=rest, off=off)
    names = list(book.points)
    for name in names:
        book.sight(name, [other for other in names if other != name], kinds)
    return book


def triangle(book, names, east, north, off=0.03):
    for name, (along, up) in zip(names, [(0, 0), (150, 20), (60, 140)]):
        if name not in book.truth:
            book.point(name, east + along, north + up, off=off)
    for name in names:
        book.sight(name, [other for other in names if other != name], setup="own")


def problem(network, code, options=None):
    """The one problem with this code, from the result or from the error."""
    try:
        result = adjust(network, options or Options())
        problems, text = result.problems, " ".join(result.warnings)
    except AdjustmentError as error:
        problems, text = error.problems, str(error)
    (found,) = [each for each in problems if each.code == code]
    assert found.message in text
    return found


def assert_rest_is_adjusted(book, *left_out):
    result = adjust(book.network())
    assert result.point("C").east == pytest.approx(1380, abs=0.04)
    assert result.sigma0 < 2
    assert all(np.isnan(result.point(name).east) for name in left_out)
    rows = result.observations
    touching = np.isin(result.points.id[rows.target], left_out)
    assert set(rows.status[touching]) <= {"unusable"}


@pytest.mark.parametrize("role", ["fixed", "datum"])
@pytest.mark.parametrize(("kind", "azimuth"), [("direction", 45), ("distance", 135)])
def test_a_point_with_one_observation_is_loose_in_a_known_direction(role, kind, azimuth):
    book = site(role)
    book.point("X9", 1480, 5450)
    book.measure(kind, "C", "X9")
    found = problem(book.network(), "loose_point")
    assert "X9" in found.message
    assert f"azimuth {azimuth}°" in found.message
    assert "Measure a distance" in found.message
    assert math.degrees(found.azimuth) == pytest.approx(azimuth, abs=0.1)
    assert found.observations == (len(book.rows) - 1,)
    assert_rest_is_adjusted(book, "X9")


@pytest.mark.parametrize(("kind", "words"), [("direction", "along"), ("distance", "across")])
def test_so_is_one_without_coordinates(kind, words):
    book = site()
    book.point("X9", 1480, 5450, off=None)
    book.measure(kind, "C", "X9")
    message = problem(book.network(), "loose_point").message
    assert "X9" in message
    assert f"loose {words} the sight from C" in message
    assert_rest_is_adjusted(book, "X9")


def test_a_point_on_one_distance_from_a_fixed_point():
    book = site()
    book.point("X9", 1000, 4800)
    book.measure("distance", "A", "X9")
    assert "loose east-west" in problem(book.network(), "loose_point").message


@pytest.mark.parametrize("swinging", [["Q"], ["Q", "R"]])
def test_the_pivot_is_kept_where_all_other_new_points_swing_about_it(swinging):
    book = FieldBook()
    for name, place in {"A": (0, 0), "B": (300, 0), "C": (100, 400)}.items():
        book.point(name, *place, role="fixed")
    for name, place in {"P": (150, 150), "Q": (250, 260), "R": (300, 140)}.items():
        book.point(name, *place, role="automatic")
    book.sight("P", ["A", "B", "C", *swinging], ["distance"])
    book.sight("Q", swinging[1:], ["distance"])
    result = adjust(book.network())
    assert result.point("P").east == pytest.approx(150, abs=0.02)
    assert result.problems[0].points == tuple(swinging)


def test_a_point_between_two_distances_in_line():
    book = site()
    book.point("M", 1200, 5015)
    book.sight("M", "AB", ["distance"])
    assert problem(book.network(), "loose_point").points == ("M",)
    assert_rest_is_adjusted(book, "M")


def test_a_loose_height_does_not_cost_the_position():
    book = site(kinds=SPACE)
    book.point("X9", 1480, 5450, 35)
    book.sight("C", ["X9"], ["direction", "distance", "slope_distance"])
    assert "height of point X9" in problem(book.network(), "loose_point").message
    point = adjust(book.network()).point("X9")
    assert point.east == pytest.approx(1480, abs=0.02)
    assert np.isnan(point.height)


@pytest.mark.parametrize("off", [0.03, None])
def test_an_island(off):
    book = site()
    triangle(book, ["I1", "I2", "I3"], 3000, 3000, off)
    assert "I1, I2, I3 form an island" in problem(book.network(), "island").message
    assert_rest_is_adjusted(book, "I1", "I2", "I3")


@pytest.mark.parametrize("role", ["fixed", "datum"])
def test_an_island_of_datum_points_is_adjusted_and_named(role):
    book = site(role)
    triangle(book, ["I1", "I2", "I3"], 3000, 3000)
    for name in ("I1", "I2", "I3"):
        book.points[name]["role_xy"] = Role.DATUM
    assert problem(book.network(), "separate_datum").points == ("I1", "I2", "I3")


def test_a_levelling_island():
    book = site(kinds=["height_difference"])
    book.point("L1", 0, 0, 5)
    book.point("L2", 0, 0, 7)
    book.sight("L1", ["L2", "L2"], ["height_difference"])
    assert (
        "heights of L1, L2 are tied to no known height" in problem(book.network(), "island").message
    )


@pytest.mark.parametrize("off", [0.03, None])
@pytest.mark.parametrize(("role", "hinge"), [("fixed", "C"), ("fixed", "B"), ("datum", "C")])
def test_a_part_that_swings(role, hinge, off):
    book = site(role)
    triangle(book, [hinge, "S1", "S2"], *book.truth[hinge][:2], off)
    found = problem(book.network(), "hinge")
    assert f"S1, S2 can swing about point {hinge}" in found.message
    assert_rest_is_adjusted(book, "S1", "S2")


@pytest.mark.parametrize("crs", [None, "EPSG:32633"])
def test_a_large_part_that_swings(crs):
    book, wing = random_book(1, 150), random_book(2, 120, fixed=0)
    hinge = np.subtract(book.truth["P9"], wing.truth["P0"])
    renamed = {name: "P9" if name == "P0" else f"W{name}" for name in wing.truth}
    for name in list(wing.truth)[1:]:
        book.point(renamed[name], *(wing.truth[name] + hinge))
    for row in wing.rows:
        book.measure(row["kind"], renamed[row["station"]], renamed[row["target"]], setup="wing")
    network = book.network(projection=crs and projection(crs))
    points = replace(
        network.points, east=network.points.east + 680e3, north=network.points.north + 55e5
    )
    found = problem(replace(network, points=points), "hinge")
    assert set(found.points) == set(renamed.values()) - {"P9"}


def test_a_linkage_between_two_points():
    book = site()
    book.point("K1", 1600, 5100)
    book.point("K2", 1620, 5330)
    for station, target in (("B", "K1"), ("K1", "K2"), ("K2", "C")):
        book.measure("distance", station, target)
    assert "K1, K2 can move" in problem(book.network(), "loose_part").message


@pytest.mark.parametrize("off", [0.03, 5.0, None])
def test_a_resection_on_the_danger_circle(off):
    book = site()
    for name, angle in (("T1", 0.2), ("T2", 1.5), ("T3", 2.7), ("R", 4.4)):
        place = 3000 + 500 * math.sin(angle), 3000 + 500 * math.cos(angle)
        book.point(name, *place, role="adjusted" if name == "R" else "fixed", off=off)
    book.sight("R", ["T1", "T2", "T3"], ["direction"])
    message = problem(book.network(), "danger_circle").message
    assert "Point R is a resection on the danger circle through T1, T2, T3" in message
    assert_rest_is_adjusted(book, "R")


def test_a_long_weak_traverse_is_not_taken_for_a_mechanism():
    book = FieldBook()
    names = [f"T{number}" for number in range(600)]
    for number, name in enumerate(names):
        book.point(
            name, 100 * number, 20 * (number % 2), role="fixed" if number < 2 else "adjusted"
        )
    for number, name in enumerate(names):
        book.sight(name, names[max(number - 1, 0) : number] + names[number + 1 : number + 2])
    result = adjust(book.network(), Options(precision_scale="apriori"))
    # Each angle swings the end by its distance from it.
    sideways = 1.5e-5 * 2**0.5 * 100 * np.sqrt(np.sum(np.arange(599.0) ** 2))
    assert result.point("T599").sigma_north == pytest.approx(sideways, rel=0.01)


@pytest.mark.parametrize("typed", ["D1O", "d10", "D100", "D01"])
@pytest.mark.parametrize("kinds", [["direction"], ["distance"], ["direction", "distance"]])
def test_a_mistyped_id(typed, kinds):
    book = site()
    book.point("D11", 900, 5100, role="fixed")
    book.sight("A", ["D10"], kinds, booked_as=typed)
    assert f"{typed} is not in the points table. Probably D10 was meant" in (
        problem(book.network(), "mistyped_id").message
    )


def test_a_mistyped_benchmark():
    book = site(kinds=["height_difference"])
    book.measure("height_difference", "A", "D10", booked_as="D1O")
    assert problem(book.network(), "mistyped_id").points == ("D1O", "D10")


@pytest.mark.parametrize("off", [0.03, None])
def test_the_id_of_another_point(off):
    book = site(off=off)
    for row in book.rows[4:6]:
        row["target"] = "C"
    assert "Probably D10 was meant" in problem(book.network(), "mistyped_id").message


def test_one_id_at_two_places():
    book = site()
    book.truth["other"] = (1100, 4800, 0)
    book.sight("B", ["other"], booked_as="C")
    assert (
        "The id C is at two places: the sight from B"
        in problem(book.network(), "two_places").message
    )


def test_two_ids_at_one_place():
    book = site()
    book.point("1087", *book.truth["C"], off=None)
    book.sight("A", ["1087"])
    assert set(problem(book.network(), "same_place").points) == {"C", "1087"}


def test_a_sight_to_itself():
    book = site()
    book.measure("distance", "C", "B", booked_as="C")
    assert "distance C to C" in problem(book.network(), "self_sight").message
    assert_rest_is_adjusted(book)


@pytest.mark.parametrize("off", [0.03, None])
@pytest.mark.parametrize(("said", "real"), [("gon", "deg"), ("deg", "gon"), ("deg", "dms")])
def test_a_wrong_angle_unit(said, real, off):
    book = site(off=off, kinds=SPACE)
    for row in book.rows:
        if row["kind"] != "slope_distance":
            degrees = math.degrees(row["value"])
            packed = degrees // 1 + degrees * 60 % 60 // 1 / 100 + degrees * 3600 % 60 / 1e4
            typed = {"deg": degrees, "gon": degrees / 0.9, "dms": packed}[real]
            row["value"] = math.radians(typed * (0.9 if said == "gon" else 1))
    message = problem(book.network(units=Units(said)), "angle_unit").message
    assert f"Set the angle unit to {real}" in message


def test_a_wrong_length_unit():
    book = site()
    for row in book.rows[1::2]:
        row["value"] /= 0.3048
    assert "look like feet" in problem(book.network(), "length_unit").message


@pytest.mark.parametrize("off", [0.03, None])
@pytest.mark.parametrize(("names", "words"), [("ABC", "at A, B, C"), ("B", "of point B")])
def test_east_and_north_swapped(names, words, off):
    book = site(off=off)
    book.point("C", *book.truth["C"], role="fixed")
    for name in names:
        point = book.points[name]
        point["east"], point["north"] = point["north"], point["east"]
    assert words in problem(book.network(), "swapped_axes").message


def test_one_blunder_is_not_blamed_on_units_or_ids():
    book = site()
    book.rows[3]["value"] += 10
    codes = {each.code for each in adjust(book.network()).problems}
    assert not codes & {"angle_unit", "length_unit", "swapped_axes", "two_places", "mistyped_id"}


@pytest.mark.parametrize(("fixed", "words"), [("", "no fixed point"), ("A", "swing about point A")])
def test_a_network_without_a_datum_is_an_error(fixed, words):
    book = site("adjusted")
    if fixed:
        book.points[fixed]["role_xy"] = Role.FIXED
    with pytest.raises(AdjustmentError, match=f"(?s)no datum.*{words}"):
        adjust(book.network())


def test_heights_without_a_datum_are_withheld():
    book = site(kinds=SPACE)
    for name in "AB":
        book.points[name]["role_z"] = Role.ADJUSTED
    assert "C" in problem(book.network(), "no_height_datum").points
    assert_rest_is_adjusted(book)
    assert np.isnan(adjust(book.network()).points.height).all()


def test_no_convergence_names_the_points_that_move():
    book = site()
    book.points["C"]["east"] += 3
    with pytest.raises(AdjustmentError, match=r"in 1 iteration\. These points still move: C \(3"):
        adjust(book.network(), Options(max_iterations=1))


def test_new_and_unobserved_points_are_named():
    book = site()
    book.point("idle", 0, 0)
    del book.points["C"]
    assert problem(book.network(), "new_point").points == ("C",)
    assert problem(book.network(), "unobserved").points == ("idle",)


def test_a_misclosure_beyond_gamas_limit_is_flagged_and_kept():
    book = site()
    book.rows[3]["value"] += 1.5
    network = book.network(misclosure_limit=1.0)
    assert problem(network, "misclosure_limit").observations == (3,)
    assert adjust(network).observations.status[3] == "used"


def test_tripod_heights_on_a_height_difference_are_not_ignored_in_silence():
    book = site(kinds=["height_difference"])
    book.rows[2].update(instrument_height=1.55, target_height=1.3)
    assert problem(book.network(), "idle_height").observations == (2,)
