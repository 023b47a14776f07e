"""From the options on rates and the weather, and the files that they name, to an `Outlook`."""

from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.elements import Elements
from gridrisk.io.tables import times
from gridrisk.io.tables.forecast import read_forecast
from gridrisk.io.tables.rates import read_element_rates
from gridrisk.options.weather import Weather
from gridrisk.outages.forecast import Forecast
from gridrisk.outages.log import OutageLog
from gridrisk.outages.rates import HOUR, Rates
from gridrisk.planning.inputs.conditions import Ledger, todays_rates
from gridrisk.planning.solving.outlook import Outlook


def read_priors(case: Case, options: Weather, ledger: Ledger) -> Rates | None:
    """All the ``--prior`` files as one. They come first, since they say whether units can fail."""
    if not (paths := options.prior_files):
        return None
    rates = read_element_rates(case, *paths)
    for path in paths:
        ledger.note_file("prior", path, ())
    ledger.warnings += rates.warnings
    return rates


def outlook_of(
    case: Case,
    elements: Elements,
    log: OutageLog | None,
    rates: Rates | None,
    options: Weather,
    ledger: Ledger,
    seed: int = 0,
    *,
    many_periods: bool = False,
) -> Outlook:
    """``log`` is from `todays_log`, and ``rates`` from `read_priors`.

    With ``many_periods``, the caller will give the time of each to `Outlook.during`.
    """
    if log is None and rates is not None and rates.listed is not None and not rates.listed.any():
        raise InputError("Line lengths alone give no outage rates. Add --outages LOG.")
    zone = _zone_of(log)
    is_naive = log is not None and log.start is not None and zone is None

    def instant(text: str) -> int:
        return times.one_instant(text, zone, may_name_zone=not is_naive)

    outlook = Outlook(
        elements.can_fail,
        log,
        rates and todays_rates(rates, elements),
        seed,
        weather=options.weather,
        exposure=times.parse_period(options.exposure, "--exposure") if options.exposure else None,
        zone=zone,
    )
    if options.exposure and log is not None and log.period is None:
        ledger.warnings.append(f"{log.name} has no times, so --exposure takes a period as an hour.")
    if options.forecast is not None:
        spells, table = read_forecast(Path(options.forecast), case, instant)
        ledger.note("forecast", table)
        outlook = replace(outlook, forecast=Forecast(spells, elements.lead))
    if options.at is not None:
        try:
            at = instant(options.at)
        except times.BadTime as reason:
            raise InputError(f"--at: {options.at!r} {reason}.") from None
        outlook = _at(outlook, at, ledger)
    if outlook.forecast and outlook.forecast.has_times and not many_periods:
        if outlook.span is None:
            ledger.warnings.append(
                f"{table.name} has times, and this run has none, so every row counts. Give --at."
            )
        elif (outlook.forecast.factors(*outlook.span) == 1).all():
            ledger.warnings.append(f"{table.name} changes no rate at {options.at}.")
    return outlook


def _zone_of(log: OutageLog | None) -> tzinfo | None:
    if log is None or log.start is None or log.start.tzinfo is None:
        return None
    return times.parse_zone(log.timezone) if log.timezone else log.start.tzinfo


def _at(outlook: Outlook, at: int, ledger: Ledger) -> Outlook:
    """With only the periods that have ended by then, since the next may hold later trips."""
    log = outlook.log
    outlook = replace(outlook, span=(at, at + (outlook.exposure or HOUR).total_seconds()))
    if log is None or log.start is None or log.period is None:
        if outlook.forecast is None or not outlook.forecast.has_times:
            raise InputError(
                "--at needs a log with dates. Import an event list, or use --weather instead."
            )
        ledger.warnings.append(
            "There is no log with dates, so --at only picks the forecast's rows."
        )
        return outlook
    start, seconds = times.instant_of(log.start), round(log.period.total_seconds())
    if (periods := (at - start) // seconds) < 1:
        raise InputError(
            f"--at: {log.name} has no whole period by then, since it begins at "
            f"{times.show_moment(log.start)}. Give a later time."
        )
    if periods > log.periods:
        end = times.moment_at(start + seconds * log.periods, outlook.zone)
        ledger.warnings.append(
            f"{log.name} ends at {times.show_moment(end)}, before --at. Trips since then are "
            "unknown, so the rates are nearer their average. If there were none, read the event "
            "list with --end at that time, or add it to a stored log with 'log import --append'."
        )
    log = log.between(0, min(periods, log.periods))
    return replace(outlook, log=log, log_end=start + seconds * log.periods)
