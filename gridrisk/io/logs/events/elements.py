"""Which branches and generators a row of an event list is about."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from gridrisk.arrays import State
from gridrisk.grid.case import Case
from gridrisk.io.logs.events.columns import Choice, Column, strongest
from gridrisk.io.logs.events.roles import Standing
from gridrisk.io.tables.branch_names import (
    BranchFinder,
    GeneratorFinder,
    NoSuchBranch,
    UnknownName,
    element_labels,
    whole_number,
)
from gridrisk.io.tables.headers import simplified
from gridrisk.io.tables.name_map import SKIP, NameMap
from gridrisk.io.tables.table import Row

GENERATOR_ROLES = ("generator", "unit_name", "unit_id")


class Cells(NamedTuple):
    """The cells of a row that can say what was out. Each field is a role."""

    name: str = ""
    row: str = ""
    from_bus: str = ""
    to_bus: str = ""
    circuit: str = ""
    generator: str = ""
    unit_name: str = ""
    bus: str = ""
    unit_id: str = ""
    third_bus: str = ""

    @classmethod
    def of(cls, row: Row) -> "Cells":
        cells = cls(*map(row.text, cls._fields))
        alone = not (cells.name or cells.unit_name or cells.bus or cells.generator or cells.row)
        if cells.unit_id and alone and not cells.from_bus:
            # With nothing that it could be a unit of, Unit 3 is row 3. An ID is only a name.
            by_row = "id" not in simplified(row.table.heading("unit_id"))
            return cls(generator=cells.unit_id) if by_row else cls(unit_name=cells.unit_id)
        return cells

    @property
    def branch_label(self) -> str:
        buses = f"{self.from_bus}-{self.to_bus}" if self.from_bus or self.to_bus else ""
        buses += f"-{self.third_bus}" if buses and self.third_bus.strip("0.") else ""
        label = self.name or buses or self.row
        return f"{label} ckt {self.circuit}" if label and self.circuit else label

    def unit_label(self, name: str) -> str:
        return f"{name} unit {self.unit_id}" if name and self.unit_id else name

    @property
    def label(self) -> str:
        """What a name map would call it, or "" if the row names nothing."""
        if label := self.unit_label(self.name) if self.unit_id else "":
            return label
        by_row = whole_number(self.generator) is not None
        return (
            self.branch_label
            or self.unit_label(self.unit_name)
            or (f"generator {self.generator}" if by_row else self.generator)
            or self.unit_label(self.bus and f"bus {self.bus}")
        )


class _Way(NamedTuple):
    """One of the ways in which a row may name its elements."""

    roles: tuple[str, ...]
    find: Callable[[], State]


class ElementFinder:
    """``named`` are the roles that the user gave a column."""

    def __init__(self, case: Case, names: NameMap, named: Collection[str]) -> None:
        self.case, self.names, self._named = case, names, set(named)
        self._branches, self._generators = BranchFinder(case), GeneratorFinder(case)
        # If the utility numbers its lines or its units, a number that the map lacks is not a row.
        numbered = [found for key, found in names.elements.items() if key.isdigit()]
        self._own_unit_numbers = any(map(self._has_units, numbered))
        self._own_branch_numbers = not all(map(self._has_units, numbered))
        self.find = cache(self._find)

    def _find(self, cells: Cells) -> State:
        """The elements, or ``SKIP``. Where a row names them in several ways, those must agree."""
        found: dict[tuple[str, ...], State] = {}
        reason: NoSuchBranch = UnknownName()
        for roles, find in self._ways(cells):
            try:
                found[roles] = find()
            except NoSuchBranch as error:
                reason = reason if isinstance(error, UnknownName) else error
        if not found:
            raise reason
        found = {roles: found[roles] for roles in found if self._named & set(roles)} or found
        if SKIP in found.values():
            return SKIP
        (roles, elements), *others = found.items()
        for other_roles, other in others:
            if not (set(other) <= set(elements) or set(elements) <= set(other)):
                labels = element_labels(self.case)
                raise NoSuchBranch(
                    f"its {roles[0]} means {labels[elements[0]]}, but its "
                    f"{' and '.join(other_roles)} {labels[other[0]]}; choose with --column"
                )
        return elements

    def _ways(self, cells: Cells) -> Iterator[_Way]:
        located = tuple(role for role in ("row", "from_bus", "to_bus") if getattr(cells, role))
        mapped = self.names.get(cells.branch_label) if cells.branch_label else None
        if mapped is not None and not (cells.unit_id and self._has_units(mapped)):
            yield _Way(("name", *located) if cells.name else located, lambda: mapped)
        else:
            if cells.name:
                yield _Way(("name",), partial(self._by_name, cells))
            if located:
                yield _Way(located, partial(self._branch, cells))
        if cells.unit_name:
            yield _Way(("unit_name",), partial(self._unit_called, cells, cells.unit_name))
        if cells.generator:
            yield _Way(("generator",), partial(self._unit, cells))
        elif cells.bus and (cells.unit_id or not (cells.branch_label or cells.unit_name)):
            yield _Way(("bus", "unit_id"), partial(self._unit, cells))

    def _by_name(self, cells: Cells) -> State:
        with suppress(NoSuchBranch):
            return self._unit_called(cells, cells.name)
        return self._branches.equipment(cells.branch_label)

    def _branch(self, cells: Cells) -> State:
        if cells.from_bus or cells.to_bus or cells.name:
            ends = cells.from_bus, cells.to_bus, cells.circuit, cells.third_bus
            return self._branches.find_whole(cells.row, *ends)
        if self._own_branch_numbers:
            return self._branches.equipment(cells.branch_label)
        return self._branches.find_whole(cells.branch_label, "", "", "")

    def _unit_called(self, cells: Cells, name: str) -> State:
        """A plant's name with a unit ID is one name, unless the plant is one generator."""
        if (mapped := self.names.get(cells.unit_label(name))) is not None:
            return mapped
        if cells.unit_id and (mapped := self.names.get(name)) is not None and len(mapped) < 2:
            if mapped == SKIP or whole_number(cells.unit_id) is None:
                return mapped
            raise NoSuchBranch(f"the name map has {name!r}, but not this unit of it")
        if (generator := self._generators.labelled(name)) is None:
            raise UnknownName
        return (len(self.case.branches) + generator,)

    def _unit(self, cells: Cells) -> State:
        if cells.generator and whole_number(cells.generator) is None:
            with suppress(NoSuchBranch):
                return self._unit_called(cells, cells.generator)
            if not cells.bus:
                raise UnknownName
            cells = cells._replace(generator="", unit_id=cells.unit_id or cells.generator)
        own = Cells(generator=cells.generator, bus=cells.bus, unit_id=cells.unit_id).label
        if (mapped := self.names.get(own)) is not None:
            return mapped
        if cells.generator and self._own_unit_numbers:
            if not self._has_units(mapped := self.names.get(cells.generator) or SKIP):
                raise UnknownName
            return mapped
        generator = self._generators.find(cells.generator, cells.bus, cells.unit_id)
        return (len(self.case.branches) + generator,)

    def _has_units(self, elements: State) -> bool:
        return any(element >= len(self.case.branches) for element in elements)


