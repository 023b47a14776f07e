"""What the tables of a MATPOWER file mean, and writing them back."""

import dataclasses
import random
import re

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.case import Cost, DcLine
from gridrisk.grid.validation import require_costs, require_solvable
from gridrisk.io.cases.matpower.export import case_text
from gridrisk.io.cases.reading import read_case

INF = np.inf
CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    30  3  0   0   0  0  1  1  0  230  1  1.1  0.9;
    7   1  90  30  1  5  2  1  0  230  4  1.1  0.9;
    12  2  10  -2  0  0  1  1  0  115  1  1.1  0.9;
];
mpc.gen = [
    30  50  0  Inf  -Inf  1.02  120  1  200  -10;
    12  20  0  30   -30   1     100  1  80   0;
];
mpc.branch = [
    30  7   0.01   0.1   0.02  150  0  0  0     0  1  -30   30;
    7   30  0.01   0.1   0.02  0    0  0  0     0  1  0     0;
    7   12  -0.01  -0.2  0     60   0  0  0     5  1  -360  360;
    30  12  0      0.3   0     60   0  0  0.95  0  0  -360  20;
];
mpc.gencost = [
    2  9  0  3  0.1  20  5   0    0   0;
    1  0  0  3  0    0   40  400  80  1200;
];
mpc.bus_name = {'Zürich; 1'; 'O''Hara'; '5% ]'};
"""


@pytest.fixture
def read(tmp_path):
    def read(text=CASE, encoding="utf-8"):
        (tmp_path / "small.m").write_bytes(text.encode(encoding))
        return read_case(tmp_path / "small.m")

    return read


def assert_same(first, second):
    assert (first.base_mva, first.dc_lines) == (second.base_mva, second.dc_lines)
    for table in ("buses", "generators", "branches"):
        for field, value in vars(getattr(first, table)).items():
            if value is not None:
                np.testing.assert_equal(getattr(getattr(second, table), field), value, field)


def test_limits_of_a_billion_are_no_limits(read):
    case = read(CASE + "mpc.gen(2, [4 5 9 10]) = [1e9 -1e10 1e9 -9e8]; mpc.branch(1, 6) = 1e9;")
    units = case.generators
    limits = units.qmax_mvar[1], units.qmin_mvar[1], units.pmax_mw[1], units.pmin_mw[1]
    assert limits == (INF, -INF, INF, -9e8)
    assert case.branches.rate_a_mva[0] == INF


def test_conventions_are_resolved(read):
    case = read()
    branches, units = case.branches, case.generators
    assert case.branch_labels()[:2] == ("1 (30-7 ckt 1)", "2 (7-30 ckt 2)")
    assert case.buses.name == ("Zürich; 1", "O'Hara", "5% ]")
    assert branches.to_bus.tolist() == [1, 0, 2, 2]
    assert branches.rate_a_mva.tolist() == [150, INF, 60, 60]
    assert branches.angle_min_deg.tolist() == [-30, -INF, -INF, -INF]
    assert branches.angle_max_deg.tolist() == [30, INF, INF, 20]
    assert (branches.tap.tolist(), branches.shift_deg[2]) == ([1, 1, 1, 0.95], 5)
    assert case.live_branches.tolist() == [True, True, True, False]
    assert (units.pmin_mw[0], units.qmin_mvar[0], units.qmax_mvar[0]) == (-10, -INF, INF)
    assert units.cost[0].at(10) == 10 + 200 + 5
    assert [units.cost[1].at(p) for p in (20, 60)] == [200, 800]
    assert case.warnings == ()
    require_solvable(case)
    require_costs(case)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(read, encoding, newline):
    assert_same(read(), read(CASE.replace("\n", newline), encoding))


@pytest.mark.parametrize(
    "text",
    [
        CASE.replace(";\n", "\n"),
        re.sub(r"(?<=[\df]) +(?=[-\dI])", ", ", CASE),
        CASE.replace("0.9;", "0.9 ...\n 21.5 0 0 0;"),
        CASE.replace("mpc", "grid").replace("small", "Zürich-2.v1") + "end",
        CASE.split("\n", 1)[1],
        CASE.replace("mpc.version = '2';", ""),
        CASE.replace("90  30", "9e4 30") + "mpc.bus(2, 3) = mpc.bus(2, 3) / 1e3;",
    ],
    ids=["no semicolons", "commas", "extra columns", "renamed", "script", "no version", "kW"],
)
def test_other_spellings_change_nothing(read, text):
    assert_same(read(), read(text))


def test_version_1_has_results_where_version_2_has_angle_limits(read):
    text = CASE.replace("mpc.version = '2';", "areas = [];").replace("mpc.", "")
    text = text.replace("mpc =", "[baseMVA, bus, gen, branch, areas, gencost] =")
    case = read(text + "branch(:, 15) = 3;")
    assert np.isinf(case.branches.angle_max_deg).all()
    assert case.generators.cost == read().generators.cost


def test_dc_lines_deliver_their_schedule_less_losses(read):
    rows = "30 12 1 10 99 2 3 1 1 0 20 -9 9 -9 9 1 0.05; 7 12 0 5 5 0 0 1 1 0 20 -9 9 -9 9 0 0"
    case = read(CASE + f"mpc.dcline = [{rows}];")
    assert case.dc_lines == (DcLine(0, 2, -10, 8.5, 2, 3),)
    assert "out of service (1)" in case.warnings[0]
    assert "held at their schedule" in case.warnings[1]
    assert_same(case, read(case_text(case)))


def test_a_second_block_of_costs_is_reactive(read):
    case = read(CASE + "mpc.gencost(3:4, 1:6) = [2 0 0 2 3 0; 2 0 0 1 7 0];")
    assert [cost.at(2) for cost in case.generators.reactive_cost] == [6, 7]
    assert_same(case, read(case_text(case)))


@pytest.mark.parametrize(
    ("row", "at_60"),
    [
        ("1 0 0 3 0 0 40 400.01 80 800", 600),
        ("1 0 0 3 0 0 80 800 80 800", 600),
        ("1 0 0 3 5 70 5 70 5 70", 70),
        ("2 0 0 5 0 0 0 10 0 0", 600),
    ],
    ids=["rounded", "repeated point", "one point", "leading zeros"],
)
def test_untidy_costs_are_usable(read, row, at_60):
    case = read(CASE + f"mpc.gencost(2, :) = [{row}];")
    require_costs(case)
    assert case.generators.cost[1].at(60) == pytest.approx(at_60)


@pytest.mark.parametrize(
    ("edit", "warning"),
    [
        ("mpc.branch(:, 6) = 0", "No branch has a rating"),
        ("mpc.gencost = []", "no generator costs"),
        ("mpc.gencost = [2 0 0 2 0 0; 2 0 0 2 0 0]", "Every marginal cost is zero"),
        ("mpc.bus(3, 2) = 4", "with their 10 MW of load and all that connects to them: 12"),
        ("mpc.branch(3, 11) = 0", "2 islands"),
        ("mpc.branch(1:3, 11) = 0", "No generator reaches 90 MW of load, at buses 7"),
        ("mpc.reserves.req = 5", "not used: mpc.reserves"),
        ("mpc.bus_name = {'a'}", "bus_name is not used"),
        ("mpc.gen(1, 9) = 0", "no fixed power factor: generators 1"),
        ("mpc.gen(2, [12 21]) = 50", "curves are not applied: generators 2"),
    ],
)
def test_warnings(read, edit, warning):
    assert any(warning in note for note in read(CASE + edit).warnings)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("mpc.bus(3, 1) = 7", "mpc.bus row 3: bus_i is 7. An earlier row"),
        ("mpc.bus(3, 1) = 1.5", "mpc.bus row 3: bus_i is 1.5"),
        ("mpc.bus(2, 2) = 5", "mpc.bus row 2: type is 5"),
        ("mpc.bus(2, 3) = NaN", "mpc.bus row 2: Pd is nan"),
        ("mpc.bus(:, 13) = []", "mpc.bus has 12 columns"),
        ("mpc.gen(2, 1) = 99", "mpc.gen row 2: bus is 99"),
        ("mpc.gen(2, 9) = NaN", "mpc.gen row 2: Pmax is nan"),
        ("mpc.branch(4, 2) = 8", "mpc.branch row 4: tbus is 8"),
        ("mpc.branch(1, 11) = 2", "mpc.branch row 1: status is 2"),
        ("mpc.branch(:, 13) = []", "mpc.branch has angmin but no angmax"),
        ("mpc.gencost(1, :) = []", "mpc.gencost has 1 rows for 2 generators"),
        ("mpc.gencost(2, 4) = 4", "mpc.gencost row 2: n is 4"),
        ("mpc.gencost(1, 5) = Inf", "mpc.gencost row 1: a cost is NaN or infinite"),
        ("mpc.baseMVA = 0", "mpc.baseMVA must be"),
        ("mpc.version = '3'", "mpc.version is not"),
        ("mpc.gen = 'none'", "has no matrix mpc.gen"),
        ("mpc = 1", "holds no MATPOWER case"),
        ("mpc = scale_load(2, mpc)", "line 24: 'scale_load'"),
    ],
)
def test_unreadable_tables_name_the_place(read, edit, message):
    with pytest.raises(InputError, match=re.escape(f"small.m: {message}")):
        read(CASE + edit)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("mpc.branch(2, 3:4) = 0", "branch 2 (7-30 ckt 2) has r = x = 0"),
        ("mpc.branch(3, 2) = 7", "branch 3 (7-7 ckt 1) joins a bus to itself"),
        ("mpc.branch(1:2, 9) = -1", "branch 1 (30-7 ckt 1) (and 1 more) has a negative tap"),
        ("mpc.branch(1, 6) = -1", "has a negative rating"),
        ("mpc.branch(1, 12) = 40", "least angle difference above its greatest"),
        ("mpc.bus(2, 13) = 1.2", "bus 7 has Vmin above Vmax"),
        ("mpc.bus(2, 12:13) = 0", "bus 7 has no positive Vmax"),
        ("mpc.gen(2, 10) = 81", "generator 2 (at bus 12) has Pmin above Pmax"),
        ("mpc.gen(2, 5) = 31", "generator 2 (at bus 12) has Qmin above Qmax"),
        ("mpc.gen(:, 8) = 0", "no generator is in service"),
        ("mpc.gencost = []", "has no generator costs"),
        ("mpc.gencost(1, 4) = 4", "generator 1 (at bus 30) is cubic"),
        ("mpc.gencost(1, 5) = -0.1", "generator 1 (at bus 30) is not convex"),
        ("mpc.gencost(2, 8) = 700", "its point at 40 lies 100 $/h too high"),
        ("mpc.gencost(2, 9) = 30", "has a point at 30 after one at 40"),
    ],
)
def test_what_stops_a_dispatch_still_loads(read, edit, message):
    case = read(CASE + edit)
    with pytest.raises(InputError, match=re.escape(message)):
        require_solvable(case)
        require_costs(case)


def test_faults_out_of_service_stop_nothing(read):
    case = read(CASE + "mpc.branch(4, 4) = 0; mpc.gen(2, 8:10) = [0 1 2]; mpc.gencost(2, 8) = 700;")
    require_solvable(case)
    require_costs(case)
    assert case.generators.cost[1].fault


def test_export_keeps_every_column_and_takes_changes(read):
    case = read(CASE + "mpc.gen(1, 21) = 0.25;")
    units = dataclasses.replace(case.generators, p_mw=np.array([1 / 3, 1e-17]))
    case = dataclasses.replace(case, generators=units)
    text = case_text(case)
    assert_same(case, read(text))
    assert "\t7\t1\t90\t30\t1\t5\t2\t1\t0\t230\t4\t1.1\t0.9;" in text
    assert "\t2\t9\t0\t3\t0.1\t20\t5\t0\t0\t0;" in text


def test_export_writes_costs_that_were_changed(read):
    case = read()
    costs = dataclasses.replace(case.generators.cost[0], quadratic=2), Cost((1, 3), (0, -20))
    units = dataclasses.replace(case.generators, cost=costs)
    assert read(case_text(dataclasses.replace(case, generators=units))).generators.cost == costs


def test_exported_text_stays_text(read):
    case, attack = read(), "x'};\nmpc.baseMVA = 1;\r%"
    buses = dataclasses.replace(case.buses, name=(attack,) * 3)
    again = read(case_text(dataclasses.replace(case, name=attack, buses=buses)))
    assert again.base_mva == 100
    assert again.buses.name[0] == "x'}; mpc.baseMVA = 1; %"


def test_a_file_cut_inside_a_table_is_refused(read):
    for table in re.finditer(r"\[[^\]]*", CASE):
        for end in range(table.start() + 1, table.end() + 1, 7):
            with pytest.raises(InputError, match=r"small\.m: line \d+"):
                read(CASE[:end])


def test_mutated_files_end_in_a_case_or_an_input_error(read):
    rng, accepted = random.Random(0), 0
    scraps = [*"[]{}();,'\"%\n -.:=e09\0é", "...", "Inf", "NaN", "1e308", "1e-320", "end", ""]
    for _ in range(500):
        text = CASE
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(scraps) + text[at + rng.randint(0, 2) :]
        try:
            case = read(text)
        except InputError as error:
            assert str(error).startswith("small.m: ")
        else:
            accepted += 1
            assert_same(case, read(case_text(case)))
    assert 20 < accepted < 480
