"""Today's conditions: what a run changes in a case before the model is built."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gridrisk.arrays import Floats, State
from gridrisk.errors import InputError
from gridrisk.grid.case import Case, CostsFile
from gridrisk.grid.elements import Contingency, Elements
from gridrisk.grid.network import Network
from gridrisk.grid.snapshot import Snapshot, default_penalty_per_mw
from gridrisk.grid.units import Units
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.files.text import read_bytes
from gridrisk.io.logs.reading import for_case
from gridrisk.io.previous import Earlier
from gridrisk.io.results import StoredDispatch
from gridrisk.io.tables.conditions import read_loads, read_participation, read_reserves
from gridrisk.io.tables.contingencies import read_contingencies
from gridrisk.io.tables.groups import read_groups
from gridrisk.io.tables.interfaces import read_interfaces
from gridrisk.io.tables.lost_load import read_shunts, read_voll
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.table import Table
from gridrisk.options import (
    GRID_PHI,
    USUAL_RESERVE,
    Conditions,
    EvaluateOptions,
    Kinds,
    PathLike,
    Rating,
)
from gridrisk.options.kinds import File
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import Rates
from gridrisk.planning.result import Input
from gridrisk.revision import MODEL_REVISION


@dataclass
class Ledger:
    """What a run has read, and what its user should be told."""

    inputs: list[Input] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(
        self, role: str, source: Case | CostsFile | OutageLog | Table | StoredDispatch | Earlier
    ) -> None:
        self.inputs.append(Input(role=role, name=source.name, sha256=source.sha256))
        self.warnings += getattr(source, "warnings", ())

    def note_file(self, role: str, path: Path, warnings: Sequence[str]) -> None:
        digest = hashlib.sha256(read_bytes(path)).hexdigest()
        self.inputs.append(Input(role=role, name=path.name, sha256=digest))
        self.warnings += warnings


def inheriting(
    options: EvaluateOptions, stored: StoredDispatch, case: Case, ledger: Ledger
) -> EvaluateOptions:
    """With the conditions of the result, where none were given."""
    loads = zip(case.buses.number.tolist(), case.buses.load_mw.tolist(), strict=True)
    if stored.case_sha256 and case.sha256:
        differs = stored.case_sha256 != case.sha256
    else:  # A case made in memory has no hash, but its loads can tell.
        moved = (abs(stored.loads.get(bus, mw).real - mw) > 1e-6 for bus, mw in loads)
        differs = not stored.options.get("loads") and any(moved)
    if differs:
        ledger.warnings.append(
            f"{case.name} differs from the case that {stored.name} was made for."
        )
    if stored.model_revision != MODEL_REVISION:
        ledger.warnings.append(
            f"{stored.name} is of model revision {stored.model_revision}, and these figures are of "
            f"revision {MODEL_REVISION}."
        )
    names = (name for name, o in Conditions.declared().items() if not isinstance(o.kind, File))
    kept = {name: stored.options.get(name) for name in names}
    kept |= {name: stored.options.get(name) for name in ("weather", "at", "exposure", "seed")}
    if stored.options.get("prior") == "pooled" and not options.changes_rates:
        kept["prior"] = "pooled"
    if options.given.get("prior") in ("none", "pooled"):
        kept |= dict.fromkeys(("weather", "at", "exposure"))
    if options.given.get("network") == "soc":
        del kept["physics"]  # The paper's model is convex unless --physics says otherwise.
    if stored.options.get("voll"):
        kept["voll"] = stored.penalty_per_mw or stored.options["voll"]
    is_convex = options.given.get("physics", "ac" if "physics" in kept else "convex") == "convex"
    if is_convex and kept["penalty"] == "lost-load" and "penalty" not in options.given:
        kept["penalty"] = "imbalance"
        ledger.warnings.append(
            f"{stored.name} was made for lost load. The convex model can price only imbalance."
        )
    given: dict[str, Any] = dict.fromkeys(options.declared()) | options.given
    try:
        options = replace(options, **given, _stored=kept, _revision=stored.model_revision)
    except InputError as error:
        raise InputError(f"{stored.name}: its provenance is damaged: {error}") from None
    options.require_agreement()
    return options


def todays_network(case: Case, conditions: Conditions, ledger: Ledger) -> Case:
    """With today's limits, and without the branches and units known to be out."""
    resolver, buses, off = Resolver(case), case.buses, conditions.unavailable_generators
    in_service, running = case.branches.in_service.copy(), case.generators.in_service.copy()
    in_service[list(resolver.rows("branch", conditions.unavailable, "--unavailable"))] = False
    running[list(resolver.rows("generator", off, "--unavailable-generators"))] = False
    if conditions.interfaces is not None:
        interfaces, table = read_interfaces(Path(conditions.interfaces), case)
        ledger.note("interfaces", table)
        case = replace(case, interfaces=interfaces)
    if case.interfaces and conditions.physics != "ac":
        ledger.warnings.append("The convex model does not hold interface limits. Use --physics ac.")
    if conditions.emergency_voltage is not None:
        low, high = np.outer(conditions.emergency_voltage, np.ones(len(buses)))
        buses = replace(buses, emergency_vmin_pu=low, emergency_vmax_pu=high)
    return replace(
        case,
        buses=buses,
        branches=replace(case.branches, in_service=in_service),
        generators=replace(case.generators, in_service=running),
    )


