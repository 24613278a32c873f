"""The point elements of a Gama file, merged into one row for each id."""

from __future__ import annotations

import re

import numpy as np

from ..errors import Faults, Problem
from ..network.columns import factorise
from ..network.kinds import Role
from ..network.model import Points
from . import cells
from .gama_axes import COMPASS
from .point_repeats import SAME_PLACE, two_places

_DIMENSIONS = re.compile(r"(xy|XY)?([zZ])?")
_BY_STRENGTH = np.array([Role.NONE, Role.ADJUSTED, Role.DATUM, Role.FIXED], dtype=np.int8)


def merged_points(
    elements: dict[str, np.ndarray], ids: list[str], axes: str, source: str, faults: Faults
) -> tuple[Points, np.ndarray, list[Problem]]:
    """The points, declared ones first; the row of each point code; and what was noticed."""
    _check(elements, source, faults)
    elements = {name: column[elements["code"] >= 0] for name, column in elements.items()}
    code, count = elements["code"], len(ids)
    line = np.full(count, -1, dtype=np.int64)
    line[code[::-1]] = elements["line"][::-1]
    roles = _roles(elements, count, source, faults)
    problems = []
    xyz = np.full((count, 3), np.nan)
    for names, columns, role in (("xy", slice(0, 2), roles[0]), ("z", slice(2, 3), roles[1])):
        given = np.column_stack([elements[name] for name in names])
        rows = np.flatnonzero(~np.isnan(given).any(axis=1))
        xyz[code[rows], columns] = given[rows]  # the last one stays, as in Gama
        problems += _settle(elements, rows, given, xyz[:, columns], role, ids, source)
    fixed = roles.T == Role.FIXED
    for point in np.flatnonzero(fixed.any(axis=1) & ~(fixed & ~np.isnan(xyz[:, 1:])).any(axis=1)):
        faults.add(
            f"{source} {line[point]}",
            f"the fixed point {cells.quoted(ids[point])} has no "
            f"{'x and y' if fixed[point, 0] else 'z'}. Give the coordinates, or write adj for fix.",
        )
    plane = np.empty((count, 2))
    for axis, letter in enumerate(axes):
        plane[:, COMPASS[letter][0]] = COMPASS[letter][1] * xyz[:, axis] + 0.0
    first = np.full(count, len(code))
    first[code[::-1]] = np.arange(len(code))[::-1]
    order = np.argsort(first, kind="stable")
    points = Points(
        id=np.array(ids, dtype=object),
        east=plane[:, 0],
        north=plane[:, 1],
        height=xyz[:, 2],
        role_xy=roles[0],
        role_z=roles[1],
        declared=line >= 0,
        source=np.array(["", source], dtype=object)[(line >= 0).astype(int)],
        line=line,
    )
    return points.take(order), np.argsort(order), problems


def _check(elements: dict[str, np.ndarray], source: str, faults: Faults) -> None:
    for line in elements["line"][elements["code"] < 0]:
        faults.add(f"{source} {line}", "a point has no id. Give it one.")
    for line in elements["line"][np.isnan(elements["x"]) != np.isnan(elements["y"])]:
        faults.add(f"{source} {line}", "a point has only one of x and y. Give both or neither.")


def _roles(elements: dict[str, np.ndarray], count: int, source: str, faults: Faults) -> np.ndarray:
    """The strongest role that any element gives each point, in the plane and in height."""
    strength = np.zeros((2, count), dtype=np.intp)
    for attribute in ("adj", "fix"):
        codes, words = factorise(elements[attribute])
        for number, word in enumerate(words):
            parts = _DIMENSIONS.fullmatch(word.lower() if attribute == "fix" else word)
            if parts is None:
                faults.add(
                    f"{source} {elements['line'][np.argmax(codes == number)]}",
                    f"{attribute} {cells.quoted(word)} is unknown. Use xy, z or xyz; in adj, "
                    "capitals mark the datum.",
                )
                if len(words) > 100:
                    break
                continue
            points = elements["code"][codes == number]
            for dimension, letters in enumerate(parts.groups()):
                if letters:
                    given = 3 if attribute == "fix" else 2 if letters.isupper() else 1
                    strength[dimension, points] = np.maximum(strength[dimension, points], given)
    return _BY_STRENGTH[strength]


def _settle(
    elements: dict[str, np.ndarray],
    rows: np.ndarray,
    given: np.ndarray,
    kept: np.ndarray,
    role: np.ndarray,
    ids: list[str],
    source: str,
) -> list[Problem]:
    """Deal with ids that stand at two places, changing `kept` and `role`."""
    code, line, observed = elements["code"], elements["line"], elements["observed"]
    last = np.zeros(len(kept), dtype=np.intp)
    last[code[rows]] = rows
    declared = rows[~observed[rows]]
    last_declared = last.copy()
    last_declared[code[declared]] = declared
    problems = {}
    gaps = np.linalg.norm(given[declared] - kept[code[declared]], axis=1)
    for row, gap in zip(declared[gaps > SAME_PLACE], gaps[gaps > SAME_PLACE]):
        point = code[row]
        rival = last_declared[point]
        apart = float(np.linalg.norm(given[row] - given[rival]))
        if apart > SAME_PLACE:
            places = [f"{source} {line[row]}", f"{source} {line[rival]}"]
            problems[point] = two_places(ids[point], places, apart, given.shape[1] == 1)
            if role[point] in (Role.FIXED, Role.DATUM):
                role[point], kept[point] = Role.ADJUSTED, np.nan
        elif role[point] == Role.FIXED:
            problems[point] = Problem(
                "fixed_point_observed",
                f"The fixed point {ids[point]} is held at its observed coordinates ({source} "
                f"{line[last[point]]}), as Gama holds it: {gap:.4f} m from those of line "
                f"{line[row]}. Remove one of the two.",
                (ids[point],),
            )
    return list(problems.values())
