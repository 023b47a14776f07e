"""CGMES files that pypowsybl writes, with its power flow in their SV profile as the check."""

import io
import re
import zipfile

import numpy as np
import pytest

from gridrisk.errors import InputError
from gridrisk.grid.stored_state import stored_balance
from gridrisk.io.cases.reading import read_case

pypowsybl = pytest.importorskip("pypowsybl", reason="it writes the files, and solves them")


def exported(network, version="16"):
    """Solved, as the text of each file."""
    assert pypowsybl.loadflow.run_ac(network)[0].status.name == "CONVERGED"
    units = network.get_generators()  # The SSH profile must hold their share of the slack.
    network.update_generators(id=units.index.tolist(), target_p=(-units.p).tolist())
    data = network.save_to_binary_buffer("CGMES", {"iidm.export.cgmes.cim-version": version})
    with zipfile.ZipFile(data) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tie_line_grid():
    """Synthetic. A line from 380 to 400 kV, a series capacitor, and a spare line beside it."""
    grid, three = pypowsybl.network.create_empty("tie"), ["A", "B", "C"]
    grid.create_substations(id=[f"S{n}" for n in three])
    grid.create_voltage_levels(
        id=[f"V{n}" for n in three],
        substation_id=[f"S{n}" for n in three],
        topology_kind=["BUS_BREAKER"] * 3,
        nominal_v=[380, 400, 400],
        low_voltage_limit=[361] * 3,
        high_voltage_limit=[418] * 3,
    )
    grid.create_buses(id=three, voltage_level_id=[f"V{n}" for n in three])
    for name, x, b in ("AB", 30, 1e-4), ("BC", -8, 0), ("AC", 50, 0):
        ends = {f"bus{n}_id": bus for n, bus in enumerate(name, 1)}
        levels = {f"voltage_level{n}_id": f"V{bus}" for n, bus in enumerate(name, 1)}
        grid.create_lines(id=name, r=2, x=x, b1=b, b2=b, g1=b / 9, g2=b / 9, **ends, **levels)
    unit = {"min_p": 20, "max_p": 500, "target_p": 300, "target_v": 402}
    grid.create_generators(
        id="G", voltage_level_id="VA", bus_id="A", voltage_regulator_on=True, **unit
    )
    grid.create_loads(id="L", voltage_level_id="VC", bus_id="C", p0=300, q0=60)
    grid.create_loading_limits(
        element_id=["AB"] * 4,
        side=["ONE", "ONE", "TWO", "TWO"],
        name=["permanent_limit", "20", "permanent_limit", "20"],
        type=["CURRENT"] * 4,
        value=[1500, 1600, 1000, 1200],
        acceptable_duration=[-1, 1200, -1, 1200],
    )
    return grid


@pytest.fixture(scope="module")
def files():
    return exported(tie_line_grid())


@pytest.mark.parametrize("version", ["16", "100"])
def test_a_model_balances_at_its_own_voltages(write, version):
    case = read_case(write(zipped(exported(tie_line_grid(), version)), "grid.zip"))
    assert stored_balance(case).worst_mismatch_mva < 0.05
    row = case.branches.mrid.index("AB")
    ratings = case.branches.rate_a_mva[row], case.branches.rate_b_mva[row]
    assert ratings == pytest.approx(np.sqrt(3) * 400 * np.array([1.0, 1.2]))
    assert (case.generators.pmin_mw[0], case.generators.pmax_mw[0]) == (20, 500)
    assert sorted(case.buses.vmax_pu) == pytest.approx([1.045, 1.045, 1.1])


def test_equipment_that_is_out_of_service_in_version_3(write):
    files = exported(tie_line_grid(), "100")
    status = (
        '<cim:Equipment rdf:about="#_AC"><cim:Equipment.inService>false</cim:Equipment.inService>'
        "</cim:Equipment></rdf:RDF>"
    )
    files["file_SSH.xml"] = files["file_SSH.xml"].replace("</rdf:RDF>", status)
    branches = read_case(write(zipped(files), "grid.zip")).branches
    assert dict(zip(branches.mrid, branches.in_service, strict=True)) == {"AB": 1, "BC": 1, "AC": 0}


