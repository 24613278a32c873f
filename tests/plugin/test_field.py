import time

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt
from support import instrument_files as files
from support.desktop import Desktop, needs_desktop
from support.instrument_files import SECOND, TRUTH, US_FOOT, saved
from support.layers import Log, make_layer, records
from trigpoint.plugin.field_dialog import FieldImportDialog
from trigpoint.plugin.layers.settings import remembered_settings

SURVEY = files.survey(noise=SECOND)
BARE = files.gsi(SURVEY, marking="code 2")
RING = {**TRUTH, "A2": TRUTH["A"]}
TRAVERSE = {"A": ["D", "B"], "B": ["A", "C"], "C": ["B", "D"], "D": ["C", "A2"]}


def control_layer():
    rows = [dict(zip(("id", "east", "north", "height"), (name, *TRUTH[name]))) for name in "AC"]
    return make_layer("Control", rows, points=True)


def adjusted(run, points, observations):
    result = run("adjust", POINTS=points, OBSERVATIONS=observations, OUTPUT_POINTS="memory:")
    return result["OUTPUT_POINTS"]


def place(layer, name):
    row = next(each for each in records(layer) if each["id"] == name)
    return row["east"], row["north"], row["height"]


def test_processing_goes_from_files_to_a_list_for_the_instrument(tmp_path, run):
    log = Log()
    imported = run(
        "importfield",
        log,
        INPUT=str(saved(tmp_path, files.gsi(SURVEY[:2], marking="code 2"))),
        MORE=[str(saved(tmp_path, files.jobxml(SURVEY[2:]), "more.jxl"))],
        CONTROL=control_layer(),
        SIGMA_DISTANCE=1,
        OUTPUT=str(tmp_path / "job.gpkg"),
        ACCOUNT=str(tmp_path / "account.txt"),
        OUTPUT_SETUPS="memory:",
    )
    assert "-34.4 mm from the file" in (tmp_path / "account.txt").read_text()
    assert [row["station"] for row in records(imported["OUTPUT_SETUPS"])] == list(TRUTH)
    points = adjusted(run, imported["POINTS"], imported["OBSERVATIONS"])
    assert place(points, "D") == pytest.approx(TRUTH["D"], abs=0.003)
    run("exportpoints", POINTS=points, FORMAT=2, OUTPUT=str(tmp_path / "list.txt"))
    assert (tmp_path / "list.txt").read_text().splitlines()[0] == "A,2000.0000,1000.0000,100.0000,"


def test_a_crs_in_feet_gets_feet_and_ground_distances(tmp_path, run):
    path = saved(tmp_path, files.rw5(SURVEY, metres=US_FOOT, scale=0.9999))
    target = str(tmp_path / "job.gpkg")
    imported = run("importfield", INPUT=str(path), CRS="EPSG:2277", FIX="A B", OUTPUT=target)
    points, rows = (QgsVectorLayer(imported[name]) for name in ("POINTS", "OBSERVATIONS"))
    assert next(points.getFeatures()).geometry().asPoint().x() == pytest.approx(1000 / US_FOOT)
    assert remembered_settings(points).plane is False
    slope = next(row["value"] for row in records(rows) if row["kind"] == "slope_distance")
    assert slope == pytest.approx(files.shot(TRUTH, "A", "B").slope, abs=1e-4)
    run("exportpoints", POINTS=points, FORMAT=2, OUTPUT=str(tmp_path / "list.txt"))
    feet = [float(each) for each in (tmp_path / "list.txt").read_text().split(",")[1:4]]
    assert feet == pytest.approx([2000 / US_FOOT, 1000 / US_FOOT, 100 / US_FOOT], abs=0.001)


@pytest.mark.parametrize(
    "more, message", [({"FIX": "Z"}, "in no file"), ({"CRS": "EPSG:4326"}, "geographic")]
)
def test_processing_explains_bad_input(tmp_path, run, more, message):
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "importfield", INPUT=str(saved(tmp_path, BARE)), OUTPUT=str(tmp_path / "a.gpkg"), **more
        )


