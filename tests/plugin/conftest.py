"""A real QGIS, without a window, with Processing and our provider."""

import gc
import os
import sys

import pytest


@pytest.fixture(scope="session", autouse=True)
def qgis_app(tmp_path_factory):
    from qgis.core import QgsApplication

    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    application = QgsApplication([], True)
    del os.environ["QGIS_CUSTOM_CONFIG_PATH"]
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))

    from processing.core.Processing import Processing
    from trigpoint.plugin.processing.provider import TrigpointProvider

    Processing.initialize()
    provider = TrigpointProvider()
    application.processingRegistry().addProvider(provider)
    yield application
    application.processingRegistry().removeProvider(provider)
    Processing.deinitialize()
    gc.collect()  # a layer that outlives QGIS crashes the process as it ends
    application.exitQgis()


@pytest.fixture(autouse=True)
def project(qgis_app):
    """The QGIS project, emptied after each test."""
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def run(qgis_app):
    """`run("adjust", POINTS=...)` is `processing.run`. With `load=True` the results are loaded."""
    import processing

    def run_algorithm(name, feedback=None, load=False, **parameters):
        runner = processing.runAndLoadResults if load else processing.run
        return runner(f"trigpoint:{name}", parameters, feedback=feedback)

    return run_algorithm
