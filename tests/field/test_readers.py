import math

import numpy as np
import pytest
from support import instrument_files as files
from support.instrument_files import FOOT, TRUTH, US_FOOT, block, codes, saved, values, word
from trigpoint.core import InputError, Kind
from trigpoint.core.field import ImportSettings, import_files
from trigpoint.core.field.files import format_of

SURVEY = files.survey()
NUMBERED = {str(number): place for number, place in enumerate(TRUTH.values(), 1)}
MARKINGS = ["coordinates", "height", "word 16", "code 2", "code 21", "code STN", "code 10"]
WRITTEN = {
    **{f"gsi {each}": files.gsi(SURVEY, marking=each) for each in MARKINGS},
    **{f"gsi {each}": files.gsi(SURVEY, 8, each) for each in ("gon", "deg", "dms", "mil")},
    **{f"gsi unit {each}": files.gsi(SURVEY, length=each) for each in "0178"},
    "gsi code in feet": files.gsi(SURVEY, length="7", marking="code 2"),
    "sdr33": files.sdr(SURVEY),
    "sdr33 gon feet": files.sdr(SURVEY, angle="gon", metres=FOOT, east_first=True),
    "sdr33 mils": files.sdr(SURVEY, angle="mil", metres=US_FOOT),
    "sdr2x": files.sdr(SURVEY, narrow=True),
    "rw5": files.rw5(SURVEY, metres=US_FOOT),
    "rw5 gon": files.rw5(SURVEY, "gon", FOOT),
    "rw5 tds": files.rw5(SURVEY, tds=True),
    "jobxml": files.jobxml(SURVEY),
    "jobxml corrected": files.jobxml(SURVEY, raw=False),
}
SAMPLES = ["gsi coordinates", "sdr33", "rw5", "jobxml"]


def load(folder, text, **settings):
    return import_files(saved(folder, text), ImportSettings(**settings))


def assert_is_the_survey(imported, tolerance=0.0002):
    slopes, zeniths, directions = (
        values(imported, kind) for kind in (Kind.SLOPE_DISTANCE, Kind.ZENITH, Kind.DIRECTION)
    )
    assert len(slopes) == len(zeniths) == len(directions) == 12
    for number, station in enumerate(TRUTH):
        for target in TRUTH.keys() - {station}:
            true = files.shot(TRUTH, station, target, zero=0.7 * number)
            assert slopes[station, target] == pytest.approx(true.slope, abs=tolerance)
            assert zeniths[station, target] == pytest.approx(true.zenith, abs=5e-7)
            assert directions[station, target] == pytest.approx(true.direction, abs=5e-7)
    rows = imported.network.observations
    assert rows.instrument_height[rows.kind == Kind.ZENITH] == pytest.approx(1.6, abs=2e-4)
    assert rows.target_height[rows.kind == Kind.ZENITH] == pytest.approx(1.3, abs=2e-4)


@pytest.mark.parametrize("name", WRITTEN)
def test_every_form_gives_the_survey(tmp_path, name):
    imported = load(tmp_path, WRITTEN[name])
    assert_is_the_survey(imported, 0.0005 if name == "gsi unit 0" else 0.0002)
    assert set(codes(imported)) <= {"which_foot"}
    assert format_of(tmp_path / "job.txt") == name.split()[0].rstrip("3x").removesuffix("2")


@pytest.mark.parametrize(
    "name", ["gsi coordinates", "sdr33 gon feet", "sdr33 mils", "sdr2x", "rw5"]
)
def test_stated_coordinates_keep_their_axes_and_unit(tmp_path, name):
    points = load(tmp_path, WRITTEN[name]).network.points
    found = np.column_stack([points.east, points.north, points.height])
    assert found == pytest.approx(np.array([TRUTH[each] for each in points.id]), abs=0.003)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("form", ["utf-16", "utf-8-sig", "cr", "lf", "framed", "unended"])
