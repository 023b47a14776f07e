"""The Z̃¹ heuristic: solve Z⁰, lift where the worst case is fractional, and solve again."""

import logging
import math
from collections import Counter
from dataclasses import dataclass, replace

from gridrisk.arrays import Floats, State
from gridrisk.errors import SolverError
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
from gridrisk.twostage.engine.decomposition import Decomposition
from gridrisk.twostage.engine.generation import describe, search_solves
from gridrisk.twostage.engine.master import Master, Plan
from gridrisk.twostage.engine.pool import Pool
from gridrisk.twostage.relaxations.bound import Relaxation
from gridrisk.twostage.separation.search import Search
from gridrisk.twostage.solution import Duals, Settings, Solution

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _Candidate:
    decision: Floats
    bound: float
    lifts: int
    duals: Duals


def lift_and_project(
    master: Master,
    pool: Pool,
    relaxation: Relaxation,
    start: Solution,
    settings: Settings,
    deadline: Deadline,
) -> Solution:
    """Bound the problem from above. ``start`` solves it over the pool, so bounds it from below."""
    problem, effort = master.problem, master.problem.effort
    few = len(pool.ambiguity.centre.states) <= effort.relaxed_states_at_once
    decomposition = Decomposition(master, pool, relaxation, at_once=few)
    candidates: list[_Candidate] = []
    slow = problem.is_large and not problem.weak_cuts
    gap = settings.gap * (effort.large_gap_factor if slow else 1)
    early = deadline.share(0.8)  # The rest is for scoring what has been found.
    try:
        relaxation.prime(start.decision[problem.linking], early)
        bound, everywhere = math.inf, True
        for number in range(1, settings.niter + 1):
            last = _minimise(decomposition, relaxation, candidates, gap, early)
            before, bound = bound, min(c.bound for c in candidates)
            # A lone lift does little but move the worst case on to the next component.
            enough = effort.close_enough if candidates[-1].lifts > 1 else effort.notable_gain
            enough = 2 * gap if problem.is_small else enough
            closed = bound - start.lower_bound <= enough * abs(bound) / max(settings.lift_budget, 1)
            worthwhile = 2 * gap if everywhere else effort.notable_gain
            futile = before - bound <= worthwhile * abs(bound)
            if number == settings.niter or closed or futile:
                why = "the bounds are close" if closed else "no gain" if futile else "no steps left"
                logger.info("Lifting stopped at step %d: %s.", number, why)
                break
            lifted, everywhere = _add_lifts(relaxation, last, settings)
            if not lifted:
                logger.info("Lifting stopped at step %d: no lift is wanted and affordable.", number)
                break
            decomposition.restart(last, lifted, early)
    except OutOfTime:
        start = replace(start, status="time_limit")
    except SolverError:
        # Bounds already verified stand, whatever became of a larger relaxation.
        if not candidates:
            raise
        logger.info("Lifting stopped: a solve failed. The bounds found before it stand.")
    return _best_by_true_loss(master, pool, start, candidates, gap, deadline)


def _minimise(
    decomposition: Decomposition,
    relaxation: Relaxation,
    candidates: list[_Candidate],
    gap: float,
    deadline: Deadline,
) -> Plan:
    """Solve the relaxation as it stands, and leave its best decision among the candidates."""
    earlier, best, most = len(candidates), math.inf, relaxation.problem.effort.relaxation_rounds
    lifts = sum(len(outline.lifts) for outline in relaxation.outlines.values())
    for each in decomposition.rounds(relaxation.risk, gap, most, deadline):
        if each.upper is not None and each.upper < best:
            best = each.upper
            candidates[earlier:] = [_Candidate(each.plan.decision, best, lifts, each.plan.duals)]
    candidates[-1] = replace(candidates[-1], duals=each.plan.duals)
    return each.plan


