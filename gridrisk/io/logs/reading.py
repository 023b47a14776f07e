"""Read an outage log from whatever form it comes in, and check that it fits the network."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

from gridrisk.errors import InputError
from gridrisk.grid.case import Case
from gridrisk.io.files import hdf5
from gridrisk.io.files.text import file_size
from gridrisk.io.logs.events.lists import joint_digest, read_event_lists
from gridrisk.io.logs.layout import is_own_layout, read_own_layout, write_log
from gridrisk.io.logs.matching import MEND, for_case, matched
from gridrisk.io.logs.matrix import read_matrix
from gridrisk.io.logs.options import ImportOptions
from gridrisk.io.tables.branch_names import element_labels
from gridrisk.io.tables.times import show_moment
from gridrisk.outages.join import joined
from gridrisk.outages.log import OutageLog

__all__ = ["ImportOptions", "LogSource", "for_case", "read_log", "write_log"]

PathLike = str | os.PathLike[str]
LogSource = PathLike | Sequence[PathLike] | OutageLog

_HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5", ".mat")
_USED_WITH_HDF5 = ("transposed", "write_names")


def read_log(
    source: LogSource,
    case: Case | None = None,
    options: ImportOptions | None = None,
    *,
    components: int | None = None,
) -> OutageLog:
    """Read HDF5 logs and, given a ``case``, CSV or XLSX event lists, as one history.

    The log must fit ``case`` or, for a network that is not a grid, have this many
    ``components``. Pass its ``warnings`` on: they count the records that were left out.
    """
    if isinstance(source, OutageLog):
        return _fitted(_valid(source), case, components)
    options = options or ImportOptions()
    paths = [Path(path) for path in ([source] if isinstance(source, str | os.PathLike) else source)]
    if not paths:
        raise InputError("no outage log was given. Name at least one file.")
    event_lists = [path for path in paths if not _is_hdf5(path)]
    sizes = (len(case.branches), len(case.generators)) if case else (components, None)
    logs = [
        _fitted(_read_hdf5(path, sizes, options), case, components)
        for path in paths
        if path not in event_lists
    ]
    in_order = sorted(logs, key=lambda log: log.start.timestamp() if log.start else 0)
    log = reduce(joined, in_order) if logs else None
    if event_lists:
        if case is None:
            raise InputError(
                f"{event_lists[0].name}: is not HDF5, and an event list can be read only for a "
                "power system case. Give the case, or a log made by 'gridrisk log import'."
            )
        new = read_event_lists(event_lists, case, _continuing(log, options))
        logs.append(for_case(new, case))
        log = _extended(log, logs[-1], case) if log else logs[-1]
    else:
        assert log is not None
        log = _with_unused_options(log, options)
    return replace(log, sha256=joint_digest([part.sha256 for part in logs]))


def _is_hdf5(path: Path) -> bool:
    if file_size(path) == 0:
        raise InputError(f"{path.name}: is empty (0 bytes). Copy or make it again.")
    if hdf5.is_hdf5(path):
        return True
    if path.suffix.lower() in _HDF5_SUFFIXES:
        mend = (
            "In MATLAB, save it with -v7.3"
            if path.suffix.lower() == ".mat"
            else ("Copy it again or, if it is an event list, name it .csv or .xlsx")
        )
        raise InputError(f"{path.name}: is not an HDF5 file, or is cut short. {mend}.")
    return False


def _read_hdf5(
    path: Path, sizes: tuple[int | None, int | None], options: ImportOptions
) -> OutageLog:
    with hdf5.opened(path) as file:
        own = is_own_layout(file)
        log = read_own_layout(file) if own else read_matrix(file, *sizes, options.transposed)
    warnings = list(log.warnings)
    if log.window_inferred and log.start:
        warnings.append(
            f"its window of {log.periods:,} periods from {show_moment(log.start)} was INFERRED "
            "from the records. It sets every outage rate: import with --start and --end to fix it."
        )
    with path.open("rb") as data:
        digest = hashlib.file_digest(data, "sha256").hexdigest()
    named = tuple(f"{path.name}: {warning}" for warning in warnings)
    return replace(log, name=path.name, sha256=digest, warnings=named)


def _valid(log: OutageLog) -> OutageLog:
    """Check a log that was built in memory."""
    if not log.runs or min(length for _, length in log.runs) < 1:
        raise InputError(f"{log.name}: is empty, or has a state that lasts for no period.")
    for state in log.counts():
        if list(state) != sorted(set(state)) or not all(0 <= n < log.elements for n in state):
            raise InputError(
                f"{log.name}: state {state} is not a sorted set of indices from 0 to "
                f"{log.elements - 1}."
            )
    return log


def _fitted(log: OutageLog, case: Case | None, components: int | None) -> OutageLog:
    if case is None and components is None:
        return log
    network, kind = (case.name, "branch") if case else ("the network", "node")
    expected = len(case.branches) if case else components
    if log.component_kind not in (None, kind):
        raise InputError(
            f"{log.name}: is a log of {log.component_kind} outages, not {kind} outages. {MEND}"
        )
    if log.components != expected and not (case and log.branch_ends):
        unit = "branch rows" if case else "nodes"
        raise InputError(
            f"{log.name}: covers {log.components:,} {unit}, but {network} has {expected:,}. {MEND}"
        )
    units = len(case.generators) if case else 0
    if log.generators not in (0, units) and not (case and log.branch_ends and log.generator_buses):
        raise InputError(
            f"{log.name}: covers {log.generators:,} generator rows, but {network} has {units:,}. "
            f"{MEND}"
        )
    if case is None:
        return log
    return matched(log, case) if log.branch_ends else for_case(log, case)


def _continuing(log: OutageLog | None, options: ImportOptions) -> ImportOptions:
    """Events that are added to a log are read as it was, from its start, unless told otherwise."""
    if log is None:
        return options
    if log.start is None or log.period is None:
        raise InputError(f"{log.name}: has no dates, so events cannot be added to it.")
    return replace(
        options,
        start=options.start or log.start,
        period=options.period or log.period,
        timezone=options.timezone or log.timezone,
        new_only=options.new_only or log.onsets_only,
    )


def _extended(log: OutageLog, new: OutageLog, case: Case) -> OutageLog:
    """Join the two, and warn of outages that the new records should have carried on."""
    whole = joined(log, new)
    if whole.start != log.start or whole.periods == log.periods or log.onsets_only:
        return whole
    seam = log.periods
    carried = {element for element, first, stop in whole.spans().tolist() if first < seam < stop}
    if not (dropped := [element for element in log.runs[-1][0] if element not in carried]):
        return whole
    warning = (
        f"{new.name}: {len(dropped)} element(s) that were out when {log.name} ended count as back "
        "in service from then on, as no record says otherwise. The first is "
        f"{element_labels(case)[dropped[0]]}."
    )
    return replace(whole, warnings=(*whole.warnings, warning))


def _with_unused_options(log: OutageLog, options: ImportOptions) -> OutageLog:
    defaults = vars(ImportOptions())
    given = [key for key, value in vars(options).items() if value != defaults[key]]
    if flags := [f"--{key.replace('_', '-')}" for key in given if key not in _USED_WITH_HDF5]:
        warning = f"{log.name}: is read whole; {', '.join(flags)} applies only to event lists."
        return replace(log, warnings=(*log.warnings, warning))
    return log
