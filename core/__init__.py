"""The public Python API: the names below, and nothing else. It is in metres and radians.

Names load on first use, so that the plugin starts without scipy and commands start quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_HOMES = {
    "Network": "network.model",
    "Points": "network.model",
    "Observations": "network.model",
    "Correlations": "network.model",
    "Instrument": "network.model",
    "Kind": "network.kinds",
    "Role": "network.kinds",
    "Units": "network.units",
    "projection": "network.pyproj_projection",
    "read_gama": "formats.gama_reader",
    "write_gama": "formats.gama_writer",
    "read_csv": "formats.network_files",
    "Options": "adjustment.options",
    "adjust": "adjustment.adjust",
    "Result": "adjustment.result",
    "misclosures": "quality.misclosures",
    "write_json": "formats.result_files",
    "write_csv": "formats.result_files",
    "write_report": "report.document",
    "TrigpointError": "errors",
    "InputError": "errors",
    "AdjustmentError": "errors",
    "Cancelled": "errors",
}
_NAMESPACES = ("classical", "field", "planning")

__all__ = [*_HOMES, *_NAMESPACES]


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
