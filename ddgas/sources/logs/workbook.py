"""Spreadsheets. A sheet is written out as text, so that it follows the rules of any table."""

import io
import zipfile
from collections.abc import Sequence
from datetime import date, time, timedelta
from pathlib import Path

from ddgas import limits
from ddgas.errors import InputError, missing_extra
from ddgas.sources.logs.binary import check_unpacked, decoding
from ddgas.sources.logs.layout import find_layout
from ddgas.sources.logs.names import indexed
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.table import Table
from ddgas.sources.logs.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook; many instruments write plain text with the ending .xls."""
    return path.suffix.lower() in SUFFIXES and read_bytes(path, limits.LOG_BYTES).startswith(_MARKS)


def read_workbook(path: Path, source: DataSource, expect: Sequence[str]) -> Table:
    """The sheet that `source` names, or else the one whose header has the most expected names."""
    sheets = _sheets(path, source.sheet)
    layouts = {}
    for name, lines in sheets.items():
        try:
            layouts[name] = find_layout(path, lines, expect, "\t")
        except InputError:
            if len(sheets) == 1:
                raise
    found = {
        name: sum(bool(indexed(layout.header).matches(signal)) for signal in expect)
        for name, layout in layouts.items()
    }
    best = [name for name in found if found[name] == max(found.values())]
    if len(best) != 1:
        raise InputError(
            f"{path} has the sheets {', '.join(map(repr, best or sheets))}, and "
            f"{'each' if best else 'none'} of them could hold the samples. "
            f'Under `data`, name one, as in sheet: "{(best or list(sheets))[0]}".'
        )
    return Table(path, [*sheets[best[0]], ""], layouts[best[0]], source.decimal)


def _sheets(path: Path, wanted: str | None) -> dict[str, list[str]]:
    """The rows of each sheet that has any, as tab-separated lines."""
    try:
        from python_calamine import CalamineWorkbook
    except ImportError as error:
        raise missing_extra(f"Reading {path}", "files") from error
    content = read_bytes(path, limits.LOG_BYTES)
    with decoding(str(path)):
        if content.startswith(b"PK"):
            entries = zipfile.ZipFile(io.BytesIO(content)).infolist()
            check_unpacked(path, sum(entry.file_size for entry in entries))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(
                f"{path} has no sheet {wanted!r}. It has {', '.join(map(repr, book.sheet_names))}."
            )
        cells = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([wanted] if wanted else book.sheet_names)
        }
    if not any(cells.values()):
        raise InputError(f"{path} has no data. Check that it is the right file.")
    return {name: _lines(rows) for name, rows in cells.items() if rows}


def _lines(rows: Sequence[Sequence[object]]) -> list[str]:
    # Whole numbers in the first row may be a header that numbers the columns.
    first = [int(c) if isinstance(c, float) and c.is_integer() else c for c in rows[0]]
    return ["\t".join(map(_text, row)) for row in (first, *rows[1:])]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return repr(int(cell) if isinstance(cell, bool) else cell)
