"""Time the AC power flows of all single outages, here and in two other tools, in one run.

scripts/benchmark flows [CASE]

CASE is a PGLib case, at its economic dispatch. gridrisk takes the path that a dispatch takes, with
the units' droop, their reactive limits and its verdict on each. The others run ordinary power
flows from the same set-points: one slack bus, and no reactive limits. lightsim2grid is timed if it
is installed, also with reactive limits. Outages that split the network are left out of all, and
each tool uses one core.
"""

import argparse
import logging
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandapower
from pandapower.contingency import run_contingency
from pandapower.converter.pypower import from_ppc

from gridrisk import read_case
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.ac.post_contingency import PostContingencyFlow
from gridrisk.grid.case import Case
from gridrisk.grid.operating_point import OperatingPoint
from gridrisk.grid.physics import no_risk
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.twostage.conic.solver import NEVER


def timed(tool: str, run: Callable[[], str], repeats: int = 3) -> None:
    seconds = []
    for _ in range(repeats):
        start, outcome = time.process_time(), run()
        seconds.append(time.process_time() - start)
    print(f"{tool}: {min(seconds):.2f} s of CPU, the best of {repeats}; {outcome}")


def by_gridrisk(snapshot: Snapshot, p: np.ndarray, base: OperatingPoint, rows: list[int]) -> str:
    case = snapshot.case
    power_flow = PostContingencyFlow(
        snapshot, Circuit.of(case, snapshot.emergency_rating_mva), base
    )
    topologies = (snapshot.network.topology(case, (row,), ()) for row in rows)
    return f"{sum(power_flow.solve(p, each) is not None for each in topologies)} break no limit"


def network(case: Case, base: OperatingPoint) -> Any:
    """The solved case for pandapower, with one unit for each bus and one voltage level."""

    def table(*columns: Any) -> np.ndarray:
        return np.array(np.broadcast_arrays(*columns), dtype=float).T

    b, k, vm = case.buses, case.branches, np.abs(base.voltage)
    bus = np.unique(case.generators.bus[case.live_generators])
    units = case.generators
    p_mw, high, low = (
        np.bincount(units.bus, case.live_generators * each)[bus]
        for each in (case.base_mva * base.p, units.qmax_mvar, units.qmin_mvar)
    )
    kind = np.where(b.kind == 3, 3, 1 + np.isin(np.arange(len(b)), bus))
    loads = b.load_mw, b.load_mvar, b.shunt_mw, b.shunt_mvar
    series = k.r_pu, k.x_pu, k.b_pu, k.rate_a_mva, 0, 0, k.tap * (k.tap != 1), k.shift_deg
    tables = {
        "bus": table(np.arange(len(b)), kind, *loads, 1, vm, 0, 100, 1, 2, 0),
        "gen": table(bus, p_mw, 0, high, low, vm[bus], 100, 1, 1e4, 0),
        "branch": table(k.from_bus, k.to_bus, *series, k.in_service, -360, 360),
    }
    net = from_ppc({"version": "2", "baseMVA": case.base_mva, **tables})
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    pandapower.runpp(net)
    return net


def by_lightsim(net: Any, elements: list[tuple[int, str]], limited: bool) -> str:
    from lightsim2grid.algorithm import ReactiveLimits
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_pandapower

    grid, solved = init_from_pandapower(net), net.res_bus
    if limited:
        grid.clear_outer_loops()
        grid.add_outer_loop(ReactiveLimits())
    analysis = ContingencyAnalysisCPP(grid)
    if limited:
        analysis.change_algorithm("NROuter_KLU")
    for index, table in elements:
        analysis.add_n1(index + len(net.line) * (table == "trafo"))
    start = (solved.vm_pu * np.exp(1j * np.radians(solved.va_degree))).to_numpy()
    analysis.compute(grid.ac_pf(start, 10, 1e-8), 10, 1e-8)
    analysis.compute_flows()
    return f"{np.any(analysis.get_voltages(), axis=1).sum()} converged"


def by_pandapower(net: Any, elements: list[tuple[int, str]]) -> str:
    kinds = "line", "trafo"
    run_contingency(net, {each: {"index": [k for k, t in elements if t == each]} for each in kinds})
    return f"{'with' if find_spec('numba') else 'without'} numba"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="case1354_pegase")
    parser.add_argument("--pandapower", action="store_true", help="time it too: over a minute")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    case = read_case(options.case)
    snapshot = Snapshot.of(case, default_penalty_per_mw(case, 100))
    physics = AcPhysics(snapshot)
    plan = physics.plan(no_risk, None, NEVER)[0]
    base = physics.base_point(plan.p, plan.intact, NEVER)
    live = np.flatnonzero(case.live_branches).tolist()
    rows = [row for row in live if not snapshot.topology((row,)).cut_off.any()]
    print(f"{len(rows)} of {len(live)} single outages leave the network whole.")

    net = network(snapshot.case, base)
    elements = [(int(k), table) for k, table in net._from_ppc_lookups["branch"].to_numpy()[rows]]
    timed("gridrisk", lambda: by_gridrisk(snapshot, plan.p, base, rows))
    if find_spec("lightsim2grid"):
        timed("lightsim2grid", lambda: by_lightsim(net, elements, limited=False))
        timed("the same with reactive limits", lambda: by_lightsim(net, elements, limited=True))
    if options.pandapower:
        timed("pandapower", lambda: by_pandapower(net, elements), repeats=1)


if __name__ == "__main__":
    main()
