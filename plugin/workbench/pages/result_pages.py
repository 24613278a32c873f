"""The tables of observations and of points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtWidgets import QMenu

from ....core.errors import TrigpointError
from ....core.formats.cells import text_of
from ....core.network.kinds import IS_ANGULAR
from ....core.network.model import NO_POINT, Network
from ...translation import tr
from ..computation import Outcome
from ..map_view import MOST_HIGHLIGHTED, MapView
from ..outline import Row
from ..table_model import ALARMING, FAINT, PLAIN
from ..tools.observation_tools import inspect_line, inspect_point, open_form
from .table_page import TablePage

FIRST = 1e200  # a badness above any misfit


class ObservationsPage(TablePage):
    LEADING = (
        "kind",
        "station",
        "target",
        "w",
        "residual",
        "redundancy",
        "value",
        "sigma",
        "status",
    )

    def __init__(self, view: MapView) -> None:
        choices = {
            "all": tr("All, worst first"),
            "suspect": tr("Suspect"),
            "left_out": tr("Left out"),
            "unchecked": tr("Unchecked"),
        }
        super().__init__(view, "observations", choices)
        self._shown: Outcome | None = None
        self.list.table.titles = {
            "station": tr("From"),
            "target": tr("To"),
            "w": tr("w"),
            "residual": tr("Residual"),
            "redundancy": tr("r"),
            "value": tr("Observed"),
            "sigma": tr("Sigma"),
        }
        self.list.table.switched.connect(self._ticked)
        self.list.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.list.customContextMenuRequested.connect(self._offer_menu)

    def fill(self) -> None:
        shown = self._shown = self.session.shown
        if shown is None or shown.result is None:
            self.list.table.show(None)
            return
        found = shown.result.observations
        # A row that was left out has no w. Its misfit keeps a blunder at the top, in grey.
        with np.errstate(all="ignore"):
            misfit = np.abs(np.where(found.used, found.w, found.residual / found.sigma))
        badness = np.where(np.isfinite(misfit), misfit, -np.nan_to_num(found.redundancy))
        badness[found.status == "unusable"] = FIRST
        allowed = {"suspect": found.suspect, "left_out": ~found.used, "unchecked": found.unchecked}
        angle = "cc" if shown.result.network.units.angle == "gon" else "″"
        units = np.array(["mm", angle], dtype=object)[IS_ANGULAR[found.kind].astype(int)]
        self.list.table.units = dict.fromkeys(("residual", "sigma", "mdb"), units)
        self.list.table.show(
            shown.tables["observations"],
            self.LEADING,
            badness,
            tones=np.select([found.suspect, ~found.used], [ALARMING, FAINT], PLAIN),
            ticks=found.status != "disabled",
            allowed=allowed.get(self.choice.value),
        )

    def key(self, row: int) -> Row | None:
        return None if self._shown is None else self._shown.row(row)

    def rows_of(self, keys: list) -> Sequence[int]:
        shown = self._shown
        return [row for key in keys if key and shown for row in shown.observations_of(key)]

    def places(self, row: int) -> tuple[list[str], list[list[str]]]:
        if self._shown is None or self._shown.result is None:
            return [], []
        names = ends_of(self._shown.result.solution.network, row)
        return ([], [names]) if len(names) > 1 else (names, [])

    def open(self, row: int) -> None:
        (points, lines), feature = self.places(row), self.key(row)
        if lines:
            inspect_line(self.view, (lines[0][-2], lines[0][-1]), feature)
        elif feature is not None:
            open_form(self.view, feature)
        elif points:
            inspect_point(self.view, points[0])

    def _ticked(self, row: int, enabled: bool) -> None:
        selected = self.list.selected_rows().tolist()
        self._switch(selected if row in selected else [row], enabled)

    def _switch(self, rows: list[int], enabled: bool) -> None:
        with self.session.reporting():
            self.session.editor.switch(self._features(rows), enabled)
            self.list.table.tick(rows, enabled)

    def _delete(self, rows: list[int]) -> None:
        with self.session.reporting():
            self.session.editor.delete(self._features(rows))

    def _features(self, rows: list[int]) -> list[Row]:
        features = list(dict.fromkeys(map(self.key, rows)))
        if None in features:
            raise TrigpointError(
                tr("This is the coordinate of a weighted point. Change the point's role.")
            )
        found = list(filter(None, features))
        for row in rows[:MOST_HIGHLIGHTED]:
            self._refuse_other_feature(row)
        return found

    def _refuse_other_feature(self, row: int) -> None:
        """Saving renumbers features, so a table that is out of date may point at another."""
        feature, shown = self.key(row), self._shown
        if feature is None or shown is None or not self.session.is_stale:
            return
        record, table = self.session.editor.record(feature) or {}, shown.tables["observations"]
        ends = ("station", "target")
        if any(text_of(record.get(end)) != text_of(table[end].values[row]) for end in ends):
            raise TrigpointError(tr("This table is out of date. Adjust first."))

    def _offer_menu(self, place: QPoint) -> None:
        if not (rows := self.list.selected_rows().tolist()):
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(tr("Inspect"), lambda: self.open(rows[0]))
        menu.addAction(tr("Switch off"), lambda: self._switch(rows, False))
        menu.addAction(tr("Switch on"), lambda: self._switch(rows, True))
        menu.addAction(tr("Delete"), lambda: self._delete(rows))
        menu.popup(self.list.viewport().mapToGlobal(place))


class PointsPage(TablePage):
    LEADING = ("id", "ellipse_a", "ellipse_b", "sigma_height", "east", "north", "height", "role_xy")

    def __init__(self, view: MapView) -> None:
        choices = {
            "all": tr("All, weakest first"),
            "beyond": tr("Beyond the tolerance"),
            "problem": tr("With a problem"),
        }
        super().__init__(view, "points", choices)
        self._network: Network | None = None
        self.list.table.titles = {
            "ellipse_a": tr("a (mm)"),
            "ellipse_b": tr("b (mm)"),
            "sigma_height": tr("σH (mm)"),
        }
        self.session.settings_changed.connect(self._outdate)

    def fill(self) -> None:
        shown = self.session.shown
        self._network = None if shown is None else shown.network
        if shown is None:
            self.list.table.show(None)
            return
        table = shown.tables["points"]
        sizes = np.nan_to_num(np.fmax(table["ellipse_a"].values, table["sigma_height"].values))
        lost = (table["role_xy"].values == "none") & (table["role_z"].values == "none")
        troubled = table["problem"].values.astype(bool)
        beyond = sizes > self.session.settings.tolerance
        self.list.table.show(
            table,
            self.LEADING,
            np.where(lost & troubled, FIRST, sizes),
            tones=np.select([beyond | (lost & troubled), lost], [ALARMING, FAINT], PLAIN),
            allowed={"beyond": beyond, "problem": troubled}.get(self.choice.value),
        )

    def key(self, row: int) -> str:
        return self._network.points.id[row] if self._network is not None else ""

    def rows_of(self, keys: list) -> Sequence[int]:
        index = self._network.points.index if self._network is not None else {}
        return [index[name] for name in keys if name in index]

    def places(self, row: int) -> tuple[list[str], list[list[str]]]:
        return [self.key(row)], []

    def open(self, row: int) -> None:
        inspect_point(self.view, self.key(row))


def ends_of(network: Network, row: int) -> list[str]:
    """The ids along an observation: the backsight of an angle, the station, the target."""
    rows = network.observations
    if row >= len(rows):
        return []
    ends = (rows.backsight[row], rows.station[row], rows.target[row])
    return [network.points.id[end] for end in ends if end != NO_POINT]
