"""The zip in a clean profile: in the desktop, in qgis_process, and without scipy."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest
from qgis.PyQt.QtGui import QImage
from support.desktop import Desktop, needs_desktop
from support.layers import by_id
from support.shared import ROOT
from support.source import build_zip

EXAMPLE = ROOT / "examples" / "bridge"
# Debian 12's wrapper passes an option that the program refuses.
QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
INSTALL = """
import pyplugin_installer, sys
sys.path[:] = [each for each in sys.path if each != os.environ["QGIS_PLUGINPATH"]]
qgis.utils.plugin_paths.remove(os.environ["QGIS_PLUGINPATH"])
qgis.utils.updateAvailablePlugins()
pyplugin_installer.instance().installFromZipFile({!r})
"""
# The toolbox's own dialog, which runs the algorithm on a worker thread.
RUN_FROM_THE_DIALOG = """
import processing
(sights,) = QgsProject.instance().mapLayersByName("Observations")
dialog = processing.createAlgorithmDialog("trigpoint:adjust", {"OBSERVATIONS": sights})
dialog.show()
dialog.runButton().click()
"""
EXPORT_AND_IMPORT = """
path = os.path.abspath("again.gkf")
processing.run("trigpoint:exportgama", {"OBSERVATIONS": sights, "OUTPUT": path})
importing = processing.createAlgorithmDialog("trigpoint:importgama", {"INPUT": path})
importing.runButton().click()
"""
ADJUSTED = """{
    point["id"]: {name: cell or None for name, cell in zip(point.fields().names(), point)}
    for point in QgsProject.instance().mapLayersByName("Adjusted points")[0].getFeatures()
}"""
MESSAGES = "[each.text() for each in iface.messageBar().items() if each.title() == 'Trigpoint']"
GROUP = "[each.name() for each in QgsProject.instance().layerTreeRoot().children()[0].children()]"


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def simulation():
    return runpy.run_path(str(ROOT / "scripts" / "simulate_example.py"))


def assert_near_the_truth(points, simulation):
    assert list(points) == list(simulation["POINTS"])
    for name, point in points.items():
        for axis, true in zip(("east", "north", "height"), simulation["grid"](name)):
            assert abs(point[axis] - true) * 1000 <= 3.5 * (point[f"sigma_{axis}"] or 1e-6)


def test_the_example_is_what_its_script_makes(simulation, tmp_path):
    simulation["simulate"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert made == {path.name: path.read_text() for path in EXAMPLE.iterdir()}


@pytest.mark.skipif(not QGIS_PROCESS, reason="qgis_process is absent")
def test_qgis_process(package, simulation, tmp_path):
    with zipfile.ZipFile(package) as archive:
        archive.extractall(tmp_path / "plugins")
    (tmp_path / "barred").mkdir()
    (tmp_path / "barred" / "sitecustomize.py").write_text("import sys; sys.modules['scipy'] = None")

    def call(*arguments, **more):
        environment = {name: value for name, value in os.environ.items() if "XDG" not in name}
        environment.update(HOME=str(tmp_path), QGIS_PLUGINPATH=str(tmp_path / "plugins"), **more)
        command = [QGIS_PROCESS, *arguments]
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True
        )

    tables = [f"{path.stem.upper()}={path}" for path in EXAMPLE.iterdir()]
    adjust = ["run", "trigpoint:adjust", "--json", "--", *tables, "ANGLE_UNIT=0", "CRS=EPSG:25833"]
    call("plugins", "enable", "trigpoint")
    done = call(*adjust, f"OUTPUT_POINTS={tmp_path / 'points.gpkg'}")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]["VERDICT"] == "passed"
    assert_near_the_truth(by_id(str(tmp_path / "points.gpkg")), simulation)

    refused = call(*adjust, PYTHONPATH=str(tmp_path / "barred"))
    assert refused.returncode != 0
    assert "lacks: scipy" in refused.stdout + refused.stderr
    assert "Traceback" not in refused.stdout + refused.stderr


def test_the_demo_leaves_a_project_that_opens(simulation, project, tmp_path):
    if not (ROOT / ".venv" / "plugins" / "trigpoint").exists():
        pytest.skip("`make test` links the plugin for the demo")
    subprocess.run(
        [sys.executable, ROOT / "scripts" / "demo.py", tmp_path], check=True, timeout=300
    )
    assert project.read(str(tmp_path / "bridge.qgz"))
    (points,) = project.mapLayersByName("Adjusted points")
    assert "bridge.gpkg" in points.source()
    assert_near_the_truth(by_id(points), simulation)
    picture = QImage(str(tmp_path / "map.png"))
    across = {picture.pixel(x, picture.height() // 2) for x in range(100, picture.width() // 2)}
    assert len(across) > 10


@needs_desktop
def test_the_zip_installs_and_adjusts_the_example(package, simulation, tmp_path):
    with Desktop(tmp_path, start_plugin=False) as desktop:
        desktop.run("import os, sys\n" + INSTALL.format(str(package)))
        desktop.wait_until("'trigpoint' in qgis.utils.plugins")
        assert "profiles" in desktop.ask("sys.modules['trigpoint'].__file__")
        desktop.click("trigpoint_example")
        desktop.wait_until("QgsProject.instance().mapLayersByName('Observations')")

        desktop.run(RUN_FROM_THE_DIALOG)
        desktop.wait_until("QgsProject.instance().mapLayersByName('Adjusted points')")
        assert_near_the_truth(desktop.ask(ADJUSTED), simulation)
        assert desktop.ask(GROUP) == ["Adjusted points", "Error ellipses", "Adjusted observations"]

        desktop.run(EXPORT_AND_IMPORT)
        desktop.wait_until("QgsProject.instance().layerTreeRoot().findGroup('again')")
        assert desktop.ask(GROUP) == ["Points", "Observations"]
        assert desktop.errors() == []


@needs_desktop
def test_without_scipy_it_loads_and_says_what_to_install(tmp_path):
    with Desktop(tmp_path, start_plugin=False) as desktop:
        desktop.run("import sys\nsys.modules.update(scipy=None, shapely=None, matplotlib=None)")
        assert desktop.ask("qgis.utils.loadPlugin('trigpoint')")
        assert desktop.ask("qgis.utils.startPlugin('trigpoint')")
        (message,) = desktop.ask(MESSAGES)
        assert "lacks: scipy, shapely, matplotlib" in message
        assert "install" in message
        desktop.click("trigpoint_example")
        desktop.wait_until("QgsProject.instance().mapLayersByName('Observations')")
        assert desktop.errors() == []
