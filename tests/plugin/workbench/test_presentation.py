"""Tables, typed values, picking, the preview of Apply, the views and the layout."""

import math

import numpy as np
import pytest
from qgis.core import QgsExpressionContext, QgsRenderContext, QgsVectorLayer
from qgis.PyQt.QtCore import QLocale, Qt
from support import quadrilateral
from support.layers import make_layer
from support.sessions import quadrilateral_layers, row_of, settle, use, use_quadrilateral
from trigpoint.core.errors import InputError
from trigpoint.core.formats.result_columns import number, text
from trigpoint.core.formats.result_table import ResultTable
from trigpoint.plugin.layers.geopackage import save_layers
from trigpoint.plugin.layers.settings import NetworkSettings
from trigpoint.plugin.layers.styles import exaggeration_of
from trigpoint.plugin.workbench import typed
from trigpoint.plugin.workbench.dialogs.apply_dialog import changes, coordinates
from trigpoint.plugin.workbench.pages.problems_page import entries
from trigpoint.plugin.workbench.print_layout import make_layout, update_layouts
from trigpoint.plugin.workbench.table_model import TableModel
from trigpoint.plugin.workbench.verdict_box import VerdictBox
from trigpoint.plugin.workbench.views import Views


def listed(model, column=0):
    return [model.data(model.index(row, column)) for row in range(model.rowCount())]


@pytest.fixture
def model():
    made, w = TableModel(), np.array([1.0, np.nan, -3.0, 2.0])
    columns = (text("id", "Id", ["P10", "P2", "P1", "<b>"]), number("w", "w", w))
    made.show(ResultTable("rows", columns), badness=np.nan_to_num(np.abs(w)))
    return made


def test_a_table_starts_worst_first_and_sorts_ids_as_people_do(model):
    assert listed(model) == ["P1", "<b>", "P10", "P2"]
    model.sort(0)
    assert listed(model) == ["<b>", "P1", "P2", "P10"]
    model.sort(1, Qt.SortOrder.DescendingOrder)
    assert listed(model, 1) == ["2.00", "1.00", "-3.00", ""]
    assert "&lt;b&gt;" in model.data(model.index(0, 0), Qt.ItemDataRole.ToolTipRole)


@pytest.mark.parametrize(
    "words, ids", [("p1", ["P1"]), ("p", ["P1", "P10", "P2"]), ("p 0", ["P10"])]
)
def test_a_filter_prefers_whole_cells(model, words, ids):
    model.search(words)
    assert listed(model) == ids


@pytest.mark.parametrize(
    "written, kind, unit, value",
    [
        ("123.4567", "direction", "gon", 123.4567),
        ("90-00-00", "direction", "gon", 100.0),
        ("12°30'36\"", "zenith", "deg", 12.51),
        ("12 30 36.5", "angle", "dms", 12.30365),
        ("12,5", "distance", "gon", 12.5),
        ("-0.25", "height_difference", None, -0.25),
        (" ", "direction", None, None),
    ],
)
def test_typed_values_take_the_unit_of_the_table(written, kind, unit, value):
    assert typed.measured(written, kind, NetworkSettings(unit)) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize(
    "written, kind, unit, cause",
    [
        ("12.7000", "direction", "dms", "60 or more minutes"),
        ("401", "direction", "gon", "more than a full circle"),
        ("12", "direction", None, "Choose the angle unit"),
        ("-3", "distance", "gon", "not positive"),
        ("3 m", "distance", "gon", "not a number"),
    ],
)
def test_typed_slips_are_refused(written, kind, unit, cause):
    with pytest.raises(InputError, match=cause):
        typed.measured(written, kind, NetworkSettings(unit))


def test_a_comma_before_three_digits_is_decimal_only_where_the_user_writes_so():
    usual = QLocale()
    try:
        QLocale.setDefault(QLocale("cs_CZ"))
        assert typed.number("1,234", "Height") == 1.234
        QLocale.setDefault(QLocale("en_GB"))
        with pytest.raises(InputError, match="ambiguous"):
            typed.number("1,234", "Height")
    finally:
        QLocale.setDefault(usual)


def test_points_and_lines_are_picked_where_given_and_where_adjusted(network):
    outline = network.outline()
    for places in (quadrilateral.SKETCHED, quadrilateral.TRUTH):
        assert outline.point_near(*places["C"], reach=1) == "C"
        assert outline.line_near(*np.mean([places["B"], places["C"]], axis=0), reach=1) == (
            "B",
            "C",
        )
    assert outline.line_near(950, 153, reach=20) is None  # in line with A and B, but beyond B
    assert row_of(network, "direction", "C", "B") in outline.rows_between("B", "C")
    assert len(outline.rows_between("B", "C")) == 4


