"""The dock: tools, the Adjust button, the verdict, and the pages."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import (
    QAction,
    QCheckBox,
    QHBoxLayout,
    QTabWidget,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ...core.formats.cells import text_of
from ..translation import tr
from .map_view import MOST_HIGHLIGHTED, MapView
from .outline import Row
from .pages.network_page import NetworkPage
from .pages.problems_page import ProblemsPage, entries
from .pages.result_pages import ObservationsPage, PointsPage
from .pages.view_page import ViewPage
from .verdict_box import VerdictBox
from .views import Views
from .widgets import action_button, scrolling, tip

STARTS = ("new", "open", "import_gama", "import_field")
EXPORTS = ("layout", "save_results", "save_report")


class Dock(QgsDockWidget):
    def __init__(self, view: MapView, views: Views, actions: dict[str, QAction]) -> None:
        super().__init__("Trigpoint")
        self.setObjectName("trigpoint_dock")
        self._view, self._session = view, view.session
        self._watched: list[tuple[QgsVectorLayer, partial]] = []
        self.tools = QToolBar(objectName="trigpoint_tools", iconSize=QSize(22, 22))
        self.end_of_tools = self.tools.addSeparator()
        self.tools.addActions([actions[name] for name in ("undo", "redo", "save_edits")])
        self.verdict = VerdictBox(self._session)
        self.verdict.asked.connect(self._show_cause)

        self.observations, self.points = ObservationsPage(view), PointsPage(view)
        self.problems = ProblemsPage(view)
        self.tabs = QTabWidget(objectName="trigpoint_tabs", documentMode=True)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 4px 6px }")
        network = NetworkPage(self._session, [actions[name] for name in STARTS])
        self.tabs.addTab(scrolling(network), tr("Network"))
        self.tabs.addTab(self.observations, tr("Observations"))
        self.tabs.addTab(self.points, tr("Points"))
        self.tabs.addTab(self.problems, tr("Problems"))
        exports = [actions[name] for name in EXPORTS]
        self.tabs.addTab(scrolling(ViewPage(self._session, views, exports)), tr("View"))

        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(3, 0, 3, 0)
        layout.setSpacing(4)
        layout.addWidget(self.tools)
        layout.addLayout(self._main_row(actions))
        layout.addWidget(self.verdict)
        layout.addWidget(self.tabs, 1)
        self.setWidget(content)
        view.picked.connect(self._picked)
        self._session.adjusted.connect(self._adjusted)
        self._session.settings_changed.connect(self._settings_changed)
        self._settings_changed()

    def release(self) -> None:
        self._watch({})

    def show_worst(self) -> None:
        """Open the worst observation on the map."""
        page = self.observations
        self.tabs.setCurrentWidget(page)
        result = self._session.result
        if result is not None and (rows := result.observations.suspect.nonzero()[0]).size:
            row = int(max(rows, key=lambda each: abs(result.observations.w[each])))
            page.refresh()
            self._view.reveal(self._view.positions_of(sum(page.places(row)[1], [])))
            with self._session.reporting():
                page.open(row)

    def _main_row(self, actions: dict[str, QAction]) -> QHBoxLayout:
        adjust = action_button(actions["adjust"])
        font = adjust.font()
        font.setBold(True)
        adjust.setFont(font)
        self._live = QCheckBox(tr("Live"), objectName="trigpoint_live")
        self._live.setToolTip(tip(tr("Adjust again after every edit, saved or not")))
        self._live.clicked.connect(lambda live: self._session.change(live=live))
        row = QHBoxLayout()
        row.addWidget(adjust, 1)
        row.addWidget(self._live)
        row.addWidget(action_button(actions["report"]))
        row.addWidget(action_button(actions["apply"]))
        return row

    def _show_cause(self, link: str) -> None:
        if link == "worst":
            self.show_worst()
            return
        self.tabs.setCurrentWidget(self.problems)
        self.problems.choice.setCurrentIndex(0)
        self.problems.refresh()
        self.problems.list.selectRow(0)

    def _adjusted(self) -> None:
        count = len(entries(self._session.outcome))
        title = tr("Problems ({count})").format(count=count) if count else tr("Problems")
        self.tabs.setTabText(self.tabs.indexOf(self.problems), title)
        if self._session.outcome is None:
            self.tabs.setCurrentIndex(0)
        self._follow_selections()

    def _settings_changed(self) -> None:
        self._live.setChecked(self._session.settings.live)
        self._follow_selections()

    def _picked(self, table: str, key: object) -> None:
        self._follow(table, [key])

    def _follow(self, table: str, keys: list) -> None:
        page = self.points if table == "points" else self.observations
        if (
            keys
            and self._session.shown is not None
            and self.tabs.currentWidget() in (self.points, self.observations, self.tabs.widget(0))
        ):
            self.tabs.setCurrentWidget(page)
        page.follow_map(keys)

    def _follow_selections(self) -> None:
        """Features selected with QGIS's own tools select their rows."""
        layers = {f"result_{name}": layer for name, layer in self._session.drawn.results().items()}
        self._watch({**layers, **{name: each.layer for name, each in self._session.inputs.items()}})

    def _watch(self, layers: dict[str, QgsVectorLayer]) -> None:
        for layer, slot in self._watched:
            if not sip.isdeleted(layer):
                layer.selectionChanged.disconnect(slot)
        self._watched = [
            (layer, partial(self._selected, name, layer)) for name, layer in layers.items()
        ]
        for layer, slot in self._watched:
            layer.selectionChanged.connect(slot)

    def _selected(self, name: str, layer: QgsVectorLayer, *_: object) -> None:
        session, features = self._session, layer.selectedFeatureIds()[:MOST_HIGHLIGHTED]
        if session.shown is None:
            return
        if name in ("observations", "vectors"):
            self._follow("observations", [Row(name, each) for each in features])
        elif name == "result_observations":
            first = min(layer.allFeatureIds()) if features else 0  # they count on in row order
            self._follow("observations", [session.shown.row(each - first) for each in features])
        elif name == "points":
            with session.reporting():
                records = (session.editor.record(Row(name, each)) or {} for each in features)
                self._follow("points", [text_of(record.get("id")) for record in records])
        elif name in ("result_points", "result_ellipses"):
            self._follow("points", [layer.getFeature(each)["id"] for each in features])
