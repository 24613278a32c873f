"""What all of our algorithms share: naming, clean errors, and declaring parameters."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
)
from qgis.PyQt.QtGui import QIcon

from ...core.errors import TrigpointError
from ..libraries import LIBRARIES, installation_advice, missing_libraries, require_libraries
from ..paths import icon, icon_path
from ..translation import tr
from .job import Job

GROUPS = {
    "networks": tr("Survey networks"),
    "exchange": tr("Import and export"),
    "planning": tr("Planning"),
    "classical": tr("Propagation, means and fits"),
}
SINK_TYPES = {
    "point": QgsProcessing.SourceType.TypeVectorPoint,
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "table": QgsProcessing.SourceType.TypeVector,
}


class TrigpointAlgorithm(QgsProcessingAlgorithm):
    """A subclass sets the names below, and gives `define` and `execute`.

    Import modules that need scipy inside `execute`, so that the plugin loads without it.
    """

    NAME = ""  # the id, which must never change
    TITLE = ""
    GROUP = "networks"  # a key of GROUPS
    HELP = ""  # HTML
    TAGS = ""  # separated by commas
    ICON = "trigpoint"
    NEEDS: tuple[str, ...] = ("scipy",)

    def define(self) -> None:
        """Add the parameters and outputs."""
        raise NotImplementedError

    def gather(self, job: Job) -> None:
        """Copy from layers and the project what `execute` needs. This runs on the main thread."""

    def execute(self, job: Job) -> dict[str, Any]:
        """Do the work, perhaps on a worker thread. Return the outputs apart from `job.outputs`."""
        raise NotImplementedError

    def add(
        self, parameter: QgsProcessingParameterDefinition, help: str = "", advanced: bool = False
    ) -> None:
        if advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        parameter.setHelp(help)
        self.addParameter(parameter)

    def add_sink(
        self, name: str, title: str, shape: str = "table", by_default: bool = True, help: str = ""
    ) -> None:
        """An optional output layer. `shape` is a key of SINK_TYPES."""
        default = QgsProcessing.TEMPORARY_OUTPUT if by_default else None
        sink = QgsProcessingParameterFeatureSink(
            name, title, SINK_TYPES[shape], default, optional=True, createByDefault=by_default
        )
        self.add(sink, help)

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return self.TITLE

    def group(self) -> str:
        return GROUPS[self.GROUP]

    def groupId(self) -> str:
        return self.GROUP

    def shortHelpString(self) -> str:
        return self.HELP

    def tags(self) -> list[str]:
        return [tag.strip() for tag in self.TAGS.split(",") if tag.strip()]

    def icon(self) -> QIcon:
        return icon(self.ICON)

    def svgIconPath(self) -> str:
        return icon_path(self.ICON)

    def createInstance(self) -> TrigpointAlgorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict | None = None) -> None:
        self.define()

    def prepareAlgorithm(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        # Some versions of QGIS drop the message of an error raised here, so it waits for the run.
        self._early_failure: QgsProcessingException | None = None
        try:
            with _clean_errors():
                require_libraries(self.NEEDS)
                self.gather(Job(self, parameters, context, feedback))
        except QgsProcessingException as failure:
            self._early_failure = failure
        return True

    def processAlgorithm(
        self, parameters: dict, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if self._early_failure is not None:
            raise QgsProcessingException(str(self._early_failure))
        with _clean_errors():
            job = Job(self, parameters, context, feedback)
            outputs = self.execute(job)
            return {**job.outputs, **outputs}


@contextmanager
def _clean_errors() -> Iterator[None]:
    try:
        yield
    except TrigpointError as error:
        raise QgsProcessingException(str(error)) from None
    except ImportError as error:
        library = (error.name or "").partition(".")[0]
        if library not in LIBRARIES:
            raise
        raise QgsProcessingException(
            installation_advice(missing_libraries() or [library])
        ) from None
    except MemoryError:
        raise QgsProcessingException(
            tr("The job needs more memory than is free. Close other programs, or divide it.")
        ) from None
