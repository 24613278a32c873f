"""Charts of residuals, redundancy and precision. No text of the user's reaches matplotlib."""

from __future__ import annotations

import base64
import io
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..network.units import MILLIMETRE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..adjustment.result import Result

BLUE, RED, INK = "#4a7fb0", "#c0271d", "#1d2733"
FONT = 8
MOST_DOTS = 1500  # more are drawn as an image
WIDEST_W = 5.0


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    source: str  # a data URL


def charts(result: Result) -> list[Chart] | None:
    """Those that have data; None without matplotlib."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return None
    drawn = []
    for draw in (_distribution, _sequence, _redundancy, _precision):
        figure = Figure(figsize=(3.6, 2.3))
        axes = figure.add_axes((0.16, 0.19, 0.81, 0.77))
        words = draw(axes, result)
        if words:
            for side in ("top", "right"):
                axes.spines[side].set_visible(False)
            axes.tick_params(labelsize=FONT)
            image = io.BytesIO()
            figure.savefig(image, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
            encoded = base64.b64encode(image.getvalue()).decode()
            drawn.append(Chart(*words, f"data:image/svg+xml;base64,{encoded}"))
    return drawn


def _tests(result: Result) -> tuple[np.ndarray, str]:
    name = result.limits.test
    return getattr(result.observations, name), name


def _distribution(axes: Axes, result: Result) -> tuple[str, str] | None:
    values, name = _tests(result)
    values = values[np.isfinite(values)]
    if len(values) < 10:
        return None
    width = 0.25 if len(values) > 300 else 0.5
    edges = np.arange(-WIDEST_W, WIDEST_W + width / 2, width)
    _bars(axes, np.clip(values, -WIDEST_W, WIDEST_W), edges, name, "Observations")
    curve = np.linspace(-WIDEST_W, WIDEST_W, 101)
    law = len(values) * width * np.exp(-(curve**2) / 2) / math.sqrt(math.tau)
    axes.plot(curve, law, color=INK, linewidth=1)
    return (
        "Standardised residuals",
        "With sound sigmas the bars follow the curve. The outermost bars take all beyond them.",
    )


def _sequence(axes: Axes, result: Result) -> tuple[str, str] | None:
    values, name = _tests(result)
    if not np.isfinite(values).any():
        return None
    numbers, suspect = np.arange(1, len(values) + 1), result.observations.suspect
    crowd = len(values) > MOST_DOTS
    axes.plot(numbers, values, ".", color=BLUE, markersize=1 if crowd else 4, rasterized=crowd)
    axes.plot(numbers[suspect], values[suspect], "x", color=RED, markersize=4, rasterized=crowd)
    axes.axhline(0, color=INK, linewidth=0.5)
    if math.isfinite(result.limits.critical):
        for side in (-1, 1):
            axes.axhline(side * result.limits.critical, color=RED, linewidth=0.8, linestyle="--")
    axes.locator_params(axis="x", integer=True, nbins=5)
    _label(axes, "Number of the observation", name)
    return (
        "Residuals in input order",
        "Beyond the dashed lines lie suspects. A slope or a step points to a systematic error.",
    )


def _redundancy(axes: Axes, result: Result) -> tuple[str, str] | None:
    found = result.observations
    values = found.redundancy[np.isfinite(found.redundancy) & ~found.side_shot]
    if not np.any(values > 0):
        return None
    _bars(axes, np.clip(values, 0, 1), np.linspace(0, 1, 21), "Redundancy", "Observations")
    return (
        "How well observations are checked",
        "Above 0.3 is good and below 0.1 is weak. Side shots are left out.",
    )


def _precision(axes: Axes, result: Result) -> tuple[str, str] | None:
    points = result.points
    sorts = (("Position", points.confidence_a, BLUE), ("Height", points.confidence_height, INK))
    for name, sizes, colour in sorts:
        sizes = np.sort(sizes[np.isfinite(sizes)]) / MILLIMETRE
        if len(sizes) > 1 and sizes[-1] > 1e-4:
            share = np.linspace(0, 100, len(sizes) + 1)
            axes.step(np.append(0, sizes), share, where="post", color=colour, label=name)
    if not axes.lines:
        return None
    axes.set_xlim(left=0)
    axes.set_ylim(0, 103)
    axes.legend(fontsize=FONT, frameon=False, loc="upper left")
    _label(axes, f"Error at {100 * result.confidence:g}% confidence (mm)", "Points (%)")
    return "Precision of the points", "The share of the points that are at least so precise."


def _bars(axes: Axes, values: np.ndarray, edges: np.ndarray, across: str, up: str) -> None:
    counts = np.histogram(values, edges)[0]
    axes.bar(edges[:-1], counts, 0.92 * np.diff(edges), align="edge", color=BLUE)
    axes.locator_params(axis="y", integer=True, nbins=5)
    _label(axes, across, up)


def _label(axes: Axes, across: str, up: str) -> None:
    axes.set_xlabel(across, fontsize=FONT)
    axes.set_ylabel(up, fontsize=FONT)
