"""The tables of a result beyond its points and observations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Callable

import numpy as np

from ..errors import listing
from ..network.kinds import IS_ANGULAR, Kind
from ..network.units import DEGREE, MILLIMETRE
from ..quality.precision import joined_cofactors
from .result_columns import UnitColumns, axis_azimuth, flag, millimetres, number, text, whole
from .result_table import ResultColumn, ResultTable

if TYPE_CHECKING:
    from ..adjustment.result import Result
    from ..quality.joint_tests import JointTests
    from ..quality.relations import Relations

NAMES_IN_A_CELL = 200
COSTLY = (
    "relative_ellipses",
    "misclosures",
    "systematic_tests",
    "residual_histogram",
    "group_comparisons",
)


def further_tables(result: Result) -> tuple[ResultTable, ...]:
    """Those that have rows. The costly ones of a large network need the option `thorough`."""
    names = [name for name in _TABLES if result.thorough or name not in COSTLY]
    tables = (further_table(result, name) for name in names)
    return tuple(table for table in tables if table is not None and len(table))


def further_table(result: Result, name: str) -> ResultTable | None:
    """One table, by a key of TITLES; None, or no rows, where it does not apply."""
    columns = tuple(_TABLES[name][1](result))
    return ResultTable(name, columns) if columns else None


def _problems(result: Result) -> Iterable[ResultColumn]:
    problems = result.problems
    rows = [listing((row + 1 for row in each.observations), NAMES_IN_A_CELL) for each in problems]
    loose = [np.nan if each.azimuth is None else each.azimuth / DEGREE for each in problems]
    return (
        text("code", "Code", [each.code for each in problems]),
        text("message", "Message", [each.message for each in problems]),
        text("points", "Points", [listing(each.points, NAMES_IN_A_CELL) for each in problems]),
        text("observations", "Observations, counted from 1", rows),
        number("azimuth", "Loose towards", loose, 2, "deg"),
    )


def _relations(result: Result, found: Relations) -> Iterable[ResultColumn]:
    convert, level = UnitColumns(result.network), f"{100 * result.confidence:g}%"
    return (
        convert.ids("station", "From", found.station),
        convert.ids("target", "To", found.target),
        convert.length("distance", "Grid distance", found.distance),
        millimetres("sigma_distance", "Sigma of the distance", found.sigma_distance),
        convert.angle("bearing", "Grid bearing", found.bearing),
        convert.small_angle("sigma_bearing", "Sigma of the bearing", found.sigma_bearing),
        convert.length("height_difference", "Height difference", found.height_difference),
        millimetres("sigma_height_difference", "Sigma in height", found.sigma_height_difference),
        millimetres("ellipse_a", "Relative ellipse a", found.ellipse_a),
        millimetres("ellipse_b", "Relative ellipse b", found.ellipse_b),
        axis_azimuth("ellipse_azimuth", "Ellipse azimuth", found.ellipse_azimuth),
        millimetres("confidence_a", f"{level} ellipse a", found.confidence_a),
        millimetres("confidence_b", f"{level} ellipse b", found.confidence_b),
    )


def _pairs(result: Result) -> Iterable[ResultColumn]:
    return _relations(result, result.pairs)


def _relative_ellipses(result: Result) -> Iterable[ResultColumn]:
    return _relations(result, result.relative_ellipses)


def _orientations(result: Result) -> Iterable[ResultColumn]:
    solution, convert = result.solution, UnitColumns(result.network)
    observations = solution.network.observations
    rows = solution.rows[observations.kind[solution.rows] == Kind.DIRECTION]
    sets, first, count = np.unique(
        observations.direction_set[rows], return_index=True, return_counts=True
    )
    columns = solution.unknowns.orientation[sets]
    sigma = np.sqrt(np.maximum(joined_cofactors(solution, columns, columns), 0))
    turn = result.control_fit.rotation if result.control_fit else None
    bearing = (solution.state.orientations[sets] + (turn or 0.0)) % (2 * np.pi)
    if result.options.pre_analysis:
        bearing = np.full(len(sets), np.nan)
    return (
        convert.ids("station", "Station", observations.station[rows[first]]),
        text("setup", "Setup", observations.setup[rows[first]]),
        whole("directions", "Directions", count),
        convert.angle("orientation", "Bearing of the zero", bearing),
        convert.small_angle("sigma", "Sigma", sigma * result.scaling.sigma),
    )


def _parameters(result: Result) -> Iterable[ResultColumn]:
    parameters, units = result.solution.parameters, result.network.units
    known = {
        "ratio": (1e-6, "ppm"),
        "length": (MILLIMETRE, "mm"),
        "angle": (units.small_angle, units.small_angle_name),
        "number": (1.0, ""),
    }
    size = np.array([known[each.quantity][0] for each in parameters])
    columns = np.array([each.column for each in parameters], dtype=np.intp)
    sigma = np.sqrt(joined_cofactors(result.solution, columns, columns)) * result.scaling.sigma
    return (
        text("name", "Parameter", [each.name for each in parameters]),
        text("instrument", "Instrument", [each.instrument for each in parameters]),
        number("value", "Value", np.array([each.value for each in parameters]) / size),
        number("sigma", "Sigma", sigma / size),
        text("unit", "Unit", [known[each.quantity][1] for each in parameters]),
    )


def _blunders(result: Result) -> Iterable[ResultColumn]:
    """One row for each component."""
    parts = [(each, index) for each in result.blunders for index in range(len(each.bias))]
    rows = np.array([each.observations[i] if each.observations else -1 for each, i in parts], int)
    kind = np.where(rows < 0, Kind.DISTANCE, result.observations.kind[rows])
    convert = UnitColumns(result.network)
    return (
        text("description", "What", [each.description for each, _ in parts]),
        text("action", "Action", [each.action for each, _ in parts]),
        text("component", "Component", [each.components[i] for each, i in parts]),
        convert.small("size", "Size", np.array([each.bias[i] for each, i in parts]), kind),
        convert.small("sigma", "Sigma", np.array([each.sigma[i] for each, i in parts]), kind),
        _small_units(result, kind),
        text("rivals", "Cannot be told apart from", [listing(b.rivals, 8, "; ") for b, _ in parts]),
        text("point", "Control point", [each.point for each, _ in parts]),
        number(
            "observation", "Observation, counted from 1", np.where(rows < 0, np.nan, rows + 1), 0
        ),
    )


def _small_units(result: Result, kind: np.ndarray) -> ResultColumn:
    names = np.where(IS_ANGULAR[kind], result.network.units.small_angle_name, "mm")
    return text("unit", "Unit", names.tolist())


def _joint_columns(tests: JointTests) -> Iterable[ResultColumn]:
    return (
        millimetres("mdb", "Minimal detectable bias", tests.mdb),
        whole("dof", "Components tested", tests.size),
        number("statistic", "Statistic", tests.statistic),
        number("critical", "Critical value", tests.critical),
        number("p_value", "p-value", tests.p_value, 8),
        flag("suspect", "Suspect", tests.suspect),
    )


def _control_tests(result: Result) -> Iterable[ResultColumn]:
    tests = result.control_tests
    if tests is None:
        return ()
    return (
        UnitColumns(result.network).ids("id", "Point", tests.point),
        text("role", "Role", np.where(tests.observation < 0, "fixed", "weighted").tolist()),
        text("dimension", "Tested", np.where(tests.plane, "position", "height").tolist()),
        millimetres("shift_east", "Shift east", tests.bias_x),
        millimetres("shift_north", "Shift north", tests.bias_y),
        millimetres("shift_height", "Shift in height", tests.bias_z),
        *_joint_columns(tests),
    )


def _vector_tests(result: Result) -> Iterable[ResultColumn]:
    tests, convert = result.vector_tests, UnitColumns(result.network)
    if tests is None:
        return ()
    return (
        convert.ids("station", "Station", result.observations.station[tests.observation]),
        convert.ids("target", "Target", result.observations.target[tests.observation]),
        whole("observation", "First observation, counted from 1", tests.observation + 1),
        millimetres("bias_x", "Bias east or X", tests.bias_x),
        millimetres("bias_y", "Bias north or Y", tests.bias_y),
        millimetres("bias_z", "Bias in height or Z", tests.bias_z),
        *_joint_columns(tests),
    )


def _variance_components(result: Result) -> Iterable[ResultColumn]:
    found, convert = result.variance_components, UnitColumns(result.network)
    kind = np.array([each.kind for each in found], dtype=np.intp)
    given, estimated = np.array([(each.sigma_given, each.sigma) for each in found]).reshape(-1, 2).T
    return (
        text("kind", "Kind", [each.label for each in found]),
        text("instrument", "Instrument", [each.instrument for each in found]),
        whole("observations", "Observations", [each.count for each in found]),
        number("redundancy", "Redundancy", [each.redundancy for each in found]),
        flag("estimated", "Estimated", [each.estimated for each in found]),
        number("factor", "Factor of the sigmas", [each.factor for each in found]),
        number("sigma_factor", "Sigma of the factor", [each.sigma_factor for each in found]),
        convert.small("sigma_given", "Median sigma, given", given, kind),
        convert.small("sigma", "Median sigma, estimated", estimated, kind),
        _small_units(result, kind),
        text("enter", "What to enter", [each.advice for each in found]),
    )


def _control_fit(result: Result) -> Iterable[ResultColumn]:
    fit, convert = result.control_fit, UnitColumns(result.network)
    if fit is None:
        return ()

    def one(value: float | None) -> np.ndarray:
        return np.array([value], dtype=float)

    return (
        convert.coordinate("shift_east", "Shift east", one(fit.shift_east)),
        convert.coordinate("shift_north", "Shift north", one(fit.shift_north)),
        convert.length("shift_height", "Shift in height", one(fit.shift_height)),
        convert.angle("rotation", "Added to every bearing", one(fit.rotation)),
        convert.small_angle("sigma_rotation", "Sigma of the rotation", one(fit.sigma_rotation)),
        number("scale", "Scale minus 1", (one(fit.scale) - 1) * 1e6, unit="ppm"),
        number("sigma_scale", "Sigma of the scale", one(fit.sigma_scale) * 1e6, unit="ppm"),
        millimetres("sigma_position", "Scatter of one coordinate", one(fit.sigma_position)),
        millimetres("sigma_height", "Scatter of one height", one(fit.sigma_height)),
    )


def _control_residuals(result: Result) -> Iterable[ResultColumn]:
    fit = result.control_fit
    if fit is None:
        return ()
    return (
        UnitColumns(result.network).ids("id", "Point", fit.points),
        millimetres("residual_east", "Residual east", fit.residuals[:, 0]),
        millimetres("residual_north", "Residual north", fit.residuals[:, 1]),
        millimetres("residual_height", "Residual in height", fit.residuals[:, 2]),
    )


def _misclosures(result: Result) -> Iterable[ResultColumn]:
    return () if result.misclosures is None else result.misclosures.table().columns


def _systematic(name: str) -> Callable[[Result], Iterable[ResultColumn]]:
    def columns(result: Result) -> Iterable[ResultColumn]:
        tables = () if result.systematic is None else result.systematic.tables(result.network.units)
        return next((table.columns for table in tables if table.name == name), ())

    return columns


_TABLES: dict[str, tuple[str, Callable[[Result], Iterable[ResultColumn]]]] = {
    "problems": ("Problems", _problems),
    "blunders": ("Blunders", _blunders),
    "control_tests": ("Tests of control points", _control_tests),
    "vector_tests": ("Tests of vectors", _vector_tests),
    "variance_components": ("Variance components", _variance_components),
    "parameters": ("Further unknowns", _parameters),
    "control_fit": ("Fit to control", _control_fit),
    "control_residuals": ("Residuals of the fit to control", _control_residuals),
    "orientations": ("Orientations", _orientations),
    "pairs": ("Chosen pairs of points", _pairs),
    "relative_ellipses": ("Relative ellipses", _relative_ellipses),
    "misclosures": ("Misclosures", _misclosures),
    "systematic_tests": ("Tests for systematic errors", _systematic("systematic_tests")),
    "residual_histogram": ("Histogram of residuals", _systematic("residual_histogram")),
    "group_comparisons": ("Comparisons of groups", _systematic("group_comparisons")),
}
TITLES = {name: title for name, (title, _) in _TABLES.items()}
