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
    passes: float = 2.0,
    whole: bool = False,
) -> list[Assessment]:
    """Each refined dispatch may take this many ``passes`` of solves.

    Unless ``whole``, a distribution of very many states is thinned first.
    """
    scored = distribution if whole else decisions[0].thinned(distribution, deadline)
    refined = [each for each in decisions if isinstance(each, RefinedDispatch)]
    if len(refined) < len(decisions):
        solved = (each.penalties(scored.states, deadline) for each in decisions)
        return [Assessment.of_solved(scored, penalties, distribution) for penalties in solved]
    first, analyses = refined[0], [each.analysis for each in refined]
    most = round(passes * first.workload.solves(len(first.analysis.physics.snapshot.case.buses)))
    return assess_together(analyses, scored, most, first.seed, deadline)


def sampling_error(first: Assessment, second: Assessment, distribution: Distribution) -> float:
    """The standard error of the difference between two `paired` means."""
    gaps, scored = first.values - second.values, first.distribution
    unsolved = first.sample.extended(gaps[first.solved])[2] if first.sample else 0.0
    # Thinning gives a drawn state the probability of those that it stands for, besides its own.
    own = dict(zip(distribution.states, distribution.weights, strict=True))
    stands_for = (scored.weights - [own[state] for state in scored.states]).clip(0)
    if not stands_for.any():
        return unsolved
    scatter = (gaps - np.average(gaps, weights=stands_for)) ** 2
    return float(np.sqrt(unsolved**2 + (stands_for * scored.weights) @ scatter))
