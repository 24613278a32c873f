"""The observations table to rows: one reading a row, or one row a sight with several."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, counted
from ..network.columns import factorise
from ..network.kinds import IS_ANGULAR, IS_COORDINATE, IS_GEOCENTRIC, IS_LENGTH, IS_VECTOR, Kind
from .matched_table import MatchedTable
from .point_names import IdColumn
from .table_columns import KIND_CHOICES, READINGS, VAGUE_ZENITH_WORDS, key, kind_of

# Results and imports carry these, and may be read again.
_RESULT_COLUMNS = (
    "adjusted residual redundancy w tau mdb status reason suspect unchecked sideshot source "
    "line reduction weightfactor repetitions file readings"
)


@dataclass
class Rows:
    """Observations before their points are known. `origin` is each one's row in the table."""

    matched: MatchedTable
    origin: np.ndarray
    kind: np.ndarray
    value: np.ndarray
    sigma: np.ndarray
    ends: dict[str, IdColumn] = field(default_factory=dict)
    shared: dict[str, np.ndarray] = field(default_factory=dict)  # by row of the table
    turned: np.ndarray | None = None  # face-two zeniths, whose correlations change sign

    def read_shared(self, ends: tuple[str, ...], texts: tuple[str, ...]) -> None:
        matched = self.matched
        self.ends = {name: IdColumn.of(matched, name) for name in ends}
        self.shared |= {name: matched.texts(name) for name in texts if name in matched}
        if "enabled" in matched:
            self.shared["enabled"] = matched.flags("enabled", True)
        self.shared["line"] = np.array(matched.table.lines, dtype=np.int64)
        matched.fault(self.ends["station"].empty, "the station is empty. Name the point.")
        targeted = self.among(~IS_COORDINATE[self.kind])
        matched.fault(self.ends["target"].empty & targeted, "the target is empty. Name the point.")

    def among(self, mask: np.ndarray) -> np.ndarray:
        """Which rows of the table give one of these observations."""
        rows = np.zeros(len(self.matched), dtype=bool)
        rows[self.origin[mask]] = True
        return rows


def observation_rows(matched: MatchedTable) -> Rows:
    readings = [kind for kind in READINGS if kind.label in matched]
    if readings and "value" not in matched and not _names_kinds(matched):
        matched.require("station", "target")
        matched.headings.pop("kind", None)  # so that it is reported as not used
        rows = _sights(matched, readings)
    else:
        matched.require("kind", "station", "target", "value")
        rows = _single_readings(matched)
    rows.read_shared(
        ("station", "target", "backsight"), ("setup", "instrument", "id", "time", "frame")
    )
    _check_ends(rows)
    for name in ("instrument_height", "target_height"):
        if name in matched:
            rows.shared[name] = np.nan_to_num(matched.lengths(name))
    if "length" in matched:
        length = matched.lengths("length")
        bad = (length <= 0) & rows.among(rows.kind == Kind.HEIGHT_DIFFERENCE)
        matched.complain("length", bad, "is not positive. Give the run's length, or nothing.")
        rows.shared["length"] = np.where(length > 0, length, np.nan)
    matched.warn_of_unmatched(_RESULT_COLUMNS)
    return rows


def _names_kinds(matched: MatchedTable) -> bool:
    """Then each row is one reading, whose `sd` is no slope distance. Other types are remarks."""
    words = set(matched.texts("kind").tolist()) if "kind" in matched else ()
    return sum(kind_of(word) is not None for word in words) > len(words) / 2


