"""Penalties in a planner's terms: lost load, curtailment and the parts of an imbalance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.elements import element_names
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.rates import HOURS_PER_YEAR
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.costing.lost_load import is_physical, lost_load_mw, noise_mw
from gridrisk.planning.result import (
    BusImbalance,
    BusReliability,
    CorrectiveMove,
    Outcome,
    Reliability,
)
from gridrisk.twostage.engine.pool import tail_mean

DEFAULT_TAIL = 0.05
MOST_NAMED = 4
"""Elements in one warning. A storm's contingencies have many each."""
PARTS = "shed_mw", "stranded_mw", "reactive_mvar", "deficit_mw", "lost_load_mw"


@dataclass(frozen=True, eq=False)
class Reading:
    """Reads the penalties of set-points ``p``. ``seen`` counts a log's periods in each state."""

    snapshot: Snapshot
    p: Floats
    seen: Mapping[State, int]
    billed: float = 0.0
    """The base case's penalty, if the states' penalties are net of it."""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return element_names(self.snapshot.case)

    def name(self, state: State) -> str:
        groups = self.snapshot.elements.groups
        out = (k for lead in state for k in groups.get(lead, (lead,)))
        return " + ".join(self.names[k] for k in out) or "nothing out"

    def outcome(self, state: State, penalty: Penalty, probability: float | None = None) -> Outcome:
        snapshot, parts = self.snapshot, self._parts_mw(state, penalty)
        branches, generators = snapshot.elements.rows(state)
        is_imbalance = not (self.billed or snapshot.prices_lost_load)
        return Outcome(
            branches_out=tuple(row + 1 for row in branches),
            generators_out=tuple(row + 1 for row in generators),
            probability=probability,
            periods_seen=self.seen.get(state, 0),
            penalty=snapshot.penalty_per_pu * penalty.value,
            imbalance_mw=snapshot.case.base_mva * penalty.value
            if is_imbalance
            else float(parts[:-1].sum()),
            **dict(zip(PARTS, parts.sum(axis=1).tolist(), strict=True)),
            buses=tuple(BusImbalance(**self._at_bus(parts, bus)) for bus in _affected(parts)),
            islanded_buses=tuple(
                snapshot.case.buses.number[snapshot.topology(state).cut_off].tolist()
            ),
            solved=penalty.solved,
            corrective_moves=self._moves(penalty, generators)
            if state and self._harms(penalty, parts)
            else (),
            curtailed_mw=self._curtailed_mw(penalty),
            remedied=self._is_remedied(penalty, parts),
            name=self.name(state),
        )

    def reliability(
        self,
        assessment: Assessment,
        tail: float | None = None,
        chances: Mapping[State, float] | None = None,
    ) -> Reliability:
        """``chances`` holds the states worth listing, each with its own probability."""
        distribution, weights, noise = (
            assessment.distribution,
            assessment.weights,
            noise_mw(self.snapshot),
        )
        tail, penalties = tail or DEFAULT_TAIL, self.snapshot.penalty_per_pu * assessment.values
        chances = chances or dict(
            zip(distribution.states, distribution.weights.tolist(), strict=True)
        )
        solved = list(zip(assessment.solved_states, assessment.penalties, strict=True))
        parts = np.array([self._parts_mw(state, penalty) for state, penalty in solved])
        means, shed = np.tensordot(weights, parts, 1), parts[:, -1]
        remedied = list(map(self._is_remedied, assessment.penalties, parts))
        hopeless = np.array([each is False for each in remedied])
        outages = [
            self.outcome(state, penalty, chances[state])
            for (state, penalty), part in zip(solved, parts, strict=True)
            if state in chances and self._is_listed(state, penalty, part)
        ]
        outages.sort(key=lambda each: -each.penalty * (each.probability or 0))
        buses = (
            BusReliability(
                **self._at_bus(means, bus),
                loss_of_load_probability=min(float(weights @ (shed[:, bus] >= noise)), 1.0),
                cvar_shed_mw=tail_mean(shed[:, bus], weights, tail),
                worst_shed_mw=float(shed[:, bus].max()),
            )
            for bus in _affected(means)
        )
        _, stranded, reactive, deficit, unserved = means.sum(axis=1).tolist()
        return Reliability(
            expected_penalty=float(distribution.weights @ penalties),
            expected_unserved_mw=unserved,
            expected_unserved_mwh_per_year=unserved * HOURS_PER_YEAR,
            expected_stranded_mw=stranded,
            expected_reactive_mvar=reactive,
            expected_deficit_mw=deficit,
            loss_of_load_probability=min(float(weights @ (shed.any(axis=1) | hopeless)), 1.0),
            cvar_tail=tail,
            cvar_penalty=tail_mean(penalties, distribution.weights, tail),
            worst_penalty=float(penalties[assessment.solved].max()),
            outages=tuple(outages),
            buses=tuple(buses),
            expected_curtailed_mw=float(weights @ [*map(self._curtailed_mw, assessment.penalties)]),
            unremedied_probability=min(float(weights @ hopeless), 1.0),
            lost_load_is_physical=None not in remedied,
        )

    def unsolved_warnings(self, solved: Iterable[tuple[State, Penalty]]) -> list[str]:
        failed = [state for state, penalty in solved if not penalty.solved]
        if not failed:
            return []
        return [
            f"No AC solution was found in {self._named(failed)}. Each is charged as if all the "
            "power that it takes out were lost, which is an upper bound."
        ]

    def unremedied_warnings(self, solved: Iterable[tuple[State, Penalty]]) -> list[str]:
        hopeless = [
            state
            for state, penalty in solved
            if penalty.solved
            and penalty.remedied
            and not is_physical(self.snapshot, penalty.remedied)
        ]
        if not hopeless:
            return []
        return [
            f"No physical remedy was found in {self._named(sorted(hopeless, key=len))}. No "
            "shedding, curtailment or switching meets the limits there, so far more load may be "
            "lost than is shown."
        ]

    def _named(self, states: list[State]) -> str:
        shown = max(int((np.cumsum([len(state) for state in states]) <= MOST_NAMED).sum()), 1)
        labels = "; ".join(self.snapshot.label(state[:MOST_NAMED]) for state in states[:shown])
        if (unnamed := len(states[0]) - MOST_NAMED) > 0:
            labels += f" + {unnamed:,} more"
        if len(states) == 1:
            return f"1 contingency: {labels}"
        return (
            f"{len(states):,} contingencies{', such as' if len(states) > shown else ':'} {labels}"
        )

    def _harms(self, penalty: Penalty, parts: Floats) -> bool:
        return bool(parts.any() or self._curtailed_mw(penalty))

    def _is_listed(self, state: State, penalty: Penalty, parts: Floats) -> bool:
        """A state that only shares the base case's shortfall does no harm of its own."""
        adds = bool(state) and self.snapshot.case.base_mva * penalty.value >= noise_mw(
            self.snapshot
        )
        return self._harms(penalty, parts) and (adds or not self.billed)

    def _is_remedied(self, penalty: Penalty, parts: Floats) -> bool | None:
        if penalty.remedied:
            return is_physical(self.snapshot, penalty.remedied)
        return None if parts.any() else True

    def _curtailed_mw(self, penalty: Penalty) -> float:
        done = penalty.remedied and penalty.remedied.remedies
        total = self.snapshot.case.base_mva * float(done.curtailed.sum()) if done else 0.0
        return total if total >= noise_mw(self.snapshot) else 0.0

    def _parts_mw(self, state: State, penalty: Penalty) -> Floats:
        """A row for each of `PARTS`, with an entry for each bus."""
        case, noise = self.snapshot.case, noise_mw(self.snapshot)
        if penalty.readout is None:
            return np.zeros((len(PARTS), len(case.buses)))
        short = case.base_mva * penalty.readout[: len(case.buses)]
        taken = np.bincount(case.generators.bus, (-self.p).clip(0), len(short))
        load = case.demand_mva().real.clip(0) + case.base_mva * taken
        shed = short.real.clip(0, load)
        deficit, point = short.real.clip(0) - shed, penalty.remedied
        if point and point.remedies and self.snapshot.prices_lost_load:
            short = case.base_mva * point.remedies.last_resort
            shed, deficit = case.base_mva * point.remedies.shed, short.real.clip(0)
        lost = lost_load_mw(self.snapshot, state, point) if point else shed
        parts = np.array([shed, (-short.real).clip(0), np.abs(short.imag), deficit, lost])
        parts[parts.sum(axis=1) < noise] = 0.0
        return np.where(parts < noise / 100, 0.0, parts)

    def _moves(self, penalty: Penalty, lost: State) -> tuple[CorrectiveMove, ...]:
        if penalty.readout is None or not isinstance(self.snapshot.response, Redispatch):
            return ()
        base = self.snapshot.case.base_mva
        outputs = base * penalty.readout[len(self.snapshot.case.buses) :].real
        if self.snapshot.prices_lost_load and penalty.remedied and penalty.remedied.remedies:
            outputs = outputs - base * penalty.remedied.remedies.curtailed
        moves = outputs - base * self.p
        return tuple(
            CorrectiveMove(generator=k + 1, move_mw=float(moves[k]), p_mw=float(outputs[k]))
            for k in np.argsort(-np.abs(moves), kind="stable").tolist()
            if abs(moves[k]) >= noise_mw(self.snapshot) and k not in lost
        )

    def _at_bus(self, parts: Floats, bus: int) -> dict:
        number = int(self.snapshot.case.buses.number[bus])
        return {"bus": number, **dict(zip(PARTS, parts[:, bus].tolist(), strict=True))}


def _affected(parts: Floats) -> list[int]:
    """The buses with any imbalance, most lost load first."""
    order = np.lexsort((-parts.sum(axis=0), -parts[-1]))
    return order[parts.sum(axis=0)[order] > 0].tolist()
