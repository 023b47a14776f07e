"""Each prior gives its own centre and radius, and the fit on an estimate keeps its bounds."""

from pathlib import Path

import numpy as np
import pytest

from gridrisk.io.logs.reading import read_log
from gridrisk.outages.distributions import empirical, pooled_probabilities, shrunk
from gridrisk.planning.solving.conic import ConicPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.twostage.ambiguity import Ambiguity, Support
from gridrisk.twostage.conic.solver import NEVER
from gridrisk.twostage.engine.oracle import Oracle
from gridrisk.twostage.methods import Solver
from gridrisk.twostage.relaxations.bound import Relaxation
from tests.grid.reference import model_of

LOG = read_log(Path(__file__).parents[3] / "scenarios" / "case5.h5")
SIX = np.ones(6, dtype=bool)


def same(law, other):
    return law.states == other.states and (law.weights == other.weights).all()


def test_each_prior_has_its_centre_and_radius():
    outlook = Outlook(SIX, LOG)
    ball, is_open = outlook.ball(Recipe(prior="none"))
    assert same(ball.centre, empirical(LOG))
    assert is_open
    ball, is_open = outlook.ball(Recipe(prior="pooled"))
    assert same(ball.centre, shrunk(LOG, pooled_probabilities(LOG, SIX)))
    assert (ball.radius, is_open) == (0, False)
    ball, _ = outlook.ball(Recipe(prior="auto"))
    assert ball.centre is outlook.distribution(Recipe(prior="auto"))
    assert ball.radius == 0.1 / 1000
    assert outlook.ball(Recipe(prior="auto", radius=0.5))[0].radius == 0.5
    assert max(map(len, outlook.distribution(Recipe(prior="auto", budget=1)).states)) == 1


def test_the_bounds_on_an_estimate_hold_against_enumeration():
    problem = model_of("case5").problem
    found = fit(ConicPlanner(problem, 1), Outlook(SIX, LOG.between(0, 100)), Recipe(prior="auto"))
    exact = Solver(problem, 1).fit(found.ball, "enumerate")
    assert found.lower_bound <= exact.upper_bound * (1 + 1e-6)
    assert exact.lower_bound <= found.upper_bound * (1 + 1e-6)


def test_a_state_that_needs_no_policy_has_the_value_of_its_policy():
    solver = Solver(model_of("case5").problem, 1)
    ball = Ambiguity(empirical(LOG), 1e-4, support=Support(repairs=False))
    states, z = ball.centre.states, model_of("case5").economic[solver.problem.linking]
    gains = np.array([loss.gains for loss in solver.recourse.evaluate(z, states)])
    price = np.median(np.nan_to_num(gains, posinf=0).max(axis=1))
    quick, full = Relaxation(solver.recourse, ball), Relaxation(solver.recourse, ball)
    for each in quick, full:
        each.prime(z, NEVER)
    values = [each.value for each in quick.evaluate(np.append(z, price), states)]
    solved = [each.value for each in Oracle.evaluate(full, np.append(z, price), states)]
    assert values == pytest.approx(solved, abs=1e-5)
    assert 0 < quick.solves < full.solves
