"""The map tools, the tables and unloading, in the real desktop."""

import math
from pathlib import Path

import pytest
from support import quadrilateral
from support.desktop import START_PLUGIN, Desktop, needs_desktop
from support.shared import SHARED, needs_shared

pytestmark = needs_desktop

# The points are in UTM and the map in Web Mercator, which stretches them by half.
ORIGIN = (500_000, 5_500_000)
SURVEY = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from support.layers import records
from support.sessions import names_in, quadrilateral_layers

session = workbench.session
layers = quadrilateral_layers(blunder=True, crs="EPSG:32633", origin={ORIGIN})
workbench.use_layers(*layers.values(), angle_unit="gon", plane=True)
QgsProject.instance().setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
workbench.view.reveal(session.outline().positions, zoom=True)

def selected(name):
    view = widget(name)
    return [view.model().data(view.model().index(each.row(), column))
            for each in view.selectionModel().selectedRows() for column in range(3)]

def messages():
    return [each.text() for each in iface.messageBar().items()]
"""
INVENTORY = """
import gc, threading
from qgis.gui import QgsGui, QgsMapTool
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar

def inventory():
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window, canvas, project = iface.mainWindow(), iface.mapCanvas(), QgsProject.instance()
    ours = lambda each: "trigpoint" in (each.objectName() + type(each).__module__).lower()
    signals = (project.cleared, project.readProject, project.layersWillBeRemoved["QStringList"])
    return {
        "widgets": sorted(each.objectName() for each in QApplication.allWidgets() if ours(each)),
        "actions": sorted(each.objectName() for each in window.findChildren(QAction) if ours(each)),
        "shortcuts": len(QgsGui.shortcutsManager().listAll()),
        "tools": sum(map(ours, canvas.findChildren(QgsMapTool))),
        "canvas items": len(canvas.scene().items()),
        "threads": [each.name for each in threading.enumerate() if "trigpoint" in each.name],
        "receivers": [project.receivers(each) for each in signals],
        "provider": QgsApplication.processingRegistry().providerById("trigpoint") is not None,
    }
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Desktop(tmp_path_factory.mktemp("desktop")) as desktop:
        yield desktop


@pytest.fixture
def desktop(running):
    running.run("iface.newProject(False); iface.messageBar().clearWidgets(); errors.clear()")
    running.run(SURVEY)
    running.wait_idle()
    yield running
    assert running.errors() == []


def on_map(desktop, east, north):
    return desktop.ask(f"workbench.view.to_map([{ORIGIN[0] + east}, {ORIGIN[1] + north}]).tolist()")


def given(desktop, name):
    east, north = desktop.ask(f"session.outline().position({name!r})")
    return east - ORIGIN[0], north - ORIGIN[1]


def test_points_are_moved_snapped_renamed_and_given_roles_in_another_crs(desktop):
    desktop.key("alt+3")
    desktop.drag_map(desktop.point("D"), on_map(desktop, 300, 600))
    desktop.wait_idle()
    assert math.dist(given(desktop, "D"), (300, 600)) < 3
    assert desktop.ask("session.drawn.get('sketch').getGeometry(3).asPolyline()[1].x()") == (
        pytest.approx(ORIGIN[0] + given(desktop, "D")[0])
    )
    desktop.key("ctrl+z")
    assert given(desktop, "D") == quadrilateral.SKETCHED["D"]
    desktop.drag_map(desktop.point("A"), on_map(desktop, 300, 300))
    assert given(desktop, "A") == quadrilateral.TRUTH["A"]
    assert "control point" in desktop.ask("messages()")[0]
    desktop.run("iface.messageBar().clearWidgets()")

    corner = {"id": "corner", "east": ORIGIN[0] + 520.12345, "north": ORIGIN[1] + 250.5}
    desktop.run(
        "from support.layers import make_layer\n"
        f"cadastre = make_layer('Cadastre', [{corner}], 'EPSG:32633', points=True)\n"
        "QgsProject.instance().addMapLayer(cadastre)\n"
        "snapping = QgsProject.instance().snappingConfig()\n"
        "snapping.setMode(type(snapping.mode()).AllLayers)\n"
        "snapping.setEnabled(True)\n"
        "QgsProject.instance().setSnappingConfig(snapping)"
    )
    desktop.key("alt+2")
    for east in (540, 530, 525):  # QGIS builds its index as the mouse moves
        desktop.hover_map(on_map(desktop, east, 255))
        desktop.wait_until("not QgsApplication.taskManager().countActiveTasks()")
    desktop.click_map(on_map(desktop, 524, 254))
    desktop.type("A\n")
    assert "taken" in desktop.ask("widget('trigpoint_complaint').text()")
    desktop.type("7\n")
    assert given(desktop, "A7") == pytest.approx((520.12345, 250.5), abs=1e-8)

    desktop.key("alt+4")
    desktop.click_map(desktop.point("C"), button=3)
    desktop.click_menu("Position: Datum")
    assert desktop.ask("session.editor.record(session.editor.point_row('C'))['role_xy']") == "datum"
    desktop.key("alt+1")
    desktop.click_map(desktop.point("C"))
    desktop.type("X\n")
    assert desktop.ask("sorted(names_in(session)[1])") == list("ABDX")
    desktop.key("ctrl+z")
    assert desktop.ask("sorted(names_in(session)[1])") == list("ABCD")
    desktop.click("trigpoint_redo")
    assert desktop.ask("sorted(names_in(session)[1])") == list("ABDX")


