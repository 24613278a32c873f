"""An attempt is checked against every sight, and repeated in other ways where it misfits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .differences import connected_parts
from .loci import DECISIVE
from .plane import Placing, Task, attempt
from .refinement import cost, refined
from .sights import GROSS, NORTH, NOWHERE, Sights

SMALL = 400  # sights; a network this small is simply done again as a whole
MOST_STEPWISE = 60_000  # sights
MOST_FLIPS = 16
MOST_RELEASED = 4
WIDESPREAD = 0.2  # of the sights: so many misfits come from a wrong unit, not from one blunder
MOST_MISFITS = 30  # that leaving out one row may be hoped to mend
# Repairs end when their work is spent. It is counted in sights, and so is the same on any machine.
WORK = 20_000
ATTEMPT_WORK = 100
SEARCH_WORK = 600


@dataclass(frozen=True, eq=False)
class _Checked:
    placing: Placing
    wrong: Sights  # those that misfit grossly
    unexplained: np.ndarray  # points whose misfits may come from a wrong place
    cost: float
    placed: int

    def beats(self, other: _Checked) -> bool:
        if self.placed != other.placed:
            return self.placed > other.placed and len(self.wrong) <= len(other.wrong) + 1
        return self.cost < other.cost - DECISIVE

    def complete(self, task: Task) -> bool:
        return bool(np.isfinite(self.placing.position[task.sights.points()]).all())

    def or_better(self, other: _Checked) -> _Checked:
        return other if other.beats(self) else self


class _Variant(NamedTuple):
    flipped: frozenset[int]  # points whose guess goes the other way
    omitted: int = -1  # a row
    released: int = -1  # a known point that is treated as new


def place_in_plane(task: Task) -> Placing:
    """Positions for all points that the sights reach, whatever one blunder among them says."""
    best = _check(task, attempt(task))
    if task.hasty:
        return best.placing
    repair = _Repair(WORK + len(task.sights))
    if len(task.sights) > SMALL and not _widespread(task, best):
        for rings in (1, 3):
            if best.unexplained.any():
                best = best.or_better(_check(task, repair.nearby(task, best, rings)))
    flippable = len(best.wrong) and best.placing.guesses
    if len(task.sights) <= SMALL or best.unexplained.any() or flippable:
        best = repair.whole(task, best)
    if not best.placing.bold:
        return best.placing
    doubted = np.flatnonzero(best.wrong.points() & np.isnan(task.known))
    return replace(best.placing, doubted=tuple(doubted.tolist()))


@dataclass
class _Repair:
    work: int

    def whole(self, task: Task, best: _Checked) -> _Checked:
        """Try step by step, then with a guess flipped, a known point or a row left out."""
        size = len(task.sights)
        doubtful = len(best.wrong) or (
            size <= SMALL and not (best.complete(task) or task.sure_only)
        )
        hopeful = size <= SMALL or not _widespread(task, best)
        if doubtful and hopeful and not task.stepwise and size <= MOST_STEPWISE:
            best = best.or_better(_check(task, attempt(replace(task, stepwise=True))))
        tried: set[_Variant] = set()
        flipped: frozenset[int] = frozenset()
        while self.work > 4 * size:
            untried = (each for each in _variants(task, best, flipped) if each not in tried)
            variant = next(untried, None)
            if variant is None:
                break
            tried.add(variant)
            if variant.released >= 0:
                other = self._without_control(task, variant)
                if not len(other.wrong) and other.placed >= best.placed:
                    return other
                continue
            sights = task.sights.take(task.sights.rows() != variant.omitted)
            placing = self._attempt(replace(task, sights=sights, flipped=variant.flipped))
            other = _check(task, placing, hopeless=2 * len(best.wrong))
            if other.beats(best):
                best, flipped = other, variant.flipped
        return best

    def _without_control(self, task: Task, variant: _Variant) -> _Checked:
        """If all fits once a known point is found afresh, its coordinates are the blunder."""
        known = task.known.copy()
        known[variant.released] = NOWHERE
        freed = replace(task, known=known, flipped=variant.flipped)
        checked = _check(freed, self._attempt(freed), hopeless=0)
        checked.placing.position[variant.released] = task.known[variant.released]
        return checked

    def nearby(self, task: Task, best: _Checked, rings: int) -> Placing:
        """Each patch of misfits is found again from the points around it."""
        sights, placing = task.sights, best.placing
        first, second = sights.ends()
        doubted = best.unexplained
        for _ in range(rings - 1):
            doubted = sights.take(doubted[first] | doubted[second]).points()
        doubted = _with_traverses(sights, doubted, np.isnan(task.known))
        inside = doubted[first] & doubted[second]
        patch = np.where(doubted, connected_parts(sights.count, first[inside], second[inside]), -1)
        for number in np.unique(patch[doubted]).tolist():
            if self.work > 0:
                placing = self._patched(task, placing, patch == number)
        return placing

    def _patched(self, task: Task, placing: Placing, patch: np.ndarray) -> Placing:
        first, second = task.sights.ends()
        near, bundle = patch[first] | patch[second], task.sights.rays.bundle
        near[: len(bundle)] = np.isin(bundle, bundle[near[: len(bundle)]])
        if near.sum() > MOST_STEPWISE:
            return placing
        sights = task.sights.take(near)
        points = np.flatnonzero(sights.points())
        known = np.where(patch, NOWHERE, placing.position)[points]
        part = replace(
            task, sights=sights.renumbered(points), known=known, hints=task.hints[points]
        )
        before = _check(part, Placing(placing.position[points], ()))
        after = before.or_better(_check(part, self._attempt(part)))
        if after.unexplained.any():
            after = self.whole(part, after)
        if after is before:
            return placing
        position = placing.position.copy()
        position[points] = after.placing.position
        guesses = [each for each in placing.guesses if not patch[each.point]]
        guesses += [each.renumbered(points) for each in after.placing.guesses]
        return Placing(position, tuple(guesses), placing.bold or after.placing.bold)

    def _attempt(self, task: Task) -> Placing:
        placing = attempt(task)
        self.work -= ATTEMPT_WORK + len(task.sights) + placing.work + SEARCH_WORK * placing.searches
        return placing


def _widespread(task: Task, best: _Checked) -> bool:
    return len(np.unique(best.wrong.rows())) > max(WIDESPREAD * len(task.sights), 8)


def _variants(task: Task, best: _Checked, flipped: frozenset[int]) -> Iterator[_Variant]:
    """The likeliest first."""
    if not len(best.wrong) and best.complete(task):
        return
    for guess in reversed(best.placing.guesses[-MOST_FLIPS:]):
        yield _Variant(flipped ^ {guess.point})
    if not best.unexplained.any() or (len(task.sights) > SMALL and _widespread(task, best)):
        return
    sights, known = task.sights, np.isfinite(task.known)
    blame = _blame(sights, best.wrong)
    control = np.flatnonzero(known & (sights.neighbour_counts() > 2))
    if (known & sights.points()).sum() > 2:
        for point in control[np.argsort(-blame[control])][:MOST_RELEASED].tolist():
            yield _Variant(flipped, released=point)
    if len(best.wrong) <= MOST_MISFITS and not _widespread(task, best):
        for row in _suspects(sights, blame).tolist():
            yield _Variant(flipped, omitted=row)


def _blame(sights: Sights, wrong: Sights) -> np.ndarray:
    """Each point's nearness to the misfits: a blunder often fits, and shows only beyond."""
    first, second = sights.ends()
    blame = np.bincount(np.concatenate(wrong.ends()), minlength=sights.count).astype(float)
    for _ in range(3):
        blame += 0.1 * np.bincount(first, blame[second], sights.count)
        blame += 0.1 * np.bincount(second, blame[first], sights.count)
    return blame


