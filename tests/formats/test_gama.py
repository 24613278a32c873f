import math
from dataclasses import replace

import numpy as np
import pytest
from support.ground_survey import GroundSurvey
from trigpoint.core import (
    Correlations,
    Instrument,
    Kind,
    Options,
    Role,
    Units,
    adjust,
    projection,
    read_gama,
    write_gama,
)
from trigpoint.core.errors import InputError
from trigpoint.core.formats.network_tables import network_from_tables
from trigpoint.core.formats.table import Table

GON, CC, SECOND = math.pi / 200, math.pi / 2e6, math.pi / 648000
POINTS = '<point id="A" x="1" y="2" z="3" fix="xyz"/><point id="B" adj="xyz"/>'


@pytest.fixture
def read(tmp_path):
    def reader(body, network="", defaults="", parameters="", head="", encoding="utf-8"):
        text = (
            f"{head}<gama-local><network {network}><parameters {parameters}/>\n"
            f"<points-observations {defaults}>\n{body}</points-observations></network></gama-local>"
        )
        (tmp_path / "a.gkf").write_bytes(text.encode(encoding))
        return read_gama(tmp_path / "a.gkf")

    return reader


@pytest.mark.parametrize(
    ("axes", "east", "north"),
    [("ne", 2, 1), ("sw", -2, -1), ("es", 1, -2), ("wn", -1, 2)]
    + [("en", 1, 2), ("nw", -2, 1), ("se", 2, -1), ("ws", -1, -2)],
)
def test_points_vectors_and_covariances_turn_with_the_axes(read, axes, east, north):
    vector = (
        '<vec from="A" to="B" dx="1" dy="2" dz="3"/><cov-mat dim="3" band="2">1 1 1 4 0 9</cov-mat>'
    )
    network = read(f"{POINTS}<vectors>{vector}</vectors>", f'axes-xy="{axes}"')
    rows, pairs = network.observations, network.correlations
    assert (network.points.east[0], network.points.north[0]) == (east, north)
    assert rows.kind.tolist() == [Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT]
    assert rows.value.tolist() == [east, north, 3]
    assert rows.sigma * 1000 == pytest.approx([abs(east), abs(north), 3])
    x = 0 if abs(east) == 1 else 1
    expected = {(0, 1): 0.5 * np.sign(east * north), (x, 2): rows.value[x] / 3}
    assert dict(zip(zip(pairs.first, pairs.second), pairs.coefficient)) == pytest.approx(expected)


def test_counter_clockwise_and_face_two_readings_take_their_correlations_along(read):
    body = '<direction to="B" val="10"/><s-distance to="B" val="5"/><z-angle to="B" val="301"/>'
    body += '<cov-mat dim="3" band="2">1 .1 .2 1 .3 1</cov-mat>'
    network = read(f'{POINTS}<obs from="A">{body}</obs>', 'angles="right-handed"')
    assert network.observations.value == pytest.approx([390 * GON, 5, 99 * GON])
    assert network.correlations.coefficient == pytest.approx([-0.1, 0.2, -0.3])


def test_defaults_follow_the_form_of_each_value(read):
    body = (
        '<obs from="A" from_dh="1.5"><direction to="B" val="10"/><direction to="B" val="9-0-0"/>'
        '<distance to="B" val="4000"/><s-distance to="B" val="10" stdev="7" to_dh="2"/></obs>'
        '<height-differences><dh from="A" to="B" val="1" dist="0.25"/></height-differences>'
    )
    defaults = 'direction-stdev="3" distance-stdev="1 2 0.5"'
    rows = read(POINTS + body, defaults=defaults, parameters='sigma-apr="4"').observations
    assert rows.sigma == pytest.approx([3 * CC, 3 * SECOND, 0.005, 0.007, 0.002])
    assert rows.value[:2] == pytest.approx([10 * GON] * 2)
    assert rows.instrument_height.tolist() == [0, 0, 0, 1.5, 0] and rows.length[4] == 250


