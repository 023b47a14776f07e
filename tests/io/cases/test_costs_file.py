"""Generator costs from a table or a ``.rop`` file."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from gridrisk.cli.case import app
from gridrisk.errors import InputError
from gridrisk.grid.validation import cautions, require_costs
from gridrisk.io.cases.reading import read_case

ROP = (Path(__file__).parent / "data" / "mill.rop").read_text()
TABLE = "bus,unit_id,c2,c1,c0\n30,1,0.5,20,100\n12,G1,,31.5,\n12,02,0,40,7\n"
AT_10_MW = [350, 315, 407, 0]


@pytest.fixture(scope="module")
def mill():
    """The buses and unit IDs of the invented RAW grid, on a case that has costs."""
    case = read_case("case5")
    number = case.buses.number.copy()
    number[[0, 2]] = 30, 12
    per_unit = {k: v[:4] for k, v in vars(case.generators).items() if v is not None}
    per_unit |= {
        "bus": per_unit["bus"][[0, 2, 2, 2]],
        "in_service": per_unit["in_service"] & [True, True, True, False],
        "unit_id": ("1", "G1", "02", "G3"),
        "cost": None,
    }
    buses, units = replace(case.buses, number=number), replace(case.generators, **per_unit)
    case = replace(case, buses=buses, generators=units)
    return replace(case, warnings=cautions(case))


@pytest.fixture
def priced(tmp_path, mill):
    def priced(text, name="costs.csv", encoding="utf-8", case=mill):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return read_case(case, costs=tmp_path / name)

    return priced


def costs_at(case, mw):
    return [cost.at(mw) for cost in case.generators.cost]


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Offers\n\nID;Bus Number;No-load cost ($/h);Marginal cost ($/MWh);Quadratic\n"
        "2;12;7;40;0\n'g1';12;0;31,5;0\n;30;100;20;0,5\n",
        "Generator\tPrice\tc0\tc2\n3\t40\t7\t0\n1\t20\t100\t0.5\n2\t31.5\t0\t0\n",
        "row,bus,cost\n1,30,35\n2,12,31.5\n3,12,40.7\n",
        "generator,bus,id,c1\nNorth,30,1,35\nMill 1,12,G1,31.5\nMill 2,12,2.0,40.7\n",
        "bus,id,MW,Cost ($/h),c1\n30,1,20,900,\n30,1,0,0,\n30,1,10,350,\n"
        "12,G1,,,31.5\n12,02,,,40.7\n",
    ],
    ids=["plain", "semicolons", "by row", "both ways", "names", "points"],
)
def test_tables_in_many_layouts(priced, text):
    case = priced(text, encoding="utf-16")
    assert costs_at(case, 10) == pytest.approx(AT_10_MW)
    assert case.warnings == ()
    require_costs(case)


def test_a_workbook(mill, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Bus", "Unit", "c1"], [30, 1, 35], [12, "G1", 31.5], [12, 2, 40.7]):
        book.active.append(row)
    book.save(tmp_path / "costs.xlsx")
    assert costs_at(read_case(mill, tmp_path / "costs.xlsx"), 10) == pytest.approx(AT_10_MW)


def test_units_without_ids_count_from_1_at_each_bus_and_lose_their_own_costs(priced):
    case = priced("bus,id,c1,fuel\n1,2,2,gas\n1,1,1,gas\n3,,3,\n4,1,4,\n5,1,5,\n", case="case5")
    assert costs_at(case, 1) == [1, 2, 3, 4, 5]
    assert case.warnings == (
        "costs.csv: these columns are not used: 'fuel'.",
        "The costs in costs.csv replace the case's own.",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("12,02,0,40,7\n", ""), r"no cost for 1 .* 3 \(unit '02' at bus 12\)"),
        (TABLE.replace("G1", "G9"), "row 3: bus 12 has no unit 'G9'. Name one of G1, 02, G3"),
        (TABLE.replace("G1", ""), "row 3: could be any of generators 2, 3, 4"),
        (TABLE.replace("30,1", "2,1"), "row 2: .* no generator at bus 2"),
        (TABLE + "30,1,0,5,0\n", "row 5: this generator is already in row 2"),
        (TABLE.replace("31.5", ""), "row 3: 'c1' is empty"),
        (TABLE.replace("0.5", "-0.5"), "row 2: the cost of generator 1 .* is not convex"),
        (TABLE.replace("c1", "Price (ct/kWh)"), "not in the units of c1"),
        (TABLE.replace("c1", "Price ($/h)"), "not in the units of c1"),
        (TABLE.replace("c0", "Fixed cost ($/MWh)"), "not in the units of c0"),
        ("bus,a,b,c\n30,1,2,3\n", "no header row fits"),
        ("row,c1\n0,5\n", "row 2: .* no generator 0"),
        ("row,bus,c1\n1,12,5\n", "row 2: names generator 1 .* and another by bus"),
        ("row,p_mw,cost_per_hour\n1,5,90\n", "row 2: is this generator's only point"),
        ("row,p_mw,cost_per_hour,c1\n1,5,90,3\n", "row 2: this generator has both"),
    ],
)
def test_faults_in_a_table_name_their_row(priced, text, message):
    with pytest.raises(InputError, match=message):
        priced(text)


def test_a_rop_file(priced):
    case = priced(ROP, "CASE.ROP")
    assert costs_at(case, 10) == pytest.approx([300, 200, 2 * 260, 0])
    assert costs_at(case, 30)[1] == pytest.approx(700)
    assert case.warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30, 1, 1.0, 1", "30, 1, 1.0, 9", "line 7 .* DSPTBL is 9"),
        ("30, 1, 1.0, 1", "12, G1, 1.0, 1", "line 8 .* already in line 7"),
        ("1.0, 2, 1, 11", "1.0, 3, 1, 11", "line 10 .* CTYP is 3"),
        ("LINEAR 1, 2", "LINEAR 1, 3", "line 20 .* Check NPAIRS in line 17"),
        ("13, GAS", "12, GAS", "line 24 .* also number 12"),
        ("25.0, 500.0", "25.0, 1400.0", "line 8 .* is not convex"),
        (ROP[ROP.index("30.0, 760") :], "", "cut short"),
    ],
)
def test_faults_in_a_rop_file_name_their_line(priced, old, new, message):
    with pytest.raises(InputError, match=message):
        priced(ROP.replace(old, new), "case.rop")


def test_show_names_the_costs_file(tmp_path):
    path = tmp_path / "offers.csv"
    path.write_text("row,c1\n1,1\n2,2\n3,3\n4,4\n5,5\n")
    arguments = ["show", "case5", "--costs", str(path)]
    assert "Costs       from offers.csv" in CliRunner().invoke(app, arguments).stdout
    document = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert document["costs_file"] == {"name": "offers.csv", "sha256": digest}
