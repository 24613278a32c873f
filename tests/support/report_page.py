"""A report read back with the standard library's HTML parser."""

from html.parser import HTMLParser

from trigpoint.core import Options, adjust, write_report


class Page(HTMLParser):
    """`tables` maps the last h2 and h3 to rows, each a dict by heading."""

    def __init__(self, path):
        super().__init__()
        self.path, self.elements, self.tables, self._texts = path, [], {}, []
        self._headings, self._start = {"h2": "", "h3": ""}, 0
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._texts).split())

    def named(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag in ("h2", "h3", "th", "td"):
            self._start = len(self._texts)
        elif tag == "table":
            self._columns, self._row = [], -1
        elif tag == "tbody":
            self._row = -1
        elif tag == "tr":
            self._cells, self._row = [], self._row + 1
        elif tag == "dd":
            self._texts.append(" ")

    def handle_data(self, data):
        self._texts.append(data)

    def handle_endtag(self, tag):
        if tag in ("h2", "h3", "th", "td"):
            text = "".join(self._texts[self._start :])
        if tag in self._headings:
            self._headings.update({"h3": "", tag: text})
        elif tag in ("th", "td"):
            (self._columns if tag == "th" else self._cells).append(text)
        elif tag == "tr" and self._cells and self._columns:
            rows = self.tables.setdefault(tuple(self._headings.values()), [])
            rows += [{}] * (self._row == len(rows))
            rows[self._row].update(zip(self._columns, self._cells))


def reported(network, folder, **options):
    result = adjust(network, Options(**options))
    write_report(result, folder / "report.html")
    return result, Page(folder / "report.html")
