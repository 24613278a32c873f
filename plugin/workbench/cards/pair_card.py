"""The distance, bearing and relative ellipse between two points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox

from ....core.errors import TrigpointError
from ....core.formats.result_columns import UnitColumns
from ....core.network.model import Network
from ....core.network.units import MILLIMETRE
from ....core.quality.ellipses import outlines
from ...translation import tr
from .. import typed
from ..jobs import Job
from ..session import Session
from ..widgets import plain_label
from .card import Card


class PairCard(Card):
    ellipse_found = pyqtSignal(object)  # its ring about the origin, true size, in map units

    def __init__(self, session: Session, station: str, target: str) -> None:
        title = tr("From {station} to {target}").format(station=station, target=target)
        super().__init__(session, title, 52)
        self._pair = [station, target]
        self._job: Job | None = None
        self._figures = plain_label("", "trigpoint_card_figures")
        self._figures.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        listed = QCheckBox(tr("List this pair in the report"), objectName="trigpoint_card_listed")
        listed.setChecked(self._pair in session.option("pairs"))
        listed.toggled.connect(self._list)
        self.body.addWidget(self._figures)
        self.body.addWidget(listed)
        session.adjusted.connect(self._ask)
        session.edited.connect(self._ask)
        self._ask()

    def accept(self) -> None:
        self.dismiss()

    def dismiss(self) -> None:
        self.session.jobs.cancel(self._job)
        self.session.adjusted.disconnect(self._ask)
        self.session.edited.disconnect(self._ask)
        super().dismiss()

    def _list(self, wanted: bool) -> None:
        others = [pair for pair in self.session.option("pairs") if pair != self._pair]
        self.session.set_options(pairs=others + [self._pair] * wanted)

    def _ask(self) -> None:
        self.session.jobs.cancel(self._job)
        result, pair = self.session.result, self._pair
        if result is None:
            self._figures.setText(tr("The figures will show once the network is adjusted."))
            return
        self._job = self.session.jobs.start(
            tr("Measuring"),
            lambda _progress: result.between(*pair),
            lambda found: self._show(found, result.network),
            self._fail,
        )

    def _fail(self, error: TrigpointError) -> None:
        self._figures.setText(str(error))

    def _show(self, found: SimpleNamespace, network: Network) -> None:
        lines = list(_lines(found, network))
        self._figures.setText("\n".join(lines) or tr("These points have no result in common."))
        if found.ellipse_a > 0:
            origin = np.zeros(1)
            ring = outlines(
                origin, origin, found.ellipse_a, found.ellipse_b, found.ellipse_azimuth
            )[0]
            self.ellipse_found.emit(ring / network.units.metres_per_coordinate)


def _lines(found: SimpleNamespace, network: Network) -> Iterator[str]:
    convert = UnitColumns(network)
    lengths = {
        "distance": tr("Grid distance") if network.projection else tr("Distance"),
        "bearing": tr("Grid bearing"),
        "height_difference": tr("Height difference"),
        "slope_distance": tr("Slope distance"),
    }
    for name, title in lengths.items():
        value, sigma = (np.array([getattr(found, each)]) for each in (name, f"sigma_{name}"))
        if not np.isfinite(value[0]):
            continue
        if name == "bearing":
            column, small = (
                convert.angle(name, title, value),
                convert.small_angle(name, title, sigma),
            )
            text, spread = typed.rounded(column.values[0], 5), (small.values[0], small.unit)
        else:
            column = convert.length(name, title, value)
            text, spread = typed.rounded(column.values[0], 4), (sigma[0] / MILLIMETRE, "mm")
        precision = " ± {:.1f} {}".format(*spread) if math.isfinite(spread[0]) else ""
        yield f"{title}: {text} {column.unit}{precision}"
    if found.ellipse_a > 0:
        yield tr("Relative ellipse: {a:.1f} × {b:.1f} mm, towards {azimuth:.0f}°").format(
            a=found.ellipse_a / MILLIMETRE,
            b=found.ellipse_b / MILLIMETRE,
            azimuth=math.degrees(found.ellipse_azimuth),
        )
