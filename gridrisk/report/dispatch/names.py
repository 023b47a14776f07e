"""How people read the branches and units of a result, and the states in which they are out."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridrisk.planning.result import AddedOutage, DispatchResult, EvaluationResult, Group, Outcome


@dataclass(frozen=True)
class Names:
    branches: Sequence[str]
    units: Sequence[str]

    @classmethod
    def of(cls, result: DispatchResult | EvaluationResult) -> "Names":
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
