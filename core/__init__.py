"""The public Python API: the names below, and nothing else. It is in metres and radians.

Names load on first use, so that the plugin starts without scipy and commands start quickly.
"""

from .exports import loader as _loader

_HOMES = {
    "Network": "network.model",
    "Points": "network.model",
    "Observations": "network.model",
    "Correlations": "network.model",
    "Instrument": "network.model",
    "Kind": "network.kinds",
    "Role": "network.kinds",
    "Units": "network.units",
    "projection": "network.pyproj_projection",
    "read_gama": "formats.gama_reader",
    "write_gama": "formats.gama_writer",
    "read_csv": "formats.network_files",
    "Options": "adjustment.options",
    "adjust": "adjustment.adjust",
    "Result": "adjustment.result",
    "misclosures": "quality.misclosures",
    "write_json": "formats.result_files",
    "write_csv": "formats.result_files",
    "write_report": "report.document",
    "TrigpointError": "errors",
    "InputError": "errors",
    "AdjustmentError": "errors",
    "Cancelled": "errors",
    "classical": "classical",
    "field": "field",
    "planning": "planning",
}

__all__ = list(_HOMES)
__getattr__ = _loader(__name__, _HOMES)
