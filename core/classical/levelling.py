"""The conditions of a levelling net: one for each loop and each further benchmark (IV.5.9)."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence

from ..errors import InputError, listing
from .conditions import Figure
from .formula import quoted
from .quantities import Quantity

# A point's way to its benchmark: the point before it, the line's name, and the line's sign.
Tree = dict[str, tuple[str, str, int]]


def levelling_net(
    lines: Sequence[tuple[str, str, float, float]], heights: Mapping[str, float] | None = None
) -> Figure:
    """`lines` hold station, target, height difference and length; all in metres.

    They are named `station_target`, and weigh 1/kilometres, so that sigma0 is the kilometre error
    in millimetres. With fixed `heights`, the functions `height_point` give the others.
    """
    fixed = {str(point): float(height) for point, height in (heights or {}).items()}
    observations, ends = _named_lines(lines)
    points = list(dict.fromkeys(point for pair in ends.values() for point in pair))
    strangers = [point for point in fixed if point not in points]
    if strangers:
        raise InputError(f"No line reaches the benchmark {listing(strangers)}. Check its name.")
    tree = _spanning_tree(ends, list(fixed), points)

    conditions = []
    branches = {name for _, name, _ in tree.values()}
    for name, (station, target) in ends.items():
        if name not in branches:
            (first, out), (last, back) = _path(tree, station), _path(tree, target)
            signs = {line: sign for line, sign in reversed(out) if (line, sign) not in back}
            signs[name] = 1
            signs.update({line: -sign for line, sign in back if (line, sign) not in out})
            rise = "0" if first == last else f"{fixed[last]!r} - {fixed[first]!r}"
            conditions.append(f"{_signed_sum(signs)} = {rise}")
    if not conditions:
        raise InputError("The lines form no loop and join no two benchmarks: nothing to adjust.")

    functions = {}
    for point, (before, name, sign) in tree.items():
        if before in fixed or f"height_{before}" in functions:
            origin = repr(fixed[before]) if before in fixed else quoted(f"height_{before}")
            functions[f"height_{point}"] = (
                f"{origin} {'+' if sign > 0 else '-'} {quoted(name)} in m"
            )
    loose = [point for point in points if point not in fixed and f"height_{point}" not in functions]
    if fixed and loose:
        raise InputError(f"No line ties {listing(loose)} to a benchmark. Add a line or a height.")
    return Figure(observations, conditions, functions)


def _named_lines(
    lines: Sequence[tuple[str, str, float, float]],
) -> tuple[dict[str, Quantity], dict[str, tuple[str, str]]]:
    observations, ends = {}, {}
    for station, target, difference, length in lines:
        if str(station) == str(target) or not length > 0:
            raise InputError(
                f"The line from {station} to {target}, {length:g} m long, is not possible. "
                "It needs two different ends and a length above 0."
            )
        name, repeat = f"{station}_{target}", 1
        while name in ends:
            repeat += 1
            name = f"{station}_{target}_{repeat}"
        observations[name] = Quantity(difference, weight=1000 / length, unit="m")
        ends[name] = str(station), str(target)
    return observations, ends


def _spanning_tree(
    ends: Mapping[str, tuple[str, str]], benchmarks: list[str], points: list[str]
) -> Tree:
    """Breadth first from all benchmarks at once, which keeps the conditions short."""
    neighbours: dict[str, list[tuple[str, str, int]]] = {point: [] for point in points}
    for name, (station, target) in ends.items():
        neighbours[station].append((target, name, 1))
        neighbours[target].append((station, name, -1))
    tree: Tree = {}
    reached: set[str] = set()
    for roots in (benchmarks, *([point] for point in points)):
        queue = deque(root for root in roots if root not in reached)
        reached.update(queue)
        while queue:
            point = queue.popleft()
            for other, name, sign in neighbours[point]:
                if other not in reached:
                    reached.add(other)
                    tree[other] = point, name, sign
                    queue.append(other)
    return tree


def _path(tree: Tree, point: str) -> tuple[str, list[tuple[str, int]]]:
    """A point's root, and the signed lines from the point back to it."""
    lines = []
    while point in tree:
        point, name, sign = tree[point]
        lines.append((name, sign))
    return point, lines


def _signed_sum(signs: Mapping[str, int]) -> str:
    terms = (f"{'+' if sign > 0 else '-'} {quoted(name)}" for name, sign in signs.items())
    return " ".join(terms).removeprefix("+ ")
