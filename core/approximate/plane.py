"""East and north of new points."""

from __future__ import annotations

import numpy as np

from .attaching import fitted
from .figures import rigid_figures
from .frame import Frame, Links
from .sights import Sights


def place_in_plane(sights: Sights, known: np.ndarray) -> np.ndarray:
    joined, figures = rigid_figures(sights)
    links = Links(joined)
    given = np.flatnonzero(np.isfinite(known) & links.wanted)
    frame = Frame(links, dict(zip(given.tolist(), known[given].tolist())), oriented=True)
    if not len(given) and figures:
        largest = max(figures, key=lambda figure: len(figure.points))
        frame.position.update(zip(largest.points.tolist(), largest.position.tolist()))
    before = -1
    while before < len(frame.position):
        before = len(frame.position)
        for figure in figures:
            position = fitted(frame, figure)
            if position is not None:
                for point, place in zip(figure.points.tolist(), position.tolist()):
                    frame.position.setdefault(point, place)
        if frame.complete:
            break
        for point in {other for each in list(frame.position) for other in frame.notice(each)}:
            places = frame.loci(point).places()
            if places:
                frame.position[point] = places[0].position
    return np.where(np.isfinite(known), known, frame.array())
