"""Design a network from a log of node failures, and compare it with the baselines."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.io.logs.reading import read_log
from gridrisk.netdesign.dow import read_dow
from gridrisk.netdesign.model import DesignModel, build_model, default_penalty
from gridrisk.options import DesignOptions
from gridrisk.planning.comparing.difference import Difference
from gridrisk.planning.comparing.held_out import Scored, compare, split
from gridrisk.planning.result import LogSummary, RadiusTrial
from gridrisk.planning.solving.conic import ConicDecision, ConicPlanner
from gridrisk.planning.solving.fitting import fit
from gridrisk.planning.solving.outlook import Outlook
from gridrisk.planning.solving.recipe import Recipe
from gridrisk.planning.status import Status, cut_short_warning, status_after
from gridrisk.progress import Progress, silent
from gridrisk.revision import MODEL_REVISION
from gridrisk.twostage.conic.solver import Deadline
from gridrisk.twostage.methods import Solver

SCHEMA_VERSION = 1
NOISE = 1e-6
"""A smaller share of an arc, or of all demand, is the solver's rounding."""


@dataclass(frozen=True, kw_only=True)
class BuiltArc:
    """Rows and nodes count from 1, as in the file."""

    row: int
    from_node: int
    to_node: int
    share: float
    capacity: float


@dataclass(frozen=True, kw_only=True)
class WorstMove:
    """Probability that the worst case moves from a logged state to another."""

    from_nodes_out: tuple[int, ...]
    nodes_out: tuple[int, ...]
    probability: float
    recourse_cost: float


@dataclass(frozen=True, kw_only=True)
class ComparedDesign:
    """One method's cost on the held-out periods."""

    method: str
    label: str
    radius: float | None
    design_cost: float
    recourse_cost: float
    """Routing, and the penalty for unmet demand."""
    total_cost: float
    difference: Difference | None
    worst_case_proved: bool | None


@dataclass(frozen=True, kw_only=True)
class DesignResult:
    schema_version: int = SCHEMA_VERSION
    model_revision: int = MODEL_REVISION
    status: Status
    instance: str
    method: str
    label: str
    radius: float | None
    budget: int | None
    cvar: float | None
    objective: float
    upper_bound: float | None
    lower_bound: float
    worst_case_proved: bool | None
    """For ``robust``, ``ccg`` and ``benders``: whether the bounds met."""
    design_cost: float
    penalty_per_unit: float
    unmet_demand: float
    """With every node working."""
    warnings: tuple[str, ...]
    log: LogSummary
    arcs: tuple[BuiltArc, ...]
    worst_case: tuple[WorstMove, ...]
    radii: tuple[RadiusTrial, ...]
    comparison: tuple[ComparedDesign, ...]
    """The chosen method first."""
    test_log: LogSummary | None


def design_network(path: Path, options: DesignOptions, progress: Progress = silent) -> DesignResult:
    """Fit on the whole log. Methods are scored on the test log, or refitted on a split."""
    if options.outages is None:
        raise InputError("No history of node failures was given. Add --outages LOG.")
    deadline, instance = Deadline.after(options.time_limit), read_dow(path)
    log = read_log(options.outages, components=instance.nodes)
    test = options.test_outages and read_log(options.test_outages, components=instance.nodes)
    model = build_model(instance, default_penalty(instance, options.phi))
    recipe, baselines, jobs = Recipe.of(options, repairs=True), options.compare, options.jobs
    planner = ConicPlanner(model.problem, jobs)
    outlook = Outlook(planner.can_fail, log, seed=recipe.seed)
    warnings = [*options.warnings(), *log.warnings, *(test.warnings if test else ())]
    if baselines and test is None and log.periods < 2:
        warnings.append(f"{log.name} has one period, so none is left to compare methods on.")
        baselines = ()
    comparing = bool(baselines) or test is not None
    fitted = fit(planner, outlook, recipe, deadline.share(0.5) if comparing else deadline, progress)
    unmet = _unmet_demand(model, planner.solver, fitted.decision.vector)

    comparison, causes = None, dict[str, SolverError]()
    try:
        if test is not None:
            comparison = compare(
                planner, outlook, test, recipe, baselines, deadline, progress, fitted
            )
        elif comparing:
            progress("Fitting again without the later periods, to compare on them")
            (earlier, later), fresh = split(log), planner.anew()
            training = Outlook(planner.can_fail, earlier, seed=recipe.seed)
            comparison = compare(fresh, training, later, recipe, baselines, deadline, progress)
    except SolverError as error:
        causes["there is no comparison"] = error
    left_out = comparison.left_out if comparison else {}
    causes |= {f"the comparison lacks {label}": cause for label, cause in left_out.items()}
    if fitted.cause:
        causes["this is the best design found by then"] = fitted.cause
    warnings += [cut_short_warning(consequence, cause) for consequence, cause in causes.items()]
    if unmet:
        warnings.append(
            f"{unmet:,.6g} units of demand go unmet with every node working. "
            "Check the arcs and their capacities, or raise --phi."
        )

    assert fitted.lower_bound is not None  # Every master problem gives one.
    return DesignResult(
        status=status_after(causes.values()),
        instance=instance.name,
        method=recipe.method,
        label=recipe.label,
        radius=fitted.radius,
        budget=recipe.budget,
        cvar=recipe.cvar,
        objective=fitted.objective,
        upper_bound=fitted.upper_bound,
        lower_bound=fitted.lower_bound,
        worst_case_proved=fitted.proved,
        design_cost=fitted.decision.cost,
        penalty_per_unit=model.penalty,
        unmet_demand=unmet,
        warnings=tuple(warnings),
        log=LogSummary.of(log),
        arcs=_arcs(model, fitted.decision.vector),
        worst_case=tuple(
            WorstMove(
                from_nodes_out=_numbered(move.origin),
                nodes_out=_numbered(move.state),
                probability=move.probability,
                recourse_cost=move.loss,
            )
            for move in fitted.moves
        ),
        radii=RadiusTrial.all_of(fitted.trials),
        comparison=tuple(map(_compared, comparison.methods)) if comparison else (),
        test_log=LogSummary.of(comparison.test) if comparison else None,
    )


def _unmet_demand(model: DesignModel, solver: Solver, decision: Floats) -> float:
    unmet = float(model.unmet.at(solver.recourse.point(decision, ())).sum())
    return unmet if unmet > NOISE * model.instance.commodities.demand.sum() else 0.0


def _arcs(model: DesignModel, decision: Floats) -> tuple[BuiltArc, ...]:
    arcs, shares = model.instance.arcs, np.where(decision > NOISE, decision, 0.0)
    columns = (each.tolist() for each in (arcs.tail, arcs.head, shares, model.capacity(shares)))
    return tuple(
        BuiltArc(row=row, from_node=tail + 1, to_node=head + 1, share=share, capacity=capacity)
        for row, (tail, head, share, capacity) in enumerate(zip(*columns, strict=True), 1)
    )


def _compared(scored: Scored[ConicDecision]) -> ComparedDesign:
    return ComparedDesign(
        method=scored.fit.recipe.method,
        label=scored.fit.recipe.label,
        radius=scored.fit.radius,
        design_cost=scored.fit.decision.cost,
        recourse_cost=scored.expected_penalty,
        total_cost=scored.fit.decision.cost + scored.expected_penalty,
        difference=scored.difference,
        worst_case_proved=scored.fit.proved,
    )


def _numbered(state: State) -> tuple[int, ...]:
    return tuple(node + 1 for node in state)
