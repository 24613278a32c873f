"""The cells of xlsx and ods workbooks. Nothing is computed, and nothing outside is followed."""

from __future__ import annotations

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from io import BytesIO
from typing import Callable

from ..errors import InputError
from . import limits, xml_input

MOST_PACKING = 400  # spreadsheets unpack to some twenty times their size
MOST_REPEATED_CELLS = 1_000_000  # that an ods file may add by its counts of repeats
NOT_COMPUTED = "#formula without a value"

Sheet = list[tuple[int, list]]  # the rows that hold something, with their numbers
Start = Callable[[str, dict[str, str]], None]

_REFERENCE = re.compile(r"([A-Z]{1,3})\d*")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")
_DATE_FORMATS = {
    **dict.fromkeys((14, 15, 16, 17, 22), "date"),
    **dict.fromkeys((18, 19, 20, 21, 45, 46, 47), "time"),
}


def read_workbook(data: bytes, name: str) -> dict[str, Sheet]:
    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            package = _Package(archive, name, len(data))
            if "xl/workbook.xml" in package.parts:
                return _xlsx(package)
            if "content.xml" in package.parts:
                return _OdsSheets(package).sheets
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        OverflowError,
    ) as error:
        raise _damaged(name) from error
    except (ValueError, LookupError) as error:  # a number or a reference that is none
        raise _damaged(name) from error
    raise InputError(f"{name} is an archive, but no xlsx or ods workbook. Unpack it first.")


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged, cut off or encrypted. Save the workbook again.")


class _Package:
    def __init__(self, archive: zipfile.ZipFile, name: str, size: int) -> None:
        self.archive, self.name, self.parts = archive, name, set(archive.namelist())
        self._given = self._left_out = 0
        self._allowance = min(limits.MOST_BYTES, MOST_PACKING * size + 10 * limits.BLOCK_BYTES)

    def walk(
        self,
        part: str,
        start: Start,
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
    ) -> None:
        """Call the handlers with the names of elements, without their prefixes."""
        parser, depth = xml_input.safe_parser(self.name), 0

        def started(element: str, attributes: dict[str, str]) -> None:
            nonlocal depth
            depth += 1
            xml_input.check_nesting(depth, self.name)
            start(element.rpartition(":")[2], attributes)

        def ended(element: str) -> None:
            nonlocal depth
            depth -= 1
            if end is not None:
                end(element.rpartition(":")[2])

        parser.StartElementHandler, parser.EndElementHandler = started, ended
        parser.CharacterDataHandler = text
        xml_input.parse(parser, self._blocks(part), f"{self.name}, part {part}")

    def _blocks(self, part: str) -> Iterator[bytes]:
        info = self.archive.getinfo(part)
        self._allowance -= info.file_size  # zipfile gives no more than this
        if self._allowance < 0:
            raise InputError(
                f"{self.name} unpacks to more than the limit of {MOST_PACKING} times its size, or "
                f"{limits.MOST_BYTES / 2**30:g} GB. Save the table as CSV."
            )
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(self.name)
        with self.archive.open(info) as stream:
            yield from limits.blocks(stream, self.name)

    def put(self, row: list, column: int, value: object) -> None:
        if column >= limits.MOST_COLUMNS:
            raise InputError(
                f"{self.name} has more than the limit of {limits.MOST_COLUMNS} columns. "
                "Delete the rest."
            )
        self._given += 1
        self._left_out += max(column - len(row), 0)
        limits.check_padding(self._left_out, self._given, self.name)
        row.extend([None] * (column + 1 - len(row)))
        row[column] = value

    def elements(self, part: str) -> list[tuple[str, dict[str, str]]]:
        found: list[tuple[str, dict[str, str]]] = []
        if part in self.parts:
            self.walk(part, lambda element, attributes: found.append((element, _bare(attributes))))
        return found


