"""The AC optimal power flows of several periods as one program, with the ties between them.

The periods' networks stand side by side, as islands of one circuit.
"""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from gridrisk.arrays import Floats, Ints
from gridrisk.errors import SolverError
from gridrisk.grid.ac.circuit import Circuit
from gridrisk.grid.ac.equations import Linear
from gridrisk.grid.ac.first_stage import FirstStage, as_linear
from gridrisk.grid.ac.physics import MONEY_UNIT
from gridrisk.grid.ac.program import Answer
from gridrisk.grid.operating_point import BaseCase
from gridrisk.grid.physics import AddRisk
from gridrisk.grid.snapshot import Snapshot
from gridrisk.grid.ties import Ties
from gridrisk.twostage.conic.program import Affine, Builder
from gridrisk.twostage.conic.solver import Deadline

RAMP_MONITORED = 0.25
"""A ramp limit joins the program once a solution uses this share of it. Each one that joins ties
two periods' factors together, and all of them would make a large grid's factors nearly dense."""


class StackedOpf:
    def __init__(self, snapshots: Sequence[Snapshot], ties: Ties) -> None:
        self.snapshots, self.ties = snapshots, ties
        self._monitored: Ints = np.empty(0, np.int64)

    def __call__(
        self, risks: Sequence[AddRisk], near: Sequence[BaseCase | None], deadline: Deadline
    ) -> list[tuple[BaseCase, float]]:
        """All is solved again if a ramp that was left out is broken, or a store wastes energy.

        Such a store is then held to one direction.
        """
        unit = MONEY_UNIT * self.snapshots[0].penalty_per_pu
        each = zip(self.snapshots, risks, near, strict=True)
        stages = [FirstStage(snapshot, risk, base, unit) for snapshot, risk, base in each]
        directions = np.zeros((len(self.ties.span.storage), len(stages)))
        answer = None
        while True:
            stack = _Stack(stages, self.ties, self._monitored, directions, answer)
            if (answer := stack.task(deadline)) is None:
                raise SolverError(
                    f"{self.snapshots[0].case.name}: no schedule was found that meets the ramps, "
                    "the storage and the network's limits, even with load shed."
                )
            p_mw = [each.at(answer.point) for each in stack.p_mw]
            if self._breaks_ramps(p_mw):
                continue
            held = self.ties.against_waste(p_mw, stack.energies.at(answer.point)) * (
                directions == 0
            )
            if not held.any():
                return [
                    stage.plan(part)
                    for stage, part in zip(stages, stack.parts(answer), strict=True)
                ]
            directions += held

    def _breaks_ramps(self, p_mw: Sequence[Floats]) -> bool:
        """A unit that is held back in one step must move in those beside it, so they join too."""
        loading = self.ties.ramp_loading(p_mw)
        is_broken = bool((np.delete(loading, self._monitored) > 1).any())
        used = np.pad(loading > RAMP_MONITORED, ((1, 1), (0, 0)))
        near = np.flatnonzero((used[:-2] | used[1:-1] | used[2:]) & self.ties.limited)
        self._monitored = np.append(self._monitored, np.setdiff1d(near, self._monitored))
        return is_broken


