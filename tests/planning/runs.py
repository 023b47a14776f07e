"""Short ways to dispatch and to evaluate, on one core and with no comparison."""

from dataclasses import replace

import numpy as np

import gridrisk
from gridrisk.outages.log import OutageLog

SLACK_MW = [20, 100, 300, 100, 484.0]
"""Set-points of case5 that leave every unit room to move."""


def dispatch(case, log=None, **options):
    return gridrisk.dispatch(case, log, **{"compare": [], "jobs": 1} | options)


def economic(case="case5", **options):
    return dispatch(case, method="robust", k=0, **options)


def evaluate(case, result=None, **options):
    return gridrisk.evaluate(case, result, **{"jobs": 1} | options)


def imbalances(case, result=None, **options):
    return np.array([state.imbalance_mw for state in evaluate(case, result, **options).states])


def p_mw(result):
    return np.array([unit.p_mw for unit in result.generators])


def set_to(name, outputs_mw, rating_mva=None):
    """A case that holds these set-points and, if one is given, this rating on every branch."""
    case = gridrisk.read_case(name)
    case = replace(case, generators=replace(case.generators, p_mw=np.array(outputs_mw, float)))
    if rating_mva is None:
        return case
    ratings = np.full(len(case.branches), float(rating_mva))
    return replace(case, branches=replace(case.branches, rate_a_mva=ratings))


def log_of(name, intact, *states):
    """Each state once, in a log that covers generators too, with quiet periods between."""
    case = gridrisk.read_case(name)
    quiet = [()] * (intact // len(states))
    periods = [each for state in states for each in (*quiet, state)]
    return OutageLog.from_states(len(case.branches), periods, len(case.generators))


def table(folder, text, name="table.csv"):
    (path := folder / name).write_text(text)
    return path
