"""Our algorithms as the toolbox and the model designer use them."""

import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)
from support.layers import Log, make_layer, records, small_network
from support.shared import ROOT

Source = QgsProcessingModelChildParameterSource


def step(model, name, algorithm, **sources):
    child = QgsProcessingModelChildAlgorithm(algorithm)
    child.setChildId(name)
    for parameter, source in sources.items():
        given = source if isinstance(source, Source) else Source.fromStaticValue(source)
        child.addParameterSources(parameter, [given])
    model.addChildAlgorithm(child)
    return model.childAlgorithm(name)


def test_a_saved_model_imports_adjusts_and_filters(run, tmp_path):
    import processing

    gama = str(tmp_path / "small.gkf")
    run("exportgama", OUTPUT=gama, **small_network())
    model = QgsProcessingModelAlgorithm("chain")
    step(model, "import", "trigpoint:importgama", INPUT=gama, LOAD=False)
    layers = {name: Source.fromChildOutput("import", name) for name in ("POINTS", "OBSERVATIONS")}
    step(model, "adjust", "trigpoint:adjust", **layers)
    last = step(
        model,
        "weak",
        "native:extractbyexpression",
        INPUT=Source.fromChildOutput("adjust", "OUTPUT_POINTS"),
        EXPRESSION="ellipse_a > 2",
    )
    output = QgsProcessingModelOutput("points")
    output.setChildOutputName("OUTPUT")
    last.setModelOutputs({"points": output})
    model.updateDestinationParameters()
    assert model.toFile(str(tmp_path / "chain.model3"))

    saved = QgsProcessingModelAlgorithm()
    assert saved.fromFile(str(tmp_path / "chain.model3"))
    (name,) = (each.name() for each in saved.destinationParameterDefinitions())
    (point,) = records(processing.run(saved, {name: "TEMPORARY_OUTPUT"})[name])
    assert (point["id"], point["east"]) == ("P", pytest.approx(500))


def test_misclosures_are_drawn_round_their_loop(run):
    marks = [
        {"id": name, "east": east, "north": north}
        for name, east, north in (("A", 0.0, 0.0), ("B", 100.0, 0.0), ("C", 0.0, 100.0))
    ]
    runs = [
        {"kind": "dh", "station": station, "target": target, "value": rise, "sigma": 1.0}
        for station, target, rise in (
            ("A", "B", 1.0),
            ("B", "T", 1.0),
            ("T", "C", 1.0),
            ("C", "A", -2.98),
        )
    ]
    log = Log()
    layers = {"POINTS": make_layer("M", marks, points=True), "OBSERVATIONS": make_layer("L", runs)}
    outputs = run("misclosures", feedback=log, **layers)
    (loop,) = outputs["OUTPUT"].getFeatures()
    assert (abs(loop["misclosure"]), loop["sigma"]) == pytest.approx((20, 2))
    assert loop.geometry().length() == pytest.approx(200 + 100 * 2**0.5)
    assert (outputs["CHECKS"], outputs["FAILED"], loop["verdict"]) == (1, 1, "failed")
    assert log.warnings


def test_every_algorithm_is_described(qgis_app):
    algorithms = qgis_app.processingRegistry().providerById("trigpoint").algorithms()
    assert len(algorithms) >= 4
    for each in algorithms:
        assert each.displayName() and each.group() and len(each.shortHelpString()) > 80, each.id()
        assert not each.icon().pixmap(24).isNull(), each.id()


def test_the_manual_names_every_parameter_of_adjust(qgis_app):
    page = (ROOT / "docs" / "processing.md").read_text(encoding="utf-8")
    algorithm = qgis_app.processingRegistry().algorithmById("trigpoint:adjust")
    every = [*algorithm.parameterDefinitions(), *algorithm.outputDefinitions()]
    names = [each.name() for each in every if each.type() != "field"]
    assert [name for name in names if f"`{name}`" not in page] == []
