"""The tests for systematic errors, applied to the residuals of an adjusted network."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..adjustment.options import RESIDUAL_ORDERS
from ..errors import InputError
from ..formats.result_table import ResultColumn, ResultTable
from ..network.columns import factorise
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, Kind
from ..network.units import MILLIMETRE, Units
from .systematic import (
    Criterion,
    GroupDifference,
    Histogram,
    histogram,
    randomness_tests,
    significant,
    simulations,
)

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

SHORTEST_SERIES = 10
LEAST_DOF = 5
LEAST_REDUNDANCY = 0.01
MOST_GROUPS = 12
SIMULATED_VALUES = 300_000


@dataclass(frozen=True, eq=False)
class Series:
    """The standardised residuals of one kind of observation."""

    kind: Kind
    count: int
    criteria: tuple[Criterion, ...]


@dataclass(frozen=True, eq=False)
class Comparison:
    """How much more one group reads than another, in metres or radians."""

    kind: Kind
    circumstance: str  # "instrument" or "day"
    pair: GroupDifference


@dataclass(frozen=True, eq=False)
class SystematicErrors:
    """The tests share one level: a sound network alarms at most 1 - confidence of the time."""

    order: str
    confidence: float
    series: tuple[Series, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    histogram: Histogram | None = None

    @property
    def p_values(self) -> np.ndarray:
        """Of the criteria, then the histogram, then the comparisons."""
        return np.array(
            [criterion.p_value for each in self.series for criterion in each.criteria]
            + ([self.histogram.p_value] if self.histogram else [])
            + [each.pair.p_value for each in self.comparisons]
        )

    @property
    def alarms(self) -> np.ndarray:
        return significant(self.p_values, self.confidence)

    def findings(self) -> list[str]:
        """A sentence for each sign of a systematic error."""
        sentences = [
            _criterion_finding(each.kind, criterion, self.order)
            for each in self.series
            for criterion in each.criteria
        ]
        if self.histogram:
            sentences.append("The residuals do not follow the normal law.")
        sentences += [
            f"The {_words(each.kind)} observations of the {each.circumstance}s "
            f"{each.pair.first} and {each.pair.second} differ systematically."
            for each in self.comparisons
        ]
        return list(dict.fromkeys(text for text, alarm in zip(sentences, self.alarms) if alarm))

    def tables(self, units: Units) -> list[ResultTable]:
        """Those of systematic_tests, residual_histogram and group_comparisons that have rows."""
        tests = len(self.p_values) - len(self.comparisons)
        tables = [self._test_table(self.alarms[:tests])] if tests else []
        if self.histogram:
            tables.append(_histogram_table(self.histogram))
        if self.comparisons:
            tables.append(_comparison_table(self.comparisons, self.alarms[tests:], units))
        return tables

    def _test_table(self, alarms: np.ndarray) -> ResultTable:
        rows = [
            (each.kind.label, self.order, each.count, c.title, c.statistic, c.limit, c.p_value)
            for each in self.series
            for c in each.criteria
        ]
        if law := self.histogram:
            title, count = "Histogram against the normal law", round(law.observed.sum())
            rows.append(("all", "", count, title, law.chi_square, math.nan, law.p_value))
        kind, order, counts, test, statistic, limit, p_value = zip(*rows)
        return ResultTable(
            "systematic_tests",
            (
                ResultColumn("kind", "Kind", np.array(kind, object)),
                ResultColumn("order", "Order", np.array(order, object)),
                ResultColumn("count", "Residuals", np.array(counts)),
                ResultColumn("test", "Test", np.array(test, object)),
                ResultColumn("statistic", "Statistic", np.array(statistic), decimals=3),
                ResultColumn("limit", "One-sigma limit", np.array(limit), decimals=3),
                ResultColumn("p_value", "p-value", np.array(p_value)),
                ResultColumn("significant", "Significant", alarms),
            ),
        )


def systematic_errors(
    solution: Solution, order: str = "input", confidence: float = 0.95
) -> SystematicErrors:
    """Test a least-squares solution, with its residuals in one of RESIDUAL_ORDERS.

    Rows without a time or a length keep their input order, after the others.
    """
    if order not in RESIDUAL_ORDERS:
        raise InputError(f"The order {order!r} is unknown. Use {', '.join(RESIDUAL_ORDERS)}.")
    # Residuals of error-free data are rounding, which follows no law.
    if solution.dof < LEAST_DOF or solution.vtpv < 1e-6 * solution.dof:
        return SystematicErrors(order, confidence)
    kinds = solution.network.observations.kind[solution.rows]
    tested = (solution.redundancy > LEAST_REDUNDANCY) & ~IS_COORDINATE[kinds]
    ordered = _ordered(solution, order)
    ordered = ordered[tested[ordered]]
    groups = {Kind(kind): ordered[kinds[ordered] == kind] for kind in np.unique(kinds[tested])}
    long_enough = {kind: rows for kind, rows in groups.items() if len(rows) >= SHORTEST_SERIES}
    comparisons = tuple(_comparisons(solution, groups))
    if not long_enough:
        return SystematicErrors(order, confidence, (), comparisons)
    series, law = _series_tests(solution, long_enough)
    return SystematicErrors(order, confidence, series, comparisons, law)


def _series_tests(
    solution: Solution, groups: dict[Kind, np.ndarray]
) -> tuple[tuple[Series, ...], Histogram | None]:
    weighted = np.vstack([solution.weights.matrix @ solution.residual, _sound_residuals(solution)])
    series, pooled = [], []
    for kind, rows in groups.items():
        w = weighted[:, rows] / np.sqrt(solution.test_weight[rows])
        scale = np.sqrt(np.mean(w**2, axis=1, keepdims=True))
        if scale[0, 0] < 1e-3:
            continue
        criteria = [each for each in randomness_tests(w[0], w[1:]) if math.isfinite(each.p_value)]
        series.append(Series(kind, len(rows), tuple(criteria)))
        # Each kind on its own scale, so that sigmas out of proportion do not pass for a wrong law.
        pooled.append(w / scale)
    if not pooled:
        return (), None
    every = np.hstack(pooled)
    width = max(0.4, np.abs(every[0]).max() / 500)
    return tuple(series), histogram(every[0], width, every[1:])


def _sound_residuals(solution: Solution) -> np.ndarray:
    """P v of simulated surveys, one a row. For errors e, P e is W' z with z standard normal."""
    count = len(solution.rows)
    # Seeded by the values: the same input gives the same p-values, yet no layout of a network is
    # stuck with an unlucky draw.
    values = np.round(solution.network.observations.value[solution.rows], 5)
    noise = np.random.default_rng(zlib.crc32(values.tobytes())).standard_normal(
        (count, simulations(count, SIMULATED_VALUES))
    )
    return _weighted_residuals(solution, solution.weights.whitener.T @ noise).T


