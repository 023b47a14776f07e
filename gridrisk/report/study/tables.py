"""A study's findings as tables, as JSON and as text."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from gridrisk.report.dispatch.words import model_sentence
from gridrisk.report.spreadsheet import csv_text
from gridrisk.revision import MODEL_REVISION
from gridrisk.study.findings import Findings, Row, Summary
from gridrisk.study.intervals import Estimate
from gridrisk.study.plan import Method, Setting, Study

SCHEMA_VERSION = 1
MOST_REASONS = 5


@dataclass(frozen=True)
class Measure:
    heading: str
    title: str
    meaning: str


MEASURES = {
    "cost": Measure(
        "cost",
        "Cost out of sample",
        "First-stage cost plus the expected penalty at the true outage rates; for a grid, in $/h.",
    ),
    "over_saa_percent": Measure(
        "over SAA %",
        "Improvement over SAA",
        "SAA's cost minus the method's, as a share of SAA's. Above 0, the method is cheaper.",
    ),
    "over_best_nk_percent": Measure(
        "over best N-k %",
        "Improvement over the best N-k",
        "The cost of the N-k decision that proved cheapest minus the method's, as a share of the "
        "method's. Above 0, the method is cheaper.",
    ),
    "over_z0_percent": Measure(
        "over Z0 %",
        "Improvement over Z⁰",
        "The cost of Z⁰ with the same options minus the method's, as a share of the method's. "
        "Above 0, the method is cheaper.",
    ),
    "excess_percent": Measure(
        "excess %",
        "Excess cost",
        "How much dearer the method is than the decision that knows the true outage rates. "
        "Lower is better.",
    ),
    "excess_of_saa_percent": Measure(
        "% of SAA's excess",
        "Excess cost against SAA's",
        "The method's mean excess cost as a share of SAA's. Below 100, it makes more of the log.",
    ),
    "reliability_percent": Measure(
        "reliability %",
        "Reliability",
        "How often the method's objective was at least its cost out of sample.",
    ),
    "gap_percent": Measure(
        "gap %",
        "Gap to the exact optimum",
        "How far a relaxation's objective lies above the exact method's at the same radius.",
    ),
}

_PLACE = ("case", "network", "law", "psi", "phi", "periods")
_MODEL = ("physics", "response", "penalty")
"""Always the last columns, so that the released ones keep their places."""
_METHOD = ("method", "algorithm", "nu", "k", "budget", "prior")
_RESULT = ("radius", "objective", "upper_bound", "lower_bound", "first_stage_cost", "expected_loss")
_MEASURED = (
    *("cost", "covered", "gap_percent", "excess_percent"),
    *("over_saa_percent", "over_best_nk_percent", "over_z0_percent"),
)


def results_table(findings: Findings) -> str:
    """A row for each method in each replication. Nothing in it depends on the clock."""

    def cells(row: Row) -> Iterator[object]:
        yield from (*place(row.setting, row.periods).values(), row.replication, row.outages)
        yield from (*_method(row.method).values(), "ok" if row.result else "failed")
        yield from (getattr(row.result, name) if row.result else None for name in _RESULT)
        yield from (*map(row.measures.get, _MEASURED), row.failure, *_model(row.setting).values())

    header = *_PLACE, "replication", "outages", *_METHOD, "status", *_RESULT, *_MEASURED, "failure"
    return csv_text((*header, *_MODEL), map(cells, findings.rows))


def summary_table(findings: Findings) -> str:
    rows = (
        (
            *_names(each).values(),
            name,
            *asdict(estimate).values(),
            each.failed,
            *_model(each.setting).values(),
        )
        for each in findings.summaries
        for name, estimate in each.estimates.items()
    )
    return csv_text(
        (*_PLACE, *_METHOD, "measure", "mean", "low", "high", "count", "failed", *_MODEL), rows
    )


def times_table(findings: Findings) -> str:
    """A row for each fit that was made."""
    rows = (
        (
            *place(task.setting, task.periods or None).values(),
            *(task.replication or None, label, result.seconds, result.cpu_seconds),
        )
        for task, record in findings.finished
        for label, result in record.results.items()
    )
    return csv_text((*_PLACE, "replication", "method", "seconds", "cpu_seconds"), rows)


def study_document(findings: Findings) -> dict[str, Any]:
    study = findings.study
    return {
        "schema_version": SCHEMA_VERSION,
        "model_revision": study.model_revision,
        "title": study.title,
        "study": study.identity,
        "status": "complete" if findings.complete else "incomplete",
        "replications": counts(findings),
        "gridrisk_versions": versions(findings),
        "summary": [
            _names(each)
            | _model(each.setting)
            | {"failed": each.failed}
            | {"measures": {name: asdict(value) for name, value in each.estimates.items()}}
            for each in findings.summaries
        ],
        "failures": failures(findings),
        "warnings": study_warnings(findings),
    }


def study_summary(findings: Findings) -> str:
    lines = [findings.study.title, status(findings), *model_notes(findings.study)]
    if findings.summaries:
        lines.append("Each figure is a mean [its 95% interval] and (the replications behind it).")
    for heading, summaries in blocks(findings):
        lines += ["", heading]
        for name, measure in MEASURES.items():
            shown = [(s.method.label, s.estimates[name]) for s in summaries if name in s.estimates]
            width = max(len(each.method.label) for each in summaries)
            for index, (label, estimate) in enumerate(shown):
                mean, interval = figures(name, estimate)
                lines.append(
                    f"  {'' if index else measure.heading:<18}{label:<{width}} {mean:>10} "
                    f"{interval} ({estimate.count})".replace("  (", " (")
                )
        lines += [f"  FAILED {s.failed} time(s): {s.method.label}" for s in summaries if s.failed]
    reasons = Counter((each["method"], each["reason"]) for each in failures(findings))
    if reasons:
        lines += ["", "Failures"]
        lines += [f"  {n} × {m}: {why}" for (m, why), n in reasons.most_common(MOST_REASONS)]
    if len(reasons) > MOST_REASONS:
        lines.append(f"  and {len(reasons) - MOST_REASONS} more kinds, in results.csv")
    return "\n".join(lines)


def counts(findings: Findings) -> dict[str, int]:
    """Replications over all settings. One has failed if any of its methods has."""
    study = findings.study
    failed = {(r.setting, r.periods, r.replication) for r in findings.rows if r.result is None}
    return {
        "planned": len(study.settings) * len(study.periods) * study.replications,
        "finished": sum(task.replication > 0 for task, _ in findings.finished),
        "failed": len(failed),
    }


def status(findings: Findings) -> str:
    count = counts(findings)
    text = f"{count['finished']:,} of {count['planned']:,} replications finished"
    text += (
        f", {count['failed']:,} of them with a failed fit." if count["failed"] else ", none failed."
    )
    if (revision := findings.study.model_revision) != MODEL_REVISION:
        text += f" These figures are of model revision {revision}; today's is {MODEL_REVISION}."
    if findings.complete:
        return text
    lacking = len(findings.study.tasks) - len(findings.finished)
    return f"INCOMPLETE: {text} {lacking:,} task(s) are still to run."


def model_notes(study: Study) -> list[str]:
    """What a study's grid costs come from. A network design has neither physics nor response."""
    grids = [setting.conditions for setting in study.settings if setting.network]
    notes = list(dict.fromkeys(map(model_sentence, grids)))
    if any(each.physics == "ac" for each in grids):
        notes.append("In AC a worst case is searched for, not proved, so no fit has a bound.")
    return notes


