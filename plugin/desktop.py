"""What the plugin adds to the QGIS window, and takes away again."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu
from qgis.utils import isPluginLoaded

from ..core.errors import TrigpointError
from .example import fresh_example
from .field_drop import FieldFileDropHandler
from .layers.geopackage import load_network
from .libraries import installation_advice, missing_libraries
from .manual import Manual
from .paths import icon
from .processing.base import GROUPS
from .translation import tr
from .workbench.workbench import Workbench

UNTIL_CLOSED = 0


class Desktop:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.menu = QMenu("&Trigpoint", iface.mainWindow())
        self.menu.setObjectName("trigpoint_menu")
        self.menu.setIcon(icon("trigpoint"))
        iface.pluginMenu().addMenu(self.menu)
        self.toolbar = iface.addToolBar("Trigpoint")
        self.toolbar.setObjectName("trigpoint_toolbar")
        self.workbench = Workbench(iface, self.toolbar, self.menu)
        self._drop_handler = FieldFileDropHandler(iface, self.workbench.use_layers)
        iface.registerCustomDropHandler(self._drop_handler)
        self._manual: Manual | None = None
        self._add_actions()
        if missing := missing_libraries():
            self._warn(installation_advice(missing))

    def unload(self) -> None:
        self._drop_handler.close_dialogs()
        self.iface.unregisterCustomDropHandler(self._drop_handler)
        self.workbench.unload()
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        self.iface.mainWindow().removeToolBar(self.toolbar)
        # At once, as a reload would otherwise find the old ones under the same names.
        for widget in (self._manual, self.toolbar, self.menu):
            if widget is not None:
                sip.delete(widget)

    def open_example(self) -> None:
        try:
            layers = load_network(fresh_example(), QgsProject.instance())
        except TrigpointError as error:
            self._warn(str(error))
            return
        self.workbench.use_layers(
            layers.points, layers.observations, instruments=layers.instruments, adjust=False
        )

    def show_manual(self) -> None:
        if self._manual is None:
            self._manual = Manual(self.iface.mainWindow())
        self._manual.show()
        self._manual.raise_()

    def _add_actions(self) -> None:
        self.menu.addSeparator()
        algorithms = QgsApplication.processingRegistry().providerById("trigpoint").algorithms()
        for group, title in GROUPS.items():
            submenu = self.menu.addMenu(title)
            for each in sorted(algorithms, key=lambda algorithm: algorithm.displayName()):
                if each.groupId() == group:
                    run = partial(self._open_algorithm, each.id())
                    name, text = f"run_{each.name()}", f"{each.displayName()}…"
                    submenu.addAction(self._action(name, text, each.icon(), run))
            submenu.menuAction().setVisible(not submenu.isEmpty())
        self.menu.addSeparator()
        example = self._action("example", tr("Open example"), icon("example"), self.open_example)
        self.menu.addAction(example)
        self.menu.addAction(self._action("manual", tr("Manual"), icon("help"), self.show_manual))
        self.toolbar.addSeparator()
        self.toolbar.addAction(example)

    def _action(self, name: str, text: str, picture: QIcon, run: Callable[[], None]) -> QAction:
        action = QAction(picture, text, self.menu)
        action.setObjectName(f"trigpoint_{name}")
        action.triggered.connect(lambda: run())
        return action

    def _open_algorithm(self, algorithm: str) -> None:
        if not isPluginLoaded("processing"):
            self._warn(tr("Switch on the Processing plugin first, in the Plugins menu."))
            return
        from processing import execAlgorithmDialog

        execAlgorithmDialog(algorithm)

    def _warn(self, message: str) -> None:
        bar = self.iface.messageBar()
        bar.pushMessage("Trigpoint", escape(message), Qgis.MessageLevel.Warning, UNTIL_CLOSED)
