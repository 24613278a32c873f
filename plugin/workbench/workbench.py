"""The workbench as the rest of the plugin sees it."""

from __future__ import annotations

from functools import partial
from html import escape
from typing import Any, Callable

import numpy as np
from qgis.core import Qgis, QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolBar, QWidget

from ...core.progress import Progress
from ..paths import icon
from ..translation import tr
from . import commands
from .cards.entry_cards import Habits
from .dock import STARTS, Dock
from .jobs import Job
from .map_view import MapView
from .overlay import Overlay
from .planning.page import install_planning
from .print_layout import update_layouts
from .session import Session
from .tools.observation_tools import InspectTool, MeasureTool, ObserveTool, SetupTool
from .tools.point_tools import AddPointTool, MoveTool, RoleTool
from .views import Views
from .widgets import tip

DOCK_WIDTH = 66  # characters
NEED_RESULT = ("report", "save_report", "layout", "save_results")
WARNING_SECONDS = 15


class Workbench:
    def __init__(self, iface: Any, toolbar: QToolBar, menu: QMenu) -> None:
        self.iface = iface
        self.session = Session(QgsProject.instance())
        self.view = MapView(iface, self.session)
        self.views = Views(self.session)
        self.actions: dict[str, QAction] = {}
        self.tools: dict[str, QgsMapTool] = {}
        self._awaits_first_result = False
        self._make_actions()
        self.dock = Dock(self.view, self.views, self.actions)
        self._overlay = Overlay(self.view, self.views)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.hide()
        iface.mainWindow().restoreDockWidget(self.dock)
        self._fill(toolbar, menu)
        self._make_tools()
        session = self.session
        session.complained.connect(self.tell)
        session.editor.edited.connect(iface.setActiveLayer)  # QGIS's Undo acts on the active layer
        session.adjusted.connect(self._after_adjusting)
        self.views.changed.connect(self._update_layouts)
        for signal in (
            session.state_changed,
            session.settings_changed,
            session.editor.history.changed,
        ):
            signal.connect(self._enable_actions)
        self.plan_page = install_planning(self)
        session.open()
        self._enable_actions()

    def unload(self) -> None:
        """The layers and the settings stay in the project, where a reload finds them."""
        if self.view.canvas.mapTool() in self.tools.values():
            self.iface.actionPan().trigger()
        self.session.release()
        self.view.release()
        self.dock.release()
        for action in self.actions.values():
            self.iface.unregisterMainWindowAction(action)
        self.iface.removeDockWidget(self.dock)
        for each in (
            *self.tools.values(),
            self._overlay,
            self.dock,
            self._tool_menu,
            *self.actions.values(),
            self.view,
            self.session,
        ):
            sip.delete(each)

    def use_layers(
        self,
        points: QgsVectorLayer | None,
        observations: QgsVectorLayer | None,
        *,
        instruments: QgsVectorLayer | None = None,
        vectors: QgsVectorLayer | None = None,
        covariances: QgsVectorLayer | None = None,
        angle_unit: str | None = None,
        length_unit: str | None = None,
        plane: bool | None = None,
        adjust: bool = True,
    ) -> None:
        """Work on these layers. Units that are not given are those that the layers remember."""
        session = self.session
        given = {
            "points": points,
            "observations": observations,
            "instruments": instruments,
            "vectors": vectors,
            "covariances": covariances,
        }
        layers = {name: layer for name, layer in given.items() if layer is not None}
        session.project.addMapLayers(list(layers.values()))
        session.use_layers(layers)
        units = {"angle_unit": angle_unit, "length_unit": length_unit, "plane": plane}
        session.set_units(**{name: each for name, each in units.items() if each is not None})
        self.show_dock()
        self._awaits_first_result = True
        observed = any(each is not None and each.featureCount() for each in (observations, vectors))
        self.actions["inspect" if observed else "add_point"].trigger()
        self.view.show_network()
        if adjust and observed:
            session.adjust()
        elif observed:
            session.hold()

    def show_dock(self) -> None:
        was_hidden = self.dock.isHidden()
        self.dock.setUserVisible(True)
        width = DOCK_WIDTH * self.dock.fontMetrics().averageCharWidth()
        if was_hidden and self.dock.width() < width:
            self.iface.mainWindow().resizeDocks([self.dock], [width], Qt.Orientation.Horizontal)
        # The map must have its new size before anything is fitted into it.
        for _ in range(3):
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)

    def add_page(self, page: QWidget, title: str) -> None:
        """Add a tab to the dock, which then owns it."""
        self.dock.tabs.addTab(page, title)

    def add_tool(
        self,
        name: str,
        tool: QgsMapTool,
        picture: QIcon,
        text: str,
        shortcut: str = "",
        in_dock: bool = True,
    ) -> QAction:
        """Add a map tool to the menu and the dock. The workbench deletes it when it unloads."""

        def take_up() -> None:
            self.view.canvas.setMapTool(tool)
            action.setChecked(True)
            self.view.canvas.setFocus()

        action = self._action(name, text, picture, take_up, shortcut=shortcut)
        action.setCheckable(True)
        tool.setAction(action)
        self.tools[name] = tool
        self._tool_menu.addAction(action)
        if in_dock:
            self.dock.tools.insertAction(self.dock.end_of_tools, action)
        return action

    def run_in_background(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], None]
    ) -> Job:
        """Run `work` on a worker, with the dock's progress bar and Cancel button, then `done` with
        its value on the main thread. A TrigpointError of either reaches the user as a message."""

        def finish(value: Any) -> None:
            with self.session.reporting():
                done(value)

        return self.session.jobs.start(title, work, finish, lambda error: self.tell(str(error)))

    def tell(self, message: str, success: bool = False) -> None:
        levels = Qgis.MessageLevel
        level, seconds = (levels.Success, 5) if success else (levels.Warning, WARNING_SECONDS)
        self.iface.messageBar().pushMessage("Trigpoint", escape(message), level, seconds)

    def _action(
        self,
        name: str,
        text: str,
        picture: QIcon,
        run: Callable[[], None],
        help_text: str = "",
        shortcut: str = "",
    ) -> QAction:
        action = self.actions[name] = QAction(picture, text, self.iface.mainWindow())
        action.setObjectName(f"trigpoint_{name}")

        def triggered() -> None:
            with self.session.reporting():
                run()

        action.triggered.connect(triggered)
        if help_text:
            action.setToolTip(tip(help_text))
        if shortcut:
            self.iface.registerMainWindowAction(action, shortcut)
        return action

    def _make_actions(self) -> None:
        session, theme = self.session, QgsApplication.getThemeIcon
        editor = session.editor
        for name, text, short, picture, command in (
            ("new", tr("New network…"), tr("New…"), icon("workbench/new"), commands.new_network),
            (
                "open",
                tr("Open network…"),
                tr("Open…"),
                theme("/mActionFileOpen.svg"),
                commands.open_network,
            ),
            (
                "import_gama",
                tr("Import Gama network…"),
                tr("Import Gama…"),
                icon("import"),
                commands.import_gama,
            ),
            (
                "import_field",
                tr("Import instrument file…"),
                tr("Import instrument file…"),
                icon("workbench/setup"),
                commands.import_field,
            ),
            ("report", tr("Open the report"), tr("Report"), QIcon(), commands.open_report),
            (
                "save_report",
                tr("Save the report as…"),
                tr("Save report…"),
                QIcon(),
                commands.save_report,
            ),
            (
                "apply",
                tr("Apply the adjusted coordinates…"),
                tr("Apply…"),
                QIcon(),
                commands.apply_result,
            ),
            (
                "layout",
                tr("Make a print layout"),
                tr("Print layout"),
                theme("/mActionNewLayout.svg"),
                commands.print_layout,
            ),
            (
                "save_results",
                tr("Save the result layers to the GeoPackage"),
                tr("Save results"),
                theme("/mGeoPackage.svg"),
                commands.save_results,
            ),
        ):
            self._action(name, text, picture, partial(command, self)).setIconText(short)
        self._action(
            "dock_toggle",
            tr("Trigpoint panel"),
            icon("trigpoint"),
            self._toggle_dock,
            shortcut="Alt+0",
        )
        self._action("adjust", tr("Adjust"), icon("adjust"), self._adjust, shortcut="F9")
        self._action("undo", tr("Undo"), theme("/mActionUndo.svg"), editor.history.undo)
        self._action("redo", tr("Redo"), theme("/mActionRedo.svg"), editor.history.redo)
        self._action(
            "save_edits",
            tr("Save the network's edits"),
            theme("/mActionSaveAllEdits.svg"),
            editor.save,
        )

    def _fill(self, toolbar: QToolBar, menu: QMenu) -> None:
        toggle = self.actions["dock_toggle"]
        toggle.setCheckable(True)
        self.dock.visibilityChanged.connect(toggle.setChecked)
        toolbar.addActions([toggle, self.actions["adjust"]])
        menu.addAction(toggle)
        menu.addActions([self.actions[name] for name in STARTS])
        menu.addSeparator()
        self._tool_menu = menu.addMenu(tr("Map tools"))
        menu.addActions([self.actions[name] for name in ("adjust", "apply", *NEED_RESULT)])

    def _make_tools(self) -> None:
        view, habits = self.view, Habits()
        tools = (
            ("inspect", InspectTool(view), tr("Inspect an observation or a point")),
            ("add_point", AddPointTool(view), tr("Add a point")),
            ("move", MoveTool(view), tr("Move a point")),
            ("role", RoleTool(view), tr("Change a point's role")),
            ("observe", ObserveTool(view, habits), tr("Draw an observation")),
            ("setup", SetupTool(view, habits), tr("Type a setup")),
            ("measure", MeasureTool(view), tr("Measure between two points")),
        )
        for number, (name, tool, text) in enumerate(tools, 1):
            self.add_tool(name, tool, icon(f"workbench/{name}"), text, f"Alt+{number}")

    def _toggle_dock(self) -> None:
        if self.dock.isUserVisible():
            self.dock.hide()
        else:
            self.show_dock()

    def _adjust(self) -> None:
        self.show_dock()
        self._awaits_first_result |= self.session.shown is None
        self.session.adjust()

    def _enable_actions(self) -> None:
        session, history, result = self.session, self.session.editor.history, self.session.result
        has_network = bool(session.inputs)
        for name in ("adjust", *self.tools):
            self.actions[name].setEnabled(has_network)
        if not has_network and self.view.canvas.mapTool() in self.tools.values():
            self.iface.actionPan().trigger()
        for name in NEED_RESULT:
            self.actions[name].setEnabled(result is not None)
        measured = result is not None and not result.options.pre_analysis
        self.actions["apply"].setEnabled(measured and "points" in session.inputs)
        self.actions["save_edits"].setEnabled(session.editor.has_unsaved_edits())
        for name, step in (("undo", history.undo_text()), ("redo", history.redo_text())):
            action = self.actions[name]
            action.setEnabled(step is not None)
            action.setToolTip(tip(f"{action.text()}: {step}" if step else action.text()))

    def _update_layouts(self) -> None:
        if self.session.shown is self.session.outcome or self.session.is_current:  # not mid-run
            update_layouts(self.session, self.views.exaggeration)

    def _after_adjusting(self) -> None:
        """Turn to the first result of a network that came with its observations."""
        outcome = self.session.outcome
        if outcome is None or not self._awaits_first_result:
            return
        self._awaits_first_result = False
        if self.dock.tabs.currentIndex() == 0 and outcome.result is not None:
            self.dock.tabs.setCurrentWidget(self.dock.observations)
        points = self.session.inputs.get("points")
        if not (
            points and points.has_positions and np.isfinite(self.session.outline().given).all()
        ):
            self.view.show_network()
