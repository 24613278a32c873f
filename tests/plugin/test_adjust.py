"""trigpoint:adjust: its parameters, outputs and failures."""

import json
import math
from dataclasses import fields

import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProperty,
    QgsVectorLayer,
)
from support.layers import Log, by_id, make_layer, records, small_network
from trigpoint.core.adjustment import options
from trigpoint.plugin.example import write_example
from trigpoint.plugin.layers.files import table_source
from trigpoint.plugin.layers.results import RESULT_LAYERS
from trigpoint.plugin.processing.option_inputs import OPTION_INPUTS

SIGMA = 1.5 * 2 / math.sqrt(2)
LOOSE = {"kind": "distance", "station": "A", "target": "Q", "value": 50.0, "sigma": 2.0}


def refusal(run, **parameters):
    with pytest.raises(QgsProcessingException) as caught:
        run("adjust", feedback=Log(), **parameters)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def test_three_parameters_are_enough(run):
    outputs = run("adjust", ANGLE_UNIT=0, **small_network())
    point = by_id(outputs["OUTPUT_POINTS"])["P"]
    assert (point["east"], point["north"]) == pytest.approx((500, 500), abs=1e-6)
    assert (point["sigma_east"], point["sigma_north"]) == pytest.approx((SIGMA, SIGMA), abs=1e-3)
    assert (outputs["DOF"], outputs["SIGMA0"]) == (2, pytest.approx(1.5))
    assert list(by_id(outputs["OUTPUT_ELLIPSES"])) == ["P"]
    sights = list(outputs["OUTPUT_OBSERVATIONS"].getFeatures())
    assert [each["residual"] for each in sights] == pytest.approx([-3, -3, 0, 0], abs=1e-3)
    assert sights[0].geometry().asWkt(3) == "LineString (400 500, 500 500)"


def test_the_input_is_not_changed(run):
    layers = small_network()

    def contents():
        return [
            [(each.attributes(), each.geometry().asWkt()) for each in layer.getFeatures()]
            for layer in layers.values()
        ]

    before = contents()
    run("adjust", **layers)
    assert contents() == before


def test_every_option_has_its_parameter(qgis_app):
    algorithm = qgis_app.processingRegistry().algorithmById("trigpoint:adjust")
    names = [each.name.upper() for each in fields(options.Options)]
    assert [name for name in names if algorithm.parameterDefinition(name) is None] == []
    choices = {each.name: set(each.choices) - {None} for each in OPTION_INPUTS if each.choices}
    assert choices == {
        "robust": set(options.ROBUST_METHODS),
        "precision_scale": set(options.PRECISION_SCALES),
        "test": set(options.TESTS),
        "residual_order": set(options.RESIDUAL_ORDERS),
    }


def test_options_reach_the_adjustment(run):
    confidence = QgsProperty.fromExpression("1 - 0.01")
    outputs = run("adjust", PRECISION_SCALE=2, CONFIDENCE=confidence, **small_network())
    point = by_id(outputs["OUTPUT_POINTS"])["P"]
    assert point["ellipse_a"] == pytest.approx(math.sqrt(2), abs=1e-3)
    assert point["confidence_a"] == pytest.approx(math.sqrt(2 * -2 * math.log(0.01)), abs=1e-3)


def test_fields_of_any_name_can_be_chosen(run):
    marks = [
        {"cislo": 1, "Y": 0.0, "X": 0.0, "druh": "fixed"},
        {"cislo": 2, "Y": 0.0, "X": 100.0, "druh": "fixed"},
    ]
    sights = [
        {"co": "direction", "od": "1", "na": "2", "kolik": 0.0, "m": 5.0},
        {"co": "direction", "od": "1", "na": "3", "kolik": 90.0, "m": 5.0},
        {"co": "distance", "od": "1", "na": "3", "kolik": 40.0, "m": 2.0},
    ]
    layers = {"POINTS": make_layer("Body", marks), "OBSERVATIONS": make_layer("Mereni", sights)}
    chosen = {"POINTS_ID": "cislo", "POINTS_ROLE_XY": "druh", "ANGLE_UNIT": 1}
    for column, field in zip(("KIND", "STATION", "TARGET", "VALUE", "SIGMA"), sights[0]):
        chosen[f"OBSERVATIONS_{column}"] = field

    assert "ambiguous" in refusal(run, **layers, **chosen)
    outputs = run("adjust", POINTS_EAST="Y", POINTS_NORTH="X", **layers, **chosen)
    point = by_id(outputs["OUTPUT_POINTS"])["3"]
    assert (point["east"], point["north"]) == pytest.approx((40, 0), abs=1e-6)


