"""Losses in a planner's terms: shed load, stranded generation and reactive shortfall."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.response import Redispatch
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.rates import HOURS_PER_YEAR
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.result import (
    BusImbalance,
    BusReliability,
    CorrectiveMove,
    Outcome,
    Reliability,
)
from gridrisk.twostage.engine.pool import tail_mean

DEFAULT_TAIL = 0.05
PARTS = "shed_mw", "stranded_mw", "reactive_mvar", "deficit_mw"


def noise_mw(snapshot: Snapshot) -> float:
    """An imbalance below this is the solver's rounding: 0.01 MW, or less on a tiny system."""
    return min(0.01, 1e-4 * float(np.abs(snapshot.case.demand_mva()).sum()) or 0.01)


@dataclass(frozen=True, eq=False)
class Reading:
    """Reads the losses of set-points ``p``. ``seen`` counts a log's periods in each state."""

    snapshot: Snapshot
    p: Floats
    seen: Mapping[State, int]

    def outcome(self, state: State, loss: Penalty, probability: float | None = None) -> Outcome:
        snapshot, parts = self.snapshot, self._parts_mw(loss)
        branches, generators = snapshot.elements.rows(state)
        return Outcome(
            branches_out=tuple(row + 1 for row in branches),
            generators_out=tuple(row + 1 for row in generators),
            probability=probability,
            periods_seen=self.seen.get(state, 0),
            penalty=snapshot.penalty_per_pu * loss.value,
            imbalance_mw=snapshot.case.base_mva * loss.value,
            **dict(zip(PARTS, parts.sum(axis=1).tolist(), strict=True)),
            buses=tuple(BusImbalance(**self._at_bus(parts, bus)) for bus in _affected(parts)),
            islanded_buses=tuple(
                snapshot.case.buses.number[snapshot.topology(state).cut_off].tolist()
            ),
            solved=loss.solved,
            corrective_moves=self._moves(loss, generators) if state and parts.any() else (),
        )

    def reliability(
        self,
        assessment: Assessment,
        tail: float | None = None,
        chances: Mapping[State, float] | None = None,
    ) -> Reliability:
        """``chances`` holds the states worth listing, each with its own probability."""
        law, weights, noise = assessment.distribution, assessment.weights, noise_mw(self.snapshot)
        tail, penalties = tail or DEFAULT_TAIL, self.snapshot.penalty_per_pu * assessment.values
        chances = chances or dict(zip(law.states, law.weights.tolist(), strict=True))
        parts = np.array([self._parts_mw(loss) for loss in assessment.penalties])
        means, shed = np.tensordot(weights, parts, 1), parts[:, 0]
        solved = zip(assessment.solved_states, assessment.penalties, parts, strict=True)
        outages = [
            self.outcome(state, loss, chances[state])
            for state, loss, part in solved
            if state in chances and part.any()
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
        unserved, stranded, reactive, deficit = means.sum(axis=1).tolist()
        return Reliability(
            expected_penalty=float(law.weights @ penalties),
            expected_unserved_mw=unserved,
            expected_unserved_mwh_per_year=unserved * HOURS_PER_YEAR,
            expected_stranded_mw=stranded,
            expected_reactive_mvar=reactive,
            expected_deficit_mw=deficit,
            loss_of_load_probability=min(float(weights @ shed.any(axis=1)), 1.0),
            cvar_tail=tail,
            cvar_penalty=tail_mean(penalties, law.weights, tail),
            worst_penalty=float(penalties[assessment.solved].max()),
            outages=tuple(outages),
            buses=tuple(buses),
        )

    def unsolved_warnings(self, solved: Iterable[tuple[State, Penalty]]) -> list[str]:
        failed = [self.snapshot.label(state) for state, loss in solved if not loss.solved]
        if not failed:
            return []
        return [
            f"No AC solution was found in {len(failed)} state(s): {'; '.join(failed[:8])}"
            f"{' and more' * (len(failed) > 8)}. Each is charged as if all the power that it takes "
            "out were lost, which is an upper bound."
        ]

    def _parts_mw(self, loss: Penalty) -> Floats:
        """A row for each of `PARTS`, with an entry for each bus."""
        case, noise = self.snapshot.case, noise_mw(self.snapshot)
        if loss.readout is None:
            return np.zeros((len(PARTS), len(case.buses)))
        short = case.base_mva * loss.readout[: len(case.buses)]
        taken = np.bincount(case.generators.bus, (-self.p).clip(0), len(short))
        load = case.demand_mva().real.clip(0) + case.base_mva * taken
        shed = short.real.clip(0, load)
        parts = np.array(
            [shed, (-short.real).clip(0), np.abs(short.imag), short.real.clip(0) - shed]
        )
        parts[parts.sum(axis=1) < noise] = 0.0
        return np.where(parts < noise / 100, 0.0, parts)

    def _moves(self, loss: Penalty, lost: State) -> tuple[CorrectiveMove, ...]:
        if loss.readout is None or not isinstance(self.snapshot.response, Redispatch):
            return ()
        base = self.snapshot.case.base_mva
        outputs = base * loss.readout[len(self.snapshot.case.buses) :].real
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
    """The buses with any imbalance, most shed load first."""
    order = np.lexsort((-parts.sum(axis=0), -parts[0]))
    return order[parts.sum(axis=0)[order] > 0].tolist()
