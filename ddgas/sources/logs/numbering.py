"""Telling a header that numbers the columns, as pandas writes 0,1,2, from a first sample."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.sources.logs.numerals import plain
from ddgas.sources.logs.table import Table


def may_be_numbered(table: Table, declared: bool | None) -> bool:
    """Whether the first row reads 0,1,2 and pandas could have written the rest.

    pandas writes 3.0 and never 3 in a column that has fractions.
    """
    if table.header or len(table) < 2 or declared is False:
        return False
    first = table.first_row
    if declared or first != [str(column) for column in range(table.width)]:
        return bool(declared)
    for column in range(table.width):
        whole = [cell.lstrip("-").isdigit() for cell in table.texts(column)[1:]]
        if any(whole) and not all(whole):
            return False
    return True


def without_numbering(table: Table, columns: Sequence[int], declared: bool | None) -> Table:
    """The table without its numbering, unless the states in `columns` start smoothly from it."""
    if not may_be_numbered(table, declared):
        return table
    is_sample = not declared and starts_smoothly(table.numbers(columns))
    return table if is_sample else table.under_first_row()


def numbered_matrices(
    tables: Mapping[str, Table], channels: Mapping[str, int], declared: bool | None
) -> list[str]:
    """The keys of those matrices of one run whose first row numbers their columns.

    `channels` is the number of signals in each. Matrices with no such row give the true length;
    if all have one, it is a sample only if the states start smoothly from it.
    """
    doubtful = {key: table for key, table in tables.items() if may_be_numbered(table, declared)}
    if declared is None and _saved_again(tables, channels):
        return list(tables)
    if declared or not doubtful:
        return list(doubtful)
    lengths = [len(table) for key, table in tables.items() if key not in doubtful]
    states = doubtful.get("states")
    smooth = states is not None and starts_smoothly(states.numbers(range(states.width)))

    def is_numbered(key: str, table: Table) -> bool:
        if table.width != channels[key]:  # signals in rows: there is a row too many
            return len(table) == channels[key] + 1
        if lengths:
            return len(table) > max(lengths) and not (smooth and key == "states")
        return not smooth

    return [key for key, table in doubtful.items() if is_numbered(key, table)]


def _saved_again(tables: Mapping[str, Table], channels: Mapping[str, int]) -> bool:
    """Whether all the matrices start with a numbering that another program spelled 0.0,1.0.

    A true start is spelled like that too, so the derivatives must show it as well, or the states
    must leap away from it.
    """
    states = tables.get("states")
    if states is None or states.width < 2:
        return False
    for key, table in tables.items():
        if table.header or table.width != channels[key] or len(table) < 5:
            return False
        first = [plain(cell, ".") or plain(cell, ",") or "nan" for cell in table.first_row]
        if list(map(float, first)) != list(range(table.width)):
            return False
    steps = np.abs(np.diff(states.numbers(range(states.width)), axis=0)).max(axis=1)
    return "derivatives" in tables or bool(steps[0] > 10 * steps[1:5].max())


def starts_smoothly(values: Floats) -> bool:
    """Whether the first row of (samples, signals) lies on the smooth curve that the others trace.

    Dropping a true sample loses nothing but data, so every doubt is settled that way.
    """
    if len(values) < 5 or (values[0] == values[1]).all():
        return False
    bends = np.abs(np.diff(values, n=2, axis=0))
    allowed = 3 * bends[1:].max(axis=0)
    return bool((bends[0] <= allowed).all() and (allowed < np.ptp(values[1:], axis=0)).all())