def _suspects(sights: Sights, blame: np.ndarray) -> np.ndarray:
    first, second = sights.ends()
    # Side shots harm no others, and without one ray of a pair the other says nothing.
    bundle, degree = sights.rays.bundle, sights.neighbour_counts()
    useful = (degree[first] > 1) & (degree[second] > 1)
    bundles, leading, sizes = np.unique(bundle, return_index=True, return_counts=True)
    useful[leading[(sizes <= 2) & (bundles != NORTH)]] = False
    order = np.argsort(-blame[first] - blame[second])
    return sights.rows()[order[useful[order]]]


def _with_traverses(sights: Sights, doubted: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The new points among the doubted, with the traverses that end at any of them: a blunder in
    a traverse shows only where it closes. Side shots go with their stations."""
    (first, second), degree = sights.lines(), sights.neighbour_counts()
    main = (degree[first] > 1) & (degree[second] > 1)
    passing = new & (np.bincount(np.append(first[main], second[main]), minlength=sights.count) <= 2)
    joins = passing[first] & passing[second]
    part = connected_parts(sights.count, first[joins], second[joins])
    touched = np.append(first[doubted[second]], second[doubted[first]])
    return new & (doubted | np.isin(part, part[touched[passing[touched]]]))


def _check(task: Task, placing: Placing, hopeless: float = np.inf) -> _Checked:
    """Misfits may be mere strain, so they count only if they outlast a refinement. That is spared
    where there are more than `hopeless`."""
    sights = task.sights.between(np.isfinite(placing.position))
    checked = _judged(task, sights, placing)
    settled = len(sights) > SMALL and not checked.unexplained.any()
    if settled or not 0 < len(checked.wrong) <= hopeless:
        return checked
    position = refined(sights, placing.position, np.isnan(task.known))
    return checked.or_better(_judged(task, sights, replace(placing, position=position)))


def _judged(task: Task, sights: Sights, placing: Placing) -> _Checked:
    residuals = np.abs(sights.residuals(placing.position))
    first, second = sights.ends()
    new = np.isnan(task.known)
    # Nothing that is done here can mend a length between known points.
    ours = new[first] | new[second] | (np.arange(len(sights)) < len(sights.rays))
    gross = ours & (residuals > GROSS)
    placed = int(np.isfinite(placing.position).sum())
    unexplained = _unexplained(sights, gross, new) if gross.any() else np.zeros_like(new)
    return _Checked(placing, sights.take(gross), unexplained, float(cost(residuals)), placed)


def _unexplained(sights: Sights, gross: np.ndarray, new: np.ndarray) -> np.ndarray:
    """A patch of misfits is explained if it is one row's, or if its lines meet at one point and
    many good sights vouch for each of its new points, as at a wrong control point."""
    wrong = sights.take(gross)
    first, second = wrong.ends()
    patch = connected_parts(sights.count, first, second)
    rows = np.unique(np.column_stack([patch[first], wrong.rows()]), axis=0)[:, 0]
    several = np.bincount(rows, minlength=sights.count) > 1
    bad, good = wrong.neighbour_counts(), sights.take(~gross).neighbour_counts()
    unsound = new & (bad > 0) & (good < np.maximum(2 * bad, 3))
    lines = np.bincount(patch, bad, sights.count) / 2
    centred = np.bincount(patch, bad == lines[patch], sights.count) > 0
    doubtful = np.bincount(patch, unsound, sights.count) > 0
    return (bad > 0) & (several & (doubtful | ~centred))[patch]
