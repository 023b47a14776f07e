"""Every option of ``dispatch``, ``evaluate``, ``design`` and ``study``, declared once.

A field here is a flag, a keyword and a key of an options file. Nothing here may import NumPy.
"""

# ruff: noqa: RUF009 (these calls return dataclass fields)

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from gridrisk.errors import InputError
from gridrisk.options import kinds
from gridrisk.options.base import Options, group
from gridrisk.options.kinds import FILE, FILES, NOT_NEGATIVE, POSITIVE, ROWS, SWITCH, one_of, whole
from gridrisk.options.weather import PRIORS, WEATHER, Weather, Written
from gridrisk.revision import MODEL_REVISION

MethodName = Literal["z1", "z0", "z1-full", "ccg", "benders", "saa", "robust", "scopf"]
NetworkName = Literal["soc-loops", "soc"]
PhysicsName = Literal["ac", "convex"]
PenaltyName = Literal["imbalance", "lost-load"]
ResponseName = Literal["droop", "saturating", "redispatch"]
Kinds = Literal["branches", "generators", "all"]
Rating = Literal["A", "B", "C"]
PathLike = str | os.PathLike[str]
Rows = Sequence[int | str]
"""Branches or units, each by its 1-based row, its name or its buses."""
Source = Any
"""A path, or in Python what has been read or returned already."""

GRID_PHI, DESIGN_PHI = 100.0, 1000.0
USUAL_RESERVE = "10%"

MAIN, TODAY, SERIES, METHOD, RUNNING, LOGS = (
    "Main options",
    "The grid and today's conditions",
    "The span and its series",
    "Method and comparison",
    "Running",
    "Reading a log",
)
GROUPS = MAIN, SERIES, TODAY, WEATHER, METHOD, RUNNING, LOGS
main, running = group(MAIN, recorded=False), group(RUNNING, recorded=False)
today, fitting, series = group(TODAY), group(METHOD), group(SERIES)

METHODS, NETWORKS = one_of(*get_args(MethodName)), one_of(*get_args(NetworkName))
RATING = one_of("A", "B", "C", tidy=lambda s: s.strip().upper().removeprefix("RATE").lstrip("_-"))
RADIUS = kinds.number('a number of 0 or more, or "auto"', ("auto",), ge=0)
TAIL = kinds.number("a tail probability above 0, up to 1", gt=0, le=1)
SECONDS = kinds.Kind("a positive number of seconds", float, {"gt": 0})
BASELINES = kinds.Listed(
    "a list of saa, robust and scopf, or none", one_of("saa", "robust", "scopf")
)
ADDRESS = kinds.Kind("the address that 'dask scheduler' prints")
RESERVE = kinds.Amount('MW as a number of 0 or more, a share such as "10%", or a path')
VOLL = kinds.Price("a number above 0, or a path")
RAMP = kinds.Amount('MW as a number, a share such as "10%", "case" or a path', words=("case",))
MOMENT = Written("a date or time, such as 2020-07-15 08:00")


def _has_no_ball(options: "Fitting") -> bool:
    return options.method in ("saa", "robust", "scopf")


def _reads_no_log(options: "Fitting") -> bool:
    return options.method in ("robust", "scopf")


@dataclass(frozen=True, kw_only=True)
class Parallel(Options):
    jobs: int | None = running(whole(1), "N", "How many cores to use. [default: all]")


@dataclass(frozen=True, kw_only=True)
class Running(Parallel):
    verbose: bool = running(
        SWITCH, None, "Show each round, why each step stopped, and solver detail.", False
    )

    @contextmanager
    def logging(self) -> Iterator[None]:
        """Meanwhile, if verbose, show the INFO records of the package on standard error."""
        logger, handler = logging.getLogger("gridrisk"), logging.StreamHandler()
        level = logger.level
        if self.verbose:
            logger.setLevel(logging.INFO)
            logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)