def test_selected_features_and_filters(run, project):
    layers, log = small_network(), Log()
    sights = project.addMapLayer(layers["OBSERVATIONS"])
    sights.selectByExpression("station <> 'D'")
    selected = QgsProcessingFeatureSourceDefinition(sights.id(), True)
    assert run("adjust", POINTS=layers["POINTS"], OBSERVATIONS=selected)["DOF"] == 1

    sights.setSubsetString("station <> 'D'")
    assert run("adjust", feedback=log, **layers)["DOF"] == 1
    assert any("Sights has a filter" in each for each in log.warnings)


def test_unsaved_edits_count(run):
    layers = small_network()
    sights = layers["OBSERVATIONS"]
    sights.startEditing()
    sights.changeAttributeValue(1, sights.fields().indexOf("value"), 100.013)
    point = by_id(run("adjust", **layers)["OUTPUT_POINTS"])["P"]
    assert point["east"] == pytest.approx(500.005, abs=1e-6)


def test_what_cannot_be_adjusted_is_on_the_map(run):
    layers = small_network(
        points=[{"id": "Q", "east": 400.0, "north": 550.0}], observations=[LOOSE]
    )
    outputs = run("adjust", **layers)
    (mark,) = (each for each in outputs["OUTPUT_PROBLEMS"].getFeatures() if each["id"] == "Q")
    assert mark.geometry().asWkt(1) == "Point (400 550)"
    assert "Q" in mark["message"]
    assert mark["azimuth"] == pytest.approx(90, abs=1)
    assert records(outputs["OUTPUT_OBSERVATIONS"])[-1]["status"] == "unusable"


def test_a_point_without_a_position_is_marked_where_it_was_sighted_from(run):
    outputs = run("adjust", **small_network(observations=[LOOSE]))
    marks = (each for each in outputs["OUTPUT_PROBLEMS"].getFeatures() if each["id"] == "Q")
    assert {each.geometry().asWkt(1) for each in marks} == {"Point (400 500)"}


def test_a_failed_run_still_writes_its_problems(run, tmp_path):
    path = str(tmp_path / "problems.gpkg")
    assert "P" in refusal(run, MAX_ITERATIONS=1, OUTPUT_PROBLEMS=path, **small_network())
    assert "P" in by_id(path)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ({"kind": "distanse"}, ["layer Sights, feature 5", "'distanse'", "distance"]),
        ({"sigma": -1.0}, ["layer Sights, feature 5", "-1", "above 0"]),
        ({"kind": "azimuth"}, ["layer Sights, feature 5", "unit"]),
        ({"station": None}, ["layer Sights, feature 5", "station"]),
    ],
)
def test_a_bad_row_is_named(run, row, expected):
    message = refusal(run, **small_network(observations=[{**LOOSE, **row}]))
    assert [each for each in expected if each not in message] == []


def test_bad_layers_are_refused(run):
    good = small_network()
    no_value = make_layer("Sights", [{"kind": "distance", "station": "A", "target": "P"}])
    words = make_layer("Sights", [{**LOOSE, "value": "fifty"}])
    lines = QgsVectorLayer("LineString?crs=EPSG:5514&field=id:string", "Roads", "memory")
    for change, expected in (
        ({"OBSERVATIONS": no_value}, "layer Sights has no column value"),
        ({"OBSERVATIONS": words}, "feature 1: value 'fifty' is not a number"),
        ({"OBSERVATIONS": None}, "Choose the observations"),
        ({"POINTS": lines}, "Roads holds lines"),
        ({"POINTS": small_network("EPSG:4326")["POINTS"]}, "EPSG:4326 is geographic"),
        ({"COMPUTATION": 1}, "Give them a projected CRS"),
        ({"CONFIDENCE": 95}, "confidence cannot be 95"),
        ({"PAIRS": "A"}, "'A' is no pair"),
        ({"PAIRS": "A, Z"}, "no point 'Z'"),
        ({**small_network("EPSG:5514"), "CRS": "EPSG:32633"}, "Marks is in EPSG:5514"),
    ):
        assert expected in refusal(run, **{**good, **change})


def test_a_network_without_a_datum_is_refused(run):
    layers = small_network()
    marks = layers["POINTS"]
    changes = {each: {marks.fields().indexOf("role_xy"): "adjusted"} for each in range(1, 6)}
    marks.dataProvider().changeAttributeValues(changes)
    assert "datum" in refusal(run, **layers)


def test_progress_rises_and_cancel_stops(run):
    log, seen = Log(), []
    log.progressChanged.connect(seen.append)
    run("adjust", feedback=log, **small_network())
    assert seen == sorted(seen)
    assert len(seen) > 5
    assert seen[-1] == 100

    log, seen = Log(), []
    log.progressChanged.connect(lambda done: (seen.append(done), done > 20 and log.cancel()))
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("adjust", feedback=log, **small_network())
    assert sum(done > 20 for done in seen) == 1


