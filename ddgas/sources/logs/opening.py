"""Opening a log by its ending; a file that several groups share is parsed once."""

import time
from collections.abc import Sequence
from pathlib import Path

from ddgas import limits
from ddgas.sources.logs import parquet, workbook
from ddgas.sources.logs.archive import SUFFIXES, Archive
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.table import Table, read_table
from ddgas.sources.logs.text import check_file
from ddgas.sources.logs.timing import forget_clocks

Log = Table | Archive

_KEPT = 16
_SETTLED_NS = 20_000_000  # a file changed this recently may change again under the same time
_recent: dict[tuple[object, ...], Log] = {}


def open_log(path: Path, source: DataSource, expect: Sequence[str], shared: bool) -> Log:
    """The file's table or variables. If `shared`, they are kept for the groups that follow."""
    if not shared:
        return _parse(path, source, expect)
    status = check_file(path, limits.LOG_BYTES)
    version = (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    options = (source.encoding, source.delimiter, source.decimal, source.sheet)
    # In a workbook, the expected names also choose the sheet.
    chooses_sheet = path.suffix.lower() in workbook.SUFFIXES and source.sheet is None
    key = (path, *version, *options, tuple(expect) if chooses_sheet else bool(expect))
    log = _recent.pop(key, None)
    # Another group's names may have picked another line as the header.
    if log is None or (expect and not any(map(log.names.matches, expect))):
        settled = abs(time.time_ns() - status.st_mtime_ns) > _SETTLED_NS
        log = _parse(path, source, expect)
        if not settled:
            return log
    _recent[key] = log
    if len(_recent) > _KEPT:
        del _recent[next(iter(_recent))]
    return log


def forget_files() -> None:
    """Free the parsed files, once every group has been read."""
    _recent.clear()
    forget_clocks()


def _parse(path: Path, source: DataSource, expect: Sequence[str]) -> Log:
    if path.suffix.lower() in SUFFIXES:
        return Archive(path)
    if path.suffix.lower() in parquet.SUFFIXES:
        return parquet.read_parquet(path)
    if workbook.is_workbook(path):
        return workbook.read_workbook(path, source, expect)
    return read_table(
        path, expect, encoding=source.encoding, delimiter=source.delimiter, decimal=source.decimal
    )
