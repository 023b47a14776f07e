"""The boundary with pandapower's CGMES converter."""

import logging
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from gridrisk.errors import InputError
from gridrisk.io.cases.pandapower.tables import Net

BASE_MVA = 100.0
"""CGMES has no base of its own."""
_NEEDED = {"eq": "EQ (equipment)", "ssh": "SSH (loads and outputs)"}


@dataclass(frozen=True)
class Model:
    net: Net
    profiles: dict[str, dict[str, pd.DataFrame]]
    """All that the files hold, as text, by profile and class. The network keeps only a part."""

    def table(self, profile: str, kind: str, *columns: str) -> pd.DataFrame:
        """Blank where the files have no such class or column."""
        return self.profiles.get(profile, {}).get(kind, pd.DataFrame()).reindex(columns=columns)


def convert(files: Sequence[tuple[str, bytes]], name: str) -> Model:
    version = "3.0" if any(b"TC57/CIM100" in data[:8192] for _, data in files) else "2.4.15"
    with _silence():
        from pandapower.converter.cim.cim2pp.from_cim import from_cim_dict
        from pandapower.converter.cim.cim_classes import CimParser

        parser = CimParser(cgmes_version=version, ignore_errors=True)
        _parse(parser, files, name)
        profiles = {
            profile: {kind: table.copy() for kind, table in tables.items() if len(table)}
            for profile, tables in parser.get_cim_dict().items()
        }
        _require_one_whole_model(profiles, name)
        _disconnect_what_is_out_of_service(parser.get_cim_dict())
        try:
            parser.prepare_cim_net().set_cim_data_types()
            # Its path for 3.0 fails on a column that it has dropped, so 3.0 passes for 2.4.15.
            parser.get_cim_dict().setdefault(
                "tp_bd", dict(CimParser().get_cim_data_structure()["tp_bd"])
            )
            net = from_cim_dict(
                parser,
                cim_version="2.4.15",
                sn_mva=BASE_MVA,
                create_tap_controller=False,
                ignore_errors=False,
            )
        except Exception as error:  # The converter reports bad data with errors of every kind.
            raise InputError(
                f"{name}: pandapower cannot convert this CGMES {version} model "
                f"({type(error).__name__}: {str(error)[:200]}). Check that it has its EQ, SSH and "
                "TP files, and the boundary files that they refer to."
            ) from error
    if net.bus.vn_kv.isna().any():
        bus = net.bus.name[net.bus.vn_kv.isna()].iloc[0]
        raise InputError(
            f"{name}: no file has the base voltage of bus {bus!r}. Add the boundary files "
            "(EQ_BD and TP_BD) that the model was made with."
        )
    return Model(net, profiles)


def _disconnect_what_is_out_of_service(profiles: dict[str, dict[str, pd.DataFrame]]) -> None:
    """CGMES 3.0 has a status for equipment, beside those of its terminals."""
    ssh, terminals = profiles["ssh"], profiles["eq"].get("Terminal")
    out = {
        mrid
        for table in ssh.values()
        if "inService" in table
        for mrid in table.rdfId[table.inService.astype(str).str.lower() == "false"]
    }
    if out and terminals is not None and "Terminal" in ssh:
        ends = terminals.rdfId[terminals.ConductingEquipment.isin(out)]
        ssh["Terminal"].loc[ssh["Terminal"].rdfId.isin(ends), "connected"] = "false"


def _parse(parser: Any, files: Sequence[tuple[str, bytes]], name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "profile.xml"
        for member, data in files:
            path.write_bytes(data)
            try:
                parser.parse_files(str(path))
            except Exception as error:
                reason = getattr(error, "msg", error)
                raise InputError(
                    f"{name}: {member} is not valid CGMES ({reason}). Export it again."
                ) from error


def _require_one_whole_model(profiles: dict[str, dict[str, pd.DataFrame]], name: str) -> None:
    for profile, title in _NEEDED.items():
        if not profiles.get(profile):
            raise InputError(
                f"{name}: has no CGMES {title} file. Put the EQ, SSH, TP and boundary files in "
                "one folder or ZIP archive, and name that."
            )
    for profile in ("eq", "ssh", "tp"):
        terminals = profiles.get(profile, {}).get("Terminal")
        if terminals is not None and terminals.rdfId.duplicated().any():
            raise InputError(
                f"{name}: has several {profile.upper()} files for the same equipment. Keep the "
                "files of one hour, once each."
            )


@contextmanager
def _silence() -> Iterator[None]:
    """The converter logs under dozens of names. What it leaves out is counted afterwards."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
