"""Compare the refined dispatch with one from full recourses, and its estimate with every solve.

python -m scripts.checks.full_copies [--secure | --voll PRICE] [CASE ...]

Every branch fails alone and equally often, as in the paper, under droop. The full dispatch comes
from one AC program with a copy of the network for each outage that harms it. Both dispatches are
then costed by solving every single outage in AC. With --voll, the penalty is that of lost load.

With --secure, the summed imbalance of `dispatch --secure` over single outages is set against the
least that such a program finds, and its expected cost against the default's and scopf's.
"""

import argparse
import tempfile
import time
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from gridrisk import dispatch, read_case
from gridrisk.arrays import Floats, State
from gridrisk.cli.main import app
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.ac.first_stage import as_linear
from gridrisk.grid.ac.physics import AcPhysics
from gridrisk.grid.ac.program import AcProgram, Answer
from gridrisk.grid.convex.physics import INHERITED
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.outages.distributions import empirical
from gridrisk.outages.log import OutageLog
from gridrisk.planning.costing.analysis import HARMLESS_PU
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.planning.workload import Workload
from gridrisk.twostage.ambiguity import Ambiguity
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import NEVER

PSI = 0.1
SEEDS = 20
MOST_ROUNDS = 3


def copies(circuit: Circuit, count: int) -> Circuit:
    """So many copies of a network, side by side and unconnected."""
    tiled = {each.name: np.tile(getattr(circuit, each.name), count) for each in fields(circuit)}
    for name in "start", "end", "unit_bus":
        tiled[name] += len(circuit) * np.arange(count).repeat(len(getattr(circuit, name)))
    return Circuit(**tiled)


def full_dispatch(
    snapshot: Snapshot, chances: dict[State, float], near: BaseCase, free_fuel: bool = False
) -> tuple[Floats, float]:
    """The set-points of the extensive form over these states, and their generation cost.

    With ``free_fuel`` that cost counts for next to nothing, which gives the least penalty.
    """
    case, builder = snapshot.case, Builder()
    circuit = Circuit.of(case, case.branches.rate_a_mva)
    p, up, down = snapshot.units.add_set_points(builder, None)
    lowest, highest = np.where(case.live_generators, circuit.reactive_range, 0.0)
    balances, reactive, energised, penalty = [], [], [], Affine.constant(0.0)
    weight = 100.0 if free_fuel else 1.0
    for state, chance in ({(): INHERITED * max(1, sum(chances.values()))} | chances).items():
        output, q = p, builder.variables(len(p))
        builder.between(lowest, q, highest)
        if state:
            signal = builder.variables(snapshot.units.islands)
            builder.nonnegative(Affine.stack([up - signal, down + signal]))
            output = p + snapshot.units.shared(signal)
        slacks = [builder.nonnegative_variables(len(circuit)) for _ in range(4)]
        energised.append(snapshot.response.moves(near.p, snapshot.topology(state)).energised)
        demand, slack_price, remedies = circuit.demand * energised[-1], 1.0, Affine.constant(0.0)
        supply = (output + 1j * q).summed_into(circuit.unit_bus, len(circuit)) - demand
        if snapshot.prices_lost_load:
            shed, curtailed = (builder.nonnegative_variables(len(each)) for each in (demand, p))
            builder.nonnegative(1.0 * (demand.real > 0) * bool(state) - shed)
            builder.nonnegative(output * (case.generators.pmin_mw >= 0) * bool(state) - curtailed)
            supply += demand * shed - curtailed.summed_into(circuit.unit_bus, len(circuit))
            slack_price, remedies = 10.0, shed.dot(demand.real) + 0.1 * curtailed.dot()
        balances.append(supply + slacks[0] - slacks[1] + 1j * (slacks[2] - slacks[3]))
        reactive.append(q)
        charge = slack_price * Affine.stack(slacks).dot() + remedies
        penalty += weight * chance * snapshot.penalty_per_pu * charge
    balance = Affine.stack(balances)
    rows = builder.zero(Affine.stack([balance.real, balance.imag])).rows
    program = snapshot.minimise_cost(builder, p, reactive[0], penalty)
    unit = weight * snapshot.penalty_per_pu * max(chances.values())
    linear, _ = as_linear(program, rows, unit)

    topologies = [snapshot.topology(state) for state in ((), *chances)]
    whole, carrying = copies(circuit, len(topologies)), np.hstack([t.carrying for t in topologies])
    islands = np.hstack([t.island + k * len(circuit) for k, t in enumerate(topologies)])
    start = Answer(np.tile(near.intact.voltage, len(topologies)), np.zeros(program.width))
    start.point[: snapshot.units.width] = snapshot.units.linking(near.p)
    shape = carrying, np.hstack(energised), islands
    solver = AcProgram(whole, linear.matrix, whole.rated(carrying), program.quadratic / unit)
    if (answer := solver.solve(linear, {"far": start, "cold": start}, shape, NEVER)) is None:
        raise SystemExit(f"{case.name}: the extensive form was not solved.")
    outputs = p.at(answer.point).clip(*snapshot.units.limits_pu)
    return outputs, snapshot.generation_cost(outputs, reactive[0].at(answer.point))