def _bare(attributes: dict[str, str]) -> dict[str, str]:
    return {name.rpartition(":")[2]: value for name, value in attributes.items()}


def _xlsx(package: _Package) -> dict[str, Sheet]:
    targets = {
        attributes["Id"]: posixpath.normpath(posixpath.join("/xl", attributes["Target"]))[1:]
        for element, attributes in package.elements("xl/_rels/workbook.xml.rels")
        if element == "Relationship"
    }
    book = package.elements("xl/workbook.xml")
    since_1904 = any(attributes.get("date1904") in ("1", "true") for _, attributes in book)
    epoch = datetime(1904, 1, 1) if since_1904 else datetime(1899, 12, 30)
    strings = _XlsxSheet(package, [], [], epoch)
    if "xl/sharedStrings.xml" in package.parts:
        strings.read("xl/sharedStrings.xml")
    styles = _cell_formats(package)
    return {
        attributes["name"]: _XlsxSheet(package, strings.strings, styles, epoch).read(
            targets[attributes["id"]]
        )
        for element, attributes in book
        if element == "sheet"
    }


def _cell_formats(package: _Package) -> list[str]:
    """For each style: "date", "time" or ""."""
    meanings, within = dict(_DATE_FORMATS), False
    styles: list[str] = []
    for element, attributes in package.elements("xl/styles.xml"):
        if element == "numFmt" and not styles:
            code = re.sub(
                r'"[^"]*"|\\.|\[(?!h+\])[^\]]*\]', "", attributes["formatCode"][:255].lower()
            )
            meaning = "date" if re.search("[dy]", code) else "time" if "h" in code else ""
            meanings[int(attributes["numFmtId"])] = meaning
        elif element in ("cellXfs", "cellStyleXfs"):
            within = element == "cellXfs"
        elif element == "xf" and within:
            styles.append(meanings.get(int(attributes.get("numFmtId", 0)), ""))
    return styles


class _XlsxSheet:
    """Reads a worksheet, or the shared strings, whose text has the same form."""

    def __init__(
        self, package: _Package, strings: list[str], styles: list[str], epoch: datetime
    ) -> None:
        self.package, self.strings, self.styles, self.epoch = package, strings, styles, epoch
        self.rows: Sheet = []
        self._row: list = []
        self._number, self._column = 0, -1
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._listening = self._phonetic = self._formula = False

    def read(self, part: str) -> Sheet:
        self.package.walk(part, self._start, self._end, self._characters)
        return self.rows

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if element == "c":
            self._cell, self._text, self._formula = attributes, [], False
            reference = _REFERENCE.fullmatch(attributes.get("r", ""))
            self._column = _column_number(reference[1]) if reference else self._column + 1
        elif element in ("v", "t"):
            self._listening = not self._phonetic
        elif element == "row":
            self._row, self._column = [], -1
            self._number = int(attributes.get("r", self._number + 1)) % 2**31
        elif element == "si":
            self._text = []
        elif element == "f":
            self._formula = True
        elif element == "rPh":
            self._phonetic = True

    def _characters(self, text: str) -> None:
        if self._listening:
            self._text.append(text)

    def _end(self, element: str) -> None:
        self._listening = False
        if element == "c":
            if (value := self._value("".join(self._text))) not in (None, ""):
                self.package.put(self._row, self._column, value)
        elif element == "row" and self._row:
            self.rows.append((self._number, self._row))
        elif element == "si":
            self.strings.append(_unescaped("".join(self._text)))
        elif element == "rPh":
            self._phonetic = False

    def _value(self, text: str) -> object:
        kind = self._cell.get("t", "n")
        if not text:
            return NOT_COMPUTED if self._formula and kind != "str" else None
        if kind == "s":
            return self.strings[int(text)]
        if kind == "b":
            return text.strip() == "1"
        if kind != "n":
            return _unescaped(text)
        style, number = int(self._cell.get("s", 0)), _finite(text)
        meaning = self.styles[style] if 0 <= style < len(self.styles) else ""
        if meaning == "date" and 0 <= number < 2_900_000:
            return (self.epoch + timedelta(seconds=round(number * 86400))).isoformat()
        if meaning == "time":
            # Surveyors keep degrees, minutes and seconds as hours, minutes and seconds.
            minutes, seconds = divmod(round(abs(number) * 86400, 6), 60)
            sign = "-" * (number < 0)
            return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{_seconds(seconds)}"
        return number


