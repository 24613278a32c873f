"""Live adjustment, and what the project keeps."""

import json
import threading

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from qgis.core import QgsCoordinateReferenceSystem, QgsLineSymbol, QgsSingleSymbolRenderer
from support import quadrilateral
from support.layers import make_layer, records
from support.sessions import (
    in_file,
    quadrilateral_layers,
    row_of,
    settle,
    spin_until,
    use,
    use_quadrilateral,
)
from trigpoint.core.errors import InputError
from trigpoint.plugin.example import write_example
from trigpoint.plugin.layers.geopackage import load_network
from trigpoint.plugin.layers.reading import table_from_layer
from trigpoint.plugin.workbench.outline import Row
from trigpoint.plugin.workbench.settings import KEY, LAYOUT_VERSION, SCOPE


def lines(session):
    layer = session.drawn.get("sketch")
    return {
        (each["first"], each["second"]): each.geometry().asWkt() for each in layer.getFeatures()
    }


def group_name(session):
    return session.project.layerTreeRoot().findLayer(session.drawn.ids["points"]).parent().name()


def test_an_unsaved_edit_updates_the_same_layers_and_keeps_their_style(session, run):
    assert use_quadrilateral(session, blunder=True).verdict.level == "failed"
    ids, layer = dict(session.drawn.ids), session.drawn.get("observations")
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "#123456"})))
    layer.setName("Mine")
    layer.setFieldAlias(layer.fields().indexOf("w"), "Test")
    session.editor.switch([row_of(session, "distance", "C", "D")], False)
    assert session.is_stale and "out of date" in group_name(session)
    spin_until(lambda: session.result)  # by itself, after the pause

    assert session.result.verdict.level == "passed"
    assert session.drawn.ids == ids and "out of date" not in group_name(session)
    assert (layer.name(), layer.renderer().symbol().color().name()) == ("Mine", "#123456")
    assert layer.attributeAlias(layer.fields().indexOf("w")) == "Test"
    inputs = {"POINTS": session.layer("points"), "OBSERVATIONS": session.layer("observations")}
    expected = run("adjust", **inputs, OUTPUT_POINTS="memory:")["OUTPUT_POINTS"]
    for ours, theirs in zip(records(session.drawn.get("points")), records(expected)):
        assert (ours["east"], ours["north"]) == pytest.approx(
            (theirs["east"], theirs["north"]), abs=1e-6
        )
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-4)  # what a warm start promises


def test_without_live_mode_the_result_stays_stale_until_adjusted(network):
    network.change(live=False)
    shown = network.shown
    network.editor.move_point("D", (250.0, 700.0))
    assert settle(network) is None and network.shown is shown and network.is_stale
    assert lines(network)["A", "D"] == "LineString (100 100, 250 700)"
    network.adjust()
    assert settle(network) is not None
    network.editor.save()
    assert settle(network) is not None


def test_a_newer_edit_cancels_the_older_run(network):
    outcomes = []
    network.adjusted.connect(lambda: outcomes.append(network.outcome))
    row = row_of(network, "distance", "A", "B")
    network.editor.change({row: {"sigma": 50.0}}, "first")
    network.edited.connect(lambda: outcomes or runs.extend(network.jobs.running))
    runs = []

    def edit_again():
        network.edited.disconnect(edit_again)
        network.editor.change({row: {"sigma": 7.0}}, "second")

    network.edited.connect(edit_again)  # just when the first adjustment has been started
    spin_until(lambda: network.result)
    assert runs[0].title == "Adjusting" and runs[0].cancelled
    assert len(outcomes) == 1
    assert network.result.observations.sigma[network.outcome.observations_of(row)] == 0.007


def test_a_job_reports_progress_and_stops_when_cancelled(session):
    ended, answers = threading.Event(), []

    def work(progress):
        try:
            while not ended.wait(0.001):
                progress(0.5, "halfway")
        finally:
            ended.set()

    job = session.jobs.start("Endless", work, answers.append, answers.append)
    spin_until(lambda: job.stage == "halfway")
    session.cancel()
    spin_until(ended.is_set)
    assert answers == [] and session.jobs.running == []


def test_a_failure_keeps_the_old_result_as_stale_and_is_mended_by_undo(network):
    network.editor.change({row_of(network, "distance", "A", "B"): {"kind": "gap"}}, "a slip")
    assert settle(network) is None
    assert "'gap' is unknown" in str(network.outcome.failure)
    assert network.is_stale and network.drawn.get("points").featureCount() == 4
    network.editor.history.undo()
    assert settle(network) is not None


def test_a_network_without_a_solution_shows_its_problems_on_the_map(network):
    network.set_options(max_iterations=1)
    network.adjust()
    assert settle(network) is None
    marked = {
        each["id"] for each in network.drawn.get("problems").getFeatures() if each.hasGeometry()
    }
    assert marked == {"C", "D"}


