"""The group of layers that shows a plan on the map."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsLayerTreeGroup, QgsVectorLayer

from ...layers.features import LayerData, memory_layer
from ...layers.tree import new_group, place
from ...translation import tr
from ..session import Session

GROUP_MARK, HIDDEN_MARK = "trigpoint/plan", "trigpoint/hidden_by_plan"
Drawn = tuple[str, LayerData, Callable[[QgsVectorLayer], None]]  # a title, contents and a style


class PlanDrawing:
    """While a plan shows, the ellipses and lines of single readings do not: they would mislead."""

    def __init__(self, session: Session) -> None:
        self._session, self._project = session, session.project

    def show(self, layers: list[Drawn]) -> None:
        self.clear()
        group = new_group(self._project, tr("Plan"))
        group.setCustomProperty(GROUP_MARK, 1)
        for rank, (title, data, style) in enumerate(layers):
            layer = memory_layer(data, self._session.crs, title)
            layer.setReadOnly(True)
            layer.setCustomProperty("skipMemoryLayersCheck", 1)
            style(layer)
            place(layer, group, rank, self._project)
        group.setExpanded(False)  # the tree opened no group that was still empty
        group.setExpanded(True)
        root = self._project.layerTreeRoot()
        for layer in filter(None, map(self._session.drawn.get, self._session.drawn.ids)):
            node = root.findLayer(layer.id())
            if node is not None and node.itemVisibilityChecked():
                node.setCustomProperty(HIDDEN_MARK, 1)
                node.setItemVisibilityChecked(False)

    def clear(self) -> None:
        """A layer that the user has made permanent, or moved out of the group, is theirs."""
        root = self._project.layerTreeRoot()
        for node in root.findLayers():
            if node.customProperty(HIDDEN_MARK):
                node.removeCustomProperty(HIDDEN_MARK)
                node.setItemVisibilityChecked(True)
        for group in self._groups():
            layers = filter(None, (node.layer() for node in group.findLayers()))
            self._project.removeMapLayers(
                [
                    each.id()
                    for each in layers
                    if each.readOnly() and each.providerType() == "memory"
                ]
            )
            group.removeCustomProperty(GROUP_MARK)
            if not group.children():
                group.parent().removeChildNode(group)

    def _groups(self) -> list[QgsLayerTreeGroup]:
        groups = self._project.layerTreeRoot().findGroups(True)
        return [group for group in groups if group.customProperty(GROUP_MARK)]
