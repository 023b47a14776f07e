"""The lost-load penalty against an independent model, and its remedies in pandapower."""

import json
from dataclasses import replace

import numpy as np
import pandapower
import pytest
from pandapower.converter.pypower import from_ppc

import gridrisk
from gridrisk.errors import InputError
from gridrisk.outages.log import OutageLog
from gridrisk.report.document import to_document
from gridrisk.report.evaluation.terminal import evaluation_summary
from gridrisk.study.reading import read_study
from gridrisk.study.replication import replicate
from tests.grid.ac.reference import P_MW
from tests.planning.runs import dispatch, economic, evaluate, set_to, table

# From an independent model solved by Ipopt: MW of lost load and of curtailment, by branch row.
# fmt: off
REMEDIES = {
    ("case14", "droop"): {1: (100.52, 212.05), 3: (1.24, 0)},
    ("case14", "saturating"): {1: (81.54, 212.06), 3: (1.24, 0)},
    ("case30", "droop"): {
        1: (60.89, 62.4), 2: (64.26, 69.1), 3: (0.72, 0), 4: (61.97, 66.73), 5: (13.17, 0),
        6: (1.8, 0), 7: (13.58, 13.44), 9: (0.48, 0), 10: (0.12, 0), 15: (1.4, 0), 34: (3.5, 0),
        36: (7.29, 0), 38: (0.86, 0),
    },
}
# fmt: on
CASE14, CASE30 = (set_to(name, P_MW[name]) for name in ("case14", "case30"))


@pytest.mark.parametrize("penalty", ["lost-load", "imbalance"])
@pytest.mark.parametrize(("name", "response"), REMEDIES)
def test_either_penalty_reports_the_lost_load_of_the_reference(name, response, penalty):
    case = set_to(name, P_MW[name])
    result = evaluate(case, n_minus_1=True, response=response, voll=1000, penalty=penalty)
    expected = [REMEDIES[name, response].get(k + 1, (0, 0)) for k in range(len(case.branches))]
    found = [(state.lost_load_mw, state.curtailed_mw) for state in result.states]
    assert np.array(found) == pytest.approx(np.array(expected), abs=0.05)
    assert all(state.remedied for state in result.states)
    if penalty == "lost-load":
        charged = [state.penalty for state in result.states]
        assert charged == pytest.approx(np.array(expected) @ [1000, 100], abs=20)