def choose_elements(choice: Choice, finder: ElementFinder) -> None:
    """Give out the roles that are fields of ``Cells``."""
    for role in ("from_bus", "to_bus", "third_bus", "circuit"):
        choice.take(role, choice.best(role, choice.candidates(role), _same_number))
    for role in ("name", "generator"):
        choice.take(role, _best_known(choice, role, choice.candidates(role), finder))

    by_bus = choice.candidates("bus") and "generator" not in choice.roles
    ids = [c for c in choice.candidates("unit_id") if by_bus or c.standing > Standing.VAGUE]
    choice.take("unit_id", choice.best("unit_id", ids, _same_number))
    # A Station beside a Line says where the line is, and not which generator failed.
    of_branches = choice.roles.keys() & {"name", "from_bus"} or choice.candidates("row")
    plants = [
        column
        for column in choice.candidates("unit_name")
        if column.standing > Standing.VAGUE or ids or not of_branches
    ]
    choice.take("unit_name", _best_known(choice, "unit_name", plants, finder))
    if choice.roles.keys() & {"generator", "unit_id"} or "bus" in choice.named:
        choice.take("bus", choice.best("bus", choice.candidates("bus"), _same_number))

    rows = choice.candidates("row")
    named_otherwise = choice.roles.keys() & {"name", "from_bus", *GENERATOR_ROLES}
    real = [column for column in rows if not _counts_records(column, choice)]
    rows = real if real or named_otherwise else rows
    choice.take("row", _best_known(choice, "row", rows, finder))
    if not choice.roles.keys() & {"name", "row", "from_bus", *GENERATOR_ROLES}:
        raise choice.missing("name")


def _best_known(
    choice: Choice, role: str, columns: Sequence[Column], finder: ElementFinder
) -> Column | None:
    """Of an asset's ID and its name, the one that is known more often. They must not clash."""

    def known(column: Column, row: Row) -> State | None:
        with suppress(NoSuchBranch):
            return finder.find(Cells(**{role: column.read(row)}))
        return None

    if len(columns := strongest(columns)) < 2:
        return columns[0] if columns else None

    def rank(column: Column) -> tuple[int, int, bool]:
        found = [known(column, row) for row in choice.rows]
        return sum(map(bool, found)), found.count(SKIP), "name" in simplified(column.heading)

    first, *others = sorted(columns, key=rank, reverse=True)
    for other in others:
        for row in choice.rows:
            one, two = known(first, row), known(other, row)
            if one and two and not set(one) & set(two):
                raise choice.disagreement(role, first, other, row)
    return first


def _counts_records(column: Column, choice: Choice) -> bool:
    cells = [column.read(row) for row in choice.table.rows]
    counts = len(cells) > 1 and cells == [str(n + 1) for n in range(len(cells))]
    return counts and column.standing < Standing.NAMED


def _same_number(one: str, other: str) -> bool:
    return whole_number(one) is not None and whole_number(one) == whole_number(other)
