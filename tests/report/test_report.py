import math
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.closing import medley
from support.quality import changed, grid, moved, noisy, row_of, spoilt
from support.report_page import reported
from trigpoint.core import Instrument, Kind, Points, Role, Units, projection
from trigpoint.core.formats.result_tables import further_tables, observation_table, point_table
from trigpoint.core.report.checksum import checksum
from trigpoint.core.version import VERSION


@pytest.fixture
def without_charts(monkeypatch):
    """Drawing them takes most of the time of a small report."""
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)


def test_the_verdict_leads_and_the_file_stands_alone(tmp_path):
    network = noisy(grid(5), 1)
    network = spoilt(network, {row_of(network, Kind.DISTANCE, 11, 12): 0.1})
    result, page = reported(network, tmp_path, snoop=True)
    verdict = result.verdict
    assert all(each in page.text for each in (*verdict.findings, *verdict.advice, *result.warnings))
    assert page.text.index(verdict.headline) < page.text.index("The network")
    assert f"Trigpoint {VERSION}" in page.text and checksum(network) in page.text
    (row,) = page.tables["Observations", "Left out"]
    assert (row["Station"], row["Target"], row["Status"]) == ("P11", "P12", "rejected")
    links = [each.get("src") or each.get("href") for _, each in page.elements]
    assert all(link.startswith(("data:", "#")) for link in filter(None, links))
    assert {each["href"][1:] for each in page.named("a")} == {h["id"] for h in page.named("h2")}
    assert len(page.named("img")) == 4
    assert not page.named("script")


def test_every_figure_of_the_result_tables_is_there(tmp_path, without_charts):
    network = noisy(grid(3, "plane levelling vectors"), 2)
    options = {"estimate_scale": True, "variance_components": True, "pairs": [("P1", "P7")]}
    result, page = reported(network, tmp_path, **options)
    cells = [cell for rows in page.tables.values() for row in rows for cell in row.values()]
    shown = {cell for cell in cells if re.fullmatch(r"-?[\d.]+", cell)}
    for table in (point_table(result), observation_table(result), *further_tables(result)):
        for column in (each for each in table.columns if each.values.dtype.kind == "f"):
            # Coarse figures would be found by chance, so each needs at least the usual decimals.
            least = {"m": 4, "gon": 5}.get(column.unit.split(" or ")[0], min(column.decimals, 1))
            places = range(1 if column.name == "length" else least, 7)
            for value in column.values[np.isfinite(column.values)]:
                texts = {f"{round(value, each) + 0.0:.{each}f}" for each in places}
                tiny = column.name == "p_value" and value < 1e-4
                assert tiny or texts & shown, (table.name, column.name, value)
    assert "matplotlib, which was not installed" in page.text


def test_figures_stand_under_their_own_units(tmp_path, without_charts):
    network = replace(grid(3), units=Units("dms", "ft", 0.3048))
    value = network.observations.value
    _, page = reported(network, tmp_path)
    direction = page.tables["Observations", "Directions"][0]
    degrees, minutes, seconds = map(float, re.findall(r"[\d.]+", direction["Observed ° ′ ″"]))
    assert degrees * 3600 + minutes * 60 + seconds == pytest.approx(
        math.degrees(value[0]) * 3600, abs=0.006
    )
    assert direction["Sigma ″"] == "3.2"
    distance = page.tables["Observations", "Horizontal distances"][0]
    assert (distance["Observed ft"], distance["Sigma mm"]) == (f"{value[2] / 0.3048:.3f}", "3.0")
    assert page.tables["Coordinates", ""][0]["East ft"] == f"{network.points.east[0] / 0.3048:.3f}"


