"""Styling and grouping the layers that Processing loads when a run is over."""

from __future__ import annotations

from typing import Callable

from qgis.core import (
    QgsFields,
    QgsLayerTreeGroup,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..layers.features import set_aliases
from ..layers.projection import real_crs
from ..layers.tree import new_group, place

# QGIS owns a post-processor, but calls its Python method only while Python holds it too.
_waiting: list[QgsProcessingLayerPostProcessorInterface] = []


class ResultGroup:
    """The group of one run, made when its first layer arrives."""

    def __init__(self) -> None:
        self._node: QgsLayerTreeGroup | None = None

    def node(self, project: QgsProject, title: str) -> QgsLayerTreeGroup:
        if self._node is None or sip.isdeleted(self._node):
            self._node = new_group(project, title)
        return self._node


class LayerFinisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(
        self,
        fields: QgsFields,
        style: Callable[[QgsVectorLayer], None] | None,
        group: ResultGroup,
        title: str | None,
        rank: int,
        shown: bool,
    ) -> None:
        super().__init__()
        self._fields, self._style = fields, style
        self._group, self._title, self._rank, self._shown = group, title, rank, shown
        _waiting[:] = [each for each in _waiting if not sip.isdeleted(each)] + [self]

    def postProcessLayer(
        self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        layer.setCrs(real_crs(layer.crs()))
        set_aliases(layer, self._fields)
        if self._style is not None:
            self._style(layer)
        project = context.project()
        if self._title is not None and project is not None:
            place(layer, self._group.node(project, self._title), self._rank, project, self._shown)
        layer.triggerRepaint()