def in_pandapower(case, state):
    """The grid after the state's outage and its reported remedy, solved."""
    b, u, lines, units = case.buses, case.generators, case.branches, state.remedy.generators
    lost, added = np.zeros((2, len(b)))
    for bus in state.buses:
        lost[bus.bus - 1] = bus.lost_load_mw
    for shunt in state.remedy.shunts:
        added[shunt.bus - 1] = shunt.added_mvar
    kept = 1 - lost / b.load_mw.clip(1e-9)
    bus, branch = np.zeros((len(b), 13)), np.zeros((len(lines), 13))
    bus[:, [0, 1, 2, 3, 5]] = np.transpose(
        [range(len(b)), b.kind, kept * b.load_mw, kept * b.load_mvar, b.shunt_mvar + added]
    )
    bus[:, [7, 9, 11, 12]] = 1, 100, 2, 0
    ends = lines.from_bus, lines.to_bus
    branch[:, :6] = np.transpose([*ends, lines.r_pu, lines.x_pu, lines.b_pu, lines.rate_a_mva])
    branch[:, 8], branch[:, 10] = np.where(lines.tap == 1, 0, lines.tap), 1
    branch = np.delete(branch, np.array(state.branches_out) - 1, axis=0)
    gen = np.zeros((len(units), 21))
    gen[:, [0, 1, 5]] = [(u.bus[each.generator - 1], each.p_mw, each.vm_pu) for each in units]
    gen[:, [3, 4, 6, 7, 8]] = 1e4, -1e4, 100, 1, 1e4
    net = from_ppc({"baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch})
    pandapower.runpp(net, trafo_model="pi", numba=False)
    return net


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("response", "rows"), [("droop", {1, 34}), ("saturating", {4, 36}), ("redispatch", {7, 36})]
)
def test_the_reported_remedies_break_no_limit_in_pandapower(response, rows, tmp_path):
    shunts = table(tmp_path, "bus,min_mvar,max_mvar\n30,0,1\n21,-5,5\n")
    result = evaluate(CASE30, n_minus_1=True, response=response, voll=1000, shunts=shunts)
    harmful = [state for state in result.states if state.branches_out[0] in rows]
    assert all(state.lost_load_mw for state in harmful)
    assert any(state.remedy.shunts for state in harmful)
    for state in harmful:
        net, units = in_pandapower(CASE30, state), CASE30.generators
        assert net.res_bus.vm_pu.dropna().between(0.94 - 1e-4, 1.06 + 1e-4).all()
        made = np.vstack([net[kind][["p_mw", "q_mvar"]] for kind in ("res_ext_grid", "res_gen")])
        reported = np.array([(each.p_mw, each.q_mvar) for each in state.remedy.generators])
        assert made == pytest.approx(reported, abs=0.02)
        assert (reported >= np.transpose([0 * units.pmin_mw, units.qmin_mvar]) - 1e-4).all()
        assert (reported <= np.transpose([units.pmax_mw, units.qmax_mvar]) + 1e-4).all()
        ends = zip(CASE30.branches.from_bus, CASE30.branches.to_bus, strict=True)
        ratings = dict(zip(map(frozenset, ends), CASE30.branches.rate_a_mva, strict=True))
        for kind, *sides in ("line", "from", "to"), ("trafo", "hv", "lv"):
            pairs, flows = net[kind][[f"{side}_bus" for side in sides]], net[f"res_{kind}"]
            limits = np.array([ratings[frozenset(pair)] for pair in pairs.to_numpy()])
            for side in sides:
                carried = np.hypot(flows[f"p_{side}_mw"], flows[f"q_{side}_mvar"])
                assert (carried.fillna(0) <= limits + 0.02).all()


def test_a_shunt_saves_load_and_stays_within_its_range(tmp_path):
    shunts = table(tmp_path, "bus,min_mvar,max_mvar\n30,0,1\n")
    plain, helped = (
        evaluate(CASE30, branches_out=[36], voll=1000, shunts=each).states[0]
        for each in (None, shunts)
    )
    assert helped.lost_load_mw < plain.lost_load_mw - 0.5
    (shunt,) = helped.remedy.shunts
    assert (shunt.bus, shunt.added_mvar) == (30, pytest.approx(1, abs=1e-3))


def test_a_dear_bus_is_spared_and_a_stored_result_keeps_its_prices_and_shunts(tmp_path):
    (plain,) = evaluate(CASE14, branches_out=[1], voll=1000).states
    first = plain.buses[0].bus
    files = {
        "voll": table(tmp_path, f"bus,voll\n{first},50000\n,1000\n", "voll.csv"),
        "shunts": table(tmp_path, "bus,min_mvar,max_mvar\n14,0,10\n"),
    }
    result = economic("case14", **files)
    (path := tmp_path / "result.json").write_text(json.dumps(to_document(result)))
    given, kept = (evaluate("case14", path, branches_out=[1], **each) for each in (files, {}))
    assert (result.penalty, kept.penalty, kept.penalty_per_mw) == ("lost-load", "lost-load", 1000)
    assert kept.states == given.states
    assert first not in [bus.bus for bus in kept.states[0].buses if bus.lost_load_mw]


def test_the_default_penalty_and_that_of_a_stored_result():
    assert economic().penalty == economic(voll=900, physics="convex").penalty == "imbalance"
    made = economic(voll=900, penalty="imbalance")
    assert evaluate("case5", made, branches_out=[1], voll=5000).penalty == "imbalance"
    convex = evaluate("case5", economic(voll=900), branches_out=[1], physics="convex")
    assert (convex.penalty, convex.states[0].remedied) == ("imbalance", None)
    assert "The convex model can price only imbalance" in convex.warnings[0]


@pytest.mark.parametrize("penalty", ["lost-load", "imbalance"])
def test_a_state_with_no_remedy_is_named_and_loses_load(penalty):
    """Bus 14 has a reactor that only its strong branch can feed."""
    reactor = np.where(CASE14.buses.number == 14, -35.0, CASE14.buses.shunt_mvar)
    case = replace(CASE14, buses=replace(CASE14.buses, shunt_mvar=reactor))
    log = OutageLog(20, (((16,), 1),))
    result = evaluate(case, outages=log, penalty=penalty)
    assert (result.states[0].remedied, result.states[0].lost_load_mw > 1) == (False, True)
    assert result.reliability.unremedied_probability == 1
    assert "No physical remedy was found in" in " ".join(result.warnings)
    assert "no remedy" in evaluation_summary(result)


def short_of_power():
    case = gridrisk.read_case("case5")
    return replace(case, buses=replace(case.buses, load_mw=1.6 * case.buses.load_mw))


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"penalty": "imbalance"},
        {"physics": "convex"},
        {"physics": "convex", "response": "saturating"},
    ],
)
def test_a_shortfall_with_nothing_out_is_billed_once(model):
    case, log = short_of_power(), OutageLog(6, (((), 999), ((2,), 1)))
    result = dispatch(case, log, method="saa", voll=4000, **model)
    assert result.unserved_mw > 70  # The load is 1,600 MW, and the units have 1,530.
    once = result.generation_cost + evaluate(case, result, outages=log).expected_penalty
    assert result.objective == pytest.approx(once, rel=2e-3)
    assert result.expected_cost.estimate == pytest.approx(once, rel=0.02)
    assert max(bus.price_per_mwh for bus in result.buses) == pytest.approx(4000, rel=0.05)
    assert all(each.branches_out for each in result.reliability.outages)
    assert result.reliability.expected_unserved_mw >= 0.99 * result.unserved_mw


