"""What a study's saved tasks show: each method against the others on the same log."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from gridrisk.study.intervals import Estimate, mean_of, ratio_of, share_of
from gridrisk.study.plan import Method, Setting, Study, Task
from gridrisk.study.replication import Record, Result
from gridrisk.study.store import Saved
from gridrisk.twostage.methods import EXACT, RELAXATIONS

SAA, ORACLE = Method("saa"), Method("oracle")
NOISE_PERCENT = 0.02
"""Fits stop this close to their optimum, so a smaller excess is no basis for a ratio."""
ROUNDING = 1e-6
"""A bound that falls short of the cost by this share still covers it."""


@dataclass(frozen=True, eq=False)
class Row:
    """One method in one replication."""

    setting: Setting
    periods: int
    replication: int
    method: Method
    outages: int | None
    result: Result | None
    failure: str | None
    measures: dict[str, float]
    """Those that the study has the methods for. None is taken against a fit that failed."""


@dataclass(frozen=True, eq=False)
class Summary:
    """One method over the replications of a setting and a log length."""

    setting: Setting
    periods: int
    method: Method
    failed: int
    estimates: dict[str, Estimate]
    seconds: Estimate | None


@dataclass(frozen=True, eq=False)
class Findings:
    study: Study
    saved: Saved
    rows: tuple[Row, ...]
    summaries: tuple[Summary, ...]

    @property
    def finished(self) -> list[tuple[Task, Record]]:
        records = self.saved.records
        return [(task, records[task.name]) for task in self.study.tasks if task.name in records]

    @property
    def complete(self) -> bool:
        return len(self.saved.records) == len(self.study.tasks)


def findings_of(study: Study, saved: Saved) -> Findings:
    records = {
        (task.setting, task.periods, task.replication): saved.records[task.name]
        for task in study.tasks
        if task.name in saved.records
    }
    rows, summaries = list[Row](), list[Summary]()
    for setting in study.settings:
        fixed = records.get((setting, 0, 0))
        for periods in study.periods:
            by_method = defaultdict[Method, list[Row]](list)
            for replication in range(1, study.replications + 1):
                if own := records.get((setting, periods, replication)):
                    for row in _rows(study, setting, periods, replication, own, fixed):
                        rows.append(row)
                        by_method[row.method].append(row)
            summaries += [_summary(each, by_method.get(SAA, [])) for each in by_method.values()]
    return Findings(study, saved, tuple(rows), tuple(summaries))


def _rows(
    study: Study, setting: Setting, periods: int, number: int, own: Record, fixed: Record | None
) -> Iterator[Row]:
    by_label = own.results | (fixed.results if fixed else {})
    failures = own.failures | (fixed.failures if fixed else {})
    results = {method: by_label.get(method.label) for method in study.methods}
    for method, result in results.items():
        if result or method.label in failures:
            measures = measures_of(method, results) if result else {}
            failure = failures.get(method.label)
            yield Row(setting, periods, number, method, own.outages, result, failure, measures)


def measures_of(method: Method, results: Mapping[Method, Result | None]) -> dict[str, float]:
    """The paper's comparisons, each divided as the paper divides it."""
    result = results[method]
    assert result
    cost, measures = result.cost, {"cost": result.cost}

    def percent(name: str, difference: float, base: float) -> None:
        if base:
            measures[f"{name}_percent"] = 100 * difference / abs(base)

    if method != SAA and (saa := results.get(SAA)):
        percent("over_saa", saa.cost - cost, saa.cost)
    if method != ORACLE and (oracle := results.get(ORACLE)):
        percent("excess", cost - oracle.cost, oracle.cost)
    if not method.reads_log:
        return measures

    measures["covered"] = int(result.objective >= cost - ROUNDING * abs(cost))
    robust = [each for other, each in results.items() if other.name == "robust"]
    if robust and all(robust):
        percent("over_best_nk", min(each.cost for each in robust if each) - cost, cost)
    if method.name not in ("z0", "saa") and (z0 := results.get(replace(method, name="z0"))):
        percent("over_z0", z0.cost - cost, cost)
    if method.name in RELAXATIONS and (method.radius, method.nu) != (None, None):
        optima = (each for m, each in results.items() if each and _is_exact_twin(m, method))
        if exact := next(optima, None):
            percent("gap", result.objective - exact.objective, exact.objective)
    return measures


def _is_exact_twin(other: Method, method: Method) -> bool:
    return other.name in EXACT and replace(other, name=method.name) == method


def _summary(rows: Sequence[Row], saa: Sequence[Row]) -> Summary:
    setting, method = rows[0].setting, rows[0].method
    values = defaultdict[str, list[float]](list)
    for row in rows:
        for name, value in row.measures.items():
            values[name].append(value)
    seconds = [row.result.seconds for row in rows if row.result]
    if not (method.reads_log or setting.law.varies):
        # One fit stands in every row, and must not pass for many.
        seconds = seconds[:1]
        values |= {name: values[name][:1] for name in {"cost", "excess_percent"} & set(values)}

    covered = values.pop("covered", None)
    estimates = {name: mean_of(each) for name, each in values.items()}
    if covered:
        estimates["reliability_percent"] = share_of(covered)
    if method != SAA and (ratio := _excess_ratio(rows, saa)):
        estimates["excess_of_saa_percent"] = ratio
    failed = sum(row.result is None for row in rows)
    time = mean_of(seconds) if seconds else None
    return Summary(setting, rows[0].periods, method, failed, estimates, time)


def _excess_ratio(rows: Sequence[Row], saa: Sequence[Row]) -> Estimate | None:
    own, base = (
        {
            r.replication: r.measures["excess_percent"]
            for r in each
            if "excess_percent" in r.measures
        }
        for each in (rows, saa)
    )
    both = [replication for replication in own if replication in base]
    if not both or fmean(base[n] for n in both) <= NOISE_PERCENT:
        return None
    return ratio_of([own[n] for n in both], [base[n] for n in both])
