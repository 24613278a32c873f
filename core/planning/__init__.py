"""Planning a survey. The public names are those below, in metres and radians.

They load on first use, as those of the package above do.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

_HOMES = {
    "pre_analyse": "preanalysis",
    "Forecast": "preanalysis",
    "propose_sights": "sights",
    "Requirement": "cheapest",
    "cheapest_plan": "cheapest",
    "Plan": "cheapest",
    "best_shares": "schreiber",
    "best_shares_under_conditions": "schreiber",
    "Optimum": "schreiber",
    "simulate": "simulation",
    "write_field_list": "field_list",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
