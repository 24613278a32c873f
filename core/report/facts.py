"""The summary of a result as labels and values in words."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.result_tables import SUMMARY_TITLES
from ..quality.points import weakest
from ..quality.wording import length_text
from .figures import p_value_text

if TYPE_CHECKING:
    from ..adjustment.result import Result

Pairs = list[tuple[str, str]]

# The chapter and keys of each list. Any other key of the summary joins the computation.
LISTS = {
    "Computation": ("settings", "method computation crs refraction geoid_height iterations"),
    "Datum": ("settings", "datum datum_description defect"),
    "Units": ("settings", "coordinate_unit length_unit angle_unit small_angle_unit"),
    "Size": (
        "settings",
        "points points_without_result side_shots unknowns observations used rejected disabled "
        "unusable",
    ),
    "Precisions": ("settings", "precision_scale confidence ellipse_factor interval_factor"),
    "The network as a whole": ("tests", "dof vtpv sigma0 global_test"),
    "Single observations": (
        "tests",
        "test significance overall_significance power critical_value_single critical_value "
        "suspect unchecked",
    ),
}
SHOWN_ABOVE = ("verdict", "description", "weakest_point")
PERCENTAGES = ("confidence", "significance", "overall_significance", "power")
WORDS = {
    "method": {"pre_analysis": "pre-analysis", "huber": "Huber", "danish": "Danish", "l1": "L1"},
    "computation": {"plane": "in a plane", "ground": "ground measurements, reduced to the grid"},
    "precision_scale": {"aposteriori": "a posteriori", "apriori": "a priori"},
    "test": {"w": "Baarda's w", "tau": "Pope's tau"},
    "angle_unit": {"deg": "degrees", "dms": "degrees, minutes, seconds"},
    "small_angle_unit": {"cc": "cc (0.0001 gon)", "arcsec": "seconds of arc"},
}


def facts(summary: dict[str, Any]) -> dict[str, list[tuple[str, Pairs]]]:
    """Titled lists, by chapter."""
    keys = {title: names.split() for title, (_, names) in LISTS.items()}
    placed = {*SHOWN_ABOVE, *(key for names in keys.values() for key in names)}
    keys["Computation"] += [key for key in summary if key not in placed]
    chapters: dict[str, list[tuple[str, Pairs]]] = {}
    for title, (chapter, _) in LISTS.items():
        pairs = [pair for key in keys[title] for pair in _pairs(key, summary.get(key))]
        if pairs:
            chapters.setdefault(chapter, []).append((title, pairs))
    return chapters


def tiles(result: Result, summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The few figures that a reader looks for first."""
    solved = summary["points"] - summary["points_without_result"]
    found = [
        ("Points with a result", f"{solved:,}", f"of {summary['points']:,}"),
        ("Observations used", f"{summary['used']:,}", f"of {summary['observations']:,}"),
        ("Spare observations", f"{result.dof:,}", "degrees of freedom"),
    ]
    if result.sigma0 is not None:
        test = result.global_test
        expected = "limits {:.2f} to {:.2f}".format(*test.sigma0_range) if test else "not tested"
        found.append(("Sigma0", f"{result.sigma0:.2f}", expected))
    row, points = weakest(result.points), result.points
    if row is not None:
        size = np.fmax(points.confidence_a[row], points.confidence_height[row])
        level = f"{100 * result.confidence:g}%"
        found.append(("Weakest point", length_text(size), f"{points.id[row]}, at {level}"))
    return found


def _pairs(key: str, value: Any) -> Pairs:
    title = SUMMARY_TITLES.get(key, key.replace("_", " ").capitalize())
    if value is None:
        return []
    if key == "global_test":
        return [
            (f"{title} at {_text('significance', value['significance'])}", _outcome(value)),
            ("Range of the sum of squares", f"{value['lower']:,.2f} to {value['upper']:,.2f}"),
            ("Range of sigma0", f"{value['sigma0_lower']:.3f} to {value['sigma0_upper']:.3f}"),
            ("p-value", p_value_text(value["p_value"])),
        ]
    if isinstance(value, dict):
        parts = [pair for name, part in value.items() for pair in _pairs(name, part)]
        return [(f"{title}: {label.lower()}", text) for label, text in parts]
    return [(title, _text(key, value))]


def _outcome(test: dict[str, Any]) -> str:
    if test["passed"]:
        return "passed"
    return "failed: too large" if test["statistic"] > test["upper"] else "failed: too small"


def _text(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key in PERCENTAGES:
        return f"{100 * value:.6g}%"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.3f}"
    return WORDS.get(key, {}).get(value, value if key == "crs" else str(value).replace("_", " "))
