"""Prism constant, atmosphere, scale and curvature: each applied once, and each reported."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..equations.geometry import EARTH_RADIUS
from ..errors import counted
from .book import FieldBook, Setup
from .journal import Journal
from .readings import Readings
from .settings import ImportSettings

REFRACTION = 0.13
NOTICEABLE_CURVATURE = 0.003  # metres of height


def atmospheric_ppm(temperature: float, pressure: float, humidity: float = 60.0) -> float:
    """The first velocity correction of a red laser, zero at 12 °C, 1013.25 hPa and 60 %.

    This is the formula in the manuals of Leica's total stations, after the IUGG resolution of 1999.

    >>> round(atmospheric_ppm(12, 1013.25)), round(atmospheric_ppm(22, 1013.25))
    (0, 10)
    """
    vapour = 10 ** (7.5 * temperature / (237.3 + temperature) + 0.7857)
    return 286.338 - (0.29535 * pressure - 4.126e-4 * humidity * vapour) / (
        1 + temperature / 273.15
    )


def drop_of_earth(across: np.ndarray) -> np.ndarray:
    """The height that curvature and refraction add over a horizontal distance."""
    return (1 - REFRACTION) * across**2 / (2 * EARTH_RADIUS)


def corrected(
    readings: Readings,
    setups: Sequence[Setup],
    books: Sequence[FieldBook],
    settings: ImportSettings,
    journal: Journal,
) -> Readings:
    """A correction of the user's serves only the distances for which the file has none."""
    measured = ~np.isnan(readings.slope) | ~np.isnan(readings.horizontal)
    book_of = np.array([setup.book for setup in setups], dtype=np.intp)[readings.setup]
    supplied_ppm = settings.ppm
    if settings.temperature is not None and settings.pressure is not None:
        supplied_ppm = atmospheric_ppm(settings.temperature, settings.pressure)
    kinds = (
        _Correction("Prism constant", "mm", 1000, readings.constant, readings.constant_included),
        _Correction("Atmosphere", "ppm", 1, readings.ppm, readings.ppm_included),
    )
    constant, ppm = kinds[0].due(settings.prism_constant), kinds[1].due(supplied_ppm)
    for number, book in enumerate(books):
        rows = measured & (book_of == number)
        if rows.any():
            for kind, supplied in zip(kinds, (settings.prism_constant, supplied_ppm)):
                kind.report(book.name, rows, supplied, journal)
            _report_scale(book.name, readings.scale[rows], settings, journal)

    slope = readings.slope * (1 + ppm * 1e-6) + constant
    horizontal = readings.horizontal * (1 + ppm * 1e-6) + constant
    sine = np.abs(np.sin(readings.zenith))
    inclined = np.isnan(slope) & ~np.isnan(horizontal) & (sine > 0.01)
    slope[inclined], horizontal[inclined] = horizontal[inclined] / sine[inclined], np.nan
    zenith = _for_curvature(readings.zenith, slope, settings, journal)
    scale = np.where(readings.scale == 1, settings.scale or 1.0, readings.scale)
    if settings.ground:
        scale = np.ones(len(scale))
    if (scale != 1).any():
        # A map's scale acts on the horizontal part alone.
        across, up = scale * np.sin(zenith), np.cos(zenith)
        slope = slope * np.where(np.isnan(zenith), scale, np.hypot(across, up))
        zenith, horizontal = np.arctan2(across, up) % math.tau, horizontal * scale
    slope[slope <= 0] = horizontal[horizontal <= 0] = np.nan
    return replace(readings, slope=slope, horizontal=horizontal, zenith=zenith, scale=scale)


