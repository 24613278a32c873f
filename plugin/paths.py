"""The files that come with the plugin."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"


def icon_path(name: str) -> str:
    """`name` is such as "adjust" or "workbench/move"."""
    return str(ROOT / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))
