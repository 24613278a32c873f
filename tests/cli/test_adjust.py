import argparse
import io
import json
import math
import os
import subprocess
import sys
from dataclasses import fields

import pytest
from support.command import adjusted, refusal, trigpoint
from support.small_network import (
    OBSERVATIONS,
    POINTS,
    TRUTH,
    assert_true_coordinates,
    respelled,
    text,
    write_tables,
)
from trigpoint.core import Options
from trigpoint.core.cli import adjust, main, terminal


@pytest.fixture
def tables(tmp_path):
    return write_tables(tmp_path)


def test_the_summary_and_the_files(tables, tmp_path):
    run = trigpoint("adjust", *tables, "--json", tmp_path / "r.json", "--out", tmp_path / "r")
    assert (run.status, run.err) == (0, "")
    words = [line.split()[:4] for line in run.out.splitlines()]
    assert ["1e3", "1350.2500", "2400.5000", "96.1250"] in words
    assert ["Degrees", "of", "freedom", "45"] in words  # 60 rows; 6 + 4 coordinates, 5 orientations
    assert_true_coordinates(json.loads((tmp_path / "r.json").read_text())["points"])
    assert (tmp_path / "r" / "points.csv").exists()
    assert trigpoint("adjust", *tables, "--full").out.count(" used") == 61
    assert trigpoint("adjust", *tables, "--quiet").out == ""


def test_the_report(tables, tmp_path):
    assert trigpoint("adjust", *tables, "--report", tmp_path / "r.html").status == 0
    assert "Süd" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_every_option_has_a_flag():
    parser = argparse.ArgumentParser()
    adjust.configure(parser)
    flags = {*vars(parser.parse_args(["a"])), "control"}  # which is --fit-to
    assert {each.name for each in fields(Options)} <= flags


def test_flags_reach_the_adjustment(tables):
    result = adjusted(*tables, "--precision-scale", "apriori", "--pair", "A", "12", "--free")
    assert (result["summary"]["precision_scale"], result["summary"]["defect"]) == ("apriori", 4)
    assert result["pairs"][0]["distance"] == pytest.approx(math.hypot(19.25, 380), abs=1e-4)


def test_fitting_to_control(tables, tmp_path):
    moved = [[name, 7000 + north, 9000 - east, up + 5] for name, (east, north, up) in TRUTH.items()]
    (tmp_path / "c.csv").write_text(text([POINTS[0][:4], *moved[:3]]))
    point = adjusted(*tables, "--free", "--fit-to", tmp_path / "c.csv")["points"][3]
    assert [point[name] for name in POINTS[0][:4]] == pytest.approx(moved[3], abs=1e-4, rel=0)


def test_the_angle_unit_is_needed_only_where_an_angle_shows_none(tables, tmp_path):
    assert "line 2: the angle" in refusal("adjust", *tables[:3])
    rows = [
        [*r[:3], f"{r[3] * 0.9:.8f}°", r[4]] if r[0] == "direction" else r for r in OBSERVATIONS
    ]
    assert_true_coordinates(adjusted(*write_tables(tmp_path, observations=rows)[:3])["points"])


def test_geoid_heights_without_a_crs_are_pointed_out(tmp_path):
    points = [[*POINTS[0], "geoid_height"], *([*row, 45.0] for row in POINTS[1:])]
    assert "--crs" in " ".join(adjusted(*write_tables(tmp_path, points=points))["warnings"])


def test_feet(tmp_path):
    feet = ("--length-unit", "us-ft", "--coordinate-unit", "us-ft")
    assert_true_coordinates(adjusted(*write_tables(tmp_path), *feet)["points"])


@pytest.mark.parametrize(
    "words",
    [[], ["adjust"], ["nonsense"], ["adjust", "a", "--robust", "x"], ["adjust", "a", "--sno"]],
)
def test_bad_usage(words):
    assert trigpoint(*words).status == 2


def test_a_flag_that_would_do_nothing_is_bad_usage(tables):
    run = trigpoint("adjust", *tables, "--geoid-height", "45")
    assert run.status == 2 and "without --crs" in run.err


def test_bad_input(tables, tmp_path):
    assert "Cannot read" in refusal("adjust", tmp_path / "none.gkf")
    assert "have no coordinates: Z" in refusal("adjust", *tables, "--fix", "Z")
    assert "it is a folder" in refusal("adjust", *tables, "--json", tmp_path)
    assert "not a map projection" in refusal("adjust", *tables, "--crs", "EPSG:4326")


def test_no_output_replaces_an_input(tables, tmp_path):
    source = (tmp_path / "o.csv").rename(tmp_path / "observations.csv")
    for command in ("adjust", "convert"):
        assert "would replace the input" in refusal(command, source, *tables[1:], "--out", tmp_path)
    assert source.read_text(encoding="utf-8") == text(OBSERVATIONS)


def test_an_id_cannot_steer_the_terminal(tmp_path):
    rows = (respelled(each, {"12": "\x1b[2J"}) for each in (POINTS, OBSERVATIONS))
    out = trigpoint("adjust", *write_tables(tmp_path, "clean", *rows)).out
    assert "\x1b" not in out and "\\x1b[2J" in out


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt, 130, "Interrupted"), (MemoryError, 1, "memory"), (KeyError, 1, "defect")],
)
def test_no_traceback(error, status, message, tables, monkeypatch, capsys):
    def fail(*_):
        raise error

    monkeypatch.delenv("TRIGPOINT_DEBUG", raising=False)
    monkeypatch.setattr(adjust, "read_network", fail)
    assert main.main(["adjust", *map(str, tables)]) == status
    assert message in capsys.readouterr().err


def test_an_ascii_console_and_a_closed_pipe(tables):
    command = [sys.executable, "-m", "trigpoint", "adjust", *tables]
    run = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert run.returncode == 0 and b"S\\xfcd" in run.stdout

    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*command, "--json", "-"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")


def test_progress_shows_on_a_terminal_and_is_wiped(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    with terminal.terminal_progress() as progress:
        progress(0.5, "Factoring")
    assert "50%" in screen.getvalue() and screen.getvalue().split("\r")[-2].isspace()
