"""Real instrument files. The counts and the figures of trials are those of their SOURCES.tsv."""

import json
import math

import numpy as np
import pytest
from support.instrument_files import SECOND, codes, values
from support.shared import SHARED, needs_shared
from trigpoint.core import Kind
from trigpoint.core.cli.main import main
from trigpoint.core.field import ImportSettings, import_files

pytestmark = needs_shared
FIELD = SHARED / "field"
ROLES = {"back reading": 11, "fore reading": 9, "intermediate reading": 122}
SETS = {"OC": 81, "BD": 119, "BR": 76, "FD": 76, "FR": 76, "SS": 77}
# Records by type, readings, and readings in face 2.
COUNTS = {
    "geoeasy_network.GSI": ({"station": 22}, 1400, 700),
    "geoeasy_coords.gsi": ({"coordinates": 48}, 0, 0),
    "pynadjust_gsisample.gsi": ({"station": 5}, 142, 71),
    "tops_RILIEVO.gsi": ({"station": 0}, 23, 0),
    "tops_leica_gsi8_ertola.gsi": ({"station": 4}, 694, 9),
    "osgeolab_dna03.gsi": ({"level line": 32, "back reading": 672, "fore reading": 672}, 0, 0),
    "landgate_M_200317BOYA.GSI": ({"level line": 8, **ROLES}, 0, 0),
    "geodesist_20210205-3st.sdr": ({"02TP": 3, "08KI": 6}, 72, 36),
    "geoeasy_20151130.sdr": ({"02TP": 1}, 21, 0),
    "geoeasy_focus6_1.sdr": ({"02KI": 1}, 17, 0),
    "tops_Trav_19leg.rw5": (SETS, 119 + 3 * 76 + 77 - 4, 2 * 76 - 2),  # 4 have shifted fields
    "tops_Leica1200.rw5": ({"OC": 1, "SS": 10}, 10, 0),
    "vargi_APT_0321_V3.jxl": ({"StationRecord": 24}, 198, 93),
}


def adjusted(folder, name, importing="", adjusting=""):
    assert main(["import", str(FIELD / name), "--out", str(folder), *importing.split()]) == 0
    tables = [str(folder / "observations.csv"), "--points", str(folder / "points.csv")]
    flags = ["--angles", "gon", "--json", str(folder / "r.json"), *adjusting.split()]
    assert main(["adjust", *tables, *flags]) == 0
    return json.loads((folder / "r.json").read_text())


def largest(result, kind):
    """In arcseconds or millimetres."""
    rows = [each for each in result["observations"] if each["kind"] == kind]
    most = max(abs(each["residual"]) for each in rows if each["status"] == "used")
    return most * (0.324 if kind in ("direction", "zenith") else 1)


def test_every_file_is_counted():
    others = {".gitattributes", "SOURCES.tsv", "pynadjust_gsisample_noconfig.msr"}
    assert {path.name for path in FIELD.iterdir()} - others == COUNTS.keys()


@pytest.mark.parametrize("name", COUNTS)
def test_counts(name):
    records, readings, second = COUNTS[name]
    imported = import_files(FIELD / name)
    (book,) = imported.books
    assert {kind: book.records[kind] for kind in records} == records
    assert len(book.sights) == readings
    assert sum(each.zenith > math.pi for each in book.sights) == second
    assert sum(not each.understood for each in book.skipped) == 4 * ("Trav" in name)
    assert (imported.network.observations.sigma > 0).all()
    points = {"geoeasy_coords.gsi": 40, "pynadjust_gsisample.gsi": 6}
    assert len(imported.network.points) == points.get(name, len(imported.network.points))


@pytest.mark.parametrize("name", sorted(COUNTS.keys() - {"geoeasy_coords.gsi"}))
def test_every_survey_adjusts_as_imported(tmp_path, name):
    rows = adjusted(tmp_path, name)["observations"]
    assert sum(each["status"] == "used" for each in rows) >= 6


def published_reduction():
    found, station = {"D": {}, "V": {}, "S": {}}, ""
    for line in (FIELD / "pynadjust_gsisample_noconfig.msr").read_text().splitlines()[1:]:
        kind, *words = line.split()
        if kind == "S":
            found[kind][words[0], words[1]] = float(words[2])
            continue
        ends, numbers = (words[:2], words[2:5]) if kind == "V" else (words[:-4][:2], words[-4:-1])
        station = ends[0] if len(ends) == 2 else station
        degrees = sum(float(each) / 60**at for at, each in enumerate(numbers))
        found[kind][station, ends[-1]] = math.radians(degrees)
    return found


