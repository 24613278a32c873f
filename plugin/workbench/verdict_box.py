"""The verdict in plain words, and the progress of what is running."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..layers.symbols import BLUE, GREEN, GREY, ORANGE, VERMILION
from ..translation import tr
from .outline import SIGHT_TABLES
from .session import Session
from .typed import for_the_dock

COLOURS = {
    "passed": GREEN,
    "attention": ORANGE,
    "unchecked": ORANGE,
    "failed": VERMILION,
    "planned": BLUE,
}
MARKS = {"passed": "✓ ", "failed": "✗ "}
LINES_HIGH = 6
PROGRESS_INTERVAL = 150  # ms; a quicker job shows no bar
LONGEST_FAILURE = 600  # characters; the Problems page has the rest


class VerdictBox(QWidget):
    """Its height is fixed, so that the tables below do not jump with each result."""

    asked = pyqtSignal(str)  # a link was clicked: "worst" or "problems"

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._html = session, ""
        self.text = QTextBrowser(objectName="trigpoint_verdict", openLinks=False)
        self.text.anchorClicked.connect(self._follow)
        self._bar = QProgressBar(objectName="trigpoint_progress")
        cancel = QToolButton(objectName="trigpoint_cancel", text=tr("Cancel"))
        cancel.clicked.connect(session.cancel)
        self._running = QWidget()
        row = QHBoxLayout(self._running)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._bar, 1)
        row.addWidget(cancel)
        self._running.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.text, 1)
        layout.addWidget(self._running)
        self.text.setMinimumHeight(20)
        self.setFixedHeight(LINES_HIGH * (self.fontMetrics().lineSpacing() + 1) + 12)
        self._clock = QTimer(self, interval=PROGRESS_INTERVAL)
        self._clock.timeout.connect(self._show_progress)
        session.jobs.changed.connect(self._jobs_changed)
        session.state_changed.connect(self._update)
        self._update()

    def _follow(self, link: QUrl) -> None:
        self.asked.emit(link.toString())

    def _jobs_changed(self) -> None:
        if not self._session.jobs.running:
            self._clock.stop()
            self._running.hide()
        elif not self._clock.isActive():
            self._clock.start()

    def _show_progress(self) -> None:
        for job in self._session.jobs.running[-1:]:
            self._bar.setValue(round(100 * job.fraction))
            self._bar.setFormat(tr(job.stage or job.title).replace("%", "%\u200b"))
            self._running.show()

    def _update(self) -> None:
        colour, headline, sentences, link = self._words()
        details = " ".join(map(escape, [*self._filter_notes(), *sentences])).replace("\n", "<br>")
        html = f"<b>{escape(headline)}</b> {link}<br>{details}"
        if html != self._html:
            self._html, tint = html, QColor(colour)
            self.text.setHtml(html)
            self.text.setStyleSheet(
                f"QTextBrowser {{ border: 0; border-left: 5px solid {colour}; "
                f"background: rgba({tint.red()}, {tint.green()}, {tint.blue()}, 34) }}"
            )

    def _words(self) -> tuple[str, str, list[str], str]:
        """The colour, the headline, further sentences, and a link."""
        session, outcome = self._session, self._session.outcome
        if not session.inputs:
            advice = tr("Start a new one, import one, or choose layers that are in the project.")
            return GREY, tr("No network yet."), [advice], ""
        if outcome is None or (not session.is_current and session.shown is None):
            return GREY, *self._before_any_result(), ""
        if not session.is_current:
            advice = tr("Adjusting again…") if session.will_adjust else tr("Press Adjust.")
            return GREY, tr("Out of date: the network has changed."), [advice], ""
        if outcome.result is None:
            cause = for_the_dock(str(outcome.failure))
            cause = cause if len(cause) < LONGEST_FAILURE else cause[:LONGEST_FAILURE] + "…"
            link = _link("problems", tr("Show where"))
            return VERMILION, MARKS["failed"] + tr("The network cannot be adjusted."), [cause], link
        verdict = outcome.result.verdict
        link = (
            _link("worst", tr("Show the worst"))
            if outcome.result.observations.suspect.any()
            else ""
        )
        headline = MARKS.get(verdict.level, "") + tr(verdict.headline)
        # Where something is wrong, what to do about it must show without scrolling.
        urgent = int(verdict.level in ("failed", "attention"))
        sentences = [*verdict.advice[:urgent], *verdict.findings, *verdict.advice[urgent:]]
        return COLOURS.get(verdict.level, GREY), headline, sentences, link

    def _before_any_result(self) -> tuple[str, list[str]]:
        session = self._session
        layers = [layer for name in SIGHT_TABLES if (layer := session.layer(name)) is not None]
        if not layers:
            return tr("No observations yet."), [tr("Choose their layer on the Network page.")]
        if not any(layer.featureCount() for layer in layers):
            advice = tr("Add points with the tools above, then draw observations or type a setup.")
            return tr("No observations yet."), [advice]
        if session.will_adjust:
            return tr("Adjusting…"), []
        return tr("Ready."), [tr("Press Adjust.")]

    def _filter_notes(self) -> list[str]:
        note = tr("The layer {name} has a filter, so only the features that pass it take part.")
        layers = (each.layer for each in self._session.inputs.values())
        return [note.format(name=layer.name()) for layer in layers if layer.subsetString()]


def _link(target: str, text: str) -> str:
    return f'<a href="{target}">{escape(text).replace(" ", "&nbsp;")}</a>'
