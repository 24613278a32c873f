"""The report of an adjustment or a pre-analysis."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..formats.result_tables import summary_record
from .charts import charts
from .checksum import checksum
from .facts import facts, tiles
from .listings import listings
from .page import write_page
from .plan import plans

if TYPE_CHECKING:
    from ..adjustment.result import Result

CHAPTERS = {
    "warnings": "Warnings",
    "network": "The network",
    "settings": "Settings and datum",
    "coordinates": "Coordinates",
    "tests": "Tests",
    "observations": "Observations",
    "reliability": "Reliability",
    "charts": "Charts",
    "misclosures": "Misclosures",
    "further": "Further results",
    "meaning": "What the figures mean",
}
FIRST_PAGE_ROOM, LINE_HEIGHT, LETTERS_A_LINE = 645, 19, 100  # as A4 prints


def write_report(result: Result, path: str | Path) -> None:
    """Write one HTML file that needs no other, and prints to A4."""
    summary, tables = summary_record(result), listings(result)
    drawings, graphs, pairs = plans(result, _room_for_plan(result)), charts(result), facts(summary)
    present = {*tables, *pairs, "meaning"}
    present |= {"warnings"} if result.warnings else set()
    present |= {"network"} if drawings else set()
    present |= {"charts"} if graphs != [] else set()
    write_page(
        path,
        "report.html",
        title="Network pre-analysis" if result.options.pre_analysis else "Network adjustment",
        subtitle=_description(result),
        checksum=checksum(result.network),
        verdict=result.verdict,
        tiles=tiles(result, summary),
        chapters={name: title for name, title in CHAPTERS.items() if name in present},
        plans=drawings,
        warnings=result.warnings,
        facts=pairs,
        tables=tables,
        charts=graphs,
        level=f"{100 * result.confidence:g}%",
        ground=result.network.projection is not None,
        browsable=any(view.archive for views in tables.values() for view in views),
    )


def _description(result: Result) -> str:
    lines = result.network.description.splitlines()
    return "\n".join(line.strip() for line in lines if line.strip())


def _room_for_plan(result: Result) -> int:
    """What the verdict and the warnings leave of the first printed page, in the plan's units."""
    sentences = (*result.verdict.findings, *result.verdict.advice, *result.warnings)
    lines = sum(1 + len(sentence) // LETTERS_A_LINE for sentence in sentences)
    return FIRST_PAGE_ROOM - LINE_HEIGHT * (lines + 3 * bool(result.warnings))