def wait(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        QCoreApplication.processEvents()
        time.sleep(0.005)


@pytest.fixture
def opened(tmp_path):
    dialogs = []

    def open_dialog(text):
        dialogs.append(FieldImportDialog([str(saved(tmp_path, text))]))
        dialogs[-1].show()
        return dialogs[-1]

    yield open_dialog
    for dialog in dialogs:
        dialog.reject()
        sip.delete(dialog)


def settled(dialog):
    wait(dialog.button.isEnabled)
    return dialog.current


def accept(dialog):
    layers = []
    settled(dialog)
    dialog.imported.connect(lambda *both: layers.extend(both))
    dialog.button.click()
    wait(lambda: layers)
    return layers


def test_the_dialog_merges_fixes_and_hands_over_the_layers(opened, run, project):
    dialog = opened(files.gsi(files.survey(RING, sights=TRAVERSE), marking="code 2", truth=RING))
    assert len(settled(dialog).network.points) == 5
    dialog.merges.table.item(0, 0).setCheckState(Qt.CheckState.Checked)
    assert len(settled(dialog).network.points) == 4
    table = dialog.points.table
    for name in "AB":
        row = next(at for at in range(table.rowCount()) if table.item(at, 0).text() == name)
        for column, value in enumerate(TRUTH[name], 1):
            table.item(row, column).setText(f"{value:.3f}".replace(".", ","))
    points, observations = accept(dialog)
    assert project.mapLayer(points.id()) is points and not dialog.isVisible()
    assert place(adjusted(run, points, observations), "C") == pytest.approx(TRUTH["C"], abs=0.003)


def test_the_dialog_asks_for_units_and_takes_control_from_a_layer(opened, run, project):
    control = project.addMapLayer(control_layer())
    dialog = opened(files.rw5(SURVEY, "gon").replace("MO,", "XX,"))
    wait(lambda: "Give the angle unit" in dialog.status.text())
    assert dialog.tabs.currentWidget() is dialog.settings and not dialog.button.isEnabled()
    dialog.settings.angle_unit.setCurrentText("Gon")
    dialog.settings.length_unit.setCurrentText("Metres")
    dialog.points.control.setLayer(control)
    points, _ = accept(dialog)
    assert {row["id"] for row in records(points) if row["role_xy"] == "fixed"} == {"A", "C"}


def test_the_dialog_shows_text_as_text_and_recovers_from_bad_input(opened):
    dialog = opened(files.rw5(SURVEY) + "<b>bold</b>\n")
    settled(dialog)
    assert "<b>bold</b>" in dialog.account.toPlainText()
    dialog.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    wait(lambda: "geographic" in dialog.status.text())
    assert not dialog.button.isEnabled()
    dialog.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:25833"))
    assert "on the ground" in settled(dialog).corrections[2]


DROP = """
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import QApplication, QDialog
dropped = QMimeData()
dropped.setUrls([QUrl.fromLocalFile(path) for path in {paths!r}])
how = Qt.DropAction.CopyAction, dropped, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
QApplication.sendEvent(iface.mainWindow(), QDragEnterEvent(QPoint(600, 300), *how))
QApplication.sendEvent(iface.mainWindow(), QDropEvent(QPointF(600, 300), *how))
def dialog():
    return iface.mainWindow().findChild(QDialog, "field_import")
"""


@needs_desktop
def test_files_dropped_on_qgis_end_as_one_adjusted_network(tmp_path):
    paths = [
        str(saved(tmp_path, files.gsi(SURVEY[:2]), "monday.gsi")),
        str(saved(tmp_path, files.sdr(SURVEY[2:]), "tuesday.dat")),
    ]
    with Desktop(tmp_path) as desktop:
        desktop.run(DROP.format(paths=paths))
        desktop.wait_until("dialog() is not None and dialog().current is not None")
        desktop.click_tab("field_tabs", "Fixed points")
        for row in (0, 1):
            desktop.click_cell("field_points", row, check_box=True)
        desktop.wait_until("dialog().current is not None")
        desktop.click("field_accept")
        desktop.wait_until("workbench.session.result is not None")
        assert desktop.ask("workbench.session.result.defect") == 0
        east = desktop.ask("float(workbench.session.result.point('D').east)")
        assert east == pytest.approx(TRUTH["D"][0], abs=0.003)
        assert desktop.errors() == []
