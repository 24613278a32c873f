import json
import math

import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingException, QgsVectorLayer
from support.layers import Log, make_layer, records
from support.parcel_survey import OBSERVATIONS, POINTS, sigma_of_area

NEW = "TEMPORARY_OUTPUT"


def column(layer, name):
    return [row[name] for row in records(layer)]


@pytest.fixture
def marks():
    rows = [
        {"east": 10.0 * x, "north": 5.0, "x": x, "y": y, "residual": "mine", "team": team}
        for x, y, team in ((0, 1.0, "a"), (1, 3.1, "a"), (2, 4.9, "b"), (3, None, "b"))
    ]
    return make_layer("marks", rows, "EPSG:5514", points=True)


def test_propagate(run):
    found = run(
        "propagate",
        FORMULAS="c = sqrt(a**2 + b**2)\nC = a + b",
        INPUTS="a = 30 +- 0.003; b = 40 +- 0.004",
        OUTPUT_COVARIANCE=NEW,
    )
    assert column(found["OUTPUT"], "value") == [50, 70]
    assert found["RESULT_SIGMA"] == pytest.approx(math.hypot(0.0018, 0.0032))
    assert column(found["OUTPUT_COVARIANCE"], "C_2")[1] == pytest.approx(25e-6)


def test_each_feature_keeps_its_geometry_and_fields(run, marks):
    log = Log()
    output = run("propagatefeatures", log, INPUT=marks, FORMULAS="z = x*d", INPUTS="d = y +- 0.01")[
        "OUTPUT"
    ]
    assert column(output, "sigma_z") == [0, 0.01, 0.02, None]
    assert column(output, "team") == list("aabb")
    assert [each.geometry().asPoint().x() for each in output.getFeatures()] == [0, 10, 20, 30]
    assert output.crs() == marks.crs()
    assert "layer marks, feature 4" in log.warnings[0]


def test_fit(run, marks, tmp_path):
    files = {
        key: str(tmp_path / f"a.{end}")
        for key, end in (("REPORT", "html"), ("PLOT", "svg"), ("JSON", "json"))
    }
    found = run(
        "fit",
        INPUT=marks,
        MODEL="y = a + b*x",
        WORKING=True,
        OUTPUT_RESIDUALS=str(tmp_path / "r.gpkg"),
        **files,
    )
    assert column(found["OUTPUT"], "value") == pytest.approx([1.05, 1.95])
    assert column(found["OUTPUT_RESIDUALS"], "residual") == ["mine"] * 4
    assert column(found["OUTPUT_RESIDUALS"], "residual_2") == pytest.approx(
        [0.05, -0.1, 0.05, None]
    )
    assert "normal equations" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "confidence band" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "a.json").read_text())["sigma0"] == found["RESULT_SIGMA0"]


def test_a_polynomial_of_degree_zero_is_a_choice(run, marks):
    assert column(run("fit", INPUT=marks, POLYNOMIAL=0)["OUTPUT"], "value") == pytest.approx([3])


def test_a_bad_formula_is_a_clean_error(run, marks):
    with pytest.raises(QgsProcessingException, match="not an allowed function"):
        run("fit", Log(), INPUT=marks, MODEL="y = __import__('os')")


def test_means(run, marks):
    whole = run("mean", INPUT=marks, VALUE="y")
    assert whole["RESULT_VALUE"] == column(whole["OUTPUT"], "value")[0] == pytest.approx(3)
    groups = run("mean", INPUT=marks, VALUE="y", GROUP="team")["OUTPUT"]
    assert column(groups, "sigma") == pytest.approx([1.05, None])


def test_errors_and_checks(run, marks):
    assert run("errors", INPUT=marks, VALUE="x")["RESULT_MEAN_ERROR"] == pytest.approx(3.5**0.5)
    tests = run("checks", INPUT=marks, VALUE="x", CENTRE=True)["OUTPUT"]
    assert column(tests, "statistic")[:2] == [0, 1]


def test_conditions(run):
    rows = [{"name": name, "value": 66.667} for name in "ABC"]
    found = run("conditions", INPUT=make_layer("angles", rows), FIGURE=0, ANGLES=0)
    assert column(found["OUTPUT"], "residual") == pytest.approx([-10 / 3] * 3)


def test_budget(run):
    found = run("budget", FORMULAS="a + b", INPUTS="a = 1 +- 0.3\nb = 2 +- ?", LIMIT="0.5")
    assert column(found["OUTPUT"], "allowed_error") == pytest.approx([None, 0.4])


def test_parcel_areas(run):
    parcels = QgsVectorLayer("Polygon?crs=EPSG:5514&field=area:string", "parcels", "memory")
    for corner in ("1020.02 2020", "1025 2025"):
        feature = QgsFeature(parcels.fields())
        ring = f"1000 2000, 1020 2000, {corner}, 1000 2020, 1000 2000"
        feature.setGeometry(QgsGeometry.fromWkt(f"Polygon(({ring}))"))
        assert parcels.dataProvider().addFeature(feature)
    log = Log()
    found = run(
        "areaprecision",
        log,
        PARCELS=parcels,
        POINTS=make_layer("points", POINTS, "EPSG:5514", points=True),
        OBSERVATIONS=make_layer("observations", OBSERVATIONS),
        ANGLE_UNIT=0,
        COMPUTATION=2,
        PRECISION_SCALE=2,
    )
    good, loose = records(found["OUTPUT"])
    assert (good["area_2"], good["sigma_area"]) == pytest.approx((400, sigma_of_area()))
    assert good["corners"] == "1 2 3 4"
    assert loose["sigma_area"] is None
    assert "1025.000, 2025.000" in loose["reason"]
    assert "1 of the parcels" in log.warnings[-1]
