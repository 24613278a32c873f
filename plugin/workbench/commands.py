"""What the menu and the buttons do: starting a network, and getting its result out."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QWidget

from ...core.errors import TrigpointError
from ...core.formats.gama_reader import read_gama
from ..layers.geopackage import load_network, save_layers
from ..layers.settings import geopackage_path
from ..libraries import LIBRARIES, require_libraries
from ..translation import tr
from .dialogs.apply_dialog import ApplyDialog
from .dialogs.network_dialog import GamaDialog, NewNetworkDialog
from .print_layout import make_layout
from .widgets import waiting

if TYPE_CHECKING:
    from ...core.adjustment.result import Result
    from ...core.network.model import Network
    from .workbench import Workbench

LAST_FOLDER = "trigpoint/last_folder"


def new_network(bench: Workbench) -> None:
    dialog = NewNetworkDialog(_window(bench))

    def start() -> None:
        open_geopackage(bench, dialog.path)
        if any(dialog.precision.values()):
            bench.session.editor.add_instrument(dialog.precision)
            bench.session.editor.save()

    _run(dialog, start)


def open_network(bench: Workbench) -> None:
    if path := _existing_file(bench, tr("Open a network"), tr("GeoPackage (*.gpkg)")):
        open_geopackage(bench, path)


def open_geopackage(bench: Workbench, path: Path) -> None:
    layers = load_network(path, bench.session.project)
    more = {name: getattr(layers, name) for name in ("instruments", "vectors", "covariances")}
    bench.use_layers(layers.points, layers.observations, **more)


def import_gama(bench: Workbench) -> None:
    patterns = tr("Gama networks (*.gkf *.xml *.GKF *.XML);;All files (*)")
    path = _existing_file(bench, tr("Import a Gama network"), patterns)
    if path is None:
        return

    def ask(network: Network) -> None:
        dialog = GamaDialog(_window(bench), path, network)
        _run(dialog, lambda: open_geopackage(bench, dialog.path))

    title = tr("Reading {name}").format(name=path.name)
    bench.run_in_background(title, lambda _progress: read_gama(path), ask)


def import_field(bench: Workbench) -> None:
    from ..field_drop import import_field_files

    import_field_files(bench.iface, bench.use_layers)


def apply_result(bench: Workbench) -> None:
    _run(ApplyDialog(bench.session, _result(bench), _window(bench)))


def open_report(bench: Workbench) -> None:
    """Write the report to a temporary folder and open it in the browser, which can save it."""
    result = _result(bench)
    _write_report(bench, result, Path(tempfile.mkdtemp(prefix="trigpoint")) / "report.html")


def save_report(bench: Workbench) -> None:
    result = _result(bench)
    if path := ask_for_new_file(bench, tr("Save the report"), "report.html", tr("HTML (*.html)")):
        _write_report(bench, result, path)


def _write_report(bench: Workbench, result: Result, path: Path) -> None:
    require_libraries(LIBRARIES)

    def write(_progress: object) -> None:
        from ...core.report.document import write_report

        write_report(result, path)

    def show(_nothing: None) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
            bench.tell(tr("No browser would open the report. It is at {path}").format(path=path))

    bench.run_in_background(tr("Writing the report"), write, show)


def print_layout(bench: Workbench) -> None:
    layout = make_layout(bench.session, _result(bench), bench.views.exaggeration)
    bench.iface.openLayoutDesigner(layout)


def save_results(bench: Workbench) -> None:
    """Into the network's own GeoPackage, or one that the user names."""
    _result(bench)
    session = bench.session
    paths = (geopackage_path(each.layer) for each in session.inputs.values())
    path = next(filter(None, paths), None) or ask_for_new_file(
        bench, tr("Save the result layers"), "results.gpkg", tr("GeoPackage (*.gpkg)")
    )
    if path is None:
        return
    layers = {f"result_{name}": layer for name, layer in session.drawn.results().items()}
    with waiting():
        save_layers(layers, path)
    done = tr("Saved with their styles to {path}: {tables}")
    bench.tell(done.format(path=path.name, tables=", ".join(layers)), success=True)


def _result(bench: Workbench) -> Result:
    if bench.session.result is None:
        raise TrigpointError(tr("There is no current result. Adjust first."))
    return bench.session.result


def _window(bench: Workbench) -> QWidget:
    return bench.iface.mainWindow()


def _run(dialog: QDialog, accepted: Callable[[], None] | None = None) -> None:
    try:
        if dialog.exec() and accepted is not None:
            accepted()
    finally:
        dialog.deleteLater()


def _folder(bench: Workbench) -> Path:
    return Path(bench.session.project.homePath() or QgsSettings().value(LAST_FOLDER) or Path.home())


def _existing_file(bench: Workbench, title: str, patterns: str) -> Path | None:
    return _chosen(
        QFileDialog.getOpenFileName(_window(bench), title, str(_folder(bench)), patterns)[0]
    )


def ask_for_new_file(bench: Workbench, title: str, name: str, patterns: str) -> Path | None:
    suggested = _folder(bench) / name
    path = _chosen(QFileDialog.getSaveFileName(_window(bench), title, str(suggested), patterns)[0])
    return path and (path if path.suffix else path.with_suffix(suggested.suffix))


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    QgsSettings().setValue(LAST_FOLDER, str(Path(name).parent))
    return Path(name)
