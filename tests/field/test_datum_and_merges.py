import math

import numpy as np
import pytest
from support import instrument_files as files
from support.instrument_files import SECOND, TRUTH, codes, saved
from trigpoint.core import InputError, Points, Role, adjust
from trigpoint.core.field import ImportSettings, import_files

SURVEY = files.survey(noise=SECOND)
BARE = files.gsi(SURVEY, marking="code 2")
DUMMIES = files.gsi(SURVEY, truth=dict.fromkeys(TRUTH, (100, 100, 0)))
RING = {**TRUTH, "A2": TRUTH["A"], "B2": TRUTH["B"]}
TRAVERSE = {"A": ["B"], "B": ["A", "C"], "C": ["B", "D"], "D": ["C", "A2"], "A2": ["D", "B2"]}


def load(folder, text, **settings):
    return import_files(saved(folder, text), ImportSettings(**settings))


def fixed(imported):
    points = imported.network.points
    return set(points.id[points.role_xy == Role.FIXED])


def control(*ids, **more):
    return Points(np.array(ids, dtype=object), *np.array([TRUTH[each] for each in ids]).T, **more)


def keyed(truth):
    records = (files.sdr_record("08KI", name, n, e, h) for name, (e, n, h) in truth.items())
    return files.sdr(SURVEY) + "".join(records)


@pytest.mark.parametrize("text", [BARE, DUMMIES], ids=["no coordinates", "dummies"])
@pytest.mark.parametrize("fix", [[], ["C"], ["A", "C"], ["A", "B", "D"]])
def test_points_without_true_coordinates_never_strain_the_network(tmp_path, text, fix):
    free = adjust(load(tmp_path, text, free=True).network)
    imported = load(tmp_path, text, fix=fix)
    result = adjust(imported.network)
    assert (result.dof, result.defect) == (free.dof, 0 if fix else 4)
    assert result.vtpv == pytest.approx(free.vtpv, rel=1e-6)
    assert result.between("A", "C").distance == pytest.approx(200, abs=0.001)
    assert fixed(imported) == set(fix[:1])
    assert ("not_fixed" in codes(imported)) == (len(fix) > 1)


@pytest.mark.parametrize(
    "settings",
    [
        {"control": control("A", "C")},
        {"control": control(*TRUTH), "fix": ["A", "C"]},
        {"fix": ["A", "C"], "coordinates": {each: TRUTH[each] for each in "AC"}},
    ],
)
def test_control_replaces_the_coordinates_of_the_file(tmp_path, settings):
    imported = load(tmp_path, DUMMIES, **settings)
    point = adjust(imported.network).point("D")
    assert fixed(imported) == {"A", "C"}
    assert (point.east, point.north, point.height) == pytest.approx(TRUTH["D"], abs=0.002)


def test_a_control_list_keeps_its_weights(tmp_path):
    listed = control("A", "C", role_xy=Role.WEIGHTED, sigma_east=0.01, sigma_north=0.01)
    result = adjust(load(tmp_path, BARE, control=listed).network)
    assert result.defect == 0 and result.point("A").sigma_east > 0


def test_keyed_coordinates_are_the_control_by_default(tmp_path):
    imported = load(tmp_path, keyed({"A": TRUTH["A"], "B": TRUTH["B"], "C": (0.0, 0.0, 0.0)}))
    assert fixed(imported) == {"A", "B"} and codes(imported) == ["dummy_coordinates"]


def test_control_that_is_merely_wrong_stays_fixed_and_is_named(tmp_path):
    imported = load(tmp_path, keyed({**TRUTH, "C": (1129.0, 2160.0, 97.5)}))
    assert fixed(imported) == set(TRUTH)
    assert codes(imported) == ["control_misfit"] and "C (9.00 m)" in imported.warnings[0]


def test_swapped_axes_are_noticed(tmp_path):
    swapped = {name: (north, east, height) for name, (east, north, height) in TRUTH.items()}
    assert "mirrored" in codes(load(tmp_path, files.sdr(SURVEY, truth=swapped)))