def test_transfers_and_editors_change_nothing(tmp_path, name, form):
    text = WRITTEN[name]
    data = {
        "cr": text.replace("\r\n", "\r"),
        "lf": text.replace("\r\n", "\n"),
        "framed": text if name == "jobxml" else f"\x02\r\n{text}\x0312345\r\n\x1a\0\0",
        "unended": text.rstrip("\r\n"),
    }.get(form) or text.encode(form)
    imported = load(tmp_path, data)
    assert_is_the_survey(imported)
    assert not codes(imported)


def test_observations_keep_their_file_line_and_time(tmp_path):
    network = load(tmp_path, WRITTEN["rw5"]).network
    assert network.observations.place(0) == "job.txt, line 6"
    assert network.observations.time[0] == "2024-05-31T14:05:00"
    assert network.points.code[0] == "mark"


def test_the_two_feet_differ(tmp_path):
    taken = load(tmp_path, WRITTEN["gsi unit 7"])
    told = load(tmp_path, WRITTEN["gsi unit 7"], length_unit="us-ft")
    assert codes(taken) == ["which_foot"] and not codes(told)
    ratio = (
        values(told, Kind.SLOPE_DISTANCE)["A", "B"] / values(taken, Kind.SLOPE_DISTANCE)["A", "B"]
    )
    assert ratio == pytest.approx(1.000002, abs=1e-9)


@pytest.mark.parametrize("name, unit", [("rw5 tds", "dms"), ("sdr33", "deg")])
def test_units_are_asked_for_and_never_guessed(tmp_path, name, unit):
    lines = WRITTEN[name].splitlines(keepends=True)
    text = "".join(line for line in lines if not line.startswith(("MO", "00")))
    with pytest.raises(InputError, match="Give the angle unit and the length unit"):
        load(tmp_path, text)
    assert_is_the_survey(load(tmp_path, text, angle_unit=unit, length_unit="m"))


def test_the_units_of_a_file_win(tmp_path):
    assert_is_the_survey(load(tmp_path, WRITTEN["rw5"], angle_unit="gon", length_unit="m"))


def test_gsi_stations_repeated_in_every_line_are_named_by_their_coordinates(tmp_path):
    listed = "".join(
        block(word("110001", name), *(word(f"8{at}..16", v * 1e4) for at, v in enumerate(place, 1)))
        for name, place in TRUTH.items()
    )
    assert_is_the_survey(load(tmp_path, listed + files.gsi(SURVEY, marking="every line")))


def test_gsi_without_a_station_takes_the_one_given(tmp_path):
    text = files.gsi(SURVEY[:1], marking="none")
    assert "unnamed_station" in codes(load(tmp_path, text))
    named = load(tmp_path, text, first_station="A")
    assert ("A", "B") in values(named, Kind.DIRECTION) and not codes(named)


def test_gsi_feature_codes_are_no_stations_where_stations_have_records(tmp_path):
    lines = WRITTEN["gsi coordinates"].splitlines(keepends=True)
    lines.insert(1, block(word("410001", "2"), word("42....", "OAK"), word("43....", "1200")))
    imported = load(tmp_path, "".join(lines))
    assert_is_the_survey(imported)
    assert imported.network.points.code[1] == "2 OAK 1200"


def test_gsi_setups_without_a_record_show_in_the_recorded_coordinates(tmp_path):
    lines = []
    for station in ("A", "B"):
        for target in ("C", "D"):
            each = files.shot(TRUTH, station, target, heights=(0, 0))
            angles = (files.in_unit(value, "gon") * 1e5 for value in each[1:3])
            place = (word(f"8{at}..06", v * 1e4) for at, v in enumerate(TRUTH[target], 1))
            measured = map(word, ("21.322", "22.322", "31..06"), (*angles, each.slope * 1e4))
            lines.append(block(word("110001", target), *measured, *place))
    imported = load(tmp_path, "".join(lines))
    points = imported.network.points
    assert "unmarked_setup" in codes(imported)
    assert points.east[points.index["job.txt.2"]] == pytest.approx(TRUTH["B"][0], abs=0.001)


