"""Delimited text as a table whose messages name the file, the row and the column."""

import math
import re
from collections.abc import Sequence
from copy import copy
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
    find_layout,
    is_units,
    split,
)
from ddgas.sources.logs.names import indexed
from ddgas.sources.logs.rows import collect_rows, ends_early, first_of_wrong_width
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
    return Table(path, lines, find_layout(path, lines, expect, delimiter or DELIMITERS), decimal)


class Table:
    """Rows of equal width. Rows and columns are counted from 0, and shown counted from 1."""

    def __init__(self, path: Path, lines: list[str], layout: Layout, decimal: str | None) -> None:
        self.path = path
        self.header = layout.header
        self.names = indexed(layout.header)
        self.units: tuple[str, ...] = ()  # the row of units under the header, if any
        self._delimiter, self._decimal = layout.delimiter, decimal
        # `rows` holds the line of the file on which each row starts.
        self._lines, self.rows = collect_rows(str(path), lines, layout)
        self._unterminated = bool(self.rows) and self.rows[-1] == len(lines)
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

    @property
    def first_row(self) -> list[str]:
        """The trimmed cells of the first row."""
        return self._top[0]

    def under_first_row(self) -> "Table":
        """The table without its first row."""
        rest = copy(self)
        for cached in ("_top", "_cells", "_grid"):
            rest.__dict__.pop(cached, None)
        rest._lines, rest.rows = self._lines[1:], self.rows[1:]
        return rest

    def lacks_last(self, columns: Sequence[int]) -> bool:
        """Whether the last row has no value in any of these columns."""
        if len(self) < 2 or not columns:
            return False
        return all(self._bottom[column].lower() in ("", "nan") for column in columns)

    def numbers(self, columns: Sequence[int], length: int | None = None) -> Floats:
        """Some columns of the first `length` rows, as finite numbers (rows, columns)."""
        values = self._parse(columns) if self._grid is None else self._grid[:, columns]
        if values is not None and np.isfinite(values[:length]).all():
            return values[:length]
        wanted = range(len(self))[:length]
        rows = [[self.number(row, column) for column in columns] for row in wanted]
        return np.array(rows, dtype=float).reshape(len(wanted), len(columns))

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

    def check_not_cut_off(self, columns: Sequence[int]) -> None:
        """Refuse a file that stops inside its last number, if that is in one of these columns."""
        if not self._unterminated or not self._lines[-1][-1:].strip(self._delimiter + ' "'):
            return
        column = next(k for k in reversed(range(self.width)) if self._bottom[k] or not k)
        if column in columns and ends_early(cells := self.texts(column)):
            raise InputError(
                f"{self.where(len(self) - 1, column)}: the file ends inside its last row, at "
                f"{cells[-1]!r}. Remove that row; if it is whole, end it with a line break."
            )

    def _fault(self, cell: str, column: int) -> str:
        if self.header and cell and cell == self.header[column]:
            return "the header is repeated. Give each run its own file, or add a `run` column."
        if numerals.is_number(cell) and numerals.plain(cell, self._mark or ".") is None:
            return f"{cell!r} does not use the decimal mark {self._mark!r}. Use one throughout."
        cause = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
        return f"{cause}. Put the value in, or remove the row."

    def _set_units_aside(self) -> None:
        if not self.header or len(self) < 2 or self._lines[0].lstrip("-")[:1].isdigit():
            return
        cells, below = self._split(self._lines[0]), self._split(self._lines[1])
        # An oscilloscope puts its settings in this row too, in columns that have no data.
        units = [c for c, value in zip(cells, below, strict=False) if numerals.is_number(value)]
        if is_units(units) and len(cells) <= self.width and sum(map(numerals.is_number, below)) > 1:
            self.units = tuple(cell.strip("()[] ") for cell in self._padded(cells))
            del self._lines[0], self.rows[0]

    def _check_widths(self) -> None:
        row = first_of_wrong_width(self._lines, self._delimiter, self.width, bool(self.header))
        if row is not None:
            raise InputError(
                f"{self.where(row)} has {len(self._split(self._lines[row]))} cell(s) where "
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
    def _bottom(self) -> list[str]:
        return self._padded(self._split(self._lines[-1]))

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
