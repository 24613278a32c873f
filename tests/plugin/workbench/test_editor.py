"""Edits, and their undoing through QGIS's own stacks."""

import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
from support import quadrilateral
from support.layers import make_layer, records
from support.sessions import in_file, names_in, quadrilateral_layers, row_of, settle, use
from trigpoint.core.errors import TrigpointError
from trigpoint.plugin.workbench.outline import Row

BEFORE, AFTER = (set("ABCD"),) * 2, (set("ABXD"),) * 2


def stack(session, table):
    return session.layer(table).undoStack()


def rename(session, old="C", new="X"):
    session.editor.change_point(old, {"id": new})


def edit_cell(layer, where, field, value):
    """As the attribute table does it."""
    layer.startEditing()
    layer.beginEditCommand("Attribute changed")
    layer.changeAttributeValue(
        next(layer.getFeatures(where)).id(), layer.fields().indexOf(field), value
    )
    layer.endEditCommand()


@pytest.mark.parametrize("undone_in", ["points", "observations"])
@pytest.mark.parametrize("redone_in", ["points", "observations"])
def test_a_rename_is_undone_and_redone_whole_from_either_layer(network, undone_in, redone_in):
    east = network.result.point("C").east
    rename(network)
    assert names_in(network) == AFTER
    assert settle(network).point("X").east == pytest.approx(east, abs=1e-6)
    stack(network, undone_in).undo()
    assert names_in(network) == BEFORE
    stack(network, redone_in).redo()
    assert names_in(network) == AFTER


def test_undoing_a_rename_takes_back_later_edits_that_use_the_new_id(network):
    rename(network)
    network.add_observations([{"kind": "distance", "station": "A", "target": "X", "value": 1.0}])
    stack(network, "points").undo()
    assert names_in(network) == BEFORE
    network.editor.history.redo()
    network.editor.history.redo()
    assert names_in(network) == AFTER
    assert network.layer("observations").featureCount() == 25


def test_a_rename_stays_whole_when_one_layer_is_saved_and_the_other_rolled_back(network):
    rename(network)
    assert network.layer("observations").commitChanges()
    assert names_in(network) == AFTER
    network.layer("points").rollBack()
    settle(network)
    assert names_in(network) == BEFORE


def test_a_rename_is_redone_whole_after_the_other_layer_has_moved_on(network):
    rename(network)
    stack(network, "points").undo()
    network.editor.switch([row_of(network, "distance", "A", "B")], False)
    assert names_in(network) == BEFORE
    stack(network, "points").redo()
    settle(network)
    assert names_in(network) == AFTER


def test_a_rename_in_the_attribute_table_carries_the_observations_too(network):
    points = network.layer("points")
    edit_cell(points, "id = 'C'", "id", "X")
    assert names_in(network) == AFTER
    points.undoStack().undo()
    assert names_in(network) == BEFORE
    # This command has the same text and the same place on the stack, but is no redo.
    edit_cell(points, "id = 'C'", "role_xy", "datum")
    assert names_in(network) == BEFORE


def test_taking_another_points_id_moves_no_observation(network):
    with pytest.raises(TrigpointError, match="The id D is taken"):
        rename(network, "C", "D")
    edit_cell(network.layer("points"), "id = 'C'", "id", "D")
    assert names_in(network) == (set("ABD"), set("ABCD"))


def test_a_mistyped_id_is_merged_into_the_point_that_was_meant(network):
    network.editor.change({row_of(network, "distance", "A", "C"): {"target": "c"}}, "a slip")
    rename(network, "c", "C")
    assert names_in(network) == BEFORE
    assert network.layer("points").featureCount() == 4


def test_a_rename_reaches_backsights_vectors_and_padded_ids(session):
    layers = quadrilateral_layers()
    angle = {"kind": "angle", "station": "A", "backsight": " C ", "target": "B", "sigma": 9.0}
    layers["observations"] = make_layer("Sights", [{**angle, "value": 40.0}])
    layers["vectors"] = make_layer("GNSS", [{"station": "C", "target": "A", "d_east": 1.0}])
    use(session, **layers)
    rename(session)
    assert records(layers["observations"])[0]["backsight"] == "X"
    assert records(layers["vectors"])[0]["station"] == "X"
    layers["vectors"].undoStack().undo()
    assert records(layers["observations"])[0]["backsight"] == " C "


def test_the_docks_undo_walks_back_through_all_layers_in_order(network):
    editor, history = network.editor, network.editor.history
    editor.add_point({"id": "E", "east": 5.0, "north": 6.0})
    editor.switch([row_of(network, "distance", "A", "B")], False)
    editor.move_point("E", (7.0, 8.0))
    editor.delete_point("C")
    assert names_in(network) == (set("ABDE"), set("ABD"))
    undone = []
    while (text := history.undo_text()) is not None:
        undone.append(text)
        history.undo()
    assert [text.split()[0] for text in undone] == ["Delete", "Move", "Switch", "Add"]
    assert names_in(network) == BEFORE
    for text in reversed(undone):
        assert history.redo_text() == text
        history.redo()
    assert names_in(network) == (set("ABDE"), set("ABD"))


