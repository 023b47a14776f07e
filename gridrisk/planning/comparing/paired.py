"""Cost rival decisions on the same contingencies, so that their difference is not the sample's."""

from collections.abc import Sequence

import numpy as np

from gridrisk.planning.costing.analysis import assess_together
from gridrisk.planning.costing.assessment import Assessment
from gridrisk.planning.solving.planner import Decision
from gridrisk.planning.solving.refined import RefinedDispatch
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.conic.solver import Deadline


def paired(
    decisions: Sequence[Decision],
    distribution: Distribution,
    deadline: Deadline,
    whole: bool = False,
    passes: float = 2.0,
) -> list[Assessment]:
    """Each refined dispatch may take this many ``passes`` of solves."""
    refined = [each for each in decisions if isinstance(each, RefinedDispatch)]
    if convex := [each for each in decisions if not isinstance(each, RefinedDispatch)]:
        scored = distribution if whole else convex[0].thinned(distribution, deadline)
        solved = (each.penalties(scored.states, deadline) for each in decisions)
        return [Assessment.of_solved(scored, penalties, distribution) for penalties in solved]
    first, analyses = refined[0], [each.analysis for each in refined]
    most = round(passes * first.workload.solves(len(first.analysis.physics.snapshot.case.buses)))
    return assess_together(analyses, distribution, most, first.seed, deadline)


def sampling_error(first: Assessment, second: Assessment, distribution: Distribution) -> float:
    """The standard error of the difference between two `paired` means."""
    gaps = (first.values - second.values)[first.solved]
    if first.sample:
        return first.sample.extended(gaps)[2]
    # Thinning gives a drawn state the probability of those that it stands for, besides its own.
    own = dict(zip(distribution.states, distribution.weights, strict=True))
    stands_for = (first.weights - [own[state] for state in first.solved_states]).clip(0)
    if not stands_for.any():
        return 0.0
    scatter = (gaps - np.average(gaps, weights=stands_for)) ** 2
    return float(np.sqrt((stands_for * first.weights) @ scatter))
