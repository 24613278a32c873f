"""Layers in a real PostGIS, and what happens when their data is gone."""

import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from support.layers import Log, by_id
from support.postgis import needs_postgis, running_cluster

TABLES = """
CREATE TABLE marks (
    key serial PRIMARY KEY, id integer, role_xy text, geom geometry(MultiPoint, 5514));
INSERT INTO marks (id, role_xy, geom) VALUES
    (1, 'fixed', 'SRID=5514;MULTIPOINT(-700000 -1100000)'), (2, NULL, NULL);
CREATE TABLE sights (
    key serial PRIMARY KEY, kind text, station bigint, target text, value numeric(12, 4),
    sigma real, enabled boolean, time timestamp);
INSERT INTO sights (kind, station, target, value, sigma, enabled, time) VALUES
    ('azimuth', 1, '2', 100, 5, true, '2024-05-31 14:05'),
    ('distance', 1, '2', 25.1234, 2, NULL, NULL),
    ('distance', 1, '2', 99, 2, false, NULL);
"""


@needs_postgis
def test_postgis_layers_adjust_and_a_dropped_table_is_not_an_empty_one(run):
    with running_cluster() as cluster:
        cluster.sql(TABLES)
        parameters = {
            "POINTS": QgsVectorLayer(cluster.uri("marks", "geom"), "Marks", "postgres"),
            "OBSERVATIONS": QgsVectorLayer(cluster.uri("sights"), "Sights", "postgres"),
            "ANGLE_UNIT": 0,
            "COMPUTATION": 2,
        }
        outputs = run("adjust", **parameters)
        assert by_id(outputs["OUTPUT_POINTS"])["2"]["east"] == pytest.approx(
            -699_974.8766, abs=1e-6
        )
        assert next(outputs["OUTPUT_OBSERVATIONS"].getFeatures())["time"][:16] == "2024-05-31T14:05"

        cluster.sql("DROP TABLE marks")
        with pytest.raises(QgsProcessingException, match="Marks cannot be read just now"):
            run("adjust", feedback=Log(), **parameters)
