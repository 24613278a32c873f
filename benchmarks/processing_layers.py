"""10,000 points from a GeoPackage through trigpoint:adjust into layers, against the command."""

from __future__ import annotations

import os
import sys
import tempfile

from measuring import Stages, fastest, grid, ratio, whole_command
from qgis.core import QgsApplication, QgsProcessingFeedback


class StageFeedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__(False)
        self.stages = Stages()

    def setProgressText(self, stage: str) -> None:  # noqa: N802
        self.stages(0.0, stage)


def measure(folder: str) -> None:
    import processing

    network = grid(10_000)
    layers = processing.run(
        "trigpoint:importgama", {"INPUT": str(network), "OUTPUT": f"{folder}/grid.gpkg"}
    )
    inputs = {name: layers[name] for name in ("POINTS", "OBSERVATIONS")}
    seconds = fastest(lambda: processing.run("trigpoint:adjust", inputs), 3)
    command = whole_command(network, repeats=3).seconds
    ratio("Processing into layers / whole command, 10,000 points", seconds, command, 3)
    feedback = StageFeedback()
    processing.run("trigpoint:adjust", inputs, feedback=feedback)
    print(feedback.stages)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(QT_QPA_PLATFORM="offscreen", XDG_RUNTIME_DIR=folder)
        application = QgsApplication([], False, folder)
        application.initQgis()
        sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
        from trigpoint.plugin.processing.provider import TrigpointProvider

        provider = TrigpointProvider()
        application.processingRegistry().addProvider(provider)
        measure(folder)
        application.exitQgis()


if __name__ == "__main__":
    main()