def test_the_papers_model_still_bills_it_twice():
    log = OutageLog(6, (((), 999), ((2,), 1)))
    result = dispatch(short_of_power(), log, method="saa", voll=4000, network="soc")
    assert result.objective > result.generation_cost + 1.99 * 4000 * result.unserved_mw > 5e5


@pytest.mark.parametrize("model", [{}, {"voll": 3000}, {"physics": "convex"}])
def test_no_load_is_shed_now_to_ease_an_outage(model):
    """With the units' room all but used, each MW shed would be a MW of reserve."""
    case = gridrisk.read_case("case14")
    case = replace(case, buses=replace(case.buses, load_mw=1.2 * case.buses.load_mw))
    log = OutageLog(20, (((), 97), ((0,), 1), ((1,), 1), ((2,), 1)))
    for options in {"method": "robust"}, {"method": "saa", "cvar": 0.001}:
        result = dispatch(case, log, **options, **model)
        assert result.intact.imbalance_mw < 0.01


def test_load_is_served_even_where_it_is_worth_less_than_its_fuel():
    assert economic(voll=12).unserved_mw == 0


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("voll", "bus,voll\n2,0\n,10\n", "row 2: the value of lost load is 0. Give a price above"),
        ("voll", "bus,voll\n9,10\n", "row 2: case5.m has no bus 9"),
        ("voll", "bus,voll\n2,10\n2,20\n", "row 3: bus 2 is listed twice"),
        ("voll", "bus,voll\n,10\n,20\n", "row 3: a second row has no bus"),
        ("voll", "bus,voll\n2,10\n", "no value for bus 3 and 1 more with load"),
        ("voll", "bus,voll ($/kWh)\n,10\n", r"is not in \$/MWh"),
        ("shunts", "bus,min_mvar,max_mvar\n2,5,-5\n", "row 2: min_mvar is 5, above max_mvar"),
        ("shunts", "bus,min_mvar,max_mvar\n7,0,5\n", "row 2: case5.m has no bus 7"),
        ("shunts", "bus,min_mvar,max_mvar\n,0,5\n", "row 2: names no bus"),
    ],
)
def test_a_bad_table_gets_one_clear_error(option, text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        economic(**{option: table(tmp_path, text)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"voll": "-5"}, "--voll is -5. Give a number above 0, or a path"),
        ({"penalty": "lost-load", "network": "soc"}, "needs the AC equations"),
        ({"voll": "voll.csv", "penalty": "imbalance"}, "Give one price"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        economic(**options)


def test_units_that_cannot_go_low_enough_are_curtailed_and_the_cause_is_given():
    case = gridrisk.read_case("case5")
    case = replace(case, generators=replace(case.generators, pmin_mw=0.8 * case.generators.pmax_mw))
    result = economic(case, voll=1000)
    assert result.intact.curtailed_mw == pytest.approx(1224 - 1000, abs=15)  # Less the losses.
    assert result.intact.penalty == pytest.approx(100 * result.intact.curtailed_mw, rel=1e-3)
    assert "minimum output, 1,224.0 MW, exceeds the load of 1,000.0 MW" in " ".join(result.warnings)


def test_a_study_takes_a_value_for_each_bus_and_starts_afresh_when_one_changes(tmp_path):
    text = 'cases = "case5"\nvoll = "voll.csv"\nperiods = 20\nreplications = 1\n'
    text += '[[laws]]\nkind = "equal"\npsi = 0.01\n[[methods]]\nname = "robust"\nk = 0\n'
    path, costs = table(tmp_path, text, "study.toml"), {}
    for price in 1000, 2000:
        table(tmp_path, f"bus,voll\n,{price}\n", "voll.csv")
        study = read_study(path)
        assert study.settings[0].conditions.penalty == "lost-load"
        costs[study.identity] = replicate(study.tasks[0]).results["N-0"].expected_loss
    cheap, dear = costs.values()
    assert dear == pytest.approx(2 * cheap, rel=1e-3)
    assert cheap > 1


def test_a_warning_names_only_a_few_elements_of_a_storms_contingencies():
    reactor = np.where(CASE14.buses.number == 14, -35.0, CASE14.buses.shunt_mvar)
    case = replace(CASE14, buses=replace(CASE14.buses, shunt_mvar=reactor))
    log = OutageLog(20, (((3, 4, 6, 8, 16, 17), 1), ((3, 4, 6, 8, 16, 18), 1)))
    warning = " ".join(evaluate(case, outages=log).warnings)
    assert "in 2 contingencies, such as 4 (2-4 ckt 1) + " in warning
    assert "9 (4-9 ckt 1) + 2 more. No shedding" in warning