def failures(findings: Findings) -> list[dict[str, Any]]:
    return [
        place(task.setting, task.periods or None)
        | {"replication": task.replication or None, "method": label, "reason": reason}
        for task, record in findings.finished
        for label, reason in record.failures.items()
    ]


def versions(findings: Findings) -> list[str]:
    return sorted({str(record.gridrisk_version) for _, record in findings.finished})


def study_warnings(findings: Findings) -> list[str]:
    warnings = list(findings.study.warnings)
    if damaged := findings.saved.damaged:
        warnings.append(
            f"{len(damaged)} saved file(s) cannot be read and are left out, first "
            f"{damaged[0]}.json. Run the study again to replace them."
        )
    if foreign := set(findings.saved.foreign) - set(findings.saved.records):
        warnings.append(
            f"{len(foreign)} file(s) of another model revision or schema version are left out."
        )
    if len(used := versions(findings)) > 1:
        warnings.append(
            f"The replications come from gridrisk {' and '.join(used)}. "
            "For results of one version, run the study into a new folder."
        )
    return warnings


def blocks(findings: Findings) -> Iterator[tuple[str, list[Summary]]]:
    """The summaries of each setting and log length, under its description."""
    for (setting, periods), group in groupby(findings.summaries, lambda s: (s.setting, s.periods)):
        yield describe(place(setting, periods)), list(group)


def place(setting: Setting, periods: int | None) -> dict[str, Any]:
    law = setting.law
    values = (
        law.subject.name,
        setting.network,
        law.label,
        law.settings.get("psi"),
        setting.conditions.phi,
    )
    return dict(zip(_PLACE, (*values, periods), strict=True))


def describe(where: dict[str, Any]) -> str:
    """Such as ``case14, soc, equal rates, psi 0.1, phi 100, N = 10``."""
    forms = {"psi": "psi {:g}", "phi": "phi {:g}", "periods": "N = {:,}"}
    return ", ".join(
        forms.get(key, "{}").format(where[key]) for key in _PLACE if where.get(key) is not None
    )


def figures(name: str, estimate: Estimate) -> tuple[str, str]:
    """A mean and its interval as people read them."""
    form = {"cost": "z,.1f", "reliability_percent": ".0f"}.get(name, "z.2f")
    if estimate.low is None or estimate.high is None:
        return f"{estimate.mean:{form}}", ""
    return f"{estimate.mean:{form}}", f"[{estimate.low:{form}} to {estimate.high:{form}}]"


def _model(setting: Setting) -> dict[str, str | None]:
    return {name: setting.network and getattr(setting.conditions, name) for name in _MODEL}


def _method(method: Method) -> dict[str, Any]:
    values = method.label, method.name, method.nu, method.k, method.budget, method.prior
    return dict(zip(_METHOD, values, strict=True))


def _names(summary: Summary) -> dict[str, Any]:
    return place(summary.setting, summary.periods) | _method(summary.method)
