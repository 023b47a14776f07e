from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gridrisk

LOG = Path(__file__).parents[2] / "scenarios" / "case5.h5"


@pytest.fixture(scope="session")
def hedged():
    """case5 with every part of a result but the trials of radii, and names that are not safe."""
    case = gridrisk.read_case("case5")
    names = (
        "<img src=x onerror=\"document.title='owned'\">",
        "</title></svg><script>document.title='owned'</script>",
        '=HYPERLINK("x","Süd")',
        "@SUM(1,1)",
        "{{ 7 * 7 }} $x^$",
    )
    named = replace(
        case,
        name="<b>grid</b>&amp;\udcff.m",
        buses=replace(case.buses, name=names),
        generators=replace(case.generators, name=names),
        branches=replace(case.branches, name=(*names, "-2+3")),
    )
    return gridrisk.dispatch(named, LOG, method="z0", radius=0.002, frontier=True, jobs=1)


@pytest.fixture(scope="session")
def starved():
    """Without branches 1 and 4, nothing reaches the 300 MW of load at bus 2."""
    return gridrisk.dispatch("case5", LOG, method="saa", compare=(), unavailable=(1, 4), jobs=1)


@pytest.fixture(scope="session")
def unrated():
    """N-1 with no log, on a network with no ratings."""
    case = gridrisk.read_case("case5")
    case = replace(case, branches=replace(case.branches, rate_a_mva=np.full(6, np.inf)))
    return gridrisk.dispatch(case, method="robust", compare=(), frontier=True, jobs=1)


@pytest.fixture(scope="session")
def rushed():
    return gridrisk.dispatch("case5", LOG, time_limit=1e-9, frontier=True, jobs=1)


@pytest.fixture(scope="session")
def diverged():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridrisk.grid.ac.check.power_flow", lambda *given, **more: None)
        return gridrisk.dispatch("case5", LOG, method="saa", compare=(), jobs=1)
