"""The exact physics: AC optimal power flows and AC penalties, shared among processes."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace
from functools import lru_cache
from threading import get_ident
from typing import Any, TypeVar

import numpy as np

from gridrisk.arrays import Bools, Floats
from gridrisk.errors import SolverError
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.ac.first_stage import FirstStage
from gridrisk.grid.ac.penalty import AcPenalty
from gridrisk.grid.ac.post_contingency import PostContingencyFlow
from gridrisk.grid.ac.program import NEARLY_BINDING
from gridrisk.grid.operating_point import BaseCase, OperatingPoint
from gridrisk.grid.physics import AddRisk, Question
from gridrisk.grid.response import NOISE_PU
from gridrisk.grid.snapshot import Snapshot
from gridrisk.processes import Kept, Workers
from gridrisk.twostage.conic.solver import Deadline

Result = TypeVar("Result")

BUSES_PER_BATCH = 4000
MOST_BATCHES = 32
"""States are solved in batches of at least about so many buses, and in at most so many batches.

Neither depends on the number of processes, since a limit that one state breaks is monitored for
the rest of its batch.
"""
KEPT_BASE_CASES = 3
"""A process keeps the power flow's factors for so many, last used."""
MONEY_UNIT = 0.01
"""Of the penalty on one pu: by default, what one pu costs from the dearest unit."""
TINY_COST = 0.03
"""A plan that costs less of that unit is lost in the solver's tolerance, and is solved again."""
MONITORED = 0.6
"""A limit that is this far used with nothing out may bind once voltages move to ease an outage."""


class AcPhysics:
    """With no ``workers``, all is solved in this process. The results are the same."""

    name = "ac"

    def __init__(self, snapshot: Snapshot, workers: Workers | None = None) -> None:
        self.snapshot, self.workers = snapshot, workers
        self._base_case = Circuit.of(snapshot.case, snapshot.emergency_rating_mva)
        self._circuit = Circuit.of(snapshot.case.in_emergency(), snapshot.emergency_rating_mva)
        self._system = Kept(snapshot), Kept(self._circuit)
        self._kept = lru_cache(KEPT_BASE_CASES)(Kept)

    def plan(
        self, add_risk: AddRisk, near: BaseCase | None, deadline: Deadline
    ) -> tuple[BaseCase, float]:
        def solved(near: BaseCase | None, unit: float) -> tuple[BaseCase, float]:
            stage = FirstStage(self.snapshot, add_risk, near, unit)
            return stage.plan(*self._run(stage.task, [()], deadline))

        unit = MONEY_UNIT * self.snapshot.penalty_per_pu
        plan, risk = solved(near, unit)
        if (cost := abs(plan.cost) + risk) < TINY_COST * unit:
            return solved(plan, max(cost, TINY_COST**2 * unit))
        return plan, risk

    def base_point(
        self, p: Floats, near: OperatingPoint | None, deadline: Deadline
    ) -> OperatingPoint:
        """Where solutions tie, the one found is well inside the limits, as suits a power flow."""
        (point,) = self._run(_base_point, [(self._system[0], self._base_case, p, near)], deadline)
        return point

    def solve(
        self, p: Floats, intact: OperatingPoint, questions: Sequence[Question], deadline: Deadline
    ) -> list[OperatingPoint]:
        size = max(BUSES_PER_BATCH // len(self._circuit), 1)
        count = min(-(-len(questions) // size), MOST_BATCHES)
        common = *self._system, self._kept(intact), p, self._monitored(intact, questions)
        solved = self._run(
            _solved, [(*common, questions[k::count]) for k in range(count)], deadline
        )
        return [solved[k % count][k // count] for k in range(len(questions))]

    def _monitored(self, intact: OperatingPoint, questions: Sequence[Question]) -> Bools:
        """One set of limits for all the batches, so that their programs share an ordering."""
        circuit, live = self._circuit, self.snapshot.case.live_branches
        monitored = circuit.loading(intact.voltage, intact.flows, live) > MONITORED
        for question in questions:
            monitored[:2, question.loaded] = True
            if start := question.start:
                monitored |= circuit.loading(start.voltage, start.flows, start.flows[0] != 0) > 0.95
        return monitored

    def _run(
        self, task: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], deadline: Deadline
    ) -> list[Result]:
        """Call ``task`` with each tuple of arguments, and then the deadline."""
        if self.workers is None:
            return [task(*map(Kept.value_of, each), deadline) for each in arguments]
        ends = time.time() + deadline.seconds_left
        calls = [self.workers.submit(_until, ends, task, *each) for each in arguments]
        try:
            while wait(calls, timeout=0.2).not_done:
                deadline.check()
            return [call.result() for call in calls]
        finally:
            for call in calls:
                call.cancel()


def _until(ends: float, task: Callable[..., Result], *arguments: Any) -> Result:
    """Processes share only the wall clock."""
    return task(*arguments, Deadline(time.monotonic() + ends - time.time()))


def _base_point(
    snapshot: Snapshot, circuit: Circuit, p: Floats, near: OperatingPoint | None, deadline: Deadline
) -> OperatingPoint:
    topology = snapshot.topology(())
    moves, live = snapshot.response.moves(p, topology), topology.carrying
    if near is None:
        monitored, voltage, nothing = circuit.rated(live), circuit.flat(), np.zeros(len(circuit))
        flows, signal = circuit.flows(voltage, live), np.zeros(snapshot.units.islands)
        near = OperatingPoint(
            moves, signal, p, 0 * p, voltage, flows, nothing.astype(complex), nothing
        )
    else:
        monitored = circuit.loading(near.voltage, near.flows, live) > NEARLY_BINDING
    point = AcPenalty(snapshot, circuit, monitored).solve(p, topology, near, near, deadline)
    if not circuit.within_limits(point.voltage, point.flows, live, moves.energised):
        raise SolverError(
            f"{snapshot.case.name}: no voltages were found that meet its limits with nothing out, "
            "even with load shed. Look for a rating below a branch's charging or circulating flow."
        )
    return replace(point, multipliers=None)  # They would mislead the solve of an outage.


@lru_cache(KEPT_BASE_CASES)
def _power_flow(
    thread: int, snapshot: Snapshot, circuit: Circuit, intact: OperatingPoint
) -> PostContingencyFlow:
    return PostContingencyFlow(snapshot, circuit, intact)


def _solved(
    snapshot: Snapshot,
    circuit: Circuit,
    intact: OperatingPoint,
    p: Floats,
    monitored: Bools,
    questions: Sequence[Question],
    deadline: Deadline,
) -> list[OperatingPoint]:
    power_flow, program, points = _power_flow(get_ident(), snapshot, circuit, intact), None, []
    for question in questions:
        deadline.check()
        topology = snapshot.network.topology(snapshot.case, *snapshot.elements.rows(question.state))
        start = question.start or intact
        was_harmful = start.found_by == "optimisation" and start.imbalance > 100 * NOISE_PU
        point = None if was_harmful else power_flow.solve(p, topology)
        if point is None:
            program = program or AcPenalty(snapshot, circuit, monitored)
            point = program.solve(p, topology, start, intact, deadline)
        points.append(point)
    return points
