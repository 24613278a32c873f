import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import instrument_files as files
from support.instrument_files import SECOND, TRUTH, codes, saved, values
from trigpoint.core import InputError, Kind, adjust
from trigpoint.core.field import ImportSettings, Precision, import_files
from trigpoint.core.field.corrections import atmospheric_ppm


def load(folder, stations, **settings):
    return import_files(saved(folder, files.sdr(stations)), ImportSettings(**settings))


def angle(imported, back="B", fore="C"):
    directions = values(imported, Kind.DIRECTION)
    return (directions["A", fore] - directions["A", back]) % math.tau


def true_angle(back="B", fore="C"):
    return (
        files.shot(TRUTH, "A", fore).direction - files.shot(TRUTH, "A", back).direction
    ) % math.tau


def spoiled(stations, at, **errors):
    shot = stations[0].shots[at]
    stations[0].shots[at] = shot._replace(**{k: getattr(shot, k) + v for k, v in errors.items()})
    return stations


@given(
    st.sampled_from([0, 4 * SECOND, 90 * SECOND, 0.3, math.pi / 3, math.pi, 1.44]),
    st.floats(-50, 50),
    st.floats(-50, 50),
    st.integers(1, 4),
)
def test_face_errors_and_moves_of_the_circle_drop_out(
    tmp_path_factory, shift, collimation, index, rounds
):
    errors = {"collimation": collimation * SECOND, "index": index * SECOND}
    stations = files.survey(rounds=rounds, shift=shift, **errors)
    imported = load(tmp_path_factory.mktemp("sets"), stations)
    assert angle(imported) == pytest.approx(true_angle(), abs=1e-8)
    true = files.shot(TRUTH, "A", "D").zenith
    assert values(imported, Kind.ZENITH)["A", "D"] == pytest.approx(true, abs=1e-8)
    assert imported.setups.collimation / SECOND == pytest.approx(collimation, abs=0.01)
    assert imported.setups.index_error / SECOND == pytest.approx(index, abs=0.01)
    assert imported.setups.rounds.tolist() == [rounds] * 4 and not codes(imported)


def test_means_are_the_plain_means_of_complete_rounds(tmp_path):
    stations = files.survey(rounds=3, noise=2 * SECOND, collimation=9 * SECOND)
    plain = np.mean([each.direction % math.pi for each in stations[0].shots if each.target == "C"])
    assert values(load(tmp_path, stations), Kind.DIRECTION)["A", "C"] == pytest.approx(
        plain, abs=1e-9
    )


def test_the_precision_achieved_is_that_of_the_simulation(tmp_path):
    stations = files.survey(rounds=30, noise=2 * SECOND * math.sqrt(2), shift=0.1)
    imported = load(tmp_path, stations, precision=Precision(centring=0))
    for achieved in (imported.setups.sigma_direction, imported.setups.sigma_zenith):
        assert math.sqrt(np.mean(achieved**2)) / SECOND == pytest.approx(2, rel=0.08)
    rows = imported.network.observations
    sigmas = rows.sigma[rows.kind == Kind.DIRECTION]
    assert sigmas / SECOND == pytest.approx(2 / math.sqrt(30), rel=0.08)


def test_sigmas_that_the_user_gives_are_used(tmp_path):
    given = Precision(direction=4 * SECOND, distance=0.001, distance_ppm=10, centring=0, height=0)
    rows = load(tmp_path, files.survey(rounds=4), precision=given).network.observations
    assert rows.sigma[rows.kind == Kind.DIRECTION] == pytest.approx(2 * SECOND)
    slopes = rows.take(rows.kind == Kind.SLOPE_DISTANCE)
    assert slopes.sigma == pytest.approx(0.001 + 1e-5 * slopes.value)


def test_a_shot_in_one_face_is_corrected_and_adds_no_redundancy(tmp_path):
    errors = {"collimation": 20 * SECOND, "index": -15 * SECOND}
    truth = {**TRUTH, "tree": (1020.0, 2030.0, 112.0)}
    stations = files.survey(**errors)
    before = adjust(load(tmp_path, stations, free=True).network)
    stations[0].shots.append(files.shot(truth, "A", "tree", **errors))
    imported = load(tmp_path, stations, free=True)
    true = files.shot(truth, "A", "tree")
    assert values(imported, Kind.DIRECTION)["A", "tree"] == pytest.approx(true.direction, abs=1e-8)
    assert values(imported, Kind.ZENITH)["A", "tree"] == pytest.approx(true.zenith, abs=1e-8)
    after = adjust(imported.network)
    assert imported.side_shots == {"tree"} and after.dof == before.dof
    assert after.point("tree").east == pytest.approx(1020, abs=1e-4)
    assert after.point("tree").sigma_east > 0


