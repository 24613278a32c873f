import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from trigpoint.core.errors import Faults, InputError
from trigpoint.core.formats import cells
from trigpoint.core.formats.table import Table


def converted(convert, column, *arguments, mark=None):
    faults = Faults()
    table = Table("t.csv", {"v": column}, range(2, len(column) + 2), decimal_mark=mark)
    values = convert(table, "v", *arguments, faults)
    faults.raise_if_any()
    return values


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (["1.5", "", None, 2, " 3e2 "], [1.5, math.nan, math.nan, 2, 300]),
        (["1,5", "2,250"], [1.5, 2.25]),
        (["0,123", "\u22121,5"], [0.123, -1.5]),
        (["1 234,5", "1\u00a0234\u00a0567", "1'234.5"], [1234.5, 1234567, 1234.5]),
        (["1.234,5", "1,234.5"], [1234.5, 1234.5]),
        (["1.234", "NULL"], [1.234, math.nan]),
    ],
)
def test_numbers(column, expected):
    np.testing.assert_array_equal(converted(cells.numbers, column), expected)


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", math.inf, "1_0", "12 m", "1 2", True, "٣"])
def test_what_is_no_number_is_named(cell):
    with pytest.raises(InputError, match=r"t.csv, line 3: v '.+' is not a number"):
        converted(cells.numbers, ["1", cell])


@pytest.mark.parametrize("column", [["1,234"], ["1,234", "2.5"], ["1.234", "2,5"]])
def test_a_mark_that_may_divide_thousands_is_not_guessed(column):
    with pytest.raises(InputError, match="line 2: .* is ambiguous"):
        converted(cells.numbers, column)


def test_a_point_among_decimal_commas_may_divide_thousands():
    faults = Faults()
    cells.numbers(
        Table("t", {"length": ["800", "1.250"], "dh": ["0,5", "1,25"]}, [2, 3]), "length", faults
    )
    with pytest.raises(InputError, match="line 3: length '1.250' is ambiguous"):
        faults.raise_if_any()


def test_the_file_can_settle_the_decimal_mark():
    assert converted(cells.numbers, ["1,234"], mark=",") == [1.234]


@pytest.mark.parametrize(
    ("cell", "unit", "degrees"),
    [
        (100, "gon", 90),
        ("12.5", "deg", 12.5),
        (12.3, "dms", 12.5),
        (12.2999999999999, "dms", 12.5),
        (45.5959999999, "dms", 46 - 1e-6 / 3600),
        ("-0,0030", "dms", -30 / 3600),
        ("123-45-30.2", "gon", 123 + 45 / 60 + 30.2 / 3600),
        ("123°45'30.2\"", "gon", 123 + 45 / 60 + 30.2 / 3600),
        ("123° 45′ 30,2″", "deg", 123 + 45 / 60 + 30.2 / 3600),
        ("-0-30-00", "gon", -0.5),
        ("10 30 00", "gon", 10.5),
        ("10°30.5'", "gon", 10 + 30.5 / 60),
        ("50 gon", "dms", 45),
        ("S 10°30'00\" W", "deg", 190.5),
        ("N10-00-00W", "deg", 350),
    ],
)
def test_angles(cell, unit, degrees):
    assert converted(cells.angles, [cell], unit)[0] == pytest.approx(
        math.radians(degrees), abs=1e-14
    )


@pytest.mark.parametrize(
    ("cell", "unit", "cause"),
    [
        (400.1, "gon", "full circle"),
        (380, "deg", "full circle"),
        ("361-00-00", "gon", "full circle"),
        (12.6, "dms", "60 or more"),
        (12.306, "dms", "60 or more"),
        ("12-60-00", "deg", "60 or more"),
        ("12-30", "deg", "not a number"),
    ],
)
def test_bad_angles(cell, unit, cause):
    with pytest.raises(InputError, match=cause):
        converted(cells.angles, [cell], unit)


@given(st.floats(0, math.tau), st.sampled_from(["gon", "deg", "dms"]))
def test_written_angles_read_back(radians, unit):
    written = cells.in_angle_unit(np.array([radians]), unit).tolist()
    assert converted(cells.angles, written, unit)[0] == pytest.approx(radians, abs=1e-13)


def test_ids_keep_their_spelling_and_whole_numbers_lose_their_point():
    table = Table("t", {"v": [" 007 ", "1e3", 12.0, 1.5, None, "u\u0308"]}, range(6))
    assert cells.texts(table, "v").tolist() == ["007", "1e3", "12", "1.5", "", "ü"]


def test_flags():
    assert converted(cells.flags, ["Yes", 0, "FALSE", None, 1.0]).tolist() == [1, 0, 0, 1, 1]
    with pytest.raises(InputError, match="'maybe' is neither"):
        converted(cells.flags, ["maybe"])
