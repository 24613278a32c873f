"""Rows of CSV or JSON, built a whole column at a time.

A column becomes a matrix of bytes with one row a cell, padded with zero bytes. Side by side and
without the zeros, these matrices are the text. That is many times faster than a call for each cell.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np

from .result_table import ResultColumn

CHUNK_ROWS = 8192
MOST_COLUMN_BYTES = 2**22
LARGEST_EXACT = 2.0**53

_GROUP = np.arange(10_000)
_PLACES = 10 ** np.arange(3, -1, -1)
_DIGITS = (_GROUP[:, None] // _PLACES % 10 + ord("0")).astype(np.uint8)


class _TooWideError(Exception):
    """One long cell would pad every row of the chunk, which must be halved."""


def _groups(shown: np.ndarray) -> np.ndarray:
    """Each group of four digits in full, and then with only the digits that are shown."""
    return np.concatenate([_DIGITS, _DIGITS * shown]).view(np.uint32).ravel()


_WITHOUT_LEADING = _groups(_GROUP[:, None] >= _PLACES)
_UNITS = _groups((_GROUP[:, None] >= _PLACES) | (_PLACES == 1))
_WITHOUT_TRAILING = _groups(_GROUP[:, None] % (10 * _PLACES) > 0)
_TENTHS = _groups((_GROUP[:, None] % (10 * _PLACES) > 0) | (_PLACES == 1000))


def text_rows(
    columns: Sequence[ResultColumn],
    before: Sequence[str],
    after: str,
    null: str,
    quote: Callable[[str], str],
) -> Iterator[str]:
    """Chunks of rows, in which each cell follows its text in `before`."""
    count = len(columns[0].values)
    waiting = [(start, min(start + CHUNK_ROWS, count)) for start in range(0, count, CHUNK_ROWS)]
    waiting.reverse()
    while waiting:
        start, end = waiting.pop()
        parts = []
        try:
            for lead, column in zip(before, columns):
                values = column.values[start:end]
                parts += [_constant(lead), _cells(values, column.decimals, null, quote)]
        except _TooWideError:
            waiting += [((start + end) // 2, end), (start, (start + end) // 2)]
        else:
            yield _side_by_side([*parts, _constant(after)], end - start)


def _side_by_side(parts: list[np.ndarray], rows: int) -> str:
    edges = [0, *accumulate(part.shape[1] for part in parts)]
    text = bytearray(rows * edges[-1])
    matrix = np.frombuffer(text, dtype=np.uint8).reshape(rows, -1)
    matrix[:] = np.concatenate([part[0] for part in parts])
    for part, left, right in zip(parts, edges, edges[1:]):
        if len(part) > 1:
            # As one item a row, a cell is copied at once and not byte by byte.
            cell = f"V{right - left}"
            places: np.ndarray = np.ndarray(rows, cell, text, left, (edges[-1],))
            places[:] = np.ascontiguousarray(part).view(cell)[:, 0]
    return text.translate(None, b"\0").decode()


def _constant(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), dtype=np.uint8)[None]


def _matrix(texts: list[str]) -> np.ndarray:
    padded = np.array([text.encode(errors="replace") for text in texts], dtype=bytes)
    return padded.view(np.uint8).reshape(len(texts), -1)


def _cells(values: np.ndarray, decimals: int, null: str, quote: Callable[[str], str]) -> np.ndarray:
    if values.dtype.kind == "b":
        return _matrix(["false", "true"]).take(values.astype(np.intp), axis=0)
    if values.dtype.kind in "iu":
        return _numbers(values.astype(float), 0, null)
    if values.dtype.kind == "f":
        return _numbers(values, decimals, null)
    cells = values.tolist()
    alike = cells[-1] is cells[0] and cells.count(cells[0]) == len(cells)
    codes = dict(zip(dict.fromkeys(cells[:1] if alike else cells), range(len(cells))))
    quoted = [null if cell is None else quote(str(cell)) for cell in codes]
    if len(cells) > 1 and len(cells) * max(map(len, quoted)) > MOST_COLUMN_BYTES:
        raise _TooWideError
    texts = _matrix(quoted)
    if len(codes) == 1:
        return texts
    return texts.take(np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells)), axis=0)


def _numbers(values: np.ndarray, decimals: int, null: str) -> np.ndarray:
    """Fixed-point text without needless zeros: 12.5, -0.003, 7.0; and 7 for no decimals."""
    present = np.isfinite(values)
    if not present.any():
        return _constant(null)
    size = np.where(present, np.abs(values), 0.0)
    if size.max() >= LARGEST_EXACT or not 0 <= decimals <= 15:
        rounded = [repr(round(value, decimals)) for value in values.tolist()]
        return _matrix([text if given else null for text, given in zip(rounded, present)])
    whole = np.floor(size)
    fraction = np.rint((size - whole) * 10.0**decimals).astype(np.int64)
    carried = fraction == 10**decimals
    whole = whole.astype(np.int64) + carried
    fraction[carried] = 0
    negative = (values < 0) & ((whole > 0) | (fraction > 0))
    parts = [(negative * ord("-")).astype(np.uint8)[:, None], _whole_digits(whole)]
    if decimals:
        point = np.full((len(values), 1), ord("."), dtype=np.uint8)
        parts += [point, _decimal_digits(fraction, decimals)]
    matrix = np.hstack(parts)
    if not present.all():
        matrix[~present] = 0
        matrix[~present, : len(null)] = _constant(null)
    return matrix


def _last_group(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rest = numbers // 10_000  # several times faster than divmod
    return rest, numbers - rest * 10_000


def _whole_digits(whole: np.ndarray) -> np.ndarray:
    groups = np.empty((len(whole), (len(str(whole.max())) + 3) // 4), dtype=np.uint32)
    table = _UNITS
    for place in reversed(range(groups.shape[1])):
        whole, group = _last_group(whole)
        groups[:, place] = table[group + 10_000 * (whole == 0)]
        table = _WITHOUT_LEADING
    return groups.view(np.uint8)


def _decimal_digits(fraction: np.ndarray, decimals: int) -> np.ndarray:
    groups = np.empty((len(fraction), (decimals + 3) // 4), dtype=np.uint32)
    fraction = fraction * 10 ** (-decimals % 4)
    last = np.ones(len(fraction), dtype=bool)  # nothing but zeros follows
    for place in reversed(range(groups.shape[1])):
        fraction, group = _last_group(fraction)
        groups[:, place] = (_WITHOUT_TRAILING if place else _TENTHS)[group + 10_000 * last]
        last &= group == 0
    return groups.view(np.uint8)[:, :decimals]