def check(name: str, voll: float | None) -> None:
    case = read_case(name)
    snapshot = Snapshot.of(case, voll or default_penalty_per_mw(case, 100))
    snapshot = snapshot.pricing_lost_load() if voll else snapshot
    singles = [(k,) for k in np.flatnonzero(case.live_branches).tolist()]
    intact = (1 - PSI / len(singles)) ** len(singles)
    quiet = round(len(singles) * intact / (1 - intact))
    log = OutageLog(len(case.branches), (((), quiet), *((state, 1) for state in singles)))
    law, planner = empirical(log), RefiningPlanner(AcPhysics(snapshot))

    def losses(p: Floats) -> Floats:
        return np.array([loss.value for loss in planner.held(p).penalties(law.states)])

    start = time.process_time()
    decision = planner.solve(Ambiguity(law), Recipe(method="saa")).decision
    plan, estimate = decision.base, decision.assess(law).mean
    seconds, fast = time.process_time() - start, losses(plan.p)
    penalty = law.weights @ fast
    cost = plan.cost + snapshot.penalty_per_pu * penalty
    print(
        f"{name}: the fast path costs {cost:,.0f} $/h after {seconds:.0f} s of CPU. Its estimate "
        f"of the penalty is off by {estimate / penalty - 1:+.2%}.",
        flush=True,
    )

    few, errors = Workload().solves(10_000), []
    for seed in range(SEEDS):
        workload = Workload(solved_buses=few * len(case.buses))
        sparing = replace(planner, seed=seed, workload=workload)
        errors.append(sparing.held(plan.p).assess(law).mean / penalty - 1)
    print(
        f"  With the {2 * few} solves that 10,000 buses get, it is off by "
        f"{np.sqrt(np.mean(np.square(errors))):.1%} (root mean square of {SEEDS} seeds).",
        flush=True,
    )

    copied = fast > HARMLESS_PU
    for _ in range(MOST_ROUNDS):
        start = time.process_time()
        chances = {law.states[k]: law.weights[k] for k in np.flatnonzero(copied) if law.states[k]}
        p, generation = full_dispatch(snapshot, chances, plan)
        seconds, full = time.process_time() - start, losses(p)
        best = generation + snapshot.penalty_per_pu * (law.weights @ full)
        least = generation + snapshot.penalty_per_pu * (law.weights @ (full * copied))
        print(
            f"  {len(chances)} full recourses cost {best:,.0f} $/h after {seconds:.0f} s of CPU, "
            f"or {least:,.0f} in those states alone: the fast path is {cost / best - 1:+.2%} and "
            f"{cost / least - 1:+.2%} above.",
            flush=True,
        )
        if best - least < 2e-4 * best:
            break
        copied |= full > HARMLESS_PU


def check_secure(name: str) -> None:
    case = read_case(name)
    snapshot = Snapshot.of(case, default_penalty_per_mw(case, 100))
    singles = [(k,) for k in np.flatnonzero(case.live_branches).tolist()]
    planner = RefiningPlanner(AcPhysics(snapshot))

    def imbalances(p: Floats) -> Floats:
        return np.array([each.value for each in planner.held(p).penalties(singles)])

    methods = {"default": {}, "scopf": {"method": "scopf"}, "secure": {"secure": True}}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "year.h5")
        year = ["log", "simulate", name, "--periods", "8760", "--realistic", "--out", str(log)]
        app(year, standalone_mode=False)
        for label, options in methods.items():
            result = dispatch(case, log, compare=(), jobs=1, **options)
            left = imbalances(np.array([u.p_mw for u in result.generators]) / case.base_mva)
            print(
                f"{name}, {label}: expected cost {result.expected_cost.estimate:,.0f} $/h; "
                f"{(left > HARMLESS_PU).sum()} outages leave {case.base_mva * left.sum():,.2f} MW.",
                flush=True,
            )

    copied = left > HARMLESS_PU
    for _ in range(MOST_ROUNDS * bool(copied.any())):
        chances = {singles[k]: 1.0 for k in np.flatnonzero(copied)}
        p, _ = full_dispatch(snapshot, chances, planner.economic_base, free_fuel=True)
        full = imbalances(p)
        whole, least = case.base_mva * full.sum(), case.base_mva * full[copied].sum()
        print(
            f"  {len(chances)} full copies leave {whole:,.2f} MW, or {least:,.2f} in those outages "
            f"alone: --secure leaves {case.base_mva * left.sum() - least:+,.2f} MW more than that.",
            flush=True,
        )
        if not (full[~copied] > HARMLESS_PU).any():
            break
        copied |= full > HARMLESS_PU


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["case118", "case500_goc"])
    parser.add_argument("--secure", action="store_true")
    parser.add_argument("--voll", type=float)
    arguments = parser.parse_args()
    for name in arguments.cases:
        check_secure(name) if arguments.secure else check(name, arguments.voll)


if __name__ == "__main__":
    main()
