"""A point's id, coordinates and roles: to add it, or to change it."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal

from ....core.errors import InputError
from ....core.network.units import MILLIMETRE
from ...translation import tr
from .. import typed
from ..session import Session
from ..sheet import role_in
from ..widgets import button, plain_label
from ..writing import Position
from .card import Card, Fields

SIGMAS = {"sigma_east": "role_xy", "sigma_north": "role_xy", "sigma_height": "role_z"}
TEXTS = ("id", "role_xy", "role_z")


class PointCard(Card):
    written = pyqtSignal(str)  # the id

    def __init__(self, session: Session, name: str, position: Position | None = None) -> None:
        """With a position it offers a new point."""
        title = tr("New point") if position else tr("Point {id}").format(id=name)
        super().__init__(session, title, 66)
        self._name, self._is_new = name, position is not None
        row = None if position else session.editor.point_row(name)
        record = (row and session.editor.record(row)) or {"id": name}
        if position:
            record.update(east=position[0], north=position[1])
        self._make_fields(record)
        self._at_first = self._texts()
        if position:
            self.add_buttons(tr("Enter adds it."), button(tr("Add"), "card_accept", self.accept))
            return
        self._figures = plain_label("", "trigpoint_card_figures")
        self.body.addWidget(self._figures)
        self._show_figures()
        session.adjusted.connect(self._show_figures)
        self.add_buttons(
            tr("A new id carries the observations along."),
            button(tr("Change"), "card_accept", self.accept),
            button(tr("Delete"), "card_delete", self._delete, tr("The point and its observations")),
        )

    def _make_fields(self, record: dict[str, Any]) -> None:
        place, roles, sigmas = self._rows = Fields(), Fields(), Fields()
        self.first_field = place.add_text("id", tr("Id"), typed.shown(record.get("id")), 2)
        for name, caption in (
            ("east", tr("East")),
            ("north", tr("North")),
            ("height", tr("Height")),
        ):
            place.add_text(
                name, caption, typed.shown(record.get(name)), 2 if name == "height" else 3
            )
        for name, caption in (
            ("role_xy", tr("Role of the position")),
            ("role_z", tr("Role of the height")),
        ):
            choice = roles.add_choice(name, caption, typed.role_titles(), role_in(record, name))
            choice.currentIndexChanged.connect(self._offer_sigmas)
        captions = tr("Sigma east (mm)"), tr("Sigma north (mm)"), tr("Sigma height (mm)")
        for name, caption in zip(SIGMAS, captions):
            sigmas.add_text(name, caption, typed.shown(record.get(name)))
        for row in self._rows:
            self.body.addWidget(row)
        self._offer_sigmas()

    def _offer_sigmas(self) -> None:
        _, roles, sigmas = self._rows
        for name, role in SIGMAS.items():
            sigmas.offer(name, roles.text(role) == "weighted")

    def _texts(self) -> dict[str, str]:
        return {
            name: row.text(name)
            for row in self._rows
            for name, widget in row.widgets.items()
            if not widget.isHidden()
        }

    def accept(self) -> None:
        with self.complaining():
            values = self._values()
            if self._is_new:
                self.session.editor.add_point(values)
            elif values:
                self.session.editor.change_point(self._name, values)
            self.written.emit(values.get("id", self._name))
            self.dismiss()

    def _values(self) -> dict[str, Any]:
        """All that was typed for a new point; for an old one, what was changed."""
        texts = self._texts()
        changed = {name for name, text in texts.items() if text != self._at_first.get(name)}
        if changed & {"east", "north"}:
            changed |= {"east", "north"}
            if bool(texts["east"]) != bool(texts["north"]):
                raise InputError(tr("Give both east and north, or neither."))
        captions = {name: row.caption(name) for row in self._rows for name in row.widgets}
        return {
            name: text if name in TEXTS else typed.number(text, captions[name], name in SIGMAS)
            for name, text in texts.items()
            if self._is_new or name in changed
        }

    def _delete(self) -> None:
        with self.complaining():
            self.session.editor.delete_point(self._name)
            self.dismiss()

    def _show_figures(self) -> None:
        result, lines = self.session.result, []
        if result is not None and self._name in result.network.points.index:
            point, units = result.point(self._name), result.network.units
            if point.ellipse_a > 0:
                lines.append(
                    tr("Adjusted: {east}, {north}; ellipse {a} × {b} mm").format(
                        east=typed.rounded(point.east / units.metres_per_coordinate, 4),
                        north=typed.rounded(point.north / units.metres_per_coordinate, 4),
                        a=typed.rounded(point.ellipse_a / MILLIMETRE, 1),
                        b=typed.rounded(point.ellipse_b / MILLIMETRE, 1),
                    )
                )
            if point.sigma_height > 0:
                lines.append(
                    tr("Adjusted height: {height}; sigma {sigma} mm").format(
                        height=typed.rounded(point.height / units.metres_per_length, 4),
                        sigma=typed.rounded(point.sigma_height / MILLIMETRE, 1),
                    )
                )
        if self.session.outcome is not None and self.session.is_current:
            problems = self.session.outcome.problems
            lines += [each.message for each in problems if self._name in each.points][:2]
        self._figures.setText("\n".join(lines))
        self._figures.setVisible(bool(lines))