def test_gsi_clock_codes_and_vertical_angles_from_the_horizon(tmp_path):
    words = {"110001": "Pí 1", "17....": "31052024", "19....": "05311405", "21.323": 1e6}
    words |= {"22.323": 30e5, "31..00": 100_000, "32..00": 86_603, "71....": "KERB"}
    imported = load(tmp_path, block(*map(word, words, words.values())), first_station="S")
    assert values(imported, Kind.ZENITH)["S", "Pí 1"] == pytest.approx(math.radians(60))
    assert imported.network.observations.time[0] == "2024-05-31T14:05:00"
    assert imported.network.points.code[1] == "KERB"


def test_ids_in_an_unknown_code_page_are_not_guessed(tmp_path):
    data = WRITTEN["rw5"].replace("PB,", "PЖ,").replace("PC,", "PЩ,").encode("cp1251")
    with pytest.raises(InputError, match="Give its encoding"):
        load(tmp_path, data)
    assert {"Ж", "Щ"} < set(load(tmp_path, data, encoding="windows-1251").network.points.id)


def test_sdr_widths_may_count_bytes(tmp_path):
    expected = values(load(tmp_path, WRITTEN["sdr33"]), Kind.SLOPE_DISTANCE)["A", "B"]
    for padded in (" " * 14 + "Ж", " " * 15 + "Ж"):
        text = WRITTEN["sdr33"].replace(" " * 15 + "B", padded)
        assert values(load(tmp_path, text), Kind.SLOPE_DISTANCE)["A", "Ж"] == expected


def test_sdr_deleted_and_reduced_records(tmp_path):
    record = files.sdr_record
    imported = load(
        tmp_path,
        files.sdr_header()
        + record("02TP", "A", 0.0, 0.0, 0.0, 1.5)
        + "DD" + record("03NM", 9.0)
        + "DD" + record("09F1", "A", "X", 5.0, 90.0, 0.0)
        + record("09F1", "A", "B", 10.0, 90.0, 0.0)
        + record("09MC", "A", "B", 11.0, 91.0, 5.0)
        + record("11TP", "A", "C", 45.0, 20.0, 1.25)
        + record("25XX", "A"),
    )  # fmt: skip
    assert values(imported, Kind.SLOPE_DISTANCE) == {("A", "B"): 10.0}
    assert values(imported, Kind.DISTANCE) == {("A", "C"): 20.0}
    assert values(imported, Kind.HEIGHT_DIFFERENCE) == {("A", "C"): 1.25}
    assert not imported.network.observations.target_height.any()
    skipped = [(each.line, each.understood) for each in imported.books[0].skipped]
    assert skipped == [(3, True), (4, True), (6, True), (8, False)]


def test_sdr_instrument_options_and_backsight(tmp_path):
    record = files.sdr_record
    imported = load(
        tmp_path,
        files.sdr_header("113112")
        + f"01NM:{'SET5':<44}32{'':32}-30.0\r\n"
        + record("02TP", "A", 0.0, 0.0, 0.0, 1.5)
        + record("07TP", "A", "B", 100.0, 0.0)
        + record("09F1", "A", "C", 10.0, 10.0, 30.0),
        prism_constant=-0.03,
    )
    assert values(imported, Kind.ZENITH)["A", "C"] == pytest.approx(math.radians(80))
    assert values(imported, Kind.DIRECTION) == pytest.approx(
        {("A", "B"): 0, ("A", "C"): math.radians(330)}
    )
    assert values(imported, Kind.SLOPE_DISTANCE)["A", "C"] == 10.0


RW5_SETUP = (
    "MO,AD0,UN1,SF1.0,AU0\nOC,OP1,N 0,E 0,EL0\nBK,OP1,BP2,BS30.0000,BC0.0000\nLS,HI1.5,HR1.2\n"
)


