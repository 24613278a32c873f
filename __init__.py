"""Trigpoint: least-squares adjustment of survey networks. The Python API is `trigpoint.core`."""

from typing import Any


def classFactory(iface: Any) -> Any:  # noqa: N802 - QGIS looks for this name
    from .plugin.main import TrigpointPlugin

    return TrigpointPlugin(iface)
