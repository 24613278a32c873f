"""Writing tables into a GeoPackage, so that an interruption leaves the old file whole."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.errors import InputError
from ...core.progress import SILENT, Progress
from ..translation import tr
from .features import LayerData, fill
from .projection import real_crs


def table_source(path: str | Path, table: str) -> str:
    return f"{path}|layername={table}"


def open_table(path: str | Path, table: str, title: str | None = None) -> QgsVectorLayer:
    """Without its stored style. It is invalid where the file has no such table."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(table_source(path, table), title or table, "ogr", options)
    layer.setCrs(real_crs(layer.crs()))
    return layer


def write_geopackage(
    path: str | Path,
    contents: Sequence[LayerData],
    crs: QgsCoordinateReferenceSystem | None = None,
    *,
    obsolete: Collection[str] = (),
    progress: Progress = SILENT,
) -> None:
    """A file that exists keeps its other tables, apart from the `obsolete` ones."""
    crs = QgsCoordinateReferenceSystem() if crs is None else crs
    total, done = max(sum(map(len, contents)), 1), 0
    with drafted(path, obsolete) as draft:
        for data in contents:
            writer = QgsVectorFileWriter.create(
                str(draft),
                data.fields,
                data.wkb_type,
                crs,
                QgsCoordinateTransformContext(),
                table_options(draft, data.name),
            )
            try:
                if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                    raise cannot_write(path, writer.errorMessage())
                fill(writer, data, progress.part(done / total, (done + len(data)) / total))
            finally:
                sip.delete(writer)  # which alone closes the file
            done += len(data)


def table_options(draft: Path, table: str) -> QgsVectorFileWriter.SaveVectorOptions:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", table, "UTF-8"
    if draft.exists():
        actions = QgsVectorFileWriter.ActionOnExistingFile
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
    return options


@contextmanager
def drafted(path: str | Path, obsolete: Collection[str] = ()) -> Iterator[Path]:
    """A new GeoPackage to fill, whose tables then go to `path` all at once."""
    target = Path(os.path.realpath(path))
    if Path(path).suffix.lower() != ".gpkg":
        raise cannot_write(path, tr("the name of a GeoPackage must end in .gpkg"))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".trigpoint", dir=target.parent) as folder:
            draft = Path(folder) / "draft.gpkg"
            yield draft
            if target.exists() and target.stat().st_size:
                _merge(draft, target, obsolete)
            else:
                os.replace(draft, target)
    except OSError as error:
        raise cannot_write(path, error.strerror or str(error)) from None


def cannot_write(path: str | Path, cause: str) -> InputError:
    return InputError(
        tr("Cannot write {path}: {cause}. Close it elsewhere or choose another place.").format(
            path=path, cause=cause.rstrip(". ")
        )
    )


def _merge(draft: Path, target: Path, obsolete: Collection[str]) -> None:
    """In one transaction. Replacing the file would corrupt it for layers that have it open."""
    from osgeo import gdal

    # Before 3.7, GDAL raises or returns None as whoever came before us has set it.
    raising = getattr(gdal, "ExceptionMgr", nullcontext)
    flags = ["-overwrite", "-ds_transaction", "-gt", "unlimited"]
    try:
        with raising():
            file = gdal.OpenEx(str(target), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"])
            if file is None:
                raise RuntimeError(tr("it is read-only, or no GeoPackage"))
            if not gdal.VectorTranslate(file, str(draft), options=flags):
                raise RuntimeError(gdal.GetLastErrorMsg())
            for name in obsolete:
                if file.GetLayerByName(name) is not None:
                    file.DeleteLayer(name)
    except RuntimeError as error:
        raise cannot_write(target, str(error)) from None
