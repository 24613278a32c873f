"""Undo across the layers of a network.

QGIS keeps one undo stack for each layer. A step that touches several layers leaves a command on
each, and the history ties them together: whichever the user undoes or redoes, the others follow.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.errors import TrigpointError
from ..translation import tr

# Brings a layer in line with a step that was redone (True) or undone (False), by a new edit.
Repair = Callable[[QgsVectorLayer, bool], None]


@dataclass(eq=False)
class _Link:
    text: str
    places: dict[str, int | None]  # by layer id, the command's index; None once it is gone
    repair: Repair | None
    done: bool = True


class _Stack(QObject):
    """One layer's undo stack, and when each command on it was last done or undone."""

    moved = pyqtSignal(object)
    branched = pyqtSignal(object)  # a new command is about to overwrite those that were undone

    def __init__(self, layer: QgsVectorLayer, clock: Iterator[int]) -> None:
        super().__init__()
        self.layer, self.layer_id, self.commands = layer, layer.id(), layer.undoStack()
        self.times: dict[int, int] = {}
        self._clock, self._index = clock, self.commands.index()
        self.commands.indexChanged.connect(self._note)
        layer.editCommandStarted.connect(self._branch)

    def release(self) -> None:
        self.commands.indexChanged.disconnect(self._note)
        self.layer.editCommandStarted.disconnect(self._branch)

    def _branch(self, _text: str) -> None:
        self.branched.emit(self)

    def holds(self, place: int | None, text: str) -> bool:
        return place is not None and self.commands.text(place) == text

    def _note(self, index: int) -> None:
        for place in range(self._index, index) or range(self._index - 1, index - 1, -1):
            self.times[place] = next(self._clock)
        self._index = index
        self.moved.emit(self)


class History(QObject):
    changed = pyqtSignal()
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._stacks: dict[str, _Stack] = {}
        self._links: list[_Link] = []
        self._clock = count(1)
        self._busy = False
        self._repairs: list[tuple[Repair, str, bool]] = []
        self._repair_timer = QTimer(self)
        self._repair_timer.setSingleShot(True)
        self._repair_timer.timeout.connect(self._make_repairs)

    @property
    def is_busy(self) -> bool:
        """Whether the edits now being made are the history's or a step's own."""
        return self._busy

    def watch(self, layers: Iterable[QgsVectorLayer]) -> None:
        wanted = {layer.id(): layer for layer in layers}
        for layer_id in set(self._stacks) - set(wanted):
            self._stacks.pop(layer_id).release()
        for layer_id in set(wanted) - set(self._stacks):
            self._stacks[layer_id] = _Stack(wanted[layer_id], self._clock)
            self._stacks[layer_id].moved.connect(self._follow)
            self._stacks[layer_id].branched.connect(self._forget_undone_commands)
        self._links = [link for link in self._links if set(link.places) <= set(wanted)]
        self.changed.emit()

    @contextmanager
    def step(
        self, text: str, layers: list[QgsVectorLayer], repair: Repair | None = None
    ) -> Iterator[None]:
        """Make the edits inside one undoable step. If they raise, none of them remains."""
        for layer in layers:
            start_editing(layer)
        with self._quietly():
            for layer in layers:
                layer.beginEditCommand(text)
            try:
                yield
            except BaseException:
                for layer in reversed(layers):
                    layer.destroyEditCommand()
                raise
            for layer in layers:
                layer.endEditCommand()
                layer.triggerRepaint()
        self._forget_lost_commands()
        if len(layers) > 1:
            self.link(layers, repair)

    def link(self, layers: list[QgsVectorLayer], repair: Repair | None) -> None:
        """Tie together the newest commands of the layers."""
        places = {layer.id(): layer.undoStack().index() - 1 for layer in layers}
        self._links.append(_Link(layers[0].undoStack().undoText(), dict(places), repair))

    def undo_text(self) -> str | None:
        stack = self._next(undoing=True)
        return stack.commands.undoText() if stack else None

    def redo_text(self) -> str | None:
        stack = self._next(undoing=False)
        return stack.commands.redoText() if stack else None

    def undo(self) -> None:
        """Undo the newest edit, whichever layer it is in."""
        if stack := self._next(undoing=True):
            stack.commands.undo()
            stack.layer.triggerRepaint()

    def redo(self) -> None:
        if stack := self._next(undoing=False):
            stack.commands.redo()
            stack.layer.triggerRepaint()

    def _next(self, undoing: bool) -> _Stack | None:
        able = [
            stack
            for stack in self._stacks.values()
            if (stack.commands.canUndo() if undoing else stack.commands.canRedo())
        ]
        return max(
            able,
            key=lambda stack: stack.times.get(stack.commands.index() - undoing, 0),
            default=None,
        )

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        was, self._busy = self._busy, True
        try:
            yield
        finally:
            self._busy = was
            self.changed.emit()

    def _forget_undone_commands(self, stack: _Stack) -> None:
        for link in self._links:
            if not link.done and stack.layer_id in link.places:
                link.places[stack.layer_id] = None

    def _forget_lost_commands(self) -> None:
        """Saving a layer empties its stack."""
        for link in self._links:
            for layer_id, place in link.places.items():
                if not self._stacks[layer_id].holds(place, link.text):
                    link.places[layer_id] = None
        self._links = [link for link in self._links if set(link.places.values()) != {None}]

    def _follow(self, moved: _Stack) -> None:
        if self._busy:
            return
        self._forget_lost_commands()
        with self._quietly():
            leaders = [moved]
            while leaders:
                leader = leaders.pop()
                for link in self._crossed(leader):
                    leaders += self._pull_along(link, leader)

    def _crossed(self, stack: _Stack) -> list[_Link]:
        """The links that the stack has just undone, newest first, or redone, oldest first."""
        crossed = [
            link
            for link in self._links
            if (place := link.places.get(stack.layer_id)) is not None
            and (stack.commands.index() > place) != link.done
        ]
        return crossed[::-1] if crossed and crossed[0].done else crossed

    def _pull_along(self, link: _Link, leader: _Stack) -> list[_Stack]:
        link.done = not link.done
        pulled = []
        for layer_id, place in link.places.items():
            stack = self._stacks[layer_id]
            if place is None and link.repair is not None:
                self._repairs.append((link.repair, layer_id, link.done))
                self._repair_timer.start(0)
            elif place is not None and stack is not leader:
                # Later edits go too, as they may rest on this step. They can be redone.
                bound = max if link.done else min
                stack.commands.setIndex(bound(stack.commands.index(), place + link.done))
                stack.layer.triggerRepaint()
                pulled.append(stack)
        return pulled

    def _make_repairs(self) -> None:
        # Not at once: a project that is being closed rolls its layers back, and wants no new edit.
        repairs, self._repairs = self._repairs, []
        for repair, layer_id, done in repairs:
            if layer_id in self._stacks:
                try:
                    repair(self._stacks[layer_id].layer, done)
                except TrigpointError as error:
                    self.failed.emit(str(error))


def start_editing(layer: QgsVectorLayer) -> None:
    if not layer.isEditable() and not layer.startEditing():
        raise TrigpointError(
            tr(
                "The layer {name} cannot be edited: it is read-only, or locked by another "
                "program. Nothing was changed. Export it to a GeoPackage and use that copy."
            ).format(name=layer.name())
        )