def todays_contingencies(
    case: Case, conditions: Conditions, ledger: Ledger, stored: StoredDispatch | None = None
) -> tuple[Contingency, ...] | None:
    if conditions.contingencies is None:
        return stored.contingencies or None if stored else None
    listed, table = read_contingencies(Path(conditions.contingencies), case)
    ledger.note("contingencies", table)
    return listed


def todays_case(
    case: Case, conditions: Conditions, ledger: Ledger, stored: StoredDispatch | None = None
) -> Case:
    """`todays_network`, with today's loads."""
    if stored and stored.interfaces and conditions.interfaces is None:
        case = replace(case, interfaces=stored.interfaces)
    case = todays_network(case, conditions, ledger)
    loads: dict[int, complex] = {}
    if conditions.loads is not None:
        loads, table = read_loads(Path(conditions.loads), case)
        ledger.note("loads", table)
        kept = ~np.isin(case.buses.number, list(loads)) & (case.buses.load_mw != 0)
        if kept.any():
            ledger.warnings.append(
                f"{table.name} leaves out {kept.sum()} buses with load. They keep the case's."
            )
    elif stored is not None and stored.options.get("loads"):
        loads = stored.loads
        ledger.warnings.append(f"Using the loads that {stored.name} was made with, not the case's.")
    old = zip(case.buses.number.tolist(), case.buses.load_mw, case.buses.load_mvar, strict=True)
    load = np.array([loads.get(number, complex(mw, mvar)) for number, mw, mvar in old])
    return replace(case, buses=replace(case.buses, load_mw=load.real, load_mvar=load.imag))


def todays_elements(
    case: Case,
    conditions: Conditions,
    ledger: Ledger,
    logged: Kinds | None,
    stored: StoredDispatch | None = None,
) -> Elements:
    """``logged`` is what the logs and rates have, or else what is asked for by row."""
    groups: Sequence[Sequence[int]] = stored.groups if stored else ()
    if conditions.groups is not None:
        groups, table = read_groups(Path(conditions.groups), case)
        ledger.note("groups", table)
    kinds = conditions.elements or ("all" if logged in ("generators", "all") else "branches")
    return Elements.of(case, kinds, groups, logged)


def able_to_fail(elements: Elements, named: Iterable[State]) -> Elements:
    """So that the model has the named outages too, such as a unit's where the log has none."""
    can_fail = elements.can_fail.copy()
    can_fail[[lead for each in named for lead in elements.state(each)]] = True
    return replace(elements, can_fail=can_fail)