def _weighted_residuals(solution: Solution, weighted_errors: np.ndarray) -> np.ndarray:
    """P v = P A Q A' P e - P e, for each column P e."""
    shifts = solution.cofactors.times(solution.design.T @ weighted_errors)
    return solution.weights.matrix @ (solution.design @ shifts) - weighted_errors


def _ordered(solution: Solution, order: str) -> np.ndarray:
    observations, rows = solution.network.observations, solution.rows
    if order == "time":
        times = observations.time[rows].astype(str)
        return np.lexsort((times, times == ""))
    if order == "length":
        plane = solution.coordinates[:, :2]
        sight = np.hypot(*(plane[observations.target[rows]] - plane[observations.station[rows]]).T)
        run = observations.length[rows]
        return np.argsort(np.where(np.isfinite(run), run, sight), kind="stable")
    if order == "value":
        return np.argsort(observations.value[rows], kind="stable")
    return np.arange(len(rows))


def _comparisons(solution: Solution, groups: dict[Kind, np.ndarray]) -> Iterator[Comparison]:
    observations = solution.network.observations
    for circumstance, column in ("instrument", observations.instrument), ("day", observations.time):
        codes, names = factorise(column)
        if circumstance == "day":
            days, names = factorise(np.array([name[:10] for name in names], object))
            codes = days[codes]
        codes = codes[solution.rows]
        for kind, rows in groups.items():
            # A constant in directions goes into the orientations, where nothing can see it.
            if len(names) < 2 or kind == Kind.DIRECTION:
                continue
            sizes = np.bincount(codes[rows])
            largest = np.sort(np.argsort(-sizes, kind="stable")[:MOST_GROUPS])
            members = {
                names[code]: rows[codes[rows] == code]
                for code in largest
                if sizes[code] >= 2 and names[code]
            }
            if len(members) >= 2:
                for pair in _group_differences(solution, members):
                    yield Comparison(kind, circumstance, pair)


