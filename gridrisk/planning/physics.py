"""Choose the planner that a run's physics and response call for."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from gridrisk.grid.convex.model import build_model
from gridrisk.grid.convex.physics import ConvexPhysics
from gridrisk.grid.snapshot import Snapshot
from gridrisk.options import Conditions
from gridrisk.planning.grid_planner import ConvexPlanner, GridPlanner
from gridrisk.planning.refined.planner import RefiningPlanner, Shared
from gridrisk.processes import Workers

WORTH_A_PROCESS = 5000
"""States times buses below which a worker would take longer to start than it saves."""


@contextmanager
def planner_for(
    snapshot: Snapshot, conditions: Conditions, jobs: int, seed: int = 0, states: int | None = None
) -> Iterator[GridPlanner]:
    """``states`` is about how many will be solved, where that is not one for each element."""
    network = conditions.network
    if conditions.physics == "ac":
        from gridrisk.grid.ac.physics import AcPhysics

        work = (states or len(snapshot.elements)) * len(snapshot.case.buses)
        with Workers(jobs) if jobs > 1 and work > WORTH_A_PROCESS else nullcontext() as workers:
            yield RefiningPlanner(Shared(AcPhysics(snapshot, workers), network, jobs, seed))
    elif snapshot.response.is_convex:
        yield ConvexPlanner(build_model(snapshot, network), jobs)
    else:
        model = build_model(snapshot, network)
        made = {"convex": model, "priced": model}
        yield RefiningPlanner(Shared(ConvexPhysics(model, jobs), network, jobs, seed, made=made))