def test_the_tables_and_the_map_follow_each_other(desktop):
    desktop.click_tab("trigpoint_tabs", "Observations")
    desktop.click_cell("trigpoint_observations", 0, 1)
    assert desktop.ask("selected('trigpoint_observations')") == ["distance", "C", "D"]
    line = "workbench.view.selection.bands[0].asGeometry().asPolyline()"
    assert desktop.ask(f"[x for each in {line} for x in each]") == pytest.approx(
        desktop.point("C") + desktop.point("D")
    )
    desktop.click_map(desktop.between("A", "B"))
    assert set(desktop.ask("selected('trigpoint_observations')")[1:]) == {"A", "B"}
    desktop.key("Escape")
    centre = "list(iface.mapCanvas().center())"
    before, start, end = desktop.ask(centre), desktop.point("A"), on_map(desktop, 150, 100)
    desktop.drag_map(start, end)
    assert before[0] - desktop.ask(centre)[0] == pytest.approx(end[0] - start[0], rel=0.2)
    desktop.run("session.layer('points').selectByExpression(\"id = 'D'\")")
    assert desktop.ask("showing('trigpoint_points') and selected('trigpoint_points')")[0] == "D"
    desktop.run("session.drawn.get('observations').selectByExpression(\"abs(w) > 15\")")
    assert desktop.ask("selected('trigpoint_observations')") == ["distance", "C", "D"]

    # The blunder is typed over, on the card that a double click opens.
    desktop.click_cell("trigpoint_observations", 0, 1, repeat=2)
    right = next(each[3] for each in quadrilateral.sights(False) if each[:2] == ("C", "D"))
    desktop.type(f"{right}\n")
    desktop.wait_idle()
    assert desktop.ask("session.result.verdict.level") == "passed"
    desktop.key("Escape")
    desktop.click("trigpoint_observations_search")
    desktop.type("a b direction")
    assert desktop.ask("widget('trigpoint_observations').model().rowCount()") == 2
    desktop.click_cell("trigpoint_observations", 0, check_box=True)
    desktop.wait_idle()
    assert desktop.ask("int(session.result.observations.used.sum())") == 23
    desktop.key("ctrl+a", "ctrl+c")
    assert len(desktop.ask("QApplication.clipboard().text()").splitlines()) == 3
    desktop.run("widget('trigpoint_observations_search').clear()")


