"""Working a workbench session from a test."""

import sys
import time

from qgis.core import QgsCoordinateReferenceSystem, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication

from . import quadrilateral
from .layers import make_layer, records

PATIENCE = 120  # seconds


def spin_until(condition):
    """Run Qt's events. An error in a slot, which QGIS would show the user, fails the test."""
    errors, hook = [], sys.excepthook
    sys.excepthook = lambda _kind, error, _trace: errors.append(error)
    deadline = time.monotonic() + PATIENCE
    try:
        QCoreApplication.processEvents()
        while not condition() and not errors:
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.002)
            QCoreApplication.processEvents()
    finally:
        sys.excepthook = hook
    if errors:
        raise errors[0]


def settle(session):
    """Let the session finish what it would do by itself, without its pause for typing."""
    spin_until(lambda: True)
    if session.is_busy and not session.jobs.running:
        session.refresh()
    spin_until(lambda: not session.is_busy and not session.jobs.running)
    return session.result


def use(session, angle_unit="gon", **layers):
    session.project.addMapLayers(list(layers.values()))
    session.use_layers(layers)
    session.set_units(angle_unit=angle_unit, plane=True)
    return settle(session)


def quadrilateral_layers(blunder=False, crs=None, origin=(0, 0)):
    return {
        "points": make_layer("Points", quadrilateral.point_rows(origin), crs, points=True),
        "observations": make_layer("Sights", quadrilateral.observation_rows(blunder)),
    }


def use_quadrilateral(session, **how):
    return use(session, **quadrilateral_layers(**how))


def in_file(layer, path, driver="GPKG"):
    """A copy of a layer in a file of its own."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = driver
    context = layer.transformContext()
    assert QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0] == 0
    copy = QgsVectorLayer(str(path), layer.name())
    copy.setCrs(QgsCoordinateReferenceSystem(layer.crs()))
    return copy


def names_in(session):
    """The ids in the points layer, and those that the observations name."""
    named = {
        row[end] for row in records(session.layer("observations")) for end in ("station", "target")
    }
    return {row["id"] for row in records(session.layer("points"))}, named


def row_of(session, kind, station, target):
    from trigpoint.plugin.workbench.outline import Row

    wanted = f"kind = '{kind}' AND station = '{station}' AND target = '{target}'"
    return Row("observations", next(session.layer("observations").getFeatures(wanted)).id())
