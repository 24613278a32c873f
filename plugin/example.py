"""The example network, which scripts/simulate_example.py made."""

from __future__ import annotations

from dataclasses import replace
from itertools import count
from pathlib import Path

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem

from ..core.formats.network_tables import network_from_tables
from ..core.formats.table_reader import read_table
from ..core.network.units import Units
from .layers.geopackage import write_network
from .paths import EXAMPLES

EXAMPLE_CRS = "EPSG:25833"
DESCRIPTION = "Control network for a bridge (simulated)"


def write_example(path: Path) -> None:
    points, observations, instruments = (
        read_table(EXAMPLES / "bridge" / f"{table}.csv", table)
        for table in ("points", "observations", "instruments")
    )
    network = network_from_tables(points, observations, Units("gon"), instruments=instruments)
    network = replace(network, description=DESCRIPTION)
    write_network(network, path, QgsCoordinateReferenceSystem(EXAMPLE_CRS))


def fresh_example() -> Path:
    """A new copy in the user's profile, where a saved project will find it again.

    An earlier copy may have been edited, so it is never replaced.
    """
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "trigpoint"
    paths = (folder / f"Bridge example{f' {n}' if n > 1 else ''}.gpkg" for n in count(1))
    path = next(each for each in paths if not each.exists())
    write_example(path)
    return path
