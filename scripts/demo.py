"""Adjust the example in QGIS, and leave a GeoPackage, a project, a report and a picture.

usage: demo.py FOLDER
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import qgis.utils
from qgis.core import QgsApplication, QgsLayoutExporter, QgsProject, QgsReferencedRectangle
from qgis.PyQt.QtCore import QEventLoop

PLUGINS = Path(__file__).resolve().parents[1] / ".venv" / "plugins"
DOTS_PER_INCH = 130


def adjust_example(package: Path, project: QgsProject):
    """As the dock does it."""
    from trigpoint.plugin.example import write_example
    from trigpoint.plugin.layers.geopackage import load_network
    from trigpoint.plugin.workbench.session import Session
    from trigpoint.plugin.workbench.views import Views

    package.unlink(missing_ok=True)
    write_example(package)
    layers = load_network(package, project)
    project.setCrs(layers.points.crs())
    session, waiting = Session(project), QEventLoop()
    views = Views(session)
    session.adjusted.connect(waiting.quit)
    session.use_layers(layers.named())
    session.adjust()
    waiting.exec()
    if session.result is None:
        raise SystemExit(f"The example was not adjusted: {session.outcome.failure}")
    return session, views.exaggeration


def demonstrate(folder: Path) -> None:
    from trigpoint.core import write_report
    from trigpoint.plugin.layers.files import table_source
    from trigpoint.plugin.layers.geopackage import save_layers
    from trigpoint.plugin.workbench.print_layout import make_layout

    project, package = QgsProject.instance(), folder / "bridge.gpkg"
    session, exaggeration = adjust_example(package, project)
    print(session.result.verdict)
    write_report(session.result, folder / "report.html")
    layout = make_layout(session, session.result, exaggeration)
    picture = QgsLayoutExporter(layout).renderPageToImage(0, dpi=DOTS_PER_INCH)
    if not picture.save(str(folder / "map.png")):
        raise SystemExit(f"Cannot write the picture into {folder}.")

    results = {f"result_{name}": layer for name, layer in session.drawn.results().items()}
    save_layers(results, package)
    for table, layer in results.items():
        layer.setDataSource(table_source(package, table), layer.name(), "ogr")
    view = QgsReferencedRectangle(results["result_points"].extent().scaled(1.2), project.crs())
    project.viewSettings().setDefaultViewExtent(view)
    if not project.write(str(folder / "bridge.qgz")):
        raise SystemExit(project.error())
    session.release()
    project.clear()


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as profile:
        os.environ.update(QT_QPA_PLATFORM="offscreen", XDG_RUNTIME_DIR=profile)
        application = QgsApplication([], True, profile)
        application.initQgis()
        sys.path.append(str(PLUGINS))
        if not qgis.utils.loadPlugin("trigpoint"):
            raise SystemExit("QGIS could not load the plugin.")
        demonstrate(folder)
        application.exitQgis()
    print(f"\nIn {sys.argv[1]}: map.png, report.html, bridge.gpkg and, for QGIS, bridge.qgz.")


if __name__ == "__main__":
    main()
