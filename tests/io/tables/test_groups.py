"""Files of groups and of reserves."""

import pytest

from gridrisk.errors import InputError
from gridrisk.io.cases.reading import read_case
from gridrisk.io.tables.conditions import read_reserves
from gridrisk.io.tables.groups import read_groups
from tests.planning.runs import table

CASE = read_case("case5")


@pytest.mark.parametrize(
    "text",
    [
        "group,branch,generator\ntower,1,\ntower,2,\nplant,5,\nplant,,4\n",
        'group,branches,generators\ntower,"1,2",\nplant,5,4\n',
        "Name;Lines;Units\ntower;1 + 2;\nplant;5,0;4,0\n",
        "group,branch,generator\nMühle,1.00E+00,\nMU\u0308HLE,2,\nplant,5,4\n",
        "group,kind,row\ntower,branch,1\nplant,Line,5\ntower,branch,2\nplant,generator,4\n",
        "group,from_bus,to_bus,generator\ntower,1,2,\ntower,4,1,\nplant,3,4,4\n",
    ],
)
def test_ways_to_list_a_groups_members(tmp_path, text):
    assert read_groups(table(tmp_path, text), CASE)[0] == [[0, 1], [4, 6 + 3]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,7,", "row 2: case5.m has no branch 7. Use rows 1 to 6"),
        ("A,n/a,", "row 2: case5.m has no branch 'n/a'"),
        ("A,,6", "row 2: case5.m has no generator 6. Use rows 1 to 5"),
        ("A,1,\nB,1,", "row 3: branch 1 is in groups 'A' and 'B'"),
        ("A,1,2\nB,3,2", "row 3: generator 2 is in groups 'A' and 'B'"),
        ("A,1,\n,2,", "row 3: the group has no name"),
        ("A,1,\nB,,", "row 3: group 'B' names nothing"),
        ("", "has a header and no rows"),
    ],
)
def test_a_bad_group_names_its_row(tmp_path, rows, message):
    with pytest.raises(InputError, match=f"^table.csv.*{message}"):
        read_groups(table(tmp_path, f"group,branch,generator\n{rows}\n"), CASE)


def test_a_group_of_one_is_taken_for_a_misspelt_name(tmp_path):
    _, read = read_groups(table(tmp_path, "group,branch\ntower,1\ntower,2\ntowr,3\n"), CASE)
    assert ["changes nothing: 'towr'." in warning for warning in read.warnings] == [True]


def test_a_unit_that_is_not_listed_has_no_reserve(tmp_path):
    reserves, _ = read_reserves(table(tmp_path, "Unit;Reserve (MW)\n4;12,5\n1;3\n"), CASE)
    assert reserves.tolist() == [3, 0, 0, 12.5, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generator,reserve_mw\n6,1\n", "row 2: case5.m has no generator 6"),
        ("generator,reserve_mw\n1,-1\n", "row 2: the reserve is -1. Give 0 or more"),
        ("generator,reserve_mw\n1,1\n1,2\n", "row 3: generator 1 is listed twice"),
        ("generator,reserve (%)\n1,10\n", "is not in MW"),
        ("generator,reserve_mw\n1,10%\n", "row 2"),
    ],
)
def test_a_bad_reserve_names_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^table.csv.*{message}"):
        read_reserves(table(tmp_path, text), CASE)
