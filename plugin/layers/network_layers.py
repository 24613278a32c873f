"""The layers that hold a network, and the network that they hold."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace

from qgis.core import QgsCoordinateReferenceSystem, QgsVectorLayer

from ...core.errors import InputError
from ...core.formats.network_tables import network_from_tables
from ...core.formats.table import Table
from ...core.network.model import Network
from ...core.network.units import Units
from ...core.progress import SILENT, Progress
from ..translation import tr
from .projection import QgisProjection, is_projected, metres_per_unit
from .reading import LayerSnapshot, table_from_layer
from .settings import NetworkSettings, remembered_settings

# For each table, the user's heading of each of our columns.
ColumnMapping = Mapping[str, Mapping[str, str]]

TABLE_TITLES = {
    "points": tr("Points"),
    "observations": tr("Observations"),
    "instruments": tr("Instruments"),
    "vectors": tr("GNSS vectors"),
    "covariances": tr("Covariances"),
}
NOTHING_SAID = NetworkSettings()


@dataclass(frozen=True)
class NetworkLayers:
    points: QgsVectorLayer | None
    observations: QgsVectorLayer | None
    instruments: QgsVectorLayer | None = None
    vectors: QgsVectorLayer | None = None
    covariances: QgsVectorLayer | None = None

    def named(self) -> dict[str, QgsVectorLayer]:
        """The layers that are present, by the name of their table."""
        layers = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: layer for name, layer in layers.items() if layer is not None}

    def settings(self) -> NetworkSettings:
        """What the layers remember. The observations have the first word."""
        settings = NOTHING_SAID
        for layer in (self.observations, self.points):
            if layer is not None:
                settings = settings.over(remembered_settings(layer))
        return settings

    def snapshot(
        self, settings: NetworkSettings = NOTHING_SAID, mapping: ColumnMapping | None = None
    ) -> NetworkSnapshot:
        """Call this on the main thread. It is cheap, as no feature is read yet."""
        layers = {name: LayerSnapshot.of(layer) for name, layer in self.named().items()}
        crs = layers["points"].crs if "points" in layers else QgsCoordinateReferenceSystem()
        return NetworkSnapshot(layers, crs, settings.over(self.settings()), mapping or {})


@dataclass(frozen=True)
class NetworkSnapshot:
    """All that is needed to read a network, on any thread."""

    layers: Mapping[str, LayerSnapshot]
    crs: QgsCoordinateReferenceSystem
    settings: NetworkSettings
    mapping: ColumnMapping = field(default_factory=dict)
    _grid: QgisProjection | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        # Now, on the main thread. An error is raised again when the network is read.
        with suppress(InputError):
            object.__setattr__(self, "_grid", self._projection())

    def tables(self, progress: Progress = SILENT) -> dict[str, Table]:
        sizes = [max(layer.count, 1) for layer in self.layers.values()]
        tables, done = {}, 0
        for (name, layer), size in zip(self.layers.items(), sizes):
            part = progress.part(done / sum(sizes), (done + size) / sum(sizes))
            coordinates = name == "points" and not self._positions_in_fields()
            tables[name] = table_from_layer(layer, coordinates=coordinates, progress=part)
            if layer.file is not None and not self.mapping.get(name):
                tables[name] = layer.file.read_again(name, tables[name])
            done += size
        return tables

    def network(
        self, progress: Progress = SILENT, tables: Mapping[str, Table] | None = None
    ) -> Network:
        """`tables` are those read earlier, if the layers have not changed since."""
        settings = self.settings
        units = Units(
            settings.angle_unit or "gon", settings.length_unit or "m", metres_per_unit(self.crs)
        )
        projection = self._grid or self._projection()
        if tables is None:
            tables = self.tables(progress.part(0, 0.8))
        progress(0.8, tr("Checking the tables"))
        network = network_from_tables(
            tables.get("points"),
            tables.get("observations"),
            units,
            instruments=tables.get("instruments"),
            vectors=tables.get("vectors"),
            covariances=tables.get("covariances"),
            mapping=self.mapping,
            projection=projection,
            angle_unit_known=settings.angle_unit is not None,
        )
        return replace(
            network,
            precision_scale=settings.precision_scale or network.precision_scale,
            confidence=settings.confidence or network.confidence,
            misclosure_limit=settings.misclosure_limit,
            description=settings.description or "",
        )

    def _positions_in_fields(self) -> bool:
        chosen = self.mapping.get("points", {})
        return bool(chosen.get("east") or chosen.get("north"))

    def _projection(self) -> QgisProjection | None:
        projected = is_projected(self.crs)
        if self.settings.plane is False and not projected:
            raise InputError(
                tr(
                    "Ground measurements are reduced to a map projection, and the points have "
                    "none. Give them a projected CRS, or choose plane computation."
                )
            )
        return QgisProjection(self.crs) if projected and not self.settings.plane else None
