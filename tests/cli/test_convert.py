import json

import pytest
from support.command import adjusted, refusal, trigpoint
from support.ground_survey import GroundSurvey
from support.small_network import OBSERVATIONS, assert_true_coordinates, text, write_tables


def test_untidy_tables_to_gama_to_clean_tables(tmp_path):
    tables = write_tables(tmp_path, "one row a sight")
    gama, folder = tmp_path / "a.gkf", tmp_path / "job"
    assert trigpoint("convert", *tables, "--out", gama, "--precision-scale", "apriori").status == 0
    assert trigpoint("convert", gama, "--out", folder).status == 0
    result = adjusted(folder)
    assert_true_coordinates(result["points"])
    assert result["summary"]["precision_scale"] == "apriori"

    files = [folder / "observations.csv", "--points", folder / "points.csv", "--angles", "gon"]
    assert "were not read: settings.csv" in " ".join(adjusted(*files)["warnings"])
    assert "settings table says gon" in refusal("adjust", folder, "--angles", "deg")
    (folder / "settings.csv").write_text("setting,value\nversion,2\nnovelty,1\n")
    assert "Update Trigpoint" in refusal("adjust", folder)


def test_a_folder_keeps_its_crs_and_loses_an_earlier_networks_vectors(tmp_path):
    survey, folder = GroundSurvey("EPSG:2263"), tmp_path / "job"
    for name in ("points", "vectors"):
        columns = getattr(survey, name)
        (tmp_path / f"{name}.txt").write_text(text([columns, *zip(*columns.values())]))
    files = ["--points", tmp_path / "points.txt", "--vectors", tmp_path / "vectors.txt"]
    assert trigpoint("convert", *files, "--crs", "EPSG:2263", "--out", folder).status == 0
    point = adjusted(folder)["points"][-1]
    assert (point["east"], point["north"]) == pytest.approx(survey.truth["F"][:2], abs=1e-3, rel=0)

    assert trigpoint("convert", *write_tables(tmp_path), "--out", folder).status == 0
    assert_true_coordinates(adjusted(folder)["points"])


def test_misclosures_find_a_spoilt_height_difference(tmp_path):
    rows = [list(row) for row in OBSERVATIONS if row[0] in ("kind", "height_difference")]
    rows[1][3] += 0.1
    tables = write_tables(tmp_path, observations=rows)
    found = json.loads(trigpoint("misclosures", *tables, "--json", "-", "--out", tmp_path).out)
    failed = [check for check in found["misclosures"] if check["verdict"] == "failed"]
    assert len(failed) == found["summary"]["failed"] > 0
    assert all("1" in check["observations"].split() for check in failed)
    assert 100 in [abs(check["misclosure"]) for check in failed]
    assert (tmp_path / "misclosures.csv").exists()
    assert f"{len(failed)} failed" in trigpoint("misclosures", *tables).out
