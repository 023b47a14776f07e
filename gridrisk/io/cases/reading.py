"""Find a case and read it, whatever its format."""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.grid.validation import cautions
from gridrisk.io.cases import pglib
from gridrisk.io.cases.cgmes.files import is_profile
from gridrisk.io.cases.matpower.matlab.interpreter import evaluate
from gridrisk.io.cases.matpower.matlab.limits import MatlabError
from gridrisk.io.cases.matpower.matlab.mat5 import read_mat5
from gridrisk.io.cases.matpower.tables import case_from_variables
from gridrisk.io.cases.other_formats import refuse_other_formats
from gridrisk.io.files.text import decode, read_bytes

MAX_CASE_BYTES = 128 * 2**20

CaseSource: TypeAlias = str | os.PathLike[str] | Case | Mapping[str, Any]
"""A path, a bare PGLib name, a case, or a pandapower network."""

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_RAW_START = re.compile(r"\s*(@!IC|0[ ,]+[\d.]+([ ,]+\d\d\b|[ ,]*/))")


def read_case(source: CaseSource, costs: str | os.PathLike[str] | None = None) -> Case:
    """Read a MATPOWER or PSS/E RAW file, CGMES, a pandapower network, or a PGLib case by name.

    ``costs`` is a table or a GO Competition ``.rop`` file of generator costs, which replace any
    that the case has. Nothing in a file is executed, and a network in memory is left as it was.
    """
    if isinstance(source, Case):
        if costs is None:
            return source
        outdated = cautions(source)
        case = replace(source, warnings=tuple(w for w in source.warnings if w not in outdated))
    elif isinstance(source, str | os.PathLike):
        case = _read_name_or_path(os.fspath(source))
    elif isinstance(source, Mapping):
        case = _from_pandapower(source, str(source.get("name") or "pandapower network"))
    else:
        raise TypeError(f"a case is a path, a name or a pandapower network, not {type(source)}")
    if costs is not None:
        from gridrisk.io.cases.costs_file import with_costs

        case = with_costs(case, Path(costs))
    return replace(case, warnings=(*case.warnings, *cautions(case)))


def _read_name_or_path(source: str) -> Case:
    path = Path(source)
    if source != path.stem or os.path.isfile(path):  # noqa: PTH113 (Path.is_file can raise)
        _hint_if_missing(path)
        return _read_file(path)

    namesake = Path(f"{source}.m")
    has_namesake = os.path.lexists(namesake)
    try:
        entry = pglib.look_up(source)
    except InputError:
        if os.path.isdir(path) and not has_namesake:  # noqa: PTH112 (Path.is_dir can raise)
            return _read_file(path)
        if has_namesake:
            raise InputError(
                f"{source}: no such file. Write {namesake}, with its suffix."
            ) from None
        raise
    case = _read_file(pglib.local_copy(entry))
    if has_namesake and not entry.is_at(namesake):
        note = (
            f"{source} is PGLib's {entry.name}. To use the file in this folder, write {namesake}."
        )
        return replace(case, warnings=(note, *case.warnings))
    return case


def _hint_if_missing(path: Path) -> None:
    if os.path.lexists(path):
        return
    hint = ""
    with suppress(InputError):
        entry = pglib.look_up(path.stem)
        hint = f" For PGLib's {entry.name}, write {path.stem} with no folder or suffix."
    raise InputError(f"{path}: no such file. Check the path.{hint}")


def _read_file(path: Path) -> Case:
    if path.is_dir() or path.suffix.lower() == ".zip":
        from gridrisk.io.cases.cgmes.network import case_from_cgmes

        return case_from_cgmes(path)
    data = read_bytes(path, MAX_CASE_BYTES)
    if is_profile(data):
        raise InputError(
            f"{path}: is one file of a CGMES model. Name the folder or ZIP archive that holds its "
            "EQ, SSH, TP and boundary files."
        )
    refuse_other_formats(path, data)
    try:
        case = _from_bytes(data, path)
    except MatlabError as error:
        place = f" line {error.line}:" if error.line else ""
        raise InputError(f"{path.name}:{place} {error}") from None
    return replace(case, sha256=hashlib.sha256(data).hexdigest())


def _from_bytes(data: bytes, path: Path) -> Case:
    """The content decides the format. Libraries that only one format needs are loaded late."""
    if data.startswith(_HDF5_MARK, 512):
        from gridrisk.io.cases.matpower.matlab.mat73 import read_mat73

        return case_from_variables(read_mat73(data), path.name)
    if data.startswith(b"MATLAB 5.0 MAT-file") or path.suffix.lower() == ".mat":
        return case_from_variables(read_mat5(data), path.name)
    text = decode(data, path.name)
    if text.lstrip().startswith("{") or path.suffix.lower() == ".json":
        from gridrisk.io.cases.pandapower.json_file import tables_from_json

        return _from_pandapower(tables_from_json(text, path.name), path.name)
    if path.suffix.lower() == ".raw" or _RAW_START.match(text):
        from gridrisk.io.cases.psse.network import case_from_raw

        return case_from_raw(text, path.name)
    return case_from_variables(evaluate(text), path.name)


def _from_pandapower(net: Mapping[str, Any], name: str) -> Case:
    from gridrisk.io.cases.pandapower.network import case_from_net

    return case_from_net(net, name)