def test_roles_merge_and_undeclared_points_have_none(read):
    body = (
        '<obs from=" A "><distance to="C" val="1" stdev="1"/></obs><point id="B" z="1" adj="XYz"/>'
    )
    body += '<point id="A" x="1" y="2" adj="xy" fix="XY"/><point id="A" z="5" adj="Z"/>'
    points = read(body).points
    assert (points.id.tolist(), points.declared.tolist()) == (["B", "A", "C"], [True, True, False])
    assert points.role_xy.tolist() == [Role.DATUM, Role.FIXED, Role.NONE]
    assert points.role_z.tolist() == [Role.ADJUSTED, Role.DATUM, Role.NONE]


def test_a_fixed_point_at_two_places_is_not_held(read):
    network = read(f'{POINTS}\n<point id="A" x="1" y="7"/>')
    assert np.isnan(network.points.east[0]) and network.points.role_z[0] == Role.FIXED
    assert "A lies at two places" in network.problems[0].message


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("cp-1250", "cp1250"), ("iso-8859-2", "iso-8859-2"), ("utf-16", "utf-16"), ("gb18030",) * 2],
)
def test_declared_encodings(read, label, encoding):
    head = f'<?xml version="1.0" encoding="{label}"?>'
    assert read('<point id="Kříž"/>', head=head, encoding=encoding).points.id[0] == "Kříž"


def test_the_old_root_and_attributes(tmp_path):
    (tmp_path / "a.xml").write_text(
        '<gama-xml version="2.0"><network><parameters update-constrained-coordinates="yes"/>'
        '<points-observations><obs from="A"><angle to="B" rs="C" val="1" stdev="1"/>'
        '<dh to="B" val="1" stdev="1"/></obs></points-observations></network></gama-xml>'
    )
    network = read_gama(tmp_path / "a.xml")
    assert list(map(network.describe, (0, 1))) == [
        "angle at A from B to C",
        "height difference A to B",
    ]
    assert "update-constrained-coordinates" in network.problems[0].message


def levelled(matrix):
    rows = 2 * '<dh from="A" to="B" val="1"/>'
    return f"<height-differences>{rows}{matrix}</height-differences>"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<obs from="A"><distance to="B" val="1"/></obs>', "no positive standard deviation"),
        ('<obs from="A"><distance to="B" val="x" stdev="1"/></obs>', "val 'x' is not a number"),
        ('<obs from="A"><distance to="B" val="1" stdev="-1"/></obs>', "stdev '-1' is not positive"),
        ('<obs from="A"><distance to="B" stdev="1"/></obs>', "a value is missing"),
        ('<obs><distance to="B" val="1" stdev="1"/></obs>', "from is missing"),
        ('<obs from="A"><distanse/></obs>', "'distanse' cannot stand in <obs>"),
        ('<obs from="A">distance to="B" val="1"/></obs>', "outside any tag"),
        ('<point id="A" fix="xy"/>', "has no x and y"),
        ('<point id="A" x="1"/>', "only one of x and y"),
        ('<point id="A" adj="x"/>', "adj 'x' is unknown"),
        ('<point id="A>', "XML is broken"),
        (levelled('<cov-mat dim="3" band="0">1 1 1</cov-mat>'), "dim 3, but 2 observations"),
        (levelled('<cov-mat dim="2" band="1">1 1</cov-mat>'), "has 2 numbers"),
        (levelled('<cov-mat dim="2" band="1">1 2 1</cov-mat>'), "not positive definite"),
    ],
)
def test_bad_input_names_its_line(read, body, message):
    with pytest.raises(InputError, match=f"a.gkf, line 3.*{message}"):
        read(body)


