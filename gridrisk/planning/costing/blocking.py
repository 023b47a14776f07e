"""Tell a planner when one unit at its limit, by blocking the droop, causes much of the penalty."""

from dataclasses import replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.reduced.screen import Screen
from gridrisk.grid.reduced.sensitivities import Sensitivities
from gridrisk.grid.response import NOISE_PU, Saturating
from gridrisk.grid.snapshot import Snapshot
from gridrisk.planning.costing.assessment import Assessment
from gridrisk.twostage.conic.solver import NEVER

MUCH = 0.25
STATES_TRIED = 100


def blocking_warnings(snapshot: Snapshot, plan: BaseCase, assessment: Assessment) -> list[str]:
    """For a dispatch whose expected penalty is worth a word."""
    if snapshot.penalty_per_pu * assessment.mean <= 1e-3 * plan.cost:
        return []
    return blocked_droop(snapshot, plan.p, plan.intact, plan.billed, assessment)


def blocked_droop(
    snapshot: Snapshot, p: Floats, intact: OperatingPoint, billed: float, assessment: Assessment
) -> list[str]:
    """The screen costs the riskiest states twice: as they are, and with the units saturating."""
    risks, units = assessment.distribution.weights * assessment.values, snapshot.units
    if not snapshot.response.can_block:
        return []
    riskiest = np.argsort(-risks, kind="stable")[:STATES_TRIED]
    states, sensitivities = (
        [assessment.distribution.states[k] for k in riskiest],
        Sensitivities(snapshot),
    )
    blocked, free = (
        Screen(each, sensitivities, p, intact, billed)
        for each in (snapshot, replace(snapshot, response=Saturating(units)))
    )
    penalties = blocked.penalties(states, NEVER)
    saved = risks[riskiest] * (1 - free.penalties(states, NEVER) / penalties.clip(NOISE_PU)).clip(0)
    blame = np.zeros((2, len(p)))
    for state, saving in zip(states, saved * (penalties > NOISE_PU), strict=True):
        point = blocked.estimate(state)
        stopped = np.abs(point.p - units.limits_pu) <= NOISE_PU
        stopped &= [[point.shortfall.real.sum() < 0], [point.shortfall.real.sum() > 0]]
        blame += saving * (stopped & snapshot.topology(state).running & (units.participation > 0))
    side, unit = np.unravel_index(np.argmax(blame * (1 + 1e-6 * units.participation)), blame.shape)
    share = blame[side, unit] / risks.sum()
    if share < MUCH:
        return []
    others = int((blame[side] >= 0.99 * blame[side, unit]).sum()) - 1
    return [
        f"About {share:.0%} of the expected penalty comes from a blocked droop: "
        f"{snapshot.labels[snapshot.elements.branches + int(unit)]} meets its "
        f"{('Pmin', 'Pmax')[side]}{f', with {others} more,' if others else ''} and so holds back "
        "every other unit. If your units saturate one by one, use --response saturating."
    ]
