"""The plugin as QGIS sees it: a provider, a menu, a toolbar and the workbench."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .processing.provider import TrigpointProvider


class TrigpointPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: TrigpointProvider | None = None

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone, with no `iface`."""
        if self.provider is None:
            self.provider = TrigpointProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