@pytest.mark.parametrize("at", [0, 1, 4, 6, 10])
@pytest.mark.parametrize("error", [{"direction": 60 * SECOND}, {"direction": 0.5}, {"slope": 0.02}])
def test_a_reading_that_disagrees_is_named_and_left_out(tmp_path, at, error):
    imported = load(tmp_path, spoiled(files.survey(), at, **error))
    assert codes(imported) == ["reading_disagrees"]
    assert f"line {4 + 2 * at}:" in imported.warnings[0]
    assert angle(imported) == pytest.approx(true_angle(), abs=1e-8)
    for target in "BC":
        true = files.shot(TRUTH, "A", target).slope
        assert values(imported, Kind.SLOPE_DISTANCE)["A", target] == pytest.approx(true, abs=1e-6)


def test_two_readings_that_disagree_are_not_averaged_in_silence(tmp_path):
    gross = load(tmp_path, spoiled(files.survey(rounds=1), 1, slope=1.0))
    assert codes(gross) == ["readings_disagree"]
    assert ("A", "C") not in values(gross, Kind.SLOPE_DISTANCE)
    slight = load(tmp_path, spoiled(files.survey(rounds=1), 1, slope=0.04))
    rows = slight.network.observations
    assert codes(slight) == ["readings_disagree"]
    assert rows.sigma[rows.kind == Kind.SLOPE_DISTANCE][1] == pytest.approx(0.02, rel=0.02)


def test_faces_are_told_apart_without_zeniths(tmp_path):
    text = files.gsi(files.survey(collimation=10 * SECOND)[:1])
    lines = [
        " ".join(w for w in line.split() if w[:2] not in ("22", "31")) for line in text.splitlines()
    ]
    imported = import_files(saved(tmp_path, "\n".join(lines) + "\n"))
    assert angle(imported) == pytest.approx(true_angle(), abs=2e-7)
    assert imported.setups.collimation[0] / SECOND == pytest.approx(10, abs=0.1)


def test_plan_gives_horizontal_distances_alone(tmp_path):
    imported = load(tmp_path, files.survey(), plan=True)
    assert set(imported.network.observations.kind) == {Kind.DIRECTION, Kind.DISTANCE}
    assert values(imported, Kind.DISTANCE)["A", "D"] == pytest.approx(math.hypot(15, 130))


def test_supplied_corrections_apply_once(tmp_path):
    true = files.shot(TRUTH, "A", "B").slope
    supplied = ImportSettings(prism_constant=-0.03, ppm=20)
    lacking = import_files(saved(tmp_path, files.gsi(files.survey(), length="8")), supplied)
    found = values(lacking, Kind.SLOPE_DISTANCE)["A", "B"]
    assert found == pytest.approx(true * 1.00002 - 0.03, abs=1e-5)
    assert "-30.0 mm as you gave it" in lacking.corrections[0]
    included = files.gsi(files.survey(), length="8").replace(" \r", " 51..1.+00000012-0000034 \r")
    for text in (included, files.jobxml(files.survey())):
        imported = import_files(saved(tmp_path, text), supplied)
        assert values(imported, Kind.SLOPE_DISTANCE)["A", "B"] == pytest.approx(true, abs=1e-5)
        assert codes(imported) == ["correction_in_file"] * 2


def test_the_atmosphere_follows_the_rules_of_thumb():
    """About 1 ppm for each degree, and -0.28 ppm for each hectopascal."""
    assert atmospheric_ppm(12, 1013.25) == pytest.approx(0, abs=0.05)
    assert atmospheric_ppm(13, 1013.25) == pytest.approx(1.0, abs=0.05)
    assert atmospheric_ppm(12, 913.25) == pytest.approx(28.3, abs=0.1)


def test_scale_acts_on_the_plan_alone_and_not_on_ground_distances(tmp_path):
    path = saved(tmp_path, files.rw5(files.survey(), "gon", scale=0.9996))
    for settings, scale in (({}, 0.9996), ({"scale": 1.01}, 0.9996), ({"ground": True}, 1)):
        imported = import_files(path, ImportSettings(**settings))
        slope, zenith = (values(imported, k)["A", "D"] for k in (Kind.SLOPE_DISTANCE, Kind.ZENITH))
        assert slope * math.sin(zenith) == pytest.approx(scale * math.hypot(15, 130), abs=2e-5)
        assert slope * math.cos(zenith) == pytest.approx(9.7, abs=2e-5)
        assert ("grid_distances" in codes(imported)) == (scale != 1)


def test_curvature_is_announced_or_applied(tmp_path):
    far = {"A": (0, 0, 0), "B": (0, 1000, 0.3)}
    path = saved(tmp_path, files.sdr(files.survey(far, sights={"A": ["B"]}), truth=far))
    assert "68 mm" in import_files(path).warnings[0]
    zenith = values(import_files(path, ImportSettings(curvature=True)), Kind.ZENITH)["A", "B"]
    assert 1000 * math.cos(zenith) == pytest.approx(0.0683, abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"prism_constant": -30},
        {"temperature": 20},
        {"ppm": math.nan},
        {"scale": 0},
        {"free": True, "fix": ["A"]},
        {"precision": Precision(direction=0)},
    ],
)
def test_implausible_settings_are_refused(settings):
    with pytest.raises(InputError):
        ImportSettings(**settings)
