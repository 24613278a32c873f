import csv
import json

import numpy as np
import pytest
from support import instrument_files as files
from support.instrument_files import SECOND, TRUTH, US_FOOT, saved
from trigpoint.core import InputError, Points
from trigpoint.core.cli.main import main
from trigpoint.core.field import import_files, write_point_list

SURVEY = files.survey(noise=SECOND)
BARE = files.gsi(SURVEY, marking="code 2")


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TRIGPOINT_DEBUG", "1")


def command(text):
    return main(text.split())


def adjusted(*flags):
    words = "adjust out/observations.csv --points out/points.csv --angles gon --json r.json"
    assert main([*words.split(), *flags]) == 0
    with open("r.json") as stream:
        return json.load(stream)


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def place(result, name):
    point = next(each for each in result["points"] if each["id"] == name)
    return point["east"], point["north"], point["height"]


def test_import_adjust_and_export(tmp_path):
    saved(tmp_path, BARE)
    assert command("import job.txt --out out --fix A=1000,2000,100 B=1150,2020") == 0
    first = rows("out/observations.csv")[0]
    assert (first["file"], first["line"], first["readings"]) == ("job.txt", "2", "4")
    assert [each["station"] for each in rows("out/setups.csv")] == list(TRUTH)
    result = adjusted("--out", "result")
    assert place(result, "C") == pytest.approx(TRUTH["C"], abs=0.002)
    assert not [each for each in result["warnings"] if "column" in each]

    for source in ("r.json", "result"):
        assert main(["export", source, "--out", "back.gsi"]) == 0
        back = import_files("back.gsi").network.points
        at = back.index["C"]
        found = (back.east[at], back.north[at], back.height[at])
        assert found == pytest.approx(place(result, "C"), abs=0.00006)
    assert command("export r.json --out list.txt --length-unit us-ft") == 0
    line = (tmp_path / "list.txt").read_text().splitlines()[0]
    assert line == f"A,{2000 / US_FOOT:.4f},{1000 / US_FOOT:.4f},{100 / US_FOOT:.4f},"


def test_control_from_a_list_in_feet(tmp_path, capsys):
    saved(tmp_path, files.rw5(SURVEY, metres=US_FOOT, truth=dict.fromkeys(TRUTH, (0, 0, 0))))
    listed = (",".join([n, *(f"{TRUTH[n][at] / US_FOOT:.4f}" for at in (1, 0, 2))]) for n in "AB")
    saved(tmp_path, "\n".join(listed) + "\n", "control.txt")
    words = "import job.txt --out out --control control.txt --point-columns PNEZD"
    assert command(words) == 1 and "--control-unit" in capsys.readouterr().err
    assert command(f"{words} --control-unit us-ft") == 0
    assert place(adjusted(), "D") == pytest.approx(TRUTH["D"], abs=0.002)


def test_a_formula_stays_text_and_comes_back(tmp_path):
    saved(tmp_path, files.rw5(SURVEY).replace("PC,", "P=1+1,").replace("--mark", "--@SUM(A1)"))
    assert command("import job.txt --out out --free") == 0
    for name in ("points", "observations", "setups"):
        cells = [cell for row in rows(f"out/{name}.csv") for cell in row.values()]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    assert "=1+1" in [each["id"] for each in adjusted()["points"]]


@pytest.mark.parametrize(
    "words, status, message",
    [
        ("import job.txt --same A", 2, "no pair of ids"),
        ("import job.txt --fix A=1,x", 2, "gives no coordinates"),
        ("import job.txt --fix A --free", 2, "not allowed with"),
        ("import job.txt --fix Z", 1, "in no file: 'Z'"),
        ("import absent.gsi", 1, "Cannot read absent.gsi"),
        ("import points.csv --out .", 1, "would replace the input"),
        ("import bare.rw5", 1, "--angles and --length-unit"),
        ("export broken.json --out a.gsi", 1, "not a whole result"),
    ],
)
def test_bad_input_is_explained(tmp_path, capsys, words, status, message):
    for name in ("job.txt", "points.csv"):
        saved(tmp_path, BARE, name)
    saved(tmp_path, "OC,OP1,N 1.0,E 1.0,EL0.0\n", "bare.rw5")
    saved(tmp_path, '{"format": "trigpoint-result", "ver', "broken.json")
    assert command(words) == status
    assert message in capsys.readouterr().err


def test_gsi_lists_follow_the_format(tmp_path):
    points = Points(
        ["A110", "BM"], [5.387, np.nan], [-0.992, np.nan], [np.nan, 12.5], code=["PEG", ""]
    )
    assert write_point_list(points, "a.gsi", "gsi8") == []
    assert (tmp_path / "a.gsi").read_bytes() == (
        b"110001+0000A110 81..10+00005387 82..10-00000992 71....+00000PEG \r\n"
        b"110002+000000BM 83..10+00012500 \r\n"
    )


@pytest.mark.parametrize(
    "ids, east, form, message",
    [
        (["123456789"], 0, "gsi8", "longer than 8"),
        (["A"], 500_000, "gsi8", "more than 8 digits"),
        (["7", "007"], 0, "gsi16", "leading zeros"),
        (["Ž"], 0, "gsi16", "ASCII"),
        (["a,b"], 0, "pnezd", "comma"),
    ],
)
def test_what_does_not_fit_a_list_is_refused(tmp_path, ids, east, form, message):
    with pytest.raises(InputError, match=message):
        write_point_list(Points(ids, east, 0), "a.txt", form)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", ["", "--curvature", "--plan"])
def test_a_crs_replaces_the_scale_and_curvature_of_the_import(tmp_path, flags):
    truth = {name: (5e5 + 4 * e, 55e5 + 4 * n, 3 * h) for name, (e, n, h) in TRUTH.items()}
    saved(tmp_path, files.rw5(files.survey(truth), "gon", scale=0.9996, truth=truth))
    assert (
        command(f"import job.txt --out out --fix A B --ground {flags.replace('--curvature', '')}")
        == 0
    )
    assert "reduced_by" not in rows("out/observations.csv")[0]
    ground = adjusted("--crs", "EPSG:25833")
    assert command(f"import job.txt --out out --fix A B {flags}") == 0
    twice, plane = adjusted("--crs", "EPSG:25833"), adjusted()
    expected = [each["value"] for each in ground["observations"]]
    assert [each["value"] for each in twice["observations"]] == pytest.approx(expected, abs=1e-6)
    assert [each["value"] for each in plane["observations"]] != pytest.approx(expected, abs=0.1)
    assert command("convert out --angles gon --out copy") == 0
    assert command("adjust copy --crs EPSG:25833 --json r.json") == 0
    copied = json.loads((tmp_path / "r.json").read_text())["observations"]
    assert [each["value"] for each in copied] == pytest.approx(expected, abs=1e-6)
    assert command("convert out --angles gon --out copy.gkf") == 0
    assert "would count twice" in (tmp_path / "copy.gkf").read_text()
    assert any("taken out again" in each for each in twice["warnings"])
    assert not any("reduced_by" in each for each in plane["warnings"])


def test_ids_may_be_typed_with_the_padding_of_the_file(tmp_path):
    saved(tmp_path, files.gsi(SURVEY))
    assert command("import job.txt --out out --fix 000A 000B") == 0
    assert [each["id"] for each in rows("out/points.csv") if each["role_xy"]] == ["A", "B"]
