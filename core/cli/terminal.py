"""Text and progress on a terminal."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..progress import SILENT, Progress

QUIET_SECONDS = 1.0  # a shorter run shows no progress
REDRAW_SECONDS = 0.1
LINE_WIDTH = 72

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return _CONTROLS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


@contextmanager
def terminal_progress(wanted: bool = True) -> Iterator[Progress]:
    """One line on stderr that is redrawn, and wiped at the end. Nothing, unless on a terminal."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield SILENT
        return
    started = time.monotonic()
    drawn: float | None = None
    last_stage = ""

    def draw(fraction: float, stage: str) -> None:
        nonlocal drawn, last_stage
        now = time.monotonic()
        fresh = drawn is not None and now - drawn < REDRAW_SECONDS and stage == last_stage
        if now - started >= QUIET_SECONDS and not fresh:
            drawn, last_stage = now, stage
            _show(f"{fraction:4.0%}  {now - started:3.0f} s  {printable(stage)}")

    try:
        yield Progress(draw)
    finally:
        if drawn is not None:
            _show("")


def _show(line: str) -> None:
    print(f"\r{line[:LINE_WIDTH]:{LINE_WIDTH}}\r", end="", file=sys.stderr, flush=True)
