"""Where nothing can be computed from the control, figures grow in frames of their own."""

from __future__ import annotations

from cmath import phase
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile
from math import sin
from statistics import median

import numpy as np

from .attaching import fitted
from .figures import Figure
from .frame import Frame, Links
from .grouping import line_keys
from .growth import Growth, Job
from .search import MOST_POINTS, group_places

USUAL_LINE = 100.0  # metres: the first line of a figure that has no length
WORK = 30  # ties looked at for each sight, before the search for local figures gives up
LEAST_WORK = 2000
SOUGHT_SEEDS = 6


def local_figures(job: Job, main: Frame, guessing: bool) -> Iterator[Figure]:
    """Figures that hold points which the main frame lacks at the time. Each stops growing once it
    can be fitted to that frame."""
    covered: dict[int, set[int]] = {}  # the figures of this search that hold each point
    spent, budget = 0, WORK * len(job.sights) + LEAST_WORK
    seeds = takewhile(lambda _: spent <= budget, _seeds(job))
    for number, seed in enumerate(chain(seeds, _sought_seeds(job, main) if guessing else ())):
        points = seed.points.tolist()
        if all(point in main.position for point in points):
            continue
        if set.intersection(*(covered.get(point, set()) for point in points)):
            continue
        before = job.work
        figure = _grown(job, main, seed, guessing)
        spent += job.work - before
        if len(figure.points) > len(points):
            for point in figure.points.tolist():
                covered.setdefault(point, set()).add(number)
            yield figure
        job.report()


def _seeds(job: Job) -> Iterator[Figure]:
    """Figures, then lines with a ray and a length, with a length, and with a ray."""
    yield from sorted(job.figures, key=lambda figure: -len(figure.points))
    sights = job.links.sights
    rays, lengths = sights.rays, sights.lengths
    ray_keys = line_keys(rays.first, rays.second, sights.count)
    length_keys = line_keys(lengths.first, lengths.second, sights.count)
    degree = sights.neighbour_counts()
    reach = np.minimum(degree[lengths.first], degree[lengths.second])
    with_ray = np.isin(length_keys, ray_keys)
    order = [row for row in np.lexsort((-reach, ~with_ray)).tolist() if reach[row] > 1]
    for handed in (True, False) if len(rays) else (False,):
        for row in order:
            ends = np.array([lengths.first[row], lengths.second[row]])
            yield Figure(ends, np.array([0j, lengths.length[row]]), handed=handed)
    keys = np.setdiff1d(ray_keys, length_keys)
    pairs = np.column_stack(np.divmod(keys, sights.count))
    reach = degree[pairs].min(axis=1)
    for row in np.argsort(-reach, kind="stable").tolist():
        if reach[row] > 1:
            yield Figure(pairs[row], np.array([0j, USUAL_LINE]), scaled=False)


def _sought_seeds(job: Job, main: Frame) -> Iterator[Figure]:
    """Where stations do not see each other, no line makes a beginning. But a few stations and
    their common targets hold one another, and a search finds their shape."""
    links = job.links
    missing = np.flatnonzero(links.wanted & np.isnan(main.array()))
    if len(missing) <= MOST_POINTS:  # so few have been sought against the main frame
        return
    by_degree = missing[np.argsort(-links.sights.neighbour_counts()[missing], kind="stable")]
    for point in by_degree[:SOUGHT_SEEDS].tolist():
        group = _close_knit(links, point)
        if point in main.position or len(group) <= MOST_POINTS:
            continue
        base = {group[0]: 0j, group[1]: complex(USUAL_LINE)}
        found = group_places(Frame(links, base, scaled=False), np.array(group[2:]))
        if found is not None and found.certain:
            position = np.append(list(base.values()), found.solutions[0])
            yield Figure(np.array(group), position, scaled=False)


def _close_knit(links: Links, point: int) -> list[int]:
    """The point, and again and again whichever has the most rays to those taken."""
    group, ties = [point], Counter[int]()
    while len(group) < MOST_POINTS + 2:
        ties.update({ray[0] for ray in links.rays[group[-1]]})
        others = [other for other, _ in ties.most_common() if other not in group]
        if not others:
            break
        group.append(others[0])
    return group


def _grown(job: Job, main: Frame, seed: Figure, guessing: bool) -> Figure:
    while True:
        position = dict(zip(seed.points.tolist(), seed.position.tolist()))
        frame = Frame(job.links, position, False, seed.scaled, seed.handed, main.position)
        growth = Growth(job, frame, list(seed.guesses))
        fits = _FitTest(main, frame)
        growth.run(fits)
        while guessing and not fits() and (growth.resolve_conflict() or growth.guess()):
            growth.run(fits)
        figure = replace(frame.figure(), guesses=tuple(growth.guesses))
        better = None if fits() else _with_scale(frame, figure) or _with_hand(frame, figure)
        if better is None:
            return figure
        seed = better


class _FitTest:
    """Whether a local frame can be fitted to the main one; tested as shared points arrive."""

    def __init__(self, main: Frame, local: Frame) -> None:
        self._main, self._local = main, local
        self._tested, self._fits = 1, False

    def __call__(self) -> bool:
        shared = len(self._local.control_placed)
        if not self._fits and shared >= max(self._tested + 1, 1.3 * self._tested):
            self._fits = fitted(self._main, self._local.figure()) is not None
            self._tested = shared
        return self._fits


def _with_scale(frame: Frame, figure: Figure) -> Figure | None:
    """A figure of angles takes its scale from any length within it."""
    if figure.scaled:
        return None
    position = frame.position
    ratios = [
        length / abs(position[other] - place)
        for point, place in position.items()
        for other, length, _ in frame.links.lengths[point]
        if position.get(other, place) != place
    ]
    if not ratios:
        return None
    return replace(figure, position=figure.position * median(ratios), scaled=True)


def _with_hand(frame: Frame, figure: Figure) -> Figure | None:
    """A figure of lengths is turned the right way round by any angle within it."""
    if figure.handed:
        return None
    position, agreement = frame.position, 0.0
    first: dict[int, tuple[float, float]] = {}
    for point, place in position.items():
        for other, bundle, angle, _ in frame.links.rays[point]:
            if other in position:
                azimuth = phase(position[other] - place)
                first_angle, first_azimuth = first.setdefault(bundle, (angle, azimuth))
                agreement += sin(angle - first_angle) * sin(azimuth - first_azimuth)
    if abs(agreement) < 1e-3:
        return None
    return replace(figure if agreement > 0 else figure.mirrored(), handed=True)
