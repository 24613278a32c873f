"""The observation equation of each kind: one call gives its values and their derivatives."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..errors import InputError
from ..network.columns import factorise
from ..network.kinds import IS_GEOCENTRIC, Kind
from ..network.model import Observations
from . import sights
from .earth import Earth
from .geometry import Ends, Ground, Partials, Plane
from .unknowns import NO_COLUMN, State, Unknowns

VECTOR_ROTATIONS = ("vector_rotation_east", "vector_rotation_north", "vector_rotation_up")


class Term(NamedTuple):
    """One derivative of each row. Its unknown's column is `columns[owner]`."""

    columns: np.ndarray
    owner: np.ndarray
    partial: np.ndarray | float


Equation = tuple[np.ndarray, list[Term]]


@dataclass(frozen=True, eq=False)
class Group:
    """The rows of one kind."""

    kind: Kind
    observations: Observations
    rows: np.ndarray

    @cached_property
    def ends(self) -> Ends:
        table, rows = self.observations, self.rows
        heights = (table.instrument_height[rows], table.target_height[rows])
        raised = (np.nan_to_num(each) if each.any() else 0.0 for each in heights)
        return Ends(table.station[rows], table.target[rows], *raised)

    @cached_property
    def marks(self) -> Ends:
        """The ends without their tripods."""
        return Ends(self.ends.station, self.ends.target)

    @cached_property
    def sets(self) -> np.ndarray:
        return self.observations.direction_set[self.rows]

    @cached_property
    def instruments(self) -> tuple[np.ndarray, list[str]]:
        return factorise(self.observations.instrument[self.rows])

    @cached_property
    def frames(self) -> tuple[np.ndarray, list[str]]:
        return factorise(self.observations.frame[self.rows])


@dataclass(frozen=True, eq=False)
class Scene:
    """Where everything stands while the equations are evaluated."""

    state: State
    unknowns: Unknowns
    earth: Earth | None
    flat: bool  # take the coordinates as a plane's, although there is an earth

    @cached_property
    def plane(self) -> Plane:
        return Plane(self.state.coordinates)

    @cached_property
    def geometry(self) -> Plane | Ground:
        if self.earth is None or self.flat:
            return self.plane
        return self.earth.ground(self.state.coordinates)

    def terms(self, points: np.ndarray, partials: Partials) -> list[Term]:
        columns = self.unknowns.coordinates
        return [Term(columns[:, axis], points, each) for axis, each in enumerate(partials)]

    def parameter(self, name: str, instruments: list[str]) -> tuple[np.ndarray, np.ndarray]:
        """The column and the value of an optional unknown for each instrument; -1 and 0 if none."""
        number = {(each.name, each.instrument): at for at, each in enumerate(self.unknowns.extras)}
        found = np.array([number.get((name, each), -1) for each in instruments], dtype=np.intp)
        columns = np.where(found < 0, NO_COLUMN, found + self.unknowns.first_extra)
        return columns, np.append(self.state.parameters, 0.0)[found]

    def read(self, ends: Ends, reading: Callable, axes: int) -> Equation:
        sight = self.geometry.sight(ends, axes)
        value, gradient = reading(sight)
        by_station, by_target = self.geometry.partials(ends, sight, gradient)
        return value, self.terms(ends.station, by_station) + self.terms(ends.target, by_target)


def azimuth(scene: Scene, group: Group) -> Equation:
    return scene.read(group.ends, sights.bearing, 2)


def direction(scene: Scene, group: Group) -> Equation:
    value, terms = azimuth(scene, group)
    orientation = Term(scene.unknowns.orientation, group.sets, -1.0)
    return value - scene.state.orientations[group.sets], [*terms, orientation]


def angle(scene: Scene, group: Group) -> Equation:
    fore, fore_terms = azimuth(scene, group)
    backwards = replace(group.ends, target=group.observations.backsight[group.rows])
    back, back_terms = scene.read(backwards, sights.bearing, 2)
    at_station = [
        one._replace(partial=one.partial - other.partial)
        for one, other in zip(fore_terms[:2], back_terms[:2])
    ]
    at_backsight = [term._replace(partial=-term.partial) for term in back_terms[2:]]
    return fore - back, at_station + fore_terms[2:] + at_backsight


def distance(scene: Scene, group: Group) -> Equation:
    return _calibrated(scene, group, *scene.read(group.ends, sights.distance, 2))


def slope_distance(scene: Scene, group: Group) -> Equation:
    return _calibrated(scene, group, *scene.read(group.ends, sights.slope_distance, 3))


