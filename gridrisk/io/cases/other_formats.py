"""Files that are recognised but not read as a case, and what to do with each."""

import re
from pathlib import Path

from gridrisk.errors import InputError

_TO_RAW = "Save it from {} as PSS/E RAW, version 30 to 35"
_BY_POWSYBL = (
    "Convert it with pypowsybl: pypowsybl.network.load(FILE).save('grid.mat', 'MATPOWER'). "
    "Then check its ratings, which that export can get wrong"
)
_AS_LOG = "If it is the outage log, give it with --outages"

_FORMATS = (
    # What it is, its suffixes, how its content may begin, and the mend.
    ("a PSS/E saved case", ".sav", "", _TO_RAW.format("PSS/E")),
    ("a PSS/E RAWX file", ".rawx", r'\{\s*"(general|network)".*"caseid"', _TO_RAW.format("PSS/E")),
    ("PSS/E's OPF data", ".rop", "", "If it holds the costs, give it with --costs"),
    ("PSS/E's dynamic data", ".dyr", "", "Give the RAW file that goes with it"),
    ("a PowSyBl XIIDM file", ".xiidm .iidm .jiidm .biidm", r"<.*/schema/iidm/", _BY_POWSYBL),
    ("a UCTE file", ".uct .ucte", r"##C \d{4}\.\d\d\.\d\d", _BY_POWSYBL),
    (
        "an IEEE CDF file",
        ".cdf",
        r"[^\n]*\nBUS DATA FOLLOWS",
        "Use MATPOWER's cdf2mpc",
    ),
    ("a PowerWorld file", ".pwb .aux", "", _TO_RAW.format("PowerWorld")),
    ("a PSLF file", ".epc", "", _TO_RAW.format("PSLF")),
    ("a PowerFactory file", ".pfd .dgs", r"\$\$General;", _TO_RAW.format("PowerFactory")),
    ("a pickle, which can run code", ".p", "", "Save the network with pandapower's to_json"),
    ("a workbook", ".xlsx", "", "Save a pandapower network with to_json"),
    ("an HDF5 file", ".h5", "", _AS_LOG),
    ("a table", ".csv", "", _AS_LOG),
    ("XML of a kind that is not known", "", r"<\?xml", "Export the grid as CGMES or PSS/E RAW"),
)


def refuse_other_formats(path: Path, data: bytes) -> None:
    head = data[:4096].removeprefix(b"\xef\xbb\xbf").decode("latin-1").lstrip()
    for what, suffixes, start, mend in _FORMATS:
        if path.suffix.lower() in suffixes.split() or (start and re.match(start, head, re.DOTALL)):
            raise InputError(
                f"{path}: is {what}, and a case is a .m, .mat, .json or .raw file, or CGMES. "
                f"{mend}."
            )
