"""Placing layers in groups of the layer tree."""

from __future__ import annotations

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProject

RANK = "trigpoint/rank"


def new_group(project: QgsProject, title: str) -> QgsLayerTreeGroup:
    """A group at the top of the tree, numbered if its title is taken."""
    root, name, number = project.layerTreeRoot(), title, 1
    while root.findGroup(name) is not None:
        number += 1
        name = f"{title} {number}"
    return root.insertGroup(0, name)


def place(
    layer: QgsMapLayer, group: QgsLayerTreeGroup, rank: int, project: QgsProject, shown: bool = True
) -> None:
    """Put a layer into the project and the group, below those of a lower rank."""
    if project.mapLayer(layer.id()) is None:
        project.addMapLayer(layer, False)
    old = project.layerTreeRoot().findLayer(layer.id())
    above = sum(int(child.customProperty(RANK, 0)) <= rank for child in group.children())
    node = group.insertLayer(above, layer)
    node.setCustomProperty(RANK, rank)
    node.setItemVisibilityChecked(shown)
    node.setExpanded(False)  # the view follows only a change
    node.setExpanded(shown)
    if old is not None:
        # Only now: a layer that loses its last node is removed from the project.
        old.parent().removeChildNode(old)
