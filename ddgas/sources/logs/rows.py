"""Cutting the lines under a header into rows, and checking their widths."""

import csv
import re
from collections.abc import Sequence

from ddgas.errors import InputError
from ddgas.sources.logs.layout import Layout, is_filler, split
from ddgas.sources.logs.numerals import is_number

_AFTER_THE_POINT = re.compile(r"[.,]([0-9]*)(?:([eE])[+-]?([0-9]*))?$")


def collect_rows(name: str, lines: list[str], layout: Layout) -> tuple[list[str], list[int]]:
    """The text of each row, and the line of the file, from 1, on which it starts."""
    rows, starts, number = [], [], layout.start
    while number < len(lines):
        line, first = lines[number], number
        number += 1
        if not line[:1].isdigit() and is_filler(line) and not _could_be_row(line, layout):
            continue
        if '"' in line and layout.delimiter != " ":
            number = first + _lines_in_row(name, lines, first, layout.delimiter)
            line = "\n".join(lines[first:number])
        rows.append(line)
        starts.append(first + 1)
    return rows, starts


def first_of_wrong_width(rows: list[str], delimiter: str, width: int, headed: bool) -> int | None:
    """The first row with too many cells, or too few.

    Rows may lack the header's last columns if those hold no numbers, as with LabVIEW's Comment.
    The first row does not count there: oscilloscopes put their settings at its end.
    """
    needed = None
    for row, line in enumerate(rows):
        if delimiter != " " and '"' not in line and line.count(delimiter) == width - 1:
            continue
        filled = len(split(line, delimiter))
        present = filled + _empty_end(line, delimiter)
        if present < width and needed is None:
            needed = numeric_width(rows[1:] or rows, delimiter) if headed else width
        if filled > width or present < min(width, needed or width):
            return row
    return None


def numeric_width(rows: Sequence[str], delimiter: str) -> int:
    """The number of columns up to the last that holds a number in any of the rows."""
    width = 0
    for line in rows:
        cells = split(line, delimiter)
        width = next((k for k in range(len(cells), width, -1) if is_number(cells[k - 1])), width)
    return width


def ends_early(cells: Sequence[str]) -> bool:
    """Whether the last number of a column is cut short, to judge by how the others are written.

    >>> ends_early(["1.250"] * 9 + ["0."]), ends_early(["1.25", "0.5"] * 5)
    (True, False)
    """
    *others, last = map(_tail, cells)
    if len(others) < 8:
        return False
    places = [tail[0] for tail in others]
    if last[1] < min(tail[1] for tail in others):
        return True
    fixed = min(places) == max(places) < 14  # full doubles can be equally long by chance
    return last[0] < min(places) - (0 if fixed else 2)


def _tail(cell: str) -> tuple[int, int]:
    """The digits after the decimal mark, and the characters of the exponent without its sign."""
    match = _AFTER_THE_POINT.search(cell)
    return (len(match[1]), len((match[2] or "") + (match[3] or ""))) if match else (0, 0)


def _could_be_row(comment: str, layout: Layout) -> bool:
    """Whether what looks like a comment has a row's shape, as under the label #1."""
    cells = split(comment, layout.delimiter)
    return len(cells) == len(layout.header) and 2 * sum(map(is_number, cells)) >= max(len(cells), 1)


def _lines_in_row(name: str, lines: list[str], first: int, delimiter: str) -> int:
    """A quoted cell may hold line breaks."""
    if lines[first].count('"') % 2 == 0:
        return 1
    rest = (lines[k] + "\n" for k in range(first, len(lines)))
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        next(reader)
    except csv.Error as error:
        raise InputError(
            f"{name}, row {first + 1}: a quotation mark is not closed. Close or remove it."
        ) from error
    return reader.line_num


def _empty_end(line: str, delimiter: str) -> int:
    """The number of empty cells that end a line."""
    if delimiter == " ":
        return 0
    return line[len(line.rstrip(delimiter + ' "')) :].count(delimiter)
