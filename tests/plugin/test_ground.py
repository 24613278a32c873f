"""Ground measurements through layers, against a simulation that shares no code with us."""

import numpy as np
import pytest
from support.ground_survey import SITES, GroundSurvey
from support.layers import by_id, make_layer, rows_of

HALF_A_MILLIMETRE = 0.0005


def largest_error(survey, outputs):
    """In metres, of the fields and of the drawn points."""
    unit = survey.crs.axis_info[0].unit_conversion_factor
    errors = []
    for point in outputs["OUTPUT_POINTS"].getFeatures():
        east, north, height = survey.truth[point["id"]]
        drawn = point.geometry().asPoint()
        plane = [point["east"] - east, point["north"] - north, drawn.x() - east, drawn.y() - north]
        errors += [*(unit * np.array(plane)), point["height"] - height]
    assert len(errors) == 5 * len(survey.truth)
    return np.abs(errors).max()


def layers(survey, crs):
    return {
        "POINTS": make_layer("Marks", rows_of(survey.points), crs, points=True),
        "OBSERVATIONS": make_layer("Sights", rows_of(survey.observations)),
        "ANGLE_UNIT": 0,
    }


@pytest.mark.parametrize("crs", SITES)
def test_sights_give_back_the_grid_coordinates(run, crs):
    survey = GroundSurvey(crs, geoid_height=45.0)
    outputs = run("adjust", GEOID_HEIGHT=45, **layers(survey, crs))
    assert largest_error(survey, outputs) < HALF_A_MILLIMETRE
    assert outputs["OUTPUT_POINTS"].crs().authid() == crs


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:5514", "EPSG:2263", "EPSG:3035"])
def test_geocentric_vectors_do_too(run, crs):
    survey = GroundSurvey(crs)
    marks = make_layer("Marks", rows_of(survey.points), crs, points=True)
    vectors = make_layer("Baselines", rows_of(survey.vectors))
    outputs = run("adjust", POINTS=marks, VECTORS=vectors, GEOID_HEIGHT=0)
    assert largest_error(survey, outputs) < HALF_A_MILLIMETRE


def test_a_table_takes_its_crs_from_the_parameter(run):
    survey = GroundSurvey("EPSG:2263")
    parameters = {**layers(survey, None), "POINTS": make_layer("Marks", rows_of(survey.points))}
    outputs = run("adjust", CRS="EPSG:2263", **parameters)
    assert largest_error(survey, outputs) < HALF_A_MILLIMETRE


def test_plane_computation_makes_no_reduction(run):
    survey = GroundSurvey("EPSG:32633")
    chosen = run("adjust", COMPUTATION=2, **layers(survey, "EPSG:32633"))
    without_crs = run("adjust", **layers(survey, None))
    assert by_id(chosen["OUTPUT_POINTS"]) == by_id(without_crs["OUTPUT_POINTS"])
    assert largest_error(survey, chosen) > 0.01


def test_ellipses_in_feet_have_their_true_size(run):
    survey = GroundSurvey("EPSG:2263")
    outputs = run("adjust", PRECISION_SCALE=2, **layers(survey, "EPSG:2263"))
    for ellipse in outputs["OUTPUT_ELLIPSES"].getFeatures():
        radius = ellipse.geometry().minimalEnclosingCircle()[2]
        assert radius * 1200_000 / 3937 == pytest.approx(ellipse["ellipse_a"], rel=1e-3)