@pytest.mark.parametrize("settings", [{"free": True}, {"fix": ["A", "B"]}])
def test_a_network_of_directions_alone_adjusts(tmp_path, settings):
    lines = (
        " ".join(w for w in line.split() if w[:2] not in ("22", "31")) for line in BARE.splitlines()
    )
    result = adjust(load(tmp_path, "\n".join(lines) + "\n", **settings).network)
    ratio = result.between("A", "C").distance / result.between("A", "B").distance
    assert result.dof == 4 and ratio == pytest.approx(200 / math.hypot(150, 20), rel=2e-5)


def test_a_traverse_closes_once_its_ids_are_merged(tmp_path):
    text = files.gsi(
        files.survey(RING, sights=TRAVERSE, noise=SECOND), marking="code 2", truth=RING
    )
    imported = load(tmp_path, text, plan=True)
    assert [(each.point, each.same_as, each.closes) for each in imported.proposals] == [
        ("A2", "A", True),
        ("B2", "B", True),
    ]
    assert "likely_same_point" in codes(imported)
    for settings in ({"same": [("A2", "A"), ("B2", "B")]}, {"merge_proposed": True}):
        closed = load(tmp_path, text, plan=True, **settings)
        assert list(closed.network.points.id) == list(TRUTH) and not closed.proposals
        assert adjust(closed.network).dof == adjust(imported.network).dof + 4


def test_details_that_lie_together_are_not_proposed(tmp_path):
    truth = {**TRUTH, "1": (1010, 2010, 100), "2": (1010, 2010.01, 100), "roof": (1150, 2020, 109)}
    stations = files.survey()
    stations[0].shots.extend(files.shot(truth, "A", each) for each in ("1", "2", "roof"))
    assert not load(tmp_path, files.sdr(stations)).proposals


def test_files_of_different_formats_join(tmp_path):
    paths = [
        saved(tmp_path, files.gsi(SURVEY[:2]), "one.gsi"),
        saved(tmp_path, files.jobxml(SURVEY[2:]), "two.jxl"),
        saved(tmp_path, files.level_line([("A", 100), ("1", 101), ("B", 104)]), "level.gsi"),
    ]
    network = import_files(paths, ImportSettings(fix=["A", "B"])).network
    assert len(network.points) == 4 and len(set(network.observations.source)) == 3
    assert adjust(network).point("D").height == pytest.approx(110, abs=0.002)


def test_a_file_downloaded_twice_is_refused(tmp_path):
    paths = [saved(tmp_path, files.gsi(SURVEY[:n]), f"{n}.gsi") for n in (2, 4)]
    with pytest.raises(InputError, match="would count twice"):
        import_files(paths)


@pytest.mark.parametrize(
    "settings", [{"fix": ["a"]}, {"same": [("a", "B")]}, {"benchmarks": ["a"]}]
)
def test_unknown_ids_are_refused(tmp_path, settings):
    with pytest.raises(InputError, match="in no file: 'a'"):
        load(tmp_path, BARE, **settings)


def test_one_id_for_two_points_is_named(tmp_path):
    stations = files.survey()
    for station, east, zero in zip(stations, (1010, 1140), (0, 0.7)):
        truth = {**TRUTH, "1": (east, 2050, 100)}
        station.shots.append(files.shot(truth, station.name, "1", zero=zero))
    imported = load(tmp_path, files.sdr(stations))
    assert codes(imported) == ["one_id_two_places"] and "1 (130.0 m)" in imported.warnings[0]


def test_unnamed_stations_of_files_with_one_name_stay_apart(tmp_path):
    paths = []
    for day, station in enumerate(SURVEY[:2]):
        (tmp_path / str(day)).mkdir()
        paths.append(saved(tmp_path / str(day), files.gsi([station], marking="none"), "job.gsi"))
    assert len(set(import_files(paths).setups.station)) == 2


@pytest.mark.parametrize("pair", [("A", "A2"), ("A2", "A")])
def test_a_fixed_point_keeps_its_id_in_a_merge(tmp_path, pair):
    text = files.gsi(files.survey(RING, sights=TRAVERSE), marking="code 2", truth=RING)
    assert fixed(load(tmp_path, text, same=[pair], fix=["A"])) == {"A"}
