"""Losses in a planner's terms: shed load, stranded generation and reactive shortfall."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.grid.model import GridModel
from gridrisk.grid.topology import islanded_buses
from gridrisk.outages.rates import HOURS_PER_YEAR
from gridrisk.planning.result import BusImbalance, BusReliability, Outcome, Reliability
from gridrisk.twostage.ambiguity import Distribution
from gridrisk.twostage.engine.oracle import Evaluation
from gridrisk.twostage.engine.pool import tail_mean

DEFAULT_TAIL = 0.05


def noise_mw(model: GridModel) -> float:
    """An imbalance below this is the solver's rounding: 0.01 MW, or less on a tiny system."""
    return min(0.01, 1e-4 * float(np.abs(model.case.demand_mva()).sum()) or 0.01)


def parts_mw(model: GridModel, shortfall_mva: np.ndarray | None) -> Floats:
    """Shed load, stranded generation and reactive imbalance, each a row with an entry per bus."""
    if shortfall_mva is None:
        return np.zeros((3, len(model.case.buses)))
    active = shortfall_mva.real
    parts = np.array([active.clip(0), (-active).clip(0), np.abs(shortfall_mva.imag)])
    parts[parts.sum(axis=1) < noise_mw(model)] = 0.0
    return np.where(parts < noise_mw(model) / 100, 0.0, parts)


def outcome(
    model: GridModel,
    state: State,
    penalty: float,
    shortfall_mva: np.ndarray | None,
    probability: float | None = None,
    periods_seen: int = 0,
) -> Outcome:
    parts, numbers = parts_mw(model, shortfall_mva), model.case.buses.number
    shed, stranded, reactive = parts.sum(axis=1).tolist()
    return Outcome(
        branches_out=tuple(row + 1 for row in state),
        probability=probability,
        periods_seen=periods_seen,
        penalty=penalty,
        imbalance_mw=penalty / model.penalty_per_mw,
        shed_mw=shed,
        stranded_mw=stranded,
        reactive_mvar=reactive,
        buses=tuple(BusImbalance(**_at_bus(model, parts, bus)) for bus in _affected(parts)),
        islanded_buses=tuple(numbers[islanded_buses(model.case, state)].tolist()),
    )


def reliability(
    model: GridModel,
    law: Distribution,
    losses: Sequence[Evaluation],
    seen: Mapping[State, int],
    tail: float | None = None,
    chances: Mapping[State, float] | None = None,
) -> Reliability:
    """The figures of one dispatch, from its loss in each state of a law.

    Where the law's weights come from sampling, ``chances`` holds the states worth listing, each
    with its own probability.
    """
    tail, weights = tail or DEFAULT_TAIL, law.weights
    chances = chances or dict(zip(law.states, weights.tolist(), strict=True))
    penalties = model.problem.unit * np.array([loss.value for loss in losses])
    parts = np.array([parts_mw(model, loss.readout) for loss in losses])
    means, shed = np.tensordot(weights, parts, 1), parts[:, 0]
    outages = [
        outcome(model, state, float(penalty), loss.readout, chances[state], seen.get(state, 0))
        for state, penalty, loss, part in zip(law.states, penalties, losses, parts, strict=True)
        if state in chances and part.any()
    ]
    outages.sort(key=lambda each: -each.penalty * (each.probability or 0))
    buses = (
        BusReliability(
            **_at_bus(model, means, bus),
            loss_of_load_probability=float(weights @ (shed[:, bus] >= noise_mw(model))),
            cvar_shed_mw=tail_mean(shed[:, bus], weights, tail),
            worst_shed_mw=float(shed[:, bus].max()),
        )
        for bus in _affected(means)
    )
    unserved, stranded, reactive = means.sum(axis=1).tolist()
    return Reliability(
        expected_penalty=float(weights @ penalties),
        expected_unserved_mw=unserved,
        expected_unserved_mwh_per_year=unserved * HOURS_PER_YEAR,
        expected_stranded_mw=stranded,
        expected_reactive_mvar=reactive,
        loss_of_load_probability=float(weights @ shed.any(axis=1)),
        cvar_tail=tail,
        cvar_penalty=tail_mean(penalties, weights, tail),
        worst_penalty=float(penalties.max()),
        outages=tuple(outages),
        buses=tuple(buses),
    )


def _affected(parts: Floats) -> list[int]:
    """The buses with any imbalance, most shed load first."""
    order = np.lexsort((-parts.sum(axis=0), -parts[0]))
    return order[parts.sum(axis=0)[order] > 0].tolist()


def _at_bus(model: GridModel, parts: Floats, bus: int) -> dict:
    shed, stranded, reactive = parts[:, bus].tolist()
    number = int(model.case.buses.number[bus])
    return {"bus": number, "shed_mw": shed, "stranded_mw": stranded, "reactive_mvar": reactive}
