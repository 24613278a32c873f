from dataclasses import replace

import numpy as np
import pytest
from support.closing import measured, medley, scattered, shots, traverse
from support.ground_survey import SITES, GroundSurvey
from support.quality import changed, covariance_of, grid, moved, noisy, row_of, spoilt
from support.shared import SHARED, needs_shared
from trigpoint.core import (
    Correlations,
    Instrument,
    Kind,
    Network,
    Observations,
    Options,
    Points,
    Role,
    Units,
    adjust,
    projection,
    read_gama,
)
from trigpoint.core.network.units import CC, GON
from trigpoint.core.quality.misclosures import misclosures

SQUARE = {"A": (0, 0, 0), "B": (0, 100, 1), "C": (100, 100, 3), "D": (100, 0, 2)}
STRAIGHT = {name: (100.0 * at, 0, 0) for at, name in enumerate("RAbcBS")}


def records(found, most=None):
    table = found.table(most)
    names = [column.name for column in table.columns]
    return [dict(zip(names, row)) for row in zip(*(column.cells() for column in table.columns))]


def test_a_levelling_loop():
    sights = [(Kind.HEIGHT_DIFFERENCE, a, b) for a, b in ("AB", "BC", "DC", "DA")]
    network = changed(spoilt(measured(SQUARE, sights), {1: 0.02}), length=250.0)
    (loop,) = records(misclosures(network))
    assert abs(loop["misclosure"]) == 20
    assert (loop["sigma"], loop["length"], loop["unit"]) == (6, 1000, "mm")
    assert loop["limit"] == loop["alarm_limit"] == pytest.approx(6 * 1.959964, abs=1e-4)
    assert (loop["verdict"], loop["observations"]) == ("failed", "1 2 3 4")
    assert set(loop["points"].split(" - ")) == set("ABCD")


def test_sigmas_come_from_the_instrument_and_rows_without_any_are_named():
    sights = [(Kind.HEIGHT_DIFFERENCE, a, b) for a, b in ("AB", "BC")]
    network = changed(measured(SQUARE, sights, fixed="AC"), sigma=np.nan, length=2000.0)
    found = misclosures(replace(network, instruments=(Instrument(sigma_levelling=0.001),)))
    assert (found.kind.tolist(), found.sigma.tolist()) == (
        ["levelling line"],
        [pytest.approx(0.002)],
    )
    assert "leave out 2 observations" in misclosures(network).findings()[0]


@pytest.mark.parametrize("route", ["ABC", "ACB"])
def test_a_triangle_gives_the_excess_of_its_interior_angles(route):
    places = {name: SQUARE[name] for name in route}
    sights = [(Kind.ANGLE, "A", "C", "B"), (Kind.ANGLE, "B", "A", "C"), (Kind.ANGLE, "C", "B", "A")]
    network = spoilt(measured(places, sights), {0: CC})
    (triangle,) = records(misclosures(replace(network, units=Units("dms"))))
    assert (triangle["misclosure"], triangle["unit"]) == (0.324, "arcsec")
    assert triangle["sigma"] == pytest.approx(3.24 * 3**0.5, abs=1e-4)


def test_rounds_are_averaged_across_the_zero():
    sights = [row for a in "ABC" for row in shots(a, "ABC".replace(a, ""), [Kind.DIRECTION])] * 2
    network = spoilt(measured(SQUARE, sights), {0: 2 * np.pi - 4 * CC, 6: 4 * CC})
    for setups in ("", ["1"] * 6 + ["2"] * 6):
        found = misclosures(changed(network, setup=setups))
        assert found.misclosure[0] == pytest.approx(0, abs=1e-12)
        assert found.sigma[0] == pytest.approx(10 * CC * 3**0.5)


def test_a_straight_traverse_has_the_textbook_sigmas():
    network = measured(STRAIGHT, traverse("RAbcBS"), fixed="RABS")
    angle, along = records(misclosures(spoilt(network, {5: 0.01})))
    assert (angle["misclosure"], angle["sigma"]) == (0, 20)
    assert (along["misclosure"], along["relative"]) == (10, 30001)
    assert along["sigma"] == pytest.approx(3 * 3**0.5, abs=1e-3)
    # Across: sigma L sqrt(n (n + 1) / (12 (n - 1))), once the n angles have been closed.
    across = misclosures(moved(moved(network, 4, [0, 0.01, 0]), 5, [0, 0.01, 0]))
    assert across.misclosure[1] == pytest.approx(0.01)
    assert across.sigma[1] == pytest.approx(10 * CC * 300 * (20 / 36) ** 0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("dropped", "quantities"),
    [([], ["angle", "position"]), ([0], ["position"]), ([3], ["position"]), ([0, 3], ["length"])],
)
def test_a_traverse_checks_what_its_orientations_allow(dropped, quantities):
    network = measured(scattered("RAbcBS"), traverse("RAbcBS"), fixed="RABS")
    found = misclosures(changed(network, enabled=~np.isin(np.arange(7), dropped)))
    assert found.quantity.tolist() == quantities
    assert np.abs(found.misclosure).max() < 1e-9


def test_an_error_free_survey_closes_in_every_kind_of_check():
    found = misclosures(medley())
    assert np.abs(found.misclosure).max() < 1e-9
    assert set(found.kind) == {
        *("levelling loop", "levelling line", "height loop", "height line", "forward and back"),
        *("triangle", "closed traverse", "connecting traverse", "fixed distance"),
        *("double shot", "tie distance"),
    }


