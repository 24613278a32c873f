"""What the cells of tables mean, whether a file or a layer holds them."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from trigpoint.core import Instrument, Kind, Role, Units
from trigpoint.core.errors import InputError
from trigpoint.core.formats.column_matching import match_columns
from trigpoint.core.formats.network_tables import network_from_tables, network_to_tables
from trigpoint.core.formats.table import Table
from trigpoint.core.formats.table_columns import COLUMNS, key

GON = math.pi / 200
LONG = "kind,station,target,value,sigma"
VECTOR = "id,station,target,dx,dy,dz"


def table(name, lines):
    """From lines with commas, or from lists of cells."""
    header, *rows = (line.split(",") if isinstance(line, str) else line for line in lines)
    columns = {heading: [row[n] for row in rows] for n, heading in enumerate(header)}
    return Table(name, columns, range(2, len(rows) + 2))


def read(units=None, mapping=None, **tables):
    tables = {name: table(name, lines) for name, lines in tables.items()}
    points, observations = tables.pop("points", None), tables.pop("observations", None)
    return network_from_tables(points, observations, units or Units(), mapping=mapping, **tables)


def messages(network):
    return " ".join(problem.message for problem in network.problems)


def test_units():
    network = read(
        Units("dms", "ft", 0.3048),
        points=[
            "id,east,north,height,geoid_height,role,sigma_e,sigma_n,sigma_h",
            "A,10,20,30,40,weighted,1,2,3",
        ],
        observations=[f"{LONG},hi,length", "zenith,A,B,90.30,2,5,", "dh,A,B,10,3,,1000"],
        instruments=["id,sigma_direction,sigma_distance,ppm", "T,1,2,3"],
    )
    points, rows = network.points, network.observations
    assert [points.east[0], points.height[0], points.geoid_height[0]] == pytest.approx(
        [3.048, 9.144, 12.192]
    )
    assert (points.role_z[0], points.sigma_height[0]) == (Role.WEIGHTED, 0.003)
    assert rows.value.tolist() == pytest.approx([math.radians(90.5), 3.048])
    assert rows.sigma.tolist() == pytest.approx([math.radians(2 / 3600), 0.003])
    assert (rows.instrument_height[0], rows.length[1]) == pytest.approx((1.524, 304.8))
    assert network.instruments == (
        Instrument(
            "T", pytest.approx(math.radians(1 / 3600)), sigma_distance=0.002, distance_ppm=3
        ),
    )
    assert (points.declared.tolist(), points.role_xy[1]) == ([True, False], Role.AUTOMATIC)


def test_a_unit_in_a_heading_is_applied_or_refused():
    rows = read(
        observations=["from,to,dh [mm],sigma (m),length_km", "A,B,1500,0.002,0.4"]
    ).observations
    assert (rows.value[0], rows.sigma[0], rows.length[0]) == (1.5, 0.002, 400)
    for heading in ("hz (deg)", "hd (ft)"):
        with pytest.raises(InputError, match="names a unit"):
            read(observations=[f"from,to,{heading}", "A,B,10"])


def test_face_two_turns_the_zenith_and_the_direction_of_its_sight():
    rows = read(observations=["from,to,hz,v,sd", "A,B,250,301,80", "A,C,,99,"]).observations
    assert rows.kind.tolist() == [Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.ZENITH]
    assert rows.value.tolist() == pytest.approx([50 * GON, 80, 99 * GON, 99 * GON])
    assert rows.line.tolist() == [2, 2, 2, 3]


def test_sd_is_a_sigma_beside_a_value_and_a_distance_beside_a_direction():
    assert match_columns("observations", ["type", "value", "SD"])["sigma"] == "SD"
    assert match_columns("observations", ["hz", "SD"])["slope_distance"] == "SD"


def test_no_word_names_two_columns():
    for columns in COLUMNS.values():
        words = [w for each in columns for w in {key(each.name), *each.synonyms.split()}]
        assert sorted({word for word in words if words.count(word) > 1}) == []


def test_a_column_called_type_is_the_role_only_if_it_holds_roles():
    for word, role in (("Control", Role.FIXED), ("bolt", Role.AUTOMATIC)):
        assert read(points=["id,h,type", f"A,1,{word}"]).points.role_z[0] == role


def test_a_mapping_goes_before_the_names():
    lines = ["kind,station,target,value,sigma,better", "distance,A,B,10,3,11"]
    network = read(observations=lines, mapping={"observations": {"value": "better", "sigma": ""}})
    assert network.observations.value[0] == 11 and np.isnan(network.observations.sigma[0])
    assert "'value', 'sigma'" in messages(network)


@pytest.mark.parametrize(
    ("name", "lines", "message"),
    [
        ("observations", ["kind,station,value", "distance,A,1"], "no column target"),
        ("observations", [LONG, "distanse,A,B,1,1"], "line 2: kind 'distanse' is unknown"),
        ("observations", [LONG, "distance,A,B,ten,1"], "line 2: value 'ten' is not a number"),
        ("observations", [LONG, "distance,A,B,-1,1"], "value '-1' is not positive"),
        ("observations", [LONG, "distance,A,B,1,0"], "sigma '0' is not positive"),
        ("observations", [LONG, "distance,,B,1,1"], "station is empty"),
        ("observations", [LONG, "angle,A,B,1,1"], "has no backsight"),
        ("observations", [LONG, "height,A,B,1,1"], "has no target"),
        ("observations", [LONG, "vector_x,A,B,1,1"], "three consecutive rows"),
        ("observations", ["from,to,vertical angle", "A,B,2.5"], "above or below the horizon"),
        ("observations", ["from,to,hz,hd,sigma", "A,B,1,2,3"], "'sigma' is ambiguous"),
        ("observations", ["from,to,dh,distance", "A,B,1,200"], "'distance' is ambiguous"),
        ("observations", ["from,to,dh,sd", "A,B,1,2"], "'sd' is ambiguous"),
        ("observations", ["from,to,zenith,dist", "A,B,99,200"], "'dist' is ambiguous"),
        ("observations", ["from,to,hz,hd", "A,B,,"], "has no reading"),
        ("observations", ["from,at,to,hz", "A,A,B,1"], "which of the columns 'from', 'at'"),
        ("points", ["id,east,north,role_xy", "A,,,fixed"], "'A' is fixed but has no coordinates"),
        ("points", ["id,east,north,role_z", "A,1,2,fixed"], "'A' is fixed but has no height"),
        ("points", ["id,east,north", "A,1,"], "has east but no north"),
        ("points", ["id,h,role_z", "A,1,weighted"], "no positive sigma_height"),
        ("points", ["id,h,role_z", "A,1,free"], "'free' is no role"),
        ("points", ["id,h", ",1"], "has no id"),
        ("points", ["id,lat,lon", "A,50,15"], "Reproject"),
        ("instruments", ["id,ppm", "T,1", "T,2"], "line 3: the instrument has the id"),
        ("vectors", [f"{VECTOR},sx,sy,sz", "V,A,B,1,,3,1,1,1"], "lacks a component"),
        ("vectors", [f"{VECTOR},sx", "V,A,B,1,2,3,1"], "lacks a precision"),
        (
            "vectors",
            [f"{VECTOR},sx,sy,sz,rxy,rxz,ryz", "V,A,B,1,2,3,1,1,1,.9,.9,-.9"],
            "positive def",
        ),
    ],
)
def test_bad_input_names_its_place(name, lines, message):
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read(**{name: lines})


def test_all_bad_rows_are_reported_at_once():
    with pytest.raises(InputError) as refusal:
        read(points=["id,h", "A,x"], observations=[LONG, *["foo,A,B,1,1"] * 5, "dh,A,B,y,1"])
    assert [word in str(refusal.value) for word in ("'x'", "and 2 more", "'y'")] == [True] * 3


def test_rows_with_one_id_are_merged_but_neither_of_two_places_is_picked():
    rows = ["A,1,2,,fixed", "B,5,6,7,fixed", "A,1,2,3,", "B,5,9,7,fixed"]
    network = read(points=["id,east,north,height,role", *rows])
    points = network.points
    assert (points.id.tolist(), points.height.tolist()) == (["A", "B"], [3, 7])
    assert points.role_xy.tolist() == [Role.FIXED, Role.AUTOMATIC] and np.isnan(points.east[1])
    assert "B lies at two places, 3.0000 m apart (points, line 3; points, line 5)" in messages(
        network
    )
    assert "merged: A" in messages(network)


@pytest.mark.parametrize(
    ("declared", "sights", "ids"),
    [
        (["007", "1e3", "12"], [(7, 1000.0), (12.0, 7)], ["007", "1e3", "12"]),
        ([7, 1000.0], [("007", "1e3")], ["7", "1000"]),
        (["1.10", "A"], [("A", 1.1)], ["1.10", "A"]),
        ([], [("12", "5.0"), ("5", "12.0")], ["12", "5"]),
        (["1.1", "A"], [("1.1", "A"), ("A", "1.10")], ["1.1", "A", "1.10"]),
        (["1", "A"], [("A", "1"), ("A", "01")], ["1", "A", "01"]),
        (["1"], [("1", "001")], ["1", "001"]),
        (["7", "007"], [("7", "007")], ["7", "007"]),
    ],
)
def test_spellings_of_a_number_are_one_point_unless_something_shows_two(declared, sights, ids):
    network = read(
        points=[["id"], *([name] for name in declared)],
        observations=["from,to,dh", *([*sight, 1] for sight in sights)],
    )
    assert network.points.id.tolist() == ids


def test_a_number_that_fits_two_ids_is_refused():
    with pytest.raises(InputError, match="ambiguous between the points 07, 007"):
        read(points=["id", "07", "007"], observations=["from,to,dh", [7, "A", 1]])


def correlated_network():
    return read(
        observations=[f"{LONG},id", "zenith,A,B,301,10,z", "distance,A,B,80,,d", "east,A,,5,2,"],
        vectors=[
            f"{VECTOR},cxx (m2),cxy (m2),cyy (m2),czz (m2),frame,d_east,d_north,d_height,se,sn,sh",
            "V,A,B,1,2,3,4e-6,3e-6,9e-6,16e-6,EPSG:4936,,,,,,",
            "W,A,B,,,,,,,,,4,5,6,1,1,2",
        ],
        covariances=["first,second,covariance", "d,d,25", "z,d,20", "d,z,20", "V:z,W:height,-2"],
    )


def test_vectors_and_covariances():
    network = correlated_network()
    rows, pairs = network.observations, network.correlations
    assert rows.kind[3:].tolist() == [10, 11, 12, 7, 8, 9] and rows.frame[5] == "EPSG:4936"
    assert rows.sigma[1:] * 1000 == pytest.approx([5, 2, 2, 3, 4, 1, 1, 2])
    found = dict(zip(zip(pairs.first.tolist(), pairs.second.tolist()), pairs.coefficient))
    # Turning the zenith to face one changes the sign of its correlation.
    assert found == pytest.approx({(3, 4): 0.5, (0, 1): -0.4, (5, 8): -0.25})


@pytest.mark.parametrize(
    ("rows", "message"),
    [(["a,c,0.1"], "'c' is not in"), (["a,b,1"], "between -1"), (["a,b,.1", "b,a,.2"], "already")],
)
def test_bad_covariances(rows, message):
    observations = [f"{LONG},id", "dh,A,B,1,1,a", "dh,A,B,1,1,b"]
    with pytest.raises(InputError, match=message):
        read(observations=observations, covariances=["first,second,correlation", *rows])


@pytest.mark.parametrize("enabled", [True, False])
def test_tables_give_the_network_back(enabled):
    network = correlated_network()
    flags = np.arange(9) != (-1 if enabled else 4)  # a vector without one of its components
    network = replace(network, observations=replace(network.observations, enabled=flags, id=""))
    tables = network_to_tables(network)
    again = network_from_tables(tables.pop("points"), tables.pop("observations"), Units(), **tables)
    for name in ("kind", "value", "sigma", "station", "target", "enabled", "frame"):
        found, expected = (getattr(each.observations, name).tolist() for each in (again, network))
        assert found == pytest.approx(expected, rel=1e-14)
    for each in fields(network.correlations):
        found, expected = (sorted(getattr(n.correlations, each.name)) for n in (again, network))
        assert found == pytest.approx(expected)


def test_an_empty_network_has_every_standard_column():
    for name, found in network_to_tables(read()).items():
        assert list(found.columns) == [each.name for each in COLUMNS[name] if each.standard]
