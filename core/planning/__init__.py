"""Planning a survey. The public names are those below, in metres and radians.

They load on first use, as those of the package above do.
"""

from ..exports import loader as _loader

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
__getattr__ = _loader(__name__, _HOMES)
