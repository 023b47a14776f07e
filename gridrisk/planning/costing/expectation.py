"""What the estimate says of a dispatch: its expected cost, and the risk of each element."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from gridrisk.arrays import Floats
from gridrisk.outages.estimate import Estimate
from gridrisk.planning.costing.assessment import Assessment, Coverage
from gridrisk.planning.costing.reliability import Reading
from gridrisk.planning.result import ElementRisk, ExpectedCost, Reliability
from gridrisk.twostage.ambiguity import Distribution

Z_90 = 1.645


@dataclass(frozen=True, eq=False)
class Risks:
    reliability: Reliability | None = None
    expected_cost: ExpectedCost | None = None
    elements: tuple[ElementRisk, ...] = ()
    single_penalties: dict[int, float] = field(default_factory=dict)
    single_chances: dict[int, float] = field(default_factory=dict)
    """Of the states in which one element is out alone, by that element."""
    warnings: tuple[str, ...] = ()
    coverage: Coverage | None = None
    """Its error includes that of the joint contingencies that the estimate sampled."""


def expected_cost(
    estimate: Estimate, cost: float, states: Distribution, penalties: Floats, error: float = 0.0
) -> ExpectedCost:
    """``cost`` is paid in every state. A sampling ``error`` is independent of that in the rates."""
    mean, ends = (
        float(states.weights @ penalties),
        estimate.interval(states.states, states.weights, penalties),
    )
    below, above = np.hypot(np.subtract(ends, mean), Z_90 * error).tolist()
    total = cost + mean
    return ExpectedCost(estimate=total, low=total - below, high=total + above)


def risks_of(
    estimate: Estimate,
    distribution: Distribution,
    assessment: Assessment,
    cost: float,
    reading: Reading,
    tail: float | None = None,
) -> Risks:
    """``assessment`` is under ``distribution``, or under a sample of it."""
    snapshot = reading.snapshot
    # A joint state that was never seen stands for many, so its weight is no chance of its own.
    pairs = zip(distribution.states, distribution.weights.tolist(), strict=True)
    chances = {state: chance for state, chance in pairs if len(state) < 2 or state in reading.seen}
    solved = list(zip(assessment.solved_states, assessment.penalties, strict=True))
    unit, coverage = snapshot.penalty_per_pu, assessment.coverage
    alone = {state[0]: unit * penalty.value for state, penalty in solved if len(state) == 1}
    warnings = [
        *reading.unsolved_warnings(solved),
        *reading.unremedied_warnings(solved),
    ]
    if coverage.solved_states < coverage.states:
        warnings.append(
            f"The reliability figures are estimated from {coverage.solved_states} of "
            f"{coverage.states} contingencies. 'gridrisk evaluate --n-1' solves every outage."
        )
    costed = (
        assessment.distribution.states,
        assessment.distribution.weights,
        unit * assessment.values,
    )
    risk = estimate.risks(*costed)
    expected = expected_cost(
        estimate, cost, assessment.distribution, costed[2], coverage.sampling_error
    )
    first = snapshot.elements.branches
    elements = tuple(
        ElementRisk(
            kind="branch" if k < first else "generator",
            row=k + 1 if k < first else k + 1 - first,
            label=snapshot.label((k,)),
            events=int(estimate.events[k]),
            rate=float(estimate.rate[k]),
            rate_low=float(estimate.low[k]),
            rate_high=float(estimate.high[k]),
            rate_unit="year" if estimate.per_year else "period",
            outage_penalty=alone.get(k),
            risk=float(risk[k]),
            risk_share=float(risk[k] / max(risk.sum(), 1e-12)),
            name=reading.name((k,)),
        )
        for k in np.argsort(-risk, kind="stable").tolist()
        if snapshot.elements.can_fail[k]
    )
    return Risks(
        reading.reliability(assessment, tail, chances),
        expected,
        elements,
        alone,
        {state[0]: chance for state, chance in chances.items() if len(state) == 1},
        (*estimate.warnings, *warnings),
        replace(
            coverage,
            sampling_error=math.hypot(coverage.sampling_error, estimate.sampling_error(*costed)),
        ),
    )