@dataclass(frozen=True, kw_only=True)
class Fitting(Running):
    """How a log becomes a decision."""

    method: MethodName = fitting(METHODS, "NAME", ", ".join(get_args(MethodName)) + ".", "z1")
    radius: float | Literal["auto"] = fitting(
        RADIUS,
        "EPS|auto",
        "How far the true outage distribution may be from that fitted to.",
        "auto",
        ignored=_has_no_ball,
    )
    nu: float | None = fitting(
        NOT_NEGATIVE, "NU", "Set the radius to NU·sqrt(log(N+1)/N).", ignored=_has_no_ball
    )
    k: int = fitting(
        whole(0),
        "K",
        "How many outages at once the N-k method guards against.",
        1,
        ignored=lambda o: "robust" not in (o.method, *getattr(o, "compare", ())),
    )
    budget: int | None = fitting(
        whole(0),
        "K",
        "The most outages at once to plan for.",
        ignored=lambda o: _reads_no_log(o) or (o.method == "saa" and "prior" not in o.given),
    )
    cvar: float | None = fitting(
        TAIL, "P", "Minimise the mean of the worst share P of penalties.", ignored=_reads_no_log
    )
    seed: int = fitting(whole(0), "N", "Seeds the sampled outages and the intervals.", 0)
    time_limit: float | None = running(
        SECONDS, "S", "Return the best valid result after S seconds.", recorded=True
    )

    def warnings(self) -> list[str]:
        ending = f"does not change the decision of --method {self.method}."
        return [f"{flag} {ending}" for flag in self.ignored()]


def _usual_baselines(options: Any) -> tuple[str, ...]:
    """This runs before the default of ``physics`` does."""
    usual = "convex" if getattr(options, "network", "soc") == "soc" else "ac"
    return ("saa", "robust", "scopf")[: 2 + (options.given.get("physics", usual) == "ac")]


@dataclass(frozen=True, kw_only=True)
class Comparing(Fitting):
    """With what that is compared with."""

    compare: Sequence[Literal["saa", "robust", "scopf"]] = fitting(
        BASELINES,
        "LIST|none",
        "The baselines to compare with. [default: saa,robust, and scopf with AC physics]",
        _usual_baselines,
    )
    test_outages: Source = fitting(
        FILES, "LOG", "Score on this log instead of the later part of --outages.", recorded=False
    )