@pytest.mark.parametrize(
    "field",
    ["AR100.3000", "AL259.3000", "DL79.3000", "DR280.3000", "AZ130.3000", "BRS49.3000E"],
)
def test_rw5_horizontal_forms(tmp_path, field):
    imported = load(tmp_path, f"{RW5_SETUP}SS,OP1,FP3,{field},VA-2.3000,HD50.000,--\n")
    assert values(imported, Kind.DIRECTION)["1", "3"] == pytest.approx(math.radians(100.5))
    assert values(imported, Kind.ZENITH)["1", "3"] == pytest.approx(math.radians(92.5))
    slope = 50 / math.cos(math.radians(2.5))
    assert values(imported, Kind.SLOPE_DISTANCE)["1", "3"] == pytest.approx(slope)


def test_rw5_deleted_points_means_of_sets_and_resections(tmp_path):
    imported = load(
        tmp_path,
        RW5_SETUP
        + "SS,OP1,FP3,AR10.0000,ZE90.0000,SD99.000\nDP,PN3\n"
        + "SS,OP1,FP3,AR20.0000,ZE90.0000,SD5.000\n"
        + "RF,OP1,FP4,AR30.0000,ZE90.0000,SD7.000,HR1.0\nTR,OP1,FP4,AR30.0000,ZE90.0000,SD7.002\n"
        + "RS,PN3,CR0.0000,ZE90.0000,SD3.000\nOC,OP9,N ,E ,EL\n",
    )
    assert values(imported, Kind.SLOPE_DISTANCE) == {("1", "3"): 5, ("1", "4"): 7, ("9", "3"): 3}


def test_jobxml_deleted_derived_and_later_records(tmp_path):
    def point(name, **more):
        circle = "<HorizontalCircle>5</HorizontalCircle><VerticalCircle>90</VerticalCircle>"
        own = {"Circle": f"{circle}<EDMDistance>20</EDMDistance>", "StationID": "s0", **more}
        return files.element("PointRecord", "x", Name=name, **own)

    more = [
        point("gone", Deleted="true"),
        point("mean", Method="MeanTurnedAngle"),
        point("offset", Method="DistanceOffset"),
        point("lost", TargetID="nowhere"),
        point("edited", TargetID="late"),
        files.element("TargetRecord", "late", PrismConstant=0.002, TargetHeight=""),
    ]
    imported = load(tmp_path, files.jobxml(SURVEY, ppm=0, more="\n".join(more)))
    assert set(imported.network.points.id) == {*TRUTH, "edited"}
    assert values(imported, Kind.DISTANCE) == pytest.approx({("A", "edited"): 20.002})
    assert [each.understood for each in imported.books[0].skipped] == [True, True, False, False]


def test_sdr2x_point_numbers_lose_their_padding(tmp_path):
    text = files.sdr(files.survey(NUMBERED), narrow=True, truth=NUMBERED).replace("   1", "0001")
    assert set(load(tmp_path, text).network.points.id) == {*NUMBERED}


def test_gsi_station_records_may_show_the_circles(tmp_path):
    angles = f"{word('21.322', 0)} {word('22.322', 100e5)} 84.."
    assert_is_the_survey(load(tmp_path, WRITTEN["gsi coordinates"].replace("84..", angles)))


def test_sdr_sets_marked_as_bad_are_left_out(tmp_path):
    lines = WRITTEN["sdr33"].splitlines(keepends=True)
    lines[2:2] = [f"12SC{'A':>16}  1  12\r\n", files.sdr_record("09F1", "A", "B", 1.0, 90.0, 0.0)]
    imported = load(tmp_path, "".join(lines))
    assert_is_the_survey(imported)
    assert not codes(imported) and imported.books[0].skipped[0].reason == "in a set marked as bad"


def test_jobxml_applies_the_scale_of_the_job_but_not_that_of_a_resection(tmp_path):
    job = files.element(
        "ProjectionRecord", Projection="<Type>ScaleOnly</Type><Scale>0.9996</Scale>"
    )
    free = "<ScaleFactor>1.001</ScaleFactor><ScaleType>Free</ScaleType></StationRecord>"
    text = files.jobxml(SURVEY, more=job).replace("</StationRecord>", free)
    distances = values(load(tmp_path, text, plan=True), Kind.DISTANCE)
    assert distances["A", "C"] == pytest.approx(200 * 0.9996)


