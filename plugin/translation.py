"""Every string that a user reads goes through `tr`."""

from __future__ import annotations

from qgis.PyQt.QtCore import QCoreApplication


def tr(text: str) -> str:
    """Translate a literal. Fill in its values afterwards: `tr("No {name}").format(name=name)`."""
    # Qt's extraction tool files a bare tr() call under this context.
    return QCoreApplication.translate("@default", text)
