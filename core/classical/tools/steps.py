"""The working, laid out in Gauss's notation."""

from __future__ import annotations

import numpy as np

from ..elimination import Working
from .sheet import Part, by_column, part

LETTERS = "abcdefghijmnortuyz"  # without k, l, p, q, s, v, w and x, which mean other things


def working_parts(steps: Working, is_first_step: bool = False) -> list[Part]:
    letters = list(LETTERS[: len(steps.names)])
    return [
        _equations(steps, letters, is_first_step),
        *(_stage(steps, letters, number) for number in range(len(letters))),
        _solution(steps, letters),
        part(
            "",
            "Working: residuals",
            {"row": steps.labels, "v": steps.residuals, "pvv": _squares(steps)},
            alike=True,
        ),
        _three_ways(steps, letters),
    ]


def _squares(steps: Working) -> np.ndarray:
    return steps.residuals**2 * steps.weights ** (-1 if steps.by_correlates else 1)


def _equations(steps: Working, letters: list[str], is_first_step: bool) -> Part:
    columns = {"row": steps.labels, **dict(zip(letters, steps.coefficients.T))}
    sums = steps.coefficients.sum(axis=1)
    if steps.by_correlates:
        title = "Working: condition equations"
        equations = (f"[{x}v] = {w:.7g}" for x, w in zip(letters, steps.right))
        note = f"{'; '.join(equations)}. q is 1/p, and s the sum of the coefficients."
        columns.update(s=sums, q=steps.weights)
    else:
        title = "Working: observation equations"
        terms = (f"{x}*d({name})" for x, name in zip(letters, steps.names))
        note = (
            f"v = {' + '.join(terms)} - l, where d() corrects an approximate value, and l is "
            f"observed minus computed. s = {' + '.join(letters)} + l."
        )
        columns.update(l=steps.right, s=sums + steps.right, p=steps.weights)
    if is_first_step:
        note += " This is the first linear step; the results above are iterated."
    return part("", title, columns, note=note, alike=True)


def _stage(steps: Working, letters: list[str], number: int) -> Part:
    weight, right = ("q", "w") if steps.by_correlates else ("p", "l")
    stage = steps.stages[number][:-1] if steps.by_correlates else steps.stages[number]
    mark = f".{number}" if number else ""
    remaining = [*letters[number:], right]
    columns = {
        "row": [f"[{weight}{x}*{mark}]" for x in remaining[: len(stage)]],
        **dict(zip([*remaining, "s"], stage.T)),
        "sum of the row": stage[:, :-1].sum(axis=1),
    }
    style: dict = {"decimals": _decimals(stage)}
    if not number:
        note = (
            f"Row [{weight}a*] holds [{weight}aa], and so on. Column s is [{weight}as]"
            f"{' + w' if steps.by_correlates else ''}, computed by itself: the sum of the row "
            "must equal it."
        )
        return part("", "Working: normal equations", columns, note=note, **style)
    gone, first = letters[number - 1], letters[number]
    before = f".{number - 1}" if number > 1 else ""
    note = (
        f"[{weight}{first}*{mark}] = [{weight}{first}*{before}] - [{weight}{gone}{first}{before}]"
        f"[{weight}{gone}*{before}]/[{weight}{gone}{gone}{before}], and so on; s is reduced alike."
    )
    title = f"Working: reduction {number}, without {steps.names[number - 1]}"
    return part("", title, columns, note=note, **style)


def _decimals(stage: np.ndarray) -> int | None:
    """Enough for seven digits of the smallest pivot; None where the sizes differ too much."""
    smallest, largest = np.abs(np.diag(stage)).min(), np.abs(stage).max()
    if not (smallest > 1e-6 and largest < 1e7 * min(smallest, 1e6)):
        return None
    return max(0, 6 - int(np.floor(np.log10(smallest))))


def _solution(steps: Working, letters: list[str]) -> Part:
    pivots = [stage[0, 0] for stage in steps.stages[:-1]]
    columns = {"unknown": steps.names, "pivot": pivots, "solution": steps.solution}
    if not steps.by_correlates:
        columns.update(approximate=steps.approximate, total=steps.approximate + steps.solution)
    note = "From the last reduced equation upwards."
    if steps.by_correlates:
        terms = " + ".join(f"{x}*{name}" for x, name in zip(letters, steps.names))
        note += f" Then v = q*({terms})."
    return part("", "Working: back substitution", columns, note=note)


def _three_ways(steps: Working, letters: list[str]) -> Part:
    if steps.by_correlates:
        ways = ("[wk]", "w1*w1/[qaa] + [w2.1]*[w2.1]/[qbb.1] + ...")
    else:
        ways = (f"[pll] - [pal]*d({steps.names[0]}) - ...", f"[pll.{len(letters)}]")
    titles = ("the residuals", f"the solution: {ways[0]}", f"the elimination: {ways[1]}")
    if np.ptp(steps.pvv) <= 1e-6 * steps.pvv[0]:
        note = "The three agree."
    else:
        note = "They differ by rounding in the normal equations, which the results above avoid."
    columns = by_column(("from", "[pvv]"), list(zip(titles, steps.pvv)))
    return part("", "Working: [pvv] three ways", columns, note=note)
