"""The rotation and scale that carry a geocentric vector from its frame to the datum of the CRS."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..network.projection import Projection, inside
from ..network.units import ARCSECOND

DEFAULT_FRAME = "EPSG:4326"
GRID_STEPS = ("gridshift", "deformation", "defmodel", "tinshift", "horner")


@dataclass(frozen=True, eq=False)
class FrameChange:
    matrix: np.ndarray  # a vector in the CRS's datum = matrix @ the vector in the frame
    name: str  # of the transformation; empty where none is published and nothing is turned


def frame_change(
    projection: Projection, frame: str, longitude: float, latitude: float
) -> FrameChange:
    """Use the most accurate similarity transformation that is published for the place.

    Of equally accurate ones the first counts. Grids of shifts state no rotation, and do not.
    """
    here = np.array(longitude), np.array(latitude)
    usable = [
        shift
        for shift in projection.datum_shifts(frame or DEFAULT_FRAME)
        if shift.accuracy >= 0
        and not any(step in shift.pipeline for step in GRID_STEPS)
        and (shift.bounds is None or inside(shift.bounds, *here))
    ]
    if not usable:
        return FrameChange(np.eye(3), "")
    best = min(usable, key=lambda shift: shift.accuracy)
    return FrameChange(pipeline_matrix(best.pipeline), best.name or "no change of datum")


def pipeline_matrix(pipeline: str) -> np.ndarray:
    """The linear part of the Helmert steps of a PROJ pipeline, at their reference epoch.

    >>> float(pipeline_matrix("+proj=helmert +x=100 +s=2")[0, 0])
    1.000002
    """
    matrix = np.eye(3)
    for text in f" {pipeline.replace(' +', ' ').lstrip('+')} ".split(" step "):
        step = dict(word.partition("=")[::2] for word in text.split())
        if step.get("proj") not in ("helmert", "molobadekas"):
            continue
        angles = np.array([float(step.get(key, 0)) for key in ("rx", "ry", "rz")]) * ARCSECOND
        turn = np.eye(3) + np.cross(np.eye(3), angles)
        if step.get("convention") == "coordinate_frame":
            turn = turn.T
        turn = turn * (1 + float(step.get("s", 0)) * 1e-6)
        matrix = (np.linalg.inv(turn) if "inv" in step else turn) @ matrix
    return matrix
