"""The selected inverse, by Takahashi's recurrence: only the entries in the matrix's own pattern."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dgemm, dsymm, dtrmm
from scipy.linalg.lapack import dtrtri

from ..progress import SILENT, Progress
from .cholesky import FRONTS_PER_REPORT, Factor


def selected_inverse(factor: Factor, progress: Progress = SILENT) -> np.ndarray:
    """The inverse at each entry of the structure's pattern.

    With Y = L21 L11^-1, a front's part follows from that of its boundary, which its parent holds:
    Z21 = -Z22 Y, and Z11 = L11^-T L11^-1 - Y' Z21. Only lower triangles are read.
    """
    fronts = factor.structure.fronts
    values = np.empty(len(factor.structure.indices))
    first_child: dict[int, int] = {}
    for index, front in enumerate(fronts):
        first_child.setdefault(front.parent, index)
    squares: dict[int, np.ndarray] = {}
    for index in reversed(range(len(fronts))):
        front, (triangle, below) = fronts[index], factor.blocks[index]
        if index % FRONTS_PER_REPORT == 0 or len(front.boundary) > 1000:
            progress(1 - index / len(fronts), "Computing precisions")
        own, has_children = len(triangle), index in first_child
        inverse = dtrtri(triangle, 1)[0]
        square = corner = dtrmm(1.0, inverse, inverse, 0, 1, 1)
        if front.parent >= 0:
            above = squares[front.parent].T
            if first_child[front.parent] == index:
                del squares[front.parent]
            border = above.take(front.in_parent, 0).take(front.in_parent, 1).T
            reduced = dtrmm(1.0, inverse, below, 1, 1)
            cross = dsymm(-1.0, border, reduced, lower=1)
            side = own + len(border)
            square = np.empty((side, side if has_children else own), order="F")
            square[:own, :own] = dgemm(-1.0, reduced, cross, 1.0, corner, 1, 0, 1)
            square[own:, :own] = cross
            if has_children:
                square[own:, own:] = border
        values[front.entries] = square.ravel("F")[front.slots]
        if has_children:
            squares[index] = square
    return values
