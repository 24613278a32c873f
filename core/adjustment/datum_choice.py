"""Which coordinates carry the datum of each free part."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from ..diagnosis.finding import Undetermined
from ..diagnosis.wording import without_datum
from ..equations.unknowns import Unknowns
from ..errors import Problem, listing
from ..network.kinds import Role
from ..solver.datum import FreePart
from .completion import given_coordinates, given_roles
from .defect import Freedom, null_space
from .selection import Selection
from .starting import Origin

UNCARRIED = 1e-6  # the share of a motion that the datum coordinates must at least take
STILL = 1e-9  # a smaller share of a motion is rounding


@dataclass(frozen=True, eq=False)
class DatumChoice:
    freedoms: list[Freedom]
    parts: tuple[FreePart, ...]
    reference: np.ndarray  # points x 3: the coordinates from which shifts count
    withheld: np.ndarray  # the points whose heights hang on no datum, and are not reported
    problems: tuple[Problem, ...]

    @property
    def defect(self) -> int:
        return sum(len(part.pinned) for part in self.parts)


def choose_datum(
    selection: Selection, unknowns: Unknowns, origin: Origin, freedoms: list[Freedom]
) -> DatumChoice:
    """Raises `Undetermined` for the parts that nothing carries."""
    network = selection.network
    given, (points, axes) = given_coordinates(network), unknowns.owners()
    marked = given_roles(network)[points, axes] == Role.DATUM
    placed = np.isfinite(given)[points, axes]
    in_local_frame = np.where(axes == 2, origin.local[1], origin.local[0])
    # The first of these that stops every motion is taken.
    choices = (marked & placed, marked, marked | in_local_frame)

    parts, adrift = [], []
    withheld, unplaced = np.zeros(len(points), dtype=bool), np.zeros(len(points), dtype=bool)
    for freedom in freedoms:
        columns, heights = freedom.coordinates, axes[freedom.coordinates] == 2
        for choice in choices:
            carriers = choice[columns]
            left = freedom.motions @ null_space(freedom.motions[carriers], UNCARRIED)
            if not left.size:
                break
        if left.size:
            if heights.all() or np.abs(left[~heights]).max() > UNCARRIED:
                # The point about which the rest turns may itself be well determined.
                moving = np.isin(points[columns], points[columns][np.abs(left).max(axis=1) > STILL])
                adrift.append((points[columns][moving], axes[columns][moving], left[moving]))
                continue
            # Heights that float still serve to reduce the slope distances.
            withheld[columns[heights]] = True
            carriers = carriers | heights
        unplaced[columns[carriers]] = True
        pivots = qr(freedom.motions.T, mode="r", pivoting=True)[1]
        pinned = columns[pivots[: freedom.motions.shape[1]]]
        parts.append(FreePart(freedom.unknowns, pinned, columns[carriers]))
    if adrift:
        raise Undetermined(without_datum(selection, origin.coordinates, adrift))

    unplaced &= marked & ~placed & ~in_local_frame
    problems = _problems(network.points.id, points[withheld], np.unique(points[unplaced]))
    problems += _separate_parts(network.points.id, points, axes, freedoms)
    reference = np.where(np.isfinite(given), given, origin.coordinates)
    return DatumChoice(freedoms, tuple(parts), reference, points[withheld], problems)


def _problems(ids: np.ndarray, withheld: np.ndarray, unplaced: np.ndarray) -> tuple[Problem, ...]:
    problems = []
    if len(withheld):
        message = (
            f"The heights of {listing(ids[withheld])} have no datum and are not reported; they "
            "only served to find the positions. Fix one height, or give one the role datum."
        )
        problems.append(Problem("no_height_datum", message, tuple(ids[withheld])))
    if len(unplaced):
        message = (
            f"The datum points {listing(ids[unplaced])} have no coordinates, so the network rests "
            "on computed ones, and its place or bearing is arbitrary. Give them coordinates."
        )
        problems.append(Problem("arbitrary_datum", message, tuple(ids[unplaced])))
    return tuple(problems)


def _separate_parts(
    ids: np.ndarray, points: np.ndarray, axes: np.ndarray, freedoms: list[Freedom]
) -> tuple[Problem, ...]:
    """Free parts beside the largest, whose place against the rest is given and not measured."""
    part = np.zeros(len(points), dtype=np.intp)
    for number, freedom in enumerate(freedoms, 1):
        part[freedom.coordinates] = number
    aside = np.zeros(len(points), dtype=bool)
    for axis in range(3 if freedoms else 0):
        sizes = np.bincount(part[axes == axis], minlength=1)
        aside |= (axes == axis) & (part > 0) & (part != (0 if sizes[0] else sizes.argmax()))
    if not aside.any():
        return ()
    names = tuple(ids[np.unique(points[aside])])
    message = (
        f"The points {listing(names)} are an island with a datum of its own: where they lie "
        "against the rest follows from their given coordinates, and the precisions leave that "
        "out. Connect them by observations."
    )
    return (Problem("separate_datum", message, names),)