def survey(crs="EPSG:32633", ground=True, vectors=True):
    """Ground measurements with seeded errors of some two sigmas."""
    made, rng = GroundSurvey(crs), np.random.default_rng(3)
    for name in ("dx", "dy", "dz"):
        made.vectors[name] = (made.vectors[name] + rng.normal(0, 0.008, 15)).tolist()
    tables = [made.points, made.observations, made.vectors]
    points, sights, baselines = (Table("t", t, range(len(t[next(iter(t))]))) for t in tables)
    network = network_from_tables(
        points,
        sights,
        Units(),
        vectors=baselines if vectors else None,
        projection=projection(crs) if ground else None,
    )
    rows = network.observations
    noisy = rows.value + rng.normal(0, 2, len(rows)) * rows.sigma
    return replace(network, observations=replace(rows, value=noisy))


@pytest.mark.parametrize("crs", ["EPSG:5514", "EPSG:2263", "EPSG:2065"])
def test_ground_observations_are_reduced_to_the_same_adjustment(crs, tmp_path):
    network = survey(crs, vectors=crs != "EPSG:2065")
    notes = write_gama(network, tmp_path / "a.gkf")
    ground, plane = adjust(network), adjust(read_gama(tmp_path / "a.gkf"))
    assert "reduced to the grid" in notes[0] and plane.dof == ground.dof
    assert plane.vtpv == pytest.approx(ground.vtpv, rel=1e-5)
    assert plane.solution.coordinates == pytest.approx(ground.solution.coordinates, abs=5e-6, rel=0)
    assert plane.points.ellipse_a[2:] == pytest.approx(ground.points.ellipse_a[2:], rel=2e-3)


def test_instruments_weighted_points_and_odd_ids_survive(tmp_path):
    network = survey(ground=False, vectors=False)
    rows = network.observations
    kept = np.isin(rows.kind, [Kind.DIRECTION, Kind.HEIGHT_DIFFERENCE])
    rows = replace(rows, sigma=np.where(rows.kind == Kind.DIRECTION, np.nan, 0.003), enabled=kept)
    points = replace(
        network.points,
        id=["<A>", 'B"&', "Č", "D", "E", "F"],
        role_xy=[Role.FIXED, Role.WEIGHTED, 0, 0, 0, 0],
        sigma_east=0.002,
        sigma_north=0.004,
    )
    instruments = (Instrument(sigma_direction=5 * CC, target_centring=0.002),)
    network = replace(network, points=points, observations=rows, instruments=instruments)
    notes = write_gama(network, tmp_path / "a.gkf", Options(precision_scale="apriori"))
    again = read_gama(tmp_path / "a.gkf")
    assert "own stdev" in notes[0] and "Left out as disabled: 144 observations" in notes[1]
    assert (again.points.id.tolist(), again.precision_scale) == (points.id.tolist(), "apriori")
    first, second = adjust(network), adjust(again)
    assert second.vtpv == pytest.approx(first.vtpv, rel=1e-6)
    assert second.solution.coordinates == pytest.approx(first.solution.coordinates, abs=1e-6, rel=0)


def test_an_observed_coordinate_does_not_move_its_fixed_point(read, tmp_path):
    observed = (
        '<coordinates><point id="A" z="4"/><cov-mat dim="1" band="0">1</cov-mat></coordinates>'
    )
    assert "held at its observed" in read(POINTS + observed).problems[0].message
    write_gama(read(observed + POINTS), tmp_path / "b.gkf")
    again = read_gama(tmp_path / "b.gkf")
    assert (again.points.height[0], again.observations.value[0], again.problems) == (3, 4, ())


def test_what_gama_cannot_hold_is_refused_and_nothing_is_written(tmp_path):
    network = survey(ground=False, vectors=False)
    kind = network.observations.kind
    directions, levelled = (np.flatnonzero(kind == k) for k in (0, Kind.HEIGHT_DIFFERENCE))
    for other, message in ((directions[-1], "two sets"), (levelled[0], "separate clusters")):
        pairs = Correlations([directions[0]], [other], [0.2])
        with pytest.raises(InputError, match=message):
            write_gama(replace(network, correlations=pairs), tmp_path / "a.gkf")
    with pytest.raises(InputError, match="geocentric vector needs a ground computation"):
        write_gama(survey(ground=False), tmp_path / "a.gkf")
    assert not list(tmp_path.iterdir())