@dataclass(frozen=True, kw_only=True)
class Conditions(Options):
    """The grid model. `evaluate` inherits it from the stored result, all but ``costs``."""

    voll: float | PathLike | None = main(
        VOLL,
        "PRICE|FILE",
        "The value of lost load in $/MWh, instead of --phi. A FILE has: bus, voll.",
        recorded=True,
        study=True,
    )
    phi: float | None = today(
        POSITIVE,
        "PHI",
        f"The penalty over the highest marginal cost. [default: {GRID_PHI:g}]",
        lambda o: None if o.voll else GRID_PHI,
    )
    network: NetworkName = today(
        NETWORKS, "NAME", "The convex model: soc is the plain relaxation.", "soc-loops", study=True
    )
    physics: PhysicsName = today(
        one_of(*get_args(PhysicsName)),
        "ac|convex",
        "The equations that costs come from. [default: ac; convex with --network soc]",
        lambda o: "convex" if o.network == "soc" else "ac",
        earlier={1: "convex"},
        study=True,
    )
    penalty: PenaltyName = today(
        one_of(*get_args(PenaltyName)),
        "NAME",
        "What an outage is charged for: imbalance or lost-load. "
        "[default: lost-load with --voll and AC physics, else imbalance]",
        lambda o: "lost-load" if o.voll and o.physics == "ac" else "imbalance",
        earlier={2: "imbalance"},
        study=True,
    )
    shunts: PathLike | None = today(
        FILE, "FILE", "Switchable after an outage: bus, min_mvar, max_mvar.", study=True
    )
    response: ResponseName = main(
        one_of(*get_args(ResponseName)),
        "NAME",
        "How units answer an outage: droop, saturating or redispatch.",
        "droop",
        recorded=True,
        study=True,
    )
    reserve: float | PathLike | None = today(
        RESERVE,
        "MW|P%|FILE",
        f"How far a unit may move under redispatch. [default: {USUAL_RESERVE} of Pmax]",
        study=True,
    )
    elements: Kinds | None = today(
        one_of(*get_args(Kinds)),
        "KIND",
        "What may fail in N-k and --n-1: branches, generators or all. "
        "[default: branches, and generators where the log or rates have them]",
        study=True,
    )
    groups: PathLike | None = today(
        FILE, "FILE", "Elements that fail as one: group, branch, generator."
    )
    costs: PathLike | None = today(FILE, "FILE", "The units' costs, for a case that has none.")
    emergency_rating: Rating = today(RATING, "A|B|C", "The rating that holds after an outage.", "A")
    emergency_voltage: Sequence[float] | None = today(
        kinds.Band("two voltages in pu, the lower first, such as 0.9,1.1"),
        "LOW,HIGH",
        "The voltage band after an outage, in pu. [default: the case's]",
    )
    contingencies: PathLike | None = today(
        FILE, "FILE", "The N-1 list: a PSS/E .con, or a table. [default: every single outage]"
    )
    interfaces: PathLike | None = today(
        FILE, "FILE", "Limits on sums of flows: interface, branch, min_mw, max_mw."
    )
    unavailable: Rows = today(ROWS, "ROWS", "Branches known to be out today, as 3,114-116.", ())
    unavailable_generators: Rows = today(ROWS, "ROWS", "Units known to be out today.", ())
    loads: PathLike | None = today(FILE, "FILE", "New loads: bus, load_mw, load_mvar.")
    participation: PathLike | None = today(
        FILE, "FILE", "Droop factors: generator, factor; or a PSS/E .inl."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if getattr(self, "dispatch", None) is None:  # Otherwise the response is yet to be read.
            self.require_agreement()

    def require_agreement(self) -> None:
        if self.physics != "ac" and (self.penalty == "lost-load" or self.shunts):
            subject = "--shunts" if self.shunts else "--penalty lost-load"
            raise InputError(
                f"{subject} needs the AC equations. Add --physics ac, or leave it out."
            )
        if isinstance(self.voll, os.PathLike) and self.penalty != "lost-load":
            raise InputError(
                "--voll FILE prices each bus's lost load, and the penalty is imbalance. "
                "Give one price, or use --penalty lost-load with AC physics."
            )
        if "reserve" in self.given and self.response != "redispatch":
            raise InputError(
                f"--reserve limits a redispatch, and the response is {self.response}. "
                "Add --response redispatch, or leave it out."
            )


@dataclass(frozen=True, kw_only=True)
class OnCase(Conditions, Running):
    """With what only Python can give: these fields have no flag."""

    case: Source = field(kw_only=False)
    import_options: Any = None
    progress: Callable[[str], None] | None = None


LOG_HELP = "An HDF5 log, or a CSV or XLSX event list. May be repeated."


def _require_estimate(options: Weather) -> None:
    if options.changes_rates and options.prior in ("none", "pooled"):
        raise InputError(
            f"--prior {options.prior} takes the log as it stands, with no weather or exposure. "
            "Leave it out."
        )


def _usual_prior(options: Any) -> str:
    hedges = options.radius == "auto" and options.nu is None and not _has_no_ball(options)
    said = options.weather != "average", options.at, options.forecast, options.exposure
    return "auto" if hedges or any(said) else "none"


@dataclass(frozen=True)
class Planning(OnCase, Weather, Fitting):
    """What ``dispatch`` and ``schedule`` share."""

    outages: Source = main(FILES, "LOG", LOG_HELP)
    _: KW_ONLY
    prior: Any = group(WEATHER)(
        PRIORS,
        "NAME|FILE",
        "The rates to hedge around: auto estimates them from the log, a FILE adds published rates "
        "and may be repeated, none is the bare log, and pooled blends that with one rate. "
        "[default: auto; none with --radius, --nu, saa or robust]",
        _usual_prior,
        earlier={1: "none"},
    )
    secure: bool = main(
        SWITCH, None, "Hold every listed contingency first (N-1), then hedge.", False, recorded=True
    )
    previous: Source = today(
        FILE, "RESULT", "A result to start from, and stay near.", recorded=False
    )
    move_cost: float | None = today(
        NOT_NEGATIVE,
        "PRICE",
        "$ for each MW moved from --previous. [default: 5% of the mean marginal cost]",
    )
    ramp: float | PathLike | None = today(
        RAMP, "MW|P%|case|FILE", "How far a unit may move. A FILE has: generator, ramp_mw."
    )

    @property
    def is_secure(self) -> bool:
        return self.secure or self.method == "scopf"

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_estimate(self)
        if self.move_cost is not None and self.previous is None:
            raise InputError("--move-cost needs set-points to move from. Add --previous RESULT.")


@dataclass(frozen=True)
class DispatchOptions(Planning, Comparing):
    _: KW_ONLY
    frontier: bool = False


@dataclass(frozen=True)
class ScheduleOptions(Planning):
    _: KW_ONLY
    loads: PathLike | None = series(FILE, "FILE", "MW by bus or area, for each period. Required.")
    from_: Any = series(MOMENT, "TIME", "The first period. [default: that of --loads]")
    to: Any = series(MOMENT, "TIME", "The first moment left out.")
    available: Any = series(FILES, "FILE", "The most MW of each unit. May be repeated.")
    fixed: Any = series(FILES, "FILE", "MW that a unit must give. May be repeated.")
    commitment: PathLike | None = series(FILE, "FILE", "1 or 0 for each unit. It is not optimised.")
    storage: PathLike | None = series(FILE, "FILE", "Each store's energy, power and efficiency.")
    planned: PathLike | None = series(FILE, "FILE", "An event list of planned outages.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.loads is None:
            raise InputError("A schedule needs a series of loads. Add --loads FILE.")
        if self.physics != "ac":
            raise InputError("A schedule is planned in AC. Add --physics ac.")


@dataclass(frozen=True)
class EvaluateOptions(OnCase, Weather):
    dispatch: Source = main(
        FILE,
        "FILE",
        "A result.json, or a table: generator, p_mw, vm_pu. [default: the set-points in the case]",
    )
    _: KW_ONLY
    outages: Source = main(FILES, "LOG", LOG_HELP)
    branches_out: Rows | None = main(ROWS, "ROWS", "One contingency, as 3,114-116.")
    generators_out: Rows | None = main(ROWS, "ROWS", "Units out in that contingency, as 2,5.")
    n_minus_1: bool = main(
        SWITCH, None, "Every listed contingency, or else each single outage.", False
    )
    ac: bool = main(
        SWITCH, None, "List each contingency's violations in a power flow.", False, recorded=True
    )
    seed: int = group(WEATHER)(whole(0), "N", "Seeds the sampled outages and the interval.", 0)

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_estimate(self)


@dataclass(frozen=True, kw_only=True)
class DesignOptions(Comparing):
    outages: Source = main(FILES, "LOG", "The history of node failures. Required.")
    phi: float = main(
        POSITIVE, "PHI", "Unmet demand costs PHI times the top unit cost.", DESIGN_PHI
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if "scopf" in (self.method, *self.compare):
            raise InputError("scopf is for power grids. For a design, use robust.")


@dataclass(frozen=True, kw_only=True)
class Printing(Options):
    """This and the sets below are for the command line alone."""

    json: bool = main(SWITCH, None, "Print one JSON document instead of the summary.", False)
    quiet: bool = running(SWITCH, None, "Print no progress and no summary.", False)


@dataclass(frozen=True, kw_only=True)
class Saving(Printing):
    out: Path | None = main(FILE, "DIR", "Write the result's files to this folder.")


@dataclass(frozen=True, kw_only=True)
class Gating(Saving):
    strict: bool = running(
        SWITCH,
        None,
        "Exit with 4 on unserved load, a failed AC check, an incomplete run, or if --secure fails.",
        False,
    )


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Printing, Parallel):
    out: Path | None = main(FILE, "DIR", "Save the work and the results in this folder. Required.")
    report_only: bool = main(SWITCH, None, "Report what is saved so far, and run nothing.", False)
    revision: int | None = main(
        whole(1, MODEL_REVISION), "N", "With --report-only: the work saved by this model revision."
    )
    scheduler: str | None = running(ADDRESS, "ADDRESS", "Run on this Dask cluster.")
