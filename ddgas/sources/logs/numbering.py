"""Telling a header that numbers the columns, as pandas writes 0,1,2, from a first sample."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.numerals import plain
from ddgas.sources.logs.table import Table


def without_numbering(table: Table, columns: Sequence[int], declared: bool | None) -> Table:
    """The table without its numbering, unless the states in `columns` start smoothly from it."""
    if declared is None:
        declared = _as_pandas_writes(table) and not starts_smoothly(table.numbers(columns))
    return table.under_first_row() if declared and _counts_columns(table) else table


def numbered_matrices(
    tables: Mapping[str, Table], channels: Mapping[str, int], declared: bool | None
) -> list[str]:
    """The keys of those matrices of one run whose first row numbers their columns.

    `channels` is the number of signals in each. Matrices with no such row give the true length;
    if all have one, it is a sample only if the states start smoothly from it.
    """
    counting = {key: table for key, table in tables.items() if _counts_columns(table)}
    if declared is False or not counting:
        return []
    if declared:  # an input that starts at 0.0 has no header just because the states have 0,1
        spelling = next(iter(counting.values())).first_row[0]
        return [key for key, table in counting.items() if table.first_row[0] == spelling]
    doubtful = {key: table for key, table in counting.items() if _as_pandas_writes(table)}
    lengths = {key: len(table) for key, table in tables.items() if key not in doubtful}
    states, smooth = counting.get("states"), False
    if states is not None and states.width == channels["states"]:
        x = states.numbers(range(states.width))
        smooth = starts_smoothly(x)
        # Another program may have saved the numbering again, as 0.0,1.0. A true start is spelled
        # like that too, so it takes more to tell.
        leaps = states.width > 1 and _leaps(x)
        if len(counting) == len(tables) and (leaps or states.width > 1 and "derivatives" in tables):
            return list(tables)
        if not smooth and ("states" in doubtful or leaps):
            _refuse_if_ambiguous(states, lengths)

    def is_numbered(key: str, table: Table) -> bool:
        if table.width != channels[key]:  # signals in rows: there is a row too many
            return len(table) == channels[key] + 1
        if lengths:
            return len(table) > max(lengths.values()) and not (smooth and key == "states")
        return not smooth

    return [key for key, table in doubtful.items() if is_numbered(key, table)]


def _refuse_if_ambiguous(states: Table, lengths: Mapping[str, int]) -> None:
    """One more row of states than of inputs is a header, or the state after the last input."""
    if "time" not in lengths and lengths.get("inputs") == len(states) - 1:
        raise InputError(
            f"{states.where(0)} reads {','.join(states.first_row[:4])}, which may be a header "
            "that numbers the columns, as pandas writes it. Under `data`, add header: true if it "
            "is, or header: false if it is the first sample."
        )


def _counts_columns(table: Table) -> bool:
    """Whether the first row holds the numbers 0, 1, 2, however they are spelled."""
    if table.header or len(table) < 2:
        return False
    cells = (plain(cell, ".") or plain(cell, ",") or "nan" for cell in table.first_row)
    return all(float(cell) == column for column, cell in enumerate(cells))


def _as_pandas_writes(table: Table) -> bool:
    """Whether the first row reads 0,1,2, above no 3 where pandas would have written 3.0."""
    if not _counts_columns(table) or not all(map(str.isdigit, table.first_row)):
        return False
    for column in range(table.width):
        whole = [cell.lstrip("-").isdigit() for cell in table.texts(column)[1:]]
        if any(whole) and not all(whole):
            return False
    return True


def _leaps(values: Floats) -> bool:
    """Whether the first step of (samples, signals) dwarfs the next few."""
    steps = np.abs(np.diff(values[:6], axis=0)).max(axis=1)
    return len(steps) > 3 and bool(steps[0] > 5 * steps[1:].max())


def starts_smoothly(values: Floats) -> bool:
    """Whether the first row of (samples, signals) lies on the smooth curve that the others trace.

    Dropping a true sample loses nothing but data, so every doubt is settled that way.
    """
    if len(values) < 5 or (values[0] == values[1]).all():
        return False
    bends = np.abs(np.diff(values, n=2, axis=0))
    allowed = 3 * bends[1:].max(axis=0)
    return bool((bends[0] <= allowed).all() and (allowed < np.ptp(values[1:], axis=0)).all())
