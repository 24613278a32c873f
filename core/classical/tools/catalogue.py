"""Each tool's settings. A setting `a_b` is the flag `--a-b` and the Processing parameter `A_B`.

This module imports no scipy, so that the plugin can list the tools without it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...formats.cells import LARGEST_NUMBER
from ...formats.table import Table
from ...progress import Progress

if TYPE_CHECKING:
    from .sheet import Sheet


@dataclass(frozen=True)
class Setting:
    name: str
    kind: str  # text, lines, column, number, integer, flag or choice
    title: str
    help: str
    # Processing models store a choice by its position, so a new one goes at the end.
    choices: dict[str, str] = field(default_factory=dict)
    advanced: bool = False


@dataclass(frozen=True)
class Tool:
    home: str  # module.function in this package
    settings: tuple[Setting, ...]

    def run(self, chosen: Any, table: Table | None, progress: Progress) -> Sheet:
        """`chosen` has an attribute for each setting: None, False or [] where it is not given."""
        for setting in self.settings:
            value = getattr(chosen, setting.name, None) if setting.kind == "number" else None
            if value is not None and not abs(value) <= LARGEST_NUMBER:
                raise InputError(f"{setting.title}: {value:g} is not possible. Give a number.")
        module, function = self.home.split(".")
        work = getattr(import_module(f".{module}", __package__), function)
        with np.errstate(all="ignore"):  # what overflows is shown as null
            sheet = work(chosen, table, progress)
        sheet.warnings[:0] = table.notes if table is not None else ()
        sheet.source = table
        return sheet


def _column(name: str, title: str, help: str, advanced: bool = False) -> Setting:
    return Setting(name, "column", title, help, advanced=advanced)


def _rare(name: str, kind: str, title: str, help: str) -> Setting:
    return Setting(name, kind, title, help, advanced=True)


_ANGLE_UNITS = {"gon": "Gon", "deg": "Decimal degrees", "dms": "Degrees, minutes, seconds"}
_METHODS = {
    "least_squares": "Least squares",
    "l1": "Least absolute residuals (L1)",
    "minimax": "Least largest residual (minimax)",
}
_FIGURES = {
    "triangle": "Triangle",
    "horizon": "Horizon",
    "levelling": "Levelling net",
    "chain": "Chain of triangles",
    "quadrilateral": "Braced quadrilateral",
}

FORMULAS = Setting("formulas", "lines", "Formulas", "Such as c = sqrt(a**2 + b**2).")
INPUTS = Setting(
    "inputs", "lines", "Inputs", "Such as a = 30 +- 0.002, B = 50 gon +- 10 cc, or a = 30 weight 4."
)
CORRELATIONS = Setting("correlations", "lines", "Correlations", "Such as a,b = 0.5.")
SHOWN_ANGLES = Setting(
    "angles", "choice", "Unit of resulting angles", "If not set: that of the inputs.", _ANGLE_UNITS
)
ANGLES = Setting(
    "angles",
    "choice",
    "The values are angles in",
    "Their sigmas and residuals are then in cc or arcseconds. dms is ddd.mmss.",
    _ANGLE_UNITS,
)
SIGMA0 = _rare(
    "sigma0",
    "number",
    "Known mean error of unit weight",
    "It scales the precisions. 1 trusts the given sigmas.",
)
METHOD = Setting("method", "choice", "Method", "Least squares if not set.", _METHODS)
CONSTANTS = _rare("constants", "lines", "Constants", "Exact values, such as c = 0.335.")
VALUES = _rare("values", "lines", "Typed values", "Instead of a table.")
VALUE = _column("value", "Values", "If not set: the column named value, or the only numeric one.")
SIGMA = _column("sigma", "Sigmas", "If not set: the column named sigma, if there is one.")
WEIGHT = _column("weight", "Weights", "If not set: the column named weight, if there is one.")
QUANTITY_COLUMNS = (
    _column("name", "Names", "If not set: the column named name.", advanced=True),
    _column("value", "Values", "If not set: the column named value.", advanced=True),
    _column("sigma", SIGMA.title, SIGMA.help, advanced=True),
    _column("weight", WEIGHT.title, WEIGHT.help, advanced=True),
)
WORKING = Setting(
    "working", "flag", "Show the working", "Normal equations, elimination and their checks."
)
ORDER = _column("order", "Order for the checks", "The suspected cause, such as time.", True)
COMPARE = _column("group", "Groups to compare", "A circumstance, such as the observer.", True)
BIN_WIDTH = _rare("bin_width", "number", "Bin width", "If not set: 0.4 of the mean error.")
CHECKS = (
    Setting("checks", "flag", "Check for systematic errors", "By the tests of Helmert and Abbe."),
    ORDER,
    BIN_WIDTH,
)
UNKNOWNS = Setting(
    "unknowns", "integer", "Unknowns", "0 for true errors, the default; 1 for residuals of a mean."
)

PROPAGATE = Tool(
    "propagating.propagate_once",
    (
        FORMULAS,
        INPUTS,
        CORRELATIONS,
        SHOWN_ANGLES,
        _rare("sigma0", "number", SIGMA0.title, "It turns weights into sigmas."),
        _rare("samples", "integer", "Monte Carlo samples", "100,000 if not set; 0 for no check."),
        *QUANTITY_COLUMNS,
    ),
)
PROPAGATE_ROWS = Tool(
    "propagating.propagate_each",
    (
        FORMULAS,
        Setting("inputs", "lines", "Inputs", "Formulas of the fields: d = length +- 0.002."),
        CORRELATIONS,
        SHOWN_ANGLES,
    ),
)
BUDGET = Tool(
    "propagating.budget",
    (
        Setting("formulas", "lines", "Formulas", "The budget is for the last one."),
        Setting("inputs", "lines", "Inputs", "a = 30 +- ? is sought; b = 40 +- 0.01 is known."),
        Setting("limit", "text", "Permitted error of the result", "Such as 0.01, or 10 cc."),
        Setting("worst_case", "flag", "Worst case", "Add the effects' sizes, not their squares."),
        Setting(
            "equal",
            "choice",
            "Share the budget by",
            "If not set: equal errors, unless angles and other inputs are mixed.",
            {"errors": "Equal errors", "effects": "Equal effects"},
        ),
        Setting("readings", "integer", "Readings", "Each sought input is a mean of so many."),
        _rare("find", "lines", "Sought inputs of the table", "Their names."),
        *QUANTITY_COLUMNS,
    ),
)
ERRORS = Tool(
    "series.errors",
    (
        VALUE,
        VALUES,
        UNKNOWNS,
        Setting("mean_error", "number", "Mean error", "Instead of a series."),
        _rare("average_error", "number", "Average error", "Instead of a series."),
        _rare("probable_error", "number", "Probable error", "Instead of a series."),
        _rare("precision", "number", "Measure of precision", "Instead of a series."),
        Setting("count", "integer", "Number of readings", "For the extreme error."),
        Setting("within", "lines", "Limits", "Gives the probability of an error within each."),
        _rare("probability", "lines", "Probabilities", "Gives the limit for each, such as 0.95."),
    ),
)
CHECK = Tool(
    "series.checks",
    (
        VALUE,
        VALUES,
        Setting("centre", "flag", "Take the mean first", "For readings, or residuals of a mean."),
        ORDER,
        COMPARE,
        BIN_WIDTH,
        _rare("counts", "lines", "Counts in each bin", "A histogram instead of a series."),
        _rare("count", "integer", "Number of errors", "Of the histogram; if not set, its sum."),
        _rare("mean_error", "number", "Mean error", "Of the histogram."),
    ),
)
MEAN = Tool(
    "averaging.means",
    (
        VALUE,
        VALUES,
        WEIGHT,
        SIGMA,
        _column("probable_error", "Probable errors", "Instead of sigmas.", advanced=True),
        _column("group", "Groups", "Gives a mean for each group, and compares them."),
        ANGLES,
        METHOD,
        _column("second", "Second measurements", "Makes each row a double measurement."),
        _rare("differences", "flag", "The values are differences", "Of double measurements."),
        _rare("opposite", "flag", "Second measurements have the opposite sign", "Return runs."),
        _column("length", "Lengths of runs (m)", "Gives kilometre errors.", advanced=True),
        WORKING,
        *CHECKS,
    ),
)
FIT = Tool(
    "curves.fit_table",
    (
        Setting(
            "model", "text", "Model", "Such as y = a + b*x. Other names than columns are unknown."
        ),
        Setting("start", "lines", "Start", "For a nonlinear model, such as b = 0.5."),
        Setting("polynomial", "integer", "Or a polynomial of degree", "Instead of a model."),
        Setting("harmonics", "integer", "Or harmonics up to order", "Instead of a model."),
        _rare("period", "number", "Period of the harmonics", "In the unit of x, such as 400."),
        _column("x", "x", "Of a polynomial or harmonics. If not set: the column named x."),
        _column("y", "y", "Of a polynomial or harmonics. If not set: the column named y."),
        Setting("weight", "text", "Weight", "A column or a formula, such as 1/d**2."),
        Setting("sigma", "text", "Sigma", "A column or a formula, instead of a weight."),
        METHOD,
        CONSTANTS,
        SIGMA0,
        _rare("functions", "lines", "Functions of the parameters", "Such as root = -a/b."),
        _rare("predict", "lines", "Predict at", "Such as x = 4.5, or x = 1, t = 20."),
        _rare("confidence", "number", "Confidence level", "Of the band; 0.95 if not set."),
        WORKING,
        _rare("eliminate", "text", "Unknown to eliminate", "In the working, by mean equations."),
        *CHECKS,
        COMPARE,
    ),
)
CONDITIONS = Tool(
    "conditioning.conditions",
    (
        Setting("inputs", "lines", "Typed observations", "Such as A = 61-07-52 weight 3."),
        Setting("conditions", "lines", "Conditions", "Such as A + B + C = 180 deg."),
        Setting("figure", "choice", "Figure", "Its conditions are built for you.", _FIGURES),
        ANGLES,
        Setting("fix", "lines", "Benchmarks", "Of a levelling net, in metres: A = 201.35."),
        Setting(
            "functions", "lines", "Functions", "Of the adjusted values: b = 800*sin(B)/sin(A)."
        ),
        CONSTANTS,
        SIGMA0,
        _rare("excess", "lines", "Spherical excess", "Such as 2.11 arcsec; in a chain, one each."),
        _rare("side", "number", "Known side", "The one facing the first angle, or the first side."),
        _rare("radius", "number", "Radius of the Earth", "With the side, it gives the excess."),
        _rare("closing_side", "number", "Known last side", "Of a chain; it adds a condition."),
        _rare("azimuth", "text", "Azimuth of the first side", "Of a chain, such as 60 deg."),
        *QUANTITY_COLUMNS,
        _column(
            "station", "Stations", "Of lines or directions; if not set, station or from.", True
        ),
        _column("target", "Targets", "Of lines or directions; if not set, target or to.", True),
        _column("length", "Lengths of lines (m)", "If not set: the column named length.", True),
        WORKING,
        *CHECKS,
        COMPARE,
    ),
)
