"""Turn a study file, and the files that it names, into a study."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, get_args

import numpy as np

from gridrisk.grid.case import Case
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.cases import pglib
from gridrisk.io.cases.reading import read_case
from gridrisk.io.config.toml import Section, read_toml
from gridrisk.io.files.text import read_bytes
from gridrisk.io.logs.reading import read_log
from gridrisk.io.tables.lost_load import read_shunts, read_voll
from gridrisk.io.tables.rates import read_element_rates
from gridrisk.netdesign.dow import read_dow
from gridrisk.options import DESIGN_PHI, Conditions, DispatchOptions, MethodName
from gridrisk.options.kinds import POSITIVE, SWITCH, TEXT, number, one_of, whole
from gridrisk.revision import MODEL_REVISION
from gridrisk.study.laws import (
    Backtest,
    Equal,
    Law,
    LogNormal,
    Published,
    Realistic,
    SlowRepairs,
    Storms,
    Subject,
    WeakBranches,
)
from gridrisk.study.plan import Method, Setting, Study

MOST_TASKS = 1_000_000

OPTIONS = DispatchOptions.declared()
CONDITIONS = [name for name, option in Conditions.declared().items() if option.study]
STUDY_KEYS = (
    *("title", "cases", *CONDITIONS, "phi", "periods", "replications", "seed"),
    *("warm_start", "time_limit", "laws", "methods"),
)
LAW_KEYS = {
    "equal": ("psi",),
    "log-normal": ("psi", "sigma"),
    "published": ("file", "generator_file", "period_hours"),
    "realistic": ("period_hours",),
    "weak-branches": ("outages_per_year", "repair_hours", "factor", "weak"),
    "slow-repairs": ("outages_per_year", "repair_hours", "factor"),
    "storms": ("probability", "spread", "repair_periods", "psi"),
    "backtest": ("file", "test_periods"),
}
METHOD_KEYS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(get_args(MethodName), ("radius", "nu", "budget", "prior")),
    "saa": ("prior",),
    "robust": ("k",),
    "scopf": (),
    "oracle": (),
}

PERIODS = whole(1, 100_000_000)
PSI = number("the mean outages in a period, from 0 to below 1", ge=0, lt=1)
SIGMA = number("a number from 0 to 10", ge=0, le=10)
HOURS = number("a number of hours from 0.01 to 8760", ge=0.01, le=8760)
STRIKE = number("a probability from 0.00001 to 1", ge=1e-5, le=1)
SPREAD = number("a probability from 0 to 1", ge=0, le=1)
REPAIR = number("a number of periods from 1 to 10,000", ge=1, le=10_000)
YEARLY = number("a number of outages a year above 0, up to 1,000", gt=0, le=1000)
FACTOR = number("a number from 1 to 1,000", ge=1, le=1000)
PRIOR = one_of("auto", "none", "pooled")
METHOD_KINDS = {name: option.kind for name, option in OPTIONS.items()} | {"prior": PRIOR}
SWEPT = "radius", "nu", "k"


def read_study(path: Path, revision: int | None = None) -> Study:
    """The study as the file is meant today or, given an earlier model revision, was meant then."""
    revision = revision or MODEL_REVISION
    top = read_toml(path)
    top.allow(STUDY_KEYS)
    periods, replications = top.sweep("periods", PERIODS), top.require("replications", whole(1))
    methods = [method for table in top.sections("methods") for method in _methods(table, revision)]
    _require_distinct(top, "methods", (method.label for method in methods))
    subjects = [_subject(top, name) for name in top.sweep("cases", TEXT)]
    _require_distinct(top, "cases", (subject.name for subject in subjects))
    has_designs = not all(isinstance(subject.source, Case) for subject in subjects)
    if has_designs and any(method.name == "scopf" for method in methods):
        raise top.error("scopf is for power grids. For a design, use robust.")
    given = {name: top.get(name, OPTIONS[name].kind, None) for name in CONDITIONS}
    seed = top.get("seed", OPTIONS["seed"].kind, OPTIONS["seed"].default)

    settings, warnings = list[Setting](), list[str]()
    for subject in subjects:
        laws = [
            law
            for section in top.sections("laws")
            for law in _laws(section, subject, seed, max(periods), replications)
        ]
        _require_distinct(top, "laws", (_with_psi(law) for law in laws))
        priced = _priced(top, subject, given, revision)
        settings += [Setting(*pair) for pair in product(laws, priced)]
        warnings += _warnings(subject, laws)
    if (tasks := len(settings) * len(periods) * replications) > MOST_TASKS:
        raise top.error(
            f"comes to {tasks:,} replications in all, over the limit of {MOST_TASKS:,}. "
            "Lower replications, or split the study."
        )
    return Study(
        title=top.get("title", TEXT, path.stem),
        settings=tuple(settings),
        periods=periods,
        methods=tuple(methods),
        replications=replications,
        model_revision=revision,
        warm_start=top.get("warm_start", SWITCH, True),
        time_limit=top.get("time_limit", POSITIVE, None),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _priced(
    top: Section, subject: Subject, given: dict[str, Any], revision: int
) -> list[Conditions]:
    """The conditions for each φ. A network design has no load to lose."""
    if not isinstance(case := subject.source, Case):
        given = given | dict.fromkeys(("voll", "penalty", "shunts"))
    elif given["voll"] and "phi" in top.values:
        raise top.error("voll and phi both set the penalty. Keep one.")
    else:
        for key, read in ("voll", read_voll), ("shunts", read_shunts):
            if isinstance(given[key], Path):
                with top.blaming(key):
                    read(given[key], case)
    phis = top.sweep_or("phi", POSITIVE, None if isinstance(case, Case) else DESIGN_PHI)
    return [Conditions(**given, phi=phi, _revision=revision) for phi in phis]


def _methods(section: Section, revision: int) -> Iterator[Method]:
    name = section.require("name", one_of(*METHOD_KEYS))
    section.allow(("name", *METHOD_KEYS[name]), above=STUDY_KEYS)
    if "radius" in section.values and "nu" in section.values:
        raise section.error("radius and nu both set the radius. Keep one, or use two tables.")
    choices = {
        key: section.sweep(key, kind) if key in SWEPT else [section.require(key, kind)]
        for key, kind in METHOD_KINDS.items()
        if key in section.values
    } | {"method": ["saa" if name == "oracle" else name]}
    for values in product(*choices.values()):
        given: dict[str, Any] = dict(zip(choices, values, strict=True))
        prior = given.pop("prior", None)
        chosen = DispatchOptions(None, **given, _revision=revision)
        taken = {key: getattr(chosen, key) for key in METHOD_KEYS[name]}
        taken["radius"] = None if chosen.radius == "auto" else chosen.radius
        if "prior" in taken:
            # Where the method would take no prior anyway, "none" changes nothing, nor its label.
            usual = None if chosen.prior == "none" else chosen.prior
            taken["prior"] = usual if prior is None or (prior, usual) == ("none", None) else prior
        yield Method(name, **taken)


def _subject(top: Section, name: str) -> Subject:
    path = top.beside(name)
    with top.blaming("cases"):
        if path.suffix.lower() == ".dow":
            return Subject(path.name, read_dow(path))
        is_bare = name == path.stem
        case = read_case(pglib.local_copy(pglib.look_up(name)) if is_bare else path)
        require_solvable(case)
        require_costs(case)
    return Subject(path.name, case)


def _laws(
    section: Section, subject: Subject, seed: int, lead: int, replications: int
) -> Iterator[Law]:
    kind = section.require("kind", one_of(*LAW_KEYS))
    section.allow(("kind", *LAW_KEYS[kind]), above=STUDY_KEYS)
    if kind == "equal":
        yield from (Equal(subject, seed, psi) for psi in section.sweep("psi", PSI))
    elif kind == "log-normal":
        pairs = product(section.sweep("psi", PSI), section.sweep_or("sigma", SIGMA, 1.0))
        yield from (LogNormal(subject, seed, psi, sigma) for psi, sigma in pairs)
    elif kind == "backtest":
        yield _backtest(section, subject, lead, replications)
    elif not isinstance(subject.source, Case):
        raise section.error(
            f"{kind} simulates branch outages, and {subject.name} is a design instance. "
            "Use equal, log-normal or backtest."
        )
    elif kind == "published":
        yield _published(section, subject, subject.source, seed)
    elif kind == "realistic":
        yield Realistic(subject, seed, section.get("period_hours", HOURS, 1.0))
    elif kind == "weak-branches":
        weak = section.get("weak", whole(1), 3)
        yield from (WeakBranches(subject, seed, *each, weak) for each in _unequal(section, 10, 100))
    elif kind == "slow-repairs":
        yield from (SlowRepairs(subject, seed, *each) for each in _unequal(section, 2, 10))
    else:
        for values in product(
            section.sweep_or("psi", PSI, 0.0),
            section.sweep("probability", STRIKE),
            section.sweep("spread", SPREAD),
            section.sweep_or("repair_periods", REPAIR, 1.0),
        ):
            yield Storms(subject, seed, *values)


def _unequal(section: Section, hours: float, factor: float) -> Iterator[tuple[float, float, float]]:
    return product(
        section.sweep_or("outages_per_year", YEARLY, 0.7),
        section.sweep_or("repair_hours", HOURS, float(hours)),
        section.sweep_or("factor", FACTOR, float(factor)),
    )


def _published(section: Section, subject: Subject, case: Case, seed: int) -> Published:
    names = section.require("file", TEXT), section.get("generator_file", TEXT, None)
    paths = [section.beside(name) for name in names if name]
    with section.blaming("file" if len(paths) == 1 else "file and generator_file"):
        rates = read_element_rates(case, *paths)
        first, *second = ((p.name, hashlib.sha256(read_bytes(p)).hexdigest()) for p in paths)
    hours = section.get("period_hours", HOURS, 1.0)
    return Published(subject, seed, rates, *first, hours, *(second[0] if second else (None, None)))


def _backtest(section: Section, subject: Subject, lead: int, replications: int) -> Backtest:
    path, source = section.beside(section.require("file", TEXT)), subject.source
    with section.blaming("file"):
        if isinstance(source, Case):
            log = read_log(path, source)
        else:
            log = read_log(path, components=source.nodes)
    spans = log.spans()
    units = source.live_generators if isinstance(source, Case) else np.empty(0, dtype=bool)
    possible = np.append(subject.can_fail, units)[spans[:, 0]]
    if not possible.all():
        note = (
            f"{path.name}: {(~possible).sum()} outage(s) of elements that are out of service in "
            f"{subject.name} are left out."
        )
        kept = log.from_spans(log.components, log.periods, spans[possible])
        log = replace(log, runs=kept.runs, warnings=(*log.warnings, note))
    length = section.require("test_periods", PERIODS)
    law = Backtest(subject, 0, log, path.name, log.sha256, length, lead)
    if law.windows < replications:
        raise section.error(
            f"{path.name} has {log.periods:,} periods: after {lead:,} to fit to, that is "
            f"{law.windows:,} window(s) of {length:,}, and each replication needs one. "
            "Lower replications, periods or test_periods."
        )
    return law


def _warnings(subject: Subject, laws: list[Law]) -> Iterator[str]:
    if isinstance(subject.source, Case):
        yield from (f"{subject.name}: {warning}" for warning in subject.source.warnings)
    for law in laws:
        if isinstance(law, Published):
            yield from law.rates.warnings
        elif isinstance(law, Backtest):
            yield from law.log.warnings


def _with_psi(law: Law) -> str:
    return f"{law.label} with psi {law.settings['psi']}" if "psi" in law.settings else law.label


def _require_distinct(top: Section, key: str, labels: Iterable[str]) -> None:
    for label, count in Counter(labels).items():
        if count > 1:
            raise top.error(f"{key}: {label} comes {count} times. Keep one, or rename its file.")
