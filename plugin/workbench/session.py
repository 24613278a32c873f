"""The network being worked on: its layers, its settings, and the adjustment that follows them.

An edit makes the result stale and cancels the run. After a pause one job reads the tables and
redraws the observed lines, and in live mode a second one adjusts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.adjustment.options import Options
from ...core.errors import TrigpointError
from ..layers.forms import label_fields
from ..layers.network_layers import TABLE_TITLES, NetworkLayers, NetworkSnapshot
from ..layers.projection import real_crs
from ..layers.reading import LayerSnapshot
from ..layers.results import RESULT_LAYERS
from ..layers.settings import NetworkSettings, geopackage_path, remember_settings, stored_settings
from ..processing.control_inputs import control_snapshot
from ..translation import tr
from .computation import Outcome, Reading, adjust_and_stage, read_layers
from .drawn_layers import SKETCH, DrawnLayers
from .editor import Editor
from .input_layer import InputLayer
from .jobs import Job, Jobs
from .outline import SIGHT_TABLES, Outline
from .settings import NewerLayoutError, Settings, read_settings, write_settings
from .sheet import POINT_COLUMNS, Sheet
from .writing import Position, Values

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

TYPING_PAUSE = 250  # ms
CONTROL = "control"  # among the layers: the points onto which the result is fitted
OPTION_NAMES = {each.name for each in fields(Options)}


class Session(QObject):
    settings_changed = pyqtSignal()
    edited = pyqtSignal()  # the layers have changed, and the pause for typing is over
    state_changed = pyqtSignal()
    adjusted = pyqtSignal()  # there is a new outcome, be it a result or a failure
    complained = pyqtSignal(str)

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self.jobs = Jobs(self)
        self.editor = Editor(self)
        self.drawn = DrawnLayers(project)
        self.settings = Settings()
        self.units = NetworkSettings()
        self.inputs: dict[str, InputLayer] = {}
        self.outcome: Outcome | None = None  # of the last run
        self.shown: Outcome | None = None  # the last with a result, which the map still shows
        self.is_current = False  # whether `outcome` is that of the layers as they are
        self._job: Job | None = None
        self._wanted = False  # whether to adjust after reading, even if not live
        self._outline: Outline | None = None
        self._sketched: Outline | None = None
        self._dragged: tuple[str, Position] | None = None
        self._may_store = True
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(TYPING_PAUSE)
        self._pause.timeout.connect(self.refresh)
        self.editor.failed.connect(self.complained)
        self._connections = [
            (project.cleared, self._close),
            (project.readProject, self.open),
            (project.layersWillBeRemoved["QStringList"], self._before_removal),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def release(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._close()
        self.jobs.shut_down()

    @property
    def result(self) -> Result | None:
        """The result of the layers as they are now. None while it is stale, or after a failure."""
        return self.outcome.result if self.outcome is not None and self.is_current else None

    @property
    def is_stale(self) -> bool:
        """Whether the map shows a result that is not that of the layers as they are."""
        return self.shown is not None and self.result is None

    @property
    def is_busy(self) -> bool:
        return self._pause.isActive() or self._job in self.jobs.running

    @property
    def will_adjust(self) -> bool:
        return self.is_busy and (self.settings.live or self._wanted)

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        points = self.layer("points")
        return QgsCoordinateReferenceSystem() if points is None else real_crs(points.crs())

    def layer(self, table: str) -> QgsVectorLayer | None:
        return self.inputs[table].layer if table in self.inputs else None

    def option(self, name: str) -> Any:
        return self.settings.options.get(name, getattr(Options, name))

    def options(self) -> Options:
        """As the dock has them, apart from `control`, which must be read from its layer."""
        chosen = {
            name: each for name, each in self.settings.options.items() if name in OPTION_NAMES
        }
        if chosen.get("pre_analysis"):
            chosen.update(snoop=False, robust=None, variance_components=False)
        return Options(**chosen)

    def outline(self) -> Outline:
        """Where the points and observations lie now. Empty while a layer cannot be read."""
        if self._outline is None:
            try:
                sheets = {name: each.sheet() for name, each in self.inputs.items()}
            except TrigpointError:
                sheets = {}  # the next run says why
            self._outline = Outline.of(sheets, self.shown and self.shown.result)
        return self._outline

    def add_observations(self, rows: Sequence[Values]) -> None:
        """One undoable step. Rows go by our column names; those without a value are planned."""
        outline = self.outline()
        names = {row.get(end) for row in rows for end in POINT_COLUMNS} & outline.index.keys()
        placed = {name: position for name in names if (position := outline.position(name))}
        self.editor.add_observations(rows, placed)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Tell the user of an error inside, instead of raising it."""
        try:
            yield
        except TrigpointError as error:
            self.complained.emit(str(error))

    def open(self, *_: object) -> None:
        """Take up what the project has stored."""
        self._close()
        try:
            self.settings = read_settings(self.project)
        except TrigpointError as error:
            self._may_store = not isinstance(error, NewerLayoutError)
            self.complained.emit(str(error))
        self.drawn.ids = dict(self.settings.drawn)
        self._wanted = bool(self.drawn.results())
        self._bind()

    def use_layers(self, layers: dict[str, QgsVectorLayer]) -> None:
        """Turn to another network. Only the preferences of the last one are kept."""
        self.drawn.remove([SKETCH, *RESULT_LAYERS])
        kept = Settings(live=self.settings.live, tolerance=self.settings.tolerance)
        self._forget_outcome()
        self._store(replace(kept, layers={name: layer.id() for name, layer in layers.items()}))
        self._bind()

    def choose_layer(self, table: str, layer: QgsVectorLayer | None) -> None:
        layers = {**self.settings.layers, table: None if layer is None else layer.id()}
        self.change(
            layers={name: each for name, each in layers.items() if each},
            mapping={name: each for name, each in self.settings.mapping.items() if name != table},
        )

    def change(self, **values: Any) -> None:
        """Change fields of the settings, and adjust again if they bear on the result."""
        old, new = self.settings, replace(self.settings, **values)
        if new == old:
            return
        self._store(new)
        if (old.layers, old.mapping) != (new.layers, new.mapping):
            self._bind()
            return
        if old.extra_layers != new.extra_layers:
            self.drawn.remove([name for name in old.extra_layers if name not in new.extra_layers])
            self._again()
        elif old.options != new.options or (new.live and not old.live and not self.is_current):
            self._outdate()
        self.settings_changed.emit()

    def set_options(self, **values: Any) -> None:
        """Change fields of `Options`."""
        merged = {**self.settings.options, **values}
        self.change(
            options={
                name: each for name, each in merged.items() if each != getattr(Options, name, None)
            }
        )

    def set_units(self, **values: Any) -> None:
        """Change fields of `NetworkSettings`, which the layers remember."""
        if replace(self.units, **values) == self.units:
            return
        self.units = replace(self.units, **values)
        for table in self.inputs.keys() & {"points", "observations"}:
            remember_settings(self.inputs[table].layer, self.units)
        for name, each in self.inputs.items():
            if (path := geopackage_path(each.layer)) and stored_settings(path) is not None:
                label_fields(each.layer, name, self.units)
        self.project.setDirty(True)
        self._outdate()
        self.settings_changed.emit()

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
            readers = {name: each.reader() for name, each in self.inputs.items()}
        except TrigpointError as error:
            self._fail(error)
            return
        sketched = self._sketched if self.drawn.get(SKETCH) is not None else None
        work = partial(read_layers, readers, dragged, self.shown, sketched, self.crs)
        done = partial(self._after_reading, dragged is not None, warm, adjusting)
        self._job = self.jobs.start(tr("Reading the layers"), work, done, self._fail)
        self.state_changed.emit()

    def snapshot(self) -> NetworkSnapshot:
        """The network as it is now, for a worker: `snapshot.network(progress)`."""
        layers = {name: LayerSnapshot.of(each.layer) for name, each in self.inputs.items()}
        return NetworkSnapshot(layers, self.crs, self.units, self.settings.mapping)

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
        work = partial(
            adjust_and_stage,
            snapshot,
            sheets,
            self.options(),
            control,
            self.shown.result if warm and self.shown is not None else None,
            [name for name in self.settings.extra_layers if name in RESULT_LAYERS],
        )
        done = partial(self._after_adjusting, preview)
        self._job = self.jobs.start(tr("Adjusting"), work, done, self._fail)

    def _after_adjusting(self, preview: bool, found: tuple[Outcome, dict]) -> None:
        self.outcome, layers = found
        self.is_current, self._wanted = not preview, False
        if self.outcome.result is not None:
            self.shown, self._outline = self.outcome, None
        if "problems" not in layers:
            self.drawn.empty("problems")
        self._draw(layers)
        self.drawn.mark_stale(self.outcome.result is None)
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
            self.drawn.show(name, staged, self.layer("points"))
        if self.drawn.ids != self.settings.drawn:
            self._store(replace(self.settings, drawn=dict(self.drawn.ids)))

    def _store(self, settings: Settings) -> None:
        self.settings = settings
        if self._may_store:
            write_settings(self.project, settings)

    def _bind(self) -> None:
        """Follow the layers that the settings name."""
        found = {
            name: self.project.mapLayer(self.settings.layers.get(name, "")) for name in TABLE_TITLES
        }
        layers = {name: each for name, each in found.items() if isinstance(each, QgsVectorLayer)}
        for each in self.inputs.values():
            each.release()
        self.inputs = {
            name: InputLayer(name, layer, self.settings.mapping.get(name, {}))
            for name, layer in layers.items()
        }
        for each in self.inputs.values():
            each.edited.connect(self._outdate)
            each.saved.connect(self._again)
        self.editor.work_on(self.inputs)
        self.units = NetworkSettings()
        with self.reporting():
            self.units = NetworkLayers(layers.get("points"), layers.get("observations")).settings()
        self._outdate()
        self.settings_changed.emit()

    def _outdate(self) -> None:
        # This runs for every edited feature, so it must be quick when nothing is left to do.
        announce = self.is_current or not self._pause.isActive()
        self.is_current, self._outline, self._dragged = False, None, None
        self.jobs.cancel(self._job)
        if self.inputs:
            self._pause.start()
        if announce:
            self.drawn.mark_stale(True)
            self.state_changed.emit()

    def _again(self) -> None:
        """The network is the same, so a current result shall stay current, live or not."""
        self._wanted |= self.is_current
        self._outdate()

    def _before_removal(self, layer_ids: list[str]) -> None:
        kept = {name: each for name, each in self.settings.layers.items() if each not in layer_ids}
        if kept != self.settings.layers:
            # Not stored: the whole project may be going, and must not be marked as changed.
            self.settings = replace(self.settings, layers=kept)
            self._bind()

    def _forget_outcome(self) -> None:
        self.cancel()
        self.outcome = self.shown = self._sketched = None
        self.is_current = False
        self.adjusted.emit()

    def _close(self) -> None:
        self.settings, self._may_store, self.drawn.ids = Settings(), True, {}
        self._forget_outcome()
        self._bind()
