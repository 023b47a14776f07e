import zipfile

import openpyxl
import pytest

from gridrisk.errors import InputError
from gridrisk.io.files.text import decode, read_bytes
from gridrisk.io.tables import table as tables
from gridrisk.io.tables import workbook
from gridrisk.io.tables.rates import read_element_rates
from gridrisk.outages.rates import Rates

COLUMNS = {"bus": ["bus number"], "load_mw": ["pd"]}


def loads(path):
    rows = tables.read_table(path, COLUMNS).rows
    return {row.integer("bus"): row.number("load_mw") for row in rows}


def saved(path, *sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(encoding, newline):
    assert decode(f"Köhler – 1{newline}b".encode(encoding), "file") == "Köhler – 1\nb"


def test_a_stray_legacy_byte_leaves_the_rest_of_a_utf8_file_alone():
    assert decode("Köhler, Åsa, ".encode() + b"Caf\xe9", "file") == "Köhler, Åsa, Café"


def test_files_that_cannot_be_read(tmp_path, write):
    with pytest.raises(InputError, match="no such file"):
        read_bytes(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path)
    with pytest.raises(InputError, match="over the limit"):
        read_bytes(write("abc"), limit=2)


@pytest.mark.parametrize(
    "text",
    [
        "bus,load_mw\n1,1234.5\n2,-0.25\n",
        "Loads, winter; peak\n\nBUS NUMBER;Pd (MW)\n1;1234,5\n;\n2;-0,25\nTotal;1234,25\n",
        "bus,pd\n-,MW\n1,1234.5\n# checked\n2,-0.25\n",
        "sep=;\nbus;pd\n1;1.234,5\n2;−0,25",
        'pd, bus, note\n"1,234.5", 1, "two\nlines"\n-.25, 2.0,\n',
        "bus\tpd\n1\t1\u00a0234,5\n2\t-2,5E-1\n",
        "Loads\nbus|pd\n1|1234.5\nLoads\nbus|pd\n2|-0.25\nEnd of report\n",
    ],
)
def test_ordinary_forms_read_alike(write, text):
    assert loads(write(text)) == {1: 1234.5, 2: -0.25}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("bus,pd\n1,1.234\n", 1.234),
        ('bus,pd\n1,"1,234"\n', 1234),
        ("bus;pd\n1;1,234\n", 1.234),
        ("bus;pd\n1;1.234\n2;0,5\n", 1234),
        ("bus;pd\n1;1.234\n2;0.5\n", 1.234),
    ],
)
def test_the_rest_of_the_file_decides_a_doubtful_number(write, text, value):
    assert loads(write(text))[1] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("bus,power\n1,2\n", "closest is 'bus, power'.*bus, load_mw"),
        ("bus;pd\n1;1.234\n", "row 2.*could be 1.234 or 1234"),
        ("bus,pd\n1,2,5\n", "row 2: has 3 cells"),
        ("bus,pd\n\n1,nan\n", "row 3: 'pd' is 'nan'"),
        ("bus,pd\n1.5,2\n", "whole number"),
        ("bus,pd,PD\n1,2,3\n", "two columns are called"),
        ('bus,pd,note\n1,2,"open\n2,3,x\n3,4,y\n', "row 2: a quotation mark"),
        ("bus,pd,note\n1,22,a\n2,3", "row 3.*cut short"),
        ("bus,pd" + ",x" * 300, "256 columns"),
        (b"\xd0\xcf\x11\xe0....", "Save it as XLSX"),
        (b"PK\x03\x04....", "damaged"),
    ],
)
def test_bad_tables_name_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        loads(write(text))


def test_skipped_rows_and_sheets_are_reported(write, tmp_path):
    assert (
        "remark row(s): 3"
        in tables.read_table(write("bus,pd\n1,2\nTotal,2\n"), COLUMNS).warnings[0]
    )
    path = saved(tmp_path / "loads.xlsx", [["Notes"]], [[], ["bus", "pd"], [1, 1.234], [2, "0,5"]])
    assert loads(path) == {1: 1.234, 2: 0.5}
    assert "was not read" in tables.read_table(path, COLUMNS).warnings[0]


def test_a_formula_with_no_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="no saved result"):
        loads(saved(tmp_path / "loads.xlsx", [["bus", "pd"], [1, "=1+1"]]))


def test_limits(tmp_path, write, monkeypatch):
    with pytest.raises(InputError, match="500,000 rows"):
        loads(write("bus,pd\n" + "1,2\n" * 1_000_001))
    path = saved(tmp_path / "loads.xlsx", [["bus", "pd"], [1, 2]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding.xml", " " * 2**20)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to over"):
        loads(path)


def read_rates(path, case):
    rates, count = read_element_rates(case, path, only="branches"), len(case.branches)
    return Rates(rates.outages_per_year[:count], rates.repair_hours[:count], rates.warnings)


def test_rates_under_the_headings_of_rts_gmlc(write, case5):
    ends = ["1,2", "1,4", "1,5", "2,3", "3,4", "4,5"]
    text = "UID,From Bus,To Bus,Perm OutRate,Duration,Tran OutRate\n"
    text += "".join(f"A{n},{pair},0.2{n},16,2.9\n" for n, pair in enumerate(ends, 4))
    rates = read_rates(write(text), case5)
    assert rates.outages_per_year[:2].tolist() == [0.24, 0.25]
    assert rates.unavailability[0] == pytest.approx(0.24 * 16 / (8760 + 0.24 * 16))
    with pytest.raises(InputError, match=r"row 2: '101' is not one bus"):
        read_rates(write(text.replace("A4,1,", "A4,101,")), case5)


RATES = "From,To,Failure rate,Repair time (days)\n5,4,6,1\n1,2,1,2\n1,4,2,1\n1,5,3,1\n3,2,4,1\n"


def test_rates_are_matched_by_their_buses(write, case5):
    rates = read_rates(write(RATES + "3,4,5,0.5\n"), case5)
    assert rates.outages_per_year.tolist() == [1, 2, 3, 4, 5, 6]
    assert rates.repair_hours.tolist() == [48, 24, 24, 24, 12, 24]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RATES, r"no row for 1 .* first 5 \(3-4"),
        (RATES + "3,4,-5,1\n", "row 7: needs a rate"),
        (RATES + "2,4,5,1\n", "row 7: no branch"),
        (RATES.replace("rate", "rate (per 100 km)"), "not in outages a year"),
        ("row,lambda,mttr\n1,1,1\n1,2,2\n", "already in row 2"),
    ],
)
def test_bad_rates(write, case5, text, message):
    with pytest.raises(InputError, match=message):
        read_rates(write(text), case5)


def test_a_row_of_units_belongs_to_the_header(write, case5):
    rates = read_rates(write("lambda,mttr\n-,(days)\n" + "1,2\n" * 6), case5)
    assert rates.repair_hours.tolist() == [48] * 6