def _single_readings(matched: MatchedTable) -> Rows:
    codes, words = factorise(matched.texts("kind"))
    kind = np.array([-1 if (k := kind_of(w)) is None else k for w in words], np.int8)[codes]
    known = kind >= 0
    matched.complain("kind", ~known, f"is unknown. Use {', '.join(KIND_CHOICES)}.")
    kind[~known] = Kind.HEIGHT
    angular, planar = IS_ANGULAR[kind], (kind == Kind.EAST) | (kind == Kind.NORTH)
    value = np.where(
        angular,
        matched.angles("value", angular),
        matched.lengths("value", known & ~angular & ~planar),
    )
    if planar.any():
        value[planar] = matched.coordinates("value", planar)[planar]
    vague = np.array([key(word) in VAGUE_ZENITH_WORDS for word in words], dtype=bool)[codes]
    _check_values(matched, "value", kind, value, vague)
    unit = np.where(angular, matched.small_angle("sigma"), matched.small_length("sigma"))
    sigma = matched.numbers("sigma", positive=True) * unit
    shared = {}
    if "reduced_by" in matched:
        value, shared["reduced_by"] = _reduced_once(matched, value, angular)
    _check_components(matched, kind)
    turned = (kind == Kind.ZENITH) & (value > math.pi)
    value[turned] = math.tau - value[turned]
    if turned.any() and (kind == Kind.DIRECTION).any():
        matched.reading.warn(
            "face_two",
            f"{counted(int(turned.sum()), 'zenith angle')} in {matched.table.name} read in face "
            "two. Directions in rows of their own show no face, and were taken as they stand: "
            "give those of face two another setup.",
        )
    origin = np.flatnonzero(known)
    columns = kind[known], value[known], sigma[known]
    return Rows(matched, origin, *columns, shared=shared, turned=turned[known])


