"""Instrument files to a network, and adjusted coordinates back to the instrument.

docs/field-files.md describes both. Names load on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_HOMES = {
    "import_files": "importing",
    "Import": "importing",
    "ImportSettings": "settings",
    "Precision": "settings",
    "write_import": "account",
    "write_point_list": "point_lists",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
