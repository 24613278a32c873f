"""The settings of an import of instrument files, as both the dialog and Processing offer them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem

from ..core.errors import InputError
from ..core.field.settings import ImportSettings, Precision
from ..core.network.model import Points
from ..core.network.units import ARCSECOND, MILLIMETRE
from .layers.network_layers import NetworkSnapshot
from .layers.projection import crs_name, is_projected, metres_per_unit
from .translation import tr

FILE_FILTER = tr(
    "Instrument files (*.gsi *.GSI *.sdr *.SDR *.rw5 *.RW5 *.raw *.RAW *.jxl *.JXL);;All files (*)"
)


class Input(NamedTuple):
    name: str  # of the setting; in capitals, of the Processing parameter
    title: str
    help: str = ""
    unit: float | None = None  # metres or radians in one typed unit; None for text


TEXTS = (
    Input("first_station", tr("First station"), tr("Of readings before any station record.")),
    Input("station_code", tr("GSI code of stations"), tr("The code block that begins a setup.")),
    Input("encoding", tr("Encoding"), tr("Of a file that is not Unicode, such as windows-1251.")),
    Input(
        "benchmarks",
        tr("Benchmarks"),
        tr("Ids to keep inside level lines, with blanks between. The ends are always kept."),
    ),
)
_WHERE_NONE = tr("Applied only to distances for which the file has none.")
CORRECTIONS = (
    Input("prism_constant", tr("Prism constant (mm)"), _WHERE_NONE, MILLIMETRE),
    Input("ppm", tr("Atmosphere (ppm)"), _WHERE_NONE, 1.0),
    Input("temperature", tr("Temperature (°C)"), tr("With the pressure, in place of ppm."), 1.0),
    Input("pressure", tr("Pressure (hPa)"), tr("At the instrument, not at sea level."), 1.0),
    Input("scale", tr("Scale factor"), tr("From ground to grid, where there is no CRS."), 1.0),
)
_ELSE = tr("If empty: from the file, the rounds or a stated default.")
SIGMAS = (
    Input("sigma_direction", tr("Direction, two faces (″)"), _ELSE, ARCSECOND),
    Input("sigma_zenith", tr("Zenith, two faces (″)"), _ELSE, ARCSECOND),
    Input("sigma_distance", tr("Distance (mm)"), _ELSE, MILLIMETRE),
    Input("sigma_distance_ppm", tr("Distance (ppm)"), _ELSE, 1.0),
    Input("sigma_centring", tr("Centring (mm)"), _ELSE, MILLIMETRE),
    Input("sigma_height", tr("Instrument or target height (mm)"), _ELSE, MILLIMETRE),
    Input("sigma_levelling", tr("Levelling (mm per root km)"), _ELSE, MILLIMETRE),
)


def import_settings(
    values: Mapping[str, Any], crs: QgsCoordinateReferenceSystem, **others: Any
) -> ImportSettings:
    """`values` are those of the inputs above, as typed, with None for an empty one.

    A projected CRS brings scale and curvature into the adjustment. Without one they come in here.
    """
    from ..core.field.typed import words

    metres_per_unit(crs)  # refuses a CRS that is not flat
    given = {
        each.name: values[each.name] if each.unit is None else values[each.name] * each.unit
        for each in (*TEXTS, *CORRECTIONS, *SIGMAS)
        if values.get(each.name) is not None
    }
    sigmas = {each.name.removeprefix("sigma_"): given.pop(each.name, None) for each in SIGMAS}
    given["benchmarks"] = words(given.get("benchmarks", ""))
    ground = is_projected(crs)
    if ground and "scale" in given:
        raise InputError(tr("The CRS gives the scale. Clear the scale factor, or the CRS."))
    return ImportSettings(
        ground=ground, curvature=not ground, precision=Precision(**sigmas), **given, **others
    )


def control_points(control: NetworkSnapshot, crs: QgsCoordinateReferenceSystem) -> Points:
    if control.crs.isValid() and crs.isValid() and control.crs != crs:
        raise InputError(
            tr(
                "The control is in {control}, but the network is to be in {network}. Reproject "
                "the control, or choose its CRS."
            ).format(control=crs_name(control.crs), network=crs_name(crs))
        )
    in_plane = replace(control, settings=replace(control.settings, plane=True))
    return replace(in_plane, crs=control.crs if control.crs.isValid() else crs).network().points