def _calibrated(scene: Scene, group: Group, length: np.ndarray, terms: list[Term]) -> Equation:
    """The instrument reads (1 + scale) times the length, plus its constant."""
    if not scene.unknowns.extras:
        return length, terms
    codes, names = group.instruments
    scale_columns, scale = scene.parameter("scale", names)
    constant_columns, constant = scene.parameter("constant", names)
    factor = 1 + scale[codes]
    terms = [term._replace(partial=term.partial * factor) for term in terms]
    terms += [Term(scale_columns, codes, length), Term(constant_columns, codes, 1.0)]
    return factor * length + constant[codes], terms


def zenith(scene: Scene, group: Group) -> Equation:
    if scene.earth is None:
        return scene.read(group.ends, lambda sight: sights.zenith(sight, 0.0), 3)
    columns, estimate = scene.parameter("refraction", [""])
    refraction = estimate[0] if columns[0] >= 0 else scene.earth.refraction
    diameter = 2 * scene.earth.radius
    value, terms = scene.read(
        group.ends, lambda sight: sights.zenith(sight, refraction / diameter), 3
    )
    if columns[0] >= 0:
        level = sights.distance(scene.geometry.sight(group.ends))[0]
        terms.append(Term(columns, np.zeros_like(group.rows), -level / diameter))
    return value, terms


def coordinate(scene: Scene, group: Group) -> Equation:
    axis, points = group.kind - Kind.EAST, group.ends.station
    term = Term(scene.unknowns.coordinates[:, axis], points, 1.0)
    return scene.state.coordinates[points, axis], [term]


def height_difference(scene: Scene, group: Group) -> Equation:
    return _difference(scene, group.marks, 2)


def _difference(scene: Scene, ends: Ends, axis: int) -> Equation:
    along, columns = scene.plane.axes[axis], scene.unknowns.coordinates[:, axis]
    terms = [Term(columns, ends.station, -1.0), Term(columns, ends.target, 1.0)]
    return along[ends.target] - along[ends.station], terms


def grid_vector(scene: Scene, group: Group) -> Equation:
    """Vectors run from mark to mark. In a flat scene a geocentric one stands in for its rank."""
    axis = group.kind - (Kind.VECTOR_X if IS_GEOCENTRIC[group.kind] else Kind.VECTOR_EAST)
    value, terms = _difference(scene, group.marks, axis)
    if not scene.unknowns.extras:
        return value, terms
    vector = np.nan_to_num(scene.plane.sight(group.marks))
    return _turned(scene, value, terms, vector, np.eye(3)[:, [axis]], np.eye(3))


def geocentric_vector(scene: Scene, group: Group) -> Equation:
    ground, earth, ends = scene.geometry, scene.earth, group.marks
    if scene.flat:
        return grid_vector(scene, group)
    if earth is None or not isinstance(ground, Ground):
        raise InputError("Geocentric vectors need a projected CRS.")
    codes, names = group.frames
    axis = group.kind - Kind.VECTOR_X
    units = np.array([np.linalg.inv(earth.frame(name).matrix)[axis] for name in names])[codes].T
    vector = ground.chord(ends)
    by_station, by_target = ground.chord_partials(ends, units)
    terms = scene.terms(ends.station, list(by_station)) + scene.terms(ends.target, list(by_target))
    value = (units * vector).sum(axis=0)
    return _turned(scene, value, terms, vector, units, earth.middle.horizon[..., 0])


def _turned(
    scene: Scene,
    value: np.ndarray,
    terms: list[Term],
    vector: np.ndarray,
    unit: np.ndarray,
    axes: np.ndarray,
) -> Equation:
    """The receiver gives v + scale v + rotation x v, of which this row is the part along `unit`.

    Both are parts in a million, and so are left out of the derivatives by the coordinates.
    """
    if not scene.unknowns.extras:
        return value, terms
    partials = [value, *np.einsum("ij,js->is", axes, np.cross(vector, unit, axis=0))]
    shared = np.zeros(len(value), dtype=np.intp)
    for name, partial in zip(("vector_scale", *VECTOR_ROTATIONS), partials):
        columns, estimate = scene.parameter(name, [""])
        value = value + estimate[0] * partial
        terms.append(Term(columns, shared, partial))
    return value, terms


EQUATIONS: dict[Kind, Callable[[Scene, Group], Equation]] = {
    Kind.DIRECTION: direction,
    Kind.ANGLE: angle,
    Kind.AZIMUTH: azimuth,
    Kind.DISTANCE: distance,
    Kind.SLOPE_DISTANCE: slope_distance,
    Kind.ZENITH: zenith,
    Kind.HEIGHT_DIFFERENCE: height_difference,
    **dict.fromkeys((Kind.VECTOR_EAST, Kind.VECTOR_NORTH, Kind.VECTOR_HEIGHT), grid_vector),
    **dict.fromkeys((Kind.VECTOR_X, Kind.VECTOR_Y, Kind.VECTOR_Z), geocentric_vector),
    **dict.fromkeys((Kind.EAST, Kind.NORTH, Kind.HEIGHT), coordinate),
}
