"""Reading logged trajectories from the files people have; docs/logs.md is the reference.

A file becomes a table (text, workbook, parquet; layout, rows, table) or a set of variables
(archive, matlab). A group's signals are found in it (signals, columns, matrices), given a clock
(timing) and a rounding bound (precision), thinned (sampling), and returned as recordings (reading).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ddgas.sources.logs.alignment import check_clocks
    from ddgas.sources.logs.opening import forget_files
    from ddgas.sources.logs.reading import read_group, read_groups

__all__ = ["check_clocks", "forget_files", "read_group", "read_groups"]

_HOMES = {
    "check_clocks": "alignment",
    "forget_files": "opening",
    "read_group": "reading",
    "read_groups": "reading",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that reading a spec does not wait for the log readers.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