def on_the_ground(
    slope: np.ndarray, zenith: np.ndarray, scale: np.ndarray, settings: ImportSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Slope distances and zeniths without the scale and curvature that `corrected` gave them."""
    across, up = np.sin(zenith) / scale, np.cos(zenith)
    slope = slope * np.where(np.isnan(zenith), 1 / scale, np.hypot(across, up))
    zenith = np.arctan2(across, up)
    if settings.curvature and not settings.plan:
        zenith = zenith + _bend(np.nan_to_num(slope * np.sin(zenith)))
    return slope, zenith


def _bend(across: np.ndarray) -> np.ndarray:
    """Over a flat earth, a zenith angle is smaller by (1 - k) d / 2R."""
    return (1 - REFRACTION) * across / (2 * EARTH_RADIUS)


class _Correction:
    def __init__(
        self, name: str, unit: str, shown: float, pending: np.ndarray, included: np.ndarray
    ) -> None:
        self.name, self.unit, self.shown = name, unit, shown
        self.pending, self.included = pending, included
        self.lacking = (pending == 0) & (included == 0)

    def due(self, supplied: float | None) -> np.ndarray:
        return np.where(self.lacking, supplied or 0.0, self.pending)

    def report(self, file: str, rows: np.ndarray, supplied: float | None, journal: Journal) -> None:
        parts = []
        for values, what in (
            (self.pending[rows], "from the file, applied to"),
            (self.included[rows], "already applied by the instrument to"),
            (np.where(self.lacking[rows], supplied or 0.0, 0.0), "as you gave it, applied to"),
        ):
            values = values[values != 0] * self.shown
            if len(values):
                span = _span(values, "+.1f")
                parts.append(f"{span} {self.unit} {what} {counted(len(values), 'distance')}")
        said = "; ".join(parts) or "the file states none, and none was applied"
        journal.corrections.append(f"{file}: {self.name}: {said}.")
        if supplied and (stated := int((~self.lacking[rows]).sum())):
            journal.warn(
                "correction_in_file",
                f"{file} has its own correction ({self.name.lower()}) for "
                f"{counted(stated, 'distance')}, so yours was not applied to those.",
            )


def _span(values: np.ndarray, form: str) -> str:
    least, most = format(values.min(), form), format(values.max(), form)
    return least if least == most else f"{least} to {most}"


def _report_scale(file: str, scale: np.ndarray, settings: ImportSettings, journal: Journal) -> None:
    own = scale[scale != 1]
    if settings.ground:
        said = f"the file's {_span(own, '.8f')} was not applied" if len(own) else "none applied"
        journal.corrections.append(f"{file}: Scale: {said}; distances are on the ground.")
        return
    parts = [f"{_span(own, '.8f')} from the file"] if len(own) else []
    if settings.scale not in (None, 1) and len(own) < len(scale):
        parts.append(f"{settings.scale:.8f} as you gave it")
    if not parts:
        journal.corrections.append(f"{file}: Scale: none applied; distances are on the ground.")
        return
    journal.corrections.append(f"{file}: Scale: {' and '.join(parts)}, applied.")
    journal.warn(
        "grid_distances",
        f"{file}: the distances now carry the scale factor {' and '.join(parts)}. An "
        "adjustment with a CRS applies its own instead. For one on the ground, import ground "
        "distances.",
    )
    if settings.scale and len(own):
        journal.warn(
            "correction_in_file",
            f"{file} has its own scale factor for {counted(len(own), 'distance')}, so yours was "
            "not applied to those.",
        )


def _for_curvature(
    zenith: np.ndarray, slope: np.ndarray, settings: ImportSettings, journal: Journal
) -> np.ndarray:
    across = np.nan_to_num(slope * np.sin(zenith))  # negative in face 2, as the correction must be
    if settings.plan or not across.any():
        return zenith
    if settings.curvature:
        journal.corrections.append(
            f"Curvature and refraction (k = {REFRACTION}): applied to zeniths that have a "
            "distance. An adjustment with a CRS applies its own instead."
        )
        return zenith - _bend(across)
    journal.corrections.append(
        "Curvature and refraction: not applied; an adjustment with a CRS allows for them."
    )
    most = float(drop_of_earth(across).max())
    if most > NOTICEABLE_CURVATURE and not settings.ground:
        journal.warn(
            "curvature",
            f"Sights reach {np.abs(across).max():.0f} m, where the earth's curvature is worth "
            f"{most * 1000:.0f} mm of height. Adjust with a CRS, or import with the correction "
            "for curvature.",
        )
    return zenith
