"""Networks as GeoPackages: import and export, forms, settings, and files that exist."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from support.layers import Log, by_id, make_layer, records, small_network
from trigpoint.core.errors import Cancelled, InputError
from trigpoint.core.formats.table import Table
from trigpoint.core.progress import Progress
from trigpoint.plugin.layers.features import LayerData, memory_layer
from trigpoint.plugin.layers.files import table_source, write_geopackage
from trigpoint.plugin.layers.geometry import point_shapes
from trigpoint.plugin.layers.geopackage import create_network, load_network, save_layers
from trigpoint.plugin.layers.reading import table_from_layer
from trigpoint.plugin.layers.settings import NetworkSettings, remember_settings
from trigpoint.plugin.layers.styles import exaggeration_of, style_result

# In S-JTSK, where a reduction would change the distance of 1 km by 0.1 m.
GAMA = """<?xml version="1.0"?>
<gama-local><network axes-xy="sw"><parameters sigma-act="apriori" conf-pr="0.99"/>
<points-observations>
<point id="A" x="1100000" y="700000" fix="xy"/> <point id="B" x="1101000" y="700000" fix="xy"/>
<point id="P" adj="xy"/>
<obs from="A">
<direction to="B" val="0-00-00" stdev="1"/> <direction to="P" val="90-00-00" stdev="1"/>
<distance to="P" val="999.99" stdev="4"/> <distance to="P" val="1000.01" stdev="4"/>
</obs></points-observations></network></gama-local>"""
CRS = "EPSG:5514"


@pytest.fixture
def gama(tmp_path):
    path = tmp_path / "site.gkf"
    path.write_text(GAMA)
    return str(path)


@pytest.fixture
def imported(run, gama, tmp_path):
    return run("importgama", INPUT=gama, CRS=CRS, OUTPUT=str(tmp_path / "site.gpkg"))


def adjusted(run, layers, **more):
    chosen = {name: layers[name] for name in ("POINTS", "OBSERVATIONS")}
    return by_id(run("adjust", **chosen, **more)["OUTPUT_POINTS"])["P"]


def change(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_an_import_stays_plane_and_a_priori_in_a_crs(run, imported):
    assert QgsVectorLayer(imported["POINTS"]).crs().authid() == CRS
    point = adjusted(run, imported)
    assert (point["east"], point["north"]) == pytest.approx((-701_000, -1_100_000), abs=1e-6)
    assert point["sigma_east"] == pytest.approx(4 / 2**0.5, abs=1e-3)
    assert point["confidence_a"] / point["ellipse_a"] == pytest.approx(3.035, abs=1e-3)
    assert adjusted(run, imported, COMPUTATION=1)["east"] == pytest.approx(-700_999.9, abs=0.01)


def test_another_angle_unit_is_refused_unless_the_import_chose_it(run, gama, imported):
    with pytest.raises(QgsProcessingException, match="chosen is gon.*in (dms|deg)"):
        adjusted(run, imported, ANGLE_UNIT=0)
    in_gon = run("importgama", INPUT=gama, ANGLE_UNIT=0, OUTPUT="TEMPORARY_OUTPUT")
    assert records(in_gon["OBSERVATIONS"])[1]["value"] == 100
    assert adjusted(run, in_gon, ANGLE_UNIT=0) == pytest.approx(adjusted(run, imported))


def test_a_setting_on_the_layer_wins_over_the_file(run, imported):
    sights = QgsVectorLayer(imported["OBSERVATIONS"])
    remember_settings(sights, NetworkSettings(precision_scale="aposteriori"))
    point = adjusted(run, {**imported, "OBSERVATIONS": sights})
    assert point["sigma_east"] == pytest.approx(10, abs=1e-3)


def test_export_and_import_change_nothing(run, imported, tmp_path):
    path = str(tmp_path / "again.gkf")
    run("exportgama", OBSERVATIONS=imported["OBSERVATIONS"], OUTPUT=path)
    again = run("importgama", INPUT=path, OUTPUT="TEMPORARY_OUTPUT")
    assert adjusted(run, again) == pytest.approx(adjusted(run, imported), abs=1e-4)


def test_an_import_arrives_grouped_and_with_forms(run, gama, project):
    run("importgama", load=True, INPUT=gama, OUTPUT="TEMPORARY_OUTPUT")
    points, sights = (each.layer() for each in project.layerTreeRoot().findGroup("site").children())
    assert (points.name(), sights.name()) == ("Points", "Observations")
    assert points.labelsEnabled()
    assert not points.crs().isValid()
    assert sights.fields().field("sigma").alias() == "Sigma (arcsec or mm)"


def test_broken_xml_names_its_line_and_writes_nothing(run, tmp_path):
    path, target = tmp_path / "broken.gkf", tmp_path / "broken.gpkg"
    path.write_text(GAMA.replace("</obs>", "</obz>"))
    with pytest.raises(QgsProcessingException, match="broken.gkf, line 9"):
        run("importgama", feedback=Log(), INPUT=str(path), OUTPUT=str(target))
    assert not target.exists()


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [("format_version", "2", "newer Trigpoint"), ("plane", "maybe", "plane cannot be 'maybe'")],
)
def test_settings_that_we_cannot_read_are_refused(run, imported, name, value, expected):
    statement = f"UPDATE trigpoint_settings SET value = '{value}' WHERE name = '{name}'"
    change(imported["OUTPUT"], statement)
    with pytest.raises(QgsProcessingException, match=expected):
        adjusted(run, imported)


def test_a_new_network_has_its_forms_however_it_is_opened(project, tmp_path):
    path = tmp_path / "new.gpkg"
    settings = NetworkSettings("deg", "ft", plane=True)
    create_network(path, QgsCoordinateReferenceSystem("EPSG:2222"), settings)
    layers = load_network(path, project)
    assert len(project.layerTreeRoot().findGroup("new").children()) == len(layers.named()) == 5
    assert layers.settings().over(settings) == settings.over(layers.settings())
    assert layers.settings().plane is True

    sights = QgsVectorLayer(table_source(path, "observations"))
    assert {"zenith": "zenith"} in sights.fields().field("kind").editorWidgetSetup().config()["map"]
    assert sights.fields().field("value").alias() == "Value (deg or ft)"

    def broken(**cells):
        given = {"kind": "distance", "station": "A", "target": "B", **cells}
        indexed = {sights.fields().indexOf(name): cell for name, cell in given.items()}
        feature = QgsVectorLayerUtils.createFeature(sights, attributes=indexed)
        assert feature["enabled"] is True
        names = enumerate(sights.fields().names())
        check = QgsVectorLayerUtils.validateAttribute
        return [name for index, name in names if index and not check(sights, feature, index)[0]]

    assert broken() == broken(kind="height", target=None) == []
    assert broken(sigma=0.0) == ["sigma"]
    assert broken(target="A") == broken(target=None) == ["target"]
    assert broken(kind="angle") == ["backsight"]
    with pytest.raises(InputError, match="holds a network already"):
        create_network(path, QgsCoordinateReferenceSystem(), settings)


def test_results_are_saved_with_their_styles_beside_the_network(run, imported):
    ellipses, path = run("adjust", **small_network())["OUTPUT_ELLIPSES"], imported["OUTPUT"]
    style_result(ellipses, "ellipses", 5000)
    save_layers({"ellipses": ellipses}, path)
    saved = QgsVectorLayer(table_source(path, "ellipses"))
    assert (list(by_id(saved)), exaggeration_of(saved)) == (["P"], 5000)
    assert saved.renderer().type() == "RuleRenderer"
    with pytest.raises(InputError, match="points is part of a network"):
        save_layers({"points": ellipses}, path)
    assert list(by_id(imported["POINTS"])) == ["A", "B", "P"]


def test_importing_again_keeps_the_other_tables(run, gama, imported):
    path = imported["OUTPUT"]
    save_layers({"notes": make_layer("Notes", [{"id": "mine"}])}, path)
    run("importgama", INPUT=gama, ANGLE_UNIT=0, OUTPUT=path)
    assert list(by_id(table_source(path, "notes"))) == ["mine"]
    assert [row["value"] for row in records(imported["OBSERVATIONS"])] == [0, 100, 999.99, 1000.01]


def test_an_interrupted_write_leaves_the_old_file_whole(tmp_path):
    def table(count):
        return [LayerData.of(Table("numbers", {"n": list(range(count))}, range(count)))]

    def cancel(fraction, stage):
        if fraction > 0:
            raise Cancelled

    path = tmp_path / "old.gpkg"
    write_geopackage(path, table(3))
    before = path.read_bytes()
    with pytest.raises(Cancelled):
        write_geopackage(path, table(5000), progress=Progress(cancel))
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_file_that_is_no_geopackage_is_left_alone(run, gama, tmp_path):
    path = tmp_path / "letter.gpkg"
    path.write_text("Dear client")
    with pytest.raises(QgsProcessingException, match="Cannot write .*letter.gpkg"):
        run("importgama", feedback=Log(), INPUT=gama, OUTPUT=str(path))
    assert path.read_text() == "Dear client"


@pytest.mark.parametrize("stored", [False, True], ids=["memory", "GeoPackage"])
def test_a_lone_value_in_a_long_empty_column_is_read(tmp_path, stored):
    rows = [{"id": row, "rare": None, "never": None} for row in range(6000)]
    rows[-1]["rare"] = 1.5
    layer = make_layer("Long", rows)
    if stored:
        save_layers({"long": layer}, tmp_path / "long.gpkg")
        layer = QgsVectorLayer(table_source(tmp_path / "long.gpkg", "long"))
    columns = table_from_layer(layer).columns
    assert (columns["rare"], columns["never"]) == ([None] * 5999 + [1.5], [None] * 6000)

    layer.startEditing()
    layer.changeAttributeValue(10, layer.fields().indexOf("never"), "now")
    assert table_from_layer(layer).columns["never"][9] == "now"
    layer.rollBack()


def test_no_feature_keeps_anything_of_an_earlier_batch():
    east = np.where(np.arange(1234) % 7, np.arange(1234.0), np.nan)
    cells = [None if row % 3 else row for row in range(1234)]
    shapes = point_shapes(np.column_stack([east, east]))
    data = LayerData.of(Table("rows", {"cell": cells}, range(1234)), shapes)
    table = table_from_layer(memory_layer(data, QgsCoordinateReferenceSystem()), coordinates=True)
    expected = [(cell, row if row % 7 else None) for row, cell in enumerate(cells)]
    found = list(zip(table.columns["cell"], table.columns["east"]))
    assert found == [each for each in expected if each != (None, None)]
