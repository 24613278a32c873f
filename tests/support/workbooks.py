"""Small xlsx and ods files from {sheet title: rows}."""

import zipfile
from html import escape


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return path


def xlsx_parts(sheets):
    """A cell may also be a tuple: the attributes and the content of its element."""
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    strings, parts, listed, links = [], {}, "", ""

    def cell(reference, value):
        if isinstance(value, str):
            strings.append(f'<si><t xml:space="preserve">{escape(value)}</t></si>')
            value = 't="s"', f"<v>{len(strings) - 1}</v>"
        attributes, content = value if isinstance(value, tuple) else ("", f"<v>{value}</v>")
        return f'<c r="{reference}" {attributes}>{content}</c>'

    for number, (title, rows) in enumerate(sheets.items(), 1):
        body = "".join(
            f'<row r="{line}">'
            + "".join(cell(f"{chr(65 + n)}{line}", v) for n, v in enumerate(row) if v is not None)
            + "</row>"
            for line, row in enumerate(rows, 1)
        )
        sheet = f"<worksheet {space}><sheetData>{body}</sheetData></worksheet>"
        parts[f"xl/worksheets/sheet{number}.xml"] = sheet
        listed += f'<sheet name="{title}" sheetId="{number}" r:id="r{number}"/>'
        links += f'<Relationship Id="r{number}" Target="worksheets/sheet{number}.xml"/>'
    parts["xl/workbook.xml"] = f'<workbook {space} xmlns:r="r"><sheets>{listed}</sheets></workbook>'
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    parts["xl/sharedStrings.xml"] = f"<sst {space}>{''.join(strings)}</sst>"
    parts["xl/styles.xml"] = (
        '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[h]:mm:ss.0"/></numFmts>'
        '<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>'
    )
    return parts


def ods_parts(sheets):
    def cell(value):
        if isinstance(value, str):
            value = 'office:value-type="string"', f"<text:p>{escape(value)}</text:p>"
        elif value is None:
            value = "", ""
        elif not isinstance(value, tuple):
            value = f'office:value-type="float" office:value="{value}"', "<text:p>shown</text:p>"
        return f"<table:table-cell {value[0]}>{value[1]}</table:table-cell>"

    # LibreOffice pads every sheet to its full size like this.
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    below = f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
    body = "".join(
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(cell, r))}{rest}</table:table-row>" for r in rows)
        + f"{below}</table:table>"
        for title, rows in sheets.items()
    )
    return {"content.xml": f"<office:document-content>{body}</office:document-content>"}


def write_workbook(path, sheets):
    return write_zip(path, (xlsx_parts if path.suffix == ".xlsx" else ods_parts)(sheets))
