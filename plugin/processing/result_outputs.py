"""A result as the outputs of an algorithm: layers, files, figures and the log."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
)

from ...core.errors import AdjustmentError
from ...core.network.model import Network
from ...core.progress import Progress
from ..layers.features import LayerData, set_aliases
from ..layers.files import table_source, write_geopackage
from ..layers.results import (
    RESULT_LAYERS,
    exaggeration_for,
    problem_data,
    result_data,
    summary_data,
)
from ..layers.styles import style_result
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

# Each layer's part of the time that writing takes.
SHARES = {
    "points": 2,
    "ellipses": 1,
    "observations": 10,
    "problems": 1,
    "relative_ellipses": 4,
    "misclosures": 4,
}


def sink_name(layer: str) -> str:
    return f"OUTPUT_{layer.upper()}"


def add_result_outputs(algorithm: TrigpointAlgorithm, without: tuple[str, ...] = ()) -> None:
    """`without` names any of RESULT_LAYERS that do not apply."""
    exaggeration = QgsProcessingParameterNumber(
        "EXAGGERATION",
        tr("Exaggeration of the ellipses"),
        QgsProcessingParameterNumber.Type.Double,
        optional=True,
        minValue=1,
    )
    advice = tr(
        "If not set, a round factor that suits the network. It is kept in the layer variable "
        "trigpoint_exaggeration, where it can be changed."
    )
    algorithm.add(exaggeration, advice, advanced=True)
    for name, layer in RESULT_LAYERS.items():
        if name not in without:
            algorithm.add_sink(sink_name(name), layer.title, layer.shape, by_default=layer.shown)
    for name, title, pattern in (
        ("REPORT", tr("Report"), "HTML (*.html)"),
        ("TABLES", tr("Summary and further tables"), "GeoPackage (*.gpkg)"),
        ("JSON", tr("Whole result as JSON"), "JSON (*.json)"),
    ):
        algorithm.add(
            QgsProcessingParameterFileDestination(
                name, title, pattern, optional=True, createByDefault=name == "REPORT"
            )
        )
    algorithm.addOutput(QgsProcessingOutputString("VERDICT", tr("Verdict")))
    algorithm.addOutput(QgsProcessingOutputNumber("SIGMA0", tr("Sigma0")))
    algorithm.addOutput(QgsProcessingOutputNumber("VTPV", tr("Weighted sum of squares")))
    algorithm.addOutput(QgsProcessingOutputNumber("DOF", tr("Degrees of freedom")))
    algorithm.addOutput(QgsProcessingOutputNumber("DEFECT", tr("Datum defect")))


def write_result(
    job: Job, result: Result, crs: QgsCoordinateReferenceSystem, group: str | None = None
) -> None:
    """Fill every output that was asked for, in the second half of the progress bar."""
    exaggeration = job.number("EXAGGERATION") or exaggeration_for(result)
    wanted = [name for name in RESULT_LAYERS if job.wants(sink_name(name))]
    progress, total, done = job.progress.part(0.5, 0.9), sum(SHARES[name] for name in wanted), 0
    for name in wanted:
        part = progress.part(done / total, (done + SHARES[name]) / total)
        write_layer(job, name, result_data(result, name), crs, group, exaggeration, part)
        done += SHARES[name]
    _write_files(job, result)
    job.progress(1, tr("Done"))
    for warning in result.warnings:
        job.warn(warning)
    job.say(str(result.verdict))
    _say_pairs(job, result)
    job.say(tr("The map enlarges ellipses {factor:,.0f} times.").format(factor=exaggeration))
    job.outputs.update(
        VERDICT=result.verdict.level,
        SIGMA0=result.sigma0,
        VTPV=result.vtpv,
        DOF=result.dof,
        DEFECT=result.defect,
    )


def write_layer(
    job: Job,
    name: str,
    data: LayerData,
    crs: QgsCoordinateReferenceSystem,
    group: str | None = None,
    exaggeration: float | None = None,
    progress: Progress | None = None,
) -> None:
    """Fill the sink of one of RESULT_LAYERS."""
    job.write(
        sink_name(name),
        data,
        crs,
        style=partial(style_result, name=name, exaggeration=exaggeration),
        group=group or tr("Adjustment"),
        rank=RESULT_LAYERS[name].rank,
        progress=progress,
    )


@contextmanager
def problems_written(
    job: Job, network: Network, crs: QgsCoordinateReferenceSystem
) -> Iterator[None]:
    """Where there is no solution, fill the problems layer before the run fails."""
    try:
        yield
    except AdjustmentError as error:
        write_layer(job, "problems", problem_data(network, error.problems), crs)
        raise


def _say_pairs(job: Job, result: Result) -> None:
    from ...core.formats.result_tables import further_table

    table = further_table(result, "pairs") if result.options.pairs else None
    if table is None:
        return
    for row in zip(*(column.cells() for column in table.columns)):
        named = zip(table.columns, row)
        job.say("; ".join(f"{column.alias}: {cell}" for column, cell in named if cell is not None))


def _write_files(job: Job, result: Result) -> None:
    if path := job.output_file("REPORT"):
        from ...core.report.document import write_report

        job.progress(0.9, tr("Writing the report"))
        write_report(result, path)
    if path := job.output_file("JSON"):
        from ...core.formats.result_files import write_json

        job.progress(0.96, tr("Writing JSON"))
        write_json(result, path)
    if path := job.output_file("TABLES"):
        job.progress(0.98, tr("Writing the tables"))
        _write_tables(job, result, path)


def _write_tables(job: Job, result: Result, path: str) -> None:
    from ...core.formats.result_tables import TITLES, further_tables

    tables = [summary_data(result), *map(LayerData.of, further_tables(result))]
    # A prefix keeps them apart from a network or result layers in the same file.
    tables = [replace(data, name=f"adjustment_{data.name}") for data in tables]
    earlier = {f"adjustment_{name}" for name in TITLES} - {data.name for data in tables}
    write_geopackage(path, tables, obsolete=earlier)
    titles = {f"adjustment_{name}": title for name, title in TITLES.items()}
    for data in tables if job.context.project() is not None else ():
        style = partial(set_aliases, fields=data.fields)
        title = titles.get(data.name, tr("Summary"))
        job.load(table_source(path, data.name), title, style=style, group=tr("Adjustment"), rank=9)