@pytest.mark.parametrize("suffix, driver", [("gpkg", "GPKG"), ("csv", "CSV")])
def test_switching_off_adds_the_column_that_a_table_lacks(session, tmp_path, suffix, driver):
    layers = quadrilateral_layers()
    sights = in_file(layers["observations"], tmp_path / f"sights.{suffix}", driver)
    use(session, points=layers["points"], observations=sights)
    session.editor.switch([row_of(session, "distance", "C", "D")], False)
    sights.undoStack().undo()
    assert "enabled" not in sights.fields().names()
    sights.undoStack().redo()
    session.editor.save()
    result = settle(session)
    assert [result.describe(row) for row in (~result.observations.used).nonzero()[0]] == [
        "distance C to D"
    ]


def test_a_value_that_a_field_would_round_changes_nothing(session):
    layers = quadrilateral_layers()
    rows = [{**row, "sigma": 3} for row in quadrilateral.observation_rows()]
    use(session, points=layers["points"], observations=make_layer("Sights", rows))
    changes = {Row("observations", 1): {"value": 1.5}, Row("observations", 2): {"sigma": 2.5}}
    with pytest.raises(TrigpointError, match="field sigma of the layer Sights cannot hold 2.5"):
        session.editor.change(changes, "two edits")
    assert records(session.layer("observations")) == rows
    assert session.editor.history.undo_text() is None


def test_a_rename_that_one_layer_cannot_hold_leaves_both_alone(session):
    points = make_layer("Points", [{"id": "1", "east": 0.0, "north": 0.0}], points=True)
    sights = make_layer("Sights", [{"kind": "distance", "station": 1, "target": 2, "value": 5.0}])
    use(session, points=points, observations=sights)
    with pytest.raises(TrigpointError, match="cannot hold 'X'"):
        rename(session, "1", "X")
    assert names_in(session) == ({"1"}, {1, 2})
    rename(session, "1", "7")
    assert names_in(session) == ({"7"}, {7, 2})


def test_edits_follow_the_users_headings_and_a_table_of_one_row_a_sight(session):
    marks = [
        {"Name": "A", "Y": 0.0, "X": 0.0, "fixed": True},
        {"Name": "B", "Y": 0.0, "X": 90.0, "fixed": True},
    ]
    book = [{"From": "A", "To": "B", "Hz": 0.0, "HD": 90.0}]
    instrument = make_layer("Instruments", [{"sigma_direction": 10.0, "sigma_distance": 2.0}])
    points, sights = make_layer("Marks", marks), make_layer("Book", book)
    use(session, points=points, observations=sights, instruments=instrument)
    session.change(mapping={"points": {"east": "Y", "north": "X"}})
    session.editor.add_point({"id": "C", "east": 45.0, "north": 3.0})
    ends = {"station": "A", "target": "C"}
    session.add_observations(
        [{"kind": "direction", "value": 100.0, **ends}, {"kind": "distance", "value": 50.0, **ends}]
    )
    assert settle(session).point("C").east == pytest.approx(50)
    assert {"Name": "C", "Y": 45.0, "X": 3.0, "fixed": None} in records(points)
    assert sights.fields().names() == ["From", "To", "Hz", "HD"]


def test_a_field_with_a_unit_of_its_own_is_not_written_in_ours(session):
    row = {"kind": "distance", "station": "A", "target": "B", "value": 5.0, "sigma [cm]": 1.0}
    use(session, observations=make_layer("Sights", [row]))
    with pytest.raises(TrigpointError, match="unit of its own"):
        session.editor.change({Row("observations", 1): {"sigma": 3.0}}, "edit")


def test_moving_keeps_z_and_a_line_layer_gets_its_geometry(session):
    points = QgsVectorLayer("MultiPointZ?field=id:string", "Points", "memory")
    feature = QgsFeature(points.fields())
    feature["id"] = "A"
    feature.setGeometry(QgsGeometry.fromWkt("MultiPointZ ((1 2 3))"))
    points.dataProvider().addFeatures([feature])
    sights = QgsVectorLayer("LineString?field=kind:string&field=value:double", "Sights", "memory")
    use(session, points=points, observations=sights)
    session.editor.move_point("A", (4.0, 5.0))
    session.editor.add_point({"id": "B", "east": 8.0, "north": 9.0})
    session.add_observations([{"kind": "distance", "station": "A", "target": "B"}])
    assert points.getGeometry(1).asWkt().endswith("((4 5 3))")
    session.editor.apply({"A": {"height": 3.5}})
    assert points.getGeometry(1).asWkt().endswith("((4 5 3.5))")
    assert points.fields().names() == ["id"]
    assert next(sights.getFeatures()).geometry().asWkt() == "LineString (4 5, 8 9)"


def test_fields_that_repeat_the_geometry_move_with_it(session):
    row = {"id": "A", "east": 1.0, "north": 2.0, "Easting": 1.0, "Northing": 2.0}
    use(session, points=make_layer("Points", [row], points=True))
    session.editor.move_point("A", (4.0, 5.0))
    assert records(session.layer("points")) == [{"id": "A", "Easting": 4.0, "Northing": 5.0}]
    assert session.outline().position("A") == (4.0, 5.0)


@pytest.mark.parametrize("after, expected", [("", "1"), ("P009", "P011"), ("north", "1")])
def test_the_next_id_counts_on_past_those_in_use(network, after, expected):
    network.add_observations([{"kind": "distance", "station": "A", "target": "P010"}])
    assert network.editor.next_point_id(after) == expected
