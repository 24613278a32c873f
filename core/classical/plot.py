"""A fit drawn with its confidence band, above its residuals."""

from __future__ import annotations

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.atomic import atomic_text
from .fit_result import Fit

FORMATS = ("svg", "png", "pdf")
CURVE, DATA, RULE = "#0072b2", "#222222", "#999999"
CURVE_POINTS = 600
MANY_ROWS = 2000  # more are drawn as a picture inside a vector file


def plot_fit(fit: Fit, path: str | Path, confidence: float = 0.95) -> None:
    """Write an SVG, PNG or PDF file, as the name ends."""
    picture = drawn(fit, plot_format(path), confidence)
    # Latin-1 gives each byte its own character, so that the bytes are written unchanged.
    with atomic_text(path, encoding="latin-1") as stream:
        stream.write(picture.decode("latin-1"))


def plot_format(path: str | Path) -> str:
    form = Path(path).suffix.lower().lstrip(".")
    if form not in FORMATS:
        raise InputError(f"Cannot draw {path}. End its name with .svg, .png or .pdf.")
    return form


def drawn(fit: Fit, form: str, confidence: float = 0.95) -> bytes:
    """A model of one variable is drawn against it; any other against its own fitted values."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 5.4), dpi=130, constrained_layout=True)
    above, below = figure.subplots(2, 1, sharex=True, gridspec_kw={"height_ratios": [5, 2]})
    used = ~np.isnan(fit.residuals)
    is_curve = len(fit.variables) == 1
    x = fit.columns[fit.variables[0]][used] if is_curve else fit.adjusted[used]
    if is_curve:
        along = np.linspace(x.min(), x.max(), CURVE_POINTS)
        band = fit.predict({fit.variables[0]: along}, confidence)
    else:
        rows = np.flatnonzero(used)[np.argsort(x)][:: 1 + len(x) // MANY_ROWS]
        along = fit.adjusted[rows]
        band = fit.predict({name: fit.columns[name][rows] for name in fit.variables}, confidence)
    value, low, high = (np.broadcast_to(y, along.shape) for y in (band.value, band.low, band.high))

    dots: dict[str, Any] = {"color": DATA, "linestyle": "", "rasterized": len(x) > MANY_ROWS}
    dots.update(marker="o", markersize=4 if len(x) < 100 else 2, markeredgewidth=0, zorder=3)
    above.plot(x, fit.observed[used], label="Observed", **dots)
    above.plot(along, value, color=CURVE, linewidth=1.4, label="Fitted")
    below.plot(x, fit.residuals[used], **dots)
    below.axhline(0, color=RULE, linewidth=0.8)
    if np.isfinite(low).any():
        shade = {"color": CURVE, "alpha": 0.2, "linewidth": 0}
        above.fill_between(
            along, low, high, label=f"{100 * confidence:g}% confidence band", **shade
        )
        below.fill_between(along, low - value, high - value, **shade)

    above.set_title(_literal(fit.model), loc="left", fontsize=10)
    above.set_ylabel(_literal(fit.model.partition("=")[0]))
    below.set_ylabel("Fitted − observed")
    below.set_xlabel(_literal(fit.variables[0]) if is_curve else "Fitted value")
    for axes in (above, below):
        axes.grid(color="#e6e6e6", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    # Searching for the best place takes seconds among many points.
    above.legend(frameon=False, loc="best" if len(x) <= MANY_ROWS else "upper left")
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(picture, format=form)
    return picture.getvalue()


def _literal(text: str) -> str:
    """A user's text, shortened, and safe from being read as TeX."""
    text = " ".join(text.split())
    return (text if len(text) <= 80 else text[:77] + "...").replace("$", r"\$")
