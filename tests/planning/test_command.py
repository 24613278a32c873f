"""`trigpoint plan`."""

import json

import numpy as np
import pytest
from support import dense_plan as dense
from support.command import adjusted, refusal, trigpoint
from support.shared import make_network, needs_shared
from trigpoint.core import read_gama

POINTS = "id,east,north,role_xy\nA,0,0,fixed\nB,200,0,fixed\n<P>,60,150,\nQ,170,130,\n"
SIGHTS = ("--propose", 300, "--sights", "direction=10", "distance=2", "--angles", "gon")


def planned(*words):
    run = trigpoint("plan", *words, "--json", "-")
    assert run.status == 0, run.err
    return json.loads(run.out)


@pytest.fixture
def sketch(tmp_path):
    (tmp_path / "points.csv").write_text(POINTS)
    return ("--points", tmp_path / "points.csv", *SIGHTS)


@needs_shared
def test_json_holds_repetitions_and_the_sigma_of_one_reading(tmp_path, brief_search):
    path = make_network(tmp_path, 16)
    network, flags = read_gama(path), ("--setup-cost", 5, "--least-redundancy", 0.1)
    assert planned(path)["summary"]["sigma0"] is None
    found = planned(path, "--require", 1.5, *flags)
    repetitions = np.array([row["repetitions"] for row in found["observations"]])
    assert {row["sigma"] for row in found["observations"]} == {3, 10}
    sigmas, redundancy = dense.judge(network, repetitions)
    assert [row["ellipse_a"] for row in found["points"] if row["ellipse_a"]] == pytest.approx(
        1000 * sigmas, abs=1e-4
    )
    assert sigmas.max() <= 0.0015
    assert redundancy.min() >= 0.1
    assert found["plan"][0]["cost"] == dense.cost_of(network, repetitions, 5)
    assert {row["reason"] for row in found["observations"] if not row["repetitions"]} == {
        "left out by the plan"
    }


@pytest.mark.parametrize("target", ["survey.gkf", "survey"])
def test_from_points_to_a_field_list_and_a_survey(tmp_path, sketch, target, brief_search):
    page, survey = tmp_path / "list.html", tmp_path / target
    found = planned(
        *sketch, "--require", 1, "--field-list", page, "--simulate", survey, "--seed", 4
    )
    text = page.read_text()
    assert "&lt;P&gt;" in text
    assert "<P>" not in text
    assert text.count('<section class="station">') == found["plan"][0]["setups"]
    assert text.count("<i></i>") == found["plan"][0]["readings"]
    measured = adjusted(survey, "--precision-scale", "apriori")
    for name in ("ellipse_a", "ellipse_b"):
        expected = [row[name] for row in found["points"]]
        assert [row[name] for row in measured["points"]] == pytest.approx(expected, abs=1e-3)


def test_the_summary_compares_the_costs(tmp_path, sketch, brief_search):
    run = trigpoint("plan", *sketch, "--require-at", "Q=1", "--out", tmp_path / "out")
    assert "for measuring everything" in run.out
    assert "repetitions" in (tmp_path / "out" / "observations.csv").read_text()


def test_obstacles_come_from_geojson(tmp_path, sketch):
    wall, path = {"type": "LineString", "coordinates": [[100, -10], [100, 10]]}, tmp_path / "w.json"
    path.write_text(json.dumps({"features": [{"geometry": wall}, {"geometry": None}]}))
    assert len(planned(*sketch, "--obstacles", path)["observations"]) == 20
    for bad in ("", "[]", '{"type": "Polygon"}', '{"features": [1]}'):
        path.write_text(bad)
        assert "not GeoJSON" in refusal("plan", *sketch, "--obstacles", path)


def test_schreibers_optimum(sketch):
    found = planned(*sketch, "--best", "distance", "<P>", "Q", "--effort", 16)
    assert found["summary"]["sigma"] <= 0.5
    words = ("--observed", "A=78deg", "B=68deg", "C=34deg", "--condition", "A+B+C = 180deg")
    found = planned("--formula", "sin(A)*sin(B)/sin(C)", *words, "--effort", 30)
    assert [round(row["share"]) for row in found["shares"]] == [0, 3, 27]
    assert "no checks" in found["warnings"][0]


def test_refusals(tmp_path, sketch):
    assert "cannot be -1 mm" in refusal("plan", *sketch, "--require", -1)
    assert "at best" in refusal("plan", *sketch, "--require", 0.1, "--most-repetitions", 2)
    assert "replace the input" in refusal("plan", *sketch, "--simulate", tmp_path)
    for words in (["--setup-cost", 3], ["--effort", 3], ["--require-at", "Q"], ["--seed", 1]):
        assert trigpoint("plan", *sketch, *words).status == 2
