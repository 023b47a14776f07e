"""How people read the branches and units of a result, and the states in which they are out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gridrisk.planning.evaluate.result import EvaluationResult
from gridrisk.planning.result import AddedOutage, Branch, DispatchResult, Generator, Group, Outcome

LONGEST_NAME = 28


def shortened(name: str, most: int = LONGEST_NAME) -> str:
    """On one line, and short enough for a column."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 3]}..."


@dataclass(frozen=True)
class Names:
    branches: Sequence[str]
    units: Sequence[str]
    listed: Collection[str] = ()
    """The names in the planner's own list of contingencies."""

    @classmethod
    def of(cls, result: DispatchResult | EvaluationResult) -> "Names":
        """By the case's own name and the row or, where it has no such name, as `by_row`."""
        plain = cls.by_row(result)
        if isinstance(result, EvaluationResult):
            own = result._own_names
        else:
            each: list[Branch | Generator] = [*result.branches, *result.generators]
            own = tuple(e.name if e.name == e.identifier else None for e in each)

        def named(kind: str, labels: Sequence[str], names: Sequence[str | None]) -> list[str]:
            rows = enumerate(zip(labels, names, strict=False), start=1)
            return [f"{shortened(n)} ({kind} {row})" if n else label for row, (label, n) in rows]

        units = named("generator", plain.units, own[len(plain.branches) :])
        return cls(
            named("branch", plain.branches, own), units, {c.name for c in result.contingencies}
        )

    @classmethod
    def by_row(cls, result: DispatchResult | EvaluationResult) -> "Names":
        if isinstance(result, EvaluationResult):
            return cls(result._labels, result._unit_labels)
        units = [f"generator {unit.row} (bus {unit.bus})" for unit in result.generators]
        return cls([branch.label for branch in result.branches], units)

    def branch(self, row: int) -> str:
        return self.branches[row - 1]

    def unit(self, row: int) -> str:
        return self.units[row - 1]

    def each(self, out: Group) -> list[str]:
        return [*map(self.branch, out.branches), *map(self.unit, out.generators)]

    def state(self, out: Group, between: str = " + ") -> str:
        return between.join(self.each(out)) or "nothing out"

    def contingency(self, outcome: Outcome, between: str = " + ") -> str:
        """By the planner's name for it, if its list gave one, and else by what is out."""
        out = self.state(out_in(outcome), between)
        if outcome.name in self.listed:
            return f"{shortened(outcome.name)}:{between.partition('+')[0]}{out}"
        return out


def out_in(outcome: Outcome) -> Group:
    return Group(branches=outcome.branches_out, generators=outcome.generators_out)


def out_before(move: AddedOutage) -> Group:
    return Group(branches=move.from_branches_out, generators=move.from_generators_out)


def added_by(move: AddedOutage) -> Group:
    return Group(
        branches=tuple(row for row in move.branches_out if row not in move.from_branches_out),
        generators=tuple(row for row in move.generators_out if row not in move.from_generators_out),
    )


def members(result: DispatchResult) -> list[Group]:
    """What fails with each of ``result.elements``: its group, or else itself alone."""
    groups = {("branch", row): each for each in result.groups for row in each.branches}
    groups |= {("generator", row): each for each in result.groups for row in each.generators}

    def alone(kind: str, row: int) -> Group:
        return Group(branches=(row,) * (kind == "branch"), generators=(row,) * (kind != "branch"))

    return [groups.get((e.kind, e.row)) or alone(e.kind, e.row) for e in result.elements]
