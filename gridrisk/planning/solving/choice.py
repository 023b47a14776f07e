"""Choose the planner that a run's physics and response call for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.snapshot import Snapshot
from gridrisk.options import Conditions
from gridrisk.planning.solving.convex import ConvexPlanner
from gridrisk.planning.solving.planner import GridPlanner
from gridrisk.planning.solving.refining import RefiningPlanner
from gridrisk.processes import Workers

WORTH_A_PROCESS = 5000
"""States times buses below which a worker would take longer to start than it saves."""


@contextmanager
def planner_for(
    snapshot: Snapshot,
    conditions: Conditions,
    jobs: int,
    seed: int = 0,
    states: int | None = None,
    workers: Workers | None = None,
) -> Iterator[GridPlanner[Any]]:
    """``states`` is about how many will be solved, where that is not one for each element.

    ``workers`` that are given outlive the planner.
    """
    if conditions.physics == "ac":
        from gridrisk.grid.ac.physics import AcPhysics

        work = (states or len(snapshot.elements)) * len(snapshot.case.buses)
        with ExitStack() as own:
            worthwhile = jobs > 1 and work > WORTH_A_PROCESS
            shared = (workers or own.enter_context(Workers(jobs))) if worthwhile else None
            yield RefiningPlanner(AcPhysics(snapshot, shared), jobs, seed)
    elif snapshot.response.is_convex:
        yield ConvexPlanner(build_model(snapshot, conditions.network), jobs)
    else:
        model = build_model(snapshot, conditions.network)
        yield RefiningPlanner(ConvexPhysics(model, jobs), jobs, seed, model=model)
