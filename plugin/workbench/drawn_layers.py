"""The layers that the workbench fills: the results, and the sketch of the observations.

They stay the same layers from run to run, so whatever the user does to them survives.
"""

from __future__ import annotations

from qgis.core import (
    QgsFeatureSource,
    QgsLayerTreeGroup,
    QgsProject,
    QgsSingleSymbolRenderer,
    QgsVectorDataProvider,
    QgsVectorLayer,
)

from ..layers import symbols
from ..layers.features import set_aliases
from ..layers.results import RESULT_LAYERS
from ..layers.styles import style_result
from ..layers.tree import new_group, place
from ..translation import tr

SKETCH = "sketch"
GROUP_MARK = "trigpoint/workbench"


class DrawnLayers:
    def __init__(self, project: QgsProject) -> None:
        self._project = project
        self.ids: dict[str, str] = {}

    def get(self, name: str) -> QgsVectorLayer | None:
        layer = self._project.mapLayer(self.ids.get(name, ""))
        # A layer that the user has made permanent is theirs now.
        ours = isinstance(layer, QgsVectorLayer) and layer.providerType() == "memory"
        return layer if ours else None

    def results(self) -> dict[str, QgsVectorLayer]:
        found = {name: self.get(name) for name in RESULT_LAYERS}
        return {name: layer for name, layer in found.items() if layer is not None}

    def show(self, name: str, staged: QgsVectorLayer, points: QgsVectorLayer | None) -> None:
        """Put the staged features on the map."""
        layer = self.get(name)
        if layer is not None:
            _take_features(layer, staged)
            return
        staged.setReadOnly(True)
        # They are computed again when the project opens, so QGIS need not warn of their loss.
        staged.setCustomProperty("skipMemoryLayersCheck", 1)
        self.ids[name] = staged.id()
        if name == SKETCH:
            self._add_sketch(staged, points)
        else:
            staged.setName(RESULT_LAYERS[name].title)
            style_result(staged, name)
            group = self._group() or self._new_group()
            place(staged, group, RESULT_LAYERS[name].rank, self._project)
            group.setExpanded(False)  # the tree opened no group that was still empty
            group.setExpanded(True)
            group.findLayer(staged.id()).setExpanded(name == "observations")

    def empty(self, name: str) -> None:
        if (layer := self.get(name)) is not None:
            _clear(layer.dataProvider())
            layer.dataProvider().dataChanged.emit()
            layer.triggerRepaint()

    def remove(self, names: list[str]) -> None:
        layers = [layer.id() for layer in map(self.get, names) if layer is not None]
        self.ids = {name: each for name, each in self.ids.items() if name not in names}
        self._project.removeMapLayers(layers)
        group = self._group()
        if group is not None and not group.children():
            group.parent().removeChildNode(group)

    def mark_stale(self, stale: bool) -> None:
        if (group := self._group()) is not None:
            mark = " " + tr("(out of date)")
            group.setName(group.name().removesuffix(mark) + mark * stale)

    def _add_sketch(self, layer: QgsVectorLayer, points: QgsVectorLayer | None) -> None:
        layer.setName(tr("Observed lines"))
        layer.setRenderer(QgsSingleSymbolRenderer(symbols.line(symbols.PALE, 0.2)))
        root = self._project.layerTreeRoot()
        node = root.findLayer(points.id()) if points is not None else None
        self._project.addMapLayer(layer, False)
        if node is None:
            root.insertLayer(0, layer)
        else:
            node.parent().insertLayer(node.parent().children().index(node) + 1, layer)

    def _new_group(self) -> QgsLayerTreeGroup:
        group = new_group(self._project, tr("Adjustment"))
        group.setCustomProperty(GROUP_MARK, 1)
        return group

    def _group(self) -> QgsLayerTreeGroup | None:
        groups = self._project.layerTreeRoot().findGroups(True)
        return next((group for group in groups if group.customProperty(GROUP_MARK)), None)


def _take_features(layer: QgsVectorLayer, staged: QgsVectorLayer) -> None:
    provider, source = layer.dataProvider(), staged.dataProvider()
    if _layout(provider) != _layout(source):
        _clear(provider)
        provider.deleteAttributes(provider.attributeIndexes())
        provider.addAttributes(source.fields().toList())
        layer.updateFields()
    aliases = {field.name(): field.alias() for field in layer.fields()}
    if any(_is_outdated(aliases.get(each.name(), ""), each.alias()) for each in staged.fields()):
        set_aliases(layer, staged.fields())
    if _has_index(provider):
        _clear(provider)  # the quick way would leave the user's index behind
        provider.addFeatures(list(source.getFeatures()))
    else:
        # Memory providers share their features when cloned. So this takes no time at any size,
        # and the map never shows a half-filled layer.
        provider.handlePostCloneOperations(source)
    if layer.crs() != staged.crs():
        layer.setCrs(staged.crs())
    provider.clearMinMaxCache()
    provider.dataChanged.emit()  # for attribute tables and the snapping index
    layer.setExtent(staged.extent())
    layer.triggerRepaint()


def _clear(provider: QgsVectorDataProvider) -> None:
    if _has_index(provider):
        provider.deleteFeatures(provider.allFeatureIds())  # truncating forgets the index
    else:
        provider.truncate()


def _has_index(provider: QgsVectorDataProvider) -> bool:
    return provider.hasSpatialIndex() == QgsFeatureSource.SpatialIndexPresence.SpatialIndexPresent


def _layout(provider: QgsFeatureSource) -> list[tuple]:
    return [(field.name(), field.type()) for field in provider.fields()]


def _is_outdated(alias: str, wanted: str) -> bool:
    """Whether an alias is missing or names another unit. The user may reword it otherwise."""
    return not alias or ("(" in alias and alias.partition("(")[2] != wanted.partition("(")[2])
