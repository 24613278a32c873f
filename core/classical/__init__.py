"""The general methods of B. Kladivo, Měřické chyby a jejich vyrovnání (Prague, 1943).

The public API is the names below. They load on first use, so that a command imports only its own.
"""

from ..exports import loader as _loader

_HOMES = {
    "Quantity": "quantities",
    "propagate": "propagation",
    "propagate_rows": "row_propagation",
    "area_precision": "areas",
    "NormalLaw": "normal_law",
    "error_measures": "normal_law",
    "mean": "means",
    "means_by_group": "means",
    "double_measurements": "means",
    "fit": "fitting",
    "polynomial": "models",
    "harmonics": "models",
    "plot_fit": "plot",
    "SingularModelError": "fitting",
    "Figure": "conditions",
    "adjust_conditions": "conditions",
    "triangle": "figures",
    "horizon": "figures",
    "chain": "figures",
    "quadrilateral": "figures",
    "levelling_net": "levelling",
    "error_budget": "budget",
    "working": "elimination",
    "check_errors": "checks",
    "histogram_of_counts": ".quality.systematic",
}

__all__ = list(_HOMES)
__getattr__ = _loader(__name__, _HOMES)