def test_sigmas_agree_with_numerical_derivatives():
    """An error e alone gives (misclosure / sigma)^2 = e' G' C^-1 G e. Over the columns e of a root
    of the covariance, these add up to the number of components."""
    network = medley()
    count = len(network.observations)
    chain = Correlations(np.arange(count - 1), np.arange(1, count), 0.3)
    network = replace(network, correlations=chain)
    exact, total = misclosures(network), 0
    errors = np.linalg.cholesky(covariance_of(network)).T
    trials = [spoilt(network, dict(enumerate(error))) for error in errors]
    trials += [moved(network, 4, shift) for shift in np.diag([0.01, 0.02, 0.005])]
    for found in map(misclosures, trials):
        total += (found.misclosure / found.sigma) ** 2
    np.testing.assert_allclose(total, exact.dimensions, rtol=2e-3)


def test_sound_networks_exceed_the_limit_at_its_level():
    network = grid(9, "plane levelling vectors")
    runs = [misclosures(noisy(network, seed)) for seed in range(6)]
    high = np.array([each.verdict != "ok" for each in runs])
    for quantity in ("angle", "position", "height", "vector"):
        assert 0.025 < high[:, runs[0].quantity == quantity].mean() < 0.075


def test_a_blunder_fails_only_the_checks_that_hold_it():
    network = noisy(grid(6), 1)
    row = row_of(network, Kind.DISTANCE, 14, 15)
    found = misclosures(spoilt(network, {row: 0.08}))
    assert [row in found.rows(check) for check in np.flatnonzero(found.failed)] == [True, True]
    assert [each["verdict"] for each in records(found, most=2)] == ["failed"] * 2
    assert all({14, 15} < set(path) for path in found.paths(most=2))
    assert found.findings()[0].startswith("2 of ")


def test_forward_and_back_allow_for_tripods_and_repeats_are_compared():
    network = measured(
        SQUARE, shots("A", "C") + shots("C", "A") + shots("A", "BB", [Kind.DISTANCE])
    )
    rise = np.array([3 + 1.8 - 1.5] * 3 + [-3 + 1.3 - 1.6] * 3)
    value = network.observations.value.copy()
    value[[1, 4]] = np.hypot(100 * 2**0.5, rise[[1, 4]])
    value[[2, 5]] = np.arctan2(100 * 2**0.5, rise[[2, 5]])
    value[6] += 0.004
    heights = {"instrument_height": np.repeat([1.5, 1.6, 0], [3, 3, 2])}
    heights["target_height"] = np.repeat([1.8, 1.3, 0], [3, 3, 2])
    found = records(misclosures(changed(network, value=value, **heights)))
    assert [(each["kind"], each["quantity"], each["misclosure"]) for each in found] == [
        ("forward and back", "length", 0),
        ("repeat", "length", 4),
        ("forward and back", "height", 0),
    ]


def on_the_ground(crs):
    survey, grid_of = GroundSurvey(crs, geoid_height=45.0, size=6000.0), projection(crs)
    rows, index = survey.observations, {name: row for row, name in enumerate(survey.ids)}
    kind = np.array([Kind[each.upper()] for each in rows["kind"]])
    angular = np.isin(kind, [Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.ZENITH])
    ends = {
        end: [index.get(n, -1) for n in rows[end]] for end in ("station", "target", "backsight")
    }
    observations = Observations(
        kind,
        value=np.array(rows["value"]) * np.where(angular, GON, 1),
        sigma=np.where(angular, 3 * CC, 0.003),
        instrument_height=rows["instrument_height"],
        target_height=rows["target_height"],
        **ends,
    )
    truth = np.array(list(survey.truth.values())) * [*[grid_of.metres_per_unit] * 2, 1]
    truth[2:] = np.nan
    roles = [Role.FIXED] * 2 + [Role.ADJUSTED] * 4
    return Network(Points(survey.ids, *truth.T, roles, roles), observations, projection=grid_of)


@pytest.mark.parametrize("crs", SITES)
def test_ground_measurements_close_on_any_grid(crs):
    network = on_the_ground(crs)
    found = misclosures(network, Options(geoid_height=45.0))
    assert {"triangle", "connecting traverse", "fixed distance", "height loop"} <= set(found.kind)
    assert np.abs(found.misclosure / found.sigma).max() < 0.3
    assert misclosures(replace(network, projection=None)).failed.any()


def test_a_station_of_20000_sights():
    places = scattered(["A", "B", *map(str, range(20_000))])
    sights = [(Kind.ANGLE, "A", name, "B") for name in list(places)[2:]]
    sights += shots("A", list(places)[1:], [Kind.DISTANCE])
    sights += shots("B", ["A", *list(places)[2:]], [Kind.DIRECTION, Kind.DISTANCE])
    found = misclosures(measured(places, sights, fixed="AB"))
    assert np.count_nonzero(found.kind == "double shot") == 20_000
    assert np.abs(found.misclosure).max() < 1e-8


@pytest.mark.parametrize("sights", [[], shots("A", "B"), [(Kind.DISTANCE, "A", "A")] * 2])
def test_a_network_with_nothing_to_check(sights):
    found = misclosures(measured(SQUARE, sights))
    assert (len(found), len(found.table()), found.paths(), found.findings()) == (0, 0, [], [])


@needs_shared
@pytest.mark.parametrize("name", ["Baumann_Height_fix", "Krumm_Height_fix", "stroner-levelling-a"])
def test_levelling_has_one_check_for_each_degree_of_freedom(name):
    network = read_gama(SHARED / "networks" / f"{name}.gkf")
    assert len(misclosures(network)) == adjust(network).dof


def test_a_lone_check_is_the_whole_sum_of_squares():
    network = noisy(measured(scattered("RAbcBS"), traverse("RAbcBS"), fixed="RABS"), 3)
    network = changed(network, enabled=np.arange(7) != 3)
    found = misclosures(network)
    assert (found.misclosure / found.sigma) ** 2 == pytest.approx([adjust(network).vtpv], rel=1e-3)
