"""The plan of the network, as the numbers that plan.html turns into SVG.

It is not drawn by matplotlib, so that ids stay text in any script, and so that tens of thousands
of sights make one short path.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..formats.result_columns import UnitColumns
from ..network.kinds import Role
from ..quality.ellipses import round_down, suitable_exaggeration
from ..quality.points import weakest
from .diagram import diagram_positions

if TYPE_CHECKING:
    from ..adjustment.result import Result

WIDTH, MARGIN, LEAST_HEIGHT, MOST_HEIGHT = 720, 56, 260, 760
LEAST_ROOM = 320
MOST_SHAPES = 30_000  # of each sort; beyond that, one stands for its neighbours
MOST_LABELS = 150
LONGEST_LABEL = 24
LETTER, LINE_HEIGHT = 6.2, 11.0
DETAIL = 2.0  # the least gain in scale that earns a second plan
SPECK = 12  # a faulty sight that is drawn shorter gets a ring
NO_ERRORS: dict = {"ellipses": [], "intervals": "", "error_bar": None}
# In the order of drawing.
LINES = {
    "off": "Not used",
    "side": "Side shot",
    "used": "Observed",
    "weak": "Unchecked",
    "rejected": "Rejected",
    "suspect": "Suspect",
}
MARKERS = {
    "adjusted": "Adjusted point",
    "lost": "Point without a result",
    "datum": "Datum point",
    "weighted": "Weighted point",
    "fixed": "Fixed point",
}


@dataclass(frozen=True)
class Sheet:
    """From east and north in metres to the drawing, whose y runs down."""

    centre: np.ndarray
    scale: float
    height: int

    @classmethod
    def around(cls, positions: np.ndarray, most_height: int = MOST_HEIGHT) -> Sheet:
        low, high = positions.min(axis=0), positions.max(axis=0)
        extent = np.maximum(high - low, 1e-3 if (high > low).any() else 10.0)
        scale = float(np.min((np.array([WIDTH, most_height]) - 2 * MARGIN) / extent))
        return cls(
            (low + high) / 2, scale, max(LEAST_HEIGHT, round(extent[1] * scale) + 2 * MARGIN)
        )

    def place(self, positions: np.ndarray) -> np.ndarray:
        return (positions - self.centre) * [self.scale, -self.scale] + [WIDTH / 2, self.height / 2]


def plans(result: Result, room: int = MOST_HEIGHT) -> list[dict]:
    """The whole network, and then its new points alone if distant control makes them a speck.

    The first is drawn lower to fit the `room` left on its page, unless that is too little.
    """
    found, points = result.observations, result.points
    start, end = np.tile(found.station, 2), np.append(found.target, found.backsight)
    lines = np.array([start, end, np.tile(_line_styles(result), 2)])[:, end >= 0]
    # A listed point that nothing observes may lie far away, and would shrink all the rest.
    shown = np.bincount(np.append(found.station, lines[1]), minlength=len(points)) > 0
    positions, placed = result.positions, np.isfinite(result.positions).all(axis=1)
    solved = np.isfinite(points.east) | np.isfinite(points.height)
    enough = 2 * np.count_nonzero(shown & placed) > np.count_nonzero(shown & solved)
    to_scale = enough or bool(np.isfinite(points.ellipse_a).any())
    if not to_scale:
        positions = diagram_positions(len(points), lines[0], lines[1])
    drawn = shown & np.isfinite(positions).all(axis=1)
    if not drawn.any():
        return []
    positions = np.where(drawn[:, None], positions, np.nan)
    sheets = [
        Sheet.around(positions[drawn], room if LEAST_ROOM <= room < MOST_HEIGHT else MOST_HEIGHT)
    ]
    new = drawn & np.isfinite(points.ellipse_a)
    if to_scale and np.count_nonzero(new) > 2:
        close = Sheet.around(positions[new])
        sheets += [close] if close.scale > DETAIL * sheets[0].scale else []
    drawings = [
        _drawing(result, sheet, positions, lines, to_scale, sheet is sheets[-1]) for sheet in sheets
    ]
    drawings[-1]["missing"] = np.count_nonzero(shown & ~drawn)
    return drawings


def _drawing(
    result: Result,
    sheet: Sheet,
    positions: np.ndarray,
    lines: np.ndarray,
    to_scale: bool,
    with_errors: bool,
) -> dict:
    ends = sheet.place(positions)
    inside = ((ends > 0) & (ends < [WIDTH, sheet.height])).all(axis=1)
    spots = np.where(inside[:, None], ends, np.nan)
    spacing = math.sqrt(WIDTH * sheet.height / np.count_nonzero(inside))
    size, markers = float(np.clip(spacing / 10, 0.7, 3.2)), _marker_styles(result)
    return {
        "width": WIDTH,
        "height": sheet.height,
        "to_scale": to_scale,
        "missing": 0,
        "stroke": round(size / 4, 2),
        "lines": list(_lines(ends, *lines)),
        "markers": list(_markers(spots, markers, size)),
        "labels": _labels(result, spots, markers),
        "grid": list(_grid(result, sheet)) if to_scale else [],
        "scale_bar": _scale_bar(result, sheet) if to_scale else None,
        **(_precisions(result, spots, sheet, to_scale) if with_errors else NO_ERRORS),
    }


def _line_styles(result: Result) -> np.ndarray:
    found, names = result.observations, list(LINES)
    cases = {
        "suspect": found.suspect,
        "rejected": found.status == "rejected",
        "off": ~found.used,
        "side": found.side_shot,
        "weak": found.unchecked,
    }
    return np.select(list(cases.values()), list(map(names.index, cases)), names.index("used"))


def _marker_styles(result: Result) -> np.ndarray:
    points = result.points
    lost = np.isnan(points.east) & np.isnan(points.height)
    role = np.where(points.role_xy == Role.NONE, points.role_z, points.role_xy)
    cases = [lost, (role == Role.DATUM) & (result.defect > 0), role == Role.WEIGHTED]
    return np.select([*cases, role == Role.FIXED], [1, 2, 3, 4], 0)


def _thinned(shapes: np.ndarray) -> np.ndarray:
    """The rows to draw, of shapes given by their coordinates on the sheet."""
    rows, cell = np.flatnonzero(np.isfinite(shapes).all(axis=1)), 0.1
    while True:
        key = np.rint(shapes[rows] / cell).astype(np.int64) @ 8192 ** np.arange(shapes.shape[1])
        rows = rows[np.sort(np.unique(key, return_index=True)[1])]
        if len(rows) <= MOST_SHAPES:
            return rows
        cell = max(2.0, 1.5 * cell)


def _lines(spots: np.ndarray, start: np.ndarray, end: np.ndarray, style: np.ndarray) -> Iterator:
    ends = np.hstack([spots[np.minimum(start, end)], spots[np.maximum(start, end)]])
    for code, (name, title) in enumerate(LINES.items()):
        chosen = ends[style == code]
        rows = chosen[_thinned(chosen)].tolist()
        path = "".join("M{:.1f} {:.1f} {:.1f} {:.1f}".format(*row) for row in rows)
        if name in ("rejected", "suspect"):
            specks = (row for row in rows if math.dist(row[:2], row[2:]) < SPECK)
            ring = _outline("ring", SPECK)
            path += "".join(f"M{(a + c) / 2:.1f} {(b + d) / 2:.1f}{ring}" for a, b, c, d in specks)
        if path:
            yield name, title, path


def _markers(spots: np.ndarray, styles: np.ndarray, size: float) -> Iterator:
    for code, (name, title) in enumerate(MARKERS.items()):
        chosen = spots[styles == code]
        rows = chosen[_thinned(chosen)].tolist()
        if rows:
            outline = _outline(name, max(size, 2.4) if len(rows) < 60 else size)
            path = "".join(f"M{x:.1f} {y:.1f}{outline}" for x, y in rows)
            yield name, title, path, f"M12 7{_outline(name, 3.2)}"


def _outline(name: str, size: float) -> str:
    """A path that starts from the middle of the marker."""
    r = round(size, 1)
    if name in ("fixed", "weighted"):
        return f"m0 {-2 * r:g}l{1.7 * r:g} {3 * r:g}h{-3.4 * r:g}z"
    if name == "datum":
        return f"m{-r:g} {-r:g}h{2 * r:g}v{2 * r:g}h{-2 * r:g}z"
    if name == "lost":
        return f"m{-r:g} {-r:g}l{2 * r:g} {2 * r:g}m0 {-2 * r:g}l{-2 * r:g} {2 * r:g}"
    r = round(0.75 * size, 1)
    return f"m{-r:g} 0a{r:g} {r:g} 0 1 0 {2 * r:g} 0a{r:g} {r:g} 0 1 0 {-2 * r:g} 0"


def _labels(result: Result, spots: np.ndarray, markers: np.ndarray) -> list[tuple]:
    """As many as have room, the points that matter first. Of a crowd, only those."""
    found, points = result.observations, result.points
    rank = np.where(points.side_shot, -1, markers)
    troubled = found.suspect | (found.status == "rejected")
    rank[np.append(found.station[troubled], found.target[troubled & (found.target >= 0)])] = 5
    worst = weakest(points)
    if worst is not None:
        rank[worst] = 6
    rows = np.flatnonzero(np.isfinite(spots[:, 0]))
    if np.count_nonzero(rank[rows] >= 0) > MOST_LABELS:
        rows = rows[(rank[rows] > 0) & (rank[rows] != list(MARKERS).index("datum"))]
    labels, boxes = [], np.zeros((0, 4))
    for row in rows[np.argsort(-rank[rows], kind="stable")][:MOST_LABELS].tolist():
        name = points.id[row]
        text = name if len(name) <= LONGEST_LABEL else name[: LONGEST_LABEL - 1] + "…"
        (x, y), width = spots[row], LETTER * len(text)
        for left, base in ((6, -5), (6, 13), (-6 - width, -5), (-6 - width, 13)):
            box = np.array([x + left, y + base - LINE_HEIGHT, x + left + width, y + base])
            clashes = (boxes[:, :2] < box[2:]).all(axis=1) & (boxes[:, 2:] > box[:2]).all(axis=1)
            if box[0] > 0 and box[2] < WIDTH and not clashes.any():
                boxes = np.vstack([boxes, box])
                anchor = box[0] if left > 0 else box[2]
                labels.append((round(anchor, 1), round(box[3], 1), text, left < 0, row == worst))
                break
    return labels


def _precisions(result: Result, spots: np.ndarray, sheet: Sheet, to_scale: bool) -> dict:
    """Confidence ellipses and height intervals, on one scale."""
    points = result.points
    a = np.where(to_scale, points.confidence_a, np.nan)
    reach = np.where(np.isfinite(spots[:, 0]), np.fmax(a, points.confidence_height), np.nan)
    if not np.any(reach > 1e-7):
        return NO_ERRORS
    east, north = (spots / sheet.scale).T
    factor = sheet.scale * suitable_exaggeration(east, north, reach)
    typical = np.nanpercentile(reach, 90)
    room = min(MARGIN - 24, 250 / math.sqrt(np.isfinite(reach).sum()))
    # Unlike a map, the sheet cannot be zoomed, so errors must neither vanish nor leave it.
    if typical > 0 and not (to_scale and min(room, 8) < typical * factor < MARGIN - 12):
        factor = room / typical
    rows = _thinned(np.where(np.isfinite(a)[:, None], spots, np.nan))
    shapes = [
        *spots.T,
        a * factor,
        points.confidence_b * factor,
        np.degrees(points.ellipse_azimuth),
    ]
    half = points.confidence_height * factor
    bars = np.column_stack([spots[:, 0], spots[:, 1] - half, 2 * half])
    bars = bars[_thinned(bars[:, :2])].tolist()
    millimetres = round_down(70 / factor * 1000)
    return {
        "ellipses": np.round(np.column_stack(shapes)[rows], 1).tolist(),
        "intervals": "".join("M{:.1f} {:.1f}v{:.1f}".format(*bar) for bar in bars),
        "error_bar": (round(millimetres / 1000 * factor, 1), f"{millimetres:,g} mm"),
    }


def _scale_bar(result: Result, sheet: Sheet) -> tuple[float, str]:
    per_unit = sheet.scale * result.network.units.metres_per_coordinate
    length = round_down(180 / per_unit)
    return round(
        length * per_unit, 1
    ), f"{length:,.10g} {UnitColumns(result.network).coordinate_unit}"


def _grid(result: Result, sheet: Sheet) -> Iterator[tuple[bool, float, str]]:
    """Whether each grid line is upright, its place on the sheet, and its coordinate."""
    unit = result.network.units.metres_per_coordinate
    step = round_down(220 / sheet.scale / unit)
    for axis, size in enumerate((WIDTH, sheet.height)):
        half = (size / 2 - 50) / sheet.scale
        low, high = (sheet.centre[axis] + np.array([-half, half])) / unit / step
        for value in np.arange(math.ceil(low), math.floor(high) + 1) * step:
            spot = sheet.place(np.full(2, value * unit))[axis]
            yield axis == 0, round(float(spot), 1), f"{'EN'[axis]} {value:.12g}"
