"""Time the AC power flows of all single outages, here and in two other tools, in one run.

scripts/benchmark flows [CASE]

CASE is one of pandapower's networks. lightsim2grid is timed too if it is installed. Outages that
split the network are left out of all three. Each tool uses one core, and ordinary power flows:
one slack bus, and no reactive limits.
"""

import argparse
import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandapower
import pandapower.networks
from pandapower.contingency import run_contingency

from gridrisk import read_case
from gridrisk.grid.ac.batch import Loading, PowerFlows
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.case import Case
from gridrisk.grid.topology import Topology, islands


@contextmanager
def timed(tool: str) -> Iterator[None]:
    start, cpu = time.perf_counter(), time.process_time()
    yield
    print(f"{tool}: {time.perf_counter() - start:.2f} s ({time.process_time() - cpu:.2f} s of CPU)")


def intact_voltage(net: Any) -> np.ndarray:
    """All three tools start from pandapower's solution with nothing out."""
    return net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy()))


def worst_loadings(case: Case, start: np.ndarray, outages: list[int]) -> tuple[np.ndarray, int]:
    """Each branch's highest loading over the outages, in percent, and how many diverged."""
    circuit, units = Circuit.of(case, case.branches.rate_a_mva), case.generators
    bus, live = units.bus, case.live_generators
    supply = circuit.at_buses(bus, live * (units.p_mw + 1j * units.q_mvar) / case.base_mva)
    holding = np.isin(case.buses.kind, (2, 3))
    intact = Loading(
        case.live_branches, case.live_buses, supply, 1.0 * (case.buses.kind == 3), holding
    )
    solved = PowerFlows(circuit, start, islands(case), intact).solve(intact)
    assert solved
    flows = PowerFlows(circuit, solved[0], islands(case), intact)
    worst, diverged = np.zeros(len(case.branches)), 0
    for row in outages:
        carrying = intact.carrying & (np.arange(len(worst)) != row)
        if solved := flows.solve(replace(intact, carrying=carrying)):
            strain = circuit.strain(solved[0], circuit.flows(solved[0], carrying), carrying)
            worst = np.maximum(worst, 100 * strain[:2].max(axis=0))
        diverged += not solved
    return worst, diverged


def by_lightsim(net: Any, elements: list[tuple[str, int]]) -> None:
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_pandapower

    with timed("lightsim2grid"):
        grid = init_from_pandapower(net)
        analysis = ContingencyAnalysisCPP(grid)
        for table, index in elements:
            analysis.add_n1(index + len(net.line) * (table == "trafo"))
        analysis.compute(grid.ac_pf(intact_voltage(net), 10, 1e-8), 10, 1e-8)
        analysis.compute_flows()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="case1354pegase")
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    net = getattr(pandapower.networks, parser.parse_args().case)()
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    pandapower.runpp(net)
    case = read_case(net)
    assert case.branches.element
    rows = np.flatnonzero(case.live_branches).tolist()
    outages = [row for row in rows if not Topology.of(case, (row,)).cut_off.any()]
    elements = [case.branches.element[row] for row in outages]
    print(f"{len(outages)} of {len(rows)} single outages leave the network whole.")

    with timed("gridrisk"):
        ours, diverged = worst_loadings(case, intact_voltage(net), outages)
    with suppress(ImportError):
        by_lightsim(net, elements)
    asked = {
        kind: {"index": [k for table, k in elements if table == kind]} for kind in ("line", "trafo")
    }
    with timed(f"pandapower, {'with' if find_spec('numba') else 'without'} numba"):
        found = run_contingency(net, asked)
    theirs = [found[table]["max_loading_percent"][k] for table, k in case.branches.element]
    gap = np.nanmax(np.abs(ours - theirs))
    print(f"{diverged} diverged here. Highest loadings differ by {gap:.2g} points at most.")


if __name__ == "__main__":
    main()
