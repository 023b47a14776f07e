"""A verified dispatch is never thrown away, whichever later step fails."""

import pytest

import gridrisk
from gridrisk.errors import SolverError
from gridrisk.outages.log import OutageLog
from tests.planning.runs import p_mw

LOG = OutageLog.from_states(6, [*[()] * 30, (0,), (), (5,), *[()] * 10, (2,), (), (5,), ()])
QUICK = {"method": "saa", "compare": ["robust"], "jobs": 1}


@pytest.fixture(scope="module")
def whole():
    return gridrisk.dispatch("case5", LOG, **QUICK)


@pytest.mark.parametrize(
    ("step", "error", "missing"),
    [
        ("dispatch.job.compare", MemoryError, "comparison"),
        ("dispatch.job.security_of", SolverError, "security"),
        ("dispatch.job._bounded", ValueError, "upper_bound"),
        ("dispatch.summary.risks_of", SolverError, "reliability"),
        ("solving.worst_case.Adversary.moves", SolverError, "worst_case"),
    ],
)
def test_the_result_comes_without_the_part_that_failed(whole, monkeypatch, step, error, missing):
    def fail(*given):
        raise error("It broke.")

    monkeypatch.setattr(f"gridrisk.planning.{step}", fail)
    result = gridrisk.dispatch("case5", LOG, **QUICK)
    assert (result.status, bool(getattr(result, missing))) == ("incomplete", False)
    assert any("It broke." in warning for warning in result.warnings)
    assert p_mw(result) == pytest.approx(p_mw(whole))
