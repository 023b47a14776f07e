"""Network design instances in the ``.dow`` format of Crainic, Frangioni and Gendron."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.errors import InputError
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables.numerals import readings
from gridrisk.netdesign.instance import Arcs, Commodities, Instance

MAX_BYTES = 32 * 2**20
MOST_NODES = 100_000

COUNTS = ("node count", "arc count", "commodity count")
ARC = ("from node", "to node", "unit cost", "capacity", "fixed cost")
COMMODITY = ("origin", "destination", "demand")
UNUSED_ARC_FIELDS = 2


@dataclass(frozen=True)
class _Line:
    place: str
    fields: list[str]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def numbers(self, what: str, names: tuple[str, ...], unused: int = 0) -> list[float]:
        if not len(names) <= len(self.fields) <= len(names) + unused:
            raise self.error(
                f"has {len(self.fields)} fields where {what} should be. Give {', '.join(names)}, "
                "separated by spaces, and check the counts at the top of the file."
            )
        return [self._number(name, text) for name, text in zip(names, self.fields, strict=False)]

    def _number(self, name: str, text: str) -> float:
        value = None if "," in text else readings(text).get(".")
        if value is None or value < 0:
            raise self.error(
                f"the {name} is {text[:30]!r}. "
                "Give a number of 0 or more, with a point for decimals and no commas."
            )
        return value


def read_dow(path: Path) -> Instance:
    """A title, the three counts, a line for each arc, and a line for each commodity."""
    data = read_bytes(path, MAX_BYTES)
    lines = _lines(decode(data, path.name), path.name)
    if not lines:
        raise InputError(
            f"{path.name}: has no line with the node, arc and commodity counts. "
            "Check that it is a .dow network design instance."
        )
    header, *body = lines
    nodes, arcs, commodities = _counts(header)
    arc_rows = [_link(line, "an arc", ARC, nodes, UNUSED_ARC_FIELDS) for line in body[:arcs]]
    commodity_rows = [_link(line, "a commodity", COMMODITY, nodes) for line in body[arcs:]]
    if len(body) != arcs + commodities:
        raise header.error(
            f"announces {arcs} arcs and {commodities} commodities, but {len(arc_rows)} and "
            f"{len(commodity_rows)} follow. Correct the counts, or restore the missing lines."
        )
    tail, head, unit_cost, capacity, fixed_cost = np.array(arc_rows).T
    origin, destination, demand = np.array(commodity_rows).T
    if not demand.any():
        raise InputError(f"{path.name}: every demand is 0. Give a commodity something to send.")
    return Instance(
        path.stem,
        nodes,
        Arcs(tail.astype(int) - 1, head.astype(int) - 1, unit_cost, capacity, fixed_cost),
        Commodities(origin.astype(int) - 1, destination.astype(int) - 1, demand),
        hashlib.sha256(data).hexdigest(),
    )


def _lines(text: str, name: str) -> list[_Line]:
    """The lines that hold data, without comments or the title."""
    lines: list[_Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.partition("#")[0].split()
        in_title = not lines and not all(re.fullmatch(r"[-+.,\d]+", field) for field in fields)
        if fields and not in_title:
            lines.append(_Line(f"{name}, line {number}", fields))
    return lines


def _counts(header: _Line) -> list[int]:
    counts = header.numbers("the counts", COUNTS)
    for name, count in zip(COUNTS, counts, strict=True):
        if count < 1 or not count.is_integer():
            raise header.error(f"the {name} is {count:g}. Give a whole number of 1 or more.")
    if counts[0] > MOST_NODES:
        raise header.error(f"the node count is {counts[0]:g}. Give at most {MOST_NODES:,}.")
    return [int(count) for count in counts]


def _link(
    line: _Line, what: str, names: tuple[str, ...], nodes: int, unused: int = 0
) -> list[float]:
    """The numbers of an arc or a commodity, which both start with two different nodes."""
    values = line.numbers(what, names, unused)
    for name, node in zip(names[:2], values, strict=False):
        if not (node.is_integer() and 1 <= node <= nodes):
            raise line.error(f"the {name} is {node:g}. Give a node from 1 to {nodes}.")
    if values[0] == values[1]:
        raise line.error(f"{what} starts and ends at node {values[0]:g}. Give two different nodes.")
    return values
