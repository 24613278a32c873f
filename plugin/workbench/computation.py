"""What a worker does between an edit and the new map. Nothing here touches the project."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsMemoryProviderUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication

from ...core.adjustment.options import Options
from ...core.errors import Cancelled, Problem, TrigpointError
from ...core.formats.result_columns import text
from ...core.formats.result_table import ResultTable
from ...core.network.kinds import IS_VECTOR
from ...core.network.model import Network
from ...core.progress import Progress
from ..layers.features import LayerData, fill, memory_layer
from ..layers.geometry import line_shapes
from ..layers.network_layers import NetworkSnapshot
from ..layers.results import problem_data, result_data
from ..libraries import require_libraries
from ..processing.control_inputs import with_control
from ..translation import tr
from .outline import Outline, Row
from .sheet import Sheet
from .writing import Position

if TYPE_CHECKING:
    from ...core.adjustment.result import Result

ALWAYS_DRAWN = ("observations", "ellipses", "points", "problems")


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run: a result and its tables, or else the failure."""

    network: Network | None = None
    result: Result | None = None
    failure: TrigpointError | None = None
    problems: tuple[Problem, ...] = ()
    tables: dict[str, ResultTable] = field(default_factory=dict)  # points and observations
    sources: dict[str, str] = field(default_factory=dict)  # each table's name for its rows

    def row(self, observation: int) -> Row | None:
        """The feature that a row of the network came from."""
        if self.network is None or observation >= len(self.network.observations):
            return None  # the coordinate of a weighted point
        given = self.network.observations
        names = [name for name, each in self.sources.items() if each == given.source[observation]]
        if len(names) > 1:
            names = ["vectors" if IS_VECTOR[given.kind[observation]] else "observations"]
        return Row(names[0], int(given.line[observation])) if names else None

    def observations_of(self, row: Row) -> list[int]:
        """The rows of the network that a feature gave: three for a vector."""
        if self.network is None:
            return []
        candidates = np.flatnonzero(self.network.observations.line == row.feature_id).tolist()
        return [each for each in candidates if self.row(each) == row]


class Reading(NamedTuple):
    sheets: dict[str, Sheet]
    outline: Outline
    sketch: QgsVectorLayer | None


def prepare_staging(crs: QgsCoordinateReferenceSystem) -> None:
    """Call this on the main thread, so that the CRS which QGIS caches for our layers is made there.

    One that a worker made would die with the worker, wherever in QGIS it had got to by then.
    """
    QgsMemoryProviderUtils.createMemoryLayer("", QgsFields(), QgsWkbTypes.Type.Point, crs)


def read_layers(
    readers: dict[str, Callable[[Progress], Sheet]],
    dragged: tuple[str, Position] | None,
    result: Result | None,
    sketched: Outline | None,
    crs: QgsCoordinateReferenceSystem,
    progress: Progress,
) -> Reading:
    sheets = {name: read(progress.part(0, 0.8)) for name, read in readers.items()}
    if dragged is not None:
        sheets["points"] = sheets["points"].with_point_at(*dragged)
    outline = Outline.of(sheets, result, sketched)
    return Reading(sheets, outline, _stage_sketch(outline, sketched, crs, progress.part(0.8, 1)))


def adjust_and_stage(
    snapshot: NetworkSnapshot,
    sheets: dict[str, Sheet],
    options: Options,
    control: NetworkSnapshot | None,
    start: Result | None,
    extra: list[str],
    progress: Progress,
) -> tuple[Outcome, dict[str, QgsVectorLayer]]:
    tables = {name: sheet.table for name, sheet in sheets.items()}
    network = snapshot.network(progress.part(0, 0.1), tables)
    crs = snapshot.crs
    if control is not None:
        network, points, crs = with_control(network, control)
        options = replace(options, control=points)
    outcome = _compute(network, options, start, progress.part(0.1, 0.6))
    outcome = replace(outcome, sources={name: table.source for name, table in tables.items()})
    return outcome, _stage_outcome(outcome, extra, crs, progress.part(0.6, 1))


def _compute(
    network: Network, options: Options, start: Result | None, progress: Progress
) -> Outcome:
    require_libraries()
    from ...core.adjustment.adjust import adjust
    from ...core.formats.result_tables import observation_table, point_table

    # A pair that the user listed may name a point that has since been renamed or deleted.
    known = network.points.index.keys()
    options = replace(options, pairs=tuple(pair for pair in options.pairs if known >= set(pair)))
    try:
        result = adjust(network, options, progress, start)
    except Cancelled:
        raise
    except TrigpointError as error:
        problems = (*network.problems, *getattr(error, "problems", ()))
        return Outcome(network, failure=error.with_traceback(None), problems=problems)
    tables = {"points": point_table(result), "observations": observation_table(result)}
    return Outcome(network, result, problems=result.problems, tables=tables)


def _stage_outcome(
    outcome: Outcome, extra: list[str], crs: QgsCoordinateReferenceSystem, progress: Progress
) -> dict[str, QgsVectorLayer]:
    """The features to draw, in layers of their own that the main thread takes them from."""
    if outcome.result is None:
        if outcome.network is None:
            return {}
        return {"problems": _staged(problem_data(outcome.network, outcome.problems), crs, progress)}
    layers = {}
    names = [*ALWAYS_DRAWN, *extra]
    for done, name in enumerate(names):
        part = progress.part(1 - 0.5**done, 1 - 0.5 ** (done + 1))  # observations weigh most
        part(0, tr("Drawing the result"))
        layers[name] = _staged(result_data(outcome.result, name), crs, part)
    return layers


def _stage_sketch(
    outline: Outline,
    previous: Outline | None,
    crs: QgsCoordinateReferenceSystem,
    progress: Progress,
) -> QgsVectorLayer | None:
    """A line for each pair of observed points; None if they are as in the previous outline."""
    ends = outline.positions[outline.lines]
    if (
        previous is not None
        and previous.ids == outline.ids
        and np.array_equal(previous.positions[previous.lines], ends, equal_nan=True)
    ):
        return None
    ids = np.array(outline.ids, dtype=object)[outline.lines]
    columns = (text("first", tr("From"), ids[:, 0]), text("second", tr("To"), ids[:, 1]))
    return _staged(LayerData.of(ResultTable("sketch", columns), line_shapes(ends)), crs, progress)


def _staged(
    data: LayerData, crs: QgsCoordinateReferenceSystem, progress: Progress
) -> QgsVectorLayer:
    layer = memory_layer(replace(data, columns=[]), crs)
    try:
        fill(layer.dataProvider(), data, progress)
        layer.updateExtents()
        layer.extent()  # computed here, so that the main thread need not
    finally:
        layer.moveToThread(QCoreApplication.instance().thread())
    return layer
