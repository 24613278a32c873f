"""Instrument files to a network, and adjusted coordinates back to the instrument.

docs/field-files.md describes both. Names load on first use.
"""

from ..exports import loader as _loader

_HOMES = {
    "import_files": "importing",
    "Import": "importing",
    "ImportSettings": "settings",
    "Precision": "settings",
    "write_import": "account",
    "write_point_list": "point_lists",
}

__all__ = list(_HOMES)
__getattr__ = _loader(__name__, _HOMES)
