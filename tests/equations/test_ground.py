from dataclasses import replace

import numpy as np
import pyproj
import pytest
from support.ground_survey import SITES, GroundSurvey
from trigpoint.core import AdjustmentError, InputError, Kind, Options, Role, Units, projection
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.equations.frames import frame_change, pipeline_matrix
from trigpoint.core.formats.network_tables import network_from_tables
from trigpoint.core.formats.table import Table

TOLERANCE = 0.0005
SET = Options(geoid_height=0.0)


def table(columns):
    return Table("simulated", columns, range(len(next(iter(columns.values())))))


def network_of(survey, crs, kinds=None, vectors=False):
    grid = projection(crs)
    network = network_from_tables(
        table(survey.points),
        table(survey.observations),
        Units("gon", "m", grid.metres_per_unit),
        vectors=table(survey.vectors) if vectors else None,
        projection=grid,
    )
    rows = network.observations
    wanted = np.isin(rows.kind, list(Kind) if kinds is None else kinds) | (rows.kind > 6)
    return replace(network, observations=replace(rows, enabled=wanted))


def errors(solution, survey):
    unit = solution.network.units.metres_per_coordinate
    return np.abs(solution.coordinates - np.array(list(survey.truth.values())) * [unit, unit, 1])


def with_points(network, **columns):
    return replace(network, points=replace(network.points, **columns))


def said(solution, code):
    return " ".join(each.message for each in solution.problems if each.code == code)


@pytest.fixture(scope="module")
def utm():
    return GroundSurvey("EPSG:32633")


@pytest.mark.parametrize("crs", SITES)
def test_ground_measurements_give_back_the_grid_coordinates(crs):
    survey = GroundSurvey(crs, geoid_height=45.0)
    network, options = network_of(survey, crs), Options(geoid_height=45.0)
    solution = solve(network, options)
    assert errors(solution, survey).max() < TOLERANCE
    assert np.abs(solution.residual / solution.weights.sigma).max() < 0.02
    assert not solution.problems

    blank = {
        axis: np.where(network.points.role_xy == Role.FIXED, getattr(network.points, axis), np.nan)
        for axis in ("east", "north", "height")
    }
    assert errors(solve(with_points(network, **blank), options), survey).max() < TOLERANCE


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:5514", "EPSG:2263", "EPSG:3035"])
def test_vectors_in_the_global_frame_give_back_the_grid_coordinates(crs):
    survey = GroundSurvey(crs)
    network = network_of(survey, crs, kinds=[], vectors=True)
    one_fixed = [Role.FIXED] + [Role.ADJUSTED] * 5
    blank = {
        axis: [getattr(network.points, axis)[0]] + [np.nan] * 5
        for axis in ("east", "north", "height")
    }
    solution = solve(with_points(network, role_xy=one_fixed, role_z=one_fixed, **blank), SET)
    assert errors(solution, survey).max() < TOLERANCE
    assert ("S-JTSK to WGS 84" in said(solution, "vector_frame")) == (crs == "EPSG:5514")


def test_a_free_network_on_the_ground_has_the_defect_of_a_plane_one(utm):
    network = network_of(utm, "EPSG:32633", [Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH])
    true = dict(zip(("east", "north", "height"), np.array(list(utm.truth.values())).T))
    solution = solve(with_points(network, role_xy=Role.DATUM, role_z=Role.DATUM, **true), SET)
    assert solution.defect == 4
    assert errors(solution, utm).max() < TOLERANCE
    assert solution.redundancy.sum() == pytest.approx(solution.dof, abs=1e-4)


def test_geoid_heights_may_be_a_column():
    geoid = 44 + np.arange(6) * 0.02
    survey = GroundSurvey("EPSG:32633", geoid_height=geoid)
    network = network_of(survey, "EPSG:32633", [Kind.SLOPE_DISTANCE, Kind.ZENITH], vectors=True)
    solution = solve(with_points(network, geoid_height=geoid), Options())
    assert errors(solution, survey).max() < TOLERANCE
    assert not solution.problems


def test_the_refraction_coefficient_is_found():
    survey = GroundSurvey("EPSG:32633", refraction=-0.4)
    solution = solve(network_of(survey, "EPSG:32633"), replace(SET, estimate_refraction=True))
    assert solution.parameters[0].value == pytest.approx(-0.4, abs=0.001)
    assert errors(solution, survey).max() < TOLERANCE


