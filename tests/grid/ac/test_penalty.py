"""The AC penalty against an independent model, and what becomes of a state that is not solved."""

from dataclasses import replace

import numpy as np
import pytest

from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.ac.program import AcProgram
from gridrisk.grid.physics import Question
from gridrisk.grid.snapshot import Snapshot
from gridrisk.outages.log import OutageLog
from gridrisk.twostage.conic.solver import NEVER
from tests import newton
from tests.grid.ac.reference import LOSSES, P_MW
from tests.planning.runs import dispatch, evaluate, set_to


@pytest.mark.parametrize(("name", "response"), LOSSES)
def test_each_outage_loses_what_the_reference_does(name, response):
    case, (branches, units) = set_to(name, P_MW[name]), LOSSES[name, response]
    result = evaluate(case, n_minus_1=True, elements="all", response=response)
    expected = {((k,), ()): branches.get(k, 0) for k in range(1, len(case.branches) + 1)}
    expected |= {((), (k,)): units.get(k, 0) for k in range(1, len(case.generators) + 1)}
    found = {(s.branches_out, s.generators_out): s.imbalance_mw for s in result.states}
    assert found == pytest.approx(expected, abs=0.02)
    assert all(state.solved for state in result.states)


@pytest.mark.parametrize("branch", [0, 2, 6])
def test_a_textbook_power_flow_confirms_the_point_behind_a_loss(branch):
    case = set_to("case14", P_MW["case14"])
    physics, p = AcPhysics(Snapshot.of(case, 1000)), case.generators.p_mw / 100
    question = Question((branch,), np.empty(0, int))
    (point,) = physics.solve(p, physics.base_point(p, None, NEVER), [question], NEVER)
    buses, units, short = case.buses, case.generators, 100 * point.shortfall
    vm_pu = np.abs(point.voltage)
    after = replace(
        case,
        buses=replace(
            buses, load_mw=buses.load_mw - short.real, load_mvar=buses.load_mvar - short.imag
        ),
        generators=replace(units, p_mw=100 * point.p, vm_pu=vm_pu[units.bus]),
        branches=replace(case.branches, in_service=np.arange(20) != branch),
    )
    flow = newton.solve(after)
    made = flow.generation_mva[units.bus]
    assert made == pytest.approx(100 * (point.p + 1j * point.q), abs=1e-3)
    assert made.imag == pytest.approx(made.imag.clip(units.qmin_mvar, units.qmax_mvar), abs=1e-3)
    assert np.abs(flow.voltage_pu) == pytest.approx(vm_pu.clip(0.94, 1.06), abs=1e-5)
    assert (np.abs([flow.from_mva, flow.to_mva]) <= 1.0001 * case.branches.rate_a_mva).all()
    assert (100 * point.p - units.p_mw)[:2] / [340, 59] == pytest.approx(
        [point.signal[0] / 3.99] * 2
    )


@pytest.fixture
def branch_1_defeats_the_solvers(monkeypatch):
    solve = AcProgram.solve

    def failing(self, linear, starts, shape, *rest):
        carrying, *_ = shape
        return solve(self, linear, starts, shape, *rest) if carrying[0] else None

    monkeypatch.setattr(AcProgram, "solve", failing)


@pytest.mark.usefixtures("branch_1_defeats_the_solvers")
@pytest.mark.parametrize("response", ["droop", "saturating", "redispatch"])
def test_an_unsolved_state_is_named_counted_and_charged_no_less_than_its_loss(response):
    case = set_to("case14", P_MW["case14"])
    log = OutageLog(20, (((), 7), ((0,), 2), ((2,), 1)))
    result = evaluate(case, outages=log, response=response)
    _, failed, other = result.states
    assert [state.solved for state in result.states] == [True, False, True]
    assert failed.imbalance_mw > LOSSES["case14", response][0][1]
    assert result.expected_penalty == pytest.approx(
        0.2 * failed.penalty + 0.1 * other.penalty, 1e-4
    )
    (warning,) = (each for each in result.warnings if each.startswith("No AC solution"))
    assert "No AC solution was found in 1 contingency: 1 (1-2 ckt 1)." in warning


@pytest.mark.usefixtures("branch_1_defeats_the_solvers")
def test_a_dispatch_owns_up_to_its_unsolved_states(monkeypatch):
    monkeypatch.setattr(
        "gridrisk.grid.ac.post_contingency.PostContingencyFlow.solve", lambda *given: None
    )
    log = OutageLog(6, (((), 5), ((0,), 1), ((), 5), ((0,), 1)))
    result = dispatch("case5", log, method="saa", budget=1, compare=["robust"], k=0)
    (failed,) = (each for each in result.reliability.outages if not each.solved)
    assert (failed.branches_out, failed.imbalance_mw > 10) == ((1,), True)
    named = [text for text in result.warnings if "1 contingency: 1 (1-2 ckt 1)" in text]
    assert [text.split(":")[0] for text in named[1:]] == ["Comparison, SAA", "Comparison, N-0"]


def test_an_intact_state_that_is_not_solved_is_named_too(monkeypatch):
    monkeypatch.setattr(AcProgram, "solve", lambda *given: None)
    result = evaluate("case5", branches_out=[3])
    assert "2 contingencies: nothing out; 3 (1-5 ckt 1)" in " ".join(result.warnings)
    assert "With nothing out, these set-points leave" not in " ".join(result.warnings)
