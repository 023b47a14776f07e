"""Design a network from a log of node failures, and compare it with the baselines."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError, SolverError
from gridrisk.io.logs.reading import read_log
from gridrisk.netdesign.dow import read_dow
from gridrisk.netdesign.model import DesignModel, build_model, default_penalty
from gridrisk.options import DesignOptions
from gridrisk.planning.comparison import Comparison, Difference, Scored, compare, split
from gridrisk.planning.fitting import Fit, Progress, silent
from gridrisk.planning.planner import SolverPlanner
from gridrisk.planning.recipe import Recipe
from gridrisk.planning.result import LogSummary, RadiusTrial
from gridrisk.revision import MODEL_REVISION
from gridrisk.twostage.conic.solver import Deadline, OutOfTime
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
    status: Literal["ok", "time_limit"]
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
    planner = SolverPlanner(model.problem, jobs)
    warnings = [*options.warnings(), *log.warnings, *(test.warnings if test else ())]
    if baselines and test is None and log.periods < 2:
        warnings.append(f"{log.name} has one period, so none is left to compare methods on.")
        baselines = ()
    comparing = bool(baselines) or test is not None
    fitted = planner.fit(log, recipe, deadline.share(0.5) if comparing else deadline, progress)
    solution, unmet = fitted.solution, _unmet_demand(model, planner.solver, fitted.decision)

    comparison, cut_short = None, []
    try:
        if test is not None:
            comparison = compare(planner, log, test, recipe, baselines, deadline, progress, fitted)
        elif comparing:
            progress("Fitting again without the later periods, to compare on them")
            fresh = planner.anew()
            comparison = compare(fresh, *split(log), recipe, baselines, deadline, progress)
    except OutOfTime:
        cut_short = ["The time limit passed before the methods could be compared."]
    except SolverError as error:
        warnings.append(f"There is no comparison, because a solve failed. {error}")
    cut_short += _cut_short(fitted, comparison)
    if unmet:
        warnings.append(
            f"{unmet:,.6g} units of demand go unmet with every node working. "
            "Check the arcs and their capacities, or raise --phi."
        )

    return DesignResult(
        status="time_limit" if cut_short else "ok",
        instance=instance.name,
        method=recipe.method,
        label=recipe.label,
        radius=fitted.radius,
        budget=recipe.budget,
        cvar=recipe.cvar,
        objective=solution.objective,
        upper_bound=solution.upper_bound,
        lower_bound=solution.lower_bound,
        worst_case_proved=fitted.proved,
        design_cost=solution.first_stage_cost,
        penalty_per_unit=model.penalty,
        unmet_demand=unmet,
        warnings=(*warnings, *cut_short),
        log=LogSummary.of(log),
        arcs=_arcs(model, fitted.decision),
        worst_case=tuple(
            WorstMove(
                from_nodes_out=_numbered(move.origin),
                nodes_out=_numbered(move.state),
                probability=move.probability,
                recourse_cost=move.loss,
            )
            for move in solution.moves
        ),
        radii=RadiusTrial.all_of(fitted),
        comparison=tuple(map(_compared, comparison.methods)) if comparison else (),
        test_log=LogSummary.of(comparison.test) if comparison else None,
    )


def _cut_short(fitted: Fit, comparison: Comparison | None) -> list[str]:
    """What the time limit interrupted."""
    notes = []
    if fitted.solution.status != "ok":
        notes.append("The time limit passed. This is the best design found by then.")
    if comparison:
        fits = (each.fit for each in comparison.methods if each.fit is not fitted)
        hurried = (each.recipe.label for each in fits if each.solution.status != "ok")
        notes += [f"The time limit cut {label} short in the comparison." for label in hurried]
        notes += [f"The time limit left {x} out of the comparison." for x in comparison.unfinished]
    return notes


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


def _compared(scored: Scored) -> ComparedDesign:
    return ComparedDesign(
        method=scored.fit.recipe.method,
        label=scored.fit.recipe.label,
        radius=scored.fit.radius,
        design_cost=scored.first_stage_cost,
        recourse_cost=scored.expected_loss,
        total_cost=scored.total_cost,
        difference=scored.difference,
        worst_case_proved=scored.fit.proved,
    )


def _numbered(state: State) -> tuple[int, ...]:
    return tuple(node + 1 for node in state)
