"""``gridrisk log simulate``: make a synthetic outage log."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from gridrisk.cli.event_options import Period
from gridrisk.cli.log_output import CASE_HELP, Out, require_replaceable, save
from gridrisk.cli.progress import warn
from gridrisk.errors import InputError

_DEFAULT_PSI = 0.1


def simulate(
    source: Annotated[
        str, typer.Argument(metavar="CASE", help=f"{CASE_HELP} Or a network design .dow file.")
    ],
    periods: Annotated[int, typer.Option(metavar="N", help="How many periods.")],
    out: Out,
    psi: Annotated[
        float | None,
        typer.Option(help="Independent periods, with this many outages on average. [default: 0.1]"),
    ] = None,
    rates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Outages a year and repair hours for each branch."),
    ] = None,
    realistic: Annotated[
        bool,
        typer.Option("--realistic", help="Uneven rates, a few long repairs, and joint trips."),
    ] = False,
    realistic_storms: Annotated[
        bool,
        typer.Option(
            "--realistic-storms", help="Add storms like real ones: local, and slow to repair."
        ),
    ] = False,
    generator_rates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add generator outages at the rates in this table."),
    ] = None,
    outages_per_year: Annotated[
        float | None, typer.Option(help="The same rate for every branch, with --repair-hours.")
    ] = None,
    repair_hours: Annotated[
        float, typer.Option(help="Mean length of those outages, and of a storm's.")
    ] = 10.0,
    storms_per_year: Annotated[
        float, typer.Option(min=0, help="Add storms that fell neighbouring branches together.")
    ] = 0.0,
    spread: Annotated[
        float, typer.Option(help="Chance that a storm passes from a branch to each neighbour.")
    ] = 0.15,
    period: Period = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Give the log dates, from this one.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same log.")] = 0,
) -> None:
    """Make a synthetic log: independent draws, or outages that last until repaired."""
    import numpy as np

    from gridrisk.io.cases.reading import read_case
    from gridrisk.io.logs.reading import for_case
    from gridrisk.io.tables.rates import read_element_rates
    from gridrisk.io.tables.times import parse_period
    from gridrisk.outages import simulate as draw
    from gridrisk.outages.rates import HOURS_PER_YEAR, Rates
    from gridrisk.outages.realistic import RealisticGrid
    from gridrisk.outages.realistic_storms import StormyGrid

    if sum(each is not None for each in (psi, rates, outages_per_year)) > 1:
        raise InputError("--psi, --rates and --outages-per-year each set the rates. Choose one.")
    if realistic and any(each is not None for each in (psi, rates, outages_per_year)):
        raise InputError("--realistic draws its own rates for the branches. Give no other rates.")
    require_replaceable(out)
    length = parse_period(period or "1h")
    case = None if source.lower().endswith(".dow") else read_case(source)
    if case is None and (rates or storms_per_year):
        raise InputError(f"{source}: --rates and --storms-per-year are for power system cases.")
    if case is None and (realistic or generator_rates):
        raise InputError(f"{source}: --realistic and --generator-rates are for power system cases.")
    if case is None and realistic_storms:
        raise InputError(f"{source}: --realistic-storms is for power system cases.")
    live = case.live_branches if case else np.ones(_nodes_in(Path(source)), dtype=bool)

    random = np.random.default_rng(seed)
    if case and rates:
        published = read_element_rates(case, rates, only="branches")
        warn(published.warnings)
        log = draw.until_repaired(published, periods, random, length)
        how = f"the rates in {rates.name}"
    elif case and realistic:
        ends = np.column_stack([case.branches.from_bus, case.branches.to_bus])
        log = RealisticGrid.drawn(ends, live, seed).history(periods, random, length)
        how = "uneven rates, long-tailed repairs and joint trips"
    elif outages_per_year is not None:
        equal = Rates.equal(live, outages_per_year, repair_hours)
        log = draw.until_repaired(equal, periods, random, length)
        how = f"{outages_per_year:g} outages a year each, repaired in {repair_hours:g} h on average"
    else:
        is_timed = period or start or storms_per_year or realistic_storms or generator_rates
        psi = _DEFAULT_PSI if psi is None else psi
        log = draw.independent(draw.equal_probabilities(live, psi), periods, random)
        log = replace(log, period=length if is_timed else None)
        how = f"independent periods with psi = {psi:g}"

    if case and storms_per_year:
        hours = length.total_seconds() / 3600
        storms = draw.storms(
            case.branches.from_bus,
            case.branches.to_bus,
            periods,
            random,
            probability=storms_per_year * hours / HOURS_PER_YEAR,
            spread=spread,
            repair_periods=max(repair_hours / hours, 1),
            live=live,
        )
        log = draw.overlaid(log, storms)
        how += f", and {storms_per_year:g} storms a year with spread {spread:g}"
    if case and realistic_storms:
        ends = np.column_stack([case.branches.from_bus, case.branches.to_bus])
        # A stream of their own leaves the other outages as they are without storms.
        log = draw.overlaid(
            log, StormyGrid(ends, live).history(periods, np.random.default_rng([seed, 1]), length)
        )
        how += ", and storms like real ones"
    if case and generator_rates:
        published = read_element_rates(case, generator_rates, only="generators")
        warn(published.warnings)
        log = draw.overlaid(log, draw.until_repaired(published, periods, random, length))
        how += f"; generators at the rates in {generator_rates.name}"
    log = replace(log, start=_moment(start)) if start else log
    log = for_case(log, case) if case else replace(log, component_kind="node")
    save(replace(log, origin=f"Simulated for {Path(source).name}, seed {seed}: {how}."), out)


def _moment(text: str) -> datetime:
    """In UTC if it names a zone."""
    from gridrisk.io.tables import times

    try:
        instant, stamp = times.one_instant(text, None), times.any_stamp(text)
    except times.BadTime as reason:
        raise InputError(f"--start: {text!r} {reason}.") from None
    return times.moment_at(instant, UTC if stamp and stamp.zone else None)


def _nodes_in(instance: Path) -> int:
    from gridrisk.netdesign.dow import read_dow

    return read_dow(instance).nodes
