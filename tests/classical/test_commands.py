import csv
import json
import math

import pytest
from support.command import refusal, trigpoint
from support.small_network import FORMS

STADIA = (
    "d,D\n1.2661,126.014\n1.083,108.029\n.8434,84.049\n.6002,60.069\n.3593,36.089\n.1183,12.109"
)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return tmp_path / "data.csv"

    return write


def result(*words):
    run = trigpoint(*words, "--json", "-")
    assert run.status == 0, run.err
    return json.loads(run.out, parse_constant=pytest.fail)


def column(records, key):
    return [each[key] for each in records]


def test_propagate():
    (output,) = result("propagate", "sqrt(a**2 + b**2)", "a=30+-0.002", "b=40+-0.003")["outputs"]
    assert (output["value"], output["sigma"]) == pytest.approx((50, math.hypot(0.0012, 0.0024)))


def test_propagate_gives_angles_in_their_units():
    words = ["A=61-07-52+-3arcsec", "B=76-50-54+-4arcsec", "G = C in gon"]
    found = result("propagate", "C = 180deg - A - B", *words, "--correlations", "A,B=0.5")
    assert column(found["outputs"], "value") == pytest.approx([42.0114, 151274 / 3240])
    assert column(found["outputs"], "sigma") == pytest.approx([37**0.5, 37**0.5 / 0.324])
    assert found["covariance"][0][0] == pytest.approx(37)
    assert "42°01'14.000\"" in trigpoint("propagate", "C = 180deg - A - B", *words).out


def test_propagate_reads_inputs_from_a_table(table):
    path = table("name,value,sigma,unit\nd,100,0.01,m\nt,100,20,gon\n")
    found = result("propagate", "d*cos(t)", "--table", path)
    assert found["outputs"][0]["sigma"] == pytest.approx(100 * math.pi / 1e5)


def test_propagate_for_each_row_keeps_the_rows_and_text_stays_text(table, tmp_path):
    path = table("id,slope length,z\n=cmd,100,60-00-00\nB,200,90.0000\n")
    inputs = ['s="slope length"+-0.002', "z=z dms+-0"]
    assert (
        trigpoint("propagate", "h=s*cos(z)", *inputs, "--each", path, "--out", tmp_path).status == 0
    )
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert column(rows, "id") == ["'=cmd", "B"]
    assert list(map(float, column(rows, "sigma_h"))) == pytest.approx([0.001, 0])


@pytest.mark.parametrize(
    ("formula", "reason"),
    [("__import__('os')", "not an allowed"), ("a.b", "attributes"), ("9**9**9", "too large")],
)
def test_code_is_refused_with_the_reason(formula, reason, table):
    assert reason in refusal("propagate", formula, "a=1+-1")
    assert reason in refusal("fit", table(STADIA), "--model", f"D = k*{formula}")


@pytest.mark.parametrize(
    "form", ["utf-16", "decimal commas", "lined up", "a title", "empty rows", "padding"]
)
def test_fit_reads_tables_as_people_save_them(form, tmp_path):
    (tmp_path / "a.csv").write_bytes(FORMS[form]([["x", "y"], [0.5, 2.0], [1.5, 4.0], [2.5, 6.0]]))
    found = result("fit", tmp_path / "a.csv", "--model", "y = a + b*x")
    assert column(found["parameters"], "value") == pytest.approx([1, 2])


def test_fit_with_weights_functions_and_predictions(table):
    found = result(
        *("fit", table(STADIA), "--model", "D = c + k*d", "--constants", "c=0.335"),
        *("--weight", "1/d**2", "--functions", "2*k", "--predict", "d=2", "--checks"),
    )
    assert found["parameters"][0]["value"] == pytest.approx(99.4205264108)
    assert found["functions"][0]["sigma"] == pytest.approx(2 * 0.0519845277)
    assert found["predictions"][0]["sigma"] == pytest.approx(2 * 0.0519845277)
    assert found["systematic"] is False


def test_fit_shows_the_working_and_writes_its_files(table, tmp_path):
    run = trigpoint(
        *("fit", table(STADIA.replace("d,", "<b>,")), "--polynomial", 1, "--x", "<b>", "--y", "D"),
        *("--working", "--report", tmp_path / "a.html", "--out", tmp_path / "out"),
    )
    assert run.out.count("0.03400825") == 3
    assert "[pb*.1]" in run.out
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page and "<b>" not in page and "data:image/svg" in page
    assert "b1,99.26794391" in (tmp_path / "out" / "parameters.csv").read_text()


def test_fit_names_bad_cells_and_spares_its_input(table):
    path = table("x,y\n1,2\n2,four\n3,6\n")
    assert "data.csv, line 3: y 'four'" in refusal("fit", path, "--polynomial", 1)
    assert "replace the input" in refusal("fit", path, "--polynomial", 1, "--json", path)


