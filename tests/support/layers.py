"""Real layers for tests, and their contents as plain values."""

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProcessingFeedback, QgsVectorLayer
from trigpoint.plugin.compat import make_field, plain


def make_layer(name, rows, crs=None, points=False):
    """A memory layer from dicts. With `points`, their east and north become the geometry."""
    layer = QgsVectorLayer(f"Point?crs={crs or ''}" if points else "None", name, "memory")
    names = list(dict.fromkeys(key for row in rows for key in row))
    names = [each for each in names if not (points and each in ("east", "north"))]
    types = {
        each: next((type(row[each]) for row in rows if row.get(each) is not None), str)
        for each in names
    }
    assert layer.dataProvider().addAttributes([make_field(each, types[each]) for each in names])
    layer.updateFields()
    features = []
    for row in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([row.get(each) for each in names])
        if points and row.get("east") is not None:
            feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(row["east"], row["north"])))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def rows_of(columns):
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]


def records(layer):
    """Each feature's attributes as a dict. `layer` may be a path."""
    if isinstance(layer, str):
        layer = QgsVectorLayer(layer)
    assert layer.isValid()
    names = layer.fields().names()
    return [dict(zip(names, map(plain, each.attributes()))) for each in layer.getFeatures()]


class Log(QgsProcessingFeedback):
    """Feedback that keeps what it is told."""

    def __init__(self):
        super().__init__(False)
        self.infos, self.warnings, self.errors = [], [], []

    def pushInfo(self, message):  # noqa: N802
        self.infos.append(message)

    def pushWarning(self, message):  # noqa: N802
        self.warnings.append(message)

    def reportError(self, message, fatal=False):  # noqa: N802
        self.errors.append(message)


def small_network(crs=None, points=None, observations=None):
    """Parameters for a network with a closed form: four distances to P, two of them 3 mm too long.

    The sights are at right angles and sigma0 is 1.5, so P lies at (500, 500) with sigmas of
    1.5 * 2 / sqrt(2) mm. Further rows may be given.
    """
    corners = {"A": (400.0, 500.0), "B": (600.0, 500.0), "C": (500.0, 400.0), "D": (500.0, 600.0)}
    given = [{"id": k, "east": e, "north": n, "role_xy": "fixed"} for k, (e, n) in corners.items()]
    given.append({"id": "P", "east": 501.0, "north": 499.0})
    misfit = {"A": 0.003, "B": 0.003, "C": 0.0, "D": 0.0}
    sights = [
        {"kind": "distance", "station": k, "target": "P", "value": 100 + error, "sigma": 2.0}
        for k, error in misfit.items()
    ]
    return {
        "POINTS": make_layer("Marks", given + (points or []), crs, points=True),
        "OBSERVATIONS": make_layer("Sights", sights + (observations or [])),
    }


def by_id(layer):
    return {row["id"]: row for row in records(layer)}
