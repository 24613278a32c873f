"""Reading XML safely: no entities, nothing fetched, any declared encoding, bounded tags."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NoReturn
from xml.parsers import expat

from ..errors import InputError
from . import limits

_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([^\"'>]*)[\"']")
_LATE_DECLARATION = re.compile(r"^(\s+)(<\?xml\s[^>]*\?>)")
_CUT_OFF = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def safe_parser(name: str) -> expat.XMLParserType:
    """A parser for `parse`. The caller sets the element handlers and calls `check_nesting`."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True

    def refuse(entity: str, *_: object) -> NoReturn:
        raise InputError(
            f"{name}, line {parser.CurrentLineNumber}: the XML entity {entity!r} is refused, "
            "for safety. Write its text in its place and remove its declaration."
        )

    parser.EntityDeclHandler = refuse
    parser.SkippedEntityHandler = refuse
    parser.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_NEVER)
    return parser


def check_nesting(depth: int, name: str) -> None:
    if depth > limits.MOST_NESTING:
        raise InputError(
            f"{name}: elements are nested deeper than the limit of {limits.MOST_NESTING}. "
            "Check that it is the right file."
        )


def parse(parser: expat.XMLParserType, blocks: Iterable[bytes], name: str) -> None:
    fed = done = 0
    try:
        for block in _as_utf8(iter(blocks), name):
            fed += len(block)
            parser.Parse(block, False)
            # Expat keeps an unfinished tag in memory, and scans it again with each block.
            # Its count of bytes may be 32 bits wide, or negative while it waits for more.
            done = parser.CurrentByteIndex if parser.CurrentByteIndex != -1 else done
            if (fed - done) % 2**31 > limits.MOST_TAG_BYTES:
                raise InputError(
                    f"{name}, line {parser.CurrentLineNumber}: a tag or comment is longer than "
                    f"the limit of {limits.MOST_TAG_BYTES // 2**20} MB. Look for a missing quote."
                )
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if not fed:
            raise InputError(f"{name} is empty. Choose another file.") from None
        if error.code in _CUT_OFF:
            cause = "the file is cut off in mid-record. Copy or export it again"
        else:
            cause = f"the XML is broken: {expat.ErrorString(error.code)}. Correct it there"
        raise InputError(
            f"{name}, line {error.lineno}, column {error.offset + 1}: {cause}."
        ) from None


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    even, odd = start[0:400:2], start[1:400:2]
    if odd.count(0) > len(odd) / 2 > 5 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 5 * odd.count(0):
        return "utf-16-be"
    return None


def known_encoding(label: str, name: str) -> str:
    """Python's name for an encoding. Gama writes cp1250 as "cp-1250"."""
    spelling = re.sub(r"^cp-|^win-?(?=\d)", "cp", label.strip().lower()).removesuffix("-flat")
    try:
        "a".encode(spelling)
        found = codecs.lookup(spelling).name
    except (LookupError, ValueError):
        found = ""
    if not found or re.search("escape|idna|punycode|utf-7", found):
        raise InputError(
            f"{name}: the encoding {label!r} is unknown. Use one such as utf-8 or windows-1250."
        )
    return found


def _as_utf8(blocks: Iterator[bytes], name: str) -> Iterator[bytes]:
    first = next(blocks, b"")
    encoding = marked_encoding(first)
    if encoding is None:
        declared = _DECLARED.match(first[:1000])
        encoding = known_encoding(declared[1].decode("latin-1"), name) if declared else "utf-8"
        if encoding.startswith(("utf-16", "utf-32")):  # saved again under the old declaration
            encoding = "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for block in chain([first], blocks):
        try:
            text = decoder.decode(block)
        except UnicodeDecodeError as error:
            line += block.count(b"\n", 0, error.start)
            raise InputError(
                f"{name}, line {line}: the text is not in the encoding {encoding}. Save the file "
                'as UTF-8, or declare its encoding: <?xml version="1.0" encoding="windows-1250"?>.'
            ) from None
        if block is first:
            text = _LATE_DECLARATION.sub(r"\2\1", text)
        line += text.count("\n")
        yield text.encode()
