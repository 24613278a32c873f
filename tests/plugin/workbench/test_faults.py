"""What goes wrong around a network loses nothing, and raises no Python error."""

import sqlite3
from contextlib import closing

import pytest
from qgis.core import QgsVectorLayer
from support import quadrilateral
from support.layers import records
from support.postgis import needs_postgis, running_cluster
from support.sessions import (
    in_file,
    names_in,
    quadrilateral_layers,
    row_of,
    settle,
    spin_until,
    use,
)
from trigpoint.core.errors import TrigpointError
from trigpoint.plugin.workbench.dialogs.apply_dialog import changes, coordinates


@pytest.fixture
def stored(session, tmp_path):
    layers = quadrilateral_layers()
    use(
        session, **{name: in_file(each, tmp_path / f"{name}.gpkg") for name, each in layers.items()}
    )
    return session


@pytest.mark.parametrize("stage", ["Reading", "Adjusting"])
@pytest.mark.parametrize("table", ["points", "observations"])
def test_an_input_layer_is_removed_during_a_run(stored, table, stage):
    stored.editor.change_point("C", {"id": "X"})
    stored.adjust()
    if stage == "Adjusting":
        stored.edited.connect(
            lambda: stored.layer(table) and stored.project.removeMapLayer(stored.layer(table))
        )
    else:
        stored.project.removeMapLayer(stored.layer(table))
    settle(stored)
    assert table not in stored.inputs and stored.is_stale
    assert "no longer in the project" in str(stored.outcome.failure)
    stored.editor.history.undo()
    assert not stored.editor.has_unsaved_edits()


def test_result_layers_that_are_removed_during_a_run_come_back(stored):
    stored.adjust()
    stored.project.removeMapLayers(list(stored.drawn.ids.values()))
    settle(stored)
    assert stored.drawn.get("points").featureCount() == 4
    stored.refresh()
    settle(stored)
    assert stored.drawn.get("sketch").featureCount() == 6


def test_a_project_that_is_closed_during_a_run_stays_empty(stored):
    stored.edited.connect(stored.project.clear)
    stored.adjust()
    settle(stored)
    stored.jobs.shut_down()
    spin_until(lambda: True)
    assert stored.project.mapLayers() == {} and stored.project.layerTreeRoot().children() == []
    assert stored.outcome is None and not stored.project.isDirty()


def test_a_read_only_layer_is_adjusted_but_no_part_of_an_edit_is_made(stored):
    stored.layer("observations").setReadOnly(True)
    with pytest.raises(TrigpointError, match="Sights cannot be edited"):
        stored.editor.change_point("C", {"id": "X"})
    assert names_in(stored) == (set("ABCD"),) * 2
    stored.adjust()
    assert settle(stored) is not None


def test_a_locked_file_keeps_the_edits_until_they_can_be_saved(stored, tmp_path, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "20")
    stored.editor.change({row_of(stored, "distance", "A", "B"): {"sigma": 77.0}}, "edit")
    with closing(sqlite3.connect(tmp_path / "observations.gpkg")) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(TrigpointError, match="could not be saved, and keeps its edits"):
            stored.editor.save()
        assert 0.077 in settle(stored).observations.sigma
    stored.editor.save()
    assert 77 in [row["sigma"] for row in records(str(tmp_path / "observations.gpkg"))]


def test_a_file_that_is_being_written_elsewhere_still_adjusts(stored, tmp_path):
    east = stored.result.point("C").east
    with closing(sqlite3.connect(tmp_path / "points.gpkg")) as other:
        other.execute("BEGIN EXCLUSIVE")
        stored.adjust()
        assert settle(stored).point("C").east == pytest.approx(east, abs=1e-6)


def test_a_file_that_vanishes_gives_no_result(stored, tmp_path):
    (tmp_path / "points.gpkg").unlink()
    stored.adjust()
    assert settle(stored) is None
    assert "Points cannot be read" in str(stored.outcome.failure)


def test_a_filter_limits_the_adjustment_and_forbids_a_partial_rename(stored):
    sights = stored.layer("observations")
    sights.setSubsetString("kind = 'distance'")
    assert len(settle(stored).observations) == 12
    with pytest.raises(TrigpointError, match="Sights has a filter"):
        stored.editor.change_point("C", {"id": "X"})
    sights.setSubsetString("")
    assert len(settle(stored).observations) == 24


