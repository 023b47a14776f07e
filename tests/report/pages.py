"""Read a report as a person would: text by section, and tables as rows of cells."""

from collections import defaultdict
from html.parser import HTMLParser


class Page(HTMLParser):
    """Sections go by their ids. Whatever precedes the first is ``top``."""

    def __init__(self, html):
        super().__init__()
        self.section, self.in_cell = "top", False
        self.pieces, self.rows = defaultdict(list), defaultdict(list)
        self.feed(html.partition("<body>")[2])

    def handle_starttag(self, tag, attrs):
        if tag == "section":
            self.section = dict(attrs)["id"]
        elif tag == "tr":
            self.row = []
        elif tag == "td":
            self.row.append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag != "td"
        if tag == "tr" and self.row:
            self.rows[self.section].append(self.row)

    def handle_data(self, data):
        self.pieces[self.section].append(data)
        if self.in_cell:
            self.row[-1] += data

    def text(self, section):
        return " ".join("".join(self.pieces[section]).split())


def number(cell):
    return float(cell.replace(",", ""))
