"""The tests of a three-dimensional network in a map projection, with geocentric vectors."""

import numpy as np
import pytest
from support.ground_survey import GroundSurvey
from support.quality import moved, spoilt
from trigpoint.core import Kind, Options, Units, adjust, projection
from trigpoint.core.formats.network_tables import network_from_tables
from trigpoint.core.formats.result_tables import observation_table, summary_record
from trigpoint.core.formats.table import Table

CRS = "EPSG:5514"


@pytest.fixture(scope="module")
def survey():
    return GroundSurvey(CRS)


@pytest.fixture(scope="module")
def network(survey):
    points, sights, vectors = (
        Table("table", columns, range(len(next(iter(columns.values())))))
        for columns in (survey.points, survey.observations, survey.vectors)
    )
    return network_from_tables(points, sights, Units(), vectors=vectors, projection=projection(CRS))


@pytest.mark.parametrize("choice", [{"snoop": True}, {"robust": "danish"}, {"robust": "l1"}])
def test_blunders_of_three_kinds_leave_the_true_coordinates(survey, network, choice):
    sizes = {Kind.ZENITH: 0.001, Kind.SLOPE_DISTANCE: 0.3, Kind.VECTOR_Y: 0.4}
    biases = {np.flatnonzero(network.observations.kind == kind)[2]: sizes[kind] for kind in sizes}
    result = adjust(spoilt(network, biases), Options(geoid_height=0, **choice))
    for name, truth in survey.truth.items():
        point = result.point(name)
        assert (point.east, point.north, point.height) == pytest.approx(truth, abs=5e-4)
    residuals = result.observations.residual[list(biases)]
    assert -residuals == pytest.approx(list(biases.values()), rel=0.01)


def test_the_shift_of_a_mark_is_in_the_grid(network):
    tests = adjust(moved(network, 0, (0.02, -0.03, 0)), Options(geoid_height=0)).control_tests
    assert (tests.bias_x[0], tests.bias_y[0]) == pytest.approx((-0.02, 0.03), abs=5e-4)


def test_the_tables_show_the_reduction(network):
    result = adjust(network, Options(geoid_height=0))
    summary, found = summary_record(result), result.observations
    assert (summary["computation"], summary["crs"]) == ("ground", "S-JTSK / Krovak East North")
    row = np.flatnonzero(found.kind == Kind.DISTANCE)[0]
    grid = result.between(*result.points.id[[found.station[row], found.target[row]]]).distance
    reduction = observation_table(result)["reduction"].values[row]
    assert reduction == pytest.approx(1000 * (grid - found.adjusted[row]), abs=0.01)
