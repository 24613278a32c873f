"""The figures and settings that describe a result as a whole."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import counted
from ..network.kinds import IS_COORDINATE, Role
from ..quality.observations import STATUSES
from .result_columns import UnitColumns

if TYPE_CHECKING:
    from ..adjustment.result import Result

SUMMARY_TITLES = {
    "dof": "Degrees of freedom",
    "defect": "Datum defect",
    "vtpv": "Weighted sum of squares",
    "sigma0": "Sigma0",
    "iterations": "Iterations",
    "global_test": "Global test",
    "verdict": "Verdict",
    "weakest_point": "Weakest point",
    "points": "Points",
    "points_without_result": "Points without a result",
    "side_shots": "Side shots",
    "unknowns": "Unknowns",
    "observations": "Observations",
    "used": "Used observations",
    "rejected": "Rejected observations",
    "disabled": "Disabled observations",
    "unusable": "Unusable observations",
    "suspect": "Suspect observations",
    "unchecked": "Unchecked observations, side shots apart",
    "method": "Method",
    "computation": "Computation",
    "crs": "CRS",
    "refraction": "Refraction coefficient",
    "geoid_height": "Geoid height (m)",
    "datum": "Datum",
    "datum_description": "Datum points",
    "precision_scale": "Scale of the precisions",
    "confidence": "Confidence level",
    "ellipse_factor": "Factor of confidence ellipses",
    "interval_factor": "Factor of confidence intervals",
    "test": "Test of observations",
    "significance": "Significance of one test",
    "overall_significance": "Significance of all tests together",
    "power": "Power",
    "critical_value": "Critical value, corrected for the number of tests",
    "critical_value_single": "Critical value of one test",
    "mdb_effects": "Effects of biases were sought at",
    "thorough": "Misclosures, systematic errors and relative ellipses included",
    "snoop": "Blunder search",
    "variance_components": "Variance components",
    "coordinate_unit": "Unit of east and north",
    "length_unit": "Unit of heights and lengths",
    "angle_unit": "Unit of angles",
    "small_angle_unit": "Unit of angular sigmas",
    "description": "Description",
}


def summary_record(result: Result) -> dict[str, Any]:
    """Built-in values, with None for what does not exist. The keys are SUMMARY_TITLES'."""
    verdict = result.verdict
    return {
        "dof": result.dof,
        "defect": result.defect,
        "vtpv": result.vtpv,
        "sigma0": result.sigma0,
        "iterations": result.iterations,
        "global_test": _global_test(result),
        "verdict": {
            "level": verdict.level,
            "headline": verdict.headline,
            "findings": list(verdict.findings),
            "advice": list(verdict.advice),
        },
        "weakest_point": result.weakest_point,
        **_counts(result),
        **_model(result),
        **_levels(result),
        "coordinate_unit": UnitColumns(result.network).coordinate_unit,
        "length_unit": result.network.units.length,
        "angle_unit": result.network.units.angle,
        "small_angle_unit": result.network.units.small_angle_name,
        "description": result.network.description or None,
    }


def _global_test(result: Result) -> dict[str, Any] | None:
    test = result.global_test
    if test is None:
        return None
    return {
        "passed": test.passed,
        "statistic": test.statistic,
        "lower": test.lower,
        "upper": test.upper,
        "sigma0_lower": test.sigma0_range[0],
        "sigma0_upper": test.sigma0_range[1],
        "p_value": test.p_value,
        "significance": test.significance,
    }


def _counts(result: Result) -> dict[str, int]:
    points, observations = result.points, result.observations
    left_out = observations.status[~observations.used].tolist()
    return {
        "points": len(points),
        "points_without_result": int((np.isnan(points.east) & np.isnan(points.height)).sum()),
        "side_shots": int(points.side_shot.sum()),
        "unknowns": int(result.solution.unknowns.count),
        "observations": len(observations),
        "used": len(observations) - len(left_out),
        **{status: left_out.count(status) for status in STATUSES[1:]},
        "suspect": int(observations.suspect.sum()),
        "unchecked": int((observations.unchecked & ~observations.side_shot).sum()),
    }


def _model(result: Result) -> dict[str, Any]:
    # A local frame is computed in the plane even where the network has a CRS.
    projection = None if result.solution.equations.earth is None else result.network.projection
    options = result.options
    datum, description = _datum(result)
    return {
        "method": "pre_analysis" if options.pre_analysis else options.robust or "least_squares",
        "computation": "plane" if projection is None else "ground",
        "crs": None if projection is None else projection.name,
        "refraction": None if projection is None else options.refraction,
        "geoid_height": None if projection is None else options.geoid_height,
        "datum": datum,
        "datum_description": description,
        "mdb_effects": "all_points" if result.exact_effects else "likely_points",
        "thorough": bool(result.thorough),
        "snoop": bool(options.snoop),
        "variance_components": bool(options.variance_components),
    }


def _datum(result: Result) -> tuple[str, str]:
    if result.control_fit is not None:
        return "fitted", "a Helmert fit onto control points"
    points = result.points
    roles = [Role.FIXED, Role.WEIGHTED] + [Role.DATUM] * (result.defect > 0)
    counts = {
        role: int(((points.role_xy == role) | (points.role_z == role)).sum()) for role in roles
    }
    # Observed coordinates hold the datum as weighted points do, whatever their points' roles.
    solution = result.solution
    kind, station = solution.system.selection.kinds, solution.system.selection.ends[0]
    counts[Role.WEIGHTED] = len(np.unique(station[IS_COORDINATE[kind]]))
    named = [counted(count, f"{role.label} point") for role, count in counts.items() if count]
    if result.defect:
        name = "partly_free" if counts[Role.FIXED] or counts[Role.WEIGHTED] else "free"
    else:
        name = "fixed" if counts[Role.FIXED] else "weighted"
    return name, " and ".join(named) or "all points"


def _levels(result: Result) -> dict[str, Any]:
    limits = result.limits
    figures = {
        "confidence": result.confidence,
        "ellipse_factor": result.scaling.ellipse,
        "interval_factor": result.scaling.interval,
        "significance": limits.significance,
        "overall_significance": limits.overall_significance,
        "power": limits.power,
        "critical_value": limits.critical,
        "critical_value_single": limits.single,
    }
    return {
        "precision_scale": result.precision_scale,
        "test": limits.test,
        **{key: float(value) if np.isfinite(value) else None for key, value in figures.items()},
    }
