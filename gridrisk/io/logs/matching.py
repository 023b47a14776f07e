"""Carry a log over to today's case, in which rows may have moved, come or gone."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from gridrisk.arrays import Floats
from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.validation import some_of
from gridrisk.io.tables.branch_names import id_key
from gridrisk.outages.log import Marks, OutageLog

MEND = "Use the network that the log was made for, or make the log again for this one."
MOST_CHANGED = 0.1
"""The share of branches that may differ before reactances must show that the grid is the same.
Buses alone do not: most small grids have a branch from 1 to 2, and one from 2 to 3."""
MOST_CHANGED_UNCHECKED = 0.25
"""The same for a log that has no record of reactances."""
_SAME_FIGURE = 1e-3
"""Relative. Formats round differently."""
_ROW_ORDER = 0.75
"""What keeping its place counts for, in figures that agree. One chance agreement then swaps no
two rows, and two do."""


def for_case(log: OutageLog, case: Case) -> OutageLog:
    """The log with a record of the network that it belongs to."""
    numbers, branches, units = case.buses.number, case.branches, case.generators
    ends = zip(numbers[branches.from_bus].tolist(), numbers[branches.to_bus].tolist(), strict=True)
    lines = case.rebased(100.0).branches
    log = replace(
        log,
        component_kind="branch",
        branch_ends=tuple(ends),
        circuit_ids=branches.circuit_id,
        branch_marks=_marks(branches.mrid, lines.x_pu, lines.r_pu, lines.b_pu, lines.rate_a_mva),
    )
    if not log.generators:
        return log
    limits = units.pmax_mw, units.pmin_mw, units.qmax_mvar, units.qmin_mvar
    return replace(
        log,
        generator_buses=tuple(numbers[units.bus].tolist()),
        unit_ids=units.unit_id,
        generator_marks=_marks(units.mrid, *limits),
    )


def matched(log: OutageLog, case: Case) -> OutageLog:
    """The log in the rows of ``case``. It must have ``branch_ends``."""
    units = len(case.generators) if log.generators else 0
    today = for_case(replace(log, components=len(case.branches), generators=units), case)
    then, now = _branch_rows(log, case), _branch_rows(today, case)
    places, guessed = _pairs(then, now)
    _require_same_grid(log, case, then, now, places)
    if log.generator_buses is None:
        places |= {log.components + n: today.components + n for n in range(units)}
    else:
        pairs, unsure = _pairs(_unit_rows(log, case), _unit_rows(today, case))
        places |= {log.components + old: today.components + new for old, new in pairs.items()}
        guessed += [log.components + old for old in unsure]
    if log.elements == today.elements and all(places.get(n) == n for n in range(log.elements)):
        return today

    def moved(spans: Sequence[Sequence[int]]) -> list[tuple[int, int, int]]:
        return [(places[n], first, stop) for n, first, stop in spans if n in places]

    new = sorted(set(range(today.elements)) - set(places.values()))
    notes = (f"{log.name}: {note}" for note in _notes(log, today, case, places, new, guessed))
    return replace(
        today.with_spans(moved(log.spans().tolist())),
        carried_over=tuple(sorted(places[n] for n in log.carried_over if n in places)),
        unobserved=tuple(sorted([*moved(log.unobserved), *((n, 0, log.periods) for n in new)])),
        warnings=(*log.warnings, *notes),
    )


def _marks(mrids: tuple[str, ...] | None, *figures: Floats) -> Marks:
    return Marks(tuple(map(tuple, np.column_stack(figures).tolist())), mrids)


@dataclass(frozen=True)
class _Rows:
    """What a log knows of its branches, or of its generators."""

    places: Sequence[Hashable]
    ids: Sequence[str] | None
    marks: Marks | None

    def keys(self, other: "_Rows") -> Sequence[Hashable]:
        """The best names for these rows that ``other`` has too."""
        if self.marks and self.marks.mrids and other.marks and other.marks.mrids:
            return self.marks.mrids
        if self.ids and other.ids:
            return list(zip(self.places, map(id_key, self.ids), strict=True))
        return self.places

    def figures(self, rows: Sequence[int]) -> Floats:
        return np.array([self.marks.figures[row] if self.marks else (np.nan,) for row in rows])


def _branch_rows(log: OutageLog, case: Case) -> _Rows:
    """A star point goes by the three buses around it, as its number is only the next one free."""
    alias, numbers, branches = _aliases(case), case.buses.number, case.branches
    ends = [(alias.get(a, a), alias.get(b, b)) for a, b in log.branch_ends or ()]
    around = defaultdict(list)
    for one, other in ends:
        around[one].append(other)
        around[other].append(one)
    transformers = {
        tuple(sorted(int(numbers[branches.from_bus[n] + branches.to_bus[n] - star]) for n in rows))
        for star, rows in case.star_points().items()
    }
    stars = {bus: key for bus, far in around.items() if (key := tuple(sorted(far))) in transformers}
    places = [frozenset(stars.get(bus, bus) for bus in pair) for pair in ends]
    return _Rows(places, log.circuit_ids, log.branch_marks)


def _unit_rows(log: OutageLog, case: Case) -> _Rows:
    alias = _aliases(case)
    places = [alias.get(bus, bus) for bus in log.generator_buses or ()]
    return _Rows(places, log.unit_ids, log.generator_marks)


def _aliases(case: Case) -> dict[int, int]:
    return {number: int(case.buses.number[bus]) for number, bus in case.buses.joined}


def _pairs(then: _Rows, now: _Rows) -> tuple[dict[int, int], list[int]]:
    """Today's row for each old one that has any, and the old rows that only their order placed."""
    groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, keys in enumerate((then.keys(now), now.keys(then))):
        for row, key in enumerate(keys):
            groups[key][side].append(row)
    pairs, guessed = {}, []
    for old, new in groups.values():
        if len(old) == len(new) == 1:
            pairs[old[0]] = new[0]
        elif old and new:
            likeness = _agree(then.figures(old)[:, None], now.figures(new)).sum(axis=2)
            scores = likeness + _ROW_ORDER * np.eye(len(old), len(new))
            for i, j in zip(*linear_sum_assignment(scores, maximize=True), strict=True):
                pairs[old[i]] = new[j]
                if (np.append(likeness[i], likeness[:, j]) >= likeness[i, j]).sum() > 2:
                    guessed += [] if old == new else old
    return pairs, guessed