def todays_log(log: OutageLog, case: Case, elements: Elements, ledger: Ledger) -> OutageLog:
    """The log as contingencies: groups as one, and nothing that is out of service anyway."""
    recorded, log = log, for_case(log, case).as_contingencies()
    counts = log.outages_per_component()
    if moot := int(counts[~elements.live[: len(counts)]].sum()):
        ledger.warnings.append(
            f"{log.name}: {moot} of its {counts.sum()} outages are of "
            f"{'branches or units' if log.generators else 'branches'} that are out of "
            "service today, and so change nothing."
        )
    merged = groupby(log.runs, key=lambda run: elements.state(run[0]))
    log = replace(log, runs=tuple((state, sum(n for _, n in part)) for state, part in merged))
    if elements.groups and (periods := _periods_partly_out(log, recorded, elements)):
        ledger.warnings.append(
            f"{log.name}: in {periods:,} periods only part of a group is out. The whole group "
            "counts as out then."
        )
    return log


def _periods_partly_out(log: OutageLog, recorded: OutageLog, elements: Elements) -> int:
    """In which ``log`` has a group out, and ``recorded`` has some of its members in service."""
    ends = [np.cumsum([length for _, length in each.runs]) for each in (log, recorded)]
    stops = np.union1d(*ends)
    places = (np.searchsorted(each, stops) for each in ends)
    return sum(
        int(length)
        for length, k, j in zip(np.diff(stops, prepend=0), *places, strict=True)
        if {m for lead in log.runs[k][0] for m in elements.groups.get(lead, ())}
        - set(recorded.runs[j][0])
    )


def todays_rates(rates: Rates, elements: Elements) -> Rates:
    """Members fail as one, so a group has the rate of the one that is likeliest to be out."""
    per_year, hours = rates.outages_per_year.copy(), rates.repair_hours.copy()
    for lead, members in elements.groups.items():
        likeliest = members[int(np.argmax(rates.chances()[members]))]
        # A unit's outage counts only as it begins, even where its group goes by a branch.
        only_begins = lead < elements.branches <= likeliest
        per_year[lead], hours[lead] = per_year[likeliest], 1.0 if only_begins else hours[likeliest]
    return replace(rates, outages_per_year=per_year, repair_hours=hours)


def emergency_ratings_mva(case: Case, rating: Rating, ledger: Ledger) -> Floats:
    """The ratings that hold after an outage. A branch without one keeps RATE_A."""
    branches = case.branches
    chosen = {"B": branches.rate_b_mva, "C": branches.rate_c_mva}.get(rating)
    if chosen is None:
        return branches.rate_a_mva
    missing = np.isinf(chosen) & np.isfinite(branches.rate_a_mva) & case.live_branches
    if missing.any():
        ledger.warnings.append(f"{missing.sum()} branches have no RATE_{rating} and keep RATE_A.")
    return np.where(missing, branches.rate_a_mva, chosen)


def todays_snapshot(
    case: Case,
    elements: Elements,
    conditions: Conditions,
    ledger: Ledger,
    schedule_mw: tuple[Floats, Floats] | None = None,
    stored: StoredDispatch | None = None,
    network: Network | None = None,
) -> Snapshot:
    """Factors, reserves and a penalty that were given come before the stored."""
    require_solvable(case)
    participation = stored.participation if stored else None
    if conditions.participation is not None:
        participation, table = read_participation(Path(conditions.participation), case)
        ledger.note("participation", table)
        idle = np.flatnonzero(
            (participation > 0) & (Units.of(case, participation).participation == 0)
        )
        if len(idle):
            rows = ", ".join(str(row + 1) for row in idle)
            ledger.warnings.append(
                f"{table.name}: generators {rows} are off or have Pmin = Pmax, so cannot respond."
            )
    price, voll_per_mw = _prices(case, conditions, ledger, stored)
    return Snapshot.of(
        _with_shunts(case, conditions, ledger, stored),
        price or default_penalty_per_mw(case, conditions.phi or GRID_PHI),
        response=conditions.response,
        participation=participation,
        reserve_mw=_reserve_mw(case, conditions, ledger, stored),
        elements=elements,
        emergency_rating_mva=emergency_ratings_mva(case, conditions.emergency_rating, ledger),
        schedule_mw=schedule_mw,
        network=network,
        penalty=conditions.penalty,
        voll_per_mw=voll_per_mw,
    )


