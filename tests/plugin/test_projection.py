import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem
from qgis.PyQt.QtCore import QThread
from trigpoint.core.errors import InputError
from trigpoint.core.network.pyproj_projection import projection
from trigpoint.plugin.layers.projection import QgisProjection, metres_per_unit

CUSTOM = (
    "+proj=tmerc +lon_0=15 +k=0.9999 +x_0=50000 +ellps=bessel +units=us-ft "
    "+towgs84=570,85,462,4.9,1.5,5.2,3.5"
)
PLACES = {
    "EPSG:32633": (15.6, 49.4),
    "EPSG:5514": (15.6, 49.4),
    "EPSG:2065": (15.6, 49.4),  # south and west from Ferro
    "EPSG:2263": (-73.8, 40.7),  # US survey feet
    "EPSG:2222": (-110.5, 33.0),  # international feet
    "EPSG:2314": (-61.2, 10.5),  # Clarke's feet, of the ellipsoid too
    "EPSG:3035": (22.0, 61.0),  # north before east, and not conformal
    "EPSG:27572": (3.1, 47.0),  # grads from Paris
    "EPSG:27700": (-2.5, 53.0),
    "EPSG:7405": (-2.5, 53.0),  # compound
    "EPSG:2053": (29.3, -26.0),  # west and south
    "EPSG:3832": (179.99, -17.0),  # across the date line
    "ESRI:102067": (15.6, 49.4),
    "+proj=laea +lat_0=50 +lon_0=10 +R=6371000": (11.0, 50.5),
    CUSTOM: (15.6, 49.4),
}


def qgis_crs(definition):
    prefix = "PROJ:" if definition.startswith("+") else ""
    return QgsCoordinateReferenceSystem(prefix + definition)


@pytest.mark.parametrize("definition", PLACES)
def test_agrees_with_pyproj(definition):
    ours, theirs = QgisProjection(qgis_crs(definition)), projection(definition)
    offsets = np.random.default_rng(1).uniform(-0.1, 0.1, (2, 20))
    longitude, latitude = np.radians(np.array(PLACES[definition])[:, np.newaxis] + offsets)
    grid = theirs.to_grid(longitude, latitude)

    np.testing.assert_allclose(ours.to_grid(longitude, latitude), grid, rtol=0, atol=1e-6)
    np.testing.assert_allclose(
        ours.to_geographic(*grid), theirs.to_geographic(*grid), rtol=0, atol=1e-12
    )
    for name in ("metres_per_unit", "semi_major_axis", "flattening"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-11)
    assert ours.area_of_use == pytest.approx(theirs.area_of_use)


def test_a_bad_position_spoils_no_other():
    utm = QgisProjection(qgis_crs("EPSG:32633"))
    longitude, _ = utm.to_geographic(np.array([5e5, 1e12, np.nan, 5e5]), np.full(4, 5e6))
    assert np.isfinite(longitude).tolist() == [True, False, False, True]
    assert np.degrees(longitude[[0, 3]]) == pytest.approx(15)


@pytest.mark.parametrize("count", [0, 1])
def test_few_positions(count):
    utm = QgisProjection(qgis_crs("EPSG:32633"))
    east, _ = utm.to_grid(np.full(count, np.radians(15)), np.full(count, 0.8))
    assert east == pytest.approx([5e5] * count)


@pytest.mark.parametrize("definition", ["EPSG:5514", "EPSG:32633", "EPSG:7405", CUSTOM])
def test_datum_shifts_are_those_of_pyproj(definition):
    def usable(of):
        shifts = of.datum_shifts("EPSG:4326")
        return sorted((each.accuracy, each.name) for each in shifts if "grid" not in each.pipeline)

    assert usable(QgisProjection(qgis_crs(definition))) == usable(projection(definition))


def test_an_unknown_frame_is_refused():
    with pytest.raises(InputError, match="'ITRF1066'.*EPSG:4326"):
        QgisProjection(qgis_crs("EPSG:5514")).datum_shifts("ITRF1066")


@pytest.mark.parametrize("code", ["EPSG:4326", "EPSG:4978"])
def test_a_crs_that_is_not_flat_is_refused(code):
    with pytest.raises(InputError, match=f"{code}.*Reproject"):
        metres_per_unit(qgis_crs(code))


def test_a_site_grid_has_its_unit():
    wkt = (
        'LOCAL_CS["Site",LOCAL_DATUM["Site",0],UNIT["foot",0.3048],AXIS["E",EAST],AXIS["N",NORTH]]'
    )
    assert metres_per_unit(QgsCoordinateReferenceSystem.fromWkt(wkt)) == 0.3048


@pytest.mark.parametrize(("code", "by_workers"), [("EPSG:3067", False), ("EPSG:31467", True)])
def test_a_worker_that_has_ended_leaves_nothing_dead_behind(code, by_workers):
    """QGIS caches a CRS with objects that belong to the thread on which it was first made."""
    crs, position, found = qgis_crs(code), (np.array([3.5e6]), np.array([6e6])), []
    shared = None if by_workers else QgisProjection(crs)

    def use():
        made = shared or QgisProjection(crs)
        found.append((made.to_geographic(*position), len(made.datum_shifts("EPSG:7912"))))

    class Worker(QThread):
        def run(self):
            use()

    for _ in range(4):
        worker = Worker()
        worker.start()
        worker.wait()
        QThread.msleep(50)  # its storage is freed just after it has finished
    use()
    assert len(found) == 5
    for angles, shifts in found:
        np.testing.assert_allclose(angles, projection(code).to_geographic(*position), atol=1e-12)
        assert shifts == found[0][1] > 0
