"""Outage logs: gridrisk's own HDF5 layout, plain matrices, and lists of events."""

from typing import TYPE_CHECKING

from gridrisk.io.logs.options import ImportOptions
from gridrisk.lazy import lazy_names

if TYPE_CHECKING:
    from gridrisk.io.logs.layout import write_log
    from gridrisk.io.logs.reading import LogSource, for_case, read_log
else:
    __getattr__ = lazy_names(
        __name__,
        dict.fromkeys(("LogSource", "for_case", "read_log"), "reading") | {"write_log": "layout"},
    )

__all__ = ["ImportOptions", "LogSource", "for_case", "read_log", "write_log"]
