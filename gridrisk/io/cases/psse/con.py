"""PSS/E's contingency descriptions: blocks from ``CONTINGENCY name`` to ``END``."""

import re
from collections.abc import Iterator

import numpy as np

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Contingency
from gridrisk.grid.validation import some_of
from gridrisk.io.tables.resolver import Resolver

_QUOTED = r"""'[^']*'|"[^"]*\""""
_VALUE = rf"({_QUOTED}|\S+)"
_OPEN = "(?:OPEN|TRIP|DISCONNECT)"
_FAR_ENDS = rf"TO BUS {_VALUE}(?: TO BUS {_VALUE})?(?: (?:CKT|CIRCUIT) {_VALUE})?"
_BRANCH = re.compile(rf"{_OPEN} (?:BRANCH|LINE) FROM BUS {_VALUE} {_FAR_ENDS}", re.I)
_WINDING = re.compile(rf"{_OPEN} THREEWINDING (?:AT|FROM) BUS {_VALUE} {_FAR_ENDS}", re.I)
_UNIT = re.compile(rf"(?:REMOVE|{_OPEN}) (?:UNIT|MACHINE) {_VALUE} (?:FROM|AT) BUS {_VALUE}", re.I)
_BUS = re.compile(rf"{_OPEN} BUS {_VALUE}", re.I)
_COMMENT = re.compile(rf"({_QUOTED})|(?:^(?:COM\b|@!|#)|(?:^|\s)[/!]|/\*).*", re.I)


def con_contingencies(text: str, name: str, case: Case) -> tuple[list[Contingency], list[str]]:
    """The contingencies, and warnings. A statement that is not handled is refused."""
    resolver, notes = Resolver(case), []
    blocks: dict[str, set[int]] = {}
    windings: list[int] = []
    label, closed = None, False
    for number, statement in _statements(text):
        place = f"{name}, line {number}"
        keyword, _, rest = statement.partition(" ")
        if keyword.upper() == "CONTINGENCY":
            if label is not None:
                raise InputError(f"{place}: contingency {label!r} has no END. Add one above this.")
            label, closed = _unquoted(rest), False
            if not label or label in blocks:
                fault = f"{label!r} names an earlier one too" if label else "has no name"
                raise InputError(f"{place}: {fault}. Give each contingency a name of its own.")
            blocks[label] = set()
        elif statement.upper() == "END":
            label, closed = None, label is None
        elif statement.upper() not in ("BUSNUMBERS", "BUSNAMES"):
            elements = _elements(statement, place, resolver)
            if label is None:
                raise InputError(f"{place}: is in no contingency. Put CONTINGENCY NAME above it.")
            blocks[label].update(elements)
            windings += [number] * bool(_WINDING.fullmatch(statement))
    if label is not None:
        raise InputError(
            f"{name}: stops inside contingency {label!r}, so it seems cut short. "
            "Copy it again, or add END."
        )
    if not any(blocks.values()):
        raise InputError(f"{name}: lists no outage. Add the contingencies, or drop the flag.")
    if not closed:
        notes.append(f"{name}: has no END after its last contingency. Check that it is whole.")
    if empty := [repr(label) for label, elements in blocks.items() if not elements]:
        notes.append(f"{name}: these take nothing out, and are left out: {some_of(empty)}.")
    if windings:
        notes.append(
            f"{name}: THREEWINDING opens one winding, but here the whole transformer goes out: "
            f"lines {some_of(windings)}."
        )
    return [Contingency(label, tuple(sorted(out))) for label, out in blocks.items() if out], notes


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), start=1):
        if words := _COMMENT.sub(lambda match: match[1] or "", line.strip()).split():
            yield number, " ".join(words)


def _elements(statement: str, place: str, resolver: Resolver) -> list[int]:
    case = resolver.case
    if match := _BRANCH.fullmatch(statement) or _WINDING.fullmatch(statement):
        start, end, third, circuit = map(_unquoted, match.groups(""))
        return list(resolver.equipment("", place, (start, end, circuit or "1", third)))
    if match := _UNIT.fullmatch(statement):
        unit_id, bus = map(_unquoted, match.groups())
        return [len(case.branches) + resolver.generator("", place, bus, unit_id)]
    if match := _BUS.fullmatch(statement):
        at = resolver.bus(_unquoted(match[1]), place)
        joins = (case.branches.from_bus == at) | (case.branches.to_bus == at)
        return np.flatnonzero(np.concatenate([joins, case.generators.bus == at])).tolist()
    raise InputError(
        f"{place}: {statement[:80]!r} is not handled. Delete it, or write it with OPEN BRANCH "
        "FROM BUS i TO BUS j CKT c, REMOVE UNIT id FROM BUS i or DISCONNECT BUS i."
    )


def _unquoted(value: str) -> str:
    return value[1:-1].strip() if re.fullmatch(_QUOTED, value) else value
