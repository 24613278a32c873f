"""Small widgets, made the same way throughout the workbench."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Callable

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QFormLayout,
    QFrame,
    QLabel,
    QPushButton,
    QScrollArea,
    QWidget,
)


def plain_label(text: str, name: str = "", bold: bool = False) -> QLabel:
    """It wraps, and an id such as <b> stays text."""
    label = QLabel(objectName=name, wordWrap=True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    if bold:
        font = label.font()
        font.setBold(True)
        label.setFont(font)
    return label


def tip(text: str) -> str:
    """A tool tip that wraps, and takes nothing in the text for markup."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def button(text: str, name: str, clicked: Callable[[], object], help_text: str = "") -> QPushButton:
    made = QPushButton(text, objectName=f"trigpoint_{name}", toolTip=tip(help_text))
    made.clicked.connect(lambda: clicked())
    return made


def action_button(action: QAction) -> QPushButton:
    """A push button that follows an action."""
    made = QPushButton(action.icon(), action.iconText(), objectName=f"{action.objectName()}_button")
    made.setToolTip(action.toolTip())
    made.setEnabled(action.isEnabled())
    made.clicked.connect(action.trigger)
    action.changed.connect(lambda: made.setEnabled(action.isEnabled()))
    return made


class Choice(QComboBox):
    """A drop-down list of any values, which a wheel that is scrolling the page leaves alone."""

    def __init__(
        self, name: str, choices: Mapping[Any, str], chosen: Callable[[Any], object]
    ) -> None:
        super().__init__(objectName=f"trigpoint_{name}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.offer(choices)
        self.activated.connect(lambda index: chosen(self._values[index]))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()]

    def offer(self, choices: Mapping[Any, str]) -> None:
        self._values = list(choices)
        self.clear()
        self.addItems(list(choices.values()))

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else 0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def folded(title: str, name: str) -> tuple[QWidget, QFormLayout]:
    """A group of rarely used fields, closed at first."""
    box = QgsCollapsibleGroupBoxBasic(title)
    box.setObjectName(f"trigpoint_{name}")
    form = QFormLayout(box)
    box.setCollapsed(True)
    return box, form


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(page)
    return area


@contextmanager
def waiting() -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    finally:
        QApplication.restoreOverrideCursor()