def _wanted_lifts(
    relaxation: Relaxation, plan: Plan, settings: Settings
) -> tuple[list[tuple[State, int]], list[tuple[State, int]]]:
    """Lifts that the worst case asks for, best first, and the same components in other states."""
    centre = relaxation.ambiguity.centre
    weight = dict(zip(centre.states, centre.weights, strict=True))
    flips = {(state, k): flip for state in plan.flips for k, flip in plan.flips[state].items()}
    mass = {(state, k): weight[state] * flip for (state, k), flip in flips.items()}
    largest_first = sorted(mass, key=lambda pair: -mass[pair])
    if settings.lift_rule == "fractional":
        tol = settings.tol or 0.01
        return [pair for pair in largest_first if tol <= flips[pair] <= 1 - tol], []

    least = (settings.tol or 0.02) * sum(mass.values())
    carried: Counter[int] = Counter()
    for (_, component), probability in mass.items():
        carried[component] += probability
    heavy = [component for component, total in carried.most_common() if total > least]
    asked = [pair for pair in largest_first if pair[1] in heavy and mass[pair] > least / 4]
    outlines = relaxation.outlines
    others = [(s, k) for k in heavy for s in centre.states if k in outlines[s].monitored]
    return asked, [pair for pair in others if pair not in asked]


def _add_lifts(relaxation: Relaxation, plan: Plan, settings: Settings) -> tuple[list[State], bool]:
    """Lift within the size budget. Returns the states lifted, and whether all was affordable."""
    effort = relaxation.problem.effort
    size = min(effort.lift_reach, max(relaxation.problem.recourse.width, 1))
    lifts = {state: list(outline.lifts) for state, outline in relaxation.outlines.items()}

    def add_if_affordable(pairs: list[tuple[State, int]]) -> None:
        more = Counter(state for state, k in pairs if k not in lifts[state])
        cost = size * sum((len(lifts[state]) + more[state]) ** 2 for state in lifts)
        if cost <= effort.lift_size * settings.lift_budget * max(1, (1000 / size) ** 0.5):
            for state, component in pairs:
                if component not in lifts[state]:
                    lifts[state].append(component)

    asked, others = _wanted_lifts(relaxation, plan, settings)
    for pair in asked:
        add_if_affordable([pair])
    # The worst case would simply move to a state left unlifted, so a component goes in all or none.
    for component in dict.fromkeys(k for _, k in others):
        add_if_affordable([pair for pair in others if pair[1] == component])
    new = {s: lifts[s][len(outline.lifts) :] for s, outline in relaxation.outlines.items()}
    for state, components in new.items():
        if components:
            relaxation.lift(state, components)
    everywhere = all(component in lifts[state] for state, component in (*asked, *others))
    return [state for state in new if new[state]], everywhere


def _best_by_true_loss(
    master: Master,
    pool: Pool,
    start: Solution,
    candidates: list[_Candidate],
    gap: float,
    deadline: Deadline,
) -> Solution:
    """A tighter bound need not bring a better decision, so near-ties are scored truly."""
    if not candidates:
        return start
    problem, tightest = master.problem, min(candidates, key=lambda c: c.bound)
    loosest = tightest.bound + problem.effort.as_tight * abs(tightest.bound)
    close = [c for c in candidates if c.bound <= loosest]
    slack, lower = gap * abs(tightest.bound) / problem.unit, start.lower_bound
    cost = {candidate: problem.first_stage.objective(candidate.decision) for candidate in close}
    others = [c for c in close if abs(cost[c] - cost[tightest]) > slack * problem.unit]

    def scored(candidate: _Candidate, search: Search) -> Solution:
        risk = (candidate.bound - cost[candidate]) / problem.unit
        solution = describe(master, pool, candidate.decision, search.losses, risk, lower)
        return replace(solution, duals=candidate.duals, lifts=candidate.lifts, status=start.status)

    try:
        if start.status == "ok":
            search = Search(master.recourse, pool, tightest.decision, deadline)
            search.explore(search_solves(master) // 2, slack)
        rivals = [tightest, *others]
        solutions = [scored(c, Search(master.recourse, pool, c.decision, deadline)) for c in rivals]
    except OutOfTime:
        return replace(start, status="time_limit")
    best = min(solution.attained for solution in solutions)
    return next(s for s in solutions if s.attained <= best + slack * problem.unit)
