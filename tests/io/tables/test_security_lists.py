"""Names, contingency lists, governor files, interfaces, set-points and ramps."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.elements import element_names
from gridrisk.grid.ramps import Ramps
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.io.cases.reading import read_case
from gridrisk.io.tables.conditions import read_participation, read_reserves
from gridrisk.io.tables.contingencies import read_contingencies
from gridrisk.io.tables.interfaces import read_interfaces
from gridrisk.io.tables.ramps import read_ramps
from gridrisk.io.tables.resolver import Resolver
from gridrisk.io.tables.set_points import read_set_points

MILL = Path(__file__).parents[1] / "cases" / "data" / "mill_33.raw"
INF = np.inf


@pytest.fixture(scope="module")
def named(case5):
    """Its branches are 1-2, 1-4, 1-5, 2-3, 3-4 and 4-5, and its units at buses 1, 1, 3, 4 and 5."""
    units = replace(case5.generators, name=("Alta", "Park City", "Twin", "Twin", "2"))
    branches = replace(case5.branches, name=("North Tie", "", "", "", "", "L-45"))
    return replace(case5, generators=units, branches=branches)


def test_a_row_a_name_and_buses_mean_the_same(named, case24):
    assert Resolver(named).rows("branch", [1, "1", "north  tie", "2-1", "1–2-1"], "") == (0,)
    assert Resolver(named).rows("generator", [2, "2", "PARK CITY", "gen 2"], "") == (1,)
    assert Resolver(case24).rows("branch", ["15-21-2"], "") == (25,)
    with pytest.raises(InputError, match=r"^--out: parallel circuits .*rows 25, 26"):
        Resolver(case24).rows("branch", ["15-21"], "--out")


@pytest.mark.parametrize(
    ("kind", "token", "message"),
    [
        ("generator", "Twin", "'Twin' is the name of rows 3, 4"),
        ("generator", "Park Cty", "no generator 'Park Cty'.*closest is 'Park City'"),
        ("generator", 0, "no generator 0. Use rows 1 to 5"),
        ("branch", "2-5", "no branch of case5.m joins 2 and 5"),
        ("branch", "1-2-2", "have no circuit '2'"),
        ("branch", 1.5, "no branch '1.5'"),
    ],
)
def test_an_unknown_or_ambiguous_name_is_refused(named, kind, token, message):
    with pytest.raises(InputError, match=f"^--flag: .*{message}"):
        Resolver(named).rows(kind, [token], "--flag")


def test_every_displayed_name_reads_back(named, case24):
    assert element_names(named)[:2] == ("North Tie", "1-4")
    assert element_names(named)[7:9] == ("Park City", "generator 3 (bus 3)")
    assert element_names(case24)[24:26] == ("15-21-1", "15-21-2")
    for case in named, case24, read_case(MILL):
        names, resolver, count = element_names(case), Resolver(case), len(case.branches)
        found = [resolver.branch(name, "") for name in names[:count]]
        found += [count + resolver.generator(name, "") for name in names[count:]]
        assert found == list(range(count + len(case.generators)))


def test_tables_take_names_and_contingencies_may_overlap(write, named):
    reserves, _ = read_reserves(write("generator,reserve_mw\nPark City,7\n"), named)
    assert reserves.tolist() == [0, 7, 0, 0, 0]
    text = "contingency,branch,generator\nA,North Tie + 1-4,\nB,1-4 2-3,Park City\nA,L-45,\n"
    listed, _ = read_contingencies(write(text), named)
    assert [(c.name, c.elements) for c in listed] == [("A", (0, 1, 5)), ("B", (1, 3, 7))]


def test_a_con_file_takes_out_branches_units_and_buses(write, case24):
    text = """COM the planner's list
    CONTINGENCY 'Tower A/B'  / both circuits
      open line from bus 21 to bus 15 /* circuit 1 */
      TRIP BRANCH FROM BUS 15 TO BUS 21 CKT '2 '
    END
    CONTINGENCY G1-2
      REMOVE MACHINE 2 FROM BUS 1
    END
    CONTINGENCY BASE
    END
    CONTINGENCY B7
      DISCONNECT BUS 7
    END
    END
    """
    listed, source = read_contingencies(write(text, "a.con"), case24)
    assert [(each.name, each.elements) for each in listed] == [
        ("Tower A/B", (24, 25)),
        ("G1-2", (38 + 1,)),
        ("B7", (10, 38 + 8, 38 + 9, 38 + 10)),
    ]
    assert source.warnings == ("a.con: these take nothing out, and are left out: 'BASE'.",)


@pytest.mark.parametrize("verb", ["OPEN BRANCH FROM", "DISCONNECT THREEWINDING AT"])
def test_a_three_winding_transformer_goes_out_whole(write, verb):
    case = read_case(MILL)
    star, rows = next(iter(case.star_points().items()))
    ends = {*case.branches.from_bus[list(rows)], *case.branches.to_bus[list(rows)]} - {star}
    buses = " TO BUS ".join(str(case.buses.number[end]) for end in ends)
    circuit = case.group_ids[case.groups.index(rows)]
    text = f"CONTINGENCY T\n{verb} BUS {buses} CKT {circuit}\nEND\nEND\n"
    (found,), source = read_contingencies(write(text, "a.con"), case)
    assert found.elements == rows
    assert len(source.warnings) == ("THREE" in verb)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CONTINGENCY A\nSET BUS 2 LOAD TO 5 MW\nEND", "line 2: 'SET BUS 2.* is not handled"),
        ("SINGLE BRANCH IN SUBSYSTEM 'X'\nEND", "line 1: .* is not handled"),
        ("CONTINGENCY A\nOPEN BUS 9\nEND", "line 2: '9' is not one bus"),
        ("CONTINGENCY A\nREMOVE UNIT 3 FROM BUS 1\nEND", "line 2: bus 1 has no unit '3'"),
        ("CONTINGENCY A\nOPEN BUS 1\nCONTINGENCY B", "line 3: contingency 'A' has no END"),
        ("CONTINGENCY A\nOPEN BUS 1\nEND\nCONTINGENCY A", "line 4: 'A' names an earlier"),
        ("CONTINGENCY A\nOPEN BUS 1", "cut short"),
        ("OPEN BUS 1", "line 1: is in no contingency"),
        ("END", "lists no outage"),
    ],
)
def test_a_bad_con_file_is_refused_by_line(write, case5, text, message):
    with pytest.raises(InputError, match=f"^a.con.*{message}"):
        read_contingencies(write(text, "a.con"), case5)


def test_an_inl_file_holds_factors_or_droops(write, case5):
    text = "1, 2, 4.0, 170, 0, {}, 0\n5 '1' 4 600 0 {} 0\n2, 1, 4, 9, 0, 1, 0\n0\n"
    factors, source = read_participation(write(text.format(19, 5), "a.inl"), case5)
    assert factors.tolist() == [0, 19, 0, 0, 5]
    assert source.warnings[0].endswith("left out: 3.")
    factors, source = read_participation(write(text.format(0.05, 0.04), "a.inl"), case5)
    assert factors == pytest.approx([0, 100 / 0.05, 0, 0, 100 / 0.04])
    assert "read as a droop" in source.warnings[1]


INTERFACES = "interface,branch,min_mw,max_mw\n"


def test_interfaces_are_signed_and_survive_export(write, named):
    rows = "West,North Tie,-50,300\nWest,4-1,,\nwest,-3,,300\nEast,-4-5,,80\nEast,-4-3,,\n"
    read, _ = read_interfaces(write(INTERFACES + rows), named)
    exported = case_text(replace(named, interfaces=read).rebased(50))
    case = read_case(write(exported, "a.m"))
    for each in read, case.interfaces:
        assert each.names == ("West", "East")
        assert each.matrix.tolist() == [[1, -1, -1, 0, 0, 0], [0, 0, 0, 0, 1, -1]]
        assert (each.min_mw.tolist(), each.max_mw.tolist()) == ([-50, -INF], [300, 80])
    merged, _ = read_interfaces(write(INTERFACES + "East,1,,5\nNew,2,0,\n"), case)
    assert (merged.names, merged.max_mw.tolist()) == (("West", "East", "New"), [300, 5, INF])


def test_mpc_if_is_read_and_checked(write, case5):
    text = case_text(case5) + "mpc.if.map = [7 -1; 7 {}; 8 3];\nmpc.if.lims = [7 -10 20];\n"
    case = read_case(write(text.format(2), "a.m"))
    assert case.interfaces.names == ("7",)
    assert case.interfaces.matrix.tolist() == [[-1, 1, 0, 0, 0, 0]]
    assert "Interfaces with no row in mpc.if.lims are left out: 8." in case.warnings
    with pytest.raises(InputError, match=r"mpc.if.map row 2: branch is 9"):
        read_case(write(text.format(9), "a.m"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,0,5\nA,2,0,6", "row 3: max_mw differs from that in row 2"),
        ("A,1,9,5", "min_mw above max_mw"),
        ("A,1,,", "has no limit"),
        ("A,1,,5\nA,-1,,", "row 3: branch 1 is in 'A' twice"),
    ],
)
def test_a_bad_interface_names_its_row(write, case5, rows, message):
    with pytest.raises(InputError, match=message):
        read_interfaces(write(f"{INTERFACES}{rows}\n"), case5)


@pytest.mark.parametrize(
    "text",
    [
        "generator,p_mw,vm_pu\n2,50,1.04\n1,250,\n",
        "Bus;ID;Pg;Vg\n1;1;250;\n2;1;50;1,04\n",
        "row,bus,p_mw,q_mvar,vm_pu,in_service,name\n1,1,250,3,1,True,\n2,2,50,0,1.04,True,\n",
    ],
)
def test_ways_to_give_set_points(write, case14, text):
    units = read_set_points(write(text), case14)[0].generators
    assert units.p_mw.tolist() == [250, 50, 0, 0, 0]
    assert units.vm_pu.tolist() == [1, 1.04, 1, 1, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generator,p_mw\n1,250\n", "no set-point for generators 2"),
        ("generator,p_mw,vm_pu\n1,250,138\n", "row 2: the voltage is 138"),
        ("generator,P (kW)\n1,250\n", "another unit"),
        ("row,bus,p_mw\n1,2,250\n", "row 2: the bus or unit ID is not that of generator 1"),
    ],
)
def test_bad_set_points_are_refused(write, case14, text, message):
    with pytest.raises(InputError, match=message):
        read_set_points(write(text), case14)


def test_a_cases_ramps_follow_the_length_of_the_interval(write, case5):
    columns = np.zeros((5, 11))
    columns[:4, 6:9] = [[2, 0, 0], [0, 0, 45], [5, 40, 100], [3, 3, 3]]
    given = replace(case5, generators=replace(case5.generators, other_columns=columns))
    ramps = Ramps.of(read_case(write(case_text(given), "a.m")))
    assert ramps.mw(1) == pytest.approx([120, 90, 200, 180, INF])
    assert ramps.mw(1 / 3) == pytest.approx([40, 30, 70, 60, INF])
    assert np.isinf(Ramps.of(case5).mw(1)).all()


@pytest.mark.parametrize(
    ("heading", "in_half_an_hour"),
    [("ramp_mw", 6), ("Ramp Rate MW/Min", 180), ("Ramp (MW/h)", 3), ("Ramp (MW/15 min)", 12)],
)
def test_a_ramp_is_a_step_unless_its_heading_is_a_rate(write, named, heading, in_half_an_hour):
    ramps, table = read_ramps(write(f"GEN UID,{heading}\nAlta,6\n2,0\n3,\n"), named)
    assert ramps.mw(0.5) == pytest.approx([in_half_an_hour, 0, INF, INF, INF])
    assert "no ramp for generators 3, 4, 5" in table.warnings[0]


def test_a_ramp_rate_must_say_over_what_time(write, case5):
    with pytest.raises(InputError, match="does not say over what time"):
        read_ramps(write("generator,Ramp rate\n1,3\n"), case5)
