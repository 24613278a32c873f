"""Typing observations: one between two points, or a whole setup."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from ....core.errors import InputError
from ...translation import tr
from .. import typed
from ..session import Session
from ..widgets import button, plain_label
from .card import Card, Fields, focus

WITH_HEIGHTS = ("slope_distance", "zenith")
PATTERNS = (
    "direction distance",
    "direction zenith slope_distance",
    "direction",
    "distance",
    "height_difference",
)
SIGHTS_LISTED = 4


@dataclass
class Habits:
    """What the user chose last, to be offered again."""

    kind: str = "distance"
    pattern: str = PATTERNS[0]
    instrument: str = ""
    sigmas: dict[str, str] = field(default_factory=dict)  # by kind


class _EntryCard(Card):
    def __init__(self, session: Session, title: str, width: int, habits: Habits) -> None:
        super().__init__(session, title, width)
        self.habits = habits
        self._instruments: list[str] = []
        if "instruments" in session.inputs:
            self._instruments = session.inputs["instruments"].sheet().texts("id").tolist()

    def add_instruments(self, fields: Fields) -> None:
        choices = {name: name or tr("Default") for name in self._instruments or [""]}
        fields.add_choice("instrument", tr("Instrument"), choices, self.habits.instrument)
        fields.offer("instrument", len(choices) > 1)

    def value_caption(self, kind: str) -> str:
        return f"{typed.kind_titles()[kind]} ({typed.value_unit(kind, self.session.units)})"

    def small_unit(self, kind: str) -> str:
        return typed.small_unit(kind, self.session.units)

    def sigma(self, kind: str, text: str) -> float | None:
        sigma = typed.number(text, tr("Sigma"), positive=True)
        if sigma is None and not self._instruments:
            raise InputError(
                tr("{kind}: give its sigma, as there is no instrument to take it from.").format(
                    kind=typed.kind_titles()[kind]
                )
            )
        self.habits.sigmas[kind] = text
        return sigma

    def setups_at(self, station: str) -> list[str]:
        sheet = self.session.inputs["observations"].sheet()
        return sheet.texts("setup")[sheet.texts("station") == station].tolist()

    def write(self, rows: Sequence[dict[str, Any]]) -> None:
        for row in rows:
            ends = [row[end] for end in ("station", "target", "backsight") if row.get(end)]
            if len(set(ends)) < len(ends):
                raise InputError(tr("A sight must join different points."))
        self.session.add_observations(rows)


class SightCard(_EntryCard):
    def __init__(self, session: Session, station: str, target: str, habits: Habits) -> None:
        title = tr("From {station} to {target}").format(station=station, target=target)
        super().__init__(session, title, 62, habits)
        self._ends = {"station": station, "target": target}
        main, more = self._main, self._more = Fields(), Fields()
        kinds = main.add_choice("kind", tr("Kind"), typed.kind_titles(), habits.kind)
        self.first_field = main.add_text("value", "", stretch=4)
        main.add_text("sigma", "").setPlaceholderText(tr("instrument's") * bool(self._instruments))
        more.add_text("backsight", tr("Backsight"))
        # A further direction belongs to the round that was last measured here.
        more.add_text("setup", tr("Setup"), next(filter(None, self.setups_at(station)[::-1]), ""))
        more.add_text("instrument_height", tr("Instrument height"))
        more.add_text("target_height", tr("Target height"))
        more.add_text("length", tr("Length of the run"))
        self.add_instruments(more)
        self.body.addWidget(main)
        self.body.addWidget(more)
        hint = tr("Enter adds it. Without a value it is planned.")
        self.add_buttons(hint, button(tr("Add"), "card_accept", self.accept))
        kinds.currentIndexChanged.connect(self._suit_kind)
        self._suit_kind()

    def _suit_kind(self) -> None:
        kind = self._main.text("kind")
        self._main.offer("value", True, self.value_caption(kind))
        self._main.offer("sigma", True, tr("Sigma ({unit})").format(unit=self.small_unit(kind)))
        self._main.widgets["sigma"].setText(self.habits.sigmas.get(kind, ""))
        self._more.offer("backsight", kind == "angle")
        self._more.offer("setup", kind == "direction")
        self._more.offer("instrument_height", kind in WITH_HEIGHTS)
        self._more.offer("target_height", kind in WITH_HEIGHTS)
        self._more.offer("length", kind == "height_difference")

    def accept(self) -> None:
        main, more = self._main, self._more
        kind = main.text("kind")
        with self.complaining():
            if kind == "angle" and not more.text("backsight"):
                focus(more.widgets["backsight"])
                raise InputError(tr("Name the backsight, at which the angle starts."))
            row = {
                "kind": kind,
                **self._ends,
                "value": typed.measured(main.text("value"), kind, self.session.units),
                "sigma": self.sigma(kind, main.text("sigma")),
                **{name: more.text(name) for name in ("backsight", "setup", "instrument")},
            }
            for name in ("instrument_height", "target_height", "length"):
                row[name] = typed.number(more.text(name), more.caption(name), name == "length")
            self.write([row])
            self.habits.kind, self.habits.instrument = kind, more.text("instrument")
            self.dismiss()


class SetupCard(_EntryCard):
    """Enter goes from field to field, and after the last adds the sight."""

    def __init__(self, session: Session, station: str, habits: Habits) -> None:
        super().__init__(session, tr("Setup at {station}").format(station=station), 72, habits)
        self._station, self._entered = station, list[str]()
        head, sigmas, sight = self._head, self._sigmas, self._sight = Fields(), Fields(), Fields()
        titles = typed.kind_titles()
        patterns = {each: ", ".join(titles[kind] for kind in each.split()) for each in PATTERNS}
        pattern = head.add_choice("pattern", tr("Readings"), patterns, habits.pattern)
        taken = set(self.setups_at(station))
        head.add_text(
            "setup", tr("Setup"), next(str(n) for n in count(1) if str(n) not in taken), 1
        )
        head.add_text("instrument_height", tr("Instr. height"), stretch=2)
        self.add_instruments(head)
        self.first_field = sight.add_text("target", tr("Target"), stretch=2)
        for kind in ("direction", "zenith", "slope_distance", "distance", "height_difference"):
            sight.add_text(kind, self.value_caption(kind))
            caption = tr("Sigma of {kind} ({unit})").format(
                kind=titles[kind].lower(), unit=self.small_unit(kind)
            )
            sigmas.add_text(f"sigma_{kind}", caption, habits.sigmas.get(kind, ""))
        sight.add_text("target_height", tr("Target height"), stretch=2)
        sight.add_text("length", tr("Length of the run"))
        self._list = plain_label("", "trigpoint_card_figures")
        for widget in (head, sigmas, sight, self._list):
            self.body.addWidget(widget)
        sigmas.setVisible(not self._instruments)
        self._list.hide()
        hint = tr("Type or click a target. Enter goes on; with no target it finishes.")
        self.add_buttons(hint, button(tr("Finish"), "card_accept", self._finish))
        pattern.currentIndexChanged.connect(self._suit_pattern)
        self._suit_pattern()

    @property
    def _kinds(self) -> list[str]:
        return self._head.text("pattern").split()

    def aim_at(self, target: str) -> None:
        self._sight.widgets["target"].setText(target)
        focus(self._sight.widgets[self._kinds[0]])

    def _suit_pattern(self) -> None:
        kinds = self._kinds
        for kind in set(" ".join(PATTERNS).split()):
            self._sight.offer(kind, kind in kinds)
            self._sigmas.offer(f"sigma_{kind}", kind in kinds)
        self._head.offer("instrument_height", "zenith" in kinds)
        self._sight.offer("target_height", "zenith" in kinds)
        self._sight.offer("length", "height_difference" in kinds)

    def accept(self) -> None:
        fields = [each for each in self._sight.widgets.values() if not each.isHidden()]
        current = self.focusWidget()
        if current not in fields:
            focus(fields[0])
        elif current is fields[0] and not self._sight.text("target"):
            self._finish()
        elif current is not fields[-1]:
            focus(fields[fields.index(current) + 1])
        else:
            with self.complaining():
                self._add_sight()

    def _finish(self) -> None:
        with self.complaining():
            if any(map(self._sight.text, self._kinds)):
                self._add_sight()
            self.dismiss()

    def _add_sight(self) -> None:
        sight, target = self._sight, self._sight.text("target")
        if not target:
            focus(sight.widgets["target"])
            raise InputError(tr("Name the target."))
        is_new = target not in self.session.outline().index
        # A sight with no reading at all is planned; otherwise an empty reading was not taken.
        kinds = list(filter(sight.text, self._kinds)) or self._kinds
        self.write([self._row(kind, target) for kind in kinds])
        self.habits.pattern = self._head.text("pattern")
        self.habits.instrument = self._head.text("instrument")
        readings = "    ".join(filter(None, map(sight.text, kinds))) or tr("planned")
        self._entered.append(f"✓ {target}:  {readings}" + ("    " + tr("(a new point)")) * is_new)
        self._list.setText("\n".join(self._entered[-SIGHTS_LISTED:]))
        self._list.show()
        for name, widget in sight.widgets.items():
            if name != "target_height":
                widget.clear()
        focus(sight.widgets["target"])

    def _row(self, kind: str, target: str) -> dict[str, Any]:
        head, sight = self._head, self._sight
        sigma = self._sigmas.text(f"sigma_{kind}") * (not self._instruments)
        row = {"kind": kind, "station": self._station, "target": target}
        row.update(setup=head.text("setup"), instrument=head.text("instrument"))
        focus(sight.widgets[kind])  # so that a refused reading can be typed again at once
        value = typed.measured(sight.text(kind), kind, self.session.units)
        lengths = [(sight, "length"), (head, "instrument_height"), (sight, "target_height")]
        return {
            **row,
            "value": value,
            "sigma": self.sigma(kind, sigma),
            **{name: typed.number(each.text(name), each.caption(name)) for each, name in lengths},
        }
