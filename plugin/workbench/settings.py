"""The workbench's settings, kept in the QGIS project as one versioned JSON entry."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, fields

from qgis.core import QgsProject

from ...core.errors import InputError
from ..translation import tr

LAYOUT_VERSION = 1
SCOPE, KEY = "trigpoint", "workbench"


@dataclass(frozen=True)
class Settings:
    """Units are not here: they belong to the layers, where Processing finds them too."""

    layers: dict = field(default_factory=dict)  # table: layer id
    mapping: dict = field(default_factory=dict)  # table: {our column: the user's heading}
    options: dict = field(default_factory=dict)  # those of `Options` that the user has changed
    live: bool = True
    drawn: dict = field(default_factory=dict)  # the layers that we fill; name: layer id
    extra_layers: list = field(default_factory=list)  # result layers that are drawn on request
    view: str = "residual"
    tolerance: float = 10.0  # mm
    exaggeration: float = 0.0  # 0: chosen to suit the network
    pages: dict = field(default_factory=dict)  # what further pages of the dock keep, by page


def read_settings(project: QgsProject) -> Settings:
    text, found = project.readEntry(SCOPE, KEY)
    if not found or not text:
        return Settings()
    damaged = InputError(
        tr("The Trigpoint settings in this project are damaged. Choose the layers again.")
    )
    try:
        stored = json.loads(text)
        version = int(stored["version"])
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    if version > LAYOUT_VERSION:
        raise NewerLayoutError(
            tr(
                "This project was saved by a newer Trigpoint (layout {found}; this one reads up "
                "to {known}). Update the plugin. The stored settings are left as they are."
            ).format(found=version, known=LAYOUT_VERSION)
        )
    values = {each.name: stored[each.name] for each in fields(Settings) if each.name in stored}
    if not all(_fits(value, getattr(Settings(), name)) for name, value in values.items()):
        raise damaged
    settings = Settings(**values)
    if not _is_sound(settings):
        raise damaged
    return settings


def write_settings(project: QgsProject, settings: Settings) -> None:
    project.writeEntry(SCOPE, KEY, json.dumps({"version": LAYOUT_VERSION, **asdict(settings)}))


class NewerLayoutError(InputError):
    """Settings that must not be overwritten, as we do not understand them."""


def _is_sound(settings: Settings) -> bool:
    mappings = list(settings.mapping.values())
    if not all(isinstance(each, dict) for each in mappings):
        return False
    tables = (settings.layers, settings.drawn, *mappings)
    texts = [*settings.extra_layers, *(text for each in tables for text in each.values())]
    in_range = 0 <= settings.exaggeration < math.inf and 0 < settings.tolerance < math.inf
    return in_range and all(isinstance(each, str) for each in texts)


def _fits(value: object, default: object) -> bool:
    return isinstance(value, (int, float) if type(default) is float else type(default))
