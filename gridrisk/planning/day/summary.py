"""Put a span's periods together as one result."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gridrisk.grid.elements import element_names
from gridrisk.grid.ties import Ties
from gridrisk.planning.day.result import ScheduledPeriod, ScheduleResult, Stored
from gridrisk.planning.day.scheduling import Day, Planned
from gridrisk.planning.dispatch.summary import summarise
from gridrisk.planning.inputs.conditions import Ledger
from gridrisk.planning.provenance import provenance
from gridrisk.planning.status import status_after

RISKIEST = 5
KIND_WORDS = 7
"""Warnings with figures are of one kind if they begin with the same so many words."""


def summarise_day(day: Day, planned: Sequence[Planned]) -> ScheduleResult:
    periods = tuple(_periods(day, planned))
    first, hours = periods[0]._dispatch, np.array([each.hours for each in periods])
    expected = [each.expected_cost for each in periods if each.expected_cost is not None]
    return ScheduleResult(
        status=status_after(cause for _, (findings, _, _) in planned for cause in findings.causes),
        case=first.case,
        method=first.method,
        label=first.label,
        response=first.response,
        penalty=first.penalty,
        generation_cost=float(hours @ [each.generation_cost for each in periods]),
        economic_generation_cost=float(
            hours @ [each._dispatch.economic_generation_cost for each in periods]
        ),
        expected_cost=float(hours @ expected) if len(expected) == len(periods) else None,
        unserved_mwh=float(hours @ [each.unserved_mw for each in periods]),
        periods=periods,
        warnings=(*day.ledger.warnings, *_warnings(periods)),
        provenance=provenance(day.prepared.recorded, day.ledger),
    )


def _periods(day: Day, planned: Sequence[Planned]) -> Iterator[ScheduledPeriod]:
    ledger, names = Ledger(day.ledger.inputs), element_names(day.case)
    results = [summarise(*each, day.options, day.prepared.recorded, ledger) for each in planned]
    outputs = [np.array([unit.p_mw for unit in each.generators]) for each in results]
    energies = Ties(day.span, day.ramps).energies_mwh(outputs).T
    for period, result, energy in zip(day.span.periods, results, energies, strict=True):
        out, risk = day.case.live_branches & ~period.case.live_branches, result.reliability
        yield ScheduledPeriod(
            time=period.time.isoformat(),
            hours=period.hours,
            load_mw=float(period.case.demand_mva().real.sum()),
            unserved_mw=result.unserved_mw,
            intact=result.intact,
            generation_cost=result.generation_cost,
            expected_cost=result.expected_cost.estimate if result.expected_cost else None,
            expected_unserved_mw=risk.expected_unserved_mw if risk else None,
            radius=result.radius,
            stress=result.stress,
            worst_case_search=result.worst_case_search,
            generators=result.generators,
            storage=tuple(
                Stored(
                    row=store.generator + 1,
                    energy_mwh=float(mwh),
                    capacity_mwh=store.energy_mwh,
                    initial_mwh=store.initial_mwh,
                )
                for store, mwh in zip(day.span.storage, energy, strict=True)
            ),
            buses=result.buses,
            planned_out=tuple(names[k] for k in np.flatnonzero(out)),
            outages=risk.outages[:RISKIEST] if risk else (),
            elements=result.elements[:RISKIEST],
            ac_check=result.ac_check,
            security=result.security,
            warnings=result.warnings,
            _dispatch=result,
        )


def _warnings(periods: Sequence[ScheduledPeriod]) -> Iterator[str]:
    """One of each kind, after its time. Each period keeps all of its own."""
    kinds = defaultdict[str, list[tuple[str, str]]](list)
    for period in periods:
        for warning in period.warnings:
            opening = " ".join(re.findall(r"[A-Za-z]+", warning)[:KIND_WORDS])
            kind = opening if re.search(r"\d", warning) else warning
            kinds[kind].append((period.time[:16].replace("T", " "), warning))
    for (time, warning), *others in kinds.values():
        if len(others) + 1 == len(periods) > 1 and all(text == warning for _, text in others):
            yield warning
        else:
            yield f"{time}{f', and {len(others)} more like it' * bool(others)}: {warning}"