def test_measuring_the_scale_bar_and_the_ways_out(desktop, tmp_path):
    desktop.key("alt+7")
    desktop.drag_map(desktop.point("A"), desktop.point("B"))
    desktop.wait_idle()
    figures = desktop.ask("widget('trigpoint_card_figures').text()")
    assert f"{math.hypot(800, 50):.4f} m" in figures
    assert f"{math.atan2(800, 50) * 200 / math.pi:.5f} gon" in figures
    desktop.click_map(desktop.point("D"))
    desktop.click_map(desktop.point("C"))
    desktop.wait_idle()
    assert "Relative ellipse" in desktop.ask("widget('trigpoint_card_figures').text()")
    desktop.key("Escape")

    desktop.click_tab("trigpoint_tabs", "View")
    before = desktop.ask("workbench.views.exaggeration")
    desktop.run("widget('trigpoint_exaggeration').setFocus()")
    desktop.key("Right")
    factor = desktop.ask("workbench.views.exaggeration")
    assert factor > before
    millimetres, pixels = desktop.ask("widget('trigpoint_overlay').scale_bar()")
    ends = [desktop.ask("map_place({}, {})".format(*desktop.point(name))) for name in "AB"]
    expected = millimetres / 1000 * factor * math.dist(*ends) / math.hypot(800, 50)
    assert pixels == pytest.approx(expected, rel=0.01)

    desktop.click("trigpoint_save_results_button")
    desktop.wait_until("QApplication.activeModalWidget()")
    desktop.settle()
    desktop.type(f"{tmp_path / 'out'}\n")
    desktop.wait_until("messages()")
    assert (
        desktop.ask(f"len(records({str(tmp_path / 'out.gpkg|layername=result_observations')!r}))")
        == 24
    )

    desktop.run(BROWSER)
    desktop.click("trigpoint_report_button")
    desktop.wait_until("browser.opened")
    assert "did not pass" in Path(desktop.ask("browser.opened[0]")).read_text()
    desktop.click("trigpoint_layout_button")
    desktop.run("designer, = iface.openLayoutDesigners(); designer.close()")


BROWSER = """
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices

class Browser(QObject):
    opened = []

    @pyqtSlot(QUrl)
    def show(self, address):
        self.opened.append(address.toLocalFile())

browser = Browser()
QDesktopServices.setUrlHandler("file", browser, "show")
"""


@needs_shared
def test_a_gama_file_is_imported_from_the_dock(desktop, tmp_path):
    source = tmp_path / "levels.gkf"
    source.write_bytes((SHARED / "networks" / "Niemeier_Height_fix1.gkf").read_bytes())
    desktop.click_tab("trigpoint_tabs", "Network")
    desktop.click("trigpoint_import_gama_button")
    desktop.wait_until("QApplication.activeModalWidget()")
    desktop.settle()
    desktop.type(f"{source}\n")
    desktop.wait_until("showing('trigpoint_gama_dialog')")
    desktop.click("trigpoint_dialog_accept")
    desktop.wait_until("session.result and 'A' not in session.result.network.points.index")
    assert (tmp_path / "levels.gpkg").exists()
    assert desktop.ask("session.result.dof") == 4


def test_the_plugin_unloads_and_reloads_leaving_nothing_behind(tmp_path):
    with Desktop(tmp_path, start_plugin=False) as desktop:
        desktop.run(INVENTORY)
        assert not desktop.ask("iface.mainWindow().findChildren(QgsNewsFeedParser)")
        bare = desktop.ask("inventory()")
        desktop.run(START_PLUGIN)
        assert desktop.ask(
            "iface.mainWindow().findChild(QDockWidget, 'trigpoint_dock') is not None"
        )
        keys = desktop.ask(
            "[each.shortcut().toString() for each in QgsGui.shortcutsManager().listActions()]"
        )
        assert keys.count("F9") == keys.count("Alt+1") == 1
        started = desktop.ask("inventory()")

        desktop.run(SURVEY)
        desktop.wait_idle()
        desktop.click_map(desktop.between("C", "D"))
        desktop.key("space")
        desktop.run("session.refresh(); qgis.utils.unloadPlugin('trigpoint')")
        desktop.run("del plugin, workbench, session")
        left = desktop.ask("inventory()")
        assert {**left, "receivers": None} == {**bare, "receivers": None}
        desktop.run("layers['observations'].undoStack().undo(); layers['points'].selectAll()")
        desktop.run("layers['observations'].undoStack().redo(); iface.mapCanvas().zoomOut()")

        desktop.run(START_PLUGIN)
        desktop.wait_until("workbench.session.result")
        assert desktop.ask("workbench.session.result.verdict.level") == "passed"
        assert desktop.ask("len(QgsProject.instance().mapLayers())") == 7
        again = desktop.ask("inventory()")
        assert (again["widgets"], again["actions"]) == (started["widgets"], started["actions"])
        desktop.run("qgis.utils.unloadPlugin('trigpoint')")
        assert desktop.ask("inventory()") == left
        assert desktop.errors() == []
