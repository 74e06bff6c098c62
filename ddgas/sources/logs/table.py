"""Delimited text as a table whose messages name the file, the row and the column."""

import csv
import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs import numerals
from ddgas.sources.logs.layout import (
    DELIMITERS,
    Layout,
    find_header,
    find_numbers,
    is_filler,
    is_units,
    split,
)
from ddgas.sources.logs.names import indexed
from ddgas.sources.logs.sheet import Place
from ddgas.sources.logs.text import read_text

_SWAP_MARKS = str.maketrans(".,", ",.")  # swapped, so that a stray point fails to parse
_TOTALS = re.compile(r'\W*(?:(?:grand )?totals?|summe|sum|mean|average):?"?\s*[,;|\t]', re.I)


def read_table(
    path: Path,
    expect: Sequence[str] = (),
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> "Table":
    """Read a table whose header has some of the names in `expect`.

    With nothing expected, the table is a block of numbers and its header is optional.
    """
    lines = read_text(path, limits.LOG_BYTES, encoding).split("\n")
    delimiters = delimiter or DELIMITERS
    if expect:
        return Table(path, lines, find_header(path, lines, expect, delimiters), decimal)
    return Table(path, lines, find_numbers(path, lines, delimiters), decimal)


class Table:
    """Rows of equal width. Rows and columns are counted from 0, and shown counted from 1."""

    def __init__(self, path: Path, lines: list[str], layout: Layout, decimal: str | None) -> None:
        self.path = path
        self.header = layout.header
        self.names = indexed(layout.header)
        self.units: tuple[str, ...] = ()  # the row of units under the header, if any
        self.rows: list[int] = []  # the line of the file on which each row starts
        self._delimiter, self._decimal = layout.delimiter, decimal
        self._lines: list[str] = []
        self._collect(lines, layout.start)
        self.width = len(self.header) or max(len(self._split(line)) for line in self._lines[:2])
        self._set_units_aside()
        self._check_widths()

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int, column: int | None = None) -> str:
        """A row or cell as messages name it."""
        place = f"{self.path}, row {self.rows[row]}"
        if column is None:
            return place
        named = self.header and self.header[column]
        return f"{place}, column {repr(named) if named else column + 1}"

    def place(self) -> Place:
        """Where the rows are, in a form that outlives the table."""
        rows = self.rows
        unbroken = rows and rows[-1] - rows[0] + 1 == len(rows)
        return Place(str(self.path), "row", range(rows[0], rows[-1] + 1) if unbroken else rows)

    def title(self, column: int) -> str:
        """A column's header, with its entry in the row of units."""
        name = self.header[column] if self.header else ""
        return f"{name} ({self.units[column]})" if self.units and self.units[column] else name

    def find(self, name: str) -> int | None:
        """The column with this header, whatever its case, spacing and unit; None if absent."""
        return self.names.find(name, str(self.path))

    def column(self, name: str) -> int:
        """The column with this header, which must exist."""
        found = self.find(name)
        if found is None:
            raise InputError(f"{self.path} has no column {name!r}. {self.names.describe(name)}")
        return found

    def texts(self, column: int) -> list[str]:
        """The trimmed cells of a column."""
        return [cells[column] for cells in self._cells]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Some columns as an array (rows, columns), every cell a finite number."""
        values = self._parse(columns) if self._grid is None else self._grid[:, columns]
        if values is not None and np.isfinite(values).all():
            return values
        rows = [[self.number(row, column) for column in columns] for row in range(len(self))]
        return np.array(rows, dtype=float).reshape(len(self), len(columns))

    def number(self, row: int, column: int) -> float:
        """One cell as a finite number."""
        cell = self._cells[row][column]
        mark = self._mark
        text = numerals.plain(cell, mark or ".")
        if self._decimal is None and numerals.is_ambiguous(cell) and (mark or "?") not in cell:
            raise InputError(
                f"{self.where(row, column)}: {cell!r} may have a decimal mark or a thousands "
                'separator. Say which mark the file uses with decimal: "." or decimal: ",".'
            )
        if text is None or not math.isfinite(value := float(text)):
            raise InputError(f"{self.where(row, column)}: {self._fault(cell, column)}")
        return value

    def is_numeric(self, column: int) -> bool:
        """Whether a column is meant to hold numbers, to judge by its first rows."""
        return any(numerals.is_number(cells[column]) for cells in self._top)

    def check_no_totals(self) -> None:
        """Refuse a closing row of totals, whose label may be in a column that nobody reads."""
        for row in range(len(self))[-3:]:
            if _TOTALS.match(self._lines[row]):
                raise InputError(f"{self.where(row)} is a summary, not a sample. Remove it.")

    def _fault(self, cell: str, column: int) -> str:
        if self.header and cell and cell == self.header[column]:
            return "the header is repeated. Give each run its own file, or add a `run` column."
        if numerals.is_number(cell) and numerals.plain(cell, self._mark or ".") is None:
            return f"{cell!r} does not use the decimal mark {self._mark!r}. Use one throughout."
        cause = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        return f"{cause}. Put the value in, or remove the row."

    def _collect(self, lines: list[str], start: int) -> None:
        number = start
        while number < len(lines):
            line, first = lines[number], number
            number += 1
            if not line[:1].isdigit() and is_filler(line) and not self._could_be_row(line):
                continue
            if '"' in line and self._delimiter != " ":
                number = first + self._span(lines, first)
                line = "\n".join(lines[first:number])
            self._lines.append(line)
            self.rows.append(first + 1)

    def _could_be_row(self, comment: str) -> bool:
        """Whether what looks like a comment has a row's shape, as under the label #1."""
        cells = self._split(comment)
        return len(cells) == len(self.header) and 2 * sum(map(numerals.is_number, cells)) >= max(
            len(cells), 1
        )

    def _span(self, lines: list[str], first: int) -> int:
        """The number of lines in a row, as a quoted cell may hold line breaks."""
        if lines[first].count('"') % 2 == 0:
            return 1
        rest = (lines[k] + "\n" for k in range(first, len(lines)))
        reader = csv.reader(rest, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        try:
            next(reader)
        except csv.Error as error:
            raise InputError(
                f"{self.path}, row {first + 1}: a quotation mark is not closed. Close or remove it."
            ) from error
        return reader.line_num

    def _set_units_aside(self) -> None:
        if not self.header or len(self) < 2 or self._lines[0].lstrip("-")[:1].isdigit():
            return
        cells, below = self._split(self._lines[0]), self._split(self._lines[1])
        if is_units(cells) and len(cells) <= self.width and sum(map(numerals.is_number, below)) > 1:
            self.units = tuple(cell.strip("()[] ") for cell in self._padded(cells))
            del self._lines[0], self.rows[0]

    def _check_widths(self) -> None:
        for row, line in enumerate(self._lines):
            simple = self._delimiter != " " and '"' not in line
            if simple and line.count(self._delimiter) == self.width - 1:
                continue
            filled = len(self._split(line))
            if filled > self.width or (
                filled < self.width and filled + _empty_end(line, self._delimiter) < self.width
            ):
                raise InputError(
                    f"{self.where(row)} has {filled} cell(s) where "
                    f"{'the header has' if self.header else 'other rows have'} {self.width}. "
                    "Mend or remove the row."
                )

    def _split(self, line: str) -> list[str]:
        return split(line, self._delimiter)

    def _padded(self, cells: list[str]) -> list[str]:
        return cells + [""] * (self.width - len(cells))

    @cached_property
    def _top(self) -> list[list[str]]:
        return [self._padded(self._split(line)) for line in self._lines[:2]]

    @cached_property
    def _cells(self) -> list[list[str]]:
        return [self._padded(self._split(line)) for line in self._lines]

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark; None where nothing tells 1,234 from 1.234."""
        if self._decimal:
            return self._decimal
        rival = '"' if self._delimiter == "," else ","
        if self._delimiter != ";" and not any(rival in line for line in self._lines):
            return "."
        evident = numerals.evident_mark(chain.from_iterable(map(self._split, self._lines)))
        return evident or ("." if self._delimiter == "," else None)

    @cached_property
    def _grid(self) -> Floats | None:
        """All the numbers, with NaN for text, parsed once however many groups read them."""
        grid = self._parse(range(self.width))
        if grid is None:
            numeric = list(filter(self.is_numeric, range(self.width)))
            if (values := self._parse(numeric)) is not None:
                grid = np.full((len(self), self.width), np.nan)
                grid[:, numeric] = values
        return grid

    def _parse(self, columns: Sequence[int]) -> Floats | None:
        """Columns at C speed; None if some cell needs a closer look."""
        if not self.rows or not columns or self._mark is None:
            return None
        lines, delimiter = self._lines, None if self._delimiter == " " else self._delimiter
        if self._mark == delimiter or any('"' in line for line in lines):
            delimiter = "\0"  # which no text holds
            lines = [delimiter.join(cells).replace("\n", "?") for cells in self._cells]
        if self._mark == ",":
            lines = [line.translate(_SWAP_MARKS) for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(self) else None


def _empty_end(line: str, delimiter: str) -> int:
    """The number of empty cells that end a line."""
    if delimiter == " ":
        return 0
    return line[len(line.rstrip(delimiter + ' "')) :].count(delimiter)
