"""What a record takes out. case24 has 38 branch rows, so generator row 1 is element 39."""

from dataclasses import replace

import pytest

from gridrisk.errors import InputError
from gridrisk.io.logs.reading import read_log, write_log
from gridrisk.report.log import log_summary

TIMES = "Out,In\n"


@pytest.fixture
def out(hours):
    def out(heading, cells, **options):
        return [element for element, _, _ in hours(f"{heading},{TIMES}{cells},@3,@5", **options)]

    return out


@pytest.fixture
def with_ids(case24):
    """Rows 25 and 26 join buses 15 and 21, and generator rows 1 to 4 are at bus 1."""
    circuits, units = ["1"] * 38, ["1"] * len(case24.generators)
    circuits[24:26], units[:4] = ["2", "BL"], ["G1", "3", "2", "W"]
    return replace(
        case24,
        branches=replace(case24.branches, circuit_id=tuple(circuits)),
        generators=replace(case24.generators, unit_id=tuple(units)),
    )


def test_patterns_in_a_name_map(out):
    names = "name;row\n*;skip\nFir*;1\nfir * [spur];2\nFir 9;3\n*Gum;4\n"
    for name, rows in ("FIR 1 (a)", [1]), ("Fir 1 [spur]", [2]), ("Fir 9", [3]), ("Oak", []):
        assert out("Line", name, names=names) == rows
    with pytest.raises(InputError, match=r"both 'fir\*' and '\*gum'"):
        out("Line", "Fir-Gum", names=names)


@pytest.mark.parametrize("names", ["name,row\nT1,2\nT1,3\nt1,4", 'name,row\nT1,"2, 3, 4"'])
def test_one_name_takes_out_all_its_rows(read, case24, names):
    for groups in (), ((1, 2, 3),):
        log = read(f"Line,{TIMES}T1,@3,@5", names=names, case=replace(case24, groups=groups))
        assert log.counts() == {(): 22, (1, 2, 3): 2}
        assert "1 record read, 1 used" in log.warnings[0]
        assert any("mean several elements" in w for w in log.warnings) == (not groups)


def test_the_ids_of_the_case_file_are_matched(out, with_ids):
    assert out("From,To,Ckt", "21,15,bl", case=with_ids) == [26]
    assert out("From,To,Ckt", "21,15,'2 '", case=with_ids) == [25]
    assert out("Line", "26 (15-21 ckt BL)", case=with_ids) == [26]
    assert out("Bus,ID", "1,g1", case=with_ids) == [39]
    assert out("Bus,Unit", "1,2", case=with_ids) == [41]
    with pytest.raises(InputError, match=r"no circuit '1' \(\S+ has '2', 'BL'\)"):
        out("From,To,Ckt", "21,15,1", case=with_ids)


def test_a_stored_log_shows_the_circuit_ids(read, with_ids, tmp_path):
    write_log(tmp_path / "log.h5", read(f"Branch,{TIMES}26,@3,@5", case=with_ids))
    assert "26 (15-21 ckt BL)" in log_summary(read_log(tmp_path / "log.h5"))


@pytest.mark.parametrize(
    ("heading", "cells", "names"),
    [
        ("Generator", "3", None),
        ("Unit", "3", None),
        ("Gen Row,Name,Bus", "3,Elm,1", None),
        ("Bus Number,Unit ID", "1,3", None),
        ("Line,Generator", ",3", None),
        ("Element", "generator 3 (bus 1)", None),
        ("Asset", "Elm GT", "name,generator\nElm*,3"),
        ("Unit Name", "Elm GT", "name,bus,unit_id\nElm GT,1,3"),
        ("Generator", "Elm GT", "name,row,generator\nElm GT,,3\nFir,1,"),
        ("Generator", "7", "name,generator\n7,3"),
        ("Station,Unit", "Elm,2", "name,generator\nElm unit 2,3"),
    ],
)
def test_ways_to_name_a_generator(out, heading, cells, names):
    assert out(heading, cells, names=names) == [41]


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("Generator", "34", "generator rows 1 to 33"),
        ("Bus,Unit", "1,", r"several generators are at bus 1 \(rows 1, 2, 3, 4\)"),
        ("Bus,Unit", "3,1", "no generator at bus 3"),
        ("Bus,Generator", "2,1", "not that of generator 1"),
        ("Station,Unit", "Elm,2", "'Elm unit 2'"),
        ("Name,Bus,Unit", "Capacitor,18,", "'Capacitor'"),
        ("Line,Generator", "1-2,3", "means branch 1 .* generator 3"),
    ],
)
def test_a_generator_is_never_guessed(out, heading, cells, message):
    with pytest.raises(InputError, match=message):
        out(heading, cells)


def test_derates_are_counted_and_are_not_outages(hours, said):
    """Generator rows 1 and 3 have a Pmax of 20 and 76 MW."""
    text = (
        "Generator,Out,In,Event Type,MW Lost\n1,@3,@5,U1,20\n3,@3,@5,Forced,20\n"
        "4,@3,@5,D1,\n5,@3,@5,RS,\n6,@3,@5,PO,\n"
    )
    assert hours(text) == [(39, 3, 5)]
    assert "2 derated and not fully out, 1 idle but available, 1 planned" in said(text)
    assert [element for element, _, _ in hours(text, include_derates=True)] == [39, 41, 42]


def test_units_keep_their_length_in_a_list_of_their_own_or_added_later(read, tmp_path):
    branches = f"Line,{TIMES}1-2,@3,@5"
    units = f"Generator,{TIMES}1,2023-05-01 00:00,@9\n2,@0,@4\n3,@4,"
    write_log(stored := tmp_path / "log.h5", read(branches))
    assert read_log(stored).generators == 0
    for log in read(branches, units), read(stored, units):
        assert log.spans().tolist() == [[38, 0, 9], [39, 0, 4], [0, 3, 5], [40, 4, 24]]
        assert log.as_contingencies().spans().tolist() == [[39, 0, 1], [0, 3, 5], [40, 4, 5]]
        assert (log.generators, log.carried_over) == (33, (38,))
