"""Reading .dow files."""

import pytest

from gridrisk.errors import InputError
from gridrisk.netdesign.dow import read_dow

TEXT = "MULTIGEN.DAT:\n 3 2 1\n 1 2 4 50 600 1 1\n 2 3 1.5 70 800 1 2\n 1 3 25\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "net.dow"
    path.write_bytes(text.encode(encoding))
    return read_dow(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.replace(" ", "\t").replace("\n", "\n\n"), "utf-8-sig"),
        (TEXT.replace("MULTIGEN.DAT:", "Réseau 3 # of 2021"), "cp1252"),
        (TEXT.removeprefix("MULTIGEN.DAT:\n").replace(" 1 1\n", " # no spare fields\n"), "utf-8"),
    ],
)
def test_an_instance_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    instance = read(tmp_path, text, encoding)
    assert (instance.name, instance.nodes) == ("net", 3)
    assert {name: list(values) for name, values in vars(instance.arcs).items()} == {
        "tail": [0, 1],
        "head": [1, 2],
        "unit_cost": [4, 1.5],
        "capacity": [50, 70],
        "fixed_cost": [600, 800],
    }
    assert [list(values) for values in vars(instance.commodities).values()] == [[0], [2], [25]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TEXT, "a title\n", "net.dow: has no line with the node, arc and commodity counts"),
        (" 3 2 1\n", " 3 2\n", "line 2: has 2 fields where the counts should be"),
        (" 3 2 1\n", " 3 2.5 1\n", "line 2: the arc count is 2.5"),
        (" 3 2 1\n", " 3000000 2 1\n", "line 2: the node count"),
        (" 3 2 1\n", " 3 3 1\n", "line 5: has 3 fields where an arc should be"),
        (" 3 2 1\n", " 3 1 2\n", "line 4: has 7 fields where a commodity should be"),
        (" 1 3 25\n", "", "line 2: announces 2 arcs and 1 commodities, but 2 and 0 follow"),
        (" 1 2 4", " 0 2 4", "line 3: the from node is 0. Give a node from 1 to 3"),
        (" 1 3 25", " 3 3 25", "line 5: a commodity starts and ends at node 3"),
        ("1.5", "1,5", "line 4: the unit cost is '1,5'"),
        ("70", "-70", "line 4: the capacity is '-70'"),
        ("800", "nan", "line 4: the fixed cost is 'nan'"),
        ("25", "0", "every demand is 0"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TEXT.replace(old, new))
