"""The limits on input files, far above a million-point job, and opening a file within them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, BinaryIO

from ..errors import InputError
from ..progress import SILENT, Progress

MOST_BYTES = 4 * 2**30  # of a file, or of a part of a spreadsheet once unpacked
MOST_LINE_CHARACTERS = 2**20  # of a line of a table
MOST_TAG_BYTES = 16 * 2**20  # of one XML tag or comment
MOST_NESTING = 64  # of XML elements
MOST_COLUMNS = 1024
MOST_ROWS = 100_000_000
MOST_LEFT_OUT = 5_000_000  # cells that a file may leave out, besides 50 for each row or cell
BLOCK_BYTES = 2**20


@contextmanager
def opened(path: str | Path) -> Iterator[BinaryIO]:
    """A file to read. Whatever the system refuses becomes an `InputError`."""
    try:
        if "\0" in str(path):
            raise InputError(f"{str(path)!r} is not the name of a file.")
        with open(path, "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size, Path(path).name)
            yield stream
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the name and the folder."
        ) from None


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MOST_BYTES / 2**30:g} GB. "
            "Check that it is the right file, or split it."
        )


def check_padding(left_out: int, given: int, name: str) -> None:
    """Cells that a file only implies take memory too."""
    if left_out > MOST_LEFT_OUT + 50 * given:
        raise InputError(
            f"{name} is very wide and nearly empty, beyond the limit for cells that are left out. "
            "Delete the columns that are not needed."
        )


def blocks(stream: IO[bytes], name: str, progress: Progress = SILENT) -> Iterator[bytes]:
    """The stream in pieces. A pipe has no size beforehand, so the bytes are counted."""
    size, whole = 0, os.fstat(stream.fileno()).st_size if progress.callback else 0
    while block := stream.read(BLOCK_BYTES):
        size += len(block)
        check_size(size, name)
        yield block
        progress(size / max(whole, size), f"Reading {name}")