@pytest.mark.parametrize("form", ["after", "before", "every line"])
def test_gsi_stations_described_by_a_code_block_and_by_coordinates(tmp_path, form):
    lines = []
    for station in files.survey():
        code, *sights = files.gsi([station], marking="code STN").splitlines(keepends=True)
        place = [word(f"{84 + at}..06", each * 1e4) for at, each in enumerate(TRUTH[station.name])]
        own = block(word("110001", station.name), *place)
        lines += {
            "after": [code, own, *sights],
            "before": [own, code, *sights],
            "every line": [code, *(block(*each[1:].split(), *place) for each in sights)],
        }[form]
    imported = import_files(saved(tmp_path, "".join(lines)))
    rows = imported.network.observations
    assert imported.setups.station.tolist() == list(TRUTH)
    assert set(rows.instrument_height[rows.kind == Kind.ZENITH]) == {1.6}


def test_a_free_station_leaves_the_readings_of_a_setup_without_coordinates(tmp_path):
    first, second = (files.gsi([each]).splitlines(keepends=True) for each in files.survey()[:2])
    second[0] = second[0].replace(" 84..06", " 84..46")
    second[1] = block(*second[1][1:].split(), *(word(f"8{at}..06", 1e7) for at in (1, 2, 3)))
    imported = import_files(saved(tmp_path, "".join(first + second)))
    assert imported.setups.station.tolist() == ["A", "B"]
    assert "free_station" in codes(imported)


def test_a_backsight_called_zero_is_an_azimuth_and_no_point(tmp_path):
    text = files.rw5(files.survey()).replace(",BPA,", ",BP0,").replace(",BPB,", ",BP0,")
    assert set(import_files(saved(tmp_path, text)).network.points.id) == set(TRUTH)


def test_sdr_weather_in_a_trimble_export_is_not_in_the_distances(tmp_path):
    text = files.sdr(files.survey()) + files.sdr_record("05NM", 900.0, 30.0)
    assert "weather_not_applied" not in codes(import_files(saved(tmp_path, text)))
    path = saved(tmp_path, text + "13TSTime Date 05/31/2024 Time 14:05:00\r\n")
    assert "weather_not_applied" in codes(import_files(path))
    assert "weather_not_applied" not in codes(import_files(path, ImportSettings(ppm=40)))


def test_jobxml_control_may_stand_only_among_the_reduced_points(tmp_path):
    def point(tag, name, **more):
        grid = files.element("Grid", **dict(zip(("East", "North", "Elevation"), TRUTH[name])))
        return files.element(tag, name, Name=name, Grid=grid[6:-7], **more)

    text = files.jobxml(files.survey(), more=point("PointRecord", "A", Method="KeyedIn"))
    reduced = point("Point", "B", Classification="Control") + point("Point", "C")
    text = text.replace("</JOBFile>", f"<Reductions>{reduced}</Reductions></JOBFile>")
    book = import_files(saved(tmp_path, text)).books[0]
    assert [(each.point, each.keyed) for each in book.positions] == [("A", True), ("B", True)]


def test_gsi_warns_where_only_the_instrument_height_shows_a_new_setup(tmp_path):
    first, second = (files.gsi([each], marking="none") for each in files.survey()[:2])
    settings = [block(word("88..10", height)) for height in (1600, 1450)]
    path = saved(tmp_path, settings[0] + first + settings[1] + second)
    assert "unmarked_setup" in codes(import_files(path))


def test_rw5_angles_count_from_a_backsight_without_a_circle(tmp_path):
    text = "MO,AD0,UN1,AU1\nOC,OP1,N 0,E 0\nBK,OP1,BP0,BS100\nSS,OP1,FP2,AR100,ZE100,SD50\n"
    points = import_files(saved(tmp_path, text)).network.points
    assert (points.east[1], points.north[1]) == pytest.approx((0, -50))