def test_a_free_network_is_fitted_onto_control(run):
    """The control is the network turned by 90 degrees, in a CRS whose unit is the US foot."""
    foot = 1200 / 3937
    control = [
        {"name": name, "east": 1e6 + north / foot, "north": 2e5 - east / foot}
        for name, east, north in (("A", 400, 500), ("B", 600, 500), ("C", 500, 400))
    ]
    layer = make_layer("Control", control, "EPSG:2263", points=True)
    points = run("adjust", CONTROL=layer, **small_network())["OUTPUT_POINTS"]
    assert points.crs().authid() == "EPSG:2263"
    (placed,) = (each for each in points.getFeatures() if each["id"] == "P")
    expected = pytest.approx((1e6 + 500 / foot, 2e5 - 500 / foot), abs=1e-5)
    assert (placed["east"], placed["north"]) == expected
    assert tuple(placed.geometry().asPoint()) == expected
    assert "Reproject the control" in refusal(run, CONTROL=layer, **small_network("EPSG:5514"))


def test_every_output_as_a_file(run, tmp_path):
    network, log = tmp_path / "bridge.gpkg", Log()
    write_example(network)
    sinks = ("points", "ellipses", "observations", "problems", "relative_ellipses", "misclosures")
    outputs = run(
        "adjust",
        feedback=log,
        OBSERVATIONS=table_source(network, "observations"),
        PAIRS="A0, A4; P1 P2",
        REPORT=str(tmp_path / "report.html"),
        JSON=str(tmp_path / "result.json"),
        TABLES=str(network),
        **{f"OUTPUT_{name.upper()}": str(tmp_path / f"{name}.gpkg") for name in sinks},
    )
    whole = json.loads((tmp_path / "result.json").read_text())
    for name in ("points", "observations", "relative_ellipses", "misclosures"):
        rows = records(outputs[f"OUTPUT_{name.upper()}"])
        assert rows
        for row, same in zip(rows, whole[name]):
            assert {key: row[key] for key in same} == pytest.approx(same)
    assert "P3" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert records(table_source(network, "adjustment_summary"))[0]["global_test_passed"]
    assert [row["target"] for row in records(table_source(network, "adjustment_pairs"))] == [
        "A4",
        "P2",
    ]
    assert any(each.startswith("From: A0; To: A4") for each in log.infos)
    assert len(records(table_source(network, "observations"))) == len(whole["observations"])

    run("adjust", OBSERVATIONS=table_source(network, "observations"), TABLES=str(network))
    assert not QgsVectorLayer(table_source(network, "adjustment_pairs")).isValid()


@pytest.mark.parametrize("option", [{"PRE_ANALYSIS": True}, {"ROBUST": 1}, {"ROBUST": 3}], ids=str)
def test_every_layer_is_given_where_figures_do_not_apply(run, option):
    sinks = {f"OUTPUT_{name.upper()}": "TEMPORARY_OUTPUT" for name in RESULT_LAYERS}
    outputs = run("adjust", **option, **sinks, **small_network())
    assert all(outputs[name].isValid() for name in sinks)
    assert outputs["OUTPUT_ELLIPSES"].featureCount() == (option.get("ROBUST") != 3)


def test_geometry_and_fields_that_disagree_are_reported(run):
    rows = [
        {"id": row["id"], "role_xy": row["role_xy"], "east": e, "north": n, "E": e, "N": n}
        for row, (e, n) in zip(
            records(small_network()["POINTS"]),
            [(400.0, 500.0), (600.0, 500.0), (500.0, 400.0), (500.0, 600.0), (501.0, 499.0)],
        )
    ]
    layers, log = {**small_network(), "POINTS": make_layer("Marks", rows, points=True)}, Log()
    run("adjust", feedback=log, **layers)
    assert not any("geometry" in each for each in log.warnings)

    moved = {1: QgsGeometry.fromWkt("Point (400.02 500)")}
    layers["POINTS"].dataProvider().changeGeometryValues(moved)
    by_geometry = by_id(run("adjust", feedback=log, **layers)["OUTPUT_POINTS"])
    assert any("differ from the geometry (feature 1)" in each for each in log.warnings)
    by_fields = by_id(run("adjust", POINTS_EAST="E", POINTS_NORTH="N", **layers)["OUTPUT_POINTS"])
    assert (by_geometry["A"]["east"], by_fields["A"]["east"]) == (400.02, 400)


def test_the_z_of_a_geometry_is_a_height(run):
    marks = QgsVectorLayer("PointZ?crs=&field=id:string&field=role_z:string", "Marks", "memory")
    feature = QgsFeature(marks.fields())
    feature.setAttributes(["A", "fixed"])
    feature.setGeometry(QgsGeometry.fromWkt("PointZ (1 2 300.5)"))
    marks.dataProvider().addFeatures([feature])
    rise = make_layer("Levels", [{**LOOSE, "kind": "height_difference", "value": 1.25}])
    outputs = run("adjust", POINTS=marks, OBSERVATIONS=rise)
    assert by_id(outputs["OUTPUT_POINTS"])["Q"]["height"] == pytest.approx(301.75)
