import pytest
from support.parcel_survey import OBSERVATIONS, POINTS, sigma_of_area
from trigpoint.core import InputError, Options, Units, adjust, classical
from trigpoint.core.formats.network_tables import network_from_tables
from trigpoint.core.formats.table import Table


@pytest.fixture(scope="module")
def result():
    tables = [
        Table("table", {key: [row[key] for row in rows] for key in rows[0]}, range(len(rows)))
        for rows in (POINTS, OBSERVATIONS)
    ]
    return adjust(network_from_tables(*tables, Units()), Options(precision_scale="apriori"))


@pytest.mark.parametrize("ring", ["1234", "4321", "12341"])
def test_the_error_of_the_station_cancels_in_the_area(result, ring):
    area = classical.area_precision(result, list(ring))
    assert (area.value, area.sigma) == pytest.approx((400, sigma_of_area()))
    assert area.sigma_uncorrelated > 5 * area.sigma


def test_parts_add_and_holes_subtract(result):
    halves = classical.area_precision(result, list("123"), list("134"))
    assert (halves.value, halves.sigma) == pytest.approx((400, sigma_of_area()))
    rest = classical.area_precision(result, list("1234"), holes=[list("123")])
    other = classical.area_precision(result, list("134"))
    assert (rest.value, rest.sigma) == pytest.approx((200, other.sigma))


@pytest.mark.parametrize(
    ("ring", "message"), [("1324", "crosses itself"), ("12", "3 corners"), ("129", "no point")]
)
def test_refusals(result, ring, message):
    with pytest.raises(InputError, match=message):
        classical.area_precision(result, list(ring))
