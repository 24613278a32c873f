"""The network being worked on, and the adjustment that follows its edits.

An edit makes the result stale and cancels the run. After a pause one job reads the tables and
redraws the observed lines, in live mode a second one adjusts, and a third reaches the verdict.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer, pyqtSignal

from ...core.errors import TrigpointError
from ..layers.reading import LayerSnapshot
from ..layers.results import RESULT_LAYERS
from ..processing.control_inputs import control_snapshot
from ..translation import tr
from .computation import Outcome, Reading, adjust_and_stage, prepare_staging, read_layers
from .drawn_layers import SKETCH
from .jobs import Job, Jobs
from .outline import SIGHT_TABLES, Outline
from .sheet import POINT_COLUMNS, Sheet
from .workspace import CONTROL, Workspace
from .writing import Position, Values

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

TYPING_PAUSE = 250  # ms


class Session(Workspace):
    edited = pyqtSignal()  # the layers have changed, and the pause for typing is over
    state_changed = pyqtSignal()
    redrawn = pyqtSignal()  # the result layers were refilled
    adjusted = pyqtSignal()  # there is a new outcome, be it a result or a failure

    def __init__(self, project: QgsProject) -> None:
        super().__init__(project)
        self.jobs = Jobs(self)
        self.outcome: Outcome | None = None  # of the last run
        self.shown: Outcome | None = None  # the last with a result, which the map still shows
        self.is_current = False  # whether `outcome` is that of the layers as they are
        self._job: Job | None = None
        self._wanted = False  # whether to adjust after reading, even if not live
        self._outline: Outline | None = None
        self._sketched: Outline | None = None
        self._dragged: tuple[str, Position] | None = None
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(TYPING_PAUSE)
        self._pause.timeout.connect(self.refresh)

    def release(self) -> None:
        super().release()
        self.jobs.shut_down()

    def open(self, *_: object) -> None:
        """Results are not stored, so those that were on the map are computed again."""
        super().open()
        self._wanted = bool(self.drawn.results())

    @property
    def result(self) -> Result | None:
        """The result of the layers as they are now. None while it is stale, or after a failure."""
        return self.outcome.result if self.outcome is not None and self.is_current else None

    @property
    def shown_result(self) -> Result | None:
        """The result on the map, stale or not."""
        return None if self.shown is None else self.shown.result

    @property
    def is_stale(self) -> bool:
        """Whether the map shows a result that is not that of the layers as they are."""
        return self.shown is not None and self.result is None

    @property
    def is_busy(self) -> bool:
        return self._pause.isActive() or self._job in self.jobs.running

    @property
    def is_read(self) -> bool:
        """Whether `outline` can answer without reading a whole layer."""
        return self._outline is not None or all(each.is_read for each in self.inputs.values())

    @property
    def will_adjust(self) -> bool:
        return self.is_busy and (self.settings.live or self._wanted)

    def outline(self) -> Outline:
        """Where the points and observations lie now. Empty while a layer cannot be read."""
        if self._outline is None:
            try:
                sheets = {name: each.sheet() for name, each in self.inputs.items()}
            except TrigpointError:
                sheets = {}  # the next run says why
            self._outline = Outline.of(sheets, self.shown_result, self._sketched)
        return self._outline

    def add_observations(self, rows: Sequence[Values]) -> None:
        """One undoable step. Rows go by our column names; those without a value are planned."""
        outline = self.outline()
        names = {row.get(end, "") for row in rows for end in POINT_COLUMNS}
        placed = {name: position for name in names if (position := outline.position(name))}
        self.editor.add_observations(rows, placed)

    def adjust(self) -> None:
        """Read everything afresh, which brings in what colleagues have saved, and adjust."""
        for each in self.inputs.values():
            if not each.layer.isEditable() and each.layer.providerType() != "memory":
                each.layer.reload()
            each.forget()
        self._outdate()
        self._wanted = True
        self.refresh(warm=False)

    def hold(self) -> None:
        """Draw the network, but leave the first adjustment to the user, even in live mode."""
        self.refresh(adjusting=False)

    def cancel(self) -> None:
        self._pause.stop()
        self._wanted, self._dragged = False, None
        self.jobs.cancel_all()
        self.state_changed.emit()

    def preview_move(self, name: str, position: Position) -> None:
        """In live mode, show the result as if a point lay elsewhere. No layer is edited.

        The run under way is left to finish, or nothing would show until the mouse came to rest.
        """
        if self.settings.live:
            self._dragged = (name, position)
            if self._job not in self.jobs.running:
                self.refresh()

    def end_preview(self) -> None:
        if self.settings.live:
            self._outdate()

    def refresh(self, warm: bool = True, adjusting: bool = True) -> None:
        """Bring the map up to date now, without waiting for more typing."""
        self._pause.stop()
        self.jobs.cancel(self._job)
        dragged, self._dragged = self._dragged, None
        self.is_current = False
        try:
            self._refuse_missing_layers()
            readers = {name: each.reader() for name, each in self.inputs.items()}
        except TrigpointError as error:
            self._fail(error)
            return
        sketched = self._sketched if self.drawn.get(SKETCH) is not None else None
        prepare_staging(self.crs)
        work = partial(read_layers, readers, dragged, self.shown_result, sketched, self.crs)
        done = partial(self._after_reading, dragged is not None, warm, adjusting)
        self._job = self.jobs.start(tr("Reading the layers"), work, done, self._fail)
        self.state_changed.emit()

    def _after_reading(self, preview: bool, warm: bool, adjusting: bool, read: Reading) -> None:
        sheets, outline, sketch = read
        if not preview:
            for name, sheet in sheets.items():
                self.inputs[name].remember(sheet)
            self._outline = outline
        self._sketched = outline
        if sketch is not None and (len(outline.lines) or self.drawn.get(SKETCH) is not None):
            self._draw({SKETCH: sketch})
        observed = any(sheets.get(name) for name in SIGHT_TABLES)
        if adjusting and (self._wanted or (self.settings.live and observed)):
            try:
                self._start_adjusting(sheets, preview, warm)
            except TrigpointError as error:
                self._fail(error)
        if not preview:
            self.edited.emit()
        self.state_changed.emit()

    def _start_adjusting(self, sheets: dict[str, Sheet], preview: bool, warm: bool) -> None:
        layer = self.project.mapLayer(self.settings.layers.get(CONTROL, ""))
        snapshot, control = self.snapshot(), None
        if isinstance(layer, QgsVectorLayer):
            control = control_snapshot(LayerSnapshot.of(layer), snapshot)
            prepare_staging(control.crs)
        work = partial(
            adjust_and_stage,
            snapshot,
            sheets,
            self.options(),
            control,
            self.shown_result if warm else None,
            [name for name in self.settings.extra_layers if name in RESULT_LAYERS],
        )
        done = partial(self._after_adjusting, preview)
        self._job = self.jobs.start(tr("Adjusting"), work, done, self._fail)

    def _after_adjusting(self, preview: bool, found: tuple[Outcome, dict]) -> None:
        outcome, layers = found
        self.jobs.discard(self.outcome, self.shown)
        if outcome.result is not None:
            self.shown, self._outline = outcome, None
        if "problems" not in layers:
            self.drawn.empty("problems")
        self._draw(layers)
        self.redrawn.emit()
        if (result := outcome.result) is None or preview:
            self._publish(outcome, preview)
            return
        # The verdict rests on further checks, for which the map need not wait.
        self._job = self.jobs.start(
            tr("Checking the result"),
            lambda _progress: result.verdict,
            lambda _verdict: self._publish(outcome, preview),
            self._fail,
        )

    def _publish(self, outcome: Outcome, preview: bool) -> None:
        self.jobs.discard(self.outcome)
        self.outcome, self.is_current, self._wanted = outcome, not preview, False
        self.drawn.mark_stale(outcome.result is None or preview)
        self.adjusted.emit()
        self.state_changed.emit()
        if self._dragged is not None:
            self.refresh()

    def _fail(self, error: TrigpointError) -> None:
        sources = {
            name: f"layer {each.layer.name()}, feature" for name, each in self.inputs.items()
        }
        self._after_adjusting(False, (Outcome(failure=error, sources=sources), {}))

    def _draw(self, layers: dict[str, QgsVectorLayer]) -> None:
        for name, staged in layers.items():
            if (layer := self.drawn.get(name)) is not None:
                self.jobs.discard(layer.dataProvider().featureSource())  # shares the old ones
            self.drawn.show(name, staged, self.layer("points"))
        if self.drawn.ids != self.settings.drawn:
            self._store(replace(self.settings, drawn=dict(self.drawn.ids)))

    def _outdate(self) -> None:
        # This runs for every edited feature, so it must be quick when nothing is left to do.
        announce = self.is_current or not self._pause.isActive()
        self.is_current, self._outline, self._dragged = False, None, None
        self.jobs.cancel(self._job)
        if self.inputs:
            self._pause.start()
        else:
            self._pause.stop()
        if announce:
            self.drawn.mark_stale(True)
            self.state_changed.emit()

    def _again(self) -> None:
        """The network is the same, so a current result shall stay current, live or not."""
        self._wanted |= self.is_current
        self._outdate()

    def _forget_outcome(self) -> None:
        self.cancel()
        self.outcome = self.shown = self._sketched = None
        self.is_current = False
        self.adjusted.emit()