def _group_differences(
    solution: Solution, members: dict[str, np.ndarray]
) -> Iterator[GroupDifference]:
    """Hayford's comparison, with each group's result the constant that it would get as a further
    unknown: b = -(C' P Qvv P C)^-1 C' P v, where the columns of C mark the groups."""
    from scipy.special import stdtr

    marks = np.zeros((len(solution.rows), len(members)))
    for column, rows in enumerate(members.values()):
        marks[rows, column] = 1
    weighted = solution.weights.matrix @ marks
    normal = -marks.T @ _weighted_residuals(solution, weighted)
    sizes, axes = np.linalg.eigh((normal + normal.T) / 2)
    seen = sizes > 1e-7 * np.max(np.sum(marks * weighted, axis=0))
    cofactors = axes[:, seen] / sizes[seen] @ axes[:, seen].T
    right = -weighted.T @ solution.residual
    constants = cofactors @ right
    dof = solution.dof - np.count_nonzero(seen)
    if dof < 1:
        return
    variance = max(solution.vtpv - constants @ right, 1e-12 * solution.vtpv) / dof
    for (i, first), (k, second) in combinations(enumerate(members), 2):
        if np.any(np.abs(axes[i, ~seen] - axes[k, ~seen]) > 1e-3):
            continue  # the coordinates absorb this difference
        difference = float(constants[i] - constants[k])
        sigma = math.sqrt(variance * (cofactors[i, i] + cofactors[k, k] - 2 * cofactors[i, k]))
        p_value = float(2 * stdtr(dof, -abs(difference) / sigma))
        yield GroupDifference(first, second, difference, sigma, p_value)


def _words(kind: Kind) -> str:
    return kind.label.replace("_", " ")


def _criterion_finding(kind: Kind, criterion: Criterion, order: str) -> str:
    if criterion.name in ("sign_sum", "sum", "signed_squares"):
        return f"The {_words(kind)} residuals lean to one sign, as from a constant or scale error."
    return f"In {order} order, each {_words(kind)} residual depends on the one before it."


def _histogram_table(law: Histogram) -> ResultTable:
    shown = (law.observed > 0) | (law.expected >= 0.05)
    return ResultTable(
        "residual_histogram",
        (
            ResultColumn("lower", "From", law.edges[:-1][shown], "sigma", 2),
            ResultColumn("upper", "To", law.edges[1:][shown], "sigma", 2),
            ResultColumn("observed", "Observed", law.observed[shown], decimals=1),
            ResultColumn("expected", "Expected", law.expected[shown], decimals=2),
        ),
    )


def _comparison_table(
    comparisons: tuple[Comparison, ...], alarms: np.ndarray, units: Units
) -> ResultTable:
    angular = IS_ANGULAR[[each.kind for each in comparisons]]
    unit = np.where(angular, units.small_angle, MILLIMETRE)
    pairs = [each.pair for each in comparisons]

    def text(name: str, title: str, values: list[str]) -> ResultColumn:
        return ResultColumn(name, title, np.array(values, object))

    def size(name: str, title: str, values: list[float]) -> ResultColumn:
        return ResultColumn(name, title, np.array(values) / unit, decimals=3)

    return ResultTable(
        "group_comparisons",
        (
            text("kind", "Kind", [each.kind.label for each in comparisons]),
            text("circumstance", "Grouped by", [each.circumstance for each in comparisons]),
            text("first", "First group", [pair.first for pair in pairs]),
            text("second", "Second group", [pair.second for pair in pairs]),
            size("difference", "First reads more by", [pair.difference for pair in pairs]),
            size("sigma", "Sigma", [pair.limit for pair in pairs]),
            text("unit", "Unit", np.where(angular, units.small_angle_name, "mm").tolist()),
            ResultColumn("p_value", "p-value", np.array([pair.p_value for pair in pairs])),
            ResultColumn("significant", "Significant", alarms),
        ),
    )
