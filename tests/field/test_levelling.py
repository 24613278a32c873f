import math

import pytest
from support.instrument_files import codes, level_line, saved, staff, values
from trigpoint.core import Kind, adjust
from trigpoint.core.field import ImportSettings, import_files

OUT = [("P", 10.0), ("1", 11.2), ("2", 10.7), ("Q", 12.5)]
BACK = [("Q", 12.5), ("1", 13.0), ("2", 11.0), ("P", 10.0004)]


def load(folder, text, **settings):
    return import_files(saved(folder, text), ImportSettings(**settings))


def rises(imported):
    return values(imported, Kind.HEIGHT_DIFFERENCE)


@pytest.mark.parametrize("method", ["BF", "aBF", "BFFB", "aBFFB", "BBFF", "BFBF"])
def test_lines_become_sections_and_turning_points_stay_local(tmp_path, method):
    imported = load(tmp_path, level_line(OUT, method) + level_line(BACK, method))
    assert rises(imported) == pytest.approx({("P", "Q"): 2.5, ("Q", "P"): -2.4996})
    rows = imported.network.observations
    assert rows.length.tolist() == [150, 150]
    assert rows.sigma == pytest.approx(0.001 * math.sqrt(0.15))
    (run,) = imported.double_runs
    assert run.opposite and run.difference == pytest.approx(0.0004)
    assert not codes(imported)


def test_named_points_inside_a_line_are_kept_and_the_user_can_say_otherwise(tmp_path):
    chain = [("P", 0), ("TP1", 1), ("WALL", 2), ("7", 3), ("8", 2), ("4711", 1), ("Q", 4)]
    text = level_line(chain)
    assert list(rises(load(tmp_path, text))) == [("P", "WALL"), ("WALL", "4711"), ("4711", "Q")]
    assert rises(load(tmp_path, text, benchmarks=["8"])) == {("P", "8"): 2, ("8", "Q"): 2}


def test_a_turning_point_with_the_number_of_a_benchmark_is_not_joined(tmp_path):
    imported = load(tmp_path, level_line(OUT) + level_line([("2", 50), ("P", 51)]))
    assert list(rises(imported)) == [("P", "Q"), ("2", "P")]
    assert codes(imported) == ["turning_point_id"]


def test_intermediate_sights_hang_on_their_backsight(tmp_path):
    lines = level_line(OUT).splitlines(keepends=True)
    lines.insert(5, staff("SILL", 333, 0.25, 10))
    imported = load(
        tmp_path, "".join(lines), fix=["P"], coordinates={"P": (math.nan, math.nan, 10)}
    )
    result = adjust(imported.network)
    assert result.point("SILL").height == pytest.approx(11.2 + 0.5 - 0.25)
    assert result.point("Q").height == pytest.approx(12.5)


def test_runs_and_readings_that_disagree_are_flagged(tmp_path):
    wrong = level_line(OUT, "BFFB") + level_line([*BACK[:3], ("P", 10.02)])
    wrong = wrong.replace("335.08+0000000000170000", "335.08+0000000000170300", 1)
    assert codes(load(tmp_path, wrong)) == ["readings_disagree", "runs_disagree"]


def test_loops_and_unfinished_setups_are_reported(tmp_path):
    loop = level_line([("P", 0), ("1", 1), ("P", 0.002)])
    imported = load(tmp_path, level_line(OUT) + staff("Q", 331, 1.0) + loop)
    assert codes(imported) == ["level_setup", "level_loop"]
    assert "+2.00 mm" in imported.warnings[1]


def test_each_part_of_a_net_gets_a_datum(tmp_path):
    apart = level_line([("X", 0), ("Y", 1)]) * 2
    text = level_line(OUT, start=10) + level_line(BACK) + apart
    imported = load(tmp_path, text, fix=["P"])
    result = adjust(imported.network)
    assert "free_part" in codes(imported) and result.defect == 1
    assert result.point("Q").height == pytest.approx(12.4998)


def test_a_line_begun_at_zero_does_not_fix_a_second_benchmark(tmp_path):
    imported = load(tmp_path, level_line(OUT) + level_line(BACK), fix=["P", "Q"])
    assert "not_fixed" in codes(imported)
    assert adjust(imported.network).point("Q").height == pytest.approx(2.4998)


@pytest.mark.parametrize("at, index", [(2, 331), (3, 332)])
def test_a_reading_taken_again_replaces_the_first(tmp_path, at, index):
    lines = level_line(OUT).splitlines(keepends=True)
    lines.insert(at, staff("P" if index == 331 else "1", index, 2.222))
    assert rises(load(tmp_path, "".join(lines))) == pytest.approx({("P", "Q"): 2.5})


@pytest.mark.parametrize("ids", ["BM1 BM2 BM3 BM4", "1 TP1 2 TP2 3 TP3 4"])
def test_ids_that_show_a_benchmark_are_kept_inside_a_line(tmp_path, ids):
    chain = [(name, 0.3 * at) for at, name in enumerate(ids.split())]
    imported = import_files(saved(tmp_path, level_line(chain) + level_line(chain[::-1])))
    assert imported.network.points.id.tolist() == [n for n in ids.split() if "TP" not in n]
