"""The pages under docs/, shown inside QGIS so that they are at hand without a network."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

from .paths import ROOT
from .translation import tr


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("trigpoint_manual_window")
        self.setWindowTitle(tr("Trigpoint manual"))
        self.resize(1000, 680)
        self.page = QTextBrowser(self)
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
