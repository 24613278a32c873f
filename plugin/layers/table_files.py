"""Layers that are text files or sheets, which QGIS reads less patiently than core does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from qgis.core import QgsProviderRegistry, QgsVectorLayer

from ...core.errors import InputError
from ...core.formats import cells
from ...core.formats.column_matching import match_columns
from ...core.formats.table import Table
from ..compat import plain
from ..translation import tr

TEXT_FILES, WORKBOOKS = (".csv", ".tsv", ".txt", ".psv", ".dat"), (".xlsx", ".ods")


@dataclass(frozen=True)
class TableFile:
    path: Path
    sheet: str | None
    whole: bool  # whether the layer is all of the file and nothing else

    @classmethod
    def of(cls, layer: QgsVectorLayer) -> TableFile | None:
        if layer.providerType() not in ("ogr", "delimitedtext"):
            return None
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path = Path(parts.get("path") or "")
        if path.suffix.lower() not in TEXT_FILES + WORKBOOKS:
            return None
        sheet = plain(parts.get("layerName")) if path.suffix.lower() in WORKBOOKS else None
        whole = not (layer.isModified() or layer.subsetString() or layer.isSpatial())
        return cls(path, sheet or None, whole)

    def read_again(self, kind: str, table: Table) -> Table:
        """Where QGIS has not found the header, as below a title, read the file ourselves."""
        if not self.whole or len(match_columns(kind, table.columns)) >= 2:
            return table
        from ...core.formats.table_reader import read_table

        return read_table(self.path, kind, sheet=self.sheet)


def as_in_the_file(table: Table) -> Table:
    """Undo the guard that our CSV puts before an id such as =1+1, and look for a lost row."""
    numbers = [heading for heading in table.columns if cells.is_number(heading)]
    if len(numbers) >= 2:
        raise InputError(
            tr(
                "{layer} has numbers for headings, such as {example}, so its first row was taken "
                "for a header. Add a header, or load it without 'First record has field names'."
            ).format(layer=table.name, example=numbers[0])
        )
    columns = {
        heading: [cells.unguarded(cell) if type(cell) is str else cell for cell in column]
        for heading, column in table.columns.items()
    }
    return replace(table, columns=columns)
