"""What a ground computation had to assume, with the size of the effect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..equations.earth import Earth
from ..equations.frames import DEFAULT_FRAME
from ..equations.geometry import EARTH_RADIUS, Ground, Plane
from ..errors import Problem, listing
from ..network.columns import factorise
from ..network.kinds import IS_GEOCENTRIC, IS_LENGTH, Kind, Role
from ..network.projection import inside
from ..network.units import ARCSECOND

if TYPE_CHECKING:
    from ..adjustment.options import Options
    from ..adjustment.selection import Selection
    from ..adjustment.solution import Solution

USUAL_GEOID_HEIGHT = 50.0  # metres, as in much of Europe above GRS 80
FAR_ABOVE_ZERO = 30.0  # metres, which make 5 ppm
USUAL_GEOID_SLOPE = 5 * ARCSECOND


def ground_remarks(solution: Solution, options: Options) -> Iterator[Problem]:
    earth, selection = solution.equations.earth, solution.system.selection
    if earth is None:
        if solution.network.projection is not None and selection.needed[:, 0].any():
            yield Problem(
                "plane_computation",
                "No point has coordinates in the CRS, so the computation was plane, without any "
                "reduction to the grid. Give at least one point coordinates.",
            )
        return
    coordinates = solution.state.coordinates
    yield from outside_area(selection, earth, coordinates, solution.evaluation.geometry)
    yield from _frames(solution, earth)
    reduced = IS_LENGTH[selection.kinds] | IS_GEOCENTRIC[selection.kinds]
    if reduced.any():
        station, target = selection.ends[:2, reduced]
        lengths = np.hypot(*(coordinates[target, :2] - coordinates[station, :2]).T)
        yield from _missing_heights(solution, earth, target, lengths)
        yield from _zero_heights(solution, target, lengths)
        yield from _missing_geoid(solution, options, lengths.max())
        yield from _geoid_slope(solution, earth, lengths[IS_GEOCENTRIC[selection.kinds[reduced]]])


def _effect(height: float, length: float) -> str:
    share = height / EARTH_RADIUS
    return f"{share * 1e6:.1f} ppm, or {share * length * 1000:.1f} mm on {length:.0f} m"


def _missing_heights(
    solution: Solution, earth: Earth, targets: np.ndarray, lengths: np.ndarray
) -> Iterator[Problem]:
    unknown = np.isnan(solution.state.coordinates[:, 2])
    if solution.origin.local[1]:
        unknown |= solution.unknowns.height >= 0
    if unknown[targets].any():
        names = tuple(solution.network.points.id[np.unique(targets[unknown[targets]])])
        yield Problem(
            "missing_height",
            f"Heights are missing for {listing(names)}, so distances to them were reduced to the "
            f"grid as if at {earth.usual_height:.0f} m. Each 100 m of error in that is "
            f"{_effect(100, lengths[unknown[targets]].max())}, the longest such sight. "
            "Give these points rough heights.",
            names if not unknown[targets].all() else (),
        )


def _zero_heights(
    solution: Solution, targets: np.ndarray, lengths: np.ndarray
) -> Iterator[Problem]:
    """A point drawn on the map often gets the height 0 in place of none."""
    height = solution.state.coordinates[:, 2]
    zero = ((height == 0) & ~solution.system.selection.needed[:, 1])[targets]
    others = height[np.isfinite(height) & (height != 0)]
    if zero.any() and len(others) and (usual := float(np.median(others))) > FAR_ABOVE_ZERO:
        names = tuple(solution.network.points.id[np.unique(targets[zero])])
        yield Problem(
            "missing_height",
            f"The height of {listing(names)} is exactly 0, where other points lie at {usual:.0f} "
            f"m. If it only stands for none, distances are off by "
            f"{_effect(usual, lengths[zero].max())}. Clear these heights, or give rough ones.",
            names,
        )


def _missing_geoid(solution: Solution, options: Options, longest: float) -> Iterator[Problem]:
    points = solution.network.points
    lacking = np.isnan(points.geoid_height) & solution.system.selection.needed[:, 0]
    if options.geoid_height is not None or not lacking.any():
        return
    if np.isnan(points.geoid_height).all():
        yield Problem(
            "geoid_height",
            f"The geoid height was left at 0. If the geoid lies {USUAL_GEOID_HEIGHT:.0f} m from "
            f"the CRS's ellipsoid, distances are off by {_effect(USUAL_GEOID_HEIGHT, longest)}, "
            "the longest here. Set the geoid height, even to 0, or give the points that column.",
        )
    else:
        names, known = (
            tuple(points.id[lacking]),
            points.geoid_height[np.isfinite(points.geoid_height)],
        )
        yield Problem(
            "geoid_height",
            f"The geoid height is missing for {listing(names)}; the others' mean, "
            f"{known.mean():.3f} m, was taken. Theirs span {np.ptp(known) * 1000:.0f} mm, and "
            "heights from vectors or zenith angles may be off by as much. Fill in the column.",
            names,
        )


def _geoid_slope(solution: Solution, earth: Earth, vectors: np.ndarray) -> Iterator[Problem]:
    selection = solution.system.selection
    known = np.isin(solution.role_z, (Role.FIXED, Role.WEIGHTED)) & selection.needed[:, 1]
    levelled = (selection.kinds == Kind.HEIGHT_DIFFERENCE).any() or known.sum() > 1
    if len(vectors) and levelled and not np.ptp(earth.geoid_height):
        yield Problem(
            "geoid_slope",
            "GNSS vectors measure heights above the ellipsoid, and here they meet levelled or "
            "known heights above the geoid, whose height was taken as constant. A usual slope of "
            f"5 arcseconds makes {USUAL_GEOID_SLOPE * vectors.max() * 1000:.0f} mm on the longest "
            f"vector, of {vectors.max():.0f} m. Give the points a geoid_height column, or estimate "
            "the vectors' rotations.",
        )


def _frames(solution: Solution, earth: Earth) -> Iterator[Problem]:
    rows = solution.rows[IS_GEOCENTRIC[solution.system.selection.kinds]]
    for frame in factorise(solution.network.observations.frame[rows])[1]:
        change, name = earth.frame(frame), frame or f"WGS 84 ({DEFAULT_FRAME})"
        size = np.linalg.norm(change.matrix - np.eye(3), 2) * 1e6
        if not change.name:
            yield Problem(
                "vector_frame",
                f"No rotation from {name} to the datum of {earth.projection.name} is published for "
                "this place, so the vectors were not turned. That can cost 40 mm a kilometre. "
                "Estimate the vectors' rotations and scale.",
            )
        elif size > 0.1:
            yield Problem(
                "vector_frame",
                f"Vectors in {name} were turned to the datum of the CRS by {change.name}, which "
                f"changes them by up to {size:.0f} mm a kilometre.",
            )


def outside_area(
    selection: Selection, earth: Earth, coordinates: np.ndarray, ground: Plane | Ground
) -> Iterator[Problem]:
    area = earth.projection.area_of_use
    if area is None or not isinstance(ground, Ground):
        return
    placed = selection.needed[:, 0] & np.isfinite(coordinates[:, 0])
    outside = placed & ~inside(area, ground.longitude, ground.latitude)
    if outside.any():
        names, (east, north) = (
            tuple(selection.network.points.id[outside]),
            coordinates[outside, :2].T,
        )
        swapped = np.array(earth.projection.to_geographic(north, east))
        remedy = "Check the CRS, or choose plane computation for local coordinates"
        if np.isfinite(swapped).all() and inside(area, *swapped).all():
            remedy = "With east and north swapped they would lie inside it: check the columns"
        scale = 1 / np.sqrt(np.abs(np.linalg.det(earth.middle.stretch[..., 0])))
        yield Problem(
            "outside_area",
            f"Outside the area of use of {earth.projection.name}: {listing(names)}. Distances were "
            f"scaled by about {scale:.6f} to the grid. {remedy}.",
            names,
        )
