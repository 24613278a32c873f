"""The Processing provider `trigpoint`."""

from __future__ import annotations

import pkgutil
from importlib import import_module

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ...core.version import VERSION
from ..paths import icon, icon_path
from ..translation import tr
from . import algorithms


class TrigpointProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "trigpoint"

    def name(self) -> str:
        return "Trigpoint"

    def longName(self) -> str:
        return tr("Trigpoint: adjustment of survey networks")

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return icon("trigpoint")

    def svgIconPath(self) -> str:
        return icon_path("trigpoint")

    def loadAlgorithms(self) -> None:
        for module in pkgutil.iter_modules(algorithms.__path__):
            self.addAlgorithm(import_module(f".{module.name}", algorithms.__name__).ALGORITHM())