def _reduced_once(
    matched: MatchedTable, value: np.ndarray, angular: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and the reduction left in them. A ground computation applies its own."""
    unit = np.where(angular, matched.small_angle("reduced_by"), matched.small_length("reduced_by"))
    reduction = np.nan_to_num(matched.numbers("reduced_by")) * unit
    if not matched.reading.ground:
        return value, reduction
    if count := int(np.count_nonzero(reduction)):
        matched.reading.warn(
            "reduction_replaced",
            f"Scale or curvature had been applied to {counted(count, 'observation')} of "
            f"{matched.table.name} (reduced_by). That was taken out again, as the reduction to "
            "the CRS replaces it.",
        )
    return value - reduction, np.zeros(len(value))


def _check_values(
    matched: MatchedTable, name: str, kind: np.ndarray, value: np.ndarray, vague: np.ndarray
) -> None:
    short = IS_LENGTH[kind] & (value <= 0)
    matched.complain(name, short, "is not positive. Correct the distance.")
    zenith = kind == Kind.ZENITH
    flat = zenith & ((value < 0) | (vague & (np.cos(value) > math.cos(math.pi / 4))))
    matched.complain(
        name,
        flat,
        "looks like an angle above or below the horizon. Give angles from the zenith, and call "
        "them zenith.",
    )


def _check_components(matched: MatchedTable, kind: np.ndarray) -> None:
    """A vector given by its components must have all three, in order."""
    rows = np.flatnonzero(IS_VECTOR[kind])
    if not len(rows):
        return
    starts = rows - (kind[rows] - Kind.VECTOR_EAST) % 3
    whole = (starts >= 0) & (starts + 2 < len(kind))
    first = np.where(IS_GEOCENTRIC[kind[rows]], Kind.VECTOR_X, Kind.VECTOR_EAST)
    ends = matched.texts("station"), matched.texts("target")
    for axis in range(3):
        other = np.clip(starts + axis, 0, len(kind) - 1)
        whole &= kind[other] == first + axis
        whole &= (ends[0][other] == ends[0][rows]) & (ends[1][other] == ends[1][rows])
    matched.complain(
        "kind",
        np.isin(np.arange(len(kind)), rows[~whole]),
        "is not one of the three consecutive rows of a vector. Use the vectors table.",
    )


def _sights(matched: MatchedTable, readings: list[Kind]) -> Rows:
    _check_distance_column(matched, readings)
    values, given = {}, {}
    for kind in readings:
        name = kind.label
        values[kind] = matched.angles(name) if IS_ANGULAR[kind] else matched.lengths(name)
        given[kind] = matched.filled(name)
        vague = np.array(matched.word(name) in VAGUE_ZENITH_WORDS)
        _check_values(matched, name, np.array(kind), values[kind], vague)
    mask = np.column_stack(list(given.values()))
    matched.fault(
        ~mask.any(axis=1),
        "the sight has no reading. Give one or delete the row; a plan needs the column kind.",
    )
    face_two = values.get(Kind.ZENITH, np.zeros(len(matched))) > math.pi
    if Kind.ZENITH in values:
        values[Kind.ZENITH] = np.where(
            face_two, math.tau - values[Kind.ZENITH], values[Kind.ZENITH]
        )
    if Kind.DIRECTION in values:
        opposite = (values[Kind.DIRECTION] + math.pi) % math.tau
        values[Kind.DIRECTION] = np.where(face_two, opposite, values[Kind.DIRECTION])
    sigmas = [_sigma_of(matched, kind, readings) for kind in readings]
    origin, which = np.nonzero(mask)
    kinds = np.array(readings, dtype=np.int8)[which]
    return Rows(
        matched,
        origin,
        kinds,
        np.column_stack(list(values.values()))[mask],
        np.column_stack(sigmas)[mask],
        turned=face_two[origin] & (kinds == Kind.ZENITH),
    )


def _sigma_of(matched: MatchedTable, kind: Kind, readings: list[Kind]) -> np.ndarray:
    name = f"sigma_{kind.label}"
    if name not in matched and kind == Kind.SLOPE_DISTANCE and Kind.DISTANCE not in readings:
        name = "sigma_distance"
    if name not in matched and kind in (Kind.DIRECTION, Kind.ZENITH) and Kind.ANGLE not in readings:
        name = "sigma_angle"
    if name not in matched and "sigma" in matched:
        if len(readings) > 1 and matched.filled("sigma").any():
            raise InputError(
                f"{matched.table.name}: the column {matched.headings['sigma']!r} is ambiguous, as "
                f"a row has several readings. Give each its own, such as sigma_{kind.label}."
            )
        name = "sigma"
    unit = matched.small_angle(name) if IS_ANGULAR[kind] else matched.small_length(name)
    return matched.numbers(name, positive=True) * unit


def _check_distance_column(matched: MatchedTable, readings: list[Kind]) -> None:
    """Some headings mean one thing beside directions, and another beside zeniths or levelling."""
    levelling = Kind.HEIGHT_DIFFERENCE in readings and not IS_ANGULAR[readings].any()
    for name, word, other, beside in (
        ("distance", ("dist", "distance"), "length", levelling and "length" not in matched),
        ("slope_distance", ("sd",), "sigma", len(readings) == 2 and Kind.DISTANCE in readings),
        ("slope_distance", ("sd",), "sigma", levelling),
        (
            "distance",
            ("dist", "distance"),
            "slope_distance",
            Kind.ZENITH in readings and Kind.SLOPE_DISTANCE not in readings,
        ),
    ):
        if not (beside and name in matched and name not in matched.mapping):
            continue
        heading = matched.headings[name]
        if matched.word(name) == name and other == "slope_distance":
            matched.reading.warn(
                "horizontal_distance",
                f"The column {heading!r} of {matched.table.name} was read as horizontal distances. "
                "If they are slope distances, call it slope_distance.",
            )
        elif matched.word(name) in word and other not in matched:
            plain = "horizontal_distance" if name == "distance" else name
            raise InputError(
                f"{matched.table.name}: the column {heading!r} is ambiguous here. Rename it "
                f"{plain} or {other}, or give --column {name}={heading} or --column "
                f"{other}={heading}."
            )


def _check_ends(rows: Rows) -> None:
    matched, backsight = rows.matched, ~rows.ends["backsight"].empty
    angle = rows.among(rows.kind == Kind.ANGLE)
    matched.fault(
        angle & ~backsight,
        "the angle has no backsight. Name it, or call a circle reading a direction.",
    )
    targeted = rows.among(IS_COORDINATE[rows.kind]) & ~rows.ends["target"].empty
    matched.complain(
        "kind",
        targeted,
        "is an observed coordinate, which has no target. Empty the target, or correct the kind.",
    )
    # A backsight beside other kinds only says how the instrument was oriented.
    rows.ends["backsight"] = rows.ends["backsight"].only(angle)
