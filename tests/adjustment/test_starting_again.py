from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.field_book import FieldBook, random_book
from trigpoint.core import AdjustmentError, Options, Role, adjust
from trigpoint.core.adjustment.revision import TOLERATED_SHARE

EDITS = ("switch", "nudge", "blunder", "reweigh", "delete", "repeat", "move", "fix", "insert")


def edit(book, name, at):
    row, point = book.rows[at % len(book.rows)], book.points[f"P{at % 60}"]
    if name == "switch":
        row["enabled"] = not row.get("enabled", True)
    elif name in ("nudge", "blunder"):
        row["value"] += row["sigma"] * (1 if name == "nudge" else 200)
    elif name == "reweigh":
        row["sigma"] *= 2
    elif name == "delete":
        book.rows.remove(row)
    elif name == "repeat":
        book.rows.insert(0, dict(row))
    elif name == "move":
        point["east"] += 0.004
    elif name == "fix":
        point["role_xy"] = Role.FIXED
    else:
        book.measure("distance", "P5", f"P{6 + at % 50}")


def assert_same(warm, cold):
    assert (warm.dof, warm.defect) == (cold.dof, cold.defect)
    for name in ("east", "north"):
        assert np.allclose(
            getattr(warm.points, name),
            getattr(cold.points, name),
            rtol=0,
            atol=1e-6,
            equal_nan=True,
        )
    assert np.allclose(warm.points.ellipse_a, cold.points.ellipse_a, rtol=3e-4, equal_nan=True)
    redundancies = warm.observations.redundancy, cold.observations.redundancy
    assert np.allclose(*redundancies, atol=3e-4, equal_nan=True)


@settings(max_examples=12)
@given(st.booleans(), st.lists(st.tuples(st.sampled_from(EDITS), st.integers(0, 999)), max_size=5))
def test_a_start_does_not_change_the_result(free, edits):
    book = random_book(3, 60, fixed=0 if free else 3, role="datum")
    result = adjust(book.network())
    for name, at in edits:
        edit(book, name, at)
        result = adjust(book.network(), start=result)
        assert_same(result, adjust(book.network()))


@pytest.mark.parametrize("name", ["switch", "nudge", "reweigh", "delete", "repeat"])
@pytest.mark.parametrize("correlated", [False, True])
def test_a_small_edit_needs_no_new_factorisation(name, correlated):
    book = random_book(3, 60)
    book.correlations = [(0, 1, 0.5)] * (correlated and name in ("switch", "nudge", "reweigh"))
    before = adjust(book.network())
    edit(book, name, 1)
    stages = set()
    after = adjust(book.network(), progress=lambda _, stage: stages.add(stage), start=before)
    assert after.solution.linearisation.tolerance == TOLERATED_SHARE
    assert not stages & {"Ordering", "Factorising", "Computing precisions"}
    assert_same(after, adjust(book.network()))


def test_a_pre_analysis_and_an_adjustment_do_not_lend_each_other_coordinates():
    book, planned = random_book(3, 12), Options(pre_analysis=True)
    book.points["P5"]["east"] += 40
    network = book.network()
    measured, predicted = adjust(network), adjust(network, planned)
    assert_same(adjust(network, planned, start=measured), predicted)
    assert_same(adjust(network, start=predicted), measured)


def test_switching_off_the_only_azimuth_loses_the_datum_also_with_a_start():
    book = random_book(3, 12, fixed=1)
    azimuth = book.measure("azimuth", "P0", "P1")
    before = adjust(book.network())
    azimuth["enabled"] = False
    with pytest.raises(AdjustmentError, match="no datum"):
        adjust(book.network(), start=before)


def test_a_new_observation_overrules_the_mirror_image_of_the_start():
    book = FieldBook()
    for name, place in {"A": (0, 0), "B": (100, 0), "C": (40, 150)}.items():
        book.point(name, *place, role="fixed")
    book.point("N", 50, 60)
    book.points["N"]["north"] = -60
    book.sight("N", "AB", ["distance"])
    before = adjust(book.network())
    book.measure("distance", "N", "C")
    assert before.point("N").north == pytest.approx(-60, abs=0.02)
    assert adjust(book.network(), start=before).point("N").north == pytest.approx(60, abs=0.02)


@pytest.mark.parametrize("kinds", [("direction", "distance"), ("direction",), ("distance",)])
@pytest.mark.parametrize("seed", range(3))
def test_points_sketched_tens_of_metres_off_converge(kinds, seed):
    book = random_book(seed, 40, kinds, fixed=4)
    network = book.network()
    east, north = book.rng.uniform(-50, 50, (2, 40)) * (np.arange(40) >= 4)
    points = replace(
        network.points, east=network.points.east + east, north=network.points.north + north
    )
    assert_same(adjust(replace(network, points=points), Options()), adjust(network))