def test_the_reduction_agrees_with_pynadjust():
    imported, published = import_files(FIELD / "pynadjust_gsisample.gsi"), published_reduction()
    slopes, book = values(imported, Kind.SLOPE_DISTANCE), imported.books[0]
    for ends, slope in published["S"].items():
        # PynAdjust rounds each pair of faces to 0.1 mm, and their mean again.
        own = [s.slope for s in book.sights if (book.setups[s.setup].station, s.target) == ends]
        assert slopes[ends] == pytest.approx(np.mean(own), abs=1e-9)
        assert slopes[ends] == pytest.approx(slope, abs=2 * 0.00005)
    assert values(imported, Kind.DIRECTION) == pytest.approx(published["D"], abs=0.001 * SECOND)
    zeniths = values(imported, Kind.ZENITH)
    # PynAdjust keeps two zeniths at station 7 that are 83" and 12" from their 13 fellows.
    assert codes(imported) == ["reading_disagrees"] * 2
    for ends, departure in ((("7", "8"), 82.8), (("7", "6"), 12.1)):
        difference = abs(zeniths.pop(ends) - published["V"].pop(ends)) / SECOND
        assert difference == pytest.approx(departure / 14, abs=0.1)
    assert zeniths == pytest.approx(published["V"], abs=0.001 * SECOND)


@pytest.mark.parametrize(
    "name, flags, seconds, millimetres",
    [
        ("geoeasy_network.GSI", "--free", 6, 1.6),  # the largest is on a sight of 9 m
        ("geodesist_20210205-3st.sdr", "--free", 9, 3.7),
        ("tops_Trav_19leg.rw5", "--same 1087=103 1093=104", 2, 2),
        ("vargi_APT_0321_V3.jxl", "--free", 5, 3),
    ],
)
def test_residuals_are_those_of_the_instrument(tmp_path, name, flags, seconds, millimetres):
    result = adjusted(tmp_path, name, flags)
    assert largest(result, "direction") < seconds
    assert largest(result, "slope_distance") < millimetres
    assert 1 / 3 < result["summary"]["sigma0"] < 1.5


def test_the_traverse_is_proposed_to_close_and_then_checks_its_angles(tmp_path):
    proposals = import_files(FIELD / "tops_Trav_19leg.rw5").proposals
    closing = [each for each in proposals if each.closes]
    assert [(each.point, each.same_as) for each in closing] == [("1087", "103"), ("1093", "104")]
    assert closing[0].gap < 0.018
    rows = adjusted(tmp_path, "tops_Trav_19leg.rw5", "--same 1087=103 1093=104")["observations"]
    checked = {
        r["station"] for r in rows if r["kind"] == "direction" and (r["redundancy"] or 0) > 0.01
    }
    assert checked == {str(number) for number in range(103, 122)}


def test_the_abandoned_setups_are_disabled():
    imported = import_files(FIELD / "vargi_APT_0321_V3.jxl")
    rows = imported.network.observations
    assert set(rows.setup[~rows.enabled]) == {"2", "6", "11"}


def test_snooping_finds_the_level_line_booked_from_the_wrong_mark(tmp_path):
    result = adjusted(tmp_path, "osgeolab_dna03.gsi", "--free", "--snoop")
    (rejected,) = [each for each in result["observations"] if each["status"] == "rejected"]
    assert (rejected["station"], rejected["target"]) == ("I", "N")
    assert result["summary"]["defect"] == 2
    assert result["summary"]["sigma0"] == pytest.approx(0.68, abs=0.1)  # of 1 mm per root km


def test_free_stations_get_back_the_readings_that_found_them():
    imported = import_files(FIELD / "tops_leica_gsi8_ertola.gsi", ImportSettings())
    points = imported.network.points
    at = [points.index[each] for each in ("STAZLIB3", "STAZLIB4", "850")]
    recorded = [(519.659, 465.244), (524.452, 445.059), (449.720, 444.915)]
    found = np.column_stack([points.east[at], points.north[at]])
    assert found == pytest.approx(np.array(recorded), abs=0.05)
