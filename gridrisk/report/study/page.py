"""A study's report: one page that needs no other file and no network."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gridrisk.report.page import render
from gridrisk.report.study import tables
from gridrisk.report.study.charts import Chart, Point, draw
from gridrisk.study.findings import Findings, Summary
from gridrisk.study.intervals import Estimate
from gridrisk.study.laws import Backtest

MOST_PANELS = 24
MOST_FAILURES = 30

AXES: dict[str | None, str] = {
    "periods": "log length N",
    "psi": "ψ, outages a period",
    "phi": "φ, price of a shortfall",
    "nu": "ν, radius over √(log(N+1)/N)",
    "radius": "radius",
}
REFERENCES = {"cost": None, "excess_of_saa_percent": 100, "reliability_percent": 100}

Values = Sequence[tuple[Summary, Estimate]]


def study_page(findings: Findings) -> str:
    study = findings.study
    order = [method.label for method in study.methods]
    backtests = [s.law for s in study.settings if isinstance(s.law, Backtest)]
    reasons = Counter(
        (tables.describe(each), each["method"], each["reason"])
        for each in tables.failures(findings)
    )
    return render(
        "study.html",
        study=study,
        status=tables.status(findings),
        model_notes=tables.model_notes(study),
        is_whole=findings.complete and not reasons,
        warnings=tables.study_warnings(findings),
        is_simulated=len(backtests) < len(study.settings),
        backtests=backtests,
        charts=[(chart, draw(chart, order)) for chart in map(_shortened, charts(findings))],
        blocks=list(tables.blocks(findings)),
        measures=tables.MEASURES,
        figures=tables.figures,
        failures=reasons.most_common(MOST_FAILURES),
        more_failures=max(len(reasons) - MOST_FAILURES, 0),
        subjects=list(dict.fromkeys(setting.law.subject for setting in study.settings)),
    )


def charts(findings: Findings) -> Iterator[Chart]:
    """Every chart that the study has the methods and the sweeps for."""
    for name, measure in tables.MEASURES.items():
        if values := _values(findings, name):
            axes = ("nu", "radius", "periods") if name == "gap_percent" else ("periods",)
            yield _chart(measure.title, measure.meaning, name, values, _swept(values, axes))

    name = "over_saa_percent" if _values(findings, "over_saa_percent") else "cost"
    values, measure = _values(findings, name), tables.MEASURES[name]
    for key, symbol in ("psi", "ψ"), ("phi", "φ"):
        known = [pair for pair in values if _coordinate(pair[0], key) is not None]
        if axis := _swept(known, [key]):
            caption = f"{measure.title} against {symbol}. {measure.meaning}"
            yield _chart(f"Sensitivity to {symbol}", caption, name, known, axis)

    if times := [(each, each.seconds) for each in findings.summaries if each.seconds]:
        caption = "Wall-clock seconds for one fit, on one core."
        if findings.study.warm_start:
            caption += (
                " Each method started from what the ones before it had learnt; "
                "to compare speeds, set warm_start = false."
            )
        axis = _swept(times, ("nu", "radius", "periods"))
        yield Chart("Time", caption, _points(times, axis), "seconds", AXES.get(axis), least=0)


def _values(findings: Findings, name: str) -> Values:
    """N-k is left out beside SAA, where its excess would flatten every other line."""
    return [
        (each, each.estimates[name])
        for each in findings.summaries
        if name in each.estimates and not ("saa" in name and each.method.name == "robust")
    ]


def _chart(title: str, caption: str, name: str, values: Values, axis: str | None) -> Chart:
    label, reference = tables.MEASURES[name].heading, REFERENCES.get(name, 0)
    return Chart(title, caption, _points(values, axis), label, AXES.get(axis), reference)


def _swept(values: Values, axes: Sequence[str]) -> str | None:
    """The first of ``axes`` along which some line has two points."""
    for axis in axes:
        lines = Counter((point.panel, point.series) for point in _points(values, axis))
        if max(lines.values(), default=0) > 1:
            return axis
    return None


def _points(values: Values, axis: str | None) -> list[Point]:
    """A panel for each setting, named by what sets it apart from the others."""
    places = [tables.place(each.setting, each.periods) for each, _ in values]
    varying = {key for where in places for key in where if where[key] != places[0][key]}
    points = []
    for (summary, estimate), where in zip(values, places, strict=True):
        panel = tables.describe({key: where[key] for key in {"case", *varying} - {axis}})
        method, x = summary.method, _coordinate(summary, axis)
        series = method.label
        if axis in ("nu", "radius") and x is not None:
            series = f"{replace(method, nu=None, radius=None).label} at each {axis}"
        points.append(Point(panel, series, x, estimate))
    return points


def _coordinate(summary: Summary, axis: str | None) -> float | None:
    method = summary.method
    where = tables.place(summary.setting, summary.periods)
    return (where | {"nu": method.nu, "radius": method.radius}).get(axis or "")


def _shortened(chart: Chart) -> Chart:
    if len(panels := chart.panels) <= MOST_PANELS:
        return chart
    points = [point for point in chart.points if point.panel in panels[:MOST_PANELS]]
    note = f" Only the first {MOST_PANELS} of {len(panels)} panels are drawn."
    return replace(chart, points=points, caption=chart.caption + note)