def test_new_columns_and_a_users_spatial_index_survive_a_refill(network):
    layer = network.drawn.get("observations")
    layer.dataProvider().createSpatialIndex()
    network.set_options(robust="huber")
    settle(network)
    assert all(row["weight_factor"] > 0 and row["status"] == "used" for row in records(layer))
    assert len(list(layer.getFeatures(layer.extent()))) == 24


def test_dragging_in_a_plan_changes_the_ellipses_but_no_layer(network):
    network.set_options(pre_analysis=True)
    before = settle(network).point("D").ellipse_a
    network.preview_move("D", (200.0, 3000.0))
    settle(network)
    assert network.result is None and network.shown.result.point("D").ellipse_a > 1.2 * before
    assert not network.layer("points").isModified()
    network.end_preview()
    assert settle(network).point("D").ellipse_a == pytest.approx(before)


def test_the_result_is_fitted_onto_a_control_layer(network):
    rows = [
        {"id": name, "east": east + 1000, "north": north}
        for name, (east, north) in quadrilateral.TRUTH.items()
    ]
    control = network.project.addMapLayer(make_layer("Control", rows, points=True))
    network.choose_layer("control", control)
    assert settle(network).point("C").east == pytest.approx(1850, abs=0.01)


def test_settings_and_figures_come_back_with_the_project(session, tmp_path):
    layers = quadrilateral_layers(blunder=True)
    use(
        session, **{name: in_file(each, tmp_path / f"{name}.gpkg") for name, each in layers.items()}
    )
    session.set_options(snoop=True, pairs=[["C", "D"]])
    session.change(live=False, tolerance=4.5)
    session.adjust()
    sigma0, stored = settle(session).sigma0, session.settings
    assert session.project.write(str(tmp_path / "site.qgs"))
    session.project.clear()
    assert session.inputs == {} and session.shown is None

    assert session.project.read(str(tmp_path / "site.qgs"))
    assert settle(session).sigma0 == pytest.approx(sigma0, abs=1e-9)
    assert session.settings == stored and len(session.project.mapLayers()) == 7
    assert not session.project.isDirty()


def test_choosing_one_table_of_a_network_file_brings_the_others(session, tmp_path):
    write_example(tmp_path / "bridge.gpkg")
    layers = load_network(tmp_path / "bridge.gpkg", session.project)
    session.choose_layer("observations", layers.observations)
    assert session.layer("instruments") is layers.instruments
    assert settle(session).verdict.level == "passed"


def test_the_layers_keep_a_working_crs_after_the_workers_have_ended(session, tmp_path):
    write_example(tmp_path / "bridge.gpkg")
    session.use_layers(load_network(tmp_path / "bridge.gpkg", session.project).named())
    assert settle(session).network.projection is not None
    layers = [*session.drawn.results().values(), session.layer("points")]
    assert all("UTM" in layer.crs().toWkt() for layer in layers)
    session.jobs.shut_down()
    systems = [each for layer in layers for each in (layer.crs(), layer.dataProvider().crs())]
    assert all(
        "UTM" in each.toWkt() for each in [*systems, QgsCoordinateReferenceSystem("EPSG:25833")]
    )


def test_a_newer_layout_is_refused_and_left_as_it_is(session):
    newer = json.dumps({"version": LAYOUT_VERSION + 1, "layers": ["of another shape"]})
    session.project.writeEntry(SCOPE, KEY, newer)
    session.open()
    assert "newer Trigpoint" in session.complaints[0]
    assert use_quadrilateral(session) is not None
    assert session.project.readEntry(SCOPE, KEY)[0] == newer


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[1]",
        '{"version": 1, "live": "yes"}',
        '{"version": 1, "layers": {"points": 3}}',
        '{"version": 1, "mapping": {"points": []}}',
        '{"version": 1, "exaggeration": -1}',
    ],
)
def test_damaged_settings_are_reported(session, text):
    session.project.writeEntry(SCOPE, KEY, text)
    session.open()
    assert "damaged" in session.complaints[0]


def test_an_impossible_option_is_a_failure_in_plain_words(network):
    network.set_options(confidence=95.0)
    settle(network)
    assert isinstance(network.outcome.failure, InputError)
    assert "confidence cannot be 95" in str(network.outcome.failure)


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.sampled_from("acdurs"), st.integers(0, 99)), max_size=12))
def test_the_kept_table_equals_the_layer_after_any_edits(network, steps):
    editor, source = network.editor, network.inputs["observations"]
    for step, number in steps:
        row = Row("observations", source.sheet().table.lines[number % len(source.sheet())])
        if step == "a":
            network.add_observations([{"kind": "distance", "station": "A", "target": str(number)}])
        elif step == "c":
            editor.change({row: {"value": number + 0.5, "setup": str(number)}}, "change")
        elif step == "d" and len(source.sheet()) > 1:
            editor.delete([row])
        else:
            {"u": editor.history.undo, "r": editor.history.redo}.get(step, editor.save)()

    def by_feature(table):
        return dict(zip(table.lines, zip(*table.columns.values())))

    assert by_feature(source.sheet().table) == by_feature(table_from_layer(source.layer))