def boundary_of(network, files):
    """The base voltages that the export leaves to a boundary file."""
    equipment, kv = files["file_EQ.xml"], network.get_voltage_levels().nominal_v
    pattern = r'(?s)<cim:VoltageLevel rdf:ID="_(.*?)".*?BaseVoltage rdf:resource="#(.*?)"'
    levels = re.findall(pattern, equipment)
    bases = "".join(
        f'<cim:BaseVoltage rdf:ID="{base}"><cim:BaseVoltage.nominalVoltage>{value}'
        "</cim:BaseVoltage.nominalVoltage></cim:BaseVoltage>"
        for base, value in {base: kv[level] for level, base in levels}.items()
        if f'rdf:ID="{base}"' not in equipment
    )
    head = "".join(files["file_TP.xml"].partition("</md:FullModel>")[:2])
    return head.replace("/Topology/", "/EquipmentBoundary/") + bases + "</rdf:RDF>"


def test_the_microgrid_sample_with_its_transformers_and_boundary(write):
    """pypowsybl solves with a boundary line's charging at one end, which CGMES cannot say."""
    grid = pypowsybl.network.create_micro_grid_be_network()
    ties = grid.get_boundary_lines().index.tolist()
    grid.update_boundary_lines(id=ties, g=[0] * len(ties), b=[0] * len(ties))
    files = exported(grid)
    with pytest.raises(InputError, match=r"base voltage of bus 'BE-Busbar_2'\. Add the boundary"):
        read_case(write(zipped(files), "be.zip"))
    case = read_case(write(zipped(files | {"EQ_BD.xml": boundary_of(grid, files)}), "be.zip"))
    assert (len(case.branches), len(case.groups)) == (7 + 3 + 3, 1)
    assert stored_balance(case).worst_mismatch_mva < 1


def test_a_phase_shifter_that_the_converter_drops_is_named(write):
    files = exported(pypowsybl.network.create_four_substations_node_breaker_network())
    said = "\n".join(read_case(write(zipped(files), "grid.zip")).warnings)
    assert "transformers may be wrong: TWT." in said
    assert "far from balancing" in said


def test_a_folder_of_archives_reads_the_same(files, write, tmp_path):
    (tmp_path / "model").mkdir()
    for name, text in files.items():
        write(zipped({name: text}), f"model/{name}.zip")
    write("Notes", "model/README.txt")
    one, other = read_case(tmp_path / "model"), read_case(write(zipped(files), "grid.zip"))
    assert one.branches.x_pu.tolist() == other.branches.x_pu.tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: {k: v for k, v in f.items() if "SSH" not in k}, "no CGMES SSH"),
        (lambda f: f | {"later_SSH.xml": f["file_SSH.xml"]}, "several SSH files"),
        (lambda f: f | {"file_EQ.xml": f["file_EQ.xml"][:3000]}, "file_EQ.xml is not valid"),
        (lambda f: {"notes.xml": "<a/>"}, "no CGMES files"),
    ],
)
def test_a_model_that_is_not_whole(files, write, change, message):
    with pytest.raises(InputError, match=rf"grid\.zip: .*{message}"):
        read_case(write(zipped(change(files)), "grid.zip"))


def test_one_profile_alone_or_an_archive_cut_short(files, write):
    with pytest.raises(InputError, match="one file of a CGMES model"):
        read_case(write(files["file_EQ.xml"], "EQ.xml"))
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_case(write(zipped(files)[:500], "grid.zip"))


def test_an_external_entity_is_not_read(files, write):
    secret = write("not for the case", "secret.txt")
    entity = f'?><!DOCTYPE r [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    text = re.sub(
        r"(IdentifiedObject.name>)AB<", r"\1&e;<", files["file_EQ.xml"].replace("?>", entity, 1)
    )
    with pytest.raises(InputError, match="is not valid CGMES"):
        read_case(write(zipped(files | {"file_EQ.xml": text}), "grid.zip"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grid.xiidm", "", "XIIDM file.*pypowsybl"),
        ("grid.xml", '<?xml?><n xmlns="http://www.powsybl.org/schema/iidm/1_9"/>', "XIIDM file"),
        ("grid.txt", "##C 2007.05.01\n##N", "UCTE file.*pypowsybl"),
        ("grid.UCT", "", "UCTE file"),
        ("grid.epc", "", "PSLF.*RAW"),
        ("grid.xml", "<?xml?><grid/>", "XML of a kind"),
    ],
)
def test_other_formats_are_named(write, name, content, message):
    with pytest.raises(InputError, match=message):
        read_case(write(content or "x", name))
