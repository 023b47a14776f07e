"""The load that a contingency really loses, whichever penalty the dispatch was made for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.analysis import Analysis
from gridrisk.planning.costing.assessment import Assessment, Penalty
from gridrisk.planning.evaluate.result import Remedy, SwitchedShunt, UnitAfter
from gridrisk.planning.solving.planner import Decision
from gridrisk.twostage.conic.solver import NEVER, Deadline


def noise_mw(snapshot: Snapshot) -> float:
    """An imbalance below this is the solver's rounding: 0.01 MW, or less on a tiny system."""
    return min(0.01, 1e-4 * float(np.abs(snapshot.case.demand_mva()).sum()) or 0.01)


def with_remedies(
    dispatch: Decision, states: Sequence[State], deadline: Deadline = NEVER
) -> tuple[Penalty, ...]:
    """The penalties. Under AC physics, each state that does harm comes with its remedies.

    Under the imbalance penalty that takes a second solve. A state with no imbalance needs none.
    """
    penalties = dispatch.penalties(states, deadline)
    analysis: Analysis | None = getattr(dispatch, "analysis", None)
    if not analysis or analysis.physics.name != "ac" or analysis.physics.snapshot.prices_lost_load:
        return penalties
    from gridrisk.grid.ac.physics import AcPhysics

    assert isinstance(analysis.physics, AcPhysics)
    snapshot, points = analysis.physics.snapshot.pricing_lost_load(), analysis.points
    noise = noise_mw(snapshot) / snapshot.case.base_mva
    fresh = (state for state in dict.fromkeys(states) if state not in analysis.remedied)
    harmful = [state for state in fresh if points[state].imbalance >= noise]
    questions = [
        Question(state, screened.loaded, replace(points[state], multipliers=None))
        for state, screened in zip(harmful, analysis.screen.of(harmful, deadline), strict=True)
    ]
    physics = AcPhysics(snapshot, analysis.physics.workers)
    solved = physics.solve(analysis.p, points[()], questions, deadline)
    analysis.remedied.update(zip(harmful, map(snapshot.priced, solved), strict=True))
    pairs = zip(states, penalties, strict=True)
    return tuple(
        replace(penalty, remedied=analysis.remedied.get(state)) for state, penalty in pairs
    )


def remedied(dispatch: Decision, assessment: Assessment, deadline: Deadline) -> Assessment:
    """The dispatch's assessment, `with_remedies`."""
    if not hasattr(dispatch, "analysis"):
        return assessment
    return replace(
        assessment, penalties=with_remedies(dispatch, assessment.solved_states, deadline)
    )


def is_physical(snapshot: Snapshot, point: OperatingPoint) -> bool:
    """Whether the remedies suffice, with no need of the last resort."""
    assert point.remedies
    left = snapshot.case.base_mva * np.abs(point.remedies.last_resort).sum()
    return bool(point.found_by != "nothing" and left < noise_mw(snapshot))


def lost_load_mw(snapshot: Snapshot, state: State, point: OperatingPoint) -> Floats:
    """At each bus. A state with no remedy must never pass for one that loses no load.

    So each MVA of its last resort counts as a MW, from the load that is left in that island.
    """
    assert point.remedies
    lost = point.remedies.shed
    if not is_physical(snapshot, point):
        island, left = snapshot.topology(state).island, snapshot.remedy_terms.load.real - lost
        conjured = np.bincount(island, np.abs(point.remedies.last_resort))
        lost = lost + left * (conjured / np.bincount(island, left).clip(1e-12)).clip(max=1)[island]
    return snapshot.case.base_mva * lost


def remedy_of(snapshot: Snapshot, state: State, point: OperatingPoint) -> Remedy:
    assert point.remedies
    case, done, noise = snapshot.case, point.remedies, noise_mw(snapshot)
    curtailed, switched = case.base_mva * done.curtailed, case.base_mva * done.switched
    units = (
        UnitAfter(
            generator=k + 1,
            p_mw=float(case.base_mva * point.p[k] - curtailed[k]),
            q_mvar=float(case.base_mva * point.q[k]),
            vm_pu=float(np.abs(point.voltage[case.generators.bus[k]])),
            curtailed_mw=float(curtailed[k]) * bool(curtailed[k] >= noise / 100),
        )
        for k in np.flatnonzero(snapshot.topology(state).running).tolist()
    )
    shunts = (
        SwitchedShunt(bus=int(case.buses.number[k]), added_mvar=float(switched[k]))
        for k in np.flatnonzero(np.abs(switched) >= noise)
    )
    return Remedy(generators=tuple(units), shunts=tuple(shunts))
