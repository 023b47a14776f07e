from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import gridrisk

LOG = Path(__file__).parents[2] / "scenarios" / "case5.h5"
CHEAP = {"physics": "convex", "jobs": 1}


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
    return gridrisk.dispatch(named, LOG, method="z0", radius=0.002, frontier=True, **CHEAP)


@pytest.fixture(scope="session")
def starved():
    """Without branches 1 and 4, nothing reaches the 300 MW of load at bus 2."""
    return gridrisk.dispatch("case5", LOG, method="saa", compare=(), unavailable=(1, 4), **CHEAP)


@pytest.fixture(scope="session")
def unrated():
    """N-1 with no log, on a network with no ratings."""
    case = gridrisk.read_case("case5")
    case = replace(case, branches=replace(case.branches, rate_a_mva=np.full(6, np.inf)))
    return gridrisk.dispatch(case, method="robust", compare=(), frontier=True, **CHEAP)


@pytest.fixture(scope="session")
def rushed():
    return gridrisk.dispatch("case5", LOG, time_limit=1e-9, frontier=True, jobs=1)


@pytest.fixture(scope="session")
def diverged():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gridrisk.grid.ac.check.power_flow", lambda *given, **more: None)
        return gridrisk.dispatch("case5", LOG, method="saa", compare=(), **CHEAP)


@pytest.fixture(scope="session")
def redispatched(tmp_path_factory):
    """In AC, with too little reserve to cover unit 3, which fails 4 times in a log with no times.

    Unit 5 fails as one with branch 6.
    """
    folder = tmp_path_factory.mktemp("units")
    branches, units = np.zeros((100, 6), "u1"), np.zeros((100, 5), "u1")
    branches[50, 0] = units[[10, 30, 60, 80], 2] = 1
    with h5py.File(folder / "log.h5", "w") as file:
        file["outages"], file["generator_outages"] = branches, units
    (folder / "groups.csv").write_text("group,branch,generator\nplant,6,\nplant,,5\n")
    model = {"response": "redispatch", "reserve": 20, "groups": folder / "groups.csv"}
    return gridrisk.dispatch("case5", folder / "log.h5", method="saa", compare=(), jobs=1, **model)
