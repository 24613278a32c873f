"""What is wrong or doubtful, and the result's further checks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtWidgets import QAbstractItemView

from ....core.errors import AdjustmentError, Problem
from ....core.formats.result_columns import text
from ....core.formats.result_table import ResultTable
from ...translation import tr
from ..computation import Outcome
from ..jobs import Job
from ..map_view import MOST_HIGHLIGHTED, MapView
from ..outline import Row
from ..table_model import ALARMING, PLAIN
from ..tools.observation_tools import inspect_line, inspect_point, open_form
from ..typed import for_the_dock
from .result_pages import ends_of
from .table_page import TablePage

PROBLEMS = "problems"
ROWS_WRAPPED = 200


@dataclass(frozen=True)
class Entry:
    problem: Problem
    grave: bool
    feature: Row | None = None  # that a fault of the input names


def entries(outcome: Outcome | None) -> list[Entry]:
    """The gravest first: what stopped the run, then what concerns suspect or lost parts."""
    if outcome is None:
        return []
    failure, found = outcome.failure, []
    causes = failure.problems if isinstance(failure, AdjustmentError) else ()
    if failure is not None and not causes:
        lines = filter(None, str(failure).splitlines())
        found = [Entry(Problem("input", line), True, _feature(line, outcome)) for line in lines]
    for problem in dict.fromkeys(outcome.problems):
        found.append(Entry(problem, problem in causes or _is_grave(problem, outcome)))
    return sorted(found, key=lambda entry: not entry.grave)


def _is_grave(problem: Problem, outcome: Outcome) -> bool:
    result = outcome.result
    if result is None:
        return False
    found, rows = result.observations, list(problem.observations[:MOST_HIGHLIGHTED])
    index = result.network.points.index
    points = [index[name] for name in problem.points[:MOST_HIGHLIGHTED] if name in index]
    lost = np.isnan(result.points.east[points]) & np.isnan(result.points.height[points])
    return bool(found.suspect[rows].any() or (found.status[rows] == "unusable").any() or lost.any())


def _feature(line: str, outcome: Outcome) -> Row | None:
    for table, source in outcome.sources.items():
        if named := re.match(rf"{re.escape(source)} (-?\d+)", line):
            return Row(table, int(named[1]))
    return None


class ProblemsPage(TablePage):
    def __init__(self, view: MapView) -> None:
        super().__init__(view, PROBLEMS, {PROBLEMS: tr("Problems")})
        self._entries: list[Entry] = []
        self._table: ResultTable | None = None  # a further one
        self._job: Job | None = None
        self.list.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.list.horizontalHeader().sectionResized.connect(self._wrap)
        self.list.table.modelReset.connect(self._wrap)

    def fill(self) -> None:
        self.session.jobs.cancel(self._job)
        outcome = self.session.outcome
        result = None if outcome is None else outcome.result
        if result is not None and self.choice.count() == 1:
            from ....core.formats.result_tables import TITLES

            self.choice.offer({name: tr(title) for name, title in TITLES.items()})
        name = self.choice.value
        self._entries, self._table = entries(outcome), None
        if name == PROBLEMS:
            messages = [for_the_dock(entry.problem.message) for entry in self._entries]
            tones = np.array([ALARMING if each.grave else PLAIN for each in self._entries], int)
            self._list_messages(messages or [tr("None.")] * (outcome is not None), tones)
        elif result is None:
            self._list_messages([tr("This table needs a result.")])
        else:
            from ....core.formats.result_tables import further_table

            self._list_messages([tr("Computing…")])
            self._job = self.session.jobs.start(
                self.choice.currentText(),
                lambda _progress: further_table(result, name),
                self._show_further,
                lambda error: self._list_messages([str(error)]),
            )

    def key(self, row: int) -> int:
        return row

    def rows_of(self, keys: list) -> Sequence[int]:
        return []  # the problems of the next result are other problems

    def places(self, row: int) -> tuple[list[str], list[list[str]]]:
        if self._table is not None:
            return self._places_of_further(self._table, row)
        entry, outcome = self._entry(row), self.session.outcome
        if entry is None or outcome is None:
            return [], []
        if entry.feature is not None:
            record = self.session.editor.record(entry.feature) or {}
            if entry.feature.table == "points":
                return [str(record.get("id"))], []
            return [], [[str(record.get(end)) for end in ("station", "target")]]
        network = outcome.result.solution.network if outcome.result else outcome.network
        rows = entry.problem.observations[:MOST_HIGHLIGHTED] if network is not None else ()
        return list(entry.problem.points), [ends_of(network, each) for each in rows if network]

    def open(self, row: int) -> None:
        entry, outcome = self._entry(row), self.session.outcome
        points, lines = self.places(row)
        if entry is not None and entry.feature is not None:
            open_form(self.view, entry.feature)
        elif points:
            inspect_point(self.view, points[0])
        elif lines and len(lines[0]) > 1:
            first = outcome.row(entry.problem.observations[0]) if entry and outcome else None
            inspect_line(self.view, (lines[0][-2], lines[0][-1]), first)

    def _entry(self, row: int) -> Entry | None:
        listed = self.choice.value == PROBLEMS and row < len(self._entries)
        return self._entries[row] if listed else None

    def _places_of_further(self, table: ResultTable, row: int) -> tuple[list[str], list[list[str]]]:
        cells = {column.name: column.values[row] for column in table.columns}
        if cells.get("station") and cells.get("target"):
            return [], [[cells["station"], cells["target"]]]
        named = str(cells.get("id") or cells.get("station") or cells.get("points") or "")
        known = self.session.outline().index
        return [each for each in (named, *re.split(r"[,\s]+", named)) if each in known], []

    def _list_messages(self, messages: list[str], tones: np.ndarray | None = None) -> None:
        self._set_prose(True)
        table = ResultTable(PROBLEMS, (text("message", tr("Message"), messages),))
        self.list.table.show(table, tones=tones if tones is not None and len(tones) else None)

    def _show_further(self, table: ResultTable | None) -> None:
        if table is None or not len(table):
            self._list_messages([tr("This result has none.")])
            return
        self._table = table
        self._set_prose(False)
        self.list.table.show(table)
        self.list.fit_columns()

    def _set_prose(self, prose: bool) -> None:
        self.list.setWordWrap(prose)
        self.list.horizontalHeader().setVisible(not prose)
        self.list.horizontalHeader().setStretchLastSection(prose)

    def _wrap(self) -> None:
        if self.list.wordWrap():
            for place in range(min(len(self.list.table.rows), ROWS_WRAPPED)):
                self.list.setRowHeight(place, self.list.sizeHintForRow(place) + 8)
