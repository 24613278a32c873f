"""What the map shows, judged from rendered pictures."""

import math

import numpy as np
import pytest
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPrintLayout,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage
from support.layers import make_layer, small_network
from trigpoint.plugin.compat import make_field
from trigpoint.plugin.layers.results import RESULT_LAYERS
from trigpoint.plugin.layers.styles import (
    exaggeration_of,
    set_exaggeration,
    style_network_points,
    style_result,
)

PIXELS, HALF_WIDTH = 400, 100.0
SINKS = {f"OUTPUT_{name.upper()}": "TEMPORARY_OUTPUT" for name in RESULT_LAYERS}


def rendered(layers, labelled=False):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setOutputSize(QSize(PIXELS, PIXELS))
    settings.setExtent(QgsRectangle(500, 500, 500, 500).buffered(HALF_WIDTH))
    settings.setFlag(QgsMapSettings.Flag.DrawLabeling, labelled)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job


def inked(layer):
    """The east and north, from the middle of the map, of each pixel that the layer draws."""
    image = rendered([layer]).renderedImage().convertToFormat(QImage.Format.Format_Grayscale8)
    grey = np.frombuffer(image.constBits().asstring(PIXELS**2), np.uint8).reshape(PIXELS, PIXELS)
    rows, columns = np.nonzero(grey < 245)
    return (
        np.column_stack([columns, PIXELS - 1 - rows]) + 0.5
    ) * 2 * HALF_WIDTH / PIXELS - HALF_WIDTH


def sight(station, kind, value, sigma):
    return {"kind": kind, "station": station, "target": "P", "value": value, "sigma": sigma}


@pytest.fixture
def polar(run):
    """P lies 100 m from A at 30 degrees: 8 mm along the sight, 2 mm across, 5 mm in height."""
    place = {"east": 450.0, "north": 500 - 50 * math.sqrt(3), "height": 0.0, "role": "fixed"}
    sights = [
        sight("A", "distance", 100.0, 8.0),
        sight("A", "azimuth", 30.0, math.degrees(2e-5) * 3600),
        sight("A", "height_difference", 1.0, 5.0),
    ]
    return run(
        "adjust",
        POINTS=make_layer("Marks", [{"id": "A", **place}], points=True),
        OBSERVATIONS=make_layer("Sights", sights),
        ANGLE_UNIT=1,
    )


@pytest.mark.parametrize("exaggeration", [5000, 10_000])
def test_an_ellipse_is_drawn_enlarged_and_pointing_the_right_way(polar, exaggeration):
    layer = polar["OUTPUT_ELLIPSES"]
    style_result(layer, "ellipses", 1)
    set_exaggeration(layer, exaggeration)
    variances, axes = np.linalg.eigh(np.cov(inked(layer).T))
    # A filled ellipse has a quarter of each squared semi-axis as its variance.
    expected = np.array([0.002, 0.008]) * exaggeration
    assert 2 * np.sqrt(variances) == pytest.approx(expected, abs=0.7)
    assert math.degrees(math.atan2(*axes[:, 1])) % 180 == pytest.approx(30, abs=0.5)


def test_a_height_bar_reaches_one_sigma_each_way(polar):
    layer = polar["OUTPUT_POINTS"]
    layer.setSubsetString("id = 'P'")
    style_result(layer, "points", 10_000)
    north = inked(layer)[:, 1]
    assert (north.min(), north.max()) == pytest.approx((-50, 50), abs=1)


def test_a_printed_legend_does_not_enlarge_its_patch(polar, project):
    layer = project.addMapLayer(polar["OUTPUT_ELLIPSES"])
    style_result(layer, "ellipses", 10_000)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.addLayoutItem(QgsLayoutItemLegend(layout))
    page = QgsLayoutExporter(layout).renderPageToImage(0, dpi=30)
    assert page.pixelColor(page.width() // 2, page.height() // 2).name() == "#ffffff"


def test_an_id_is_shown_once_over_the_input_points(run):
    layers = small_network()
    given, adjusted = layers["POINTS"], run("adjust", **layers)["OUTPUT_POINTS"]
    given.addExpressionField("NULL", make_field("role_z", str))
    style_network_points(given)
    style_result(adjusted, "points", 1000)

    def labels(*shown):
        job = rendered(shown, labelled=True)
        placed = job.takeLabelingResults().labelsWithinRect(QgsRectangle(0, 0, 1000, 1000))
        return sorted(each.labelText.strip() for each in placed)

    assert labels(given).count("P") == labels(adjusted, given).count("P") == 1
    assert "a 2.1 mm" in labels(adjusted)


def legend_entries(layer):
    """For each feature, the labels of the rules that draw it."""
    context = QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.setExpressionContext(QgsExpressionContext(scopes))
    renderer = layer.renderer().clone()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        found.append(" + ".join(labels[key] for key in keys if key in labels))
    renderer.stopRender(context)
    return found


def test_results_arrive_grouped_and_every_feature_has_its_class(run, project):
    further = [
        sight("C", "distance", 100.5, 2.0),
        {**sight("D", "distance", 100.0, 2.0), "enabled": False},
        {**sight("A", "distance", 50.0, 2.0), "target": "Q"},
    ]
    layers = small_network(observations=further)
    run("adjust", load=True, SNOOP=True, **layers, **SINKS)
    (group,) = project.layerTreeRoot().children()
    loaded = {node.name(): node.layer() for node in group.children()}
    assert list(loaded)[:3] == ["Problems", "Adjusted points", "Error ellipses"]
    assert list(loaded)[-1] == "Adjusted observations"

    assert legend_entries(loaded["Adjusted points"]) == ["Fixed"] * 4 + ["Adjusted", "No result"]
    assert legend_entries(loaded["Adjusted observations"]) == [
        *["|w| from 2 to 3"] * 2,
        *["|w| below 2"] * 2,
        *["Rejected", "Disabled", "Unusable"],
    ]
    assert all(all(legend_entries(layer)) for layer in loaded.values())
    assert loaded["Adjusted points"].fields().field("sigma_east").alias() == "Sigma east (mm)"
    assert exaggeration_of(loaded["Error ellipses"]) in (2000, 5000, 10_000)
    assert not any(layer.crs().isValid() for layer in loaded.values())

    run("adjust", load=True, EXAGGERATION=300, **small_network(), **SINKS)
    newer = project.layerTreeRoot().children()[0]
    assert (newer.name(), group.name()) == ("Adjustment 2", "Adjustment")
    assert (
        exaggeration_of(next(n.layer() for n in newer.children() if n.name() == "Error ellipses"))
        == 300
    )
