import pytest

from gridrisk.report.study import tables
from gridrisk.report.study.page import study_page
from gridrisk.study.findings import findings_of
from gridrisk.study.replication import Record, Result
from gridrisk.study.store import Saved
from tests.report.pages import Page
from tests.study.studies import SCENARIOS, rows_of, study_of


def without_bounds(study):
    """Findings with made-up results, so that nothing is solved."""
    record = Record({"saa": Result(0.0, 1300.0, None, None, 1000.0, 200.0, 1.0, 1.0)}, {}, 3, "0")
    return findings_of(study, Saved({task.name: record for task in study.tasks}))


def test_a_study_in_ac_names_its_model_and_leaves_its_bounds_empty(tmp_path):
    findings = without_bounds(study_of(tmp_path, network=None, response='"redispatch"'))
    for text in tables.study_summary(findings), Page(study_page(findings)).text("top"):
        assert "from AC physics; units answer an outage by redispatch" in text
        assert "no fit has a bound" in text
    for table in tables.results_table, tables.summary_table:
        last = list(rows_of(table(findings))[0].items())[-3:]
        assert last == [("physics", "ac"), ("response", "redispatch"), ("penalty", "imbalance")]
    assert {row["lower_bound"] for row in rows_of(tables.results_table(findings))} == {""}
    assert tables.study_document(findings)["summary"][0]["physics"] == "ac"


@pytest.mark.parametrize(
    ("changes", "physics"),
    [({}, "convex"), ({"cases": f"'{SCENARIOS / 'two_coasts.dow'}'", "network": None}, None)],
)
def test_no_other_study_speaks_of_ac(tmp_path, changes, physics):
    findings = without_bounds(study_of(tmp_path, **changes))
    assert tables.study_document(findings)["summary"][0]["physics"] == physics
    assert "AC" not in tables.study_summary(findings)
    assert ("the convex model (soc)" in tables.study_summary(findings)) == bool(physics)
