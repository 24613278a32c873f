"""An attempt is checked against every sight, and repeated in other ways where it misfits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .differences import Differences
from .loci import DECISIVE
from .plane import Placing, Task, attempt
from .refinement import cost, refined
from .sights import GROSS, NORTH, NOWHERE, Sights

MOST_ATTEMPTS = 150
MOST_FLIPS = 16
WIDESPREAD = 0.25  # of the sights: so many misfits come from a wrong unit, not from one blunder
WORK = 20_000  # sights, summed over the attempts that leave one out or flip a guess
SEARCH_WORK = 500  # what one search from many starts counts for
MOST_STEPWISE = 150_000  # sights
SMALL = 400  # sights; a network this small is simply done again as a whole


@dataclass(frozen=True, eq=False)
class _Checked:
    placing: Placing
    wrong: Sights  # those that misfit grossly
    cost: float
    placed: int

    def beats(self, other: _Checked) -> bool:
        if self.placed != other.placed:
            return self.placed > other.placed and len(self.wrong) <= len(other.wrong) + 1
        return self.cost < other.cost - DECISIVE

    @property
    def explained(self) -> bool:
        """Misfits that share no point are blunders. A wrong place would show at several sights."""
        rows = np.tile(self.wrong.rows(), 2)
        points = np.unique(np.column_stack([np.concatenate(self.wrong.ends()), rows]), axis=0)[:, 0]
        return len(points) == len(np.unique(points))


def place_in_plane(task: Task) -> Placing:
    best = _check(task, attempt(task))
    if len(task.sights) > SMALL:
        for rings in (1, 3):
            if not best.explained:
                best = _better(best, _check(task, _redone_nearby(task, best, rings)))
        if best.explained and not (len(best.wrong) and best.placing.guesses):
            return best.placing
    best = _improved(task, best)
    if not best.placing.bold:
        return best.placing
    doubted = np.flatnonzero(best.wrong.points() & np.isnan(task.known))
    return replace(best.placing, doubted=tuple(doubted.tolist()))


def _improved(task: Task, best: _Checked) -> _Checked:
    missing = (task.sights.points() & np.isnan(best.placing.position)).any()
    doubtful = len(best.wrong) or (missing and len(task.sights) <= SMALL and not task.sure_only)
    if doubtful and not task.stepwise and len(task.sights) <= MOST_STEPWISE:
        best = _better(best, _check(task, attempt(replace(task, stepwise=True))))
    work = 0
    tried: set[tuple[frozenset[int], int]] = set()
    flipped: frozenset[int] = frozenset()
    while len(tried) < MOST_ATTEMPTS and (work := work + len(task.sights)) <= WORK:
        variant = next((each for each in _variants(task, best, flipped) if each not in tried), None)
        if variant is None:
            break
        tried.add(variant)
        sights = task.sights.take(task.sights.rows() != variant[1])
        other = _check(task, attempt(replace(task, sights=sights, flipped=variant[0])))
        work += SEARCH_WORK * other.placing.searches
        if other.beats(best):
            best, flipped = other, variant[0]
    return best


def _variants(
    task: Task, best: _Checked, flipped: frozenset[int]
) -> Iterator[tuple[frozenset[int], int]]:
    """The guesses to flip and the row to leave out (-1: none), the likeliest first."""
    if not len(best.wrong):
        return
    for guess in reversed(best.placing.guesses[-MOST_FLIPS:]):
        yield flipped ^ {guess.point}, -1
    sights = task.sights
    if not 1 < len(np.unique(best.wrong.rows())) <= max(WIDESPREAD * len(sights), 6):
        return
    first, second = sights.ends()
    blame = np.bincount(np.concatenate(best.wrong.ends()), minlength=sights.count).astype(float)
    for _ in range(3):  # a blunder itself often fits, and shows only at the points beyond it
        blame += 0.1 * np.bincount(first, blame[second], sights.count)
        blame += 0.1 * np.bincount(second, blame[first], sights.count)
    # Without either ray of a bundle of two, the other says nothing; and side shots harm no others.
    bundle, degree = sights.rays.bundle, sights.neighbour_counts()
    useful = (degree[first] > 1) & (degree[second] > 1)
    leading = np.unique(bundle, return_index=True)[1]
    useful[leading[(np.bincount(bundle)[bundle[leading]] <= 2) & (bundle[leading] != NORTH)]] = (
        False
    )
    order = np.argsort(-blame[first] - blame[second])
    for row in sights.rows()[order[useful[order]]].tolist():
        yield flipped, row


def _redone_nearby(task: Task, best: _Checked, rings: int) -> Placing:
    """The points around the misfits are found again, from the rest."""
    sights, position = task.sights, best.placing.position
    first, second = sights.ends()
    doubted = best.wrong.points()
    for _ in range(rings - 1):
        doubted = sights.take(doubted[first] | doubted[second]).points()
    doubted = _with_traverses(sights, doubted, np.isnan(task.known))
    near = doubted[first] | doubted[second]
    bundle = sights.rays.bundle
    near[: len(bundle)] = np.isin(bundle, bundle[near[: len(bundle)]])
    if not doubted.any() or near.sum() > MOST_STEPWISE:
        return best.placing
    known = np.where(doubted, NOWHERE, position)
    part = replace(task, sights=sights.take(near), known=known, stepwise=True)
    redone = _improved(part, _check(part, attempt(part))).placing
    kept = tuple(guess for guess in best.placing.guesses if not doubted[guess.point])
    found = np.where(np.isfinite(redone.position), redone.position, position)
    return Placing(found, kept + redone.guesses, best.placing.bold or redone.bold)


def _with_traverses(sights: Sights, doubted: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The new points among the doubted, with the traverses that end at any of them: a blunder in
    a traverse shows only where it closes. Side shots hang on their stations."""
    (first, second), degree = sights.lines(), sights.neighbour_counts()
    main = (degree[first] > 1) & (degree[second] > 1)
    passing = new & (np.bincount(np.append(first[main], second[main]), minlength=sights.count) <= 2)
    joins = passing[first] & passing[second]
    chain = Differences(sights.count, first[joins], second[joins], np.zeros(joins.sum()))
    part = chain.integrate()[1]
    touched = np.append(first[doubted[second]], second[doubted[first]])
    return new & (doubted | np.isin(part, part[touched[passing[touched]]]))


def _better(best: _Checked, other: _Checked) -> _Checked:
    return other if other.beats(best) else best


def _check(task: Task, placing: Placing) -> _Checked:
    """Misfits may be mere strain, so they count only if they outlast a refinement."""
    placed = np.isfinite(placing.position)
    sights = task.sights.between(placed)
    checked = _judged(task, sights, placing)
    if checked.explained and (len(sights) > SMALL or not len(checked.wrong)):
        return checked
    position = refined(sights, placing.position, np.isnan(task.known))
    return _better(checked, _judged(task, sights, replace(placing, position=position)))


def _judged(task: Task, sights: Sights, placing: Placing) -> _Checked:
    residuals = sights.residuals(placing.position)
    first, second = sights.ends()
    new = np.isnan(task.known)
    # Nothing that is done here can mend a length between known points.
    ours = new[first] | new[second] | (np.arange(len(sights)) < len(sights.rays))
    wrong = sights.take(ours & (np.abs(residuals) > GROSS))
    return _Checked(
        placing, wrong, float(cost(residuals)), int(np.isfinite(placing.position).sum())
    )
