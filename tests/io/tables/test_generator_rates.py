"""Rates of generators, alone or beside those of branches."""

from pathlib import Path

import pytest

from gridrisk.cli.simulate import simulate
from gridrisk.errors import InputError
from gridrisk.io.cases.reading import read_case
from gridrisk.io.logs.reading import read_log
from gridrisk.io.tables.rates import read_element_rates

CASE5 = Path(__file__).parents[3] / "casefiles" / "case5.m"
BY_ROW = "generator,MTTF,MTTR\n" + "".join(f"{row},{row * 876},40\n" for row in range(1, 6))
PER_YEAR = [10, 5, 10 / 3, 2.5, 2]


def rates_of(folder, text, **more):
    (folder / "rates.csv").write_text(text)
    return read_element_rates(read_case(CASE5), folder / "rates.csv", **more)


def test_units_follow_the_branches_which_are_not_listed(tmp_path):
    rates = rates_of(tmp_path, BY_ROW)
    assert rates.outages_per_year == pytest.approx([0] * 6 + PER_YEAR)
    assert rates.listed.tolist() == [False] * 6 + [True] * 5
    # One failure in each cycle of 876 + 40 hours, less the few mended within the hour.
    assert rates.chances()[6] == pytest.approx(1 / 916, rel=0.02)


def test_a_forced_outage_rate_is_the_share_of_time_out(tmp_path):
    rows = "5,,5,1\n4,,4,1\n3,,3,1\n1,2,2,1\n1,1,1,1\n"
    rates = rates_of(tmp_path, "Bus,Unit ID,FOR (%),MTTR (days)\n" + rows)
    assert rates.unavailability[6:] == pytest.approx([0.01, 0.02, 0.03, 0.04, 0.05])
    assert rates.repair_hours[6:] == pytest.approx(24)


def test_one_table_can_hold_both_kinds(tmp_path):
    rows = [f"{n},,1,10\n" for n in range(1, 7)] + [f",{n},7,50\n" for n in range(1, 6)]
    text = "branch,generator,outages_per_year,repair_hours\n" + "".join(rows)
    assert rates_of(tmp_path, text).outages_per_year.tolist() == [1] * 6 + [7] * 5
    units = rates_of(tmp_path, text, only="generators")
    assert units.outages_per_year.tolist() == [0] * 6 + [7] * 5
    assert units.warnings == ("rates.csv: its 6 row(s) of branches are not used.",)


def test_a_forced_outage_rate_that_disagrees_is_pointed_out(tmp_path):
    rows = "".join(f"{n},{0.2 if n == 2 else 0.1},450,50\n" for n in range(1, 6))
    (warning,) = rates_of(tmp_path, "generator,FOR,MTTF,MTTR\n" + rows).warnings
    assert "row 3: 'FOR' is 0.2, but the row's other figures give 0.1" in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BY_ROW + "9,100,4\n", "row 7: case5.m has generator rows 1 to 5"),
        (BY_ROW + "2,100,4\n", r"generator 2 \(bus 1\) is already in row 3"),
        (BY_ROW.replace("3,2628,40\n", ""), "no row for 1 of the generators"),
        (BY_ROW.replace("876,40", "876,0"), "a repair time above 0"),
        (BY_ROW.replace("MTTF", "FOR"), r"put \(%\) in the header"),
        (BY_ROW.replace("MTTF", "Outage rate"), "a count or a share"),
        ("bus,MTTF,MTTR\n1,100,4\n", "several generators are at bus 1"),
        ("generator,MTTF,MTTR\n", "a header and no rows"),
        ("MTTF,MTTR\n100,4\n", "names no generator"),
    ],
)
def test_bad_rates_get_one_clear_error(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rates_of(tmp_path, text, only="generators")


def test_a_name_from_the_case_tells_apart_units_with_one_id(tmp_path):
    names = "mpc.gen_name = {'a'; 'b'; 'c'; 'd'; 'e'};\n"
    (tmp_path / "named.m").write_text(CASE5.read_text() + names)
    rows = "b,1,1,0.1,450,50\na,1,1,0,0,0\nc,3,1,0,0,0\nd,4,1,0,0,0\ne,5,1,0.02,1960,40\n"
    (tmp_path / "gen.csv").write_text("GEN UID,Bus ID,Gen ID,FOR,MTTF Hr,MTTR Hr\n" + rows)
    rates = read_element_rates(read_case(tmp_path / "named.m"), tmp_path / "gen.csv")
    assert rates.unavailability[6:] == pytest.approx([0, 0.1, 0, 0, 0.02])
    assert rates.warnings == ()


def test_simulated_units_fail_at_their_rates_and_leave_the_branches_alone(tmp_path):
    (tmp_path / "units.csv").write_text(BY_ROW)
    simulate(str(CASE5), 876_000, tmp_path / "a.h5", realistic=True)
    units = tmp_path / "units.csv"
    simulate(str(CASE5), 876_000, tmp_path / "b.h5", realistic=True, generator_rates=units)
    plain, both = (read_log(tmp_path / name).outages_per_component() for name in ("a.h5", "b.h5"))
    assert both[:6].tolist() == plain.tolist()
    assert both[6:] / 100 == pytest.approx(PER_YEAR, rel=0.2)
