"""Level lines to sections between benchmarks, and forward runs against back runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import counted, listing
from ..network.kinds import Kind
from .book import FieldBook
from .journal import Journal
from .level_lines import LevelLine, benchmarks, level_lines
from .rows import Rows
from .settings import ImportSettings
from .weights import DEFAULT_LEVELLING

USUAL_SETUP = 60.0  # metres from staff to staff, to weigh a setup that has no distances
SHORTEST_SETUP = 20.0  # a shorter setup is no better, as reading errors take over
ENOUGH_PAIRS = 10
BEST_LEVELLING = 0.0004  # double runs share some of their errors, and so flatter a level


class Section(NamedTuple):
    start: str
    end: str
    rise: float
    length: float  # NaN without distances
    weighed_length: float
    readings: int
    time: str
    file: str
    line: int


class DoubleRun(NamedTuple):
    """A section that was levelled again, in metres. The difference is first minus second run."""

    start: str
    end: str
    length: float
    difference: float
    opposite: bool  # forward and back, rather than twice the same way


def levelling_rows(
    books: Sequence[FieldBook], names: dict[str, str], settings: ImportSettings, journal: Journal
) -> tuple[Rows, list[DoubleRun]]:
    lines = level_lines(books, journal)
    if not lines:
        return Rows(), []
    control = [] if settings.control is None else settings.control.id.tolist()
    named = {*settings.benchmarks, *settings.fix, *settings.coordinates, *control}
    marked = benchmarks(lines, named | {*names, *names.values()}, bool(settings.benchmarks))
    sections = [
        section._replace(
            start=names.get(section.start, section.start), end=names.get(section.end, section.end)
        )
        for number, (line, marks) in enumerate(zip(lines, marked), 1)
        for section in _sections(line, marks, number)
    ]
    _note_shared_ids(lines, marked, journal)
    sections = [section for section in sections if not _is_loop(section, journal)]
    runs = _double_runs(sections)
    sigma = _sigma_per_root_kilometre(runs, settings, journal)
    _flag_runs(runs, sigma, journal)
    setups = sum(len(line.setups) for line in lines)
    journal.notes.append(
        f"Levelling: {counted(setups, 'setup')} in {counted(len(lines), 'line')} give "
        f"{counted(len(sections), 'height difference')}."
    )
    if not sections:
        return Rows(), []
    start, end, rise, length, weighed, readings, time, file, line = zip(*sections)
    columns = {"station": start, "target": end, "value": rise, "rise": rise, "length": length}
    columns |= {"readings": readings, "time": time, "file": file, "line": line}
    columns["sigma"] = tuple(sigma * math.sqrt(each / 1000) for each in weighed)
    return Rows([Kind.HEIGHT_DIFFERENCE] * len(sections), **columns), runs  # type: ignore[arg-type]


def _weighed(length: float) -> float:
    return USUAL_SETUP if math.isnan(length) else max(length, SHORTEST_SETUP)


def _sections(line: LevelLine, marks: list[bool], number: int) -> list[Section]:
    """An intermediate sight hangs on its backsight, so that turning point must be kept too."""
    ids: list[str | None] = [point if mark else None for point, mark in zip(line.points, marks)]
    for at, setup in enumerate(line.setups):
        if setup.intermediate and ids[at] is None:
            ids[at] = f"{setup.back[0].point} (line {number}.{at})"
    sections, run = [], None
    for at, setup in enumerate(line.setups):
        back = setup.back[0]
        for readings in [*([each] for each in setup.intermediate), setup.fore]:
            if not readings:
                continue
            length = setup.length_to(readings)
            step = Section(
                ids[at] or "",
                readings[0].point,
                setup.rise_to(readings),
                length,
                _weighed(length),
                len(setup.back) + len(readings),
                back.time,
                line.book.name,
                back.line if readings is setup.fore else readings[0].line,
            )
            if readings is not setup.fore:
                sections.append(step)
                continue
            run = step if run is None else _extended(run, step)
            if end := ids[at + 1]:
                sections.append(run._replace(end=end))
                run = None
    return sections


def _extended(run: Section, step: Section) -> Section:
    return run._replace(
        rise=run.rise + step.rise,
        length=run.length + step.length,
        weighed_length=run.weighed_length + step.weighed_length,
        readings=run.readings + step.readings,
    )


def _note_shared_ids(
    lines: Sequence[LevelLine], marked: list[list[bool]], journal: Journal
) -> None:
    kept: set[str] = set()
    turning: set[str] = set()
    for line, marks in zip(lines, marked):
        for point, mark in zip(line.points, marks):
            (kept if mark else turning).add(point)
        kept.update(each.point for setup in line.setups for each in setup.intermediate)
    if both := sorted(kept & turning):
        journal.warn(
            "turning_point_id",
            f"The ids {listing(both)} name a benchmark in one place and were taken as turning "
            "points in another. If they are the same marks, name them as benchmarks.",
            both,
        )


def _is_loop(section: Section, journal: Journal) -> bool:
    if section.start != section.end:
        return False
    journal.warn(
        "level_loop",
        f"{section.file}, line {section.line}: the run from {section.start} returns to it with a "
        f"misclosure of {section.rise * 1000:+.2f} mm, and passes no other benchmark. It is left "
        "out; name a benchmark on it to use it.",
        [section.start],
    )
    return True


def _double_runs(sections: Sequence[Section]) -> list[DoubleRun]:
    waiting: dict[frozenset[str], Section] = {}
    runs = []
    for section in sections:
        ends = frozenset(section[:2])
        first = waiting.pop(ends, None)
        if first is None:
            waiting[ends] = section
            continue
        opposite = first.start != section.start
        difference = first.rise + (section.rise if opposite else -section.rise)
        length = (first.weighed_length + section.weighed_length) / 2
        runs.append(DoubleRun(first.start, first.end, length, difference, opposite))
    return runs


def _per_root_kilometre(run: DoubleRun) -> float:
    return abs(run.difference) / math.sqrt(2 * run.length / 1000)


def _sigma_per_root_kilometre(
    runs: Sequence[DoubleRun], settings: ImportSettings, journal: Journal
) -> float:
    """From n double runs, sigma² = sum(d² / 2L) / n for one run of one kilometre."""
    sizes = sorted(map(_per_root_kilometre, runs))
    if sizes:
        sizes = [size for size in sizes if size <= 6 * max(sizes[len(sizes) // 2], BEST_LEVELLING)]
    sigma, origin = DEFAULT_LEVELLING, "the default"
    if settings.precision.levelling is not None:
        sigma, origin = settings.precision.levelling, "as you gave it"
    elif len(sizes) >= ENOUGH_PAIRS:
        sigma = max(math.sqrt(sum(size**2 for size in sizes) / len(sizes)), BEST_LEVELLING)
        origin = f"from {len(sizes)} double runs"
    journal.notes.append(
        f"Levelling: sigmas rest on {sigma * 1000:.2f} mm per root kilometre ({origin})."
    )
    return sigma


def _flag_runs(runs: Sequence[DoubleRun], sigma: float, journal: Journal) -> None:
    for run in runs:
        if _per_root_kilometre(run) > 4 * sigma:
            journal.warn(
                "runs_disagree",
                f"The two runs between {run.start} and {run.end} differ by "
                f"{abs(run.difference) * 1000:.2f} mm in {run.length:.0f} m. Both are imported.",
                run[:2],
            )