def test_a_point_that_a_filter_hides_is_not_added_a_second_time(stored):
    stored.layer("points").setSubsetString("id <> 'D'")
    table = changes(settle(stored))
    with pytest.raises(TrigpointError, match="Points has a filter"):
        stored.editor.apply(coordinates(table, slice(None)))


def test_a_layer_whose_file_is_missing_is_named(session, tmp_path):
    gone = QgsVectorLayer(str(tmp_path / "gone.gpkg"), "Gone")
    use(session, points=quadrilateral_layers()["points"], observations=gone)
    assert "Gone cannot be read" in str(session.outcome.failure)
    assert session.outline().ids == []


@pytest.fixture(scope="module")
def cluster():
    with running_cluster() as running:
        yield running


@pytest.fixture
def database(cluster):
    points = ", ".join(
        "('{id}', '{role_xy}', ST_SetSRID(ST_Point({east}, {north}), 32633))".format(**row)
        for row in quadrilateral.point_rows()
    )
    sights = ", ".join(str(tuple(row.values())) for row in quadrilateral.observation_rows())
    cluster.sql(
        f"""DROP TABLE IF EXISTS points, sights;
        CREATE TABLE points (fid serial PRIMARY KEY, id varchar(8) UNIQUE, role_xy text,
            geom geometry(Point, 32633));
        CREATE TABLE sights (fid serial PRIMARY KEY, kind text, station text, target text,
            value numeric(12, 5), sigma real);
        INSERT INTO points (id, role_xy, geom) VALUES {points};
        INSERT INTO sights (kind, station, target, value, sigma) VALUES {sights};"""
    )
    return cluster


def use_database(session, database, **login):
    return use(
        session,
        points=QgsVectorLayer(database.uri("points", "geom", **login), "Points", "postgres"),
        observations=QgsVectorLayer(database.uri("sights", **login), "Sights", "postgres"),
    )


@needs_postgis
@pytest.mark.filterwarnings("ignore:.*setAutoTransaction")  # its successor is not in 3.22
@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_network_in_postgis_is_mended_renamed_and_applied(session, database, in_transaction):
    session.project.setAutoTransaction(in_transaction)
    assert use_database(session, database).verdict.level == "failed"
    editor = session.editor
    editor.switch([row_of(session, "distance", "C", "D")], False)
    editor.change_point("C", {"id": "Y"})
    session.layer("points").undoStack().undo()
    assert names_in(session) == (set("ABCD"),) * 2
    editor.change_point("C", {"id": "X"})
    polar = {"station": "A", "target": "E", "sigma": 5.0}
    session.add_observations(
        [{"kind": kind, "value": 50.0, **polar} for kind in ("direction", "distance")]
    )
    result = settle(session)
    assert result.verdict.level != "failed"
    editor.apply(coordinates(changes(result), slice(None)))
    assert database.sql("SELECT count(*) FROM points") == [["4"]]
    editor.save()

    saved = {name: float(east) for name, east in database.sql("SELECT id, ST_X(geom) FROM points")}
    assert saved == pytest.approx({name: result.point(name).east for name in "ABXDE"}, abs=1e-6)
    assert database.sql("SELECT station, target FROM sights WHERE NOT enabled") == [["X", "D"]]
    assert settle(session).sigma0 == pytest.approx(result.sigma0, abs=1e-6)
    assert session.complaints == []


@needs_postgis
def test_adjust_brings_in_what_a_colleague_has_saved(session, database):
    use_database(session, database)
    database.sql("DELETE FROM sights WHERE station = 'C' AND target = 'D'")
    session.adjust()
    assert settle(session).verdict.level == "passed"


@needs_postgis
def test_a_user_who_may_only_read_can_adjust(session, database):
    database.sql("CREATE ROLE guest LOGIN; GRANT SELECT ON points, sights TO guest")
    assert use_database(session, database, user="guest") is not None
    with pytest.raises(TrigpointError, match="cannot be edited"):
        session.editor.move_point("C", (1.0, 2.0))


@needs_postgis
def test_a_table_that_can_no_longer_be_read_gives_no_result(session, database):
    use_database(session, database)
    database.sql("DROP TABLE points")
    session.adjust()
    assert settle(session) is None
    assert "Points cannot be read" in str(session.outcome.failure)
