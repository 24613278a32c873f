"""A blunder that was found: what it is, how large, and what else it might be."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Problem, counted, listing
from ..network.kinds import IS_GEOCENTRIC, Kind
from ..network.model import NO_POINT, Network
from .observations import baarda_w
from .search import Subject
from .wording import length_text, quantity_text

if TYPE_CHECKING:
    from ..adjustment.solution import Solution

AXIS_NAMES = ("east", "north", "height")
GEOCENTRIC_NAMES = ("X", "Y", "Z")
WARNINGS_SHOWN = 25
SUSPECTS_NAMED = 5  # of those still in a solution; each costs a solve
# Codes of the diagnosis. Under a general fault, no single observation is to blame.
GENERAL_FAULTS = ("angle_unit", "length_unit", "swapped_axes")
WRONG_IDS = ("mistyped_id", "two_places", "one_id_two_places")
CAUSES = (*GENERAL_FAULTS, *WRONG_IDS, "control_conflict")


@dataclass(frozen=True)
class Blunder:
    """`bias` and `sigma` have one number for each of `components`, in metres or radians."""

    description: str
    action: str  # "rejected", "released" (a fixed point, now adjusted) or "suspected" (still in)
    observations: tuple[int, ...]  # rows; none for a fixed point
    point: str | None  # the id of a control point
    components: tuple[str, ...]  # ("",) for a single number
    # Of an observation: observed minus true. Of a control point: true minus given.
    bias: tuple[float, ...]
    sigma: tuple[float, ...]
    size_text: str
    rivals: tuple[str, ...]  # would explain the same misfit about as well
    rival_observations: tuple[int, ...]
    rival_points: tuple[str, ...]

    @classmethod
    def of(
        cls,
        network: Network,
        subject: Subject,
        action: str,
        bias: Sequence[float],
        sigma: Sequence[float],
        rivals: Sequence[Subject],
    ) -> Blunder:
        """The bias of a weighted point arrives as that of its observed coordinates."""
        ids, is_control = network.points.id, subject.point != NO_POINT
        sign = -1 if is_control and not subject.fixed else 1
        sizes, components = (
            tuple(sign * float(each) for each in bias),
            _components(network, subject),
        )
        if components == ("",):
            kind = network.observations.kind[subject.rows[0]]
            text = quantity_text(sizes[0], kind, network.units, "+")
        else:
            text = ", ".join(
                f"{length_text(size, '+')} {name}" for size, name in zip(sizes, components)
            )
        return cls(
            description=subject.describe(network),
            action=action,
            observations=subject.rows,
            point=ids[subject.point] if is_control else None,
            components=components,
            bias=sizes,
            sigma=tuple(float(each) for each in sigma),
            size_text=text,
            rivals=tuple(dict.fromkeys(_rival_name(network, rival, subject) for rival in rivals)),
            rival_observations=tuple(row for rival in rivals for row in rival.rows),
            rival_points=tuple(
                dict.fromkeys(ids[rival.point] for rival in rivals if rival.point != NO_POINT)
            ),
        )


def _rival_name(network: Network, rival: Subject, subject: Subject) -> str:
    """With its place in the input, where it repeats the subject's own measurement."""
    name = rival.describe(network)
    if rival.rows and name == subject.describe(network):
        return f"other {name} ({network.observations.place(rival.rows[0])})"
    return name


def _components(network: Network, subject: Subject) -> tuple[str, ...]:
    if subject.axes:
        return tuple(AXIS_NAMES[axis] for axis in subject.axes)
    kinds = network.observations.kind[list(subject.rows)]
    if kinds[0] < Kind.VECTOR_EAST:
        return ("",)
    names = GEOCENTRIC_NAMES if IS_GEOCENTRIC[kinds[0]] else AXIS_NAMES
    return tuple(names[(kind - Kind.VECTOR_EAST) % 3] for kind in kinds.tolist())


def has_general_fault(solution: Solution) -> bool:
    """Whether the diagnosis blames a unit or the axes, and no one observation explains as much."""
    if not any(problem.code in GENERAL_FAULTS for problem in solution.problems):
        return False
    largest = np.nan_to_num(baarda_w(solution) ** 2).max()
    return solution.dof < 3 or largest < 0.995 * solution.vtpv


def blunder_problems(blunders: Sequence[Blunder]) -> Iterator[Problem]:
    """A warning for each blunder that needs a decision, and one for all plain rejections."""
    plain = [each for each in blunders if _is_plain(each)]
    if plain:
        named = listing((f"{each.description} ({each.size_text})" for each in plain), 5, "; ")
        yield Problem(
            "rejected",
            f"The blunder search rejected {counted(len(plain), 'observation')}: {named}.",
            observations=tuple(row for each in plain for row in each.observations),
        )
    others = [each for each in blunders if not _is_plain(each)]
    yield from map(_problem, others[:WARNINGS_SHOWN])
    if rest := others[WARNINGS_SHOWN:]:
        yield Problem(
            "inseparable",
            f"{counted(len(rest), 'more blunder')} need a decision; see the table of blunders.",
            tuple(each.point for each in rest if each.point),
            tuple(row for each in rest for row in each.observations),
        )


def _is_plain(blunder: Blunder) -> bool:
    return blunder.action == "rejected" and not blunder.rivals and blunder.point is None


def _problem(blunder: Blunder) -> Problem:
    if blunder.point is None:
        code, message = "blunder", f"The {blunder.description} seems off by {blunder.size_text}"
        message += ", and was rejected." if blunder.action == "rejected" else "."
    else:
        code = "disturbed_control"
        message = (
            f"The {blunder.description} disagrees with the observations, which would move it by "
            f"{blunder.size_text}: the mark was disturbed, or its coordinates are wrong. "
        )
        if blunder.action == "suspected":
            message += "It was held, and distorts the network."
        else:
            message += "It was adjusted as a new point, and the sights to it were kept."
    if blunder.rivals:
        code = "inseparable"
        message += (
            f" It cannot be told apart from the {listing(blunder.rivals, 4, '; the ')}: the fault "
            "may as well lie there. Only a further measurement can decide."
        )
    points = (*filter(None, [blunder.point]), *blunder.rival_points)
    return Problem(code, message, points, (*blunder.observations, *blunder.rival_observations))
