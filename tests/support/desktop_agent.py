"""Runs inside QGIS (`qgis --code`) and answers the questions of `support.desktop.Desktop`."""

import faulthandler
import json
import os
import sys
import traceback

import qgis.core
import qgis.utils
from qgis.core import QgsApplication, QgsPointXY
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtNetwork import QLocalServer
from qgis.PyQt.QtWidgets import QAction, QApplication, QMenu, QTabWidget, QToolButton, QWidget

iface = qgis.utils.iface
errors, connections = [], []


def widget(name):
    """The widget of that object name, or the tool button of the action of that name."""
    found = [each for each in QApplication.allWidgets() if each.objectName() == name]
    found += [
        each
        for each in QApplication.allWidgets()
        if isinstance(each, QToolButton)
        and each.defaultAction() is not None
        and each.defaultAction().objectName() == name
    ]
    if not found:
        raise LookupError(f"no widget is named {name}")
    return max(found, key=lambda each: not each.visibleRegion().isEmpty())


def showing(name):
    return any(each.objectName() == name and each.isVisible() for each in QApplication.allWidgets())


def on_screen(parent, point):
    if not parent.visibleRegion().contains(point):
        raise LookupError(f"{point} of {parent.objectName() or parent} is out of sight")
    place = parent.mapToGlobal(point)
    return [place.x(), place.y()]


def widget_place(name):
    found = widget(name)
    point = found.rect().center()
    if found.inherits("QCheckBox") or found.inherits("QRadioButton"):
        point.setX(8)
    elif found.inherits("QGroupBox"):
        point = QPoint(10, 8)
    return on_screen(found, point)


def map_place(east, north):
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(east, north))
    return on_screen(canvas.viewport(), QPoint(round(pixel.x()), round(pixel.y())))


def cell_place(name, row, column, check_box):
    view = widget(name)
    box = view.visualRect(view.model().index(row, column))
    point = QPoint(box.left() + 10, box.center().y()) if check_box else box.center()
    return on_screen(view.viewport(), point)


def tab_place(name, text):
    bar = widget(name)
    bar = bar.tabBar() if isinstance(bar, QTabWidget) else bar
    index = next(i for i in range(bar.count()) if bar.tabText(i).startswith(text))
    return on_screen(bar, bar.tabRect(index).center())


def menu_place(text):
    menu = QApplication.activePopupWidget()
    if not isinstance(menu, QMenu):
        raise LookupError("no menu is open")
    action = next(each for each in menu.actions() if each.text().replace("&", "").startswith(text))
    return on_screen(menu, menu.actionGeometry(action).center())


def action(name):
    return iface.mainWindow().findChild(QAction, name)


def keep_focus():
    """Without a window manager, nobody else hands the keyboard to a dialog and back."""
    window = QApplication.activeModalWidget() or iface.mainWindow()
    if QApplication.activePopupWidget() is None and not window.isActiveWindow():
        window.activateWindow()
        return False
    return True


def screenshot(path, name):
    picture = QApplication.primaryScreen().grabWindow(0)
    if name:
        found = widget(name)
        corner = found.mapToGlobal(QPoint(0, 0))
        picture = picture.copy(corner.x(), corner.y(), found.width(), found.height())
    return picture.save(path)


def record_error(kind, value, trace, *_, **__):
    errors.append("".join(traceback.format_exception(kind, value, trace)))


names = {**vars(qgis.core), **globals(), "qgis": qgis, "Qt": Qt, "QWidget": QWidget}


def answer(connection):
    while connection.canReadLine():
        mode, code = json.loads(bytes(connection.readLine()))
        try:
            reply = {"value": eval(compile(code, "<test>", mode), names)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        connection.write(json.dumps(reply, default=str).encode() + b"\n")
        connection.flush()


def accept():
    connection = server.nextPendingConnection()
    connections.append(connection)  # or Python would collect it, and its slot with it
    connection.readyRead.connect(lambda: answer(connection))


faulthandler.enable(sys.__stderr__)
sys.excepthook = qgis.utils.showException = record_error
QgsApplication.setCursorFlashTime(0)
width, height = map(int, os.environ["DESKTOP_SIZE"].split("x"))
iface.mainWindow().setGeometry(0, 0, width, height)
server = QLocalServer()
server.newConnection.connect(accept)
server.listen(os.environ["DESKTOP_SOCKET"])