def _agree(one: Floats, other: Floats) -> np.ndarray:
    return np.isclose(one, other, rtol=_SAME_FIGURE, atol=0)


def _require_same_grid(
    log: OutageLog, case: Case, then: _Rows, now: _Rows, pairs: dict[int, int]
) -> None:
    rows, kept = max(len(then.places), len(now.places)), len(pairs)
    if kept == rows:
        return
    why = ""
    if 2 * kept > rows:
        if rows - kept <= max(1, MOST_CHANGED * rows):
            return
        if then.marks:
            old, new = then.figures(list(pairs)), now.figures(list(pairs.values()))
            if 2 * _agree(old[:, 0], new[:, 0]).sum() > kept:
                return
            why = ", most with another reactance"
        elif rows - kept <= MOST_CHANGED_UNCHECKED * rows:
            return
    raise InputError(
        f"{log.name}: was made for a different network. It covers {log.components:,} branch rows, "
        f"{case.name} has {len(case.branches):,}, and they share only {kept:,}{why}. {MEND}"
    )


def _notes(
    log: OutageLog,
    today: OutageLog,
    case: Case,
    places: dict[int, int],
    new: Sequence[int],
    guessed: Collection[int],
) -> Iterator[str]:
    outages = log.outages_per_component()
    yield f"was made for another version of {case.name}, and now follows its rows."
    if gone := [n for n in range(log.elements) if n not in places]:
        gone.sort(key=lambda n: -outages[n])
        yield (
            f"{len(gone):,} element(s) are no longer in the case, so their "
            f"{outages[gone].sum():,} outage(s) are left out: {_listed(log, gone)}."
        )
    if new:
        yield (
            f"{len(new):,} element(s) are new. They have no history, and get the pooled rate: "
            f"{_listed(today, new)}."
        )
    if unsure := sorted(n for n in set(guessed) if outages[n]):
        yield (
            f"{len(unsure):,} element(s) with outages have a twin at the same buses that no ID "
            f"tells apart, and were matched in row order: {_listed(log, unsure)}."
        )


def _listed(log: OutageLog, elements: Sequence[int]) -> str:
    return some_of(
        [f"{'branch' if n < log.components else 'generator'} {log.label(n)}" for n in elements]
    )