def test_the_rotations_of_vectors_in_a_wrongly_named_frame_are_found():
    survey = GroundSurvey("EPSG:5514")
    network = network_of(survey, "EPSG:5514", vectors=True)
    network = replace(network, observations=replace(network.observations, frame="EPSG:4156"))
    assert errors(solve(network, SET), survey).max() > 0.002
    solution = solve(network, replace(SET, estimate_vector_frame=True))
    assert errors(solution, survey).max() < TOLERANCE
    *rotations, scale = (each.value for each in solution.parameters)
    assert scale == pytest.approx(3.5378e-6, abs=1e-8)
    assert np.degrees(np.linalg.norm(rotations)) * 3600 == pytest.approx(7.390, abs=0.002)


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:2065"])
def test_reductions_are_those_of_the_textbook_formulas(crs):
    survey = GroundSurvey(crs)
    solution = solve(network_of(survey, crs), SET)
    rows, (east, north, _) = solution.network.observations, solution.coordinates.T
    start, end = rows.station, rows.target
    grid = np.hypot(east[end] - east[start], north[end] - north[start])
    distance, direction = rows.kind == Kind.DISTANCE, rows.kind == Kind.DIRECTION
    assert np.allclose(solution.reduction[distance], (grid - rows.value)[distance], atol=1e-5)
    assert np.abs(solution.reduction[direction]).max() < 1e-5
    if crs == "EPSG:32633":
        offset = (2 * east[start] + east[end]) / 3 - 500_000
        arc_to_chord = -(north[end] - north[start]) * offset / (2 * 6.379e6**2)
        # What is left is the skew of the normals, which grows with the target's height.
        assert np.allclose(solution.reduction[direction], arc_to_chord[direction], atol=2.5e-7)
        assert np.abs(arc_to_chord).max() > 2.5e-6


def test_what_was_assumed_is_said_with_its_effect(utm):
    network = network_of(utm, "EPSG:32633", [Kind.DIRECTION, Kind.DISTANCE])
    heights = np.where(network.points.id == "D", np.nan, network.points.height)
    solution = solve(with_points(network, height=heights), Options())
    assert "missing for D," in said(solution, "missing_height")
    assert "15.7 ppm" in said(solution, "missing_height")
    assert "7.8 ppm" in said(solution, "geoid_height")
    mixed = solve(network_of(utm, "EPSG:32633", [Kind.HEIGHT_DIFFERENCE], vectors=True), SET)
    assert "mm on the longest vector" in said(mixed, "geoid_slope")


def test_points_outside_the_area_of_use_are_named():
    survey = GroundSurvey("EPSG:5514")
    network = network_of(survey, "EPSG:5514", [Kind.DISTANCE])
    swapped = with_points(network, east=network.points.north, north=network.points.east)
    message = said(solve(swapped, SET), "outside_area")
    assert "A, B, C" in message
    assert "swapped" in message


def test_so_they_are_when_the_wrong_crs_keeps_the_iteration_from_converging(utm):
    network = replace(network_of(utm, "EPSG:32633"), projection=projection("EPSG:5514"))
    with pytest.raises(AdjustmentError, match="Outside the area of use"):
        solve(network, replace(SET, max_iterations=1))


def test_coordinates_that_the_crs_cannot_hold_are_refused(utm):
    network = network_of(utm, "EPSG:32633")
    with pytest.raises(InputError, match="no place on earth"):
        solve(with_points(network, east=network.points.east + 5e8), SET)


def test_geocentric_vectors_are_refused_in_a_plane_computation(utm):
    with pytest.raises(InputError, match="geocentric vector needs a ground computation"):
        solve(replace(network_of(utm, "EPSG:32633", vectors=True), projection=None), SET)


@pytest.mark.parametrize(
    ("crs", "words"), [("EPSG:4326", "not a map projection"), ("EPSG:0", "is not known")]
)
def test_a_crs_must_be_a_known_projection(crs, words):
    with pytest.raises(InputError, match=words):
        projection(crs)


@pytest.mark.parametrize("convention", ["position_vector", "coordinate_frame"])
@pytest.mark.parametrize("direction", ["", "+inv"])
def test_the_matrix_of_a_pipeline_turns_vectors_as_proj_does(convention, direction):
    step = f"{direction} +proj=helmert +x=9 +rx=3 +ry=-5 +rz=7 +s=4 +convention={convention}"
    pipeline = f"+proj=pipeline +step {step}"
    ends = pyproj.Transformer.from_pipeline(pipeline).transform(*np.eye(3, 4) * 1000)
    turned = np.array(ends)[:, :3] - np.array(ends)[:, 3:]
    assert np.allclose(pipeline_matrix(pipeline) * 1000, turned, rtol=0, atol=1e-5)


def test_the_transformation_is_the_one_published_for_the_place():
    krovak = projection("EPSG:5514")
    prague, kosice = np.radians([14.4, 50.1]), np.radians([21.2, 48.7])
    assert frame_change(krovak, "", *prague).name != frame_change(krovak, "", *kosice).name
    assert not frame_change(krovak, "", 0.0, 0.0).name
