"""Finding the delimiter, the header and the first row of data in delimited text."""

import csv
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ddgas.errors import InputError
from ddgas.sources.logs.names import Key, key, split_unit
from ddgas.sources.logs.numerals import MISSING, is_number

DELIMITERS = "\t;|, "  # the comma comes late, because it may be a decimal mark
PREAMBLE = 200  # rows that may come before the data

# A spreadsheet's #N/A, #DIV/0! and ##### are broken cells, not comments.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|[A-Z/0]+[!?]|#+[,;\t|])|%|//)")
_STARTS_AS_NUMBER = re.compile(r"[+\-\u2212]?[.,]?[0-9]")
_DAMAGE = re.compile(r"^#.|err|fail|[0-9]{2}", re.IGNORECASE)


class Layout(NamedTuple):
    """`header` is empty if there is none; `start` is the index of the line that follows it."""

    delimiter: str
    header: tuple[str, ...]
    start: int


def is_filler(line: str) -> bool:
    """Whether a line is a comment or has only empty cells."""
    return not line.strip(' \t,;|"\u00a0') or _COMMENT.match(line) is not None


def is_units(cells: Sequence[str]) -> bool:
    """Whether the row under a header holds units, and not damaged data."""
    return not any(
        is_number(cell) or cell.lower() in MISSING - {"-"} or _DAMAGE.search(cell) for cell in cells
    )


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line, without the empty ones that end it."""
    if delimiter == " ":
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_layout(path: Path, lines: list[str], expect: Sequence[str], delimiters: str) -> Layout:
    """The layout of a table with some expected names, or with none, of a block of numbers."""
    if expect:
        return find_header(path, lines, expect, delimiters)
    return find_numbers(path, lines, delimiters)


def find_header(path: Path, lines: list[str], expect: Sequence[str], delimiters: str) -> Layout:
    """The layout whose header is the early line with the most of the expected names."""
    wanted = frozenset(map(key, expect))
    best, most = Layout(",", (), 0), 0
    numeric = 0
    for number, line in enumerate(lines[:PREAMBLE]):
        # Stop at the data. A title may start with a date, so one such line is not yet proof.
        if _STARTS_AS_NUMBER.match(line.lstrip(' "')):
            numeric += 1
            if most > 1 or numeric > 5:
                break
        count, delimiter, header = _as_header(line, wanted, delimiters)
        if count > most or (count == most > 0 and len(header) > len(best.header)):
            best, most = Layout(delimiter, header, number + 1), count
    if not most:  # the caller's look-up then says which name is missing, and what there is
        return find_numbers(path, lines, delimiters)
    for number, line in enumerate(lines[: best.start - 1]):
        cells = split(line, best.delimiter)
        if len(cells) == len(best.header) and all(map(_STARTS_AS_NUMBER.match, cells)):
            raise InputError(
                f"{path}, row {number + 1}: data above the header in row {best.start}. "
                "Move the header to the top."
            )
    return best


def find_numbers(path: Path, lines: list[str], delimiters: str) -> Layout:
    """The layout of a block of numbers, under an optional title and header."""
    rows = [(k, line) for k, line in enumerate(lines[:PREAMBLE]) if not is_filler(line)]
    if not rows:
        raise InputError(f"{path} has no data. Check that it is the right file.")
    delimiter = max(delimiters, key=lambda mark: _share_of_numbers(rows[-1][1], mark))
    width = len(split(rows[-1][1], delimiter))
    header: tuple[str, ...] = ()
    for number, line in rows:
        cells = split(line, delimiter)
        if len(cells) == width and _numbers_channels(cells, split(rows[-1][1], delimiter)):
            return Layout(delimiter, tuple(cells), number + 1)
        if len(cells) > width and is_units(cells[:width]):
            continue  # a header or a row of units, with settings past the data's last column
        numeric = [bool(_STARTS_AS_NUMBER.match(c)) or c.lower() in MISSING for c in cells]
        # A damaged first row must be reported as data, not passed over as a title.
        if any(numeric) and (len(cells) == width or is_number(cells[0]) or all(numeric)):
            return Layout(delimiter, header, number)
        if len(cells) == width:
            header = tuple(cells)
    return Layout(delimiter, tuple(split(rows[0][1], delimiter)), rows[0][0] + 1)


def _numbers_channels(cells: list[str], last_row: list[str]) -> bool:
    """Whether a row is a header such as an oscilloscope's x-axis,1,2,4 or pandas' ,0,1,2."""
    label, *channels = cells
    if not channels or not all(cell.isascii() and cell.isdigit() for cell in channels):
        return False
    if not label:
        return channels == [str(number) for number in range(len(channels))]
    rising = channels == sorted(set(channels)) and len(channels[-1]) == 1
    return rising and label[0].isalpha() and is_units([label]) and is_number(last_row[0])


@lru_cache(maxsize=16)
def _as_header(
    line: str, wanted: frozenset[Key], delimiters: str
) -> tuple[int, str, tuple[str, ...]]:
    line = re.sub(r"^ *(?:#|%|//) *(?=[^\s,;|])", "", line)  # numpy.savetxt comments its header
    best: tuple[int, str, tuple[str, ...]] = (0, ",", ())
    for delimiter in delimiters:
        if delimiter == " " and best[0]:
            break
        if delimiter in line or delimiter == delimiters[-1]:
            cells = tuple(split(line, delimiter))
            found = wanted & {key(name) for c in cells for name in (c, split_unit(c)[0])}
            if len(found) > best[0]:
                best = (len(found), delimiter, cells)
    return best


def _share_of_numbers(line: str, delimiter: str) -> tuple[bool, float]:
    cells = split(line, delimiter)[:20] if delimiter in line else []
    numbers = sum(map(is_number, cells))
    return numbers > 0, numbers / len(cells) if cells else -(delimiter != ",")