class _Stack:
    """Its rows are all active balances, all reactive ones, the other rows, the cap and the ties.

    A stack that monitors more ramps only adds rows and variables at the end, so it can start from
    the ``last`` one's solution.
    """

    def __init__(
        self,
        stages: Sequence[FirstStage],
        ties: Ties,
        monitored: Ints,
        directions: Floats,
        last: Answer | None,
    ) -> None:
        tasks, builder = [stage.task for stage in stages], Builder()
        parts, buses = [task.linear for task in tasks], len(tasks[0].circuit)
        own = [builder.variables(part.matrix.shape[1]) for part in parts]
        self.p_mw = [
            stage.snapshot.case.base_mva * stage.p.of(x)
            for stage, x in zip(stages, own, strict=True)
        ]
        self.energies = ties.add(builder, self.p_mw, monitored, directions)
        tied, _ = as_linear(builder.minimise(Affine.constant(0.0)), np.empty(0, np.int64), 1.0)

        self._columns = np.cumsum([0, *map(len, own)])
        self._rows = np.cumsum([0, *(part.matrix.shape[0] for part in parts)])
        within = np.concatenate([np.arange(part.matrix.shape[0]) for part in parts])
        self._order: Ints = np.argsort((within // buses).clip(max=2), kind="stable")
        more = builder.width - self._columns[-1]
        blocks = sparse.block_diag([part.matrix for part in parts], format="csr")
        blocks.resize((blocks.shape[0], builder.width))
        # One cap holds the base cases' penalties together, since ties move a shortfall about.
        # It is on their mean, or the rounding in many periods would add up to a shortfall.
        caps, ranges = (
            self._rows[:-1] + [task.cap_row for task in tasks],
            np.hstack([part.row_range for part in parts]),
        )
        cap, ranges[0, caps] = (
            sparse.csr_array(np.full((1, len(caps)), 1 / len(caps))) @ blocks[caps],
            -np.inf,
        )
        bounds = np.hstack(
            [*(part.variable_range for part in parts), np.outer([-np.inf, np.inf], np.ones(more))]
        )
        low, high = (
            np.maximum(bounds[0], tied.variable_range[0]),
            np.minimum(bounds[1], tied.variable_range[1]),
        )
        linear = Linear(
            np.concatenate([*(part.cost for part in parts), np.zeros(more)]),
            sparse.vstack([blocks[self._order], cap, tied.matrix], format="csc"),
            np.hstack([ranges[:, self._order], [[0.0], [np.inf]], tied.row_range]),
            np.array([low, np.where(high - low < 1e-7, low, high)]),
        )
        quadratic = sparse.block_diag([task.quadratic for task in tasks], format="csr")
        quadratic.resize((builder.width, builder.width))
        allowances = [task.allowance for task in tasks if task.allowance is not None]
        self.task = replace(
            tasks[0],
            circuit=_side_by_side([task.circuit for task in tasks]),
            linear=linear,
            quadratic=sparse.csr_array(quadratic),
            monitored=np.hstack([task.monitored for task in tasks]),
            start=(
                np.concatenate([task.start[0] for task in tasks]),
                np.concatenate([*(task.start[1] for task in tasks), np.zeros(more)]),
            ),
            carrying=np.concatenate([task.carrying for task in tasks]),
            energised=np.concatenate([task.energised for task in tasks]),
            island=np.concatenate([task.island + k * buses for k, task in enumerate(tasks)]),
            cap_row=len(self._order),
            looser=last and _padded(last, *linear.matrix.shape),
            price=tasks[0].price * len(tasks),
            allowance=sum(allowances) / len(tasks) if allowances else None,
        )

    def parts(self, answer: Answer) -> list[Answer]:
        """Each period's own."""
        assert answer.multipliers
        duals = np.empty(len(self._order))
        duals[self._order] = answer.multipliers.rows[: len(duals)]
        voltages = np.split(answer.voltage, len(self.p_mw))
        points, rows = np.split(answer.point, self._columns[1:]), np.split(duals, self._rows[1:])
        return [
            Answer(voltage, point, replace(answer.multipliers, rows=prices))
            for voltage, point, prices in zip(voltages, points, rows, strict=False)
        ]


def _padded(answer: Answer, height: int, width: int) -> Answer:
    assert answer.multipliers
    known, more = answer.multipliers, (0, width - len(answer.point))
    rows, bounds = np.pad(known.rows, (0, height - len(known.rows))), np.pad(known.bounds, more)
    return Answer(
        answer.voltage, np.pad(answer.point, more), replace(known, rows=rows, bounds=bounds)
    )


def _side_by_side(circuits: Sequence[Circuit]) -> Circuit:
    """The circuits have the same rows."""
    first, buses = circuits[0], len(circuits[0])
    members = np.array([[first.interface_range.shape[1]], [len(first.start)]])
    steps: dict[str, Any] = {"start": buses, "end": buses, "unit_bus": buses, "members": members}

    def joined(name: str) -> Any:
        parts = [getattr(circuit, name) for circuit in circuits]
        return np.hstack(
            [x + k * steps[name] for k, x in enumerate(parts)] if name in steps else parts
        )

    return Circuit(**{each.name: joined(each.name) for each in fields(Circuit)})
