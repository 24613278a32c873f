"""The planning algorithms, through Processing."""

import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer
from support.layers import Log, by_id, make_layer, records, small_network

TEMPORARY = "TEMPORARY_OUTPUT"


def test_a_plan_with_its_layers_and_files(run, project, tmp_path):
    files = {"FIELD_LIST": str(tmp_path / "list.html"), "SIMULATION": str(tmp_path / "survey.gpkg")}
    sinks = dict.fromkeys(["OUTPUT_PLAN", "OUTPUT_POINTS", "OUTPUT_SETUPS"], TEMPORARY)
    found = run("plan", **small_network(), **files, **sinks, TOLERANCE=1.01, SETUP_COST=10)
    # One sight along each axis, of 2 mm, four times.
    assert sorted(row["repetitions"] for row in records(found["OUTPUT_PLAN"])) == [0, 0, 4, 4]
    assert (found["COST"], found["EQUAL_COST"], len(records(found["OUTPUT_SETUPS"]))) == (28, 48, 2)
    assert by_id(found["OUTPUT_POINTS"])["P"]["ellipse_a"] == pytest.approx(1, abs=0.01)
    assert "Station" in (tmp_path / "list.html").read_text()
    rows = records(files["SIMULATION"] + "|layername=observations")
    assert [row["sigma"] for row in rows] == pytest.approx([1, 1])


def test_without_a_tolerance_it_predicts(run, project):
    run("plan", load=True, **small_network(), OUTPUT_PLAN=TEMPORARY, OUTPUT_POINTS=TEMPORARY)
    layers = {
        node.name(): node.layer() for node in project.layerTreeRoot().findGroup("Plan").findLayers()
    }
    assert by_id(layers["Planned points"])["P"]["ellipse_a"] == pytest.approx(2**0.5, abs=0.01)
    assert layers["Planned sights"].labelsEnabled()


def test_a_tolerance_out_of_reach_fails_cleanly(run, project):
    with pytest.raises(QgsProcessingException, match="P reaches"):
        run("plan", **small_network(), POINT_TOLERANCES="P = 0.1", MOST_REPETITIONS=2)


def test_obstacles_in_another_crs_block_sights(run, project):
    places = {"A": (499_900.0, 0.0), "B": (500_100.0, 0.0), "C": (500_100.0, 150.0)}
    rows = [{"id": name, "east": east, "north": north} for name, (east, north) in places.items()]
    walls, wall = QgsVectorLayer("LineString?crs=EPSG:4326", "walls", "memory"), QgsFeature()
    wall.setGeometry(QgsGeometry.fromWkt("LINESTRING(15 -0.0001, 15 0.0001)"))
    walls.dataProvider().addFeatures([wall])
    points = make_layer("points", rows, "EPSG:32633", points=True)
    found = run("proposesights", POINTS=points, OBSTACLES=walls, KINDS=[1], OUTPUT=TEMPORARY)
    assert [row["station"] + row["target"] for row in records(found["OUTPUT"])] == [
        "AC",
        "BC",
        "CA",
        "CB",
    ]


def test_schreibers_optimum(run, project):
    log = Log()
    found = run(
        "bestshares", log, **small_network(), QUANTITY=3, FROM="P", EFFORT=16, OUTPUT=TEMPORARY
    )
    assert found["SIGMA"] == pytest.approx(0.5, abs=0.01)
    assert sum(row["share"] for row in records(found["OUTPUT"])) == pytest.approx(16)
    assert "no checks" in " ".join(log.warnings)
    book = {"OBSERVED": "A=78deg\nB=68deg\nC=34deg", "CONDITIONS": "A+B+C = 180deg"}
    found = run("bestsharesconditions", FORMULA="sin(A)*sin(B)/sin(C)", **book, OUTPUT=TEMPORARY)
    assert [round(row["share"]) for row in records(found["OUTPUT"])] == [0, 3, 27]
