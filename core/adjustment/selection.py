"""Which observations and coordinates take part, and why the others do not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..diagnosis.finding import HEIGHT, PLANE, Finding
from ..equations.kinds import VECTOR_ROTATIONS
from ..equations.unknowns import Extra
from ..errors import Faults, Problem, counted, listing
from ..network.columns import factorise
from ..network.kinds import (
    IS_ANGULAR,
    IS_GEOCENTRIC,
    IS_LENGTH,
    IS_VECTOR,
    NEEDS_HEIGHT,
    NEEDS_PLANE,
    Kind,
    Role,
    kind_mask,
)
from ..network.model import NO_POINT, Network
from .completion import given_coordinates, given_roles
from .options import Options

DIMENSION_WORDS = ("position", "height")
HANDED = NEEDS_PLANE & ~IS_LENGTH & ~kind_mask([Kind.ZENITH])


@dataclass(frozen=True, eq=False)
class Selection:
    network: Network
    rows: np.ndarray
    reasons: dict[int, str]
    problems: tuple[Problem, ...] = ()
    lost: bool = False  # whether any point was left out as undetermined
    held: tuple[Extra, ...] = ()  # optional unknowns that the observations cannot determine

    @cached_property
    def ends(self) -> np.ndarray:
        """Station, target and backsight of the rows (3 x rows), with -1 for none."""
        table, rows = self.network.observations, self.rows
        backsight = np.where(table.kind[rows] == Kind.ANGLE, table.backsight[rows], NO_POINT)
        return np.array([table.station[rows], table.target[rows], backsight])

    @cached_property
    def kinds(self) -> np.ndarray:
        return self.network.observations.kind[self.rows]

    @cached_property
    def needed(self) -> np.ndarray:
        """Whether the rows need each point's position and its height (points x 2)."""
        needed = np.zeros((2, len(self.network.points) + 1), dtype=bool)
        for dimension, needs in enumerate(self._needs()):
            if needs.any():
                needed[dimension][self.ends if needs.all() else self.ends[:, needs]] = True
        return needed[:, :-1].T

    @cached_property
    def free(self) -> np.ndarray:
        """Which coordinates are unknown (points x 3)."""
        return self.needed[:, [PLANE, PLANE, HEIGHT]] & (given_roles(self.network) != Role.FIXED)

    @property
    def handed(self) -> bool:
        """Whether any row tells the plane figure from its mirror image."""
        return bool(HANDED[self.kinds].any())

    @property
    def scaled(self) -> bool:
        """Whether any row gives the plane figure a size."""
        steep = (self.kinds == Kind.ZENITH).any() and (~NEEDS_PLANE[self.kinds]).any()
        return bool(steep or (NEEDS_PLANE & ~IS_ANGULAR)[self.kinds].any())

    def _needs(self) -> tuple[np.ndarray, np.ndarray]:
        return NEEDS_PLANE[self.kinds], NEEDS_HEIGHT[self.kinds]

    def touching(self, marked: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """For each dimension: the rows that need it of a marked point, and that point."""
        for dimension, needs in enumerate(self._needs()):
            if marked[:, dimension].any():
                hit = np.append(marked[:, dimension], False)[self.ends] & needs
                places = np.flatnonzero(hit.any(axis=0))
                yield places, self.ends[hit[:, places].argmax(axis=0), places], dimension

    def without_rows(self, reasons: dict[int, str], *problems: Problem) -> Selection:
        rows = self.rows[~np.isin(self.rows, list(reasons))] if reasons else self.rows
        return replace(
            self, rows=rows, reasons={**reasons, **self.reasons}, problems=self.problems + problems
        )

    def without(self, findings: list[Finding]) -> Selection:
        """Leave out what cannot be determined, and the observations that need it."""
        owner = np.full((len(self.network.points), 2), -1)
        for number, finding in enumerate(findings):
            for dimension in finding.dimensions:
                owner[finding.points, dimension] = number
        ids = self.network.points.id
        reasons: dict[int, str] = {}
        lost: list[list[int]] = [[] for _ in findings]
        for places, points, dimension in self.touching(owner >= 0):
            for row, point in zip(self.rows[places].tolist(), points.tolist()):
                if row not in reasons:
                    word = DIMENSION_WORDS[dimension]
                    reasons[row] = f"the {word} of {ids[point]} cannot be determined"
                    lost[owner[point, dimension]].append(row)
        problems = (
            replace(finding.problem, observations=tuple(rows))
            for finding, rows in zip(findings, lost)
        )
        held = tuple(finding.extra for finding in findings if finding.extra)
        rest = self.without_rows(reasons, *problems)
        return replace(rest, lost=self.lost or bool(reasons), held=self.held + held)

    def extras(self, options: Options, on_ground: bool) -> tuple[Extra, ...]:
        """The optional unknowns that were asked for and that these rows bear on."""
        wanted = []
        if options.estimate_scale or options.estimate_constant:
            lengths = self.rows[IS_LENGTH[self.kinds]]
            for name in factorise(self.network.observations.instrument[lengths])[1]:
                wanted += [Extra("scale", "ratio", name)] * options.estimate_scale
                wanted += [Extra("constant", "length", name)] * options.estimate_constant
        if options.estimate_refraction and on_ground and (self.kinds == Kind.ZENITH).any():
            wanted.append(Extra("refraction", "number", start=options.refraction))
        if options.estimate_vector_frame and IS_VECTOR[self.kinds].any():
            wanted += [Extra(name, "angle") for name in VECTOR_ROTATIONS]
            wanted.append(Extra("vector_scale", "ratio"))
        return tuple(extra for extra in wanted if extra not in self.held)


def select(network: Network, options: Options) -> Selection:
    """All enabled observations that make sense in themselves."""
    table = network.observations
    selection = Selection(network, np.flatnonzero(table.enabled), {})
    planned = np.flatnonzero(np.isnan(table.value) & table.enabled).tolist()
    if planned and not options.pre_analysis:
        message = (
            f"Left out as planned, having no value: {counted(len(planned), 'observation')} "
            f"({listing(map(table.place, planned), 3, '; ')}). Enter the values, or run a "
            "pre-analysis."
        )
        selection = selection.without_rows(
            dict.fromkeys(planned, "planned: it has no value"),
            Problem("planned", message, observations=tuple(planned)),
        )
    selection = _without_roleless(_without_self_sights(selection))
    _check_needs(selection)
    return selection


def _without_self_sights(selection: Selection) -> Selection:
    network, (station, target, backsight) = selection.network, selection.ends
    same = (station == target) | (station == backsight) | ((target == backsight) & (target >= 0))
    rows = selection.rows[same].tolist()
    problems = [
        Problem(
            "self_sight",
            f"{network.observations.place(row)}: the {network.describe(row)} is a sight from a "
            "point to itself, or names one point twice, and was left out. Correct the id.",
            (network.points.id[network.observations.target[row]],),
            (row,),
        )
        for row in rows
    ]
    reasons = dict.fromkeys(rows, "a sight from a point to itself")
    return selection.without_rows(reasons, *problems) if rows else selection


def _without_roleless(selection: Selection) -> Selection:
    points = selection.network.points
    roleless = np.column_stack([points.role_xy, points.role_z]) == Role.NONE
    reasons: dict[int, str] = {}
    problems = []
    for places, culprits, dimension in selection.touching(roleless):
        word, rows = DIMENSION_WORDS[dimension], selection.rows[places].tolist()
        for row, point in zip(rows, culprits.tolist()):
            why = f"the {word} of {points.id[point]} has the role none"
            undeclared = f"the point {points.id[point]} is not declared"
            reasons.setdefault(row, why if points.declared[point] else undeclared)
        if rows:
            names = tuple(points.id[np.unique(culprits)])
            message = (
                f"Left out: {counted(len(rows), 'observation')} needing the {word} of "
                f"{listing(names)}, which is not declared or has the role none. Give it a role."
            )
            problems.append(Problem("no_role", message, names, tuple(rows)))
    return selection.without_rows(reasons, *problems) if reasons else selection


def _check_needs(selection: Selection) -> None:
    network, faults = selection.network, Faults()
    points = network.points
    lacking = (given_roles(network) == Role.FIXED) & np.isnan(given_coordinates(network))
    for point, dimension in zip(*np.nonzero(lacking[:, 1:] & selection.needed)):
        faults.add(
            points.place(point),
            f"the point {points.id[point]} is fixed but has no {DIMENSION_WORDS[dimension]}. "
            "Give it one, or another role.",
        )
    if network.projection is None or np.isnan(points.east).all():
        for row in selection.rows[IS_GEOCENTRIC[selection.kinds]].tolist():
            faults.add(
                network.observations.place(row),
                "a geocentric vector needs a ground computation. Give the points a projected CRS "
                "and at least one of them coordinates, and do not choose plane computation.",
            )
    faults.raise_if_any()
