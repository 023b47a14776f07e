"""Whether a dispatch rides through every listed contingency, and if not, why."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.arrays import State
from gridrisk.grid.elements import Contingency, element_names
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.assessment import Penalty
from gridrisk.planning.costing.lost_load import noise_mw, with_remedies
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.result import Insecure, Outcome, Security
from gridrisk.planning.solving.guard import single_outages
from gridrisk.planning.solving.planner import Dispatch
from gridrisk.twostage.conic.solver import NEVER, Deadline

CUTS_OFF = "it cuts load off from every unit"
"""The one reason that no set-points can remove."""


def single_contingencies(snapshot: Snapshot) -> tuple[Contingency, ...]:
    """The list that holds where a planner gives none."""
    names, groups = element_names(snapshot.case), snapshot.elements.groups
    return tuple(
        Contingency(" + ".join(names[k] for k in groups.get(state[0], state)), state)
        for state in single_outages(snapshot)
    )


def security_of(
    dispatch: Dispatch,
    reading: Reading,
    listed: Sequence[Contingency],
    most: int,
    base_holds: bool,
    deadline: Deadline = NEVER,
) -> Security:
    """The ``most`` that look worst are solved. The others go by the screen, if there is one."""
    snapshot = reading.snapshot
    states = [snapshot.elements.state(each.elements) for each in listed]
    values = dispatch.estimates(states, deadline)
    chosen = [states[k] for k in np.argsort(-values, kind="stable")[:most]]
    chosen += [state for state in states if dispatch.has_solved(state)]
    solved = dict(zip(chosen, with_remedies(dispatch, chosen, deadline), strict=True))
    guard = getattr(dispatch, "guard", None)
    unavoidable = (
        {s for s, level in zip(guard.states, guard.levels, strict=True) if level}
        if guard
        else set()
    )
    insecure = []
    for contingency, state, value in zip(listed, states, values, strict=True):
        penalty = solved.get(state, Penalty(float(value), None))
        if snapshot.case.base_mva * penalty.value >= noise_mw(snapshot):
            outcome = reading.outcome(state, penalty)
            reason, is_left = _reason(snapshot, state, outcome), state in unavoidable
            insecure.append(
                Insecure(
                    **vars(replace(outcome, name=contingency.name)),
                    reason=reason,
                    by_screen=state not in solved,
                    unavoidable=reason == CUTS_OFF or (is_left if guard else None),
                )
            )
    count = sum(state in solved for state in states)
    screened = sum(s not in solved and not np.isnan(x) for s, x in zip(states, values, strict=True))
    return Security(
        secure=base_holds and not insecure and count + screened == len(listed),
        base_holds=base_holds,
        listed=len(listed),
        checked=count + screened,
        solved=count,
        screened=screened,
        insecure=tuple(sorted(insecure, key=lambda each: -each.penalty)),
    )


def _reason(snapshot: Snapshot, state: State, outcome: Outcome) -> str:
    left, case = snapshot.topology(state), snapshot.case
    if not outcome.solved:
        return "no AC solution was found"
    if (case.demand_mva().real[left.cut_off & ~left.powered] > 0).any():
        return CUTS_OFF
    if left.cut_off.any():
        return "it leaves an island that cannot balance"
    if outcome.reactive_mvar > outcome.imbalance_mw / 2:
        return "voltages cannot be held within their limits"
    if outcome.generators_out:
        return "the other units cannot make up for it"
    return "flows or voltages cannot be held within their limits"