def test_apply_leaves_control_alone_adds_new_points_and_works_in_feet(session):
    feet = 3937 / 1200
    rows = [
        {**row, "east": row["east"] * feet, "north": row["north"] * feet}
        for row in quadrilateral.point_rows()
    ]
    rows[1].update(role_xy="weighted", sigma_east=5.0, sigma_north=5.0)
    points = make_layer("Points", rows[:3], "EPSG:2263", points=True)
    result = use(session, points=points, observations=quadrilateral_layers()["observations"])
    table = changes(result)
    assert list(zip(table["id"].values, table["note"].values)) == [
        ("C", None),
        ("D", "will be added"),
    ]
    session.editor.apply(coordinates(table, slice(None)))
    again = settle(session)
    assert session.outline().position("D") == pytest.approx((200 * feet, 750 * feet), abs=0.05)
    assert again.sigma0 == pytest.approx(result.sigma0, abs=1e-6)
    assert len(changes(again)) == 0


def test_a_fault_of_the_input_leads_to_its_feature_and_stays_text(network):
    box, row = VerdictBox(network), row_of(network, "distance", "A", "B")
    network.editor.change({row: {"kind": "<i>x</i>"}}, "a slip")
    assert "Out of date" in box.text.toPlainText()
    settle(network)
    assert [entry.feature for entry in entries(network.outcome)] == [row]
    assert "'<i>x</i>' is unknown" in box.text.toPlainText()


def test_a_missing_column_points_to_the_dock_and_not_to_the_command_line(network):
    box = VerdictBox(network)
    network.change(mapping={"observations": {"station": ""}})
    settle(network)
    assert "under Columns…" in box.text.toPlainText() and "--" not in box.text.toPlainText()


def classes(layer, key):
    """The legend's text for each feature, as the renderer decides it."""
    context, renderer, found = QgsRenderContext(), layer.renderer().clone(), {}
    context.setExpressionContext(QgsExpressionContext(layer.createExpressionContext()))
    labels = {rule.ruleKey(): rule.label() for rule in renderer.rootRule().children()}
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        found[key(feature)] = [labels[each] for each in keys if each in labels]
    renderer.stopRender(context)
    return found


def test_each_view_classes_what_it_says_and_keeps_the_users_changes(session):
    views = Views(session)
    use_quadrilateral(session)
    polar = {"station": "A", "target": "E", "value": 50.0, "sigma": 30.0}
    session.add_observations([{"kind": kind, **polar} for kind in ("direction", "distance")])
    settle(session)
    points, sights = session.drawn.get("points"), session.drawn.get("observations")
    sights.setOpacity(0.7)

    views.choose("redundancy")
    by_target = classes(sights, lambda each: each["target"])
    assert by_target["E"] == ["Unchecked: r below 0.01"] and by_target["C"] == ["Well checked"]
    sights.setOpacity(0.4)
    views.choose("precision")
    assert sights.opacity() == 0.7
    by_id = classes(points, lambda each: each["id"])
    assert [by_id[name] for name in "ACE"] == [
        ["Fixed"],
        ["Within the tolerance"],
        ["Beyond the tolerance"],
    ]
    session.change(tolerance=100.0)
    assert classes(points, lambda each: each["id"])["E"] == ["Within the tolerance"]
    views.choose("shift")
    assert exaggeration_of(points) < 10  # the sketches were 20 m off
    assert classes(points, lambda each: each["id"])["C"][0].startswith("Shift")
    views.choose("redundancy")
    assert sights.opacity() == 0.4 and exaggeration_of(points) > 1000


def test_the_exaggeration_holds_still_so_that_ellipses_visibly_shrink(session):
    views = Views(session)
    before, factor = (
        use_quadrilateral(session, blunder=True).point("C").ellipse_a,
        views.exaggeration,
    )
    session.editor.switch([row_of(session, "distance", "C", "D")], False)
    assert settle(session).point("C").ellipse_a < before / 3
    assert exaggeration_of(session.drawn.get("ellipses")) == factor
    views.fit()
    assert exaggeration_of(session.drawn.get("ellipses")) > factor


def test_saved_results_keep_their_view_and_exaggeration(session, tmp_path):
    use_quadrilateral(session)
    Views(session).choose("precision")
    session.change(exaggeration=3000.0, tolerance=1.0)
    save_layers({"result_points": session.drawn.get("points")}, tmp_path / "out.gpkg")
    saved = QgsVectorLayer(f"{tmp_path / 'out.gpkg'}|layername=result_points")
    assert exaggeration_of(saved) == 3000
    assert classes(saved, lambda each: each["id"])["C"] == ["Beyond the tolerance"]


@pytest.mark.parametrize("crs, metres", [(None, 1), ("EPSG:32633", 1), ("EPSG:2263", 1200 / 3937)])
def test_the_layouts_bar_in_mm_is_as_long_as_that_much_of_an_ellipse(session, crs, metres):
    use_quadrilateral(session, crs=crs)
    layout = make_layout(session, session.result, 70)
    update_layouts(session, 5000)
    assert "5000 times" in layout.itemById("exaggeration").text()
    frame, bar = layout.itemById("map"), layout.itemById("scale in mm")
    assert frame.extent().contains(session.drawn.get("points").extent())
    labelled = bar.unitsPerSegment() / bar.mapUnitsPerScaleBarUnit()
    assert bar.unitsPerSegment() == pytest.approx(labelled / 1000 * 5000 / metres)
    on_paper = 2 * bar.unitsPerSegment() / frame.extent().width() * frame.rect().width()
    assert math.isclose(bar.rect().width(), on_paper, abs_tol=12) and 15 < on_paper <= 50