def test_means_of_directions_by_group(table):
    path = table("target,reading\nA,399.9990\nA,0.0030\nB,100.0010\nB,100.0020\n")
    found = result("mean", path, "--group", "target", "--angles", "gon")
    assert column(found["groups"], "value") == pytest.approx([0.001, 100.0015])
    assert column(found["groups"], "sigma") == pytest.approx([20, 5])
    assert column(found["residuals"], "residual") == pytest.approx([20, -20, 5, -5])


def test_known_sigmas_of_angles_are_in_arcseconds(table):
    found = result("mean", table("value,sigma\n10-00-00,3\n10-00-05,4\n"))
    assert (found["value"], found["sigma"], found["sigma0"]) == pytest.approx((10.00018, 2.4, 1))


def test_kilometre_errors(table):
    path = table("out,back,run\n1.002,-1.000,500\n-2.004,2.000,2000\n")
    found = result(
        "mean", path, "--value", "out", "--second", "back", "--opposite", "--length", "run"
    )
    assert (found["sigma_single"], found["sigma_mean"]) == pytest.approx((0.002, 0.002 / 2**0.5))
    assert column(found["pairs"], "mean") == pytest.approx([1.001, -2.002])


def test_errors():
    found = result("errors", "--probable-error", 0.67448975, "--within", 2, "--probability", 0.5)
    assert found["mean_error"] == pytest.approx(1)
    assert column(found["probabilities"], "within") == pytest.approx([0.9544997, 0.5])
    assert result("errors", "--values", 3, -4)["mean_error"] == pytest.approx(12.5**0.5)


def test_a_levelling_line_between_benchmarks(table):
    path = table("from,to,value,length\n1,N,1.000,1000\nN,2,1.004,3000\n")
    found = result(
        "conditions", path, "--figure", "levelling", "--fix", "1=100", "2=102", "--working"
    )
    assert column(found["observations"], "residual") == pytest.approx([-1, -3])
    assert (found["sigma0"], found["functions"][0]["value"]) == pytest.approx((2, 100.999))


def test_a_triangle_from_a_table_typed_or_built(table):
    path = table("name,value,weight\nA,61.0752,3\nB,76.5054,2\nC,42.011215,2\n")
    for words in (
        ["--figure", "triangle", "--excess", "2.11arcsec"],
        ["--conditions", "A + B + C = 180°00'02.11\""],
    ):
        found = result("conditions", path, "--angles", "dms", *words)
        assert column(found["observations"], "residual") == pytest.approx([0.99, 1.485, 1.485])
        assert found["conditions"][0]["correlate"] == pytest.approx(2.97)
    assert "no unit" in refusal("conditions", path, "--figure", "triangle")


def test_budget():
    found = result("budget", "d*tan(a)", "d=100+-0.003", "a=50gon+-?", "--limit", 0.005)
    assert found["inputs"][1]["allowed_error"] == pytest.approx(0.004 / 200 * 2e6 / math.pi)


def test_checks_sort_by_time(table):
    rows = [f"2024-05-{day:02},{day + day % 3}" for day in sorted(range(1, 29), key=str)]
    found = result("checks", table("\n".join(["day,value", *rows])), "--centre", "--order", "day")
    assert found["systematic"] is True
    # Of 27 neighbours, those at the values 14, 16, 15, 17 cross the mean of 15.5.
    assert found["tests"][1]["statistic"] == 24 - 3


def test_checks_of_a_histogram():
    counts = [25, 22, 19, 11, 9, 8, 2, 3, 1, 0]
    found = result(
        "checks", "--counts", *counts, "--bin-width", 0.4, "--mean-error", 1.3093, "--centre"
    )
    assert found["histogram"][0]["expected"] == pytest.approx(24.11915)


@pytest.mark.parametrize(
    "name", ["propagate", "errors", "mean", "fit", "conditions", "budget", "checks"]
)
def test_each_command_has_help_and_refuses_to_run_on_nothing(name):
    assert "--json" in trigpoint(name, "--help").out
    assert trigpoint(name).status in (1, 2)


def test_a_formula_may_begin_with_a_minus():
    assert result("propagate", "-a**2", "a=-3+-0.001")["outputs"][0]["value"] == -9


def test_inputs_may_stand_before_the_formula():
    (output,) = result("propagate", "a=3+-1", "a*2")["outputs"]
    assert (output["value"], output["sigma"]) == (6, 2)


@pytest.mark.parametrize(
    ("term", "hint"), [("c + k*d + e", "singular"), ("k*d + e", "error"), ("PI*d", "written pi")]
)
def test_an_unknown_that_may_be_meant_otherwise_is_named(table, term, hint):
    run = trigpoint("fit", table(STADIA), "--model", f"D = {term}")
    assert hint in run.err
    assert "is taken as an unknown" in run.err
