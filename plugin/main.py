"""The plugin as QGIS sees it: a provider, and in the desktop a menu, a toolbar and a dock."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from .processing.provider import TrigpointProvider

if TYPE_CHECKING:
    from .desktop import Desktop
    from .workbench.workbench import Workbench


class TrigpointPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: TrigpointProvider | None = None
        self.desktop: Desktop | None = None

    @property
    def workbench(self) -> Workbench | None:
        return None if self.desktop is None else self.desktop.workbench

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone, with no `iface`."""
        if self.provider is None:
            self.provider = TrigpointProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .desktop import Desktop

        self.initProcessing()
        self.desktop = Desktop(self.iface)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.unload()
            self.desktop = None
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
