"""The edits that the workbench makes. Each is one step of QGIS's undo, or raises and changes
nothing. Values go by our column names, in the units of the tables."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.errors import TrigpointError
from ...core.formats.cells import text_of
from ..layers.network_layers import TABLE_TITLES
from ..translation import tr
from .history import History, Repair
from .input_layer import InputLayer
from .outline import SIGHT_TABLES, Row
from .sheet import POINT_COLUMNS, Sheet, has_row_a_sight
from .writing import Position, Values, Writer

Changes = Mapping[Row, Values]
APPLIED_ROUNDING = 0.00051  # a field may keep heights to the millimetre


class Editor(QObject):
    edited = pyqtSignal(QgsVectorLayer)  # the layer on which QGIS's own Undo would now act
    failed = pyqtSignal(str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.history = History(self)
        self.history.failed.connect(self.failed)
        self._inputs: dict[str, InputLayer] = {}
        self._points_before: Sheet | None = None

    def work_on(self, inputs: dict[str, InputLayer]) -> None:
        if old := self._inputs.get("points"):
            old.layer.editCommandStarted.disconnect(self._before_foreign_edit)
            old.layer.editCommandEnded.disconnect(self._after_foreign_edit)
        self._inputs, self._points_before = inputs, None
        self.history.watch(each.layer for each in inputs.values())
        if new := inputs.get("points"):
            new.layer.editCommandStarted.connect(self._before_foreign_edit)
            new.layer.editCommandEnded.connect(self._after_foreign_edit)

    def record(self, row: Row) -> dict[str, Any] | None:
        """A feature as it is now, or None if it is gone."""
        if row.table not in self._inputs:
            return None
        sheet = self._inputs[row.table].sheet()
        place = sheet.row_of(row.feature_id)
        return None if place is None else sheet.record(place)

    def point_row(self, name: str) -> Row | None:
        sheet = self._input("points").sheet()
        found = sheet.feature_ids[sheet.texts("id") == name]
        return Row("points", int(found[0])) if len(found) else None

    def next_point_id(self, after: str = "") -> str:
        """The first free id that counts on from the given one."""
        taken = self._ids_in_use()
        parts = re.fullmatch(r"(.*?)([0-9]{1,9})", after)
        stem, digits = parts.groups() if parts else ("", "0")
        number = int(digits) + 1
        while (name := f"{stem}{number:0{len(digits)}}") in taken:
            number += 1
        return name

    def add_point(self, values: Values) -> None:
        name = self._free_id(values.get("id"))
        self._refuse_filters(["points"])
        with self._step(tr("Add the point {id}").format(id=name), ["points"]):
            Writer(self._input("points")).add({**values, "id": name})

    def change_point(self, name: str, values: Values, text: str | None = None) -> None:
        """A new id carries the observations along. A point that only they name is added."""
        row, new_name = self.point_row(name), text_of(values.get("id", name))
        changes: dict[Row, Values] = {}
        repair = None
        if row is None:
            self._refuse_filters(["points"])
        if new_name != name:
            # An id that only observations name is merged into another: that mends a slip.
            if row is not None or not new_name:
                self._free_id(new_name)
            self._refuse_filters(["points", *SIGHT_TABLES])
            changes = self._renaming({name: new_name}, SIGHT_TABLES)
            repair = partial(self._repair_names, {name: new_name})
            text = tr("Rename {old} to {new}").format(old=name, new=new_name)
        adding = row is None and self.point_row(new_name) is None
        if row is not None:
            changes[row] = values
        tables = ["points"] * (adding or row is not None) + [each.table for each in changes]
        with self._step(text or tr("Change the point {id}").format(id=name), tables, repair):
            if adding:
                Writer(self._input("points")).add({**values, "id": new_name})
            self._write(changes)

    def move_point(self, name: str, position: Position) -> None:
        values = dict(zip(("east", "north"), position))
        self.change_point(name, values, tr("Move the point {id}").format(id=name))

    def delete_point(self, name: str) -> None:
        """The point, and the observations that name it."""
        self._refuse_filters(["points", *SIGHT_TABLES])
        row = self.point_row(name)
        rows = [*filter(None, [row]), *self._renaming({name: ""}, SIGHT_TABLES)]
        self.delete(rows, tr("Delete the point {id}").format(id=name))

    def add_observations(
        self, rows: Sequence[Values], positions: Mapping[str, Position] | None = None
    ) -> None:
        """Without a value they are planned. `positions` serves a layer that has geometries."""
        positions = positions or {}
        with self._step(tr("Add observations"), ["observations"]):
            writer = Writer(self._input("observations"))
            wide = has_row_a_sight(self._input("observations").headings)
            for values in map(_as_sight, rows) if wide else rows:
                ends = [
                    values[end] for end in ("backsight", "station", "target") if values.get(end)
                ]
                placed = all(end in positions for end in ends)
                writer.add(values, [positions[end] for end in ends] if placed else None)

    def add_instrument(self, values: Values) -> None:
        with self._step(tr("Add an instrument"), ["instruments"]):
            Writer(self._input("instruments")).add(values)

    def change(self, changes: Changes, text: str) -> None:
        with self._step(text, [row.table for row in changes]):
            self._write(changes)

    def switch(self, rows: Sequence[Row], enabled: bool) -> None:
        text = tr("Switch observations on") if enabled else tr("Switch observations off")
        self.change({row: {"enabled": enabled} for row in rows}, text)

    def delete(self, rows: Sequence[Row], text: str | None = None) -> None:
        with self._step(text or tr("Delete observations"), [row.table for row in rows]):
            for row in rows:
                Writer(self._input(row.table)).delete(row.feature_id)

    def apply(self, coordinates: Mapping[str, Values]) -> None:
        """Write coordinates by id. Points that the layer lacks are added."""
        sheet = self._input("points").sheet()
        features = dict(zip(sheet.texts("id").tolist(), sheet.table.lines))
        if not features.keys() >= coordinates.keys():
            self._refuse_filters(["points"])
        with self._step(tr("Apply the adjusted coordinates"), ["points"]):
            writer = Writer(self._input("points"), APPLIED_ROUNDING)
            for name, values in coordinates.items():
                if name in features:
                    writer.change(features[name], values)
                else:
                    writer.add({"id": name, **values})

    def has_unsaved_edits(self) -> bool:
        return any(each.layer.isModified() for each in self._inputs.values())

    def save(self) -> None:
        """Save every layer's edits. A layer that cannot be saved keeps them."""
        for each in list(self._inputs.values()):
            layer = each.layer
            if layer.isEditable() and not layer.commitChanges():
                raise TrigpointError(
                    tr(
                        "The layer {name} could not be saved, and keeps its edits. Its file may "
                        "be read-only, or locked by another program. {cause}"
                    ).format(
                        name=layer.name(), cause=" ".join(" ".join(layer.commitErrors()).split())
                    )
                )

    def _input(self, table: str) -> InputLayer:
        if table not in self._inputs:
            raise TrigpointError(
                tr("Choose a layer for “{table}” on the Network page first.").format(
                    table=TABLE_TITLES[table]
                )
            )
        return self._inputs[table]

    @contextmanager
    def _step(self, text: str, tables: list[str], repair: Repair | None = None) -> Iterator[None]:
        layers = list(dict.fromkeys(self._input(table).layer for table in dict.fromkeys(tables)))
        with self.history.step(text, layers, repair):
            yield
        if layers:
            self.edited.emit(layers[0])

    def _write(self, changes: Changes) -> None:
        writers = {table: Writer(self._input(table)) for table in {row.table for row in changes}}
        for row, values in changes.items():
            writers[row.table].change(row.feature_id, values)

    def _ids_in_use(self) -> set[str]:
        taken = set(self._input("points").sheet().texts("id"))
        for table in self._inputs.keys() & SIGHT_TABLES:
            taken.update(*map(self._inputs[table].sheet().texts, POINT_COLUMNS))
        return taken

    def _free_id(self, typed: object) -> str:
        name = text_of(typed)
        if not name:
            raise TrigpointError(tr("Give the point an id."))
        if self.point_row(name) is not None:
            raise TrigpointError(tr("The id {id} is taken. Choose another.").format(id=name))
        return name

    def _refuse_filters(self, tables: Sequence[str]) -> None:
        for table in self._inputs.keys() & tables:
            if self._inputs[table].layer.subsetString():
                raise TrigpointError(
                    tr(
                        "The layer {name} has a filter, and this edit must see all of its "
                        "features. Nothing was changed. Clear the filter first."
                    ).format(name=self._inputs[table].layer.name())
                )

    def _renaming(self, names: Mapping[str, str], tables: Sequence[str]) -> dict[Row, Values]:
        changes: dict[Row, Any] = {}
        for table in (each for each in tables if each in self._inputs):
            sheet = self._inputs[table].sheet()
            for column in ("id",) if table == "points" else POINT_COLUMNS:
                ids = sheet.texts(column)
                for row in np.flatnonzero(list(map(names.__contains__, ids))):
                    feature = Row(table, int(sheet.feature_ids[row]))
                    changes.setdefault(feature, {})[column] = names[ids[row]]
        return changes

    def _repair_names(self, names: Mapping[str, str], layer: QgsVectorLayer, done: bool) -> None:
        """One layer was saved with a rename that the other has now undone, or the reverse."""
        tables = [name for name, each in self._inputs.items() if each.layer is layer]
        wanted = names if done else {new: old for old, new in names.items()}
        self.change(self._renaming(wanted, tables), tr("Follow a renamed point"))

    def _before_foreign_edit(self, _text: str) -> None:
        self._points_before = None
        if not self.history.is_busy:
            try:
                self._points_before = self._inputs["points"].sheet()
            except TrigpointError as error:
                self.failed.emit(str(error))

    def _after_foreign_edit(self) -> None:
        """A point renamed in a form or an attribute table carries its observations along too."""
        before, self._points_before = self._points_before, None
        if before is None:
            return
        points = self._inputs["points"]
        try:
            names = _renamed(before, points.sheet())
            if not names or not (changes := self._renaming(names, SIGHT_TABLES)):
                return
            self._refuse_filters(SIGHT_TABLES)
            layers = list(dict.fromkeys(self._inputs[row.table].layer for row in changes))
            with self.history.step(points.layer.undoStack().undoText(), layers):
                self._write(changes)
            self.history.link([points.layer, *layers], partial(self._repair_names, names))
        except TrigpointError as error:
            self.failed.emit(
                tr("The observations still name the point by its old id. {cause}").format(
                    cause=error
                )
            )


def _as_sight(values: Values) -> Values:
    kind = values["kind"]
    if values.get("value") is None:
        raise TrigpointError(
            tr("A planned observation needs a table with the columns kind and value.")
        )
    names = {"value": kind, "sigma": f"sigma_{kind}"}
    return {names.get(name, name): each for name, each in values.items() if name != "kind"}


def _renamed(before: Sheet, after: Sheet) -> dict[str, str]:
    """Old id: new id. Where two points share an id, nobody knows whose the observations are."""
    if before.cells("id") == after.cells("id"):
        return {}
    old, new = (dict(zip(each.table.lines, each.texts("id"))) for each in (before, after))
    old_counts, new_counts = Counter(old.values()), Counter(new.values())
    return {
        name: new[feature]
        for feature, name in old.items()
        if name and new.get(feature) not in (None, "", name)
        if old_counts[name] == new_counts[new[feature]] == 1
    }
