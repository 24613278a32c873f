"""Core's `Projection`, served by QGIS's own transforms: pyproj can crash QGIS in a worker."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDatumTransform,
    QgsGeometry,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from ...core.errors import InputError
from ...core.network.projection import Bounds, DatumShift
from ..translation import tr
from .geometry import line_shapes, line_vertices
from .wkt import Node

DEGREES_EAST_AND_NORTH = (
    'CS[ellipsoidal,2],AXIS["longitude",east,ORDER[1]],AXIS["latitude",north,ORDER[2]],'
    'ANGLEUNIT["degree",0.0174532925199433]'
)
UNSTATED_ACCURACY = 999.0  # metres; of a shift that a custom CRS states, which is no guess
# GeoPackage has no way to say "no CRS" but these two.
UNDEFINED = ("undefined geographic srs", "undefined cartesian srs", "undefined srs")


def real_crs(crs: QgsCoordinateReferenceSystem) -> QgsCoordinateReferenceSystem:
    """The CRS, or an invalid one if it only stands for having none."""
    if crs.isValid() and not crs.authid().startswith("EPSG:"):
        name = "".join(_definition(crs).children[0].values)
        if name.strip('"').replace("_", " ").lower() in UNDEFINED:
            return QgsCoordinateReferenceSystem()
    return crs


def is_projected(crs: QgsCoordinateReferenceSystem) -> bool:
    return crs.isValid() and _definition(crs).has("PROJCRS", "DERIVEDPROJCRS")


def metres_per_unit(crs: QgsCoordinateReferenceSystem) -> float:
    """Of east and north; 1 without a CRS. A CRS that is not flat is refused."""
    if not real_crs(crs).isValid():
        return 1.0
    definition = _definition(crs)
    if not definition.has("PROJCRS", "DERIVEDPROJCRS", "ENGCRS"):
        raise InputError(
            tr(
                "The CRS {name} is {kind}, and an adjustment needs east and north on a flat map. "
                "Reproject the points to a projected CRS, such as the national grid or a UTM "
                "zone. If they are in a local system, set the layer to have no CRS."
            ).format(
                name=crs_name(crs),
                kind=tr("geographic") if crs.isGeographic() else tr("not projected"),
            )
        )
    # QGIS's own list of units does not tell the US survey foot from the foot.
    flat = definition.find("PROJCRS", "DERIVEDPROJCRS", "ENGCRS")
    holders = [flat.find("AXIS"), flat]
    units = (each for holder in holders for each in holder.children)
    return next(each for each in units if each.keyword in ("LENGTHUNIT", "UNIT")).number(1)


def crs_name(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.authid() or crs.description() or tr("custom CRS")


class QgisProjection:
    """Make it on the main thread, and any may use it. One made by a worker dies with that."""

    def __init__(self, crs: QgsCoordinateReferenceSystem) -> None:
        self.name = crs_name(crs)
        self.metres_per_unit = metres_per_unit(crs)
        definition = _definition(crs)
        if definition.has("COMPOUNDCRS"):
            horizontal = definition.find("COMPOUNDCRS").children[0]
            crs = QgsCoordinateReferenceSystem.fromWkt(str(horizontal))
        self._crs = crs
        self.area_of_use = _bounds(crs.bounds())

        projected = definition.find("PROJCRS", "DERIVEDPROJCRS")
        base = projected.find("BASEGEOGCRS", "BASEGEODCRS")
        ellipsoid, meridian = base.find("ELLIPSOID"), base.find("PRIMEM")
        self.semi_major_axis = ellipsoid.number(1) * ellipsoid.find("LENGTHUNIT").number(1)
        self.flattening = 1 / ellipsoid.number(2) if ellipsoid.number(2) else 0.0
        self._prime_meridian = meridian.number(1) * meridian.find("ANGLEUNIT").number(1)

        # Between these two there is only the projection: no change of datum, height or unit.
        datum = ",".join(map(str, base.every("DYNAMIC", "DATUM", "ENSEMBLE", "PRIMEM")))
        geographic = f'GEOGCRS["base",{datum},{DEGREES_EAST_AND_NORTH}]'
        ends = [QgsCoordinateReferenceSystem.fromWkt(each) for each in (str(projected), geographic)]
        self._to_geographic = QgsCoordinateTransform(*ends, QgsCoordinateTransformContext())
        self._to_grid = QgsCoordinateTransform(*ends[::-1], QgsCoordinateTransformContext())
        _forget_what_a_worker_made()
        if not self._to_geographic.isValid() or self._to_geographic.isShortCircuited():
            raise InputError(
                tr(
                    "QGIS cannot turn {name} into longitude and latitude. "
                    "Choose another CRS, or plane computation."
                ).format(name=self.name)
            )

    def to_geographic(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        positions = np.stack([east, north], axis=-1) / self.metres_per_unit
        angles = np.radians(transformed(self._to_geographic, positions))
        return angles[..., 0] + self._prime_meridian, angles[..., 1]

    def to_grid(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = np.degrees(np.stack([longitude - self._prime_meridian, latitude], axis=-1))
        positions = transformed(self._to_grid, angles) * self.metres_per_unit
        return positions[..., 0], positions[..., 1]

    def datum_shifts(self, frame: str) -> list[DatumShift]:
        source = QgsCoordinateReferenceSystem(frame)
        _forget_what_a_worker_made(transforms=False)
        if not source.isValid():
            raise InputError(
                tr("The frame {frame!r} is unknown. Give a code such as EPSG:4326.").format(
                    frame=frame
                )
            )
        return [
            _datum_shift(each)
            for each in QgsDatumTransform.operations(source, self._crs)
            if each.proj and each.isAvailable
        ]


def _forget_what_a_worker_made(transforms: bool = True) -> None:
    """A CRS dies with the thread that first made it, but QGIS's caches would go on serving it:
    as a crash on 3.22, and on 3.40 as a transform that changes nothing."""
    if QThread.currentThread() != QCoreApplication.instance().thread():
        QgsCoordinateReferenceSystem.invalidateCache()
        if transforms:
            QgsCoordinateTransform.invalidateCache()


def _datum_shift(operation: QgsDatumTransform.TransformDetails) -> DatumShift:
    # The last step of an operation that ends in a projected CRS is the projection.
    name, accuracy = operation.name.rpartition(" + ")[0], operation.accuracy
    if "ballpark" in operation.name.lower():
        accuracy = -1.0
    elif accuracy < 0:
        accuracy = UNSTATED_ACCURACY if name else 0.0
    return DatumShift(name, operation.proj, accuracy, _bounds(operation.bounds))


def transformed(transform: QgsCoordinateTransform, positions: np.ndarray) -> np.ndarray:
    """Any array of x and y pairs, in one call to QGIS. What cannot be transformed is NaN."""
    pairs = np.asarray(positions, dtype=float).reshape(-1, 2)
    results = np.full(pairs.shape, np.nan)
    pending = [np.flatnonzero(np.isfinite(pairs).all(axis=1))]
    while pending:
        rows = pending.pop()
        if not len(rows):
            continue
        line = QgsGeometry()
        line.fromWkb(line_shapes(pairs[np.newaxis, rows]).wkb[0])
        try:
            line.transform(transform)
        except QgsCsException:
            # One bad position fails the whole call, so halve until it stands alone.
            pending += np.array_split(rows, 2) if len(rows) > 1 else []
        else:
            results[rows] = line_vertices(bytes(line.asWkb()))
    return results.reshape(np.shape(positions))


def _definition(crs: QgsCoordinateReferenceSystem) -> Node:
    return Node.parse(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT2_2019))


def _bounds(box: QgsRectangle) -> Bounds | None:
    edges = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
    return edges if edges[1] < edges[3] and all(abs(edge) <= 360 for edge in edges) else None
