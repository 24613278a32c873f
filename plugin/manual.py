"""The pages under docs/, shown inside QGIS so that they are at hand without a network."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

from .paths import ROOT
from .translation import tr

WIDEST_PICTURE = 920  # pixels


class Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl) -> Any:
        """Qt would show each picture at its full size, however wide."""
        picture = QImage(self.source().resolved(name).toLocalFile())
        if picture.width() <= WIDEST_PICTURE:
            return super().loadResource(kind, name)
        return picture.scaledToWidth(WIDEST_PICTURE, Qt.TransformationMode.SmoothTransformation)


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("trigpoint_manual_window")
        self.setWindowTitle(tr("Trigpoint manual"))
        self.resize(1000, 680)
        self.page = Page(self)
        self.page.setOpenLinks(False)
        self.page.anchorClicked.connect(self.follow)
        self.page.document().setDocumentMargin(16)

        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close, self)
        back = buttons.addButton(tr("Back"), QDialogButtonBox.ButtonRole.ResetRole)
        back.setEnabled(False)
        back.clicked.connect(self.page.backward)
        self.page.backwardAvailable.connect(back.setEnabled)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.page)
        layout.addWidget(buttons)
        self.follow(QUrl.fromLocalFile(str(ROOT / "README.md")))

    def follow(self, link: QUrl) -> None:
        address = self.page.source().resolved(link)
        if address.isLocalFile() and address.path().endswith(".md"):
            self.page.setSource(address)
        else:
            QDesktopServices.openUrl(address)
