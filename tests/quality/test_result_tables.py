import json
import math
from dataclasses import replace

import numpy as np
import pytest
from support.quality import changed, grid, noisy, spoilt, survey
from support.shared import ROOT
from trigpoint.core import Kind, Options, Points, Role, Units, adjust
from trigpoint.core.adjustment import result as result_module
from trigpoint.core.formats.result_tables import (
    SUMMARY_TITLES,
    TITLES,
    further_table,
    further_tables,
    observation_table,
    point_table,
    summary_record,
)

FOOT = 0.3048


def records(table):
    names = [column.name for column in table.columns]
    return [dict(zip(names, row)) for row in zip(*(column.cells() for column in table.columns))]


def every_table(result):
    return point_table(result), observation_table(result), *further_tables(result)


def polar(bearing, units):
    """P2 lies 100 m from P0 on this bearing, with P1 as the backsight."""
    truth = [(0, 0, 0), (0, 100, 0), (100 * math.sin(bearing), 100 * math.cos(bearing), 0)]
    rows = [(Kind.DIRECTION, 0, 1), (Kind.DIRECTION, 0, 2), (Kind.DISTANCE, 0, 2)]
    return adjust(replace(survey(truth, rows, [0, 1]), units=units))


@pytest.mark.parametrize(
    ("angle", "value", "sigma"),
    [("gon", 33.8888888889, 10), ("deg", 30.5, 3.24), ("dms", 30.3, 3.24)],
)
def test_units(angle, value, sigma):
    result = polar(math.radians(30.5), Units(angle, "ft", 1200 / 3937))
    _, direction, distance = records(observation_table(result))
    assert (direction["value"], direction["adjusted"]) == pytest.approx((value, value), abs=1e-8)
    assert (direction["sigma"], distance["sigma"]) == pytest.approx((sigma, 3))
    assert distance["value"] == pytest.approx(100 / FOOT, abs=1e-6)
    _, backsight, point = records(point_table(result))
    assert backsight["north"] == pytest.approx(100 * 3937 / 1200, abs=1e-6)
    assert (point["ellipse_a"], point["ellipse_azimuth"]) == pytest.approx((3, 30.5))
    assert point["ellipse_b"] == pytest.approx(1e5 * 2**0.5 * math.radians(3.24 / 3600), abs=1e-4)
    assert summary_record(result)["coordinate_unit"] == "us-ft"


def test_a_packed_angle_never_shows_sixty_seconds():
    result = polar(math.radians(31 - 1e-6 / 3600), Units("dms"))
    assert records(observation_table(result))[1]["value"] == 31


def test_every_row_appears_used_or_with_a_reason():
    network = spoilt(noisy(grid(5), 1), {50: 0.2, 61: math.nan})
    rows = np.arange(len(network.observations))
    network = changed(network, enabled=rows != 8, source="sights.csv, line", line=rows + 2)
    result = adjust(network, Options(snoop=True))
    found = records(observation_table(result))
    left_out = {row: each["status"] for row, each in enumerate(found) if each["reason"]}
    assert left_out == {8: "disabled", 50: "rejected", 61: "unusable"}
    assert [each["line"] for each in found] == list(rows + 2)
    assert found[0]["source"] == "sights.csv"
    assert (found[50]["residual"], found[50]["w"]) == (pytest.approx(-200, abs=12), None)
    summary = summary_record(result)
    assert [summary[key] for key in ("used", "rejected", "disabled", "unusable")] == [
        len(rows) - 3,
        1,
        1,
        1,
    ]


def test_a_point_without_a_result_says_why():
    rows = [
        (Kind.DIRECTION, 0, 1),
        (Kind.DIRECTION, 0, 2),
        (Kind.DISTANCE, 0, 2),
        (Kind.DISTANCE, 0, 3),
    ]
    result = adjust(survey([(0, 0, 0), (0, 100, 0), (70, 70, 0), (50, 0, 0)], rows, [0, 1]))
    point = records(point_table(result))[3]
    assert point["east"] is None
    assert "P3" in point["problem"]
    assert result.positions[3].tolist() == [50, 0]
    assert "No result for 1 point: P3" in str(result.verdict)


@pytest.mark.parametrize("free", [False, True])
def test_the_summary_names_the_datum(free):
    summary = summary_record(adjust(noisy(grid(3, free=free), 1)))
    expected = ("free", "9 datum points") if free else ("fixed", "4 fixed points")
    assert (summary["datum"], summary["datum_description"]) == expected
    assert (summary["computation"], summary["precision_scale"]) == ("plane", "aposteriori")


def test_a_large_network_says_what_it_skipped(monkeypatch):
    monkeypatch.setattr(result_module, "THOROUGH_OBSERVATIONS", 10)
    monkeypatch.setattr(result_module, "EXACT_EFFECTS", 10)
    network = noisy(grid(4), 1)
    for thorough, effects in ((False, "likely_points"), (True, "all_points")):
        result = adjust(network, Options(thorough=thorough))
        summary, names = summary_record(result), [table.name for table in further_tables(result)]
        assert (summary["thorough"], summary["mdb_effects"]) == (thorough, effects)
        assert ("misclosures" in names) == ("systematic_tests" in names) == thorough
        assert ("were not computed" in str(result.verdict)) != thorough
        assert len(further_table(result, "misclosures"))


CONTROL = Points(["P0", "P3", "P15"], [0, 0, 600], [0, 600, 600], 5.0, Role.FIXED)
CHOICES = [
    {"pairs": [("P1", "P9")], "estimate_scale": True},
    {"snoop": True, "variance_components": True, "test": "tau"},
    {"robust": "danish"},
    {"robust": "minimax", "pairs": [("P1", "P9")]},
    {"pre_analysis": True},
    {"control": CONTROL, "control_scale": True},
]


@pytest.fixture(scope="module")
def results():
    network = spoilt(noisy(grid(4, "plane levelling vectors"), 1), {2: 0.1})
    instrument = np.where(network.observations.station % 2, "A", "B")
    return [adjust(changed(network, instrument=instrument), Options(**each)) for each in CHOICES]


def test_every_result_is_plain_json(results):
    names = set()
    for result in results:
        tables, summary = every_table(result), summary_record(result)
        json.dumps([summary, *map(records, tables)], allow_nan=False)
        assert set(summary) == set(SUMMARY_TITLES)
        for table in tables:
            assert {len(column.values) for column in table.columns} == {len(table)}
            names.add(table.name)
    assert names == {"points", "observations", *TITLES}


def test_the_manual_describes_every_field(results):
    manual = (ROOT / "docs" / "results.md").read_text(encoding="utf-8")
    names = {*SUMMARY_TITLES, *TITLES}
    for table in (table for result in results for table in every_table(result)):
        names.update(column.name for column in table.columns)
    assert sorted(name for name in names if f"`{name}`" not in manual) == []
