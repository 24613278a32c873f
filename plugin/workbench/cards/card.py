"""The frame of a card, and the fields that cards share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QMouseEvent
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ....core.errors import TrigpointError
from ...layers.symbols import GREY, VERMILION
from ...translation import tr
from ..widgets import plain_label

if TYPE_CHECKING:
    from ..session import Session

MARGIN = 8  # pixels
FOOT = 44  # kept free for the scale bar and the hint
CLEARANCE = 50  # around the card, as it may grow
ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class Card(QFrame):
    """Enter accepts it and Escape closes it. It does not block the map."""

    closed = pyqtSignal()

    def __init__(self, session: Session, title: str, width: int) -> None:
        super().__init__()
        self.session = session
        self.first_field: QWidget = self
        self._corner = (False, False)  # right, and low
        self._grip, self._dragged_to = QPoint(), None
        self.setObjectName("trigpoint_card")
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setAutoFillBackground(True)
        self.setCursor(Qt.CursorShape.ArrowCursor)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_NoMousePropagation)
        self.setFixedWidth(width * self.fontMetrics().averageCharWidth())

        self.title = plain_label(title, bold=True)
        close = QToolButton(autoRaise=True, toolTip=tr("Close (Esc)"))
        close.setIcon(QgsApplication.getThemeIcon("/mIconClose.svg"))
        close.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        close.clicked.connect(self.dismiss)
        head = QHBoxLayout()
        head.addWidget(self.title, 1)
        head.addWidget(close)
        self.body = QVBoxLayout()
        self.complaint = plain_label("", "trigpoint_complaint")
        self.complaint.setStyleSheet(f"color: {VERMILION}")
        self.complaint.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(MARGIN, 2, MARGIN, MARGIN)
        layout.setSpacing(4)
        layout.addLayout(head)
        layout.addLayout(self.body)
        layout.addWidget(self.complaint)

    def open_on(self, canvas: QWidget, subject: Sequence[QPoint], others: Sequence[QPoint]) -> None:
        """In the corner where it hides least of its subject, and then of the other places."""
        self.setParent(canvas)
        self._place()

        def hidden(corner: tuple[bool, bool]) -> list[int]:
            self._corner = corner
            box = self.rect().translated(self._origin())
            box.adjust(-CLEARANCE, -CLEARANCE, CLEARANCE, CLEARANCE)
            return [sum(map(box.contains, places)) for places in (subject, others)]

        self._corner = min(product((False, True), (False, True)), key=hidden)
        self._place()
        canvas.installEventFilter(self)
        self.show()
        self.window().activateWindow()
        focus(self.first_field)

    def dismiss(self) -> None:
        self.parentWidget().removeEventFilter(self)
        if self.isAncestorOf(self.window().focusWidget()):
            self.parentWidget().setFocus()
        self.hide()
        self.closed.emit()
        self.deleteLater()

    def accept(self) -> None:
        """What Enter does."""

    @contextmanager
    def complaining(self) -> Iterator[None]:
        """Show an error inside on the card, which keeps what was typed."""
        self.complaint.hide()
        try:
            yield
        except TrigpointError as error:
            self.complaint.setText(str(error))
            self.complaint.show()

    def add_buttons(self, hint: str, *buttons: QPushButton) -> None:
        row = QHBoxLayout()
        label = plain_label(hint)
        label.setStyleSheet(f"color: {GREY}")
        row.addWidget(label, 1)
        for button in buttons:
            row.addWidget(button)
        self.body.addLayout(row)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        # No key goes on to the canvas, which would pan, zoom or delete features.
        if event.key() == Qt.Key.Key_Escape:
            self.dismiss()
        elif event.key() in ENTER and isinstance(self.focusWidget(), QPushButton):
            self.focusWidget().click()
        elif event.key() in ENTER:
            self.accept()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.pos()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """The card can be dragged out of the way."""
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._dragged_to = self.pos() + event.pos() - self._grip
            self._place()

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        event.accept()

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() == QEvent.Type.LayoutRequest and self.parentWidget() is not None:
            self._place()
        return handled

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        height = self.layout().totalHeightForWidth(self.width())
        self.resize(self.width(), height if height > 0 else self.sizeHint().height())
        self.move(self._origin())

    def _origin(self) -> QPoint:
        right, low = self._corner
        room = self.parentWidget().size() - self.size()
        if (place := self._dragged_to) is not None:
            return QPoint(
                max(min(place.x(), room.width()), 0), max(min(place.y(), room.height()), 0)
            )
        return QPoint(
            max(room.width() - MARGIN, 0) if right else MARGIN,
            max(room.height() - FOOT, 0) if low else MARGIN,
        )


class Fields(QWidget):
    """Fields side by side, each under its caption, in the order in which Tab visits them."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(1)
        self.widgets: dict[str, QWidget] = {}
        self._captions: dict[str, QLabel] = {}

    def add(self, name: str, caption: str, widget: QWidget, stretch: int = 3) -> None:
        column = len(self.widgets)
        widget.setObjectName(f"trigpoint_card_{name}")
        self.widgets[name], self._captions[name] = widget, plain_label(caption)
        self._captions[name].setAlignment(Qt.AlignmentFlag.AlignBottom)
        self._grid.addWidget(self._captions[name], 0, column)
        self._grid.addWidget(widget, 1, column)
        widget.setProperty("stretch", stretch)
        self._grid.setColumnStretch(column, stretch)

    def add_text(self, name: str, caption: str, text: str = "", stretch: int = 3) -> QLineEdit:
        field = QLineEdit(text)
        field.setCursorPosition(0)
        self.add(name, caption, field, stretch)
        return field

    def add_choice(
        self, name: str, caption: str, choices: Mapping[str, str], now: str
    ) -> QComboBox:
        box = QComboBox()
        for value, title in choices.items():
            box.addItem(title, value)
        box.setCurrentIndex(max(box.findData(now), 0))
        self.add(name, caption, box)
        return box

    def text(self, name: str) -> str:
        """What a field holds; nothing if it is hidden."""
        widget = self.widgets[name]
        if widget.isHidden():
            return ""
        return widget.currentData() if isinstance(widget, QComboBox) else widget.text().strip()

    def caption(self, name: str) -> str:
        return self._captions[name].text()

    def offer(self, name: str, shown: bool, caption: str | None = None) -> None:
        widget = self.widgets[name]
        widget.setVisible(shown)
        self._captions[name].setVisible(shown)
        self._grid.setColumnStretch(
            list(self.widgets).index(name), widget.property("stretch") * shown
        )
        if caption is not None:
            self._captions[name].setText(caption)


def focus(widget: QWidget) -> None:
    widget.setFocus()
    if isinstance(widget, QLineEdit):
        widget.selectAll()