def test_the_plan_is_true_to_its_scale_bars(tmp_path, without_charts):
    result, page = reported(noisy(grid(3), 1), tmp_path)
    source = page.path.read_text(encoding="utf-8")
    bars = re.findall(r"V0H([\d.]+)V.*?>([\d,.]+) (mm?)<", source, re.DOTALL)
    per = {unit: float(drawn) / float(length) for drawn, length, unit in bars}
    ellipses = [each for each in page.named("ellipse") if "transform" in each]
    x, y, turn = np.array([re.findall(r"[\d.]+", each["transform"]) for each in ellipses], float).T
    points = result.points.take(np.isfinite(result.points.ellipse_a))
    np.testing.assert_allclose(np.diff(x) / per["m"], np.diff(points.east), atol=0.5)
    np.testing.assert_allclose(np.diff(-y) / per["m"], np.diff(points.north), atol=0.5)
    drawn = [float(each["ry"]) / per["mm"] for each in ellipses]
    np.testing.assert_allclose(drawn, 1000 * points.confidence_a, rtol=0.02)
    np.testing.assert_allclose(turn, np.degrees(points.ellipse_azimuth), atol=0.06)


def test_levelling_without_positions_gets_a_diagram(tmp_path, without_charts):
    network = noisy(grid(3, "levelling"), 1)
    points = replace(network.points, east=np.nan, north=np.nan, role_xy=Role.AUTOMATIC)
    _, page = reported(replace(network, points=points), tmp_path)
    assert "not a map" in page.text and "Map scale" not in page.text
    assert list(page.tables["Coordinates", ""][0])[:3] == ["Point", "Height m", "Role in height"]
    assert (
        len({(each["x"], each["y"]) for each in page.named("text") if "x" in each and "y" in each})
        == 9
    )


def test_ground_reductions_and_instruments_are_listed(tmp_path, without_charts):
    network = changed(noisy(grid(3), 1), sigma=np.nan)
    instruments = (Instrument("T1", sigma_direction=1.5e-5, sigma_distance=0.003, distance_ppm=2),)
    network = moved(network, slice(None), [500_000, 5_500_000, -1000])
    network = replace(network, instruments=instruments, projection=projection("EPSG:32633"))
    _, page = reported(network, tmp_path, estimate_scale=True)
    row = page.tables["Observations", "Horizontal distances"][0]
    assert float(row["Grid minus ground mm"]) == pytest.approx(
        -0.4 * float(row["Observed m"]), abs=3
    )
    assert page.tables["Settings and datum", "Instruments"][0]["Distance mm"] == "3.0"
    assert network.projection.name in page.text


def test_a_fit_onto_control_is_listed(tmp_path, without_charts):
    network = noisy(grid(3, free=True), 1)
    given = network.points.take(np.array([0, 2, 8]))
    _, page = reported(network, tmp_path, control=Points(given.id, given.east + 5000, given.north))
    assert "Helmert fit" in page.text
    assert len([key for key in page.tables if key[0] == "Settings and datum"]) >= 2


@pytest.mark.parametrize(
    "options", [{}, {"pre_analysis": True}, {"robust": "l1"}, {"robust": "huber"}]
)
def test_no_method_prints_a_missing_value(tmp_path, without_charts, options):
    _, page = reported(noisy(medley(), 1), tmp_path, **options)
    assert not re.search(r"\b(nan|inf|None)\b", page.path.read_text(encoding="utf-8"))
    assert ("Network pre-analysis" in page.text) == ("pre_analysis" in options)
    assert len(page.tables["Coordinates", ""]) == 22


def test_the_checksum_follows_the_data_and_not_their_source():
    network = grid(3)
    assert checksum(changed(network, source="a.csv, line", line=7)) == checksum(network)
    others = [
        spoilt(network, {2: 1e-5}),
        moved(network, 0, [1e-5, 0, 0]),
        changed(network, enabled=np.arange(len(network.observations)) > 0),
        replace(network, instruments=(Instrument(sigma_distance=0.002),)),
        replace(network, projection=projection("EPSG:32633")),
        replace(network, projection=projection("EPSG:32634")),
    ]
    assert len({checksum(each) for each in (network, *others)}) == 7
