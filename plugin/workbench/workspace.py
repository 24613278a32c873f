"""Which layers hold the network, and with what settings, as the QGIS project remembers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.adjustment.options import Options
from ...core.errors import InputError, TrigpointError
from ..compat import plain
from ..layers.forms import label_fields
from ..layers.network_layers import TABLE_TITLES, NetworkLayers, NetworkSnapshot
from ..layers.projection import real_crs
from ..layers.reading import LayerSnapshot
from ..layers.results import RESULT_LAYERS
from ..layers.settings import NetworkSettings, geopackage_path, network_file, remember_settings
from ..translation import tr
from .drawn_layers import SKETCH, DrawnLayers
from .editor import Editor
from .input_layer import InputLayer
from .settings import NewerLayoutError, Settings, read_settings, write_settings

CONTROL = "control"  # among the layers: the points onto which the result is fitted
MAIN_TABLES = ("points", "observations")
OPTION_NAMES = {each.name for each in fields(Options)}


class Workspace(QObject):
    """`Session` adds the adjustment, through the three methods at the end."""

    settings_changed = pyqtSignal()
    layers_changed = pyqtSignal()
    complained = pyqtSignal(str)

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self.editor = Editor(self)
        self.drawn = DrawnLayers(project)
        self.settings = Settings()
        self.units = NetworkSettings()
        self.inputs: dict[str, InputLayer] = {}
        self._may_store = True
        self.editor.failed.connect(self.complained)
        self._connections = [
            (project.cleared, self._close),
            (project.readProject, self.open),
            (project.layersWillBeRemoved["QStringList"], self._before_removal),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def release(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._close()

    @property
    def crs(self) -> QgsCoordinateReferenceSystem:
        points = self.layer("points")
        return QgsCoordinateReferenceSystem() if points is None else real_crs(points.crs())

    def layer(self, table: str) -> QgsVectorLayer | None:
        return self.inputs[table].layer if table in self.inputs else None

    def option(self, name: str) -> Any:
        return self.settings.options.get(name, getattr(Options, name))

    def options(self) -> Options:
        """As the dock has them, apart from `control`, which must be read from its layer."""
        chosen = {
            name: each for name, each in self.settings.options.items() if name in OPTION_NAMES
        }
        if chosen.get("pre_analysis"):
            chosen.update(snoop=False, robust=None, variance_components=False)
        return Options(**chosen)

    def snapshot(self) -> NetworkSnapshot:
        """The network as it is now, for a worker: `snapshot.network(progress)`."""
        layers = {name: LayerSnapshot.of(each.layer) for name, each in self.inputs.items()}
        return NetworkSnapshot(layers, self.crs, self.units, self.settings.mapping)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Tell the user of an error inside, instead of raising it."""
        try:
            yield
        except TrigpointError as error:
            self.complained.emit(str(error))

    def open(self, *_: object) -> None:
        """Take up what the project has stored."""
        self._close()
        try:
            self.settings = read_settings(self.project)
        except TrigpointError as error:
            self._may_store = not isinstance(error, NewerLayoutError)
            self.complained.emit(str(error))
        self.drawn.ids = dict(self.settings.drawn)
        self._bind()

    def use_layers(self, layers: dict[str, QgsVectorLayer]) -> None:
        """Turn to another network. Only the preferences of the last one are kept."""
        self.drawn.remove([SKETCH, *RESULT_LAYERS])
        kept = Settings(live=self.settings.live, tolerance=self.settings.tolerance)
        self._forget_outcome()
        self._store(replace(kept, layers={name: layer.id() for name, layer in layers.items()}))
        self._bind()

    def choose_layer(self, table: str, layer: QgsVectorLayer | None) -> None:
        """The points or observations of one of our GeoPackages bring its other tables along."""
        companions = {} if layer is None else _companions(self.project, layer)
        is_another_file = set(companions.values()).isdisjoint(self.settings.layers.values())
        if (
            layer is not None
            and companions.get(table) == layer.id()
            and is_another_file
            and table in MAIN_TABLES
        ):
            self.change(layers=companions, mapping={})
            return
        layers = {**self.settings.layers, table: None if layer is None else layer.id()}
        self.change(
            layers={name: each for name, each in layers.items() if each},
            mapping={name: each for name, each in self.settings.mapping.items() if name != table},
        )

    def change(self, **values: Any) -> None:
        """Change fields of the settings, and adjust again if they bear on the result."""
        old, new = self.settings, replace(self.settings, **values)
        if new == old:
            return
        self._store(new)
        if (old.layers, old.mapping) != (new.layers, new.mapping):
            self._bind()
            return
        if old.options != new.options:
            self._outdate()
        elif old.extra_layers != new.extra_layers or new.live > old.live:
            self.drawn.remove([name for name in old.extra_layers if name not in new.extra_layers])
            self._again()
        self.settings_changed.emit()

    def set_options(self, **values: Any) -> None:
        """Change fields of `Options`."""
        merged = {**self.settings.options, **values}
        self.change(
            options={
                name: each for name, each in merged.items() if each != getattr(Options, name, None)
            }
        )

    def set_units(self, **values: Any) -> None:
        """Change fields of `NetworkSettings`, which the layers remember."""
        if replace(self.units, **values) == self.units:
            return
        self.units = replace(self.units, **values)
        for table in self.inputs.keys() & MAIN_TABLES:
            remember_settings(self.inputs[table].layer, self.units)
        for name, each in self.inputs.items():
            if network_file(each.layer) is not None:
                label_fields(each.layer, name, self.units)
        self.project.setDirty(True)
        self._outdate()
        self.settings_changed.emit()

    def _store(self, settings: Settings) -> None:
        self.settings = settings
        if self._may_store:
            write_settings(self.project, settings)

    def _bind(self, without: Sequence[str] = ()) -> None:
        """Follow the layers that the settings name."""
        found = {
            name: self.project.mapLayer(self.settings.layers.get(name, "")) for name in TABLE_TITLES
        }
        layers = {
            name: each
            for name, each in found.items()
            if isinstance(each, QgsVectorLayer) and each.id() not in without
        }
        for each in self.inputs.values():
            each.release()
        self.inputs = {
            name: InputLayer(name, layer, self.settings.mapping.get(name, {}))
            for name, layer in layers.items()
        }
        for each in self.inputs.values():
            each.edited.connect(self._outdate)
            each.saved.connect(self._again)
        self.editor.work_on(self.inputs)
        self.units = NetworkSettings()
        with self.reporting():
            self.units = NetworkLayers(layers.get("points"), layers.get("observations")).settings()
        self._outdate()
        self.layers_changed.emit()
        self.settings_changed.emit()

    def _before_removal(self, layer_ids: list[str]) -> None:
        if not set(layer_ids).isdisjoint(self.settings.layers.values()):
            self._bind(without=layer_ids)

    def _refuse_missing_layers(self) -> None:
        """Adjusting what is left would give other coordinates without a word."""
        titles = {**TABLE_TITLES, CONTROL: tr("Fit onto control")}
        for table, layer_id in self.settings.layers.items():
            if table in titles and self.project.mapLayer(layer_id) is None:
                raise InputError(
                    tr(
                        "The layer for “{table}” is no longer in the project. Choose another on "
                        "the Network page, or the empty entry to do without."
                    ).format(table=titles[table])
                )

    def _close(self) -> None:
        self.settings, self._may_store, self.drawn.ids = Settings(), True, {}
        self._forget_outcome()
        self._bind()

    def _outdate(self) -> None:
        """The network, or how to adjust it, has changed."""
        raise NotImplementedError

    def _again(self) -> None:
        """The network is the same, but its result must be made anew."""
        raise NotImplementedError

    def _forget_outcome(self) -> None:
        """Another network, or none, takes this one's place."""
        raise NotImplementedError


def _companions(project: QgsProject, layer: QgsVectorLayer) -> dict[str, str]:
    """The ids of the project's layers that are tables of the same network's GeoPackage."""
    path, found = network_file(layer), {}
    for other in project.mapLayers().values() if path else ():
        if isinstance(other, QgsVectorLayer) and geopackage_path(other) == path:
            parts = QgsProviderRegistry.instance().decodeUri("ogr", other.source())
            found[plain(parts.get("layerName"))] = other.id()
    return {table: found[table] for table in TABLE_TITLES if table in found}