def _reserve_mw(
    case: Case, conditions: Conditions, ledger: Ledger, stored: StoredDispatch | None
) -> Floats:
    reserve = USUAL_RESERVE if conditions.reserve is None else conditions.reserve
    if conditions.reserve is None and stored and stored.reserve_mw is not None:
        return stored.reserve_mw
    if isinstance(reserve, os.PathLike):
        reserve_mw, table = read_reserves(Path(reserve), case)
        ledger.note("reserve", table)
        return reserve_mw
    if isinstance(reserve, str):
        return float(reserve.removesuffix("%")) / 100 * np.abs(Units.capacity_mw(case))
    return np.full(len(case.generators), reserve)


def _prices(
    case: Case, conditions: Conditions, ledger: Ledger, stored: StoredDispatch | None
) -> tuple[float | None, Floats | None]:
    """The penalty for a MW, if one is stated, and each bus's value of lost load if those differ."""
    if isinstance(stated := _stated_penalty(conditions, stored), os.PathLike):
        general, values, table = read_voll(Path(stated), case)
        ledger.note("voll", table)
        return general, values
    assert not isinstance(stated, str)
    if stored and stored.voll_per_mw and not conditions.given.keys() & {"phi", "voll"}:
        numbers = case.buses.number.tolist()
        return stated, np.array([stored.voll_per_mw.get(bus, stated) for bus in numbers])
    return stated, None


def _with_shunts(
    case: Case, conditions: Conditions, ledger: Ledger, stored: StoredDispatch | None
) -> Case:
    """A file's shunt adds to what the case has at its bus, in place of any that switch there."""
    buses = case.buses
    if conditions.shunts is not None:
        added, table = read_shunts(Path(conditions.shunts), case)
        ledger.note("shunts", table)
        ranges = buses.shunt_mvar + np.array([added[0].clip(max=0), added[1].clip(0)])
    elif stored and stored.shunt_ranges_mvar:
        known = stored.shunt_ranges_mvar
        ranges = np.array([known.get(bus, (np.nan, np.nan)) for bus in buses.number.tolist()]).T
    else:
        return case
    own = (buses.shunt_min_mvar, buses.shunt_max_mvar)
    low, high = np.where(
        np.isnan(ranges), [buses.shunt_mvar if s is None else s for s in own], ranges
    )
    return replace(case, buses=replace(buses, shunt_min_mvar=low, shunt_max_mvar=high))


def _stated_penalty(
    conditions: Conditions, stored: StoredDispatch | None
) -> float | PathLike | None:
    inherited = stored and not conditions.given.keys() & {"phi", "voll"} and stored.penalty_per_mw
    return inherited or conditions.voll


def snapshot_of_set_points(
    case: Case,
    elements: Elements,
    conditions: Conditions,
    ledger: Ledger,
    stored: StoredDispatch | None,
) -> Snapshot:
    """The snapshot in which to judge the set-points that a case holds. It needs no costs."""
    units, held = case.generators, None
    if units.cost is None:
        held = (units.p_mw.clip(units.pmin_mw, units.pmax_mw),) * 2
        if _stated_penalty(conditions, stored) is None:
            ledger.warnings.append(
                f"{case.name} has no costs, so the penalty is --phi times 1 $/MWh. Give --voll."
            )
    else:
        require_costs(case)
    return todays_snapshot(case, elements, conditions, ledger, held, stored)
