"""A classical tool as an algorithm: its settings become parameters, and its tables layers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsWkbTypes,
)

from ...core.classical.tools.catalogue import Setting, Tool
from ...core.formats.atomic import atomic_text
from ...core.formats.table import Table
from ..compat import make_field
from ..layers.features import LayerData
from ..layers.geometry import Shapes
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job

if TYPE_CHECKING:
    from ...core.classical.tools.sheet import Part, Sheet


class ClassicalAlgorithm(TrigpointAlgorithm):
    """A subclass only sets names."""

    GROUP = "classical"
    ICON = "calculate"
    TOOL: Tool
    TABLE_HELP = ""
    NEEDS_TABLE = False
    # Each sink's title, and the keys of the parts that may fill it. The first is on by default.
    SINKS: dict[str, tuple[str, tuple[str, ...]]] = {}
    NUMBERS: dict[str, str] = {}  # outputs for models, by their key in the summary or first row

    def define(self) -> None:
        kinds = [QgsProcessing.SourceType.TypeVector]
        source = QgsProcessingParameterFeatureSource(
            "INPUT", tr("Table or layer"), kinds, optional=not self.NEEDS_TABLE
        )
        self.add(source, self.TABLE_HELP)
        for setting in self.TOOL.settings:
            lines = " " + tr("One on each line.") if setting.kind == "lines" else ""
            self.add(_parameter(setting), tr(setting.help) + lines, setting.advanced)
        for number, (name, (title, _)) in enumerate(self.SINKS.items()):
            self.add_sink(name, title, by_default=number == 0)
        self.add_file("REPORT", tr("Report"), tr("HTML files (*.html)"), by_default=True)
        self.add_file("JSON", tr("All results as JSON"), tr("JSON files (*.json)"))
        for key, title in self.NUMBERS.items():
            self.addOutput(QgsProcessingOutputNumber(f"RESULT_{key.upper()}", title))

    def add_file(self, name: str, title: str, kinds: str, by_default: bool = False) -> None:
        self.add(
            QgsProcessingParameterFileDestination(
                name, title, kinds, optional=True, createByDefault=by_default
            )
        )

    def execute(self, job: Job) -> dict[str, Any]:
        from ...core.classical.tools.rendering import as_html, as_json, as_text

        table = job.table("INPUT")
        chosen = SimpleNamespace(**{each.name: _value(job, each) for each in self.TOOL.settings})
        sheet = self.TOOL.run(chosen, table, job.progress.part(0, 0.8))
        # The log is HTML, which would run plain spaces together.
        job.feedback.pushConsoleInfo("\n".join(as_text(sheet)).replace("  ", "\u00a0\u00a0"))
        for warning in sheet.warnings:
            job.warn(warning)
        for name, (_, keys) in self.SINKS.items():
            part = _first_part(sheet, keys)
            if part is not None and job.wants(name):
                _write(job, name, part, table)
        for name, render in (("REPORT", as_html), ("JSON", as_json)):
            if path := job.output_file(name):
                with atomic_text(path) as stream:
                    stream.write(render(sheet))
        self.write_more(job, sheet)
        figures = {name: cells[0] for name, cells in sheet.parts[0].columns.items()}
        figures.update({each.key: each.value for each in sheet.summary})
        return {
            f"RESULT_{key.upper()}": None if figures.get(key) is None else float(figures[key])
            for key in self.NUMBERS
        }

    def write_more(self, job: Job, sheet: Sheet) -> None:
        """Outputs that only one tool has."""


def _parameter(setting: Setting) -> QgsProcessingParameterDefinition:
    key, title = setting.name.upper(), tr(setting.title)
    if setting.kind == "flag":
        return QgsProcessingParameterBoolean(key, title, False)
    if setting.kind == "choice":
        titles = [tr(each) for each in setting.choices.values()]
        default = 0 if setting.name == "method" else None
        return QgsProcessingParameterEnum(key, title, titles, False, default, default is None)
    if setting.kind == "column":
        return QgsProcessingParameterField(key, title, None, "INPUT", optional=True)
    if setting.kind in ("number", "integer"):
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if setting.kind == "integer" else types.Double
        return QgsProcessingParameterNumber(key, title, kind, optional=True)
    return QgsProcessingParameterString(key, title, None, setting.kind == "lines", optional=True)


def _value(job: Job, setting: Setting) -> Any:
    key = setting.name.upper()
    if setting.kind == "flag":
        return job.flag(key)
    if setting.kind == "choice":
        return job.choice(key, list(setting.choices))
    if setting.kind in ("number", "integer"):
        number = job.number(key)
        return round(number) if number is not None and setting.kind == "integer" else number
    if setting.kind == "lines":
        return [line.strip() for line in re.split(r"[\r\n;]", job.text(key)) if line.strip()]
    return job.text(key) or None


def _first_part(sheet: Sheet, keys: Sequence[str]) -> Part | None:
    from ...core.classical.tools.sheet import Part

    parts = {part.key: part for part in (*sheet.parts, *sheet.matrices)}
    parts["summary"] = Part("summary", "", {each.key: [each.value] for each in sheet.summary})
    return next((parts[key] for key in keys if key in parts), None)


def _write(job: Job, name: str, part: Part, table: Table | None) -> None:
    source = job.source("INPUT")
    if part.by_row and source is not None and table is not None:
        by_id = {feature.id(): feature for feature in all_features(source)}
        features = [by_id[line] for line in table.lines]
        job.write(name, with_columns(source, features, part.columns), source.sourceCrs())
    else:
        job.write(name, _appended(LayerData(part.key, QgsFields(), []), part.columns))


def all_features(source: QgsProcessingFeatureSource) -> list[QgsFeature]:
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return list(source.getFeatures(QgsFeatureRequest(), unchecked))


def with_columns(
    source: QgsProcessingFeatureSource, features: list[QgsFeature], columns: dict[str, list]
) -> LayerData:
    """The features as they are, with further fields."""
    shapes = None
    if source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        wkb = [bytes(each.geometry().asWkb()) if each.hasGeometry() else None for each in features]
        shapes = Shapes(source.wkbType(), wkb)
    rows = [each.attributes() for each in features]
    attributes = [[row[index] for row in rows] for index in range(len(source.fields()))]
    return _appended(LayerData(source.sourceName(), source.fields(), attributes, shapes), columns)


def _appended(data: LayerData, columns: dict[str, list]) -> LayerData:
    from ...core.classical.tools.sheet import free_name

    fields, values = QgsFields(data.fields), list(data.columns)
    for name, cells in columns.items():
        found = set(map(type, cells)) - {type(None)}
        empty = str if name in ("reason", "corners") else float
        kind = found.pop() if found in ({str}, {bool}, {int}) else float if found else empty
        fields.append(make_field(free_name(name, fields.names()), kind))
        values.append([None if cell is None else kind(cell) for cell in cells])
    return LayerData(data.name, fields, values, data.shapes)
