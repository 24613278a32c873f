"""The Python libraries that some packagings of QGIS leave out, and how to get them."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from importlib.util import find_spec

from ..core.errors import TrigpointError
from .translation import tr

LIBRARIES = ("scipy", "shapely", "jinja2", "matplotlib")


def missing_libraries(names: tuple[str, ...] = LIBRARIES) -> list[str]:
    return [name for name in names if not _importable(name)]


def require_libraries(names: tuple[str, ...] = ("scipy",)) -> None:
    """Raise an error that says how to install whichever of them is missing."""
    if missing_libraries(names):
        raise TrigpointError(installation_advice(missing_libraries()))


def installation_advice(names: list[str]) -> str:
    return tr(
        "Trigpoint needs Python libraries that this QGIS lacks: {names}. "
        "Run this command {where}, then restart QGIS: {command}"
    ).format(names=", ".join(names), **_installation(names))


def _installation(names: list[str]) -> dict[str, str]:
    wanted, terminal = " ".join(names), tr("in a terminal")
    if "FLATPAK_ID" in os.environ:
        command = f"flatpak run --command=pip3 org.qgis.qgis install --user {wanted}"
    elif "CONDA_PREFIX" in os.environ:
        command = f"conda install {wanted}"
    elif sys.platform == "win32":
        return {"where": tr("in the OSGeo4W Shell"), "command": f"python -m pip install {wanted}"}
    elif os.path.exists("/etc/debian_version"):
        command = "sudo apt install " + " ".join(f"python3-{name}" for name in names)
    else:
        terminal = tr("with the Python that QGIS uses")
        command = f"python3 -m pip install --user {wanted}"
    return {"where": terminal, "command": command}


def _importable(name: str) -> bool:
    try:
        # Only an import shows that a library is broken, but the others are too slow to load here.
        return bool(import_module(name) if name == "scipy" else find_spec(name))
    except (ImportError, ValueError):
        return False
