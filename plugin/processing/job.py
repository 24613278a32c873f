"""One run of an algorithm: its parameters as plain values, its progress and its outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProperty,
    QgsVectorLayer,
)

from ...core.errors import Cancelled, InputError
from ...core.formats.result_table import ResultTable
from ...core.formats.table import Table
from ...core.progress import Progress
from ..compat import plain
from ..layers.features import LayerData, fill
from ..layers.reading import LayerSnapshot, table_from_layer
from ..translation import tr
from .loading import LayerFinisher, ResultGroup

Choice = TypeVar("Choice")


class Job:
    """Each reader gives None for an optional parameter that was left empty."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback or QgsProcessingFeedback()
        self.progress = Progress(self._report)
        self.outputs: dict[str, Any] = {}
        self._group = ResultGroup()
        self._stage = ""

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, if only its default."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):  # an expression in a model
            value = value.value(self.context.expressionContext())[0]
        value = plain(value)
        if value is None:
            value = plain(self.algorithm.parameterDefinition(name).defaultValue())
        return value is not None and value != ""

    def text(self, name: str) -> str:
        return self.algorithm.parameterAsString(self.parameters, name, self.context)

    def flag(self, name: str) -> bool:
        return self.algorithm.parameterAsBoolean(self.parameters, name, self.context)

    def number(self, name: str) -> float | None:
        if not self.given(name):
            return None
        return self.algorithm.parameterAsDouble(self.parameters, name, self.context)

    def choice(self, name: str, values: Sequence[Choice]) -> Choice | None:
        """The one of `values` that stands at the index chosen in an enum parameter."""
        if not self.given(name):
            return None
        return values[self.algorithm.parameterAsEnum(self.parameters, name, self.context)]

    def crs(self, name: str) -> QgsCoordinateReferenceSystem:
        return self.algorithm.parameterAsCrs(self.parameters, name, self.context)

    def input_file(self, name: str) -> str:
        return self.algorithm.parameterAsFile(self.parameters, name, self.context)

    def output_file(self, name: str) -> str | None:
        """The path to write, which also becomes the output of that name."""
        path = self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)
        if path:
            self.outputs[name] = path
        return path or None

    def required_output_file(self, name: str) -> str:
        path = self.output_file(name)
        if path is None:
            raise InputError(tr("Choose a file for {name}.").format(name=name))
        return path

    def source(self, name: str) -> QgsProcessingFeatureSource | None:
        if not self.given(name):
            return None
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise QgsProcessingException(self.algorithm.invalidSourceError(self.parameters, name))
        return source

    def layer(self, name: str) -> QgsVectorLayer | None:
        """The layer behind a source. Use it only in `gather`."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source
        return self.algorithm.parameterAsVectorLayer({name: value}, name, self.context)

    def snapshot(self, name: str) -> LayerSnapshot | None:
        """A source to read later, on any thread. Take it in `gather`."""
        source, layer = self.source(name), self.layer(name)
        if source is None:
            return None
        return LayerSnapshot.of(source if layer is None or self._takes_part_of(name) else layer)

    def _takes_part_of(self, name: str) -> bool:
        """Whether a source is limited to some features of its layer, such as the selected."""
        value = self.parameters.get(name)
        return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
            value.selectedFeaturesOnly
            or value.featureLimit >= 0
            or getattr(value, "filterExpression", "")
        )

    def table(self, name: str, coordinates: bool = False) -> Table | None:
        source = self.source(name)
        return None if source is None else table_from_layer(source, coordinates=coordinates)

    def say(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        self.feedback.pushWarning(message)

    def wants(self, name: str) -> bool:
        """Whether an output was asked for, so that it is worth computing."""
        if name in self.parameters:
            return plain(self.parameters[name]) not in (None, "")
        return self.given(name)

    def write(
        self,
        name: str,
        content: Table | ResultTable | LayerData,
        crs: QgsCoordinateReferenceSystem | None = None,
        *,
        style: Callable[[QgsVectorLayer], None] | None = None,
        group: str | None = None,
        rank: int = 0,
        shown: bool = True,
        progress: Progress | None = None,
    ) -> None:
        """Fill the sink `name`, if it was asked for.

        Should QGIS load the layer, it gets its aliases and `style`, and goes into a new group
        titled `group`, below the layers of a lower `rank`. A group takes no empty layer.
        """
        if not self.wants(name):
            return
        data = content if isinstance(content, LayerData) else LayerData.of(content)
        crs = QgsCoordinateReferenceSystem() if crs is None else crs
        sink, destination = self.algorithm.parameterAsSink(
            self.parameters, name, self.context, data.fields, data.wkb_type, crs
        )
        if sink is None:
            raise QgsProcessingException(self.algorithm.invalidSinkError(self.parameters, name))
        fill(sink, data, progress or self.progress.part(1, 1))
        self.outputs[name] = destination
        layer = self.context.temporaryLayerStore().mapLayer(destination)
        if layer is not None:
            layer.setCrs(crs)  # a memory layer without a CRS would claim to be in WGS 84
        if not self.context.willLoadLayerOnCompletion(destination):
            return
        if len(data) or group is None:
            finisher = LayerFinisher(data.fields, style, self._group, group, rank, shown)
            self.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(finisher)
        else:
            loading = self.context.layersToLoadOnCompletion()
            del loading[destination]
            self.context.setLayersToLoadOnCompletion(loading)

    def load(
        self,
        source: str,
        title: str,
        *,
        style: Callable[[QgsVectorLayer], None],
        group: str,
        rank: int,
    ) -> None:
        """Have QGIS load a layer that is no sink, such as a table of a GeoPackage."""
        details = QgsProcessingContext.LayerDetails(title, self.context.project())
        details.forceName = True
        self.context.addLayerToLoadOnCompletion(source, details)
        finisher = LayerFinisher(QgsFields(), style, self._group, group, rank, shown=True)
        self.context.layerToLoadOnCompletionDetails(source).setPostProcessor(finisher)

    def _report(self, fraction: float, stage: str) -> None:
        if self.feedback.isCanceled():
            raise Cancelled(tr("Cancelled."))
        self.feedback.setProgress(100 * fraction)
        # The adjustment says that it is done when the algorithm is only halfway.
        if stage not in (self._stage, "Done"):
            self._stage = stage
            self.feedback.setProgressText(stage)
