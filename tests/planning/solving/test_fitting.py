"""The automatic radius keeps a fit only if it scores as well as the one before."""

from dataclasses import replace
from pathlib import Path

import pytest

from gridrisk.io.logs.reading import read_log
from gridrisk.planning.solving.conic import ConicPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.effort import Effort
from gridrisk.twostage.methods import Solver
from tests.grid.reference import model_of

LOG = read_log(Path(__file__).parents[3] / "scenarios" / "case5.h5")


class Misled(Solver):
    """Sketches that promise as much as SAA, and full fits that ignore every outage."""

    hedged_fits = 0

    def sketch(self, ambiguity, near, deadline):
        return near

    def fit(self, ambiguity, *rest):
        solution = super().fit(Ambiguity(ambiguity.centre))
        if ambiguity.radius == 0:
            return solution
        self.hedged_fits += 1
        return replace(solution, ambiguity=ambiguity, decision=model_of("case5").economic)


def fitted_by(kind):
    problem = replace(model_of("case5").problem, effort=Effort(small=0))
    planner = ConicPlanner(problem, 1)
    planner.solver = kind(problem, 1)
    return planner.solver, fit(planner, Outlook(planner.can_fail, LOG), Recipe())


def test_a_first_fit_that_scores_worse_is_dropped_on_a_larger_grid():
    solver, found = fitted_by(Misled)
    assert solver.hedged_fits == 1
    assert found.radius == 0


def test_the_kept_fit_is_scored_and_its_penalties_are_not_solved_twice():
    solver, found = fitted_by(Solver)
    score, solves = found.trials[found.radius], solver.recourse.solves
    assert found.radius > 0
    shrunk = Outlook(solver.problem.can_fail, LOG).distribution(Recipe())
    penalties = solver.recourse.costs(found.decision.vector, shrunk.states)
    assert score.risk() == pytest.approx(shrunk.weights @ penalties)
    assert solver.recourse.solves == solves