def _finite(text: str) -> float:
    number = float(text)
    if not abs(number) < 1e300:
        raise ValueError(text)
    return number


def _seconds(seconds: float) -> str:
    return f"{seconds:09.6f}".rstrip("0").rstrip(".")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _OdsSheets:
    def __init__(self, package: _Package) -> None:
        self.package, self.name = package, package.name
        self.sheets: dict[str, Sheet] = {}
        self._rows: Sheet = []
        self._row: list = []
        self._number, self._column, self._row_repeats, self._added = 1, 0, 1, 0
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._listening = self._annotation = False
        package.walk("content.xml", self._start, self._end, self._characters)

    def _start(self, element: str, attributes: dict[str, str]) -> None:
        if element in ("table-cell", "covered-table-cell"):
            # LibreOffice repeats value-type under a prefix of its own, where it also marks errors.
            self._cell, self._text = _bare(attributes), []
        elif element == "p":
            self._listening = not self._annotation
            self._characters("\n" * bool(self._text))
        elif element in ("s", "tab", "line-break"):
            self._characters(" " * min(int(_bare(attributes).get("c", 1)), 100))
        elif element == "table-row":
            self._row, self._column = [], 0
            self._row_repeats = _repeats(_bare(attributes), "number-rows-repeated")
        elif element == "table":
            self._rows, self._number = [], 1
            self.sheets[_bare(attributes).get("name", "")] = self._rows
        elif element == "annotation":
            self._annotation = True

    def _characters(self, text: str) -> None:
        if self._listening and text:
            self._text.append(text)

    def _end(self, element: str) -> None:
        if element in ("table-cell", "covered-table-cell"):
            repeats, value = _repeats(self._cell, "number-columns-repeated"), self._value()
            if value not in (None, ""):
                self._count(repeats - 1)
                for column in range(self._column, self._column + repeats):
                    self.package.put(self._row, column, value)
            self._column += repeats
        elif element == "p":
            self._listening = False
        elif element == "table-row":
            if self._row:
                self._count((self._row_repeats - 1) * len(self._row))
                self._rows += [(self._number + n, self._row) for n in range(self._row_repeats)]
            self._number += self._row_repeats
        elif element == "annotation":
            self._annotation = False

    def _count(self, added: int) -> None:
        self._added += max(added - 8, 0)  # a few equal neighbours are usual
        if self._added > MOST_REPEATED_CELLS:
            raise InputError(
                f"{self.name} repeats cells beyond the limit of {MOST_REPEATED_CELLS:,}. "
                "Delete the repeated rows, or save the table as CSV."
            )

    def _value(self) -> object:
        cell, text = self._cell, "".join(self._text)
        kind = cell.get("value-type")
        if kind in ("float", "percentage", "currency"):
            return _finite(cell["value"])
        if kind == "boolean":
            return cell["boolean-value"] == "true"
        if kind == "date":
            return cell["date-value"] + "T00:00:00" * ("T" not in cell["date-value"])
        if kind == "time" and (parts := _DURATION.fullmatch(cell["time-value"])):
            return f"{parts[1]}{parts[2]}:{parts[3]}:{_seconds(float(parts[4]))}"
        return NOT_COMPUTED if kind is None and "formula" in cell and not text else text


def _repeats(attributes: dict[str, str], name: str) -> int:
    return min(max(int(attributes.get(name, 1)), 1), 2**31)
